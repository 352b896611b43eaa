"""Methods that move link flows toward an all-or-nothing loading: Frank-Wolfe, its biconjugate form, averages."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy.optimize import brentq

from sim.assignment.costs import Costs, set_flows
from sim.assignment.kept_trees import KeptTrees
from sim.assignment.streams import Solution, Stream
from sim.assignment.trees import relative_gap
from sim.core.arrays import Floats

_LEAST_NEW_SHARE = 1e-4  # A target with less of the new loading in it than this would only repeat the last step.


def solve_by_links(
    method: str,
    streams: Sequence[Stream],
    costs: Costs,
    gap: float,
    max_iterations: int,
    report: Callable[[int, float], None],
    start_pcu_h: Floats | None,
) -> Solution:
    """`method` is fw, bfw or msa."""
    rules = [stream.rule for stream in streams]
    trees = KeptTrees(streams)
    flow = trees.all_or_nothing(costs) if start_pcu_h is None else start_pcu_h
    earlier: list[Floats] = []  # The last two targets.
    iteration = 0
    while True:
        set_flows(costs, flow.sum(axis=0))
        target = trees.all_or_nothing(costs)
        found = relative_gap(streams, costs, flow, target)
        if found <= gap or iteration >= max_iterations:
            return Solution(flow, found, iteration)
        iteration += 1
        report(iteration, found)
        if method == "bfw":
            target = _conjugate_target(costs, rules, flow, target, earlier)
        step = 1 / (iteration + 1) if method == "msa" else _best_step(costs, rules, flow, target - flow)
        earlier = [target, *earlier[:1]] if 0 < step < 1 else []
        flow = (1 - step) * flow + step * target


def _best_step(costs: Costs, rules: list[int], flow: Floats, direction: Floats) -> float:
    """The step at which going further would save the moving trips nothing."""
    total, total_direction = flow.sum(axis=0), direction.sum(axis=0)

    def cost_of_moving(step: float) -> float:
        set_flows(costs, total + step * total_direction)
        return float((costs.cost_min[rules] * direction).sum())

    if cost_of_moving(1.0) <= 0:
        return 1.0
    return 0.0 if cost_of_moving(0.0) >= 0 else float(brentq(cost_of_moving, 0.0, 1.0, xtol=1e-15, disp=False))


def _conjugate_target(costs: Costs, rules: list[int], flow: Floats, loading: Floats, earlier: list[Floats]) -> Floats:
    """A blend of the new loading and the earlier targets whose direction does not undo the earlier steps.

    The ways to the last two targets span the last two steps, so the blend is made conjugate to those ways. If no
    blend is both feasible and downhill, the older target is dropped, and then the other.
    """
    slope = costs.slope[max(rules)]
    for count in range(len(earlier), 0, -1):
        targets = np.array(earlier[:count])
        ways = (targets - flow).sum(axis=1)
        curvature = np.einsum("il,jl->ij", ways * slope, ways)
        overlap = (ways * slope * (loading - flow).sum(axis=0)).sum(axis=1)
        weights = np.linalg.lstsq(curvature, -overlap, rcond=None)[0]
        if weights.min() >= 0 and weights.sum() < 1 / _LEAST_NEW_SHARE:
            blend: Floats = (loading + np.einsum("i,isl->sl", weights, targets)) / (1 + weights.sum())
            if (costs.cost_min[rules] * (blend - flow)).sum() < 0:
                return blend
    return loading
