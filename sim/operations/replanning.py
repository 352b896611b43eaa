"""Replanning the rest of the day for some trucks together: new paths, places for waiting orders, and better tours."""

import math
from collections.abc import Collection, Container, Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import permutations
from typing import NamedTuple

from sim.freight.forecast import Forecast, Itinerary
from sim.freight.planning import is_better, promised, tours_of
from sim.inputs.fleet import Order, Vehicle, value_per_hour_of
from sim.operations.carriers import Carriers, Workload
from sim.operations.decisions import Decision, SearchEffort
from sim.paths.turns import ANY_HEADING, Heading
from sim.tours.additions import with_cheapest_places
from sim.tours.evaluator import Evaluation
from sim.tours.plan import RELOAD, Tour, reloads_of, without
from sim.tours.pricing import DRIVABLE_LIMITS
from sim.tours.stops import closes_hard
from sim.tours.visit import TOLERANCE

_WORTH_MIN = 0.05  # A gain of less than this much of a truck's time is not worth a call to its driver.
_FEW_STOPS = 3  # To drive all their sequences is quicker than to find the legs for a search.
_LATENESS_PER_HOUR = 1e5  # Far above any other cost.


class TruckOutlook(NamedTuple):
    """What a truck can still do, and what it is to do. One that is idle or has finished has no itinerary."""

    vehicle: Vehicle
    itinerary: Itinerary | None
    heading: Heading = ANY_HEADING
    is_under_way: bool = False  # With no orders left, it must still get to the end of its tour.
    is_surprised: bool = False  # Its roads are not as forecast, so its paths, departure and breaks are out of date.

    def aboard(self, orders: Sequence[Order]) -> set[int]:
        """The positions of its orders whose goods it carries."""
        ahead = self.itinerary.orders if self.itinerary else ()
        return {order for order in ahead if orders[order].id in (self.vehicle.aboard or ())}


Outlooks = Mapping[int, TruckOutlook]


def replanned(
    carriers: Carriers, forecast: Forecast, trucks: Outlooks, waiting: Collection[int], effort: SearchEffort | None
) -> Outlooks:
    """The `trucks` after three steps, each of which may change nothing.

    Those that are surprised get new paths. The `waiting` orders go to their cheapest places. Then, given an
    `effort`, the planners search for better tours.
    """
    trucks = {position: _rerouted(forecast, truck) for position, truck in trucks.items()}
    trucks = with_orders_added(forecast, trucks, waiting)
    is_lone = len(trucks) == 1 and not waiting and all(truck.is_under_way for truck in trucks.values())
    has_choice = len(orders_of(trucks)) > (1 if is_lone else 0)
    return _reoptimised(carriers, forecast, trucks, waiting, effort) if effort and has_choice else trucks


def orders_of(trucks: Outlooks) -> set[int]:
    return {order for itinerary in _itineraries(trucks) for order in itinerary.orders}


def without_orders(forecast: Forecast, truck: TruckOutlook, dropped: Container[int]) -> TruckOutlook:
    """The truck with the rest of its tour along new paths. With nothing left, or no way, it has none."""
    old = truck.itinerary
    assert old is not None
    tour = without(Tour(old.vehicle, old.orders, None, old.extra_stops), dropped)
    if truck.vehicle.aboard is None and tour.extra_stops[:1] == ((0, RELOAD),):  # It has yet to load at all.
        tour = replace(tour, extra_stops=tour.extra_stops[1:])
    if not (tour.orders or truck.is_under_way):
        return truck._replace(itinerary=None)
    new = forecast.itinerary(old.vehicle, truck.vehicle, tour.orders, old.depart_min, old.heading, tour.extra_stops)
    return truck._replace(itinerary=new and replace(new, keeps_breaks=old.keeps_breaks))


def _rerouted(forecast: Forecast, truck: TruckOutlook) -> TruckOutlook:
    """A surprised truck with the same stops along the best paths, if that pays."""
    old, vehicle = truck.itinerary, truck.vehicle
    if old is None or not truck.is_surprised:
        return truck
    new = forecast.itinerary(old.vehicle, vehicle, old.orders, old.depart_min, old.heading, old.extra_stops)
    if new is None or new == old:
        return truck
    after, before = (promised(forecast, {old.vehicle: vehicle}, (each,), old.orders) for each in (new, old))
    return truck._replace(itinerary=new) if _pays(after, before, [vehicle]) else truck


def with_orders_added(forecast: Forecast, trucks: Outlooks, waiting: Collection[int]) -> Outlooks:
    """Each waiting order at its cheapest place, if it has one. Nothing else moves."""
    if not (trucks and waiting):
        return trucks
    work = _workload(trucks, waiting)
    problem, plan = work.problem(forecast), work.plan()
    planned = {order for tour in plan.tours for order in tour.orders}
    new = [order for order in range(len(work.orders)) if order not in planned]
    tours = work.tours_from(problem, with_cheapest_places(problem, plan, new).tours)
    return _with_tours(forecast, trucks, tours) or trucks


def _reoptimised(
    carriers: Carriers, forecast: Forecast, trucks: Outlooks, waiting: Collection[int], effort: SearchEffort
) -> Outlooks:
    """The planners' answer for all that is not yet done, if it is better or is a user's own. Goods stay aboard."""
    work = _workload(trucks, waiting)
    before = promised(forecast, work.fleet, _itineraries(trucks), work.orders)
    fleet, orders = _committed(work, before, trucks)
    if carriers.replan_by_themselves and not waiting and _has_few_sequences(trucks, orders):
        decision = Decision((_best_sequence(forecast, *trucks.values()),))
    else:
        decision = carriers.decide("replan", forecast.with_orders(orders), replace(work, fleet=fleet), effort)
    answer = _with_tours(forecast, trucks, decision.tours)
    if answer is None or _itineraries(answer) == _itineraries(trucks):
        return trucks
    if any(truck.aboard(orders) - answer[position].aboard(orders) for position, truck in trucks.items()):
        return trucks
    after = promised(forecast, work.fleet, _itineraries(answer), work.orders)
    if any(breach.limit not in DRIVABLE_LIMITS for breach in after.breaches):
        return trucks
    dropped = orders_of(trucks) - orders_of(answer)
    breaks_promise = after.rank[0] >= before.rank[0] and any(orders[each].unserved_cost is None for each in dropped)
    adds_to_breaches = after.rank[1] > before.rank[1]
    pays = _pays(after, before, fleet.values()) and not breaks_promise and not adds_to_breaches
    return answer if decision.binding or pays else trucks


def _has_few_sequences(trucks: Outlooks, orders: Sequence[Order]) -> bool:
    """Whether it is one truck, with nothing left to choose but the sequence of a few deliveries that are aboard."""
    truck, *others = trucks.values()
    if others or truck.itinerary is None or truck.itinerary.extra_stops:
        return False
    has_no_pauses = truck.vehicle.break_after_min == truck.vehicle.battery_kwh == math.inf
    ahead = truck.itinerary.orders
    is_plain = has_no_pauses and not any(any(orders[order].pickup) for order in ahead)
    return is_plain and len(ahead) <= _FEW_STOPS and truck.aboard(orders) == set(ahead)


def _best_sequence(forecast: Forecast, truck: TruckOutlook) -> Tour:
    old, vehicle = truck.itinerary, truck.vehicle
    assert old is not None
    others = (each for each in permutations(old.orders) if each != old.orders)
    offers = [
        old,
        *filter(None, (forecast.itinerary(old.vehicle, vehicle, each, old.depart_min, old.heading) for each in others)),
    ]
    best = min(offers, key=lambda each: promised(forecast, {old.vehicle: vehicle}, (each,), old.orders).rank)
    return Tour(best.vehicle, best.orders, best.depart_min)


def _committed(work: Workload, promise: Evaluation, trucks: Outlooks) -> tuple[dict[int, Vehicle], list[Order]]:
    """The fleet and all orders, such that a solver has no cause to drop what the trucks have taken on.

    Goods aboard are no longer optional. On a tour that will break limits, those give way, and lateness is dear instead.
    """
    fleet, orders = dict(work.fleet), list(promise.orders)
    for tour in promise.tours:
        for order in trucks[tour.vehicle].aboard(orders):
            if orders[order].unserved_cost is not None:
                orders[order] = replace(orders[order], unserved_cost=None)
        if tour.breaches or tour.buffer_used_min:
            vehicle = fleet[tour.vehicle]
            fleet[tour.vehicle] = replace(
                vehicle,
                shift_end_min=max(tour.return_min, vehicle.shift_end_min),
                max_distance_km=max(tour.distance_km, vehicle.max_distance_km),
            )
            for order in tour.orders:
                if closes_hard(orders[order]):
                    orders[order] = replace(orders[order], late_per_hour=_LATENESS_PER_HOUR)
    return fleet, orders


def _pays(after: Evaluation, before: Evaluation, vehicles: Iterable[Vehicle]) -> bool:
    """No lateness that a change saves makes up for a flat battery."""
    short_kwh, was_short_kwh = (
        sum(breach.amount for breach in each.breaches if breach.limit == "battery_kwh") for each in (after, before)
    )
    least_gain = _WORTH_MIN * max(map(value_per_hour_of, vehicles)) / 60
    return short_kwh <= was_short_kwh + TOLERANCE and is_better(after, before, least_gain)


def _itineraries(trucks: Outlooks) -> tuple[Itinerary, ...]:
    return tuple(truck.itinerary for truck in trucks.values() if truck.itinerary is not None)


def _workload(trucks: Outlooks, waiting: Iterable[int]) -> Workload:
    fleet = {position: truck.vehicle for position, truck in trucks.items()}
    return Workload(fleet, sorted(orders_of(trucks).union(waiting)), tours_of(_itineraries(trucks)))


def _with_tours(forecast: Forecast, trucks: Outlooks, tours: Iterable[Tour]) -> Outlooks | None:
    """The trucks with these tours, along paths. None if a tour has no way on the roads."""
    tour_of = {tour.vehicle: tour for tour in tours}
    changed = dict(trucks)
    for position, truck in trucks.items():
        tour = tour_of.get(position, Tour(position, ()))
        if _drives_already(truck, tour):
            continue
        new = None
        if tour.orders or truck.is_under_way:
            depart_min = truck.vehicle.shift_start_min if tour.depart_min is None else tour.depart_min
            new = forecast.itinerary(position, truck.vehicle, tour.orders, depart_min, truck.heading, tour.extra_stops)
            if new is None or new.orders != tour.orders or math.isinf(depart_min):
                return None
        changed[position] = truck._replace(itinerary=new)
    return changed


def _drives_already(truck: TruckOutlook, tour: Tour) -> bool:
    """Whether the truck has this tour. Only a surprised one is given another departure or other breaks alone."""
    old = truck.itinerary
    if old is None or tour.orders != old.orders:
        return old is None and not tour.orders
    if truck.is_surprised and tour.orders:
        return (tour.depart_min, tour.extra_stops) == (old.depart_min, old.extra_stops)
    return reloads_of(tour.extra_stops) == reloads_of(old.extra_stops)
