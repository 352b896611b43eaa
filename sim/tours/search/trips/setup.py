"""Builds the arrays for a search by trips, and takes tours into them and out again."""

import math
from collections.abc import Sequence
from itertools import takewhile

import numpy as np

from sim.core.arrays import Floats, Ints, Records
from sim.tours.breaks import with_room_for_breaks
from sim.tours.charging.state import most_charges, with_room_for_charges
from sim.tours.fleet_kinds import Kinds
from sim.tours.plan import RELOAD, ExtraStops, Tour, reloads_of
from sim.tours.search.setup import Spots, most_orders_in_a_load
from sim.tours.search.state import MEMO, SearchSpace
from sim.tours.search.trips.state import (
    FLEET,
    FROM_CUSTOMER,
    FROM_DEPOT,
    FROM_START,
    GOODS,
    OPTION,
    SITE,
    STAGE,
    TRIP_ROUTE,
    TripWork,
)
from sim.tours.search.trips.tours import Goods, price_tours
from sim.tours.stops import COLLECT

THOROUGH_UP_TO = 7
"""So few orders have under 14,000 sequences. Each that the search meets can be priced at its best, and remembered."""

_LONGEST_TOUR = 1000
"""In orders, unless there are too few trucks for that."""


def most_orders_in_a_route(fleet: Kinds) -> int:
    """A trip holds no more than a load of the lightest deliveries and one of the lightest pick-ups, and shipments."""
    in_a_load = most_orders_in_a_load(fleet, np.maximum(fleet.demand, fleet.pickup))
    trips = max(vehicle.max_trips for vehicle in fleet.problem.vehicles)
    fitting = 2 * in_a_load * trips + int((fleet.partner >= 0).sum())
    return min(fitting, max(_LONGEST_TOUR, 2 * len(fleet.stops) // len(fleet.problem.vehicles)))


def build_trip_work(
    fleet: Kinds, layout: SearchSpace, spots: Spots, width: int, shortlist: int, lenient: bool
) -> TripWork:
    """`width` is that of a route's sequence, and `shortlist` the most options that are kept for an order."""
    orders = len(fleet.stops)
    routes = int(layout.kinds["routes"].sum())
    dimensions = fleet.demand.shape[1]
    terms = _fleet_terms(fleet, spots)
    reloads = min(int(terms["max_trips"].max()), width)
    stages = width + reloads
    stops = np.concatenate([fleet.stops, np.zeros(reloads + 1, fleet.stops.dtype)], dtype=fleet.stops.dtype)
    longest = stages + (reloads if terms["has_tip"].any() else 0)
    sites = [vehicle.charge_at for vehicle in fleet.vehicles]
    charging = None
    if any(sites):
        legs, buffer_min = fleet.problem.legs, fleet.problem.buffer_min
        stops, charging = with_room_for_charges(stops, legs, sites, buffer_min, longest, lenient=lenient)
    stops, room = with_room_for_breaks(stops, longest + (most_charges(longest) if any(sites) else 0))
    has_choices = fleet.trucks["flexible"].any() or np.isfinite(fleet.trucks["break_after_min"]).any()
    return TripWork(
        goods=_goods(fleet),
        pickup=fleet.pickup,
        fleet=terms,
        reloads=fleet.reloads,
        tips=fleet.tips,
        returns_aboard=fleet.returns_aboard,
        thorough=bool((has_choices or any(sites)) and orders <= THOROUGH_UP_TO),
        trip_of=np.zeros(orders + 1, np.int64),
        routes=np.zeros(2 * routes, TRIP_ROUTE),
        stages=np.zeros((2 * routes, stages), STAGE),
        loads=np.zeros((2 * routes, stages, 3, dimensions)),
        best=np.zeros((routes, stages), STAGE),
        stops=stops,
        trucks=fleet.trucks.copy(),
        rows=np.zeros(stages, np.int64),
        tip_row=orders + reloads,
        tipped_rows=np.zeros(longest, np.int64),
        aboard=np.zeros((stages, dimensions)),
        room=room,
        charging=charging,
        estimates=np.zeros((2, stages)),
        shortlist=np.zeros(shortlist, OPTION),
        choice=np.zeros(1, OPTION),
    )


def _goods(fleet: Kinds) -> Records:
    goods = np.zeros(len(fleet.stops), GOODS)
    goods["partner"] = fleet.partner
    goods["collects"] = fleet.stops["kind"] == COLLECT
    goods["source"] = np.where(goods["collects"] | (fleet.partner >= 0), FROM_CUSTOMER, FROM_DEPOT)
    goods["source"][fleet.is_aboard] = FROM_START
    goods["returns"] = fleet.pickup.any(axis=1) & (fleet.partner < 0)
    return goods


def _fleet_terms(fleet: Kinds, spots: Spots) -> Records:
    terms = np.zeros(len(fleet.trucks), FLEET)
    terms["max_trips"] = [vehicle.max_trips for vehicle in fleet.vehicles]
    terms["is_loaded"] = [vehicle.aboard is not None for vehicle in fleet.vehicles]
    terms["first_open_min"] = fleet.trucks["load"]["hard_open_min"]
    terms["reload_enter_spot"] = spots.arriving_at(fleet.reloads["place"])
    terms["reload_leave_spot"] = spots.leaving(fleet.reloads["place"])
    terms["has_returns"] = fleet.returns_aboard.any(axis=1)
    terms["has_tip"] = [vehicle.unload_at is not None for vehicle in fleet.vehicles]
    terms["tip_enter_spot"] = spots.arriving_at(fleet.tips["place"][:, 0])
    terms["tip_leave_spot"] = spots.leaving(fleet.tips["place"][:, 0])
    return terms


def prices_alone(fleet: Kinds, trips: TripWork) -> Floats:
    """As `Kinds.alone`. A shipment has its price at its first end, and an infinite one at the other."""
    leads = (fleet.partner < 0) | (fleet.stops["kind"] == COLLECT)
    kinds, orders = np.nonzero(fleet.allowed & leads)
    found = _prices(fleet, trips, np.ascontiguousarray(kinds), np.column_stack([orders, fleet.partner[orders]]))
    prices = np.full((*fleet.allowed.shape, 3), np.inf)
    fits = found[:, 3] == 0
    prices[kinds[fits], orders[fits]] = found[fits, :3]
    return prices


def price_of(fleet: Kinds, trips: TripWork, kind: int, orders: Sequence[int]) -> tuple[float, float]:
    """Departure and breach of a tour whose orders have their labels. The breach is infinite if they do not fit."""
    depart_min, _, breach, overload = _prices(fleet, trips, np.array([kind]), np.array([orders], np.int64))[0].tolist()
    return depart_min, math.inf if overload or not fleet.allowed[kind, orders].all() else breach


def _prices(fleet: Kinds, trips: TripWork, kinds: Ints, sequences: Ints) -> Floats:
    prices = np.empty((len(kinds), 4))
    price_tours(Goods(fleet.roads, fleet.demand, fleet.capacity, np.zeros(1, MEMO)), trips, kinds, sequences, prices)
    return prices


def label_trips(trips: TripWork, tours: Sequence[Tour]) -> None:
    """Give the orders of these tours the labels that stand for their reloads."""
    label = 0
    for tour in tours:
        reloads = {count for count, _ in reloads_of(tour.extra_stops)}
        for count, order in enumerate(tour.orders):
            label += count == 0 or count in reloads
            trips.trip_of[order] = label
    trips.trip_of[-1] = label + 1


def best_reloads(trips: TripWork, r: int, orders: int) -> ExtraStops:
    """Those of a route in the best plan, which has so many orders."""
    stages = takewhile(lambda stage: stage[1] < orders, trips.best[r, 1:][["row", "served"]].tolist())
    return tuple((served, RELOAD) for row, served in stages if row == SITE)
