"""One time-dependent cheapest path at a time: the A* method, guided by lower bounds on what is still to come.

It finds what a whole tree would, and where the bounds are close it looks at little more than the path itself.
"""

import math
from collections.abc import Sequence

import numpy as np

from sim.core.compiled import inline, part, unsigned, wide
from sim.core.machine import prefetch
from sim.core.simd import SIMD_WIDTH
from sim.network.conditions import LinkTimes
from sim.network.network import CLOSED
from sim.paths.bounds import Aim, aim_at, least_cost_min, new_aim
from sim.paths.contraction import Hierarchy
from sim.paths.graph import Arcs
from sim.paths.heap import VERTEX_MASK, pop, push
from sim.paths.rules import Rules
from sim.paths.timed_trees import (
    TimedTree,
    cost_of,
    heap_key,
    is_outrun,
    lead_of_min,
    moment_of,
    new_tree,
    offer_to_node,
    penalties_in_min,
    plant,
    relabel,
    step_along,
)
from sim.paths.turns import U_TURN_PENALTY_MIN

_WIDE_PER_ROOT = 2.0  # Of the graph's vertices. A search with close bounds reaches about a quarter as many.


def new_search(rules: Rules) -> TimedTree:
    """A tree for `seek` alone, which clears only the labels that it has used."""
    tree = new_tree(rules)
    tree.labels["cost_min"] = np.inf
    return tree


@part
def _clear(rules: Rules, tree: TimedTree, reached: int) -> None:
    for vertex in tree.order[:reached]:
        node = unsigned(rules.arcs.node[unsigned(vertex)])
        tree.labels[unsigned(vertex)].cost_min = tree.labels[node].cost_min = np.inf


@part
def _prefetch_arcs(arcs: Arcs, vertex: int) -> None:
    first = arcs.first_out[vertex]
    prefetch(arcs.head, first)
    prefetch(arcs.link, first)
    prefetch(arcs.delay_min, first)
    prefetch(arcs.u_turn, first)


@part
def _prefetch_beyond(
    times: LinkTimes, rules: Rules, hierarchy: Hierarchy, aim: Aim, tree: TimedTree, vertex: int, interval: int
) -> None:
    """Hand optimisation: ask at once for all that a vertex's arcs will need, so that their waits overlap."""
    arcs, links = rules.arcs, times.steps_min.shape[1]
    for position in range(arcs.first_out[vertex], arcs.first_out[vertex + 1]):
        head, link = unsigned(arcs.head[unsigned(position)]), arcs.link[unsigned(position)]
        prefetch(times.steps_min, interval * links + link)
        prefetch(times.steps_min, (interval + 1) * links + link)
        prefetch(rules.steer_min, link)
        prefetch(tree.labels, head)
        prefetch(tree.labels, arcs.node[head])
        prefetch(aim.costs, SIMD_WIDTH * hierarchy.rank[head])


@inline
def seek(
    times: LinkTimes,
    rules: Rules,
    hierarchy: Hierarchy,
    aim: Aim,
    lane: int,
    tree: TimedTree,
    ends: tuple[int, int],
    depart_min: float,
    may_turn_round: bool,
    most_min: float,
    last_reached: int,
    haste: float,
) -> int:
    """Label the path between two vertices. `aim` must have the second in this lane.

    It gives up on paths that cost over `most_min`, beside the penalties that the bounds show no way round.
    With `haste`, a search that grows wide counts its progress for that much more, and may then miss a small gain.
    Returns how many vertices it reached, which the next call takes as `last_reached`.
    """
    arcs, labels, heap = rules.arcs, tree.labels, tree.heap
    root, goal = ends
    _clear(rules, tree, last_reached)
    plant(arcs, tree, root, depart_min, may_turn_round)
    tree.order[0] = root
    reached = size = 1
    limit_min, interval = np.inf, wide(0)
    whole_min = 0.0  # The least cost of all the way, once that is known, without penalties.
    per_wide = 1 / (_WIDE_PER_ROOT * math.sqrt(len(labels)))
    prunes = arcs.node_count < len(arcs.node) and goal < arcs.node_count  # As in `grow`.
    while size > 0 and heap[0] <= heap_key(limit_min, VERTEX_MASK):
        vertex = heap[0] & VERTEX_MASK
        size -= 1
        pop(heap, size)
        here = labels[vertex]
        if vertex == goal or arcs.node[vertex] == goal:
            return reached
        if not here.changed or not (arcs.through[vertex] or vertex == root):
            continue
        here.changed = False
        is_best = here.arc == labels[unsigned(arcs.node[vertex])].arc
        if prunes and not is_best and is_outrun(arcs, tree, vertex, here.cost_min, here.in_stops_only):
            continue
        moment = moment_of(times, rules, here.arrive_min, interval)
        interval = moment[0]
        _prefetch_beyond(times, rules, hierarchy, aim, tree, vertex, interval)
        for position in range(arcs.first_out[vertex], arcs.first_out[vertex + 1]):
            arc = unsigned(position)
            head = unsigned(arcs.head[arc])
            ahead_min = least_cost_min(hierarchy, aim, lane, head)
            if here.cost_min + ahead_min >= limit_min:
                continue
            there = labels[head]
            if there.cost_min <= here.cost_min or rules.access[unsigned(arcs.link[arc])] == CLOSED:
                continue
            if haste > 0 and there.cost_min < np.inf and not there.changed:  # Going over old ground could take ages.
                continue
            step = step_along(times, rules, here, arc, moment, True)
            cost_min = here.cost_min + step.cost_min + step.penalties * U_TURN_PENALTY_MIN
            if cost_min + ahead_min < limit_min and cost_min < there.cost_min and size < len(heap) - 1:
                if prunes and is_outrun(arcs, tree, head, cost_min, step.stops_only):
                    continue
                if there.cost_min == np.inf:
                    tree.order[unsigned(reached)] = head
                    reached += 1
                relabel(there, here, arc, step, cost_min)
                there.lead_min = lead_of_min(arcs, head, here.lead_min, step.cost_min)
                offer_to_node(arcs, tree, head)
                bonus_min = haste * min(reached * per_wide, 1.0) * max(whole_min - ahead_min, 0.0)
                push(heap, size, heap_key(max(cost_min + ahead_min - bonus_min, 0.0), head))
                size += 1
                _prefetch_arcs(arcs, head)
        if vertex == root:
            limit_min = most_min + penalties_in_min(heap[0])
            whole_min = cost_of(heap[0]) - penalties_in_min(heap[0])
    labels[goal].cost_min = np.inf
    return reached


class Seeker:
    """A guided search with its workspace, for one thread. It serves any rules for which the hierarchy's bounds hold."""

    def __init__(self, rules: Rules, hierarchy: Hierarchy) -> None:
        self._hierarchy = hierarchy
        self._aim = new_aim(len(hierarchy.rank))
        self._tree = new_search(rules)
        self._goals: list[int] = []
        self._reached = 0

    def tree_to(
        self, goals: Sequence[int], times: LinkTimes, rules: Rules, root: int, depart_min: float, may_turn_round: bool
    ) -> TimedTree:
        """With the path to the first of the goals. The others are those that will be wanted next."""
        if goals[0] not in self._goals:
            self._goals = list(goals[:SIMD_WIDTH])
            aim_at(self._hierarchy, self._aim, rules.arcs, np.array(self._goals, np.int64))
        guidance = self._hierarchy, self._aim, self._goals.index(goals[0])
        ends = root, goals[0]
        start = ends, depart_min, may_turn_round
        self._reached = seek(times, rules, *guidance, self._tree, *start, np.inf, self._reached, 0.0)
        return self._tree
