"""Limits on the flow into a zone. Those who come to it from another link take turns, at even headways.

A trip that begins on the zone's own streets is not held. In `bpr` the others wait in the zone's border line, and in
`queue` at the end of their link, where they block those behind.
"""

from sim.core.compiled import part
from sim.loading.layout import NO_SLICE, State


@part
def any_is_set(state: State) -> bool:
    is_set = False
    for zone in state.zones:
        is_set |= zone.entry_min_per_pcu > 0
    return is_set


@part
def binds(state: State, zone: int, slot: int) -> bool:
    """Whether a vehicle that is about to enter this zone needs a turn."""
    return state.zones[zone].entry_min_per_pcu > 0 and state.slots[slot].entry_slice != NO_SLICE  # type: ignore[no-any-return]


@part
def take_turn(state: State, zone_index: int, slot: int, at_min: float) -> float:
    """Give a vehicle the next free turn, and return its time."""
    zone = state.zones[zone_index]
    turn_min: float = max(zone.next_turn_min, at_min)
    zone.next_turn_min = turn_min + state.slots[slot].pcu * zone.entry_min_per_pcu
    return turn_min


@part
def count_admitted(state: State, zone: int, slot: int) -> None:
    state.zones[zone].admitted_pcu += state.slots[slot].pcu
