"""A truck's SimPy process. It takes the steps of its shift on the streets, and calls a user's hooks at its stops."""

from collections.abc import Generator
from typing import Any

import numpy as np
import simpy

from sim.freight.forecast import STAY
from sim.freight.order_book import OrderBook
from sim.freight.path_options import truck_access
from sim.network.conditions import Conditions
from sim.operations import steps
from sim.operations.behaviour import Behaviour
from sim.operations.kerb import BAY, STREET, Parking
from sim.operations.shift import Shift
from sim.operations.steps import NO_LINK, Call
from sim.operations.streets import Process, Streets, TracedTrip
from sim.paths.navigator import Navigator
from sim.tours.pricing import Parked
from sim.tours.stops import HERE, LOAD
from sim.tours.visit import excess


def work(shift: Shift, streets: Streets, book: OrderBook, behaviour: Behaviour, known: Conditions) -> Process:
    """Make each stop that is ahead, from the time of departure. `known` are the link times that the driver expects."""
    truck, state = shift.itinerary.vehicle, shift.state
    parking: Parking | None = None  # Between two stops, a bay that it keeps.
    streets.shifts[shift.vehicle.id] = shift
    yield streets.until(shift.itinerary.depart_min)
    while shift.stops:
        call = yield from _drive(shift, streets, known)
        order = None if call.stop.order is None else book.as_it_turns_out(call.stop.order)
        opens_min = steps.opens_min(call)
        if order is not None or opens_min > streets.now_min:
            yield streets.until(opens_min)  # It waits off the road.
        if order is not None:
            asked_min = streets.now_min
            parking = parking or (yield from streets.kerb.park(order, shift.vehicle, shift.number))
            call.parked = Parked(parking.kind, parking.bay_id, excess(streets.now_min, asked_min))

        call.began_min = streets.now_min
        _block_street(shift, streets, 1)
        if fixed_min := steps.fixed_min(state, call.stop):
            yield streets.until(streets.now_min + fixed_min)
        if order is not None:
            yield from behaviour.serve(truck, order, streets)
            state.overrun_min += order.service_min - call.stop.service_min
        elif call.stop.kind == LOAD:
            yield from behaviour.load(truck)
        _block_street(shift, streets, -1)
        steps.finish(shift.terms, state, call, streets.now_min)

        if parking is not None:
            following = shift.stops[0]
            needs_bay = following.order is not None and not book.orders[following.order].off_street
            if not (parking.kind == BAY and needs_bay and steps.keeps_bay(state, following, streets.now_min)):
                streets.kerb.leave(parking)
                parking = None


def _drive(shift: Shift, streets: Streets, known: Conditions) -> Generator[simpy.Event, Any, Call]:
    """Drive to the next stop, and log the call. Until the truck is there, the dispatcher may change path and stop."""
    state, network = shift.state, streets.scenario.network
    access = truck_access(streets.scenario, shift.vehicle)
    may_rest = steps.may_rest(shift.terms, state)
    if may_rest and len(shift.paths[0]):
        traffic_min = known.time_min[known.slice_at(np.float64(streets.now_min))]
        leg_min = access.times_min(shift.paths[0], traffic_min, streets.now_min).sum()
        if steps.rests_before_leg(shift.terms, state, float(streets.now_min + leg_min)):
            shift.bring_break_forward()

    distance_km = held_min = 0.0
    if len(shift.paths[0]):
        trip = TracedTrip(
            origin=state.place,
            destination=shift.stops[0].place,
            pcu=shift.vehicle.pcu,
            access=access,
            navigator=lambda: Navigator(network, known.link_times, access.rules),
        )
        shift.first_move = len(streets.road.moves)
        yield streets.drive(shift.number, shift.paths[0], trip)
        links = streets.road.entries_of(shift.number, shift.first_move)["link"]
        shift.first_move = None
        shift.paths[0] = STAY
        distance_km = float(network.length_km[links].sum())
        held_min = trip.held_min
        if len(links):
            state.came_by = int(links[-1])
            if shift.stops[0].place == HERE:  # Its last order was taken from it on the way.
                shift.stops[0] = shift.stops[0]._replace(place=int(network.head[state.came_by]))

    steps.arrive(state, shift.stops[0])
    if may_rest and steps.rests_before_stop(shift.terms, state, shift.stops[0], streets.now_min):
        shift.bring_break_forward()
    del shift.paths[0]
    shift.calls.append(Call(shift.stops.pop(0), streets.now_min, distance_km, held_min))
    return shift.calls[-1]


def _block_street(shift: Shift, streets: Streets, sign: int) -> None:
    """A truck that double-parks takes lanes of the link by which it came, and with a sign of -1 gives them back."""
    lanes, parked = streets.scenario.planner.unloading_blocks_lanes, shift.calls[-1].parked
    if lanes and parked is not None and parked.kind == STREET and shift.state.came_by != NO_LINK:
        streets.block(shift.state.came_by, sign * lanes)
