"""What the fleet's tables say, and that they add up."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import simpy
from hypothesis import given
from hypothesis import strategies as st

import scenarios
import sim
from sim.core.threads import finish
from sim.equilibrium.days import result_of
from sim.equilibrium.loop import equilibrate
from sim.experiments import begun
from sim.inputs.fleet import Bay
from sim.inputs.scenario import Breakdown, Incident, Restriction
from sim.network.junctions import JunctionSettings
from sim.network.regulations import VehicleKind
from sim.operations.moments import move_clock
from tests.builders import city, deliveries, grid, roads, trips

STREET = roads((0, 1, 2), (1, 0, 2))


def test_trucks_that_arrive_together_keep_their_own_trips(shared):
    result = sim.run(scenarios.load(shared / "cases/awkward/simultaneous-arrivals"))
    last_link = result.truck_moves.set_index(["truck", "leave_min"])["link_id"]
    network = result.network
    for stop in result.stops.drop_duplicates(["truck", "node"]).itertuples():
        links = last_link[stop.truck]
        came_by = links.iloc[np.abs(links.index - stop.arrive_min).argmin()]
        assert network.node_ids[network.head[network.link_index[came_by]]] == stop.node
    assert not len(result.unserved)


@pytest.mark.parametrize("at_min", [4.999999999999, 5.0])
def test_the_clock_follows_the_road_and_lets_nothing_else_happen(at_min):
    env = simpy.Environment(5.0)
    due = env.timeout(0)
    move_clock(env, at_min)
    assert (env.now, due.processed) == (5.0, False)


def test_a_truck_that_breaks_down_before_it_moves_is_listed_with_its_cost():
    freight = deliveries(1, trucks=2, fixed_cost=100.0)
    result = sim.run(city(STREET, freight=freight, breakdowns=(Breakdown(truck="D-truck-1", start_min=480.0),)))
    assert result.trucks["cost"].tolist() == pytest.approx([100, 104])
    assert (result.summary["freight"]["cost"], result.carriers["cost"].sum()) == pytest.approx((204, 204))


def test_a_truck_that_breaks_down_while_it_waits_for_a_ban_stays_there():
    ban = Restriction(links=np.array([2]), classes=("truck",), start_min=481.0, end_min=540.0)
    network = roads((0, 1, 2), (1, 0, 2), (1, 2, 2), (2, 1, 2))
    broken = (Breakdown(truck="D-truck-1", start_min=490.0),)
    result = sim.run(city(network, freight=deliveries(2), restrictions=(ban,), breakdowns=broken))
    assert result.truck_moves["link_id"].tolist() == ["1"]
    assert result.trucks[["return_min", "driving_min", "waiting_min"]].iloc[0].tolist() == pytest.approx([490, 2, 8])


@pytest.mark.parametrize("slice_min", [5, 60])
def test_an_incident_that_is_over_diverts_no_truck(slice_min):
    jam = Incident(link=0, start_min=480.0, end_min=487.0, time_factor=100.0)
    network, freight = roads((0, 1, 4), (1, 0, 4), (0, 1, 6)), deliveries(1, start=530.0)
    result = sim.run(city(network, freight=freight, incidents=(jam,), traffic={"slice_min": slice_min}))
    assert result.stops["arrive_min"].item() == pytest.approx(534)


def test_a_plan_with_late_orders_keeps_those_after_the_days_end():
    freight = deliveries({"node": 1, "window_start_min": 600.0}, {"node": 1, "known_at_min": 490.0}, trucks=2)
    assert sim.plan(city(STREET, freight=freight, traffic={"end": "09:00"})).summary["freight"]["served"] == 2


def test_optional_orders_that_are_left_out_are_in_the_carriers_costs():
    cheap = {"node": 1, "service_min": 60.0}
    freight = deliveries(1, cheap | {"unserved_cost": 2.0}, cheap | {"unserved_cost": 3.0, "carrier": "B"}, trucks=2)
    vehicles = tuple(replace(each, carrier=name) for each, name in zip(freight.vehicles, "AB", strict=True))
    result = sim.run(city(STREET, freight=replace(freight, vehicles=vehicles)))
    costs = result.carriers.set_index("carrier")["cost"]
    assert (costs[""], costs.sum(), result.summary["freight"]["cost"]) == pytest.approx((2, 9, 9))
    assert result.unserved["cost"].tolist() == [2, 3] and result.trucks["cost"].sum() == pytest.approx(4)


def test_a_plan_has_the_moves_that_empty_roads_then_see():
    network = grid(3, alpha=0.0, capacity_pcu_h=1e9)
    ban = Restriction(
        links=network.out_links[network.tail[network.out_links] == 8], classes=("truck",), start_min=0.0, end_min=520.0
    )
    freight = deliveries(8, 2, 6, capacity=2.0, max_trips=2, ends_anywhere=True, max_speed_kmh=25.0)
    scenario = city(network, freight=freight, restrictions=(ban,), planner={"equilibrium": "partial"})
    planned = sim.plan(scenario)
    pd.testing.assert_frame_equal(planned.truck_moves, sim.run(scenario).truck_moves, check_dtype=False)
    assert planned.activities["node"].tolist().count("0") == 3  # It loads twice, and drives there once.


def test_a_plan_keeps_its_limits_with_the_turns_after_its_stops():
    # To both ends of a street and back takes 8 minutes on the legs, and with two U-turns 9.
    links = (0, 1, 2), (1, 0, 2), (0, 2, 2), (2, 0, 2)
    network = roads(*links, xy=np.array([[0.0, 0.0], [1.0, 0.0], [-1.0, 0.0]]), junctions=JunctionSettings())
    result = sim.plan(city(network, freight=deliveries(1, 2, trucks=2, fixed_cost=10.0, shift_end_min=488.4)))
    assert result.breaches.empty and result.trucks["return_min"].tolist() == pytest.approx([484.5, 484.5])


@pytest.mark.parametrize("bays", [(), (Bay(id="B", node=1),)])
def test_a_bike_blocks_no_lane_and_needs_no_bay(bays):
    def day(kind):
        freight = replace(deliveries({"node": 1, "service_min": 20.0}, start=430.0, kind=kind, pcu=0.0), bays=bays)
        network = roads((0, 1, 2), (1, 0, 2), lanes=1.0, capacity_pcu_h=400.0)
        planner = {"unloading_blocks_lanes": 1.0, "equilibrium": "social"}
        return sim.run(city(network, trips((0, 1, 200)), freight=freight, planner=planner))

    bike, van = day(VehicleKind.BIKE), day(VehicleKind.VAN)
    assert bike.stops["parking"].tolist() == ["off-street"] and bike.summary["trips"]["mean_min"] == pytest.approx(2)
    assert bike.summary["freight"]["double_parked_stops"] == bike.summary["freight"]["bay_stops"] == 0
    assert (van.summary["trips"]["mean_min"] > 2.01) == (not bays)


def test_a_day_that_is_asked_for_some_tables_has_only_those_and_the_same_summary():
    freight = deliveries(5, 10, {"node": 15, "demand": (500.0,)}, trucks=2, start=430.0)
    state = finish(equilibrate(begun(city(grid(), trips((0, 15, 50)), freight=freight))))
    whole, part = (finish(result_of(state, tables=names)) for names in (None, ["stops", "unserved", "revenue"]))
    assert set(part.tables) == {"stops", "unserved"} and part.stops.equals(whole.stops)
    assert part.unserved.equals(whole.unserved.drop(columns="reason")) and len(part.unserved) == 1
    assert part.summary | {"timing": None} == whole.summary | {"timing": None}


@given(st.floats(0, 3000), st.floats(0, 3000))
def test_the_clock_comes_to_the_very_time_of_the_road(one_min, other_min):
    env = simpy.Environment(min(one_min, other_min))
    move_clock(env, max(one_min, other_min))
    assert env.now == max(one_min, other_min)
