"""A dispatcher's files: a typed plan, a result's own stops, and the customers' own columns."""

import pandas as pd
import pytest

import analysis
import scenarios
import sim
from analysis.results.export import export
from scenarios.findings import Findings
from scenarios.readers.given_plan import read_given_plan
from sim.inputs.own_columns import heading_of, own_names

VAN = {"type": "van", "depot": "D", "count": 2, "capacity": 2, "shift_start": "06:00", "fixed_cost": 50}
RESTING = {"break_after_min": 100, "break_min": 45}
ORDERS = [
    {"id": name, "x": x, "y": y, "demand": 1, "service_min": 25}
    for name, x, y in [("a", 20, 0), ("b", 25, 30), ("c", -15, 10), ("d", -30, -5), ("e", 5, 40)]
]
LATE = [{"id": "f", "x": 9, "y": 0, "demand": 1, "known_at": "15:07"}]
COLLECTED_LATE = [{"id": "f", "x": 9, "y": 0, "demand": 0, "pickup": 1, "known_at": "15:07"}]
DAYS = {
    "breaks and reloads": (RESTING | {"max_trips": 3, "reload_min": 5}, ORDERS),
    "flexible": (
        RESTING | {"max_trips": 3, "flexible_start": True},
        [order | {"window_start": f"{8 + k}:10", "window_end": f"{10 + k}:00"} for k, order in enumerate(ORDERS)],
    ),
    "night": (
        RESTING | {"capacity": 5, "flexible_start": True, "shift_start": "21:00", "shift_end": "08:00"},
        [order | {"window_start": "00:40", "window_end": "06:00"} for order in ORDERS],
    ),
    "late, for an idle truck": ({"capacity": 5}, ORDERS + LATE),
    "late, for one that is back": (RESTING | {"count": 1, "max_trips": 4}, ORDERS[:2] + LATE),
    "late, to collect": ({"count": 1}, ORDERS[:2] + COLLECTED_LATE),
}


def on_a_plane(fleet, orders, site=None):
    """A kilometre a minute, from a depot at the origin."""
    tables = {"sites": [{"id": "D", "x": 0, "y": 0} | (site or {})], "fleet": [VAN | fleet], "customers": orders}
    freight = {name: pd.DataFrame(rows) for name, rows in tables.items()}
    planner = {"options": {"iterations": 300}, "equilibrium": "partial"}
    return scenarios.load({"network": {"format": "plane", "speed_kmh": 60}, "freight": freight, "planner": planner})


def evaluated(scenario, path):
    findings = Findings()
    result = sim.evaluate(scenario, read_given_plan(path, scenario.freight, findings))
    assert not findings.warnings
    return result


def assert_same_day(planned, driven):
    for name in ("trucks", "activities", "breaches"):
        pd.testing.assert_frame_equal(driven.tables[name], planned.tables[name], rtol=0, atol=1e-3)


@pytest.mark.parametrize("command", [sim.plan, sim.run])
@pytest.mark.parametrize("day", DAYS)
def test_a_results_own_stops_give_the_same_day(tmp_path, day, command):
    scenario = on_a_plane(*DAYS[day], {"loading_min": 10})
    planned = command(scenario)
    assert not len(planned.unserved)
    analysis.save(planned, tmp_path)
    assert_same_day(planned, evaluated(scenario, tmp_path / "stops.csv"))


@pytest.mark.parametrize("day", [DAYS["flexible"], ({}, ORDERS[:4])])
def test_so_does_its_workbook(tmp_path, day):
    scenario = on_a_plane(*day)
    planned = sim.plan(scenario)
    analysis.save(planned, tmp_path)
    assert_same_day(planned, evaluated(scenario, *export(tmp_path, "xlsx")))


def test_a_plan_goes_home_before_it_hears_of_a_late_order():
    activities = sim.plan(on_a_plane(*DAYS["late, to collect"])).activities
    assert activities["kind"].tolist()[-5:] == ["drive", "wait", "drive", "collect", "drive"]
    assert activities["start_min"].iloc[-3:-1].tolist() == pytest.approx([915, 924])  # From the next slice border.


def test_an_edited_tour_is_timed_anew(tmp_path):
    orders = [ORDERS[0] | {"window_start": "10:00"}, ORDERS[1]]
    scenario = on_a_plane({"flexible_start": True}, orders)
    stops = sim.evaluate(scenario, sim.Plan((sim.Tour(0, (1, 0)),))).stops
    stops.assign(sequence=[2, 1]).to_csv(tmp_path / "edited.csv", index=False)
    assert evaluated(scenario, tmp_path / "edited.csv").trucks["depart_min"].item() == pytest.approx(600 - 20)
    stops.assign(Start="11:00").to_csv(tmp_path / "later.csv", index=False)
    assert evaluated(scenario, tmp_path / "later.csv").trucks["depart_min"].item() == 660


@pytest.mark.parametrize("heading", ["start", "Departure"])
@pytest.mark.parametrize("fleet", [{}, {"flexible_start": True}])
def test_a_plans_start_is_when_the_truck_leaves(tmp_path, fleet, heading):
    scenario = on_a_plane(fleet, [ORDERS[0] | {"window_end": "08:55"}], {"loading_min": 20})
    (tmp_path / "plan.csv").write_text(f"truck,customer,{heading}\nD-van-1,a,08:30\n")
    result = evaluated(scenario, tmp_path / "plan.csv")
    assert result.trucks[["begin_min", "depart_min"]].to_numpy().tolist() == [[490, 510]]
    assert result.stops["arrive_min"].item() == pytest.approx(530) and result.breaches.empty


@pytest.mark.parametrize("fleet", [{}, RESTING | {"end_at": "anywhere"}])
def test_a_later_trip_leaves_at_its_own_start(tmp_path, fleet):
    scenario = on_a_plane(
        fleet | {"max_trips": 2, "reload_min": 5}, [ORDERS[0], ORDERS[0] | {"id": "b"}], {"loading_min": 20}
    )
    (tmp_path / "plan.csv").write_text("truck,customer,trip,start\nD-van-1,a,1,08:30\nD-van-1,b,2,12:00\n")
    result = evaluated(scenario, tmp_path / "plan.csv")
    assert result.stops["arrive_min"].tolist() == pytest.approx([530, 740])
    result.stops.to_csv(tmp_path / "stops.csv", index=False)
    assert_same_day(result, evaluated(scenario, tmp_path / "stops.csv"))


def test_own_columns_survive_beside_ours_and_mislead_no_plan(tmp_path):
    headings = ["Customer", "served", "TRUCK", "start", "trip", "Sequence", "arrive_clock", "Leave", "Starts", "Note"]
    orders = [order | {heading: f"{heading} {order['id']}" for heading in headings} for order in ORDERS]
    scenario = on_a_plane({"max_trips": 3}, orders)
    planned = sim.plan(scenario)
    for table in (planned.stops, planned.customers):
        assert table.columns.str.casefold().is_unique
        cells = {heading_of(name): table[name] for name in table if name.startswith("own_") or name in headings[-2:]}
        for heading in headings:
            assert cells[heading].tolist() == [f"{heading} {customer}" for customer in table["customer"]]
    analysis.save(planned, tmp_path)
    assert_same_day(planned, evaluated(scenario, tmp_path / "stops.csv"))


def test_a_renamed_column_takes_no_name_that_the_user_has():
    assert own_names(["Trip", "own trip"]) == {"Trip": "own_own_Trip", "own trip": "own trip"}


def test_stops_in_which_our_columns_gave_way_still_read(tmp_path):
    scenario = on_a_plane({"max_trips": 2}, ORDERS[:2])
    rows = (
        "truck,sequence,customer,arrive_min,stop_trip,trip,Customer\nD-van-1,1,b,9,1,x,Mill\nD-van-1,2,a,99,2,x,Inn\n"
    )
    (tmp_path / "stops.csv").write_text(rows)
    plan = read_given_plan(tmp_path / "stops.csv", scenario.freight, Findings())
    assert plan == sim.Plan((sim.Tour(0, (1, 0), None, ((1, "reload"),)),))


def test_the_round_trip_holds_on_a_real_map(shared, tmp_path):
    case = shared / "cases/helsinki"
    working_day = {"flexible_start": True, "max_trips": 3, "capacity": 25, "break_after_min": 70, "break_min": 20}
    pd.read_csv(case / "fleet.csv").assign(**working_day, fixed_cost=200).to_csv(tmp_path / "fleet.csv", index=False)
    pd.read_csv(case / "customers.csv")[:100].to_csv(tmp_path / "customers.csv", index=False)
    files = {f"freight.{name}": str(tmp_path / f"{name}.csv") for name in ("fleet", "customers")}
    scenario = scenarios.load(case, overrides=files | {"planner.options.iterations": 600, "demand.0.scale": 0.2})
    planned = sim.plan(scenario)
    assert planned.breaches.empty and planned.stops["trip"].max() > 1 and "break" in set(planned.activities["kind"])
    planned.stops.to_csv(tmp_path / "stops.csv", index=False)
    driven = evaluated(scenario, tmp_path / "stops.csv")
    assert driven.stops["planned_arrive_min"].tolist() == pytest.approx(planned.stops["arrive_min"].tolist())
    assert driven.stops["start_min"].tolist() == pytest.approx(planned.stops["start_min"].tolist(), abs=1)
    assert driven.truck_moves["link_id"].tolist() == planned.truck_moves["link_id"].tolist()
