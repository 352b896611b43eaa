"""A truck's day, step by step: it leaves, drives, waits for its stop to open, parks, serves and leaves again.

Every truck takes these steps in compiled code. What they cannot do, such as a user's hook, they name as a need, and
they go on when that has been met. The rules at the end also run as plain Python, for the dispatcher's forecasts.
"""

import math

import numpy as np

from sim.core.arrays import Floats, Records
from sim.core.compiled import part
from sim.operations import fleet_layout as at
from sim.operations.fleet_layout import NONE, FleetState, Record
from sim.operations.kerb import leave_bay, take_bay
from sim.paths.turns import END as NO_LINK
from sim.tours.stops import BREAK, COLLECT, DELIVER, END, GRACE, HERE, LOAD, Stop, TruckTerms
from sim.tours.visit import Leg, Visit, charging_min, excess, service_start_min, setup_min, visit, work_and_rest

# Turns that come after all others of their instant: first those who queue for a bay, then those who ask for one.
_QUEUING_TURN, _ASKING_TURN = 1 << 60, 1 << 61


@part
def take_steps(fleet: FleetState, position: int, now_min: float, moves: Records) -> int:
    """Take a truck's steps until it has to wait, or has a need, which is returned. `moves` are the road's so far."""
    day, truck, shift = fleet.day[0], fleet.terms[position], fleet.shifts[position]
    wait_min, turn, need = math.nan, NONE, at.NOTHING
    while math.isnan(wait_min) and need == at.NOTHING:
        phase = shift.phase
        shift.phase += 1
        row = shift.ahead if phase <= at.CALLS else shift.ahead - 1
        if row == shift.end:
            shift.phase, wait_min = at.LEAVES, math.inf
            break
        stop, call = fleet.stops[row], fleet.calls[row]
        if phase == at.LEAVES:
            if call.route != NONE and needs_break_by(truck, shift, now_min + call.most_min):
                need = at.MAYBE_A_BREAK
        elif phase == at.DRIVES_OFF:
            if call.route == NONE:
                shift.phase = at.LEFT_ROAD
            else:
                shift.first_move = len(moves)
                wait_min, need = math.inf, at.TRIP
        elif phase == at.LEFT_ROAD:
            has_moved = _end_leg(truck, shift, call, day.first_number + position, moves, fleet.length_km)
            if has_moved and stop.place == HERE:  # Its last order was taken from it on the way.
                stop.place = fleet.head[shift.came_by]
            if stop.place != HERE:
                shift.place = stop.place
            if _rests_before_stop(truck, shift, stop, now_min):
                need = at.A_BREAK
        elif phase == at.CALLS:
            call.arrive_min, call.distance_km, call.held_min = now_min, shift.leg_km, shift.held_min
            shift.leg_km = shift.held_min = 0.0
            shift.ahead += 1
            opens_min = service_start_min(stop, now_min)
            if call.order != NONE or opens_min > now_min:
                wait_min = opens_min  # It waits off the road.
        elif phase == at.PARKS:
            call.asked_min = now_min
            shift.phase = at.BEGINS
            if call.order != NONE and shift.parking == NONE:
                door = fleet.doors[call.order]
                shift.parking = at.OFF_STREET if door.off_street or not shift.takes_a_lane else at.STREET
                if shift.parking == at.STREET and door.first_bay < door.end_bay:
                    # The road hands over its arrivals at an instant one by one, so all ask at the next instant.
                    shift.phase, wait_min, turn = (
                        at.ASKS_FOR_BAY,
                        np.nextafter(now_min, math.inf),
                        _ASKING_TURN + position,
                    )
            if call.is_shared:
                wait_min, need = math.inf, at.A_TURN
        elif phase <= at.QUEUES:
            shift.phase = at.BEGINS
            if not take_bay(shift, fleet.doors[call.order], fleet.near, fleet.spaces) and day.waits_for_bays:
                shift.phase, wait_min = at.QUEUES, math.inf
                turn = fleet.turn[position] if phase == at.QUEUES else _QUEUING_TURN + next_turn(day)
        elif phase == at.BEGINS:
            call.began_min = now_min
            if call.order != NONE:
                call.parking, call.bay = shift.parking, shift.bay
            call.was_held_up = excess(now_min, service_start_min(stop, call.arrive_min)) > 0
            if _blocks_street(day, shift):
                need = at.LANES_TAKEN
        elif phase == at.SETS_UP:  # The part of a stop that no hook decides, which is all of one that is no order's.
            fixed_min = setup_min(stop, _latest(shift)) if stop.kind in (DELIVER, COLLECT) else stop.service_min
            fixed_min += charging_min(truck, stop, shift.used_kwh)
            if fixed_min:
                wait_min = now_min + fixed_min
        elif phase == at.SERVES:
            if call.order != NONE and day.has_hooks:
                wait_min, need = math.inf, at.SERVING
            elif call.order != NONE:
                wait_min = now_min + fleet.doors[call.order].service_min
            elif stop.kind == LOAD and day.has_hooks:
                wait_min, turn, need = math.inf, fleet.turn[position], at.LOADING
        else:
            shift.phase = at.LEAVES
            finish(truck, shift, stop, call, now_min)
            if _blocks_street(day, shift):
                need = at.LANES_BACK
            elif call.is_shared:
                need = at.TURN_OVER
            if call.order != NONE:
                shift.overrun_min += fleet.doors[call.order].service_min - stop.service_min
            if shift.parking != at.BAY:
                shift.parking = NONE
            elif not _keeps_bay(shift, fleet.stops, fleet.calls, fleet.doors, now_min):
                leave_bay(shift, fleet.spaces, fleet.shifts, fleet.due_min, now_min)
    if not math.isnan(wait_min):
        fleet.due_min[position] = wait_min
        fleet.turn[position] = next_turn(day) if turn == NONE else turn
    return need


@part
def next_turn(day: Record) -> int:
    """Trucks that are due at one instant take their steps in the order in which they began to wait."""
    day.turns += 1
    return day.turns  # type: ignore[no-any-return]


@part
def _end_leg(truck: TruckTerms, shift: Record, call: Record, vehicle: int, moves: Records, length_km: Floats) -> bool:
    """Returns whether the truck has entered any link."""
    has_moved = False
    for index in range(len(moves) if shift.first_move == NONE else shift.first_move, len(moves)):
        if moves[index].vehicle == vehicle and moves[index].link != NO_LINK:
            shift.came_by = moves[index].link
            shift.leg_km += length_km[shift.came_by]
            shift.used_kwh += truck.kwh_per_km * length_km[shift.came_by]
            has_moved = True
    shift.first_move = call.route = NONE
    shift.is_followed = False
    return has_moved


@part
def _blocks_street(day: Record, shift: Record) -> bool:
    """A truck that double-parks takes lanes of the link by which it came."""
    return day.blocked_lanes > 0 and shift.parking == at.STREET and shift.came_by != NONE  # type: ignore[no-any-return]


@part
def _keeps_bay(shift: Record, stops: Records, calls: Records, doors: Records, now_min: float) -> bool:
    """Whether a truck in a bay stays there for its next order: only if it can unload that from there at once."""
    if shift.ahead == shift.end or calls[shift.ahead].order == NONE or doors[calls[shift.ahead].order].off_street:
        return False
    following = stops[shift.ahead]
    return following.place == shift.place and service_start_min(following, now_min) <= now_min


@part
def finish(truck: TruckTerms, shift: Record, stop: Stop, call: Record, now_min: float) -> None:
    """End a call that has begun. It started on time, unless the truck had to wait for a bay."""
    planned = _planned(truck, shift, stop, call.arrive_min)
    start_min = call.began_min if excess(call.began_min, planned.start_min) else planned.start_min
    leave_min = start_min + (now_min - call.began_min)
    call.ended_min = now_min
    shift.rested_min = _rested_min(truck, shift, stop, call.arrive_min, start_min, leave_min)
    shift.leave_min = leave_min
    shift.set_up_at = planned.set_up_at
    shift.used_kwh = planned.used_kwh
    shift.has_stopped = True
    shift.return_min = now_min if stop.kind == END else math.nan


def when_free(
    truck: TruckTerms, shift: Record, stop: Stop, call: Record, soonest_min: float
) -> tuple[float, float, float]:
    """The `leave_min`, `rested_min` and `used_kwh` to expect after an open call.

    One that waits for a bay, a charging point or its goods begins at `soonest_min`.
    """
    began_min = soonest_min if math.isnan(call.began_min) else call.began_min
    start_min = max(service_start_min(stop, call.arrive_min), began_min)
    planned = _planned(truck, shift, stop, call.arrive_min)
    leave_min = (
        start_min + stop.service_min + setup_min(stop, _latest(shift)) + charging_min(truck, stop, shift.used_kwh)
    )
    return leave_min, _rested_min(truck, shift, stop, call.arrive_min, start_min, leave_min), planned.used_kwh


@part
def needs_break_by(truck: TruckTerms, shift: Record, arrive_min: float) -> bool:
    """Whether the driver needs a break before a drive that is expected to end at this time."""
    has_worked = _may_rest(truck, shift) and shift.leave_min > shift.rested_min
    return has_worked and arrive_min - shift.rested_min > truck.break_after_min + GRACE


@part
def _rests_before_stop(truck: TruckTerms, shift: Record, stop: Stop, now_min: float) -> bool:
    """Whether the driver needs a break before the stop just reached. A long wait for it is one."""
    if not _may_rest(truck, shift) or stop.kind in (BREAK, END) or now_min <= shift.rested_min + GRACE:
        return False
    served = _planned(truck, shift, stop, now_min)
    is_too_long = served.leave_min - served.rested_min > truck.break_after_min + GRACE
    return served.rested_min == shift.rested_min and is_too_long


@part
def _may_rest(truck: TruckTerms, shift: Record) -> bool:
    """Whether the driver would take a break sooner than planned, if a delay called for it."""
    return truck.break_after_min < math.inf and shift.has_stopped and not shift.keeps_breaks


@part
def _latest(shift: Record) -> Visit:
    """The state as `visit` reads it. Distance and cost are left to the accounts."""
    at_min = shift.leave_min
    return Visit(
        shift.place,
        at_min,
        at_min,
        at_min,
        at_min,
        shift.rested_min,
        shift.set_up_at,
        0.0,
        0.0,
        0.0,
        0.0,
        shift.used_kwh,
    )


@part
def _planned(truck: TruckTerms, shift: Record, stop: Stop, arrive_min: float) -> Visit:
    return visit(truck, _latest(shift), stop, Leg(arrive_min, 0.0, 0.0))


@part
def _rested_min(
    truck: TruckTerms, shift: Record, stop: Stop, arrive_min: float, start_min: float, leave_min: float
) -> float:
    if truck.break_after_min == math.inf:
        return shift.rested_min  # type: ignore[no-any-return]
    return work_and_rest(truck, _latest(shift), stop, arrive_min, start_min, leave_min)[0]
