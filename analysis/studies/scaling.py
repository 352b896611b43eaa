"""A scenario with more or fewer cars, trucks and orders."""

import math
from collections.abc import Collection, Sequence
from dataclasses import replace
from itertools import product
from typing import Any, TypeVar

import numpy as np

from analysis.studies.figures import check_range
from scenarios import limits
from sim.core.errors import InputError
from sim.core.groups import grouped
from sim.inputs.fleet import Freight, Order, Vehicle
from sim.inputs.scenario import Scenario

Item = TypeVar("Item", Order, Vehicle)

LARGEST_SCALE = 10.0
SCALING_NOTE = (
    "A smaller fleet serves a seeded sample of the orders, and a larger one second orders at the same customers; "
    "each depot's trucks are scaled with them, rounding up."
)


def grid(
    scenario: Scenario, demand_scales: Sequence[float], fleet_scales: Sequence[float]
) -> list[tuple[float, float]]:
    """Every pair of a demand scale and a fleet scale, in rising order."""
    for option, scales, least in (("--demand", demand_scales, 0.0), ("--fleet", fleet_scales, 0.01)):
        if not len(scales):
            raise InputError(f"{option}: no scale is given; write them like 0.5,1,2")
        check_range(option, scales, least, LARGEST_SCALE)
    trips = sum(block.trips.sum() for block in scenario.demand)
    limits.TRIPS.check(trips * max(demand_scales), "--demand")
    if scenario.freight is not None:
        limits.CUSTOMERS.check(len(scenario.freight.orders) * max(fleet_scales), "--fleet")
    return list(product(sorted(set(map(float, demand_scales))), sorted(set(map(float, fleet_scales)))))


def scaled(scenario: Scenario, demand: float, fleet: float, *, with_fleet: Collection[str] = ()) -> Scenario:
    """Background classes named in `with_fleet` grow with the fleet, not with the cars."""
    blocks = tuple(
        replace(block, trips=block.trips * (fleet if block.vehicle_class in with_fleet else demand))
        for block in scenario.demand
    )
    freight = scenario.freight and _scaled_freight(scenario.freight, fleet, scenario.seed)
    trucks = {vehicle.id for vehicle in freight.vehicles} if freight else set()
    breakdowns = tuple(each for each in scenario.breakdowns if each.truck in trucks)
    return replace(scenario, demand=blocks, freight=freight, breakdowns=breakdowns)


def _scaled_freight(freight: Freight, scale: float, seed: int) -> Freight:
    if scale == 1:
        return freight
    jobs = grouped(freight.orders, lambda order: order.shipment or (order.id,))  # A shipment's ends stay together.
    # One shuffle for every scale, so that a smaller set of orders lies within a larger one.
    shuffled = list(jobs.values())
    shuffled = [shuffled[index] for index in np.random.default_rng(seed).permutation(len(shuffled))]
    count = max(1, round(scale * len(shuffled)))
    orders = [_order_in_round(order, lap) for lap, job in _rounds(shuffled, count) for order in job]
    by_id = sorted(freight.vehicles, key=lambda vehicle: (len(vehicle.id), vehicle.id))
    alike = grouped(by_id, lambda vehicle: replace(vehicle, id="", name=""))
    vehicles = [
        replace(vehicle, id=_in_round(vehicle.id, lap), name="" if lap else vehicle.name)
        for group in alike.values()
        for lap, vehicle in _rounds(group, math.ceil(scale * len(group) - 1e-9))
    ]
    return replace(freight, orders=_by_id(orders), vehicles=_by_id(vehicles))


def _rounds(items: Sequence[Any], count: int) -> list[tuple[int, Any]]:
    """The first `count` items, going round again where there are too few. Each comes with its round, from 0."""
    return [(number // len(items), items[number % len(items)]) for number in range(count if items else 0)]


def _order_in_round(order: Order, lap: int) -> Order:
    return replace(order, id=_in_round(order.id, lap), shipment=order.shipment and _in_round(order.shipment, lap))


def _in_round(name: str, lap: int) -> str:
    return f"{name} ({lap + 1})" if lap else name


def _by_id(items: Sequence[Item]) -> tuple[Item, ...]:
    return tuple(sorted(items, key=lambda item: item.id))
