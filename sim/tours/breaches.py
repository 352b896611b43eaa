"""The limits that a tour can break, and those among them that do not depend on its timing."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from sim.inputs.fleet import Order, Vehicle
from sim.tours.goods import Feed, Portion
from sim.tours.stops import COLLECT, LOAD, Amounts, Stop
from sim.tours.ties import broken_ties, may_feed, ties_of
from sim.tours.visit import overload


class Breach(NamedTuple):
    limit: str
    order: int | None  # A position in the problem, or None if the breach is the whole tour's.
    amount: float


def tie_breaches(vehicle: Vehicle, stop: Stop, orders: Sequence[Order]) -> list[Breach]:
    """What the stop's order asks of a truck, and this one does not meet."""
    if isinstance(feed := stop.goods, Feed):
        return [Breach("feeder", None, 1.0) for lot in feed.lots if not may_feed(vehicle, lot.order, feed.hub)]
    if stop.order is None:
        return []
    return [Breach(tie, stop.order, 1.0) for tie in broken_ties(vehicle, ties_of(orders[stop.order]))]


def goods_breaches(vehicle: Vehicle, stops: Sequence[Stop], orders: Sequence[Order]) -> list[Breach]:
    """Goods that are delivered without having come aboard, shipments that stay aboard, and too many trips."""
    breaches = []
    aboard = vehicle.aboard
    under_way: dict[str, int] = {}  # By shipment, the order at which it was collected.
    trips = 0
    for stop in stops:
        trips += stop.kind == LOAD
        if stop.order is None:
            continue
        order = orders[stop.order]
        is_fed = isinstance(stop.goods, Portion) and stop.goods.ready_min > -math.inf
        if vehicle.hub and stop.from_depot and not is_fed:
            breaches.append(Breach("not_fed", stop.order, 1.0))
        elif stop.from_depot and aboard is not None and trips == 1:
            breaches.append(Breach("not_loaded", stop.order, 1.0))
        elif order.shipment and stop.kind == COLLECT:
            under_way[order.shipment] = stop.order
        elif order.shipment and under_way.pop(order.shipment, None) is None and order.id not in (aboard or ()):
            breaches.append(Breach("shipment", stop.order, 1.0))
    breaches += [Breach("shipment", order, 1.0) for order in under_way.values()]
    if trips > vehicle.max_trips:
        breaches.append(Breach("max_trips", None, float(trips - vehicle.max_trips)))
    return breaches


def load_breaches(vehicle: Vehicle, peak: Amounts) -> list[Breach]:
    """One for each dimension in which the most that is aboard passes the capacity."""
    return [Breach("capacity", None, amount) for amount in map(overload, peak, vehicle.capacity) if amount]
