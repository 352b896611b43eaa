"""Lower bounds on the cost from any vertex to one goal, read from a contraction hierarchy as they are asked for.

Every best path climbs the hierarchy and then descends. `aim` lists the descents to the goal, and `least_cost_min` joins
a vertex's climbs to them. Nearly all of that work would lie among the highest vertices, the *core*, so the costs between
those stand in a table.
"""

import math
from typing import NamedTuple

import numpy as np

from sim.core.arrays import Floats, Ints, Records
from sim.core.compiled import hot, part, routine, unsigned, wide
from sim.core.machine import lowest_bit
from sim.network.network import CLOSED, STOPS_ONLY
from sim.paths.contraction import FAR, Hierarchy, contracted
from sim.paths.graph import Arcs
from sim.paths.rules import Rules
from sim.paths.timed_trees import PENALTIES_PER_ENTRY
from sim.paths.turns import U_TURN_PENALTY_MIN

_UNITS_PER_MIN = 2**14
_UNKNOWN = -1
_CORE_PER_ROOT = 8  # Times the root of the vertices, so that the table takes 256 bytes for each vertex.
_WORD_BITS = 64
_COSTS = np.dtype([("least", "i4"), ("descent", "i4")])
_COUNTS = np.dtype([("touched", "i8")])


class Bounds(NamedTuple):
    """For one set of least link costs. Threads may share it."""

    hierarchy: Hierarchy
    core: Ints  # The cost to each vertex of the core (row) from each (column).


class Aim(NamedTuple):
    """One thread's workspace: what is known of the costs to one goal. Vertices go by their rank."""

    counts: Records  # One record.
    costs: Records
    touched: Ints  # The vertices below the core whose costs must be forgotten.
    pending: Ints  # A bit for each vertex whose descents have yet to be passed up.
    core_costs: Ints
    stack: Ints


def bounds_for(rules: Rules, least_min: Floats, like: Bounds | None) -> Bounds:
    """They hold for as long as no link costs less than this, in time and `steer_min`. Bans and tolls only add."""
    arcs = rules.arcs
    cost_min = rules.time_weight * arcs.delay_min + least_min[arcs.link]
    cost_min += U_TURN_PENALTY_MIN * (arcs.u_turn + PENALTIES_PER_ENTRY * _enters_stops_only(rules))
    cost = np.clip(cost_min * _UNITS_PER_MIN, 0, FAR - 1).astype(np.int64)
    kept = arcs.through[arcs.tail] & (rules.access[arcs.link] != CLOSED)
    vertices = len(arcs.node)
    hierarchy = contracted(arcs.tail[kept], arcs.head[kept], cost[kept], vertices, like.hierarchy if like else None)
    size = min(vertices, round(_CORE_PER_ROOT * math.sqrt(vertices)))
    to_from, from_to = (np.full((size, size), FAR, np.int32) for _ in range(2))
    _tabulate(hierarchy, to_from, from_to)
    return Bounds(hierarchy, to_from)


def _enters_stops_only(rules: Rules) -> Ints:
    """The arcs that lead into streets for stops only, whichever way and whenever their tail is reached."""
    arcs = rules.arcs
    is_inside = rules.access == STOPS_ONLY
    may_be_inside = is_inside | (np.diff(rules.first_ban) > 0)
    tail_may_be_inside = np.bincount(arcs.head, may_be_inside[arcs.link], len(arcs.node)) > 0
    enters: Ints = is_inside[arcs.link] & ~tail_may_be_inside[arcs.tail]
    return enters


def new_aim(bounds: Bounds) -> Aim:
    vertices = len(bounds.hierarchy.rank)
    return Aim(
        counts=np.zeros(1, _COUNTS),
        costs=np.full(vertices, np.array((_UNKNOWN, FAR), _COSTS)),
        touched=np.empty(2 * vertices, np.int32),
        pending=np.zeros(vertices // _WORD_BITS + 1, np.int64),
        core_costs=np.empty(len(bounds.core), np.int32),
        stack=np.empty((vertices, 3), np.int32),
    )


@routine
def _lower(costs: Ints, onward: Ints, first_step: int) -> None:
    for vertex in range(len(costs)):
        costs[vertex] = min(costs[vertex], np.int32(onward[vertex] + np.int32(first_step)))


@hot
def _tabulate(hierarchy: Hierarchy, to_from: Ints, from_to: Ints) -> None:
    """From the top down: a way between a vertex and a higher one begins or ends with one of the lower one's arcs."""
    below = len(hierarchy.rank) - len(to_from)
    for row in range(len(to_from) - 1, -1, -1):
        vertex = below + row
        for arc in hierarchy.inward[hierarchy.first_in[vertex] : hierarchy.first_in[vertex + 1]]:
            _lower(to_from[row][row + 1 :], to_from[arc.to - below][row + 1 :], wide(arc.cost))
        for arc in hierarchy.outward[hierarchy.first_out[vertex] : hierarchy.first_out[vertex + 1]]:
            _lower(from_to[row][row + 1 :], from_to[arc.to - below][row + 1 :], wide(arc.cost))
        to_from[row, row] = from_to[row, row] = 0
        for higher in range(row + 1, len(to_from)):
            to_from[higher, row] = from_to[row, higher]
            from_to[higher, row] = to_from[row, higher]


@part
def _touch(aim: Aim, vertex: int) -> None:
    aim.touched[aim.counts[0].touched] = vertex
    aim.counts[0].touched += 1


@part
def _reach(aim: Aim, vertex: int, descent: int) -> None:
    costs = aim.costs[unsigned(vertex)]
    costs.descent = min(costs.descent, descent)
    aim.pending[unsigned(vertex) // _WORD_BITS] |= 1 << unsigned(vertex) % _WORD_BITS


@part
def _list_descents(bounds: Bounds, aim: Aim) -> int:
    """Pass them up from the lowest vertex on. Returns how many end in the core; those are put on the stack."""
    hierarchy = bounds.hierarchy
    below = len(hierarchy.rank) - len(bounds.core)
    entries = 0
    for word in range(len(aim.pending)):
        while aim.pending[word] != 0:
            vertex = word * _WORD_BITS + lowest_bit(aim.pending[word])
            aim.pending[word] &= aim.pending[word] - 1
            descent = aim.costs[vertex].descent
            if vertex >= below:
                aim.stack[entries, 0], aim.stack[entries, 1] = vertex - below, descent
                aim.costs[vertex].descent = FAR
                entries += 1
                continue
            _touch(aim, vertex)
            for position in range(hierarchy.first_in[vertex], hierarchy.first_in[vertex + 1]):
                arc = hierarchy.inward[unsigned(position)]
                _reach(aim, arc.to, min(descent + arc.cost, FAR - 1))
    return entries


@part
def _join_core(bounds: Bounds, aim: Aim, entries: int) -> None:
    """The cheapest descent first, since it makes most of the others needless."""
    aim.core_costs[:] = FAR
    while entries > 0:
        kept = cheapest = 0
        for entry in range(entries):
            row, descent = aim.stack[entry, 0], aim.stack[entry, 1]
            if descent < aim.core_costs[row]:
                aim.stack[kept, 0], aim.stack[kept, 1] = row, descent
                cheapest = kept if descent < aim.stack[cheapest, 1] else cheapest
                kept += 1
        if kept > 0:
            _lower(aim.core_costs, bounds.core[aim.stack[cheapest, 0]], wide(aim.stack[cheapest, 1]))
        entries = kept
    below = len(aim.costs) - len(aim.core_costs)
    for row in range(len(aim.core_costs)):
        aim.costs[unsigned(below + row)].least = aim.core_costs[row]


@routine
def aim_at(bounds: Bounds, aim: Aim, arcs: Arcs, goal: int) -> None:
    """Forget the last goal. Where the new one is a node, each of its approaches will do."""
    for vertex in aim.touched[: aim.counts[0].touched]:
        aim.costs[vertex].least, aim.costs[vertex].descent = _UNKNOWN, FAR
    aim.counts[0].touched = 0
    _reach(aim, bounds.hierarchy.rank[goal], wide(0))
    if goal < arcs.node_count:
        for approach in arcs.approaches[arcs.first_approach[goal] : arcs.first_approach[goal + 1]]:
            _reach(aim, bounds.hierarchy.rank[approach], wide(0))
    _join_core(bounds, aim, _list_descents(bounds, aim))


@routine
def _climb(hierarchy: Hierarchy, aim: Aim, start: int) -> None:
    """Find a vertex's cost, and first those of the vertices above it. The stack holds a vertex, an arc and a cost."""
    costs, stack = aim.costs, aim.stack
    depth = 0
    vertex = start
    position, least = wide(hierarchy.first_out[vertex]), wide(costs[vertex].descent)
    while True:
        end = hierarchy.first_out[unsigned(vertex + 1)]
        while position < end:
            arc = hierarchy.outward[unsigned(position)]
            if costs[arc.to].least == _UNKNOWN:
                break
            least = min(least, arc.cost + costs[arc.to].least)
            position += 1
        if position < end:
            stack[depth, 0], stack[depth, 1], stack[depth, 2] = vertex, position, least
            depth += 1
            vertex = wide(hierarchy.outward[unsigned(position)].to)
            position, least = wide(hierarchy.first_out[unsigned(vertex)]), wide(costs[unsigned(vertex)].descent)
            continue
        costs[unsigned(vertex)].least = least
        _touch(aim, vertex)
        if depth == 0:
            return
        depth -= 1
        vertex, position, least = stack[depth, 0], stack[depth, 1], stack[depth, 2]


@part
def least_cost_min(bounds: Bounds, aim: Aim, vertex: int) -> float:
    """From a vertex to the goal; infinite if there is no way."""
    rank = unsigned(bounds.hierarchy.rank[vertex])
    if aim.costs[rank].least == _UNKNOWN:
        _climb(bounds.hierarchy, aim, wide(rank))
    least: int = aim.costs[rank].least
    return least / _UNITS_PER_MIN if least < FAR else np.inf
