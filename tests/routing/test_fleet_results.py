"""What the fleet's tables say, and that they add up."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import simpy

import scenarios
import sim
from sim.agents.moments import move_clock
from sim.inputs.fleet import Bay
from sim.inputs.scenario import Breakdown, Restriction
from sim.network.junctions import JunctionSettings
from sim.network.regulations import VehicleKind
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
