"""Puts clock times on the one day that a run covers, which may go on past midnight."""

import math
from collections.abc import Sequence

from scenarios.findings import Findings
from sim.core.clock import format_clock
from sim.inputs.fleet import Freight, Order
from sim.inputs.scenario import EARLIEST_MIN, LATEST_MIN, Demand

DAY_MIN = 1440.0

Period = tuple[float, float]
"""Start and end, in minutes after the first midnight."""

_TAIL_MIN = 360.0
_OPEN_SHIFT_MIN = 720.0  # How long a shift with no end is taken to be, when choosing a window's day.


def period_min(start_min: float, end_min: float) -> Period:
    """22:00 to 06:00 ends at 30:00."""
    while end_min < start_min:
        end_min += DAY_MIN
    return start_min, end_min


def doubt_about_length(start_min: float, end_min: float) -> str | None:
    """02:10 to 26:40 may be half an hour whose two ends are written in different ways."""
    if not (0 < start_min < DAY_MIN < end_min - start_min < math.inf):
        return None
    start, end = format_clock(start_min), format_clock(end_min)
    return (
        f"from {start} to {end} lasts {(end_min - start_min) / 60:.3g} hours; "
        f"if it starts after midnight, write {format_clock(start_min + DAY_MIN)} to {end}"
    )


def on_its_day(window: Period, shifts: frozenset[Period]) -> Period:
    """The window as written, unless only the same hours of the next or the previous day meet a shift."""
    start_min, end_min = period_min(*window)
    if end_min == math.inf or doubt_about_length(start_min, end_min):
        # On a night shift, "from 00:15" means after the coming midnight.
        at_night = shifts and all(start_min < start and start_min + DAY_MIN < end for start, end in shifts)
        return start_min + (DAY_MIN if at_night else 0), end_min
    for offset_min in (0, DAY_MIN, -DAY_MIN):
        opens_min = (start_min if start_min > -math.inf else min(0, end_min)) + offset_min
        if any(
            opens_min <= end and start <= end_min + offset_min
            for start, end in shifts
            if offset_min <= 0 or end > DAY_MIN
        ):
            return start_min + offset_min, end_min + offset_min
    return start_min, end_min


def working_hours(shift_start_min: float, shift_end_min: float) -> Period:
    """A shift as `on_its_day` takes it, which needs an end."""
    return shift_start_min, shift_end_min if shift_end_min < math.inf else shift_start_min + _OPEN_SHIFT_MIN


def active_period_min(demand: Sequence[Demand], freight: Freight | None, end_min: float | None) -> Period:
    """From the first departure to the end of the day, which by default is six hours after the last stated time."""
    starts = [block.start_min - EARLIEST_MIN * bool(block.departure_choice) for block in demand]
    ends = [block.end_min + LATEST_MIN * bool(block.departure_choice) for block in demand]
    if freight is not None:
        starts += [vehicle.shift_start_min for vehicle in freight.vehicles]
        ends += [vehicle.shift_end_min for vehicle in freight.vehicles]
        ends += [time for order in freight.orders for time in _stated_times_min(order)]
    last_min = max(filter(math.isfinite, starts + ends), default=0.0)
    return min(starts, default=0.0), last_min + _TAIL_MIN if end_min is None else end_min


def _stated_times_min(order: Order) -> list[float]:
    second = [] if order.window2_start_min is None else [order.window2_start_min, order.window2_end_min]
    return [order.window_start_min, order.window_end_min, order.release_min, order.known_at_min, *second]


def check_night_traffic(demand: Sequence[Demand], freight: Freight | None, findings: Findings) -> None:
    """Cars written for 02:00 drive a day before the trucks of a night shift get to 02:00."""
    ends_min = (vehicle.shift_end_min for vehicle in (freight.vehicles if freight else ()))
    last_min = max(filter(math.isfinite, ends_min), default=0.0)
    if any(block.start_min + DAY_MIN < last_min for block in demand) and all(b.end_min <= DAY_MIN for b in demand):
        findings.warn(
            "a shift runs past midnight, and no cars leave then, as the demand's small hours are those of the night "
            f"before; for that night add a [[demand]] from 24:00 to {format_clock(last_min)}"
        )
