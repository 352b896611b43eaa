"""When should the trucks leave?"""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import pandas as pd

from analysis.results.amounts import MINUTES, money
from analysis.results.changes import ONE_RUN, FigureChange
from analysis.results.times import time_text
from analysis.results.wording import joined
from analysis.studies import charts
from analysis.studies.answer import Answer, study_summary
from analysis.studies.departure_runs import BY_DEPOT, FREE_FLOW, TIME_DEPENDENT, across_the_day
from analysis.studies.figures import needed_freight, rows_of
from analysis.studies.hours import start_times, uncovered_warning
from analysis.studies.replications import paired_jobs, replication_seeds
from analysis.studies.runner import Runner
from analysis.studies.statistics import MISS, columns, estimate, from_columns, paired
from sim.core.clock import format_clock, parse_clock
from sim.inputs.scenario import Scenario
from sim.reporting.common import provenance

_EQUAL_SHARE = 1e-5  # Costs that differ by less are one cost.


def departure(
    scenario: Scenario,
    *,
    first: str | None = None,
    last: str | None = None,
    step_min: float | None = None,
    replications: int = 3,
    runner: Runner | None = None,
) -> Answer:
    """Start every shift at each of several times, and drive two plans from there. Windows and shift ends stay.

    first, last    clock times such as "06:00"; by default they span the hours that have traffic
    step_min       between starts; by default so that there are up to eight
    replications   how often to repeat it, each time on a seed of its own
    runner         where the runs happen

    Returns an answer with the tables `starts` and `depots`.
    """
    freight, runner = needed_freight(scenario, "the departure study"), runner or Runner()
    starts_min = start_times(scenario, first, last, step_min)
    seeds = replication_seeds(scenario.seed, replications, 3 * len(starts_min))
    several_depots = len({vehicle.depot for vehicle in freight.vehicles}) > 1
    plans = (FREE_FLOW, TIME_DEPENDENT, BY_DEPOT) if several_depots else (FREE_FLOW, TIME_DEPENDENT)
    jobs = paired_jobs(across_the_day, seeds, [{"plan": plan, "starts_min": starts_min} for plan in plans])
    outcomes = runner.outcomes(scenario, jobs)
    runs = rows_of(outcomes).sort_values(["start_min", "replication"], kind="stable", ignore_index=True)
    depot_runs = rows_of(outcomes[len(plans) - 1 :: len(plans)], "depots")
    timed = runs[runs["plan"] == TIME_DEPENDENT]
    starts, overall = _starts_table(runs, _comparable(timed)), _best_start(timed)
    by_depot = [{"depot": name, **_best_start(own)} for name, own in depot_runs.groupby("depot") if own["served"].any()]
    summary = study_summary(
        scenario,
        runs,
        question="When should the trucks leave?",
        answer=" ".join(_answer(overall, starts, by_depot if several_depots else [], provenance(scenario)["currency"])),
        notes=_notes(several_depots),
        uncovered=uncovered_warning(scenario, timed),
        replications=replications,
        best=overall,
        depots=by_depot,
    )
    captions = {
        "chart": "Cost by shift start. The band shows how far luck may move that of the plan made with traffic.",
        "starts": "Each start: the cost of the plan made with traffic, and its saving on the one made for empty roads",
        "depots": "The best start for each depot, and its saving on the dearest start",
    }
    tables = {"study": runs, "starts": starts, "depots": pd.DataFrame(by_depot)}
    return Answer(summary=summary, tables=tables, settings=scenario.settings, draw=charts.departure, captions=captions)


def _comparable(runs: pd.DataFrame) -> list[float]:
    """The starts at which every replication serves one and the same set of orders: the largest such set."""
    by_start = runs.groupby("start_min").agg(
        sets=("order_set", "nunique"), order_set=("order_set", "first"), served=("served", "max")
    )
    steady = by_start[(by_start["sets"] == 1) & (by_start["served"] > 0)]
    fullest = steady[steady["served"] == steady["served"].max()]
    return list(fullest.index[fullest["order_set"] == fullest["order_set"].mode().min()])


def _best_start(runs: pd.DataFrame) -> dict[str, Any]:
    """Among comparable starts, that with the fewest minutes of breach, and then the least cost."""
    starts_min = _comparable(runs)
    if not starts_min:
        return {"start_min": math.nan, "comparable_starts": 0}
    runs = runs[runs["start_min"].isin(starts_min)]
    means = runs.groupby("start_min")[["served", "breach_min", "cost"]].mean()
    cost = runs.pivot(index="replication", columns="start_min", values="cost")
    soundest = means.loc[means["breach_min"] <= means["breach_min"].min() + 1e-6, "cost"]
    best = soundest.index[soundest <= soundest.min() * (1 + _EQUAL_SHARE)][0]
    dearest = means["cost"].idxmax()
    cheaper = means.index[means["cost"] < soundest.min() * (1 - _EQUAL_SHARE)]
    miss = MISS / max(math.comb(len(starts_min), 2), 1)  # Any two of the starts might have come out best and dearest.
    as_good = [each for each in soundest.index if each != best and paired(cost[each], cost[best], miss).sign <= 0]
    return {
        "start_min": best,
        "start_clock": format_clock(best),
        **means.loc[best],
        **columns("saving", paired(cost[dearest], cost[best], miss)),
        "dearest_clock": format_clock(dearest),
        "no_difference_from": " ".join(map(format_clock, as_good)) if len(cost) > 1 else "",
        "cheaper_with_breaches": " ".join(map(format_clock, cheaper)),
        "flat": means["cost"].max() <= means["cost"].min() * (1 + _EQUAL_SHARE),
        "comparable_starts": len(starts_min),
    }


def _starts_table(runs: pd.DataFrame, comparable: Sequence[float]) -> pd.DataFrame:
    rows = []
    for start_min, own in runs.groupby("start_min"):
        free, timed = (own[own["plan"] == plan].set_index("replication") for plan in (FREE_FLOW, TIME_DEPENDENT))
        same = (free["order_set"] == timed["order_set"]) & (timed["served"] > 0)
        rows.append(
            {
                "start_min": start_min,
                **timed[["served", "broken_limits"]].mean(),
                "comparable": start_min in comparable,
                **columns("cost", estimate(timed["cost"])),
                "free_flow_promised": free["planned_cost"].mean(),
                "free_flow_driven": free["cost"].mean(),
                "free_flow_broken_limits": free["broken_limits"].mean(),
                **columns("saving", paired(free["cost"][same], timed["cost"][same]) if same.any() else None),
                "delay_per_truck_min": free["delay_per_truck_min"].mean(),
            }
        )
    return pd.DataFrame(rows)


def _answer(
    best: dict[str, Any], starts: pd.DataFrame, depots: list[dict[str, Any]], currency: str | None
) -> Iterator[str]:
    if not best["comparable_starts"]:
        served = "the same orders in every run" if starts["served"].any() else "any order"
        yield f"No start serves {served}, so no best start is stated."
        return
    unit = money(currency, best["cost"])
    against_dearest = FigureChange(best["cost"] + best["saving"], from_columns("saving", best).times(-1), unit)
    yield _verdict(best, against_dearest)
    if best["no_difference_from"] and not best["flat"] and against_dearest.direction:
        yield f"As far as we can measure, {_either(best['no_difference_from'])} is as good."
    if len(starts) > 1 and not best["flat"] and best["start_min"] in starts["start_min"].iloc[[0, -1]].to_numpy():
        edge = "earliest" if best["start_min"] == starts["start_min"].iloc[0] else "latest"
        yield f"{time_text(best['start_min'])} is the {edge} start that was tried, so a better one may lie beyond it."
    if best["breach_min"]:
        yield f"Even then, limits are broken by {MINUTES.text(best['breach_min'])} in all."
    if best["cheaper_with_breaches"]:
        yield f"Leaving at {_either(best['cheaper_with_breaches'])} costs less, but breaks limits more."
    if left_out := [time_text(each) for each in starts.loc[~starts["comparable"], "start_min"]]:
        yield f"Left out, because they do not serve the same orders: {', '.join(left_out)}."
    if named := [f"{each['depot']} at {_depot_start(each)}" for each in depots if each["comparable_starts"]]:
        yield f"The best start for each depot: {'; '.join(named)}."
    if not against_dearest.is_repeated and not best["flat"]:
        yield ONE_RUN


def _either(clocks: str) -> str:
    """From the summary's list of starts, which counts on past 24:00."""
    return joined([time_text(parse_clock(clock)) for clock in clocks.split()], "or")


def _verdict(best: dict[str, Any], against_dearest: FigureChange) -> str:
    start, cost = time_text(best["start_min"]), against_dearest.unit.text(best["cost"])
    if best["comparable_starts"] == 1:
        return f"Only {start} serves these {best['served']:.0f} orders, at a cost of {cost}."
    if best["flat"]:
        return f"The start makes no difference: the cost is flat, at {cost} for every start compared."
    if best["start_clock"] == best["dearest_clock"]:
        return f"The best start is {start}: it costs most, {cost}, but breaks its limits least."
    if not against_dearest.direction:
        return f"The start makes {against_dearest.no_difference()}. The best seen is {start}, at {cost}."
    dearest = f"at {_either(best['dearest_clock'])}, the dearest start"
    return f"The best start is {start}. It costs {cost}, which is {against_dearest.amount('less')} than {dearest}."


def _depot_start(best: dict[str, Any]) -> str:
    if best["flat"] and best["comparable_starts"] > 1:
        return "any start compared"
    saving = from_columns("saving", best)
    unsure = best["comparable_starts"] > 1 and saving.low is not None and saving.sign <= 0
    return f"{time_text(best['start_min'])}{' (which may be luck)' if unsure else ''}"


def _notes(several_depots: bool) -> list[str]:
    notes = [
        "Every truck leaves at the start in question; windows and shift ends stay as they are.",
        "The cars settle once and keep their routes, so the margins leave out the luck of their settling.",
    ]
    by_depot = "For each depot's best start, orders stay with the depot that serves them on empty roads."
    return [*notes, by_depot] if several_depots else notes
