"""Does a truck ban help, and whom?"""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from analysis.results.amounts import measure, money
from analysis.results.changes import FigureChange
from analysis.results.effects import benefit_sentences, effect_rows
from analysis.results.times import time_text
from analysis.results.wording import counted
from analysis.studies import charts
from analysis.studies.answer import Answer, study_summary
from analysis.studies.ban_runs import GROUPS, PROFILE_STEP_MIN, with_and_without
from analysis.studies.ban_scope import Ban, Scope, scope_of
from analysis.studies.figures import check_range, rows_of
from analysis.studies.replications import paired_jobs, replication_seeds
from analysis.studies.runner import Runner
from analysis.studies.scaling import SCALING_NOTE, grid
from analysis.studies.statistics import MeanEstimate, columns, paired
from sim.inputs.scenario import Scenario
from sim.reporting.common import provenance

THRESHOLD_OVER_FREE_FLOW = 1.25
_VERDICT_REASONS = {"not needed": "is already under", "effective": "falls under", "ineffective": "stays over"}
_GROUPS = {"cars": "car drivers", "lorries": "other lorries", "carrier": "the carriers"}
_SIDES = ("inside", "outside")
_EFFECTS = {
    "trip_min": "Mean trip of other traffic (min)",
    **{f"{group}_{side}_h": f"{group.capitalize()} vehicle-hours {side}" for group in GROUPS for side in _SIDES},
    **{f"truck_{side}_km": f"Truck-km {side}" for side in _SIDES},
    "moved_trips": "Trips moved out of the banned hours",
    "moved_h": "Hours by which they moved",
    "cost": "The carrier's cost",
    "served": "Orders served",
    "late_min": "Lateness (min)",
    "broken_limits": "Limits broken",
    "co2_kg": "CO2 (kg)",
    "nox_kg": "NOx (kg)",
    "unfinished": "Unfinished trips",
    "unreachable": "Unreachable trips",
}


def ban(
    scenario: Scenario,
    ban: Ban | None = None,
    *,
    threshold_min: float | None = None,
    car_per_hour: float = 20.0,
    lorry_per_hour: float = 60.0,
    moved_per_hour: float = 15.0,
    demand_scales: Sequence[float] = (0.2, 1, 2),
    fleet_scales: Sequence[float] = (0.2, 1, 2),
    replications: int = 3,
    runner: Runner | None = None,
) -> Answer:
    """Simulate the day with and without a ban: by default the scenario's restrictions, or its busiest zone's peak.

    The scenario as given is replicated, and each other cell of the grid is run once, for its verdict.
    """
    runner = runner or Runner()
    values = {"car_h": car_per_hour, "lorry_h": lorry_per_hour, "moved_h": moved_per_hour}
    for option, value in zip(("--car-value", "--lorry-value", "--moved-value"), values.values(), strict=True):
        check_range(option, [value], 0)
    check_range("--threshold", [] if threshold_min is None else [threshold_min], 0)
    cells = grid(scenario, [*demand_scales, 1], [*fleet_scales, 1])
    seeds = replication_seeds(scenario.seed, replications, 2, 2 * len(cells))
    scope, notes = scope_of(scenario, ban or Ban(), runner)
    grid_cells = [{"scope": scope, "demand": demand, "fleet": fleet} for demand, fleet in cells]
    as_given = {"scope": scope, "demand": 1.0, "fleet": 1.0}
    jobs = paired_jobs(with_and_without, seeds, [as_given], first_cells=grid_cells)
    outcomes = runner.outcomes(scenario, jobs)
    runs = rows_of(outcomes)
    without, within = _arms(_as_given(runs))
    if threshold_min is None:
        threshold_min = THRESHOLD_OVER_FREE_FLOW * (without["mean_trip_min"] - without["mean_delay_min"]).mean()
        notes.append(f"The target is {THRESHOLD_OVER_FREE_FLOW:g} times the mean trip on empty roads.")
    verdicts = pd.DataFrame([_cell(cell, threshold_min) for _, cell in runs.groupby(["demand_scale", "fleet_scale"])])
    stranded = _stranded(without, within)
    before, after = _costs(without, values), _costs(within, values)
    gains = {} if stranded else _gains(before, after)
    profile = _profile(rows_of(outcomes, "profile"), replications)
    figures = {
        "verdict": _as_given(verdicts)["verdict"].item(),
        "threshold_min": threshold_min,
        "peak_min": {arm: _peak_min(profile, arm) for arm in ("open", "banned")},
    }
    currency = provenance(scenario)["currency"]
    sentences = [
        *_verdict_sentences(scope, figures, without, within),
        *([f"{stranded}, so no saving is stated."] if stranded else _benefit_sentences(before, after, currency)),
        *_peak_sentences(*figures["peak_min"].values()),
    ]
    summary = study_summary(
        scenario,
        runs,
        question="Does the ban help?",
        answer=" ".join(sentences),
        notes=[*notes, _values_note(values), SCALING_NOTE + " Lorry matrices are scaled with the fleet."],
        replications=replications,
        ban=[{"start_min": each.start_min, "end_min": each.end_min, "classes": each.classes} for each in scope.studied],
        banned_links=[scenario.network.link_ids[link] for link in scope.links],
        **figures,
        net_benefit=gains["net"].figures("value") if gains else {"value": None, "low": None, "high": None},
        gains={name: gain.figures("value") for name, gain in gains.items() if name != "net"},
        values_per_hour=values,
    )
    captions = {
        "chart": "When the banned classes drive, and the verdict (mean trip without → with the ban).",
        "effects": "Without and with the ban",
        "grid": "The verdict with more or fewer cars and trucks",
    }
    tables = {"study": runs, "effects": _effects(without, within, stranded), "grid": verdicts, "profile": profile}
    worded = {"effects": effect_rows(tables["effects"], {"without": "Without", "with": "With the ban"}, currency)}
    return Answer(
        summary=summary, tables=tables, settings=scenario.settings, draw=charts.ban, captions=captions, worded=worded
    )


def verdict(open_min: float, banned_min: float, threshold_min: float) -> str:
    """Mean trip times without and with the ban, against the threshold."""
    if math.isnan(open_min):
        return "no other traffic"
    return "not needed" if open_min <= threshold_min else "effective" if banned_min <= threshold_min else "ineffective"


def _as_given(table: pd.DataFrame) -> pd.DataFrame:
    return table[(table["demand_scale"] == 1) & (table["fleet_scale"] == 1)]


def _arms(runs: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    return runs[~runs["ban"]].set_index("replication"), runs[runs["ban"]].set_index("replication")


def _cell(runs: pd.DataFrame, threshold_min: float) -> dict[str, Any]:
    without, within = _arms(runs)
    open_min, banned_min = without["trip_min"].mean(), within["trip_min"].mean()
    return {
        **runs[["demand_scale", "fleet_scale"]].iloc[0],
        "trip_open_min": open_min,
        "trip_banned_min": banned_min,
        "verdict": verdict(open_min, banned_min, threshold_min),
        "orders_stranded": max(0.0, (without["served"] - within["served"]).mean()),
    }


def _stranded(without: pd.DataFrame, within: pd.DataFrame) -> str:
    """Why the two days' costs cannot be compared, if they cannot: a ban is cheap where it stops the work."""
    if (without["order_set"] != within["order_set"]).any():
        lost = (without["served"] - within["served"]).mean()
        return f"The ban strands {counted(lost, 'order')}" if lost > 0 else "The ban changes which orders are served"
    lost = (within["trips_lost"] - without["trips_lost"]).mean()
    return f"The ban strands {counted(lost, 'trip')}" if lost > 0 else ""


def _costs(arm: pd.DataFrame, values: Mapping[str, float]) -> dict[str, pd.Series]:
    lorries = values["lorry_h"] * arm["lorry_h"] + values["moved_h"] * arm["moved_h"]
    parts = {"cars": values["car_h"] * arm["car_h"], "lorries": lorries, "carrier": arm["cost"]}
    return parts | {"net": sum(parts.values())}


def _gains(before: Mapping[str, pd.Series], after: Mapping[str, pd.Series]) -> dict[str, MeanEstimate]:
    return {name: paired(before[name], after[name]) for name in before if name == "net" or before[name].any()}


def _benefit_sentences(
    before: Mapping[str, pd.Series], after: Mapping[str, pd.Series], currency: str | None
) -> Iterator[str]:
    costs = {
        group: FigureChange.of_runs(
            before[name], after[name], money(currency, max(before[name].mean(), after[name].mean()))
        )
        for name, group in _GROUPS.items()
    }
    return benefit_sentences(paired(before["net"], after["net"]), before["net"].mean(), costs)


def _effects(without: pd.DataFrame, within: pd.DataFrame, stranded: str) -> pd.DataFrame:
    rows = []
    for name, label in _EFFECTS.items():
        if without[name].any() or within[name].any():
            change = None if stranded and name in ("cost", "co2_kg", "nox_kg") else paired(within[name], without[name])
            means = {"without": without[name].mean(), "with": within[name].mean()}
            rows.append({"measure": label, **means, **columns("change", change)})
    return pd.DataFrame(rows, columns=["measure", "without", "with", *columns("change", None)])


def _profile(rows: pd.DataFrame, replications: int) -> pd.DataFrame:
    if rows.empty or _as_given(rows).empty:
        return pd.DataFrame(columns=["start_min", "open", "banned"], dtype=float)
    sums = _as_given(rows).pivot_table("vehicles", "start_min", "ban", "sum") / replications
    starts_min = np.arange(
        sums.index.min() - PROFILE_STEP_MIN, sums.index.max() + PROFILE_STEP_MIN + 1, PROFILE_STEP_MIN
    )
    sums = sums.reindex(index=starts_min, columns=[False, True]).fillna(0.0)
    return pd.DataFrame({"start_min": starts_min, "open": sums[False].to_numpy(), "banned": sums[True].to_numpy()})


def _peak_min(profile: pd.DataFrame, arm: str) -> float | None:
    return float(profile["start_min"][profile[arm].round(6).idxmax()]) if profile[arm].any() else None


def _verdict_sentences(
    scope: Scope, figures: Mapping[str, Any], without: pd.DataFrame, within: pd.DataFrame
) -> Iterator[str]:
    if without["trip_min"].isna().any():
        yield f"Closing {scope}: there is no other traffic for it to help."
        return
    unit = measure("minutes", without["trip_min"].mean(), within["trip_min"].mean())
    trip = FigureChange.of_runs(without["trip_min"], within["trip_min"], unit)
    yield (
        f"Closing {scope}, is {figures['verdict']}: the other traffic's mean trip of {unit.text(trip.before)} "
        f"{_VERDICT_REASONS[figures['verdict']]} the target of {figures['threshold_min']:.2f}."
    )
    yield (
        f"With the ban it takes {trip.more_or_less()}."
        if trip.direction
        else f"The ban makes {trip.no_difference(' to it')}."
    )


def _peak_sentences(before_min: float | None, after_min: float | None) -> Iterator[str]:
    if before_min is not None and after_min is not None:
        shift = "stays at" if before_min == after_min else f"moves from {time_text(before_min)} to"
        yield f"The busiest time for the banned vehicles {shift} {time_text(after_min)}."


def _values_note(values: Mapping[str, float]) -> str:
    return (
        f"An hour is worth {values['car_h']:g} in a car, {values['lorry_h']:g} in a background lorry and "
        f"{values['moved_h']:g} where a trip is moved, in the unit of the fleet's costs."
    )
