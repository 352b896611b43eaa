"""The best time to leave, for a truck whose start is flexible.

A tour's cost and breach are piecewise linear in its departure, so their least values lie where one of them bends. A
*slope* is how much a later time or distance of the tour grows for each minute by which the departure is put off.
"""

import math

from sim.core.arrays import Ints, Records
from sim.core.clock import DAY_MIN
from sim.core.compiled import hot, part, routine
from sim.tours.driving import (
    Price,
    breakpoints,
    drive,
    drive_to,
    latest_arrival_min,
    latest_leave_min,
    segment,
    stop_at,
)
from sim.tours.packed import PackedTruck, Roads
from sim.tours.stops import CHARGE, Stop
from sim.tours.visit import TOLERANCE, Visit, closing_min, days_on_min, set_out

NUDGE_MIN = 1e-9
"""A bend nearer than this counts as passed."""

SAME = 1e-9
"""Costs or breaches that differ by less than this are equal."""


@hot
def best_departure(roads: Roads, stops: Records, truck: PackedTruck, orders: Ints) -> tuple[float, float, float]:
    """Departure, cost and breach: the least breach, then the least cost with surcharges, then the earliest."""
    depart_min = truck.shift_start_min
    if not truck.flexible:
        price = drive(roads, stops, truck, orders, depart_min)
        return depart_min, price.cost, price.breach
    best = Price(depart_min, math.inf, math.inf, 0.0)
    while depart_min < math.inf:
        price, to_bend_min, late_min = _drive_and_find_bend(roads, stops, truck, orders, depart_min)
        if is_better(price.breach, price.cost, best.breach, best.cost):
            best = price
        if price.cost == math.inf or late_min > best.breach + 1e-6:
            break
        depart_min += max(to_bend_min, 1e-10, 1e-15 * abs(depart_min))
    return best.depart_min, best.cost, best.breach


@part
def is_better(breach: float, cost: float, other_breach: float, other_cost: float) -> bool:
    return breach < other_breach - SAME or (breach <= other_breach + SAME and cost < other_cost - SAME)


@part
def _drive_and_find_bend(
    roads: Roads, stops: Records, truck: PackedTruck, orders: Ints, depart_min: float
) -> tuple[Price, float, float]:
    """The tour's price, the delay of its departure up to the next bend, and its lateness, which no delay lessens."""
    last = set_out(truck, depart_min)
    slope = 1.0
    rested_slope = 1.0
    km_slope = 0.0
    to_bend_min = math.inf
    late_min = 0.0
    for position in range(len(orders) + 2):
        stop = stop_at(stops, truck, orders, position)
        before = last
        last = drive_to(roads, truck, before, stop)
        time_rate, km_rate, lasts_min = _leg_rates(roads, truck, before, last.place)
        if slope > 0:
            to_bend_min = min(to_bend_min, lasts_min / slope)
        km_slope += km_rate * slope
        slope *= max(0.0, 1 + time_rate)
        to_bend_min = min(to_bend_min, _to_window_min(stop, last.arrive_min, slope))
        arrive_slope = slope
        if last.start_min > last.arrive_min + NUDGE_MIN:  # The wait soaks up a delay.
            slope = 0.0
        if stop.kind == CHARGE:
            to_bend_min = min(to_bend_min, _to_close_min(closing_min(stop, last.start_min) - last.leave_min, slope))
        if truck.break_after_min < math.inf:
            to_bend_min = min(to_bend_min, _to_rest_min(truck, before, last, arrive_slope, rested_slope))
            if last.rested_min != before.rested_min:
                rested_slope = slope
            spare_min = truck.break_after_min - (last.leave_min - last.rested_min)
            to_bend_min = min(to_bend_min, _to_close_min(spare_min, _beyond_rounding(slope - rested_slope)))
        late_min += max(0.0, last.start_min - stop.hard_close_min)
    to_bend_min = min(to_bend_min, _to_close_min(truck.max_distance_km - last.distance_km, km_slope))
    spare_min = truck.max_duration_min - (last.leave_min - depart_min)
    to_bend_min = min(to_bend_min, _to_close_min(spare_min, _beyond_rounding(slope - 1)))
    return Price(depart_min, last.cost, last.breach, last.idle_min), to_bend_min, late_min


@part
def _leg_rates(roads: Roads, truck: PackedTruck, before: Visit, destination: int) -> tuple[float, float, float]:
    """How a leg's time and distance grow for each minute that it begins later, and for how many minutes that holds."""
    low, high = breakpoints(roads, truck, before.place, destination)
    if low == high:
        return 0.0, 0.0, math.inf
    k = segment(roads, low, high, before.leave_min + NUDGE_MIN)
    past_min = before.leave_min - roads.depart_min[k]
    if past_min < -NUDGE_MIN:
        return 0.0, 0.0, -past_min
    if k + 1 == high:
        return 0.0, 0.0, math.inf
    width_min = roads.depart_min[k + 1] - roads.depart_min[k]
    time_rate = (roads.time_min[k + 1] - roads.time_min[k]) / width_min
    km_rate = (roads.distance_km[k + 1] - roads.distance_km[k]) / width_min
    return time_rate, km_rate, width_min - past_min


@part
def _to_window_min(stop: Stop, arrive_min: float, slope: float) -> float:
    """How much later the truck must leave to arrive just as a stop's window opens or closes."""
    offset_min = days_on_min(stop, max(arrive_min, stop.hard_open_min))
    clock_min = arrive_min - offset_min  # The same hour on the stop's first day.
    hard_open_min = max(stop.hard_open_min - offset_min, stop.reopen_min - DAY_MIN if offset_min else -math.inf)
    opens_min = hard_open_min if hard_open_min > clock_min + NUDGE_MIN else stop.soft_open_min
    closes_min = min(stop.hard_close_min - offset_min, stop.soft_close_min)
    to_edge_min = min(_to_close_min(opens_min - clock_min, slope), _to_close_min(closes_min - clock_min, slope))
    if stop.gap_start_min < math.inf:
        to_edge_min = min(to_edge_min, _to_jump_min(stop.gap_start_min - clock_min, slope))
        to_edge_min = min(to_edge_min, _to_close_min(stop.gap_end_min - clock_min, slope))
    if offset_min < stop.more_days * DAY_MIN:
        to_edge_min = min(to_edge_min, _to_jump_min(stop.day_end_min - clock_min, slope))
    return to_edge_min


@part
def _to_rest_min(truck: PackedTruck, before: Visit, last: Visit, arrive_slope: float, rested_slope: float) -> float:
    """How much later the truck must leave for a wait to be just a break, or the stretch on arrival just too long."""
    spare_wait_min = last.start_min - last.arrive_min - truck.break_min
    spare_work_min = truck.break_after_min - (last.arrive_min - before.rested_min)
    to_limit_min = _to_close_min(spare_work_min, _beyond_rounding(arrive_slope - rested_slope))
    return min(_to_jump_min(spare_wait_min, arrive_slope), to_limit_min)


@part
def _to_jump_min(gap: float, slope: float) -> float:
    """Like `_to_close_min` where the tour's times or breach jump: first up to the edge, and then just past it."""
    if gap > NUDGE_MIN:
        return _to_close_min(gap, slope)
    return 3 * TOLERANCE / slope if gap > -2 * TOLERANCE and slope > 0 else math.inf


@part
def _beyond_rounding(slope: float) -> float:
    return slope if abs(slope) > 1e-12 else 0.0


@part
def _to_close_min(gap: float, slope: float) -> float:
    """How much later the truck must leave to close a gap that shrinks at this rate."""
    return gap / slope if abs(gap) > NUDGE_MIN and gap * slope > 0 else math.inf


@routine
def guess_departure(
    roads: Roads, stops: Records, truck: PackedTruck, orders: Ints, hint_min: float
) -> tuple[float, float, float]:
    """Like `best_departure` but quick: leave at the hint, or earlier to keep the windows, or later to wait less."""
    hinted = drive(roads, stops, truck, orders, hint_min)
    if hinted.breach or hinted.idle_min:
        depart_min = min(hint_min + hinted.idle_min, latest_departure_min(roads, stops, truck, orders))
        depart_min = max(depart_min, truck.shift_start_min)
        if depart_min != hint_min:
            other = drive(roads, stops, truck, orders, depart_min)
            if (other.breach, other.cost) < (hinted.breach, hinted.cost):
                return depart_min, other.cost, other.breach
    return hint_min, hinted.cost, hinted.breach


@part
def latest_departure_min(roads: Roads, stops: Records, truck: PackedTruck, orders: Ints) -> float:
    """The last departure that keeps every hard window, if any does. It is found backwards from the tour's end."""
    leave_min = math.inf
    for position in range(len(orders) + 1, -1, -1):
        stop = stop_at(stops, truck, orders, position)
        origin = stop_at(stops, truck, orders, position - 1).place if position else truck.start
        if origin != stop.place or position == 1:
            leave_min -= stop.setup_min
        leave_min = latest_leave_min(roads, truck, origin, stop.place, latest_arrival_min(stop, leave_min))
    return leave_min
