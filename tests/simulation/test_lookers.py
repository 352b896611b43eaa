"""On a large network only some drivers look for a better route each day. Here a small one is made to count as large."""

import numpy as np
import pytest

import sim
from sim.experiments import settled_cars
from sim.traffic import lookers, looking, searching
from sim.traffic.learning import Learning
from tests.builders import city, deliveries, grid, trips

METHODS = ["trees", "searches"]


def crowded(freight=None, **traffic):
    pairs = [(origin, destination, 4) for origin in range(36) for destination in range(36) if origin != destination]
    network = grid(6, alpha=0.15, capacity_pcu_h=350)
    return city(network, trips(*pairs), freight=freight, traffic={"gap": 0.003, **traffic})


def pretend_large(monkeypatch, method="trees"):
    monkeypatch.setattr(lookers, "_CHEAP_VERTICES", 0)
    monkeypatch.setattr(lookers, "_LEAST_TREES", 50)
    if method == "searches":
        monkeypatch.setattr(looking, "_TREES_PER_HIERARCHY", -np.inf)


def gap_by_trees(settled):
    population = settled.traffic.population
    tomorrow, gap = population.reconsidered(settled.inputs, settled.traffic.conditions, None)
    assert tomorrow.memory.guides == population.memory.guides
    return gap


def test_a_party_looks_together_and_everyone_soon_has_a_turn():
    parties = np.repeat(np.arange(500), 3)
    looks = np.zeros((6, len(parties)), bool)
    for day, row in enumerate(looks):
        row[lookers.Lookers(np.full(lookers.HOURS, 0.3), day).among(parties, np.full(len(parties), 480.0))] = True
    assert looks.mean(axis=1) == pytest.approx(0.3, abs=0.01) and looks.any(axis=0).all()
    assert (looks[:, ::3] == looks[:, 2::3]).all()


def test_most_look_in_the_hours_with_most_to_gain_and_some_in_every_hour(monkeypatch):
    pretend_large(monkeypatch)
    monkeypatch.setattr(lookers, "_LEAST_TREES", 1)
    cohorts = settled_cars(crowded(max_days=1)).traffic.population.cohorts
    gaps = np.zeros(lookers.HOURS)
    gaps[7:10] = 0.01, 0.05, 0.02
    shares = lookers.lookers_for(cohorts, 36, 0.3, gaps, Learning(gap=0.01)).shares
    assert shares[6:10] == pytest.approx([0.03, 0.3 * 0.5 ** (1 / 3), 0.3, 0.3])


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("queues", [False, True])
def test_a_sample_finds_the_same_equilibrium_and_its_last_gap_is_everyones(monkeypatch, queues, method):
    scenario = crowded(queues=queues, flow_change=0.02)
    whole = settled_cars(scenario)
    pretend_large(monkeypatch, method)
    sampled = settled_cars(scenario)
    monkeypatch.undo()
    assert bool(sampled.traffic.population.memory.guides) == (method == "searches")
    assert whole.is_settled and sampled.is_settled and sampled.days[1] != whole.days[1]
    pcu_min = [each.traffic.conditions.present_pcu.sum() for each in (whole, sampled)]
    assert pcu_min[1] == pytest.approx(pcu_min[0], rel=0.01)
    assert sampled.days[-1].relative_gap == pytest.approx(gap_by_trees(sampled), rel=1e-6)


@pytest.mark.parametrize("method", METHODS)
def test_a_run_with_a_fleet_ends_on_everyones_gap_too(monkeypatch, method):
    pretend_large(monkeypatch, method)
    model = sim.City(crowded(deliveries(7, 20, 33, start=430.0), flow_change=0.02))
    summary = model.result().summary
    monkeypatch.undo()
    assert summary["converged"] and summary["relative_gap"] == pytest.approx(gap_by_trees(model), rel=1e-6)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("model", ["bpr", "queue"])
def test_every_trip_keeps_a_route_on_any_number_of_threads(monkeypatch, model, method):
    pretend_large(monkeypatch, method)
    results = []
    for threads in (1, 2):
        monkeypatch.setattr("sim.core.threads._thread_count", threads)
        results.append(sim.run(crowded(model=model, queues=True, max_days=4, controlled_share=0.2)))
    assert results[0].trips.equals(results[1].trips) and (results[0].trips["status"] == "arrived").all()


def test_ever_fewer_look_as_the_gap_passes_its_limit():
    gaps = np.inf, 0.002, 0.001, 0.0001
    assert [lookers.eagerness(gap, 0.001) for gap in gaps] == pytest.approx([1, 1, 0.4, 0.1])


def test_a_long_look_shows_its_progress(monkeypatch):
    pretend_large(monkeypatch, "searches")
    monkeypatch.setattr(searching, "_LONG_WORK", 0)
    heard = []
    sim.run(crowded(max_days=1), progress=lambda *report: heard.append(report))
    stages = [stage for stage, done, total, _ in heard if done == total]
    assert stages[:4] == ["Drivers look for routes", "Drawing the trips", "Drivers look for routes", "cars alone"]
