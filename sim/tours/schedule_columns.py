"""The columns of `stops` from which a tour can be driven again just as it was planned.

begin_min     when the tour begins, before any loading
before_stop   what the truck does on its way here, in turn: reload, break, break on arrival, wait until 10:15,
              unload, feed HUB, charge at SITE to 12.5
after_stop    a break that follows this stop, and on a tour's last row whatever else does
tour_key      a checksum of the truck's hours and its stops, which tells whether someone has edited them since
fed_by        for goods from a hub, a `Source` for each feed that brings any of them, in JSON
"""

import math
import re
import zlib
from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import takewhile
from typing import Any
from urllib.parse import unquote

from pydantic import BaseModel, Field, TypeAdapter

from sim.core.clock import format_clock, parse_clock
from sim.inputs.fleet import Order, Site, Vehicle
from sim.tours.goods import Feed, Portion
from sim.tours.plan import (
    BREAK_AFTER,
    BREAK_ON_ARRIVAL,
    RELOAD,
    UNLOAD,
    Charge,
    ExtraStop,
    Standby,
    feeds_of,
    portions_of,
)
from sim.tours.pricing import TourEvaluation
from sim.tours.supply import GoodsKey

SCHEDULE_COLUMNS = ("begin_min", "before_stop", "after_stop", "tour_key")

_STANDBYS = ("stand by", "wait")  # At the end of its tour, or where it reloads.
_UNTIL = " until "
_BETWEEN = " + "
_FEED = re.compile(r"feed (.+)", re.IGNORECASE | re.DOTALL)
_CHARGE = re.compile(r"charge at (.+) to (\d[\d.e-]*)(?: from minute (-?\d[\d.e-]*))?", re.IGNORECASE | re.DOTALL)


class FeederTour(BaseModel):
    """The schedule of a truck that only feeds hubs, and so has no row of its own."""

    begin_min: float = Field(ge=-1e4, le=1e4)
    stops: str
    tour_key: str


class Source(BaseModel):
    """A share of an order, in a truck's feed of this number. Its first is 1."""

    truck: str
    feed: int = Field(ge=1)
    share: float = Field(gt=0, le=1 + 1e-9)
    tour: FeederTour | None = None


SOURCES = TypeAdapter(list[Source])


def schedule_columns(
    vehicles: Sequence[Vehicle], orders: Sequence[Order], tours: Sequence[TourEvaluation], trips: Sequence[list[int]]
) -> dict[str, list[Any]]:
    """A cell for each order served. `trips` numbers each tour's. Empty where the order of the stops says it all."""
    if not any(_has_choices(vehicles[tour.vehicle], tour) for tour in tours):
        return {}
    rows = []
    for tour, own_trips in zip(tours, trips, strict=True):
        key = tour_key(vehicles[tour.vehicle], [orders[order].id for order in tour.orders], own_trips)
        gaps = _gaps(tour)
        before = gaps[0]
        for count, gap in enumerate(gaps[1:], 1):
            after = gap if count == len(tour.orders) else list(takewhile(lambda kind: kind == BREAK_AFTER, gap))
            rows.append((tour.depart_min, _cell(before), _cell(after), key))
            before = gap[len(after) :]
    columns = {name: [row[column] for row in rows] for column, name in enumerate(SCHEDULE_COLUMNS)}
    return columns | _fed_by(vehicles, orders, tours)


def tour_key(vehicle: Vehicle, customers: Sequence[str], trips: Sequence[float]) -> str:
    """It begins with a letter, so that no spreadsheet takes it for a number."""
    hours = (vehicle.shift_start_min, vehicle.flexible_start, vehicle.break_after_min, vehicle.break_min)
    battery = (vehicle.battery_kwh, vehicle.kwh_per_km) if vehicle.battery_kwh < math.inf else ()
    parts = [vehicle.id, *customers, *(f"{float(figure):g}" for figure in (*hours, *battery, *trips))]
    checksum = zlib.crc32("\n".join(parts).encode(errors="replace"))
    return f"k{checksum:08x}"


def extra_stops_in(cell: str, vehicle: Vehicle, sites: Mapping[str, Site]) -> list[ExtraStop]:
    """What a cell of `before_stop` or `after_stop` lists. Raises ValueError for other words.

    Feeds have no lots. A stop that the truck can no longer make, as at a site with no chargers, is left out.
    """
    found: list[ExtraStop] = []
    for text in filter(None, map(str.strip, cell.split(_BETWEEN.strip()))):
        words = text.casefold()
        verb, _, clock = words.partition(_UNTIL)
        if feed := _FEED.fullmatch(text):
            site = sites.get(unquote(feed[1]))
            found += [Feed(site, ())] if site and site.hub and not vehicle.hub else []
        elif charge := _CHARGE.fullmatch(text):
            site = sites.get(unquote(charge[1]))
            level_kwh, from_min = float(charge[2]), float(charge[3] or -math.inf)
            if math.inf in (level_kwh, from_min):
                raise ValueError(text)
            found += [Charge(site, level_kwh, from_min)] if site in vehicle.charge_at else []
        elif verb in _STANDBYS:
            found.append(Standby(parse_clock(clock), at_reload=verb == _STANDBYS[True]))
        elif words == UNLOAD:
            found += [UNLOAD] if vehicle.unload_at else []
        elif words in (RELOAD, BREAK_AFTER, BREAK_ON_ARRIVAL):
            found.append(words)
        else:
            raise ValueError(text)
    return found


def _has_choices(vehicle: Vehicle, tour: TourEvaluation) -> bool:
    begins_freely = vehicle.flexible_start or tour.depart_min != vehicle.shift_start_min
    return bool(begins_freely or vehicle.break_min or tour.extra_stops)


def _gaps(tour: TourEvaluation) -> list[list[ExtraStop]]:
    """Its extra stops before each order, and after the last."""
    gaps: list[list[ExtraStop]] = [[] for _ in range(len(tour.orders) + 1)]
    for count, kind in tour.extra_stops:
        if not isinstance(kind, Portion):
            gaps[count].append(kind)
    return gaps


def _fed_by(
    vehicles: Sequence[Vehicle], orders: Sequence[Order], tours: Sequence[TourEvaluation]
) -> dict[str, list[Any]]:
    sources: dict[GoodsKey, list[Source]] = defaultdict(list)
    for tour in tours:
        vehicle = vehicles[tour.vehicle]
        for number, feed in enumerate(feeds_of(tour), 1):
            own = FeederTour(begin_min=tour.depart_min, stops=_cell(_gaps(tour)[0]), tour_key=tour_key(vehicle, (), ()))
            for order, part, share in feed.lots:
                source = Source(truck=vehicle.id, feed=number, share=share, tour=None if tour.orders else own)
                sources[feed.hub.id, order.id, part].append(source)
    cells = []
    for tour in tours if sources else ():
        hub = vehicles[tour.vehicle].hub
        for position, portion in zip(tour.orders, portions_of(tour), strict=True):
            found = hub and sources.get((hub.id, orders[position].id, portion.part))
            cells.append(SOURCES.dump_json(found, exclude_none=True).decode() if found else "")
    return {"fed_by": cells} if sources else {}


def _cell(kinds: Sequence[ExtraStop]) -> str:
    return _BETWEEN.join(map(_words, kinds))


def _words(kind: ExtraStop) -> str:
    if isinstance(kind, Feed):
        return f"feed {_escaped(kind.hub.id)}"
    if isinstance(kind, Charge):
        turn = f" from minute {round(float(kind.from_min), 9)}" if kind.from_min > -math.inf else ""
        return f"charge at {_escaped(kind.site.id)} to {round(float(kind.level_kwh), 9)}{turn}"
    return _STANDBYS[kind.at_reload] + _UNTIL + format_clock(kind.until_min) if isinstance(kind, Standby) else str(kind)


def _escaped(site_id: str) -> str:
    return site_id.replace("%", "%25").replace("+", "%2B")
