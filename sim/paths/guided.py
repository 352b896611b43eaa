"""One time-dependent cheapest path at a time: the A* method, guided by lower bounds on what is still to come.

It finds what a whole tree would, and where the bounds are close it looks at little more than the path itself.
"""

import numpy as np

from sim.core.compiled import part, unsigned
from sim.network.conditions import LinkTimes
from sim.network.network import CLOSED
from sim.paths.bounds import Aim, least_cost_min
from sim.paths.contraction import Hierarchy
from sim.paths.heap import VERTEX_MASK, pop, push
from sim.paths.rules import Rules
from sim.paths.timed_trees import TimedTree, heap_key, moment_of, new_tree, offer_to_node, plant, relabel, step_along
from sim.paths.turns import U_TURN_PENALTY_MIN


def new_search(rules: Rules) -> TimedTree:
    """A tree for `seek` alone, which clears only the labels that it has used."""
    tree = new_tree(rules)
    tree.labels["cost_min"] = np.inf
    return tree


@part
def _clear(rules: Rules, tree: TimedTree, reached: int) -> None:
    for vertex in tree.order[:reached]:
        tree.labels[vertex].cost_min = tree.labels[rules.arcs.node[vertex]].cost_min = np.inf


@part
def seek(
    times: LinkTimes,
    rules: Rules,
    hierarchy: Hierarchy,
    aim: Aim,
    lane: int,
    tree: TimedTree,
    ends: tuple[int, int],
    depart_min: float,
    last_reached: int,
) -> int:
    """Label the path between two vertices, from a stop. `aim` must have the second in this lane.

    Returns how many vertices it reached, which the next call takes as `last_reached`.
    """
    arcs, labels, heap = rules.arcs, tree.labels, tree.heap
    root, goal = ends
    _clear(rules, tree, last_reached)
    plant(arcs, tree, root, depart_min, True)
    tree.order[0] = root
    reached = size = 1
    while size > 0:
        vertex = heap[0] & VERTEX_MASK
        size -= 1
        pop(heap, size)
        here = labels[vertex]
        if vertex == goal or arcs.node[vertex] == goal:
            offer_to_node(arcs, tree, vertex)
            break
        if not here.changed or not (arcs.through[vertex] or vertex == root):
            continue
        here.changed = False
        moment = moment_of(times, rules, here.arrive_min)
        for position in range(arcs.first_out[vertex], arcs.first_out[vertex + 1]):
            arc = unsigned(position)
            head = unsigned(arcs.head[arc])
            there = labels[head]
            if there.cost_min <= here.cost_min or rules.access[unsigned(arcs.link[arc])] == CLOSED:
                continue
            step = step_along(times, rules, here, arc, moment, True)
            cost_min = here.cost_min + step.cost_min + step.penalties * U_TURN_PENALTY_MIN
            if cost_min < there.cost_min and size < len(heap) - 1:
                at_least_min = cost_min + least_cost_min(hierarchy, aim, lane, head)
                if at_least_min < np.inf:
                    if there.cost_min == np.inf:
                        tree.order[reached] = head
                        reached += 1
                    relabel(there, here, arc, step, cost_min)
                    push(heap, size, heap_key(at_least_min, head))
                    size += 1
    return reached
