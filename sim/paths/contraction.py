"""Builds a contraction hierarchy: takes vertices out one by one, and bridges each with the shortcuts that it needs.

witness  a way between two neighbours of a vertex that avoids it and is no longer. It makes their shortcut needless.

Costs are whole numbers, so that a tie is a tie. The search for witnesses is cut short, which can only add shortcuts.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from sim.core.arrays import Ints, Records
from sim.core.compiled import hot, part, routine, unsigned, wide
from sim.paths.heap import VERTEX_BITS, VERTEX_MASK, pop, push

FAR = 2**30
"""No way. Two costs below it can be added in 32 bits."""

ARC = np.dtype([("to", "u4"), ("cost", "i4")])
_LIST = np.dtype([("first", "i4"), ("count", "i4"), ("room", "i4")])
_VISIT = np.dtype([("cost", "i4"), ("bridged", "i4")])  # The second: through the vertex that is being taken out.
_SHORTCUT = np.dtype([("tail", "i4"), ("head", "i4"), ("cost", "i4")])
_TALLY = np.dtype([("arcs", "i8"), ("contracted", "i8"), ("waiting", "i8")])
_OUT, _IN = range(2)

# A search for witnesses settles so many vertices for each that it wants. With too few, needless shortcuts breed more.
_SETTLED_PER_WANTED = 40
_SPARE_ARCS = 2
_LEVEL_WEIGHT, _GROWTH_WEIGHT = 80, 1024  # In a vertex's priority. The best of a dozen pairs on a street grid.
_DISTRICT = 1_024  # Vertices.
_AT_ONCE = 5_000  # Vertices, between chances for Ctrl-C.


class Hierarchy(NamedTuple):
    """Every arc leads to a vertex of a higher rank."""

    rank: Ints  # By vertex of the graph. Near vertices have near ranks, as far as may be, which spares the cache.
    order: Ints  # The ranks, in the order in which they were taken out.
    first_out: Ints  # By rank, as are the arcs' ends.
    outward: Records
    first_in: Ints
    inward: Records  # Against their direction.


class Ranking(NamedTuple):
    """What one hierarchy can lend to another."""

    rank: Ints
    order: Ints


class _Remaining(NamedTuple):
    """The graph as it shrinks. A vertex that is taken out keeps its lists as they then stand."""

    tally: Records  # One record.
    lists: Records  # By vertex, outward and inward: its stretch of `arcs`.
    arcs: Records
    order: Ints  # In which the vertices are taken out.
    levels: Ints  # By vertex: the longest chain of contracted vertices below it.
    queue: Ints  # A heap of the others, by priority. It is empty where the order is given.


class _Workspace(NamedTuple):
    visits: Records  # By vertex.
    last_arc_cost: Ints  # By vertex: the least of a witness's.
    visited: Ints
    heap: Ints
    shortcuts: Records


def contracted(tail: Ints, head: Ints, cost: Ints, vertices: int, like: Ranking | None) -> Hierarchy:
    """The hierarchy of a graph. It is found several times sooner in the order of one that is `like` it."""
    number = np.arange(vertices) if like is None else like.rank
    graph = _remaining(number[tail], number[head], cost, vertices, like)
    visits = np.full(vertices, np.array((FAR, -1), _VISIT))
    last_arc_cost, visited = np.empty((2, vertices + 1), np.int32)
    work = _Workspace(visits, last_arc_cost, visited, np.empty(1 << 16, np.int64), np.empty(1 << 10, _SHORTCUT))
    while graph.tally["contracted"][0] < vertices:
        shortcuts, arcs = _contract(graph, work, _AT_ONCE)
        if shortcuts > len(work.shortcuts):
            work = work._replace(shortcuts=np.empty(2 * shortcuts, _SHORTCUT))
        if arcs > len(graph.arcs):
            graph = graph._replace(arcs=np.concatenate([graph.arcs, np.empty(arcs, ARC)]))
    rank = _ranks(graph)
    return Hierarchy(rank[number], rank[graph.order], *_by_rank(graph, rank, _OUT), *_by_rank(graph, rank, _IN))


def places_in(order: Ints) -> Ints:
    places = np.empty(len(order), np.int32)
    places[order] = np.arange(len(order))
    return places


def _ranks(graph: _Remaining) -> Ints:
    """Hand optimisation: in a district, those with as many arcs go together, so that a sweep's loops are foreseen."""
    rough = np.full(len(graph.order), -1, np.int32)
    _rank_by_district(*_arcs_downward(graph), graph.order, rough, np.empty((len(rough), 2), np.int64))
    return places_in(np.lexsort((graph.lists["count"][:, _OUT], graph.levels, rough // _DISTRICT)))


def _remaining(tail: Ints, head: Ints, cost: Ints, vertices: int, like: Ranking | None) -> _Remaining:
    lists = np.zeros((vertices, 2), _LIST)
    lists["room"][:, _OUT] = np.bincount(tail, minlength=vertices) + _SPARE_ARCS
    lists["room"][:, _IN] = np.bincount(head, minlength=vertices) + _SPARE_ARCS
    ends = np.cumsum(lists["room"]).reshape(vertices, 2)
    lists["first"] = ends - lists["room"]
    graph = _Remaining(
        tally=np.array([(ends[-1, -1], 0, vertices if like is None else 0)], _TALLY),
        lists=lists,
        arcs=np.empty(3 * ends[-1, -1], ARC),
        order=np.empty(vertices, np.int64) if like is None else like.order.astype(np.int64),
        levels=np.zeros(vertices, np.int32),
        queue=np.arange(vertices + 1),  # With no priority yet, each is looked at before any is taken.
    )
    _add_arcs(graph, tail.astype(np.int64), head.astype(np.int64), cost.astype(np.int64))
    return graph


def _listed(graph: _Remaining, lists: Records) -> tuple[Ints, Records]:
    """Where each list begins, and their arcs one after another."""
    first = np.concatenate([[0], np.cumsum(lists["count"])])
    return first, graph.arcs[np.arange(first[-1]) + np.repeat(lists["first"] - first[:-1], lists["count"])]


def _by_rank(graph: _Remaining, rank: Ints, side: int) -> tuple[Ints, Records]:
    first, arcs = _listed(graph, graph.lists[np.argsort(rank), side])
    arcs["to"] = rank[arcs["to"]]
    return first.astype(np.int32), arcs


def _arcs_downward(graph: _Remaining) -> tuple[Ints, Ints]:
    """Vertex v has arcs, either way, with the lower vertices `lower[first[v]:first[v + 1]]`."""
    first, arcs = _listed(graph, graph.lists.ravel())
    upward = csr_array((np.ones(len(arcs), np.bool_), arcs["to"], first[::2]), shape=(len(graph.order),) * 2).tocsc()
    return upward.indptr.astype(np.int64), upward.indices.astype(np.int64)


@hot
def _rank_by_district(first: Ints, lower: Ints, order: Ints, rank: Ints, stack: Ints) -> None:
    """Depth first from the top, each vertex gets its rank as soon as all below it have."""
    ranked = 0
    for top in order[::-1]:
        depth = 0 if rank[top] < 0 else -1
        stack[0, 0], stack[0, 1] = top, first[top]
        while depth >= 0:
            vertex, position = stack[depth, 0], stack[depth, 1]
            if position == first[vertex + 1]:
                depth -= 1
                rank[vertex] = ranked
                ranked += 1
                continue
            stack[depth, 1] += 1
            if rank[lower[position]] < 0:
                depth += 1
                stack[depth, 0], stack[depth, 1] = lower[position], first[lower[position]]


@routine
def _note(graph: _Remaining, vertex: int, side: int, other: int, cost: int) -> None:
    """Put an arc on one of a vertex's lists, or lower its cost there. A full list moves to the end of the arcs."""
    own, arcs = graph.lists[vertex, side], graph.arcs
    for position in range(own.first, own.first + own.count):
        if arcs[position].to == other:
            arcs[position].cost = min(arcs[position].cost, cost)
            return
    if own.count == own.room:
        first = graph.tally[0].arcs
        for position in range(own.count):
            arcs[first + position] = arcs[own.first + position]
        own.first, own.room = first, 2 * own.room
        graph.tally[0].arcs += own.room
    arcs[own.first + own.count].to = other
    arcs[own.first + own.count].cost = cost
    own.count += 1


@part
def _add_arc(graph: _Remaining, tail: int, head: int, cost: int) -> None:
    for side in range(2):
        _note(graph, tail if side == _OUT else head, side, head if side == _OUT else tail, cost)


@hot
def _add_arcs(graph: _Remaining, tail: Ints, head: Ints, cost: Ints) -> None:
    for arc in range(len(tail)):
        if tail[arc] != head[arc]:
            _add_arc(graph, tail[arc], head[arc], cost[arc])


@part
def _note_last_arcs(graph: _Remaining, work: _Workspace, ways_on: Records, avoided: int) -> None:
    for way_on in ways_on:
        own, least = graph.lists[way_on.to, _IN], FAR
        for arc in graph.arcs[own.first : own.first + own.count]:
            least = least if arc.to == avoided else min(least, arc.cost)
        work.last_arc_cost[way_on.to] = least


@routine
def _reach(work: _Workspace, ways_on: Records) -> int:
    """The most that a witness which is still wanted can cost before its last arc. Negative if none is."""
    reach = -1
    for way_on in ways_on:
        there = work.visits[way_on.to]
        reach = max(reach, there.bridged - work.last_arc_cost[way_on.to] if there.cost > there.bridged else -1)
    return reach


@part
def _seek_witnesses(graph: _Remaining, work: _Workspace, source: int, avoided: int, ways_on: Records) -> int:
    """Dijkstra's method, until the ends of `ways_on` are reached at no more than their bridged cost, or cannot be.

    Returns how many vertices it visited.
    """
    visits, heap = work.visits, work.heap
    visits[source].cost = 0
    work.visited[0] = heap[0] = source
    visited = size = 1
    reach = _reach(work, ways_on)
    for _ in range(_SETTLED_PER_WANTED * len(ways_on)):
        vertex, cost = heap[0] & VERTEX_MASK, heap[0] >> VERTEX_BITS
        if size == 0 or cost > reach:
            break
        size -= 1
        pop(heap, size)
        if cost > visits[vertex].cost:
            continue
        own = graph.lists[vertex, _OUT]
        for position in range(own.first, own.first + own.count):
            arc = graph.arcs[unsigned(position)]
            there, new_cost = visits[arc.to], cost + arc.cost
            if new_cost <= min(there.cost - 1, max(reach, there.bridged)) and arc.to != avoided:
                work.visited[unsigned(visited)] = arc.to
                visited += there.cost == FAR
                is_witness = new_cost <= there.bridged < there.cost
                there.cost = new_cost
                if is_witness:
                    reach = _reach(work, ways_on)
                if new_cost <= reach and size < len(heap) - 1:
                    push(heap, size, new_cost << VERTEX_BITS | arc.to)
                    size += 1
    return visited


@part
def _find_shortcuts(graph: _Remaining, work: _Workspace, vertex: int) -> int:
    """List those that taking a vertex out would need. Returns how many there are."""
    inward, outward = graph.lists[vertex, _IN], graph.lists[vertex, _OUT]
    ways_on = graph.arcs[outward.first : outward.first + outward.count]
    _note_last_arcs(graph, work, ways_on, vertex)
    count = 0
    for way_in in graph.arcs[inward.first : inward.first + inward.count]:
        for way_on in ways_on:
            work.visits[way_on.to].bridged = min(way_in.cost + way_on.cost, FAR - 1)
        visited = _seek_witnesses(graph, work, way_in.to, vertex, ways_on)
        for way_on in ways_on:
            there = work.visits[way_on.to]
            if there.cost > there.bridged:
                shortcut = work.shortcuts[count]
                shortcut.tail, shortcut.head, shortcut.cost = way_in.to, way_on.to, there.bridged
                count += 1
            there.bridged = -1
        for each in work.visited[:visited]:
            work.visits[each].cost = FAR
    return count


@part
def _take_out(graph: _Remaining, vertex: int) -> None:
    for side in range(2):
        own = graph.lists[vertex, side]
        for arc in graph.arcs[own.first : own.first + own.count]:
            graph.levels[arc.to] = max(graph.levels[arc.to], graph.levels[vertex] + 1)
            theirs = graph.lists[arc.to, 1 - side]
            position = theirs.first
            while graph.arcs[position].to != vertex:
                position += 1
            theirs.count -= 1
            graph.arcs[position] = graph.arcs[theirs.first + theirs.count]


@part
def _room_needed(graph: _Remaining, vertex: int) -> int:
    """The most arcs that there can be once a vertex is bridged, if each neighbour's list doubles until it fits."""
    needed: int = graph.tally[0].arcs
    for side in range(2):
        own = graph.lists[vertex, side]
        for arc in graph.arcs[own.first : own.first + own.count]:
            needed += 4 * (graph.lists[arc.to, 1 - side].room + graph.lists[vertex, 1 - side].count)
    return needed


@part
def _goes_back_in_queue(graph: _Remaining, vertex: int, shortcuts: int) -> bool:
    """Those that need few shortcuts go first, and those with few contracted below them, so that levels stay even."""
    tally = graph.tally[0]
    arcs = graph.lists[vertex, _IN].count + graph.lists[vertex, _OUT].count
    priority = 1 + _LEVEL_WEIGHT * graph.levels[vertex] + _GROWTH_WEIGHT * shortcuts // max(arcs, 1)
    key = priority << VERTEX_BITS | vertex
    tally.waiting -= 1
    pop(graph.queue, tally.waiting)
    if tally.waiting == 0 or key < graph.queue[0]:
        return False
    push(graph.queue, tally.waiting, key)
    tally.waiting += 1
    return True


@hot
def _contract(graph: _Remaining, work: _Workspace, most: int) -> tuple[int, int]:
    """Look at so many vertices. It stops sooner for lack of room, and returns the shortcuts and arcs that it needs."""
    tally = graph.tally[0]
    for _ in range(most):
        if tally.contracted == len(graph.order):
            break
        vertex = graph.queue[0] & VERTEX_MASK if tally.waiting else graph.order[tally.contracted]
        pairs, arcs = graph.lists[vertex, _IN].count * graph.lists[vertex, _OUT].count, _room_needed(graph, vertex)
        if pairs > len(work.shortcuts) or arcs > len(graph.arcs):
            return pairs, arcs
        shortcuts = _find_shortcuts(graph, work, vertex)
        if tally.waiting and _goes_back_in_queue(graph, vertex, shortcuts):
            continue
        _take_out(graph, vertex)
        for shortcut in work.shortcuts[:shortcuts]:
            _add_arc(graph, wide(shortcut.tail), wide(shortcut.head), wide(shortcut.cost))
        graph.order[tally.contracted] = vertex
        tally.contracted += 1
    return 0, 0
