"""Goods that pass through a hub, and orders that go in several loads, as a tour lists them."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

from sim.inputs.fleet import Order, Site

WHOLE = 1 - 1e-9
"""Shares that add up to this much are all of an order."""


@dataclass(frozen=True)
class Portion:
    """What a truck brings to a customer, where that is a part of the order or has come through a hub."""

    part: int = 0  # The parts of an order are numbered from 1.
    share: float = 1.0  # Of the order.
    ready_min: float = -math.inf  # When the plan has it ready at the truck's hub.


class Lot(NamedTuple):
    """A `share` of an order that a feeder brings to a hub, for the Portion with this `part`."""

    order: Order
    part: int = 0
    share: float = 1.0

    @property
    def amounts(self) -> tuple[float, ...]:
        return tuple(self.share * amount for amount in self.order.demand)


@dataclass(frozen=True)
class Feed:
    """A feeder's call at a hub."""

    hub: Site
    lots: tuple[Lot, ...]

    @cached_property
    def amounts(self) -> tuple[float, ...]:
        return tuple(map(math.fsum, zip(*(lot.amounts for lot in self.lots), strict=True)))

    @property
    def release_min(self) -> float:
        """When all of it can be loaded."""
        return max((lot.order.release_min for lot in self.lots), default=-math.inf)

    def __hash__(self) -> int:
        return hash((self.hub.id, len(self.lots), self.amounts))  # Its orders may be hundreds.


def part_of(order: Order, share: float) -> Order:
    """A share of an order's goods and of its rates for missing the window. Its fixed time is taken at every call."""
    if share == 1:
        return order
    early, late, fee = (rate and rate * share for rate in (order.early_per_hour, order.late_per_hour, order.late_fee))
    return replace(
        order,
        demand=tuple(share * amount for amount in order.demand),
        pickup=tuple(share * amount for amount in order.pickup),
        service_min=order.service_min - (1 - share) * order.quantity_min,
        quantity_min=share * order.quantity_min,
        early_per_hour=early,
        late_per_hour=late,
        late_fee=fee,
    )
