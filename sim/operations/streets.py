"""One day's streets as agents use them. SimPy owns the clock, and compiled cars and trucks run between its events."""

import math
from collections.abc import Callable, Generator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import simpy

from sim.core.arrays import Floats, Ints
from sim.inputs.scenario import Incident, Scenario, with_charges
from sim.inputs.schemes import network_at, refit_times_min
from sim.inputs.vehicle_classes import vehicle_classes
from sim.loading import layout
from sim.loading.link_models import EventLoop, road_events
from sim.loading.road import Road
from sim.operations.capacities import Capacity, capacity_factor, whole_capacities
from sim.operations.charge_log import ChargeLog
from sim.operations.fleet import Fleet
from sim.operations.fleet_layout import NOTHING
from sim.operations.moments import delay_until, move_clock
from sim.operations.shift import Shift
from sim.operations.speed_cap import SpeedCap
from sim.operations.trips import Hold, TracedTrip, class_bit
from sim.operations.truck_events import TruckEvents
from sim.paths.navigator import Navigator
from sim.paths.rules import access_of
from sim.paths.turns import END, NO_DELAY, Heading, delay_level, links_remembered, turn_delays

Process = Generator[simpy.Event, Any, None]

_LEAST_GREEN_SHARE = 1e-6


class Streets:
    """`car_trip` describes a driver's trip, for the rare one whom the kernel stops before a closed link."""

    def __init__(
        self, scenario: Scenario, road: Road, incidents: Sequence[Incident], car_trip: Callable[[int], TracedTrip]
    ) -> None:
        self.scenario, self.road, self.incidents = scenario, road, incidents
        self.env = simpy.Environment(min(road.start_min, 0.0))
        self.traced_trips: dict[int, TracedTrip] = {}
        self.shifts: dict[str, Shift] = {}  # By truck's id: the latest on which it was sent out.
        self.charge_log = ChargeLog(scenario.network.link_count, road.start_min)
        self.reached_min = -math.inf  # How far the kernel has run.
        self._fleet: Fleet | None = None
        self._events: EventLoop = road_events
        self._after_trucks: simpy.Event | None = None
        self._car_trip = car_trip
        self._links_remembered = links_remembered(scenario.network)
        self._probed: tuple[float, Floats] = (math.nan, np.empty(0))
        self._capacities = whole_capacities(scenario.network)
        self._green_share = scenario.network.green_share  # As controllers have set it.
        self._has_new_greens = False
        self._as_charged: Scenario | None = scenario
        accesses = [access_of(scenario, each) for each in vehicle_classes(scenario)]
        self._class_bits = {access.vehicle_class: class_bit(scenario, access) for access in accesses if access.has_bans}
        for at_min in {max(time, self.now_min) for access in accesses for time in access.changes_min}:
            self.call_at(at_min, self._close_links)
        for incident in incidents:
            for at_min in (incident.start_min, incident.end_min):
                self.call_at(at_min, partial(self._apply_incidents, incident.link))

    @property
    def now_min(self) -> float:
        return float(self.env.now)

    @property
    def present_min(self) -> float:
        """As `now_min`, and also between slices, when SimPy's last event may lie before the border."""
        return max(self.now_min, self.reached_min)

    def link_times_min(self) -> Floats:
        """What a vehicle that entered each link at present would take."""
        if self._probed[0] != self.present_min:
            self._probed = (self.present_min, self.road.link_times_now_min(self.present_min))
        return self._probed[1]

    def driving_min(self, first_vehicle: int) -> float:
        """The minutes on the road so far of the vehicles from this number on. A move lasts until the next."""
        moves = self.road.moves
        moves = moves.compress(moves["vehicle"] >= first_vehicle)
        moves = moves[np.argsort(moves["vehicle"], kind="stable")]
        leave_min = np.full(len(moves), self.present_min)
        has_next = moves["vehicle"][1:] == moves["vehicle"][:-1]
        leave_min[:-1][has_next] = np.minimum(moves["enter_min"][1:][has_next], self.present_min)
        return float((leave_min - moves["enter_min"])[moves["link"] != END].sum())

    def until(self, at_min: float) -> simpy.Event:
        """An event at that time and never a rounding error before it."""
        return self.env.timeout(delay_until(self.env, at_min))

    def after_trucks(self) -> simpy.Event:
        """An event at this instant, but after the steps of the trucks that are due now. Others come before those."""
        assert self._fleet is not None
        self._fleet.day.through_min = self.now_min
        self._after_trucks = self._after_trucks or self.env.event()
        return self._after_trucks

    def admit(self, fleet: Fleet, attend: Callable[[int, int], None]) -> None:
        """Put a fleet on the road. `attend` gets the position of a truck whose steps have a need, and that need."""
        self._fleet, self._attend = fleet, attend
        self._events = TruckEvents(lambda: fleet.state, self._capacities, self.road.capacity_factors)

    def run(self, until_min: float = math.inf) -> None:
        """Live the day up to a time, or to its end. A later call goes on from there."""
        env, road = self.env, self.road
        while self.reached_min < min(until_min, road.end_min):
            if env.peek() <= self.reached_min:
                env.step()
                continue
            pause_min = min(env.peek(), until_min) if self._after_trucks is None else self.reached_min
            reason, slot, at_min = road.advance(pause_min, self._events)
            if reason == layout.TIME_UP:
                self.reached_min = at_min
                if self._after_trucks is not None:
                    self._after_trucks.succeed()
                    self._after_trucks = None
                continue
            move_clock(env, at_min)  # Another event of this instant could start a trip in the slot that has come free.
            if reason > NOTHING:
                self.reached_min = at_min
                self._attend(slot, reason)
                continue
            vehicle = road.vehicle_in(slot)
            trip = self._trip_numbered(vehicle)
            is_early = trip.cap is not None and trip.cap.pulls_over(slot, at_min)
            if reason == layout.ARRIVED:
                trip.came_by = road.links_behind(slot)
                self._leave_road(trip, vehicle)
            elif is_early:
                road.redirect(slot, ())
            elif self._keeps_route(vehicle, trip) and trip.is_clear_of_bans(road.links_ahead(slot)):
                road.stop_asking(slot)
            else:
                self._decide(trip, slot, at_min)

    def release(self) -> None:
        """Let go of the day's arrays. Processes refer to them in cycles, so they would wait for the collector."""
        self._events = road_events
        self.road.release()

    def trip_of(self, shift: Shift) -> TracedTrip:
        """The leg that a truck is driving. From now on Python follows it."""
        if not shift.state.is_followed:
            shift.state.is_followed = True
            access, known = shift.access, shift.fleet.known
            self.traced_trips[shift.number] = TracedTrip(
                origin=int(shift.state.place),
                destination=shift.stops[0].place,
                pcu=shift.vehicle.pcu,
                access=access,
                navigator=lambda: Navigator(access.network, known.link_times, access.rules),
                came_by=shift.came_by,
                slot=int(shift.state.slot),
                cap=SpeedCap(self.road, shift.number, access.speed_caps) if access.speed_caps.slows else None,
            )
        return self.traced_trips[shift.number]

    def drive(self, shift: Shift) -> None:
        """Send a truck along the path to its next stop, on which it may meet a banned turn or its top speed."""
        trip, path = self.trip_of(shift), shift.paths[0]
        trip.slot, heading = None, Heading(trip.came_by)
        if trip.access.graph.banned_turn(path, heading):  # It came by another way than was planned.
            lawful = trip.navigator().path(trip.origin, trip.destination, self.now_min, heading=heading)
            if lawful is None:
                return  # It is stuck there, and counts as still out when the day ends.
            path = lawful
        if not len(path):
            self._arrive(trip, shift.number)
            return
        if trip.access.speed_caps.passes_queues:
            self._ride(trip, shift.number, path)
            return
        flags = shift.state.trip_flags | layout.ASKS_AT_NODES * trip.access.speed_caps.slows_on(path)
        trip.slot = self.road.start_trip(shift.number, path, trip.pcu, flags, self.now_min, trip.came_by)

    def links_ahead(self, shift: Shift) -> Ints:
        """Those of its leg that a truck has not yet entered."""
        trip = self.trip_of(shift)
        if trip.held is not None:
            return trip.held.path
        if trip.ride is not None:
            return trip.ride
        if trip.cap is not None and trip.cap.route_ahead is not None:
            return self.road.route_from(trip.cap.route_ahead)
        assert trip.slot is not None
        return self.road.links_ahead(trip.slot)

    def redirect(self, shift: Shift, destination: int, path: Ints) -> None:
        """Replace those links."""
        trip = self.trip_of(shift)
        trip.destination = destination
        if trip.ride is not None:
            trip.ride = path
            self.road.add_route(path)  # It makes room for the moves.
        elif trip.cap is not None and trip.has_pulled_over:
            trip.cap.redirect(path, trip.came_by)
        elif trip.slot is not None:
            trip.held = None
            self._redirect(trip, trip.slot, path)
        elif trip.held is not None:
            self._release(trip, shift.number, path)

    def _redirect(self, trip: TracedTrip, slot: int, path: Ints) -> None:
        self.road.redirect(slot, path)
        if trip.cap is not None:
            self.road.flag(slot, layout.ASKS_AT_NODES)

    def heading_of(self, shift: Shift) -> Heading:
        """Which way a truck faces: at the end of its link, or at its stop."""
        if not shift.is_driving:
            return Heading(shift.came_by)
        trip = self.trip_of(shift)
        if trip.slot is not None:
            return Heading(self.road.links_behind(trip.slot), moving=True)
        return Heading(trip.came_by, moving=trip.is_beside_traffic)

    def held_min(self, drivers: int) -> Floats:
        """By driver: the wait off the road for a ban to end. Infinite if it never will."""
        held_min = np.zeros(drivers)
        for vehicle, trip in self.traced_trips.items():
            if vehicle < drivers:
                is_for_ever = trip.held is not None and trip.held.until_min == math.inf
                held_min[vehicle] = math.inf if is_for_ever else trip.held_by_min(self.road.end_min)
        return held_min

    def carry_out_changes(self) -> None:
        """Have the scenario's planned changes begin and end in their hours."""
        if self.scenario.changes:
            for at_min in (self.now_min, *refit_times_min(self.scenario.changes)):
                self.call_at(at_min, self._refit)

    def scale_capacity(self, links: Ints, factor: float) -> None:
        """On top of changes, incidents and blocked lanes."""
        for link in links[self._capacities["set_factor"][links] != factor].tolist():
            self._capacities["set_factor"][link] = factor
            self._set_capacity(link)

    def set_green(self, links: Ints, shares: Floats) -> None:
        """It holds from the next `take_up_settings`, since a refit takes in the whole network."""
        shares = np.maximum(shares, _LEAST_GREEN_SHARE)
        if (self._green_share[links] != shares).any():
            if not self._has_new_greens:
                self._green_share, self._has_new_greens = self._green_share.copy(), True
            self._green_share[links] = shares

    def set_charge(self, links: Ints, amount: float) -> None:
        if self.charge_log.set(links, amount, self.now_min):
            self.road.set_charges(self.charge_log.amounts)
            self._as_charged = None

    def take_up_settings(self) -> None:
        """After a controller's step."""
        if self._has_new_greens:
            self._has_new_greens = False
            self._refit()
        self._probed = (math.nan, self._probed[1])

    @property
    def as_charged(self) -> Scenario:
        """The scenario, with what controllers have charged so far today."""
        if self._as_charged is None:
            self._as_charged = with_charges(self.scenario, self.charge_log.charges())
        return self._as_charged

    def call_at(self, at_min: float, action: Callable[[], None]) -> None:
        if at_min < math.inf:
            self.until(at_min).callbacks.append(lambda _: action())

    def _decide(self, trip: TracedTrip, slot: int, at_min: float) -> None:
        """Let a vehicle at a node go on, send it round a ban, or have it wait off the road."""
        road = self.road
        if trip.at_node is not None:
            trip.at_node(slot)
        if trip.access.has_bans and (way := trip.way_round(road.links_ahead(slot), road.links_behind(slot), at_min)):
            ahead, opens_min = way
            self._redirect(trip, slot, ahead)
            if opens_min > at_min:
                trip.held = Hold(ahead, at_min, opens_min, road.flags_of(slot) & ~layout.CLEARED)
                road.flag(slot, layout.AWAITED)
                road.redirect(slot, ())
        road.flag(slot, layout.CLEARED)

    def _ride(self, trip: TracedTrip, vehicle: int, path: Ints, *, has_turned: bool = False) -> None:
        """Send a bike along a path. It takes no place in the kernel's lines, and so passes their queues."""
        trip.ride = path
        self.road.add_route(path)  # It makes room for the moves.
        self._ride_on(trip, vehicle, has_turned=has_turned)

    def _ride_on(self, trip: TracedTrip, vehicle: int, *, has_turned: bool = False) -> None:
        """From a node to the next."""
        assert trip.ride is not None
        delays, now_min, ahead, opens_min = turn_delays(self.scenario.network), self.now_min, trip.ride, -math.inf
        is_turning = not has_turned and len(trip.came_by) and len(ahead)
        if is_turning and (level := delay_level(delays, trip.came_by[-1], ahead[0])) != NO_DELAY:
            self.call_at(now_min + delays.levels_min[level], partial(self._ride_on, trip, vehicle, has_turned=True))
            return
        if trip.access.has_bans and (way := trip.way_round(ahead, trip.came_by, now_min)):
            ahead, opens_min = way
            self.road.add_route(ahead)
        if len(ahead) and opens_min <= now_min:
            trip.ride, trip.came_by = ahead[1:], np.append(trip.came_by, ahead[:1])[-self._links_remembered :]
            self.road.ride_along(vehicle, ahead[0], trip.pcu, now_min)
            time_min = trip.access.speed_caps.least_min_at(now_min)[ahead[0]]
            self.call_at(now_min + time_min, partial(self._ride_on, trip, vehicle))
            return
        trip.ride, trip.held = None, Hold(ahead, now_min, opens_min, 0) if len(ahead) else None
        self.road.ride_along(vehicle, END, trip.pcu, now_min)
        self._leave_road(trip, vehicle)

    def _leave_road(self, trip: TracedTrip, vehicle: int) -> None:
        trip.slot = None
        if trip.held is not None:
            self.road.arrive_min[vehicle] = np.nan
            self.env.process(self._wait_for_opening(trip, vehicle, trip.held.until_min))
        elif trip.cap is not None and trip.has_pulled_over:
            due_min = min(trip.cap.due_min, self.road.end_min)
            self.road.moves["enter_min"][-1] = due_min  # The mark of its leaving the link, which was just made.
            self.call_at(due_min, partial(self._rejoin, trip, vehicle, trip.cap))
        else:
            self._arrive(trip, vehicle)

    def _arrive(self, trip: TracedTrip, vehicle: int) -> None:
        if (shift := self._shift_numbered(vehicle)) is not None:
            shift.leave_road(self.now_min, trip.came_by, trip.held_min)

    def _shift_numbered(self, vehicle: int) -> Shift | None:
        if self._fleet is None or vehicle < self._fleet.first_number:
            return None
        assert self.scenario.freight is not None
        return self.shifts[self.scenario.freight.vehicles[vehicle - self._fleet.first_number].id]

    def _keeps_route(self, vehicle: int, trip: TracedTrip) -> bool:
        """Whether nothing but a ban could send it another way."""
        is_car = self._shift_numbered(vehicle) is None
        return is_car and trip.at_node is None and not self.scenario.traffic.informed_share

    def _trip_numbered(self, vehicle: int) -> TracedTrip:
        if (shift := self._shift_numbered(vehicle)) is not None:
            return self.trip_of(shift)
        if vehicle not in self.traced_trips:
            self.traced_trips[vehicle] = self._car_trip(vehicle)
        return self.traced_trips[vehicle]

    def _rejoin(self, trip: TracedTrip, vehicle: int, cap: SpeedCap) -> None:
        trip.slot = cap.rejoin(trip.pcu, self.now_min)
        if trip.slot is None:
            self._arrive(trip, vehicle)

    def _wait_for_opening(self, trip: TracedTrip, vehicle: int, until_min: float) -> Process:
        yield self.until(min(until_min, self.road.end_min))
        if trip.held is not None and trip.held.until_min == until_min:  # Or its planner has sent it elsewhere.
            self._release(trip, vehicle, trip.held.path)

    def _release(self, trip: TracedTrip, vehicle: int, path: Ints) -> None:
        """End a wait off the road. With no path, the trip ends there."""
        assert trip.held is not None
        flags = trip.held.flags
        trip.held_min = trip.held_by_min(self.now_min)
        trip.held = None
        if len(path) and trip.access.speed_caps.passes_queues:
            self._ride(trip, vehicle, path, has_turned=True)
        elif len(path):
            trip.slot = self.road.start_trip(vehicle, path, trip.pcu, flags, self.now_min, trip.came_by)
        else:
            self._arrive(trip, vehicle)

    def _close_links(self) -> None:
        closed_to = np.zeros(self.scenario.network.link_count, np.int32)
        barred_from = np.full(len(closed_to), END, np.int32)
        for vehicle_class, bit in self._class_bits.items():
            access = access_of(self.scenario, vehicle_class)
            for turn_ban in access.turn_bans_at(self.now_min):
                from_link, link = turn_ban.walk[-2:]
                barred_from[link] = from_link if not closed_to[link] or barred_from[link] == from_link else END
                closed_to[link] |= bit
            for ban in access.bans_at(self.now_min):
                closed_to[ban.links] |= bit
                barred_from[ban.links] = END
        self.road.set_closures(closed_to, barred_from)

    def _refit(self) -> None:
        network = network_at(self.scenario.network, self.scenario.changes, self.now_min)
        if (self._green_share != network.green_share).any():
            capacity_pcu_h = network.capacity_pcu_h * (self._green_share / network.green_share)
            network = replace(network, green_share=self._green_share, capacity_pcu_h=capacity_pcu_h)
        self.road.refit(network, self.now_min)

    def _apply_incidents(self, link: int) -> None:
        now = [each for each in self.incidents if each.link == link and each.start_min <= self.now_min < each.end_min]
        capacity = self._capacities[link]
        capacity.incident_factor = math.prod(each.capacity_factor for each in now)
        capacity.until_min = max((each.end_min for each in now if each.capacity_factor != 1), default=math.inf)
        self._set_capacity(link)
        self.road.set_time_factor(link, math.prod(each.time_factor for each in now))

    def _set_capacity(self, link: int) -> None:
        # Hand optimisation: a record's fields are slow to read from Python, and a controller may come every minute.
        capacity = Capacity(*self._capacities[link].item())
        self.road.set_capacity(link, capacity_factor(capacity), at_min=self.now_min, until_min=capacity.until_min)
