"""Plans orders that may be `split`. They are cut into pieces, which the search takes for orders of their own.

Pieces that it serves in a row are one part. Each further round cuts the parts anew, to the room that trips have left.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterator
from dataclasses import replace

import numpy as np

from sim.core.arrays import Floats, Ints
from sim.inputs.fleet import Order
from sim.tours.bounds import leg_bounds
from sim.tours.evaluator import Evaluation, evaluate
from sim.tours.fleet_kinds import Kinds
from sim.tours.goods import WHOLE, Portion, part_of
from sim.tours.plan import RELOAD, Call, ExtraStop, Plan, Tour, calls_of, with_calls
from sim.tours.problem import Problem
from sim.tours.supply import completed, partly_served, shares_served
from sim.tours.ties import who_may_serve

Search = Callable[[Problem, Plan, float], Plan]
"""Plans whole orders, from a start, with a share of the effort."""

ROUNDS = 4
_MOST_PARTS = 1000
_LEAST_SHARE = 1e-3  # Of an order: less room than this is not worth a call.
_SMALL = 0.2  # Of a load. A smaller part gains too little from being cut.
_NEAREST_TRIPS = 3


def search_in_parts(
    problem: Problem,
    start: Plan,
    search: Search,
    rng: np.random.Generator,
    *,
    rounds: int = ROUNDS,
    keeps_parts: bool = False,
) -> Evaluation:
    """The best plan of some rounds. An order is served wholly or not at all, unless the caller `keeps_parts`."""
    if not any(order.split for order in problem.orders):
        return evaluate(problem, search(problem, start, 1.0))
    cutter = _Cutter(problem, rng)
    found: list[Evaluation] = []
    given_up: set[int] = set()
    plan = start
    while True:
        pieces, tours = cutter.cut(plan, given_up, anew=bool(found))
        part = replace(problem, orders=cutter.as_orders(pieces, partly_served(plan.tours)))
        plan = _joined(search(part, Plan(tours), 1 / rounds), pieces) if pieces else Plan()
        whole = plan.tours if keeps_parts else completed(plan.tours, dict(enumerate(problem.vehicles)), problem.orders)
        found.append(evaluate(problem, Plan(tuple(whole))))
        shares = shares_served(plan.tours)
        lacking = [] if keeps_parts else sorted(partly_served(plan.tours), key=shares.__getitem__)
        is_one_load = not found[-1].unserved and sum(1 for _ in cutter.trips(plan)) <= 1
        if is_one_load or (len(found) >= rounds and not lacking):
            return min(found, key=lambda each: standing(each, keeps_parts=keeps_parts))
        if len(found) >= rounds - 1:  # Their room goes to the others.
            given_up.update(lacking[: (len(lacking) + 1) // 2])


def standing(evaluation: Evaluation, *, keeps_parts: bool = False) -> tuple[float, ...]:
    """As its rank, but a plan that breaks no limit comes before all others."""
    unserved, breach, cost = evaluation.rank
    shares = shares_served(evaluation.tours) if keeps_parts else {}
    served_in_part = round(math.fsum(shares.get(order, 0.0) for order in evaluation.unserved), 9)
    return bool(evaluation.breaches), unserved, -served_in_part, breach, cost


def size_of(order: Order) -> Floats:
    """The room that it takes, by dimension."""
    size: Floats = np.maximum(order.demand, order.pickup or 0.0)
    return size


def share_in(room: Floats, size: Floats) -> float:
    """How many times the size fits."""
    return float((room[size > 0] / size[size > 0]).min(initial=math.inf))


class _Cutter:
    def __init__(self, problem: Problem, rng: np.random.Generator) -> None:
        self._problem, self._rng = problem, rng
        self._fleet = fleet = Kinds.of(problem)
        self._capacity = np.array([vehicle.capacity for vehicle in fleet.vehicles])
        self._size = np.array([size_of(order) for order in problem.orders])
        self._may_serve = who_may_serve(fleet.vehicles, problem.orders)
        self._splits = np.array([order.split for order in problem.orders]) & self._size.any(axis=1) & ~fleet.is_aboard

    def trips(self, plan: Plan) -> Iterator[tuple[int, list[Call]]]:
        """Each trip's kind of truck, and its calls."""
        for tour in plan.tours:
            trips: list[list[Call]] = [[]]
            for each in calls_of(tour):
                if isinstance(each, Call):
                    trips[-1].append(each)
                elif each == RELOAD:
                    trips.append([])
            yield from ((self._fleet.kind_of[tour.vehicle], calls) for calls in trips if calls)

    def cut(self, plan: Plan, given_up: Collection[int], *, anew: bool) -> tuple[list[Call], tuple[Tour, ...]]:
        """The pieces of all orders, and the plan's tours with those. With `anew`, the plan's own parts are cut too."""
        trips = list(self.trips(plan))
        spare = np.array([self._capacity[kind] - self._load_of(calls) for kind, calls in trips])
        idle = np.array([vehicle.max_trips for vehicle in self._fleet.vehicles], np.int64) * self._fleet.counts
        np.subtract.at(idle, [kind for kind, _ in trips], 1)
        pieces: list[Call] = []

        def add(order: int, share: float, rooms: list[float]) -> list[Call]:
            first = len(pieces)
            pieces.extend(Call(order, Portion(share=each)) for each in _dealt(share, rooms))
            return [Call(piece) for piece in range(first, len(pieces))]

        tours = []
        for tour in plan.tours:
            kind = self._fleet.kind_of[tour.vehicle]
            calls: list[Call | ExtraStop] = []
            for each in calls_of(tour):
                if not isinstance(each, Call):
                    calls.append(each)
                elif each.order not in given_up:
                    is_cut = anew and self._splits[each.order]
                    rooms = self._rooms_near(each, kind, trips, spare, idle) if is_cut else []
                    calls += add(each.order, each.portion.share, rooms)
            tours.append(with_calls(tour, calls))
        served = shares_served(plan.tours)
        for order in range(len(self._size)):
            if order not in given_up and served[order] < WHOLE:
                rooms = self._all_rooms(order, trips, spare, idle, anew) if self._splits[order] else []
                add(order, 1 - served[order], rooms)
        return pieces, tuple(tour for tour in tours if tour.orders)

    def as_orders(self, pieces: list[Call], lacking: Collection[int]) -> tuple[Order, ...]:
        """Each piece of an optional order that is `lacking` a part is worth all of its price."""
        orders = self._problem.orders
        counts, at_place = Counter(piece.order for piece in pieces), Counter(order.place for order in orders)
        found = []
        for position, portion in pieces:
            order = orders[position]
            if counts[position] > 1:
                price = order.unserved_cost and order.unserved_cost * (1 if position in lacking else portion.share)
                order = replace(part_of(order, portion.share), unserved_cost=price)
                if at_place[order.place] == 1:  # As set-up time, the fixed time is taken once for pieces in a row.
                    fixed_min = order.service_min - order.quantity_min
                    order = replace(order, service_min=order.quantity_min, setup_min=order.setup_min + fixed_min)
            found.append(order)
        return tuple(found)

    def _load_of(self, calls: list[Call]) -> Floats:
        load: Floats = np.array([call.portion.share for call in calls]) @ self._size[[call.order for call in calls]]
        return load

    def _share_in(self, room: Floats, order: int) -> float:
        return share_in(room, self._size[order])

    def _all_rooms(
        self, order: int, trips: list[tuple[int, list[Call]]], spare: Floats, idle: Ints, anew: bool
    ) -> list[float]:
        """For goods that are in no tour: all room, the largest first. Where time has kept them out, less fits."""
        kinds = np.flatnonzero(self._may_serve[:, order])
        rooms = [self._share_in(room, order) for (kind, _), room in zip(trips, spare, strict=True) if kind in kinds]
        for kind in kinds:
            share = self._share_in(self._capacity[kind], order)
            rooms += [min(share, 1) / 2 if anew and self._rng.random() < 0.5 else share] * min(idle[kind], _MOST_PARTS)
        return sorted(rooms, reverse=True)[:_MOST_PARTS]

    def _rooms_near(
        self, call: Call, kind: int, trips: list[tuple[int, list[Call]]], spare: Floats, idle: Ints
    ) -> list[float]:
        """For a part that is served: the room in the trips that pass nearest to it, and in an idle truck."""
        order, fleet = call.order, self._fleet
        if call.portion.share < _SMALL * self._share_in(self._capacity[kind], order) and len(trips) > _NEAREST_TRIPS:
            return []
        places = fleet.stops["place"]
        away_min = leg_bounds(fleet.roads, fleet.trucks[kind], places[order : order + 1], places).fastest_min[0]
        near = sorted(
            (min(away_min[each.order] for each in calls), self._share_in(room, order))
            for (other, calls), room in zip(trips, spare, strict=True)
            if self._may_serve[other, order] and call not in calls
        )
        rooms = [room for _, room in near if room >= _LEAST_SHARE][:_NEAREST_TRIPS]
        others = np.flatnonzero(self._may_serve[:, order] & (idle > 0))
        if len(others):
            rooms.append(self._share_in(self._capacity[self._rng.choice(others)], order))
        rooms = [room for room in rooms if room < WHOLE * call.portion.share]
        return rooms if self._rng.random() < 0.5 else list(self._rng.permutation(rooms))


def _dealt(share: float, rooms: list[float]) -> Iterator[float]:
    """A share in pieces that fill these rooms in turn, and what is left."""
    for room in rooms:
        if share - room < 1e-11 * share:
            break
        if room >= _LEAST_SHARE:
            yield float(room)
            share -= room
    yield float(share)


def _joined(plan: Plan, pieces: list[Call]) -> Plan:
    """A plan of pieces as one of orders, whose parts are numbered."""
    numbers: dict[int, int] = defaultdict(int)
    tours = []
    for tour in plan.tours:
        calls: list[Call | ExtraStop] = []
        for each in calls_of(tour):
            if not isinstance(each, Call):
                calls.append(each)
                continue
            order, share = pieces[each.order].order, pieces[each.order].portion.share
            if calls and isinstance(before := calls[-1], Call) and before.order == order:
                share += before.portion.share
                calls.pop()
            else:
                numbers[order] += 1
            calls.append(Call(order) if share >= WHOLE else Call(order, Portion(numbers[order], share)))
        tours.append(with_calls(tour, calls))
    return Plan(tuple(tours))
