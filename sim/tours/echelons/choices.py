"""Which hubs are worth opening, by estimates that take no search.

An order costs its share of a round trip from where it is loaded, a hop to the next customer, and its service. Each goes
by its cheapest way, once limits have been turned into prices.
"""

import math
from collections.abc import Iterator, Sequence
from heapq import nsmallest
from itertools import product
from typing import NamedTuple

import numpy as np

from sim.core.arrays import Bools, Floats, Ints
from sim.tours.absence import absences
from sim.tours.echelons.feeder_trips import FeederTrips
from sim.tours.echelons.ways import Ways
from sim.tours.problem import Quota

_SAMPLE = 50  # Orders from which the hop is measured.
_SWEEPS = 3
_FEW = 6  # With no more hubs and feeders' trips than this, it matters which hubs share a load.
_GROUPINGS = 3  # Of one set of hubs, so that other sets get their turn.
_MANY_CHOICES = 4  # From so many on, some are spent on what the estimates may miss.
_MOST_LOADS = 1000  # Estimates are for no more loads than this, so an absurd order cannot hold them up.

Hubs = tuple[int, ...]


class Choice(NamedTuple):
    """The terms on which the last mile is planned."""

    allowed: Bools  # By way and order.
    quotas: tuple[Quota, ...] = ()
    seeded: Bools | None = None  # By order: it begins at a hub. The search would seldom open one for a single order.
    estimate: float = 0.0
    feed_prices: tuple[Quota, ...] = ()  # What feeding costs for each unit, if the feeders are full.


class _Limit(NamedTuple):
    ways: Hubs
    use: Floats  # By order, as a share of the limit.


class Choices:
    def __init__(self, ways: Ways, feeder: FeederTrips) -> None:
        self._ways, self._feeder = ways, feeder
        self._usable = [way for way in range(ways.direct) if ways.possible[way].any()]
        self._limits: list[_Limit] = []
        self._cost = np.full((ways.direct + 2, len(ways.demand)), np.inf)  # The last row is for leaving an order out.
        self._round_cost = self._cost.copy()
        for way in [*self._usable, ways.direct]:
            self._estimate_way(way)
        finite = self._cost[np.isfinite(self._cost)]
        dearest = 10 * (
            finite.max(initial=1.0) + max(hub.fixed_cost for hub in ways.hubs) + feeder.load_cost[self._usable].max()
        )
        self._cost[-1] = [each.cost if each.priority is None else dearest for each in absences(ways.problem.orders)]
        self._only_feeds = not ways.possible[ways.direct].any()
        self._loose: dict[Hubs, Choice] = {}

    def best(self, count: int) -> list[Choice]:
        """So many, the most promising first. One of them opens no hub, if any order can go direct."""
        for hubs in ((), tuple(self._usable)):
            self._descend_from(hubs, count)
        ranked = sorted(filter(None, self._loose), key=lambda hubs: self._loose[hubs].estimate)[:count]
        found = [self._loose[hubs] for hubs in ranked]
        if self._only_feeds and (self._ways.feeds.any(axis=0) == self._ways.feeds[self._feeder.kind]).all():
            for hubs in ranked:
                found += nsmallest(_GROUPINGS, self._with_whole_loads(hubs), key=lambda choice: choice.estimate)
        found.sort(key=lambda choice: choice.estimate)
        if self._only_feeds:
            return found[:count]
        # Estimates know nothing of windows, nor of the room that feeders have to spare.
        others = [self.opening(())]
        if count >= _MANY_CHOICES:
            through_hubs = self._ways.possible[:-1].max(axis=0)
            others += [
                found[0]._replace(feed_prices=()),
                self.opening(tuple(self._usable))._replace(seeded=through_hubs),
            ]
        return [*found[: count - len(others)], *others]

    def opening(self, hubs: Hubs) -> Choice:
        """With these hubs, and a price for each unit that is fed to them."""
        if hubs in self._loose:
            return self._loose[hubs]
        ways, feeder = self._ways, self._feeder
        # Where all goods are fed in a few loads, a nearer hub saves no trip.
        is_priced = not self._only_feeds or feeder.size.sum() >= 2 * len(hubs)
        load_cost = np.where(is_priced, feeder.load_cost, 0.0)
        value, way_of = self._assigned(hubs, load_cost, [])
        loads = self._loads(hubs, way_of)
        value += feeder.planned(loads, thorough=False)[0] - sum(load_cost[hub] * load for hub, load in loads.items())
        quotas = ways.own_quotas(hubs)
        dimension = int((ways.demand.sum(axis=0) / np.maximum(ways.capacity[feeder.kind], 1e-300)).argmax())
        unit = feeder.size.sum() / (ways.demand[:, dimension].sum() or 1.0)
        prices = tuple(ways.quota([hub], dimension, price=load_cost[hub] * unit) for hub in hubs if load_cost[hub])
        feeders = ways.feeds[:, hubs].any(axis=(1, 2))
        for dimension, most in enumerate(ways.trips[feeders] @ ways.capacity[feeders]):
            if hubs and most < ways.demand[:, dimension].sum():
                quotas.append(ways.quota(hubs, dimension, most=most))
        seeded = (way_of < ways.direct) & ways.possible[ways.direct]
        self._loose[hubs] = Choice(self._allowed(hubs), tuple(quotas), seeded if seeded.any() else None, value, prices)
        return self._loose[hubs]

    def _descend_from(self, hubs: Hubs, count: int) -> None:
        """Open or close one hub at a time. Where many choices are wanted, also exchange one for another."""
        while True:
            near = [{*hubs} ^ {hub} for hub in self._usable]
            best = min((tuple(sorted(each)) for each in near), key=lambda each: self.opening(each).estimate)
            if self.opening(best).estimate >= self.opening(hubs).estimate and count >= _MANY_CHOICES:
                near = [{*hubs} ^ {out, new} for out in hubs for new in self._usable if new not in hubs]
                best = min(
                    [best, *(tuple(sorted(each)) for each in near)], key=lambda each: self.opening(each).estimate
                )
            if self.opening(best).estimate >= self.opening(hubs).estimate:
                return
            hubs = best

    def _with_whole_loads(self, hubs: Hubs) -> Iterator[Choice]:
        """These hubs in groups, each of which gets whole loads, so that no feeder goes from group to group."""
        ways, feeder = self._ways, self._feeder
        trips = math.ceil(feeder.size.sum() - 1e-9)
        if not 1 < len(hubs) <= _FEW or not 1 < trips <= min(_FEW, feeder.most_trips):
            return
        natural = self._loads(hubs, self._assigned(hubs, np.zeros(ways.direct), [])[1])
        for groups in _partitions(hubs, trips):
            wanted = [sum(natural.get(hub, 0.0) for hub in group) for group in groups]
            for counts in product(*({max(1, math.floor(load)), max(1, math.ceil(load))} for load in wanted)):
                if sum(counts) != trips or len(groups) == 1 or all(map(float.__le__, wanted, counts)):
                    continue
                limits = [_Limit(group, feeder.size / count) for group, count in zip(groups, counts, strict=True)]
                value, way_of = self._assigned(hubs, np.zeros(ways.direct), limits)
                quotas = ways.own_quotas(hubs)
                for group, count in zip(groups, counts, strict=True):
                    loads = self._loads(group, way_of) or {group[0]: 0.0}
                    scale = min(1.0, count / (sum(loads.values()) or 1.0))
                    value += feeder.cost_together({hub: load * scale for hub, load in loads.items()})
                    quotas += [
                        ways.quota(group, k, most=most) for k, most in enumerate(count * ways.capacity[feeder.kind])
                    ]
                yield Choice(self._allowed(hubs), tuple(quotas), None, value)

    def _allowed(self, hubs: Hubs) -> Bools:
        ways = self._ways
        return ways.possible & np.isin(np.arange(ways.direct + 1), [*hubs, ways.direct])[:, None]

    def _loads(self, hubs: Hubs, way_of: Ints) -> dict[int, float]:
        loads = np.bincount(way_of, self._feeder.size, self._ways.direct + 2)
        return {hub: min(float(loads[hub]), _MOST_LOADS) for hub in hubs if hub in way_of}

    def _assigned(self, hubs: Hubs, load_cost: Floats, limits: Sequence[_Limit]) -> tuple[float, Ints]:
        """The cost with these hubs open, and each order's way. Each limit in turn gets the price at which it holds."""
        ways = self._ways
        rows = np.array([*hubs, ways.direct, ways.direct + 1])
        cost = self._cost[rows]
        cost[: len(hubs)] += np.outer(load_cost[list(hubs)], self._feeder.size)
        value = sum(ways.hubs[hub].fixed_cost for hub in hubs)
        bearing = [
            (np.isin(rows, limit.ways), limit.use) for limit in (*self._limits, *limits) if limit.ways[0] in rows
        ]
        for _ in range(_SWEEPS):
            before = value
            for inside, use in bearing:
                gain = cost[~inside].min(axis=0) - cost[inside].min(axis=0)
                takers = np.flatnonzero((gain > 1e-9) & (use > 0))
                if use[takers].sum() > 1:
                    takers = takers[np.argsort(-gain[takers] / use[takers], kind="stable")]
                    last = takers[min(int(np.searchsorted(use[takers].cumsum(), 1.0)), len(takers) - 1)]
                    price = gain[last] / use[last]
                    cost[inside] += price * use
                    value -= price
            if value == before:
                break
        way_of = rows[cost.argmin(axis=0)]
        last_trips = (self._round_cost[hub, way_of == hub].mean() for hub in hubs if hub in way_of)
        return float(value + cost.min(axis=0).sum() + sum(last_trips) / 2), way_of  # Those are half empty.

    def _estimate_way(self, way: int) -> None:
        """Fill in its costs, and the limits that its vehicles and its capacity set."""
        ways = self._ways
        capable = np.zeros(len(ways.demand))  # How many orders like each the way's vehicles could serve in a day.
        for kind in np.flatnonzero((ways.way_of == way) & ways.able.any(axis=1)).tolist():
            cost, round_cost, days = self._by_kind(kind)
            np.minimum(self._round_cost[way], round_cost, out=self._round_cost[way])
            np.minimum(self._cost[way], np.where(ways.able[kind], cost, np.inf), out=self._cost[way])
            capable += ways.able[kind] * ways.fleet.counts[kind] / np.maximum(days, 1e-12)
        uses = [np.divide(1, capable, out=np.zeros_like(capable), where=capable > 0)]
        if way != ways.direct:
            hub = ways.hubs[way]
            self._cost[way] += hub.handling_cost * ways.demand[:, 0]
            uses += [ways.demand[:, k] / most for k, most in enumerate(hub.capacity) if most]
        self._limits += [_Limit((way,), use) for use in uses if use.sum() > 1]

    def _by_kind(self, kind: int) -> tuple[Floats, Floats, Floats]:
        """By order: its cost, that of a round trip to it, and the share of one vehicle's day that it takes."""
        ways = self._ways
        vehicle, truck, stops = ways.fleet.vehicles[kind], ways.fleet.trucks[kind], ways.fleet.stops
        places, load = stops["place"], truck["load"]
        out, back = ways.leg_costs(kind, [load["place"]], places), ways.leg_costs(kind, places, [truck["end"]["place"]])
        round_cost = out[0][0] + back[0][:, 0] + truck["per_min"] * load["service_min"]
        round_min = out[1][0] + back[1][:, 0] + load["service_min"]
        hop_cost, hop_min = (
            _usual_hop(each) for each in ways.leg_costs(kind, places[:: 1 + len(places) // _SAMPLE], places)
        )
        serving_min = stops["service_min"] + stops["setup_min"]
        day_min = min(truck["max_duration_min"], truck["end"]["hard_close_min"] - truck["shift_start_min"])
        with np.errstate(divide="ignore", invalid="ignore"):
            trips = np.nan_to_num(ways.demand / ways.capacity[kind], posinf=1.0).max(axis=1)
            trips = np.fmax(trips, np.minimum(1, (serving_min + hop_min) / np.maximum(day_min - round_min, 0)))
            days = np.fmax(trips / vehicle.max_trips, (trips * round_min + hop_min + serving_min) / day_min)
            cost = trips * round_cost + hop_cost + truck["per_min"] * serving_min + truck["fixed_cost"] * days
        is_within_reach = np.isfinite(round_min) & (round_min <= day_min)
        return np.where(is_within_reach, cost, np.inf), round_cost, np.where(is_within_reach, days, np.inf)


def _usual_hop(legs: Floats) -> float:
    """The median leg to the nearest other order."""
    nearest = np.sort(legs, axis=1)[:, min(1, legs.shape[1] - 1)]
    return float(np.median(np.nan_to_num(nearest, posinf=0.0)))


def _partitions(hubs: Hubs, most: int) -> Iterator[list[Hubs]]:
    """All ways to put the hubs into at most so many groups."""
    if not hubs:
        yield []
        return
    for groups in _partitions(hubs[1:], most):
        for k, group in enumerate(groups):
            yield [*groups[:k], (hubs[0], *group), *groups[k + 1 :]]
        if len(groups) < most:
            yield [hubs[:1], *groups]
