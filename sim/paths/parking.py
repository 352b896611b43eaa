"""Drivers whom a closure for the whole day cuts off from their door park on the nearest open street, and walk."""

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from scipy.sparse import csgraph, csr_array

from sim.core.arrays import Bools, Floats, Ints
from sim.core.clock import DAY_MIN
from sim.inputs.scenario import Demand, Scenario
from sim.inputs.vehicle_classes import VehicleClass, class_of
from sim.network.network import CLOSED
from sim.paths.open_ways import have_way
from sim.paths.rules import access_of
from sim.paths.ways import adjacency, largest_component

# Both are assumptions.
WALKING_KMH = 4.8
LONGEST_WALK_KM = 2.0  # At either end. A trip that would need more is stranded.


class ParkedDemand(NamedTuple):
    demand: Demand  # Between the nodes at which its vehicles stand.
    walk_min: Floats  # By row, at both ends together.


class _Spots(NamedTuple):
    """For each node, the nearest two at which a car can stand, and how far those are. A node may be its own nearest."""

    node: Ints
    walk_km: Floats


def parked(scenario: Scenario, demand: Demand) -> ParkedDemand:
    """The same rows, of which those that only the scenario's closures leave no way have their ends moved."""
    by_class = _known.setdefault(scenario, {})
    vehicle_class = class_of(demand)
    if vehicle_class not in by_class:
        by_class[vehicle_class] = _Closures(scenario, vehicle_class)
    closures, walk_min = by_class[vehicle_class], np.zeros(len(demand.trips))
    if not closures.links.any() or not len(rows := closures.cut_off(demand.origin, demand.destination)):
        return ParkedDemand(demand, walk_min)
    starts, ends = closures.starts, closures.ends
    start, end = starts.node[demand.origin[rows]], ends.node[demand.destination[rows]]
    walk_km = starts.walk_km[demand.origin[rows], :, None] + ends.walk_km[demand.destination[rows], None, :]
    walk_km[start[:, :, None] == end[:, None, :]] = np.inf  # It stays a trip by car, so that it can be compared.
    start_rank, end_rank = np.divmod(walk_km.reshape(-1, 4).argmin(axis=1), 2)
    can_walk = np.flatnonzero(np.isfinite(walk_km.min(axis=(1, 2))))
    origin, destination = demand.origin.copy(), demand.destination.copy()
    origin[rows[can_walk]] = start[can_walk, start_rank[can_walk]]
    destination[rows[can_walk]] = end[can_walk, end_rank[can_walk]]
    walk_min[rows[can_walk]] = 60 / WALKING_KMH * walk_km[can_walk].min(axis=(1, 2))
    return ParkedDemand(replace(demand, origin=origin, destination=destination), walk_min)


class _Closures:
    """Those of a scenario that bind one class for the whole day."""

    def __init__(self, scenario: Scenario, vehicle_class: VehicleClass) -> None:
        self._access = access = access_of(scenario, vehicle_class)
        self._network = scenario.network
        self._bans = [ban for ban in access.bans if ban.start_min <= 0 and ban.end_min >= DAY_MIN]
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
        links = links[np.argsort(network.length_km[links], kind="stable")]
        ends = np.column_stack([network.tail[links], network.head[links]]).astype(np.int32)
        ends, shortest = np.unique(ends, axis=0, return_index=True)
        paths = csr_array((network.length_km[links[shortest]] + 1e-12, tuple(ends.T)), shape=(count, count))
        spots = _Spots(np.tile(np.arange(count), (2, 1)).T, np.tile([0.0, np.inf], (count, 1)))
        for node in np.flatnonzero(~is_served).tolist():
            walk_km = csgraph.dijkstra(paths, directed=False, indices=node, limit=LONGEST_WALK_KM)
            walk_km[~(is_served & network.through)] = np.inf
            spots.node[node] = nearest = np.argpartition(walk_km, 1)[:2]
            spots.walk_km[node] = walk_km[nearest]
        return spots


_known: WeakKeyDictionary[Scenario, dict[VehicleClass, _Closures]] = WeakKeyDictionary()
