"""Fastest against reliable paths, over days of varying demand."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from analysis.results.amounts import MINUTES
from analysis.results.changes import ONE_RUN, FigureChange
from analysis.schemes.pairs import settled_pair
from analysis.studies import charts
from analysis.studies.answer import Answer, study_summary
from analysis.studies.figures import check_range, needed_freight, rows_of, run_figures
from analysis.studies.jobs import Outcome
from analysis.studies.replications import paired_jobs, replication_seeds
from analysis.studies.runner import Runner
from analysis.studies.statistics import MeanEstimate, paired
from sim.core.progress import Progress
from sim.equilibrium.state import RunState
from sim.experiments import varying_day, with_planner
from sim.inputs.scenario import Scenario
from sim.result import Result

PATHS = ("fastest", "reliable")
DEFAULT_WEIGHT = 0.5
SURE_SHARE = 0.95
NOTHING_VARIES = (
    "Nothing that the trucks meet varies: all {days} days were the same for them, so this says nothing about "
    "reliability. Days differ only where cars slow the trucks' roads, where service times are said to vary, or where "
    "agents of your own draw at random."
)

# An order that comes in several loads is on time if they all are.
_OF_A_DAY = {
    **{name: (name, "last") for name in ("truck", "sequence", "window_end_min")},
    **{name: (name, "max") for name in ("planned_arrive_min", "arrive_min", "late_min")},
    **{name: (name, "all") for name in ("on_time", "as_promised")},
}
_MEASURES: dict[str, Callable[[pd.DataFrame], float]] = {
    "mean_min": lambda days: days["driving_min"].mean(),
    "spread_min": lambda days: days["driving_min"].std(),
    "p95_min": lambda days: days["driving_min"].quantile(0.95),
    "on_time_share": lambda days: days["on_time_share"].mean(),
    "as_promised_share": lambda days: days["as_promised_share"].mean(),
    "cost": lambda days: days["cost"].mean(),
    "served": lambda days: days["served"].mean(),
}


def reliability(
    scenario: Scenario,
    *,
    days: int = 20,
    link_weight: float | None = None,
    zone_weight: float | None = None,
    tolerance_min: float = 5.0,
    replications: int = 3,
    runner: Runner | None = None,
) -> Answer:
    """Plan on the fastest and on reliable paths, and drive both plans through the same varying days.

    days           how many, in each replication
    link_weight, zone_weight   β1 on a link's density, and β2 on its zone's; by default the scenario's, or else 0.5
    tolerance_min  a stop this much late is still as promised
    replications   how often to repeat it, each time on a seed of its own
    runner         where the runs happen

    Returns an answer with the tables `paths`, `stops` and `stability`.
    """
    needed_freight(scenario, "the reliability study")
    own = (scenario.planner.link_risk_weight, scenario.planner.zone_risk_weight)
    usual = own if any(own) else (DEFAULT_WEIGHT, DEFAULT_WEIGHT)
    weights = (usual[0] if link_weight is None else link_weight, usual[1] if zone_weight is None else zone_weight)
    check_range("--link-weight", weights[:1], 0, 1000)
    check_range("--zone-weight", weights[1:], 0, 1000)
    check_range("--days", [days], 2, 1000)
    check_range("--tolerance", [tolerance_min], 0)
    seeds = replication_seeds(scenario.seed, replications, len(PATHS) * days)
    jobs = paired_jobs(_drive_pair, seeds, [{"days": days, "weights": weights, "tolerance_min": tolerance_min}])
    outcomes = (runner or Runner()).outcomes(scenario, jobs)
    runs = rows_of(outcomes)
    measures = runs.groupby(["paths", "replication"]).apply(measured, include_groups=False)
    table = measures.groupby("paths").mean().reset_index()
    changes = _changes(runs, measures)
    by_paths = {paths: stop_table(scenario, outcomes, paths, days * replications) for paths in PATHS}
    stops = by_paths["reliable" if any(own) else "fastest"][["customer", "on_time_share"]]
    for paths, chances in by_paths.items():
        stops = stops.merge(
            chances.set_index("customer")["on_time_share"].rename(f"{paths}_on_time_share"), on="customer"
        )
    summary = study_summary(
        scenario,
        runs,
        question="Do reliable paths pay?",
        answer=_answer(table.set_index("paths"), changes, days, nothing_varies(runs)),
        notes=[
            f"Reliable paths weigh a link's density by {weights[0]:g} and its zone's by {weights[1]:g}.",
            punctuality_note(tolerance_min),
            "Both plans are made on the cars' traffic and kept all day, with no replanning and no incidents.",
        ],
        replications=replications,
        varying_days=days,
        **table.set_index("paths").to_dict("index"),
        reliable_minus_fastest={name: change.figures() for name, change in changes.items()},
    )
    captions = {
        "chart": "The fleet's driving time on each varying day.",
        "paths": "The fleet's driving time over the days, and its punctuality",
        "stops": "Each order's chance of being on time, the least sure first",
        "stability": "Each zone and slice: the share of days on which it is unstable, and customers served there",
    }
    tables = {"study": runs, "paths": table, "stops": stops, "stability": _stability(rows_of(outcomes, "zones"))}
    return Answer(
        summary=summary, tables=tables, settings=scenario.settings, draw=charts.reliability, captions=captions
    )


def _drive_pair(
    scenario: Scenario, progress: Progress, *, weights: tuple[float, float], seed: int, **asked: Any
) -> Outcome:
    scenario = for_varying_days(replace(scenario, seed=seed))
    fastest, reliable = (
        with_planner(scenario, link_risk_weight=link_weight, zone_risk_weight=zone_weight)
        for link_weight, zone_weight in ((0.0, 0.0), weights)
    )
    settled = dict(zip(PATHS, settled_pair(fastest, reliable, seed, progress), strict=True))
    return drive_days(settled, progress, seed=seed, **asked)


def drive_days(
    settled: Mapping[str, RunState], progress: Progress, *, replication: int, seed: int, days: int, tolerance_min: float
) -> Outcome:
    """Runs, by the name of their paths, through the same varying days. `stops` has a row for each order and day."""
    rows, zone_rows, stop_rows = [], [], []
    for paths, state in settled.items():
        zone_days = []
        for day in range(1, days + 1):
            progress(f"Varying days on {paths} paths", day, days, "")
            result = varying_day(state, day)
            stops = result.stops.assign(
                on_time=result.stops["late_min"] <= 1e-6,
                as_promised=result.stops["arrive_min"] <= result.stops["planned_arrive_min"] + tolerance_min,
            )
            run = {"replication": replication, "seed": seed, "paths": paths, "day": day}
            shares = {f"{name}_share": stops[name].mean() for name in ("on_time", "as_promised")}
            rows.append(run | {"demand_factor": result.summary["demand_factor"]} | run_figures(result) | shares)
            stop_rows += (
                stops.groupby("customer", as_index=False).agg(**_OF_A_DAY).assign(paths=paths).to_dict("records")
            )
            zone_days.append(_zone_day(result))
        sums = pd.concat(zone_days).groupby(["zone", "slice_start_min"], as_index=False).sum()
        zone_rows += sums.assign(paths=paths, days=days).to_dict("records")
    return Outcome({"runs": rows, "zones": zone_rows, "stops": stop_rows})


def for_varying_days(scenario: Scenario) -> Scenario:
    """With a plan that is made on the cars' traffic and kept all day."""
    return with_planner(replace(scenario, incidents=(), breakdowns=()), equilibrium="partial", replan=False)


def punctuality_note(tolerance_min: float) -> str:
    return (
        "A stop is on time if its window has not closed, and as promised if the truck comes at most "
        f"{tolerance_min:g} min after the planned time."
    )


def stop_table(scenario: Scenario, outcomes: Sequence[Outcome], paths: str, days: int) -> pd.DataFrame:
    """Each order's share of days on time on these paths, the least sure first. Unserved is not on time."""
    assert scenario.freight is not None
    orders = [order.id for order in scenario.freight.orders] + [order.id for order in scenario.freight.unplaced]
    visits = rows_of(outcomes, "stops").reindex(columns=["paths", "customer", *_OF_A_DAY])
    by_order = visits[visits["paths"] == paths].astype(dict.fromkeys(list(_OF_A_DAY)[1:], float)).groupby("customer")
    table = pd.DataFrame(
        {
            "truck": by_order["truck"].first().astype(object).reindex(orders, fill_value=""),
            "sequence": by_order["sequence"].first().astype("Int64"),
            "on_time_share": by_order["on_time"].sum().reindex(orders, fill_value=0) / days,
            "as_promised_share": by_order["as_promised"].sum().reindex(orders, fill_value=0) / days,
            "planned_arrive_min": by_order["planned_arrive_min"].mean(),
            "p95_arrive_min": by_order["arrive_min"].quantile(SURE_SHARE),
            "window_end_min": by_order["window_end_min"].first(),
            "late_min": by_order["late_min"].mean(),
        }
    )
    table = table.rename_axis("customer").reset_index()
    return table.sort_values(["on_time_share", "as_promised_share"], kind="stable", ignore_index=True)


def nothing_varies(runs: pd.DataFrame) -> bool:
    by_plan = runs.groupby(["replication", "paths"])[["driving_min", "cost", "late_min", "as_promised_share"]]
    return not (by_plan.max() - by_plan.min() > 1e-6).to_numpy().any()


def _zone_day(result: Result) -> pd.DataFrame:
    """Whether each zone is unstable in each slice, and how many customers are served in it then."""
    network, zones = result.network, result.zones
    assert network is not None
    zone_of_node: dict[str, str] = {}
    for link_id, zone in result.link_zones[["link_id", "zone"]].dropna().itertuples(index=False):
        link = network.link_index[link_id]
        zone_of_node[network.node_ids[network.head[link]]] = zone
        zone_of_node.setdefault(network.node_ids[network.tail[link]], zone)
    table = zones[["zone", "slice_start_min"]].assign(unstable=zones["unstable"].astype(int)).astype({"zone": str})
    starts_min = np.append(-np.inf, np.unique(table["slice_start_min"]))
    begun_min = starts_min[np.searchsorted(starts_min, result.stops["start_min"].to_numpy(float), "right") - 1]
    served = Counter(zip(result.stops["node"].map(zone_of_node), begun_min, strict=True))
    return table.assign(served=[served[cell] for cell in zip(table["zone"], table["slice_start_min"], strict=True)])


def _stability(sums: pd.DataFrame) -> pd.DataFrame:
    columns = ["paths", "zone", "slice_start_min", "unstable_share", "customers_served"]
    if sums.empty:
        return pd.DataFrame(columns=columns)
    table = sums.groupby(columns[:3], as_index=False).sum()
    table = table.assign(unstable_share=table["unstable"] / table["days"])
    return table.assign(customers_served=table["served"] / table["days"])[columns]


def measured(days: pd.DataFrame) -> pd.Series:
    return pd.Series({name: measure(days) for name, measure in _MEASURES.items()})


def _changes(runs: pd.DataFrame, measures: pd.DataFrame) -> dict[str, MeanEstimate]:
    """Reliable minus fastest, over the replications in which both serve the same orders every day."""
    same = runs.groupby("replication")["order_set"].nunique() == 1
    fastest, reliable = (measures.loc[paths][same] for paths in PATHS)
    return {name: paired(reliable[name], fastest[name]) for name in _MEASURES} if same.any() else {}


def _answer(table: pd.DataFrame, changes: dict[str, MeanEstimate], days: int, days_are_alike: bool) -> str:
    if not table["served"].any():
        return "Neither plan serves any order, so there are no times to compare."
    if days_are_alike:
        return NOTHING_VARIES.format(days=days)
    if not changes:
        return "The plans on fastest and on reliable paths serve different orders, so their times are not compared."
    bad_day, mean_day = (
        FigureChange(table[name]["fastest"], changes[name], MINUTES) for name in ("p95_min", "mean_min")
    )
    on_time = table["on_time_share"]
    sentences = [
        _on_a_day("a bad day, the worst in twenty", bad_day),
        _on_a_day(f"the mean of {days} varying days", mean_day),
        f"On reliable paths {on_time['reliable']:.1%} of stops are on time, against {on_time['fastest']:.1%}.",
    ]
    return " ".join(sentences if bad_day.is_repeated else [*sentences, ONE_RUN])


def _on_a_day(day: str, driving: FigureChange) -> str:
    if not driving.direction:
        return f"On {day}, reliable paths make {driving.no_difference(' to the driving time')}."
    return f"On {day}, the fleet drives {driving.more_or_less()} on reliable paths than on the fastest."
