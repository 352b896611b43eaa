"""Python's part in a truck's day: a user's hooks as SimPy processes, unplanned breaks, and legs that it must follow."""

import numpy as np

from sim.operations import steps
from sim.operations.behaviour import Behaviour
from sim.operations.fleet_layout import A_BREAK, LOADING, MAYBE_A_BREAK, SERVING
from sim.operations.shift import Shift
from sim.operations.streets import Process, Streets


def attend(shift: Shift, need: int, streets: Streets, behaviour: Behaviour) -> None:
    """Meet a need that the truck's steps have named."""
    if need == SERVING:
        book, position = shift.fleet.book, int(shift.calls["order"][-1])
        order = book.as_it_turns_out(position)
        if position in book.feeds:  # A hub is no customer.
            shift.fleet.state.due_min[shift.position] = streets.now_min + order.service_min
        else:
            streets.env.process(_at_stop(shift, streets, behaviour.serve(shift.position, order)))
    elif need == LOADING:
        streets.env.process(_at_stop(shift, streets, behaviour.load(shift.position)))
    elif need not in (MAYBE_A_BREAK, A_BREAK):
        streets.drive(shift)
    elif need == A_BREAK or steps.needs_break_by(shift.terms, shift.state, _expected_min(shift, streets.now_min)):
        shift.bring_break_forward()


def _at_stop(shift: Shift, streets: Streets, hook: Process) -> Process:
    """The truck keeps the turn that it took as the hook began, as a built-in one does."""
    yield from hook
    shift.fleet.state.due_min[shift.position] = streets.now_min


def _expected_min(shift: Shift, now_min: float) -> float:
    """When the driver expects to reach the next stop."""
    known = shift.fleet.known
    traffic_min = known.time_min[known.slice_at(np.float64(now_min))]
    return float(now_min + shift.access.times_min(shift.paths[0], traffic_min, now_min).sum())
