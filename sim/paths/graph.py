"""The graph of arcs on which all paths are found: the network, with its turns written into it.

vertex    where a vehicle is, and all of its past that decides where it may go next. Vertex n is node n.
arc       a link, as driven from one vertex.
approach  a further vertex, at a junction with rules: the end of one link, or of the first links of a longer ban.
          It has an arc for each turn that is allowed. The node's own vertex then only starts and ends trips.

Without turns there are no approaches, and the arcs are the links.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from scipy.sparse import coo_array, csgraph

from sim.core.arrays import Bools, Floats, Ints
from sim.network.network import Network
from sim.network.places import link_of
from sim.paths.lane_groups import ANY_GROUP
from sim.paths.turn_geometry import are_u_turns, every_way_on, turns_of
from sim.paths.turns import NO_DELAY, U_TURN_PENALTY_MIN, Heading, TurnDelays, delay_levels, lane_choices, turn_delays

Walk = tuple[int, ...]
"""Links that follow each other."""


class Arcs(NamedTuple):
    """The graph for compiled code. The arcs out of vertex v are `first_out[v]:first_out[v + 1]`."""

    first_out: Ints
    tail: Ints
    head: Ints
    link: Ints
    delay_min: Floats  # Of the turn into the link.
    lane_choice: Ints  # The lane groups from which that turn is made, or ANY_GROUP.
    u_turn: Bools  # A last resort. With a delay of its own, or with junction delays, it is an ordinary turn instead.
    node: Ints  # By vertex.
    through: Bools  # By vertex. False: paths start and end here, but none passes.
    slack_min: Floats  # By vertex: the longest delay of its turns, U-turns aside. Infinite with a ban or lane groups.
    back_min: Floats  # By vertex: what its U-turn costs.
    first_approach: Ints  # Node n has `approaches[first_approach[n]:first_approach[n + 1]]`.
    approaches: Ints
    node_count: int
    delays: TurnDelays


@dataclass(frozen=True, eq=False)
class RoadGraph:
    """The graph of one kind of vehicle."""

    arcs: Arcs
    after_link: Ints  # The vertex at the end of each link.
    after_walk: dict[Walk, int]  # The vertex after each start, of two links or more, of a longer ban.
    banned: frozenset[Walk]
    longest_ban: int

    def vertex_of(self, place: int) -> int:
        """Where a path to this place ends."""
        link = link_of(place)
        return int(place if link is None else self.after_link[link])

    def vertex_at(self, place: int, heading: Heading) -> int:
        if not len(heading.came_by):
            return self.vertex_of(place)
        return self.vertex_after(tuple(heading.came_by[-self.longest_ban :].tolist()))

    def vertex_after(self, walk: Walk) -> int:
        for ending in _endings(walk):
            if ending in self.after_walk:
                return self.after_walk[ending]
        return int(self.after_link[walk[-1]])

    def vertices_after(self, walk: Walk) -> dict[int, Walk]:
        """Each vertex at which a vehicle may be after this start of a ban, with all that the vertex remembers."""
        longer = {vertex: known for known, vertex in self.after_walk.items() if known[-len(walk) :] == walk}
        return {self.vertex_after(walk): walk} | longer

    def banned_turn(self, path: Ints, heading: Heading) -> Walk | None:
        """The first banned turn that a vehicle with this heading would make on the path."""
        before = heading.came_by[-self.longest_ban :].tolist()
        links = (*before, *path.tolist())
        for end in (len(before) + 1 + np.flatnonzero(self._ends_a_ban[path])).tolist():
            for ending in _endings(links[max(end - self.longest_ban, 0) : end]):
                if ending in self.banned:
                    return ending
        return None

    @cached_property
    def _ends_a_ban(self) -> Bools:
        """By link."""
        return np.isin(np.arange(len(self.after_link)), [walk[-1] for walk in self.banned])


_graphs: WeakKeyDictionary[Network, dict[tuple[object, ...], RoadGraph]] = WeakKeyDictionary()


def road_graph(
    network: Network, banned: frozenset[Walk], watched: frozenset[Walk], stop_links: frozenset[int] = frozenset()
) -> RoadGraph:
    """Classes with the same bans share one.

    `banned` walks cannot be driven. `watched` ones can, but a vertex tells when a vehicle is about to complete one.
    The end of each of `stop_links` has an approach, for paths to lead to.
    """
    known = _graphs.setdefault(network, {})
    key = banned, watched, stop_links
    if key not in known:
        known.setdefault(key, _build(network, *key))  # Another thread may have been quicker.
    return known[key]


def graph_with(network: Network, arcs: Arcs) -> RoadGraph:
    """The graph that these arcs belong to."""
    return next(graph for graph in _graphs[network].values() if graph.arcs is arcs)


def _endings(walk: Walk) -> list[Walk]:
    """Those of two links or more, longest first."""
    return [walk[first:] for first in range(len(walk) - 1)]


def _build(
    network: Network, banned: frozenset[Walk], watched: frozenset[Walk], stop_links: frozenset[int]
) -> RoadGraph:
    ruled = banned | watched
    expanded = _expanded_nodes(network, ruled, stop_links)
    approach_links = np.flatnonzero(expanded[network.head])
    after_link = network.head.astype(np.int32)
    after_link[approach_links] = network.node_count + np.arange(len(approach_links))
    starts = sorted({walk[:length] for walk in ruled for length in range(2, len(walk))})
    after_walk = {start: network.node_count + len(approach_links) + row for row, start in enumerate(starts)}

    came_by = np.array([*approach_links, *(start[-1] for start in starts)], np.int32)
    node = np.concatenate([np.arange(network.node_count), network.head[came_by]]).astype(np.int32)
    tail, link = every_way_on(network, node)
    turning = tail >= network.node_count
    turns = came_by[tail[turning] - network.node_count], link[turning]
    level = np.full(len(link), NO_DELAY)
    level[turning] = delay_levels(network, *turns)
    lane_choice = np.full(len(link), ANY_GROUP, np.int32)
    lane_choice[turning] = lane_choices(network, *turns)
    u_turn = np.zeros(len(link), np.bool_)
    u_turn[turning] = are_u_turns(network, *turns)
    delays = turn_delays(network)
    delay_min = np.append(delays.levels_min, 0.0)[level]
    last_resort = u_turn & (level == NO_DELAY) & (network.junctions is None)
    slack_min, back_min = np.zeros((2, len(node)))
    np.maximum.at(slack_min, tail[~u_turn], delay_min[~u_turn])
    np.maximum.at(back_min, tail[u_turn], (delay_min + last_resort * U_TURN_PENALTY_MIN)[u_turn])
    slack_min[tail[lane_choice != ANY_GROUP]] = back_min[tail[u_turn & (lane_choice != ANY_GROUP)]] = np.inf
    approaches = network.node_count + np.argsort(node[network.node_count :], kind="stable").astype(np.int32)
    arcs = Arcs(
        first_out=_first_out(tail, len(node)),
        tail=tail,
        head=after_link[link],
        link=link,
        delay_min=delay_min,
        lane_choice=lane_choice,
        u_turn=last_resort,
        node=node,
        through=np.concatenate([network.through & ~expanded, np.ones(len(came_by), np.bool_)]),
        slack_min=slack_min,
        back_min=back_min,
        first_approach=_first_out(node[approaches], network.node_count),
        approaches=approaches,
        node_count=network.node_count,
        delays=delays,
    )
    unbanned = RoadGraph(arcs, after_link, after_walk, banned, max(map(len, ruled), default=1))
    first_links = sorted({walk[:1] for walk in ruled})
    return replace(unbanned, arcs=_without_banned_arcs(unbanned, first_links + starts))


def _expanded_nodes(network: Network, ruled: frozenset[Walk], stop_links: frozenset[int]) -> Bools:
    """The junctions with a rule or after a stop, and those from which a U-turn would lead back to one.

    A best path can come to an expanded node twice, so it could turn round at the next node of a two-way street. To
    tell that from a loop round the block, the next node must be expanded too, and so on as far as such streets go.
    """
    ruled_links = [link for walk in ruled for link in walk[:-1]]
    ruled_links += np.flatnonzero(np.diff(turn_delays(network).first)).tolist()
    ruled_links += [*stop_links, *_links_with_priorities(network)]
    if not ruled_links:
        return np.zeros(network.node_count, np.bool_)
    streets = network.through[network.tail] & network.through[network.head] & ~network.cycleway
    ends = network.tail[streets], network.head[streets]
    one_way = coo_array((np.ones(streets.sum()), ends), shape=(network.node_count,) * 2).tocsr()
    _, district = csgraph.connected_components(one_way.multiply(one_way.T), directed=False)
    return np.isin(district, district[network.head[ruled_links]])


def _links_with_priorities(network: Network) -> list[int]:
    """A link into each junction at which one movement may give way to another. An assignment must count those."""
    if network.junctions is None:
        return []
    turns = turns_of(network)
    links = turns.from_link[turns.to_far_side].tolist() + [each.from_link for each in network.movements]
    links += [foe[0] for each in network.movements for foe in each.gives_way_to or ()]
    links += turns.from_link[turns.at_junction & (network.gives_way | network.roundabout)[turns.from_link]].tolist()
    return [link for link in links if network.through[network.head[link]]]


def _first_out(tail: Ints, vertex_count: int) -> Ints:
    return np.searchsorted(tail, np.arange(vertex_count + 1)).astype(np.int32)


def _without_banned_arcs(graph: RoadGraph, starts_of_bans: Sequence[Walk]) -> Arcs:
    """Drop each arc that would complete a ban, and lead each that goes on along one to the vertex that remembers it."""
    arcs = graph.arcs
    head = arcs.head.copy()
    slack_min = arcs.slack_min.copy()
    kept = np.ones(len(head), np.bool_)
    for start in starts_of_bans:
        vertex = graph.vertex_after(start)
        slack_min[vertex] = np.inf
        for arc in range(arcs.first_out[vertex], arcs.first_out[vertex + 1]):
            walk = (*start, int(arcs.link[arc]))
            kept[arc] = graph.banned.isdisjoint(_endings(walk))
            head[arc] = graph.vertex_after(walk)
    return arcs._replace(
        first_out=_first_out(arcs.tail[kept], len(arcs.node)),
        tail=arcs.tail[kept],
        head=head[kept],
        link=arcs.link[kept],
        delay_min=arcs.delay_min[kept],
        lane_choice=arcs.lane_choice[kept],
        u_turn=arcs.u_turn[kept],
        slack_min=slack_min,
    )
