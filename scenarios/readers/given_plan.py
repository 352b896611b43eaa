"""A plan as a dispatcher types it: rows of truck and customer, in the order of driving."""

import math
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from itertools import chain, islice
from pathlib import Path

import numpy as np

from scenarios import limits
from scenarios.day import DAY_MIN
from scenarios.findings import Findings
from scenarios.readers.given_feeds import with_sources
from scenarios.readers.sheets import HEADER_WITHIN, open_sheet
from scenarios.readers.table import Headings, Table, table_from_sheet
from sim.core.arrays import Floats
from sim.core.errors import InputError
from sim.core.groups import grouped
from sim.core.phrases import listed
from sim.inputs.fleet import Freight, Site, Vehicle
from sim.inputs.own_columns import START_HEADINGS
from sim.tours.goods import WHOLE, Feed, Portion
from sim.tours.plan import (
    BREAK_AFTER,
    BREAK_ON_ARRIVAL,
    RELOAD,
    UNLOAD,
    Call,
    Charge,
    ExtraStop,
    Plan,
    Standby,
    Tour,
    portions_of,
    with_calls,
)
from sim.tours.schedule_columns import SCHEDULE_COLUMNS, extra_stops_in, tour_key
from sim.tours.stops import load_stop, loading_site, reload_stop, reloading_site, start_place

Row = Call | ExtraStop | None
"""What a row of a plan means. None is an order that is on no road."""

_REQUIRED = ("truck", "customer")
_STARTS = dict.fromkeys(START_HEADINGS[1:], "start")
_ALIASES = {
    **dict.fromkeys(("vehicle", "truck_id", "plate", "registration"), "truck"),
    **dict.fromkeys(("customer_id", "order"), "customer"),
    **_STARTS,
}
_OF_A_RESULT = (*_REQUIRED, "sequence", "arrive_min")  # Its `stops` have these, spelt just so.
_LATEST_START_MIN = 2 * DAY_MIN
_MOST_ROWS = limits.Limit(3 * limits.CUSTOMERS.most, "rows in a plan", "keep a row for each order, reload and break")


def read_given_plan(path: Path, freight: Freight, findings: Findings, *, own_columns: Collection[str] = ()) -> Plan:
    """`start` is when a truck leaves its depot, on any of a trip's rows. `sequence`, if given, orders a trip's rows.

    A truck reloads where `trip` changes, or in a row whose customer is "reload" or the site where it reloads.
    It takes a break in a row whose customer is "break", and feeds, charges or unloads in one that names such a site.
    A `split` order may have several rows. `own_columns` may leave a typed `trip` to the user.
    In a result's `stops`, a truck whose rows are unedited keeps its departure, its breaks and its charges.
    """
    optional = ("start", "sequence", "order_share", *([] if "trip" in own_columns else ["trip"]))
    table, reads_trips = _read(path, findings, optional)
    sites = {site.id: site for site in freight.sites}
    trucks = _trucks(table, freight)
    stops = _stops(table, freight, trucks)
    trips = _trips(table, trucks) if reads_trips else np.ones(len(table))
    sequence = table.numbers("sequence") if table.has("sequence") else np.arange(len(table))
    start_column, starts_min = _starts_min(table)
    begins_min = table.numbers("begin_min", default=np.nan, least=-DAY_MIN, most=2 * _LATEST_START_MIN)
    table.stop_if_faulty()
    rows_of = grouped(np.lexsort((sequence, trips)).tolist(), trucks.__getitem__)
    tours, edited = [], []
    for truck, rows in sorted(rows_of.items()):
        vehicle = freight.vehicles[truck]
        tour, trip_rows = _tour(truck, rows, stops, trips)
        leaves_min = [_start_min(table, own, start_column, starts_min, vehicle) for own in trip_rows]
        tour = _leaving_at(tour, vehicle, leaves_min, is_shift_start=start_column == "shift_start")
        if table.has("tour_key"):
            key = tour_key(vehicle, [freight.orders[order].id for order in tour.orders], trips[rows].tolist())
            if np.isnan(leaves_min).all() and all(table.text("tour_key")[row] == key for row in rows):
                tour = _as_scheduled(table, rows, tour, begins_min[rows[0]], vehicle, sites)
            else:
                edited.append(vehicle.id)
                tour = _with_feeds(table, rows, tour, vehicle, sites)
        tours.append(tour)
    tours = with_sources(
        table, freight, tours, [[k for k in rows_of[t.vehicle] if isinstance(stops[k], Call)] for t in tours]
    )
    table.stop_if_faulty()
    if edited:
        findings.note(f"{table.name}: the stops or hours of {listed(edited)} have changed, so they are timed anew")
    return Plan(tuple(tours))


def _read(path: Path, findings: Findings, optional: Sequence[str]) -> tuple[Table, bool]:
    """The table, and whether it numbers the trips. Of a result's `stops`, the user's own columns are left out."""
    headings = Headings(_REQUIRED, optional, _ALIASES)

    def score(header: Sequence[str]) -> float:
        """Our workbook also has a sheet for each truck, which lacks the key."""
        return headings.score(header) + ("tour_key" in header)

    sheet = open_sheet(path, score, findings, _MOST_ROWS)
    top = list(islice(sheet.rows, HEADER_WITHIN))
    sheet.rows = chain(top, sheet.rows)
    header = next((cells for _, cells in top if set(_OF_A_RESULT) <= set(cells)), None)
    if header is None:
        table = table_from_sheet(sheet, headings, findings, limit=_MOST_ROWS)
        if not len(table):
            raise InputError(f"{table.name}: there are no stops; add a row of truck and customer for each")
        return table, "trip" in optional
    trip = "stop_trip" if "stop_trip" in header else "trip"  # Earlier results gave way to a user's own `trip`.
    ours = {name: name for name in (*_OF_A_RESULT, *SCHEDULE_COLUMNS, "order_share", "fed_by")} | {trip: "trip"}
    headings = Headings(_REQUIRED, ("start", *ours.values()), _STARTS)
    added = headings.recognise(header)
    header[:] = [ours.get(each, each if name == "start" else "") for each, name in zip(header, added, strict=True)]
    return table_from_sheet(sheet, headings, findings, suggest=False, limit=_MOST_ROWS), True


def _trucks(table: Table, freight: Freight) -> list[int]:
    """Positions in the fleet, by id or by plate."""
    known = {vehicle.name: position for position, vehicle in enumerate(freight.vehicles) if vehicle.name}
    known |= {vehicle.id: position for position, vehicle in enumerate(freight.vehicles)}
    names = [vehicle.name or vehicle.id for vehicle in freight.vehicles]
    return _positions(table, "truck", known, f"a truck of the fleet, which has {listed(names, 4)}")


def _stops(table: Table, freight: Freight, trucks: list[int]) -> list[Row]:
    words = {RELOAD: RELOAD, BREAK_AFTER: BREAK_AFTER}
    known: dict[str, int | str | Site | None] = {
        **{cell: words[cell.casefold()] for cell in table.text("customer") if cell.casefold() in words},
        **{site.id: site for site in freight.sites},
        **{order.id: None for order in freight.unplaced},
        **{order.id: position for position, order in enumerate(freight.orders)},
    }
    meanings, what = list(known.values()), "a customer of the scenario, a site, reload or break"
    positions = _positions(table, "customer", {name: position for position, name in enumerate(known)}, what)
    shares = table.numbers("order_share", default=1, positive=True, most=1).tolist()
    rows_of: dict[int, list[int]] = defaultdict(list)
    stops: list[Row] = []
    for row, (position, truck) in enumerate(zip(positions, trucks, strict=True)):
        meaning = meanings[position] if position >= 0 else None
        if isinstance(meaning, int):
            rows_of[meaning].append(row)
            stops.append(Call(meaning))
        else:
            stops.append(
                None if meaning is None or truck < 0 else _extra_stop(table, row, freight.vehicles[truck], meaning)
            )
    for order, rows in rows_of.items():
        given = [shares[row] for row in rows if shares[row] < 1]
        if not freight.orders[order].split:
            for row in rows[1:]:
                table.fault(row, "customer", f"is also in row {table.rows[rows[0]]}; serve each order once")
            if given:
                table.fault(rows[0], "order_share", "is a part of an order that is not `split`; leave it empty")
        elif sum(given) > 1 + 1e-9 or (sum(given) >= WHOLE and len(given) < len(rows)):
            table.fault(rows[-1], "order_share", "brings this order's parts to more than 1; make them add up to 1")
        elif given or len(rows) > 1:
            for part, row in enumerate(rows, 1):
                stops[row] = Call(order, Portion(part, shares[row]))
    return stops


def _extra_stop(table: Table, row: int, vehicle: Vehicle, meaning: str | Site) -> ExtraStop:
    """What the truck does in a row with this word or site."""
    if isinstance(meaning, str):
        if meaning == BREAK_AFTER and not vehicle.break_min:
            problem = "is a break, but the fleet gives this truck no break_min; add that, or delete the row"
            table.fault(row, "customer", problem)
        return meaning
    if meaning.hub and not vehicle.hub:
        return Feed(meaning, ())
    loads_there = meaning.id in (vehicle.depot, loading_site(vehicle).id, reloading_site(vehicle).id)
    if not loads_there and vehicle.unload_at and vehicle.unload_at.id == meaning.id:
        return UNLOAD
    if not loads_there and meaning in vehicle.charge_at:
        return Charge(meaning, 0.0)  # Its driver takes what the way ahead needs.
    sites = (vehicle.start_at, vehicle.reload_at, vehicle.end_at)
    if meaning.node not in {vehicle.node, vehicle.load_node, *(site.node for site in sites if site)}:
        table.fault(row, "customer", "is a site that this truck does not use; set its reload_at, or write reload")
    return RELOAD


def _positions(table: Table, column: str, known: dict[str, int], what: str) -> list[int]:
    known = {f"'{name}": position for name, position in known.items()} | known  # As results write =1+1.
    return list(table.lookup(column, known, what).tolist())


def _trips(table: Table, trucks: list[int]) -> Floats:
    """An empty cell is in the trip of its truck's row above."""
    trips = table.numbers("trip", default=np.nan, least=0)
    latest: dict[int, float] = {}
    for row, truck in enumerate(trucks):
        if np.isnan(trips[row]):
            trips[row] = latest.get(truck, 1)
        latest[truck] = trips[row]
    return trips


def _tour(truck: int, rows: list[int], stops: list[Row], trips: Floats) -> tuple[Tour, list[list[int]]]:
    """With each trip's rows. A reload counts once, and only between orders or feeds: the depot may be at either end."""
    calls: list[Call | ExtraStop] = []
    trip_rows: list[list[int]] = [[]]
    has_work = False  # In this trip.
    for row, row_before in zip(rows, [rows[0], *rows], strict=False):
        stop = stops[row]
        if has_work and (stop == RELOAD or trips[row] != trips[row_before]):
            calls.append(RELOAD)
            trip_rows.append([])
            has_work = False
        trip_rows[-1].append(row)
        if stop is not None and stop != RELOAD:
            calls.append(stop)
            has_work |= isinstance(stop, Call | Feed)
    if not has_work and RELOAD in calls:
        del calls[-1 - calls[::-1].index(RELOAD)]
    return with_calls(Tour(truck, ()), calls), trip_rows


def _leaving_at(tour: Tour, vehicle: Vehicle, leaves_min: list[float], *, is_shift_start: bool) -> Tour:
    """The tour that loads just before each trip's time. A later trip that repeats the first's has none."""
    first_min, *later_min = leaves_min
    extra_stops: list[tuple[int, ExtraStop]] = []
    for count, kind in tour.extra_stops:
        leave_min = later_min.pop(0) if kind == RELOAD else math.nan
        if not math.isnan(leave_min) and leave_min != first_min:
            extra_stops.append((count, Standby(leave_min - reload_stop(vehicle).service_min, at_reload=True)))
        extra_stops.append((count, kind))
    loading = load_stop(vehicle)
    loads_first = loading.place == start_place(vehicle) and not is_shift_start
    begin_min = None if math.isnan(first_min) else first_min - loading.service_min * loads_first
    return Tour(tour.vehicle, tour.orders, begin_min, tuple(extra_stops))


def _as_scheduled(
    table: Table, rows: list[int], tour: Tour, begin_min: float, vehicle: Vehicle, sites: Mapping[str, Site]
) -> Tour:
    """The tour with the departure and the extra stops that a result gave it."""
    calls = _scheduled_calls(table, rows, tour, vehicle, sites)
    if not (table.has("before_stop") and table.has("after_stop")) or np.isnan(begin_min):
        return tour
    return with_calls(Tour(tour.vehicle, (), float(begin_min), keeps_breaks=True), calls)


def _with_feeds(table: Table, rows: list[int], tour: Tour, vehicle: Vehicle, sites: Mapping[str, Site]) -> Tour:
    """An edited tour that fed hubs still does, and so it reloads where it did."""
    if len(rows) != len(tour.orders) or not any(site.hub for site in sites.values()):
        return tour
    calls = _scheduled_calls(table, rows, tour, vehicle, sites)
    if not any(isinstance(each, Feed) for each in calls):
        return tour
    return with_calls(tour, [each for each in calls if isinstance(each, Call | Feed) or each == RELOAD])


def _scheduled_calls(
    table: Table, rows: list[int], tour: Tour, vehicle: Vehicle, sites: Mapping[str, Site]
) -> list[Call | ExtraStop]:
    def listed_in(row: int, column: str) -> list[ExtraStop]:
        try:
            return extra_stops_in(table.text(column)[row], vehicle, sites)
        except ValueError:
            table.fault(row, column, f"is not {RELOAD}, {BREAK_AFTER} or {BREAK_ON_ARRIVAL}; write one, or nothing")
            return []

    calls: list[Call | ExtraStop] = []
    for row, call in zip(rows, map(Call, tour.orders, portions_of(tour)), strict=False):
        calls += [*listed_in(row, "before_stop"), call, *listed_in(row, "after_stop")]
    return calls


def _starts_min(table: Table) -> tuple[str, Floats]:
    """The column that gives the trucks' departures, and its times."""
    column = next((name for name in ("start", "depart_min", "start_min", "shift_start") if table.has(name)), "start")
    if column.endswith("_min") and table.has("arrive_min"):  # These are the times of the stops.
        return column, np.full(len(table), np.nan)
    table.extra = {name: heading for name, heading in table.extra.items() if name != column}
    table.report_unused(harmless=("depot", "carrier", "node"))
    if column.endswith("_min"):
        return column, table.numbers(column, default=np.nan, least=0, most=_LATEST_START_MIN)
    starts_min = table.clocks(column, default=np.nan)
    table.refuse(starts_min > _LATEST_START_MIN, column, "is too late; give a time up to 48:00")
    return column, starts_min


def _start_min(table: Table, rows: list[int], column: str, starts_min: Floats, vehicle: Vehicle) -> float:
    """The time on any of a trip's rows, or NaN."""
    given = [row for row in rows if not np.isnan(starts_min[row])]
    if not given:
        return math.nan
    start_min = float(starts_min[given[0]])
    for row in given:
        if starts_min[row] != start_min:
            table.fault(row, column, f"differs from row {table.rows[given[0]]}; give each trip one start time")
    after_midnight = start_min < vehicle.shift_start_min and start_min + DAY_MIN <= vehicle.shift_end_min < np.inf
    return start_min + DAY_MIN * after_midnight
