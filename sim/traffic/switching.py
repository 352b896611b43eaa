"""Who changes route where links have queues: each in turn, earliest first, in proportion to the gain.

One car fewer at the head of a queue helps everyone behind it. If all of those judged by today's times, far too many
would leave. So each switch is written into the times before the next driver looks at them.
"""

from typing import NamedTuple

import numpy as np

from sim.core.arrays import Bools, Floats, Ints
from sim.core.compiled import hot, part, wide
from sim.network.conditions import Conditions, LinkTimes, exit_min, locate
from sim.network.network import Network
from sim.paths.rules import Rules
from sim.paths.timed_trees import route_cost_min
from sim.paths.turns import END
from sim.traffic.backlogs import NO_BACKLOGS, Backlogs, add_to_backlog
from sim.traffic.pools import Choice

_QUEUE_HEADWAYS = 2.0  # A shorter wait than this is a chance meeting, and no queue.
_CHANCE_SHARE = 0.3  # Of a headway: what one more car adds to the mean of a minute where there is no queue.


class Outlook(NamedTuple):
    """Tomorrow's link times as they look so far."""

    times: LinkTimes  # Changed in place.
    running_min: Floats  # By slice and link: the time with no queue.
    steps_per_slice: int
    headway_min: Floats  # By link, for one PCU.
    backlogs: Backlogs  # If there are any, they say how waits change.


class Candidates(NamedTuple):
    """Columns by driver."""

    depart_min: Floats
    pcu: Floats
    least_gain: Floats  # The relative gain for which each would switch today.
    own: Choice
    other: Choice


def outlook_from(network: Network, today: Conditions, met: LinkTimes, backlogs: Backlogs = NO_BACKLOGS) -> Outlook:
    """It starts from the times that were met, made first in, first out once and for all.

    Each chance meeting counts for much, which keeps few drivers from overshooting. Over the many links of a large map
    that would hold everyone back, so there waits follow `backlogs`. `met` must then be the slices' times.
    """
    assert today.queue_min is not None
    steps_min = met.steps_min.copy()
    for step in range(1, len(steps_min)):
        np.maximum(steps_min[step], steps_min[step - 1] - met.slice_min, out=steps_min[step])
    times = met._replace(steps_min=steps_min, earliest_exit_min=np.empty((len(steps_min) - 1, 0)))
    steps_per_slice = round(today.slice_min / met.slice_min)
    return Outlook(times, today.time_min - today.queue_min, steps_per_slice, 60 / network.capacity_pcu_h, backlogs)


@part
def _wait_min(outlook: Outlook, step: int, link: int) -> float:
    return outlook.times.steps_min[step + 1, link] - outlook.running_min[step // outlook.steps_per_slice, link]  # type: ignore[no-any-return]


@part
def _leave_queue(outlook: Outlook, link: int, first_step: int, saved_min: float) -> None:
    """All behind wait a headway less, as long as the queue lasts."""
    for step in range(first_step, len(outlook.times.earliest_exit_min)):
        saved_min = min(saved_min, _wait_min(outlook, step, link))
        if saved_min <= 1e-6:
            return
        outlook.times.steps_min[step + 1, link] -= saved_min


@part
def _join_queue(outlook: Outlook, link: int, first_step: int, added_min: float) -> None:
    for step in range(first_step, len(outlook.times.earliest_exit_min)):
        if _wait_min(outlook, step, link) < _QUEUE_HEADWAYS * outlook.headway_min[link]:
            outlook.times.steps_min[step + 1, link] += _CHANCE_SHARE * added_min
            return
        outlook.times.steps_min[step + 1, link] += added_min


@part
def _move_onto(outlook: Outlook, pool: Ints, at: int, depart_min: float, pcu: float) -> None:
    """Put a vehicle on a route, or with a negative size take it off."""
    times = outlook.times
    now_min = depart_min
    while pool[at] != END:
        link = wide(pool[at])
        in_steps = max(now_min - times.start_min, 0.0) / times.slice_min
        step = min(int(in_steps), len(times.earliest_exit_min) - 1)
        interval, along = locate(times, now_min)
        now_min = exit_min(times, link, now_min, interval, along)
        headway_min = outlook.headway_min[link]
        if len(outlook.backlogs.entering):
            add_to_backlog(outlook.backlogs, link, in_steps, pcu, headway_min, times.steps_min, outlook.running_min)
        elif pcu > 0:
            _join_queue(outlook, link, step, pcu * headway_min)
        else:
            _leave_queue(outlook, link, step, -pcu * headway_min)
        at += 1


@hot
def switch_in_turn(outlook: Outlook, rules: Rules, drivers: Candidates, order: Ints, switches: Bools) -> None:
    """Mark those of the drivers in `order` who take their other route."""
    for driver in order:
        depart_min, pcu = drivers.depart_min[driver], drivers.pcu[driver]
        route, other_route = wide(drivers.own.route[driver]), wide(drivers.other.route[driver])
        cost_min = route_cost_min(outlook.times, rules, drivers.own.pool, route, depart_min)
        other_min = route_cost_min(outlook.times, rules, drivers.other.pool, other_route, depart_min)
        if other_min < cost_min * (1 - drivers.least_gain[driver]):
            switches[driver] = True
            _move_onto(outlook, drivers.own.pool, route, depart_min, -pcu)
            _move_onto(outlook, drivers.other.pool, other_route, depart_min, pcu)
