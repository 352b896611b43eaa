"""Where a driver takes breaks, and when a tour with breaks leaves.

A break can be taken in two *slots* at each stop: slot 2p is on arrival at position p, and slot 2p + 1 after its
service. A *label* is the best way found to drive the tour so far whose latest break was in a given slot. A label is
dropped once one with a later break is no later and no dearer, so that only a few are ever alive.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from sim.core.arrays import Ints, Records
from sim.core.compiled import hot, part, routine
from sim.tours.departure import SAME, best_departure, guess_departure, is_better
from sim.tours.driving import drive_to, stop_at
from sim.tours.packed import PackedTruck, Roads, pack_stops_as_they_are
from sim.tours.stops import BREAK, Stop
from sim.tours.visit import Visit, set_out

_LABEL = np.dtype(
    [(name, np.int64) for name in ("place", "set_up_at", "parent")]
    + [(name, np.float64) for name in ("leave_min", "rested_min", "distance_km", "cost", "breach", "used_kwh")],
    align=True,
)

_NO_BREAK = 0
"""The label of the way with no break yet. No break is taken in slot 0, before the truck has loaded."""


class BreakRoom(NamedTuple):
    """Working space. The break in slot s is row `first_row + s` of the stops."""

    first_row: int
    labels: Records
    alive: Ints
    trial: Ints
    chosen: Ints  # The rows of the scheduled tour, breaks included.


def with_room_for_breaks(stops: Records, longest: int) -> tuple[Records, BreakRoom]:
    """The stops with rows added for the breaks of a tour with up to `longest` stops between its first and last."""
    slots = 2 * longest + 2
    breaks = np.repeat(pack_stops_as_they_are([Stop(BREAK, 0)]), slots)
    alive, trial, chosen = np.zeros((3, slots + longest), np.int64)
    return np.concatenate([stops, breaks], dtype=stops.dtype), BreakRoom(
        len(stops), np.zeros(slots, _LABEL), alive, trial, chosen
    )


@hot
def schedule(
    roads: Roads, stops: Records, truck: PackedTruck, rows: Ints, room: BreakRoom, hint_min: float, thorough: bool
) -> tuple[float, float, float, int]:
    """Choose a tour's breaks and departure. Returns departure, cost, breach, and the number of rows in `room.chosen`.

    Breaks are placed for a given departure, and then the departure is chosen for those breaks. A flexible truck tries
    that from the hint and, if `thorough`, from a few other times and with the best departure rather than a guess.
    """
    count = _copy(rows, room.chosen)
    depart_min, cost, breach = _timed(roads, stops, truck, rows, hint_min, thorough)
    if truck.break_after_min == math.inf or cost == math.inf or (breach == 0 and not thorough):
        return depart_min, cost, breach, count
    starts_min = (hint_min, depart_min, depart_min - truck.break_min, depart_min + truck.break_min, -math.inf)
    for attempt in range((len(starts_min) if thorough else 2) if truck.flexible else 1):
        from_min = max(starts_min[attempt], truck.shift_start_min) if truck.flexible else truck.shift_start_min
        trial = room.trial[: _place_breaks(roads, stops, truck, rows, room, from_min)]
        trial_min, trial_cost, trial_breach = _timed(roads, stops, truck, trial, from_min, thorough)
        if is_better(trial_breach, trial_cost, breach, cost):
            depart_min = trial_min
            cost = trial_cost
            breach = trial_breach
            count = _copy(trial, room.chosen)
    return depart_min, cost, breach, count


@routine
def _timed(
    roads: Roads, stops: Records, truck: PackedTruck, rows: Ints, hint_min: float, thorough: bool
) -> tuple[float, float, float]:
    if thorough or not truck.flexible:
        return best_departure(roads, stops, truck, rows)
    return guess_departure(roads, stops, truck, rows, max(hint_min, truck.shift_start_min))


@part
def _copy(source: Ints, target: Ints) -> int:
    for position in range(len(source)):
        target[position] = source[position]
    return len(source)


@part
def _place_breaks(
    roads: Roads, stops: Records, truck: PackedTruck, rows: Ints, room: BreakRoom, depart_min: float
) -> int:
    """Write the tour's rows with its best breaks into `room.trial`, and return their number."""
    _write(room.labels[_NO_BREAK], set_out(truck, depart_min))
    room.alive[0] = _NO_BREAK
    alive = 1
    end = len(rows) + 1
    for slot in range(2 * end + 1):
        stop = stop_at(stops, truck, rows, slot // 2)
        if 0 < slot < 2 * end:
            pause = stops[room.first_row + slot]
            pause.place = stop.place
            pause.laden = stop.laden
            pause.service_min = truck.break_min
            _take_break(roads, truck, pause, room, alive, slot, depart_min)
            room.alive[alive] = slot
            alive += 1
        if slot % 2 == 0:
            for k in range(alive):
                label = room.labels[room.alive[k]]
                _write(label, _onward(roads, truck, label, stop, depart_min))
            alive = _drop_beaten(room, alive, slot == 2 * end)
    return _trace(rows, room, _best_label(room, alive))


@routine
def _onward(roads: Roads, truck: PackedTruck, label: Any, stop: Stop, depart_min: float) -> Visit:
    at_min = label.leave_min
    before = Visit(
        label.place,
        at_min,
        at_min,
        at_min,
        depart_min,
        label.rested_min,
        label.set_up_at,
        label.distance_km,
        label.cost,
        label.breach,
        0.0,
        label.used_kwh,
    )
    return drive_to(roads, truck, before, stop)


@part
def _write(label: Any, last: Visit) -> None:
    label.place = last.place
    label.set_up_at = last.set_up_at
    label.leave_min = last.leave_min
    label.rested_min = last.rested_min
    label.distance_km = last.distance_km
    label.cost = last.cost
    label.breach = last.breach
    label.used_kwh = last.used_kwh


@part
def _take_break(
    roads: Roads, truck: PackedTruck, pause: Stop, room: BreakRoom, alive: int, slot: int, depart_min: float
) -> None:
    """Make the slot's label, from whichever living one gives the least breach, then cost, then time."""
    label = room.labels[slot]
    least = (math.inf, math.inf, math.inf)
    for k in range(alive):
        rested = _onward(roads, truck, room.labels[room.alive[k]], pause, depart_min)
        rank = (rested.breach, rested.cost + truck.per_min * rested.leave_min, rested.leave_min)
        if k == 0 or rank < least:
            least = rank
            _write(label, rested)
            label.parent = room.alive[k]


@part
def _drop_beaten(room: BreakRoom, alive: int, at_end: bool) -> int:
    """Keep the labels with the least breach that the next one does not beat, and return their number."""
    least = math.inf
    for k in range(alive):
        least = min(least, room.labels[room.alive[k]].breach)
    kept = 0
    for k in range(alive):
        label = room.labels[room.alive[k]]
        if label.breach <= least + SAME:
            while kept and not at_end and _beats(label, room.labels[room.alive[kept - 1]]):
                kept -= 1
            room.alive[kept] = room.alive[k]
            kept += 1
    return max(kept, 1)


@part
def _beats(later: Any, earlier: Any) -> bool:
    """A break that changes nothing, because the wait was a break already, does not beat its absence."""
    no_worse = later.leave_min <= earlier.leave_min + SAME and later.cost <= earlier.cost + SAME
    return bool(no_worse and later.rested_min > earlier.rested_min + SAME)


@part
def _best_label(room: BreakRoom, alive: int) -> int:
    """The cheapest at the tour's end, and of those the earliest."""
    best = room.alive[0]
    for k in range(1, alive):
        label = room.labels[room.alive[k]]
        rival = room.labels[best]
        if label.cost < rival.cost - SAME or (
            label.cost <= rival.cost + SAME and label.leave_min < rival.leave_min - SAME
        ):
            best = room.alive[k]
    return int(best)


@part
def _trace(rows: Ints, room: BreakRoom, last_slot: int) -> int:
    """Write the rows with the breaks that lead to a label. They are known from the last to the first."""
    total = len(rows)
    slot = last_slot
    while slot != _NO_BREAK:
        total += 1
        slot = room.labels[slot].parent
    slot = last_slot
    position = len(rows)
    for at in range(total - 1, -1, -1):
        if slot > 2 * position:
            room.trial[at] = room.first_row + slot
            slot = room.labels[slot].parent
        else:
            room.trial[at] = rows[position - 1]
            position -= 1
    return total
