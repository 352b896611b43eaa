"""A tour of very many trips as a relay: each stretch of it goes to a truck of its own, for those hours alone.

An iteration drives the whole of each tour that it changes, so on stretches it is as quick however long the tours are.
Each stretch ends before the next begins, so they join up again whatever the search does to them.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from sim.inputs.fleet import Site, Vehicle
from sim.tours.evaluator import evaluate
from sim.tours.plan import RELOAD, Plan, Tour, reloads_of
from sim.tours.pricing import TourEvaluation
from sim.tours.problem import Problem
from sim.tours.stops import LOAD, reloading_site
from sim.tours.visit import TOLERANCE

MANY_TRIPS = 30
"""A tour with no more is searched whole."""

TRIPS_A_STRETCH = 8


def may_have_many_trips(problem: Problem) -> bool:
    """Whether the goods make so many loads, for some truck that may be relayed."""
    capacities = [vehicle.capacity for vehicle in problem.vehicles if _may_be_relayed(vehicle)]
    if not capacities:
        return False
    goods = sum(np.maximum(order.demand, order.pickup or 0.0) for order in problem.orders)
    return bool((goods > MANY_TRIPS * np.min(capacities, axis=0)).any())


def trips_of(tour: Tour | TourEvaluation) -> int:
    return len(reloads_of(tour.extra_stops)) + 1


def _may_be_relayed(vehicle: Vehicle) -> bool:
    """A limit on the tour as a whole cannot be shared out, nor can a call at a tip between two stretches."""
    limits = vehicle.break_after_min, vehicle.battery_kwh, vehicle.max_distance_km, vehicle.max_duration_min
    return vehicle.max_trips > MANY_TRIPS and min(limits) == math.inf and not (vehicle.unload_at or vehicle.hub)


class Relay:
    """`problem` has a truck for each stretch of a plan's long tours, and `start` is the plan on those trucks."""

    def __init__(self, whole: Problem, plan: Plan) -> None:
        timed = {tour.vehicle: tour for tour in evaluate(whole, plan).tours}
        self._truck_of: list[int] = []
        vehicles: list[Vehicle] = []
        tours = []
        for truck, vehicle in enumerate(whole.vehicles):
            tour = timed.get(truck)
            if tour and trips_of(tour) > MANY_TRIPS and _may_be_relayed(vehicle) and not tour.breaches:
                parts = list(_stretches(vehicle, tour, whole.buffer_min))
            else:
                parts = [(vehicle, tour.as_tour() if tour else Tour(truck, ()))]
            for own, stretch in parts:
                tours.append(Tour(len(vehicles), stretch.orders, None, reloads_of(stretch.extra_stops)))
                vehicles.append(own)
                self._truck_of.append(truck)
        self.problem = replace(whole, vehicles=tuple(vehicles))
        self.start = Plan(tuple(tour for tour in tours if tour.orders))

    def joined(self, plan: Plan) -> Plan:
        """A plan of `problem` as one of the whole."""
        tours: dict[int, Tour] = {}
        for stretch in sorted(plan.tours, key=lambda tour: tour.vehicle):
            truck = self._truck_of[stretch.vehicle]
            before = tours.get(truck, Tour(truck, ()))
            is_later = stretch.vehicle > self._truck_of.index(truck)
            has_set_out = bool(before.orders) or self.problem.vehicles[self._truck_of.index(truck)].aboard is not None
            reloads = ((0, RELOAD),) * (is_later and has_set_out) + reloads_of(stretch.extra_stops)
            moved_on = tuple((len(before.orders) + count, kind) for count, kind in reloads)
            tours[truck] = Tour(truck, before.orders + stretch.orders, None, before.extra_stops + moved_on)
        return Plan(tuple(tours.values()))


def _stretches(vehicle: Vehicle, tour: TourEvaluation, buffer_min: float) -> Iterator[tuple[Vehicle, Tour]]:
    """They part where the truck comes to reload, and share the trips that it has to spare."""
    site = reloading_site(vehicle)
    served = [0, *(count for count, _ in reloads_of(tour.extra_stops)), len(tour.orders)]  # Before each trip.
    come_min = [entry.visit.arrive_min for entry in tour.entries if entry.stop.kind == LOAD]
    trips = len(served) - 1
    borders = np.linspace(0, trips, round(trips / TRIPS_A_STRETCH) + 1).round().astype(int).tolist()
    spare = np.diff(np.linspace(0, vehicle.max_trips - trips, len(borders)).round().astype(int)).tolist()
    for number, (first, end) in enumerate(pairwise(borders)):
        max_trips = end - first + min(spare[number], TRIPS_A_STRETCH)
        own = replace(vehicle, max_trips=max_trips, flexible_start=False, shift_start_min=tour.depart_min, fixed_cost=0)
        if first:
            own = replace(
                own,
                id=f"{vehicle.id} ({number + 1})",
                shift_start_min=come_min[first],
                start_node=site.node,
                load_node=site.node,
                load_at=replace(site, loading_min=site.loading_min + vehicle.reload_min),
                reload_at=site,
                aboard=None,
                returns_aboard=(),
            )
        if end < trips:
            end_min = come_min[end] + buffer_min + TOLERANCE
            own = replace(own, shift_end_min=end_min, end_at=Site(id=site.id, node=site.node), ends_anywhere=False)
        reloads = tuple((count - served[first], RELOAD) for count in served[first + 1 : end])
        yield own, Tour(tour.vehicle, tour.orders[served[first] : served[end]], None, reloads)
