"""What one tour costs and which limits it breaks, stop by stop: as planned, or as it really went."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from sim.core.arrays import Floats, Records
from sim.tours.breaches import Breach as Breach
from sim.tours.breaches import goods_breaches, load_breaches, tie_breaches
from sim.tours.logbook import ARRIVE, LATE, LEAVE, PLACE, SERVICE, START, USED_AFTER, USED_BEFORE, complete_log
from sim.tours.plan import ExtraStops, Tour, charges_of
from sim.tours.stop_lists import StopList
from sim.tours.stops import CHARGE, END, Stop
from sim.tours.visit import closing_min, excess

TIME_LIMITS = ("window_end", "shift_start", "shift_end", "max_duration_min", "site_closes", "break_after_min")
"""The limits whose breach is in minutes."""

DRIVABLE_LIMITS = (*TIME_LIMITS, "max_distance_km", "battery_kwh")
"""A truck can carry out a tour that breaks these. The others concern its load, its orders' ties, and the roads."""

_LADEN = Stop._fields.index("laden")  # The fields before it are all in a packed stop.


class Times(NamedTuple):
    """Where and when a truck made a stop."""

    place: int
    arrive_min: float
    start_min: float
    leave_min: float


class Entry(NamedTuple):
    """One stop of a tour, as it went."""

    stop: Stop
    visit: Times
    service_min: float  # With any set-up and charging time.
    aboard: tuple[float, ...]  # On leaving.


class Parked(NamedTuple):
    """Where a truck stood for one order."""

    kind: str
    bay_id: str
    waited_min: float  # For the bay.


class _Logbook(NamedTuple):
    stop_list: StopList
    stops: Records  # With the hours and the service that held for each.
    log: Floats


@dataclass(frozen=True, kw_only=True)
class TourEvaluation:
    """Vehicle and orders are positions in the problem. From a leg that cannot be driven, times are infinite.

    The defaults are those of a truck that stays home.
    """

    vehicle: int
    orders: tuple[int, ...] = ()
    depart_min: float
    return_min: float
    arrive_min: tuple[float, ...] = ()
    start_min: tuple[float, ...] = ()
    leave_min: tuple[float, ...] = ()
    stop_late_min: tuple[float, ...] = ()  # Past the window's end, hard or soft.
    load: tuple[float, ...]  # The most that was aboard.
    distance_km: float = 0.0
    driving_min: float = 0.0
    waiting_min: float = 0.0
    cost: float = 0.0  # Without surcharges.
    surcharge_cost: float = 0.0
    breaches: list[Breach] = field(default_factory=list)
    buffer_used_min: float = 0.0  # How far it comes closer to its limits than the buffer allows, breaches aside.
    charges: float = 0.0  # Paid for roads; a part of the cost.
    parking: tuple[Parked, ...] = ()  # Of a driven tour, for each order.
    logbook: _Logbook | None = field(default=None, repr=False, compare=False)

    @cached_property
    def entries(self) -> tuple[Entry, ...]:
        """All of its stops, as they went."""
        return tuple(map(self.entry, range(len(self.stops))))

    @property
    def stops(self) -> Sequence[Stop]:
        """All of them as they were planned, with the orders numbered along the tour."""
        return () if self.logbook is None else self.logbook.stop_list.stops

    @property
    def service_min(self) -> float:
        """At all of its stops, with loading and breaks."""
        return 0.0 if self.logbook is None else math.fsum(self.logbook.log[:, SERVICE].tolist())

    @property
    def has_charges(self) -> bool:
        """Whether it stops to charge."""
        return bool(charges_of(self))

    @property
    def energy_kwh(self) -> float:
        """What its driving takes from the battery."""
        return 0.0 if self.logbook is None else self.distance_km * self.logbook.stop_list.vehicle.kwh_per_km

    @property
    def levels_kwh(self) -> list[tuple[float, float]]:
        """What the battery holds on arriving at each stop and on leaving it. Below zero, it has run out."""
        if self.logbook is None:
            return []
        levels = self.logbook.stop_list.vehicle.battery_kwh - self.logbook.log[:, [USED_BEFORE, USED_AFTER]]
        return [(before, after) for before, after in levels.tolist()]

    def entry(self, index: int) -> Entry:
        """One of the `entries`."""
        assert self.logbook is not None
        stop_list, packed, log = self.logbook
        stop, row = stop_list.stops[index], log[index].tolist()
        order = None if stop.order is None else self.orders[stop.order]
        served = Stop._make((*packed.item(index)[:_LADEN], *stop[_LADEN:-1], order))
        times = Times(int(row[PLACE]), row[ARRIVE], row[START], row[LEAVE])
        return Entry(served, times, row[SERVICE], stop_list.aboard[index])

    @property
    def extra_stops(self) -> ExtraStops:
        return () if self.logbook is None else self.logbook.stop_list.extra_stops

    @property
    def has_goods(self) -> bool:
        """Whether its extra stops have a Feed or a Portion."""
        return self.logbook is not None and self.logbook.stop_list.has_goods

    def as_tour(self) -> Tour:
        """The tour with its departure and its breaks."""
        return Tour(self.vehicle, self.orders, self.depart_min, self.extra_stops)

    @property
    def late_min(self) -> float:
        return sum(self.stop_late_min, 0.0)

    @property
    def breach_min(self) -> float:
        return sum((breach.amount for breach in self.breaches if breach.limit in TIME_LIMITS), 0.0)


def priced(
    vehicle: int,
    orders: Sequence[int],
    depart_min: float,
    stop_list: StopList,
    log: Floats,
    *,
    buffer_min: float = 0.0,
    as_served: Records | None = None,
    parking: tuple[Parked, ...] = (),
) -> TourEvaluation:
    """The account of a tour whose legs are in its `log`. `vehicle` and `orders` are the positions that it is to name.

    With a `buffer_min`, the tour is also held to limits that are so much tighter. A driven tour has its packed stops
    `as_served`, and its `parking`.
    """
    stops = stop_list.packed.copy() if as_served is None else as_served
    distance_km, driving_min, waiting_min, cost, charges, surcharge_cost, overwork_min, buffer_used_min, breach = (
        complete_log(
            stop_list.terms(buffer_min),
            stops,
            stop_list.is_order,
            log,
            float(depart_min),
            stop_list.grace,
            float(buffer_min),
        )
    )
    arrive_min, start_min, leave_min, late_min = log.take(stop_list.order_rows, axis=0).T[: LATE + 1].tolist()
    tour = TourEvaluation(
        vehicle=vehicle,
        orders=tuple(orders),
        depart_min=depart_min,
        return_min=log.item(-1, LEAVE),
        arrive_min=tuple(arrive_min),
        start_min=tuple(start_min),
        leave_min=tuple(leave_min),
        stop_late_min=tuple(late_min),
        load=stop_list.peak,
        distance_km=distance_km,
        driving_min=driving_min,
        waiting_min=waiting_min,
        cost=cost,
        charges=charges,
        surcharge_cost=surcharge_cost,
        buffer_used_min=buffer_used_min,
        parking=parking,
        logbook=_Logbook(stop_list, stops, log),
    )
    if breach or stop_list.breaches:
        tour.breaches.extend(
            each if each.order is None else each._replace(order=orders[each.order])
            for each in _breaches(tour, stop_list, overwork_min)
        )
    return tour


def _breaches(tour: TourEvaluation, stop_list: StopList, overwork_min: float) -> Iterator[Breach]:
    """Those at each stop, those of its goods, and those of the whole tour. Orders are numbered as in the list."""
    vehicle = stop_list.vehicle
    for listed, (stop, visited, _, _) in zip(stop_list.stops, tour.entries, strict=True):
        late_min = excess(visited.start_min, stop.hard_close_min)
        if stop.kind == CHARGE:
            late_min = excess(visited.leave_min - stop_list.grace, closing_min(stop, visited.start_min))
        if stop.kind != END and 0 < late_min < math.inf:
            yield Breach("site_closes" if listed.order is None else "window_end", listed.order, late_min)
        yield from tie_breaches(vehicle, listed, stop_list.orders)
        if listed.order is not None and visited.start_min == math.inf:
            yield Breach("unreachable", listed.order, 1.0)
    yield from goods_breaches(vehicle, stop_list.stops, stop_list.orders)
    yield from load_breaches(vehicle, stop_list.peak)

    end, home, _, _ = tour.entries[-1]
    deadline = "site_closes" if end.hard_close_min < vehicle.shift_end_min else "shift_end"
    amounts = {
        "shift_start": excess(vehicle.shift_start_min, tour.depart_min),
        deadline: excess(home.start_min, end.hard_close_min),
        "max_duration_min": excess(tour.return_min - tour.depart_min, vehicle.max_duration_min),
        "max_distance_km": excess(tour.distance_km, vehicle.max_distance_km),
        "break_after_min": overwork_min,
    }
    yield from (Breach(limit, None, amount) for limit, amount in amounts.items() if stop_list.grace < amount < math.inf)
    levels = zip(stop_list.stops, tour.levels_kwh, strict=True)
    short_kwh = sum(excess(-arrive_kwh, 0.0) for stop, (arrive_kwh, _) in levels if stop.kind in (CHARGE, END))
    if short_kwh > stop_list.grace * vehicle.kwh_per_km:
        yield Breach("battery_kwh", None, short_kwh)
    if math.inf not in tour.start_min and home.arrive_min == math.inf:
        yield Breach("unreachable", None, 1.0)
