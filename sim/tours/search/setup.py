"""Builds the search's arrays, at a cost that grows with the problem and not with the legs it shares."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from sim.core.arrays import Floats, Ints, Records
from sim.tours.absence import absences
from sim.tours.bounds import LegBounds, leg_bounds
from sim.tours.fleet_kinds import Kinds
from sim.tours.neighbours import nearest_orders
from sim.tours.search.state import (
    ABSENCE,
    BEST,
    CANDIDATE,
    CLOCK,
    KIND,
    MEMO,
    QUOTA,
    ROUTE,
    TALLY,
    SearchRules,
    SearchSpace,
    Work,
)
from sim.tours.stops import COLLECT
from sim.tours.visit import LOAD_TOLERANCE

MOST_ARCS = 32_000_000
"""For trucks whose rates differ within a class: 256 MB in both directions."""

_LEGS_AT_ONCE = 250_000


@dataclass(frozen=True, eq=False)
class Spots:
    """The rows and columns of the search's matrices: the orders' places, then the sites left, then those arrived at.

    A site has two terminals because a truck leaves it laden and comes to it empty.
    """

    of_orders: Ints
    left: Ints
    arrived_at: Ints

    @classmethod
    def of(cls, fleet: Kinds) -> Self:
        reloads = np.union1d(fleet.reloads["place"], fleet.tips["place"])
        left = np.union1d(fleet.trucks["load"]["place"], reloads)
        return cls(np.unique(fleet.stops["place"]), left, np.union1d(fleet.trucks["end"]["place"], reloads))

    @property
    def places(self) -> Ints:
        return np.concatenate([self.of_orders, self.left, self.arrived_at])

    def leaving(self, places: Ints) -> Ints:
        return len(self.of_orders) + np.searchsorted(self.left, places)

    def arriving_at(self, places: Ints) -> Ints:
        return len(self.of_orders) + len(self.left) + np.searchsorted(self.arrived_at, places)


def build_layout(fleet: Kinds, rng: np.random.Generator) -> tuple[SearchSpace, bool]:
    """The layout, and whether its legs are constant. The caller fills in `alone`, `remoteness` and absent prices."""
    trucks = fleet.trucks
    orders = len(fleet.stops)
    spots = Spots.of(fleet)
    places = spots.places
    terminals = np.arange(len(spots.of_orders), len(places))
    spot = np.concatenate([np.searchsorted(spots.of_orders, fleet.stops["place"]), terminals])
    kinds = np.zeros(len(trucks), KIND)
    kinds["start"] = orders + spots.leaving(trucks["load"]["place"]) - len(spots.of_orders)
    kinds["end"] = orders + spots.arriving_at(trucks["end"]["place"]) - len(spots.of_orders)
    kinds["routes"] = np.minimum(fleet.counts, orders)
    kinds["first_route"] = np.cumsum(kinds["routes"]) - kinds["routes"]
    by_duration_min = np.where(trucks["flexible"], np.inf, trucks["shift_start_min"] + trucks["max_duration_min"])
    kinds["deadline_min"] = np.minimum(trucks["end"]["hard_close_min"], by_duration_min)
    with np.errstate(divide="ignore"):
        range_km = (trucks["battery_kwh"] - trucks["used_kwh"] - trucks["reserve_kwh"]) / trucks["kwh_per_km"]
    kinds["most_km"] = np.fmin(trucks["max_distance_km"], range_km)
    arcs, times, km, constant = _matrices(fleet, kinds, spots)
    constant &= _add_way_to_load(fleet, kinds)
    layout = SearchSpace(
        roads=fleet.roads,
        stops=fleet.stops,
        trucks=trucks,
        kinds=kinds,
        demand=fleet.demand,
        capacity=fleet.capacity,
        allowed=fleet.allowed,
        absence=_absence(fleet),
        spot=spot,
        alone=np.empty((orders, len(kinds), 2)),
        arc_out=arcs,
        arc_into=_transposed(arcs),
        time_out=times,
        time_into=_transposed(times),
        km_out=km if constant else km[:0],
        near=nearest_orders(times.min(axis=0), spot, fleet.stops, rng),
        remoteness=np.empty(orders),
    )
    return layout, constant


def _absence(fleet: Kinds) -> Records:
    """Required orders get their prices later, from the costs."""
    terms = absences(fleet.problem.orders)
    levels = {
        priority: level
        for level, priority in enumerate(sorted({each.priority for each in terms if each.priority is not None}))
    }
    absence = np.zeros(len(terms), ABSENCE)
    absence["level"] = [-1 if each.priority is None else levels[each.priority] for each in terms]
    absence["price"] = [each.cost for each in terms]
    absence["orders"] = 1
    collects = np.flatnonzero((fleet.partner >= 0) & (fleet.stops["kind"] == COLLECT))
    delivers = fleet.partner[collects]
    absence["orders"][collects] = 2
    absence["price"][collects] += absence["price"][delivers]
    absence[delivers] = (-1, 0, 0.0)
    return absence


def most_orders_in_a_load(fleet: Kinds, sizes: Floats) -> int:
    lightest = np.sort(sizes, axis=0).cumsum(axis=0)
    return int((lightest <= fleet.capacity.max(axis=0)).all(axis=1).sum())


def build_work(layout: SearchSpace, rules: SearchRules, width: int, remembers: bool, rng: np.random.Generator) -> Work:
    """`width` is the most orders in a route, plus its two terminals. `remembers`: it needs a memo of tours."""
    orders = len(layout.stops)
    routes = int(layout.kinds["routes"].sum())
    work = Work(
        tally=np.zeros(1, TALLY),
        routes=np.zeros(2 * routes, ROUTE),
        sequence=np.zeros((2 * routes, width), np.int64),
        arcs=np.zeros((2 * routes, width), np.float32),
        clocks=np.zeros((2 * routes, width if rules.timed else 0), CLOCK),
        load=np.zeros((2 * routes, layout.demand.shape[1])),
        route_of=np.full(orders, -1),
        lists=np.zeros((5, max(orders, routes) + 2), np.int64),
        keys=np.zeros(orders),
        candidates=np.zeros(orders + routes, CANDIDATE),
        memo=np.zeros(1 << min(19, 6 + 2 * orders.bit_length()) if remembers else 1, MEMO),
        absent_by_level=np.zeros((3, rules.levels), np.int64),
        best=np.zeros((routes, width), np.int64),
    )
    work.routes["kind"][:routes] = np.repeat(np.arange(len(layout.kinds)), layout.kinds["routes"])
    work.tally["random"] = rng.integers(2**63)
    work.absent_by_level[BEST] = orders + 1
    return work


def with_quotas(work: Work, fleet: Kinds) -> Work:
    given = fleet.problem.quotas
    quotas = np.zeros(len(given), QUOTA)
    for quota, (_, dimension, price, most) in zip(quotas, given, strict=True):
        unit = np.mean([order.demand[dimension] for order in fleet.problem.orders]) or 1.0
        unit /= fleet.demand[:, dimension].mean() or 1.0
        quota["dimension"], quota["price"] = dimension, price * unit
        quota["most"] = min(most / unit * (1 + LOAD_TOLERANCE), fleet.demand[:, dimension].sum() + 1)
    counted = np.array([[vehicle.depot in quota.depots for vehicle in fleet.vehicles] for quota in given], np.bool_)
    return work._replace(quotas=quotas, counted=counted.reshape(len(given), len(fleet.vehicles)))


def _add_way_to_load(fleet: Kinds, kinds: Records) -> bool:
    """Fill in what each kind spends before its first order, and return whether that is the same at every hour."""
    constant = True
    for kind, truck in zip(kinds, fleet.trucks, strict=True):
        leg = leg_bounds(fleet.roads, truck, np.array([truck["start"]]), np.array([truck["load"]["place"]]))
        kind["lead_min"] = leg.fastest_min.item()
        kind["most_km"] -= leg.shortest_km.item()
        least_cost = _least_cost(leg, truck["per_min"], truck["per_surcharge_min"], truck["per_empty_km"])
        kind["base_cost"] = truck["fixed_cost"] + least_cost.item()
        constant &= leg.constant
    return constant


def _least_cost(bounds: LegBounds, per_min: float, per_surcharge_min: float, per_km: float | Floats) -> Floats:
    drivable = np.isfinite(bounds.fastest_min)
    time_cost = per_min * np.where(drivable, bounds.fastest_min, 0.0) + per_surcharge_min * bounds.least_surcharge_min
    return np.where(drivable, time_cost + per_km * bounds.shortest_km, np.inf)


def _matrices(fleet: Kinds, kinds: Records, spots: Spots) -> tuple[Any, Floats, Floats, bool]:
    """The arcs of each profile, the least times and km of each class, and whether these are the legs at any hour.

    Also gives each kind its class, its profile and its scale.
    """
    places = spots.places
    _, one_of_each, kinds["leg_class"] = np.unique(fleet.trucks["first_leg"], return_index=True, return_inverse=True)
    profiles, exact = _profiles(fleet.trucks, kinds, len(places))
    arcs = np.empty((len(profiles), len(places), len(places)), np.float32)
    times = np.empty((len(one_of_each), len(places), len(places)))
    km = np.empty_like(times if np.isfinite(kinds["most_km"]).any() else times[:0])
    is_end = np.arange(len(places)) >= len(places) - len(spots.arrived_at)
    for leg_class, truck in enumerate(fleet.trucks[one_of_each]):
        for rows in np.array_split(np.arange(len(places)), 1 + len(places) ** 2 // _LEGS_AT_ONCE):
            bounds = leg_bounds(fleet.roads, truck, places[rows], places)
            times[leg_class, rows] = bounds.fastest_min
            if len(km):
                km[leg_class, rows] = bounds.shortest_km
            exact &= bounds.constant
            empty = is_end | is_end[rows, None]  # No tour leaves an end terminal, but pricing that too keeps symmetry.
            for profile, (its_class, per_min, per_surcharge_min, per_km, per_empty_km) in enumerate(profiles):
                if its_class == leg_class:
                    km_rates = np.where(empty, per_empty_km, per_km)
                    arcs[profile, rows] = _least_cost(bounds, per_min, per_surcharge_min, km_rates)
    return arcs, times, km, exact


def _profiles(trucks: Records, kinds: Records, places: int) -> tuple[list[tuple[float, ...]], bool]:
    """Each profile's class and rates, and whether those are in proportion to the rates of all its kinds.

    If there are too many to hold, each class has one, with its kinds' mean rates. Arcs then only rank positions.
    """
    rates = np.column_stack([trucks[rate] for rate in ("per_min", "per_surcharge_min", "per_km", "per_empty_km")])
    kinds["scale"] = rates.max(axis=1)
    rows = np.column_stack([kinds["leg_class"], (rates / kinds["scale"][:, None]).round(12)])
    profiles, inverse = np.unique(rows, axis=0, return_inverse=True)
    kinds["profile"] = inverse.ravel()
    classes = np.unique(kinds["leg_class"])
    if len(profiles) == len(classes) or len(profiles) * places**2 <= MOST_ARCS:
        return list(map(tuple, profiles)), True
    kinds["profile"] = kinds["leg_class"]
    return [tuple(rows[kinds["leg_class"] == each].mean(axis=0)) for each in classes], False


def _transposed(matrices: Any) -> Any:
    """Symmetric matrices are shared, which halves what the processor must keep in its cache."""
    turned = matrices.transpose(0, 2, 1)
    return matrices if np.array_equal(matrices, turned) else np.ascontiguousarray(turned)
