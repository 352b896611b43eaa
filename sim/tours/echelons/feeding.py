"""The first echelon: given the tours from the hubs, the other trucks feed them and serve their own customers."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np

from sim.core.arrays import Bools
from sim.inputs.fleet import Order, Site
from sim.tours.echelons.feeder_trips import FeederTrips
from sim.tours.echelons.ways import Ways
from sim.tours.goods import Feed, Lot, Portion, part_of
from sim.tours.plan import RELOAD, Call, ExtraStop, Tour, calls_of, portions_of, with_calls
from sim.tours.pricing import TourEvaluation
from sim.tours.stops import END, LOAD
from sim.tours.visit import closing_min, days_on_min

Haste = Literal["as needed", "for limits", "for costs", "none"]
"""What the feeders hurry for: the last moment that keeps a trip's limits, or that from which its waiting costs."""

_CLOSE_MIN = 60.0  # "As needed" is for the limits where they follow so soon on the costs.


class Due(NamedTuple):
    """When a trip's goods should be ready, and what it costs if they are not."""

    by_min: float = math.inf
    per_hour: float = 0.0
    fee: float = 0.0


class Jobs:
    """The orders of a problem of one echelon, each of which stands for a call at a customer or for a feed."""

    def __init__(self, ways: Ways) -> None:
        self._ways = ways
        self.meanings: list[Call | Feed] = []
        self.orders: list[Order] = []
        self._allowed: list[Bools] = []

    @property
    def allowed(self) -> Bools:
        """By kind and job."""
        return np.array(self._allowed, np.bool_).reshape(len(self.orders), len(self._ways.way_of)).T

    def add_call(self, call: Call, hub: int | None = None) -> Call:
        """It goes direct or, once its goods are ready, from the `hub`. Returns the call to this job."""
        ways, portion = self._ways, call.portion
        order = part_of(ways.problem.orders[call.order], portion.share)
        if order.split or hub is not None:
            order = replace(order, split=False, release_min=max(order.release_min, portion.ready_min))
        kinds = (ways.way_of == ways.direct) | (ways.way_of == hub)
        return self._add(call, order, ways.able[:, call.order] & kinds)

    def add_feed(self, feed: Feed, goods: Iterable[int], **terms: object) -> Call:
        """`goods` are the positions of its orders, and `terms` are fields of its Order."""
        hub = feed.hub
        order = Order(
            id=hub.id,
            node=hub.node,
            demand=feed.amounts,
            service_min=hub.loading_min,
            window_start_min=hub.opens_min,
            release_min=feed.release_min,
        )
        feeders = self._ways.feeds[:, self._ways.hubs.index(hub), list(goods)].all(axis=1)
        return self._add(feed, replace(order, **terms), feeders)  # type: ignore[arg-type]

    def _add(self, meaning: Call | Feed, order: Order, kinds: Bools) -> Call:
        self.meanings.append(meaning)
        self.orders.append(order)
        self._allowed.append(kinds)
        return Call(len(self.orders) - 1)

    def tours_from(self, tours: Sequence[TourEvaluation]) -> list[Tour]:
        """Tours of these jobs as tours of the whole problem. A feed in parts gives its first lots to the earliest."""
        parts = defaultdict(list)
        for tour in tours:
            for job, portion, start_min in zip(tour.orders, portions_of(tour), tour.start_min, strict=True):
                parts[job].append((start_min, portion.part, portion.share))
        lots: dict[tuple[int, int], tuple[Lot, ...]] = {}
        for job, own in parts.items():
            if isinstance(feed := self.meanings[job], Feed):
                own.sort()
                lots |= zip(
                    ((job, part) for _, part, _ in own), dealt_out(feed, [share for *_, share in own]), strict=True
                )
        found = []
        for tour in tours:
            calls: list[Call | ExtraStop] = []
            for each in calls_of(tour):
                if not isinstance(each, Call):
                    calls.append(each)
                elif isinstance(meaning := self.meanings[each.order], Call):
                    calls.append(Call(meaning.order, replace(meaning.portion, ready_min=-math.inf)))
                elif calls and isinstance(before := calls[-1], Feed) and before.hub == meaning.hub:
                    calls[-1] = Feed(before.hub, _joined(before.lots + lots[each.order, each.portion.part]))
                else:
                    calls.append(Feed(meaning.hub, lots[each.order, each.portion.part]))
            found.append(with_calls(tour.as_tour(), calls))
        return found


def dealt_out(feed: Feed, shares: Sequence[float]) -> Iterator[tuple[Lot, ...]]:
    """The lots for each of these shares of a feed, in turn. With several dimensions, each lot is shared alike."""
    if len(feed.amounts) > 1 or not feed.amounts[0] or shares == [1]:
        yield from (tuple(lot._replace(share=lot.share * share) for lot in feed.lots) for share in shares)
        return
    left, crumb = list(reversed(feed.lots)), 1e-11 * feed.amounts[0]
    for share in shares:
        room, lots = share * feed.amounts[0], []
        while left and left[-1].amounts[0] <= room + crumb:
            lots.append(left.pop())
            room -= lots[-1].amounts[0]
        if left and room > crumb:
            lots.append(left[-1]._replace(share=room / left[-1].order.demand[0]))
            left[-1] = left[-1]._replace(share=left[-1].share - lots[-1].share)
        yield tuple(lots)


def with_parts_joined(tours: Sequence[Tour], orders: Sequence[Order]) -> Sequence[Tour]:
    """Parts of an order that a truck brings in a row become one, and so do their lots."""
    joined_to: dict[tuple[str, int], int] = {}
    by_tour = []
    for tour in tours:
        calls: list[Call | ExtraStop] = []
        for each in calls_of(tour):
            if (
                isinstance(each, Call)
                and calls
                and isinstance(before := calls[-1], Call)
                and before.order == each.order
            ):
                joined_to[orders[each.order].id, each.portion.part] = before.portion.part
                calls[-1] = Call(each.order, Portion(before.portion.part, before.portion.share + each.portion.share))
            else:
                calls.append(each)
        by_tour.append(calls)
    if not joined_to:
        return tours

    def renumbered(feed: Feed) -> Feed:
        lots = (lot._replace(part=joined_to.get((lot.order.id, lot.part), lot.part)) for lot in feed.lots)
        return Feed(feed.hub, _joined(lots))

    return [
        with_calls(tour, [renumbered(each) if isinstance(each, Feed) else each for each in calls])
        for tour, calls in zip(tours, by_tour, strict=True)
    ]


def _joined(lots: Iterable[Lot]) -> tuple[Lot, ...]:
    joined: dict[tuple[str, int], Lot] = {}
    for lot in lots:
        before = joined.get(key := (lot.order.id, lot.part))
        joined[key] = lot if before is None else lot._replace(share=before.share + lot.share)
    return tuple(joined.values())


def first_echelon(
    ways: Ways, feeder: FeederTrips, tours: Sequence[TourEvaluation], haste: Haste
) -> tuple[Jobs, list[Tour]]:
    """The work of the trucks outside hubs, and a start for it, from a plan of the last mile."""
    jobs, vehicles = Jobs(ways), ways.problem.vehicles
    start = [
        with_calls(tour.as_tour(), [jobs.add_call(each) if isinstance(each, Call) else each for each in calls_of(tour)])
        for tour in tours
        if not vehicles[tour.vehicle].hub
    ]
    load_cost = feeder.load_cost[np.isfinite(feeder.load_cost)].max(initial=0.0)
    fee = 1 + 10 * (max(tour.cost for tour in tours) + load_cost)  # Dearer than a further truck.
    goods: dict[tuple[object, ...], list[Call]] = defaultdict(list)
    dues: dict[tuple[object, ...], tuple[Site, Due]] = {}
    trips = [
        (*trip, hub) for tour in tours if (hub := vehicles[tour.vehicle].hub) for trip in _trips(ways, tour, haste, fee)
    ]
    for number, (_, due, calls, hub) in enumerate(sorted(trips, key=lambda trip: trip[0])):
        own_trip = number if ways.demand.shape[1] > 1 else None  # Only goods of one dimension can be cut anywhere.
        for call in calls:
            order = ways.problem.orders[call.order]
            terms = order.depot, order.carrier, order.release_min, order.priority, order.unserved_cost is None
            goods[key := (hub.id, due, own_trip, *terms)].append(call)
            dues[key] = hub, due
    feeds = [_add_goods(ways, jobs, *dues[key], calls) for key, calls in goods.items()]
    busy = {tour.vehicle for tour in start}
    return jobs, start + _quick_feeders(ways, feeder, jobs, feeds, busy)


def _add_goods(ways: Ways, jobs: Jobs, hub: Site, due: Due, calls: Sequence[Call]) -> int:
    orders, positions = ways.problem.orders, [call.order for call in calls]
    feed = Feed(hub, tuple(Lot(orders[order], portion.part, portion.share) for order, portion in calls))
    earliest_min = ways.ready_min[ways.hubs.index(hub), positions].max()
    is_optional = orders[positions[0]].unserved_cost is not None
    return jobs.add_feed(
        feed,
        positions,
        split=True,
        service_min=0.0,
        setup_min=hub.loading_min,  # Taken once for all feeds in a row.
        window_end_min=max(due.by_min, earliest_min) - hub.handling_min - hub.loading_min,
        late_per_hour=due.per_hour,
        late_fee=due.fee,
        priority=orders[positions[0]].priority,
        unserved_cost=sum((lot.order.unserved_cost or 0.0) * lot.share for lot in feed.lots) if is_optional else None,
    ).order


def _trips(ways: Ways, tour: TourEvaluation, haste: Haste, fee: float) -> Iterator[tuple[float, Due, list[Call]]]:
    """From the last to the first: when each is loaded, when its goods are due, and its calls."""
    vehicle = ways.problem.vehicles[tour.vehicle]
    calls = list(map(Call, tour.orders, portions_of(tour)))
    waits_at_a_cost = vehicle.cost_per_hour > 0 and not vehicle.flexible_start
    per_hour = vehicle.cost_per_hour * waits_at_a_cost
    hard_min = soft_min = math.inf  # How much later the truck may reach the stop after this one.
    trip: list[Call] = []
    for stop, times, _, _ in reversed(tour.entries):
        offset_min = days_on_min(stop, times.start_min)
        if times.start_min <= stop.gap_start_min + offset_min:
            soft_min = min(soft_min, stop.gap_start_min + offset_min - times.start_min)
        hard_min = min(hard_min, closing_min(stop, times.start_min) - times.start_min)
        soft_min = min(soft_min, hard_min, max(0.0, stop.soft_close_min + offset_min - times.start_min))
        per_hour += 60 * stop.late_per_min + stop.late_fee
        if stop.kind == END and not vehicle.flexible_start:
            hard_min = min(hard_min, tour.depart_min + vehicle.max_duration_min - times.start_min)
            soft_min = 0.0 if waits_at_a_cost else min(soft_min, hard_min)
        if stop.order is not None:
            trip.append(calls.pop())
        elif stop.kind == LOAD:
            for_limits = (
                haste == "for limits" or (haste == "as needed" and hard_min < soft_min + _CLOSE_MIN) or not per_hour
            )
            if haste == "none" or soft_min == math.inf or (for_limits and hard_min == math.inf):
                due = Due()
            elif for_limits:
                due = Due(times.start_min + hard_min, fee, fee)
            else:
                due = Due(times.start_min + soft_min, per_hour)
            yield times.start_min, due, trip[::-1]
            trip = []
        hard_min += times.start_min - times.arrive_min
        soft_min += times.start_min - times.arrive_min


def _quick_feeders(ways: Ways, feeder: FeederTrips, jobs: Jobs, feeds: Sequence[int], busy: set[int]) -> list[Tour]:
    """Tours that fill idle feeders' loads to the brim, which a search that moves whole jobs would not find."""
    capacity = np.maximum(ways.capacity[feeder.kind], 1e-300)
    waiting: dict[int, list[tuple[int, float]]] = defaultdict(list)  # By hub: each job with its size, the last first.
    sizes = {job: float((jobs.orders[job].demand / capacity).max()) for job in feeds}
    for job in sorted(feeds, key=lambda job: -jobs.orders[job].window_end_min):
        waiting[[hub.id for hub in ways.hubs].index(jobs.orders[job].id)].append((job, sizes[job]))
    idle = [vehicle for vehicle in ways.fleet.members[feeder.kind] if vehicle not in busy]
    if not idle or sum(sizes.values()) > feeder.most_trips + 1e-9:
        return []
    tours: dict[int, list[Call | ExtraStop]] = defaultdict(list)
    trips = feeder.planned({hub: sum(size for _, size in own) for hub, own in waiting.items()}, thorough=True)[1]
    for number, trip in enumerate(trips[: len(idle) * ways.fleet.vehicles[feeder.kind].max_trips]):
        calls = tours[idle[number % len(idle)]]
        calls += [RELOAD] * bool(calls)
        for hub, room in trip:
            while waiting[hub] and (room > 1e-10 or not waiting[hub][-1][1]):
                job, size = waiting[hub].pop()
                if size > room + 1e-10:
                    waiting[hub].append((job, size - room))
                    size = room
                calls.append(Call(job, Portion(share=size / sizes[job] if size else 1.0)))
                room -= size
    return [with_calls(Tour(vehicle, ()), calls) for vehicle, calls in tours.items()]
