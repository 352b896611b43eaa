"""Plans for trucks with `alternatives`, such as to pay a day's charge and drive anywhere, or to keep out.

No solver knows of that choice. Each alternative is offered as a *twin* of its truck, and a plan that needs no more
twins than there are such trucks is the answer. Otherwise each truck is held to one twin, and exchanged in turn.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import chain
from operator import attrgetter

from sim.core.groups import grouped
from sim.inputs.fleet import Vehicle
from sim.tours.evaluator import Evaluation, evaluate, plan_fault
from sim.tours.plan import feeds_of
from sim.tours.problem import Plan, Problem, Tour
from sim.tours.stops import likeness_of

Solve = Callable[[Problem, Plan | None, float], Plan]
"""It takes a problem without alternatives, a start, and a share of the usual effort."""

_MOST_EXCHANGES = 10
_EXCHANGE_EFFORT = 0.25  # For each but the first, since they start from the best plan so far.

_base_of = attrgetter("depot", "carrier", "start_node")


def solve_among_alternatives(problem: Problem, start: Plan | None, solve: Solve) -> Plan:
    """Each tour has the departure and the breaks that suit its cheapest alternative."""
    twins = _Twins(problem, solve)
    if start is not None:
        start = twins.at_cheapest([replace(tour, vehicle=twins.of_truck[tour.vehicle][0]) for tour in start.tours])
    free = twins.solved(range(len(twins.truck_of)), start, 1.0)
    best = twins.on_distinct_trucks(free)
    if len(best.tours) < len(free.tours):
        best = min(_after_exchanges(twins, best), start or best, key=twins.rank)
    best = min(best, twins.with_trucks_changed(best), key=twins.rank)
    evaluated = zip(best.tours, evaluate(twins.problem, best).tours, strict=True)
    return Plan(
        tuple(
            replace(tour, vehicle=twins.truck_of[tour.vehicle], depart_min=at.depart_min, extra_stops=at.extra_stops)
            for tour, at in evaluated
        )
    )


class _Twins:
    """The problem with a vehicle for each alternative. Its plans name those."""

    def __init__(self, problem: Problem, solve: Solve) -> None:
        self._solve = solve
        by_truck = [_twins_of(vehicle) for vehicle in problem.vehicles]
        self.problem = replace(problem, vehicles=tuple(chain.from_iterable(by_truck)))
        self.truck_of = [truck for truck, own in enumerate(by_truck) for _ in own]
        self.of_truck = list(grouped(range(len(self.truck_of)), self.truck_of.__getitem__).values())
        alike = grouped(range(len(by_truck)), lambda truck: likeness_of(problem.vehicles[truck]))
        self._alike = [alike[likeness_of(vehicle)] for vehicle in problem.vehicles]

    def rank(self, plan: Plan) -> tuple[int, float, float]:
        return evaluate(self.problem, plan).rank

    def solved(self, fleet: Sequence[int], start: Plan | None, effort: float) -> Plan:
        """With these twins, among which are those of the start."""
        part = replace(self.problem, vehicles=tuple(self.problem.vehicles[twin] for twin in fleet))
        start = start and Plan(tuple(replace(tour, vehicle=fleet.index(tour.vehicle)) for tour in start.tours))
        tours = self._solve(part, start, effort).tours
        return Plan(tuple(replace(tour, vehicle=fleet[tour.vehicle]) for tour in tours))

    def at_cheapest(self, tours: Sequence[Tour]) -> Plan:
        """Tours of distinct trucks, each on the twin on which it does best."""
        trucks = [self.of_truck[self.truck_of[tour.vehicle]] for tour in tours]
        plans = [
            Plan(tuple(replace(tour, vehicle=own[k % len(own)]) for tour, own in zip(tours, trucks, strict=True)))
            for k in range(max(map(len, trucks), default=0))
        ]
        by_tour = zip(*(evaluate(self.problem, plan).tours for plan in plans), strict=True)
        best = [min(offers, key=lambda offer: Evaluation((offer,), ()).rank) for offers in by_tour]
        return Plan(tuple(replace(tour, vehicle=offer.vehicle) for tour, offer in zip(tours, best, strict=True)))

    def on_distinct_trucks(self, plan: Plan) -> Plan:
        """Where trucks that are alike have more tours than they can drive, those with the fewest orders are dropped."""
        tours: dict[int, Tour] = {}
        for tour in sorted(plan.tours, key=_order_count, reverse=True):
            own = self.truck_of[tour.vehicle]
            if (truck := next((each for each in (own, *self._alike[own]) if each not in tours), None)) is not None:
                tours[truck] = replace(tour, vehicle=self.of_truck[truck][0])
        return self.at_cheapest([tours[truck] for truck in sorted(tours)])

    def with_trucks_changed(self, plan: Plan) -> Plan:
        """Each tour on an idle truck of its depot, if that is cheaper. A search seldom moves a whole tour at once."""
        vehicles, tours = self.problem.vehicles, list(plan.tours)
        for position, tour in enumerate(tours):
            own, busy = vehicles[tour.vehicle], {self.truck_of[each.vehicle] for each in tours}
            if own.hub or own.start_node is not None or len(self.of_truck[self.truck_of[tour.vehicle]]) == 1:
                continue
            idle = {self._alike[truck][0]: truck for truck in range(len(self.of_truck)) if truck not in busy}
            offers = [
                Plan((replace(tour, vehicle=twin),))
                for truck in idle.values()
                for twin in self.of_truck[truck]
                if _base_of(vehicles[twin]) == _base_of(own)
            ]
            sound = [offer for offer in offers if not plan_fault(self.problem, offer)]
            tours[position] = min([Plan((tour,)), *sound], key=self.rank).tours[0]
        return Plan(tuple(tours))

    def fleets_near(self, plan: Plan) -> Iterator[list[int]]:
        """The plan's own, and those in which one truck has another twin. Trucks with few orders come first."""
        used = {self.truck_of[tour.vehicle]: tour.vehicle for tour in plan.tours}
        fleet = [used.get(truck, own[0]) for truck, own in enumerate(self.of_truck)]  # An idle truck has its first.
        orders = {tour.vehicle: _order_count(tour) for tour in plan.tours}
        yield fleet
        for old in sorted(fleet, key=lambda twin: orders.get(twin, 0)):
            for new in self.of_truck[self.truck_of[old]]:
                yield [new if twin == old else twin for twin in fleet]

    def make_up(self, fleet: Sequence[int]) -> tuple[int, ...]:
        """Equal for fleets that differ only among trucks that are alike."""
        trucks = ((twin, self.truck_of[twin]) for twin in fleet)
        return tuple(sorted(self.of_truck[self._alike[own][0]][self.of_truck[own].index(twin)] for twin, own in trucks))


def _order_count(tour: Tour) -> int:
    """With those that it brings to hubs."""
    return len(tour.orders) + sum(len(feed.lots) for feed in feeds_of(tour))


def _twins_of(vehicle: Vehicle) -> list[Vehicle]:
    itself = replace(vehicle, alternatives=())
    others = (
        replace(itself, id=f"{vehicle.id} ({number})", leg_class=leg_class, fixed_cost=fixed_cost)
        for number, (leg_class, fixed_cost) in enumerate(vehicle.alternatives, 2)
    )
    return [itself, *others]


def _after_exchanges(twins: _Twins, plan: Plan) -> Plan:
    tried = set()
    for _ in range(_MOST_EXCHANGES):
        untried = (each for each in twins.fleets_near(plan) if twins.make_up(each) not in tried)
        if (fleet := next(untried, None)) is None:
            break
        tried.add(twins.make_up(fleet))
        start = Plan(tuple(replace(tour, vehicle=fleet[twins.truck_of[tour.vehicle]]) for tour in plan.tours))
        effort = 1.0 if len(tried) == 1 else _EXCHANGE_EFFORT
        plan = min(plan, twins.at_cheapest(twins.solved(fleet, start, effort).tours), key=twins.rank)
    return plan
