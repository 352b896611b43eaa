"""How a link's wait in each slice would answer to one vehicle more or fewer.

Well below capacity it hardly does. Near capacity, one more holds up everyone until the queue has cleared, which may
take hours. So each link has a *backlog*, which it hands on from slice to slice. It is served at the share
`backlog / (backlog + 1/2)` of the capacity, which is about what chance arrivals give, and tends to all of it in a jam.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sim.core.arrays import Floats
from sim.core.compiled import hot, part
from sim.network.conditions import Conditions
from sim.network.network import Network

_HALF_BUSY_PCU = 0.5
_QUEUE_PCU = 2.0  # A smaller backlog is a chance meeting, and says little of the load.
_NOTICED_PCU = 0.01


class Backlogs(NamedTuple):
    """By slice and link, in PCU."""

    entering: NDArray[np.float32]
    at_start: NDArray[np.float32]  # With one more row, for the end of the day.
    slice_pcu: Floats  # By link: what it can let out in a slice.
    pcu_per_switch: float  # What each PCU that changes its route counts for. With more, fewer follow it.


NO_BACKLOGS = Backlogs(np.empty((0, 0), np.float32), np.empty((0, 0), np.float32), np.empty(0), 1.0)


def backlogs_on(network: Network, today: Conditions, damping: float = 1.0) -> Backlogs:
    assert today.queue_min is not None
    entering = np.multiply(today.flow_pcu_h, today.slice_min / 60, dtype=np.float32)
    at_start = np.zeros((len(entering) + 1, network.link_count), np.float32)
    backlogs = Backlogs(entering, at_start, network.capacity_pcu_h * today.slice_min / 60, 1 / damping)
    _fit(backlogs, today.queue_min, today.slice_min)
    return backlogs


@part
def _backlog_after(backlog_pcu: float, entering_pcu: float, capacity_pcu: float) -> float:
    """At the end of a period in which so many enter and can leave. It is served at the share that it ends with."""
    all_pcu = backlog_pcu + entering_pcu
    excess_pcu = all_pcu - capacity_pcu - _HALF_BUSY_PCU
    return (excess_pcu + math.sqrt(excess_pcu * excess_pcu + 4 * _HALF_BUSY_PCU * all_pcu)) / 2


@hot
def _fit(backlogs: Backlogs, queue_min: Floats, slice_min: float) -> None:
    """Traffic that comes in bursts queues longer than its mean flow explains. It counts as the flow that would."""
    entering, at_start, slice_pcu, _ = backlogs
    for row in range(len(entering)):
        for link in range(len(slice_pcu)):
            seen_pcu = queue_min[row, link] / slice_min * slice_pcu[link]
            if seen_pcu > _QUEUE_PCU:
                served_pcu = slice_pcu[link] * seen_pcu / (seen_pcu + _HALF_BUSY_PCU)
                entering[row, link] = max(entering[row, link], served_pcu + 2 * (seen_pcu - at_start[row, link]))
            at_start[row + 1, link] = _backlog_after(at_start[row, link], entering[row, link], slice_pcu[link])


@part
def add_to_backlog(
    backlogs: Backlogs, link: int, at: float, pcu: float, headway_min: float, steps_min: Floats, running_min: Floats
) -> None:
    """Let so many more enter, or fewer. `steps_min`, as in LinkTimes, follows the backlog in mid-slice.

    `at` is the moment, in slices. Its own slice feels it only as far as that is still to come.
    """
    entering, at_start, slice_pcu, pcu_per_switch = backlogs
    pcu *= pcu_per_switch
    row = min(int(at), len(entering) - 1)
    capacity_pcu, share_to_come = slice_pcu[link], max(row + 1 - at, 0.0)
    old_pcu = new_pcu = float(at_start[row, link])
    while row < len(entering):
        old_entering = float(entering[row, link])
        added_pcu = _backlog_after(new_pcu, max(old_entering / 2 + share_to_come * pcu, 0.0), capacity_pcu / 2)
        added_pcu -= _backlog_after(old_pcu, old_entering / 2, capacity_pcu / 2)
        steps_min[row + 1, link] = max(steps_min[row + 1, link] + added_pcu * headway_min, running_min[row, link])
        entering[row, link] = max(old_entering + pcu, 0.0)
        new_pcu = _backlog_after(new_pcu, max(old_entering + pcu, 0.0), capacity_pcu)
        row += 1
        old_pcu, at_start[row, link] = at_start[row, link], new_pcu
        if abs(new_pcu - old_pcu) < _NOTICED_PCU:
            return
        pcu = 0.0
