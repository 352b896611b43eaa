"""The account of the trucks' day: their calls as they turned out, priced as any tour is."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from sim.core.arrays import Floats, Records
from sim.freight.path_options import truck_access
from sim.operations.fleet_layout import BAY, NONE, PARKINGS
from sim.operations.shift import Shift
from sim.operations.streets import Streets
from sim.paths.tolls import tolls_due
from sim.tours.logbook import ARRIVE, CHARGE, HELD, KM, new_log
from sim.tours.packed import pack_stops_as_they_are
from sim.tours.pricing import Parked, TourEvaluation, priced
from sim.tours.stop_lists import StopList, renumbered
from sim.tours.stops import end_stop, held_up
from sim.tours.visit import TOLERANCE

_OUTSIDE_BAYS = [Parked(kind, "", 0.0) for kind in PARKINGS]


def accounts_of(shifts: Sequence[Shift], streets: Streets, end_min: float) -> Iterator[TourEvaluation]:
    """One fleet's tours as driven. One that the day's end at `end_min` cut short ends there and then."""
    if not shifts:
        return
    fleet = shifts[0].fleet
    calls, all_served = fleet.state.calls[: fleet.rows], fleet.state.stops[: fleet.rows].copy()
    all_served["service_min"], all_served["setup_min"] = calls["ended_min"] - calls["began_min"], 0.0
    all_served["charger_kw"] = math.inf  # The time of charging is in the service.
    whole_log = new_log(len(calls))
    whole_log[:, ARRIVE], whole_log[:, KM], whole_log[:, HELD] = (
        calls["arrive_min"],
        calls["distance_km"],
        calls["held_min"],
    )
    parked, was_held_up = _parked(calls, streets), calls["was_held_up"].tolist()
    spans = fleet.state.shifts[["first", "ahead", "return_min"]].tolist()
    for shift in shifts:
        first, end, return_min = spans[shift.position]
        is_home = not math.isnan(return_min)
        rows = slice(first, end if is_home or shift.open_call is None else end - 1)
        stop_list, served, log, parking = shift.stop_list, all_served[rows], whole_log[rows], parked[rows]
        orders: Sequence[int] = shift.itinerary.orders
        if any(was_held_up[rows]):
            _hold_up(shift, served)
        if not is_home:
            served = np.concatenate([served, pack_stops_as_they_are([end_stop(shift.vehicle)])], dtype=served.dtype)
            log = np.concatenate([log, _unfinished_leg(shift, streets, end_min)])
        if not (is_home and shift.is_as_sent_out and fleet.book.is_as_given):
            stop_list, orders = _as_made(shift, rows.stop - first, is_home=is_home)
            parking = [each for each, stop in zip(parking, stop_list.stops, strict=False) if stop.order is not None]
        log[-1, CHARGE] = _charges(shift, streets)
        yield priced(
            shift.position,
            orders,
            shift.itinerary.depart_min,
            stop_list,
            log,
            as_served=served,
            parking=tuple(filter(None, parking)),
        )


def _parked(calls: Records, streets: Streets) -> list[Parked | None]:
    """For each call. Only those that are an order's have any."""
    assert streets.scenario.freight is not None
    parked = [None if kind == NONE else _OUTSIDE_BAYS[kind] for kind in calls["parking"].tolist()]
    bays, rows = streets.scenario.freight.bays, np.flatnonzero(calls["parking"] == BAY)
    waits_min = calls["began_min"][rows] - calls["asked_min"][rows]
    for row, bay, wait_min in zip(rows.tolist(), calls["bay"][rows].tolist(), waits_min.tolist(), strict=True):
        parked[row] = Parked(PARKINGS[BAY], bays[bay].id, wait_min if wait_min > TOLERANCE else 0.0)
    return parked


def _hold_up(shift: Shift, served: Records) -> None:
    """Give each stop that began late the opening that it really had."""
    calls, reached = shift.calls, shift.reached
    for row in np.flatnonzero(calls["was_held_up"][: len(served)]).tolist():
        stop = held_up(reached[row], float(calls["began_min"][row]))
        stop = stop._replace(
            **{name: served[name][row] for name in ("place", "service_min", "setup_min", "charger_kw")}
        )
        served[row : row + 1] = pack_stops_as_they_are([stop])


def _as_made(shift: Shift, made: int, *, is_home: bool) -> tuple[StopList, list[int]]:
    """The stops that the truck has made, and its orders."""
    book = shift.fleet.book
    stops = list(map(book.as_listed, shift.reached[:made]))
    orders = [stop.order for stop in stops if stop.order is not None]
    stops = renumbered(stops if is_home else [*stops, end_stop(shift.vehicle)], range(len(orders)))
    given = book.as_given()
    return StopList(shift.vehicle, stops, [given[order] for order in orders], on_roads=True), orders


def _unfinished_leg(shift: Shift, streets: Streets, end_min: float) -> Floats:
    """A row of the log for the leg to the stop that the truck is at or is driving to."""
    row = new_log(1)
    row[0, ARRIVE] = end_min
    if shift.is_driving:
        links = streets.road.entries_of(shift.number, shift.state.first_move)["link"]
        row[0, KM] = streets.scenario.network.length_km[links].sum()
        row[0, HELD] = streets.trip_of(shift).held_by_min(end_min)
    elif (call := shift.open_call) is not None:
        row[0, KM], row[0, HELD] = call.distance_km, call.held_min
    return row


def _charges(shift: Shift, streets: Streets) -> float:
    tolls = truck_access(streets.as_charged, shift.vehicle).tolls
    if not len(tolls.rows):
        return 0.0
    moves = streets.road.entries_of(shift.number)
    return float(tolls_due(tolls, moves["link"], moves["enter_min"]).sum())
