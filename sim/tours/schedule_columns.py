"""The columns of `stops` from which a tour can be driven again just as it was planned.

begin_min     when the tour begins, before any loading
before_stop   what the truck does on its way here, in turn: reload, break, break on arrival, wait until 10:15
after_stop    a break that follows this stop, and on a tour's last row whatever else does
tour_key      a checksum of the truck's hours and its stops, which tells whether someone has edited them since
"""

import zlib
from collections.abc import Sequence
from itertools import takewhile
from typing import Any

from sim.core.clock import format_clock, parse_clock
from sim.inputs.fleet import Order, Vehicle
from sim.tours.plan import BREAK_AFTER, BREAK_ON_ARRIVAL, RELOAD, ExtraStop, Standby
from sim.tours.pricing import TourEvaluation

SCHEDULE_COLUMNS = ("begin_min", "before_stop", "after_stop", "tour_key")

_STANDBYS = ("stand by", "wait")  # At the end of its tour, or where it reloads.
_UNTIL = " until "
_BETWEEN = " + "


def schedule_columns(
    vehicles: Sequence[Vehicle], orders: Sequence[Order], tours: Sequence[TourEvaluation], trips: Sequence[list[int]]
) -> dict[str, list[Any]]:
    """A cell for each order served. `trips` numbers each tour's. Empty where the order of the stops says it all."""
    if not any(_has_choices(vehicles[tour.vehicle], tour) for tour in tours):
        return {}
    rows = []
    for tour, own_trips in zip(tours, trips, strict=True):
        key = tour_key(vehicles[tour.vehicle], [orders[order].id for order in tour.orders], own_trips)
        gaps: list[list[ExtraStop]] = [[] for _ in range(len(tour.orders) + 1)]
        for count, kind in tour.extra_stops:
            gaps[count].append(kind)
        before = gaps[0]
        for count, gap in enumerate(gaps[1:], 1):
            after = gap if count == len(tour.orders) else list(takewhile(lambda kind: kind == BREAK_AFTER, gap))
            rows.append((tour.depart_min, _cell(before), _cell(after), key))
            before = gap[len(after) :]
    return {name: [row[column] for row in rows] for column, name in enumerate(SCHEDULE_COLUMNS)}


def tour_key(vehicle: Vehicle, customers: Sequence[str], trips: Sequence[float]) -> str:
    """It begins with a letter, so that no spreadsheet takes it for a number."""
    hours = (vehicle.shift_start_min, vehicle.flexible_start, vehicle.break_after_min, vehicle.break_min)
    parts = [vehicle.id, *customers, *(f"{float(figure):g}" for figure in (*hours, *trips))]
    checksum = zlib.crc32("\n".join(parts).encode(errors="replace"))
    return f"k{checksum:08x}"


def extra_stops_in(cell: str) -> list[ExtraStop]:
    """What a cell of `before_stop` or `after_stop` lists. Raises ValueError for other words."""
    found: list[ExtraStop] = []
    for words in filter(None, map(str.strip, cell.casefold().split(_BETWEEN.strip()))):
        verb, _, clock = words.partition(_UNTIL)
        if verb in _STANDBYS:
            found.append(Standby(parse_clock(clock), at_reload=verb == _STANDBYS[True]))
        elif words in (RELOAD, BREAK_AFTER, BREAK_ON_ARRIVAL):
            found.append(words)
        else:
            raise ValueError(words)
    return found


def _has_choices(vehicle: Vehicle, tour: TourEvaluation) -> bool:
    begins_freely = vehicle.flexible_start or tour.depart_min != vehicle.shift_start_min
    return bool(begins_freely or vehicle.break_min or tour.extra_stops)


def _cell(kinds: Sequence[ExtraStop]) -> str:
    return _BETWEEN.join(
        kind if isinstance(kind, str) else _STANDBYS[kind.at_reload] + _UNTIL + format_clock(kind.until_min)
        for kind in kinds
    )
