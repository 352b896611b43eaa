"""The dispatcher of one day: it sends the trucks out, hears the news, and has the carriers' planners answer it."""

import math
import time
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import compress

import numpy as np

from sim.core.arrays import Floats
from sim.core.clock import format_clock
from sim.freight.forecast import Forecast, Itinerary
from sim.freight.order_book import OrderBook
from sim.freight.planning import MorningPlan
from sim.freight.surprises import SURPRISE_FADES_MIN, surprise_min, updated
from sim.freight.unforeseen import Unforeseen
from sim.inputs.scenario import Incident
from sim.network.conditions import Conditions
from sim.operations.accounts import accounts_of
from sim.operations.carriers import Carriers
from sim.operations.chargers import Chargers
from sim.operations.decisions import SearchEffort
from sim.operations.fleet import Fleet
from sim.operations.fleet_layout import A_TURN, TURN_OVER
from sim.operations.hubs import Hubs
from sim.operations.late_feeds import expect_feeds, hubs_for, through_hub
from sim.operations.outlook import as_at_a_depot, follow, halt, rest_of_day
from sim.operations.replanning import Outlooks, TruckOutlook, orders_of, replanned, without_orders
from sim.operations.shift import Shift, send_out
from sim.operations.streets import Process, Streets
from sim.operations.truck_process import attend
from sim.tours.evaluator import Evaluation
from sim.tours.stops import CHARGE
from sim.traffic.day import Replan
from sim.traffic.interface import TrafficModel

# A truck's roads have departed from the forecast when they differ by both of these.
_SURPRISE_MIN = 2.0
_SURPRISE_SHARE = 0.1
_OFF_SCHEDULE_MIN = 2.0  # Service that is longer or shorter by this much in all calls for a new plan.
_REPLAN_EFFORT = 0.2  # Of a morning's search.


class Dispatcher:
    """Trucks are positions in the fleet. On the road, they are numbered from `first_number`."""

    def __init__(
        self, carriers: Carriers, streets: Streets, traffic: TrafficModel, first_number: int, unforeseen: Unforeseen
    ) -> None:
        self._carriers = carriers
        self._streets = streets
        self._traffic = traffic
        self._first_number = first_number
        self._unforeseen = unforeseen
        self._book = OrderBook(carriers.orders, unforeseen)
        self.hubs = Hubs(self._book, streets, self._give_up)
        self._chargers = Chargers()
        self._reckoned_min: dict[int, float] = {}  # By feed: when its hub's tours take it to be ready, if not when due.
        self._broken: set[int] = set()
        self._offered: set[int] = set()  # The orders that were left waiting at the last look, and are no news.
        self._stranded: dict[int, tuple[list[int], str]] = {}  # By broken truck: the orders aboard, and the cause.
        self.shifts: dict[int, Shift] = {}
        self.replans: list[Replan] = []
        self.thinking_s = 0.0

    def send_out(self, plan: MorningPlan) -> None:
        """Start the day. A plan that a user has given is driven as it is, whatever happens."""
        env = self._streets.env
        is_given = plan.given_orders is not None
        if is_given:
            self._book.reasons.clear()
        positions = {vehicle.id: position for position, vehicle in self._carriers.fleet.items()}
        for each in self._unforeseen.breakdowns:
            if each.truck in positions:
                env.process(self._break_down(positions[each.truck], each.start_min, fetched=not is_given))
        if not positions:
            return
        self._streets.admit(self._fleet, self._attend)
        self._morning = plan.forecast
        self._start_shifts(self._book.enter(plan.itineraries, self._carriers.fleet))
        self.hubs.drop_unfed()
        replans = self._streets.scenario.planner.replan and self._traffic.allows_replanning
        sees_traffic = replans and plan.sees_traffic and not self._traffic.times_are_given
        watches_roads = sees_traffic or (replans and self._streets.incidents)
        if not is_given and (watches_roads or self._unforeseen != Unforeseen()):
            env.process(self._watch(plan.forecast, replans, sees_traffic))

    def upset_orders(self) -> dict[int, str]:
        """The reason for each order that came in late or lost its truck and is on no tour, or that lacks its goods."""
        book = self._book
        if not (book.reasons or book.feeds):
            return {}
        ahead = {stop.order for shift in self.shifts.values() for stop in shift.stops}
        ahead |= {shift.reached[-1].order for shift in self.shifts.values() if shift.open_call is not None}
        served = {stop.order for shift in self.shifts.values() for stop in shift.reached}
        reasons = {
            order: reason for order, reason in book.reasons.items() if order not in ahead and order not in served
        }
        reasons |= self.hubs.still_missing(ahead)
        return {book.given_position(order): reason for order, reason in reasons.items()}

    @property
    def are_all_home(self) -> bool:
        return not self._still_out(list(self.shifts))

    def trucks_out(self, end_min: float) -> int:
        """How many are still on their tour when the day ends."""
        return self._still_out([shift.position for shift in self._begun_by(end_min)])

    def account(self, end_min: float) -> Evaluation:
        """The tours as they were driven."""
        return Evaluation.of(accounts_of(self._begun_by(end_min), self._streets, end_min), self._carriers.orders)

    @cached_property
    def _fleet(self) -> Fleet:
        streets, has_hooks = self._streets, self._carriers.behaviour.has_own_trucks
        known = self._traffic.conditions
        return Fleet(streets.scenario, streets.road, self._book, known, self._first_number, has_hooks=has_hooks)

    def _begun_by(self, at_min: float) -> list[Shift]:
        return [shift for _, shift in sorted(self.shifts.items()) if shift.itinerary.depart_min < at_min]

    def _still_out(self, positions: list[int]) -> int:
        return int(np.isnan(self._fleet.state.shifts["return_min"][positions]).sum()) if positions else 0

    def _attend(self, position: int, need: int) -> None:
        shift, now_min = self.shifts[position], self._streets.now_min
        if need not in (A_TURN, TURN_OVER):
            attend(shift, need, self._streets, self._carriers.behaviour)
        elif shift.reached[-1].kind == CHARGE:
            (self._chargers.ask if need == A_TURN else self._chargers.leave)(shift, now_min)
        else:
            (self.hubs.ask if need == A_TURN else self.hubs.leave)(shift)

    def _working(self) -> list[int]:
        """The trucks that have stops ahead."""
        shifts = self._fleet.state.shifts
        has_stops = (shifts["ahead"] < shifts["end"]).tolist()
        return [position for position in self.shifts if has_stops[position]]

    def _watch(self, morning: Forecast, replans: bool, sees_traffic: bool) -> Process:
        """Look for news at each slice border, and as soon as a known incident is over."""
        streets, road = self._streets, self._streets.road
        slices = math.ceil((road.end_min - road.start_min) / road.slice_min)
        heard: list[Incident] = []
        border = -1
        while True:
            border_min = road.start_min + (border + 1) * road.slice_min
            at_min = min([border_min, *(each.end_min for each in heard)])
            border += at_min == border_min
            if at_min >= road.end_min:
                return
            yield streets.until(at_min)
            yield streets.after_trucks()  # Trucks that are due now leave first.
            now_min = streets.now_min
            working = self._working()
            if not (working or self._book.expects_more or self._book.waiting - self._offered or self._stranded):
                return
            current = [each for each in streets.incidents if replans and each.start_min <= now_min < each.end_min]
            surprise = np.zeros(streets.scenario.network.link_count)
            if sees_traffic:
                surprise = surprise_min(morning.conditions, road.link_times_now_min(now_min), now_min, current)
            surprised = working if current != heard else self._surprised(working, surprise)
            heard = current
            groups = self._groups_with_news(working if replans else [])
            if surprised or groups or (replans and self._late_feeds()):
                started_s = time.perf_counter()
                forecast = updated(morning, surprise, current, now_min, road.start_min, slices)
                effort = SearchEffort(round_number=border, share=_REPLAN_EFFORT) if replans else None
                self._answer(forecast, surprised, groups, effort)
                self.thinking_s += time.perf_counter() - started_s
            self._offered = set(self._book.waiting)

    def _surprised(self, working: list[int], surprise: Floats) -> list[int]:
        """Those of these trucks whose roads ahead have departed from the forecast."""
        soon_min = self._streets.now_min + SURPRISE_FADES_MIN
        leaving = [position for position in working if self.shifts[position].itinerary.depart_min <= soon_min]
        if not leaving or not surprise.any():
            return []
        usual_min, off_min = self._fleet.sums_ahead(
            leaving, self._streets.scenario.network.free_time_min, abs(surprise)
        )
        return list(compress(leaving, off_min > np.maximum(_SURPRISE_MIN, _SURPRISE_SHARE * usual_min)))

    def _groups_with_news(self, watched: list[int]) -> list[frozenset[str]]:
        """Take in new orders, stranded goods and these trucks' overruns, and name the carriers whom they concern."""
        now_min = self._streets.now_min
        for order in self._book.hear(now_min):
            self._book.split(order, self._carriers.fleet.values())
        for position in [each for each in self._stranded if self.shifts[each].is_at_rest]:
            aboard, cause = self._stranded.pop(position)
            self._book.strand(aboard, int(self.shifts[position].state.place), now_min, cause)
        names = {self._book.orders[order].carrier for order in self._book.waiting - self._offered}
        names |= {self.shifts[position].vehicle.carrier for position in self._off_schedule(watched)}
        return [group for group in self._carriers.groups if "" in names or group & names]

    def _off_schedule(self, trucks: list[int]) -> list[int]:
        return list(compress(trucks, np.abs(self._fleet.state.shifts["overrun_min"][trucks]) >= _OFF_SCHEDULE_MIN))

    def _break_down(self, position: int, at_min: float, *, fetched: bool) -> Process:
        """The truck ends the street or the stop that it is at. Unless its goods are `fetched`, they stay there."""
        yield self._streets.until(at_min)
        truck = self._outlook(position, self._traffic.conditions)
        self._broken.add(position)
        if truck is None or truck.itinerary is None:
            return
        ahead, aboard = truck.itinerary.orders, truck.aboard(self._book.orders)
        if truck.is_under_way:
            shift = self.shifts[position]
            if shift.vehicle.hub and shift.waits_to_load:
                self.hubs.turn_away(shift, ahead)
                aboard = set()
            halt(shift, self._streets, replace(truck.vehicle, aboard=truck.vehicle.aboard if aboard else None))
            self.hubs.let_load()
        else:
            self.shifts.pop(position).call_off()
        cause = f"breakdown: its truck {truck.vehicle.id} broke down at {format_clock(at_min)}"
        self._book.reasons |= dict.fromkeys(ahead, cause)
        if not fetched:
            self.hubs.lose(self._book.feeds.keys() & ahead)
            return
        self._book.release(set(ahead) - aboard, cause)
        if aboard:
            self._stranded[position] = [order for order in ahead if order in aboard], cause

    def _give_up(self, orders: set[int], reason: str) -> None:
        """Take these orders, whose goods will not come, off the tours of hubs' vehicles."""
        self._book.give_up(orders, reason)
        forecast = self._morning.with_orders(self._book.as_expected())
        for position, shift in list(self.shifts.items()):
            if shift.vehicle.hub and any(stop.order in orders for stop in shift.stops):
                if shift.waits_to_load:
                    self.hubs.turn_away(shift, orders)
                if (truck := self._outlook(position, forecast.conditions)) is None:
                    continue
                rest = without_orders(forecast, truck, orders)
                self._book.reasons |= dict.fromkeys(orders_of({position: truck}) - orders_of({position: rest}), reason)
                if truck.is_under_way and rest.itinerary is None:
                    halt(shift, self._streets, truck.vehicle)
                else:
                    self._carry_out(forecast, {position: truck}, {position: rest})
        self.hubs.let_load()

    def _late_feeds(self) -> dict[int, float]:
        """Those whose goods are, or will be, ready later than their hubs' tours reckon, and when."""
        ledger, now_min = self._book.ledger, self._streets.now_min
        for feed in ledger.expected_min.keys() - ledger.ready_min.keys():
            ledger.expected_min[feed] = max(
                ledger.expected_min[feed], now_min + self._book.feeds[feed].hub.handling_min
            )
        reckoned_min = ledger.due_min | self._reckoned_min
        ready_min = ledger.expected_min | ledger.ready_min
        return {feed: at_min for feed, at_min in ready_min.items() if at_min >= reckoned_min[feed] + _OFF_SCHEDULE_MIN}

    def _answer(
        self, forecast: Forecast, surprised: list[int], groups: list[frozenset[str]], effort: SearchEffort | None
    ) -> None:
        """Replan the trucks of the depots, and then, knowing when their goods will come, the vehicles of each hub."""
        book, fleet, hub_of = self._book, self._carriers.fleet, self._book.ledger.hub_of
        direct = [position for position, vehicle in fleet.items() if not vehicle.hub]
        new = book.waiting - self._offered
        self._answer_among(direct, book.waiting - hub_of.keys(), forecast, surprised, groups, effort)
        if len(direct) == len(fleet):
            return
        self.hubs.lose(book.waiting & book.feeds.keys())
        self._send_through_hubs((new & book.waiting) - hub_of.keys(), direct, forecast)
        late = self._late_feeds() if effort else {}
        self._reckoned_min |= late
        held = {book.feeds[feed].hub.id for feed in late}
        for hub in sorted({vehicle.hub.id for vehicle in fleet.values() if vehicle.hub}):
            own = self._vehicles_of(hub)
            waiting = {order for order in book.waiting & hub_of.keys() if hub_of[order].id == hub}
            if hub in held:
                self._replan(own, forecast.with_orders(book.as_expected()), effort, surprised=own, waiting=waiting)
            else:
                has_news = waiting & new or self._off_schedule(own)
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
        under_way = [position for position in surprised if self._has_left(position)]
        for position in under_way:
            self._replan([position], forecast, effort, surprised=[position])
        if len(under_way) < len(surprised):
            can_leave = [k for k, each in fleet.items() if each.flexible_start or each.shift_start_min > now_min]
            self._replan([k for k in can_leave if not self._has_left(k)], forecast, effort, surprised=set(surprised))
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
            feeding, own = (self._outlooks(each, forecast) for each in (feeders, self._vehicles_of(hub.id)))
            after = through_hub(book, forecast, hub, offered, feeding, own)
            book.waiting -= orders_of(after)
            self._carry_out(forecast.with_orders(book.as_expected()), feeding | own, after)
            choices |= {order: choices[order][1:] for order in offered}

    def _vehicles_of(self, hub_id: str) -> list[int]:
        return [position for position, each in self._carriers.fleet.items() if each.hub and each.hub.id == hub_id]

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
            for position, truck in self._outlooks(positions, forecast).items()
        }
        for position in self.shifts.keys() & positions:
            self.shifts[position].state.overrun_min = 0.0
        after = replanned(self._carriers, forecast, before, waiting, effort)
        book.waiting -= orders_of(after)
        aboard = {order for truck in before.values() for order in truck.aboard(book.orders)}
        cause = f"replanning: it was taken off its tour at {format_clock(self._streets.now_min)}"
        book.release(orders_of(before) - orders_of(after) - aboard, cause)
        self._carry_out(forecast, before, after)

    def _carry_out(self, forecast: Forecast, before: Outlooks, after: Outlooks) -> None:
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

    def _outlooks(self, positions: Iterable[int], forecast: Forecast) -> dict[int, TruckOutlook]:
        found = {position: self._outlook(position, forecast.conditions) for position in positions}
        return {position: truck for position, truck in found.items() if truck is not None}

    def _outlook(self, position: int, expected: Conditions) -> TruckOutlook | None:
        """What a truck can still do. None if it can be given no other work."""
        now_min = self._streets.now_min
        vehicle, shift = self._carriers.fleet[position], self.shifts.get(position)
        if position in self._broken:
            return None
        if shift is None or not self._has_left(position):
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

    def _has_left(self, position: int) -> bool:
        """Whether the truck is due to have left. From then on, its goods count as aboard."""
        return position in self.shifts and self.shifts[position].itinerary.depart_min <= self._streets.now_min + 1e-9

    def _tell_driver(self, position: int, truck: TruckOutlook) -> None:
        if self._has_left(position) and truck.itinerary is not None:
            follow(self.shifts[position], self._streets, self._book.orders, truck.vehicle, truck.itinerary)
            if not truck.is_under_way:
                self._fleet.wake(position, self._streets.now_min)
            return
        if position in self.shifts:
            self.shifts.pop(position).call_off()
        if truck.itinerary is not None:
            self._start_shifts([truck.itinerary])

    def _start_shifts(self, itineraries: Iterable[Itinerary]) -> None:
        shifts = [Shift(self._fleet, self._carriers.fleet[each.vehicle], each) for each in itineraries]
        self.shifts |= {shift.position: shift for shift in shifts}
        self._streets.shifts |= {shift.vehicle.id: shift for shift in shifts}
        send_out(shifts, self._streets.now_min)


def _change(old: Itinerary | None, new: Itinerary | None) -> str:
    """What the results call this change of a truck's day."""
    if old is None or new is None or set(old.orders) != set(new.orders):
        return "other orders" if old and old.orders else "new tour"
    if old.depart_min != new.depart_min:
        return "new tour"
    return "new paths" if old.orders == new.orders else "new stop order"
