"""Drivers whom a closure cuts off from their door park on the nearest open street, and walk."""

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from scipy.sparse import csgraph

from sim.core.arrays import Bools, Floats, Ints
from sim.core.clock import DAY_MIN
from sim.inputs.scenario import Demand, Scenario
from sim.inputs.schemes import Change
from sim.inputs.vehicle_classes import VehicleClass, class_of
from sim.network.components import adjacency, largest_component, length_graph
from sim.network.network import CLOSED
from sim.paths.open_ways import have_way
from sim.paths.rules import TimedBan, access_of

# These are assumptions.
WALKING_KMH = 4.8
LONGEST_WALK_KM = 2.0  # At either end. A trip that would need more is stranded.
_SHORT_WALK_KM = 0.5  # The same for a closure of some hours. A trip that would need more goes at another time.


class ParkedDemand(NamedTuple):
    demand: Demand  # Between the nodes at which its vehicles stand.
    walk_min: Floats  # By row, at both ends together.


class _Spots(NamedTuple):
    """For each node, the nearest two at which a car can stand, and how far those are. A node may be its own nearest."""

    node: Ints
    walk_km: Floats


def parked(scenario: Scenario, demand: Demand) -> list[ParkedDemand]:
    """The same rows, of which those that only the scenario's closures leave no way have their ends moved.

    There is a part for each stretch of the demand's hours in which other rows walk, with its share of the trips.
    """
    all_day = _moved(_closures(scenario, demand, ()), ParkedDemand(demand, np.zeros(len(demand.trips))))
    timed = [change for change in scenario.changes if change.closed and not _lasts_all_day(change)]
    parts = []
    for spell in all_day.demand.cut_at(time for each in timed for time in (each.start_min, each.end_min)):
        part = ParkedDemand(spell, all_day.walk_min)
        in_force = tuple(each for each in timed if each.start_min <= spell.start_min < each.end_min)
        parts.append(_moved(_closures(scenario, demand, in_force), part) if in_force else part)
    return parts if any((part.walk_min > all_day.walk_min).any() for part in parts) else [all_day]


def _lasts_all_day(closure: Change | TimedBan) -> bool:
    return closure.start_min <= 0 and closure.end_min >= DAY_MIN


def _closures(scenario: Scenario, demand: Demand, timed: tuple[Change, ...]) -> "_Closures":
    known, key = _known.setdefault(scenario, {}), (class_of(demand), timed)
    if key not in known:
        known[key] = _Closures(scenario, *key)
    return known[key]


def _moved(closures: "_Closures", before: ParkedDemand) -> ParkedDemand:
    demand = before.demand
    if not closures.links.any() or not len(rows := closures.cut_off(demand.origin, demand.destination)):
        return before
    starts, ends = closures.starts, closures.ends
    start, end = starts.node[demand.origin[rows]], ends.node[demand.destination[rows]]
    walk_km = starts.walk_km[demand.origin[rows], :, None] + ends.walk_km[demand.destination[rows], None, :]
    walk_km[start[:, :, None] == end[:, None, :]] = np.inf  # It stays a trip by car, so that it can be compared.
    start_rank, end_rank = np.divmod(walk_km.reshape(-1, 4).argmin(axis=1), 2)
    least_min = 60 / WALKING_KMH * walk_km.min(axis=(1, 2))
    walks = np.flatnonzero(least_min < closures.usual_move_min)
    origin, destination, walk_min = demand.origin.copy(), demand.destination.copy(), before.walk_min.copy()
    origin[rows[walks]] = start[walks, start_rank[walks]]
    destination[rows[walks]] = end[walks, end_rank[walks]]
    walk_min[rows[walks]] += least_min[walks]
    return ParkedDemand(replace(demand, origin=origin, destination=destination), walk_min)


class _Closures:
    """Those of a scenario that bind one class for the whole day, and these `timed` ones beside them."""

    def __init__(self, scenario: Scenario, vehicle_class: VehicleClass, timed: tuple[Change, ...]) -> None:
        self._access = access = access_of(scenario, vehicle_class)
        self._network = scenario.network
        self._bans = [ban for ban in access.bans if _lasts_all_day(ban)]
        self._bans += [TimedBan(each.links, each.start_min, each.end_min, False) for each in timed]
        self._longest_walk_km = _SHORT_WALK_KM if timed else LONGEST_WALK_KM
        # The nearer side of a closure is a quarter of its length away, on average.
        self.usual_move_min = max((each.end_min - each.start_min for each in timed), default=np.inf) / 4
        self._is_open = access.always != CLOSED
        self.links = np.zeros(self._network.link_count, np.bool_)
        for links in (*(ban.links for ban in self._bans), *(c.links for c in scenario.lasting_changes if c.closed)):
            self.links[links] = True

    def cut_off(self, origin: Ints, destination: Ints) -> Ints:
        """The pairs that would have a way but for the closures."""
        rows = np.flatnonzero(~(self._can_start[origin] & self._can_end[destination]) & (origin != destination))
        rows = rows[~self._have_way(origin[rows], destination[rows])] if len(rows) else rows
        if not len(rows):
            return rows
        arcs, was_open = self._access.graph.arcs, self._is_open | self.links
        return rows[have_way(self._network, arcs, was_open, (), origin[rows], destination[rows])]

    @cached_property
    def starts(self) -> _Spots:
        return self._spots(self._can_start)

    @cached_property
    def ends(self) -> _Spots:
        return self._spots(self._can_end)

    def _have_way(self, origin: Ints, destination: Ints) -> Bools:
        return have_way(self._network, self._access.graph.arcs, self._is_open, self._bans, origin, destination)

    @cached_property
    def _hub(self) -> Ints:
        """For every node, one and the same node in the largest part that is still open, where no turn is banned."""
        network = self._network
        arcs = self._access.graph.arcs
        usable = (self._is_open & ~self.links)[arcs.link] & arcs.through[arcs.tail]
        in_core = largest_component(adjacency(arcs.tail[usable], arcs.head[usable], len(arcs.node)))
        is_on_street = np.isin(np.arange(len(arcs.node)), arcs.tail[usable])
        bans_turns = np.isin(arcs.node, [network.head[link] for walk in self._access.graph.banned for link in walk])
        vertex = np.lexsort((bans_turns, ~in_core, ~is_on_street))[0]
        return np.full(network.node_count, arcs.node[vertex])

    @cached_property
    def _can_start(self) -> Bools:
        nodes = np.arange(self._network.node_count)
        return self._have_way(nodes, self._hub) | np.isin(nodes, self._hub[:1])

    @cached_property
    def _can_end(self) -> Bools:
        nodes = np.arange(self._network.node_count)
        return self._have_way(self._hub, nodes) | np.isin(nodes, self._hub[:1])

    def _spots(self, is_served: Bools) -> _Spots:
        """People walk along any link that has a length, and along connectors, in either direction."""
        network, count = self._network, self._network.node_count
        links = np.flatnonzero(((network.length_km > 0) | network.is_connector) & ~network.cycleway)
        paths = length_graph(network, links, 1e-12)
        spots = _Spots(np.tile(np.arange(count), (2, 1)).T, np.tile([0.0, np.inf], (count, 1)))
        for node in np.flatnonzero(~is_served).tolist():
            walk_km = csgraph.dijkstra(paths, directed=False, indices=node, limit=self._longest_walk_km)
            walk_km[~(is_served & network.through)] = np.inf
            spots.node[node] = nearest = np.argpartition(walk_km, 1)[:2]
            spots.walk_km[node] = walk_km[nearest]
        return spots


_known: WeakKeyDictionary[Scenario, dict[tuple[VehicleClass, tuple[Change, ...]], _Closures]] = WeakKeyDictionary()
