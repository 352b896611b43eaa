"""Zones that are full. Whoever would enter one, from outside or from an origin, waits off the road in its line.

So do those whom a limit on a zone's entry holds.
"""

import numpy as np

from sim.core.compiled import hot, part, unsigned
from sim.loading import entry_limits, layout
from sim.loading.layout import NOBODY, State
from sim.paths.turns import END

_EMPTY_PCU = 1e-6  # Adding and taking away sizes leaves a rounding error.


@part
def line_of(state: State, zone: int) -> int:
    return len(state.links) - len(state.delays.levels_min) - len(state.zones) + zone


@part
def is_border(state: State, line: int) -> bool:
    return line >= line_of(state, 0) and not layout.is_turn(state, line)


@part
def has_room(state: State, zone_index: int, slot: int) -> bool:
    zone = state.zones[unsigned(zone_index)]
    return zone.pcu + state.slots[unsigned(slot)].pcu <= zone.full_pcu or zone.pcu < _EMPTY_PCU  # type: ignore[no-any-return]


@part
def _is_early(state: State, zone: int, slot: int, at_min: float) -> bool:
    return entry_limits.binds(state, zone, slot) and at_min < state.zones[zone].next_turn_min


@part
def _admit(state: State, zone: int, slot: int, at_min: float) -> None:
    if entry_limits.binds(state, zone, slot):
        entry_limits.take_turn(state, zone, slot, at_min)
        entry_limits.count_admitted(state, zone, slot)


@part
def anyone_waits(state: State) -> bool:
    """Or may have to for a limit on entry."""
    waiting = entry_limits.any_is_set(state)
    for zone in range(len(state.zones)):
        waiting |= state.links[line_of(state, zone)].first != NOBODY
    return waiting


@part
def turns_away(state: State, zone: int, slot: int, at_min: float) -> bool:
    """Whether a vehicle that comes to a zone must wait. If so, it is now in the zone's line."""
    line = line_of(state, zone)
    is_first = state.links[line].first == NOBODY
    is_exempt = state.zones[zone].entry_min_per_pcu > 0 and not entry_limits.binds(state, zone, slot)
    if (is_first or is_exempt) and has_room(state, zone, slot) and not _is_early(state, zone, slot, at_min):
        _admit(state, zone, slot, at_min)
        return False
    if is_first:
        state.zones[zone].waiting_since_min = at_min
    layout.join_line(state, line, slot, at_min, at_min)
    if state.slots[slot].entry_slice != layout.NO_SLICE:
        layout.trace(state, slot, END, at_min)
    state.slots[slot].flags &= ~layout.CLEARED  # A ban may begin meanwhile.
    return True


@part
def holds(state: State, line: int, at_min: float) -> bool:
    """Whether the first in a zone's line must wait on. If so, it sleeps until its turn, or until there is room."""
    slot, zone = state.links[line].first, line - line_of(state, 0)
    link = state.slots[slot].next_link
    if link == END or state.links[link].zone != zone:
        return False
    if not has_room(state, zone, slot):
        layout.retry(state, line, np.inf)
    elif _is_early(state, zone, slot, at_min):
        layout.retry(state, line, state.zones[zone].next_turn_min)
    else:
        return False
    return True


@part
def let_in(state: State, line: int, at_min: float) -> None:
    """Call it just before the first in a zone's line leaves it."""
    zone_index = line - line_of(state, 0)
    zone, record = state.zones[zone_index], state.slots[state.links[line].first]
    if record.next_link != END and state.links[record.next_link].zone == zone_index:
        _admit(state, zone_index, state.links[line].first, at_min)
    wait_min = at_min - zone.waiting_since_min
    zone.waited_min += wait_min
    zone.waiting_since_min = record.behind_exit_min
    if record.entry_slice != layout.NO_SLICE and record.cursor > 0 and state.routes[record.cursor - 1] != END:
        tally = state.border_tallies[record.entry_slice, zone_index]
        tally.waiting_pcu += record.pcu
        tally.waits_pcu_min += record.pcu * wait_min
        state.border_tallies[state.clock[0].slice, zone_index].let_in_pcu += record.pcu


@part
def make_room(state: State, zone: int, at_min: float) -> None:
    """Someone has left this zone."""
    line = line_of(state, zone)
    if state.links[line].first != NOBODY:
        layout.retry(state, line, at_min)


@hot
def wake(state: State, zone: int, at_min: float) -> None:
    """The limit on this zone's entry has changed."""
    make_room(state, zone, at_min)
