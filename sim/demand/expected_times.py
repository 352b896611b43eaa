"""Expected link times: those of the last day, corrected for each trip that is added to a route or taken off one.

A trip changes a link's running time along its BPR curve and its signal's, and the wait at its end as in a queue that is
served at the share `L / (L + 1/2)` of the capacity when `L` PCU stand in it. That share gives the Pollaczek-Khinchine
mean wait below capacity, and one headway for everyone behind in a jam. A turn that is kept to some lanes also changes
their own wait.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sim.core.arrays import Floats, Ints, Records
from sim.core.compiled import part, routine, wide
from sim.network.conditions import Conditions, LinkTimes, exit_min, lane_wait_min, locate
from sim.network.network import Network
from sim.paths.lane_groups import ANY_GROUP
from sim.paths.turns import END, NO_DELAY, TurnDelays, delay_level_at, lane_choice_at

_CURVE = np.dtype([(name, "f8") for name in ("free_time_min", "bpr_min", "beta", "lone_min", "green_share")])
HALF_BUSY_PCU = 0.5  # The queue at which a link is served at half its capacity.
_STANDING_PCU = 2.5  # A longer queue is no chance meeting, so the link is letting out all that it can.
_LOADS = (0.1, 0.99)  # Flow over capacity is held between these where it divides.
_NEGLIGIBLE_PCU = 0.02


class Physics(NamedTuple):
    """What delays a vehicle on a link in one traffic model."""

    has_bpr_curves: bool
    has_queues: bool  # Otherwise only links that have lost capacity do.


class Queues(NamedTuple):
    """Tables with a column for each link, or for each choice of lane groups."""

    steps_min: Floats  # Of the link times.
    wait_min: NDArray[np.float32]  # By step: the part of the time that is spent in a queue. No rows if there is none.
    flow_pcu_h: NDArray[np.float32]  # By slice, as is the next.
    capacity_pcu_h: NDArray[np.float32]  # One row if it holds all day.


class ExpectedTimes(NamedTuple):
    """Its tables are changed in place. A step is a slice, or a whole part of one."""

    times: LinkTimes
    links: Queues
    lanes: Queues
    steps_per_slice: int
    curves: Records  # By link.
    has_queues: bool
    steer_min: Floats = np.empty((0, 0))  # For drivers who count the delay that they cause: their rules' own table.


def expected_from(network: Network, physics: Physics, day: Conditions, experienced: LinkTimes) -> ExpectedTimes:
    """Times that start as those `experienced` on a day."""
    steps_min = experienced.steps_min.copy()
    steps, steps_per_slice = len(steps_min) - 1, round(day.slice_min / experienced.slice_min)
    wait_min = np.zeros((steps if physics.has_queues or day.queue_min is not None else 0, network.link_count), "f4")
    for step in range(steps):  # Row by row, since a city's tables are large.
        row, index = steps_min[step + 1], step // steps_per_slice
        np.maximum(row, steps_min[step] - experienced.slice_min, out=row)  # First in, first out.
        if day.queue_min is not None:
            wait_min[step] = np.maximum(row - day.time_min[index] + day.queue_min[index], 0.0)
    lane_waits_min = experienced.lane_waits_min.copy()
    times = experienced._replace(
        steps_min=steps_min, earliest_exit_min=np.empty((steps, 0)), lane_waits_min=lane_waits_min
    )
    capacity_pcu_h = _singles(network.capacity_pcu_h[None, :] if day.capacity_pcu_h is None else day.capacity_pcu_h)
    by_choice = (np.empty((0, 0)),) * 2
    if day.lanes is not None:
        by_choice = day.lanes.flow_pcu_h, day.lanes.capacity_pcu_h
    links = Queues(steps_min, wait_min, _singles(day.flow_pcu_h), capacity_pcu_h)
    lanes = Queues(lane_waits_min, *map(_singles, (lane_waits_min[1:], *by_choice)))
    return ExpectedTimes(times, links, lanes, steps_per_slice, link_curves(network, physics), physics.has_queues)


def link_curves(network: Network, physics: Physics) -> Records:
    """What `running_delay_min` needs of each link."""
    bpr_min = network.free_time_min * network.alpha * physics.has_bpr_curves
    return np.asarray(np.rec.fromarrays([network.free_time_min, bpr_min, network.beta, *network.controls], _CURVE))


def _singles(table: Floats) -> NDArray[np.float32]:
    """A copy."""
    return table.astype(np.float32, order="C")


@part
def _capacity_pcu_h(queues: Queues, slice_index: int, column: int) -> float:
    return np.float64(queues.capacity_pcu_h[min(slice_index, len(queues.capacity_pcu_h) - 1), column])


@part
def running_delay_min(curve: Any, load: float, has_queues: bool) -> float:
    if has_queues:
        load = min(load, 1.0)
    power = (load * load) * (load * load) if curve.beta == 4 else load**curve.beta
    return curve.bpr_min * power + curve.lone_min / (1 - curve.green_share * min(load, 1.0))  # type: ignore[no-any-return]


@part
def _add_time(steps_min: Floats, step: int, link: int, added_min: float) -> None:
    steps_min[step + 1, link] = max(steps_min[step + 1, link] + added_min, 0.0)
    if step == 0:  # The row before the first repeats it.
        steps_min[0, link] = steps_min[1, link]


@part
def _count(expected: ExpectedTimes, queues: Queues, column: int, step: int, pcu: float) -> tuple[float, float]:
    """Add to the flow of a step's slice. Returns that flow before and after."""
    old_pcu_h = np.float64(queues.flow_pcu_h[step // expected.steps_per_slice, column])
    new_pcu_h = max(old_pcu_h + pcu * 60 / (expected.times.slice_min * expected.steps_per_slice), 0.0)
    queues.flow_pcu_h[step // expected.steps_per_slice, column] = new_pcu_h
    return old_pcu_h, new_pcu_h


@part
def _add_to_flow(expected: ExpectedTimes, link: int, step: int, pcu: float) -> None:
    """The change in the running time of a whole slice is put on the trip's own step."""
    curve, per_slice = expected.curves[link], expected.steps_per_slice
    old_pcu_h, new_pcu_h = _count(expected, expected.links, link, step, pcu)
    capacity_pcu_h = _capacity_pcu_h(expected.links, step // per_slice, link)
    old_min = running_delay_min(curve, old_pcu_h / capacity_pcu_h, expected.has_queues)
    added_min = running_delay_min(curve, new_pcu_h / capacity_pcu_h, expected.has_queues) - old_min
    if added_min < 0:  # While traffic sets in, the delay lags behind the curve, and there is less of it to save.
        added_min *= min(max(expected.times.steps_min[step + 1, link] - curve.free_time_min, 0.0) / old_min, 1.0)
    _add_time(expected.times.steps_min, step, link, added_min * per_slice)
    if step < len(expected.steer_min):  # On the BPR curve, one delays the others by beta times one's own delay.
        steer_min = expected.steer_min[step, link] + curve.beta * added_min * per_slice
        expected.steer_min[step, link] = max(steer_min, 0.0)


@part
def _add_to_queue(
    expected: ExpectedTimes, queues: Queues, column: int, step: int, past_share: float, pcu: float
) -> None:
    """Lengthen a queue from a moment that has `past_share` of its step behind it, until that has worn off."""
    while step < len(queues.wait_min) and abs(pcu) > _NEGLIGIBLE_PCU:
        wait_min = float(queues.wait_min[step, column])
        capacity_pcu_h = _capacity_pcu_h(queues, step // expected.steps_per_slice, column)
        load = queues.flow_pcu_h[step // expected.steps_per_slice, column] / capacity_pcu_h
        headway_min = 60 / capacity_pcu_h
        queue_pcu = wait_min / headway_min
        if queue_pcu > _STANDING_PCU:  # If it carries less than its capacity, it is narrowed or blocked from ahead.
            headway_min /= min(max(load, _LOADS[0]), 1.0)
        if expected.has_queues:  # Traffic that arrives evenly may fill a link and yet not wait.
            load = min(load, _LOADS[1])
            queue_pcu = max(queue_pcu, HALF_BUSY_PCU * load / (1 - load))
        served_pcu = expected.times.slice_min / headway_min * HALF_BUSY_PCU / (queue_pcu + HALF_BUSY_PCU) ** 2
        lasting_share = 1 / (1 + served_pcu)
        pcu *= lasting_share
        added_min = max(pcu * headway_min * (1 - past_share * lasting_share), -wait_min)
        queues.wait_min[step, column] += added_min
        _add_time(queues.steps_min, step, column, added_min)
        step += 1
        past_share = 0.0


@routine
def add_trip(expected: ExpectedTimes, turns: TurnDelays, pool: Ints, at: int, depart_min: float, pcu: float) -> None:
    """Put a trip on the route at `pool[at]`, or with a negative `pcu` take it off."""
    times = expected.times
    now_min, interval = depart_min, wide(0)
    while pool[at] != END:
        link = wide(pool[at])
        level = delay_level_at(turns, pool, at)
        if level != NO_DELAY:
            now_min += turns.levels_min[level]
        in_steps = max(now_min - times.start_min, 0.0) / times.slice_min
        step = int(min(in_steps, len(times.earliest_exit_min) - 1))
        interval, along = locate(times, now_min, interval)
        now_min = exit_min(times, link, now_min, interval, along)
        _add_to_flow(expected, link, step, pcu)
        past_share = min(in_steps - step, 1.0)
        _add_to_queue(expected, expected.links, link, step, past_share, pcu)
        at += 1
        choice = lane_choice_at(turns, pool, at) if expected.lanes.flow_pcu_h.size and pool[at] != END else ANY_GROUP
        if choice != ANY_GROUP:
            interval, along = locate(times, now_min, interval)
            now_min += lane_wait_min(times, choice, interval, along)
            _count(expected, expected.lanes, choice, step, pcu)
            _add_to_queue(expected, expected.lanes, choice, step, past_share, pcu)
