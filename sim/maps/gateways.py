"""Gateways: where the edge of a map cuts a main road, so that traffic enters or leaves there."""

import numpy as np
from scipy.sparse import csgraph

from sim.core.arrays import Bools, Ints
from sim.maps.road_classes import is_main_road
from sim.network.components import adjacency, connected_links, largest_part
from sim.network.network import Network


def gateway_links(network: Network) -> tuple[Bools, Bools]:
    """The links by which traffic enters, and those by which it leaves. A main road has no dead end of its own."""
    tail, head = network.tail, network.head
    ends = np.unique(np.sort([tail, head], axis=0), axis=1)
    is_loose_end = np.bincount(ends.ravel(), minlength=network.node_count) == 1
    has_no_way_in = np.bincount(head, minlength=network.node_count) == 0
    has_no_way_out = np.bincount(tail, minlength=network.node_count) == 0
    main = np.array([is_main_road(name) for name in network.road_classes])
    return main & (is_loose_end | has_no_way_in)[tail], main & (is_loose_end | has_no_way_out)[head]


def links_to_keep(network: Network, *, gateways: bool) -> Bools:
    """Those that can be both reached and left; with `gateways`, also from and to beyond the map."""
    core = connected_links(network)
    if not gateways:
        return core
    entries, exits = gateway_links(network)
    reached = reached_nodes(network.tail, network.head, network.tail[core | entries], network.node_count)
    can_leave = reached_nodes(network.head, network.tail, network.head[core | exits], network.node_count)
    driven = core | (reached[network.tail] & can_leave[network.head])
    kept: Bools = driven & largest_part(network, driven, "weak")[network.tail]
    return kept | core


def reached_nodes(tail: Ints, head: Ints, sources: Ints, node_count: int) -> Bools:
    """From any of the sources, along these links."""
    if not len(sources):
        return np.zeros(node_count, np.bool_)
    graph = adjacency(tail, head, node_count)
    reached: Bools = np.isfinite(csgraph.dijkstra(graph, indices=np.unique(sources), min_only=True))
    return reached
