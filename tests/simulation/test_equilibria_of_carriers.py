"""Rival carriers and the social plan, against closed forms and brute force."""

from dataclasses import replace
from unittest import mock

import numpy as np
import pytest

import sim
from sim.equilibrium import best_response, rounds
from sim.equilibrium.state import RunState
from sim.freight.blocked_lanes import blocking_prices
from sim.network.conditions import Conditions
from sim.network.zones import Nfd, Zones
from tests.builders import city, crosstown, day_of_each_plan, deliveries, grid, roads, trips


def rivals(carriers, *, loads=40, capacity_pcu_h=60, alpha=0.15, traffic=None, planner=None, **fields):
    """Full loads to node 2, shared equally among carriers who each have trucks at depots A (near) and B (far)."""
    links = (0, 2, 10), (1, 2, 12), (2, 0, 10), (2, 1, 10)
    network = roads(*links, alpha=[alpha, 0, 0, 0], capacity_pcu_h=[capacity_pcu_h, 1e6, 1e6, 1e6])
    names = [f"K{load % carriers:02d}" for load in range(loads)]
    freight = deliveries(*({"node": 2, "carrier": name} for name in names), capacity=1.0)
    vehicles = tuple(
        replace(freight.vehicles[0], id=f"{depot}-{number:02d}", depot=depot, node=node, carrier=name)
        for node, depot in enumerate("AB")
        for number, name in enumerate(names)
    )
    traffic = traffic or {"model": "static", "periods": ["08:00", "09:00"]}
    planner = {"options": {"iterations": 2000}} | (planner or {})
    return city(network, freight=replace(freight, vehicles=vehicles), traffic=traffic, planner=planner, **fields)


def minutes(from_a, all_from_a, loads):
    """What a carrier drives who sends so many of its loads from A."""
    return from_a * (10 * (1 + 0.15 * (3 * all_from_a / 60) ** 4) + 10) + (loads - from_a) * 22


@pytest.mark.parametrize(("carriers", "expected"), [(1, 14), (4, 18), (40, 21)])
def test_rivals_reach_a_nash_equilibrium(carriers, expected):
    result = sim.run(rivals(carriers, seed=carriers))
    from_a = (result.trucks.depot == "A").groupby(result.trucks.carrier).sum()
    loads = 40 // carriers
    for own in from_a:
        responses = [minutes(other, from_a.sum() - own + other, loads) for other in range(loads + 1)]
        assert responses[own] == pytest.approx(min(responses))
    assert from_a.sum() == expected
    assert result.carriers.cost.tolist() == pytest.approx([minutes(own, expected, loads) for own in from_a])
    assert result.summary["converged"] and result.summary["freight"]["regret"] <= 0.001


def test_rivals_whose_trial_days_go_in_pairs_reach_it_in_fewer_turns_on_any_number_of_threads(monkeypatch):
    monkeypatch.setattr(rounds, "pace_of", lambda _: rounds.Pace(patience=5, batch_size=2))
    monkeypatch.setattr(rounds, "_was_as_planned", lambda *_: False)  # Given times have no gap to count again.
    results, played = [], []
    for is_dear, threads in ((False, 2), (True, 1), (True, 2)):
        monkeypatch.setattr(RunState, "has_dear_days", is_dear)
        monkeypatch.setattr("sim.core.threads._thread_count", threads)
        with mock.patch.object(best_response, "later", wraps=best_response.later) as later:
            results.append(sim.run(rivals(2)))
        played.append(later.call_count)
    assert results[1].trucks.equals(results[2].trucks) and played[1] == played[2] < played[0]
    from_a = (results[1].trucks.depot == "A").groupby(results[1].trucks.carrier).sum()
    for own in from_a:
        responses = [minutes(other, from_a.sum() - own + other, 20) for other in range(21)]
        assert responses[own] == pytest.approx(min(responses), rel=0.001)


def test_the_social_plan_of_rivals_is_that_of_one_owner():
    result = sim.run(rivals(40, planner={"equilibrium": "social"}))
    assert (result.trucks.depot == "A").sum() == 14


def test_a_carrier_that_could_still_gain_is_named_and_the_run_has_not_converged():
    traffic = {"model": "static", "periods": ["08:00", "09:00"], "max_days": 3}
    summary = sim.run(rivals(1, traffic=traffic)).summary
    assert summary["freight"]["regret"] == pytest.approx(0.5)  # All 40 left the jammed street: 1,760 became 880.
    assert summary["failed_tests"] == ["the regret of carrier 'K00' is 50%, above its limit of 0.1%"]


def test_a_large_fleets_rounds_end_though_each_look_finds_moves_that_do_not_pay(monkeypatch):
    monkeypatch.setattr(rounds, "is_large", lambda _: True)
    traffic = {"model": "static", "max_days": 12}
    planner = {"patience_days": 2, "options": {"iterations": 100}}

    def progress(stage, *_):
        assert stage != "Carriers answer, round 50"

    result = sim.run(
        rivals(1, loads=12, capacity_pcu_h=30, traffic=traffic, planner=planner, seed=54), progress=progress
    )
    assert result.summary["converged"]


def test_a_fleet_without_trucks_settles_with_its_orders_unserved():
    result = sim.run(city(grid(), crosstown(count=20), freight=deliveries(5, trucks=0)))
    assert result.summary["converged"] and result.unserved.customer.tolist() == ["C1"]


def cost_of_split(scenario, from_a):
    tours = tuple(sim.Tour(load if load < from_a else 40 + load, (load,)) for load in range(40))
    return sim.evaluate(scenario, sim.Plan(tours)).summary["freight"]["cost"]


@pytest.mark.parametrize(
    "traffic",
    [{"nfd": True}, {"model": "queue"}],
    ids=["a crowded zone", "the queue model"],
)
def test_the_planner_sees_the_delay_that_it_causes_where_no_bpr_curve_rises(traffic):
    zones = Zones(("Z",), np.array([0, -1, -1, -1]), (Nfd.triangle(),))
    scenario = rivals(1, capacity_pcu_h=360 if traffic.get("nfd") else 1200, alpha=0, traffic=traffic, zones=zones)
    least = min(cost_of_split(scenario, from_a) for from_a in range(0, 41, 4))
    assert least < 0.99 * min(cost_of_split(scenario, 0), cost_of_split(scenario, 40))
    assert sim.run(scenario).summary["freight"]["cost"] <= 1.005 * least


def test_a_blocked_lane_costs_the_area_under_its_queue():
    """1,500 cars an hour meet 900 for half an hour: 300 queue, and take an hour to clear."""
    scenario = city(roads((0, 1, 1), capacity_pcu_h=1800), planner={"unloading_blocks_lanes": 0.5})
    conditions = replace(Conditions.empty(scenario.network, 420.0, 15.0, 16), flow_pcu_h=np.full((16, 1), 1500.0))
    prices = blocking_prices(scenario, conditions, lambda links: np.ones((16, 1)), {1: (30.0, 1.0)})
    assert prices.at(1, 450.0) == pytest.approx(300 * 90 / 2)


def test_only_the_social_planner_pays_for_lateness_to_spare_the_cars():
    """A van blocks half a lane for half an hour, among 1,500 cars an hour until 09:00. The shop wants it by 08:00."""
    shop = {"node": 1, "service_min": 30.0, "window_end_min": 480.0, "late_per_hour": 6.0}
    freight = deliveries(shop, start=450.0, shift_end_min=720.0, flexible_start=True, pcu=1.0)
    network = roads((0, 1, 1), (1, 0, 1), alpha=0.15, capacity_pcu_h=1800)

    def run(**planner):
        planner = {"unloading_blocks_lanes": 0.5} | planner
        return sim.run(city(network, trips((0, 1, 3000), end=540.0), freight=freight, planner=planner))

    def cars_min(result):
        return (result.trips.arrive_min - result.trips.depart_min).sum()

    unblocked = cars_min(run(unloading_blocks_lanes=0))
    total, social = run(), run(equilibrium="social")
    assert total.stops.start_min[0] <= 480.05 and 11_500 < cars_min(total) - unblocked < 13_600
    assert 530 < social.stops.start_min[0] < 555 and cars_min(social) - unblocked < 500
    assert social.summary["freight"]["cost"] - total.summary["freight"]["cost"] == pytest.approx(6, abs=1.5)


def test_a_social_truck_keeps_off_a_street_where_it_would_cost_the_cars_more_than_it_gains():
    """The street takes 11.5 minutes, and the truck's 3 PCU add 18 to the cars', worth 6 of its own."""
    network = roads((0, 1, 10), (0, 1, 14), (1, 0, 10), alpha=[0.15, 0, 0], capacity_pcu_h=600)
    freight, traffic = deliveries(1, start=450.0), {"model": "static"}
    for equilibrium, link_id in (("total", "1"), ("social", "2")):
        scenario = city(
            network, trips((0, 1, 600)), freight=freight, traffic=traffic, planner={"equilibrium": equilibrium}
        )
        assert sim.run(scenario).truck_moves.link_id[0] == link_id


@pytest.mark.parametrize("lasts", [True, False])
def test_a_social_change_stays_only_if_it_still_pays_when_drivers_have_settled_again(lasts):
    """Cars split between street 1 and a road of 6 minutes. Five trucks spare them most by going round, by link 4.

    Unless that road congests too, the cars take 6 minutes at equilibrium whatever the trucks do.
    """
    links = (0, 1, 5), (3, 0, 0.01), (3, 1, 6), (0, 2, 4), (2, 1, 3), (1, 0, 5)
    network = roads(*links, alpha=[0.15, 0, 0.15 * lasts, 0, 0, 0], capacity_pcu_h=[600, 600, 400, 600, 600, 600])
    freight = deliveries(*[1] * 5, trucks=5, capacity=1.0, flexible_start=False)
    traffic = {"max_days": 100}
    planner = {"equilibrium": "social", "replan": False, "patience_days": 1}
    result = sim.run(city(network, trips((3, 1, 2000), end=540), freight=freight, planner=planner, traffic=traffic))
    assert result.summary["converged"] and pytest.approx(5 * (4 + 3 + 5)) in result.days.freight_cost.tolist()
    assert (result.truck_moves.link_id == ("4" if lasts else "1")).sum() == 5


def test_trucks_that_take_no_room_leave_the_cars_the_same_under_every_plan():
    freight = deliveries(*range(1, 16), trucks=4, capacity=4.0, start=420.0, pcu=0.0)
    results = day_of_each_plan(city(grid(), crosstown(count=100), freight=freight))
    hours = [result.summary["trips"]["vehicle_hours"] for result in results.values()]
    assert hours == pytest.approx([hours[0]] * 4, rel=1e-9)


def test_carriers_plan_alike_on_any_number_of_threads():
    stops = []
    for threads in (1, 3):
        sim.set_threads(threads)
        stops.append(sim.run(rivals(3, loads=9, capacity_pcu_h=30, traffic={"model": "bpr"})).stops)
    sim.set_threads(2)
    assert stops[0].equals(stops[1])
