"""The rest of a truck's day in a planner's terms, a vehicle and an itinerary, and the way back into its shift."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import takewhile

from sim.core.arrays import Ints
from sim.freight.forecast import STAY, Itinerary
from sim.inputs.fleet import Order, Vehicle
from sim.network.conditions import Conditions
from sim.operations.shift import Shift
from sim.operations.streets import Streets
from sim.paths.tolls import passes_bought
from sim.tours.stops import (
    COLLECT,
    DELIVER,
    END,
    HERE,
    LOAD,
    UNLOAD,
    Stop,
    load_stop,
    loading_site,
    reloading_site,
    start_place,
)
from sim.tours.tour_stops import extra_stops_of, total


def rest_of_day(
    shift: Shift, streets: Streets, orders: Sequence[Order], expected: Conditions
) -> tuple[Vehicle, Itinerary] | None:
    """The truck and its itinerary from the next place where it can turn, on `expected` times. None if it is stuck."""
    state, given, network = shift.state, shift.vehicle, streets.scenario.network
    leave_min, rested_min, used_kwh = shift.when_free(streets.now_min)
    node = int(state.place)
    at_min = max(leave_min, streets.now_min)
    driven_km = sum(shift.calls["distance_km"].tolist())
    stops, paths = shift.stops, shift.paths
    if shift.is_driving:
        if streets.trip_of(shift).is_stuck:
            return None
        paths[0] = streets.links_ahead(shift)
        moves = streets.road.entries_of(shift.number, state.first_move)
        leg_km = float(network.length_km[moves["link"]].sum())
        driven_km += leg_km
        used_kwh += given.kwh_per_km * leg_km
        for move in moves[-1:]:
            traffic_min = expected.time_min[expected.slice_at(move["enter_min"])]
            time_min = shift.access.times_min(move["link"], traffic_min, move["enter_min"])
            node = int(network.head[move["link"]])
            at_min = max(at_min, float(move["enter_min"] + time_min))
    vehicle = replace(
        as_at_a_depot(_with_goods(shift, orders)),
        start_node=node,
        shift_start_min=at_min,
        shift_end_min=min(given.shift_end_min, shift.itinerary.depart_min + given.max_duration_min),
        flexible_start=False,
        max_duration_min=math.inf,
        max_distance_km=given.max_distance_km - driven_km,
        worked_min=0.0 if at_min - state.return_min >= given.break_min else at_min - rested_min,
        day_passes=_day_passes(shift, streets),
        used_kwh=used_kwh,
    )
    if shift.reached:  # It has loaded. To the planner, it then has a load stop where it stands.
        stops.insert(0, load_stop(vehicle))
        paths.insert(0, STAY)
    ahead = tuple(stop.order for stop in stops if stop.order is not None)
    heading = streets.heading_of(shift)
    return vehicle, Itinerary(shift.itinerary.vehicle, ahead, at_min, tuple(paths), heading, extra_stops_of(stops))


def _day_passes(shift: Shift, streets: Streets) -> int:
    """Those that the truck has paid so far."""
    if not len(shift.access.tolls.rows):
        return 0
    moves = streets.road.entries_of(shift.number)
    return passes_bought(shift.access.tolls, moves["link"], moves["enter_min"])


def as_at_a_depot(vehicle: Vehicle) -> Vehicle:
    """During the day, a hub's vehicles are planned by themselves, with orders that are released as they are fed."""
    return replace(vehicle, load_at=replace(hub, hub=False)) if (hub := vehicle.hub) else vehicle


def follow(shift: Shift, streets: Streets, orders: Sequence[Order], vehicle: Vehicle, rest: Itinerary) -> None:
    """Give the shift a new version of the itinerary that `rest_of_day` gave with this vehicle."""
    if not shift.stops:  # The end of its tour becomes a call at which it waited until now.
        shift.stand_by(streets.now_min)
    done = 1 if shift.reached else 0
    stops = rest.stops(replace(vehicle, shift_end_min=shift.vehicle.shift_end_min), orders)
    shift.go_on_to(stops[done:], rest.paths[done:])
    _redirect(shift, streets, vehicle, rest.paths[done])


def halt(shift: Shift, streets: Streets, vehicle: Vehicle) -> None:
    """End the tour at the place from which `rest_of_day` gave this vehicle."""
    shift.go_on_to([Stop(END, start_place(vehicle), laden=bool(vehicle.aboard))], [STAY])
    _redirect(shift, streets, vehicle, STAY)


def _redirect(shift: Shift, streets: Streets, vehicle: Vehicle, path: Ints) -> None:
    if shift.is_driving:
        place = shift.stops[0].place
        streets.redirect(shift, start_place(vehicle) if place == HERE else place, path)


def _with_goods(shift: Shift, orders: Sequence[Order]) -> Vehicle:
    """The vehicle with the goods that it carries and the trips that it has left."""
    vehicle, reached = shift.vehicle, shift.reached
    if not reached:
        return replace(vehicle, load_node=loading_site(vehicle).node)
    this_trip = takewhile(lambda stop: stop.kind not in (LOAD, UNLOAD), reversed(reached))
    return replace(
        vehicle,
        load_node=None,
        reload_at=reloading_site(vehicle),
        max_trips=max(1, vehicle.max_trips + 1 - sum(stop.kind == LOAD for stop in reached)),
        aboard=_aboard(orders, shift.stops),
        returns_aboard=total([stop.to_depot for stop in this_trip]),
    )


def _aboard(orders: Sequence[Order], ahead: Sequence[Stop]) -> frozenset[str]:
    """The deliveries ahead whose goods are not still to be loaded or collected."""
    aboard = set()
    to_collect = set()
    has_reloaded = False
    for stop in ahead:
        has_reloaded |= stop.kind == LOAD
        if stop.order is None:
            continue
        order = orders[stop.order]
        if stop.kind == COLLECT and order.shipment:
            to_collect.add(order.shipment)
        elif stop.kind == DELIVER and order.shipment not in to_collect and not (stop.from_depot and has_reloaded):
            aboard.add(order.id)
    return frozenset(aboard)
