"""Orders that come in during the day and that no truck takes direct: a feeder takes them to a hub, if that can be."""

import math
from collections.abc import Collection, Iterable

import numpy as np

from sim.freight.forecast import Forecast
from sim.freight.order_book import OrderBook
from sim.inputs.fleet import Order, Site, Vehicle
from sim.network.network import Network
from sim.operations.replanning import Outlooks, orders_of, with_orders_added
from sim.tours.ties import may_serve
from sim.tours.tour_stops import total
from sim.tours.visit import overload


def hubs_for(order: Order, vehicles: Iterable[Vehicle], network: Network) -> list[Site]:
    """Those whose vehicles may deliver it, the nearest first."""

    def distance(hub: Site) -> float:
        return 0.0 if network.xy is None else np.nan_to_num(math.dist(network.xy[hub.node], network.xy[order.node]))

    return sorted(
        {each.hub.id: each.hub for each in vehicles if each.hub and may_serve(each, order)}.values(), key=distance
    )


def expect_feeds(book: OrderBook, forecast: Forecast, trucks: Outlooks) -> dict[int, float]:
    """When each feed that these trucks are still to make is expected to be ready."""
    ready_min = {}
    for vehicle, itinerary, *_ in trucks.values():
        if itinerary is not None and not book.feeds.keys().isdisjoint(itinerary.orders):
            for order, leave_min in zip(itinerary.orders, forecast.promise(vehicle, itinerary).leave_min, strict=True):
                if order in book.feeds:
                    ready_min[order] = leave_min + book.feeds[order].hub.handling_min
    return ready_min


def through_hub(
    book: OrderBook, forecast: Forecast, hub: Site, orders: Collection[int], feeders: Outlooks, own: Outlooks
) -> Outlooks:
    """The feeders and the hub's `own` vehicles, with those of the orders that find a place on both. The book knows."""
    feeds = {order: book.add_feed_for(order, hub) for order in _within_capacity(book, hub, orders)}
    while feeds:
        forecast = forecast.with_orders(book.as_expected())
        feeding = with_orders_added(forecast, feeders, feeds.values())
        ready_min = expect_feeds(book, forecast, feeding)
        fed = {order: feed for order, feed in feeds.items() if feed in ready_min}
        for order, feed in fed.items():
            book.ledger.hub_of[order] = hub
            book.ledger.add(order, feed, ready_min[feed])
        delivering = with_orders_added(forecast.with_orders(book.as_expected()), own, fed)
        if feeds.keys() <= (placed := orders_of(delivering)):
            return {**feeding, **delivering}
        for order in fed:
            book.ledger.forget(order)
        feeds = {order: feed for order, feed in feeds.items() if order in placed}
    return {**feeders, **own}


def _within_capacity(book: OrderBook, hub: Site, orders: Collection[int]) -> list[int]:
    feeds = [book.feeds[feed] for feed in book.ledger.due_min if feed not in book.ledger.lost]
    through = total([feed.amounts for feed in feeds if feed.hub.id == hub.id])
    fitting = []
    for order in sorted(orders, key=lambda order: (-book.orders[order].priority, order)):
        with_it = total([through, book.orders[order].demand])
        if not any(map(overload, with_it, hub.capacity)):
            through = with_it
            fitting.append(order)
    return fitting
