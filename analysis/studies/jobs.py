"""One run of a study, and what it sends back."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any

from analysis.results.folder import plain
from sim.core.progress import Progress, silent
from sim.inputs.scenario import Scenario
from sim.result import Result

_REFERENCE = re.compile(r"([^\W\d][\w.]*):(\w+)")


@dataclass(frozen=True)
class Outcome:
    figures: dict[str, Any]
    results: dict[str, Result] = field(default_factory=dict)  # Large, so only from runs that will be drawn.


@dataclass(frozen=True)
class Job:
    """A call of `work(scenario, progress, **arguments)`, whose outcome depends on nothing else."""

    work: Callable[..., Outcome]
    arguments: dict[str, Any]
    shortcuts: dict[str, Any] = field(default_factory=dict)  # Further arguments, which only save time.

    def __call__(self, scenario: Scenario, progress: Progress = silent) -> Outcome:
        outcome = self.work(scenario, progress, **self.arguments, **self.shortcuts)
        return Outcome(plain(outcome.figures), outcome.results)  # As it would be when read back from disk.


def scenarios_of(scenario: Scenario, jobs: Iterable[Job]) -> list[Scenario]:
    """A study's own, and any scheme that its jobs carry."""
    return [scenario, *(value for job in jobs for value in job.arguments.values() if isinstance(value, Scenario))]


def named_code(scenario: Scenario, jobs: Iterable[Job]) -> set[tuple[str, str]]:
    """The module and name of each `module:name` in the settings of a study's scenarios."""
    values = [value for each in scenarios_of(scenario, jobs) for _, value in (*each.traffic, *each.planner)]
    items = [item for value in values for item in (value if isinstance(value, list | tuple) else [value])]
    return {(found[1], found[2]) for item in items if isinstance(item, str) and (found := _REFERENCE.fullmatch(item))}
