"""The logit's routes: bushes in which every street has one direction, so that no route comes to a node twice.

Streets are first merged into *roads* between junctions, and those are what gets a direction. So it makes no difference
how a road is cut into links, or which dead ends leave it.
"""

from typing import NamedTuple

import numpy as np

from sim.assignment.bushes import Bushes
from sim.assignment.costs import OWN, Costs
from sim.assignment.routing import Routing
from sim.assignment.streams import Stream
from sim.core.arrays import Bools, Floats, Ints
from sim.core.compiled import kernel, part, routine, wide
from sim.network.network import Network
from sim.paths.static_trees import StaticTree, empty_tree, grow_tree
from sim.paths.ways import ArcGraph, Indices, sorted_graph

_MOST_WORK = 2_000_000  # Pairs times arcs, up to which each pair has a bush. Beyond it, each origin has one.
_NONE, _DEAD_END = -1, -2


class _Roads(NamedTuple):
    """A road has a *side* for each direction, numbered 2r and 2r + 1. The arrays are by side unless noted."""

    start: Ints  # The node that it leaves.
    is_passable: Bools
    within: Ints  # The side of a longer road that it has become a part of; else _NONE or _DEAD_END.
    following: Ints  # The next side that leaves the same node.
    first: Ints  # By node: the first side that leaves it.
    degree: Ints  # By node: its roads that are no part of another.
    made: Ints  # One number: the sides so far.


def loop_free_routing(network: Network, stream: Stream, costs: Costs, slack_min: float) -> Routing:
    """Bushes without flows yet. They hold the cheapest routes on these costs, or ones at most `slack_min` dearer."""
    graph, trips = stream.graph, stream.trips
    if len(stream.pairs) * len(graph.tail) <= _MOST_WORK:
        origin = np.repeat(trips.origin, np.diff(trips.first_pair))
        trips = trips._replace(origin=origin, first_pair=np.arange(len(origin) + 1, dtype=np.uint32))
    by_arc = graph._replace(link=np.arange(len(graph.tail), dtype=np.uint32))
    cost_min, trees = costs.cost_min[OWN][graph.link], (empty_tree(graph), empty_tree(graph))
    origin_node, destination_node = np.divmod(stream.pairs, network.node_count)
    rows = []
    for origin, first, end in zip(trips.origin, trips.first_pair, trips.first_pair[1:], strict=False):
        goals, (cheapest, own) = trips.destination[first:end], trees
        grow_tree(by_arc, cost_min, origin, cheapest)
        is_useful = _leading_to(graph, np.isfinite(cheapest.cost_min)[graph.tail], goals)
        ends = int(origin_node[first]), destination_node[first:end]
        is_kept = is_useful & _are_forward(network, graph, is_useful, cheapest.cost_min, *ends)
        grow_tree(by_arc, np.where(is_kept, cost_min, np.inf), origin, own)
        if len(missed := goals[own.cost_min[goals] > cheapest.cost_min[goals] + slack_min]):
            _keep_paths(graph, cheapest, origin, missed, is_kept)  # Only a loop leads round a banned turn.
            grow_tree(by_arc, np.where(is_kept, cost_min, np.inf), origin, own)
        rank = _ranks(graph, is_kept, own.cost_min, int(origin), _NONE)
        arcs = np.flatnonzero(_leading_to(graph, is_kept & (rank[graph.tail] < rank[graph.head]), goals))
        rows.append(arcs[np.argsort(rank[graph.head[arcs]], kind="stable")].astype(np.uint32))
    size = np.array([len(row) for row in rows], np.int64)
    return Routing(stream, trips, Bushes(np.cumsum(size) - size, size, np.concatenate(rows), np.zeros(size.sum())))


def _are_forward(
    network: Network, graph: ArcGraph, is_useful: Bools, vertex_min: Floats, origin: int, destinations: Ints
) -> Bools:
    """By arc: whether it keeps to its road's direction, as those do that are no link."""
    arcs = np.flatnonzero(is_useful & (graph.link < network.link_count))
    node_min = np.full(network.node_count, np.inf)
    np.minimum.at(node_min, network.head[graph.link[arcs]], vertex_min[graph.head[arcs]])
    node_min[origin] = 0.0
    links = np.unique(graph.link[arcs])
    links = links[network.tail[links] != network.head[links]]
    is_end = np.zeros(network.node_count, np.bool_)
    is_end[[origin, *destinations]] = True

    roads = _no_roads(network.node_count, 2 * (len(links) + network.node_count))
    side = _merge(roads, network.tail[links].astype(np.int64), network.head[links].astype(np.int64), is_end)
    whole = np.flatnonzero(roads.is_passable & (roads.within == _NONE))
    junctions = sorted_graph(roads.start[whole], roads.start[whole ^ 1], whole, network.node_count)
    last = int(destinations[0]) if len(destinations) == 1 else _NONE
    rank = _ranks(junctions, np.ones(len(whole), np.bool_), node_min, origin, last)
    is_forward = np.ones(max(int(graph.link.max()) + 1, network.link_count), np.bool_)
    is_forward[: network.link_count] = False
    is_forward[links] = (side != _DEAD_END) & (rank[roads.start[side]] < rank[roads.start[side ^ 1]])
    return is_forward[graph.link]


def _no_roads(nodes: int, sides: int) -> _Roads:
    start, within, following = np.zeros(sides, np.int64), np.full(sides, _NONE), np.full(sides, _NONE)
    by_node = np.full(nodes, _NONE), np.zeros(nodes, np.int64)
    return _Roads(start, np.zeros(sides, np.bool_), within, following, *by_node, np.zeros(1, np.int64))


@routine
def _side_between(roads: _Roads, one: int, other: int) -> int:
    """That of the road between two nodes, which is made if there is none. So parallel streets are one road."""
    side = wide(roads.first[one])
    while side != _NONE:
        if roads.within[side] == _NONE and roads.start[side ^ 1] == other:
            return side
        side = roads.following[side]
    for node in (one, other):
        side = roads.made[0]
        roads.made[0] += 1
        roads.start[side], roads.following[side], roads.first[node] = node, roads.first[node], side
        roads.degree[node] += 1
    return side - 1


@part
def _whole_side(roads: _Roads, side: int) -> int:
    """The first from this one on, among those that leave its node, that is no part of another."""
    while roads.within[side] != _NONE:
        side = roads.following[side]
    return side


@kernel
def _merge(roads: _Roads, tail: Ints, head: Ints, is_end: Bools) -> Ints:
    """Join the two roads of each node that is no junction, and drop dead ends. Returns each link's side in the end."""
    sides = np.empty(len(tail), np.int64)
    for link in range(len(tail)):
        sides[link] = _side_between(roads, tail[link], head[link])
        roads.is_passable[sides[link]] = True
    waiting = np.empty(3 * len(is_end), np.int64)
    for node in range(len(is_end)):
        waiting[node] = node
    size = len(is_end)
    while size:
        size -= 1
        node = waiting[size]
        if is_end[node] or not 0 < roads.degree[node] <= 2:
            continue
        one = other = _whole_side(roads, roads.first[node])
        if roads.degree[node] == 1:
            roads.within[one] = roads.within[one ^ 1] = _DEAD_END
        else:
            other = _whole_side(roads, roads.following[one])
            joined = _side_between(roads, roads.start[one ^ 1], roads.start[other ^ 1])
            for into, out_of, side in ((one ^ 1, other, joined), (other ^ 1, one, joined ^ 1)):
                roads.is_passable[side] |= roads.is_passable[into] and roads.is_passable[out_of]
                roads.within[into] = roads.within[out_of] = side
            roads.degree[roads.start[other ^ 1]] -= 1
        roads.degree[roads.start[one ^ 1]] -= 1
        roads.degree[node] = 0
        waiting[size], waiting[size + 1] = roads.start[one ^ 1], roads.start[other ^ 1]
        size += 2
    for link in range(len(sides)):
        while sides[link] != _DEAD_END and roads.within[sides[link]] != _NONE:
            sides[link] = roads.within[sides[link]]
    return sides


def _ranks(graph: ArcGraph, is_kept: Bools, cost_min: Floats, origin: int, last: int) -> Ints:
    """By vertex, such that many kept arcs point forward: all that lead away from the origin, and all if none loops.

    `cost_min` is infinite for the vertices that they do not reach, which come last. No route goes on from `last`.
    """
    waiting = np.bincount(
        graph.head[is_kept & np.isfinite(cost_min)[graph.tail] & (graph.tail != last)], None, len(cost_min)
    )
    rank = np.full(len(cost_min), len(cost_min))
    _rank(graph, is_kept, np.argsort(cost_min, kind="stable"), waiting, origin, last, rank)
    return rank


@kernel
def _rank(graph: ArcGraph, is_kept: Bools, nearest: Ints, waiting: Ints, origin: int, last: int, rank: Ints) -> None:
    """A vertex is next once it is `waiting` for no arc. When a loop leaves no such vertex, the nearest is next."""
    unranked = len(rank)
    order, is_led_to = np.empty(unranked, np.int64), np.zeros(unranked, np.bool_)
    order[0], rank[origin] = origin, 0
    size, done, passed = 1, 0, 0
    while done < size:
        for position in range(graph.first_out[order[done]], graph.first_out[order[done] + 1]):
            arc = graph.out_arcs[position]
            head = wide(graph.head[arc])
            if is_kept[arc] and head != last and rank[head] == unranked:
                waiting[head] -= 1
                is_led_to[head] = True
                if waiting[head] == 0:
                    order[size], rank[head] = head, size
                    size += 1
        done += 1
        if done == size:
            while passed < unranked and (rank[nearest[passed]] < unranked or nearest[passed] == last):
                passed += 1
            for vertex in nearest[passed:]:
                if is_led_to[vertex] and rank[vertex] == unranked:
                    order[size], rank[vertex] = vertex, size
                    size += 1
                    break
    if last != _NONE:
        rank[last] = size


@kernel
def _leading_to(graph: ArcGraph, is_kept: Bools, goals: Indices) -> Bools:
    """By arc: whether it is kept, and a way of kept arcs goes on from it to a goal."""
    leads = np.zeros(len(is_kept), np.bool_)
    is_seen, waiting = np.zeros(len(graph.first_in), np.bool_), np.empty(len(graph.first_in), np.int64)
    size = 0
    for goal in goals:
        waiting[size], is_seen[goal] = goal, True
        size += 1
    while size:
        size -= 1
        for arc in range(graph.first_in[waiting[size]], graph.first_in[waiting[size] + 1]):
            leads[arc] = is_kept[arc]
            if is_kept[arc] and not is_seen[graph.tail[arc]]:
                waiting[size], is_seen[graph.tail[arc]] = graph.tail[arc], True
                size += 1
    return leads


@kernel
def _keep_paths(graph: ArcGraph, tree: StaticTree, origin: int, goals: Indices, is_kept: Bools) -> None:
    for vertex in goals:
        while vertex != origin:
            is_kept[tree.arc_in[vertex]] = True
            vertex = graph.tail[tree.arc_in[vertex]]
