"""Turns a sequence of orders into a tour with its reloads, loads, charges and breaks, and prices it."""

import math
from typing import NamedTuple

from sim.core.arrays import Floats, Ints, Records
from sim.core.compiled import hot, part, routine
from sim.tours.breaks import schedule
from sim.tours.charging.choice import schedule_charges
from sim.tours.charging.state import ChargeRoom
from sim.tours.packed import Roads
from sim.tours.search.flexible import recall
from sim.tours.search.state import flag
from sim.tours.search.trips.state import FROM_DEPOT, FROM_START, TripWork
from sim.tours.stops import DELIVER, END, LOAD
from sim.tours.visit import LOAD_TOLERANCE

_AT_LEAST, _QUICK, _THOROUGH = range(3)
"""How well a remembered price is known. The first is only a cost that the tour cannot be had for."""


class TripPrice(NamedTuple):
    depart_min: float
    cost: float
    breach: float
    overload: float  # Summed over trips and dimensions.


class Goods(NamedTuple):
    """The little of the search's space that pricing needs."""

    roads: Roads
    demand: Floats
    capacity: Floats
    memo: Records


@hot
def price_tours(goods: Goods, trips: TripWork, kinds: Ints, sequences: Ints, prices: Floats) -> None:
    """Write the best departure, cost, breach and overload of each row of orders. Rows are filled up with -1."""
    for k in range(len(kinds)):
        count = 0
        while count < sequences.shape[1] and sequences[k, count] >= 0:
            count += 1
        price = price_tour(goods, trips, kinds[k], sequences[k, :count], -math.inf, flag(True), math.inf)
        prices[k, 0] = price.depart_min
        prices[k, 1] = price.cost
        prices[k, 2] = price.breach
        prices[k, 3] = price.overload


@routine
def price_tour(
    goods: Goods, trips: TripWork, kind: int, orders: Ints, hint_min: float, thorough: bool, most_cost: float
) -> TripPrice:
    """Afterwards the tour is laid out in `trips`.

    It costs infinitely much if it has too many trips, and may do so if it must charge and is dearer than `most_cost`.
    """
    count = _lay_out(trips, kind, orders)
    if count < 0:
        return TripPrice(hint_min, math.inf, math.inf, 0.0)
    rows = trips.rows[:count]
    overload = _weigh(goods, trips, kind, rows)
    _mark_laden_legs(trips, kind, rows)
    if trips.fleet[kind].has_tip:
        rows = trips.tipped_rows[: _add_tips(trips, kind, rows)]
    if trips.thorough:
        hint_min, thorough, most_cost = trips.trucks[kind].shift_start_min, True, math.inf
    depart_min, cost, breach = _timed(goods, trips, trips.charging, kind, rows, hint_min, thorough, most_cost)
    return TripPrice(depart_min, cost, breach, overload)


@part
def _timed(
    goods: Goods,
    trips: TripWork,
    charging: ChargeRoom | None,
    kind: int,
    rows: Ints,
    hint_min: float,
    thorough: bool,
    most_cost: float,
) -> tuple[float, float, float]:
    """Departure, cost and breach. Those that are dear to find are remembered."""
    truck = trips.trucks[kind]
    remembers = trips.thorough or charging is not None
    slot, key = recall(goods.memo, kind, rows) if remembers else (0, 0)
    entry = goods.memo[slot]
    wanted = _THOROUGH if thorough else _QUICK
    if remembers and entry.key == key:
        if entry.exact >= wanted:
            return entry.depart_min, entry.cost, entry.breach
        if entry.exact == _AT_LEAST and entry.cost >= most_cost:
            return hint_min, math.inf, math.inf
    if charging is None:
        depart_min, cost, breach, _ = schedule(goods.roads, trips.stops, truck, rows, trips.room, hint_min, thorough)
    else:
        depart_min, cost, breach, charges, _ = schedule_charges(
            goods.roads, trips.stops, truck, kind, rows, trips.room, charging, hint_min, thorough, most_cost
        )
        remembers = trips.thorough or charges >= 0
        if charging.too_dear[0] and (breach or cost > most_cost) and most_cost < math.inf:
            wanted = _AT_LEAST
    if remembers:
        entry.key = key
        entry.exact = wanted
        entry.depart_min, entry.cost, entry.breach = depart_min, most_cost if wanted == _AT_LEAST else cost, breach
    return depart_min, cost, breach


@part
def _lay_out(trips: TripWork, kind: int, orders: Ints) -> int:
    """Write the rows between the load stop and the end, and return their number, or -1 for too many trips."""
    fleet = trips.fleet[kind]
    load = trips.trucks[kind].load
    load.hard_open_min = fleet.first_open_min
    reloads = 0
    at_tip = False
    for k in range(len(orders)):
        order = orders[k]
        changes_trip = k > 0 and fleet.max_trips > 1 and trips.trip_of[order] != trips.trip_of[orders[k - 1]]
        lacks_goods = fleet.is_loaded and reloads == 0 and trips.goods[order].source == FROM_DEPOT
        if changes_trip or lacks_goods:
            if reloads + 1 >= fleet.max_trips:
                return -1
            row = len(trips.goods) + reloads
            trips.stops[row] = trips.tips[kind, 1]
            at_tip = fleet.has_tip > 0
            trips.rows[k + reloads] = row
            load = trips.stops[row]
            reloads += 1
        if at_tip and trips.goods[order].source == FROM_DEPOT:
            trips.stops[len(trips.goods) + reloads - 1] = trips.reloads[kind]
            at_tip = False
        trips.rows[k + reloads] = order
        load.hard_open_min = max(load.hard_open_min, trips.stops[order].release_min)
    return len(orders) + reloads


@part
def _weigh(goods: Goods, trips: TripWork, kind: int, rows: Ints) -> float:
    """Write what is aboard on leaving each stage but the end, and return the overload."""
    orders = len(trips.goods)
    overload = 0.0
    for dimension in range(goods.demand.shape[1]):
        # First each stage's change of load.
        load_stage = 0
        returns = trips.returns_aboard[kind, dimension]
        trips.aboard[0, dimension] = returns
        for k in range(len(rows)):
            row = rows[k]
            if row >= orders:
                load_stage = k + 1
                trips.aboard[load_stage, dimension] = -returns
                returns = 0.0
                continue
            demand = goods.demand[row, dimension]
            trips.aboard[k + 1, dimension] = trips.pickup[row, dimension] - demand
            if trips.goods[row].source == FROM_DEPOT:
                trips.aboard[load_stage, dimension] += demand
            elif trips.goods[row].source == FROM_START:
                trips.aboard[0, dimension] += demand
            if trips.goods[row].partner < 0:
                returns += trips.pickup[row, dimension]
        # Then their running sum, and each trip's peak.
        capacity = goods.capacity[kind, dimension]
        aboard = peak = trips.aboard[0, dimension]
        for k in range(len(rows)):
            if rows[k] >= orders:
                overload += max(0.0, peak - capacity)
                peak = 0.0
            aboard += trips.aboard[k + 1, dimension]
            trips.aboard[k + 1, dimension] = aboard
            peak = max(peak, aboard)
        overload += max(0.0, peak - capacity)
    return overload


@part
def _mark_laden_legs(trips: TripWork, kind: int, rows: Ints) -> None:
    truck = trips.trucks[kind]
    if truck.per_km == truck.per_empty_km:
        return
    for k in range(len(rows) + 1):
        stop = trips.stops[rows[k]] if k < len(rows) else truck.end
        laden = stop.kind == DELIVER
        for dimension in range(trips.aboard.shape[1]):
            laden |= trips.aboard[k, dimension] > LOAD_TOLERANCE
        stop.laden = laden


@part
def _add_tips(trips: TripWork, kind: int, rows: Ints) -> int:
    """Write the rows with a call at the tip wherever returns would be carried to another site. Returns their number."""
    trips.stops[trips.tip_row] = trips.tips[kind, 0]
    trips.stops[trips.tip_row].laden = True
    has_returns = trips.fleet[kind].has_returns
    count = 0
    carried = 0  # The orders whose goods stay aboard at a tip.
    for k in range(len(rows)):
        carried += rows[k] < len(trips.goods) and trips.goods[rows[k]].source == FROM_START
    for k in range(len(rows) + 1):
        stop = trips.stops[rows[k]] if k < len(rows) else trips.trucks[kind].end
        if stop.kind in (LOAD, END):
            if has_returns and (stop.kind == END or stop.place != trips.tips[kind, 0].place):
                trips.tipped_rows[count] = trips.tip_row
                count += 1
                stop.laden = carried > 0
            has_returns = False
        else:
            goods = trips.goods[rows[k]]
            has_returns |= goods.returns
            if goods.partner >= 0 or goods.source == FROM_START:
                carried += 1 if goods.collects else -1
        if k < len(rows):
            trips.tipped_rows[count] = rows[k]
            count += 1
    return count
