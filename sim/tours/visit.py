"""The rules of a stop: when it is served, what it does to load and battery, what it costs and which limits it breaks.

A tour is priced by calling `visit` for each of its stops in turn. Callers differ only in where their legs come from:
the solvers and the evaluator look them up, the forecast follows paths, and the simulated truck drives them. The
solvers compile these functions into their loops, and from Python the same functions run as they stand.
"""

import math
from operator import add
from typing import NamedTuple

from sim.core.clock import DAY_MIN
from sim.core.compiled import part
from sim.tours.stops import BREAK, CHARGE, COLLECT, DELIVER, END, HERE, Amounts, Stop, TruckTerms

TOLERANCE = 1e-7
"""A time or distance may pass its limit by this much, so that rounding in a sum breaks nothing."""

LOAD_TOLERANCE = 1e-10
"""The same for loads, as a share of the capacity: 0.1 and 0.2 fit into 0.3."""

NOWHERE = -2


class Leg(NamedTuple):
    """The drive to a stop. Its arrival is infinite where there is no way."""

    arrive_min: float
    distance_km: float
    surcharge_min: float


class Visit(NamedTuple):
    """A truck's times at its latest stop, and its tour up to there."""

    place: int
    arrive_min: float
    start_min: float
    leave_min: float
    depart_min: float  # When the tour began.
    rested_min: float  # When the driver's present stretch of work began.
    set_up_at: int  # The place where the truck stands ready to serve a further order, or NOWHERE.
    distance_km: float
    cost: float  # With surcharges. The hours and the fixed cost are added at the end.
    breach: float  # The sum of the amounts by which limits on time, distance and energy are broken.
    idle_min: float  # Waiting, and earliness at soft openings: what a later departure might save.
    used_kwh: float  # How far the battery is from full.


@part
def set_out(truck: TruckTerms, depart_min: float) -> Visit:
    """A truck that is about to leave for its first stop."""
    breach = excess(truck.shift_start_min, depart_min)
    rested_min = depart_min - truck.worked_min
    at_min = depart_min
    return Visit(
        truck.start, at_min, at_min, at_min, at_min, rested_min, NOWHERE, 0.0, 0.0, breach, 0.0, truck.used_kwh
    )


@part
def resumed(
    truck: TruckTerms, place: int, at_order: bool, leave_min: float, distance_km: float, cost: float, breach: float
) -> Visit:
    """A visit from the figures that a solver keeps of it, on a tour with no break or charge, begun with the shift."""
    depart_min = truck.shift_start_min
    set_up_at = place if at_order else NOWHERE
    used_kwh = truck.used_kwh + truck.kwh_per_km * distance_km
    at_min = leave_min
    return Visit(
        place, at_min, at_min, at_min, depart_min, depart_min, set_up_at, distance_km, cost, breach, 0.0, used_kwh
    )


@part
def visit(truck: TruckTerms, before: Visit, stop: Stop, leg: Leg) -> Visit:
    """Come from the stop `before` by this leg, wait for the stop to open, and serve it.

    At an end that cannot be reached, cost and breach are infinite. Loads do not depend on times: see `load_after`.
    """
    place = place_of(stop, before)
    arrive_min = leg.arrive_min
    start_min = service_start_min(stop, arrive_min)
    leave_min = start_min + stop.service_min + setup_min(stop, before)
    soft_open_min = stop.soft_open_min + days_on_min(stop, start_min)
    opens_min = max(soft_open_min, start_min if start_min > arrive_min else -math.inf)
    idle_min = before.idle_min + max(0.0, opens_min - arrive_min)
    distance_km = before.distance_km + leg.distance_km

    breach = before.breach + excess(start_min, stop.hard_close_min)
    used_kwh = before.used_kwh + truck.kwh_per_km * leg.distance_km
    energy_cost = 0.0
    if stop.kind == CHARGE:  # A battery is at its lowest here and at the end, so it is checked nowhere else.
        taken_kwh = charge_kwh(truck, stop, used_kwh)
        leave_min += charging_min(truck, stop, used_kwh)
        breach = before.breach + excess(leave_min, closing_min(stop, start_min)) + shortfall_kwh(truck, used_kwh)
        energy_cost = stop.cost_per_kwh * taken_kwh
        used_kwh = min(used_kwh, truck.battery_kwh) - taken_kwh
    rested_min = before.rested_min
    if truck.break_after_min < math.inf:
        rested_min, overwork_min = work_and_rest(truck, before, stop, arrive_min, start_min, leave_min)
        breach += overwork_min

    distance_cost = (truck.per_km if stop.laden else truck.per_empty_km) * leg.distance_km
    surcharge_cost = truck.per_surcharge_min * leg.surcharge_min
    if stop.kind != END:
        cost = before.cost + distance_cost + surcharge_cost + energy_cost
    elif leave_min < math.inf:
        duration_min = leave_min - before.depart_min
        cost = before.cost + truck.fixed_cost + distance_cost + truck.per_min * duration_min + surcharge_cost
        breach += excess(duration_min, truck.max_duration_min)
        breach += excess(distance_km, truck.max_distance_km)
        breach += shortfall_kwh(truck, used_kwh)
    else:
        cost = breach = math.inf
    cost += window_cost(stop, start_min)

    set_up_at = before.set_up_at if stop.kind == BREAK else place if stop.kind in (DELIVER, COLLECT, END) else NOWHERE
    return Visit(
        place,
        arrive_min,
        start_min,
        leave_min,
        before.depart_min,
        rested_min,
        set_up_at,
        distance_km,
        cost,
        breach,
        idle_min,
        used_kwh,
    )


@part
def charge_kwh(truck: TruckTerms, stop: Stop, used_kwh: float) -> float:
    """What a truck takes at a charging stop, if it comes with its battery so far from full."""
    return max(0.0, min(stop.level_kwh, truck.battery_kwh) - max(0.0, truck.battery_kwh - used_kwh))


@part
def charging_min(truck: TruckTerms, stop: Stop, used_kwh: float) -> float:
    """How long that takes."""
    return 60 * charge_kwh(truck, stop, used_kwh) / stop.charger_kw


@part
def shortfall_kwh(truck: TruckTerms, used_kwh: float) -> float:
    """By how much a battery that is so far from full has fallen below its reserve."""
    return excess(used_kwh + truck.reserve_kwh, truck.battery_kwh)


@part
def closing_min(stop: Stop, start_min: float) -> float:
    """The hard closing of the day's hours in which service starts at this time."""
    if stop.soft_close_min < math.inf:
        return stop.hard_close_min
    return min(stop.hard_close_min, stop.day_end_min + days_on_min(stop, start_min))


@part
def place_of(stop: Stop, before: Visit) -> int:
    """Where the leg to a stop leads."""
    return before.place if stop.place == HERE else stop.place


@part
def service_start_min(stop: Stop, arrive_min: float) -> float:
    """A truck waits for a hard opening and for a second window, and serves at once at a soft opening."""
    start_min = max(arrive_min, stop.hard_open_min)
    offset_min = days_on_min(stop, start_min)
    if offset_min:
        start_min = max(start_min, stop.reopen_min + offset_min - DAY_MIN)
    if start_min > stop.gap_start_min + offset_min + TOLERANCE:
        return max(start_min, stop.gap_end_min + offset_min)
    return start_min


@part
def days_on_min(stop: Stop, time_min: float) -> float:
    """The whole days, in minutes, from a stop's first hours to those that hold at this time."""
    offset_min = 0.0
    while time_min > stop.day_end_min + offset_min + TOLERANCE and offset_min < stop.more_days * DAY_MIN:
        offset_min += DAY_MIN
    return offset_min


@part
def setup_min(stop: Stop, before: Visit) -> float:
    """Of several orders that are served in a row at one place, only the first takes its set-up time."""
    return 0.0 if before.set_up_at == stop.place else stop.setup_min


@part
def work_and_rest(
    truck: TruckTerms, before: Visit, stop: Stop, arrive_min: float, start_min: float, leave_min: float
) -> tuple[float, float]:
    """When the driver's stretch of work began, after this stop, and the minutes that it adds to stretches too long.

    A wait as long as a break is one. A shorter wait counts as work, unless it follows straight on a break.
    """
    if leave_min == math.inf:
        return before.rested_min, 0.0
    limit_min = truck.break_after_min
    counted_min = excess(before.leave_min - before.rested_min, limit_min)
    if stop.kind == BREAK:
        rested_min = leave_min
    elif start_min - arrive_min >= truck.break_min - TOLERANCE or arrive_min <= before.rested_min:
        rested_min = start_min
    else:
        return before.rested_min, excess(leave_min - before.rested_min, limit_min) - counted_min
    ended_min = excess(arrive_min - before.rested_min, limit_min) - counted_min
    return rested_min, ended_min + excess(leave_min - rested_min, limit_min)


@part
def window_cost(stop: Stop, start_min: float) -> float:
    """What a soft window charges for service that starts at this time."""
    start_min -= days_on_min(stop, start_min)
    if start_min < stop.soft_open_min:
        return stop.early_per_min * (stop.soft_open_min - start_min)
    if stop.soft_close_min + TOLERANCE < start_min < math.inf:
        return stop.late_fee + stop.late_per_min * (start_min - stop.soft_close_min)
    return 0.0


@part
def excess(value: float, limit: float) -> float:
    """By how much a time or a distance passes its limit."""
    return value - limit if value > limit + TOLERANCE else 0.0


@part
def overload(amount: float, capacity: float) -> float:
    """By how much a load passes a capacity. The tolerance is twice the solvers', who add loads in another order."""
    return amount - capacity if amount > capacity * (1 + 2 * LOAD_TOLERANCE) else 0.0


def load_after(stop: Stop, aboard: Amounts) -> Amounts:
    """What a truck carries as it leaves a stop. At the end, whatever is aboard comes off."""
    if stop.kind == END:
        return (0.0,) * len(aboard)
    return tuple(map(add, aboard, stop.load_change)) if stop.load_change else aboard
