"""The dynamic programmes behind the exact solver. Sets of orders are bit masks."""

import math
from typing import Any, NamedTuple

import numpy as np

from sim.core.arrays import Bools, Floats, Ints, Records
from sim.core.compiled import hot, kernel, part
from sim.tours.departure import best_departure
from sim.tours.driving import drive_to
from sim.tours.packed import PackedTruck, Roads
from sim.tours.visit import Visit, excess, resumed, set_out

LABEL = np.dtype(
    [("time_min", "f8"), ("km", "f8"), ("cost", "f8"), ("order", "i4"), ("parent", "i4"), ("next", "i4")], align=True
)
"""A partial tour that left at shift start. `next` links those with the same set of orders and the same last one."""

RIVALS = 40
"""A new label is compared with at most this many others. Comparing fewer loses time, never the optimum."""


class Bounds(NamedTuple):
    """What holds for one kind of truck at any time of day. The index after the orders' is the start, or home."""

    arcs: Floats  # The least cost of a leg and the service at its end.
    base_cost: float
    fits: Bools  # By set.
    cost_spread: Floats  # The most that the hour can change the km cost and surcharge of a leg into each stop.
    km_spread: Floats
    constant: bool  # Whether a lead in time can never grow.
    flexible: bool  # Whether a later start could gain anything.


class TourLabels(NamedTuple):
    records: Records
    used: Ints
    first: Ints  # By set and last order.
    path: Ints
    trucks: Records  # The truck, and a copy whose tour ends wherever it has got to.
    best_cost: Floats  # By set.
    best_path: Ints


@kernel
def lowest_tours(bounds: Bounds) -> Floats:
    """A lower bound on the cost of a tour through each set, by Held and Karp's recursion on the arcs."""
    sets, orders = len(bounds.fits), len(bounds.arcs) - 1
    paths, tours = np.empty((sets, orders)), np.empty(sets)
    for load in range(sets):
        tours[load] = math.inf
        for last in range(orders):
            if bounds.fits[load] and load >> last & 1:
                rest = load ^ (1 << last)
                cost = math.inf if rest else bounds.base_cost + bounds.arcs[orders, last]
                for before in range(orders):
                    if rest >> before & 1:
                        cost = min(cost, paths[rest, before] + bounds.arcs[before, last])
                paths[load, last] = cost
                tours[load] = min(tours[load], cost + bounds.arcs[last, orders])
    return tours


@kernel
def completions(bounds: Bounds, floors: Floats) -> Floats:
    """By set and last order, a lower bound on all that is still to pay: this tour's rest, and the other orders."""
    sets, orders = len(bounds.fits), len(bounds.arcs) - 1
    to_come = np.empty((sets, orders))
    for load in range(sets - 1, -1, -1):
        for last in range(orders):
            cost = math.inf
            if bounds.fits[load] and load >> last & 1:
                cost = bounds.arcs[last, orders] + floors[(sets - 1) ^ load]
                for order in range(orders):
                    if not load >> order & 1:
                        cost = min(cost, bounds.arcs[last, order] + to_come[load | 1 << order, order])
            to_come[load, last] = cost
    return to_come


@kernel
def add_vehicle(costs: Floats, tour_costs: Floats) -> tuple[Floats, Ints]:
    """The least cost of each set with one more vehicle, and the load that it takes."""
    better, taken = costs.copy(), np.zeros(len(costs), np.int32)
    for load in range(1, len(costs)):
        free = rest = (len(costs) - 1) ^ load
        while tour_costs[load] < math.inf:
            cost = costs[rest] + tour_costs[load]
            if cost < better[rest | load] - 1e-9:
                better[rest | load], taken[rest | load] = cost, load
            if rest == 0:
                break
            rest = (rest - 1) & free
    return better, taken


@hot
def extend_labels(
    roads: Roads,
    stops: Records,
    bounds: Bounds,
    labels: TourLabels,
    to_come: Floats,
    ceiling: float,
    low: int,
    high: int,
) -> bool:
    """Close and extend every label of the sets from `low` up to `high`. False if there is no room for more."""
    truck = labels.trucks[0]
    if low == 0:
        loaded = drive_to(roads, truck, set_out(truck, truck.shift_start_min), truck.load)
        _write(labels.records[0], loaded)
        labels.records[0].next = -1
        labels.first[0, 0] = 0
        labels.used[0] = 1
    for load in range(low, high):
        for last in range(len(stops)):
            index = labels.first[load, last]
            while index >= 0:
                if labels.used[0] + len(stops) > len(labels.records):
                    return False
                label = labels.records[index]
                length = _trace(labels, index)
                place = stops[last].place if load else truck.load.place
                here = resumed(truck, place, load > 0, label.time_min, label.km, label.cost, 0.0)
                if load:
                    _close(roads, stops, bounds, labels, here, load, length)
                for order in range(len(stops)):
                    allowance = ceiling - to_come[load | 1 << order, order]
                    if not load >> order & 1 and allowance >= 0:
                        labels.path[length] = order
                        onward = drive_to(roads, truck, here, stops[order])
                        if _promising(roads, stops, bounds, labels, onward, length + 1, allowance):
                            _store(stops, bounds, labels, onward, load | 1 << order, order, index)
                index = label.next
    return True


@part
def _write(label: Any, last: Visit) -> None:
    label.time_min = last.leave_min
    label.km = last.distance_km
    label.cost = last.cost


@part
def _trace(labels: TourLabels, index: int) -> int:
    """Write a label's orders into the path, and return their number."""
    length = 0
    at = index
    while at:
        length += 1
        at = labels.records[at].parent
    for position in range(length - 1, -1, -1):
        labels.path[position] = labels.records[index].order
        index = labels.records[index].parent
    return length


@part
def _finish(
    roads: Roads, stops: Records, bounds: Bounds, truck: PackedTruck, path: Ints, last: Visit
) -> tuple[float, float]:
    """Cost and breach of the tour that ends after this path, whose `last` visit holds if it leaves at shift start."""
    if bounds.flexible:
        _, cost, breach = best_departure(roads, stops, truck, path)
        return cost, breach
    end = drive_to(roads, truck, last, truck.end)
    return end.cost, end.breach


@part
def _close(
    roads: Roads, stops: Records, bounds: Bounds, labels: TourLabels, last: Visit, load: int, length: int
) -> None:
    cost, breach = _finish(roads, stops, bounds, labels.trucks[0], labels.path[:length], last)
    if breach == 0 and cost < labels.best_cost[load]:
        labels.best_cost[load] = cost
        for position in range(length):
            labels.best_path[load, position] = labels.path[position]


@part
def _promising(
    roads: Roads, stops: Records, bounds: Bounds, labels: TourLabels, last: Visit, length: int, allowance: float
) -> bool:
    """Whether a partial tour keeps every limit so far and costs no more than the allowance."""
    truck = labels.trucks[1]
    if last.breach or last.leave_min == math.inf or excess(last.leave_min, truck.end.hard_close_min):
        return False
    cost, breach = _finish(roads, stops, bounds, truck, labels.path[:length], last)
    return breach == 0 and cost <= allowance


@part
def _store(stops: Records, bounds: Bounds, labels: TourLabels, last: Visit, load: int, order: int, parent: int) -> None:
    """Add a label, unless a rival dominates it, and drop the rivals that it dominates."""
    new = labels.records[labels.used[0]]
    _write(new, last)
    new.order = order
    new.parent = parent
    index = labels.first[load, order]
    before = -1
    for _ in range(0 if bounds.flexible else RIVALS):
        if index < 0:
            break
        rival = labels.records[index]
        if _dominates(stops, bounds, labels.trucks[0], load, rival, new):
            return
        if not _dominates(stops, bounds, labels.trucks[0], load, new, rival):
            before = index
        elif before < 0:
            labels.first[load, order] = rival.next
        else:
            labels.records[before].next = rival.next
        index = rival.next
    new.next = labels.first[load, order]
    labels.first[load, order] = labels.used[0]
    labels.used[0] += 1


@part
def _dominates(stops: Records, bounds: Bounds, truck: PackedTruck, load: int, early: Any, late: Any) -> bool:
    """Whether one label is sure to finish as well as another, even if being later should have its rewards."""
    lead_min = late.time_min - early.time_min
    if lead_min < 0 or early.cost > late.cost:
        return False
    cost, km = early.cost, early.km
    if lead_min > 0:
        cost, km = cost + bounds.cost_spread[len(stops)], km + bounds.km_spread[len(stops)]
        for order in range(len(stops)):
            if not load >> order & 1:
                if stops[order].more_days:  # Being later may turn a late stop into the next day's.
                    return False
                early_min = max(0.0, stops[order].soft_open_min - early.time_min)
                early_min = min(early_min, lead_min) if bounds.constant else early_min
                cost += bounds.cost_spread[order] + stops[order].early_per_min * early_min
                km += bounds.km_spread[order]
    return bool(cost <= late.cost and (km <= late.km or truck.max_distance_km == math.inf))
