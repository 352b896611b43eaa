"""A given plan, driven through days of varying demand."""

from dataclasses import replace

import pandas as pd

from analysis.studies import charts
from analysis.studies.answer import Answer, study_summary
from analysis.studies.cars import cars_of
from analysis.studies.figures import check_range, needed_freight, rows_of
from analysis.studies.jobs import Outcome
from analysis.studies.reliability_study import (
    NOTHING_VARIES,
    day_figures,
    for_varying_days,
    is_as_promised,
    is_on_time,
    measured,
    nothing_varies,
    order_ids,
    punctuality_note,
)
from analysis.studies.replications import paired_jobs, replication_seeds
from analysis.studies.runner import Runner
from sim import Plan
from sim.core.phrases import counted
from sim.core.progress import Progress
from sim.experiments import varying_day, with_given_plan
from sim.inputs.scenario import Scenario

_SURE_SHARE = 0.95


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
    jobs = paired_jobs(_drive_days, seeds, [{"plan": plan, "days": days, "tolerance_min": tolerance_min}])
    outcomes = (runner or Runner()).outcomes(scenario, jobs)
    runs = rows_of(outcomes)
    stops = _stop_table(rows_of(outcomes, "stops"), order_ids(scenario), len(runs))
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


def _drive_days(
    scenario: Scenario, progress: Progress, *, replication: int, seed: int, plan: Plan, days: int, tolerance_min: float
) -> Outcome:
    scenario = for_varying_days(replace(scenario, seed=seed))
    settled = with_given_plan(cars_of(scenario, progress), scenario, plan)
    rows, stop_rows = [], []
    for day in range(1, days + 1):
        progress("Varying days", day, days, "")
        result = varying_day(settled, day)
        run = {"replication": replication, "seed": seed, "paths": "given", "day": day}
        rows.append(run | day_figures(result, tolerance_min))
        stops = result.stops.assign(
            on_time=is_on_time(result.stops), as_promised=is_as_promised(result.stops, tolerance_min)
        )
        stop_rows += stops.groupby("customer", as_index=False).agg(**_OF_A_DAY).to_dict("records")
    return Outcome({"runs": rows, "stops": stop_rows})


# An order that comes in several loads is on time if they all are.
_OF_A_DAY = {
    **{name: (name, "last") for name in ("truck", "sequence", "window_end_min")},
    **{name: (name, "max") for name in ("planned_arrive_min", "arrive_min", "late_min")},
    **{name: (name, "all") for name in ("on_time", "as_promised")},
}


def _stop_table(visits: pd.DataFrame, orders: list[str], days: int) -> pd.DataFrame:
    """A day on which an order is not served counts against it."""
    visits = visits.reindex(columns=["customer", *_OF_A_DAY]).astype(dict.fromkeys(list(_OF_A_DAY)[1:], float))
    by_order = visits.groupby("customer")
    table = pd.DataFrame(
        {
            "truck": by_order["truck"].first().reindex(orders, fill_value=""),
            "sequence": by_order["sequence"].first().astype("Int64"),
            "on_time_share": by_order["on_time"].sum().reindex(orders, fill_value=0) / days,
            "as_promised_share": by_order["as_promised"].sum().reindex(orders, fill_value=0) / days,
            "planned_arrive_min": by_order["planned_arrive_min"].mean(),
            "p95_arrive_min": by_order["arrive_min"].quantile(_SURE_SHARE),
            "window_end_min": by_order["window_end_min"].first(),
            "late_min": by_order["late_min"].mean(),
        }
    )
    table = table.rename_axis("customer").reset_index()
    return table.sort_values(["on_time_share", "as_promised_share"], kind="stable", ignore_index=True)


def _answer(stops: pd.DataFrame, runs: pd.DataFrame) -> str:
    served = stops[stops["truck"] != ""]
    if served.empty:
        return "The plan serves no order, so there are no times to judge."
    unsure = served[served["on_time_share"] < _SURE_SHARE]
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
