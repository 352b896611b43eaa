"""The planners' answer to the day's news: which trucks are replanned together, and in what order."""

from collections.abc import Collection, Sequence

from sim.core.clock import format_clock
from sim.freight.forecast import Forecast
from sim.freight.order_book import OrderBook
from sim.operations.carriers import Carriers
from sim.operations.decisions import SearchEffort
from sim.operations.hubs import Hubs
from sim.operations.late_feeds import hubs_for, through_hub
from sim.operations.replanning import orders_of, replanned
from sim.operations.roster import OFF_SCHEDULE_MIN, Roster
from sim.operations.streets import Streets


class Answers:
    def __init__(self, carriers: Carriers, streets: Streets, book: OrderBook, roster: Roster, hubs: Hubs) -> None:
        self._carriers = carriers
        self._streets = streets
        self._book = book
        self._roster = roster
        self._hubs = hubs
        self._reckoned_min: dict[int, float] = {}  # By feed: when its hub's tours take it to be ready, if not when due.

    def late_feeds(self) -> dict[int, float]:
        """Those whose goods are, or will be, ready later than their hubs' tours reckon, and when."""
        ledger, now_min = self._book.ledger, self._streets.now_min
        for feed in ledger.expected_min.keys() - ledger.ready_min.keys() - ledger.lost:
            ledger.expected_min[feed] = max(
                ledger.expected_min[feed], now_min + self._book.feeds[feed].hub.handling_min
            )
        reckoned_min = ledger.due_min | self._reckoned_min
        ready_min = ledger.expected_min | ledger.ready_min
        return {feed: at_min for feed, at_min in ready_min.items() if at_min >= reckoned_min[feed] + OFF_SCHEDULE_MIN}

    def answer(
        self,
        forecast: Forecast,
        new: set[int],
        surprised: list[int],
        groups: list[frozenset[str]],
        effort: SearchEffort | None,
    ) -> None:
        """Replan the trucks of the depots, and then, knowing when their goods will come, the vehicles of each hub.

        `new` are the waiting orders that have not been offered before. Without an `effort`, they are only placed.
        """
        book, fleet, hub_of = self._book, self._carriers.fleet, self._book.ledger.hub_of
        direct = [position for position, vehicle in fleet.items() if not vehicle.hub]
        self._answer_among(direct, book.waiting - hub_of.keys(), forecast, surprised, groups, effort)
        if len(direct) == len(fleet):
            return
        self._hubs.lose(book.waiting & book.feeds.keys())
        self._send_through_hubs((new & book.waiting) - hub_of.keys(), direct, forecast)
        late = self.late_feeds() if effort else {}
        self._reckoned_min |= late
        held = {book.feeds[feed].hub.id for feed in late}
        for hub in sorted({vehicle.hub.id for vehicle in fleet.values() if vehicle.hub}):
            own = self._roster.vehicles_of(hub)
            waiting = {order for order in book.waiting & hub_of.keys() if hub_of[order].id == hub}
            if hub in held:
                self._replan(own, forecast.with_orders(book.as_expected()), effort, surprised=own, waiting=waiting)
            else:
                has_news = waiting & new or self._roster.off_schedule(own)
                self._answer_among(own, waiting, forecast, surprised, groups if has_news else [], effort)

    def _answer_among(
        self,
        trucks: list[int],
        waiting: set[int],
        forecast: Forecast,
        surprised: list[int],
        groups: list[frozenset[str]],
        effort: SearchEffort | None,
    ) -> None:
        """Replan no more of these trucks together than the news concerns.

        A surprised truck that is under way is replanned alone, and one that is not with all that can still leave.
        A group of carriers with other news replans all its trucks.
        """
        fleet = {position: self._carriers.fleet[position] for position in trucks}
        book, now_min = self._book, self._streets.now_min
        surprised = [position for position in surprised if position in fleet]
        if not (surprised or groups):
            return
        forecast, was_waiting = forecast.with_orders(book.as_expected()), set(book.waiting)
        under_way = [position for position in surprised if self._roster.has_left(position)]
        for position in under_way:
            self._replan([position], forecast, effort, surprised=[position])
        if len(under_way) < len(surprised):
            can_leave = [k for k, each in fleet.items() if each.flexible_start or each.shift_start_min > now_min]
            self._replan(
                [k for k in can_leave if not self._roster.has_left(k)], forecast, effort, surprised=set(surprised)
            )
        solver = self._streets.scenario.planner.solver
        if solver != "search" and ":" not in solver:  # The others cannot add orders to trucks that have left.
            effort = None
        for group in groups:
            own = [k for k, each in fleet.items() if each.carrier in group]
            offered = [order for order in book.waiting if order in waiting or order not in was_waiting]
            self._replan(own, forecast, effort, waiting=[k for k in offered if book.orders[k].carrier in {"", *group}])

    def _send_through_hubs(self, orders: set[int], feeders: list[int], forecast: Forecast) -> None:
        """Offer each of these orders to one hub after another. An optional one is not worth two trucks' detours."""
        book, fleet, network = self._book, self._carriers.fleet, self._streets.scenario.network
        required = [order for order in sorted(orders) if book.orders[order].unserved_cost is None]
        choices = {order: hubs_for(book.orders[order], fleet.values(), network) for order in required}
        while choices := {order: hubs for order, hubs in choices.items() if hubs and order in book.waiting}:
            hub = next(iter(choices.values()))[0]
            offered = [order for order, hubs in choices.items() if hubs[0].id == hub.id]
            feeding, own = (
                self._roster.outlooks(each, forecast) for each in (feeders, self._roster.vehicles_of(hub.id))
            )
            after = through_hub(book, forecast, hub, offered, feeding, own)
            book.waiting -= orders_of(after)
            self._roster.carry_out(forecast.with_orders(book.as_expected()), feeding | own, after)
            choices |= {order: choices[order][1:] for order in offered}

    def _replan(
        self,
        positions: Sequence[int],
        forecast: Forecast,
        effort: SearchEffort | None,
        *,
        surprised: Collection[int] = (),
        waiting: Collection[int] = (),
    ) -> None:
        """Replan these trucks together, with the `waiting` orders."""
        book = self._book
        before = {
            position: truck._replace(is_surprised=position in surprised)
            for position, truck in self._roster.outlooks(positions, forecast).items()
        }
        for position in self._roster.shifts.keys() & positions:
            self._roster.shifts[position].state.overrun_min = 0.0
        after = replanned(self._carriers, forecast, before, waiting, effort)
        book.waiting -= orders_of(after)
        aboard = {order for truck in before.values() for order in truck.aboard(book.orders)}
        cause = f"replanning: it was taken off its tour at {format_clock(self._streets.now_min)}"
        book.release(orders_of(before) - orders_of(after) - aboard, cause)
        self._roster.carry_out(forecast, before, after)
