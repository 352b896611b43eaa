"""What a planner is asked, what it answers, and the call to the scenario's solver."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

from sim.core.chance import PLANNING, stream
from sim.core.plugins import resolve
from sim.core.progress import Progress, silent
from sim.inputs.scenario import Scenario
from sim.tours.problem import Plan, Problem, Tour
from sim.tours.solvers import solve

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
