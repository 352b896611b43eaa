"""A dear day's evening is driven on a second core. The day that one core drives whole is the reference."""

from dataclasses import replace
from unittest import mock

import numpy as np
import pytest

import scenarios
import sim
from sim.core.threads import finish
from sim.equilibrium.days import simulated
from sim.experiments import begun
from sim.operations import relay
from tests.builders import city, crosstown, deliveries, grid, roads, trips

QUEUES = {"queues": True}


def whole_and_relayed(monkeypatch, work):
    """And how often the evening took over."""
    whole = work()
    monkeypatch.setattr("sim.equilibrium.state._DEAR", 0)
    with mock.patch.object(relay, "_joined", wraps=relay._joined) as joined:
        return whole, work(), joined.call_count


def working_day(**fields):
    freight = deliveries(5, 10, 15, start=480.0, **fields)
    return city(grid(alpha=0.15), crosstown(count=900, start=360.0, end=1320.0), freight=freight, traffic=QUEUES)


@pytest.mark.parametrize("model", ["bpr", "queue"])
def test_on_a_street_map_it_has_the_whole_days_flows_times_and_arrivals(monkeypatch, shared, model):
    network = scenarios.load({"network": {"format": "osm", "path": str(shared / "data/osm/krems.osm.gz")}}).network
    rng = np.random.default_rng(0)
    demand = trips(*((*rng.choice(network.node_count, 2, replace=False), 100) for _ in range(200)), end=1200.0)
    state = begun(city(network, demand, traffic=QUEUES | {"model": model}))
    whole, relayed, handovers = whole_and_relayed(monkeypatch, lambda: finish(simulated(state)).last_day)
    assert handovers == 1 and relayed.arrive_min == pytest.approx(whole.arrive_min, abs=0.5, nan_ok=True)
    one, other = whole.conditions, relayed.conditions
    assert other.flow_pcu_h.sum(axis=0) == pytest.approx(one.flow_pcu_h.sum(axis=0), abs=12)
    assert other.flow_change(one) < 0.002
    assert np.average(abs(other.time_min / one.time_min - 1), weights=one.flow_pcu_h) < 0.002
    assert np.mean(abs(other.lanes.wait_min - one.lanes.wait_min)) < 0.05 * one.lanes.wait_min.mean()
    if model == "queue":
        one, other = whole.experienced_times, relayed.experienced_times
        assert other[:3] == one[:3] and other.steps_min.shape == one.steps_min.shape
        assert np.mean(abs(other.steps_min - one.steps_min)) < 0.002 * one.steps_min.mean()


def test_a_queue_that_lasts_into_the_evening_is_driven_whole(monkeypatch):
    """It grows by five minutes an hour, which an evening that begins on empty roads never makes up."""
    state = begun(city(roads((0, 1, 5), capacity_pcu_h=600), trips((0, 1, 6500), end=1020.0), traffic=QUEUES))
    whole, relayed, _ = whole_and_relayed(monkeypatch, lambda: finish(simulated(state)).last_day)
    assert np.array_equal(relayed.arrive_min, whole.arrive_min) and whole.arrive_min.max() == pytest.approx(1075, abs=2)
    assert relayed.conditions.time_min == pytest.approx(whole.conditions.time_min)


@pytest.mark.parametrize("service_min", [10.0, 150.0])
def test_it_hands_over_only_when_the_trucks_are_home(monkeypatch, service_min):
    scenario = working_day(shift_end_min=720.0 if service_min < 100 else 1000.0)
    orders = tuple(replace(each, service_min=service_min) for each in scenario.freight.orders)
    scenario = replace(scenario, freight=replace(scenario.freight, orders=orders))
    monkeypatch.setattr("sim.equilibrium.days.fleet_times_min", lambda *_: [0.0])  # As if they overran their shifts.
    whole, relayed, handovers = whole_and_relayed(monkeypatch, lambda: sim.run(scenario))
    assert handovers and relayed.summary["converged"] and relayed.summary["freight"]["served"] == 3
    assert relayed.days["freight_cost"].iloc[-1] == pytest.approx(relayed.summary["freight"]["cost"], rel=1e-6)
    for block, figure in (("trips", "vehicle_hours"), ("freight", "cost")):
        assert relayed.summary[block][figure] == pytest.approx(whole.summary[block][figure], rel=0.01)


def test_a_stepped_city_still_shows_each_evening_and_any_number_of_threads_agree(monkeypatch):
    scenario = working_day(shift_end_min=720.0)
    _, run, handovers = whole_and_relayed(monkeypatch, lambda: sim.run(scenario))
    monkeypatch.setattr("sim.core.threads._thread_count", 1)
    stepped = sim.City(scenario)
    assert handovers and stepped.result().trips.equals(run.trips) and stepped.result().days.equals(run.days)
    rows = stepped.datacollector.get_model_vars_dataframe()
    assert (rows["time_min"] == 1260).sum() == rows["day"].nunique()
