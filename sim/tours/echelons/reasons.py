"""Why an order is unserved, where it could go through a hub or in several loads."""

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from sim.core.clock import format_clock
from sim.inputs.fleet import Order, Vehicle
from sim.tours.echelons.ways import Ways, as_stocked
from sim.tours.goods import Feed, part_of
from sim.tours.problem import Plan, Problem
from sim.tours.reasons import unserved_reasons
from sim.tours.splitting import share_in, size_of
from sim.tours.ties import may_serve, shipment_partners
from sim.tours.visit import overload

_NO_ROOM_FOR_LOADS = "fleet too small: no room was found for all of its loads"
_FOR_LACK_OF_ROOM = ("optional", "left out", "fleet too small: every", _NO_ROOM_FOR_LOADS)
"""How the reasons begin that are not about the order itself."""


def joined_reasons(
    problem: Problem, dimensions: Sequence[str], busy: Collection[int], feeds: Sequence[Feed]
) -> dict[int, str]:
    """A reason for each of the problem's orders. `busy` trucks and `feeds` are of the plan that leaves them out."""
    direct = [k for k, vehicle in enumerate(problem.vehicles) if not vehicle.hub]
    reasons = _reasons_with(problem, direct, dimensions, busy)
    if len(direct) == len(problem.vehicles):
        return reasons
    ways, partners = Ways(problem), shipment_partners(problem.orders)
    by_hub = [_at_hub(ways, way, dimensions, busy, feeds) for way in range(ways.direct)]
    for position, order in enumerate(problem.orders):
        found = [each[position] for each in by_hub if position in each]
        own = (np.array(vehicle.capacity) for vehicle in problem.vehicles if may_serve(vehicle, order))
        if any(share_in(capacity, size_of(order)) >= 1 for capacity in own):  # It is too heavy for some ways only.
            found = [each for each in found if not each[1].startswith("too heavy")]
        if found and not reasons[position].startswith(_FOR_LACK_OF_ROOM):
            reasons[position] = max(found)[1]
        elif (order.shipment or any(order.pickup)) and reasons[position].startswith(
            ("skills", "fleet too small: no t")
        ):
            ends = [
                replace(each, shipment="", pickup=())
                for each in (order, problem.orders[partners.get(position, position)])
            ]
            if any(vehicle.hub and all(may_serve(vehicle, end) for end in ends) for vehicle in problem.vehicles):
                reasons[position] = "hub: only a hub's vehicles may serve it, and they collect nothing"
    return reasons


def _reasons_with(
    problem: Problem, vehicles: Sequence[int], dimensions: Sequence[str], busy: Collection[int]
) -> dict[int, str]:
    """With only these vehicles. One load stands for an order that may be split."""
    own = tuple(problem.vehicles[k] for k in vehicles)
    part = replace(problem, vehicles=own, orders=tuple(_one_load(order, own) for order in problem.orders))
    reasons = unserved_reasons(part, Plan(), dimensions, [k for k, vehicle in enumerate(vehicles) if vehicle in busy])
    for position, order in enumerate(problem.orders):
        if order != part.orders[position] and reasons[position].startswith(_FOR_LACK_OF_ROOM[1:]):
            reasons[position] = _NO_ROOM_FOR_LOADS
    return reasons


def _one_load(order: Order, vehicles: Sequence[Vehicle]) -> Order:
    if not order.split:
        return order
    shares = [share_in(np.array(each.capacity), size_of(order)) for each in vehicles if may_serve(each, order)]
    return part_of(order, min(1.0, max(shares, default=0.0) or 1.0))


def _at_hub(
    ways: Ways, way: int, dimensions: Sequence[str], busy: Collection[int], feeds: Sequence[Feed]
) -> dict[int, tuple[int, str]]:
    """For each order that the hub's vehicles may serve: how far it gets there, and what stops it."""
    problem, hub, ready_min = ways.problem, ways.hubs[way], ways.ready_min[way].tolist()
    own = [k for k, vehicle in enumerate(problem.vehicles) if vehicle.hub == hub]
    mine = [k for k, order in enumerate(problem.orders) if any(may_serve(problem.vehicles[v], order) for v in own)]
    untied = [replace(problem.orders[k], depot="", carrier="") for k in mine]
    released = [
        replace(order, release_min=np.nan_to_num(ready_min[k], posinf=0)) for k, order in zip(mine, untied, strict=True)
    ]
    with_stock = replace(problem, vehicles=tuple(map(as_stocked, problem.vehicles)))
    stocked, fed = (
        _reasons_with(replace(with_stock, orders=tuple(each)), own, dimensions, busy) for each in (untied, released)
    )
    used = sum(np.array(feed.amounts) for feed in feeds if feed.hub == hub and feed.lots)
    found = {}
    for k, order in enumerate(mine):
        amounts = zip(used + ways.demand[order], hub.capacity, strict=False)
        full = [most for amount, most in amounts if overload(amount, most)]
        if not stocked[k].startswith(_FOR_LACK_OF_ROOM):
            found[order] = 0, stocked[k]
        elif ready_min[order] == np.inf:
            found[order] = 1, f"hub: no truck that may carry its goods can bring them to {hub.id}"
        elif not fed[k].startswith(_FOR_LACK_OF_ROOM):
            clock = format_clock(ready_min[order])
            found[order] = 2, f"hub: its goods cannot be ready at {hub.id} before {clock}, which is too late"
        elif full:
            found[order] = 3, f"hub: {hub.id} has no room left for it in its capacity of {full[0]:g}"
        elif fed[k].startswith("optional"):
            found[order] = 4, fed[k]
        else:
            found[order] = 4, f"hub: no place was found for it within the limits of {hub.id}'s feeders and vehicles"
    return found
