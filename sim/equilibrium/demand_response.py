"""The equilibrium between a scheme's trips and what they cost, measured against its base."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sim.core.arrays import Floats
from sim.demand import elastic
from sim.demand.sampling import hour_of
from sim.equilibrium.days import after_a_day
from sim.equilibrium.state import RunState, Stage

_MOST_STEPS = 10
_MOST_DAYS_A_STEP = 5
_LEAST_STEP = 0.02
# Trips have settled when those that cost and demand curve would still add or take away, hour by hour, are below this
# share of the response so far, plus this share of all trips, plus one trip.
_OF_RESPONSE, _OF_TRIPS = 0.02, 0.0002


def with_demand_response(runs: Sequence[RunState], stage: Stage) -> list[RunState]:
    """A settled base and scheme with the same drivers, once the scheme's have answered to its costs.

    The base lives the same days, which go on the record under `stage`. Each step moves the shares who drive toward the
    demand curve, by as much as the last step showed that congestion will not undo: a secant method.
    """
    base, scheme = runs
    trips, seed = scheme.traffic.population.trips, scheme.scenario.seed
    is_elastic = trips.usual.by_block("elasticity") != 0
    if not is_elastic.any():
        return [base, scheme]
    shares = np.ones(len(trips)) if trips.response is None else trips.response.shares
    step, last, most_steps = 1.0, None, min(_MOST_STEPS, scheme.scenario.traffic.max_days)
    for number in range(most_steps + 1):
        before, after = (
            elastic.priced(run.expected_scenario, run.traffic.population, run.traffic.conditions, is_elastic)
            for run in (base, scheme)
        )
        residual = elastic.demanded_shares(trips, before.cost_min, after.cost_min) - shares
        if last is not None:
            if _is_small(residual, shares, trips.usual.depart_min):
                break
            undone = (last * (last - residual)).sum()
            step = float(np.clip(step * (last * last).sum() / undone, _LEAST_STEP, 1.0)) if undone > 0 else step
        stepped = shares + step * residual
        if np.array_equal(elastic.drivers_at(trips, stepped, seed), elastic.drivers_at(trips, shares, seed)):
            break
        if number == most_steps:
            return [base, replace(scheme, trips_have_settled=False)]
        shares, last = stepped, residual
        now = elastic.responding(scheme.traffic.population.trips, shares, before.cost_min, seed)
        base = replace(base, traffic=base.traffic.with_trips(base.traffic.population.trips, before.best))
        scheme = replace(scheme, traffic=scheme.traffic.with_trips(now, after.best))
        base, scheme = _settled_again([base, scheme], stage)
    return [base, replace(scheme, trips_have_settled=True)]


def _is_small(residual: Floats, shares: Floats, depart_min: Floats) -> bool:
    left = np.abs(np.bincount(hour_of(depart_min), residual)).sum()
    return bool(left <= _OF_RESPONSE * np.abs(shares - 1).sum() + _OF_TRIPS * len(shares) + 1)


def _settled_again(runs: Sequence[RunState], stage: Stage) -> list[RunState]:
    """After a few more days each, which do not count towards `traffic.max_days`."""
    later = list(runs)
    for _ in range(min(_MOST_DAYS_A_STEP, runs[0].scenario.traffic.max_days)):
        later = [after_a_day(replace(run, stage=stage, days_taken_back=run.days_taken_back + 1)) for run in later]
        if all(run.is_settled for run in later):
            break
    return [replace(run, stage=earlier.stage) for run, earlier in zip(later, runs, strict=True)]
