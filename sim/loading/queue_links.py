"""The event loop for links with a running time, an outflow capacity and storage.

hole    space freed at a link's exit. It reaches the entrance at the wave speed.
waiter  a line whose first vehicle needs a full link. Waiters take turns, but a roundabout has priority.
ticket  the turn that a line's first vehicle has been given to enter a zone whose entry is limited.
"""

from typing import NamedTuple

import numpy as np

from sim.core.arrays import Floats, Records
from sim.core.compiled import hot, part, routine, wide
from sim.core.machine import prefetch
from sim.loading import entry_limits, gates, holes, layout, steps, stop_lines
from sim.loading.holes import Holes
from sim.loading.layout import NOBODY, Departures, State
from sim.paths.movements import NO_RULES
from sim.paths.turns import END

QUEUE = np.dtype(
    [
        ("storage_pcu", "f8"),
        ("holes_pcu", "f8"),
        ("wave_min", "f8"),
        ("blocked_since_min", "f8"),
        ("first_forced_min", "f8"),
        ("first_hole", "i4"),
        ("last_hole", "i4"),
        ("first_waiter", "i4"),
        ("next_waiter", "i4"),
        ("waits_for", "i4"),
        ("forced", "i4"),
    ],
    align=True,
)
TICKET = np.dtype([("zone", "i8"), ("turn_min", "f8")], align=True)  # Its zone is NOBODY where there is none.
TALLY = np.dtype([("vehicles", "f8"), ("time_sum_min", "f8"), ("last_exit_min", "f8")], align=True)


class Queues(NamedTuple):
    lines: Records  # Real links, then a driveway for each.
    holes: Holes
    stuck_min: float
    per_memory_min: float  # One over the time constant of the recent inflow, which sets a signal's delay.
    entered_min: Floats  # By slot. A wait in the driveway counts towards the first link.
    start_min: float
    slice_min: float
    tallies: Records  # By slice of entry, and link.
    tickets: Records  # By link, as are the next two.
    usual_pcu_h: Floats
    planned_pcu_h: Floats  # With the changes that are in force.


@part
def _wake_first_waiter(state: State, queues: Queues, line: int, at_min: float) -> None:
    waiter = queues.lines[line].first_waiter
    if waiter != NOBODY and at_min < state.links[waiter].first_exit_min:
        layout.retry(state, waiter, at_min)


@part
def _has_room(state: State, queues: Queues, line: int, at_min: float) -> bool:
    queue = queues.lines[line]
    while queue.first_hole != NOBODY and queues.holes.records[queue.first_hole].arrive_min <= at_min:
        queue.holes_pcu -= queues.holes.records[queue.first_hole].pcu
        queue.first_hole = holes.drop(queues.holes, queue.first_hole)
    link = state.links[line]
    return link.first == NOBODY or link.pcu + queue.holes_pcu < queue.storage_pcu  # type: ignore[no-any-return]


@part
def _add_hole(state: State, queues: Queues, line: int, pcu: float, at_min: float) -> None:
    queue = queues.lines[line]
    arrive_min = at_min + queue.wave_min
    if queue.first_hole == NOBODY:
        queue.first_hole = queue.last_hole = holes.append(queues.holes, NOBODY, pcu, arrive_min)
    else:
        queue.last_hole = holes.append(queues.holes, queue.last_hole, pcu, arrive_min)
    queue.holes_pcu += pcu
    _wake_first_waiter(state, queues, line, at_min if state.links[line].first == NOBODY else arrive_min)


@part
def _start_waiting(queues: Queues, line: int, wanted: int, at_min: float, goes_first: bool) -> None:
    queue = queues.lines[line]
    queue.waits_for, queue.next_waiter, queue.blocked_since_min = wanted, NOBODY, at_min
    last = queues.lines[wanted].first_waiter
    if last == NOBODY or goes_first:
        queues.lines[wanted].first_waiter, queue.next_waiter = line, last
        return
    while queues.lines[last].next_waiter != NOBODY:
        last = queues.lines[last].next_waiter
    queues.lines[last].next_waiter = line


@part
def _stop_waiting(state: State, queues: Queues, line: int, at_min: float) -> None:
    queue = queues.lines[line]
    ahead = queues.lines[queue.waits_for].first_waiter
    if ahead == line:
        queues.lines[queue.waits_for].first_waiter = queue.next_waiter
        _wake_first_waiter(state, queues, queue.waits_for, at_min)
    else:
        while queues.lines[ahead].next_waiter != line:
            ahead = queues.lines[ahead].next_waiter
        queues.lines[ahead].next_waiter = queue.next_waiter
    queue.waits_for = NOBODY


@part
def _wanted_line(state: State, queues: Queues, line: int, slot: int, row: int) -> int:
    """For a line's first vehicle, which will make the movement `row`. While it waits, it keeps to its choice."""
    if row != NO_RULES and not layout.is_turn(state, line):
        awaited = wide(queues.lines[line].waits_for)
        if awaited != NOBODY and stop_lines.may_use(state, row, awaited):
            return awaited
    return stop_lines.chosen_line(state, slot, row)


@part
def _may_pass(state: State, queues: Queues, line: int, wanted: int, at_min: float) -> bool:
    """Whether a line's first vehicle moves now. If not, its next try is on the agenda."""
    queue = queues.lines[line]
    if queue.waits_for != NOBODY and queue.waits_for != wanted:  # It has changed its route.
        _stop_waiting(state, queues, line, at_min)
    if wanted == END:
        return True
    ahead = queues.lines[wanted]
    its_turn = ahead.first_waiter == NOBODY or ahead.first_waiter == line
    if not its_turn and queue.waits_for == NOBODY:  # Traffic in a roundabout comes first, or it would lock.
        its_turn = stop_lines.enters_ring(state, ahead.first_waiter) and not stop_lines.enters_ring(state, line)
    if not (_has_room(state, queues, wanted, at_min) and its_turn):
        if queue.waits_for == NOBODY:
            _start_waiting(queues, line, wanted, at_min, its_turn)
        # It is no gridlock to wait for a slow link that does move, in a driveway, or to enter a roundabout.
        share = state.gates[wanted].share if state.links[wanted].gated else 1.0
        headway_min = 60 * stop_lines.saturation(state, wanted, 1.0) / share
        patience_min = queues.stuck_min + ahead.wave_min + 3 * headway_min
        may_force = line < queues.tallies.shape[1] and not stop_lines.enters_ring(state, line)
        retry_min = queue.blocked_since_min + patience_min if may_force else np.inf
        if at_min < retry_min:
            if its_turn and ahead.first_hole != NOBODY:
                retry_min = min(retry_min, queues.holes.records[ahead.first_hole].arrive_min)
            layout.retry(state, line, retry_min)
            return False
        queue.first_forced_min = min(queue.first_forced_min, at_min)
        queue.forced += 1
    if queue.waits_for != NOBODY:
        _stop_waiting(state, queues, line, at_min)
    return True


@part
def _zone_that_limits(state: State, queues: Queues, line: int) -> int:
    """The zone for which a line's first vehicle needs a turn, or NOBODY."""
    slot = state.links[line].first
    wanted = state.slots[slot].next_link
    if line >= len(queues.tickets) or wanted == END:
        return NOBODY
    zone = wide(state.links[wanted].zone)
    return zone if zone != state.links[line].zone and entry_limits.binds(state, zone, slot) else NOBODY


@routine
def _awaits_turn(state: State, queues: Queues, line: int, at_min: float) -> bool:
    """Whether a limit on entry holds a line's first vehicle. If so, its next try is on the agenda."""
    zone = _zone_that_limits(state, queues, line)
    if zone == NOBODY:
        return False
    ticket = queues.tickets[line]
    if ticket.zone != zone:
        ticket.zone = zone
        ticket.turn_min = entry_limits.take_turn(state, zone, state.links[line].first, at_min)
    if at_min >= ticket.turn_min:
        return False
    if queues.lines[line].waits_for != NOBODY:
        _stop_waiting(state, queues, line, at_min)
    layout.retry(state, line, ticket.turn_min)
    return True


@routine
def _use_ticket(state: State, queues: Queues, line: int) -> None:
    """Call it just before a line's first vehicle leaves."""
    zone = _zone_that_limits(state, queues, line)
    if zone != NOBODY:
        entry_limits.count_admitted(state, zone, state.links[line].first)
    if line < len(queues.tickets):
        queues.tickets[line].zone = NOBODY


@part
def _slice_entered(queues: Queues, slot: int) -> int:
    return min(int((queues.entered_min[slot] - queues.start_min) / queues.slice_min), len(queues.tallies) - 1)


@part
def _tally(state: State, queues: Queues, line: int, slot: int, at_min: float) -> None:
    tally = queues.tallies[_slice_entered(queues, slot), line]
    tally.vehicles += 1
    tally.time_sum_min += at_min - queues.entered_min[slot]
    tally.last_exit_min = at_min
    steps.tally_time(state.steps, line, queues.entered_min[slot], at_min - queues.entered_min[slot])


@part
def _leave(state: State, queues: Queues, line: int, slot: int, at_min: float) -> None:
    link, pcu = state.links[line], state.slots[slot].pcu
    h_per_pcu = link.h_per_pcu * stop_lines.cross(state, line, at_min)
    if link.gated:
        gates.let_through(state, line, at_min, h_per_pcu)
    link.last_exit_min = at_min + pcu * 60 * h_per_pcu  # Here: when the next vehicle may follow.
    layout.leave_line(state, line, at_min, link.last_exit_min)
    if line < queues.tallies.shape[1]:
        _tally(state, queues, line, slot, at_min)
        queues.entered_min[slot] = at_min
        _add_hole(state, queues, line, pcu, at_min)


@part
def _wait_in_driveway(state: State, queues: Queues, slot: int, at_min: float) -> None:
    queues.entered_min[slot] = at_min
    layout.join_line(state, queues.tallies.shape[1] + state.slots[slot].next_link, slot, at_min, at_min)


@part
def _meet_control(state: State, queues: Queues, line: int, row: int, pcu: float, at_min: float) -> float:
    """Count a vehicle into a link's recent inflow, and return its wait at the signal or give-way line."""
    link = state.links[line]
    inflow_pcu_h = layout.recent_inflow_pcu_h(state, line, at_min, queues.per_memory_min)
    link.inflow_pcu_h = inflow_pcu_h + pcu * 60 * queues.per_memory_min
    link.inflow_at_min = at_min
    share = state.gates[line].share if link.gated else 1.0
    load = stop_lines.saturation(state, line, inflow_pcu_h / share)
    return stop_lines.approach(state, line, row, pcu, inflow_pcu_h / (60 * queues.per_memory_min), load, at_min)


@part
def _look_ahead(state: State, queues: Queues) -> None:
    if stop_lines.fits_cache(state):
        return
    layout.look_ahead(state)
    line, slot = layout.coming(state, layout.SLOT_AHEAD)
    prefetch(queues.lines, line)
    prefetch(queues.entered_min, slot)
    prefetch(queues.lines, state.slots[layout.coming(state, layout.NEXT_LINK_AHEAD)[1]].next_link)
    if len(state.movements) > 0:
        stop_lines.look_ahead(state)
    line, slot = layout.coming(state, layout.TAIL_AHEAD)
    next_link = state.slots[slot].next_link
    if line < len(queues.lines):
        prefetch(queues.holes.records, queues.lines[line].last_hole + 1)
        prefetch(queues.holes.records, queues.lines[next_link].first_hole + 1)
        prefetch(queues.tallies, _slice_entered(queues, slot) * queues.tallies.shape[1] + line)


@hot
def start_trip(state: State, queues: Queues, vehicle: int, route: int, pcu: float, flags: int, at_min: float) -> int:
    slot = layout.board(state, vehicle, route, pcu, flags)
    _wait_in_driveway(state, queues, slot, at_min)
    return slot


@hot
def advance(state: State, queues: Queues, departures: Departures, until_min: float) -> int:
    """Run the events before `until_min`, up to the first that Python must see, or until the holes run short."""
    departure_min = layout.next_departure_min(state, departures)
    has_limits = entry_limits.any_is_set(state)
    while holes.have_room(queues.holes):
        line, at_min = layout.next_line(state, min(departure_min, until_min))
        _look_ahead(state, queues)
        if min(at_min, departure_min) >= until_min:
            return layout.TIME_UP
        if departure_min < at_min:
            _wait_in_driveway(state, queues, layout.board_next_driver(state, departures), departure_min)
            departure_min = layout.next_departure_min(state, departures)
            continue
        slot = state.links[line].first
        record = state.slots[slot]
        if state.links[line].gated and gates.holds(state, line, at_min):
            if queues.lines[line].waits_for != NOBODY:  # It cannot use its turn.
                _stop_waiting(state, queues, line, at_min)
            continue
        if layout.must_ask(state, slot):
            return layout.hand_back(state, layout.AT_NODE, slot, at_min)
        is_held = has_limits and _awaits_turn(state, queues, line, at_min)
        row = NO_RULES if record.next_link == END else stop_lines.next_movement(state, slot)
        wanted = _wanted_line(state, queues, line, slot, row)
        # One who ends a turn was given room on beginning it.
        if is_held or not (layout.is_turn(state, line) or _may_pass(state, queues, line, wanted, at_min)):
            if record.flags >= 1 << layout.FIRST_CLASS_BIT:  # A ban may begin while it waits.
                record.flags &= ~layout.CLEARED
            continue
        if has_limits:
            _use_ticket(state, queues, line)
        _leave(state, queues, line, slot, at_min)
        turn_min = layout.begin_turn(state, line, slot, at_min)
        if turn_min:
            queues.entered_min[slot] += turn_min  # It is no part of any link's time.
        elif wanted != END:
            link = state.links[wanted]
            time_min = link.free_time_min
            if link.controlled:
                time_min += _meet_control(state, queues, wanted, row, record.pcu, at_min)
            ready_min = at_min + time_min * link.time_factor
            layout.join_line(state, wanted, slot, at_min, max(ready_min, link.last_exit_min))
            layout.count_next_link(state, slot, wanted, at_min)
        elif layout.arrive(state, slot, at_min):
            return layout.hand_back(state, layout.ARRIVED, slot, at_min)
    return layout.OUT_OF_ROOM


@hot
def set_capacity(state: State, queues: Queues, line: int, factor: float, until_min: float, at_min: float) -> None:
    """For each of a link's lane groups. Those who wait for one start counting anew towards being forced on."""
    # A planned change goes through the gate too, which is what keeps a headway from outliving it.
    factor *= queues.planned_pcu_h[line] / queues.usual_pcu_h[line]
    while line != NOBODY:
        gates.set_capacity(state, line, queues.usual_pcu_h[line], factor, until_min, at_min)
        waiter = queues.lines[line].first_waiter
        while waiter != NOBODY:
            queues.lines[waiter].blocked_since_min = at_min
            layout.retry(state, waiter, at_min)
            waiter = queues.lines[waiter].next_waiter
        line = stop_lines.next_group(state, line)


@hot
def move_turns(state: State, queues: Queues, zone: int, stretch: float, at_min: float) -> None:
    """When the limit on a zone's entry changes, scale the waits that are left by `stretch`. 0 lifts the limit."""
    for line, ticket in enumerate(queues.tickets):
        if ticket.zone == zone:
            if ticket.turn_min > at_min:
                ticket.turn_min = at_min + (ticket.turn_min - at_min) * stretch
                layout.retry(state, line, ticket.turn_min)
            if stretch == 0:
                ticket.zone = NOBODY


@hot
def tally_unfinished(state: State, queues: Queues, at_min: float) -> None:
    """Count those still on the road as if their queue cleared from now on, so that a gridlocked link looks slow."""
    link_count = queues.tallies.shape[1]
    for line in range(len(queues.lines)):
        slot, link, leave_min = state.links[line].first, state.links[line % link_count], at_min
        while slot != NOBODY:
            leave_min = max(leave_min, queues.entered_min[slot] + link.free_time_min)
            _tally(state, queues, line % link_count, slot, leave_min)
            leave_min += state.slots[slot].pcu * 60 * stop_lines.saturation(state, line % link_count, 1.0)
            slot = state.slots[slot].behind
