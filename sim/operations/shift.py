"""One truck's day as Python reads and changes it: its calls so far, its state, and the stops that are left."""

import math
from collections.abc import Container, Sequence
from functools import cached_property
from itertools import takewhile

import numpy as np

from sim.core.arrays import Ints, Records
from sim.freight.blocked_lanes import takes_a_lane
from sim.freight.forecast import STAY, Itinerary
from sim.freight.path_options import truck_access
from sim.inputs.fleet import Vehicle
from sim.loading import layout
from sim.operations import steps
from sim.operations.fleet import Fleet, Work, record_of
from sim.operations.fleet_layout import BEGINS, LEAVES, LEFT_ROAD, NONE, SHIFT, Record
from sim.operations.trips import class_bit
from sim.paths.turns import END, Heading
from sim.tours.packed import pack_stops_as_they_are
from sim.tours.stops import BREAK, CHARGE, DELIVER, LOAD, Stop, break_stop, start_place
from sim.tours.tour_stops import standby_stop, total
from sim.tours.visit import NOWHERE


class Shift:
    """`vehicle`, `itinerary` and `stop_list` stay as the truck was sent out. `number` is the truck's on the road."""

    def __init__(self, fleet: Fleet, vehicle: Vehicle, itinerary: Itinerary) -> None:
        self.fleet = fleet
        self.vehicle = vehicle
        self.itinerary = itinerary
        self.position = itinerary.vehicle
        self.number = fleet.first_number + self.position
        self.access = truck_access(fleet.scenario, vehicle)
        self.stop_list = itinerary.stop_list(vehicle, fleet.book.orders)
        self.is_as_sent_out = True

    @cached_property
    def state(self) -> Record:
        """Its record of SHIFT."""
        return record_of(self.fleet.state.shifts, self.position)

    @cached_property
    def terms(self) -> Record:
        return record_of(self.fleet.state.terms, self.position)

    @property
    def calls(self) -> Records:
        """At the stops that it has reached."""
        return self.fleet.state.calls[self.state.first : self.state.ahead]

    @property
    def reached(self) -> list[Stop]:
        """The stops of those calls."""
        return self._stops[: len(self.calls)]

    @property
    def stops(self) -> list[Stop]:
        """Those still ahead."""
        return self._stops[len(self.calls) :]

    @property
    def paths(self) -> list[Ints]:
        """One to each stop ahead. That of a leg under way is whole."""
        routes = self.fleet.state.calls["route"][self.state.ahead : self.state.end].tolist()
        return [
            STAY if route == NONE else path for route, path in zip(routes, self._paths[len(self.calls) :], strict=True)
        ]

    @property
    def open_call(self) -> Record | None:
        """The call that the truck is making, if any."""
        calls = self.calls
        return record_of(calls, -1) if len(calls) and math.isnan(calls["ended_min"][-1]) else None

    @property
    def is_driving(self) -> bool:
        return bool(self.state.first_move != NONE)

    @property
    def is_at_rest(self) -> bool:
        """Whether the truck stands at a stop, and nothing more is to come aboard there."""
        is_loaded = bool(self.reached) and (self.open_call is None or self.reached[-1].kind == DELIVER)
        return is_loaded and not self.is_driving

    @property
    def came_by(self) -> Ints:
        """The links that it drove last to a stop."""
        links: Ints = self.fleet.state.behind[self.position]
        return links[np.flatnonzero(links == END).max(initial=-1) + 1 :].copy()

    @property
    def waits_to_load(self) -> bool:
        call = self.open_call
        return call is not None and math.isnan(call.began_min) and self.reached[-1].kind == LOAD

    @property
    def trip_ahead(self) -> list[int]:
        """The orders ahead, up to its next load, whose goods it takes from where it loads."""
        orders, trip = self.fleet.book.orders, takewhile(lambda stop: stop.kind != LOAD, self.stops)
        return [stop.order for stop in trip if stop.order is not None and not orders[stop.order].shipment]

    def when_free(self, now_min: float) -> tuple[float, float, float]:
        """What to expect as it leaves its latest stop: the time, its driver's `rested_min`, and its `used_kwh`."""
        expected = self.state.leave_min, self.state.rested_min, self.state.used_kwh
        if (call := self.open_call) is not None:
            if self.waits_to_load:
                now_min = max(now_min, self.fleet.book.ledger.all_ready_min(self.trip_ahead))
            expected = steps.when_free(self.terms, self.state, self.reached[-1], call, now_min)
        return float(expected[0]), float(expected[1]), float(expected[2])

    def amend_stop(self, stop: Stop) -> None:
        """Replace the stop that it has reached last."""
        row = self.state.ahead - 1
        self._stops[row - self.state.first] = stop
        self.fleet.state.stops[row : row + 1] = pack_stops_as_they_are([stop])
        self.is_as_sent_out = False

    def leave_behind(self, orders: Container[int], now_min: float) -> None:
        """For a truck that waits to load. With nothing left to take aboard, it goes on at once."""
        left = total([self.fleet.book.orders[order].demand for order in self.trip_ahead if order in orders])
        load = self.reached[-1]
        load = load._replace(load_change=total([load.load_change, tuple(-amount for amount in left)]))
        if all(order in orders for order in self.trip_ahead):
            load = Stop(LOAD, load.place, hard_open_min=now_min, laden=load.laden, load_change=load.load_change)
            self.state.phase = BEGINS
            self.fleet.wake(self.position, now_min)
        self.amend_stop(load)

    def go_on_to(self, stops: Sequence[Stop], paths: Sequence[Ints]) -> None:
        """Replace the stops that are ahead."""
        reached = len(self.calls)
        self._stops, self._paths = [*self._stops[:reached], *stops], [*self._paths[:reached], *paths]
        self.is_as_sent_out = False
        orders = [NONE if stop.order is None else stop.order for stop in stops]
        self.fleet.lay_out([Work(self.position, pack_stops_as_they_are(stops), orders, paths)])
        self._mark_legs(self.state.ahead, paths, self.came_by)
        self._mark_shared()

    def call_off(self) -> None:
        """For a truck that has not yet left."""
        self._stops, self._paths, self.state.end = [], [], self.state.first

    def stand_by(self, now_min: float) -> None:
        """Turn the end of its tour into a call at which it waited until now."""
        stop = standby_stop(int(self.state.place), now_min)._replace(laden=self._stops[-1].laden)
        self.amend_stop(stop)
        call = record_of(self.calls, -1)
        call.began_min, call.was_held_up = now_min, False
        steps.finish(self.terms, self.state, stop, call, now_min)

    def bring_break_forward(self) -> None:
        """Put a break first, where the truck stands, in place of the next one that was planned, if any."""
        stops, paths = self.stops, self.paths
        planned = next((k for k, stop in enumerate(stops) if stop.kind == BREAK), None)
        if planned is not None:
            del stops[planned]
            paths[planned : planned + 2] = [np.concatenate(paths[planned : planned + 2])]
        rest = break_stop(self.vehicle, int(self.state.place))._replace(laden=stops[0].laden)
        self.go_on_to([rest, *stops], [STAY, *paths])

    def leave_road(self, now_min: float, came_by: Ints, held_min: float) -> None:
        """End a leg that Python has followed."""
        behind = self.fleet.state.behind[self.position]
        behind[:] = END
        behind[len(behind) - len(came_by) :] = came_by
        self._mark_legs(self.state.ahead + 1, self.paths[1:], came_by)
        self.state.phase, self.state.held_min = LEFT_ROAD, held_min
        self.fleet.wake(self.position, now_min)

    @cached_property
    def _stops(self) -> list[Stop]:
        return self.stop_list.numbered(self.itinerary.orders)

    @cached_property
    def _paths(self) -> list[Ints]:
        return list(self.itinerary.paths)

    def _mark_shared(self) -> None:
        """Say at which of the stops ahead it charges, feeds a hub or loads at one."""
        feeds, hub = self.fleet.book.feeds, self.vehicle.hub
        if feeds or hub or self.vehicle.charge_at:
            self.fleet.state.calls["is_shared"][self.state.ahead : self.state.end] = [
                stop.kind == CHARGE or stop.order in feeds or (stop.kind == LOAD and hub is not None)
                for stop in self.stops
            ]

    def _mark_legs(self, row: int, paths: Sequence[Ints], came_by: Ints) -> None:
        """Say which of the legs from this row on Python must follow."""
        graph, caps, calls = self.access.graph, self.access.speed_caps, self.fleet.state.calls[row : row + len(paths)]
        if not paths or not (graph.banned or caps.slows):
            return
        links = np.concatenate(paths)
        calls["needs_following"] = bool(graph.banned and graph.banned_turn(links, Heading(came_by)))
        if caps.slows_on(links):
            is_capped = np.array([caps.slows_on(path) for path in paths])
            calls["needs_following"] |= is_capped
            calls["most_min"][is_capped] = math.inf


def send_out(shifts: Sequence[Shift], now_min: float) -> None:
    """Have trucks of one fleet, none of which has yet left, begin these shifts at their times of departure."""
    if not shifts:
        return
    fleet, positions = shifts[0].fleet, [shift.position for shift in shifts]
    fleet.state.shifts[positions] = np.array([_first_state(shift) for shift in shifts], SHIFT)
    terms = b"".join([shift.stop_list.terms()[:1].tobytes() for shift in shifts])
    fleet.state.terms[positions] = np.frombuffer(terms, fleet.state.terms.dtype)
    fleet.lay_out([_first_work(shift) for shift in shifts])
    for shift, row in zip(shifts, fleet.state.shifts["first"][positions].tolist(), strict=True):
        shift._mark_legs(row, shift.itinerary.paths, STAY)
        shift._mark_shared()
        fleet.wake(shift.position, max(shift.itinerary.depart_min, now_min))


def _first_state(shift: Shift) -> tuple[float, ...]:
    vehicle, depart_min = shift.vehicle, shift.itinerary.depart_min
    flags = layout.TRACED | layout.AWAITED | class_bit(shift.fleet.scenario, shift.access)
    given = vehicle.pcu, flags, takes_a_lane(vehicle), shift.itinerary.keeps_breaks
    at_start = start_place(vehicle), depart_min, depart_min - vehicle.worked_min, vehicle.used_kwh, NOWHERE
    return 0, 0, 0, *given, *at_start, LEAVES, False, False, NONE, NONE, NONE, NONE, NONE, 0.0, 0.0, 0.0, math.nan


def _first_work(shift: Shift) -> Work:
    stop_list, itinerary = shift.stop_list, shift.itinerary
    orders = [NONE if stop.order is None else itinerary.orders[stop.order] for stop in stop_list.stops]
    return Work(shift.position, stop_list.packed, orders, itinerary.paths)
