"""Fleet minimisation: the phase of the search that serves the same orders with fewer trucks.

Annealing cannot give up a truck whose orders fit nowhere one by one. Here a whole tour is taken away, and the annealing
goes on with fixed costs left out and with a low price on each absent order, which rises for as long as the order stays
out. Orders that are hard to place so come to push out easy ones, while the tours stay short, which makes room. These
are the absence counts of Christiaens and Vanden Berghe, as prices.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sim.core.arrays import Bools
from sim.tours.fleet_kinds import Kinds
from sim.tours.job import Budget
from sim.tours.problem import Plan, Problem, Tour
from sim.tours.search.cooling import NO_OVERLOAD, mean_leg_cost
from sim.tours.search.running import SearchState
from sim.tours.search.state import ABSENT, BEST

DEAR = 0.5
"""A truck is dear if its fixed cost is at least this share of what the mean tour costs to run."""

FIRST_PRICE, RISE = 8.0, 0.6
"""An absent order's price, and what each step adds to it, in running costs of the mean order."""

STEP, TEMPERATURE = 10, 0.5
"""Iterations between rises, and their temperature as a share of the mean cost of a leg."""

PATIENCE, LAST = 0.45, 0.7
"""Shares of the budget: how long to try with one order still out (with n, an nth of that), and when to stop anyway."""


def may_pay(state: SearchState) -> bool:
    """Whether the best plan so far has a dear truck that it might do without, or lacks trucks for its orders."""
    if len(state.layout.stops) <= 2 * state.rules.removed:  # One ruin can then empty a tour and refill the others.
        return False
    if not state.work.absent_by_level[BEST].any() and not state.fleet.trucks["fixed_cost"].any():
        return False
    plan = state.best_plan()
    return _next_start(state.fleet, plan, _wanted(state, plan)) is not None


def without_fixed_costs(problem: Problem) -> Problem:
    return replace(problem, vehicles=tuple(replace(vehicle, fixed_cost=0.0) for vehicle in problem.vehicles))


def fewest_trucks(state: SearchState, free: SearchState, budget: Budget) -> Plan:
    """The best plan that comes of taking tours from that of `state`, one by one for as long as that succeeds and pays.

    `free` is a search of the same problem `without_fixed_costs`.
    """
    fleet = state.fleet
    best = state.best_plan()
    rank = fleet.problem.price(best).rank
    wanted = _wanted(state, best)
    order_cost = _running_cost(fleet, best) / max(1, _served(fleet, best).sum())
    _require(free, wanted, FIRST_PRICE * order_cost)
    start = _next_start(fleet, best, wanted)
    while start is not None:
        free.restart(start, idle_trucks=False)
        is_whole = _make_room(free, RISE * order_cost, budget, rank[2])
        plan = free.best_plan()
        if (new_rank := fleet.problem.price(plan).rank) >= rank:
            break
        best, rank = plan, new_rank
        start = _next_start(fleet, best, wanted) if is_whole else None
    return best


def _make_room(free: SearchState, rise: float, budget: Budget, best_cost: float) -> bool:
    """Anneal until no order is absent, and return True; or until there is little hope of that."""
    tally = free.work.tally[0]
    tally["overload_price"] = NO_OVERLOAD
    free.work.absent_by_level[BEST] = len(free.layout.stops) + 1
    free.anneal(1, 0.0)
    temperature = TEMPERATURE * mean_leg_cost(free.layout, free.work)
    fewest, since = tally["absent"], budget.spent
    while tally["absent"] and budget.spent < min(LAST, since + PATIENCE / fewest):
        iterations = budget.step(STEP)
        free.anneal(iterations, temperature)
        budget.record(iterations, best_cost)
        free.layout.absence["price"][free.work.lists[ABSENT, : tally["absent"]]] += rise
        if tally["absent"] < fewest:
            fewest, since = tally["absent"], budget.spent
    return not tally["absent"]


def _require(free: SearchState, wanted: Bools, price: float) -> None:
    """Require these orders, all alike, and forget the other required ones. Optional orders keep their prices."""
    absence = free.layout.absence
    required = absence["level"] >= 0
    absence["level"][required] = np.where(wanted[required], 0, -1)
    absence["price"][required] = np.where(wanted[required], price, 0.0)
    # A shipment's end takes the other with it, and large ruins seldom fit back into tight tours.
    free.rules = free.rules._replace(levels=1, removed=free.rules.removed * float((absence["orders"] > 0).mean()))


def _served(fleet: Kinds, plan: Plan) -> Bools:
    return np.isin(np.arange(len(fleet.stops)), [order for tour in plan.tours for order in tour.orders])


def _wanted(state: SearchState, plan: Plan) -> Bools:
    """The required orders that the plan serves and, unless priorities choose among them, all that any truck could."""
    could_be = np.isfinite(state.layout.remoteness) & (state.rules.levels == 1)
    return np.logical_and(state.layout.absence["level"] >= 0, _served(state.fleet, plan) | could_be)


def _running_cost(fleet: Kinds, plan: Plan) -> float:
    """Or 1 where driving is free, so that it can scale prices."""
    problem = fleet.problem
    tours = zip(plan.tours, problem.price(plan).tours, strict=False)
    return max(sum(priced.cost - problem.vehicles[tour.vehicle].fixed_cost for tour, priced in tours), 0.0) or 1.0


def _next_start(fleet: Kinds, plan: Plan, wanted: Bools) -> Plan | None:
    """The tours in which to make room for the wanted orders, or None if there is nothing to try.

    Once all are served, a dear tour goes: the one with the fewest orders for its fixed cost, of those that might.
    """
    if (wanted & ~_served(fleet, plan)).any():
        return plan if _may_serve(fleet, plan.tours, wanted) else None
    vehicles = fleet.problem.vehicles
    least_cost = DEAR * _running_cost(fleet, plan) / max(1, len(plan.tours))
    dear = [tour for tour in plan.tours if vehicles[tour.vehicle].fixed_cost >= least_cost]
    for tour in sorted(dear, key=lambda tour: len(tour.orders) / vehicles[tour.vehicle].fixed_cost):
        others = tuple(other for other in plan.tours if other is not tour)
        if _may_serve(fleet, others, wanted):
            return Plan(others)
    return None


def _may_serve(fleet: Kinds, tours: Sequence[Tour], wanted: Bools) -> bool:
    """False if these tours' trucks are sure to fall short: none may take some order, or they cannot hold the goods."""
    kinds = [fleet.kind_of[tour.vehicle] for tour in tours]
    room = sum(fleet.capacity[kind] * fleet.vehicles[kind].max_trips for kind in kinds)
    by_depot = wanted & (fleet.partner < 0)
    goods = np.maximum(fleet.demand[by_depot].sum(axis=0), fleet.pickup[by_depot].sum(axis=0))
    return bool(fleet.allowed[kinds][:, wanted].any(axis=0).all() and (goods <= room).all())
