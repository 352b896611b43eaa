"""Calls a user's own solver, and checks what it returns."""

import inspect
import reprlib
from collections.abc import Callable
from operator import index
from typing import Any

from sim.core.errors import InputError
from sim.core.plugins import user_code
from sim.tours.evaluator import evaluate, plan_fault
from sim.tours.grouping import group_by_depot
from sim.tours.plan import ExtraStops, has_work
from sim.tours.pricing import DRIVABLE_LIMITS
from sim.tours.problem import Plan, Problem, Tour

Solver = Callable[..., Plan]
"""A user's own solver: `solver(problem, *, options, seed, start) -> Plan`. It may leave out any of the keywords."""


def call_users_solver(problem: Problem, solver: Solver, options: dict[str, Any], seed: int, start: Plan | None) -> Plan:
    name = f"planner.solver: {getattr(solver, '__name__', type(solver).__name__)}"
    if options.pop("grouping", False) is True:
        problem = group_by_depot(problem)
    keywords = {"options": options, "seed": seed, "start": start}
    signature = inspect.signature(solver)
    if not any(parameter.kind is parameter.VAR_KEYWORD for parameter in signature.parameters.values()):
        keywords = {key: value for key, value in keywords.items() if key in signature.parameters}
    try:
        signature.bind(problem, **keywords)
    except TypeError as error:
        raise InputError(
            f"{name} cannot be called ({error}); define it as solver(problem, *, options, seed, start)"
        ) from None
    with user_code(name):
        plan: object = solver(problem, **keywords)
    return checked_plan(problem, plan, name)


def _extra(tour: Tour) -> ExtraStops:
    return tuple((index(count), kind) for count, kind in tour.extra_stops)


def checked_plan(problem: Problem, plan: object, name: str) -> Plan:
    """What a user's code returned as a plan for the problem, or an InputError that begins with that code's `name`.

    The plan may be late, which the results then show, but its trucks must be able to carry it out.
    """
    try:
        if not isinstance(plan, Plan):
            raise TypeError
        plan = Plan(
            tuple(Tour(index(t.vehicle), tuple(map(index, t.orders)), t.depart_min, _extra(t)) for t in plan.tours)
        )
        fault = plan_fault(problem, plan)
    except (TypeError, AttributeError, ValueError):
        raise InputError(
            f"{name} returned {reprlib.repr(plan)}; return a Plan of Tours, with vehicles and orders as positions"
        ) from None
    if fault:
        raise InputError(f"{name} returned a plan that {fault}; mend it")
    for tour in evaluate(problem, plan).tours:
        for limit, order, amount in tour.breaches:
            if limit not in DRIVABLE_LIMITS:
                detail = "on the way home" if limit == "unreachable" else f"by {amount:g}"
                detail = detail if order is None else f"at order {problem.orders[order].id}"
                raise InputError(
                    f"{name} returned a plan in which {problem.vehicles[tour.vehicle].id} breaks the limit "
                    f"{limit!r} {detail}; leave out the orders that a truck cannot serve"
                )
    return Plan(tuple(tour for tour in plan.tours if has_work(tour)))
