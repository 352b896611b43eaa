"""A search under way: its rules, chosen from the problem, and its arrays, loaded with a repaired start."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from sim.core.arrays import Floats
from sim.tours.evaluator import evaluate_alone
from sim.tours.features import CHANGING_LOADS_OR_BREAKS, features_of
from sim.tours.fleet_kinds import Kinds
from sim.tours.options import SearchOptions
from sim.tours.problem import Plan, Problem, Tour
from sim.tours.search.annealing import anneal
from sim.tours.search.setup import Spots, build_layout, build_work, most_orders_in_a_load, with_quotas
from sim.tours.search.state import NOW, SearchRules, SearchSpace, Work
from sim.tours.search.trips import setup as trip_setup
from sim.tours.search.trips.annealing import anneal_trips
from sim.tours.search.trips.state import TripWork

_PriceOf = Callable[[int, list[int]], tuple[float, float]]
"""A tour's departure and breach, from its kind of truck and its orders. The breach is infinite if they do not fit."""


def goes_trip_by_trip(problem: Problem) -> bool:
    return bool(features_of(problem) & CHANGING_LOADS_OR_BREAKS)


class SearchState:
    """A problem in the search's arrays, with as much of a start as is feasible. `trips` is None for plain tours."""

    def __init__(
        self, problem: Problem, options: SearchOptions, start: Plan, rng: np.random.Generator, lenient: bool
    ) -> None:
        self.fleet = fleet = Kinds.of(problem)
        self.layout, constant = build_layout(fleet, rng)
        self.trips: TripWork | None = None
        longest = max((len(tour.orders) for tour in start.tours), default=0)
        self._price_of: _PriceOf
        if goes_trip_by_trip(problem):
            width = max(longest, min(len(problem.orders), trip_setup.most_orders_in_a_route(fleet))) + 4
            shortlist = _shortlist_length(fleet, options, constant)
            self.trips = trip_setup.build_trip_work(fleet, self.layout, Spots.of(fleet), width, shortlist, lenient)
            rules = _choose_rules(
                fleet, self.layout, trip_setup.prices_alone(fleet, self.trips), options, False, lenient
            )
            self.rules = _for_trips(rules, fleet, self.trips)
            self._price_of = partial(trip_setup.price_of, fleet, self.trips)
        else:
            width = max(longest, min(len(problem.orders), most_orders_in_a_load(fleet, fleet.demand) + 2)) + 2
            self.rules = _choose_rules(fleet, self.layout, fleet.alone(), options, constant, lenient)
            self._price_of = partial(_plain_price, fleet)
        remembers = self.rules.margin > 0 if self.trips is None else self.trips.thorough or bool(self.trips.charging)
        self.work = with_quotas(build_work(self.layout, self.rules, width, remembers, rng), fleet)
        self._lenient = lenient
        self._routes = self.layout.kinds["routes"].copy()
        self.restart(start)
        self.is_warm = bool(self.work.routes["count"].any())

    def restart(self, start: Plan, *, idle_trucks: bool = True) -> None:
        """Go on from this plan. The best so far is kept. Without `idle_trucks`, only the start's trucks may drive."""
        work, kinds = self.work, self.layout.kinds
        work.routes["count"], work.route_of[:], work.absent_by_level[NOW], work.tally["fresh"] = 0, -1, 0, True
        if self.trips is not None:
            trip_setup.label_trips(self.trips, start.tours)
        kinds["routes"] = self._routes
        self.drivers = _load(self.fleet, self.layout, work, _repaired(self.fleet, start, self._price_of, self._lenient))
        if not idle_trucks:
            kinds["routes"] = np.bincount(work.routes["kind"][work.routes["count"] > 0], minlength=len(kinds))

    def anneal(self, iterations: int, temperature: float) -> None:
        if self.trips is None:
            anneal(self.layout, self.work, self.rules, iterations, temperature)
        else:
            anneal_trips(self.layout, self.work, self.trips, self.rules, iterations, temperature)

    def best_plan(self) -> Plan:
        """Trucks keep the tours of a warm start. Otherwise each kind's vehicles are taken in turn."""
        found = []
        for r in np.flatnonzero(self.work.best[:, 0]).tolist():
            orders = tuple(self.work.best[r, 1 : self.work.best[r, 0] + 1].tolist())
            extra_stops = () if self.trips is None else trip_setup.best_reloads(self.trips, r, len(orders))
            found.append(Tour(self.drivers[r], orders, None, extra_stops))
        if self.is_warm:
            return Plan(tuple(sorted(found, key=lambda tour: tour.vehicle)))
        dealt = self.fleet.plan([(self.fleet.kind_of[tour.vehicle], list(tour.orders)) for tour in found])
        by_orders = {tour.orders: tour for tour in found}
        return Plan(tuple(replace(by_orders[tour.orders], vehicle=tour.vehicle) for tour in dealt.tours))

    def scheduled_plan(self) -> Plan:
        """The best plan with its breaks and charges, which the search chooses for each tour but does not keep."""
        if self.trips is None:
            return self.best_plan()
        problem, firsts = self.fleet.problem, self.work.best[:, 1].tolist()
        hints_min = {firsts[r]: self.trips.best[r, 0]["depart_min"] for r in np.flatnonzero(self.work.best[:, 0])}
        return Plan(
            tuple(
                replace(tour, extra_stops=evaluate_alone(problem, tour, hints_min[tour.orders[0]]).extra_stops)
                if (vehicle := problem.vehicles[tour.vehicle]).charge_at or vehicle.break_after_min < math.inf
                else tour
                for tour in self.best_plan().tours
            )
        )


def _shortlist_length(fleet: Kinds, options: SearchOptions, constant: bool) -> int:
    """Where estimates see all the limits, few options fail when they are driven. Tiny problems can afford them all."""
    if len(fleet.stops) <= trip_setup.THOROUGH_UP_TO:
        return 64
    unseen = [
        fleet.trucks[limit] for limit in ("break_after_min", "max_distance_km", "max_duration_min", "battery_kwh")
    ]
    sees_all = constant and (fleet.partner < 0).all() and not np.isfinite(unseen).any()
    return options.driven_positions * (1 if sees_all else 4)


def _for_trips(rules: SearchRules, fleet: Kinds, trips: TripWork) -> SearchRules:
    """Stages take the place of clocks."""
    rules = rules._replace(timed=False, sheds_load=bool((trips.fleet["max_trips"] == 1).all()))
    if len(fleet.stops) <= trip_setup.THOROUGH_UP_TO:
        return rules._replace(driven_positions=len(trips.shortlist), sure_positions=len(trips.shortlist), margin=0.0)
    return rules


def _has_only_loads_and_hard_times(fleet: Kinds) -> bool:
    """Whether the constant-time shortcuts see all that an insertion costs and breaks, on constant legs."""
    stops = fleet.stops
    load = fleet.trucks["load"]
    unseen = [stops["soft_open_min"], stops["soft_close_min"], stops["gap_start_min"]]
    unseen += [stops["day_end_min"], load["hard_open_min"], load["hard_close_min"], fleet.trucks["end"]["day_end_min"]]
    return not (np.isfinite(np.concatenate(unseen)).any() or stops["setup_min"].any() or load["service_min"].any())


def _choose_rules(
    fleet: Kinds, layout: SearchSpace, alone: Floats, options: SearchOptions, constant: bool, lenient: bool
) -> SearchRules:
    """Also fills in the layout's prices of tours to one order `alone`, and of absent orders."""
    stops = fleet.stops
    trucks = fleet.trucks
    steady = constant and not lenient and _has_only_loads_and_hard_times(fleet)
    shift_end_min = trucks["end"]["hard_close_min"]
    limits = (stops["hard_open_min"], stops["hard_close_min"], shift_end_min, trucks["max_duration_min"])
    # Without a clock, service is left out of the cost. That is fair only if every plan pays the same for it.
    required = layout.absence["level"] >= 0
    has_optional = bool(layout.absence["price"].any())
    service_differs = stops["service_min"].any() and (np.ptp(trucks["per_min"]) > 0 or has_optional)
    depart_min, cost, breach = alone.transpose(2, 1, 0)
    dearest = 1 + cost[np.isfinite(cost)].max(initial=0) + stops["late_fee"].sum() + 60 * stops["late_per_min"].sum()
    dearest += layout.absence["price"].sum()
    for quota in fleet.problem.quotas:
        dearest += quota.price * max(order.demand[quota.dimension] for order in fleet.problem.orders)
    absent_price = float(dearest * (1e9 if lenient else 1e3))
    layout.absence["price"][required] = absent_price * layout.absence["orders"][required]
    breach_price = 1e3 * dearest if lenient else math.inf
    layout.alone[..., 0], layout.alone[..., 1] = depart_min, cost + np.where(breach > 0, breach_price, 0.0) * breach
    layout.remoteness[:] = layout.alone[..., 1].min(axis=1)
    # Taking out most of a small plan leaves nothing to build on, but a long tour needs long strings to change.
    orders_per_truck = min(len(stops), fleet.capacity.max(axis=0).min())
    return SearchRules(
        timed=bool(not steady or service_differs or np.isfinite(np.concatenate(limits)).any()),
        steady=bool(steady),
        breach_price=float(breach_price),
        absent_price=absent_price,
        levels=max(1, int(layout.absence["level"].max()) + 1),
        has_optional=has_optional,
        removed=float(options.removed or min(10, max(2 + len(stops) / 4, 0.7 * orders_per_truck))),
        longest_string=float(options.longest_string),
        blink=float(options.blink),
        driven_positions=options.driven_positions,
        sure_positions=options.driven_positions if len(stops) <= 30 or stops["early_per_min"].any() else 1,
        reassign=0.1 if len(trucks) > 1 else 0.0,
        sheds_load=True,
        margin=0.03 if not steady and trucks["flexible"].any() else 0.0,
    )


def _plain_price(fleet: Kinds, kind: int, orders: list[int]) -> tuple[float, float]:
    if not fleet.fits(kind, orders):
        return 0.0, math.inf
    depart_min, _, breach = fleet.price(kind, orders)
    return depart_min, breach


def _repaired(fleet: Kinds, start: Plan, price_of: _PriceOf, lenient: bool) -> list[Tour]:
    """The start's tours, each without the orders that make it infeasible. A shipment stays or goes as a whole."""

    def feasible(kind: int, orders: list[int]) -> bool:
        return bool(orders) and price_of(kind, orders)[1] < (math.inf if lenient else 1e-12)

    tours = []
    for tour in start.tours:
        kind = fleet.kind_of[tour.vehicle]
        position = {order: k for k, order in enumerate(tour.orders)}
        units = []  # Single orders and whole shipments, in the sequence of their last stops.
        for order in tour.orders:
            partner = int(fleet.partner[order])
            if partner < 0:
                units.append([order])
            elif position.get(partner, math.inf) < position[order] and fleet.pickup[partner].any():
                units.append([partner, order])
        kept = sorted((order for unit in units for order in unit), key=position.__getitem__)
        if not feasible(kind, kept):
            kept = []
            for unit in units:
                longer = sorted([*kept, *unit], key=position.__getitem__)
                if feasible(kind, longer):
                    kept = longer
        if kept:
            tours.append(Tour(tour.vehicle, tuple(kept), price_of(kind, kept)[0]))
    return tours


def _load(fleet: Kinds, layout: SearchSpace, work: Work, tours: list[Tour]) -> list[int]:
    """Put the tours into their routes, and return each route's vehicle."""
    tour_of = {tour.vehicle: tour for tour in tours}
    drivers = [
        vehicle
        for vehicles, routes in zip(fleet.members, layout.kinds["routes"], strict=True)
        for vehicle in sorted(vehicles, key=lambda vehicle: vehicle not in tour_of)[:routes]
    ]
    for r, vehicle in enumerate(drivers):
        if tour := tour_of.get(vehicle):
            work.routes["count"][r], work.routes["depart_min"][r] = len(tour.orders), tour.depart_min
            work.sequence[r, 1 : len(tour.orders) + 1] = tour.orders
            work.route_of[list(tour.orders)] = r
    return drivers
