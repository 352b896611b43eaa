"""All-or-nothing loading, again and again. Each origin's last tree is mended, which is far quicker than growing one."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sim.assignment.costs import Costs
from sim.assignment.streams import PairFlows, Stream
from sim.assignment.trees import all_or_nothing, place_trips, summed_over_origins
from sim.core.arrays import Bools, Floats
from sim.core.compiled import hot, part, unsigned
from sim.paths.static_trees import StaticTree, empty_tree, grow_tree
from sim.paths.ways import ArcGraph, Indices

MOST_KEPT_BYTES = 1 << 30
"""Frank-Wolfe is the method for networks whose bushes do not fit, so beyond this the trees are grown anew."""


class _Kept(NamedTuple):
    arcs: Indices  # A row for each origin: its tree's arcs, each after the one that leads to it.
    size: Indices  # How many there are; 0 before the first loading.


class _Exits(NamedTuple):
    """The graph's `out_arcs`, with what a sweep needs of each side by side."""

    head: Indices
    cost_min: Floats


class KeptTrees:
    """Loads these streams on their cheapest routes."""

    def __init__(self, streams: Sequence[Stream]) -> None:
        self._streams = streams
        shapes = {each: (len(each.trips.origin), len(each.graph.first_in) - 1) for each in streams}
        if 4 * sum(origins * vertices for origins, vertices in shapes.values()) > MOST_KEPT_BYTES:
            shapes = {}
        self._kept = {
            each: _Kept(np.empty(shape, np.uint32), np.zeros(shape[0], np.uint32)) for each, shape in shapes.items()
        }

    def all_or_nothing(self, costs: Costs) -> Floats:
        """Link flows, with a row for each stream."""
        load = self._mended if self._kept else all_or_nothing
        return np.array([load(stream, costs) for stream in self._streams])

    def _mended(self, stream: Stream, costs: Costs) -> Floats:
        graph, cost_min, kept = stream.graph, costs.cost_min[stream.rule], self._kept[stream]
        exits = _Exits(graph.head[graph.out_arcs], cost_min[graph.link[graph.out_arcs]])

        def load(first: int, last: int, flow_pcu_h: Floats) -> None:
            tree, swept = empty_tree(graph), np.zeros(kept.arcs.shape[1], np.bool_)
            _load(graph, cost_min, exits, stream.trips, first, last, kept, tree, swept, flow_pcu_h)

        return summed_over_origins(stream, costs, load)


@hot
def _load(
    graph: ArcGraph,
    cost_min: Floats,
    exits: _Exits,
    trips: PairFlows,
    first: int,
    last: int,
    kept: _Kept,
    tree: StaticTree,
    swept: Bools,
    flow_pcu_h: Floats,
) -> None:
    for index in range(first, last):
        arcs, size, origin = kept.arcs[index], kept.size[index], trips.origin[index]
        _price(graph, cost_min, origin, arcs[:size], tree, swept)
        if not (size and _sweep(graph, exits, size + 1, tree, swept)):
            size = kept.size[index] = grow_tree(graph, cost_min, origin, tree) - 1
        _list_arcs(graph, size + 1, tree, swept, arcs)
        place_trips(trips, index, tree.load_pcu_h)
        for position in range(size - 1, -1, -1):
            arc = arcs[unsigned(position)]
            load_pcu_h = tree.load_pcu_h[graph.head[arc]]
            tree.load_pcu_h[graph.tail[arc]] += load_pcu_h
            flow_pcu_h[graph.link[arc]] += load_pcu_h


@part
def _price(graph: ArcGraph, cost_min: Floats, origin: int, arcs: Indices, tree: StaticTree, swept: Bools) -> None:
    """Make these arcs the tree, at today's costs."""
    for vertex in range(len(swept)):
        tree.cost_min[vertex], swept[vertex] = np.inf, False
    tree.cost_min[origin], tree.order[0] = 0.0, origin
    for position in range(len(arcs)):
        arc = arcs[position]
        head = graph.head[arc]
        tree.cost_min[head] = tree.cost_min[graph.tail[arc]] + cost_min[graph.link[arc]]
        tree.arc_in[head], tree.order[position + 1] = arc, head


@part
def _sweep(graph: ArcGraph, exits: _Exits, reached: int, tree: StaticTree, swept: Bools) -> bool:
    """Try the arcs out of each vertex in the tree's order, and at once again those of any that then gets cheaper.

    False if that happens so often that a new tree is quicker, or if a vertex is reached that was not before.
    """
    again = tree.heap_vertex
    position = taken = put = 0
    while position < reached or taken < put:
        if taken < put:
            here = again[unsigned(taken)]
            taken += 1
        else:
            here = tree.order[unsigned(position)]
            position += 1
        swept[here] = True
        here_min = tree.cost_min[here]
        for out in range(graph.first_out[here], graph.first_out[here + unsigned(1)]):
            head, head_min = exits.head[out], here_min + exits.cost_min[out]
            if head_min < tree.cost_min[head]:
                if put == reached or tree.cost_min[head] == np.inf:
                    return False
                tree.cost_min[head], tree.arc_in[head] = head_min, graph.out_arcs[out]
                again[unsigned(put)] = head
                put += swept[head]
                swept[head] = False
    return True


@part
def _list_arcs(graph: ArcGraph, reached: int, tree: StaticTree, unlisted: Bools, arcs: Indices) -> None:
    """Write the tree's arcs in its order, but any that now leads to an earlier one before that."""
    climbed = tree.heap_vertex
    for vertex in range(len(unlisted)):
        unlisted[vertex] = True
    unlisted[tree.order[0]] = False
    listed = 0
    for position in range(1, reached):
        vertex, depth = tree.order[unsigned(position)], 0
        while unlisted[vertex]:
            unlisted[vertex] = False
            climbed[unsigned(depth)] = arc = tree.arc_in[vertex]
            vertex = graph.tail[arc]
            depth += 1
        while depth:
            depth -= 1
            arcs[unsigned(listed)] = climbed[unsigned(depth)]
            listed += 1
