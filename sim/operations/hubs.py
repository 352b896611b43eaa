"""The day's hubs. A vehicle loads there once all the goods for its trip have been fed and handled."""

import math
from collections.abc import Container

from sim.core.clock import format_clock
from sim.freight.forecast import Forecast
from sim.freight.order_book import OrderBook
from sim.operations.outlook import halt
from sim.operations.replanning import orders_of, without_orders
from sim.operations.roster import Roster
from sim.operations.shift import Shift
from sim.operations.streets import Process, Streets
from sim.tours.supply import GoodsKey


class Hubs:
    def __init__(self, book: OrderBook, streets: Streets, roster: Roster) -> None:
        self._book, self._ledger = book, book.ledger
        self._streets = streets
        self._roster = roster
        self.departures: dict[GoodsKey, tuple[int, float]] = {}  # Who has loaded which goods, and when.
        self._loading: dict[int, list[int]] = {}  # By vehicle: the orders of the trip for which it loads.
        self._held: dict[int, Shift] = {}  # Those that wait for a feeder.

    def open(self, morning: Forecast) -> None:
        """Give up the orders whose goods no feeder brings. All day, a shortened tour takes the `morning`'s paths."""
        self._morning = morning
        unfed = {order: hub for order, hub in self._ledger.hub_of.items() if order not in self._ledger.feeds_for}
        for hub_id in sorted({hub.id for hub in unfed.values()}):
            orders = {order for order, hub in unfed.items() if hub.id == hub_id}
            self._give_up(orders, f"hub: no feeder brings its goods to {hub_id}")

    def ask(self, shift: Shift) -> None:
        """For a truck that has come to load, or to feed, which it may do at once."""
        if not shift.waits_to_load:
            shift.fleet.wake(shift.position, self._streets.now_min)
            return
        self._held[shift.position] = shift
        self.let_load()
        if shift.position in self._held:
            self._streets.env.process(self._wait_for_feeders(shift, len(shift.calls)))

    def leave(self, shift: Shift) -> None:
        """Take in what a feeder has unloaded, or book out what a hub's vehicle has loaded."""
        for order in self._loading.pop(shift.position, ()):
            self.departures[self._book.goods_key(order)] = shift.position, self._streets.now_min
        if (feed := shift.reached[-1].order) is not None:
            self._ledger.ready_min[feed] = self._streets.now_min + self._book.feeds[feed].hub.handling_min
            self.let_load()

    def let_load(self) -> None:
        """Have those for whom nothing more is to come load when their goods are ready."""
        for position, shift in list(self._held.items()):
            if not self._ledger.missing(trip := shift.trip_ahead):
                del self._held[position]
                self._loading[position] = trip
                shift.fleet.wake(position, max(self._streets.now_min, self._ledger.all_ready_min(trip)))

    def turn_away(self, shift: Shift, orders: Container[int]) -> None:
        """Have a vehicle that waits to load leave these orders' goods behind."""
        shift.leave_behind(orders, self._streets.now_min)
        self._loading[shift.position] = [order for order in shift.trip_ahead if order not in orders]

    def lose(self, feeds: set[int]) -> None:
        """These will never come, for the reasons that the book has for them."""
        self._ledger.lost |= feeds
        for feed in sorted(feeds):
            hub, cause = self._book.feeds[feed].hub, self._book.reasons[feed]
            self._give_up({feed, *self._ledger.fed_by({feed})}, f"hub: its goods never reached {hub.id} ({cause})")

    def still_missing(self, orders: set[int | None]) -> dict[int, str]:
        """The reason for each of these orders whose feeder had not come when the day ended."""
        hub_of, end_min = self._ledger.hub_of, self._streets.road.end_min
        return {
            order: f"hub: its goods had not reached {hub_of[order].id} when the day ended at {format_clock(end_min)}"
            for order in hub_of
            if order in orders and self._ledger.missing([order])
        }

    def _give_up(self, orders: set[int], reason: str) -> None:
        """Take these orders, whose goods will not come, off the tours of hubs' vehicles."""
        self._book.give_up(orders, reason)
        forecast = self._morning.with_orders(self._book.as_expected())
        for position, shift in list(self._roster.shifts.items()):
            if shift.vehicle.hub and any(stop.order in orders for stop in shift.stops):
                if shift.waits_to_load:
                    self.turn_away(shift, orders)
                if (truck := self._roster.outlook(position, forecast.conditions)) is None:
                    continue
                rest = without_orders(forecast, truck, orders)
                self._book.reasons |= dict.fromkeys(orders_of({position: truck}) - orders_of({position: rest}), reason)
                if truck.is_under_way and rest.itinerary is None:
                    halt(shift, self._streets, truck.vehicle)
                else:
                    self._roster.carry_out(forecast, {position: truck}, {position: rest})
        self.let_load()

    def _wait_for_feeders(self, shift: Shift, call: int) -> Process:
        """The driver looks again in each slice, and goes without the goods that cannot come within the shift."""
        streets, hub = self._streets, shift.vehicle.hub
        assert hub is not None
        last_min = min(shift.vehicle.shift_end_min, streets.road.end_min)
        while True:
            yield streets.after_trucks()  # A feeder may be arriving at this instant.
            if shift.position not in self._held or len(shift.calls) != call:
                return
            for feed in sorted(self._ledger.missing(shift.trip_ahead)):
                if self._moves_on_min(feed) >= last_min:
                    lost = self._ledger.fed_by({feed}).intersection(stop.order for stop in shift.stops)
                    self._give_up(lost, f"hub: its feeder was held up, and did not reach {hub.id} within the shift")
            now_min = streets.now_min
            yield streets.until(min(now_min + streets.road.slice_min, last_min if now_min < last_min else math.inf))

    def _moves_on_min(self, feed: int) -> float:
        """Now, unless the truck that has this feed aboard stands before a closed road."""
        streets = self._streets
        for shift in self._roster.shifts.values():
            if shift.state.is_followed and any(stop.order == feed for stop in shift.stops):
                trip = streets.trip_of(shift)
                return math.inf if trip.is_stuck else trip.held.until_min if trip.held else streets.now_min
        return streets.now_min
