"""Chooses a tour's charges, together with its breaks and its departure."""

import math
from typing import NamedTuple

from sim.core.arrays import Ints, Records
from sim.core.compiled import hot, part
from sim.tours.breaks import BreakRoom, schedule
from sim.tours.charging.gaps import look_ahead
from sim.tours.charging.labels import Pass, carry_labels, least_cost
from sim.tours.charging.state import ChargeRoom, Label
from sim.tours.departure import SAME, is_better
from sim.tours.driving import stop_at
from sim.tours.packed import PackedTruck, Roads
from sim.tours.visit import TOLERANCE

_PRICED, _PRICED_IF_THOROUGH = 3, 16
"""The most labels of one pass that are priced."""

_QUICK, _VARIED, _FROM_BEST_DEPARTURE, _LATE = range(4)
"""The passes. The two in the middle are for thorough work, and the last is for a tour that cannot keep its hours."""


class Charged(NamedTuple):
    depart_min: float
    cost: float
    breach: float
    charges: int  # How many `room.chosen` has. It is -1 for a tour that needs none.
    breaks: int  # How many `room.slots` has. They count the charges among the stops.


@hot
def schedule_charges(
    roads: Roads,
    stops: Records,
    truck: PackedTruck,
    kind: int,
    rows: Ints,
    break_room: BreakRoom,
    room: ChargeRoom,
    hint_min: float,
    thorough: bool,
    most_cost: float,
) -> Charged:
    """As `schedule`, for a truck of this kind that may charge. A tour dearer than `most_cost` may come out infinite."""
    room.too_dear[0] = False
    least_kwh, most_kwh = look_ahead(roads, stops, truck, kind, rows, room)
    held_kwh = truck.battery_kwh - truck.used_kwh - truck.reserve_kwh + TOLERANCE
    best = Charged(hint_min, math.inf, math.inf, 0, 0)
    if least_kwh <= held_kwh or room.lenient:
        depart_min, cost, breach, count = schedule(roads, stops, truck, rows, break_room, hint_min, thorough)
        best = Charged(depart_min, cost, breach, -1, _note_breaks(break_room, room, count))
        if most_kwh <= held_kwh or breach == 0:
            return best
        best = Charged(depart_min, cost, breach, 0, best.breaks)
    has_choices = truck.flexible or truck.break_after_min < math.inf
    for attempt in range(_LATE + 1):
        from_min = best.depart_min if attempt == _FROM_BEST_DEPARTURE else truck.shift_start_min
        if attempt == _LATE and not (room.lenient and best.breach):
            break
        if attempt in (_VARIED, _FROM_BEST_DEPARTURE) and not thorough:
            continue
        if attempt == _FROM_BEST_DEPARTURE and from_min <= truck.shift_start_min:
            continue
        bound = min(most_cost, best.cost) if best.breach == 0 else most_cost
        terms = Pass(from_min, bound, attempt != _LATE, attempt in (_VARIED, _FROM_BEST_DEPARTURE))
        ended = room.labels[(len(rows) + 1) % 2, : carry_labels(roads, stops, truck, kind, rows, room, terms)]
        for priced in range(min(len(ended), _PRICED_IF_THOROUGH if thorough else _PRICED)):
            label = _cheapest(truck, ended, terms)
            is_hopeless = best.breach == 0 and least_cost(truck, label, terms) + truck.fixed_cost > best.cost - SAME
            if is_hopeless or (priced and best.breach == 0 and not (thorough or has_choices)):
                break
            label.cost = math.inf
            charges = _lay_out(stops, truck, rows, room, label)
            if charges < 0:
                continue
            trial = room.rows[: len(rows) + charges]
            depart_min, cost, breach, count = schedule(roads, stops, truck, trial, break_room, hint_min, thorough)
            # However late it makes the truck, a charge is better than running out.
            if is_better(breach, cost, best.breach, best.cost) or (charges and not best.charges and best.breach):
                best = Charged(depart_min, cost, breach, charges, _note_breaks(break_room, room, count))
                for k in range(charges):
                    room.chosen[k] = room.trial[k]
    return best


@part
def _cheapest(truck: PackedTruck, labels: Records, terms: Pass) -> Label:
    best = 0
    for k in range(1, len(labels)):
        if least_cost(truck, labels[k], terms) < least_cost(truck, labels[best], terms) - SAME:
            best = k
    return labels[best]


@part
def _lay_out(stops: Records, truck: PackedTruck, rows: Ints, room: ChargeRoom, label: Label) -> int:
    """Write a label's charges, their stops, and the tour's rows with them. Returns their number, or -1 if too many."""
    charges = 0
    at = label.plug
    while at >= 0:
        charges += 1
        at = room.plugs[at].earlier
    if charges > len(room.trial):
        return -1
    at = label.plug
    level_kwh = label.level_kwh
    position = len(rows)
    for k in range(charges - 1, -2, -1):
        following = room.plugs[at].position if k >= 0 else 1
        while position >= following:
            room.rows[position + k] = rows[position - 1]
            position -= 1
        if k >= 0:
            plug = room.plugs[at]
            room.rows[position + k] = room.first_row + k
            stops[room.first_row + k] = room.chargers[plug.charger]
            stops[room.first_row + k].level_kwh = level_kwh
            stops[room.first_row + k].laden = stop_at(stops, truck, rows, following).laden
            room.trial[k].position = following
            room.trial[k].charger = plug.charger
            room.trial[k].level_kwh = level_kwh
            level_kwh = plug.earlier_level_kwh
            at = plug.earlier
    return charges


@part
def _note_breaks(break_room: BreakRoom, room: ChargeRoom, count: int) -> int:
    breaks = 0
    for k in range(count):
        if break_room.chosen[k] >= break_room.first_row:
            room.slots[breaks] = break_room.chosen[k] - break_room.first_row
            breaks += 1
    return breaks
