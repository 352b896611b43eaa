"""Dial's Algorithm B, with many cheap rounds over the bushes' detours after each pass over the bushes themselves."""

from collections.abc import Callable, Sequence

import numpy as np

from sim.assignment.bushes import Bushes, add_link_flows, empty_labels, improve, plant
from sim.assignment.costs import Costs, set_flows
from sim.assignment.detours import balance_all, empty_detours
from sim.assignment.streams import Solution, Stream
from sim.assignment.trees import all_or_nothing, relative_gap
from sim.core.arrays import Floats
from sim.paths.static_trees import empty_tree

BYTES_PER_SLOT = 12
_MOST_STEPS = 20_000_000
_ROUNDS = 20  # Over all detours, after each pass.
_SWEEPS, _LEAST_VISITS = 3, 1000  # What each round may spend on the detours that are still uneven.
_CUT = 0.01  # The rounds end once they have cut the excess cost to this share.
_NEAR = 30  # The true gap takes a tree for each origin, so it is measured only when the estimate is this near the goal.


def slot_count(streams: Sequence[Stream]) -> int:
    return sum(len(stream.trips.origin) * len(stream.graph.tail) for stream in streams)


class Forest:
    """The bushes of one period's streams. They outlast a solve, so that the next can start from them."""

    def __init__(self, streams: Sequence[Stream]) -> None:
        self.streams = list(streams)
        arc, self.pcu_h = np.zeros(slot_count(streams), np.uint32), np.zeros(slot_count(streams))
        self.bushes = []
        for index, stream in enumerate(streams):
            first = slot_count(streams[:index]) + np.arange(len(stream.trips.origin)) * len(stream.graph.tail)
            self.bushes.append(Bushes(first, np.zeros_like(first), arc, self.pcu_h))

    def copy(self) -> "Forest":
        twin = Forest(self.streams)
        for mine, theirs in zip(self.bushes, twin.bushes, strict=True):
            theirs.size[:] = mine.size
            for slots in map(slice, mine.first, mine.first + mine.size):
                theirs.arc[slots], theirs.pcu_h[slots] = mine.arc[slots], mine.pcu_h[slots]
        return twin

    def solve(self, costs: Costs, gap: float, max_iterations: int, report: Callable[[int, float], None]) -> Solution:
        for stream, bushes in zip(self.streams, self.bushes, strict=True):
            if not bushes.size.any():
                plant(stream.graph, stream.trips, stream.rule, bushes, costs, empty_tree(stream.graph))
        flow_pcu_h = self._load(costs)
        labels = [empty_labels(stream.graph) for stream in self.streams]
        detours = empty_detours(min(4 * len(self.pcu_h), _MOST_STEPS) + 2 * max(len(each.rank) for each in labels))
        rules = [stream.rule for stream in self.streams]
        iteration = 0
        while True:
            iteration += 1
            detours.kept[0] = 0
            excess = sum(
                improve(stream.graph, stream.trips, stream.rule, bushes, costs, detours, space)
                for stream, bushes, space in zip(self.streams, self.bushes, labels, strict=True)
            )
            visits = _SWEEPS * int(detours.kept[0]) + _LEAST_VISITS
            for _ in range(_ROUNDS):
                if balance_all(detours, self.pcu_h, costs, _CUT * excess, visits) <= _CUT * excess:
                    break
            flow_pcu_h = self._load(costs)
            found = excess / (float(((costs.cost_min[rules] - costs.penalty_min) * flow_pcu_h).sum()) or 1.0)
            if found <= _NEAR * gap or iteration >= max_iterations:
                cheapest_pcu_h = np.array([all_or_nothing(stream, costs) for stream in self.streams])
                found = relative_gap(self.streams, costs, flow_pcu_h, cheapest_pcu_h)
                if found <= gap or iteration >= max_iterations:
                    return Solution(flow_pcu_h, found, iteration)
            report(iteration, found)

    def _load(self, costs: Costs) -> Floats:
        """Sum the link flows afresh, which also clears the rounding that many small shifts leave in them."""
        flow_pcu_h = np.zeros((len(self.streams), len(costs.flow_pcu_h)))
        for stream, bushes, row in zip(self.streams, self.bushes, flow_pcu_h, strict=True):
            add_link_flows(stream.graph, bushes, row)
        set_flows(costs, flow_pcu_h.sum(axis=0))
        return flow_pcu_h
