"""Who may serve an order, whatever its size and its hours."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sim.core.arrays import Bools
from sim.inputs.fleet import Order, Site, Vehicle


class Ties(NamedTuple):
    """What an order asks of its truck. An empty name asks nothing."""

    depot: str
    carrier: str
    skills: frozenset[str]
    collects: bool = False  # It has a pick-up or is a shipment's, for which a hub has no place.


def ties_of(order: Order) -> Ties:
    return Ties(order.depot, order.carrier, order.skills, bool(order.shipment) or any(order.pickup))


def broken_ties(vehicle: Vehicle, ties: Ties) -> list[str]:
    """The names of the ties that this vehicle does not meet. At a hub, the depot binds the feeder instead."""
    broken = []
    if vehicle.hub:
        broken += ["hub"] * ties.collects
    elif ties.depot not in ("", vehicle.depot):
        broken.append("depot")
    if ties.carrier not in ("", vehicle.carrier) and not vehicle.serves_all:
        broken.append("carrier")
    if not ties.skills <= vehicle.skills:
        broken.append("skills")
    return broken


def may_serve(vehicle: Vehicle, order: Order) -> bool:
    return not broken_ties(vehicle, ties_of(order))


def may_feed(vehicle: Vehicle, order: Order, hub: Site) -> bool:
    """An order whose depot is the hub itself may be brought there from any other."""
    is_its_own = order.depot in ("", vehicle.depot, hub.id) and order.carrier in ("", vehicle.carrier)
    return is_its_own and not vehicle.hub


def who_may_serve(vehicles: Sequence[Vehicle], orders: Sequence[Order]) -> Bools:
    """`may_serve` by vehicle and order, but an order that is aboard one of the vehicles is that one's alone."""
    distinct: dict[Ties, int] = {}
    columns = [distinct.setdefault(ties_of(order), len(distinct)) for order in orders]
    by_ties = np.array([[not broken_ties(vehicle, ties) for ties in distinct] for vehicle in vehicles], np.bool_)
    allowed = by_ties.take(columns, axis=1)
    for order, holder in holders(vehicles, orders).items():
        allowed[:, order] &= np.arange(len(vehicles)) == holder
    return allowed


def holders(vehicles: Sequence[Vehicle], orders: Sequence[Order]) -> dict[int, int]:
    """The position of each order whose goods are aboard a truck that is under way, and the position of that truck."""
    holder_of = {order_id: holder for holder, vehicle in enumerate(vehicles) for order_id in vehicle.aboard or ()}
    if not holder_of:
        return {}
    return {position: holder_of[order.id] for position, order in enumerate(orders) if order.id in holder_of}


def shipment_partners(orders: Sequence[Order]) -> dict[int, int]:
    """For each end of a shipment whose two ends are both among the orders, the position of the other."""
    first_end: dict[str, int] = {}
    partners = {}
    for position, order in enumerate(orders):
        if order.shipment and (other := first_end.setdefault(order.shipment, position)) != position:
            partners[position] = other
            partners[other] = position
    return partners
