"""Calibrates a scenario to counts, and tests the method by cross-validation on streets that it is not shown."""

import time
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import stdtrit
from threadpoolctl import threadpool_limits

from sim.assignment.periods import period_borders_min, period_name
from sim.calibration.counting import CountModel, Estimate
from sim.calibration.counts import Counts, fit_figures, geh
from sim.calibration.estimate import FEWEST_STREETS, MOST_ROUNDS, Estimator, Fit
from sim.calibration.link_costs import can_congest
from sim.calibration.periods import own_borders_min, trips_by_period
from sim.calibration.streets import fold_numbers, street_numbers
from sim.core.arrays import Bools, Floats, Ints
from sim.core.errors import InputError
from sim.core.progress import Progress, SharedProgress, silent
from sim.core.threads import map_on_threads
from sim.inputs.scenario import Scenario
from sim.result import Result

_MOST_FOLDS = 20
_MANY_STREETS = 50  # With so many, a gain that they cannot show is small.
_LEAST_COVERED = 0.7  # Of the span of a count of vehicles. The hours of the night may lack demand.
_Stages = dict[str, tuple[Floats, Floats]]  # The hourly flow and the time at each count: before, trial and after.


def calibrate(
    scenario: Scenario, counts: Counts, *, holdout: float = 0.2, pull: float | None = None, progress: Progress = silent
) -> tuple[Scenario, Result]:
    """The calibrated scenario, which uses every count, and a result with the tables `fit` and `periods`.

    As a test, each `holdout` share of the counted streets is in turn foretold by an estimate from the others. `pull`
    weighs the starting values against the counts; without one, each estimate chooses its own from its counts.
    """
    started_s = time.perf_counter()
    _check(scenario, holdout, pull)
    progress("Assigning the starting demand", 0, 1, "")
    model, warnings = _model_within_demand(scenario, counts)
    street = street_numbers(scenario.network, model.counts.link)
    fold = _folds(model.counts, street, holdout, scenario.seed)
    start = model.estimate(np.zeros(model.factors.size), scenario.network)
    used = [np.ones(len(fold), np.bool_), *(fold != each for each in range(fold.max() + 1))]
    whole, *trials = _fit_all([Estimator(model, rows, street, pull) for rows in used], start, progress)
    stages = _stages(model, start, [trial.estimate for trial in trials], whole.estimate, fold)
    calibrated = replace(scenario, network=whole.estimate.network, demand=model.factors.demand(whole.estimate.unknowns))
    held_out = _held_out_figures(model, street, fold, stages)
    gap = float(np.average(whole.estimate.flows.period_gaps, weights=trips_by_period(calibrated, model.routed_min)))
    summary = {
        "name": scenario.name,
        "seed": scenario.seed,
        "converged": whole.settled and gap <= scenario.traffic.gap,
        "relative_gap": gap,
        **_parameters(calibrated),
        "start": _parameters(scenario),
        "fit": {stage: _figures(model, used[0], *stages[stage]) for stage in ("before", "after")},
        "held_out": held_out,
        "holdout": holdout,
        "pull": whole.pull,
        "timing": {"total_s": time.perf_counter() - started_s},
        "synthetic_demand": any(demand.synthetic for demand in scenario.demand),
        "notes": [*scenario.notes, *_notes(model, whole)],
        "warnings": [*scenario.warnings, *warnings, *_doubts(model, stages), *whole.estimate.flows.warnings],
    }
    tables = {"fit": _fit_table(model, fold, stages), "periods": _periods_table(model, calibrated)}
    return calibrated, Result(summary=summary, tables=tables, settings=scenario.settings)


def _check(scenario: Scenario, holdout: float, pull: float | None) -> None:
    if not any(demand.trips.any() for demand in scenario.demand):
        raise InputError(f"{scenario.name}: there is no demand to adjust; add a [[demand]] section as a first guess")
    if any(demand.listed for demand in scenario.demand):
        raise InputError(f"{scenario.name}: a route file's vehicles cannot be adjusted; give a table of trips")
    if not 0 <= holdout <= 0.9:
        raise InputError(f"holdout: {holdout:g} is not a share from 0 to 0.9; give one such as 0.2")
    if pull is not None and not 1e-6 <= pull <= 1e9:
        raise InputError(f"pull: {pull:g} is not between 1e-6 and 1e9; give a positive weight such as 1")


def _model_within_demand(scenario: Scenario, counts: Counts) -> tuple[CountModel, list[str]]:
    model = CountModel(scenario, counts)
    inside = model.covered_min > 0
    if not inside.any():
        raise InputError("start and end: no count falls in the hours of the scenario's demand; check both files' times")
    is_rate, span_min = np.isnan(counts.vehicles), counts.end_min - counts.start_min
    fates = (
        (~inside, "Counts in hours without demand are left out"),
        (
            inside & is_rate & np.isfinite(span_min) & (model.covered_min < span_min - 1e-6),
            "Flows that reach past the hours with demand are taken to hold within them",
        ),
        (
            inside & ~is_rate & (model.covered_min < _LEAST_COVERED * 60 * model.hours),
            "Much of the span of a count has no demand, so all its vehicles are put in the hours that have; "
            "give the demand those hours, or the count its start and end",
        ),
    )
    warnings = [f"{fate}: {rows.sum():,} of {len(rows):,}." for rows, fate in fates if rows.any()]
    return model if inside.all() else CountModel(scenario, counts.rows(inside)), warnings


def _folds(counts: Counts, street: Ints, holdout: float, seed: int) -> Ints:
    """Each count's fold, or -1 if it is never left out. One count of a street gives away its others."""
    fold = np.full(len(street), -1)
    tested = np.isin(street, street[counts.has_flow])
    streets = len(set(street[tested]))
    if holdout and streets > 1:
        fold[tested] = fold_numbers(street[tested], max(round(min(1 / holdout, streets, _MOST_FOLDS)), 2), seed)
    return fold


def _fit_all(estimators: list[Estimator], start: Estimate, progress: Progress) -> list[Fit]:
    """The first has all counts. The others take new equilibria only if it needed them."""
    shared = SharedProgress(progress, len(estimators))

    def fit(index: int, *, reroutes: bool) -> Fit:
        report, stage = shared.of_task(index), "Estimating, and testing on streets left out"
        if reroutes:
            found = estimators[index].fit(start, lambda done: report(stage, done, MOST_ROUNDS, ""))
        else:
            found = estimators[index].fit_on_routes(start)
        report(stage, MOST_ROUNDS, MOST_ROUNDS, "")
        return found

    with threadpool_limits(1):  # BLAS's own threads would fight with ours, and change the sums' rounding.
        whole = fit(0, reroutes=True)
        fit_trial = partial(fit, reroutes=not whole.routes_held)
        return [whole, *map_on_threads(fit_trial, range(1, len(estimators)), shared.cancel)]


def _stages(model: CountModel, start: Estimate, trials: list[Estimate], whole: Estimate, fold: Ints) -> _Stages:
    stages = {"before": (start.amount / model.hours, start.time_min)}
    if trials:
        own = fold, np.arange(len(fold))
        amount, time_min = np.array([each.amount for each in trials]), np.array([each.time_min for each in trials])
        stages["trial"] = (
            np.where(fold < 0, np.nan, amount[own] / model.hours),
            np.where(fold < 0, np.nan, time_min[own]),
        )
    return stages | {"after": (whole.amount / model.hours, whole.time_min)}


def _figures(model: CountModel, rows: Bools, flow: Floats, time_min: Floats) -> dict[str, float | None]:
    return fit_figures(flow[rows], (model.observed / model.hours)[rows], time_min[rows], model.counts.time_min[rows])


def _held_out_figures(model: CountModel, street: Ints, fold: Ints, stages: _Stages) -> dict[str, Any] | None:
    if "trial" not in stages:
        return None
    before, after = (geh(stages[at][0], model.observed / model.hours) for at in ("before", "trial"))
    gain = pd.Series(before - after).groupby(street).mean().dropna()
    verdict = "too few"
    if len(gain) >= FEWEST_STREETS:
        is_clear = abs(gain.mean()) > stdtrit(len(gain) - 1, 0.975) * gain.sem()
        if is_clear:
            verdict = "better" if gain.mean() > 0 else "worse"
        elif len(gain) >= _MANY_STREETS:
            verdict = "unclear"
    return {
        "links": len(set(model.counts.link[fold >= 0])),
        "streets": len(gain),
        "folds": int(fold.max()) + 1,
        "verdict": verdict,
        "before": _figures(model, fold >= 0, *stages["before"]),
        "after": _figures(model, fold >= 0, *stages["trial"]),
    }


def _periods_table(model: CountModel, calibrated: Scenario) -> pd.DataFrame:
    borders_min = tuple(sorted({*period_borders_min(model.scenario), *model.parts_min}))
    return pd.DataFrame(
        {
            "period": [period_name(borders_min, period) for period in range(len(borders_min) - 1)],
            "trips_before": trips_by_period(model.scenario, borders_min),
            "trips_after": trips_by_period(calibrated, borders_min),
        }
    )


def _parameters(scenario: Scenario) -> dict[str, Any]:
    """α and β are those of the median link."""
    network, congests = scenario.network, can_congest(scenario.network)
    return {
        "alpha": float(np.median(network.alpha[congests])) if congests.any() else None,
        "beta": float(np.median(network.beta[congests])) if congests.any() else None,
        "total_trips": sum(float(demand.trips.sum()) for demand in scenario.demand),
    }


def _notes(model: CountModel, whole: Fit) -> list[str]:
    scenario, counts, fitted = model.scenario, model.counts, whole.estimate.network
    notes = []
    if np.isnan(counts.time_min).all():
        notes.append("No times were observed, so α and β are kept.")
    elif np.array_equal([fitted.alpha, fitted.beta], [scenario.network.alpha, scenario.network.beta]):
        notes.append("Too few of the observed times are on busy links to tell α and β, so they are kept.")
    if (np.isinf(counts.start_min) & np.isnan(counts.vehicles)).any():
        notes.append("A flow without start and end is taken as the mean over the hours of the demand.")
    if model.routed_min != own_borders_min(scenario, counts):
        periods = ", ".join(period_name(model.routed_min, period) for period in range(len(model.routed_min) - 1))
        notes.append(f"To save time, routes are found for fewer periods than the scenario has: {periods}.")
    if whole.routes_held:
        notes.append("The new demand hardly changes the routes, so the tests on streets left out keep the first ones.")
    if scenario.freight:
        notes.append("The fleet is left out of the estimate; take its trucks off the counts if they matter.")
    if scenario.traffic.choice == "logit":
        notes.append("The estimate assumes a user equilibrium, although traffic.choice is logit.")
    return notes


def _doubts(model: CountModel, stages: _Stages) -> list[str]:
    unused = int(((model.observed > 0) & (stages["after"][0] < 1e-6)).sum())
    return [f"No modelled trip takes the link of {unused:,} of the counts, so no demand can match them."] * bool(unused)


def _fit_table(model: CountModel, fold: Ints, stages: _Stages) -> pd.DataFrame:
    counts, observed = model.counts, model.observed / model.hours
    columns: dict[str, Any] = {
        "link_id": [model.scenario.network.link_ids[link] for link in counts.link],
        "start_min": np.where(np.isinf(counts.start_min), model.parts_min[0], counts.start_min),
        "end_min": np.where(np.isinf(counts.end_min), model.parts_min[-1], counts.end_min),
        "held_out": fold >= 0,
        "fold": fold + 1,
        "observed_pcu_h": observed,
        **{f"{stage}_pcu_h": flow for stage, (flow, _) in stages.items()},
        "geh": geh(stages["after"][0], observed),
        "observed_time_min": counts.time_min,
        **{f"{stage}_time_min": time_min for stage, (_, time_min) in stages.items()},
    }
    if not np.isnan(counts.vehicles).all():
        hours = np.where(np.isnan(counts.vehicles), np.nan, model.hours)
        columns["observed_count"] = counts.vehicles
        columns |= {f"{stage}_count": flow * hours for stage, (flow, _) in stages.items()}
    return pd.DataFrame(columns)
