"""When the drivers have settled."""

import math
from typing import NamedTuple

from sim.inputs.settings import TrafficSettings

# One driver is a large step among few, so few drivers get wider limits: these numbers over the number of drivers.
_GAP_DRIVERS = 4
_FLOW_CHANGE_DRIVERS = 20


class Residuals(NamedTuple):
    """How far a day was from equilibrium."""

    relative_gap: float  # The share of the drivers' cost that their best routes would have saved.
    flow_change: float  # The share of the flow that differs from the day before.


class DayRecord(NamedTuple):
    """A row of the table `days`."""

    day: int
    stage: str
    relative_gap: float
    flow_change: float
    freight_cost: float


def gap_limit(settings: TrafficSettings, drivers: int) -> float:
    return max(settings.gap, _GAP_DRIVERS / max(drivers, 1))


def flow_change_limit(settings: TrafficSettings, drivers: int) -> float:
    return max(settings.flow_change, _FLOW_CHANGE_DRIVERS / max(drivers, 1))


def failed_tests(day: Residuals | DayRecord, settings: TrafficSettings, drivers: int) -> list[str]:
    """Each test of convergence that the day failed, in words."""
    most_change = flow_change_limit(settings, drivers)
    most_gap = gap_limit(settings, drivers)
    if settings.choice == "logit":  # Its gap is a distance between flows, as the flow change is.
        most_gap = most_change
    tests = {"relative gap": (day.relative_gap, most_gap), "flow change": (day.flow_change, most_change)}
    return [_above(name, share, limit) for name, (share, limit) in tests.items() if not share <= limit]


def unsettled_departures(swing: float, limit: float, drivers: int) -> list[str]:
    """The test for drivers who choose when to leave, in words, if their departures by slice failed it."""
    limit = max(limit, _FLOW_CHANGE_DRIVERS / drivers)
    if swing <= limit:
        return []
    if swing == math.inf:
        return ["drivers have had too few days to learn when to leave"]
    why = "with a small departure_logit_scale drivers overreact, and never settle"
    return [f"{_above('swing of the departure times', swing, limit)} ({why})"]


def _above(name: str, share: float, limit: float) -> str:
    """With as many digits as it takes to tell the two figures apart."""
    digits = next((count for count in range(2, 9) if f"{100 * share:.{count}g}" != f"{100 * limit:.{count}g}"), 9)
    digits = max(digits, 3)
    return f"the {name} is {100 * share:.{digits}g}%, above its limit of {100 * limit:.{digits}g}%"
