"""The ways that one class may take while its access stands still: the graph of arcs, with every path in it allowed.

A vertex that nobody passes through becomes a source and a sink. Links that are open only for stops are laid twice, in
a layer that trips can only leave and in one that they can only enter, so no route crosses them in its middle.

Each arc costs one *item*. The items are the links; then each delay that a turn can have, each movement on which a
junction's rule bears, and the penalty for a U-turn; and last a free one.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csgraph, csr_array

from sim.core.arrays import Bools, Floats, Ints
from sim.network.components import adjacency, largest_component
from sim.network.network import OPEN, STOPS_ONLY, Network
from sim.paths.graph import Arcs
from sim.paths.movements import NO_RULES, movements_of
from sim.paths.rules import Access
from sim.paths.turn_geometry import turns_of
from sim.paths.turns import U_TURN_PENALTY_MIN, delay_levels, turn_delays

Indices = NDArray[Any]
"""Unsigned, which spares compiled code the test for a negative index."""

_NO_ARC = -1


class ArcGraph(NamedTuple):
    """Arcs are sorted by head: those into vertex v run from `first_in[v]` to `first_in[v + 1]`."""

    tail: Indices
    head: Indices
    link: Indices  # The arc's item.
    first_in: Indices
    first_out: Indices
    out_arcs: Indices


@dataclass(frozen=True, eq=False)
class Ways:
    graph: ArcGraph
    start: Ints  # For each node of the network, the vertex at which its trips start.
    end: Ints

    def connects(self, origin: Ints, destination: Ints) -> Bools:
        """Whether there is a way between each pair of nodes."""
        matrix = adjacency(self.graph.tail, self.graph.head, len(self.graph.first_in) - 1)
        start, end = self.start[origin], self.end[destination]
        # Nearly all pairs are joined through the largest component, so only the others need a search of their own.
        hub = int(np.argmax(largest_component(matrix)))
        joined: Bools = reached(matrix.T.tocsr(), hub)[start] & reached(matrix, hub)[end]
        doubtful = np.flatnonzero(~joined)
        doubtful = doubtful[np.argsort(start[doubtful])]
        for pairs in np.split(doubtful, np.flatnonzero(np.diff(start[doubtful])) + 1):
            if len(pairs):
                joined[pairs] = reached(matrix, start[pairs[0]])[end[pairs]]
        return joined


def reached(matrix: csr_array, *sources: int) -> Bools:
    """From any of these vertices."""
    found = np.zeros(matrix.shape[0], np.bool_)
    for source in sources:
        if not found[source]:
            found[csgraph.breadth_first_order(matrix, source, return_predecessors=False)] = True
    return found


def other_items_min(network: Network) -> tuple[Floats, Floats]:
    """For the items after the links: the time that each takes, and the penalty that it counts beside."""
    levels_min, turn = turn_delays(network).levels_min, movements_of(network).turn
    movement_min = np.zeros(len(turn))
    if len(turn):
        turns, made = turns_of(network), turn[turn >= 0]
        levels = delay_levels(network, turns.from_link[made], turns.to_link[made])
        movement_min[turn >= 0] = np.append(levels_min, 0.0)[levels]
    time_min = np.concatenate([levels_min, movement_min, [0.0, 0.0]])
    penalty_min = np.zeros_like(time_min)
    penalty_min[-2] = U_TURN_PENALTY_MIN
    return time_min, penalty_min


def item_count(network: Network) -> int:
    return network.link_count + len(other_items_min(network)[0])


def movement_items(network: Network) -> Ints:
    """By row of `Movements`."""
    return network.link_count + len(turn_delays(network).levels_min) + np.arange(len(movements_of(network).turn))


def allowed_ways(access: Access, at_min: float | None = None) -> Ways:
    """The ways of a class at a moment; by default, outside the hours of any ban."""
    arcs = (access.graph if at_min is None else access.graph_at(at_min)).arcs
    (tail, head, arc), start, end = _layers(
        access.network, arcs, access.always if at_min is None else access.at(at_min)
    )
    vertex_count = max(start.max(initial=-1), end.max(initial=-1)) + 1
    kept = ~_needless_u_turns(tail, head, np.append(arcs.u_turn, False)[arc], vertex_count)
    graph = _with_items(access.network, arcs, tail[kept], head[kept], arc[kept], vertex_count)
    return Ways(graph, start[: arcs.node_count], end[: arcs.node_count])


def _layers(network: Network, arcs: Arcs, by_link: Ints) -> tuple[Ints, Ints, Ints]:
    """Rows for the tail, head and original of each arc laid; and by vertex, where trips start and end."""
    arc = np.argsort(arcs.link, kind="stable")
    tail, head, link, through = arcs.tail[arc], arcs.head[arc], arcs.link[arc], arcs.through
    vertex = np.arange(len(through))
    is_open = by_link[link] == OPEN
    fringe = by_link[link] == STOPS_ONLY
    touched = np.isin(vertex, [tail[fringe], head[fringe]])
    fringe |= is_open & network.is_connector[link] & (touched[tail] | touched[head])  # A stop may lie behind one.
    layered = np.isin(vertex, [tail[fringe], head[fringe]]) & through

    start = _with_copies(layered | ~through, len(vertex))
    end = _with_copies(layered, start.max(initial=-1) + 1)
    approach = vertex[arcs.node_count :]
    layers = [
        (np.where(through, vertex, start)[tail[is_open]], head[is_open], arc[is_open]),
        (start[tail[fringe]], np.where(through, start, vertex)[head[fringe]], arc[fringe]),
        (np.where(through, end, start)[tail[fringe]], end[head[fringe]], arc[fringe]),
        (start[layered], vertex[layered], np.full(layered.sum(), _NO_ARC)),
        (vertex[layered], end[layered], np.full(layered.sum(), _NO_ARC)),
        (end[approach], arcs.node[approach], np.full(len(approach), _NO_ARC)),
    ]
    return np.concatenate([np.array(layer, np.int64) for layer in layers], axis=1), start, end


def _with_copies(copied: Bools, first_copy: int) -> Ints:
    return np.where(copied, first_copy + np.cumsum(copied) - 1, np.arange(len(copied)))


def _needless_u_turns(tail: Ints, head: Ints, u_turn: Bools, vertex_count: int) -> Bools:
    """Those that a loop round some block can replace. No route would take them."""
    if not u_turn.any():
        return u_turn
    lawful = adjacency(tail[~u_turn], head[~u_turn], vertex_count)
    _, component = csgraph.connected_components(lawful, connection="strong")
    needless: Bools = u_turn & (component[tail] == component[head])
    return needless


def _with_items(network: Network, arcs: Arcs, tail: Ints, head: Ints, arc: Ints, vertex_count: int) -> ArcGraph:
    """An arc whose turn costs something becomes two in a row: one for the turn, and one for the link."""
    free_item = item_count(network) - 1
    delay_item = network.link_count + np.searchsorted(arcs.delays.levels_min, arcs.delay_min)
    turn_item = np.select([arcs.u_turn, arcs.delay_min > 0], [free_item - 1, delay_item], free_item)
    first_movement = np.full(len(arcs.node), NO_RULES)
    first_movement[arcs.head] = movements_of(network).first[arcs.link]
    ruled = np.flatnonzero((arcs.tail >= arcs.node_count) & (first_movement[arcs.tail] != NO_RULES))
    turn_item[ruled] = movement_items(network)[
        first_movement[arcs.tail[ruled]] + 1 + arcs.delays.rank[arcs.link[ruled]]
    ]
    turn_item = np.append(turn_item, free_item)[arc]
    link_item = np.append(arcs.link, free_item)[arc]
    split = turn_item != free_item
    return split_graph(tail, head, link_item, vertex_count, split, turn_item[split])


def split_graph(tail: Indices, head: Indices, item: Indices, vertex_count: int, split: Bools, before: Ints) -> ArcGraph:
    """Each of the `split` arcs becomes two in a row, of which the first costs its item in `before`."""
    middle = vertex_count + np.arange(len(before))
    own_tail = tail.copy()
    own_tail[split] = middle
    return sorted_graph(
        np.append(own_tail, tail[split]), np.append(head, middle), np.append(item, before), vertex_count + len(middle)
    )


def sorted_graph(tail: Indices, head: Indices, item: Indices, vertex_count: int) -> ArcGraph:
    by_head = np.argsort(head, kind="stable")
    tail, head, item = (column[by_head].astype(np.uint32) for column in (tail, head, item))
    out_arcs = np.argsort(tail, kind="stable").astype(np.uint32)
    vertices = np.arange(vertex_count + 1)
    first_in = np.searchsorted(head, vertices).astype(np.uint32)
    first_out = np.searchsorted(tail[out_arcs], vertices).astype(np.uint32)
    return ArcGraph(tail, head, item, first_in, first_out, out_arcs)
