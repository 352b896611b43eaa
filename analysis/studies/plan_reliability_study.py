"""A given plan, driven through days of varying demand."""

from dataclasses import replace
from typing import Any

import pandas as pd

from analysis.studies import charts
from analysis.studies.answer import Answer, study_summary
from analysis.studies.cars import cars_of
from analysis.studies.figures import check_range, needed_freight, rows_of
from analysis.studies.jobs import Outcome
from analysis.studies.reliability_study import (
    NOTHING_VARIES,
    SURE_SHARE,
    drive_days,
    for_varying_days,
    measured,
    nothing_varies,
    punctuality_note,
    stop_table,
)
from analysis.studies.replications import paired_jobs, replication_seeds
from analysis.studies.runner import Runner
from sim import Plan
from sim.core.phrases import counted
from sim.core.progress import Progress
from sim.experiments import with_given_plan
from sim.inputs.scenario import Scenario


def plan_reliability(
    scenario: Scenario,
    plan: Plan,
    *,
    days: int = 20,
    tolerance_min: float = 5.0,
    replications: int = 3,
    runner: Runner | None = None,
) -> Answer:
    """Each stop's chance of being on time, if this plan is driven unchanged on days of varying demand.

    plan   as for `sim.evaluate`
    days, tolerance_min, replications, runner   as for `reliability`

    Returns an answer with the table `stops`.
    """
    needed_freight(scenario, "the reliability study")
    check_range("--days", [days], 2, 1000)
    check_range("--tolerance", [tolerance_min], 0)
    seeds = replication_seeds(scenario.seed, replications, days)
    jobs = paired_jobs(_drive_plan, seeds, [{"plan": plan, "days": days, "tolerance_min": tolerance_min}])
    outcomes = (runner or Runner()).outcomes(scenario, jobs)
    runs = rows_of(outcomes)
    stops = stop_table(scenario, outcomes, "given", len(runs))
    summary = study_summary(
        scenario,
        runs,
        question="Will this plan be on time?",
        answer=_answer(stops, runs),
        notes=[punctuality_note(tolerance_min), "The plan is kept all day, with no replanning and no incidents."],
        replications=replications,
        varying_days=days,
        given=measured(runs).to_dict(),
    )
    captions = {
        "chart": "The stops that are least sure to be on time.",
        "stops": "Each order's chance of being on time, the least sure first",
    }
    tables = {"study": runs, "stops": stops}
    return Answer(summary=summary, tables=tables, settings=scenario.settings, draw=charts.on_time, captions=captions)


def _drive_plan(scenario: Scenario, progress: Progress, *, plan: Plan, seed: int, **asked: Any) -> Outcome:
    scenario = for_varying_days(replace(scenario, seed=seed))
    settled = with_given_plan(cars_of(scenario, progress), scenario, plan)
    return drive_days({"given": settled}, progress, seed=seed, **asked)


def _answer(stops: pd.DataFrame, runs: pd.DataFrame) -> str:
    served = stops[stops["truck"] != ""]
    if served.empty:
        return "The plan serves no order, so there are no times to judge."
    unsure = served[served["on_time_share"] < SURE_SHARE]
    sentences = [
        f"Over {len(runs)} varying days, {served['on_time_share'].mean():.1%} of the plan's stops are on time."
    ]
    if len(unsure):
        worst = unsure.iloc[0]
        sentences.append(
            f"{counted(len(unsure), 'stop')} of {len(served):,} would be late on more than one day in twenty. "
            f"The least sure is {worst['customer']} on {worst['truck']}, with a chance of {worst['on_time_share']:.0%}."
        )
    else:
        sentences.append("Each is on time on at least nineteen days in twenty.")
    if len(served) < len(stops):
        sentences.append(f"It never serves {counted(len(stops) - len(served), 'order')}.")
    return " ".join([*sentences, NOTHING_VARIES.format(days=len(runs))] if nothing_varies(runs) else sentences)
