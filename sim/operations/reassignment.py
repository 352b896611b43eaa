"""The rest of the day for a carrier's trucks together, when orders wait for a truck or the trucks are off schedule."""

import math
from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from typing import NamedTuple

from sim.freight.forecast import Forecast, Itinerary
from sim.freight.planning import is_better, promised, tours_of
from sim.inputs.fleet import Order, Vehicle
from sim.operations.carriers import Carriers, Workload
from sim.operations.decisions import SearchEffort
from sim.paths.turns import ANY_HEADING, Heading
from sim.tours.additions import with_cheapest_places
from sim.tours.evaluator import Evaluation
from sim.tours.plan import Tour, reloads_of
from sim.tours.pricing import DRIVABLE_LIMITS
from sim.tours.stops import closes_hard

WORTH_MIN = 0.05
"""A smaller gain is not worth a call to the driver."""

_LATENESS_PER_HOUR = 1e5


class TruckOutlook(NamedTuple):
    """What a truck can still do, and what it is to do. One that is idle or has finished has no itinerary."""

    vehicle: Vehicle
    itinerary: Itinerary | None
    heading: Heading = ANY_HEADING
    is_driving_a_tour: bool = False  # With no orders left, it must still get to the end of its tour.


Outlooks = Mapping[int, TruckOutlook]


def with_dear_lateness(order: Order) -> Order:
    """An order that a truck has taken on is served even if late. To a solver, a hard closing would rule that out."""
    return replace(order, late_per_hour=_LATENESS_PER_HOUR) if closes_hard(order) else order


def with_orders_added(forecast: Forecast, trucks: Outlooks, waiting: Collection[int]) -> Outlooks:
    """Each waiting order at its cheapest place, if it has one. Nothing else moves."""
    work = _workload(trucks, waiting)
    if not work.fleet or not waiting:
        return trucks
    problem, plan = work.problem(forecast), work.plan()
    planned = {order for tour in plan.tours for order in tour.orders}
    new = [order for order in range(len(work.orders)) if order not in planned]
    tours = work.tours_from(problem, with_cheapest_places(problem, plan, new).tours)
    return _with_tours(forecast, trucks, tours) or trucks


def reoptimised(
    carriers: Carriers, forecast: Forecast, trucks: Outlooks, waiting: Collection[int], effort: SearchEffort
) -> Outlooks:
    """The planners' answer for all that is not yet done, if it is better or is a user's own. Goods stay aboard."""
    work = _workload(trucks, waiting)
    before = promised(forecast, work.fleet, _itineraries(trucks))
    fleet, orders = dict(work.fleet), list(forecast.orders)
    for tour in before.tours:
        if tour.breaches or tour.buffer_used_min:
            fleet[tour.vehicle] = replace(
                fleet[tour.vehicle], shift_end_min=max(tour.return_min, fleet[tour.vehicle].shift_end_min)
            )
            for order in tour.orders:
                orders[order] = with_dear_lateness(orders[order])
    decision = carriers.decide("replan", forecast.with_orders(orders), replace(work, fleet=fleet), effort)
    answer = _with_tours(forecast, trucks, decision.tours)
    if answer is None or not _keeps_goods_aboard(forecast, answer):
        return trucks
    as_before = {tour.vehicle: tour for tour in before.tours if answer[tour.vehicle] is trucks[tour.vehicle]}
    changed = [each for each in _itineraries(answer) if each.vehicle not in as_before]
    tours = [*as_before.values(), *(forecast.promise(work.fleet[each.vehicle], each) for each in changed)]
    after = Evaluation.of(tours, forecast.orders)
    if any(breach.limit not in DRIVABLE_LIMITS for breach in after.breaches):
        return trucks
    dropped = orders_of(trucks) - orders_of(answer)
    breaks_promise = after.rank[0] >= before.rank[0] and any(orders[each].unserved_cost is None for each in dropped)
    adds_to_breaches = after.rank[1] > before.rank[1]
    pays = is_better(after, before, WORTH_MIN) and not breaks_promise and not adds_to_breaches
    return answer if decision.binding or pays else trucks


def orders_of(trucks: Outlooks) -> set[int]:
    return {order for itinerary in _itineraries(trucks) for order in itinerary.orders}


def _itineraries(trucks: Outlooks) -> tuple[Itinerary, ...]:
    return tuple(truck.itinerary for truck in trucks.values() if truck.itinerary is not None)


def _workload(trucks: Outlooks, waiting: Iterable[int]) -> Workload:
    fleet = {position: truck.vehicle for position, truck in trucks.items()}
    return Workload(fleet, sorted(orders_of(trucks).union(waiting)), tours_of(_itineraries(trucks)))


def _with_tours(forecast: Forecast, trucks: Outlooks, tours: Iterable[Tour]) -> Outlooks | None:
    """A truck whose stops are the same keeps its itinerary. None if a tour has no way on the roads."""
    tour_of = {tour.vehicle: tour for tour in tours}
    changed = dict(trucks)
    for position, truck in trucks.items():
        tour, old = tour_of.get(position, Tour(position, ())), truck.itinerary
        old_stops = ((), ()) if old is None else (old.orders, reloads_of(old.extra_stops))
        if (tour.orders, reloads_of(tour.extra_stops)) == old_stops:
            continue
        new = None
        if tour.orders or truck.is_driving_a_tour:
            depart_min = truck.vehicle.shift_start_min if tour.depart_min is None else tour.depart_min
            new = forecast.itinerary(position, truck.vehicle, tour.orders, depart_min, truck.heading, tour.extra_stops)
            if new is None or new.orders != tour.orders or math.isinf(depart_min):
                return None
        changed[position] = truck._replace(itinerary=new)
    return changed


def _keeps_goods_aboard(forecast: Forecast, trucks: Outlooks) -> bool:
    for truck in trucks.values():
        planned = {forecast.orders[order].id for order in truck.itinerary.orders} if truck.itinerary else set()
        if not planned.issuperset(truck.vehicle.aboard or ()):
            return False
    return True
