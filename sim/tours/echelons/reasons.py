"""Why an order is unserved, where it could go through a hub or in several loads."""

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from sim.core.clock import format_clock
from sim.core.phrases import listed
from sim.inputs.fleet import Order
from sim.tours.echelons.ways import Ways, as_stocked
from sim.tours.goods import Feed, part_of
from sim.tours.problem import Plan, Problem
from sim.tours.reasons import unserved_reasons
from sim.tours.ties import may_serve
from sim.tours.visit import overload

_FOR_LACK_OF_ROOM = ("optional", "left out", "fleet too small: every")
"""How the reasons begin that are not about the order itself."""


def joined_reasons(
    problem: Problem, dimensions: Sequence[str], busy: Collection[int], feeds: Sequence[Feed]
) -> dict[int, str]:
    """A reason for each of the problem's orders. `busy` trucks and `feeds` are of the plan that leaves them out."""
    loads = replace(problem, orders=tuple(_one_load(problem, order) for order in problem.orders))
    direct = [k for k, vehicle in enumerate(problem.vehicles) if not vehicle.hub]
    reasons = _reasons_with(loads, direct, dimensions, busy)
    for position, order in enumerate(problem.orders):
        if order != loads.orders[position] and reasons[position].startswith(_FOR_LACK_OF_ROOM[1:]):
            reasons[position] = "fleet too small: no room was found for all of its loads"
    if len(direct) == len(problem.vehicles):
        return reasons
    ways = Ways(loads)
    by_hub = [_at_hub(ways, way, dimensions, busy, feeds) for way in range(ways.direct)]
    for position, order in enumerate(problem.orders):
        found = [each[position] for each in by_hub if position in each]
        if found and not reasons[position].startswith(_FOR_LACK_OF_ROOM):
            reasons[position] = max(found)[1]
        elif (order.shipment or any(order.pickup)) and reasons[position].startswith(("skills", "fleet too small: no")):
            as_delivery = replace(order, shipment="", pickup=())
            if any(vehicle.hub and may_serve(vehicle, as_delivery) for vehicle in problem.vehicles):
                reasons[position] = "hub: only a hub's vehicles may serve it, and they collect nothing"
    return reasons


def _one_load(problem: Problem, order: Order) -> Order:
    """As much of an order that may be split as the largest truck that may serve it holds."""
    size = np.maximum(order.demand, order.pickup or 0.0)
    if not order.split or not size.any():
        return order
    capacities = [np.array(each.capacity) for each in problem.vehicles if may_serve(each, order)]
    return part_of(
        order, min(1.0, max(((each[size > 0] / size[size > 0]).min() for each in capacities), default=0) or 1)
    )


def _reasons_with(
    problem: Problem, vehicles: Sequence[int], dimensions: Sequence[str], busy: Collection[int]
) -> dict[int, str]:
    part = replace(problem, vehicles=tuple(problem.vehicles[k] for k in vehicles))
    return unserved_reasons(part, Plan(), dimensions, [k for k, vehicle in enumerate(vehicles) if vehicle in busy])


def _at_hub(
    ways: Ways, way: int, dimensions: Sequence[str], busy: Collection[int], feeds: Sequence[Feed]
) -> dict[int, tuple[int, str]]:
    """For each order that the hub's vehicles may serve: how far it gets there, and what stops it."""
    problem, hub = ways.problem, ways.hubs[way]
    own = [k for k, vehicle in enumerate(problem.vehicles) if vehicle.hub == hub]
    positions = [
        k for k, order in enumerate(problem.orders) if any(may_serve(problem.vehicles[each], order) for each in own)
    ]
    ready_min = ways.ready_min[way, positions]
    with_stock = replace(
        problem,
        vehicles=tuple(map(as_stocked, problem.vehicles)),
        orders=tuple(replace(problem.orders[k], depot="", carrier="") for k in positions),
    )
    releases_min = np.where(np.isfinite(ready_min), ready_min, -np.inf).tolist()
    as_fed = replace(
        with_stock,
        orders=tuple(replace(order, release_min=at) for order, at in zip(with_stock.orders, releases_min, strict=True)),
    )
    stocked, fed = (_reasons_with(each, own, dimensions, busy) for each in (with_stock, as_fed))
    used = sum(
        (np.array(feed.amounts) for feed in feeds if feed.hub == hub and feed.lots), np.zeros(ways.demand.shape[1])
    )
    found = {}
    for k, position in enumerate(positions):
        full = [
            most
            for amount, most in zip(used + ways.demand[position], hub.capacity, strict=False)
            if overload(amount, most)
        ]
        if not stocked[k].startswith(_FOR_LACK_OF_ROOM):
            found[position] = 0, stocked[k]
        elif ready_min[k] == np.inf:
            found[position] = 1, f"hub: no truck can bring its goods to {hub.id} within its ties, roads and hours"
        elif not fed[k].startswith(_FOR_LACK_OF_ROOM):
            found[position] = (
                2,
                f"hub: its goods cannot be ready at {hub.id} before {format_clock(ready_min[k])}, which is too late",
            )
        elif full:
            found[position] = (
                3,
                f"hub: {hub.id} has no room left for it in its capacity of {listed([f'{most:g}' for most in full])}",
            )
        elif fed[k].startswith("optional"):
            found[position] = 4, fed[k]
        else:
            found[position] = 4, f"hub: no room was found for it on the feeders and the vehicles of {hub.id}"
    return found
