"""A plan under construction, and the steps that the classic solvers share. Every tour in it keeps every limit."""

import math
from typing import NamedTuple

import numpy as np

from sim.core.arrays import Bools, Floats, Ints, Records
from sim.core.compiled import hot, part, routine
from sim.tours.bounds import leg_bounds
from sim.tours.departure import guess_departure
from sim.tours.driving import drive
from sim.tours.fleet_kinds import Kinds
from sim.tours.neighbours import nearest_orders
from sim.tours.packed import Roads
from sim.tours.problem import Plan

NEAR = 10

Listed = list[tuple[int, list[int]]]
"""Each tour's kind of truck and orders."""


class Task(NamedTuple):
    roads: Roads
    stops: Records
    trucks: Records
    demand: Floats
    capacity: Floats
    allowed: Bools
    kind_of: Ints  # By slot. A slot is a vehicle, and slots of one kind are adjacent.
    alone: Floats  # By kind and order: the cost of a tour to it alone, infinite if that breaks a limit.
    time_min: Floats  # The least time from order to order.
    near: Ints
    absent_price: float


class Tours(NamedTuple):
    orders: Ints  # A row for each slot.
    length: Ints
    cost: Floats
    slot_of: Ints  # -1 for an order in no tour.
    trial: Ints


def build_task(fleet: Kinds, rng: np.random.Generator) -> Task:
    places = fleet.stops["place"]
    trucks = fleet.trucks
    _, one_of_each_class = np.unique(trucks["first_leg"], return_index=True)
    by_class = [leg_bounds(fleet.roads, truck, places, places).fastest_min for truck in trucks[one_of_each_class]]
    time_min = np.min(by_class, axis=0)
    _, cost, breach = fleet.alone().transpose(2, 0, 1)
    return Task(
        roads=fleet.roads,
        stops=fleet.stops,
        trucks=trucks,
        demand=fleet.demand,
        capacity=fleet.capacity,
        allowed=fleet.allowed,
        kind_of=np.repeat(np.arange(len(trucks)), np.minimum(fleet.counts, len(places))),
        alone=np.ascontiguousarray(np.where(breach == 0, cost, np.inf)),
        time_min=time_min,
        near=nearest_orders(time_min, np.arange(len(places)), fleet.stops, rng),
        absent_price=float(1e3 * (1 + cost[np.isfinite(cost)].max(initial=0))),
    )


def empty_tours(task: Task) -> Tours:
    slots, orders = len(task.kind_of), len(task.stops)
    return Tours(
        orders=np.zeros((slots, orders), np.int64),
        length=np.zeros(slots, np.int64),
        cost=np.zeros(slots),
        slot_of=np.full(orders, -1),
        trial=np.zeros(orders + 1, np.int64),
    )


def listed(task: Task, tours: Tours) -> Listed:
    return [
        (task.kind_of[slot], tours.orders[slot, : tours.length[slot]].tolist()) for slot in tours.length.nonzero()[0]
    ]


def listed_plan(fleet: Kinds, plan: Plan) -> Listed:
    return [(fleet.kind_of[tour.vehicle], list(tour.orders)) for tour in plan.tours if tour.orders]


@routine
def tour_cost(task: Task, kind: int, orders: Ints) -> float:
    """Infinite if the tour breaks any limit."""
    for dimension in range(task.demand.shape[1]):
        load = 0.0
        for position in range(len(orders)):
            load += task.demand[orders[position], dimension]
            if load > task.capacity[kind, dimension] or not task.allowed[kind, orders[position]]:
                return math.inf
    truck = task.trucks[kind]
    if truck.flexible:
        _, cost, breach = guess_departure(task.roads, task.stops, truck, orders, truck.shift_start_min)
    else:
        _, cost, breach, _ = drive(task.roads, task.stops, truck, orders, truck.shift_start_min)
    return math.inf if breach else cost


@part
def clear(tours: Tours) -> None:
    for slot in range(len(tours.length)):
        tours.length[slot], tours.cost[slot] = 0, 0.0
    for order in range(len(tours.slot_of)):
        tours.slot_of[order] = -1


@part
def total_cost(task: Task, tours: Tours) -> float:
    cost = task.absent_price * len(task.stops)
    for slot in range(len(tours.length)):
        cost += tours.cost[slot] - task.absent_price * tours.length[slot]
    return cost


@part
def free_slot(task: Task, tours: Tours, kind: int) -> int:
    for slot in range(len(tours.length)):
        if task.kind_of[slot] == kind and tours.length[slot] == 0:
            return slot
    return -1


@part
def cost_with(task: Task, tours: Tours, slot: int, position: int, order: int) -> float:
    for k in range(tours.length[slot]):
        tours.trial[k + (k >= position)] = tours.orders[slot, k]
    tours.trial[position] = order
    return tour_cost(task, task.kind_of[slot], tours.trial[: tours.length[slot] + 1])


@part
def insert(tours: Tours, slot: int, position: int, order: int, cost: float) -> None:
    for k in range(tours.length[slot], position, -1):
        tours.orders[slot, k] = tours.orders[slot, k - 1]
    tours.orders[slot, position], tours.slot_of[order], tours.cost[slot] = order, slot, cost
    tours.length[slot] += 1


@routine
def change_truck(task: Task, tours: Tours, slot: int) -> None:
    """Hand a tour to the idle truck that drives it cheapest, if that beats its own."""
    count, best_slot, best = tours.length[slot], slot, tours.cost[slot]
    for kind in range(len(task.trucks)):
        other = free_slot(task, tours, kind)
        cost = tour_cost(task, kind, tours.orders[slot, :count]) if other >= 0 else math.inf
        if cost < best - 1e-9:
            best_slot, best = other, cost
    tours.length[slot], tours.cost[slot] = 0, 0.0
    for position in range(count):
        insert(tours, best_slot, position, tours.orders[slot, position], best)


@hot
def place_leftovers(task: Task, tours: Tours, sequence: Ints) -> None:
    """Put each of these orders that is in no tour where it costs least: beside a near neighbour, or alone."""
    for k in range(len(sequence)):
        order = sequence[k]
        if order >= len(task.stops) or tours.slot_of[order] >= 0:
            continue
        best, best_cost, best_slot, best_position = math.inf, 0.0, -1, 0
        for kind in range(len(task.trucks)):
            slot = free_slot(task, tours, kind) if task.alone[kind, order] < best else -1
            if slot >= 0:
                best, best_cost, best_slot = task.alone[kind, order], task.alone[kind, order], slot
        for rank in range(task.near.shape[1]):
            neighbour = task.near[order, rank]
            slot, at = tours.slot_of[neighbour], 0
            if rank >= NEAR and best_slot >= 0:
                break
            if slot < 0:
                continue
            while tours.orders[slot, at] != neighbour:
                at += 1
            for position in range(at, at + 2):
                cost = cost_with(task, tours, slot, position, order)
                if cost - tours.cost[slot] < best:
                    best, best_cost, best_slot, best_position = cost - tours.cost[slot], cost, slot, position
        if best_slot >= 0:
            insert(tours, best_slot, best_position, order, best_cost)
