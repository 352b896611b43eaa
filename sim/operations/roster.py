"""The day's shifts: what each truck can still do, and the way to tell its driver of a change."""

from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property
from itertools import compress

import numpy as np

from sim.freight.forecast import Forecast, Itinerary
from sim.freight.order_book import OrderBook
from sim.network.conditions import Conditions
from sim.operations.carriers import Carriers
from sim.operations.fleet import Fleet
from sim.operations.late_feeds import expect_feeds
from sim.operations.outlook import as_at_a_depot, follow, rest_of_day
from sim.operations.replanning import Outlooks, TruckOutlook
from sim.operations.shift import Shift, send_out
from sim.operations.streets import Streets
from sim.traffic.day import Replan
from sim.traffic.interface import TrafficModel

OFF_SCHEDULE_MIN = 2.0
"""Service that is longer or shorter by this much in all calls for a new plan, as does a feed that is so late."""


class Roster:
    """Trucks are positions in the fleet. On the road, they are numbered from `first_number`."""

    def __init__(
        self, carriers: Carriers, streets: Streets, traffic: TrafficModel, first_number: int, book: OrderBook
    ) -> None:
        self._carriers = carriers
        self._streets = streets
        self._traffic = traffic
        self._first_number = first_number
        self._book = book
        self.shifts: dict[int, Shift] = {}
        self.broken: set[int] = set()
        self.replans: list[Replan] = []

    @cached_property
    def fleet(self) -> Fleet:
        streets, has_hooks = self._streets, self._carriers.behaviour.has_own_trucks
        known = self._traffic.conditions
        return Fleet(streets.scenario, streets.road, self._book, known, self._first_number, has_hooks=has_hooks)

    def start(self, itineraries: Iterable[Itinerary]) -> None:
        shifts = [Shift(self.fleet, self._carriers.fleet[each.vehicle], each) for each in itineraries]
        self.shifts |= {shift.position: shift for shift in shifts}
        self._streets.shifts |= {shift.vehicle.id: shift for shift in shifts}
        send_out(shifts, self._streets.now_min)

    def outlook(self, position: int, expected: Conditions) -> TruckOutlook | None:
        """What a truck can still do. None if it can be given no other work."""
        now_min = self._streets.now_min
        vehicle, shift = self._carriers.fleet[position], self.shifts.get(position)
        if position in self.broken:
            return None
        if shift is None or not self.has_left(position):
            ready = replace(as_at_a_depot(vehicle), shift_start_min=max(vehicle.shift_start_min, now_min))
            truck = TruckOutlook(ready, shift.itinerary if shift else None)
            return truck if shift or now_min < ready.shift_end_min else None
        if (outlook := rest_of_day(shift, self._streets, self._book.orders, expected)) is None:
            return None
        vehicle, rest = outlook
        if shift.stops:
            return TruckOutlook(replace(vehicle, fixed_cost=0.0), rest, rest.heading, is_under_way=True)
        if not shift.state.return_min <= now_min < vehicle.shift_end_min:
            return None
        idle_cost = float(now_min - shift.state.return_min) * vehicle.cost_per_hour / 60  # Paid if it goes out again.
        return TruckOutlook(replace(vehicle, fixed_cost=idle_cost), None, rest.heading)

    def outlooks(self, positions: Iterable[int], forecast: Forecast) -> dict[int, TruckOutlook]:
        found = {position: self.outlook(position, forecast.conditions) for position in positions}
        return {position: truck for position, truck in found.items() if truck is not None}

    def has_left(self, position: int) -> bool:
        """Whether the truck is due to have left. From then on, its goods count as aboard."""
        return position in self.shifts and self.shifts[position].itinerary.depart_min <= self._streets.now_min + 1e-9

    def working(self) -> list[int]:
        """The trucks that have stops ahead."""
        shifts = self.fleet.state.shifts
        has_stops = (shifts["ahead"] < shifts["end"]).tolist()
        return [position for position in self.shifts if has_stops[position]]

    def off_schedule(self, trucks: list[int]) -> list[int]:
        return list(compress(trucks, np.abs(self.fleet.state.shifts["overrun_min"][trucks]) >= OFF_SCHEDULE_MIN))

    def vehicles_of(self, hub_id: str) -> list[int]:
        return [position for position, each in self._carriers.fleet.items() if each.hub and each.hub.id == hub_id]

    def carry_out(self, forecast: Forecast, before: Outlooks, after: Outlooks) -> None:
        """Tell each driver whose day changes."""
        book = self._book
        book.ledger.expected_min |= expect_feeds(book, forecast, after)
        for position, truck in after.items():
            old, new = before[position].itinerary, truck.itinerary
            if new != old:
                self._tell_driver(position, truck)
                promise, paths = (forecast.promise(truck.vehicle, new), new.paths) if new else (None, ())
                promise = promise and replace(promise, orders=tuple(map(book.given_position, promise.orders)))
                self.replans.append(Replan(self._streets.now_min, truck.vehicle.id, _change(old, new), promise, paths))

    def _tell_driver(self, position: int, truck: TruckOutlook) -> None:
        if self.has_left(position) and truck.itinerary is not None:
            follow(self.shifts[position], self._streets, self._book.orders, truck.vehicle, truck.itinerary)
            if not truck.is_under_way:
                self.fleet.wake(position, self._streets.now_min)
            return
        if position in self.shifts:
            self.shifts.pop(position).call_off()
        if truck.itinerary is not None:
            self.start([truck.itinerary])


def _change(old: Itinerary | None, new: Itinerary | None) -> str:
    """What the results call this change of a truck's day."""
    if old is None or new is None or set(old.orders) != set(new.orders):
        return "other orders" if old and old.orders else "new tour"
    if old.depart_min != new.depart_min:
        return "new tour"
    return "new paths" if old.orders == new.orders else "new stop order"
