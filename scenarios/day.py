"""The one day that a run covers, which may begin before its first midnight and go on past its second."""

import math
from collections.abc import Sequence

from sim.core.clock import DAY_MIN, format_clock
from sim.inputs.fleet import Freight, Order
from sim.inputs.scenario import EARLIEST_MIN, LATEST_MIN, Demand

__all__ = ["DAY_MIN", "Period", "active_period_min", "doubt_about_length", "period_min", "travel_period_min"]

Period = tuple[float, float]
"""Start and end, in minutes after the first midnight."""

TAIL_MIN = 360.0
"""How long a run goes on after the last stated time, unless it is given an end."""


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


def travel_period_min(block: Demand) -> Period:
    """When its drivers may leave."""
    if block.departure_choice:
        return block.start_min - EARLIEST_MIN, block.end_min + LATEST_MIN
    return block.start_min, block.end_min


def active_period_min(demand: Sequence[Demand], freight: Freight | None, end_min: float | None) -> Period:
    """From the first departure to the end of the day, which by default is six hours after the last stated time."""
    starts = [travel_period_min(block)[0] for block in demand]
    ends = [travel_period_min(block)[1] for block in demand]
    if freight is not None:
        starts += [vehicle.shift_start_min for vehicle in freight.vehicles]
        ends += [vehicle.shift_end_min for vehicle in freight.vehicles]
        ends += [time for order in freight.orders for time in _stated_times_min(order)]
    last_min = max(filter(math.isfinite, starts + ends), default=0.0)
    return min(starts, default=0.0), last_min + TAIL_MIN if end_min is None else end_min


def _stated_times_min(order: Order) -> list[float]:
    second = [] if order.window2_start_min is None else [order.window2_start_min, order.window2_end_min]
    return [order.window_start_min, order.window_end_min, order.release_min, order.known_at_min, *second]
