"""Loading bays, yards and double-parking."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import scenarios
import sim
from sim.inputs.fleet import Bay
from tests.builders import city, deliveries, roads, trip_minutes, trips

# The depot is node 0, a minute from the others. Nodes 1, 2 and 3 lie 40 m apart along a one-way street.
SPOKES = [(0, 1, 1), (1, 0, 1), (0, 2, 1), (2, 0, 1), (0, 3, 1), (3, 0, 1)]
STREET = roads(*SPOKES, (1, 2, 5), (2, 3, 5), length_km=[1] * 6 + [0.04, 0.04], capacity_pcu_h=1e9)


def stops_of(orders, bays, *, tours=None, starts=None, walk_m=50.0, full="wait", **traffic):
    """Each order takes 10 minutes and, unless `tours` are given, has a truck of its own."""
    tours = tours or [(order,) for order in range(len(orders))]
    rows = [{"service_min": 10.0} | (row if isinstance(row, dict) else {"node": row}) for row in orders]
    bays = tuple(Bay(id=name, node=node, spaces=spaces) for name, node, spaces in bays)
    freight = replace(deliveries(*rows, trucks=len(tours)), bays=bays, walk_m=walk_m)
    starts = starts or [480.0] * len(tours)
    plan = sim.Plan(tuple(map(sim.Tour, range(len(tours)), tours, starts)))
    stops = sim.evaluate(city(STREET, freight=freight, planner={"when_bays_full": full}, traffic=traffic), plan).stops
    return stops.assign(wait_min=(stops.service_start_min - stops.arrive_min).round(6))


@pytest.mark.parametrize(
    ("full", "parking", "waits_min"),
    [("double-park", ["bay", "street", "street"], [0, 0, 0]), ("wait", ["bay"] * 3, [0, 10, 20])],
)
def test_three_vans_reach_one_bay_together(shared, full, parking, waits_min):
    result = sim.run(scenarios.load(shared / "cases/one-bay", overrides={"planner.when_bays_full": full}))
    assert result.stops.parking.tolist() == parking
    assert (result.stops.service_start_min - result.stops.arrive_min).tolist() == pytest.approx(waits_min, abs=0.1)
    assert result.trucks.waiting_min.tolist() == pytest.approx(waits_min, abs=0.1)


@pytest.mark.parametrize("nodes", [(1, 2, 3), (3, 2, 1), (2, 3, 1)])
def test_trucks_that_arrive_together_by_different_streets_go_by_id(nodes):
    assert stops_of(nodes, [("B", 2, 1)]).wait_min.tolist() == [0, 10, 20]


def test_otherwise_the_first_to_come_is_the_first_served():
    assert stops_of([2, 2, 2], [("B", 2, 1)], starts=[484.0, 482.0, 480.0]).wait_min.tolist() == [16, 8, 0]


@pytest.mark.parametrize(
    ("walk_m", "parking"), [(39, "street street bay"), (40, "street bay bay"), (80, "bay bay bay")]
)
@pytest.mark.parametrize("full", ["wait", "double-park"])
def test_a_driver_walks_either_way_along_the_street_but_only_so_far(walk_m, parking, full):
    assert stops_of([1, 2, 3], [("B", 3, 3)], walk_m=walk_m, full=full).parking.tolist() == parking.split()


def test_a_truck_takes_the_nearest_free_bay_or_else_the_first_to_come_free():
    stops = stops_of([2, {"node": 2, "service_min": 4.0}, 2, 2], [("far", 1, 1), ("near", 2, 1)])
    assert stops[["bay", "wait_min"]].to_numpy().tolist() == [["near", 0], ["far", 0], ["far", 4], ["near", 10]]


def test_a_bay_that_is_left_as_a_truck_arrives_is_free():
    assert stops_of([2, 2], [("B", 2, 1)], starts=[490.0, 480.0], full="double-park").parking.tolist() == ["bay"] * 2


def test_a_yard_and_a_truck_that_waits_for_an_opening_take_no_bay():
    stops = stops_of([{"node": 2, "off_street": True}, {"node": 2, "window_start_min": 500.0}, 2], [("B", 2, 1)])
    assert stops[["parking", "wait_min"]].to_numpy().tolist() == [["off-street", 0], ["bay", 19], ["bay", 0]]


@pytest.mark.parametrize(("opens_min", "starts_min"), [(0.0, [481, 491, 501]), (530.0, [481, 530, 491])])
def test_a_truck_keeps_its_bay_for_a_next_order_there_that_is_open(opens_min, starts_min):
    stops = stops_of([2, {"node": 2, "window_start_min": opens_min}, 2], [("B", 2, 1)], tours=[(0, 1), (2,)])
    assert stops.service_start_min.tolist() == pytest.approx(starts_min)


def test_a_wait_for_a_bay_can_make_a_truck_late():
    assert stops_of([2, {"node": 2, "window_end_min": 485.0}], [("B", 2, 1)]).late_min.tolist() == pytest.approx([0, 6])


def test_the_day_may_end_while_trucks_queue():
    assert stops_of([2, 2, 2], [("B", 2, 1)], end="08:15").customer.tolist() == ["C1"]


def test_a_users_own_column_stands_beside_ours():
    stops = stops_of([{"node": 2, "extra": {"parking": "round the back"}}], [])
    assert stops[["own_parking", "parking"]].to_numpy().tolist() == [["round the back", "street"]]


def test_only_a_truck_in_the_street_holds_up_the_cars():
    network = roads((0, 1, 1), (1, 0, 1), capacity_pcu_h=1800.0, lanes=1.0)

    def cars_min(lanes, bays=(), **order):
        freight = replace(deliveries({"node": 1, "service_min": 20.0} | order, start=430.0), bays=bays)
        planner = {"unloading_blocks_lanes": lanes, "equilibrium": "partial"}
        scenario = city(network, trips((0, 1, 1500)), freight=freight, planner=planner, traffic={"model": "queue"})
        return trip_minutes(sim.run(scenario)).sum()

    assert cars_min(0.5, off_street=True) == cars_min(0.5, (Bay(id="B", node=1),)) == cars_min(0) < cars_min(0.5) / 2


@given(st.integers(0, 10**6))
def test_no_bay_is_overfull_and_no_truck_waits_beside_a_free_one(seed):
    rng = np.random.default_rng(seed)
    orders = [{"node": int(rng.integers(1, 4)), "service_min": float(rng.integers(1, 9))} for _ in range(8)]
    bays = [("A", 1, int(rng.integers(1, 3))), ("B", 3, 1)]
    stops = stops_of(orders, bays, starts=rng.integers(480, 490, 8).astype(float).tolist())
    assert stops.parking.tolist() == ["bay"] * 8
    for time_min in np.arange(480.5, 560):
        waiting = stops[(stops.arrive_min < time_min) & (time_min < stops.service_start_min)]
        parked = stops[(stops.service_start_min < time_min) & (time_min < stops.depart_min)]
        for name, node, spaces in bays:
            wanted = (abs(waiting.node.astype(int) - node) <= 1).any()
            assert wanted * spaces <= (parked.bay == name).sum() <= spaces
