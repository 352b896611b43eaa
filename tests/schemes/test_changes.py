import numpy as np
import pandas as pd
import pytest

import scenarios
import sim
from sim.inputs.scenario import Incident, ObservedTimes
from sim.inputs.schemes import Change
from sim.network.junctions import JunctionSettings
from tests.builders import city, deliveries, roads, trip_minutes, trips, vehicles_on

MODELS = ["bpr", "queue", "static", "observed"]
# High Street takes 10 minutes for its 5 km, and the way round 16.
STREETS = roads(
    (0, 1, 10), (0, 1, 16), (1, 0, 10), names=["High Street", "Ring", "Low Street"], lanes=2, capacity_pcu_h=3600
)


def change(**fields):
    return (Change(links=np.array([0]), **fields),)


def load(**sections):
    demand = {"path": pd.DataFrame({"origin": [0], "destination": [1], "trips": [60]}), "start": "7:00", "end": "8:00"}
    return scenarios.load({"demand": [demand], **sections}, network=STREETS)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("works", [{"speed_kmh": 10}, {"closed": True}])
def test_drivers_go_round_a_change_in_its_hours_only(model, works):
    demand = trips((0, 1, 180), start=360.0, end=540.0)
    changes = change(start_min=420.0, end_min=480.0, **works)
    links = sim.run(
        city(STREETS, demand, changes=changes, traffic={"model": model, "periods": ("6:00", "7:00", "8:00", "9:00")})
    ).links
    round_pcu_h = links[links.link_id == "2"].set_index("slice_start_min").flow_pcu_h
    assert round_pcu_h[[435, 450]].tolist() == pytest.approx([60, 60], abs=4)
    assert round_pcu_h[[360, 375, 510, 525]].tolist() == [0, 0, 0, 0]


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("equilibrium", ["free-flow", "total"])
@pytest.mark.parametrize(("start", "cost"), [(300.0, 20), (630.0, 25), (800.0, 20)])
def test_a_planner_knows_of_a_speed_limit_beforehand(model, equilibrium, start, cost):
    scenario = city(
        STREETS,
        trips((0, 1, 5)),
        freight=deliveries(1, start=start),
        changes=change(start_min=600.0, end_min=720.0, speed_kmh=20),
        traffic={"model": model},
        planner={"equilibrium": equilibrium},
    )
    freight = sim.run(scenario).summary["freight"]
    assert freight["planned_cost"] == pytest.approx(cost)
    assert freight["cost"] == pytest.approx(cost)


def van_after(minutes, slice_min, model, **fields):
    """A van leaves so long after 08:18 on a street that takes 4 minutes each way, twice its free time."""
    network = roads((0, 1, 2), (1, 0, 2), alpha=1.0, capacity_pcu_h=100.0)
    observed = ObservedTimes(link=np.array([0, 1]), start_min=np.zeros(2), time_min=np.full(2, 4.0))
    cars = [trips((0, 1, 100), (1, 0, 100), start=480.0, end=540.0)] * (model == "static")
    freight = deliveries(1, start=498.0 + minutes, pcu=1e-9, shift_end_min=600.0)
    settings = {
        "traffic": {"model": model, "slice_min": slice_min, "end": "10:00"},
        "planner": {"equilibrium": "partial"},
    }
    return sim.run(city(network, *cars, freight=freight, observed=observed, **settings, **fields))


@pytest.mark.parametrize("model", ["observed", "static"])
@pytest.mark.parametrize("slice_min", [5, 60])
@pytest.mark.parametrize("works", [{"capacity_factor": 0.3}, {"speed_kmh": 1}])
def test_short_works_delay_nobody_beyond_their_end_with_any_slice(model, slice_min, works):
    changes = change(start_min=491.0, end_min=498.0, **works)
    if model == "observed":  # Under the static model, cars that entered during the works are still ahead of it.
        during = van_after(-4, slice_min, model, changes=changes).stops
        assert during.arrive_min[0] == during.planned_arrive_min[0] == pytest.approx(498 + 4)
    for minutes in (-8, 0, 32):
        stops = van_after(minutes, slice_min, model, changes=changes).stops
        assert (stops.arrive_min[0], stops.planned_arrive_min[0]) == pytest.approx([498 + minutes + 4] * 2)


@pytest.mark.parametrize("model", ["observed", "static"])
@pytest.mark.parametrize("slice_min", [5, 60])
def test_a_short_incident_delays_nobody_beyond_its_end(model, slice_min):
    incidents = (Incident(link=0, start_min=491.0, end_min=498.0, capacity_factor=0.3),)
    assert van_after(2, slice_min, model, incidents=incidents).stops.arrive_min[0] == pytest.approx(504)
    assert van_after(-4, slice_min, model, incidents=incidents).stops.arrive_min[0] == pytest.approx(502)


@pytest.mark.parametrize("model", MODELS)
def test_lost_capacity_adds_nothing_to_a_lone_trucks_wait_at_a_signal(model):
    network = roads((0, 1, 10), (1, 0, 10), green_share=[0.5, 1], junctions=JunctionSettings(delays=True))
    works = change(start_min=400.0, end_min=600.0, capacity_factor=0.3)
    settings = {"traffic": {"model": model}, "planner": {"equilibrium": "free-flow"}}
    stops = sim.run(city(network, freight=deliveries(1), changes=works, **settings)).stops
    assert (stops.arrive_min[0], stops.planned_arrive_min[0]) == pytest.approx([490 + 14.5 / 60] * 2, abs=0.01)


@pytest.mark.parametrize("model", ["bpr", "observed"])
def test_a_plan_has_a_speed_limit_in_full_from_its_first_moment(model):
    works = change(start_min=560.0, end_min=605.0, speed_kmh=20)
    scenario = city(STREETS, freight=deliveries(1, start=560.0), changes=works, traffic={"model": model})
    assert (sim.plan(scenario).stops.arrive_min[0], sim.run(scenario).stops.arrive_min[0]) == pytest.approx((575, 575))


def test_assign_gives_each_period_its_own_capacity():
    two_roads = roads((0, 1, 10), (0, 1, 20), alpha=1, beta=1, capacity_pcu_h=[1000, 2000])
    scenario = city(two_roads, trips((0, 1, 6000), end=540.0), changes=change(start_min=480.0, capacity_factor=0.5))
    flows = sim.assign(scenario).flows
    assert flows.flow_pcu_h.tolist() == pytest.approx([2000, 1000, 4000 / 3, 5000 / 3])
    assert flows.time_min.tolist() == pytest.approx([30, 30, 110 / 3, 110 / 3])


@pytest.mark.parametrize("model", ["bpr", "queue"])
def test_a_lane_that_is_known_to_be_shut_diverts_traffic_and_costs_less_than_a_surprise(model):
    network = roads((0, 1, 5), (0, 1, 7), alpha=0.15, lanes=2, capacity_pcu_h=3600)
    hours = {"start_min": 400.0, "end_min": 600.0}

    def run(**fields):
        return sim.run(city(network, trips((0, 1, 3000)), traffic={"model": model}, **fields))

    usual = run()
    planned = run(changes=change(lanes=1, **hours))
    sudden = run(incidents=(Incident(link=0, capacity_factor=0.5, **hours),))
    assert vehicles_on(usual, "2") == vehicles_on(sudden, "2") == 0
    assert vehicles_on(planned, "2") > 500
    assert trip_minutes(usual).sum() < trip_minutes(planned).sum() < trip_minutes(sudden).sum()


def test_a_change_for_the_whole_day_is_written_into_the_network():
    network = load(change=[{"street": "high  street", "lanes": 1, "capacity_factor": 0.8, "speed_kmh": 60}]).network
    assert (network.lanes[0], network.capacity_pcu_h[0], network.free_time_min[0]) == (1, 1440, 5)
    assert network.capacity_pcu_h[1] == STREETS.capacity_pcu_h[0] == 3600


def test_a_speed_limit_on_a_zone_makes_no_street_faster():
    assert load(change=[{"zone": "1", "speed_kmh": 20}]).network.free_time_min.tolist() == [15, 24, 15]
    faster = load(change=[{"zone": "1", "speed_kmh": 50}])
    assert faster.network.free_time_min.tolist() == [10, 16, 10] and "changes nothing" in faster.warnings[-1]


def test_a_street_that_is_closed_all_day_strands_those_who_have_no_other():
    summary = sim.run(load(change=[{"links": ["1", "2"], "closed": True}])).summary
    assert summary["trips"]["unreachable"] == 60


def test_hours_that_the_run_never_meets_get_a_warning():
    scenario = load(charge=[{"links": 1, "amount": 1, "start": "19:00", "end": "20:00"}])
    assert "lies outside the run" in scenario.warnings[-1]


@pytest.mark.parametrize(
    ("section", "keys", "message"),
    [
        ("change", {"street": "Hihg Street", "closed": True}, "change.0.street: .* did you mean 'High Street'"),
        ("change", {"street": "Ring"}, "give closed = true, lanes"),
        ("change", {"street": "Ring", "lanes": 0}, "write closed = true"),
        ("change", {"street": "Ring", "closed": True, "lanes": 1}, "a closed street has no lanes"),
        ("change", {"street": "Ring", "links": ["1"], "lanes": 1}, "exactly one of"),
        ("change", {"links": ["9"], "lanes": 1}, "no link '9'"),
        ("charge", {"zone": "North", "amount": 1}, "no zone 'North'"),
        ("charge", {"zone": "1", "amount": 1}, "nobody would pay"),
        ("charge", {"street": "Ring", "amount": -1}, "charge.0.amount"),
        ("charge", {"street": "Ring", "amount": 1, "classes": ["cra"]}, "no vehicle is a 'cra'"),
    ],
)
def test_a_slip_is_named_with_its_fix(section, keys, message):
    with pytest.raises(sim.InputError, match=message):
        load(**{section: [keys]})
