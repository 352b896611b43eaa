"""The start times that a departure study tries, in the hours that the scenario's traffic covers."""

import math

import pandas as pd

from analysis.results.times import clock_option, time_text
from analysis.studies.figures import check_range
from scenarios import limits
from scenarios.day import period_min
from sim.core.clock import format_clock
from sim.core.errors import InputError
from sim.inputs.scenario import Scenario
from sim.reporting.hours import covered_hours, covered_periods

USUAL_STARTS, MOST_STARTS = 8, 500
_STEPS_MIN = (15, 30, 60, 90, 120, 180, 240, 360, 720)
_LEAD_MIN = 60.0


def start_times(scenario: Scenario, first: str | None, last: str | None, step_min: float | None) -> list[float]:
    usual_first_min, usual_last_min = _usual_range(scenario)
    first_min = usual_first_min if first is None else clock_option("--from", first)
    last_min = max(usual_last_min, first_min) if last is None else clock_option("--to", last)
    first_min, last_min = period_min(min(first_min, last_min) if first is None else first_min, last_min)
    if last_min >= 60 * limits.DAY_HOURS.most:
        raise InputError(
            f"--from and --to: a start at {format_clock(last_min)} is too late, since a run ends by "
            f"{limits.DAY_HOURS.most}:00; give earlier times"
        )
    if step_min is None:
        step_min = next(step for step in _STEPS_MIN if (last_min - first_min) / step < USUAL_STARTS)
    check_range("--step", [step_min], 1, 1440)
    count = math.floor((last_min - first_min) / step_min + 1e-9) + 1
    if count > MOST_STARTS:
        raise InputError(f"--step: {step_min:g} min gives {count:,} starts, over the limit of {MOST_STARTS}; raise it")
    return [float(first_min + step_min * number) for number in range(count)]


def _usual_range(scenario: Scenario) -> tuple[float, float]:
    """From an hour before the traffic until it ends, or until it is too late for some order."""
    assert scenario.freight is not None
    vehicles, orders = scenario.freight.vehicles, scenario.freight.orders
    own_min = min(vehicle.shift_start_min for vehicle in vehicles)
    periods = covered_periods(scenario) or [(own_min - _LEAD_MIN, own_min + 4 * _LEAD_MIN)]
    first_min = max(0.0, 30 * math.floor(min(periods[0][0] - _LEAD_MIN, own_min) / 30))
    windows_min = [  # Past a soft window's end, cost still tells how much a later start hurts.
        each.window_end_min + (0 if each.late_per_hour is None and each.late_fee is None else 2 * _LEAD_MIN)
        for each in orders
    ]
    closing_min = min([max(each.shift_end_min for each in vehicles), scenario.traffic.end or math.inf, *windows_min])
    return first_min, max(own_min + _LEAD_MIN, min(periods[-1][1], closing_min - _LEAD_MIN))


def uncovered_warning(scenario: Scenario, runs: pd.DataFrame) -> list[str]:
    periods, by_start = covered_periods(scenario), runs.groupby("start_min")[["uncovered_min", "driving_min"]].sum()
    shares = (by_start["uncovered_min"] / by_start["driving_min"]).loc[lambda share: share > 0]
    if shares.empty:
        return []
    if not periods:
        return ["Trucks drive in hours that the demand does not cover, since there is no car demand."]
    hours = covered_hours(periods)
    starts = ", ".join(f"{time_text(start)} ({max(share, 0.01):.0%})" for start, share in shares.items())
    return [
        f"Trucks drive in hours that the demand does not cover (it covers {hours}), so these starts may look "
        f"too cheap (with the share of their driving in such hours): {starts}. Add [[demand]] for those hours."
    ]
