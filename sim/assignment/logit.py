"""The logit stochastic equilibrium, by successive averages of Dial's loading.

Drivers choose among all routes of a bush. The bushes are set once, on the costs given at the start, because a route
set that changed with the flows would leave no fixed point to find.
"""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from sim.assignment.bushes import Bushes
from sim.assignment.costs import OWN, Costs, set_flows
from sim.assignment.routing import Routing
from sim.assignment.streams import PairFlows, Solution, Stream
from sim.assignment.trees import all_or_nothing, relative_gap
from sim.core.arrays import Floats
from sim.core.compiled import hot
from sim.paths.ways import ArcGraph

_PATIENCE = 60


def solve_logit(
    streams: Sequence[Stream],
    routings: Mapping[Stream, Routing],
    costs: Costs,
    logit_per_min: float,
    gap: float,
    max_iterations: int,
    report: Callable[[int, float], None],
    start_pcu_h: Floats,
) -> Solution:
    """The gap is Σ |flow implied by the costs − flow| / Σ flow, or the controlled streams' relative gap if larger.

    The other streams have `routings`, whose bushes are left with the flows that the last costs imply.
    """
    free = np.array([stream.rule == OWN for stream in streams])
    controlled = [stream for stream in streams if stream.rule != OWN]
    flow = start_pcu_h
    steps = _StepSizes(
        max_iterations if controlled else _PATIENCE
    )  # Controlled trips keep the miss from falling evenly.
    iteration = 0
    while True:
        set_flows(costs, flow.sum(axis=0))
        target = np.array(
            [
                _loaded(routings[each], costs, logit_per_min) if each in routings else all_or_nothing(each, costs)
                for each in streams
            ]
        )
        miss = (target - flow)[free, :-1]
        found = float(np.abs(miss).sum() / (flow[free, :-1].sum() or 1.0))
        found = max(found, relative_gap(controlled, costs, flow[~free], target[~free]))
        if found <= gap or iteration >= max_iterations:
            return Solution(flow, found, iteration)
        iteration += 1
        report(iteration, found)
        step = np.where(free, steps.after(miss.sum(axis=0), costs.slope[OWN, :-1]), 1 / (iteration + 1))[:, None]
        flow = (1 - step) * flow + step * target


class _StepSizes:
    """Weights for the averages: the step that would have cancelled the last miss, as Barzilai and Borwein choose it."""

    def __init__(self, patience: int) -> None:
        self.patience = patience
        self.step, self.longest = 0.5, 1.0
        self.least_miss, self.stalled = np.inf, 0
        self.miss: Floats | None = None

    def after(self, miss: Floats, slope: Floats) -> float:
        size = float(np.abs(miss).sum())
        self.least_miss, self.stalled = (size, 0) if size < self.least_miss else (self.least_miss, self.stalled + 1)
        if self.stalled == self.patience:  # On very steep costs, long steps can go round in a cycle.
            self.longest, self.least_miss = self.longest / 2, np.inf
        if self.miss is not None:
            change = self.miss - miss
            squared = float((slope * change * change).sum())
            ratio = float((slope * change * self.miss).sum()) / squared if squared else 2.0
            self.step = min(self.step * (min(ratio, 4.0) if ratio > 0 else 0.5), self.longest)
        self.miss = miss
        return self.step


def _loaded(routing: Routing, costs: Costs, logit_per_min: float) -> Floats:
    graph, flow_pcu_h = routing.stream.graph, np.zeros_like(costs.flow_pcu_h)
    expected, load_pcu_h = np.empty((2, len(graph.first_in) - 1))
    _load(graph, logit_per_min * costs.cost_min[OWN], routing.trips, routing.bushes, expected, load_pcu_h, flow_pcu_h)
    return flow_pcu_h


@hot
def _load(
    graph: ArcGraph, cost: Floats, trips: PairFlows, bushes: Bushes, expected: Floats, load_pcu_h: Floats, flow: Floats
) -> None:
    """Dial's loading, in logarithms so that long routes cannot underflow. `cost` is in units of the logit's scale."""
    shares = bushes.pcu_h  # Of the flow into the arc's head, until the flows are known.
    for index in range(len(bushes.size)):
        first = bushes.first[index]
        end = first + bushes.size[index]
        expected[trips.origin[index]] = load_pcu_h[trips.origin[index]] = 0.0
        begin = first
        while begin < end:
            head, stop = graph.head[bushes.arc[begin]], begin
            least, total = np.inf, 0.0
            while stop < end and graph.head[bushes.arc[stop]] == head:
                shares[stop] = expected[graph.tail[bushes.arc[stop]]] + cost[graph.link[bushes.arc[stop]]]
                least = min(least, shares[stop])
                stop += 1
            for slot in range(begin, stop):
                shares[slot] = np.exp(least - shares[slot])
                total += shares[slot]
            for slot in range(begin, stop):
                shares[slot] /= total
            expected[head], load_pcu_h[head] = least - np.log(total), 0.0
            begin = stop
        for pair in range(trips.first_pair[index], trips.first_pair[index + 1]):
            load_pcu_h[trips.destination[pair]] = trips.pcu_h[pair]
        for slot in range(end - 1, first - 1, -1):
            arc = bushes.arc[slot]
            bushes.pcu_h[slot] = pcu_h = load_pcu_h[graph.head[arc]] * shares[slot]
            load_pcu_h[graph.tail[arc]] += pcu_h
            flow[graph.link[arc]] += pcu_h
