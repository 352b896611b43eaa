"""The [freight] section: joins sites, fleet, customers and bays, and puts them on the network."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from scenarios.addition_settings import ADDED_ROWS
from scenarios.document import Document
from scenarios.findings import Findings
from scenarios.own_headings import check_own_headings, dialect_of
from scenarios.places import Located, Places
from scenarios.readers.bays import Bays
from scenarios.readers.columns import position_of
from scenarios.readers.customers import Customers
from scenarios.readers.fleet import ANYWHERE, SITE_COLUMNS, Fleet
from scenarios.readers.loads import column_name
from scenarios.readers.sites import Sites, read_sites
from scenarios.readers.table import Table, TableDialect
from scenarios.settings import FreightSettings
from scenarios.shifts import Shifts
from scenarios.vehicles import assumptions_about
from sim.core.errors import InputError
from sim.core.phrases import counted, listed, quoted
from sim.inputs.fleet import Freight, Site, Vehicle
from sim.inputs.vehicle_classes import class_of

Part = TypeVar("Part")

_MOST_TYPES_NOTED = 50


@dataclass(frozen=True)
class FreightTables:
    """None stands for a table that could not be read."""

    sites: Sites | None
    fleet: Fleet | None
    customers: Customers | None
    bays: Bays | None
    settings: FreightSettings

    def by_key(self) -> dict[str, Table]:
        """Those of the sites, the fleet and the customers that could be read."""
        parts = {"sites": self.sites, "fleet": self.fleet, "customers": self.customers}
        return {key: part.table for key, part in parts.items() if part}

    def sound_places(self, findings: Findings) -> list[Places]:
        """Of the sites, the customers and any bays. Raises InputError unless all were read without a fault."""
        sites, _, customers = _sound_tables(self, findings)
        return [sites, customers.places, *([self.bays.places] if self.bays else [])]


def read_freight_tables(document: Document, findings: Findings) -> FreightTables | None:
    """Reads the tables and checks all that needs no network. None without a [freight] section."""
    settings = document.settings.freight
    if settings is None:
        for key, _ in (row for section in ADDED_ROWS.values() for row in document.numbered(section)):
            if ("freight",) not in document.broken:
                findings.fault(f"{document.where(key)}: there is no [freight] to add this to; add one, or remove this")
        return None

    def read(reader: Callable[[Any, Findings, TableDialect], Part], name: str) -> Part | None:
        with findings.collecting():
            file = getattr(settings, name)
            return reader(file and document.locate(file), findings, dialect_of(document, name))
        return None

    sites = read(read_sites, "sites")
    fleet = read(Fleet, "fleet")
    customers = read(Customers, "customers")
    bays = read(Bays, "bays") if settings.bays or document.settings.bay else None
    if customers and settings.pooled:
        customers.table.text("carrier")[:] = [""] * len(customers.table)
    parts = {"sites": sites, "fleet": fleet, "customers": customers, **({"bays": bays} if settings.bays else {})}
    check_own_headings(document, {name: part.table if part else None for name, part in parts.items()}, findings)
    if sites and fleet:
        open_ends = [cell for cell in set(fleet.table.text("end_at")) if cell.casefold() == ANYWHERE]
        for column in ("depot", *SITE_COLUMNS):
            names = [*sites.ids, ANYWHERE, *open_ends] if column == "end_at" else sites.ids
            _match_names(fleet.table, column, names, f"a site in {sites.table.name}")
        _check_hubs(sites, fleet, findings)
    if sites and customers:
        _match_names(customers.table, "depot", sites.ids, f"a site in {sites.table.name}")
    if fleet and customers:
        _match_names(customers.table, "carrier", fleet.table.text("carrier"), f"a carrier in {fleet.table.name}")
        _check_dimensions(fleet, customers, findings)
        fleet.weigh_loads({**dialect_of(document, "fleet").headings, **dialect_of(document, "customers").headings})
    for part in (sites, fleet):
        if part and not len(part.table):
            findings.fault(f"{part.table.name}: there are no rows under the header; add at least one")
    if customers and not len(customers.table):
        findings.warn(f"{customers.table.name}: there are no rows under the header, so there is nothing to deliver")
    return FreightTables(sites, fleet, customers, bays, settings)


def _match_names(table: Table, column: str, names: Sequence[str], what: str) -> None:
    """Refuses cells that are none of `names`, and respells in place those that are one, as 12.0 is 12."""
    if not names:
        return
    cells = table.text(column)
    found = {name: position for position, name in enumerate(names)}
    cells[:] = [names[at] if (at := position_of(cell, found)) >= 0 else cell for cell in cells]
    unknown = np.array([cell != "" and cell not in found for cell in cells], np.bool_)
    choices = listed(sorted(found.keys() - {""}))
    table.refuse(unknown, column, f"is not {what}; " + (f"use one of: {choices}" if choices else "name it there too"))


def _check_hubs(sites: Sites, fleet: Fleet, findings: Findings) -> None:
    """A hub's vehicles load there and nowhere else, and no others do. A hub needs both them and a feeder."""
    table, depots = fleet.table, fleet.table.text("depot")
    is_at_hub = np.isin(depots, list(sites.hubs))
    for column in ("load_at", "reload_at"):
        is_elsewhere = table.filled(column) & (np.array(table.text(column), str) != np.array(depots, str))
        table.refuse(
            is_elsewhere & is_at_hub, column, "is not the hub that is its depot, where it loads; leave it empty"
        )
        table.refuse(
            is_elsewhere & ~is_at_hub & np.isin(table.text(column), list(sites.hubs)),
            column,
            "is a hub, where only its own vehicles load; make it this row's depot, with start_at for where it starts",
        )
    for suffix in sorted(sites.capacity.keys() - fleet.capacity.keys()):
        if np.isfinite(sites.capacity[suffix]).any():
            findings.fault(
                f"{sites.table.name}: column {column_name('capacity', suffix)} is none of the loads in {table.name}; "
                f"name it {' or '.join(column_name('capacity', each) for each in fleet.capacity)}"
            )
    in_use = {depot for depot, count in zip(depots, fleet.counts, strict=True) if count}
    if idle := sorted(sites.hubs - in_use):
        findings.warn(
            f"{sites.table.name}: nothing goes through the hub {listed(list(map(quoted, idle)))}; "
            f"make it the depot of some vehicles in {table.name}"
        )
    if in_use and in_use <= sites.hubs:
        findings.warn(
            f"{table.name}: every vehicle is at a hub, which holds no stock, so orders go unserved; "
            "add a vehicle at a depot to feed it"
        )


def _check_dimensions(fleet: Fleet, customers: Customers, findings: Findings) -> None:
    sides = [(customers.table.name, "demand", customers.demand), (fleet.table.name, "capacity", fleet.capacity)]
    for (name, stem, loads), (other_name, other_stem, other_loads) in (sides, sides[::-1]):
        for suffix in sorted(loads.keys() - other_loads.keys()):
            findings.fault(
                f"{name}: column {column_name(stem, suffix)} has no {column_name(other_stem, suffix)} in {other_name}; "
                "add that column, or rename or remove this one"
            )


def _sound_tables(tables: FreightTables, findings: Findings) -> tuple[Sites, Fleet, Customers]:
    """Raises InputError unless all were read without a fault."""
    sites, fleet, customers = tables.sites, tables.fleet, tables.customers
    if not (sites and fleet and customers and len(sites.table) and len(fleet.table)):
        raise InputError(*findings.faults)
    if fleet.capacity.keys() != customers.demand.keys():
        raise InputError(*findings.faults)
    for part in (sites, fleet, customers, tables.bays):
        if part:
            part.table.stop_if_faulty()
    return sites, fleet, customers


def build_freight(tables: FreightTables, located: Sequence[Located], findings: Findings) -> Freight:
    sites, fleet, customers = _sound_tables(tables, findings)
    if len(located) < len(tables.sound_places(findings)) or located[0].reasons:
        raise InputError(*findings.faults)
    dimensions = tuple(customers.demand)
    sites_by_id = {
        name: sites.placed(name, located[0], fleet.shifts(None if sites.is_open_to_all(name) else name), dimensions)
        for name in sorted(sites.ids)
    }
    sites.table.stop_if_faulty()

    def site_for(name: str, shift: Shifts) -> Site | None:
        is_daily = name in sites_by_id and sites.has_daily_hours(name)
        return sites.placed(name, located[0], shift, dimensions) if is_daily else sites_by_id.get(name)

    vehicles = fleet.vehicles(site_for)
    _note_assumptions(vehicles, fleet.table, findings)
    freight = Freight(
        sites=tuple(sites_by_id.values()),
        vehicles=vehicles,
        orders=customers.orders(located[1], vehicles, fleet.shifts()),
        dimensions=dimensions,
        unplaced=customers.unplaced_orders(located[1]),
        bays=tables.bays.placed(located[2]) if tables.bays else (),
        walk_m=tables.settings.walk_m,
    )
    counts = (len(sites_by_id), "site"), (len(vehicles), "truck"), (len(customers.table), "order")
    findings.note(f"freight: {', '.join(counted(*count) for count in counts)}")
    if tables.bays:
        spaces = counted(sum(bay.spaces for bay in freight.bays), "space")
        reach = f"each for customers within a walk of {freight.walk_m:g} m"
        findings.note(f"{tables.bays.table.name}: {counted(len(freight.bays), 'bay')} with {spaces}, {reach}")
    _compare_with_fleet(freight, customers.table.name, findings)
    return freight


def _note_assumptions(vehicles: Sequence[Vehicle], table: Table, findings: Findings) -> None:
    with_pcu = {name for name, cell in zip(table.text("type"), table.text("pcu"), strict=True) if cell}
    alike = {class_of(vehicle): vehicle for vehicle in vehicles}.values()
    notes = dict.fromkeys((each.type, assumptions_about(each, has_pcu=each.type in with_pcu)) for each in alike)
    for name, assumed in list(notes)[:_MOST_TYPES_NOTED]:
        if assumed:
            findings.note(f"{table.name}: type {quoted(name)} is taken to have {assumed}")


def _compare_with_fleet(freight: Freight, customers_file: str, findings: Findings) -> None:
    from_depot = [order for order in freight.orders if not order.shipment]
    hubs = {site.id for site in freight.sites if site.hub}
    loaders = [vehicle for vehicle in freight.vehicles if vehicle.depot not in hubs]  # What a hub sends, they brought.
    for dimension, suffix in enumerate(freight.dimensions):
        needed = sum(order.demand[dimension] for order in from_depot)
        room = sum(vehicle.capacity[dimension] * vehicle.max_trips for vehicle in loaders)
        text = f"freight: {column_name('demand', suffix)} is {needed:,.10g} in all, against a capacity of {room:,.10g}"
        if needed > room * (1 + 1e-9):
            findings.warn(f"{text} over the trips that max_trips allows, so some orders will go unserved")
        else:
            findings.note(text)
    held = {skill for vehicle in freight.vehicles for skill in vehicle.skills}
    if lacking := sorted({skill for order in freight.orders for skill in order.skills} - held):
        findings.warn(
            f"{customers_file}, skills: no truck has {listed(list(map(quoted, lacking)))}, so orders go unserved"
        )
