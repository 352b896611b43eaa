"""Runs the search: cools, takes trucks away where that may pay, and books the turns at chargers."""

from dataclasses import replace
from functools import partial

import numpy as np

from sim.core.compile_cache import is_cached
from sim.core.progress import silent
from sim.tours.job import Budget, SolverJob
from sim.tours.options import SearchOptions
from sim.tours.problem import Plan, Problem
from sim.tours.search.annealing import anneal
from sim.tours.search.booking import with_turns_booked
from sim.tours.search.cooling import cool
from sim.tours.search.fewest import fewest_trucks, may_pay, without_fixed_costs
from sim.tours.search.relays import TRIPS_A_STRETCH, Relay, may_have_many_trips, trips_of
from sim.tours.search.running import SearchState, goes_trip_by_trip
from sim.tours.search.trips.annealing import anneal_trips

MOST_TO_BOOK_TURNS = 1000
"""Iterations for the tours that found their turns at a charger taken."""

RELAY_SHARE = 0.4
"""Of the effort, for the stretches of long tours. The rest goes to the tours as a whole."""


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

    if not (lenient or until_served) and may_have_many_trips(problem):
        job = _after_relay(problem, options, job)
    return with_turns_booked(problem, _search(problem, options, job, lenient, until_served), replan)


def _after_relay(problem: Problem, options: SearchOptions, job: SolverJob) -> SolverJob:
    """What is left to do once tours of very many trips, if a first plan has any, have been searched in stretches."""
    at_once = options.model_copy(update={"seconds": None, "iterations": 0, "driven_positions": 1})
    first = _search(problem, at_once, replace(job, rng=np.random.default_rng(0)), False, False)
    relay = Relay(problem, first)
    if len(relay.problem.vehicles) == len(problem.vehicles):
        return job
    in_stretches = replace(job, start=relay.start, effort=job.effort * RELAY_SHARE)
    joined = relay.joined(_search(relay.problem, options, in_stretches, False, False))
    # Seconds are seconds, but an iteration takes as much longer as its tour is.
    share = (1 - RELAY_SHARE) * (1 if options.seconds else TRIPS_A_STRETCH / max(map(trips_of, first.tours)))
    start = min(joined, first, key=lambda plan: problem.price(plan).rank)
    return SolverJob(rng=job.rng, start=start, effort=job.effort * share, progress=job.progress)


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
