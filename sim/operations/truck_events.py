"""The event loop of a road with trucks on it. The kernel runs up to the next truck's step, and no Python runs."""

from collections.abc import Callable, Hashable
from types import ModuleType
from typing import Any

import numba

from sim.core.addresses import address_of, call_at, form_of
from sim.core.arrays import Floats, Records
from sim.core.compiled import hot, wide
from sim.loading.layout import ARRIVED, TIME_UP, Departures, State
from sim.operations import fleet_layout as at
from sim.operations.capacities import capacity_factor
from sim.operations.fleet_layout import FleetState
from sim.operations.steps import next_turn, take_steps

_addresses_by_form: dict[Hashable, tuple[int, int, int]] = {}


class TruckEvents:
    """An `EventLoop`. It also hands back for a truck's need, with the truck's position in place of a slot."""

    def __init__(self, fleet: Callable[[], FleetState], capacities: Records, factors: Floats) -> None:
        self._fleet = fleet
        self._links = capacities, factors
        self._asked_for: tuple[object, ...] = (None, None, None)
        self._kernel = (0, 0, 0)

    def __call__(self, kernel: ModuleType, state: State, model: Any, departures: Departures, until_min: float) -> int:
        arguments = state, model, departures
        if any(new is not old for new, old in zip(arguments, self._asked_for, strict=True)):
            if (form := (kernel, form_of(arguments))) not in _addresses_by_form:
                _addresses_by_form[form] = _addresses(kernel, *map(numba.typeof, arguments))
            self._asked_for, self._kernel = arguments, _addresses_by_form[form]
        return _advance(self._kernel, *arguments, self._fleet(), *self._links, until_min)


def _addresses(kernel: ModuleType, state: Any, model: Any, departures: Any) -> tuple[int, int, int]:
    """For the types of the arguments that `_advance` passes."""
    whole, real = numba.int64, numba.float64
    return (
        address_of(kernel.advance, (state, model, departures, real)),
        address_of(kernel.start_trip, (state, model, whole, whole, real, whole, real)),
        address_of(kernel.set_capacity, (state, model, whole, real, real, real)),
    )


@hot
def _advance(
    kernel: tuple[int, int, int],
    state: State,
    model: Any,
    departures: Departures,
    fleet: FleetState,
    capacities: Records,
    factors: Floats,
    until_min: float,
) -> int:
    """Run the events before `until_min`, up to the first that Python must see. At one instant, trucks come first."""
    advance, start_trip, set_capacity = kernel
    day, clock, routes, due_min, behind = fleet.day[0], state.clock[0], state.routes, fleet.due_min, fleet.behind
    remembered = behind.shape[1]
    while True:
        truck, now_min = wide(0), due_min[0]
        for other in range(1, len(due_min)):
            if due_min[other] <= now_min and (due_min[other] < now_min or fleet.turn[other] < fleet.turn[truck]):
                truck, now_min = other, due_min[other]
        reason = call_at(advance, (state, model, departures, min(now_min, until_min)))
        if reason == ARRIVED:
            record = state.slots[clock.slot]
            truck = record.vehicle - day.first_number
            if truck < 0 or fleet.shifts[truck].is_followed:
                return reason
            for back in range(remembered):
                behind[truck, back] = routes[record.cursor - remembered + back]
            fleet.shifts[truck].phase = at.LEFT_ROAD
            due_min[truck], fleet.turn[truck] = clock.now_min, next_turn(day)
            continue
        if reason != TIME_UP or (now_min >= until_min and now_min > day.through_min):
            return reason

        shift = fleet.shifts[truck]
        need = take_steps(fleet, truck, now_min, state.moves[: clock.moves])
        if need == at.TRIP and not fleet.calls[shift.ahead].needs_following:
            route = fleet.calls[shift.ahead].route
            for back in range(remembered):
                routes[route - remembered + back] = behind[truck, back]
            vehicle = day.first_number + truck
            shift.slot = call_at(start_trip, (state, model, vehicle, route, shift.pcu, shift.trip_flags, now_min))
        elif need in (at.LANES_TAKEN, at.LANES_BACK):
            link = capacities[shift.came_by]
            link.blocked_lanes += day.blocked_lanes if need == at.LANES_TAKEN else -day.blocked_lanes
            factor = capacity_factor(link)
            factors[shift.came_by, 0], factors[shift.came_by, 1] = factor, link.until_min
            call_at(set_capacity, (state, model, shift.came_by, factor, link.until_min, now_min))
        elif need != at.NOTHING:
            clock.slot, clock.now_min = truck, now_min
            return need
