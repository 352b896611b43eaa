"""The one rule of learning. Size may change who looks and how, so here small networks are made to count as large."""

from dataclasses import replace

import numpy as np
import pytest

import scenarios
import sim
from sim.core.threads import finish
from sim.demand import learning, router, sampling, searching
from sim.demand.learning import Experience, Learning
from sim.demand.sweep import Sweep
from sim.equilibrium.days import after_a_day
from sim.equilibrium.loop import equilibrate
from sim.equilibrium.rounds import after_rounds
from sim.experiments import begun, settled_cars, with_planner
from sim.loading import steps
from sim.network.conditions import Conditions
from tests.builders import city, deliveries, grid, roads, trips

METHODS = ["trees", "searches"]


def crowded(freight=None, **traffic):
    pairs = [(origin, destination, 4) for origin in range(36) for destination in range(36) if origin != destination]
    network = grid(6, alpha=0.15, capacity_pcu_h=350)
    return city(network, trips(*pairs), freight=freight, traffic={"gap": 0.003, **traffic})


def pretend_large(monkeypatch, method="trees"):
    monkeypatch.setattr(router, "_CHEAP_VERTICES", 0)
    monkeypatch.setattr(router, "_LEAST_TREES", 50)
    if method == "searches":
        monkeypatch.setattr(router, "_TREES_PER_HIERARCHY", -np.inf)


def gap_by_trees(settled):
    drivers, conditions = settled.traffic.population, settled.traffic.conditions
    rules = drivers.rules_on(settled.traffic.scenario, conditions)
    found = router.best_routes(drivers.cohorts, conditions.link_times, rules, conditions.flow_pcu_h, {})
    assert not found.guides
    return found.gap


def test_a_party_looks_together_and_everyone_soon_has_a_turn():
    parties = np.repeat(np.arange(500), 3)
    looks = np.zeros((6, len(parties)), bool)
    for day, row in enumerate(looks):
        sample = sampling.daily_sample(np.full(sampling.HOURS, 0.3), day)
        row[sample.among(parties, np.full(len(parties), 480.0))] = True
    assert looks.mean(axis=1) == pytest.approx(0.3, abs=0.01) and looks.any(axis=0).all()
    assert (looks[:, ::3] == looks[:, 2::3]).all()


def test_equal_parts_hold_each_driver_once_and_a_days_sample_holds_some_of_each():
    parties, depart_min = np.arange(40_000), np.full(40_000, 480.0)
    parts = [part.among(parties, depart_min) for part in sampling.equal_parts(8)]
    assert np.array_equal(np.sort(np.concatenate(parts)), parties)
    sample = sampling.daily_sample(np.full(sampling.HOURS, 0.2), 3).among(parties, depart_min)
    assert [np.isin(part, sample).mean() for part in parts] == pytest.approx([0.2] * 8, abs=0.01)


def test_fewer_replan_after_the_gap_has_risen_and_in_the_hours_with_least_to_gain():
    gaps = np.zeros(sampling.HOURS)
    gaps[7:10] = 0.001, 0.05, 0.02
    first = Learning().after(0.01, gaps)
    rates = first.hourly_rates(0.001)
    assert 0 < rates[6] < rates[7] < rates[8] == rates[9] == first.rate
    risen = first.after(0.02, gaps)
    assert risen.rate < risen.after(0.015, gaps).rate < first.rate


def test_a_sweep_passes_each_jam_from_its_start_and_is_slow_where_there_is_much_to_gain():
    depart_min = np.concatenate([np.arange(480, 540), np.arange(1020, 1080)]) + 0.5
    gains = np.concatenate([np.full(60, 0.01), np.full(30, 0.3), np.full(30, 0.1)])
    sweep, passed = Sweep(), []
    for days_left in range(20, 1, -1):
        sweep = sweep.moved_on([depart_min], [gains], days_left)
        passed.append(sweep.has_passed(depart_min).reshape(2, 60))
    assert (np.diff(np.array(passed, int), axis=2) <= 0).all() and (np.diff(np.array(passed, int), axis=0) >= 0).all()
    morning, evening = np.sum(passed, axis=2).T
    assert morning[0] == 0 and 0 < evening[12] < morning[12] < 30 and 45 < morning[-1] < 60


def test_a_sweep_starts_anew_when_the_gap_leaps():
    so_far = Learning(gap=0.004, sweep=Sweep(days=5))
    assert [so_far.after(gap, so_far.hourly_gaps).sweep.days for gap in (0.005, 0.02)] == [5, 0]
    assert replace(so_far, gap=0.0002).after(0.0008, so_far.hourly_gaps).sweep.days == 5


@pytest.mark.parametrize(("is_fine", "switches"), [(False, 3), (True, 2)])
def test_in_a_sweep_nobody_overshoots_and_after_a_fine_one_another_follows(monkeypatch, is_fine, switches):
    """A road takes 0.29 minutes longer than its bypass, and each who leaves it is expected to take 0.12 off."""
    network = roads((0, 1, 1), (0, 1, 1.71), alpha=[1, 0], beta=1, capacity_pcu_h=[40, 1e6])
    day = begun(city(network, trips((0, 1, 40), start=425.0, end=430.0))).traffic
    times = {"time_min": np.tile([2.0, 1.71], (2, 1)), "flow_pcu_h": np.tile([40.0, 0.0], (2, 1))}
    seen = Conditions(start_min=420.0, slice_min=15.0, present_pcu=np.zeros((2, 2)), **times)
    monkeypatch.setattr(Experience, "_is_fine", is_fine)
    if not is_fine:
        monkeypatch.setattr("sim.demand.learning._IN_SWEEP", learning._Caution(1.2))  # Which lets them overshoot.
    experience = Experience(day.scenario, day.physics, day.population, seen, seen.link_times)
    found = experience.best_routes(sampling.EVERYONE)
    drivers, after = experience.replanned(found, sampling.EVERYONE, Learning(sweep=Sweep(30)), sweep_days_left=100)
    assert (drivers.journeys.pool[drivers.journeys.route] == 1).sum() == switches
    assert after.sweep.days == (2 if is_fine else 31)


@pytest.mark.parametrize(("traffic", "days"), [({}, 50), ({"gap": 1e-4}, 300), ({"gap": 1e-4, "max_days": 9}, 9)])
def test_a_tight_gap_gets_more_days(traffic, days):
    assert scenarios.load({"network": grid(), "traffic": traffic}).traffic.max_days == days


def test_a_fleet_joins_unsettled_cars_after_ten_days_and_has_its_rounds_before_the_sweep():
    fleet = deliveries(7, 20, 33, start=430.0)
    scenario = crowded(fleet, model="queue", queues=True, gap=1e-9, flow_change=1e-9, max_days=40)
    state = finish(equilibrate(begun(scenario), until="revising the plan"))
    assert len(state.days) == 10 and not state.is_settled and state.traffic.learning.sweep.days == 0
    state = after_rounds(after_a_day(state))
    assert state.plan.revised_shares and state.traffic.learning.sweep.days == 1


def test_a_partial_plan_waits_for_the_cars_that_plan_would_settle():
    scenario = crowded(deliveries(7, 20, 33, start=430.0), queues=True, gap=1e-9, flow_change=1e-9, max_days=28)
    scenario = with_planner(scenario, equilibrium="partial")
    state = finish(equilibrate(begun(scenario), until="settling"))
    assert len(state.days) > 10
    assert np.array_equal(state.traffic.conditions.time_min, settled_cars(scenario).traffic.conditions.time_min)


def test_in_a_sweep_only_those_who_leave_late_in_a_jam_switch():
    """All take a narrow road, whose queue grows for an hour, though the other is quicker for nearly all."""
    network = roads((0, 1, 1), (0, 1, 1.5), capacity_pcu_h=600, lanes=10)
    demand, traffic = trips((0, 1, 1200)), {"model": "queue", "max_days": 1}
    day = settled_cars(city(network, demand, traffic=traffic)).traffic
    experience = Experience(day.scenario, day.physics, day.population, day.conditions, day.conditions.link_times, True)
    found = experience.best_routes(sampling.EVERYONE)

    def first_switch_min(past_min):
        sweep = Sweep(is_past=np.arange(len(Sweep().is_past)) < past_min)
        drivers = experience.replanned(found, sampling.EVERYONE, Learning(sweep=sweep), sweep_days_left=30)[0]
        journeys = drivers.journeys
        return journeys.trips.depart_min[journeys.pool[journeys.route] == 1].min()

    assert first_switch_min(0) < 425
    assert 442 <= first_switch_min(442) < 446


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("queues", [False, True])
def test_a_sample_finds_the_same_equilibrium_and_its_last_gap_is_everyones(monkeypatch, queues, method):
    scenario = crowded(queues=queues, flow_change=0.02)
    whole = settled_cars(scenario)
    pretend_large(monkeypatch, method)
    sampled = settled_cars(scenario)
    monkeypatch.undo()
    assert bool(sampled.traffic.population.guides) == (method == "searches")
    assert whole.is_settled and sampled.is_settled and sampled.days[1] != whole.days[1]
    pcu_min = [each.traffic.conditions.present_pcu.sum() for each in (whole, sampled)]
    assert pcu_min[1] == pytest.approx(pcu_min[0], rel=0.01)
    assert sampled.days[-1].relative_gap == pytest.approx(gap_by_trees(sampled), rel=1e-6)


def test_hasty_searches_find_nearly_all_the_gain_and_none_that_is_not_there(monkeypatch):
    day = after_a_day(begun(crowded(queues=True))).traffic
    experience = Experience(day.scenario, day.physics, day.population, day.conditions, day.conditions.link_times)
    pretend_large(monkeypatch, "searches")
    sample = sampling.daily_sample(np.full(sampling.HOURS, 0.9), 0)
    exact, hasty = (experience.best_routes(sample._replace(gap=gap)) for gap in (0.0, 1.0))
    gains = [np.nan_to_num(np.concatenate([each.gain for each in found.offers])) for found in (exact, hasty)]
    assert (gains[1] <= gains[0] + 1e-9).all() and (gains[1] < gains[0] - 1e-9).any()
    assert hasty.gap > 0.9 * exact.gap


@pytest.mark.parametrize("dear", [0, np.inf])
@pytest.mark.parametrize("method", METHODS)
def test_a_run_with_a_fleet_ends_on_everyones_gap_too(monkeypatch, method, dear):
    pretend_large(monkeypatch, method)
    monkeypatch.setattr("sim.equilibrium.state._DEAR", dear)
    settled = finish(equilibrate(begun(crowded(deliveries(7, 20, 33, start=430.0), flow_change=0.02))))
    monkeypatch.undo()
    assert settled.is_settled and settled.days[-1].relative_gap == pytest.approx(gap_by_trees(settled), rel=1e-6)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("model", ["bpr", "queue"])
def test_every_trip_keeps_a_route_on_any_number_of_threads(monkeypatch, model, method):
    pretend_large(monkeypatch, method)
    results = []
    for threads in (1, 2):
        monkeypatch.setattr("sim.core.threads._thread_count", threads)
        results.append(sim.run(crowded(model=model, queues=True, max_days=4, controlled_share=0.2)))
    assert results[0].trips.equals(results[1].trips) and (results[0].trips["status"] == "arrived").all()


def test_many_drivers_share_a_bottleneck_and_its_bypass_as_theory_says(monkeypatch):
    """The bottleneck takes its capacity, with a queue as long as the bypass is slower. The rest go round."""
    pretend_large(monkeypatch)
    feeders = [(origin, 0, 1) for origin in range(3, 63)]
    network = roads((0, 1, 2), (0, 2, 3), (2, 1, 3), *feeders, capacity_pcu_h=np.array([900] + [9000] * 62))
    demand = trips(*[(origin, 1, 75) for origin in range(3, 63)], end=600.0)
    settled = settled_cars(city(network, demand, traffic={"queues": True, "max_days": 20}))
    driven = settled.traffic.conditions.only(np.array([0]))
    assert driven.flow_pcu_h.sum() / 4 == pytest.approx(900 * (180 + 4) / 60, rel=0.02)
    assert driven.queue_min[:12, 0] == pytest.approx(4, abs=0.4)


@pytest.mark.parametrize("model", ["bpr", "queue"])
def test_the_first_routes_allow_for_queues(model):
    """On the quicker road alone, 1,800 cars in an hour would wait half an hour on average."""
    network = roads((0, 1, 5), (0, 1, 8), capacity_pcu_h=[900, 3600], length_km=4.0)
    result = sim.run(city(network, trips((0, 1, 1800)), traffic={"model": model, "queues": True, "max_days": 1}))
    assert result.summary["trips"]["mean_min"] < 15


def with_one_more_link(scenario):
    """A way from the last node to a new one, which nobody takes."""
    old = scenario.network
    links = [*zip(old.tail.tolist(), old.head.tolist(), old.free_time_min, strict=True), (35, 36, 1.0)]
    network = roads(*links, alpha=0.15, capacity_pcu_h=350, lanes=1.0)
    return city(network, *scenario.demand, traffic=scenario.traffic.model_dump())


def hours_of(settled):
    assert settled.is_settled
    return settled.traffic.conditions.present_pcu.sum() / 4


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("model", ["bpr", "queue"])
def test_one_link_that_makes_a_network_too_large_for_all_to_look_hardly_moves_the_hours(monkeypatch, model, method):
    scenario = crowded(model=model, queues=True, gap=0.005, flow_change=0.02)
    small = settled_cars(scenario)
    drivers = small.traffic.population
    trees = len(drivers.trips) if model == "queue" else sum(cohort.tree_count for cohort in drivers.cohorts)
    pretend_large(monkeypatch, method)
    monkeypatch.setattr(router, "_CHEAP_VERTICES", trees * 36)
    assert settled_cars(scenario).days[-1].relative_gap == small.days[-1].relative_gap
    large = settled_cars(with_one_more_link(scenario))
    assert large.days[0].relative_gap != small.days[0].relative_gap
    assert bool(large.traffic.population.guides) == (method == "searches")
    assert hours_of(large) == pytest.approx(hours_of(small), rel=0.01)


@pytest.mark.parametrize("steps_per_slice", [15, 2])
def test_one_link_that_lengthens_the_steps_of_the_experienced_times_hardly_moves_them(monkeypatch, steps_per_slice):
    scenario = crowded(model="queue", queues=True, gap=0.005, flow_change=0.02)
    slices = 28  # The demand's hour, and six more.
    monkeypatch.setattr(steps, "_MOST_TALLIES", steps_per_slice * slices * scenario.network.link_count)
    small, large = settled_cars(scenario), settled_cars(with_one_more_link(scenario))
    assert large.days[0].relative_gap != small.days[0].relative_gap
    assert hours_of(large) == pytest.approx(hours_of(small), rel=0.01)


def test_a_long_look_shows_its_progress(monkeypatch):
    pretend_large(monkeypatch, "searches")
    monkeypatch.setattr(searching, "_LONG_WORK", 0)
    heard = []
    sim.run(crowded(max_days=1), progress=lambda *report: heard.append(report))
    stages = [stage for stage, done, total, _ in heard if done == total]
    assert stages[:4] == ["Drivers look for routes", "Drawing the trips", "Drivers look for routes", "cars alone"]
