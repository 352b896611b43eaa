"""What joins the tours of a plan: feeders bring what leaves a hub, and the parts of an order make it whole."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from sim.inputs.fleet import Order, Site, Vehicle
from sim.tours.breaches import Breach
from sim.tours.goods import WHOLE, Feed, Portion
from sim.tours.plan import RELOAD, Call, Listed, Tour, calls_of, feeds_of, has_work, portions_of, with_calls, without
from sim.tours.pricing import TourEvaluation
from sim.tours.visit import overload

GoodsKey = tuple[str, str, int]
"""A hub's id, an order's id, and the number of the order's part."""


class Fed(NamedTuple):
    """What the feeders bring of some goods."""

    share: float = 0.0  # Of the order.
    ready_min: float = -math.inf  # When the last of it is ready.


def fed_by(tours: Iterable[TourEvaluation]) -> dict[GoodsKey, Fed]:
    fed: dict[GoodsKey, Fed] = {}
    for tour in tours:
        for index, stop in enumerate(tour.stops if tour.has_goods else ()):
            if isinstance(feed := stop.goods, Feed):
                ready_min = tour.entry(index).visit.leave_min + feed.hub.handling_min
                for order, part, share in feed.lots if ready_min < math.inf else ():
                    before = fed.get(key := (feed.hub.id, order.id, part), Fed())
                    fed[key] = Fed(before.share + share, max(before.ready_min, ready_min))
    return fed


def with_ready_times(
    tour: Tour, hub: Site, orders: Sequence[Order], fed: Mapping[GoodsKey, Fed], *, from_all_feeders: bool
) -> Tour:
    """The tour of a hub's vehicle, which waits for its goods until the feeders have them ready.

    Goods that are not wholly fed lose their time if `fed` is `from_all_feeders`, and otherwise keep it.
    """

    def timed(call: Call) -> Call:
        brought = fed.get((hub.id, orders[call.order].id, call.portion.part), Fed())
        if brought.share >= WHOLE * call.portion.share:
            return Call(call.order, replace(call.portion, ready_min=brought.ready_min))
        return Call(call.order, replace(call.portion, ready_min=-math.inf)) if from_all_feeders else call

    return with_calls(tour, [timed(each) if isinstance(each, Call) else each for each in calls_of(tour)])


def shares_served(tours: Iterable[Listed]) -> dict[int, float]:
    """By the position of each order that is in a tour."""
    shares: dict[int, float] = defaultdict(float)
    for tour in tours:
        for order, portion in zip(tour.orders, portions_of(tour), strict=True):
            shares[order] += portion.share
    return shares


def partly_served(tours: Iterable[Listed]) -> set[int]:
    return {order for order, share in shares_served(tours).items() if share < WHOLE}


def hub_costs(tours: Iterable[TourEvaluation]) -> dict[int, float]:
    """What each feeder pays: the handling of its goods, and a share of the fixed cost by what it brings to the hub."""
    costs: dict[int, float] = defaultdict(float)
    for hub, feeds in _by_hub(tours).items():
        whole = math.fsum(feed.amounts[0] for _, feed in feeds)
        for tour, feed in feeds:
            share = feed.amounts[0] / whole if whole else 1 / len(feeds)
            costs[tour.vehicle] += hub.handling_cost * feed.amounts[0] + hub.fixed_cost * share
    return costs


def with_full_hubs(tours: Sequence[TourEvaluation]) -> tuple[TourEvaluation, ...]:
    """The tours, of which the last to feed a hub that gets more than its capacity has that breach."""
    breaches: dict[int, list[Breach]] = defaultdict(list)
    for hub, feeds in _by_hub(tours).items():
        amounts = map(math.fsum, zip(*(feed.amounts for _, feed in feeds), strict=True))
        for amount in filter(None, map(overload, amounts, hub.capacity)):
            breaches[feeds[-1][0].vehicle].append(Breach("hub_capacity", None, amount))
    return tuple(
        replace(tour, breaches=[*(each for each in tour.breaches if each.limit != "hub_capacity"), *added])
        if (added := breaches.get(tour.vehicle))
        else tour
        for tour in tours
    )


def _by_hub(tours: Iterable[TourEvaluation]) -> dict[Site, list[tuple[TourEvaluation, Feed]]]:
    by_hub = defaultdict(list)
    for tour in tours:
        for feed in feeds_of(tour) if tour.has_goods else ():
            if feed.lots:
                by_hub[feed.hub].append((tour, feed))
    return by_hub


def completed(tours: Sequence[Tour], vehicles: Mapping[int, Vehicle], orders: Sequence[Order]) -> list[Tour]:
    """The tours without goods that no feeder brings, lots that nobody delivers, and orders that lack a part."""
    brought: dict[GoodsKey, float] = defaultdict(float)
    for feed in (feed for tour in tours for feed in feeds_of(tour)):
        for order, part, share in feed.lots:
            brought[feed.hub.id, order.id, part] += share

    def goods_of(tour: Tour) -> Iterator[tuple[int, Portion, GoodsKey]]:
        if hub := vehicles[tour.vehicle].hub:
            for order, portion in zip(tour.orders, portions_of(tour), strict=True):
                yield order, portion, (hub.id, orders[order].id, portion.part)

    goods = [each for tour in tours for each in goods_of(tour)]
    dropped = partly_served(tours) | {order for order, portion, key in goods if brought[key] < WHOLE * portion.share}
    wanted = {key for order, _, key in goods if order not in dropped}
    if not dropped and wanted == set(brought):
        return list(tours)
    trimmed = []
    for tour in tours:
        calls = [
            Feed(each.hub, tuple(lot for lot in each.lots if (each.hub.id, lot.order.id, lot.part) in wanted))
            if isinstance(each, Feed)
            else each
            for each in calls_of(tour)
        ]
        calls = calls_of(without(with_calls(tour, calls), dropped))
        trimmed.append(with_calls(tour, calls[calls[:1] == [RELOAD] :]))
    return list(filter(has_work, trimmed))
