"""A tour's stops, with all about them that does not depend on when they are reached.

A run prices the same tours many times over: on legs, along paths and as driven. So these lists are kept.
"""

from collections.abc import Hashable, Iterable, Sequence
from functools import cached_property

import numpy as np

from sim.core.arrays import Records
from sim.inputs.fleet import Order, Vehicle
from sim.tours.breaches import Breach, goods_breaches, load_breaches, tie_breaches
from sim.tours.packed import pack_stops_as_they_are, pack_terms
from sim.tours.plan import ExtraStops
from sim.tours.stops import GRACE, Amounts, Stop, likeness_of, truck_terms, with_buffer, with_grace
from sim.tours.tour_stops import extra_stops_of, tour_stops
from sim.tours.visit import load_after

_MOST_STOPS_KEPT = 60_000  # About 50 MB.


class StopList:
    """`orders` are those that the stops serve, in turn. A tour `on_roads` is allowed the GRACE.

    It is shared among trucks that are alike and among problems. So its stops number their orders from 0 along the
    tour, and its arrays must be left as they are.
    """

    def __init__(self, vehicle: Vehicle, stops: Sequence[Stop], orders: Sequence[Order], *, on_roads: bool) -> None:
        self.vehicle = vehicle
        self.stops = stops
        self.orders = orders
        self.grace = GRACE if on_roads else 0.0
        self.packed = pack_stops_as_they_are(stops)
        self.is_order = np.array([stop.order is not None for stop in stops])
        self.has_goods = any(stop.goods for stop in stops)  # It feeds a hub, or brings a Portion.
        self.order_rows = np.flatnonzero(self.is_order)
        self._with_buffer: dict[float, Records] = {}
        self._terms: dict[float, Records] = {}

    def numbered(self, positions: Iterable[int]) -> list[Stop]:
        """The stops, with their orders at these positions."""
        return renumbered(self.stops, positions)

    def with_buffer(self, buffer_min: float) -> Records:
        """A copy of the packed stops as a planner sees them."""
        if buffer_min not in self._with_buffer:
            self._with_buffer[buffer_min] = pack_stops_as_they_are(
                [with_buffer(each, buffer_min) for each in self.stops]
            )
        return self._with_buffer[buffer_min].copy()

    def terms(self, buffer_min: float = 0.0) -> Records:
        """Two packed trucks: as it is, and with the buffer before its limits."""
        if buffer_min not in self._terms:
            break_min = self.vehicle.break_min - self.grace
            both = (truck_terms(self.vehicle, each)._replace(break_min=break_min) for each in (0.0, buffer_min))
            self._terms[buffer_min] = pack_terms(both)
        return self._terms[buffer_min]

    @cached_property
    def extra_stops(self) -> ExtraStops:
        return extra_stops_of(self.stops)

    @cached_property
    def aboard(self) -> list[Amounts]:
        """On leaving each stop."""
        loads = [(0.0,) * len(self.vehicle.capacity)]
        for stop in self.stops:
            loads.append(load_after(stop, loads[-1]))
        return loads[1:]

    @cached_property
    def peak(self) -> Amounts:
        """The most that is aboard."""
        return tuple(map(max, zip(*self.aboard, strict=True)))

    @cached_property
    def breaches(self) -> list[Breach]:
        """Those that no timing can mend."""
        ties = [breach for stop in self.stops for breach in tie_breaches(self.vehicle, stop, self.orders)]
        return ties + goods_breaches(self.vehicle, self.stops, self.orders) + load_breaches(self.vehicle, self.peak)


class _Kept:
    """The lists that were made last. Each holds its orders, so their identities stay theirs."""

    def __init__(self) -> None:
        self.lists: dict[Hashable, StopList] = {}
        self._room = _MOST_STOPS_KEPT

    def add(self, key: Hashable, stop_list: StopList) -> None:
        if self._room < 0:
            self.lists.clear()
            self._room = _MOST_STOPS_KEPT
        self.lists[key] = stop_list
        self._room -= len(stop_list.stops)


_kept = _Kept()


def stop_list_of(
    vehicle: Vehicle, orders: Sequence[Order], sequence: Iterable[int], extra_stops: ExtraStops, *, on_roads: bool
) -> StopList:
    """All the stops of a tour. `sequence` lists the positions in `orders` of those that it serves."""
    served = [orders[order] for order in sequence]
    key = likeness_of(vehicle), tuple(extra_stops), on_roads, *map(id, served)
    found = _kept.lists.get(key)
    if found is None:
        stops = tour_stops(vehicle, served, range(len(served)), extra_stops)
        found = StopList(vehicle, with_grace(stops) if on_roads else stops, served, on_roads=on_roads)
        _kept.add(key, found)
    return found


def renumbered(stops: Iterable[Stop], positions: Iterable[int]) -> list[Stop]:
    """These stops, with the orders that they serve at these positions, in turn."""
    remaining = iter(positions)
    return [stop if stop.order is None else Stop._make((*stop[:-1], next(remaining))) for stop in stops]
