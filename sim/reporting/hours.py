"""The hours for which a scenario says what the traffic is, and the driving that falls outside them."""

from collections.abc import Iterable, Sequence

import numpy as np

from sim.core.arrays import Floats
from sim.core.clock import format_clock
from sim.inputs.scenario import Demand, Scenario

_LAST_OBSERVATION_HOLDS_MIN = 60.0
_LEAST_SHARE = 0.005  # Less would be shown as 0%.


def covered_periods(scenario: Scenario) -> list[tuple[float, float]]:
    """When the demand, or else the observed times, say what the traffic is. Periods that touch are joined."""
    observed, periods_min = scenario.observed, scenario.traffic.periods
    if scenario.traffic.traits.has_own_times and observed is not None and len(observed.start_min):
        return [(float(observed.start_min.min()), float(observed.start_min.max()) + _LAST_OBSERVATION_HOLDS_MIN)]
    if scenario.traffic.traits.is_assigned and periods_min and not scenario.demand:
        return [(periods_min[0], periods_min[-1])]
    return joined_periods(each for each in scenario.demand if each.trips.any())


def joined_periods(demand: Iterable[Demand]) -> list[tuple[float, float]]:
    """The demand's periods in order, joined where they touch."""
    periods: list[tuple[float, float]] = []
    for start_min, end_min in sorted((each.start_min, each.end_min) for each in demand):
        if periods and start_min <= periods[-1][1] + 1e-6:
            start_min, earlier_end_min = periods.pop()
            end_min = max(earlier_end_min, end_min)
        periods.append((start_min, end_min))
    return periods


def uncovered_min(scenario: Scenario, enter_min: Floats, leave_min: Floats) -> float:
    """How much of these spells of driving lies outside the covered hours. An unfinished spell does not count."""
    outside_min = leave_min - enter_min
    for start_min, end_min in covered_periods(scenario):
        outside_min -= np.clip(leave_min, start_min, end_min) - np.clip(enter_min, start_min, end_min)
    return round(float(np.nansum(outside_min)), 6)


def covered_hours(periods: Sequence[tuple[float, float]]) -> str:
    return " and ".join(f"{format_clock(start_min)} to {format_clock(end_min)}" for start_min, end_min in periods)


def uncovered_warnings(scenario: Scenario, outside_min: float, driving_min: float) -> list[str]:
    """None for a scenario with no cars at all, whose empty roads are plainly meant, or for observed times."""
    if not scenario.demand or scenario.traffic.traits.has_own_times or outside_min <= _LEAST_SHARE * driving_min:
        return []
    periods = covered_periods(scenario)
    covers = f"it covers {covered_hours(periods)}" if periods else "it has no trips"
    return [
        f"Trucks drive in hours that the demand does not cover ({covers}): {min(outside_min / driving_min, 1):.0%} of "
        "their driving meets traffic that the scenario does not describe. Add [[demand]] for those hours."
    ]
