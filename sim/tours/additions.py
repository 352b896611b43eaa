"""Adds orders to a plan, each at its cheapest place, and moves nothing else."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import combinations_with_replacement, pairwise

from sim.inputs.fleet import Order, Vehicle
from sim.tours.absence import absences
from sim.tours.evaluator import evaluate
from sim.tours.plan import RELOAD, Call, Plan, Tour, reloads_of, with_calls
from sim.tours.problem import Problem
from sim.tours.stops import HERE, end_stop, load_stop, reload_stop, start_place
from sim.tours.ties import may_serve, shipment_partners

_RELOAD = -1
_PLACES_PRICED = 6  # Of those that keep the limits, by rising detour. Pricing a tour in full is what takes the time.

Calls = list[int]
"""A tour's orders in turn, with _RELOAD between its trips."""


def with_cheapest_places(problem: Problem, plan: Plan, new_orders: Iterable[int]) -> Plan:
    """Higher priorities go first. An order stays out if every place would add to a breach, or cost more than its price.

    The two ends of a shipment are placed together.
    """
    tours = {tour.vehicle: tour for tour in plan.tours}
    ranks = {vehicle: _rank(problem, tour) for vehicle, tour in tours.items()}
    terms = absences(problem.orders)
    jobs = _jobs(problem.orders, new_orders)
    for job in sorted(jobs, key=lambda job: math.inf if (level := terms[job[0]].priority) is None else -level):
        is_optional = terms[job[0]].priority is None
        least_cost = sum(terms[order].cost for order in job) if is_optional else math.inf
        best = None
        priced = 0
        for tour in _options(problem, tours, job):
            breach, cost = ranks.get(tour.vehicle, (0.0, 0.0))
            new_breach, new_cost = _rank(problem, tour)
            if new_breach > breach + 1e-6:
                continue
            if new_cost - cost < least_cost - 1e-9:
                least_cost = new_cost - cost
                best = tour
            priced += 1
            if priced == _PLACES_PRICED:
                break
        if best is not None:
            tours[best.vehicle] = best
            ranks[best.vehicle] = _rank(problem, best)
    return Plan(tuple(tours.values()))


def _jobs(orders: Sequence[Order], positions: Iterable[int]) -> list[tuple[int, ...]]:
    """Single orders, and shipments with their collection first."""
    partners = shipment_partners(orders)
    return [
        (position, partners[position]) if position in partners else (position,)
        for position in positions
        if position not in partners or not any(orders[position].demand)
    ]


def _options(problem: Problem, tours: dict[int, Tour], job: tuple[int, ...]) -> Iterator[Tour]:
    """Every tour with the job in it whose trips can be loaded, those with the cheapest detour first."""
    found: list[tuple[float, int, int, Calls]] = []
    for position in _candidates(problem, tours, job):
        vehicle = problem.vehicles[position]
        calls = _calls_of(tours.get(position))
        rough_cost = _RoughCost(problem, vehicle)
        cost_before = rough_cost(calls) if position in tours else -vehicle.fixed_cost
        for longer in _ways_in(problem, position, calls, job):
            if _can_be_loaded(problem.orders, vehicle, longer):
                found.append((rough_cost(longer) - cost_before, len(found), position, longer))
    return (_tour_of(position, calls) for detour, _, position, calls in sorted(found) if detour < math.inf)


class _RoughCost:
    """What a truck pays to drive and reload on a tour, at the legs' first times and with no waiting."""

    def __init__(self, problem: Problem, vehicle: Vehicle) -> None:
        self._problem = problem
        self._vehicle = vehicle
        self._first = load_stop(vehicle)
        self._reload = reload_stop(vehicle)
        self._end = end_stop(vehicle)
        self._known: dict[tuple[int, int], float] = {}

    def __call__(self, calls: Calls) -> float:
        orders, reload = self._problem.orders, self._reload
        between = [reload.place if call == _RELOAD else orders[call].place for call in calls]
        places = [start_place(self._vehicle), self._first.place, *between, self._end.place]
        reloading = calls.count(_RELOAD) * reload.service_min * self._vehicle.cost_per_hour / 60
        return reloading + sum(self._leg(*ends) for ends in pairwise(places))

    def _leg(self, origin: int, destination: int) -> float:
        if destination in (origin, HERE):
            return 0.0
        if (origin, destination) not in self._known:
            legs, vehicle = self._problem.legs, self._vehicle
            one, other = legs.nodes.searchsorted([origin, destination])
            leg = (vehicle.leg_class * len(legs.nodes) + one) * len(legs.nodes) + other
            point, cost = legs.first[leg], math.inf
            if point < legs.first[leg + 1]:
                cost = legs.time_min[point] * vehicle.cost_per_hour / 60 + legs.distance_km[point] * vehicle.cost_per_km
            self._known[origin, destination] = float(cost)
        return self._known[origin, destination]


def _can_be_loaded(orders: Sequence[Order], vehicle: Vehicle, calls: Calls) -> bool:
    """Whether each trip's goods from the depot fit the truck."""
    room = vehicle.capacity
    for call in calls:
        if call == _RELOAD:
            room = vehicle.capacity
        elif not orders[call].shipment:
            room = tuple(left - amount for left, amount in zip(room, orders[call].demand, strict=True))
            if any(left < -1e-6 * whole for left, whole in zip(room, vehicle.capacity, strict=True)):
                return False
    return True


def _candidates(problem: Problem, tours: dict[int, Tour], job: tuple[int, ...]) -> list[int]:
    """The trucks that may take the job. Of idle ones that are alike, one stands for all."""
    found: dict[int | Vehicle, int] = {}
    for position, vehicle in enumerate(problem.vehicles):
        if all(may_serve(vehicle, problem.orders[order]) for order in job):
            found.setdefault(position if position in tours else replace(vehicle, id="", name=""), position)
    return list(found.values())


def _ways_in(problem: Problem, position: int, calls: Calls, job: tuple[int, ...]) -> Iterator[Calls]:
    """Into each of the truck's trips, and as a trip of its own before or after any of them."""
    vehicle, order = problem.vehicles[position], problem.orders[job[0]]
    trip_ends = [at for at, call in enumerate(calls) if call == _RELOAD] + [len(calls)]
    has_loaded = vehicle.aboard is not None
    needs_loading = len(job) == 1 and any(order.demand)
    gaps = range(trip_ends[0] + 1 if has_loaded and needs_loading else 0, len(calls) + 1)
    if len(job) == 1:
        for gap in gaps:
            yield [*calls[:gap], *job, *calls[gap:]]
    else:
        for first, second in combinations_with_replacement(gaps, 2):
            if _RELOAD not in calls[first:second]:
                yield [*calls[:first], job[0], *calls[first:second], job[1], *calls[second:]]
    if len(trip_ends) < vehicle.max_trips and (calls or has_loaded):
        for end in trip_ends:
            yield [*calls[:end], _RELOAD, *job, *calls[end:]]
        if not has_loaded:
            yield [*job, _RELOAD, *calls]


def _rank(problem: Problem, tour: Tour) -> tuple[float, float]:
    """The tour's breaches, and its cost with surcharges."""
    (priced,) = evaluate(problem, Plan((tour,))).tours
    breach = sum(breach.amount for breach in priced.breaches) + priced.buffer_used_min
    return breach, priced.cost + priced.surcharge_cost


def _calls_of(tour: Tour | None) -> Calls:
    if tour is None:
        return []
    calls = list(tour.orders)
    for count, _ in reversed(reloads_of(tour.extra_stops)):
        calls.insert(count, _RELOAD)
    return calls


def _tour_of(vehicle: int, calls: Calls) -> Tour:
    return with_calls(Tour(vehicle, ()), [RELOAD if call == _RELOAD else Call(call) for call in calls])
