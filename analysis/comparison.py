"""The kinds of plan side by side, each driven through the traffic that it causes."""

import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path
from typing import Any

import pandas as pd

from analysis import comparison_answer
from analysis.plots.fleet import planned_and_driven
from analysis.report.pages import write_comparison_report
from analysis.results.folder import reference_plan
from analysis.studies.answer import Answer, study_summary
from analysis.studies.figures import needed_freight, rows_of, run_figures
from analysis.studies.jobs import Outcome
from analysis.studies.replications import paired_jobs, replication_seeds
from analysis.studies.runner import Runner
from analysis.studies.statistics import MeanEstimate, estimate, paired
from sim.core.errors import InputError
from sim.core.phrases import quoted, suggestion
from sim.core.progress import Progress, silent
from sim.inputs.plan_names import PLANS
from sim.inputs.scenario import Scenario

_DIFFERENCES = (
    "cost",
    "driving_min",
    "distance_km",
    "late_min",
    "broken_limits",
    "mean_trip_min",
    "car_hours",
    "cost_to_all",
)
_TOTALS = ("cost", "car_hours", "cost_to_all")
_MEANS = ("days", "relative_gap", "flow_change", "trips", "freight", "emissions", "revenue")


@dataclass(frozen=True, eq=False, kw_only=True)
class Comparison(Answer):
    """The summary holds means over the replications, and `results` the first one's run of each plan."""

    def write_report(self, path: Path) -> None:
        write_comparison_report(self.summary, self.results, path)


def compare(
    scenario: Scenario,
    *,
    replications: int = 1,
    plans: Sequence[str] = PLANS,
    workers: int = 1,
    scheduler: str | None = None,
    keep: str | Path | None = None,
    progress: Progress = silent,
) -> Comparison:
    """Make each kind of plan, drive it through the traffic that it causes, and compare what they cost.

    replications   how often to repeat everything, planning included, each time on a seed of its own
    plans          two or more of free-flow, partial, total and social
    workers, scheduler, keep, progress   as for `analysis.studies.Runner`

    Returns a result with the means in its `summary`, a row for each run in `study`, and each plan's first run in
    `results`. Its `save(folder)` also writes the chart and the report.
    """
    began_s = time.perf_counter()
    needed_freight(scenario, "a comparison")
    plans = checked_plans(plans)
    jobs = paired_jobs(_replicate, replication_seeds(scenario.seed, replications, len(plans)), [{"plans": plans}])
    outcomes = Runner(workers=workers, scheduler=scheduler, keep=keep, progress=progress).outcomes(scenario, jobs)
    runs = rows_of(outcomes)
    # A kept run has this scenario's content, but its files may since have moved.
    first = {plan: replace(result, settings=scenario.settings) for plan, result in outcomes[0].results.items()}
    summary = study_summary(
        scenario,
        runs,
        answer="",  # It is worded from the summary, below.
        notes=[],
        uncovered=[],  # The first run's warnings, below, say it.
        replications=replications,
        settled=bool(runs["converged"].all()),
        **{plan: _means([outcome.figures[plan] for outcome in outcomes]) for plan in plans},
        totals={plan: _totals(runs[runs["plan"] == plan]) for plan in plans},
        **_difference_figures(runs, plans),
        steps=_steps(runs, plans),
        timing={"total_s": time.perf_counter() - began_s},
    )
    summary["answer"] = comparison_answer.answer(summary)
    for kind in ("notes", "warnings"):
        summary[kind] = list(dict.fromkeys([*summary[kind], *first[reference_plan(plans)].summary[kind]]))
    return Comparison(
        summary=summary, tables={"study": runs}, settings=scenario.settings, results=first, draw=planned_and_driven
    )


def checked_plans(plans: Sequence[str]) -> list[str]:
    """The plans in their usual order."""
    asked = [name.strip().casefold() for name in (plans.split(",") if isinstance(plans, str) else plans)]
    for name in asked:
        if name not in PLANS:
            raise InputError(f"--plans: there is no plan {quoted(name)}; {suggestion(name, PLANS)}")
    if len(set(asked)) < 2:
        raise InputError("--plans: a comparison needs two plans or more, such as partial,total; for one, use `run`")
    return [name for name in PLANS if name in asked]


def same_orders(runs: pd.DataFrame, plan: str, other: str) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Two plans' runs, in the replications where both serve the same orders."""
    first, second = (runs[runs["plan"] == name].set_index("replication") for name in (plan, other))
    same = first["order_set"] == second["order_set"]
    return first[same], second[same]


def _replicate(scenario: Scenario, progress: Progress, *, plans: Sequence[str], replication: int, seed: int) -> Outcome:
    from sim.experiments import run_equilibria

    results = run_equilibria(replace(scenario, seed=seed), plans=plans, progress=progress)
    figures: dict[str, Any] = {
        plan: {key: result.summary.get(key) for key in ("converged", "failed_tests", *_MEANS)}
        for plan, result in results.items()
    }
    figures["runs"] = [
        {"replication": replication, "seed": seed, "plan": plan, **run_figures(results[plan])} for plan in plans
    ]
    return Outcome(figures, dict(results) if replication == 1 else {})


def _means(values: Sequence[Any]) -> Any:
    """Figure by figure. A plan has converged only if it has in every replication."""
    known = [value for value in values if value is not None]
    if not known or isinstance(known[0], Mapping):
        return {key: _means([each.get(key) for each in known]) for key in known[0]} if known else None
    if isinstance(known[0], list):  # Failed tests or causes: those of the first replication that has any.
        return next(filter(None, known), [])
    if all(value == known[0] for value in known):
        return known[0]
    return all(known) if isinstance(known[0], bool) else sum(known) / len(known)


def _totals(runs: pd.DataFrame) -> dict[str, Any]:
    return {name: estimate(runs[name]).figures() for name in _TOTALS}


def _differences(runs: pd.DataFrame, plan: str, reference: str) -> dict[str, MeanEstimate]:
    first, second = same_orders(runs, plan, reference)
    known = [name for name in _DIFFERENCES if len(first) and first[name].notna().all() and second[name].notna().all()]
    return {name: paired(first[name], second[name]) for name in known}


def _difference_figures(runs: pd.DataFrame, plans: Sequence[str]) -> dict[str, Any]:
    """A figure that rests on a plan which has not settled keeps its numbers, and is marked."""

    def mark(*names: str) -> dict[str, bool]:
        return {"settled": False} if set(names) & set(_unsettled(runs)) else {}

    reference, unknown = reference_plan(plans), {"cost": None, "low": None, "high": None}
    figures: dict[str, Any] = {"saving": unknown, "congestion_cost": unknown, "differences": {}}
    for plan in ("partial", "free-flow", "social"):
        if plan in plans and plan != reference:
            found = _differences(runs, plan, reference)
            by_name = {name: each.figures() | mark(plan, reference) for name, each in found.items()}
            figures["differences"][f"{plan} minus {reference}"] = by_name
            if (plan, reference) == ("partial", "total") and found:
                figures["saving"] = found["cost"].figures("cost") | mark(plan, reference)
    if "free-flow" in plans:
        figures["congestion_cost"] = _congestion_cost(runs).figures("cost") | mark("free-flow")
    return figures


def _unsettled(runs: pd.DataFrame) -> list[str]:
    return list(dict.fromkeys(runs.loc[~runs["converged"], "plan"]))


def _congestion_cost(runs: pd.DataFrame) -> MeanEstimate:
    """What the free-flow plan costs in traffic, over what it promised on empty roads."""
    free = runs[runs["plan"] == "free-flow"]
    return paired(free["cost"], free["planned_cost"])


def _steps(runs: pd.DataFrame, plans: Sequence[str]) -> list[dict[str, Any]]:
    """What changes from each settled plan to the next, in the replications where the two serve the same orders."""
    steps = []
    for earlier, later in pairwise(plan for plan in plans if plan not in _unsettled(runs)):
        before, after = same_orders(runs, earlier, later)
        changes = {
            name: {"before": before[name].mean(), **paired(after[name], before[name]).figures()}
            for name in (*_TOTALS, "broken_limits")
            if len(before)
        }
        steps.append({"from": earlier, "to": later, "replications": len(before), **changes})
    return steps
