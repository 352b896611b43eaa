"""The morning plan, and what it promises. Vehicles and orders are positions in the scenario's freight."""

import math
from collections import Counter
from collections.abc import Container, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import chain
from typing import NamedTuple, TypeVar

from sim.core.chance import PLANNING, stream
from sim.core.groups import grouped
from sim.core.threads import map_on_threads
from sim.freight.forecast import Forecast, Itinerary
from sim.freight.obstacles import with_obstacles
from sim.inputs.fleet import Order, Vehicle
from sim.tours.battery_reasons import held_back_by_batteries
from sim.tours.charging.turns import in_turn
from sim.tours.echelons.given import filled_in
from sim.tours.echelons.reasons import joined_reasons
from sim.tours.evaluator import Evaluation, evaluate
from sim.tours.plan import feeds_of, has_work, is_joined, untimed
from sim.tours.pricing import TourEvaluation
from sim.tours.problem import Plan, Tour
from sim.tours.scheduling import is_open_to_choice
from sim.tours.supply import completed, fed_by, with_ready_times
from sim.tours.ties import may_serve

Itineraries = tuple[Itinerary, ...]
Fleet = Mapping[int, Vehicle]
"""Some or all of the trucks, by position."""

OfTruck = TypeVar("OfTruck", Tour, Itinerary)

MOST_REGRET = 0.001
_MOST_BREACH_REGRET_MIN = 0.5


class Regret(NamedTuple):
    """What a carrier gained by its last best response, while everyone else held still."""

    cost_share: float = 0.0
    orders: int = 0  # That it had left unserved, weighted by their priority.
    breach_min: float = 0.0

    @property
    def is_small(self) -> bool:
        return self.cost_share <= MOST_REGRET and self.orders <= 0 and self.breach_min <= _MOST_BREACH_REGRET_MIN


@dataclass(frozen=True, kw_only=True)
class MorningPlan:
    """All carriers' tours and paths, as they stand before the day begins."""

    itineraries: Itineraries
    forecast: Forecast  # The times that it promises on.
    sees_traffic: bool = False  # False: during the day its planners learn only of incidents.
    revised_shares: tuple[float, ...] = ()  # Of the tours, in each round of revision so far.
    regrets: Mapping[str, Regret] | None = None  # By carrier; None for a plan that seeks no equilibrium with them.
    given_orders: frozenset[int] | None = None  # Those that a dispatcher listed, if the plan is theirs.

    def with_own_searches(self) -> "MorningPlan":
        """The same for another thread, which cannot share the room in which paths are sought."""
        return replace(self, forecast=self.forecast.on(self.forecast.conditions))


def with_paths(forecast: Forecast, fleet: Fleet, tours: Iterable[Tour]) -> Itineraries:
    """The tours along their best paths, by vehicle. A tour with no departure time leaves at the start of its shift."""
    tours = list(tours)
    found = _with_paths(forecast, fleet, [tour for tour in tours if not fleet[tour.vehicle].hub])
    if from_hubs := [tour for tour in tours if fleet[tour.vehicle].hub]:
        found += _with_paths(forecast, fleet, _after_feeders(forecast, fleet, found, from_hubs))
    return tuple(sorted(found, key=lambda each: each.vehicle))


def _after_feeders(forecast: Forecast, fleet: Fleet, others: Iterable[Itinerary], tours: Iterable[Tour]) -> list[Tour]:
    """These tours of hubs' vehicles, with their goods ready when the feeders among the `others` promise them."""
    fed = fed_by(forecast.promise(fleet[each.vehicle], each) for each in others)
    hubs = ((tour, fleet[tour.vehicle].hub) for tour in tours)
    return [with_ready_times(tour, hub, forecast.orders, fed, from_all_feeders=False) for tour, hub in hubs if hub]


def _with_paths(forecast: Forecast, fleet: Fleet, tours: Iterable[Tour]) -> list[Itinerary]:
    # Each class has one workspace for its paths, and so one thread.
    by_class = grouped(filter(has_work, tours), lambda tour: fleet[tour.vehicle].leg_class)

    def itinerary_of(tour: Tour) -> Itinerary | None:
        vehicle = fleet[tour.vehicle]
        depart_min = vehicle.shift_start_min if tour.depart_min is None else tour.depart_min
        found = forecast.itinerary(tour.vehicle, vehicle, tour.orders, depart_min, extra_stops=tour.extra_stops)
        return found and replace(found, keeps_breaks=tour.keeps_breaks)

    found = map_on_threads(lambda own: [itinerary_of(tour) for tour in own], list(by_class.values()))
    return list(filter(None, chain.from_iterable(found)))


def tours_of(itineraries: Iterable[Itinerary]) -> tuple[Tour, ...]:
    """Their goods and reloads alone, free to leave and to take breaks at other times."""
    return tuple(Tour(each.vehicle, each.orders, None, untimed(each.extra_stops)) for each in itineraries)


def driven_by(carriers: Container[str], fleet: Fleet, itineraries: Iterable[Itinerary]) -> Itineraries:
    """Those of these carriers' trucks."""
    return tuple(each for each in itineraries if fleet[each.vehicle].carrier in carriers)


def by_group(
    groups: Iterable[frozenset[str]], fleet: Fleet, listed: Iterable[OfTruck]
) -> dict[frozenset[str], tuple[OfTruck, ...]]:
    """For each of these groups of carriers, the tours or itineraries of its trucks."""
    groups = list(groups)
    group_of = {carrier: group for group in groups for carrier in group}
    own = grouped(listed, lambda each: group_of.get(fleet[each.vehicle].carrier))
    return {group: tuple(own[group]) for group in groups}


def given_plan(forecast: Forecast, fleet: Fleet, plan: Plan) -> MorningPlan:
    """A dispatcher's plan in its own stop order. Where it gives no departure or no breaks, the best are chosen."""
    counts = Counter(order for tour in plan.tours for order in tour.orders)
    tours, joined = [], []
    for tour in plan.tours:
        vehicle = fleet[tour.vehicle]
        if vehicle.hub or is_joined(tour) or any(counts[order] > 1 for order in tour.orders):
            joined.append(tour)
            continue
        if tour.orders and is_open_to_choice(vehicle, tour):
            problem = forecast.problem([vehicle], [forecast.orders[order] for order in tour.orders])
            alone = Plan((replace(tour, vehicle=0, orders=tuple(range(len(tour.orders)))),))
            tour = replace(evaluate(problem, alone).tours[0].as_tour(), vehicle=tour.vehicle, orders=tour.orders)
        tours.append(tour)
    if any(tour.orders for tour in joined):
        busy = {tour.vehicle for tour in tours if tour.orders}
        tours = [tour for tour in tours if tour.orders]
        tours += _timed_together(forecast, {k: vehicle for k, vehicle in fleet.items() if k not in busy}, joined)
    return MorningPlan(
        itineraries=with_paths(forecast, fleet, tours), forecast=forecast, given_orders=frozenset(counts)
    )


def _timed_together(forecast: Forecast, fleet: Fleet, tours: Sequence[Tour]) -> list[Tour]:
    """Tours that share goods, with all that they leave unsaid. The `fleet` has their trucks and the idle ones."""
    trucks, orders = list(fleet), sorted({order for tour in tours for order in tour.orders})
    problem = forecast.problem(list(fleet.values()), [forecast.orders[order] for order in orders])
    own = (
        replace(tour, vehicle=trucks.index(tour.vehicle), orders=tuple(map(orders.index, tour.orders)))
        for tour in tours
    )
    plan = filled_in(problem, Plan(tuple(own)), stream(forecast.scenario.seed, PLANNING, 0))
    return [
        replace(
            timed.as_tour(),
            vehicle=trucks[tour.vehicle],
            orders=tuple(orders[k] for k in tour.orders),
            keeps_breaks=tour.keeps_breaks,
        )
        for tour, timed in zip(plan.tours, evaluate(problem, plan).tours, strict=True)
    ]


def without_loose_ends(forecast: Forecast, fleet: Fleet, itineraries: Itineraries) -> Itineraries:
    """Without the feeds, goods and parts of orders that hang on others that are not among them."""
    tours = [Tour(each.vehicle, each.orders, each.depart_min, each.extra_stops) for each in itineraries]
    whole = completed(tours, fleet, forecast.orders)
    return itineraries if whole == tours else without_loose_ends(forecast, fleet, with_paths(forecast, fleet, whole))


def promised(
    forecast: Forecast, fleet: Fleet, itineraries: Itineraries, among: Iterable[int] | None = None
) -> Evaluation:
    """What a plan would cost if the forecast came true. With `among`, only those orders can count as unserved."""
    from_hubs = [each for each in itineraries if fleet[each.vehicle].hub]
    if from_hubs:  # Their goods may be ready at other times than when their paths were found.
        others = [each for each in itineraries if not fleet[each.vehicle].hub]
        listed = (Tour(each.vehicle, each.orders, None, each.extra_stops) for each in from_hubs)
        stops = {tour.vehicle: tour.extra_stops for tour in _after_feeders(forecast, fleet, others, listed)}
        itineraries = tuple(
            each
            if (own := stops.get(each.vehicle, each.extra_stops)) == each.extra_stops
            else replace(each, extra_stops=own)
            for each in itineraries
        )
    return Evaluation.of(queued(forecast, fleet, itineraries), forecast.orders, among)


def queued(forecast: Forecast, fleet: Fleet, itineraries: Itineraries) -> list[TourEvaluation]:
    """The promise of each, with its waits for the others at chargers."""

    def put_off(tour: Tour) -> TourEvaluation:
        (itinerary,) = (each for each in itineraries if each.vehicle == tour.vehicle)
        return forecast.promise(fleet[tour.vehicle], replace(itinerary, extra_stops=tour.extra_stops))

    return in_turn([forecast.promise(fleet[each.vehicle], each) for each in itineraries], put_off)


def is_better(new: Evaluation, old: Evaluation, margin: float = 0.0) -> bool:
    """Fewer unserved orders come first, then smaller breaches, then a cost that is lower by more than `margin`."""
    unserved, breach, cost = new.rank
    return (unserved, breach, cost + margin + 1e-9) < old.rank


def best_of(plan: MorningPlan, fleet: Fleet, offers: Iterable[Itineraries]) -> MorningPlan:
    """The plan, or the tours of an offer made for other hours if they keep their limits and promise more."""
    best = plan.itineraries
    best_promise = promised(plan.forecast, fleet, best)
    for offer in offers:
        itineraries = with_paths(plan.forecast, fleet, tours_of(offer))
        promise = promised(plan.forecast, fleet, itineraries)
        if not promise.breaches and is_better(promise, best_promise):
            best = itineraries
            best_promise = promise
    return replace(plan, itineraries=best)


def why_unserved(plan: MorningPlan, fleet: Fleet) -> dict[int, str]:
    """The reason for each order that the planners left out of the plan. `fleet` is the whole fleet."""
    forecast = plan.forecast
    served = {order for each in plan.itineraries for order in each.orders}
    missing = [order for order in range(len(forecast.orders)) if order not in served]
    if not fleet:
        return dict.fromkeys(missing, "fleet too small: it has no trucks")
    assert forecast.scenario.freight is not None
    dimensions = forecast.scenario.freight.dimensions
    used = {each.vehicle for each in plan.itineraries if has_work(each)}
    feeds = [feed for each in plan.itineraries for feed in feeds_of(each)]
    reasons: dict[int, str] = {}
    for carrier, positions in _by_carrier(forecast.orders, missing).items():
        own = [
            position for position, vehicle in fleet.items() if carrier in ("", vehicle.carrier) or vehicle.serves_all
        ]
        own = own or [min(fleet)]
        problem = forecast.problem([fleet[k] for k in own], [forecast.orders[k] for k in positions])
        busy = [k for k, position in enumerate(own) if position in used]
        reasons |= {positions[k]: why for k, why in joined_reasons(problem, dimensions, busy, feeds).items()}
        crowded_out = [order for order in positions if reasons[order].startswith("fleet too small: every")]
        reasons |= _short_of_range(plan, {position: fleet[position] for position in own}, crowded_out)
    return with_obstacles(forecast.scenario, fleet.values(), forecast.orders, reasons)


def _short_of_range(plan: MorningPlan, fleet: Fleet, missing: Sequence[int]) -> dict[int, str]:
    """The reason for each of these orders that one of the fleet's tours could take but for its battery."""
    electric = {position for position, vehicle in fleet.items() if vehicle.battery_kwh < math.inf and not vehicle.hub}
    own = [each for each in plan.itineraries if each.vehicle in electric and not is_joined(each)]
    if not own or not missing:
        return {}
    orders = {order: k for k, order in enumerate(chain(missing, *(each.orders for each in own)))}
    problem = plan.forecast.problem([fleet[each.vehicle] for each in own], [plan.forecast.orders[k] for k in orders])
    tours = (
        Tour(k, tuple(orders[order] for order in each.orders), None, each.extra_stops) for k, each in enumerate(own)
    )
    return {missing[k]: why for k, why in held_back_by_batteries(problem, Plan(tuple(tours))).items()}


def _by_carrier(orders: Sequence[Order], positions: Iterable[int]) -> dict[str, list[int]]:
    """The two ends of a shipment stay together."""
    shippers = {order.shipment: order.carrier for order in orders if order.shipment and order.carrier}
    return grouped(positions, lambda position: shippers.get(orders[position].shipment, orders[position].carrier))


def why_upset(plan: MorningPlan, fleet: Fleet, driven: Evaluation, upset: Mapping[int, str]) -> dict[int, str]:
    """The reason for each order that the day's news left unserved: that news, unless no truck may carry it at all."""
    reasons = {order: upset[order] for order in driven.unserved if order in upset}
    orders = plan.forecast.orders
    hopeless = [order for order in reasons if not any(_may_carry(each, orders[order]) for each in fleet.values())]
    if hopeless:
        usual = why_unserved(plan, fleet)
        reasons |= {order: usual[order] for order in hopeless if order in usual}
    return reasons


def _may_carry(vehicle: Vehicle, order: Order) -> bool:
    amounts = zip((*order.demand, *order.pickup), vehicle.capacity * 2, strict=False)
    return may_serve(vehicle, order) and (order.split or all(amount <= capacity for amount, capacity in amounts))
