"""Learning in the queue model, against a count from each car's own moves."""

import heapq

import numpy as np
import pytest

import sim
from sim.demand import incremental, router
from tests.builders import city, crosstown, grid, roads, trip_minutes, trips


def counted_gap(result, network, every):
    """By Dijkstra's method, where one leaves a link after its free time, and a headway after whoever was before."""
    met = {}
    for link_id, moves in result.car_moves.sort_values("enter_min").groupby("link_id", observed=True):
        met[network.link_index[link_id]] = moves.enter_min.to_numpy(), moves.leave_min.to_numpy()

    def leave_min(link, at_min):
        free_min = at_min + network.free_time_min[link]
        enter_min, left_min = met.get(link, ([], []))
        if not len(enter_min) or at_min <= enter_min[0] + 1e-9:
            return free_min
        before = np.searchsorted(enter_min, at_min - 1e-9) - 1
        return max(free_min, left_min[before] + 60 / network.capacity_pcu_h[link])

    def best_min(origin, destination, depart_min):
        waiting, done = [(depart_min, origin)], set()
        while True:
            at_min, node = heapq.heappop(waiting)
            if node == destination:
                return at_min - depart_min
            if node not in done:
                done.add(node)
                for link in np.flatnonzero(network.tail == node):
                    heapq.heappush(waiting, (leave_min(link, at_min), network.head[link]))

    sample = result.trips[::every]
    best = [best_min(int(trip.origin), int(trip.destination), trip.depart_min) for trip in sample.itertuples()]
    return 1 - sum(best) / (sample.arrive_min - sample.depart_min).sum()


@pytest.mark.parametrize("days", [1, 30])
def test_the_gap_is_that_of_the_times_that_drivers_met(days, monkeypatch):
    monkeypatch.setattr(incremental, "_INCREMENTS", 2)  # Poor first routes leave a gap to measure.
    network = grid(4, 3, capacity_pcu_h=600.0)
    traffic = {"model": "queue", "queues": True, "max_days": days}
    result = sim.run(city(network, crosstown(count=300), traffic=traffic))
    gap = result.days.relative_gap.iloc[-1]
    assert gap == pytest.approx(counted_gap(result, network, every=7), rel=0.15, abs=0.004)
    assert gap < 0.01 if days == 30 else gap > 0.02


@pytest.mark.parametrize("model", ["bpr", "queue"])
def test_a_queue_grows_until_the_way_round_is_as_quick(model):
    """1,800 an hour meet 900 on a way of five minutes, so the queue there settles at the three that the other adds."""
    network = roads((0, 1, 5), (0, 1, 8), capacity_pcu_h=[900, 3600], length_km=4.0)
    result = sim.run(city(network, trips((0, 1, 1800)), traffic={"model": model, "queues": True}))
    assert trip_minutes(result)[result.trips.depart_min > 435].mean() == pytest.approx(8, abs=0.2)
    assert result.days.relative_gap.iloc[-1] < 0.01


@pytest.mark.parametrize("days", [3, 60])
def test_the_last_gap_counts_everyone_however_small_the_days_sample(days, monkeypatch):
    """The sample is made too small to tell. One run ends for want of days, and the other settles."""
    network = grid(4, 3, capacity_pcu_h=600.0)
    traffic = {"model": "queue", "queues": True, "max_days": days, "gap": 0.01, "flow_change": 0.2}
    monkeypatch.setattr(incremental, "_INCREMENTS", 2)
    monkeypatch.setattr(router, "_CHEAP_VERTICES", 1)
    monkeypatch.setattr(router, "_LEAST_TREES", 2)
    result = sim.run(city(network, crosstown(count=300), traffic=traffic))
    assert result.summary["converged"] == (days == 60)
    assert result.summary["relative_gap"] == pytest.approx(counted_gap(result, network, every=3), rel=0.15, abs=0.003)
