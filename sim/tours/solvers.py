"""One way in to every solver."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from sim.core.errors import InputError
from sim.core.phrases import suggestion
from sim.core.progress import Progress, silent
from sim.inputs.fleet import Order
from sim.tours.alternatives import solve_among_alternatives
from sim.tours.classic.ants import ants
from sim.tours.classic.genetic import genetic
from sim.tours.classic.insertion import insertion
from sim.tours.echelons.solver import search_joined
from sim.tours.evaluator import Evaluation, evaluate
from sim.tours.exact import exact
from sim.tours.features import JOINED_TOURS, features_of, refuse_lacking
from sim.tours.grouping import group_by_depot
from sim.tours.job import SolverJob
from sim.tours.options import (
    AntOptions,
    ExactOptions,
    GeneticOptions,
    InsertionOptions,
    Options,
    SearchOptions,
    checked,
)
from sim.tours.pricing import DRIVABLE_LIMITS
from sim.tours.problem import Plan, Problem, Tour
from sim.tours.search.solver import search
from sim.tours.user_solver import Solver, call_users_solver

SOLVERS: dict[str, tuple[Callable[[Problem, Any, SolverJob], Plan], type[Options]]] = {
    "search": (search, SearchOptions),
    "exact": (exact, ExactOptions),
    "insertion": (insertion, InsertionOptions),
    "genetic": (genetic, GeneticOptions),
    "ants": (ants, AntOptions),
}


def check_options(solver: str, options: Mapping[str, Any] | None) -> Options:
    """A built-in solver's options. Raises InputError for an unknown solver or option, or a bad value."""
    if solver not in SOLVERS:
        raise InputError(
            f"planner.solver: there is no solver {solver!r}; {suggestion(solver, [*SOLVERS, 'module:function'])}"
        )
    return checked(SOLVERS[solver][1], solver, options or {})


def solve(
    problem: Problem,
    *,
    solver: str | Solver = "search",
    options: Mapping[str, Any] | None = None,
    seed: int = 0,
    start: Plan | None = None,
    effort: float = 1.0,
    progress: Progress = silent,
) -> Plan:
    """Plan the problem. `effort` scales the solver's iterations or seconds.

    The result never ranks below `start`, provided that its trucks can carry and reach their orders. So if the start
    has become late and no plan serves as many orders in time, they stay served, with as little breach as can be
    found: this suits trucks that are already loaded.
    """
    if problem.orders and any(vehicle.alternatives for vehicle in problem.vehicles):
        again = partial(solve, solver=solver, options=options, seed=seed, progress=progress)
        return solve_among_alternatives(
            problem, start, lambda part, begun, share: again(part, start=begun, effort=effort * share)
        )
    chosen = None if callable(solver) else check_options(solver, options)
    if not problem.orders or not problem.vehicles:
        return Plan()
    if isinstance(solver, str):
        refuse_lacking(solver, problem)
    if isinstance(solver, str) and chosen is not None and chosen.seconds is not None:
        compile_solver(problem, solver)
    job = SolverJob(rng=np.random.default_rng(seed), start=start, effort=effort, progress=progress)
    before = None if start is None else evaluate(problem, start)
    if callable(solver):
        plan = call_users_solver(problem, solver, dict(options or {}), seed, start)
    else:
        plan = _call_built_in(problem, solver, chosen, job)
    if start is None or before is None or not _may_stand(before):
        return plan
    after = evaluate(problem, plan)
    serves_fewer = before.breaches and after.rank[0] > before.rank[0]
    if serves_fewer and isinstance(chosen, SearchOptions) and not features_of(problem) & JOINED_TOURS:
        plan = _serve_late(problem, chosen, job, before)
        after = evaluate(problem, plan)
    return plan if _clearly_better(after, before) else start


def compile_solver(problem: Problem, solver: str) -> None:
    """Compile or load a solver's code now, by solving for a few orders, so that this is not on anyone's clock."""
    solve(replace(problem, orders=telling_orders(problem.orders)), solver=solver, options={"iterations": 1})


def telling_orders(orders: Sequence[Order]) -> tuple[Order, ...]:
    """Those that decide which code a solver needs: the first, one with a pick-up, and the last to be released."""
    few = [
        orders[0],
        max(orders, key=lambda order: any(order.pickup)),
        max(orders, key=lambda order: order.release_min),
    ]
    return tuple(dict.fromkeys(few))


def _call_built_in(problem: Problem, solver: str, options: Any, job: SolverJob) -> Plan:
    """No order is given up merely because of grouping or a greedy method: the search first looks for room for it."""
    if features_of(problem) & JOINED_TOURS:
        return search_joined(problem, options, job)
    grouped = group_by_depot(problem) if options.grouping else problem
    plan = SOLVERS[solver][0](grouped, options, job)
    has_looked_everywhere = solver in ("search", "exact") and grouped.orders == problem.orders
    if has_looked_everywhere or not (left_out := evaluate(problem, plan).rank[0]):
        return plan
    fuller = search(problem, SearchOptions(), replace(job, start=plan), until_served=True)
    return fuller if evaluate(problem, fuller).rank[0] < left_out else plan


def _may_stand(start: Evaluation) -> bool:
    return all(breach.limit in DRIVABLE_LIMITS for breach in start.breaches)


def _clearly_better(new: Evaluation, old: Evaluation) -> bool:
    """Rounding alone must not shuffle a plan."""
    return new.rank < (*old.rank[:2], old.rank[2] * (1 - 1e-12))


def _serve_late(problem: Problem, options: SearchOptions, job: SolverJob, start: Evaluation) -> Plan:
    """Search again, over the start's orders alone, with time limits that may be broken at a high price."""
    served = [order for tour in start.tours for order in tour.orders]
    position = {order: k for k, order in enumerate(served)}
    part = replace(problem, orders=tuple(problem.orders[order] for order in served))
    tours = tuple(
        Tour(tour.vehicle, tuple(position[order] for order in tour.orders), None, tour.extra_stops)
        for tour in start.tours
    )
    again = SolverJob(rng=job.rng, start=Plan(tours), effort=job.effort / 2, progress=job.progress)
    plan = search(part, options, again, lenient=True)
    return Plan(tuple(replace(tour, orders=tuple(served[order] for order in tour.orders)) for tour in plan.tours))
