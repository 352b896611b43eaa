"""The one evaluator. It prices any plan, feasible or not, with every leg at its own departure time."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from numbers import Integral
from typing import Self

import numpy as np

from sim.core.arrays import Floats, Records
from sim.core.compiled import hot
from sim.inputs.fleet import Order, Vehicle, value_per_hour_of
from sim.tours.absence import weigh_absent
from sim.tours.charging.turns import in_turn, without_idle_charges
from sim.tours.driving import leg_at
from sim.tours.goods import WHOLE, Feed, Portion
from sim.tours.legs import Legs
from sim.tours.logbook import ARRIVE, CHARGE, KM, LEAVE, SURCHARGE, new_log
from sim.tours.packed import PackedTruck, Roads, pack_roads, pack_trucks, places_of
from sim.tours.plan import (
    BREAK_AFTER,
    BREAK_ON_ARRIVAL,
    RELOAD,
    UNLOAD,
    Charge,
    ExtraStops,
    Plan,
    Standby,
    Tour,
    has_work,
)
from sim.tours.pricing import Breach, TourEvaluation, priced
from sim.tours.scheduling import Scheduler, is_open_to_choice, lacks_charges
from sim.tours.stop_lists import StopList, stop_list_of
from sim.tours.stops import HERE, truck_terms
from sim.tours.supply import fed_by, hub_costs, partly_served, shares_served, with_full_hubs, with_ready_times
from sim.tours.ties import holders
from sim.tours.visit import Leg, set_out, shortfall_kwh, visit


@dataclass(frozen=True, eq=False, kw_only=True)
class ProblemData:
    """Every node of a vehicle or an order is among `legs.nodes`, which may hold others too."""

    legs: Legs
    vehicles: tuple[Vehicle, ...]
    orders: tuple[Order, ...]
    buffer_min: float = 0.0  # The slack that a plan should keep before each hard limit on time.


@dataclass(frozen=True)
class Evaluation:
    tours: tuple[TourEvaluation, ...]
    unserved: tuple[int, ...]  # Positions of the orders that are in no tour, or only in part.
    orders: Sequence[Order] = field(default=(), repr=False, compare=False)  # For their priorities and prices.

    @classmethod
    def of(cls, tours: Iterable[TourEvaluation], orders: Sequence[Order], among: Iterable[int] | None = None) -> Self:
        """These tours, with all of the `orders` that they leave out, or only with those `among` some positions."""
        tours = tuple(tours)
        served = {order for tour in tours for order in tour.orders}
        if any(tour.has_goods for tour in tours):
            served -= partly_served(tours)
            tours = with_full_hubs(tours)
        wanted = range(len(orders)) if among is None else among
        return cls(tours, tuple(order for order in wanted if order not in served), orders)

    @cached_property
    def _absence(self) -> tuple[int, float]:
        return weigh_absent(self.orders, self.unserved)

    @property
    def unserved_cost(self) -> float:
        """The price of the optional orders that are left out."""
        return self._absence[1]

    @cached_property
    def hub_cost(self) -> float:
        """The handling at hubs, and the fixed costs of those that are fed."""
        return math.fsum(hub_costs(self.tours).values())

    @property
    def cost(self) -> float:
        return sum((tour.cost for tour in self.tours), 0.0) + self.hub_cost + self.unserved_cost

    @property
    def surcharge_cost(self) -> float:
        return sum((tour.surcharge_cost for tour in self.tours), 0.0)

    @property
    def breach_min(self) -> float:
        return sum((tour.breach_min for tour in self.tours), 0.0)

    @property
    def breaches(self) -> list[Breach]:
        return [breach for tour in self.tours for breach in tour.breaches]

    @property
    def rank(self) -> tuple[int, float, float]:
        """Lower is better: required orders unserved or out of reach, then all breaches, then cost with surcharges.

        Unserved orders weigh by their priority. Minutes taken from the buffer count as breaches.
        """
        breaches = self.breaches
        lost = sum(breach.limit == "unreachable" for breach in breaches)
        amounts = [breach.amount for breach in breaches] + [tour.buffer_used_min for tour in self.tours]
        return self._absence[0] + lost, round(sum(amounts, 0.0), 6), self.cost + self.surcharge_cost


def evaluate(problem: ProblemData, plan: Plan) -> Evaluation:
    """Price a plan. A tour with no orders is free, unless its truck is under way and must still drive home."""
    if fault := plan_fault(problem, plan):
        raise ValueError(f"the plan {fault}")
    roads = pack_roads(problem.legs)
    trucks = pack_trucks(problem.legs, [problem.vehicles[tour.vehicle] for tour in plan.tours], problem.buffer_min)
    hubs = [problem.vehicles[tour.vehicle].hub for tour in plan.tours]
    alone = partial(evaluate_alone, problem)
    direct = {k: _evaluate_tour(problem, roads, trucks[k], tour) for k, tour in enumerate(plan.tours) if not hubs[k]}
    tours = dict(zip(direct, in_turn(list(direct.values()), alone), strict=True))
    fed = fed_by(tours.values())
    for k, hub in enumerate(hubs):
        if hub:
            tour = with_ready_times(plan.tours[k], hub, problem.orders, fed, from_all_feeders=True)
            tours[k] = _evaluate_tour(problem, roads, trucks[k], tour)
    listed = [tours[k] for k in range(len(tours))]
    return Evaluation.of(in_turn(listed, alone) if any(hubs) else listed, problem.orders)


def plan_fault(problem: ProblemData, plan: Plan) -> str | None:
    """Why this is no plan for the problem at all, if so. Broken limits are not such a fault."""
    vehicles = [tour.vehicle for tour in plan.tours]
    orders = [order for tour in plan.tours for order in tour.orders]
    for noun, positions, size in (("vehicle", vehicles, len(problem.vehicles)), ("order", orders, len(problem.orders))):
        for position, count in Counter(positions).items():
            if not isinstance(position, int | Integral) or not 0 <= int(position) < size:
                return f"names {noun} {position!r}, but {noun}s are positions from 0 to {size - 1}"
            if count > 1 and not (noun == "order" and problem.orders[position].split):
                return f"names {noun} {position} more than once"
    for tour in plan.tours:
        if tour.depart_min is not None and not np.isfinite(tour.depart_min):
            return f"has vehicle {tour.vehicle} leave at {tour.depart_min}"
        if fault := _extra_stops_fault(problem.vehicles[tour.vehicle], tour):
            return f"gives vehicle {tour.vehicle} {fault}"
    for order, share in shares_served(plan.tours).items():
        if not (0 if problem.orders[order].split else WHOLE) < share <= 1 / WHOLE:
            return f"serves {share:g} of order {order}, but only a `split` order has parts, and they add up to 1"
    holder_of = holders(problem.vehicles, problem.orders)
    for tour in plan.tours if holder_of else ():
        for order in tour.orders:
            if holder_of.get(order, tour.vehicle) != tour.vehicle:
                return f"gives order {order} to vehicle {tour.vehicle}, but it is aboard vehicle {holder_of[order]}"
    return None


def _extra_stops_fault(vehicle: Vehicle, tour: Tour) -> str | None:
    least = 0
    for count, kind in tour.extra_stops:
        if isinstance(kind, Charge):
            if kind.site not in vehicle.charge_at or not kind.level_kwh >= 0:
                return f"a charge to {kind.level_kwh!r} kWh at {kind.site.id}, where it cannot charge to that"
        elif kind == UNLOAD:
            if vehicle.unload_at is None:
                return f"an extra stop {UNLOAD!r}, but it has no unload_at"
        elif kind not in (RELOAD, BREAK_AFTER, BREAK_ON_ARRIVAL) and not isinstance(kind, Standby | Feed | Portion):
            return f"an extra stop {kind!r}, but those are {RELOAD!r}, {BREAK_AFTER!r} and {BREAK_ON_ARRIVAL!r}"
        if not isinstance(count, int | Integral) or not least <= int(count) <= len(tour.orders):
            return f"a {kind} after {count!r} orders, but that number must be from {least} to {len(tour.orders)}"
        least = count
    return None


def evaluate_alone(problem: ProblemData, tour: Tour, hint_min: float = -math.inf) -> TourEvaluation:
    """Price a tour as if there were no other. If its departure is open, `hint_min` is among those that are tried."""
    truck = pack_trucks(problem.legs, [problem.vehicles[tour.vehicle]], problem.buffer_min)[0]
    return _evaluate_tour(problem, pack_roads(problem.legs), truck, tour, hint_min)


def _evaluate_tour(
    problem: ProblemData, roads: Roads, truck: PackedTruck, tour: Tour, hint_min: float = -math.inf
) -> TourEvaluation:
    vehicle = problem.vehicles[tour.vehicle]
    depart_min = float(vehicle.shift_start_min if tour.depart_min is None else tour.depart_min)
    if not has_work(tour) and vehicle.start_node is None:
        empty = (0.0,) * len(vehicle.capacity)
        return TourEvaluation(vehicle=tour.vehicle, depart_min=depart_min, return_min=depart_min, load=empty)
    stop_list = stop_list_of(vehicle, problem.orders, tour.orders, tour.extra_stops, on_roads=False)
    if not is_open_to_choice(vehicle, tour):
        return _driven(problem, roads, truck, tour, depart_min, stop_list)

    def driven(depart_min: float, extra_stops: ExtraStops) -> TourEvaluation:
        stops = stop_list_of(vehicle, problem.orders, tour.orders, extra_stops, on_roads=False)
        return _driven(problem, roads, truck, tour, depart_min, stops)

    scheduler = Scheduler(problem.legs, problem.buffer_min, truck, tour, stop_list, hint_min)
    timed = driven(*scheduler.timed())
    terms = truck_terms(vehicle, problem.buffer_min) if lacks_charges(vehicle, tour) else None
    if terms is None or not shortfall_kwh(terms, vehicle.used_kwh + timed.energy_kwh):
        return timed
    charged = driven(*scheduler.charged())
    fewer = driven(charged.depart_min, without_idle_charges(charged))
    return min(fewer, charged, key=lambda each: Evaluation((each,), ()).rank[:2])


def _driven(
    problem: ProblemData, roads: Roads, truck: PackedTruck, tour: Tour, depart_min: float, stop_list: StopList
) -> TourEvaluation:
    vehicle = stop_list.vehicle
    stops = stop_list.packed.copy()
    stops["place"] = places_of(problem.legs, stops["place"])
    log = new_log(len(stops))
    _look_up_legs(roads, truck, stops, depart_min, log)
    if problem.legs.charge is not None:
        origin, leave_min = int(truck["start"]), depart_min
        for row, place in zip(log, stops["place"].tolist(), strict=True):
            destination = origin if place == HERE else place
            row[CHARGE] = problem.legs.charge_at(vehicle.leg_class, origin, destination, leave_min)
            row[SURCHARGE] -= row[CHARGE] * 60 / value_per_hour_of(vehicle)
            origin, leave_min = destination, row[LEAVE]
    return priced(tour.vehicle, tour.orders, depart_min, stop_list, log, buffer_min=problem.buffer_min)


@hot
def _look_up_legs(roads: Roads, truck: PackedTruck, stops: Records, depart_min: float, log: Floats) -> None:
    last = set_out(truck, depart_min)
    for k in range(len(stops)):
        time_min, log[k, KM], log[k, SURCHARGE] = leg_at(roads, truck, last.place, stops[k].place, last.leave_min)
        last = visit(truck, last, stops[k], Leg(last.leave_min + time_min, log[k, KM], 0.0))
        log[k, ARRIVE] = last.arrive_min
        log[k, LEAVE] = last.leave_min
