"""Hubs, batteries, split orders and tips in the simulated day. On the plane and on the roads, a km takes a minute."""

import math
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest

import analysis
import scenarios
import sim
from scenarios.findings import Findings
from scenarios.readers.given_plan import read_given_plan
from sim.core.errors import InputError
from sim.inputs.scenario import Incident
from tests.builders import city, deliveries, roads

VAN = {"type": "van", "depot": "D", "count": 1, "capacity": 10, "shift_start": "07:00"}
ELECTRIC = VAN | {"battery_kwh": 20, "kwh_per_km": 0.25}
LORRY = VAN | {"type": "lorry", "capacity": 100}
BIKE = VAN | {"type": "bike", "depot": "H", "flexible_start": True, "max_trips": 5, "max_speed_kmh": 15}
BIKE |= {"skills": "bike"}

HUB = {
    "sites": [{"id": "D", "x": 0}, {"id": "H", "x": 20, "hub": True, "handling_min": 10}],
    "fleet": [LORRY, BIKE],
    "customers": [{"id": name, "x": x, "demand": 10, "skills": "bike"} for name, x in (("a", 22), ("b", 18))],
}
CHARGING = {
    "sites": [{"id": "D", "x": 0}, {"id": "S", "x": 50, "charger_kw": 30}],
    "fleet": [ELECTRIC],
    "customers": [{"id": "shop", "x": 60, "demand": 10}],
}
TWO_VANS = CHARGING | {
    "fleet": [ELECTRIC | {"count": 2}],
    "customers": [{"id": name, "x": 60, "demand": 10} for name in "ab"],
}
SPLIT = {
    "sites": [{"id": "D", "x": 0}],
    "fleet": [VAN | {"max_trips": 3}],
    "customers": [{"id": "sand", "x": 10, "demand": 25, "split": True, "service_min_per_unit": 1}],
}
REFUSE = {
    "sites": [{"id": "D", "x": 0}, {"id": "tip", "x": 15, "loading_min": 5}],
    "fleet": [VAN | {"unload_at": "tip"}],
    "customers": [{"id": "bin", "x": 10, "demand": 0, "pickup": 6}],
}
PLANS = ("free-flow", "partial", "total", "social")
SETTINGS = [(None, "total"), *((model, plan) for model in ("bpr", "queue") for plan in PLANS)]


@pytest.fixture
def load(tmp_path):
    def loaded(case, model=None, plan="partial", planner=None, **sections):
        """With a `model`, on a road through all its places, each of which is a node named by its km."""
        tables = {name: pd.DataFrame(rows) for name, rows in case.items()}
        keys = {"format": 3, "planner": {"equilibrium": plan, "options": {"iterations": 300}} | (planner or {})}
        for name in ("sites", "customers"):
            x = tables[name].pop("x")
            tables[name] = tables[name].assign(**({"node": x} if model else {"x": x, "y": 0}))
        if model is None:
            return scenarios.load(
                keys | {"network": {"format": "plane", "speed_kmh": 60}, "freight": tables} | sections
            )
        kms = sorted({row["x"] for row in (*case["sites"], *case["customers"])})
        nodes = [{"node_id": km, "x_coord": 1000 * km, "y_coord": 0} for km in kms]
        street = {"directed": True, "free_speed": 60, "lanes": 2, "capacity": 2000}
        links = [
            {"link_id": f"{a}-{b}", "from_node_id": a, "to_node_id": b, "length": abs(b - a)} | street
            for pair in pairwise(kms)
            for a, b in (pair, pair[::-1])
        ]
        for name, rows in (("node", nodes), ("link", links), ("config", [{"long_length": "km", "speed": "kph"}])):
            pd.DataFrame(rows).to_csv(tmp_path / f"{name}.csv", index=False)
        network = {"format": "gmns", "path": str(tmp_path), "crs": "local", "junctions": {"delays": False}}
        return scenarios.load(keys | {"network": network, "traffic": {"model": model}, "freight": tables} | sections)

    return loaded


@pytest.fixture
def drive(tmp_path):
    def driven(scenario, rows):
        """`rows` are a result's stops, or pairs of truck and customer."""
        table = rows if isinstance(rows, pd.DataFrame) else pd.DataFrame(rows, columns=["truck", "customer"])
        table.to_csv(tmp_path / "plan.csv", index=False)
        return sim.evaluate(scenario, read_given_plan(tmp_path / "plan.csv", scenario.freight, Findings()))

    return driven


def about(figures):
    return pytest.approx(figures, abs=0.05)


def spells(result, kind):
    return result.activities[result.activities["kind"] == kind]


def reasons(result):
    return dict(zip(result.unserved["customer"], result.unserved["reason"], strict=True))


def changed(case, table, row=0, **cells):
    return case | {table: [each | cells if k == row else each for k, each in enumerate(case[table])]}


@pytest.mark.parametrize(("model", "plan"), SETTINGS)
def test_a_bike_delivers_what_the_lorry_has_brought(load, model, plan):
    result = sim.run(load(HUB, model, plan))
    transfers = result.transfers.sort_values("leave_min")
    assert transfers[["arrive_min", "ready_min", "leave_min"]].to_numpy().ravel().tolist() == about(
        [440, 450, 450, 440, 450, 466]
    )
    assert sorted(result.stops["arrive_min"]) == about([458, 474]) and set(transfers["truck"]) == {"H-bike-1"}
    assert result.summary["freight"]["cost"] == about(72) and spells(result, "feed")["site"].tolist() == ["H"]


@pytest.mark.parametrize(("model", "plan"), SETTINGS)
def test_a_van_charges_what_its_tour_lacks(load, model, plan):
    result = sim.run(load(CHARGING, model, plan))
    freight, charging = result.summary["freight"], spells(result, "charge")
    assert (freight["cost"], freight["energy_kwh"], freight["co2_kg"]) == about((140, 30, 0))
    assert (charging["end_min"] - charging["start_min"]).sum() == about(20) and not freight["broken_limits"]
    assert result.activities["battery_kwh"].iloc[[0, -1]].tolist() == about([20, 0])


@pytest.mark.parametrize(("model", "plan"), SETTINGS)
def test_two_vans_at_one_point_take_turns(load, model, plan):
    result = sim.run(load(TWO_VANS, model, plan))
    turns = result.charging.sort_values("start_min")
    assert (turns["start_min"].to_numpy()[1:] >= turns["end_min"].to_numpy()[:-1] - 1e-9).all()
    assert turns.groupby("truck")["energy_kwh"].sum().tolist() == about([10, 10])


@pytest.mark.parametrize(("model", "plan"), SETTINGS)
def test_two_and_a_half_loads_go_in_three(load, model, plan):
    result = sim.run(load(SPLIT, model, plan))
    assert result.stops["trip"].tolist() == [1, 2, 3] and result.stops["order_share"].sum() == pytest.approx(1)
    freight = result.summary["freight"]
    assert (freight["orders"], freight["served"], freight["cost"]) == about((1, 1, 60 + 25))
    assert spells(result, "load")["load"].sum() == pytest.approx(25) and result.activities["load"].max() <= 10


@pytest.mark.parametrize(("model", "plan"), SETTINGS)
def test_a_refuse_truck_comes_home_empty(load, model, plan):
    day = sim.run(load(REFUSE, model, plan)).activities
    assert day["kind"].tolist() == ["load", "drive", "collect", "drive", "unload", "drive"]
    assert day["load"].tolist() == [0, 0, 6, 6, 0, 0] and day["end_min"].iloc[-1] == about(420 + 35)


@pytest.mark.parametrize(("points", "starts_min"), [(1, [490, 510]), (2, [490, 490])])
def test_vans_that_come_together_wait_only_for_want_of_a_point(load, drive, points, starts_min):
    scenario = load(changed(TWO_VANS, "sites", 1, chargers=points, cost_per_kwh=0.5))
    result = drive(scenario, [("D-van-1", "a"), ("D-van-1", "S"), ("D-van-2", "b"), ("D-van-2", "S")])
    assert result.charging["start_min"].tolist() == about(starts_min)
    assert result.summary["freight"]["cost"] == about(2 * (140 + 5) + starts_min[1] - 490)
    assert result.carriers["energy_cost"].tolist() == [result.summary["freight"]["energy_cost"]] == about([10])


def test_a_flat_battery_is_said_plainly(load, drive):
    result = drive(load(changed(CHARGING, "sites", 1, charger_kw=None)), [("D-van-1", "shop")])
    assert result.breaches[["limit", "amount"]].to_numpy().tolist() == [["battery_kwh", about(10)]]
    assert any(line.startswith("Flat battery: D-van-1 at about 08:20") for line in result.summary["warnings"])


@pytest.mark.parametrize("replan", [True, False])
def test_a_late_feeder_holds_the_bike(load, replan):
    jam = {"link": "0-18", "start": "06:00", "end": "12:00", "time_factor": 3}
    result = sim.run(load(HUB, "bpr", planner={"replan": replan}, incident=[jam]))
    assert result.transfers["ready_min"].tolist() == about([486, 486])
    assert sorted(result.stops["arrive_min"]) == about([494, 510])
    assert result.hubs["waiting_min"].tolist() == about([0 if replan else 36])  # Told in time, its rider comes later.


@pytest.mark.parametrize("is_given", [True, False])
def test_a_feeder_that_breaks_down_leaves_its_orders_unserved(load, drive, is_given):
    scenario = load(HUB, "bpr", incident=[{"truck": "D-lorry-1", "start": "07:05"}])
    result = drive(scenario, sim.plan(scenario).stops) if is_given else sim.run(scenario)
    assert result.stops.empty and result.transfers.empty and not result.activities["load"].iloc[2:].any()
    assert reasons(result).keys() == {"a", "b"}
    assert all(why.startswith("hub: ") and "D-lorry-1 broke down" in why for why in reasons(result).values())


def test_a_bike_that_is_waiting_already_goes_with_what_has_come(load, drive):
    case = changed(changed(HUB, "fleet", 0, count=2, capacity=10), "fleet", 1, capacity=20, flexible_start=False)
    scenario = load(case, "bpr", incident=[{"truck": "D-lorry-2", "start": "07:05"}])
    result = drive(scenario, [("D-lorry-1", "H"), ("D-lorry-2", "H"), ("H-bike-1", "a"), ("H-bike-1", "b")])
    assert result.stops["arrive_min"].tolist() == about([458]) and reasons(result).keys() == {"b"}
    assert result.activities.query("truck == 'H-bike-1'")["load"].agg(["max", lambda x: x.iloc[-1]]).tolist() == [10, 0]


def test_another_lorry_fetches_a_broken_feeders_goods(load):
    scenario = load(changed(HUB, "fleet", 0, count=2), "bpr", incident=[{"truck": "D-lorry-1", "start": "07:05"}])
    result = sim.run(scenario)
    assert result.unserved.empty and result.breaches.empty and set(result.transfers["feeder"]) == {"D-lorry-2"}
    assert (result.transfers["leave_min"] >= result.transfers["ready_min"]).all()


def test_a_feeder_that_a_closure_keeps_out_all_day_leaves_its_orders_unserved(load):
    """A jam holds it until the street has closed."""
    jam = {"link": "0-18", "start": "06:00", "end": "12:00", "time_factor": 3}
    closure = {"links": ["18-20"], "classes": ["lorry"], "start": "07:40", "end": "23:00"}
    case = changed(HUB, "fleet", 1, shift_end="12:00")
    result = sim.run(load(case, "bpr", planner={"replan": False}, incident=[jam], restriction=[closure]))
    assert result.stops.empty and all(why.startswith("hub: its feeder") for why in reasons(result).values())
    assert result.trucks.set_index("truck")["return_min"]["H-bike-1"] < 500


def test_an_order_that_comes_in_late_goes_through_the_hub(load):
    case = changed(changed(HUB, "customers", 1, known_at="09:00"), "fleet", 0, max_trips=2)
    result = sim.run(load(case))
    assert result.transfers[["ready_min", "leave_min"]].to_numpy().ravel().tolist() == about([450, 450, 570, 570])
    assert result.unserved.empty and result.breaches.empty


def test_an_order_that_comes_in_late_is_split(load):
    result = sim.run(load(changed(SPLIT, "customers", known_at="09:00")))
    assert sorted(result.stops["order_share"]) == pytest.approx([0.2, 0.4, 0.4]) and result.unserved.empty


def test_feeders_pay_for_a_shared_hub_by_what_they_bring(load):
    case = changed(HUB, "sites", 1, fixed_cost=30, handling_cost=2)
    case["fleet"] = [LORRY | {"carrier": "A"}, LORRY | {"carrier": "B", "type": "van"}, BIKE | {"carrier": "C"}]
    case["customers"] = [HUB["customers"][0] | {"carrier": "A"}, HUB["customers"][1] | {"carrier": "B", "demand": 5}]
    result = sim.run(load(case))
    assert result.carriers["hub_cost"].tolist() == about([20 + 20, 10 + 10, 0])
    assert result.carriers["cost"].sum() == about(result.summary["freight"]["cost"])
    assert result.hubs.iloc[0].tolist() == ["H", 2, 15, 2, 2, about(0), 30, 30]


@pytest.mark.parametrize("case", [HUB, TWO_VANS, SPLIT, REFUSE, changed(HUB, "customers", skills=None, x=5)])
def test_a_written_plan_is_driven_as_it_was_planned(load, drive, tmp_path, case):
    scenario = load(case)
    planned = sim.plan(scenario)
    analysis.save(planned, tmp_path / "planned")
    written = pd.read_csv(tmp_path / "planned/stops.csv", dtype=str)
    driven = drive(scenario, written)
    pd.testing.assert_frame_equal(driven.activities, planned.activities, atol=0.05)
    for name in analysis.load(tmp_path / "planned").tables.keys() & {"transfers", "hubs", "charging"}:
        pd.testing.assert_frame_equal(driven.tables[name], planned.tables[name], atol=0.05)


def test_an_edited_plan_is_fed_anew(load, drive):
    scenario = load(HUB)
    stops = sim.plan(scenario).stops
    result = drive(scenario, stops.assign(fed_by=["", stops["fed_by"][1]]))
    assert result.unserved.empty and result.summary["freight"]["cost"] == about(72)
    with pytest.raises(InputError, match="row 2, fed_by: 'lorry' is not as cityhaul wrote it"):
        drive(scenario, stops.assign(fed_by="lorry"))


def test_a_users_truck_takes_the_same_steps_and_tells_its_state(load):
    served = []

    class Own(sim.Truck):
        def service_min(self, order):
            served.append((order.id, order.demand))
            return order.service_min

    case = changed(HUB, "sites", 1, loading_min=20, charger_kw=3)
    case = changed(case, "fleet", 0, battery_kwh=8, kwh_per_km=0.25)
    scenario = load(case, "bpr")
    model, states = sim.City(scenario, truck=Own), {}
    while model.running:
        model.step()
        for truck in model.agents_by_type[Own]:
            states.setdefault(truck.state, truck.battery_kwh)
    assert {"feed", "charge"} <= states.keys() and 3 <= states["charge"] <= 5 and math.inf in states.values()
    assert set(served) == {("a", (10,)), ("b", (10,))}
    pd.testing.assert_frame_equal(sim.run(scenario, truck=Own).activities, sim.run(scenario).activities)


@pytest.mark.parametrize(("battery_kwh", "distance_km"), [(100, 42), (10, 40)])
def test_a_van_takes_no_way_round_a_jam_that_would_flatten_its_battery(battery_kwh, distance_km):
    """From node 1 the customer is 10 km away, or 12 by the bypass. The jam makes it 20 minutes late."""
    network = roads((0, 1, 10), (1, 2, 10), (1, 3, 6), (3, 2, 6), (2, 0, 20), length_km=np.array([10.0, 10, 6, 6, 20]))
    order = {"node": 2, "window_end_min": 510.0}
    freight = deliveries(order, battery_kwh=float(battery_kwh), kwh_per_km=0.25)
    jam = Incident(link=1, start_min=482.0, end_min=600.0, time_factor=4.0)
    result = sim.run(city(network, freight=freight, incidents=(jam,), traffic={"slice_min": 5}))
    assert result.summary["freight"]["distance_km"] == about(distance_km)
    assert "battery_kwh" not in set(result.breaches["limit"])
