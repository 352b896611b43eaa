"""Does a truck ban help, and whom?"""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from analysis.results.amounts import measure
from analysis.results.changes import FigureChange
from analysis.results.folder import ARMS
from analysis.results.times import time_text
from analysis.schemes.appraisal import appraise
from analysis.schemes.tables import MEASURES, arms_of
from analysis.studies import charts
from analysis.studies.answer import Answer, study_summary
from analysis.studies.ban_runs import AREA_MEASURES, PROFILE_STEP_MIN, HourValues, with_and_without
from analysis.studies.ban_scope import Ban, Scope, scope_of
from analysis.studies.figures import check_range, rows_of
from analysis.studies.jobs import Outcome
from analysis.studies.replications import paired_jobs, replication_seeds
from analysis.studies.runner import Runner
from analysis.studies.scaling import SCALING_NOTE, grid
from sim.inputs.scenario import Scenario
from sim.reporting.common import provenance

THRESHOLD_OVER_FREE_FLOW = 1.25
_VERDICT_REASONS = {"not needed": "is already under", "effective": "falls under", "ineffective": "stays over"}
_AS_GIVEN = (1.0, 1.0)
_CAPTIONS = {
    "chart": "When the banned classes drive, and the verdict (mean trip without → with the ban).",
    "grid": "The verdict with more or fewer cars and trucks",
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
    """A `diff` whose scheme is a ban, over a grid of more or fewer cars and trucks, with a verdict for each cell.

    ban            by default the scenario's restrictions, or else its busiest zone in the peak
    threshold_min  the mean trip that other traffic should keep under; by default 1.25 times that on empty roads
    car_per_hour, lorry_per_hour, moved_per_hour   the worth of an hour in a car, in a background lorry, and by which
                   a trip is moved
    demand_scales, fleet_scales   factors on the cars, and on trucks, orders and background lorries
    replications   pairs of runs of the scenario as given; each other cell has one
    runner         where the runs happen

    Returns an answer with a `diff`'s figures and tables but `links`, and the tables `grid` and `profile`.
    """
    runner = runner or Runner()
    values = HourValues(car_per_hour, lorry_per_hour, moved_per_hour)
    for option, value in zip(("--car-value", "--lorry-value", "--moved-value"), values, strict=True):
        check_range(option, [value], 0)
    check_range("--threshold", [] if threshold_min is None else [threshold_min], 0)
    cells = grid(scenario, [*demand_scales, 1], [*fleet_scales, 1])
    seeds = replication_seeds(scenario.seed, replications, 2, 2 * len(cells))
    scope, notes = scope_of(scenario, ban or Ban(), runner)
    asked = {cell: {"scope": scope, "values": values, "demand": cell[0], "fleet": cell[1]} for cell in cells}
    jobs = paired_jobs(with_and_without, seeds[:1], list(asked.values()))
    jobs += paired_jobs(with_and_without, seeds, [asked[_AS_GIVEN]])[1:]  # The grid is too large to replicate whole.
    outcomes = runner.outcomes(scenario, jobs)
    by_cell = {cell: [outcome] for cell, outcome in zip(cells, outcomes, strict=False)}
    by_cell[_AS_GIVEN] += outcomes[len(cells) :]

    as_given = by_cell[_AS_GIVEN]
    found = appraise(as_given, provenance(scenario)["currency"], noun="ban", measures=MEASURES | AREA_MEASURES)
    without, within = arms_of(rows_of(as_given))
    if threshold_min is None:
        threshold_min = THRESHOLD_OVER_FREE_FLOW * (without["mean_trip_min"] - without["mean_delay_min"]).mean()
        notes.append(f"The target is {THRESHOLD_OVER_FREE_FLOW:g} times the mean trip on empty roads.")
    verdicts = {cell: _cell(own, threshold_min) for cell, own in by_cell.items()}
    profile = _profile(rows_of(as_given, "profile"), replications)
    figures = {
        "verdict": verdicts[_AS_GIVEN]["verdict"],
        "threshold_min": threshold_min,
        "peak_min": {arm: _peak_min(profile, arm) for arm in ("open", "banned")},
    }
    sentences = [
        *_verdict_sentences(scope, figures, without, within),
        *found.sentences,
        *_peak_sentences(*figures["peak_min"].values()),
    ]
    runs = rows_of(outcomes)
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
        **found.figures,
        values_per_hour=values._asdict(),
    )
    return Answer(
        summary=summary,
        tables={"study": runs, "grid": pd.DataFrame(verdicts.values()), "profile": profile, **found.tables},
        settings=scenario.settings,
        draw=charts.ban,
        captions=_CAPTIONS | found.captions,
        worded=found.worded,
    )


def verdict(open_min: float, banned_min: float, threshold_min: float) -> str:
    """Mean trip times without and with the ban, against the threshold."""
    if math.isnan(open_min):
        return "no other traffic"
    return "not needed" if open_min <= threshold_min else "effective" if banned_min <= threshold_min else "ineffective"


def _cell(outcomes: Sequence[Outcome], threshold_min: float) -> dict[str, Any]:
    runs = rows_of(outcomes)
    without, within = arms_of(runs)
    open_min, banned_min = without["trip_min"].mean(), within["trip_min"].mean()
    return {
        **runs[["demand_scale", "fleet_scale"]].iloc[0],
        "trip_open_min": open_min,
        "trip_banned_min": banned_min,
        "verdict": verdict(open_min, banned_min, threshold_min),
        "orders_stranded": rows_of(outcomes, "losses")["orders_stranded"].mean(),
    }


def _profile(rows: pd.DataFrame, replications: int) -> pd.DataFrame:
    if rows.empty:
        return pd.DataFrame(columns=["start_min", "open", "banned"], dtype=float)
    sums = rows.pivot_table("vehicles", "start_min", "scenario", "sum") / replications
    starts_min = np.arange(
        sums.index.min() - PROFILE_STEP_MIN, sums.index.max() + PROFILE_STEP_MIN + 1, PROFILE_STEP_MIN
    )
    sums = sums.reindex(index=starts_min, columns=ARMS).fillna(0.0)
    return pd.DataFrame({"start_min": starts_min, "open": sums["base"].to_numpy(), "banned": sums["scheme"].to_numpy()})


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


def _values_note(values: HourValues) -> str:
    return (
        f"An hour is worth {values.car_h:g} in a car, {values.lorry_h:g} in a background lorry and "
        f"{values.moved_h:g} where a trip is moved, in the unit of the fleet's costs."
    )
