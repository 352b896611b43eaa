"""Calibrates a scenario to counts, and judges the result on links that the estimate did not see."""

import time
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from sim.assignment.periods import period_borders_min, period_name
from sim.calibration.counts import Counts, fit_figures, geh
from sim.calibration.estimate import DemandEstimate, Estimator
from sim.calibration.link_costs import can_congest
from sim.core.arrays import Bools, Floats
from sim.core.errors import InputError
from sim.core.progress import Progress, silent
from sim.inputs.scenario import Scenario
from sim.network.network import Network
from sim.result import Result

MOST_PERIODS = 300
_Modelled = tuple[Floats, Floats]  # The flow and the time at each count.


def calibrate(
    scenario: Scenario, counts: Counts, *, holdout: float = 0.2, pull: float = 1.0, progress: Progress = silent
) -> tuple[Scenario, Result]:
    """The calibrated scenario, and a result with the tables `fit` and `periods`.

    A trial estimate leaves out the `holdout` share of the counted links and is judged on them. The scenario that is
    returned then uses every count. `pull` weighs the starting values against the counts.
    """
    started_s = time.perf_counter()
    _check(scenario, holdout, pull)
    estimator = Estimator(scenario, _borders_min(scenario, counts), counts, pull)
    counts, warnings = _within_demand(estimator, counts)
    held = _held_out(counts, holdout, scenario.seed)

    def modelled(estimate: DemandEstimate) -> _Modelled:
        flows = estimate.flows
        return estimator.at_counts(counts, flows.flow_pcu_h), estimator.at_counts(counts, flows.time_min)

    now = estimator.start()
    stages = {"before": modelled(now)}
    trips_before = _trips_by_period(now)
    if held.any():
        now, _ = estimator.fit(counts.rows(~held), now, progress, "Estimating without the held-out links")
        stages["trial"] = modelled(now)
    now, settled = estimator.fit(counts, now, progress, "Estimating with all counts")
    stages["after"] = modelled(now)
    names = [period_name(estimator.borders_min, period) for period in range(len(trips_before))]
    periods = pd.DataFrame({"period": names, "trips_before": trips_before, "trips_after": _trips_by_period(now)})
    summary = {
        "name": scenario.name,
        "seed": scenario.seed,
        "converged": settled and now.flows.converged,
        **_parameters(now.scenario),
        "start": _parameters(scenario),
        "fit": {stage: fit_figures(counts, *stages[stage]) for stage in ("before", "after")},
        "held_out": _held_out_figures(counts, held, stages),
        "holdout": holdout,
        "pull": pull,
        "timing": {"total_s": time.perf_counter() - started_s},
        "synthetic_demand": any(demand.synthetic for demand in scenario.demand),
        "notes": [*scenario.notes, *_notes(scenario, counts, now.scenario.network)],
        "warnings": [*scenario.warnings, *warnings, *_doubts(counts, held, stages), *now.flows.warnings],
    }
    tables = {"fit": _fit_table(estimator, counts, held, stages), "periods": periods}
    return now.scenario, Result(summary=summary, tables=tables, settings=scenario.settings)


def _check(scenario: Scenario, holdout: float, pull: float) -> None:
    if not any(demand.trips.any() for demand in scenario.demand):
        raise InputError(f"{scenario.name}: there is no demand to adjust; add a [[demand]] section as a first guess")
    if not 0 <= holdout <= 0.9:
        raise InputError(f"holdout: {holdout:g} is not a share from 0 to 0.9; give one such as 0.2")
    if not 1e-6 <= pull <= 1e9:
        raise InputError(f"pull: {pull:g} is not between 1e-6 and 1e9; give a positive weight such as 1")


def _borders_min(scenario: Scenario, counts: Counts) -> tuple[float, ...]:
    """Unless the scenario names its periods, each span that was counted gets an estimate of its own."""
    borders = period_borders_min(scenario)
    if not scenario.traffic.periods:
        times_min = np.unique(np.concatenate([borders, counts.start_min, counts.end_min]))
        borders = tuple(times_min[(times_min >= borders[0]) & (times_min <= borders[-1])].tolist())
    if len(borders) > MOST_PERIODS + 1:
        raise InputError(
            f"the counts and the demand cut the day into {len(borders) - 1:,} periods, over the limit of "
            f"{MOST_PERIODS}; set traffic.periods to fewer"
        )
    return borders


def _within_demand(estimator: Estimator, counts: Counts) -> tuple[Counts, list[str]]:
    weights = estimator.weights(counts)
    inside = weights.sum(axis=1) > 0
    if not inside.any():
        raise InputError("start and end: no count falls in the hours of the scenario's demand; check both files' times")
    covered_min = (counts.overlap_min(estimator.borders_min) * (weights > 0)).sum(axis=1)
    span_min = counts.end_min - counts.start_min
    partly = inside & np.isfinite(span_min) & (covered_min < span_min - 1e-6)
    fates = (
        (~inside, "Counts in hours without demand are left out"),
        (partly, "Counts that reach past the hours with demand are taken to hold within them"),
    )
    return counts.rows(inside), [f"{fate}: {rows.sum():,} of {len(rows):,}." for rows, fate in fates if rows.any()]


def _held_out(counts: Counts, share: float, seed: int) -> Bools:
    """Whole links, since a link's count in one period gives away its count in the next."""
    links = np.unique(counts.link[~np.isnan(counts.flow_pcu_h)])
    size = min(round(share * len(links)), max(len(links) - 1, 0))
    return np.isin(counts.link, np.random.default_rng(seed).choice(links, size, replace=False))


def _held_out_figures(counts: Counts, held: Bools, stages: dict[str, _Modelled]) -> dict[str, Any] | None:
    if not held.any():
        return None
    before, after = (fit_figures(counts.rows(held), *(each[held] for each in stages[at])) for at in ("before", "trial"))
    return {"links": len(set(counts.link[held])), "before": before, "after": after}


def _trips_by_period(estimate: DemandEstimate) -> list[float]:
    borders_min = estimate.flows.borders_min
    return [
        sum(float(each.trips.sum()) for each in estimate.scenario.demand if start_min <= each.start_min < end_min)
        for start_min, end_min in pairwise(borders_min)
    ]


def _parameters(scenario: Scenario) -> dict[str, Any]:
    """α and β are those of the median link."""
    network, congests = scenario.network, can_congest(scenario.network)
    return {
        "alpha": float(np.median(network.alpha[congests])) if congests.any() else None,
        "beta": float(np.median(network.beta[congests])) if congests.any() else None,
        "total_trips": sum(float(demand.trips.sum()) for demand in scenario.demand),
    }


def _notes(scenario: Scenario, counts: Counts, fitted: Network) -> list[str]:
    notes = []
    if np.isnan(counts.time_min).all():
        notes.append("No times were observed, so α and β are kept.")
    elif np.array_equal([fitted.alpha, fitted.beta], [scenario.network.alpha, scenario.network.beta]):
        notes.append("Too few of the observed times are on busy links to tell α and β, so they are kept.")
    if np.isinf(counts.start_min).any():
        notes.append("A count without start and end is taken as the mean over the hours of the demand.")
    if scenario.freight:
        notes.append("The fleet is left out of the estimate; take its trucks off the counts if they matter.")
    if scenario.traffic.choice == "logit":
        notes.append("The estimate assumes a user equilibrium, although traffic.choice is logit.")
    return notes


def _doubts(counts: Counts, held: Bools, stages: dict[str, _Modelled]) -> list[str]:
    doubts = []
    if unused := int(((counts.flow_pcu_h > 0) & (stages["after"][0] == 0)).sum()):
        doubts.append(f"No modelled trip takes the link of {unused:,} of the counts, so no demand can match them.")
    judged = _held_out_figures(counts, held, stages)
    if judged is None:
        doubts.append("No link was held out, so the fit says little about links without a count.")
    elif judged["after"]["rmse_pcu_h"] > judged["before"]["rmse_pcu_h"]:
        doubts.append("The held-out links fit worse than before; raise the pull, or check the counts and the network.")
    return doubts


def _fit_table(estimator: Estimator, counts: Counts, held: Bools, stages: dict[str, _Modelled]) -> pd.DataFrame:
    borders_min = estimator.borders_min
    columns: dict[str, Any] = {
        "link_id": [estimator.scenario.network.link_ids[link] for link in counts.link],
        "start_min": np.where(np.isinf(counts.start_min), borders_min[0], counts.start_min),
        "end_min": np.where(np.isinf(counts.end_min), borders_min[-1], counts.end_min),
        "held_out": held,
        "observed_pcu_h": counts.flow_pcu_h,
        **{f"{stage}_pcu_h": flow_pcu_h for stage, (flow_pcu_h, _) in stages.items()},
        "geh": geh(stages["after"][0], counts.flow_pcu_h),
        "observed_time_min": counts.time_min,
        **{f"{stage}_time_min": time_min for stage, (_, time_min) in stages.items()},
    }
    return pd.DataFrame(columns)
