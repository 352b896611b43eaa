"""The dispatcher of one day: it sends the trucks out, hears the news, and has the carriers' planners answer it."""

import math
import time
from itertools import compress

import numpy as np

from sim.core.arrays import Floats
from sim.core.clock import format_clock
from sim.freight.forecast import Forecast
from sim.freight.order_book import OrderBook
from sim.freight.planning import MorningPlan
from sim.freight.surprises import SURPRISE_FADES_MIN, surprise_min, updated
from sim.freight.unforeseen import Unforeseen
from sim.inputs.scenario import Incident
from sim.operations.accounts import accounts_of
from sim.operations.answers import Answers
from sim.operations.carriers import Carriers
from sim.operations.chargers import Chargers
from sim.operations.decisions import SearchEffort
from sim.operations.fleet_layout import A_TURN, TURN_OVER
from sim.operations.hubs import Hubs
from sim.operations.outlook import halt
from sim.operations.roster import Roster
from sim.operations.shift import Shift
from sim.operations.streets import Process, Streets
from sim.operations.truck_process import attend
from sim.tours.evaluator import Evaluation
from sim.tours.stops import CHARGE
from sim.traffic.interface import TrafficModel

# A truck's roads have departed from the forecast when they differ by both of these.
_SURPRISE_MIN = 2.0
_SURPRISE_SHARE = 0.1
_REPLAN_EFFORT = 0.2  # Of a morning's search.


class Dispatcher:
    """Trucks are positions in the fleet. On the road, they are numbered from `first_number`."""

    def __init__(
        self, carriers: Carriers, streets: Streets, traffic: TrafficModel, first_number: int, unforeseen: Unforeseen
    ) -> None:
        self._carriers = carriers
        self._streets = streets
        self._traffic = traffic
        self._unforeseen = unforeseen
        self._book = OrderBook(carriers.orders, unforeseen)
        self.roster = Roster(carriers, streets, traffic, first_number, self._book)
        self.hubs = Hubs(self._book, streets, self.roster)
        self._chargers = Chargers()
        self._answers = Answers(carriers, streets, self._book, self.roster, self.hubs)
        self._offered: set[int] = set()  # The orders that were left waiting at the last look, and are no news.
        self._stranded: dict[int, tuple[list[int], str]] = {}  # By broken truck: the orders aboard, and the cause.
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
        self._streets.admit(self.roster.fleet, self._attend)
        self.roster.start(self._book.enter(plan.itineraries, self._carriers.fleet))
        self.hubs.open(plan.forecast)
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
        ahead = {stop.order for shift in self.roster.shifts.values() for stop in shift.stops}
        ahead |= {shift.reached[-1].order for shift in self.roster.shifts.values() if shift.open_call is not None}
        served = {stop.order for shift in self.roster.shifts.values() for stop in shift.reached}
        reasons = {
            order: reason for order, reason in book.reasons.items() if order not in ahead and order not in served
        }
        reasons |= self.hubs.still_missing(ahead)
        return {book.given_position(order): reason for order, reason in reasons.items()}

    @property
    def are_all_home(self) -> bool:
        return not self._still_out(list(self.roster.shifts))

    def trucks_out(self, end_min: float) -> int:
        """How many are still on their tour when the day ends."""
        return self._still_out([shift.position for shift in self._begun_by(end_min)])

    def account(self, end_min: float) -> Evaluation:
        """The tours as they were driven."""
        return Evaluation.of(accounts_of(self._begun_by(end_min), self._streets, end_min), self._carriers.orders)

    def _begun_by(self, at_min: float) -> list[Shift]:
        return [shift for _, shift in sorted(self.roster.shifts.items()) if shift.itinerary.depart_min < at_min]

    def _still_out(self, positions: list[int]) -> int:
        return int(np.isnan(self.roster.fleet.state.shifts["return_min"][positions]).sum()) if positions else 0

    def _attend(self, position: int, need: int) -> None:
        shift, now_min = self.roster.shifts[position], self._streets.now_min
        if need not in (A_TURN, TURN_OVER):
            attend(shift, need, self._streets, self._carriers.behaviour)
        elif shift.reached[-1].kind == CHARGE:
            (self._chargers.ask if need == A_TURN else self._chargers.leave)(shift, now_min)
        else:
            (self.hubs.ask if need == A_TURN else self.hubs.leave)(shift)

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
            working = self.roster.working()
            if not (working or self._book.expects_more or self._book.waiting - self._offered or self._stranded):
                return
            current = [each for each in streets.incidents if replans and each.start_min <= now_min < each.end_min]
            surprise = np.zeros(streets.scenario.network.link_count)
            if sees_traffic:
                surprise = surprise_min(morning.conditions, road.link_times_now_min(now_min), now_min, current)
            surprised = working if current != heard else self._surprised(working, surprise)
            heard = current
            groups = self._groups_with_news(working if replans else [])
            if surprised or groups or (replans and self._answers.late_feeds()):
                started_s = time.perf_counter()
                forecast = updated(morning, surprise, current, now_min, road.start_min, slices)
                effort = SearchEffort(round_number=border, share=_REPLAN_EFFORT) if replans else None
                self._answers.answer(forecast, self._book.waiting - self._offered, surprised, groups, effort)
                self.thinking_s += time.perf_counter() - started_s
            self._offered = set(self._book.waiting)

    def _surprised(self, working: list[int], surprise: Floats) -> list[int]:
        """Those of these trucks whose roads ahead have departed from the forecast."""
        soon_min = self._streets.now_min + SURPRISE_FADES_MIN
        leaving = [position for position in working if self.roster.shifts[position].itinerary.depart_min <= soon_min]
        if not leaving or not surprise.any():
            return []
        usual_min, off_min = self.roster.fleet.sums_ahead(
            leaving, self._streets.scenario.network.free_time_min, abs(surprise)
        )
        return list(compress(leaving, off_min > np.maximum(_SURPRISE_MIN, _SURPRISE_SHARE * usual_min)))

    def _groups_with_news(self, watched: list[int]) -> list[frozenset[str]]:
        """Take in new orders, stranded goods and these trucks' overruns, and name the carriers whom they concern."""
        now_min = self._streets.now_min
        for order in self._book.hear(now_min):
            self._book.split(order, self._carriers.fleet.values())
        for position in [each for each in self._stranded if self.roster.shifts[each].is_at_rest]:
            aboard, cause = self._stranded.pop(position)
            self._book.strand(aboard, int(self.roster.shifts[position].state.place), now_min, cause)
        names = {self._book.orders[order].carrier for order in self._book.waiting - self._offered}
        names |= {self.roster.shifts[position].vehicle.carrier for position in self.roster.off_schedule(watched)}
        return [group for group in self._carriers.groups if "" in names or group & names]

    def _break_down(self, position: int, at_min: float, *, fetched: bool) -> Process:
        """The truck ends the street or the stop that it is at. Unless its goods are `fetched`, they stay there."""
        yield self._streets.until(at_min)
        truck = self.roster.outlook(position, self._traffic.conditions)
        self.roster.broken.add(position)
        if truck is None or truck.itinerary is None:
            return
        ahead, aboard = truck.itinerary.orders, truck.aboard(self._book.orders)
        if truck.is_under_way:
            shift = self.roster.shifts[position]
            if shift.vehicle.hub and shift.waits_to_load:
                self.hubs.turn_away(shift, ahead)
                aboard -= set(shift.trip_ahead)
            halt(shift, self._streets, truck.vehicle)
            self.hubs.let_load()
        else:
            self.roster.shifts.pop(position).call_off()
        cause = f"breakdown: its truck {truck.vehicle.id} broke down at {format_clock(at_min)}"
        self._book.reasons |= dict.fromkeys(ahead, cause)
        if not fetched:
            yield self._streets.after_trucks()
            self.hubs.lose(self._book.feeds.keys() & ahead)
            return
        self._book.release(set(ahead) - aboard, cause)
        if aboard:
            self._stranded[position] = [order for order in ahead if order in aboard], cause
