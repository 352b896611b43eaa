"""A day's orders as the planners know them so far, and which of them wait for a truck."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from sim.core.clock import format_clock
from sim.freight.forecast import Itinerary
from sim.freight.hub_ledger import HubLedger
from sim.freight.unforeseen import Unforeseen
from sim.inputs.fleet import Order, Site, Vehicle
from sim.tours.absence import Absence, absences
from sim.tours.goods import WHOLE, Feed, Lot, Portion, part_of
from sim.tours.plan import Call, ExtraStop, Tour, calls_of, with_calls
from sim.tours.splitting import share_in, size_of
from sim.tours.stops import Stop
from sim.tours.supply import GoodsKey
from sim.tours.ties import may_serve

_LATE_FEED_PER_HOUR = 1e3  # A feeder goes far out of its way sooner than hold a hub's vehicles.


class OrderBook:
    """The scenario's orders keep their positions. Those that the day adds follow them, so that all work is orders:

    the parts of a split order, the calls to feed a hub, and the calls to fetch goods from a broken truck.
    """

    def __init__(self, orders: Sequence[Order], unforeseen: Unforeseen) -> None:
        late = sorted(unforeseen.late_orders)
        self.service_min = dict(unforeseen.service_min)  # By order, where it is not as planned.
        self.orders = list(orders)
        self.waiting: set[int] = set()  # Known, and on no truck's tour.
        self.reasons: dict[int, str] = {}  # For an order that the day has upset, in case it ends unserved.
        self.feeds: dict[int, Feed] = {}
        self.ledger = HubLedger()
        self._given = orders
        self._unheard = sorted(late, key=lambda order: -orders[order].known_at_min)
        self._parts: dict[int, Call] = {}
        self._fetches: dict[int, int] = {}  # By call to fetch goods: the order that they are for.
        for order in late:
            self.reasons[order] = f"known_at: it became known at {self._known_at(order)}, too late for this day's run"

    @cached_property
    def _absences(self) -> list[Absence]:
        return absences(self._given)

    @cached_property
    def _top_priority(self) -> int:
        return max(order.priority for order in self._given) + 1

    @property
    def expects_more(self) -> bool:
        return bool(self._unheard)

    def enter(self, itineraries: Sequence[Itinerary], fleet: Mapping[int, Vehicle]) -> list[Itinerary]:
        """The morning's plan, with an order of this book in place of each feed and each part."""
        brought: dict[GoodsKey, dict[int, float]] = defaultdict(dict)  # The share in each feed.

        def entered(each: Call | ExtraStop, vehicle: Vehicle) -> Call | ExtraStop:
            if isinstance(each, Feed):
                feed = self.add_feed(each, vehicle.depot, vehicle.carrier)
                for lot in each.lots:
                    shares = brought[each.hub.id, lot.order.id, lot.part]
                    shares[feed] = shares.get(feed, 0.0) + lot.share
                return Call(feed)
            if not isinstance(each, Call):
                return each
            given, portion = each
            order = given if portion.share == 1 else self.add_part(given, portion)
            if hub := vehicle.hub:
                self.ledger.hub_of[order] = hub
                shares = brought[hub.id, self._given[given].id, portion.part]
                for feed in shares if sum(shares.values()) >= WHOLE * portion.share else ():
                    self.ledger.add(order, feed, portion.ready_min)
                self._parts[order] = each
            return Call(order)

        changed = {}
        for each in sorted(itineraries, key=lambda each: bool(fleet[each.vehicle].hub)):  # Feeders first.
            vehicle = fleet[each.vehicle]
            if vehicle.hub or any(isinstance(kind, Feed | Portion) for _, kind in each.extra_stops):
                tour = with_calls(Tour(each.vehicle, ()), [entered(call, vehicle) for call in calls_of(each)])
                changed[each.vehicle] = replace(each, orders=tour.orders, extra_stops=tour.extra_stops)
        return [changed.get(each.vehicle, each) for each in itineraries]

    def add_part(self, given: int, portion: Portion) -> int:
        """Returns its position. Once an order goes in parts, none of them is optional."""
        whole, position = self._given[given], len(self.orders)
        part = replace(part_of(whole, portion.share), id=f"{whole.id} ({position})", split=False, unserved_cost=None)
        self.orders.append(part)
        self._parts[position] = Call(given, portion)
        if given in self.service_min:
            self.service_min[position] = part.service_min * self.service_min[given] / whole.service_min
        return position

    def add_feed(self, feed: Feed, depot: str, carrier: str) -> int:
        """Returns the position of an order to bring these goods to their hub, for the trucks of a depot and carrier."""
        hub, position = feed.hub, len(self.orders)
        self.feeds[position] = feed
        self.orders.append(
            Order(
                id=f"goods for {hub.id} ({position})",
                node=hub.node,
                demand=feed.amounts or (0.0,) * len(self._given[0].demand),
                service_min=hub.loading_min,
                window_start_min=hub.opens_min,
                window_end_min=hub.closes_min - hub.loading_min,
                more_days=hub.more_days,
                release_min=feed.release_min,
                depot=depot,
                carrier=carrier,
                off_street=True,
                priority=self._top_priority,
            )
        )
        return position

    def add_feed_for(self, order: int, hub: Site) -> int:
        """The same for one order alone."""
        given, portion = self._parts.setdefault(order, Call(order))
        whole = self._given[given]
        feed = Feed(hub, (Lot(whole, portion.part, portion.share),))
        return self.add_feed(feed, "" if whole.depot == hub.id else whole.depot, whole.carrier)

    def as_expected(self) -> list[Order]:
        """The orders as a planner must see them during the day, when tours change one hub at a time.

        Goods at a hub are released when they are ready there, a feed is late if it holds them up, and nothing is split.
        """
        ledger = self.ledger
        orders = [replace(order, split=False) if order.split else order for order in self.orders]
        for position in ledger.hub_of:
            release_min = max(orders[position].release_min, ledger.all_ready_min([position]))
            orders[position] = replace(orders[position], depot="", release_min=release_min)
        for position, due_min in ledger.due_min.items():
            order, hub = orders[position], self.feeds[position].hub
            last_min = max(due_min - hub.handling_min - hub.loading_min, order.window_start_min)
            if not order.more_days:
                last_min = min(last_min, order.window_end_min)
                orders[position] = replace(order, window_end_min=last_min, late_per_hour=_LATE_FEED_PER_HOUR)
        return orders

    def hear(self, now_min: float) -> list[int]:
        """Have the orders that have become known since the last call wait for a truck. Returns them."""
        heard = []
        while self._unheard and self.orders[self._unheard[-1]].known_at_min <= now_min:
            heard.append(self._unheard.pop())
            self.release(heard[-1:], f"known_at: it became known at {self._known_at(heard[-1])}")
        return heard

    def split(self, order: int, vehicles: Iterable[Vehicle]) -> None:
        """If a waiting order may be split and fits none of its trucks, have full loads and the rest wait instead."""
        whole = self.orders[order]
        able = [each for each in vehicles if may_serve(each, whole)] if whole.split else []
        largest_share = max((share_in(np.array(each.capacity), size_of(whole)) for each in able), default=1.0)
        if largest_share >= WHOLE or largest_share * sum(each.max_trips for each in able) < WHOLE:
            return
        self.waiting.remove(order)
        reason = self.reasons.pop(order)
        for number in range(math.ceil(WHOLE / largest_share)):
            part = self.add_part(order, Portion(number + 1, min(largest_share, 1 - number * largest_share)))
            self.waiting.add(part)
            self.reasons[part] = reason

    def release(self, orders: Iterable[int], cause: str) -> None:
        """Have these orders wait for a truck. `cause` begins the reason that they get if none takes them."""
        for order in orders:
            self.waiting.add(order)
            is_optional = order < len(self._given) and self._absences[order].priority is None
            outcome = "that was worth it" if is_optional else "within the trucks' limits"
            self.reasons[order] = f"{cause}, and no place was found for it {outcome}"

    def give_up(self, orders: set[int], reason: str) -> None:
        """No truck is to be offered these orders any more."""
        self.waiting -= orders | {fetch for fetch, order in self._fetches.items() if order in orders}
        self.reasons |= dict.fromkeys(orders, reason)

    def strand(self, orders: Iterable[int], place: int, now_min: float, cause: str) -> None:
        """Turn orders aboard a broken truck into shipments from where it stands, which then wait."""
        there = next((order for order in self._given if order.place == place), None)
        stranded = []
        for position in orders:
            order = self.orders[position]
            stranded.append(position)
            if not any(order.demand):
                self.orders[position] = replace(order, shipment="")
                continue
            name = f"goods of {order.id} at {format_clock(now_min)} ({len(self.orders)})"
            self.orders[position] = replace(order, shipment=name, depot="")
            fetch = Order(
                id=name,
                node=place if there is None else there.node,
                kerbside=None if there is None else there.kerbside,
                demand=(0.0,) * len(order.demand),
                pickup=order.demand,
                shipment=name,
                service_min=order.service_min,
                release_min=max(now_min, order.release_min),
                carrier=order.carrier,
                skills=order.skills,
                priority=order.priority,
            )
            self._fetches[len(self.orders)] = position
            if position in self.ledger.hub_of:
                self.ledger.hub_of[len(self.orders)] = self.ledger.hub_of[position]
            stranded.append(len(self.orders))
            self.orders.append(fetch)
        self.release(stranded, cause)

    def as_it_turns_out(self, position: int) -> Order:
        """With the service time that only its driver will learn, by serving it. A part has its order's id."""
        order = self.orders[position]
        if (given := self.given_position(position)) != position:
            order = replace(order, id=self._given[given].id)
        return replace(order, service_min=self.service_min[position]) if position in self.service_min else order

    def given_position(self, order: int) -> int:
        """That of the scenario's order of which this is a part, or else its own."""
        return self._parts[order].order if order in self._parts else order

    def goods_key(self, order: int) -> GoodsKey:
        """For an order that goes through a hub."""
        given, portion = self._parts[order]
        return self.ledger.hub_of[order].id, self._given[given].id, portion.part

    def as_listed(self, stop: Stop) -> Stop:
        """The stop as a plan has it, for the day's account. A call to fetch goods from a broken truck is no order's."""
        if stop.order in self.feeds:
            feed = self.feeds[stop.order]
            if stop.order in self._fetches.values():
                feed = Feed(feed.hub, tuple(lot._replace(order=replace(lot.order, depot="")) for lot in feed.lots))
            return stop._replace(order=None, goods=feed)
        if stop.order in self._parts:
            given, portion = self._parts[stop.order]
            portion = replace(portion, ready_min=self.ledger.all_ready_min([stop.order]))
            return stop._replace(order=given, goods=None if portion == Portion() else portion)
        return stop._replace(order=None) if stop.order in self._fetches else stop

    @property
    def is_as_given(self) -> bool:
        """Whether all orders go whole, and no goods change trucks."""
        return not (self._fetches or self._parts or self.feeds)

    def as_given(self) -> Sequence[Order]:
        """The scenario's orders, for the day's account. Goods that changed trucks are tied to no truck or depot."""
        fetched = {self.given_position(order) for order in self._fetches.values()}
        if not fetched:
            return self._given
        parted = {order.shipment for position, order in enumerate(self._given) if position in fetched} - {""}
        return [
            replace(order, shipment="", depot="") if position in fetched or order.shipment in parted else order
            for position, order in enumerate(self._given)
        ]

    def _known_at(self, order: int) -> str:
        return format_clock(self.orders[order].known_at_min)
