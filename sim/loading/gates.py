"""Gates: a link lets vehicles out no faster than its capacity of the moment. The rest wait, first in, first out.

With `traffic.queues`, every link of the bpr model has one. Otherwise a link has one only while it has lost capacity,
and until that queue has cleared.

Below capacity, a queue comes of arrivals that chance to bunch. Played out at a stop line, whose headways are long, that
would change with every second by which someone comes sooner, and no choice of routes would come to rest. So there a
vehicle is given the mean of this *random wait*. The gate saves up as much idle time, its *slack*, as that wait is at
capacity. So a standing queue takes as long as it would with neither, or up to the slack less if it sets in abruptly.
"""

import numpy as np

from sim.core.compiled import hot, inline, part, unsigned
from sim.loading import layout, stop_lines
from sim.loading.layout import NOBODY, State

# Junctions upstream make arrivals more even than chance. With this, a grid's mean wait is as if played out.
_BUNCHING = 0.6
_MOST_SLACK_MIN = 5.0  # Where headways are very long, a peak is over before chance has made a longer queue.


@part
def _slack_min(state: State, line: int) -> float:
    headways = state.clock[0].slack_headways * state.links[unsigned(line)].controlled
    return min(60 * stop_lines.saturation(state, line, headways), _MOST_SLACK_MIN)


@part
def random_wait_min(state: State, line: int, inflow_pcu_h: float, h_per_pcu: float) -> float:
    """Pollaczek and Khinchine's, bent so that it ends at the slack. `h_per_pcu` is as for `let_through`."""
    slack_min = _slack_min(state, line)
    if slack_min == 0:
        return 0.0
    h_per_pcu /= float(state.gates[unsigned(line)].share)
    load = min(inflow_pcu_h * h_per_pcu, 1.0)
    residual_min = _BUNCHING * 30 * h_per_pcu * load  # Of the headway that is running when a vehicle comes.
    return residual_min * slack_min / ((1 - load) * slack_min + residual_min)


@part
def _opens_in_min(state: State, line: int, at_min: float) -> float:
    """Negative while the gate has slack in hand."""
    return max(state.gates[unsigned(line)].opens_min - at_min, -_slack_min(state, line))


@part
def set_capacity(state: State, line: int, own_pcu_h: float, factor: float, until_min: float, at_min: float) -> None:
    """A gain widens the link itself, and a loss acts only through its gate. The running headway is scaled to fit."""
    link, gate = state.links[line], state.gates[line]
    h_per_pcu = 1 / (own_pcu_h * max(factor, 1.0))
    share = min(factor, 1.0)
    old_h_per_pcu = link.h_per_pcu
    link.h_per_pcu = h_per_pcu
    if not link.gated:
        if share == 1:
            return
        link.gated = True
        gate.share = 1.0
        gate.opens_min = at_min
        gate.ready_min = np.inf
    headway_min = _opens_in_min(state, line, at_min)
    if headway_min > 0:
        headway_min *= gate.share / share * (h_per_pcu / old_h_per_pcu)
    # The loss holds from its first moment, or one car would slip through a road that is all but shut.
    headway_min += max(1 / share - 1 / gate.share, 0.0) * 60 * h_per_pcu
    gate.opens_min = at_min + headway_min
    gate.share = share
    gate.until_min = until_min
    if link.first != NOBODY and gate.ready_min <= at_min:
        layout.retry(state, line, max(gate.opens_min, at_min))


@part
def holds(state: State, line: int, at_min: float) -> bool:
    """Whether the first vehicle on a gated link must wait. If so, its next try is on the agenda."""
    gate = state.gates[unsigned(line)]
    gate.ready_min = min(gate.ready_min, at_min)
    if at_min < gate.opens_min:
        layout.retry(state, line, gate.opens_min)
        return True
    return False


@part
def let_through(state: State, line: int, at_min: float, h_per_pcu: float) -> float:
    """Call it just before the first vehicle leaves, with the headway if nothing were lost. Returns its wait."""
    link, gate = state.links[unsigned(line)], state.gates[unsigned(line)]
    record = state.slots[unsigned(link.first)]
    wait_min = at_min - gate.ready_min
    gate.opens_min = at_min + min(_opens_in_min(state, line, at_min), 0.0) + record.pcu * 60 * h_per_pcu / gate.share
    gate.ready_min = np.inf if record.behind == NOBODY else record.behind_exit_min
    link.gated = gate.share < 1 or wait_min > 0
    return wait_min  # type: ignore[no-any-return]


@part
def count_queue(state: State, line: int, at_min: float) -> None:
    """Tell the zone how much of a gated link's traffic has come to its end, taking arrivals there to be even."""
    link, gate = state.links[unsigned(line)], state.gates[unsigned(line)]
    queued_pcu = 0.0
    if gate.ready_min < at_min:
        queued_pcu = link.pcu * (at_min - gate.ready_min) / (max(link.last_exit_min, at_min) - gate.ready_min)
    state.zones[link.zone].queued_pcu -= gate.queued_pcu
    gate.queued_pcu = queued_pcu + (link.pcu - queued_pcu) * gate.random_share
    state.zones[link.zone].queued_pcu += gate.queued_pcu


@inline
def clearing_min(state: State, line: int, at_min: float, h_per_pcu: float) -> float:
    """How long those on a gated link will take to leave it, if the loss lasts as long as is known."""
    gate = state.gates[line]
    unhindered_min: float = state.links[line].pcu * 60 * h_per_pcu + _opens_in_min(state, line, at_min) * gate.share
    unhindered_min = max(unhindered_min, 0.0)
    hindered_min: float = min(unhindered_min / gate.share, max(gate.until_min - at_min, 0.0))
    return unhindered_min + hindered_min * (1 - gate.share)  # type: ignore[no-any-return]


@hot
def count_unfinished_waits(state: State, at_min: float) -> None:
    """At the end of the day, add the waits of those who are still in a gate's queue."""
    for line in range(len(state.gates)):
        slot = state.links[line].first if state.links[line].gated else NOBODY
        ready_min = state.gates[line].ready_min
        while slot != NOBODY and ready_min < at_min:
            record = state.slots[slot]
            layout.count_wait(state, line, slot, at_min - ready_min)
            ready_min = record.behind_exit_min
            slot = record.behind
