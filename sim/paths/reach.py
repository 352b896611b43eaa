"""Where one class can get to on empty roads, and how soon."""

import math
from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse import csgraph

from sim.core.arrays import Bools, Floats, Ints
from sim.core.clock import DAY_MIN
from sim.inputs.vehicle_classes import VehicleClass
from sim.network.components import adjacency, largest_component, largest_part
from sim.network.network import CLOSED, Network
from sim.paths.graph import road_graph
from sim.paths.rules import Access
from sim.paths.static_trees import empty_tree, grow_tree, sum_along_tree
from sim.paths.ways import ArcGraph, allowed_ways, item_count, other_items_min, reached, sorted_graph


def connected_links(network: Network, vehicle_class: VehicleClass, usable: Bools) -> Bools:
    """The largest set of the `usable` links in which the class can drive from each link to any other."""
    arcs = Access(network, vehicle_class).graph.arcs
    kept = usable[arcs.link] & arcs.through[arcs.tail]
    core = largest_component(adjacency(arcs.tail[kept], arcs.head[kept], len(arcs.node)))
    connected = np.zeros(network.link_count, np.bool_)
    connected[arcs.link[kept & core[arcs.tail] & core[arcs.head]]] = True
    return connected


class Range(NamedTuple):
    """The links that a vehicle can drive and then get home from, and the nodes on them at which it may stop."""

    links: Bools
    nodes: Bools

    def joined(self, other: "Range") -> "Range":
        return Range(self.links | other.links, self.nodes | other.nodes)

    def shared(self, other: "Range") -> "Range":
        return Range(self.links & other.links, self.nodes & other.nodes)


class Reach:
    """The ranges of a truck of one class. Where it has no other way, it drives through streets that are for stops only.

    It keeps out of the streets and turns that the map shuts for all of `hours`, or with `at_any_time` for any of them.
    """

    def __init__(
        self,
        network: Network,
        vehicle_class: VehicleClass,
        hours: tuple[float, float] = (0.0, math.inf),
        *,
        at_any_time: bool = False,
    ) -> None:
        access = Access(network, vehicle_class)
        start_min, end_min = hours
        end_min = min(end_min, start_min + DAY_MIN)
        moments_min = [start_min, *(at_min for at_min in access.changes_min if start_min < at_min < end_min)]
        bans = [{ban.walk for ban in access.turn_bans_at(at_min)} for at_min in moments_min]
        if at_any_time:
            shut, banned = access.always == CLOSED, set.union(*bans)
            for ban in (ban for at_min in moments_min for ban in access.bans_at(at_min)):
                shut[ban.links] = True
        else:
            shut = np.all([access.at(at_min) == CLOSED for at_min in moments_min], axis=0)
            banned = set.intersection(*bans)
        graph = road_graph(network, access.graph.banned | banned, frozenset()) if banned else access.graph
        self._network = network
        self._arcs = arcs = graph.arcs
        self._is_open = ~shut[arcs.link]
        passes = self._is_open & arcs.through[arcs.tail]
        self._onward = adjacency(arcs.tail[passes], arcs.head[passes], len(arcs.node))
        self._backward = self._onward.T.tocsr()
        _, self._part = csgraph.connected_components(self._onward, connection="strong")
        self._known: dict[tuple[bytes, bytes], Range] = {}

    @cached_property
    def main(self) -> Range:
        """The largest part of the network in which it can drive from anywhere to anywhere."""
        hub = np.flatnonzero(self._part == np.bincount(self._part).argmax())[:1]
        found = self._between(hub, hub)
        if found.nodes.any():
            return found
        # A sketch network may have no loop but through its centroids, or none at all.
        links = np.isin(np.arange(self._network.link_count), self._arcs.link[self._is_open])
        nodes = largest_part(self._network, links)
        return Range(found.links, nodes if nodes.sum() > 1 else np.ones_like(nodes))

    def of_tour(self, start: int, end: int) -> Range:
        """On a way from one node to another."""
        arcs = self._arcs
        sources = np.append(arcs.head[self._is_open & (arcs.tail == start)], start)
        sinks = np.append(arcs.tail[self._is_open & (arcs.node[arcs.head] == end)], np.flatnonzero(arcs.node == end))
        return self._between(sources, sinks)

    def _between(self, sources: Ints, sinks: Ints) -> Range:
        """From any of some vertices to any of some others. Tours whose ends lie in the same parts share a result."""
        arcs, network = self._arcs, self._network
        sources, sinks = (each[arcs.through[each]] for each in (sources, sinks))
        key = np.unique(self._part[sources]).tobytes(), np.unique(self._part[sinks]).tobytes()
        if key not in self._known:
            ahead = reached(self._onward, *sources) & arcs.through
            behind = reached(self._backward, *sinks) & arcs.through
            links = np.zeros(network.link_count, np.bool_)
            links[arcs.link[self._is_open & ahead[arcs.tail] & behind[arcs.head]]] = True
            nodes = np.zeros(network.node_count, np.bool_)
            nodes[network.tail[links & network.can_stop]] = nodes[network.head[links & network.can_stop]] = True
            if not nodes.any():
                nodes[network.tail[links]] = nodes[network.head[links]] = True
            nodes[arcs.node[ahead & ~behind]] = False  # The quickest way there could be the one with no way on.
            self._known[key] = Range(links, nodes)
        return self._known[key]


def free_flow_times_min(network: Network, origins: Ints, destinations: Ints, vehicle_class: VehicleClass) -> Floats:
    """The fastest time from each origin (row) to each destination (column), or infinity."""
    ways = allowed_ways(Access(network, vehicle_class))
    time_min = np.zeros((len(origins), len(destinations)))
    trees = _times_from(network, ways.graph, (ways.start[origin] for origin in origins))
    for row, origin, by_vertex in zip(time_min, origins, trees, strict=True):
        row[:] = np.where(destinations == origin, 0, by_vertex[ways.end[destinations]])
    return time_min


def nearest_times_min(network: Network, places: Ints, vehicle_class: VehicleClass, *, back: bool = False) -> Floats:
    """For each node, the fastest time from any of these nodes to it; or with `back`, from it to any of them."""
    ways = allowed_ways(Access(network, vehicle_class))
    tail, head, start, end = ways.graph.tail, ways.graph.head, ways.start, ways.end
    if back:
        tail, head, start, end = head, tail, end, start
    source = len(ways.graph.first_in) - 1  # A new vertex, with a free arc to each place.
    graph = sorted_graph(
        np.append(tail, np.full(len(places), source)),
        np.append(head, start[places]),
        np.append(ways.graph.link, np.full(len(places), item_count(network) - 1)),
        source + 1,
    )
    time_min = next(_times_from(network, graph, [source]))[end]
    time_min[places] = 0.0
    return time_min


def _times_from(network: Network, graph: ArcGraph, sources: Iterable[int]) -> Iterator[Floats]:
    """From each of these vertices in turn to every vertex, on empty roads."""
    other_min, penalty_min = other_items_min(network)
    item_min, cost_min = (np.append(network.lone_time_min, each) for each in (other_min, other_min + penalty_min))
    tree = empty_tree(graph)
    for source in sources:
        time_min = np.full(len(graph.first_in) - 1, np.inf)
        sum_along_tree(graph, tree, grow_tree(graph, cost_min, int(source), tree), item_min, time_min)
        yield time_min
