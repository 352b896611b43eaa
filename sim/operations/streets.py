"""One day's streets as agents use them. SimPy owns the clock, and the kernel runs between its events."""

import math
from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import simpy

from sim.core.arrays import Floats, Ints
from sim.inputs.scenario import Incident, Scenario, with_charges
from sim.inputs.schemes import network_at, refit_times_min
from sim.inputs.vehicle_classes import vehicle_classes
from sim.loading import layout
from sim.loading.road import Road
from sim.network.network import open_share
from sim.operations.charge_log import ChargeLog
from sim.operations.kerb import Kerb
from sim.operations.moments import delay_until, move_clock
from sim.operations.shift import Shift
from sim.operations.speed_cap import SpeedCap
from sim.paths.navigator import Navigator
from sim.paths.rules import Access, access_of
from sim.paths.turns import ANY_HEADING, END, Heading

Process = Generator[simpy.Event, Any, None]

_LEAST_CAPACITY_FACTOR = 1e-6
_LEAST_GREEN_SHARE = 1e-6


class Hold(NamedTuple):
    """A wait off the road for a ban to end."""

    path: Ints  # The rest of it.
    since_min: float
    until_min: float
    flags: int  # The kernel's, with which the trip goes on.


@dataclass(eq=False, kw_only=True)
class TracedTrip:
    """A trip that Python follows: a truck's leg, or the journey of a user's driver or of one who meets a ban."""

    origin: int
    destination: int
    pcu: float
    access: Access
    navigator: Callable[[], Navigator]  # For a detour round a ban.
    arrival: simpy.Event | None = None
    at_node: Callable[[int], None] | None = None  # Called with the slot.
    on_detour: Callable[[Ints, Ints], None] | None = None  # Called with the links given up, and those now ahead.
    slot: int | None = None  # Known for trips that Python starts, while they are on the road.
    held: Hold | None = None
    held_min: float = 0.0  # Of the waits that are over.
    cap: SpeedCap | None = None  # If it has a top speed.

    @property
    def has_pulled_over(self) -> bool:
        return self.cap is not None and self.cap.route_ahead is not None

    @property
    def is_stuck(self) -> bool:
        """Whether it never set off, since it faced a banned turn with no way round."""
        return self.held is None and self.slot is None and not self.has_pulled_over

    def held_by_min(self, now_min: float) -> float:
        """All its waits off the road so far."""
        return self.held_min + (0.0 if self.held is None else now_min - self.held.since_min)


def class_bit(scenario: Scenario, access: Access) -> int:
    """The flag by which the kernel stops this class before a link that a ban closes to it; 0 if it has no bans."""
    if not access.has_bans:
        return 0
    return 1 << layout.FIRST_CLASS_BIT + vehicle_classes(scenario).index(access.vehicle_class) % layout.CLASS_BITS


class Streets:
    """`car_trip` describes a driver's trip, for the rare one whom the kernel stops before a closed link."""

    def __init__(
        self, scenario: Scenario, road: Road, incidents: Sequence[Incident], car_trip: Callable[[int], TracedTrip]
    ) -> None:
        self.scenario, self.road, self.incidents = scenario, road, incidents
        self.env = simpy.Environment(min(road.start_min, 0.0))
        self.kerb = Kerb(self.env, scenario)
        self.traced_trips: dict[int, TracedTrip] = {}
        self.shifts: dict[str, Shift] = {}  # By truck's id: the latest on which it was sent out.
        self.charge_log = ChargeLog(scenario.network.link_count, road.start_min)
        self.reached_min = -math.inf  # How far the kernel has run.
        self._came_by: dict[int, Ints] = {}  # By vehicle, for those that have left the road.
        self._car_trip = car_trip
        self._probed: tuple[float, Floats] = (math.nan, np.empty(0))
        self._blocked_lanes = np.zeros(scenario.network.link_count)
        self._set_factors = np.ones(scenario.network.link_count)  # On capacities, by controllers, as is the next.
        self._green_share = scenario.network.green_share
        self._has_new_greens = False
        self._as_charged: Scenario | None = scenario
        accesses = [access_of(scenario, each) for each in vehicle_classes(scenario)]
        self._class_bits = {access.vehicle_class: class_bit(scenario, access) for access in accesses if access.has_bans}
        for at_min in {max(time, self.now_min) for access in accesses for time in access.changes_min}:
            self.call_at(at_min, self._close_links)
        for incident in incidents:
            for at_min in (incident.start_min, incident.end_min):
                self.call_at(at_min, partial(self._set_link, incident.link))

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

    def run(self, until_min: float = math.inf) -> None:
        """Live the day up to a time, or to its end. A later call goes on from there."""
        env, road = self.env, self.road
        while self.reached_min < min(until_min, road.end_min):
            if env.peek() <= self.reached_min:
                env.step()
                continue
            reason, slot, at_min = road.advance(min(env.peek(), until_min))
            if reason == layout.TIME_UP:
                self.reached_min = at_min
                continue
            move_clock(env, at_min)  # Another event of this instant could start a trip in the slot that has come free.
            vehicle = road.vehicle_in(slot)
            if vehicle not in self.traced_trips:
                self.traced_trips[vehicle] = self._car_trip(vehicle)
            trip = self.traced_trips[vehicle]
            is_early = trip.cap is not None and trip.cap.pulls_over(slot, at_min)
            if reason == layout.ARRIVED:
                self._came_by[vehicle] = road.links_behind(slot)
                self._leave_road(trip, vehicle)
            elif is_early:
                road.redirect(slot, ())
            else:
                self._decide(trip, slot, at_min)

    def drive(self, vehicle: int, path: Ints, trip: TracedTrip) -> simpy.Event:
        """Send a traced vehicle along a path. The event is its arrival."""
        heading = self.heading_of(vehicle)
        trip.arrival = self.env.event()
        self.traced_trips[vehicle] = trip
        if trip.access.graph.banned_turn(path, heading):  # It came by another way than was planned.
            lawful = trip.navigator().path(trip.origin, trip.destination, self.now_min, heading=heading)
            if lawful is None:
                return trip.arrival  # It is stuck there, and counts as still out when the day ends.
            path = lawful
        if not len(path):
            return trip.arrival.succeed()
        flags = layout.TRACED | layout.AWAITED | self._class_bits.get(trip.access.vehicle_class, 0)
        if trip.access.speed_caps.slows:
            trip.cap = SpeedCap(self.road, vehicle, trip.access.speed_caps)
            flags |= layout.ASKS_AT_NODES * trip.access.speed_caps.slows_on(path)
        trip.slot = self.road.start_trip(vehicle, path, trip.pcu, flags, self.now_min, heading.came_by)
        return trip.arrival

    def links_ahead(self, vehicle: int) -> Ints:
        """Those that a vehicle, which `drive` has sent, has not yet entered."""
        trip = self.traced_trips[vehicle]
        if trip.held is not None:
            return trip.held.path
        if trip.cap is not None and trip.cap.route_ahead is not None:
            return self.road.route_from(trip.cap.route_ahead)
        assert trip.slot is not None
        return self.road.links_ahead(trip.slot)

    def redirect(self, vehicle: int, destination: int, path: Ints) -> None:
        """Replace those links."""
        trip = self.traced_trips[vehicle]
        trip.destination = destination
        if trip.cap is not None and trip.has_pulled_over:
            trip.cap.redirect(path, self.heading_of(vehicle).came_by)
        elif trip.slot is not None:
            trip.held = None
            self._redirect(trip, trip.slot, path)
        elif trip.held is not None:
            self._release(trip, vehicle, path)

    def _redirect(self, trip: TracedTrip, slot: int, path: Ints) -> None:
        self.road.redirect(slot, path)
        if trip.cap is not None:
            self.road.flag(slot, layout.ASKS_AT_NODES)

    def heading_of(self, vehicle: int) -> Heading:
        """Which way a vehicle that `drive` has sent faces: at the end of its link, or at its stop."""
        trip = self.traced_trips.get(vehicle)
        if trip is not None and trip.slot is not None:
            return Heading(self.road.links_behind(trip.slot), moving=True)
        moving = trip is not None and trip.has_pulled_over
        return Heading(self._came_by.get(vehicle, ANY_HEADING.came_by), moving=moving)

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
        for link in links[self._set_factors[links] != factor].tolist():
            self._set_factors[link] = factor
            self._set_link(link)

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

    def block(self, link: int, lanes: float) -> None:
        """Take lanes from a link, or with a negative number give them back."""
        self._blocked_lanes[link] += lanes
        self._set_link(link)

    def call_at(self, at_min: float, action: Callable[[], None]) -> None:
        if at_min < math.inf:
            self.until(at_min).callbacks.append(lambda _: action())

    def _decide(self, trip: TracedTrip, slot: int, at_min: float) -> None:
        """Let a vehicle at a node go on, send it round a ban, or have it wait off the road."""
        road, network = self.road, self.scenario.network
        if trip.at_node is not None:
            trip.at_node(slot)

        def opens_min(path: Ints) -> float:
            ends = (trip.origin, trip.destination)
            heading = Heading(road.links_behind(slot))
            return trip.access.opens_min(path[0], at_min, *ends, heading) if len(path) else at_min

        if trip.access.has_bans and opens_min(ahead := road.links_ahead(slot)) > at_min:
            node = network.tail[ahead[0]]
            halted = Heading(road.links_behind(slot))  # Before a closed road, it may turn round.
            detour = trip.navigator().path(node, trip.destination, at_min, begun_at=trip.origin, heading=halted)
            if detour is not None and trip.on_detour is not None:
                trip.on_detour(ahead, detour)
            ahead = ahead if detour is None else detour
            self._redirect(trip, slot, ahead)
            if opens_min(ahead) > at_min:
                trip.held = Hold(ahead, at_min, opens_min(ahead), road.flags_of(slot) & ~layout.CLEARED)
                road.flag(slot, layout.AWAITED)
                road.redirect(slot, ())
        road.flag(slot, layout.CLEARED)

    def _leave_road(self, trip: TracedTrip, vehicle: int) -> None:
        trip.slot = None
        if trip.held is not None:
            self.road.arrive_min[vehicle] = np.nan
            self.env.process(self._wait_for_opening(trip, vehicle, trip.held.until_min))
        elif trip.cap is not None and trip.has_pulled_over:
            due_min = min(trip.cap.due_min, self.road.end_min)
            self.road.moves["enter_min"][-1] = due_min  # The mark of its leaving the link, which was just made.
            self.call_at(due_min, partial(self._rejoin, trip, trip.cap))
        elif trip.arrival is not None:
            trip.arrival.succeed()

    def _rejoin(self, trip: TracedTrip, cap: SpeedCap) -> None:
        trip.slot = cap.rejoin(trip.pcu, self.now_min)
        if trip.slot is None and trip.arrival is not None:
            trip.arrival.succeed()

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
        if len(path):
            trip.slot = self.road.start_trip(vehicle, path, trip.pcu, flags, self.now_min, self._came_by[vehicle])
        elif trip.arrival is not None:
            trip.arrival.succeed()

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
        if self._green_share is not network.green_share:
            capacity_pcu_h = network.capacity_pcu_h * (self._green_share / network.green_share)
            network = replace(network, green_share=self._green_share, capacity_pcu_h=capacity_pcu_h)
        self.road.refit(network, self.now_min)

    def _set_link(self, link: int) -> None:
        now = [each for each in self.incidents if each.link == link and each.start_min <= self.now_min < each.end_min]
        share_left = float(open_share(self.scenario.network.lanes[link], self._blocked_lanes[link]))
        share_left *= self._set_factors[link]
        factor = round(share_left * math.prod(each.capacity_factor for each in now), 9)  # Lanes given back sum to 0.
        until_min = max((each.end_min for each in now if each.capacity_factor != 1), default=math.inf)
        self.road.set_capacity(link, max(factor, _LEAST_CAPACITY_FACTOR), at_min=self.now_min, until_min=until_min)
        self.road.set_time_factor(link, math.prod(each.time_factor for each in now))
