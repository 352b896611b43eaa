"""The carriers of a city: their trucks, and whose planner decides on which order."""

import copy
import threading
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self

from sim.core.errors import InputError
from sim.core.groups import grouped
from sim.core.progress import Progress, SharedProgress, silent
from sim.core.threads import map_on_threads
from sim.freight.forecast import Forecast
from sim.freight.path_options import with_leg_classes
from sim.freight.planning import Fleet
from sim.freight.unforeseen import late_orders
from sim.inputs.fleet import Order, Vehicle, planning_groups
from sim.inputs.scenario import Scenario
from sim.operations.behaviour import Behaviour
from sim.operations.decisions import Decision, Hook, SearchEffort, solve_for
from sim.tours.evaluator import evaluate
from sim.tours.features import JOINED_TOURS, features_of
from sim.tours.plan import has_work
from sim.tours.problem import Plan, Problem, Tour


@dataclass(frozen=True)
class Workload:
    """Some trucks, the orders that they are to serve, and the tours that they have so far."""

    fleet: Fleet
    orders: Sequence[int]
    tours: Sequence[Tour] = ()

    def of_carrier(self, carrier: str, owners: Mapping[int, str | None]) -> "Workload | None":
        """A carrier's part, with the orders that have no owner. None if it has no truck or no order."""
        fleet = {position: vehicle for position, vehicle in self.fleet.items() if vehicle.carrier == carrier}
        orders = [order for order in self.orders if owners[order] in (carrier, None)]
        tours = [tour for tour in self.tours if tour.vehicle in fleet]
        return Workload(fleet, orders, tours) if fleet and orders else None

    def by_carrier(self, owners: Mapping[int, str | None]) -> list["Workload"]:
        """Each one's part, in the order of their names."""
        trucks = grouped(self.fleet, lambda position: self.fleet[position].carrier)
        orders = grouped(self.orders, owners.__getitem__)
        tours = grouped(self.tours, lambda tour: self.fleet[tour.vehicle].carrier)
        parts = (
            Workload({k: self.fleet[k] for k in trucks[name]}, sorted(orders[name] + orders[None]), tours[name])
            for name in sorted(trucks)
        )
        return [part for part in parts if part.orders]

    def problem(self, forecast: Forecast, progress: Progress = silent) -> Problem:
        return forecast.problem(*self.trucks_and_orders(forecast), progress)

    def trucks_and_orders(self, forecast: Forecast) -> tuple[list[Vehicle], list[Order]]:
        return list(self.fleet.values()), [forecast.orders[order] for order in self.orders]

    def plan(self) -> Plan:
        """Its tours in the positions of its problem."""
        vehicle_at = {vehicle: position for position, vehicle in enumerate(self.fleet)}
        order_at = {order: position for position, order in enumerate(self.orders)}
        return Plan(
            tuple(
                Tour(vehicle_at[tour.vehicle], tuple(order_at[k] for k in tour.orders), None, tour.extra_stops)
                for tour in self.tours
            )
        )

    def tours_from(self, problem: Problem, tours: tuple[Tour, ...]) -> tuple[Tour, ...]:
        """Its problem's tours back in the scenario's positions, each with its time of departure and its breaks."""
        vehicles = list(self.fleet)
        return tuple(
            replace(tour.as_tour(), vehicle=vehicles[tour.vehicle], orders=tuple(self.orders[k] for k in tour.orders))
            for tour in evaluate(problem, Plan(tours)).tours
            if has_work(tour)
        )


class Carriers:
    """Each carrier's planner decides on its own orders.

    An order that names no carrier is open to all. Where carriers share such orders or a hub, the solver plans
    them all together. A user's planner then decides again on its carrier's share of the orders.
    """

    def __init__(self, scenario: Scenario, behaviour: Behaviour) -> None:
        self.behaviour = behaviour
        self._scenario = scenario
        vehicles = with_leg_classes(scenario, scenario.freight.vehicles) if scenario.freight else ()
        self.fleet: Fleet = dict(enumerate(vehicles))
        self.orders = scenario.freight.orders if scenario.freight else ()
        self.late_orders = late_orders(scenario.freight)
        self._names = sorted({vehicle.carrier for vehicle in vehicles})
        self.groups = planning_groups(scenario.freight) if scenario.freight else []
        self._share_orders = len(self.groups) < len(self._names)

    def behaving(self, behaviour: Behaviour) -> Self:
        """The same carriers with other agents."""
        other = copy.copy(self)
        other.behaviour = behaviour
        return other

    @property
    def plan_by_themselves(self) -> bool:
        """Whether no solver or planner of a user's has a part in the morning's plan."""
        return ":" not in self._scenario.planner.solver and self._are_built_in("plan") and self._are_built_in("revise")

    @property
    def replan_by_themselves(self) -> bool:
        """The same for the changes during a day."""
        return ":" not in self._scenario.planner.solver and self._are_built_in("replan")

    def all_work(self, tours: Sequence[Tour] = ()) -> Workload:
        return Workload(self.fleet, range(len(self.orders)), tours)

    def decide(self, hook: Hook, forecast: Forecast, work: Workload, effort: SearchEffort) -> Decision:
        """All carriers' tours for some work."""
        if hook != "replan":  # Before the day, nobody knows of the orders that will come in during it.
            work = replace(work, orders=[order for order in work.orders if order not in self.late_orders])
        if not work.fleet or not work.orders:
            return Decision(())
        if self._share_orders:
            built_in = self._are_built_in(hook)
            if not built_in and hook != "replan" and (joined := features_of(work.problem(forecast)) & JOINED_TOURS):
                raise InputError(
                    f"a Planner of your own decides for one carrier, but with {min(joined)!r} carriers that share "
                    "orders or a hub plan together; give the whole fleet one `carrier`, or use `planner.solver`"
                )
            if built_in or hook == "plan":
                problem = work.problem(forecast, effort.progress)
                together = solve_for(self._scenario, problem, work.plan(), effort)
                work = replace(work, tours=work.tours_from(problem, together.tours))
            if built_in:
                return Decision(tuple(work.tours))
        if self._share_orders or not self._are_built_in(hook) or ":" in self._scenario.planner.solver:
            return self._decide_in_turn(hook, forecast, work, effort)
        return self._solve_on_threads(forecast, work, effort)

    def _are_built_in(self, hook: Hook) -> bool:
        return not self.behaviour.overrides(hook)

    def _solve_on_threads(self, forecast: Forecast, work: Workload, effort: SearchEffort) -> Decision:
        """Built-in planners with orders of their own cannot disturb each other, so they work side by side."""
        shares = work.by_carrier(_owners(forecast, work))
        progress = SharedProgress(effort.progress, len(shares))
        sizes = map_on_threads(lambda own: forecast.size_of(*own.trucks_and_orders(forecast)), shares)
        room_in_memory = threading.Semaphore(min((size.at_once for size in sizes), default=1))

        def solve(index: int) -> tuple[Tour, ...]:
            own = shares[index]
            own_effort = replace(self._part_of(effort, own, work), progress=progress.of_task(index))
            with room_in_memory:
                problem = own.problem(forecast, effort.progress if len(shares) == 1 else silent)
                return own.tours_from(problem, solve_for(self._scenario, problem, own.plan(), own_effort).tours)

        solved = map_on_threads(solve, range(len(shares)), on_interrupt=progress.cancel)
        return Decision(tuple(tour for tours in solved for tour in tours))

    def _decide_in_turn(self, hook: Hook, forecast: Forecast, work: Workload, effort: SearchEffort) -> Decision:
        """An open order that is on nobody's truck is offered to one carrier after another."""
        owners = _owners(forecast, work)
        tours: list[Tour] = []
        binding: frozenset[str] = frozenset()
        for carrier in self._names:
            own = work.of_carrier(carrier, owners)
            if own is None:
                continue
            problem = own.problem(forecast)
            own_effort = self._part_of(effort, own, work)
            decision = self.behaviour.decide(self._scenario, carrier, hook, problem, own.plan(), own_effort)
            decided = own.tours_from(problem, decision.tours)
            owners |= {order: carrier for tour in decided for order in tour.orders}
            tours += decided
            binding |= decision.binding
        return Decision(tuple(tours), binding)

    def _part_of(self, effort: SearchEffort, own: Workload, work: Workload) -> SearchEffort:
        """A stated budget is for all carriers together. The default one already follows each problem's size."""
        options = self._scenario.planner.options
        is_stated = options.get("iterations") is not None or options.get("seconds") is not None
        share_of_orders = len(own.orders) / len(work.orders)
        return replace(effort, share=effort.share * share_of_orders) if is_stated else effort


def _owners(forecast: Forecast, work: Workload) -> dict[int, str | None]:
    """The carrier that each order names or is on a truck of; None for an open one that is on no truck."""
    owners = {order: forecast.orders[order].carrier or None for order in work.orders}
    return owners | {order: work.fleet[tour.vehicle].carrier for tour in work.tours for order in tour.orders}
