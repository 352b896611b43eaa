"""Puts sites, customers and bays on streets that the trucks which use them can reach and leave."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache, cached_property, reduce

import numpy as np

from scenarios.findings import MOST_OF_A_KIND, Findings
from scenarios.freight import FreightTables
from scenarios.places import Located, Places, Snapper
from scenarios.readers.customers import Customers
from scenarios.readers.sites import Sites
from sim.core.arrays import Bools, Floats, Ints
from sim.core.errors import InputError
from sim.core.phrases import counted, quoted
from sim.inputs.fleet import Site, Vehicle
from sim.inputs.vehicle_classes import VehicleClass, class_of
from sim.network.network import Network
from sim.network.regulations import VehicleKind
from sim.paths.reach import Range, Reach
from sim.tours.ties import Ties, broken_ties

_ANY_LORRY = Vehicle(id="", depot="", node=-1, capacity=())


def snap_places(tables: FreightTables, network: Network, crs: str | None, findings: Findings) -> list[Located]:
    """A site goes where all its trucks can drive, an order where any that may serve it can, and a bay where any can.

    Bikes count for an order or a bay only where no other vehicle does, so that adding some moves no place.
    """
    to_streets = tables.settings.snap_to == "street"
    snapper = Snapper(network, crs, tables.settings.max_snap_m, to_kerbs=to_streets)
    ranges = _FleetRanges(network, unplaced_trucks(tables), tables.sites)
    located = []

    def locate(places: Places, snapper: Snapper, range_of: Callable[[int], Range]) -> None:
        located.append(snapper.locate(places, findings, range_of))
        _report_unplaced(places, located[-1], findings, needed=places is tables.sites)

    with findings.collecting():
        if tables.sites:
            locate(tables.sites, replace(snapper, to_kerbs=False, off_ramps=to_streets), ranges.for_site)
            ranges.site_nodes = dict(enumerate(located[0].node.tolist()))
            for row in np.flatnonzero(~tables.sites.by_node).tolist():
                if not ranges.suits_all(row):
                    findings.warn(f"{tables.sites.table.where(row)}: no street suits all the trucks that use this site")
    with findings.collecting():
        if tables.customers:
            locate(tables.customers.places, snapper, _OrderRanges(tables.customers, ranges, snapper).for_order)
    with findings.collecting():
        if tables.bays:
            locate(tables.bays.places, snapper, lambda _: ranges.of_any(frozenset(ranges.numbers_of(np.True_))))
    return located


def unplaced_trucks(tables: FreightTables) -> Sequence[Vehicle]:
    """One of each sort, with rows of the sites table for nodes. Tables with faults still have their places checked."""
    sites, fleet, customers = tables.sites, tables.fleet, tables.customers
    if not (sites and fleet and customers and fleet.capacity.keys() == customers.demand.keys()):
        return [_ANY_LORRY]
    by_id = {name: Site(id=name, node=row, hub=name in sites.hubs) for row, name in enumerate(sites.ids)}
    with suppress(InputError):
        fleet.table.stop_if_faulty()
        trucks = fleet.vehicles(lambda name, _: by_id.get(name)) if by_id else ()
        return list(dict.fromkeys(replace(truck, id="", name="") for truck in trucks)) or [_ANY_LORRY]
    return [_ANY_LORRY]


def _tour_sites(truck: Vehicle) -> list[int]:
    """Where it loads and where it ends, and then any others. With an open end, it must still be able to go on."""
    loads_at = truck.node if truck.load_node is None else truck.load_node
    ends_at = loads_at if truck.ends_anywhere else (truck.end_at or truck).node
    others = truck.start_at, truck.reload_at, truck.unload_at
    return [loads_at, ends_at, truck.node, *(site.node for site in others if site)]


class _FleetRanges:
    """The trucks' ranges, each worked out when a place first needs it. Equal ones are one object."""

    def __init__(self, network: Network, trucks: Sequence[Vehicle], sites: Sites | None) -> None:
        self.trucks = trucks
        self._sites = sites
        self.site_nodes: dict[int, int] = {}
        self._network = network
        self._reaches: dict[tuple[VehicleClass, float, float], Reach] = {}
        self._distinct: dict[bytes, int] = {}
        self._ranges: list[Range] = []
        self.of_any = cache(self._of_any)

    def for_site(self, row: int) -> Range:
        mains = self._mains_at(row)
        return self._ranges[self._number(reduce(Range.shared if self.suits_all(row) else Range.joined, mains))]

    def suits_all(self, row: int) -> bool:
        """Whether the trucks that use a site have any street in common."""
        return bool(np.all([main.nodes for main in self._mains_at(row)], axis=0).any())

    def _mains_at(self, row: int) -> list[Range]:
        """Those of the trucks that name the site. Some feeder must reach a hub too, and some battery a charger."""
        assert self._sites is not None
        mains = [reach.main for reach in self._reaches_by_site.get(row, ())]
        for column, callers in (("hub", self._feeders), ("chargers", self._with_batteries)):
            if self._sites.columns[column][row] and callers:
                mains.append(reduce(Range.joined, (reach.main for reach in callers)))
        return mains or [reach.main for reach in self._reaches.values()]

    @cached_property
    def _feeders(self) -> set[Reach]:
        assert self._sites is not None
        return {self._reach(truck) for truck in self.trucks if truck.depot not in self._sites.hubs}

    @cached_property
    def _with_batteries(self) -> set[Reach]:
        return {self._reach(truck) for truck in self.trucks if truck.battery_kwh < np.inf}

    def numbers_of(self, trucks: Bools | np.bool_) -> list[int]:
        """Of the ranges of those among these trucks that have a motor, or else of the bikes'."""
        with_motor = trucks & self._has_motor
        numbers: list[int] = np.unique(self._range_numbers[with_motor if with_motor.any() else trucks]).tolist()
        return numbers

    @cached_property
    def _has_motor(self) -> Bools:
        return np.array([class_of(truck).kind != VehicleKind.BIKE for truck in self.trucks])

    @cached_property
    def _range_numbers(self) -> Ints:
        """By truck, once the sites have their nodes."""

        @cache
        def number(reach: Reach, start: int, end: int) -> int:
            return self._number(reach.main if min(start, end) < 0 else reach.of_tour(start, end))

        ends = ([self.site_nodes.get(site, -1) for site in _tour_sites(truck)[:2]] for truck in self.trucks)
        return np.array([number(self._reach(truck), *own) for truck, own in zip(self.trucks, ends, strict=True)])

    def _of_any(self, numbers: frozenset[int]) -> Range:
        """If none of these can leave its depot, the fleet's main streets, so that the plan can give that reason."""
        joined = reduce(Range.joined, (self._ranges[number] for number in numbers))
        if not joined.nodes.any():
            joined = reduce(Range.joined, (reach.main for reach in self._reaches.values()))
        return self._ranges[self._number(joined)]

    def has_streets(self, number: int) -> bool:
        return bool(self._ranges[number].nodes.any())

    @cached_property
    def _reaches_by_site(self) -> dict[int, dict[Reach, None]]:
        by_site: dict[int, dict[Reach, None]] = defaultdict(dict)
        for truck in self.trucks:
            for site in _tour_sites(truck):
                by_site[site][self._reach(truck)] = None
        return by_site

    def _reach(self, truck: Vehicle) -> Reach:
        own = class_of(truck)
        hours = (truck.shift_start_min, truck.shift_end_min) if self._has_hours else (0.0, 0.0)
        key = VehicleClass(kind=own.kind, size=own.size), *hours
        if key not in self._reaches:
            self._reaches[key] = Reach(self._network, key[0], hours)
        return self._reaches[key]

    @cached_property
    def _has_hours(self) -> bool:
        return not all(rule.is_all_day for rule in (*self._network.signs, *self._network.turns))

    def _number(self, found: Range) -> int:
        number = self._distinct.setdefault(b"".join(np.packbits(mask).tobytes() for mask in found), len(self._ranges))
        if number == len(self._ranges):
            self._ranges.append(found)
        return number


class _OrderRanges:
    """For each order, the range of the trucks that may serve it and can carry it."""

    def __init__(self, customers: Customers, fleet: _FleetRanges, snapper: Snapper) -> None:
        self._customers = customers
        self._fleet = fleet
        self._snapper = snapper
        self._ties = customers.ties
        self._loads = np.maximum(*(np.column_stack([*each.values()]) for each in (customers.demand, customers.pickup)))
        self._capacity = np.array([truck.capacity or (np.inf,) for truck in fleet.trucks])
        self._meets = cache(self._trucks_that_meet)
        self._distances_m = cache(self._shipments_distances_m)

    def for_order(self, row: int) -> Range:
        """One truck serves both ends of a shipment, so they take the range that is nearest to the two."""
        partner = self._customers.partners.get(row, row)
        may_serve = self._meets(self._ties[row]) & self._meets(self._ties[partner])
        has_room = (self._capacity >= self._loads[row] * (1 - 1e-9)).all(axis=1)
        can_carry = may_serve & (has_room | self._customers.split[row])
        # An order that none can take is given its true reason later, and not that it lies on no road.
        trucks = next((each for each in (can_carry, may_serve) if each.any()), np.ones_like(may_serve))
        numbers = self._fleet.numbers_of(trucks)
        if partner != row and len(usable := list(filter(self._fleet.has_streets, numbers))) > 1:
            numbers = [min(usable, key=lambda number: self._distances_m(number)[[row, partner]].sum())]
        return self._fleet.of_any(frozenset(numbers))

    def _trucks_that_meet(self, ties: Ties) -> Bools:
        return np.array([not broken_ties(truck, ties) for truck in self._fleet.trucks])

    def _shipments_distances_m(self, number: int) -> Floats:
        """By row, from one range."""
        rows = np.array(list(self._customers.partners))
        distance_m = np.zeros(len(self._ties))
        within = self._fleet.of_any(frozenset([number]))
        distance_m[rows] = self._snapper.distances_m(self._customers.places, rows, within)
        return distance_m


def _report_unplaced(places: Places, located: Located, findings: Findings, *, needed: bool) -> None:
    """A run goes on without some of its customers, but not without a site, or with no customer left."""
    report = findings.fault if needed or len(located.reasons) == len(places.ids) > 1 else findings.warn
    for row, reason in list(located.reasons.items())[:MOST_OF_A_KIND]:
        x, y = places.xy[row]
        point = f"lon {x:.7g}, lat {y:.7g}" if places.by_degrees[row] else f"x {x:.9g}, y {y:.9g}"
        fix = "; exchange the two" if reason.endswith("swapped") else ""
        report(f"{places.table.where(row)}: {quoted(places.ids[row])} at {point} is {reason}{fix}")
    if len(located.reasons) > MOST_OF_A_KIND:
        report(f"{places.table.name}: {counted(len(located.reasons), 'place')} in all are far from any road")
