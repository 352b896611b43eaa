"""Incremental loading: first routes that allow for the traffic, before anyone has driven.

If all took the best route on empty roads, queues could last for hours, or lock the whole network. The times of such a
day say little of where the trouble began, so drivers would need many days to learn their way out of it.
"""

import math
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sim.core.arrays import Floats, Ints, Records
from sim.core.compiled import hot, part, unsigned, wide
from sim.core.threads import map_on_threads
from sim.demand.expected_times import HALF_BUSY_PCU, Physics, link_curves, running_delay_min
from sim.demand.pools import NO_ROUTE, Choice
from sim.demand.population import Population
from sim.demand.router import best_routes
from sim.demand.sampling import equal_parts
from sim.inputs.scenario import Scenario
from sim.loading.planned import resliced
from sim.network.conditions import Conditions, LinkTimes, exit_min, locate
from sim.paths.lane_groups import lane_groups
from sim.paths.movements import NO_RULES, movements_of, service, usual_records
from sim.paths.timed_trees import row_at
from sim.paths.turns import END, NO_DELAY, TurnDelays, delay_level_at, turn_delays

_INCREMENTS = 16
_AFTER_LAST_DEPARTURE_MIN = 120.0  # How far the expected times reach. Their last slice holds beyond that.
_QUEUE_STEPS = 3  # In a slice.
_LINKS_IN_TASK = 2_000


class _Loads(NamedTuple):
    """The increments so far. Tables have a row for each slice."""

    flow_pcu_h: np.ndarray
    movement_pcu_h: NDArray[np.float32]
    empty_min: Floats
    capacity_pcu_h: Floats  # By link, before the junctions take their part.
    curves: Records
    first_movement: Ints  # As in `Movements`, as are the next two.
    movements: Records
    foes: Records
    slice_h: float


def loaded_incrementally(scenario: Scenario, physics: Physics, drivers: Population, empty: Conditions) -> Population:
    """The drivers, of whom each increment has taken the best routes on the times expected from those before it.

    `empty` has the times with no traffic. Those who choose by logit draw on those.
    """
    if not drivers.cohorts:
        return drivers
    network, trips, slice_min = scenario.network, drivers.trips, scenario.traffic.slice_min
    day = resliced(empty, slice_min, trips.depart_min.min(), trips.depart_min.max() + _AFTER_LAST_DEPARTURE_MIN)
    drivers, _ = drivers.drawn_again(day.link_times, drivers.rules_on(scenario, day))
    groups, movements, records = lane_groups(network), movements_of(network), usual_records(network)
    loads = _Loads(
        np.zeros(day.time_min.shape, np.float32),
        np.zeros((len(day.time_min), len(records)), np.float32),
        np.ascontiguousarray(day.time_min),
        network.capacity_pcu_h * groups.over_links(groups.share),
        link_curves(network, physics),
        *(movements.first, records, movements.foes),
        slice_min / 60,
    )
    for done, sample in enumerate(equal_parts(_INCREMENTS)):
        if done:
            day = replace(day, time_min=_times_min(loads, _INCREMENTS / done), flow_pcu_h=loads.flow_pcu_h)
        times, rules = day.link_times, drivers.rules_on(scenario, day)
        found = best_routes(drivers.cohorts, times, rules, loads.flow_pcu_h, drivers.guides, sample)
        offered = [offers.choice for offers in found.offers]
        drivers = drivers.taking(offered, found.guides)
        order = trips.departure_order
        _count(loads, times, turn_delays(network), drivers.for_all(offered), order, trips.depart_min, trips.pcu)
    return drivers


def _times_min(loads: _Loads, all_over_loaded: float) -> Floats:
    """The rest are taken to be in the way as these are, but partly to keep clear of their queues."""
    time_min = np.empty_like(loads.empty_min)

    def write(links: tuple[int, int]) -> None:
        first, end = links
        _write_times(loads, all_over_loaded, math.sqrt(all_over_loaded), first, np.zeros(end - first), time_min)

    map_on_threads(write, list(pairwise([*range(0, time_min.shape[1], _LINKS_IN_TASK), time_min.shape[1]])))
    return time_min


@hot
def _count(
    loads: _Loads, times: LinkTimes, turns: TurnDelays, routes: Choice, order: Ints, depart_min: Floats, pcu: Floats
) -> None:
    pool, interval = routes.pool, wide(0)
    for driver in order:
        at, now_min, pcu_h = wide(routes.route[driver]), depart_min[driver], pcu[driver] / loads.slice_h
        while at != NO_ROUTE and pool[at] != END:
            link, level = unsigned(pool[at]), delay_level_at(turns, pool, at)
            if level != NO_DELAY:
                now_min += turns.levels_min[level]
            index = unsigned(row_at(times, loads.empty_min, now_min))
            interval, along = locate(times, now_min, interval)
            now_min = exit_min(times, link, now_min, interval, along)
            at += 1
            loads.flow_pcu_h[index, link] += pcu_h
            if loads.first_movement[link] != NO_RULES:
                row = loads.first_movement[link] + (0 if pool[at] == END else 1 + turns.rank[pool[at]])
                loads.movement_pcu_h[index, row] += pcu_h


@part
def _mean_service(loads: _Loads, index: int, link: int, foes_scale: float) -> tuple[float, float]:
    """As `service`, over the movements that a link's traffic makes in a slice."""
    flows_pcu_h, row = loads.movement_pcu_h[index], wide(loads.first_movement[link])
    stretch = wait_min = 0.0
    while row < len(loads.movements) and loads.movements[row].link == link:
        movement, share = loads.movements[row], flows_pcu_h[row] / loads.flow_pcu_h[index, link]
        if share > 0:
            conflicting_pcu_h = 0.0
            for foe in loads.foes[movement.first_foe : movement.end_foe]:
                conflicting_pcu_h += foe.share * flows_pcu_h[foe.row]
            own_stretch, own_wait_min = service(movement, conflicting_pcu_h * foes_scale)
            stretch += share * own_stretch
            wait_min += share * own_wait_min
        row += 1
    return stretch, wait_min


@hot
def _write_times(
    loads: _Loads, foes_scale: float, flow_scale: float, first_link: int, queue_pcu: Floats, time_min: Floats
) -> None:
    """For as many links as `queue_pcu` has room for. A queue is served as in `expected_times`, by implicit steps."""
    step_h = loads.slice_h / _QUEUE_STEPS
    for index in range(len(time_min)):
        for position in range(len(queue_pcu)):
            link = first_link + position
            flow_pcu_h, queued_pcu = loads.flow_pcu_h[index, link] * flow_scale, queue_pcu[position]
            time_min[index, link] = loads.empty_min[index, link]
            if flow_pcu_h == 0 and queued_pcu < HALF_BUSY_PCU:
                queue_pcu[position] = 0.0
                continue
            capacity_pcu_h, added_min = loads.capacity_pcu_h[link], 0.0
            if flow_pcu_h > 0 and loads.first_movement[link] != NO_RULES:
                stretch, added_min = _mean_service(loads, index, link, foes_scale)
                capacity_pcu_h /= stretch
            for _ in range(_QUEUE_STEPS):
                come_pcu = queued_pcu + flow_pcu_h * step_h
                half_pcu = (come_pcu - capacity_pcu_h * step_h - HALF_BUSY_PCU) / 2
                left_pcu = half_pcu + math.sqrt(half_pcu * half_pcu + HALF_BUSY_PCU * come_pcu)
                added_min += (queued_pcu + left_pcu) * (30 / _QUEUE_STEPS) / capacity_pcu_h
                queued_pcu = left_pcu
            queue_pcu[position], curve = queued_pcu, loads.curves[link]
            added_min += running_delay_min(curve, flow_pcu_h / capacity_pcu_h, True) - curve.lone_min
            time_min[index, link] += added_min
