"""A plan as a dispatcher types it: rows of truck and customer, in the order of driving."""

from collections.abc import Collection
from pathlib import Path

import numpy as np

from scenarios import limits
from scenarios.day import DAY_MIN
from scenarios.findings import Findings
from scenarios.readers.table import Table, read_table
from sim.core.arrays import Floats
from sim.core.errors import InputError
from sim.core.phrases import listed
from sim.inputs.fleet import Freight, Vehicle
from sim.tours.plan import BREAK_AFTER, RELOAD, Plan, Tour

_STARTS = ("start_time", "depart", "departure", "depart_time", "departure_time", "leave", "shift_start")
_ALIASES = {
    **dict.fromkeys(("vehicle", "truck_id", "plate", "registration"), "truck"),
    **dict.fromkeys(("customer_id", "order"), "customer"),
    **dict.fromkeys(_STARTS, "start"),
}
_LATEST_START_MIN = 2 * DAY_MIN
_MOST_ROWS = limits.Limit(3 * limits.CUSTOMERS.most, "rows in a plan", "keep a row for each order, reload and break")


def read_given_plan(path: Path, freight: Freight, findings: Findings, *, own_columns: Collection[str] = ()) -> Plan:
    """`start` is when a truck leaves its depot, on any of its rows. `sequence`, if given, orders a trip's rows.

    A truck reloads where `trip` changes, or in a row whose customer is "reload" or the site where it reloads.
    It takes a break in a row whose customer is "break". `own_columns` may leave `trip` to the user.
    """
    optional = ("start", "sequence", *([] if "trip" in own_columns else ["trip"]))
    table = read_table(
        path, findings, required=("truck", "customer"), optional=optional, aliases=_ALIASES, limit=_MOST_ROWS
    )
    if not len(table):
        raise InputError(f"{table.name}: there are no stops; add a row of truck and customer for each")
    trucks = _trucks(table, freight)
    stops = _stops(table, freight, trucks)
    trips = _trips(table, trucks) if "trip" in optional else np.ones(len(table))
    sequence = table.numbers("sequence") if table.has("sequence") else np.arange(len(table))
    starts_min = _starts_min(table)
    table.stop_if_faulty()
    rows_of: dict[int, list[int]] = {}
    for row in np.lexsort((sequence, trips)).tolist():
        rows_of.setdefault(trucks[row], []).append(row)
    tours = []
    for truck, rows in sorted(rows_of.items()):
        depart_min = _departure_min(table, rows, trips, starts_min, freight.vehicles[truck])
        tours.append(_tour(truck, [stops[row] for row in rows], trips[rows].tolist(), depart_min))
    table.stop_if_faulty()
    return Plan(tuple(tours))


def _trucks(table: Table, freight: Freight) -> list[int]:
    """Positions in the fleet, by id or by plate."""
    known = {vehicle.name: position for position, vehicle in enumerate(freight.vehicles) if vehicle.name}
    known |= {vehicle.id: position for position, vehicle in enumerate(freight.vehicles)}
    names = [vehicle.name or vehicle.id for vehicle in freight.vehicles]
    return _positions(table, "truck", known, f"a truck of the fleet, which has {listed(names, 4)}")


def _stops(table: Table, freight: Freight, trucks: list[int]) -> list[int | str | None]:
    """For each row an order's position, RELOAD, BREAK_AFTER, or None for an order that is on no road."""
    meanings: list[int | str | None] = [*range(len(freight.orders)), None, RELOAD, BREAK_AFTER]
    no_road, reload, rest = range(len(freight.orders), len(meanings))
    words = {"reload": reload, "break": rest}
    known = {cell: words[cell.casefold()] for cell in table.text("customer") if cell.casefold() in words}
    sites = {site.id: site.node for site in freight.sites}
    known |= dict.fromkeys(sites, reload)
    known |= {name: no_road for name, _ in freight.unplaced}
    known |= {order.id: position for position, order in enumerate(freight.orders)}
    positions = _positions(table, "customer", known, "a customer of the scenario, a site, reload or break")
    first_row: dict[int, int] = {}
    for row, (position, cell) in enumerate(zip(positions, table.text("customer"), strict=True)):
        if 0 <= position < no_road and first_row.setdefault(position, row) != row:
            table.fault(row, "customer", f"is also in row {table.rows[first_row[position]]}; serve each order once")
        elif position >= 0 and trucks[row] >= 0:
            problem = _cannot_stop(freight.vehicles[trucks[row]], meanings[position], sites.get(cell))
            if problem:
                table.fault(row, "customer", problem)
    return [meanings[position] for position in positions]


def _cannot_stop(vehicle: Vehicle, stop: int | str | None, site_node: int | None) -> str | None:
    if stop == BREAK_AFTER and not vehicle.break_min:
        return "is a break, but the fleet gives this truck no break_min; add that, or delete the row"
    sites = (vehicle.start_at, vehicle.reload_at, vehicle.end_at)
    own_nodes = {vehicle.node, vehicle.load_node, *(site.node for site in sites if site)}
    if stop == RELOAD and site_node is not None and site_node not in own_nodes:
        return "is a site that this truck does not use; set its reload_at, or write reload"
    return None


def _positions(table: Table, column: str, known: dict[str, int], what: str) -> list[int]:
    known = {f"'{name}": position for name, position in known.items()} | known  # As results write =1+1.
    return list(table.lookup(column, known, what).tolist())


def _trips(table: Table, trucks: list[int]) -> Floats:
    """An empty cell is in the trip of its truck's row above."""
    column = "stop_trip" if table.has("stop_trip") else "trip"  # As results name ours beside a user's own `trip`.
    trips = table.numbers(column, default=np.nan, least=0)
    latest: dict[int, float] = {}
    for row, truck in enumerate(trucks):
        if np.isnan(trips[row]):
            trips[row] = latest.get(truck, 1)
        latest[truck] = trips[row]
    return trips


def _tour(truck: int, stops: list[int | str | None], trips: list[float], depart_min: float | None) -> Tour:
    """A reload counts once, and only between two orders, since a plan may list the depot at either end."""
    orders: list[int] = []
    extra_stops: list[tuple[int, str]] = []
    for stop, trip, trip_before in zip(stops, trips, [trips[0], *trips], strict=False):
        if (stop == RELOAD or trip != trip_before) and orders and (len(orders), RELOAD) not in extra_stops[-3:]:
            extra_stops.append((len(orders), RELOAD))
        if isinstance(stop, int):
            orders.append(stop)
        elif stop == BREAK_AFTER:
            extra_stops.append((len(orders), BREAK_AFTER))
    return Tour(truck, tuple(orders), depart_min, tuple(each for each in extra_stops if each != (len(orders), RELOAD)))


def _starts_min(table: Table) -> Floats:
    if table.has("arrive_min") and not table.has("start"):  # A result's stops.csv, whose times are those of the stops.
        return np.full(len(table), np.nan)
    in_minutes = [name for name in ("depart_min", "start_min") if table.has(name) and not table.has("start")][:1]
    table.extra = {name: heading for name, heading in table.extra.items() if name not in in_minutes}
    table.report_unused(harmless=("depot", "carrier", "node"))
    if in_minutes:
        return table.numbers(in_minutes[0], default=np.nan, least=0, most=_LATEST_START_MIN)
    starts_min = table.clocks("start", default=np.nan)
    table.refuse(starts_min > _LATEST_START_MIN, "start", "is too late; give a time up to 48:00")
    return starts_min


def _departure_min(table: Table, rows: list[int], trips: Floats, starts_min: Floats, vehicle: Vehicle) -> float | None:
    timed = [row for row in rows if not np.isnan(starts_min[row])]
    given = [row for row in timed if trips[row] == trips[rows[0]]]
    if len({*starts_min[timed]}) > len({*starts_min[given]}):
        table.findings.warn(f"{table.name}: a later trip's start is not used; a truck reloads as soon as it can")
    if not given:
        return None
    start_min = float(starts_min[given[0]])
    column = next(name for name in ("start", "depart_min", "start_min") if table.has(name))
    for row in given:
        if starts_min[row] != start_min:
            table.fault(row, column, f"differs from row {table.rows[given[0]]}; give each truck one start time")
    after_midnight = start_min < vehicle.shift_start_min and start_min + DAY_MIN <= vehicle.shift_end_min < np.inf
    return start_min + DAY_MIN * after_midnight
