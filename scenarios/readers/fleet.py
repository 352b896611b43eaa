"""The fleet table: one row for each kind of truck at each depot."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from scenarios import limits
from scenarios.day import Period, doubt_about_length, period_min
from scenarios.findings import Findings
from scenarios.readers.columns import PLACEHOLDERS
from scenarios.readers.loads import column_name, read_capacities
from scenarios.readers.skills import read_skills
from scenarios.readers.table import AS_IN_MANUAL, Table, TableDialect, read_table
from scenarios.readers.vehicle_columns import VEHICLE_COLUMNS, read_vehicle_columns, tonnes_per_unit
from scenarios.shifts import Shifts
from sim.core.clock import DAY_MIN
from sim.inputs.fleet import Freight, Site, Vehicle
from sim.inputs.vehicle_classes import class_of
from sim.inputs.vehicle_kinds import USUAL_PCU
from sim.network.regulations import VehicleKind

REQUIRED = ("type", "depot", "count", "shift_start")
_NUMBERS = {
    "max_duration_min": math.inf,
    "max_distance_km": math.inf,
    "pcu": 3.0,
    "fixed_cost": 0.0,
    "cost_per_hour": 60.0,
    "cost_per_km": 0.0,
}
SITE_COLUMNS = ("load_at", "reload_at", "start_at", "end_at", "unload_at")
_WORKING_DAY = ("name", "skills", "max_trips", "reload_min", "break_after_min", "break_min", "max_speed_kmh")
OPTIONAL = (
    *("capacity", "shift_end", "flexible_start", "carrier", "class", *_NUMBERS, "cost_per_empty_km"),
    *VEHICLE_COLUMNS,
    *(*SITE_COLUMNS, *_WORKING_DAY),
)
ANYWHERE = "anywhere"
_MOST_TRIPS = 1000
_ALIASES = {"depot_id": "depot", "vehicle_type": "type", "truck_type": "type", "vehicle_class": "class"}


class Fleet:
    """The table's rows, checked, and waiting for their sites."""

    def __init__(self, path: Path, findings: Findings, dialect: TableDialect = AS_IN_MANUAL) -> None:
        table = read_table(
            path,
            findings,
            required=REQUIRED,
            optional=OPTIONAL,
            aliases=_ALIASES,
            family="capacity",
            dialect=dialect,
            limit=limits.TRUCKS,
        )
        table.clear_placeholders(set(OPTIONAL) - {"fuel"})
        table.clear_placeholders(["fuel"], PLACEHOLDERS - {"none"})
        self.table = table
        self.capacity = read_capacities(table)
        self.counts = table.numbers("count", least=0)
        table.refuse(self.counts % 1 > 0, "count", "is not a whole number; give the number of trucks")
        limits.TRUCKS.check(np.nansum(self.counts[np.isfinite(self.counts)]), f"{table.name}, count")
        self.columns: dict[str, Any] = {
            "type": table.text("type", required=True),
            "depot": table.text("depot", required=True),
            "carrier": table.text("carrier"),
            "vehicle_class": [name or "truck" for name in table.text("class")],
            "flexible_start": table.flags("flexible_start").tolist(),
            "name": table.text("name"),
            "skills": read_skills(table),
            "max_speed_kmh": table.numbers("max_speed_kmh", default=math.inf, least=1, infinite=True).tolist(),
            **read_vehicle_columns(table),
            **_shifts(table),
            **_trips_and_breaks(table),
            **_costs_and_limits(table),
        }
        table.refuse(table.filled("name") & (self.counts > 1), "name", "names one truck; give each a row with count 1")
        self._check_repeats(findings)
        table.report_unused()

    def weigh_loads(self, headings: Mapping[str, str]) -> None:
        """Finds each row's payload, where a load's suffix, or the user's own heading for it, names a weight."""
        payload_t = np.zeros(len(self.table))
        for suffix, capacity in self.capacity.items():
            own = [headings.get(column_name(stem, suffix), "") for stem in ("capacity", "demand")]
            payload_t = np.fmax(payload_t, capacity * tonnes_per_unit([suffix, *own]))
        self.columns["payload_t"] = payload_t.tolist()
        weight_t = np.array(self.columns["gross_weight_t"])
        if (too_light := (weight_t > 0) & (weight_t < payload_t)).any():
            self.table.findings.warn(
                f"{self.table.where_all(too_light)}: gross_weight_t is under the capacity; give the laden weight"
            )

    def shifts(self, site_id: str | None = None) -> Shifts:
        """Those of all the trucks, or of the ones that use a site."""
        return self._all_shifts if site_id is None else self._all_shifts.among(self._shifts_by_site[site_id])

    @cached_property
    def _all_shifts(self) -> Shifts:
        shifts = list(map(self._shift, range(len(self.table))))
        return Shifts.of_fleet([shift for shift, count in zip(shifts, self.counts, strict=True) if count] or shifts)

    @cached_property
    def _shifts_by_site(self) -> defaultdict[str, set[Period]]:
        by_site = defaultdict[str, set[Period]](set)
        for column in ("depot", *SITE_COLUMNS):
            for row in np.flatnonzero(self.counts).tolist():
                by_site[self.table.text(column)[row]].add(self._shift(row))
        return by_site

    def _shift(self, row: int) -> Period:
        return self.columns["shift_start_min"][row], self.columns["shift_end_min"][row]

    def vehicles(self, site_for: Callable[[str, Shifts], Site | None]) -> tuple[Vehicle, ...]:
        """`site_for` gives a site by its id, as one shift meets it.

        Named trucks of one depot and type are numbered by name, whatever the order of their rows.
        """
        vehicles = []
        numbered: Counter[str] = Counter()
        site_ids = list(zip(*map(self.table.text, SITE_COLUMNS), strict=True))
        for row in sorted(range(len(self.table)), key=self.columns["name"].__getitem__):
            fields = {name: column[row] for name, column in self.columns.items()}
            fields["capacity"] = tuple(float(column[row]) for column in self.capacity.values())
            shift = self._all_shifts.among([self._shift(row)])
            sites = {name: site for name in (fields["depot"], *site_ids[row]) if (site := site_for(name, shift))}
            fields |= _places(sites, fields["depot"], *site_ids[row])
            if not self.table.text("pcu")[row] and class_of(Vehicle(id="", **fields)).kind == VehicleKind.BIKE:
                fields["pcu"] = USUAL_PCU[VehicleKind.BIKE]
            stem = f"{fields['depot']}-{fields['type']}"
            for _ in range(int(self.counts[row])):
                numbered[stem] += 1
                vehicles.append(Vehicle(id=f"{stem}-{numbered[stem]}", **fields))
        ids = {vehicle.id for vehicle in vehicles}
        for vehicle in vehicles:
            if vehicle.name in ids and vehicle.name != vehicle.id:
                self.table.fault(self.columns["name"].index(vehicle.name), "name", "is another truck's id; rename it")
        self.table.stop_if_faulty()
        vehicles.sort(key=lambda vehicle: vehicle.id)
        return Freight(sites=(), vehicles=tuple(vehicles), orders=()).vehicles  # It says whom hubs' vehicles serve.

    def _check_repeats(self, findings: Findings) -> None:
        table = self.table
        table.refuse_repeats(self.columns["name"], "name", "give each its own")
        table.refuse_repeats(zip(*table.cells.values(), strict=True), "type", "raise that row's count")
        kinds: dict[tuple[str, ...], int] = {}
        for row, kind in enumerate(zip(*map(table.text, ("depot", "type", "shift_start")), strict=True)):
            if not self.columns["name"][row] and kinds.setdefault(kind, row) != row:
                findings.warn(
                    f"{table.where(row)}: duplicate of the depot, type and shift of row {table.rows[kinds[kind]]}; "
                    "its trucks are added and numbered after those"
                )


def _places(
    sites: Mapping[str, Site], depot: str, load_at: str, reload_at: str, start_at: str, end_at: str, unload_at: str
) -> dict[str, Any]:
    """A vehicle's fields for where it starts, loads and ends. It holds a usual site only where that matters."""

    def if_it_binds(site: Site) -> Site | None:
        return None if site == Site(id=site.id, node=site.node) else site

    ends_anywhere = end_at not in sites and end_at.casefold() == ANYWHERE
    return {
        "node": sites[depot].node,
        "load_node": sites[load_at].node if load_at else None,
        "load_at": if_it_binds(sites[load_at or depot]),
        "reload_at": sites.get(reload_at),
        "unload_at": sites.get(unload_at),
        "start_at": sites.get(start_at),
        "end_at": sites.get(end_at) if end_at else if_it_binds(sites[depot]),
        "ends_anywhere": ends_anywhere,
    }


def _trips_and_breaks(table: Table) -> dict[str, list[Any]]:
    max_trips = table.numbers("max_trips", default=1, least=1, most=_MOST_TRIPS)
    table.refuse(max_trips % 1 > 0, "max_trips", "is not a whole number; give the most times that a truck loads")
    reload_min = table.numbers("reload_min", default=0, least=0, most=DAY_MIN)
    if (idle := (max_trips == 1) & ((reload_min > 0) | table.filled("reload_at"))).any():
        table.findings.warn(f"{table.where_all(idle)}: reload_min and reload_at are not used while max_trips is 1")
    break_after_min = table.numbers("break_after_min", default=math.inf, least=1, infinite=True)
    break_min = table.numbers("break_min", default=0, least=0, most=DAY_MIN)
    table.refuse(np.isfinite(break_after_min) & (break_min == 0), "break_min", "gives no break; say how long it lasts")
    table.refuse(
        np.isinf(break_after_min) & (break_min > 0), "break_after_min", "does not say when break_min is due; give it"
    )
    return {
        "max_trips": np.nan_to_num(max_trips, nan=1).clip(1, _MOST_TRIPS).astype(int).tolist(),
        "reload_min": reload_min.tolist(),
        "break_after_min": break_after_min.tolist(),
        "break_min": break_min.tolist(),
    }


def _shifts(table: Table) -> dict[str, list[float]]:
    starts_min, ends_min = table.clocks("shift_start"), table.clocks("shift_end", default=math.inf)
    table.refuse(starts_min == ends_min, "shift_end", "is the same as shift_start; give a later time, such as 24:00")
    for row in np.flatnonzero(ends_min < starts_min)[:1]:
        table.findings.note(f"{table.where(int(row))}: a shift that ends before it starts runs past midnight")
    for row in np.flatnonzero(np.isfinite(ends_min)):
        if doubt := doubt_about_length(starts_min[row], ends_min[row]):
            table.findings.warn(f"{table.where(int(row))}: the shift {doubt}")
            break
    ends = [period_min(start, end)[1] for start, end in zip(starts_min.tolist(), ends_min.tolist(), strict=True)]
    return {"shift_start_min": starts_min.tolist(), "shift_end_min": ends}


def _costs_and_limits(table: Table) -> dict[str, list[float]]:
    columns = {
        name: table.numbers(name, default=default, least=0, infinite=default == math.inf)
        for name, default in _NUMBERS.items()
    }
    table.refuse(columns["pcu"] > 100, "pcu", "is too large; give the truck's size in cars, such as 3")
    empty = table.numbers("cost_per_empty_km", default=np.nan, least=0)
    columns["cost_per_empty_km"] = np.where(np.isnan(empty), columns["cost_per_km"], empty)
    return {name: column.tolist() for name, column in columns.items()}
