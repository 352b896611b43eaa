"""Runs the search: cools, takes trucks away where that may pay, and books the turns at chargers."""

from dataclasses import replace
from functools import partial

from sim.core.compile_cache import is_cached
from sim.core.progress import silent
from sim.tours.job import Budget, SolverJob
from sim.tours.options import SearchOptions
from sim.tours.problem import Plan, Problem
from sim.tours.search.annealing import anneal
from sim.tours.search.booking import with_turns_booked
from sim.tours.search.cooling import cool
from sim.tours.search.fewest import fewest_trucks, may_pay, without_fixed_costs
from sim.tours.search.running import SearchState, goes_trip_by_trip
from sim.tours.search.trips.annealing import anneal_trips

MOST_TO_BOOK_TURNS = 1000
"""Iterations for the tours that found their turns at a charger taken."""


def search(
    problem: Problem, options: SearchOptions, job: SolverJob, *, lenient: bool = False, until_served: bool = False
) -> Plan:
    """`lenient`: serve every order that fits into a truck, breaking time limits as little as possible.

    `until_served`: stop as soon as there is room for every order.
    """

    def replan(rest: Problem, start: Plan) -> Plan:
        iterations = min(MOST_TO_BOOK_TURNS, 100 * len(rest.orders))
        briefly = options.model_copy(update={"seconds": None, "iterations": iterations})
        return _search(rest, briefly, replace(job, start=start, progress=silent), lenient, False)

    return with_turns_booked(problem, _search(problem, options, job, lenient, until_served), replan)


def _search(problem: Problem, options: SearchOptions, job: SolverJob, lenient: bool, until_served: bool) -> Plan:
    state = SearchState(problem, options, job.start or Plan(), job.rng, lenient)
    budget = Budget(job, options, _default_iterations(problem, state))
    anneal_on = partial(cool, state.anneal, state.layout, state.work, state.rules, options, budget, until_served)
    # A warm start has been through fleet minimisation, which would now only unsettle it.
    anneal_on(None if state.is_warm or until_served else partial(may_pay, state))
    if budget.spent < 1 and not until_served:
        free = SearchState(without_fixed_costs(problem), options, state.best_plan(), job.rng, lenient)
        state.restart(fewest_trucks(state, free, budget))
        anneal_on(None)
    return state.scheduled_plan()


def is_compiled_for(problem: Problem) -> bool:
    return is_cached(anneal_trips if goes_trip_by_trip(problem) else anneal)


def _default_iterations(problem: Problem, state: SearchState) -> int:
    """Where an iteration is cheap there are more of them. A few orders in several trips have many more plans."""
    orders = len(problem.orders)
    rules = state.rules
    iterations = min(150 * orders**2, 2 * orders**4, 22_000 + 250 * orders) // (1 if len(problem.vehicles) > 1 else 5)
    if state.trips is not None or rules.levels > 1 or rules.has_optional:
        iterations = max(iterations, min(100 * orders**2, 5000))
    return iterations * 3 if rules.steady else iterations // 2 if rules.margin and orders > 20 else iterations
