"""What one tour costs and which limits it breaks, stop by stop: as planned, or as it really went."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from sim.inputs.fleet import Order, Vehicle
from sim.tours.plan import ExtraStops, Tour
from sim.tours.stops import COLLECT, END, LOAD, Stop, truck_terms, with_buffer
from sim.tours.ties import broken_ties, ties_of
from sim.tours.tour_stops import extra_stops_of
from sim.tours.visit import (
    Cargo,
    Leg,
    Visit,
    days_on_min,
    excess,
    overload,
    service_start_min,
    set_out,
    setup_min,
    visit,
    work_and_rest,
)

TIME_LIMITS = ("window_end", "shift_start", "shift_end", "max_duration_min", "site_closes", "break_after_min")
"""The limits whose breach is in minutes."""

DRIVABLE_LIMITS = (*TIME_LIMITS, "max_distance_km")
"""A truck can carry out a tour that breaks these. The others concern its load, its orders' ties, and the roads."""

GRACE = 0.05
"""On real roads, a limit that is passed by less than this many minutes (three seconds) or km counts as kept.

A plan often aims at the last moment of a window. Its legs are true only to a hundredth of a minute each, and on
empty roads the trucks still slow one another by a trace.
"""


def with_grace(stops: Sequence[Stop]) -> list[Stop]:
    """The stops with the GRACE on each window but the last, or a truck a moment late would wait for the next."""
    return [
        stop._replace(gap_start_min=stop.gap_start_min + GRACE, day_end_min=stop.day_end_min + GRACE)
        if stop.more_days or stop.gap_start_min < math.inf
        else stop
        for stop in stops
    ]


class Entry(NamedTuple):
    """One stop of a tour, as it went."""

    stop: Stop
    visit: Visit
    service_min: float  # With any set-up time.
    aboard: tuple[float, ...]  # On leaving.


class Breach(NamedTuple):
    limit: str
    order: int | None  # A position in the problem, or None if the breach is the whole tour's.
    amount: float


class Parked(NamedTuple):
    """Where a truck stood for one order."""

    kind: str
    bay_id: str
    waited_min: float  # For the bay.


@dataclass(frozen=True, kw_only=True)
class TourEvaluation:
    """Vehicle and orders are positions in the problem. From a leg that cannot be driven, times are infinite."""

    vehicle: int
    orders: tuple[int, ...]
    depart_min: float
    return_min: float
    arrive_min: tuple[float, ...]
    start_min: tuple[float, ...]
    leave_min: tuple[float, ...]
    stop_late_min: tuple[float, ...]  # Past the window's end, hard or soft.
    load: tuple[float, ...]  # The most that was aboard.
    distance_km: float
    driving_min: float
    waiting_min: float
    cost: float  # Without surcharges.
    surcharge_cost: float
    breaches: list[Breach]
    buffer_used_min: float = 0.0  # How far it comes closer to its limits than the buffer allows, breaches aside.
    entries: tuple[Entry, ...] = field(default=(), repr=False, compare=False)  # All of its stops.
    charges: float = 0.0  # Paid for roads; a part of the cost.
    parking: tuple[Parked, ...] = ()  # Of a driven tour, for each order.

    @property
    def extra_stops(self) -> ExtraStops:
        return extra_stops_of([entry.stop for entry in self.entries])

    def as_tour(self) -> Tour:
        """The tour with its departure and its breaks."""
        return Tour(self.vehicle, self.orders, self.depart_min, self.extra_stops)

    @property
    def late_min(self) -> float:
        return sum(self.stop_late_min, 0.0)

    @property
    def breach_min(self) -> float:
        return sum((breach.amount for breach in self.breaches if breach.limit in TIME_LIMITS), 0.0)


class Logbook:
    """Visits a tour's stops one by one, and then gives its account. `last` is the latest visit.

    A tour that is `on_roads`, and not on the legs that it was planned on, is allowed the GRACE. With a `buffer_min`,
    it is also held to limits that are so much tighter.
    """

    def __init__(self, vehicle: Vehicle, depart_min: float, *, on_roads: bool = False, buffer_min: float = 0.0) -> None:
        self._vehicle = vehicle
        self._grace = GRACE if on_roads else 0.0
        self._truck = truck_terms(vehicle)._replace(break_min=vehicle.break_min - self._grace)
        self._aboard = [0.0] * len(vehicle.capacity)
        self._peak = [0.0] * len(vehicle.capacity)
        self._entries: list[Entry] = []
        self._surcharge_min = 0.0
        self._held_min = 0.0
        self._charges = 0.0
        self._overwork_min = 0.0
        self._buffer_min = buffer_min
        self._buffer_used_min = 0.0
        self.last = set_out(self._truck, depart_min)

    def add(self, stop: Stop, leg: Leg, held_min: float = 0.0) -> None:
        """Visit the next stop. `held_min` is the part of the leg spent off the road, as before a ban."""
        if self._grace:
            stop = self._forgiven(stop, service_start_min(stop, leg.arrive_min))
        before = self.last
        cargo = Cargo(stop.load_change, self._vehicle.capacity, self._aboard, self._peak)
        unsteered = Leg(leg.arrive_min, leg.distance_km, 0.0)  # A surcharge is no part of the stated cost.
        self.last = last = visit(self._truck, before, stop, unsteered, cargo)
        self._entries.append(Entry(stop, last, stop.service_min + setup_min(stop, before), tuple(self._aboard)))
        self._surcharge_min += leg.surcharge_min
        self._held_min += held_min
        if self._truck.break_after_min < math.inf:
            times_min = last.arrive_min, last.start_min, last.leave_min
            self._overwork_min += work_and_rest(self._truck, before, stop, *times_min)[1]
        if self._buffer_min and leg.arrive_min < math.inf:
            self._buffer_used_min += self._taken_from_buffer_min(before, stop, unsteered)

    def pay(self, charge: float) -> None:
        """Add what the truck pays for using a road."""
        self._charges += charge

    def evaluation(self, vehicle_position: int, orders: Sequence[Order]) -> TourEvaluation:
        """The account of a tour that has ended. `orders` are those that the stops name by position."""
        served = [entry for entry in self._entries if entry.stop.order is not None]
        duration_min = self.last.leave_min - self.last.depart_min
        waiting_min = self._waiting_min()
        return TourEvaluation(
            vehicle=vehicle_position,
            orders=tuple(entry.stop.order for entry in served if entry.stop.order is not None),
            depart_min=self.last.depart_min,
            return_min=self.last.leave_min,
            arrive_min=tuple(entry.visit.arrive_min for entry in served),
            start_min=tuple(entry.visit.start_min for entry in served),
            leave_min=tuple(entry.visit.leave_min for entry in served),
            stop_late_min=tuple(_late_min(entry.stop, entry.visit) for entry in served),
            load=tuple(self._peak),
            distance_km=self.last.distance_km,
            driving_min=duration_min - waiting_min - sum(entry.service_min for entry in served),
            waiting_min=waiting_min,
            cost=self.last.cost + self._charges,
            charges=self._charges,
            surcharge_cost=self._truck.per_surcharge_min * self._surcharge_min,
            breaches=self._stop_breaches(orders) + self._goods_breaches(orders) + self._tour_breaches(),
            buffer_used_min=self._buffer_used_min,
            entries=tuple(self._entries),
        )

    def _forgiven(self, stop: Stop, start_min: float) -> Stop:
        if 0 < start_min - stop.hard_close_min < self._grace:
            return stop._replace(hard_close_min=start_min)
        clock_min = start_min - days_on_min(stop, start_min)
        if 0 < clock_min - stop.soft_close_min < self._grace:
            return stop._replace(soft_close_min=clock_min)
        return stop

    def _taken_from_buffer_min(self, before: Visit, stop: Stop, leg: Leg) -> float:
        """What the same visit, at the same times, would add to the breach if the limits were tighter."""
        truck = truck_terms(self._vehicle, self._buffer_min)._replace(break_min=self._truck.break_min)
        tight = stop._replace(hard_close_min=with_buffer(stop, self._buffer_min).hard_close_min)
        added_min = visit(truck, before, tight, leg, None).breach - visit(self._truck, before, stop, leg, None).breach
        return added_min if added_min > self._grace else 0.0

    def _waiting_min(self) -> float:
        """All the time in which the truck neither drives nor serves an order."""
        waiting_min = self._held_min
        for stop, visited, service_min, _ in self._entries:
            if visited.start_min > visited.arrive_min:
                waiting_min += visited.start_min - visited.arrive_min
            if stop.order is None:
                waiting_min += service_min
        return waiting_min

    def _stop_breaches(self, orders: Sequence[Order]) -> list[Breach]:
        breaches = []
        for stop, visited, _, _ in self._entries:
            late_min = excess(visited.start_min, stop.hard_close_min)
            if stop.kind != END and 0 < late_min < math.inf:
                breaches.append(Breach("site_closes" if stop.kind == LOAD else "window_end", stop.order, late_min))
            if stop.order is not None:
                for tie in broken_ties(self._vehicle, ties_of(orders[stop.order])):
                    breaches.append(Breach(tie, stop.order, 1.0))
                if visited.start_min == math.inf:
                    breaches.append(Breach("unreachable", stop.order, 1.0))
        return breaches

    def _goods_breaches(self, orders: Sequence[Order]) -> list[Breach]:
        """Goods that are delivered without having come aboard, shipments that stay aboard, and too many trips."""
        breaches = []
        aboard = self._vehicle.aboard
        under_way: dict[str, int] = {}  # By shipment, the order at which it was collected.
        trips = 0
        for stop, _, _, _ in self._entries:
            trips += stop.kind == LOAD
            if stop.order is None:
                continue
            order = orders[stop.order]
            if stop.from_depot and aboard is not None and trips == 1:
                breaches.append(Breach("not_loaded", stop.order, 1.0))
            elif order.shipment and stop.kind == COLLECT:
                under_way[order.shipment] = stop.order
            elif order.shipment and under_way.pop(order.shipment, None) is None and order.id not in (aboard or ()):
                breaches.append(Breach("shipment", stop.order, 1.0))
        breaches += [Breach("shipment", order, 1.0) for order in under_way.values()]
        if trips > self._vehicle.max_trips:
            breaches.append(Breach("max_trips", None, float(trips - self._vehicle.max_trips)))
        return breaches

    def _tour_breaches(self) -> list[Breach]:
        truck = self._truck
        end, home, _, _ = self._entries[-1]
        overloads = map(overload, self._peak, self._vehicle.capacity)
        breaches = [Breach("capacity", None, amount) for amount in overloads if amount]
        deadline = "site_closes" if end.hard_close_min < self._vehicle.shift_end_min else "shift_end"
        amounts = {
            "shift_start": excess(truck.shift_start_min, home.depart_min),
            deadline: excess(home.start_min, end.hard_close_min),
            "max_duration_min": excess(home.leave_min - home.depart_min, truck.max_duration_min),
            "max_distance_km": excess(home.distance_km, truck.max_distance_km),
            "break_after_min": self._overwork_min,
        }
        breaches += [
            Breach(limit, None, amount) for limit, amount in amounts.items() if self._grace < amount < math.inf
        ]
        reached_all = all(entry.visit.start_min < math.inf for entry in self._entries if entry.stop.order is not None)
        if reached_all and home.arrive_min == math.inf:
            breaches.append(Breach("unreachable", None, 1.0))
        return breaches


def _late_min(stop: Stop, visited: Visit) -> float:
    soft_close_min = stop.soft_close_min + days_on_min(stop, visited.start_min)
    late_min = excess(visited.start_min, min(stop.hard_close_min, soft_close_min))
    return late_min if late_min < math.inf else 0.0
