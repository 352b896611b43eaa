"""All-or-nothing loading along shortest-path trees, and the relative gap that it measures."""

from collections.abc import Callable, Sequence

import numpy as np

from sim.assignment.costs import Costs
from sim.assignment.streams import PairFlows, Stream
from sim.core.arrays import Floats
from sim.core.compiled import hot, part, routine
from sim.core.threads import map_on_threads
from sim.paths.static_trees import StaticTree, empty_tree, grow_tree
from sim.paths.ways import ArcGraph

_ORIGINS_PER_TASK = 64  # Fixed, so that sums are taken in the same order on any number of threads.


@part
def place_trips(trips: PairFlows, index: int, load_pcu_h: Floats) -> None:
    """Set each vertex's load to the trips from one origin that end there."""
    for vertex in range(len(load_pcu_h)):
        load_pcu_h[vertex] = 0.0
    for pair in range(trips.first_pair[index], trips.first_pair[index + 1]):
        load_pcu_h[trips.destination[pair]] = trips.pcu_h[pair]


@routine
def load_tree(graph: ArcGraph, cost_min: Floats, trips: PairFlows, index: int, tree: StaticTree) -> int:
    """Grow one origin's tree, and leave at each vertex the flow that enters it."""
    reached = grow_tree(graph, cost_min, trips.origin[index], tree)
    place_trips(trips, index, tree.load_pcu_h)
    for position in range(reached - 1, 0, -1):
        vertex = tree.order[position]
        tree.load_pcu_h[graph.tail[tree.arc_in[vertex]]] += tree.load_pcu_h[vertex]
    return reached


@hot
def _load_trees(
    graph: ArcGraph, cost_min: Floats, trips: PairFlows, first: int, last: int, tree: StaticTree, flow: Floats
) -> None:
    for index in range(first, last):
        for position in range(1, load_tree(graph, cost_min, trips, index, tree)):
            vertex = tree.order[position]
            flow[graph.link[tree.arc_in[vertex]]] += tree.load_pcu_h[vertex]


def all_or_nothing(stream: Stream, costs: Costs) -> Floats:
    """Link flows with every trip on its cheapest route."""
    graph, cost_min = stream.graph, costs.cost_min[stream.rule]

    def load(first: int, last: int, flow_pcu_h: Floats) -> None:
        _load_trees(graph, cost_min, stream.trips, first, last, empty_tree(graph), flow_pcu_h)

    return summed_over_origins(stream, costs, load)


def summed_over_origins(stream: Stream, costs: Costs, load: Callable[[int, int, Floats], None]) -> Floats:
    """Link flows from `load`, which adds to an array those of the origins from one index up to another."""
    origins = len(stream.trips.origin)

    def task(first: int) -> Floats:
        flow_pcu_h = np.zeros_like(costs.flow_pcu_h)
        load(first, min(first + _ORIGINS_PER_TASK, origins), flow_pcu_h)
        return flow_pcu_h

    return sum(map_on_threads(task, range(0, origins, _ORIGINS_PER_TASK)), np.zeros_like(costs.flow_pcu_h))


def relative_gap(streams: Sequence[Stream], costs: Costs, flow_pcu_h: Floats, cheapest_pcu_h: Floats) -> float:
    """(Cost of the routes taken − cost of the cheapest routes) / cost of the routes taken."""
    cost_min = costs.cost_min[[stream.rule for stream in streams]]
    taken = ((cost_min - costs.penalty_min) * flow_pcu_h).sum()
    return max(float((cost_min * (flow_pcu_h - cheapest_pcu_h)).sum() / taken), 0.0) if taken else 0.0
