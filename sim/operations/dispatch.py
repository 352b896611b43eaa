"""The fleet within a day: trucks are sent out, and their planners replan at slice borders."""

import math
import time
from dataclasses import replace

import numpy as np

from sim.core.arrays import Floats
from sim.freight.forecast import Forecast, Itinerary
from sim.freight.order_book import OrderBook
from sim.freight.planning import MorningPlan, is_better, promised, tours_of, with_paths
from sim.freight.surprises import SURPRISE_FADES_MIN, surprise_min, updated
from sim.freight.unforeseen import Unforeseen
from sim.inputs.fleet import Vehicle
from sim.inputs.scenario import Incident
from sim.operations.carriers import Carriers, Workload
from sim.operations.decisions import Decision, SearchEffort
from sim.operations.news_desk import NewsDesk
from sim.operations.reassignment import WORTH_MIN, with_dear_lateness
from sim.operations.shift import Shift
from sim.operations.streets import Process, Streets
from sim.tours.evaluator import Evaluation
from sim.tours.problem import Plan, Tour
from sim.traffic.day import Replan
from sim.traffic.models.interface import TrafficModel

# A truck's roads have departed from the forecast when they differ by both of these.
_SURPRISE_MIN = 2.0
_SURPRISE_SHARE = 0.1
_REPLAN_EFFORT = 0.2


class Dispatch:
    """One day's shifts. On the road, trucks are numbered from `first_truck_number`."""

    def __init__(
        self,
        carriers: Carriers,
        streets: Streets,
        traffic: TrafficModel,
        first_truck_number: int,
        unforeseen: Unforeseen,
    ) -> None:
        self._carriers = carriers
        self._streets = streets
        self._traffic = traffic
        self._first_truck_number = first_truck_number
        self._unforeseen = unforeseen
        self.shifts: dict[int, Shift] = {}  # By vehicle.
        self.replans: list[Replan] = []
        self.thinking_s = 0.0
        self._book = OrderBook(carriers.orders, unforeseen)
        self._desk = NewsDesk(carriers, streets, self._book, self.shifts, self.replans, self._start_shift)

    def send_out(self, plan: MorningPlan) -> None:
        """A dispatcher's own plan is driven as it is given, whatever happens."""
        env = self._streets.env
        is_given = plan.given_orders is not None
        if is_given:
            self._book.reasons.clear()
        positions = {vehicle.id: position for position, vehicle in self._carriers.fleet.items()}
        for each in self._unforeseen.breakdowns:
            if each.truck in positions:
                known = self._traffic.conditions
                env.process(self._desk.break_down(positions[each.truck], each.start_min, known, fetched=not is_given))
        for itinerary in plan.itineraries:
            self._start_shift(itinerary)
        replans = self._streets.scenario.planner.replan and self._traffic.allows_replanning
        sees_traffic = replans and plan.sees_traffic and not self._traffic.times_are_given
        watches_roads = sees_traffic or (replans and self._streets.incidents)
        if not is_given and (watches_roads or self._unforeseen != Unforeseen()):
            env.process(self._watch(plan.forecast, replans, sees_traffic))

    def upset_orders(self) -> dict[int, str]:
        """The reason for each order that came in late or lost its truck, and is on no truck's tour."""
        ahead = {order for shift in self.shifts.values() for order in shift.orders_to_finish()}
        return {order: reason for order, reason in self._book.reasons.items() if order not in ahead}

    @property
    def are_all_home(self) -> bool:
        return all(shift.return_min <= self._streets.now_min for shift in self.shifts.values())

    def begun_by(self, at_min: float) -> list[Shift]:
        return [shift for _, shift in sorted(self.shifts.items()) if shift.itinerary.depart_min < at_min]

    def account(self, end_min: float) -> Evaluation:
        """The tours as they were driven."""
        return Evaluation.of((shift.account(end_min) for shift in self.begun_by(end_min)), self._carriers.orders)

    def _start_shift(self, itinerary: Itinerary) -> None:
        position = itinerary.vehicle
        number = self._first_truck_number + position
        shift = Shift(
            self._streets, self._carriers.fleet[position], itinerary, number, self._traffic.conditions, self._book
        )
        self.shifts[position] = shift
        self._streets.env.process(shift.work(self._carriers.behaviour))

    def _watch(self, morning: Forecast, replans: bool, sees_traffic: bool) -> Process:
        """Replan for the trucks that the roads have surprised, and then answer other news.

        The planners look at each slice border, and as soon as an incident that they know of is over.
        """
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
            yield streets.env.timeout(0)  # Trucks that are due now leave first.
            working = [shift for shift in self.shifts.values() if shift.paths]
            if not working and not self._desk.has_news_to_come:
                return
            working = [shift for shift in working if shift.itinerary.vehicle not in self._desk.broken]
            begun = [each for each in streets.incidents if replans and each.start_min <= streets.now_min]
            current = [each for each in begun if each.end_min > streets.now_min]
            is_news = current != heard
            heard = current
            surprise = self._surprise_min(morning, current) if sees_traffic else np.zeros(self._link_count)
            affected = [shift for shift in working if is_news or self._is_surprised(shift, surprise)]
            groups = self._desk.groups_with_news(replans=replans)
            if affected or groups:
                started_s = time.perf_counter()
                forecast = updated(morning, surprise, current, streets.now_min, road.start_min, slices)
                forecast = forecast.with_orders(self._book.orders)
                effort = SearchEffort(round_number=border, share=_REPLAN_EFFORT)
                self._replan(forecast, affected, effort)
                for group in groups:
                    self._desk.answer(group, forecast, effort if replans and self._can_plan_fleet_under_way else None)
                self.thinking_s += time.perf_counter() - started_s

    @property
    def _can_plan_fleet_under_way(self) -> bool:
        """Of our own solvers, only the search knows of goods that are already aboard."""
        solver = self._streets.scenario.planner.solver
        return solver == "search" or ":" in solver

    @property
    def _link_count(self) -> int:
        return self._streets.scenario.network.link_count

    def _surprise_min(self, morning: Forecast, incidents: list[Incident]) -> Floats:
        now_min = self._streets.now_min
        return surprise_min(morning.conditions, self._streets.road.link_times_now_min(now_min), now_min, incidents)

    def _is_surprised(self, shift: Shift, surprise: Floats) -> bool:
        if shift.itinerary.depart_min > self._streets.now_min + SURPRISE_FADES_MIN:
            return False
        links = np.concatenate(shift.paths)
        usual_min = self._streets.scenario.network.free_time_min[links].sum()
        return bool(np.abs(surprise[links]).sum() > max(_SURPRISE_MIN, _SURPRISE_SHARE * usual_min))

    def _replan(self, forecast: Forecast, affected: list[Shift], effort: SearchEffort) -> None:
        for shift in affected:
            if shift.has_begun:
                self._replan_under_way(forecast, shift, effort)
        if not all(shift.has_begun for shift in affected):
            self._replan_at_depots(forecast, effort)

    def _replan_under_way(self, forecast: Forecast, shift: Shift, effort: SearchEffort) -> None:
        """Only its stop order and paths can change."""
        outlook = shift.outlook(forecast.conditions)
        if outlook is None:
            return
        vehicle, old = outlook
        fleet = {old.vehicle: vehicle}
        decision = self._resequenced(forecast, vehicle, old, effort)
        tours = list(decision.tours)
        as_it_is = Tour(old.vehicle, old.orders, None, old.extra_stops)
        if not decision.binding and as_it_is not in tours:
            tours.insert(0, as_it_is)
        best = old
        best_promise = promised(forecast, fleet, (old,))
        for tour in tours:
            new = forecast.itinerary(old.vehicle, vehicle, tour.orders, old.depart_min, old.heading, tour.extra_stops)
            if new is None:
                continue
            promise = promised(forecast, fleet, (new,))
            is_binding = decision.binding and new.orders == tour.orders
            if is_binding or is_better(promise, best_promise, WORTH_MIN * vehicle.cost_per_hour / 60):
                best = new
                best_promise = promise
        if best is not old:
            shift.follow(vehicle, best)
            change = "new paths" if best.orders == old.orders else "new stop order"
            self.replans.append(Replan(self._streets.now_min, vehicle.id, change, best_promise.tours[0], best.paths))

    def _resequenced(self, forecast: Forecast, vehicle: Vehicle, rest: Itinerary, effort: SearchEffort) -> Decision:
        """One tour, of the truck's own orders. All of them must be served, so hard limits become dear instead."""
        unchanged = Decision((Tour(rest.vehicle, rest.orders, None, rest.extra_stops),))
        if len(rest.orders) < 2:
            return unchanged
        orders = [replace(forecast.orders[order], unserved_cost=None) for order in rest.orders]
        orders = [with_dear_lateness(each) for each in orders]
        problem = forecast.problem([replace(vehicle, shift_end_min=math.inf, max_distance_km=math.inf)], orders)
        as_loaded = Plan((Tour(0, tuple(range(len(orders))), None, rest.extra_stops),))
        decision = self._carriers.ask(vehicle.carrier, "replan", problem, as_loaded, effort)
        if sum(len(tour.orders) for tour in decision.tours) < len(orders) or decision.tours == as_loaded.tours:
            return unchanged
        new = problem.price(Plan(decision.tours)).tours[0]
        sequence = tuple(rest.orders[order] for order in new.orders)
        if (sequence, new.extra_stops) == (rest.orders, rest.extra_stops):
            return unchanged
        return Decision((Tour(rest.vehicle, sequence, None, new.extra_stops),), decision.binding)

    def _replan_at_depots(self, forecast: Forecast, effort: SearchEffort) -> None:
        """Orders that are on no truck yet may go to any truck that can still leave."""
        now_min = self._streets.now_min
        old = tuple(shift.itinerary for shift in self.shifts.values() if not shift.has_begun)
        gone = (set(self.shifts) - {itinerary.vehicle for itinerary in old}) | self._desk.broken
        fleet = {
            position: replace(vehicle, shift_start_min=max(vehicle.shift_start_min, now_min))
            for position, vehicle in self._carriers.fleet.items()
            if position not in gone and (vehicle.flexible_start or vehicle.shift_start_min > now_min)
        }
        orders = sorted(order for itinerary in old for order in itinerary.orders)
        decision = self._carriers.decide("replan", forecast, Workload(fleet, orders, tours_of(old)), effort)
        new = with_paths(forecast, fleet, decision.tours)
        if decision.binding or is_better(promised(forecast, fleet, new), promised(forecast, fleet, old), WORTH_MIN):
            for itinerary in old:
                self.shifts.pop(itinerary.vehicle).cancelled = True
            self._desk.take_off_tours(set(orders).difference(*(itinerary.orders for itinerary in new)))
            for itinerary in new:
                self._start_shift(itinerary)
                vehicle = fleet[itinerary.vehicle]
                promise = forecast.promise(vehicle, itinerary)
                self.replans.append(Replan(now_min, vehicle.id, "new tour", promise, itinerary.paths))
