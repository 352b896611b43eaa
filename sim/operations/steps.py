"""The steps of a truck's day: when it starts a stop, when its driver rests, when it is free, whether it keeps its bay.

Like `visit`, on which they build, they run as plain Python and can be compiled. They read and write only numbers, so
compiled code may pass records with the same fields in place of a `TruckState`, a `Call` and a `Stop`.
"""

import math
from dataclasses import dataclass

from sim.core.compiled import part
from sim.tours.pricing import GRACE, Parked
from sim.tours.stops import BREAK, COLLECT, DELIVER, END, HERE, Stop, TruckTerms
from sim.tours.visit import NOWHERE, Leg, Visit, excess, service_start_min, setup_min, visit, work_and_rest

NO_LINK = -1


@dataclass(slots=True)
class TruckState:
    """A truck as it left its latest stop, or as it sets out."""

    place: int  # Where it stands, or last stood.
    leave_min: float
    rested_min: float  # When the driver's present stretch of work began.
    keeps_breaks: bool = False  # The driver takes the planned breaks and no others.
    set_up_at: int = NOWHERE
    has_stopped: bool = False
    came_by: int = NO_LINK  # The last link that it has driven to a stop.
    overrun_min: float = 0.0  # Service beyond what was planned, since its planner last looked.
    return_min: float = math.nan  # Known once the tour is over.


@dataclass(slots=True)
class Call:
    """A stop that the truck has reached: the stop as it was planned, and the times as they turned out."""

    stop: Stop
    arrive_min: float
    distance_km: float = 0.0  # Of the leg to it.
    held_min: float = 0.0  # The part of that leg spent off the road, before a ban.
    began_min: float = math.nan
    ended_min: float = math.nan
    parked: Parked | None = None  # For the accounts alone.


@part
def arrive(state: TruckState, stop: Stop) -> None:
    """The truck is at this stop's place."""
    if stop.place != HERE:
        state.place = stop.place


@part
def opens_min(call: Call) -> float:
    """When the truck may start: once the customer or the site is open, and the goods are released."""
    return service_start_min(call.stop, call.arrive_min)


@part
def fixed_min(state: TruckState, stop: Stop) -> float:
    """The part of a stop that no truck's hook decides: setting up for an order, or the whole of any other stop."""
    return setup_min(stop, _latest(state)) if stop.kind in (DELIVER, COLLECT) else stop.service_min


@part
def finish(truck: TruckTerms, state: TruckState, call: Call, now_min: float) -> None:
    """End a call that has begun. It started on time, unless the truck had to wait for a bay."""
    planned = _planned(truck, state, call.stop, call.arrive_min)
    start_min = call.began_min if excess(call.began_min, planned.start_min) else planned.start_min
    leave_min = start_min + (now_min - call.began_min)
    call.ended_min = now_min
    state.rested_min = _rested_min(truck, state, call, start_min, leave_min)
    state.leave_min = leave_min
    state.set_up_at = planned.set_up_at
    state.has_stopped = True
    state.return_min = now_min if call.stop.kind == END else math.nan


@part
def when_free(truck: TruckTerms, state: TruckState, call: Call, now_min: float) -> tuple[float, float]:
    """The `leave_min` and `rested_min` to expect after the latest call. A bay that it waits for may come at once."""
    if not math.isnan(call.ended_min):
        return state.leave_min, state.rested_min
    start_min = max(opens_min(call), now_min if math.isnan(call.began_min) else call.began_min)
    leave_min = start_min + call.stop.service_min + setup_min(call.stop, _latest(state))
    return leave_min, _rested_min(truck, state, call, start_min, leave_min)


@part
def may_rest(truck: TruckTerms, state: TruckState) -> bool:
    """Whether the driver would take a break sooner than planned, if a delay called for it."""
    return truck.break_after_min < math.inf and state.has_stopped and not state.keeps_breaks


@part
def rests_before_leg(truck: TruckTerms, state: TruckState, arrive_min: float) -> bool:
    """Whether a driver who `may_rest` needs a break before a drive that is expected to end at this time."""
    return state.leave_min > state.rested_min and _is_too_long(truck, arrive_min - state.rested_min)


@part
def rests_before_stop(truck: TruckTerms, state: TruckState, stop: Stop, now_min: float) -> bool:
    """Whether a driver who `may_rest` needs a break before the stop just reached. A long wait for it is one."""
    if stop.kind in (BREAK, END) or now_min <= state.rested_min + GRACE:
        return False
    served = _planned(truck, state, stop, now_min)
    return served.rested_min == state.rested_min and _is_too_long(truck, served.leave_min - served.rested_min)


@part
def keeps_bay(state: TruckState, following: Stop, now_min: float) -> bool:
    """Whether a truck in a bay stays there for its next order: only if it can unload that from there at once."""
    return following.place == state.place and service_start_min(following, now_min) <= now_min


@part
def _latest(state: TruckState) -> Visit:
    """The state as `visit` reads it. Distance and cost are left to the accounts."""
    at_min = state.leave_min
    return Visit(state.place, at_min, at_min, at_min, at_min, state.rested_min, state.set_up_at, 0.0, 0.0, 0.0, 0.0)


@part
def _planned(truck: TruckTerms, state: TruckState, stop: Stop, arrive_min: float) -> Visit:
    return visit(truck, _latest(state), stop, Leg(arrive_min, 0.0, 0.0), None)


@part
def _rested_min(truck: TruckTerms, state: TruckState, call: Call, start_min: float, leave_min: float) -> float:
    if truck.break_after_min == math.inf:
        return state.rested_min
    return work_and_rest(truck, _latest(state), call.stop, call.arrive_min, start_min, leave_min)[0]


@part
def _is_too_long(truck: TruckTerms, stretch_min: float) -> bool:
    return stretch_min > truck.break_after_min + GRACE
