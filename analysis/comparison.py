"""The kinds of plan side by side, each driven through the traffic that it causes."""

import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path
from typing import Any

import pandas as pd

from analysis import comparison_answer
from analysis.comparison_runs import replicate
from analysis.plots.intervals import plan_differences
from analysis.report.pages import write_comparison_report
from analysis.results.folder import reference_plan
from analysis.studies.answer import Answer, study_summary
from analysis.studies.figures import mean_of, needed_freight, rows_of
from analysis.studies.jobs import Outcome
from analysis.studies.precision import Replicating, Shares, widest_shares
from analysis.studies.runner import Runner
from analysis.studies.statistics import MeanEstimate, estimate, paired, with_doubts
from analysis.usual_precision import MAX_REPLICATIONS, PRECISION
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
_STEP_FIGURES = (*_TOTALS, "driving_min", "broken_limits")


@dataclass(frozen=True, eq=False, kw_only=True)
class Comparison(Answer):
    """The summary holds means over the replications, and `results` the first one's run of each plan."""

    def write_report(self, path: Path) -> None:
        write_comparison_report(self.summary, self.results, path)


def compare(
    scenario: Scenario,
    *,
    replications: int | None = None,
    precision: float = PRECISION,
    max_replications: int = MAX_REPLICATIONS,
    plans: Sequence[str] = PLANS,
    workers: int = 1,
    scheduler: str | None = None,
    keep: str | Path | None = None,
    progress: Progress = silent,
) -> Comparison:
    """Make each kind of plan, drive it through the traffic that it causes, and compare what they cost.

    replications   how often to repeat everything, planning included, each time on a seed of its own; by default until
                   the answer is as sharp as `precision`
    precision      the widest margin of the cars' hours and of the trucks' driving time, as a share of a plan's
    max_replications   where it stops short of that
    plans          two or more of free-flow, partial, total and social
    workers, scheduler, keep, progress   as for `analysis.studies.Runner`

    Returns a result with the means in its `summary`, a row for each run in `study`, and each plan's first run in
    `results`. Its `save(folder)` also writes the chart and the report.
    """
    began_s = time.perf_counter()
    needed_freight(scenario, "a comparison")
    plans = checked_plans(plans)
    replicating = Replicating(replications, precision, max_replications)
    runner = Runner(workers=workers, scheduler=scheduler, keep=keep, progress=progress)

    def shares_of(done: Sequence[Outcome], miss: float) -> Shares:
        return _shares(_steps(rows_of(done), plans, miss))

    outcomes = replicating.outcomes(runner, scenario, replicate, {"plans": plans}, len(plans), shares_of)
    count, miss = len(outcomes), replicating.miss(len(outcomes))
    runs = rows_of(outcomes)
    # A kept run has this scenario's content, but its files may since have moved.
    first = {plan: replace(result, settings=scenario.settings) for plan, result in outcomes[0].results.items()}
    summary = study_summary(
        scenario,
        runs,
        answer="",  # It is worded from the summary, below.
        notes=[],
        uncovered=[],  # The first run's warnings, below, say it.
        replications=count,
        precision=replicating.figures(count, shares_of(outcomes, miss)),
        settled=bool(runs["converged"].all()),
        **{plan: mean_of([outcome.figures[plan] for outcome in outcomes]) for plan in plans},
        totals={plan: _totals(runs[runs["plan"] == plan], miss) for plan in plans},
        **_difference_figures(runs, plans, miss),
        steps=_steps(runs, plans, miss),
        best={name: _best(runs, plans, name, miss) for name in ("cost", "car_hours")},
        timing={"total_s": time.perf_counter() - began_s},
    )
    summary["answer"] = comparison_answer.answer(summary)
    for kind in ("notes", "warnings"):
        summary[kind] = list(dict.fromkeys([*summary[kind], *first[reference_plan(plans)].summary[kind]]))
    return Comparison(
        summary=summary, tables={"study": runs}, settings=scenario.settings, results=first, draw=plan_differences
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


def _totals(runs: pd.DataFrame, miss: float) -> dict[str, Any]:
    return {name: estimate(runs[name], miss).figures() for name in _TOTALS}


def _differences(runs: pd.DataFrame, plan: str, reference: str, miss: float) -> dict[str, MeanEstimate]:
    first, second = same_orders(runs, plan, reference)
    known = [name for name in _DIFFERENCES if len(first) and first[name].notna().all() and second[name].notna().all()]
    return {name: paired(first[name], second[name], miss) for name in known}


def _difference_figures(runs: pd.DataFrame, plans: Sequence[str], miss: float) -> dict[str, Any]:
    """A figure that rests on a plan which has not settled keeps its numbers, and is marked."""

    def mark(*names: str) -> dict[str, bool]:
        return {"settled": False} if set(names) & set(_unsettled(runs)) else {}

    reference, unknown = reference_plan(plans), {"cost": None, "low": None, "high": None}
    figures: dict[str, Any] = {"saving": unknown, "congestion_cost": unknown, "differences": {}}
    for plan in ("partial", "free-flow", "social"):
        if plan in plans and plan != reference:
            found = _differences(runs, plan, reference, miss)
            by_name = {name: each.figures() | mark(plan, reference) for name, each in found.items()}
            figures["differences"][f"{plan} minus {reference}"] = by_name
            if (plan, reference) == ("partial", "total") and found:
                figures["saving"] = found["cost"].figures("cost") | mark(plan, reference)
    if "free-flow" in plans:
        figures["congestion_cost"] = _congestion_cost(runs, miss).figures("cost") | mark("free-flow")
    return figures


def _unsettled(runs: pd.DataFrame) -> list[str]:
    return list(dict.fromkeys(runs.loc[~runs["converged"], "plan"]))


def _congestion_cost(runs: pd.DataFrame, miss: float) -> MeanEstimate:
    """What the free-flow plan costs in traffic, over what it promised on empty roads."""
    free = runs[runs["plan"] == "free-flow"]
    return paired(free["cost"], free["planned_cost"], miss)


def _steps(runs: pd.DataFrame, plans: Sequence[str], miss: float) -> list[dict[str, Any]]:
    """What changes from each settled plan to the next, in the replications where the two serve the same orders."""
    pairs = list(pairwise(plan for plan in plans if plan not in _unsettled(runs)))
    changes = {name: _changes(runs, pairs, name, miss) for name in _STEP_FIGURES}
    return [
        {
            "from": pair[0],
            "to": pair[1],
            "replications": len(same_orders(runs, *pair)[0]),
            **{name: found[pair] for name, found in changes.items() if pair in found},
        }
        for pair in pairs
    ]


def _changes(
    runs: pd.DataFrame, pairs: Sequence[tuple[str, str]], name: str, miss: float
) -> dict[tuple[str, str], dict[str, Any]]:
    """In one figure, from the first of each pair of plans to the second. `clear` allows for the number of pairs."""
    rows = {pair: both for pair in pairs if len((both := same_orders(runs, *pair))[0])}
    found = with_doubts({pair: paired(after[name], before[name], miss) for pair, (before, after) in rows.items()}, miss)
    return {
        pair: {"before": rows[pair][0][name].mean(), **each.figures(), "clear": bool(each.sign)}
        for pair, each in found.items()
    }


def _best(runs: pd.DataFrame, plans: Sequence[str], name: str, miss: float) -> dict[str, Any] | None:
    """The settled plan with the least of a figure, and the change to it from each other one.

    None unless two or more have settled, and each serves the same orders as that one in two replications or more.
    """
    settled = [plan for plan in plans if plan not in _unsettled(runs)]
    means = runs.groupby("plan")[name].mean()
    if len(settled) < 2 or not means.any():
        return None
    best = min(settled, key=means.__getitem__)
    found = _changes(runs, [(plan, best) for plan in settled if plan != best], name, miss)
    if len(found) < len(settled) - 1 or any(each["low"] is None for each in found.values()):
        return None
    return {"plan": best, "from": {plan: each for (plan, _), each in found.items()}}


def _shares(steps: Sequence[Mapping[str, Any]]) -> Shares:
    changes = [(name, step[name]) for step in steps for name in ("car_hours", "driving_min") if name in step]
    return widest_shares(
        (name, each["high"] - each["mean"], each["before"]) for name, each in changes if each["high"] is not None
    )
