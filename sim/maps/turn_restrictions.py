"""Banned turns from OpenStreetMap's restriction relations: no_* and only_*, by node and by way."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence, Set
from functools import lru_cache
from typing import NamedTuple

from sim.core.phrases import counted, listed
from sim.maps.osm_turn_rules import turn_rules
from sim.maps.osm_values import Tags
from sim.network.network import Network
from sim.network.regulations import Condition, Turn, VehicleKind
from sim.paths.turn_geometry import bearings_degrees

_bearings = lru_cache(maxsize=1)(bearings_degrees)
_NO_LINK = -1
_MOST_STEPS = 1000  # In the search for one relation's course. A sound relation needs a few.

Course = tuple[int, ...]
"""Links, each of which starts where the one before ends."""


class Member(NamedTuple):
    role: str
    kind: str  # "node", "way" or "relation".
    id: int


class TurnRelation(NamedTuple):
    id: int
    tags: Tags
    members: tuple[Member, ...]

    def ids(self, role: str, kind: str) -> list[int]:
        return [member.id for member in self.members if (member.role, member.kind) == (role, kind)]


class BannedTurns(NamedTuple):
    turns: tuple[Turn, ...]
    notes: list[str]
    warnings: list[str]


def links_out_of(network: Network, node: int) -> list[int]:
    links: list[int] = network.out_links[network.first_out[node] : network.first_out[node + 1]].tolist()
    return links


def banned_turns(
    relations: Sequence[TurnRelation], network: Network, way_links: Mapping[int, list[int]], known_ways: Set[int]
) -> BannedTurns:
    """`way_links` gives the network's links for each way that has any. `known_ways` are all those in the file."""
    banned: dict[tuple[Course, Condition], VehicleKind] = defaultdict(lambda: VehicleKind.NONE)
    doubts: dict[str, dict[int, None]] = defaultdict(dict)
    used = set()
    for relation in sorted(relations, key=lambda relation: relation.id):
        rules, tag_doubts = turn_rules(relation.tags)
        for doubt in tag_doubts:
            doubts[doubt][relation.id] = None
        for rule, kinds, condition in rules:
            courses = _banned_courses(relation, rule, network, way_links, known_ways)
            if courses is None:
                doubts["not used, because their members are missing or do not join up in one way"][relation.id] = None
            for course in courses or ():
                banned[course, condition] |= kinds
                used.add(relation.id)
    turns = tuple(
        Turn(from_link=course[0], via_links=course[1:-1], to_link=course[-1], banned_to=kinds, **vars(condition))
        for (course, condition), kinds in sorted(banned.items(), key=lambda item: item[0][0])
    )
    notes = [f"{len(used):,} of {counted(len(relations), 'turn restriction')} bind cars or trucks on these roads"]
    warnings = [
        f"{counted(len(ids), 'turn restriction')} {doubt}: relation {listed(list(ids))}"
        for doubt, ids in doubts.items()
    ]
    return BannedTurns(turns, notes if relations else [], warnings)


def _banned_courses(
    relation: TurnRelation, rule: str, network: Network, way_links: Mapping[int, list[int]], known_ways: Set[int]
) -> list[Course] | None:
    """Under a rule such as no_left_turn. None if the relation is unsound."""
    courses = _courses(relation, rule, network, way_links)
    if courses is None or not rule.startswith("only_"):
        return courses
    if not courses and not known_ways.isdisjoint(relation.ids("to", "way")):
        courses = _into_nowhere(relation, network, way_links)
    if not courses and way_links.keys() & relation.ids("from", "way"):
        return None
    return list(_departures(courses, network))


def _courses(
    relation: TurnRelation, rule: str, network: Network, way_links: Mapping[int, list[int]]
) -> list[Course] | None:
    """From each from-way over the via to each to-way. None if the relation is unsound; none if nobody can drive it."""
    from_ways, to_ways = relation.ids("from", "way"), relation.ids("to", "way")
    via_nodes, via_ways = relation.ids("via", "node"), relation.ids("via", "way")
    if not from_ways or not to_ways or len(via_nodes) + bool(via_ways) != 1:
        return None
    if not all(way in way_links for way in via_ways):
        return []
    courses = []
    for from_way in filter(way_links.__contains__, from_ways):
        for to_way in filter(way_links.__contains__, to_ways):
            starts, ends = way_links[from_way], way_links[to_way]
            if via_ways:
                found = list(_over_ways(network, starts, [way_links[way] for way in via_ways], ends))
                joined = _chained(network, [starts, *(way_links[way] for way in via_ways), ends])
            else:
                node = network.node_index.get(str(via_nodes[0]), -1)
                found = _at_node(network, starts, node, ends)
                joined = node in _nodes(network, starts) & _nodes(network, ends)
            if len(found) > 1:
                found = [course for course in found if _fits(course, rule, network)]
                joined = bool(found)
            if not joined:
                return None
            courses += found
    return courses


def _into_nowhere(relation: TurnRelation, network: Network, way_links: Mapping[int, list[int]]) -> list[Course]:
    """Where the only way on is closed, as for buses alone, the sign still bans every other."""
    nodes = [network.node_index.get(str(node), -1) for node in relation.ids("via", "node")]
    starts = [link for way in relation.ids("from", "way") for link in way_links.get(way, ())]
    return [(link, _NO_LINK) for link in starts if network.head[link] in nodes]


def _nodes(network: Network, links: list[int]) -> set[int]:
    return {*network.tail[links].tolist(), *network.head[links].tolist()}


def _chained(network: Network, ways: list[list[int]]) -> bool:
    """Whether the ways touch each other, in whichever order they are listed."""
    reached = _nodes(network, ways[0])
    waiting = [_nodes(network, links) for links in ways[1:]]
    while touching := [nodes for nodes in waiting if nodes & reached]:
        waiting = [nodes for nodes in waiting if not nodes & reached]
        reached = reached.union(*touching)
    return not waiting


def _at_node(network: Network, starts: list[int], node: int, ends: list[int]) -> list[Course]:
    return [
        (start, end) for start in starts if network.head[start] == node for end in ends if network.tail[end] == node
    ]


def _over_ways(network: Network, starts: list[int], via: list[list[int]], ends: list[int]) -> Iterator[Course]:
    """The courses that use every via way, and pass no node twice."""
    on_via = {link for links in via for link in links}
    waiting: list[Course] = [(start,) for start in starts]
    for _ in range(_MOST_STEPS):
        if not waiting:
            return
        course = waiting.pop()
        passed = set(network.head[list(course)].tolist())
        for link in links_out_of(network, network.head[course[-1]]):
            if link in ends and all(not set(links).isdisjoint(course[1:]) for links in via):
                yield (*course, link)
            elif link in on_via and network.head[link] not in passed:
                waiting.append((*course, link))


def _departures(allowed: list[Course], network: Network) -> Iterator[Course]:
    """Each way of leaving the allowed courses, turning back included."""
    begun = {course[:length] for course in allowed for length in range(1, len(course) + 1)}
    for course in begun - set(allowed):
        for link in links_out_of(network, network.head[course[-1]]):
            if (*course, link) not in begun:
                yield (*course, link)


def _fits(course: Course, rule: str, network: Network) -> bool:
    """Where a way runs on through the via, and so gives several courses, the turn's name tells which is meant."""
    start_deg, end_deg = _bearings(network)
    left_deg = (start_deg[course[-1]] - end_deg[course[0]]) % 360
    ranges_deg = {"left": (30, 170), "right": (190, 330), "u": (150, 210), "straight": (-45, 45)}
    low, high = ranges_deg.get(rule.split("_")[1], (0, 360))
    return bool(low <= left_deg <= high or low <= left_deg - 360 <= high)
