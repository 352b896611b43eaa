"""A large fleet's quicker methods, beside the usual ones. Here a small fleet is made to count as large."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

import sim
from sim.freight import fleet_guides
from sim.freight.forecast import Forecast
from sim.freight.path_options import with_leg_classes
from sim.inputs.scenario import Restriction
from sim.network.clustering import cluster_zones
from sim.network.conditions import Conditions
from sim.network.network import access_masks
from sim.network.regulations import VehicleKind
from sim.paths.surcharges import Surcharges
from tests.builders import city, crosstown, deliveries, grid
from tests.simulation.test_guided import RUSH, awkward_grid

DEPARTURES_MIN = np.arange(0.0, 170.0, 5.0)


def legs_on(scenario, conditions, *, large):
    """Times and distances by leg and departure; infinite where there is no way."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(fleet_guides, "_LARGE", 0 if large else np.inf)
        forecast = Forecast(scenario, cluster_zones(scenario.network), conditions)
        legs = forecast.problem(with_leg_classes(scenario, scenario.freight.vehicles), scenario.freight.orders).legs
    sampled = np.full((2, len(legs.first) - 1, len(DEPARTURES_MIN)), np.inf)
    for leg in np.flatnonzero(np.diff(legs.first)):
        points = slice(*legs.first[leg : leg + 2])
        for field, values in zip(sampled, (legs.time_min, legs.distance_km), strict=True):
            field[leg] = np.interp(DEPARTURES_MIN, legs.depart_min[points], values[points])
    return sampled


def everywhere(network, **fields):
    return city(network, freight=deliveries(*range(1, network.node_count), start=0.0), **fields)


def in_a_rush(network, slowing):
    conditions = Conditions.empty(network, 0.0, 15.0, len(RUSH))
    return replace(conditions, time_min=conditions.time_min * (1 + RUSH[:, None] * slowing))


@given(st.integers(0, 10_000))
@example(167)  # A street for stops only is entered at a junction that has no approaches.
@example(441)  # One is entered at once, by the later of two ways to a junction.
def test_on_steady_times_the_usual_path_is_the_best(seed):
    network = awkward_grid(seed)
    scenario = everywhere(replace(network, **access_masks({VehicleKind.ALL: network.access(VehicleKind.CAR)})))
    exact, usual = (legs_on(scenario, Conditions.empty(network, 0.0, 15.0), large=large) for large in (False, True))
    assert usual[0] == pytest.approx(exact[0], abs=0.005)


def test_in_a_rush_a_usual_path_is_never_quicker_than_the_best_and_seldom_much_slower():
    network = grid(5)
    conditions = in_a_rush(network, np.random.default_rng(0).uniform(0, 0.3, network.link_count))
    exact, usual = (legs_on(everywhere(network), conditions, large=large)[0] for large in (False, True))
    assert (usual > exact - 0.05).all() and (usual > exact + 0.05).any()
    assert usual.sum() / exact.sum() < 1.005


def test_a_leg_whose_usual_path_meets_a_ban_goes_round_it():
    network = grid(4)
    ban = Restriction(links=np.arange(0, 48, 5), classes=("truck",), start_min=30.0, end_min=150.0)
    steady = Conditions.empty(network, 0.0, 15.0, len(RUSH))
    exact, usual = (
        legs_on(everywhere(network, restrictions=(ban,)), steady, large=large)[0] for large in (False, True)
    )
    during = (DEPARTURES_MIN > 40) & (DEPARTURES_MIN < 100)
    assert usual[:, during] == pytest.approx(exact[:, during], abs=0.05)
    assert exact[:, during].sum() > legs_on(everywhere(network), steady, large=False)[0][:, during].sum()


def test_surcharges_keep_only_the_links_that_have_any():
    table = np.array([[0.0, 2.0, 0.0, 0.0], [0.0, 0.0, 0.0, 3.0]])
    surcharges = Surcharges.everywhere(table)
    assert surcharges.minutes.shape == (2, 3) and np.array_equal(surcharges.by_link(), table)


def rivals(equilibrium, **traffic):
    orders = [{"node": node, "carrier": "ABC"[node % 3], "service_min": 3.0} for node in range(1, 36)]
    freight = deliveries(*orders, trucks=12, capacity=4.0, start=420.0, cost_per_km=0.3)
    vehicles = tuple(replace(each, carrier="ABC"[number % 3]) for number, each in enumerate(freight.vehicles))
    planner = {"equilibrium": equilibrium, "unloading_blocks_lanes": 1, "options": {"iterations": 3000}}
    return city(
        grid(6), crosstown(6, 40), freight=replace(freight, vehicles=vehicles), planner=planner, traffic=traffic
    )


@pytest.mark.parametrize("equilibrium", ["partial", "total", "social"])
def test_rivals_serve_each_order_once_at_about_the_usual_cost_on_any_number_of_threads(monkeypatch, equilibrium):
    usual = sim.run(rivals(equilibrium)).summary["freight"]
    monkeypatch.setattr(fleet_guides, "_LARGE", 0)
    results = []
    for threads in (1, 2):
        monkeypatch.setattr("sim.core.threads._thread_count", threads)
        results.append(sim.run(rivals(equilibrium)))
    one, two = results
    assert one.stops.equals(two.stops) and one.trips.equals(two.trips)
    assert one.summary["converged"] and sorted(one.stops["customer"].dropna()) == sorted(f"C{n}" for n in range(1, 36))
    assert one.summary["freight"]["cost"] == pytest.approx(usual["cost"], rel=0.02)


@pytest.mark.parametrize(("limit", "drivers_notice"), [(1e-6, True), (1.0, False)])
def test_drivers_get_a_day_between_rounds_only_if_they_would_notice_the_changes(monkeypatch, limit, drivers_notice):
    monkeypatch.setattr(fleet_guides, "_LARGE", 0)
    scenario = rivals("total", flow_change=limit)
    hasty = scenario.planner.model_copy(update={"options": {"iterations": 30}})
    stages = []
    summary = sim.run(replace(scenario, planner=hasty), progress=lambda stage, *_: stages.append(stage)).summary
    between = stages[stages.index("Carriers answer, round 1") : stages.index("Carriers answer, round 2")]
    assert ("revising the plan" in between) == drivers_notice
    assert summary["converged"] and summary["freight"]["served"] == 35
