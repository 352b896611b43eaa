"""Lower bounds on the cost from every vertex to a few goals, from one sweep over a contraction hierarchy.

Every best path climbs the hierarchy and then descends. So the descents to a goal are listed from the bottom up, and
each vertex, from the top down, takes the best of its descent and its climbs. Each goal has a lane, and all go at once.
"""

from typing import NamedTuple

import numpy as np

from sim.core.arrays import Bools, Floats, Ints
from sim.core.compiled import hot, part, routine, unsigned
from sim.core.memory import aligned_zeros
from sim.core.simd import SIMD_WIDTH, Vector, broadcast, load_vector, lowered, store_vector
from sim.network.network import CLOSED, STOPS_ONLY
from sim.paths.contraction import FAR, Hierarchy
from sim.paths.graph import Arcs
from sim.paths.rules import Rules
from sim.paths.timed_trees import PENALTIES_PER_ENTRY
from sim.paths.turns import U_TURN_PENALTY_MIN

_UNITS_PER_MIN = 2**14


class Aim(NamedTuple):
    """One thread's workspace, by rank."""

    costs: Ints  # A lane for each goal.
    descends: Bools  # To any of the goals.


def link_costs_min(rules: Rules, time_min: Floats, steer_min: Floats) -> Floats:
    """What each link costs a class, where the traffic takes these times."""
    if len(rules.least_min):
        time_min = np.maximum(0.0 if rules.passes_queues else time_min, rules.least_min.min(axis=0))
    return rules.time_weight * time_min + steer_min


def arc_costs(rules: Rules, link_min: Floats, *, as_first: bool = False) -> Ints:
    """In whole units, rounded down. `link_min` is as from `link_costs_min`.

    They are the least that each arc can cost on the way, or what it costs `as_first` of a path.
    """
    arcs = rules.arcs
    cost_min = rules.time_weight * arcs.delay_min + link_min[arcs.link]
    enters = rules.access[arcs.link] == STOPS_ONLY if as_first else enters_stops_only(rules)
    cost_min += U_TURN_PENALTY_MIN * (arcs.u_turn + PENALTIES_PER_ENTRY * enters)
    cost = np.clip(cost_min * _UNITS_PER_MIN, 0, FAR - 1).astype(np.int32)
    return np.where(rules.access[arcs.link] == CLOSED, FAR, cost)


def enters_stops_only(rules: Rules) -> Bools:
    """The arcs that lead into streets for stops only, whichever way and whenever their tail is reached."""
    arcs = rules.arcs
    is_inside = rules.access == STOPS_ONLY
    may_be_inside = is_inside | (np.diff(rules.first_ban) > 0)
    tail_may_be_inside = np.bincount(arcs.head, may_be_inside[arcs.link], len(arcs.node)) > 0
    enters: Bools = is_inside[arcs.link] & ~tail_may_be_inside[arcs.tail]
    return enters


def new_aim(vertices: int) -> Aim:
    costs = aligned_zeros(vertices * SIMD_WIDTH, np.dtype(np.int32)).reshape(vertices, SIMD_WIDTH)
    return Aim(costs, np.zeros(vertices, np.bool_))


@part
def _descent(aim: Aim, rank: int) -> Vector:
    """A row that does not descend still holds the last sweep's costs."""
    return load_vector(aim.costs, rank) if aim.descends[rank] else broadcast(FAR)


@part
def add_goal(hierarchy: Hierarchy, aim: Aim, lane: int, vertex: int, cost: int) -> None:
    """In this lane, the next `sweep` may end at a vertex, for a last cost."""
    rank = unsigned(hierarchy.rank[vertex])
    store_vector(aim.costs, rank, _descent(aim, rank))
    aim.descends[rank] = True
    aim.costs[rank, lane] = min(aim.costs[rank, lane], cost)


@routine
def sweep(hierarchy: Hierarchy, aim: Aim) -> None:
    """Find every vertex's cost to the goals that have been added, and forget those."""
    for rank in range(len(aim.descends)):
        if aim.descends[rank]:
            below = load_vector(aim.costs, rank)
            for position in range(hierarchy.first_in[rank], hierarchy.first_in[rank + 1]):
                arc = hierarchy.inward[unsigned(position)]
                store_vector(aim.costs, arc.to, lowered(_descent(aim, arc.to), below, arc.cost))
                aim.descends[arc.to] = True
    for step in range(len(aim.descends)):
        rank = unsigned(len(aim.descends) - 1 - step)
        least = _descent(aim, rank)
        aim.descends[rank] = False
        for position in range(hierarchy.first_out[rank], hierarchy.first_out[rank + 1]):
            arc = hierarchy.outward[unsigned(position)]
            least = lowered(least, load_vector(aim.costs, arc.to), arc.cost)
        store_vector(aim.costs, rank, least)


@hot
def aim_at(hierarchy: Hierarchy, aim: Aim, arcs: Arcs, goals: Ints) -> None:
    """At up to SIMD_WIDTH vertices. Where one is a node, each of its approaches will do."""
    for lane, goal in enumerate(goals):
        add_goal(hierarchy, aim, lane, goal, 0)
        if goal < arcs.node_count:
            for approach in arcs.approaches[arcs.first_approach[goal] : arcs.first_approach[goal + 1]]:
                add_goal(hierarchy, aim, lane, approach, 0)
    sweep(hierarchy, aim)


@part
def cost_in_lane(hierarchy: Hierarchy, aim: Aim, lane: int, vertex: int) -> int:
    return aim.costs[unsigned(hierarchy.rank[vertex]), unsigned(lane)]  # type: ignore[no-any-return]


@part
def least_cost_min(hierarchy: Hierarchy, aim: Aim, lane: int, vertex: int) -> float:
    """From a vertex to a lane's goal; infinite if there is no way."""
    least = cost_in_lane(hierarchy, aim, lane, vertex)
    return least / _UNITS_PER_MIN if least < FAR else np.inf
