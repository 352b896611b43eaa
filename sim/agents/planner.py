"""A carrier's planner: the agent that decides which truck serves which orders, and in what order."""

import mesa

from sim.agents.view import CityView
from sim.core.plugins import user_code
from sim.operations.decisions import Decision, Hook, SearchEffort, solve_for
from sim.tours.problem import Plan, Problem
from sim.tours.user_solver import checked_plan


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

        After news of the roads, `problem` holds either the trucks that have not left, or one that is under way. After
        new orders, a breakdown or stops that overran, it holds all that can still work, and `plan` has any new orders
        at their cheapest places. An answer that leaves out an order whose goods are aboard is not carried out.
        """
        return self._solve(problem, plan)

    def _overrides(self, hook: Hook) -> bool:
        return getattr(getattr(self, hook), "__func__", None) is not getattr(Planner, hook)

    def _decide(self, hook: Hook, problem: Problem, current: Plan, effort: SearchEffort) -> Decision:
        """Call a user's hook, and check what it returns."""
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
