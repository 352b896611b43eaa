"""A carrier's planner: the agent that decides which truck serves which orders, and in what order."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import mesa

from sim.agents.view import CityView
from sim.core.chance import PLANNING, stream
from sim.core.plugins import resolve, user_code
from sim.core.progress import Progress, silent
from sim.inputs.scenario import Scenario
from sim.tours.problem import Plan, Problem, Tour
from sim.tours.solvers import solve
from sim.tours.user_solver import checked_plan

Hook = Literal["plan", "revise", "replan"]


@dataclass(frozen=True, kw_only=True)
class SearchEffort:
    """How the solver is to search in one call."""

    round_number: int = 0  # Each round has a seed of its own.
    share: float = 1.0  # Of the solver's usual iterations or seconds.
    progress: Progress = silent


class Decision(NamedTuple):
    tours: tuple[Tour, ...]
    binding: frozenset[str] = frozenset()  # Carriers whose user's own change is carried out even if it does not pay.


class Planner(mesa.Agent):  # type: ignore[misc]
    """Subclass it and override any of the three hooks. Left alone, each calls the scenario's solver.

    A hook gets a `Problem` with its own carrier's trucks and orders, and returns a `Plan` in that problem's positions.
    The solver's changes to a plan are taken only where they pay. A change of your own is always carried out.
    `self.carrier` is the carrier's name, and `self.model` is as for a Driver. The object lives through all days.
    """

    model: CityView

    def __init__(self, model: CityView, carrier: str) -> None:
        super().__init__(model)
        self.carrier = carrier
        self._effort = SearchEffort()
        self._solvers_answer: Plan | None = None

    def plan(self, problem: Problem) -> Plan:
        """Before the fleet's first day: tours for the orders in `problem`, on its forecast of the traffic."""
        return self._solve(problem, Plan())

    def revise(self, problem: Problem, plan: Plan) -> Plan:
        """Between days: better tours than those in `plan`, or `plan` itself to keep them.

        `problem` holds some or all of the carrier's tours, with its idle trucks and unserved orders.
        """
        return self._solve(problem, plan)

    def replan(self, problem: Problem, plan: Plan) -> Plan:
        """When the day differs from what was expected: new tours, or `plan` itself to keep them.

        `problem` holds either the trucks that have not left, or one truck under way with the orders aboard. That truck
        keeps its old stop order unless the new one has them all. After new orders, a breakdown or stops that overran,
        it holds all the trucks that can still work, and `plan` has any new orders at their cheapest places.
        """
        return self._solve(problem, plan)

    def _overrides(self, hook: Hook) -> bool:
        return getattr(getattr(self, hook), "__func__", None) is not getattr(Planner, hook)

    def _decide(self, hook: Hook, problem: Problem, current: Plan, effort: SearchEffort) -> Decision:
        """Call a hook, and check what a user's one returns."""
        if not self._overrides(hook):
            return Decision(solve_for(self.model.inputs, problem, current, effort).tours)
        name = f"{type(self).__name__}.{hook}"
        arguments = (problem,) if hook == "plan" else (problem, current)
        self._effort = effort
        self._solvers_answer = None
        try:
            with user_code(name):
                answer = getattr(self, hook)(*arguments)
        finally:
            self._effort = SearchEffort()  # Its progress bar must not be copied with the planner.
        if isinstance(answer, Plan) and answer in (self._solvers_answer, current):
            return Decision(answer.tours)
        own = checked_plan(problem, answer, name)
        is_change = set(own.tours) != set(current.tours)
        return Decision(own.tours, frozenset([self.carrier] if is_change else []))

    def _solve(self, problem: Problem, start: Plan) -> Plan:
        self._solvers_answer = solve_for(self.model.inputs, problem, start, self._effort)
        return self._solvers_answer


def solve_for(scenario: Scenario, problem: Problem, start: Plan, effort: SearchEffort) -> Plan:
    """Call the scenario's solver, with a warm start if `start` has any tours."""
    settings = scenario.planner
    solver = resolve(settings.solver, scenario.modules, "planner.solver") if ":" in settings.solver else settings.solver
    return solve(
        problem,
        solver=solver,
        options=settings.options,
        seed=int(stream(scenario.seed, PLANNING, effort.round_number).integers(2**31)),
        start=start if start.tours else None,
        effort=effort.share,
        progress=effort.progress,
    )
