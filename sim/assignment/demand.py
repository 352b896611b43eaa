"""Shares a scenario's trips out among the periods, and accounts for those that no period can carry."""

import math
import sys
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from sim.assignment.costs import MARGINAL, OWN
from sim.assignment.kept_flows import KeptFlow, item_flows, split_off_kept
from sim.assignment.streams import Stream, make_stream, pair_keys
from sim.assignment.toll_items import with_toll_items
from sim.core.arrays import Bools, Floats, Ints
from sim.inputs.scenario import Demand, Scenario
from sim.inputs.vehicle_classes import VehicleClass, class_of, vehicle_classes
from sim.paths.graph import Walk
from sim.paths.parking import parked
from sim.paths.rules import Access, access_of
from sim.paths.tolls import tolls_cost_min, tolls_due
from sim.paths.ways import Ways, allowed_ways

_BUNCHING = 2.0  # Trips that a ban moves leave at this many times their usual rate.


@dataclass
class TripCount:
    """Vehicles: demanded = assigned + within_centroid + unreachable + outside_periods + banned."""

    demanded: float = 0.0
    assigned: float = 0.0
    within_centroid: float = 0.0
    unreachable: float = 0.0
    outside_periods: float = 0.0
    banned: float = 0.0  # A restriction leaves them no way, at any time in the periods, but it does end.
    moved: float = 0.0  # Of the assigned: those that leave before or after a restriction instead.
    moved_hours: float = 0.0  # By which they do, in all.
    walk_hours: float = 0.0  # To and from cars that closures keep from the door.
    kept_flows: list[KeptFlow] = field(default_factory=list, repr=False)  # Of the assigned: those that keep a route.
    unreachable_pairs: set[tuple[int, int]] = field(default_factory=set, repr=False)  # Origin and destination nodes.


class _PeriodPart(NamedTuple):
    """A part of a period in which no restriction or charge starts or ends."""

    period: int
    start_min: float
    end_min: float


_Load = tuple[Ints, Floats, tuple[float, float]]
"""Pair keys, their PCU, and the times between which they leave."""


def split_demand(
    scenario: Scenario, borders_min: Sequence[float], controlled_share: float
) -> tuple[list[list[Stream]], TripCount]:
    """Each period's streams. A trip's start decides its period, its restrictions and its charges."""
    splitter = _Splitter(scenario, borders_min)
    streams: list[list[Stream]] = [[] for _ in pairwise(borders_min)]
    for (period, drives_as, toll, ways), parts in splitter.parts.items():
        pairs, position = np.unique(np.concatenate([keys for keys, _, _ in parts]), return_inverse=True)
        hours = (borders_min[period + 1] - borders_min[period]) / 60
        pcu_h = np.bincount(position, np.concatenate([load for _, load, _ in parts])) / hours
        for rule, share in ((OWN, 1 - controlled_share), (MARGINAL, controlled_share)):
            if share > 0:
                stream = make_stream(drives_as, np.frombuffer(toll).reshape(3, -1), rule, ways, pairs, pcu_h * share)
                streams[period].append(replace(stream, spells_min=tuple(sorted({spell for *_, spell in parts}))))
    return [with_toll_items(scenario.network, own) for own in streams], splitter.count


def with_room_for_moves(scenario: Scenario, borders_min: Sequence[float]) -> set[float]:
    """These borders, and those of any period before or after them into which a ban moves trips."""
    moments_min = {time for each in scenario.demand for time in access_of(scenario, class_of(each)).changes_min}
    first_min, last_min = min(borders_min, default=0.0), max(borders_min, default=0.0)
    length_min = (last_min - first_min) / 2 / _BUNCHING
    wider = {edge for time in moments_min if -math.inf < time <= first_min for edge in (time - length_min, time)}
    wider |= {edge for time in moments_min if last_min <= time < math.inf for edge in (time, time + length_min)}
    if not wider:
        return set(borders_min)
    wider_min = sorted({*borders_min, *wider})
    splitter = _Splitter(scenario, wider_min)
    return {*borders_min, *(wider_min[period + side] for period, *_ in splitter.parts for side in (0, 1))}


class _Splitter:
    def __init__(self, scenario: Scenario, borders_min: Sequence[float]) -> None:
        self.scenario = scenario
        self.windows = list(_windows(scenario, borders_min))
        self._lengths_min = np.diff(borders_min)
        self.count = TripCount()
        self.parts: dict[tuple[int, VehicleClass, bytes, Ways], list[_Load]] = defaultdict(list)
        self._ways: dict[tuple[object, ...], Ways] = {}
        for demand in scenario.demand:
            self._add(demand)

    def ways(self, demand: Demand, at_min: float | None = None) -> Ways:
        """The ways open to a demand at a moment, or else outside the hours of any ban."""
        access = access_of(self.scenario, class_of(demand))
        by_link = access.always if at_min is None else access.at(at_min)
        key = (access.graph if at_min is None else access.graph_at(at_min), by_link.tobytes())
        if key not in self._ways:
            self._ways[key] = allowed_ways(access, at_min)
        return self._ways[key]

    def _add(self, demand: Demand) -> None:
        if demand.listed is not None:
            routes = demand.listed.routes
            demand, kept = split_off_kept(self.scenario, demand)
            self._keep(demand, routes, kept)
        for part, walk_min in parked(self.scenario, demand):
            self.count.walk_hours += float((part.trips * walk_min).sum()) / 60
            self._spread(part)

    def _spread(self, demand: Demand) -> None:
        trips = self._possible_trips(demand)
        shares = self._shares(demand, float(trips.sum()))
        for window, share in zip(self.windows, shares, strict=True):
            if share > 0:
                stranded = self._place(demand, window, trips * share)
                if stranded.any():
                    self._move(demand, window, stranded)

    def _shares(self, demand: Demand, trips: float) -> list[float]:
        """By window. The rest of so many trips are counted as outside the periods."""
        shares = [demand.share_between(window.start_min, window.end_min) for window in self.windows]
        if sum(shares) < 1 - 1e-12:
            self.count.outside_periods += trips * (1 - sum(shares))
        return shares

    def _keep(self, demand: Demand, routes: tuple[Walk, ...], trips: Floats) -> None:
        access, total = access_of(self.scenario, class_of(demand)), float(trips.sum())
        item_pcu = item_flows(self.scenario.network, routes, trips * demand.pcu)
        self.count.demanded += total
        for window, share in zip(self.windows, self._shares(demand, total), strict=True):
            if share > 0:
                self.count.assigned += total * share
                item_pcu_h = item_pcu * share * 60 / self._lengths_min[window.period]
                costs = _own_costs(access, window.start_min)
                self.count.kept_flows.append(KeptFlow(window.period, class_of(demand), item_pcu_h, *costs))

    def _possible_trips(self, demand: Demand) -> Floats:
        """The demand's trips, with zero for those that need no road or have none at any hour."""
        within = demand.origin == demand.destination
        joined = self.ways(demand).connects(demand.origin, demand.destination)
        self.count.demanded += float(demand.trips.sum())
        self.count.within_centroid += float(demand.trips[within].sum())
        return self._without_unreachable(demand, np.where(within, 0.0, demand.trips), joined)

    def _without_unreachable(self, demand: Demand, trips: Floats, joined: Bools) -> Floats:
        cut_off = ~joined & (trips > 0)
        self.count.unreachable += float(trips[cut_off].sum())
        pairs = zip(demand.origin[cut_off].tolist(), demand.destination[cut_off].tolist(), strict=True)
        self.count.unreachable_pairs.update(pairs)
        return np.where(cut_off, 0.0, trips)

    def _place(self, demand: Demand, window: _PeriodPart, trips: Floats) -> Floats:
        """Put the trips that have a way into this window, and return the others."""
        access, ways = access_of(self.scenario, class_of(demand)), self.ways(demand, window.start_min)
        placed = trips > 0
        if access.bans_at(window.start_min) or access.turn_bans_at(window.start_min):
            placed[placed] = ways.connects(demand.origin[placed], demand.destination[placed])
        self.count.assigned += float(trips[placed].sum())
        if placed.any():
            keys = pair_keys(demand.origin[placed], demand.destination[placed], self.scenario.network.node_count)
            part = (keys, trips[placed] * demand.pcu, (window.start_min, window.end_min))
            toll = _own_costs(access, window.start_min)
            self.parts[window.period, class_of(demand), toll.tobytes(), ways].append(part)
        return np.where(placed, 0.0, trips)

    def _move(self, demand: Demand, home: _PeriodPart, stranded: Floats) -> None:
        """Move trips to the nearest window in which they have a way: the earlier half of them back, the later on."""
        in_the_end = self.ways(demand, sys.float_info.max)
        stranded = self._without_unreachable(demand, stranded, in_the_end.connects(demand.origin, demand.destination))
        first_min, last_min = max(demand.start_min, home.start_min), min(demand.end_min, home.end_min)
        for leave_min in (0.75 * first_min + 0.25 * last_min, 0.25 * first_min + 0.75 * last_min):
            shift_min = {other: max(other.start_min - leave_min, leave_min - other.end_min) for other in self.windows}
            left = stranded / 2
            for window in sorted(self.windows, key=shift_min.__getitem__):
                if waiting := float(left.sum()):
                    left = self._place(demand, window, left)
                    moved_min = shift_min[window] + (last_min - first_min) / 4 / _BUNCHING
                    self.count.moved_hours += (waiting - float(left.sum())) * moved_min / 60
            self.count.moved += float((stranded / 2 - left).sum())
            self.count.banned += float(left.sum())


def _own_costs(access: Access, at_min: float) -> Floats:
    """The `tolls` of a stream that leaves at this moment."""
    links = np.arange(access.network.link_count)
    least_min = access.times_min(links, np.zeros(len(links)), at_min)
    toll_min = tolls_cost_min(access.tolls, links, at_min) + np.maximum(least_min - access.network.lone_time_min, 0.0)
    return np.array([tolls_due(access.tolls, links, at_min), toll_min, least_min])


def _windows(scenario: Scenario, borders_min: Sequence[float]) -> Iterator[_PeriodPart]:
    accesses = [access_of(scenario, each) for each in vehicle_classes(scenario)]
    changes_min = {time for access in accesses for time in (*access.changes_min, *access.speed_caps.from_min.tolist())}
    changes_min |= {time for each in scenario.charges for time in (each.start_min, each.end_min)}
    for period, (start_min, end_min) in enumerate(pairwise(borders_min)):
        cuts_min = sorted({start_min, end_min} | {time for time in changes_min if start_min < time < end_min})
        yield from (_PeriodPart(period, *span) for span in pairwise(cuts_min))
