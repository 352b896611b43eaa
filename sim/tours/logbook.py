"""A tour's log: a row for each stop. Whoever knows the legs writes those in, and `complete_log` does the rest.

The evaluator looks its legs up, the forecast follows paths, and the simulated truck has driven them.
"""

import math

import numpy as np

from sim.core.arrays import Bools, Floats, Records
from sim.core.compiled import hot, part
from sim.tours.stops import CHARGE as CHARGING
from sim.tours.stops import Stop, closing_with_buffer_min
from sim.tours.visit import (
    Leg,
    charging_min,
    days_on_min,
    excess,
    service_start_min,
    set_out,
    setup_min,
    visit,
    work_and_rest,
)

_COLUMNS = 12
ARRIVE, START, LEAVE, LATE, SERVICE, PLACE, KM, HELD, SURCHARGE, CHARGE, USED_BEFORE, USED_AFTER = range(_COLUMNS)
"""A leg is its ARRIVE and KM, the minutes HELD off the road as before a ban, its SURCHARGE in minutes, and its CHARGE.

LATE is past the window's end, hard or soft. SERVICE includes any set-up and charging time. USED_BEFORE and USED_AFTER
are how far the battery is from full, on arrival and on leaving.
"""


def new_log(stops: int) -> Floats:
    return np.zeros((stops, _COLUMNS))


@hot
def complete_log(
    terms: Records, stops: Records, is_order: Bools, log: Floats, depart_min: float, grace: float, buffer_min: float
) -> tuple[float, float, float, float, float, float, float, float, float]:
    """Visit each stop by its leg. `terms` are those of a `StopList`, and the stops are changed to what held for them.

    Returns the tour's km, minutes of driving and of waiting, cost, charges, cost of surcharges, minutes of work
    without a break beyond the limit, minutes taken from the buffer, and sum of breaches of limits on time and distance.
    """
    truck = terms[0]
    last = set_out(truck, depart_min)
    waiting_min = serving_min = charges = surcharge_min = overwork_min = buffer_used_min = 0.0
    for k in range(len(stops)):
        stop, before = stops[k], last
        leg = Leg(log[k, ARRIVE], log[k, KM], 0.0)  # A surcharge is no part of the stated cost.
        _forgive(stop, service_start_min(stop, leg.arrive_min), grace)
        last = visit(truck, before, stop, leg)
        service_min = stop.service_min + setup_min(stop, before)
        log[k, USED_BEFORE] = before.used_kwh + truck.kwh_per_km * leg.distance_km
        log[k, USED_AFTER] = last.used_kwh
        if stop.kind == CHARGING:
            service_min += charging_min(truck, stop, log[k, USED_BEFORE])
        log[k, START] = last.start_min
        log[k, LEAVE] = last.leave_min
        log[k, LATE] = _late_min(stop, last.start_min)
        log[k, SERVICE] = service_min
        log[k, PLACE] = last.place

        charges += log[k, CHARGE]
        surcharge_min += log[k, SURCHARGE]
        waiting_min += log[k, HELD]
        if last.start_min > last.arrive_min:
            waiting_min += last.start_min - last.arrive_min
        if is_order[k]:
            serving_min += service_min
        else:
            waiting_min += service_min
        if truck.break_after_min < math.inf:
            overwork_min += work_and_rest(truck, before, stop, last.arrive_min, last.start_min, last.leave_min)[1]
        if buffer_min > 0 and leg.arrive_min < math.inf:  # The same visit, at the same times, under tighter limits.
            closes_min = stop.hard_close_min
            stop.hard_close_min = closing_with_buffer_min(stop, closes_min, stop.more_days, buffer_min)
            added_min = visit(terms[1], before, stop, leg).breach - last.breach
            stop.hard_close_min = closes_min
            if added_min > grace:
                buffer_used_min += added_min
    driving_min = last.leave_min - depart_min - waiting_min - serving_min
    surcharge_cost = truck.per_surcharge_min * surcharge_min
    return (
        last.distance_km,
        driving_min,
        waiting_min,
        last.cost + charges,
        charges,
        surcharge_cost,
        overwork_min,
        buffer_used_min,
        last.breach,
    )


@part
def _forgive(stop: Stop, start_min: float, grace: float) -> None:
    """Move a packed stop's closing to a start of service that misses it by less than the grace."""
    clock_min = start_min - days_on_min(stop, start_min)
    if 0 < start_min - stop.hard_close_min < grace:
        stop.hard_close_min = start_min  # type: ignore[misc]
    elif 0 < clock_min - stop.soft_close_min < grace:
        stop.soft_close_min = clock_min  # type: ignore[misc]


@part
def _late_min(stop: Stop, start_min: float) -> float:
    late_min = excess(start_min, min(stop.hard_close_min, stop.soft_close_min + days_on_min(stop, start_min)))
    return late_min if late_min < math.inf else 0.0
