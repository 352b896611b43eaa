"""The account of a truck's day: its calls as they turned out, priced as any tour is."""

import math
from dataclasses import replace

from sim.freight.order_book import OrderBook
from sim.freight.path_options import truck_access
from sim.operations.shift import Shift
from sim.operations.steps import Call, opens_min
from sim.operations.streets import Streets
from sim.paths.tolls import tolls_due
from sim.tours.pricing import Logbook, TourEvaluation
from sim.tours.stops import Stop, end_stop, held_up
from sim.tours.visit import Leg, excess


def account_of(shift: Shift, streets: Streets, book: OrderBook, end_min: float) -> TourEvaluation:
    """The tour as driven. One that the day's end at `end_min` cut short ends there and then."""
    logbook = Logbook(shift.vehicle, shift.itinerary.depart_min, on_roads=True)
    parking = []
    for call in shift.calls[: len(shift.calls) - len(shift.open_calls)]:
        stop = _as_served(call)
        if book.is_fetch(stop.order):
            stop = stop._replace(order=None)
        elif call.parked is not None:
            parking.append(call.parked)
        logbook.add(stop, Leg(call.arrive_min, call.distance_km, 0.0), call.held_min)
    if math.isnan(shift.state.return_min):
        distance_km, held_min = _unfinished_leg(shift, streets, end_min)
        logbook.add(end_stop(shift.vehicle), Leg(end_min, distance_km, 0.0), held_min)
    tolls = truck_access(streets.as_charged, shift.vehicle).tolls
    if len(tolls.rows):
        moves = streets.road.entries_of(shift.number)
        logbook.pay(float(tolls_due(tolls, moves["link"], moves["enter_min"]).sum()))
    return replace(logbook.evaluation(shift.itinerary.vehicle, book.as_given()), parking=tuple(parking))


def _as_served(call: Call) -> Stop:
    """The stop with the opening and the service that it really had."""
    stop = held_up(call.stop, call.began_min) if excess(call.began_min, opens_min(call)) else call.stop
    return stop._replace(service_min=call.ended_min - call.began_min, setup_min=0.0)


def _unfinished_leg(shift: Shift, streets: Streets, end_min: float) -> tuple[float, float]:
    """The km, and the minutes off the road, of the leg to the stop that the truck is at or is driving to."""
    if shift.first_move is None:
        return sum(call.distance_km for call in shift.open_calls), sum(call.held_min for call in shift.open_calls)
    links = streets.road.entries_of(shift.number, shift.first_move)["link"]
    distance_km = float(streets.scenario.network.length_km[links].sum())
    return distance_km, streets.traced_trips[shift.number].held_by_min(end_min)
