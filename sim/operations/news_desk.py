"""Hears of new orders, breakdowns and stops that overran, and has the carriers' planners answer them."""

from collections.abc import Callable
from dataclasses import replace

from sim.core.clock import format_clock
from sim.freight.forecast import Forecast, Itinerary
from sim.freight.order_book import OrderBook
from sim.network.conditions import Conditions
from sim.operations.carriers import Carriers
from sim.operations.decisions import SearchEffort
from sim.operations.reassignment import Outlooks, TruckOutlook, orders_of, reoptimised, with_orders_added
from sim.operations.shift import Shift
from sim.operations.streets import Process, Streets
from sim.traffic.day import Replan

_OFF_SCHEDULE_MIN = 2.0  # Service that is longer or shorter by this much in all calls for a new plan.


class NewsDesk:
    """It shares the day's `shifts` and `replans` with the dispatch, which also starts and restarts the trucks."""

    def __init__(
        self,
        carriers: Carriers,
        streets: Streets,
        book: OrderBook,
        shifts: dict[int, Shift],
        replans: list[Replan],
        send: Callable[[Itinerary], None],
    ) -> None:
        self._carriers = carriers
        self._streets = streets
        self._book = book
        self._shifts = shifts
        self._replans = replans
        self._send = send
        self.broken: set[int] = set()
        self._fresh: set[int] = set()  # Orders that have begun to wait since the last answer.
        self._stranded: dict[int, tuple[list[int], str]] = {}  # By broken truck: the orders aboard, and the cause.

    @property
    def has_news_to_come(self) -> bool:
        return bool(self._book.expects_more or self._fresh or self._stranded)

    def break_down(self, position: int, at_min: float, known: Conditions, *, fetched: bool) -> Process:
        """The truck ends the street or the stop that it is at. Unless its goods are `fetched`, they stay there."""
        streets = self._streets
        yield streets.until(at_min)
        self.broken.add(position)
        vehicle, shift = self._carriers.fleet[position], self._shifts.get(position)
        cause = f"breakdown: its truck {vehicle.id} broke down at {format_clock(at_min)}"
        aboard: list[int] = []
        ahead: tuple[int, ...] = ()
        if shift is not None and not shift.has_begun:
            self._shifts.pop(position).cancelled = True
            ahead = shift.itinerary.orders
        elif shift is not None and shift.stops and (outlook := shift.outlook(known)) is not None:
            stopped, rest = outlook
            aboard = [order for order in rest.orders if self._book.orders[order].id in (stopped.aboard or ())]
            ahead = rest.orders
            shift.halt(stopped)
        self._book.reasons |= dict.fromkeys(ahead, cause)
        if fetched:
            self._book.release(set(ahead) - set(aboard), cause)
            self._fresh |= set(ahead) - set(aboard)
            if aboard:
                self._stranded[position] = aboard, cause

    def groups_with_news(self, *, replans: bool) -> list[frozenset[str]]:
        """Take in what has happened up to now, and name the carriers that have something to answer."""
        now_min = self._streets.now_min
        self._fresh.update(self._book.hear(now_min))
        for position in [each for each in self._stranded if self._shifts[each].standing_place is not None]:
            aboard, cause = self._stranded.pop(position)
            place = self._shifts[position].standing_place
            assert place is not None
            self._fresh.update(self._book.strand(aboard, place, now_min, cause))
        names = {self._book.orders[order].carrier for order in self._fresh}
        self._fresh.clear()
        for shift in self._shifts.values():
            if replans and shift.stops and abs(shift.overrun_min) >= _OFF_SCHEDULE_MIN:
                names.add(shift.vehicle.carrier)
        return [group for group in self._carriers.groups if "" in names or group & names]

    def answer(self, group: frozenset[str], forecast: Forecast, effort: SearchEffort | None) -> None:
        """Place the group's waiting orders and then, given an `effort`, search for better tours."""
        book = self._book
        waiting = {order for order in book.waiting if book.orders[order].carrier in {"", *group}}
        before = self._outlooks(group, forecast.conditions)
        after = with_orders_added(
            forecast, before, sorted(waiting, key=lambda order: (book.orders[order].known_at_min, order))
        )
        if effort is not None and orders_of(after):
            after = reoptimised(self._carriers, forecast, after, waiting, effort)
        book.waiting -= orders_of(after)
        self.take_off_tours(orders_of(before) - orders_of(after))
        for position, truck in after.items():
            if truck.itinerary is not before[position].itinerary:
                self._tell_driver(position, before[position].itinerary, truck, forecast)

    def take_off_tours(self, orders: set[int]) -> None:
        """Have the orders that a new plan leaves out wait for another truck."""
        self._book.release(orders, f"replanning: it was taken off its tour at {format_clock(self._streets.now_min)}")

    def _outlooks(self, group: frozenset[str], conditions: Conditions) -> Outlooks:
        """The trucks that can be given other work now."""
        now_min = self._streets.now_min
        trucks = {}
        for position, vehicle in self._carriers.fleet.items():
            if vehicle.carrier not in group or position in self.broken:
                continue
            shift = self._shifts.get(position)
            if shift is None or not shift.has_begun:
                if now_min < vehicle.shift_end_min:
                    ready = replace(vehicle, shift_start_min=max(vehicle.shift_start_min, now_min))
                    trucks[position] = TruckOutlook(ready, shift.itinerary if shift else None)
                continue
            shift.overrun_min = 0.0
            if (outlook := shift.outlook(conditions)) is None:
                continue
            rest, itinerary = outlook
            if shift.stops:
                trucks[position] = TruckOutlook(replace(rest, fixed_cost=0.0), itinerary, itinerary.heading, True)
            elif now_min < rest.shift_end_min:  # Going out again would make its wait since its return paid time.
                idle_cost = (now_min - shift.return_min) * vehicle.cost_per_hour / 60
                trucks[position] = TruckOutlook(replace(rest, fixed_cost=idle_cost), None, itinerary.heading)
        return trucks

    def _tell_driver(self, position: int, old: Itinerary | None, truck: TruckOutlook, forecast: Forecast) -> None:
        shift, new = self._shifts.get(position), truck.itinerary
        if shift is None or not shift.has_begun:
            if shift is not None:
                self._shifts.pop(position).cancelled = True
            if new is not None:
                self._send(new)
        elif new is not None:
            had_finished = not shift.stops
            shift.follow(truck.vehicle, new)
            if had_finished:
                self._streets.env.process(shift.work(self._carriers.behaviour))
        else:
            return
        old_orders, new_orders = (set(each.orders) if each else set() for each in (old, new))
        change = "new stop order" if old_orders == new_orders else "new tour" if not old_orders else "other orders"
        promise = forecast.promise(truck.vehicle, new) if new else None
        self._replans.append(Replan(self._streets.now_min, truck.vehicle.id, change, promise, new.paths if new else ()))
