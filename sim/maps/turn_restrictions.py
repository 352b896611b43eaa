"""Banned turns from OpenStreetMap's restriction relations: no_* and only_*, by node and by way."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence, Set
from functools import lru_cache
from typing import NamedTuple

from sim.core.phrases import counted, listed
from sim.maps.osm_values import STOP_PURPOSES, Tags, values
from sim.network.network import Network
from sim.network.regulations import Turn, VehicleKind
from sim.paths.turn_geometry import bearings_degrees

_MODES = {  # From the most specific.
    VehicleKind.CAR: ("motorcar", "motor_vehicle", "vehicle"),
    VehicleKind.VAN | VehicleKind.BIKE: ("goods", "motorcar", "motor_vehicle", "vehicle"),
    VehicleKind.HEAVY: ("hgv", "motor_vehicle", "vehicle"),
}
_CONDITIONAL_KEYS = {f"restriction:{mode}:conditional" for modes in _MODES.values() for mode in modes}
_CONDITIONAL_KEYS.add("restriction:conditional")
_OLD_TIME_KEYS = ("hour_on", "day_on", "date_on", "time")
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
    banned: dict[Course, VehicleKind] = defaultdict(lambda: VehicleKind.NONE)
    doubts: dict[str, list[int]] = defaultdict(list)
    used = 0
    for relation in sorted(relations, key=lambda relation: relation.id):
        rules = _rules(relation.tags)
        if doubt := _doubt_about_tags(relation.tags, binds=bool(rules)):
            doubts[doubt].append(relation.id)
        if not rules:
            continue
        courses = _courses(relation, network, way_links)
        is_only = any(rule.startswith("only_") for rule in rules)
        if is_only and courses == [] and not known_ways.isdisjoint(relation.ids("to", "way")):
            courses = _into_nowhere(relation, network, way_links)
        if courses is None or (is_only and not courses and way_links.keys() & relation.ids("from", "way")):
            doubts["not used, because their members are missing or do not join up in one way"].append(relation.id)
            continue
        used += bool(courses)
        for rule, kinds in rules.items():
            for course in _departures(courses, network) if rule.startswith("only_") else courses:
                banned[course] |= kinds
    turns = tuple(
        Turn(from_link=course[0], via_links=course[1:-1], to_link=course[-1], banned_to=kinds)
        for course, kinds in sorted(banned.items())
    )
    notes = [f"{used:,} of {counted(len(relations), 'turn restriction')} bind cars or trucks on these roads"]
    warnings = [
        f"{counted(len(ids), 'turn restriction')} {doubt}: relation {listed(ids)}" for doubt, ids in doubts.items()
    ]
    return BannedTurns(turns, notes if relations else [], warnings)


def _rules(tags: Tags) -> dict[str, VehicleKind]:
    """Each rule, such as no_left_turn, with the kinds that it binds."""
    excepted = values(tags.get("except", "").replace(",", ";"))
    only_for = tags.get("type", "").partition(":")[2]  # An older way to write restriction:hgv.
    rules: dict[str, VehicleKind] = {}
    for kind, modes in _MODES.items():
        keys = [f"restriction:{mode}" for mode in modes] + ["restriction"] * (only_for in ("", *modes))
        rule = next((tags[key].strip().casefold() for key in keys if key in tags), "")
        if rule.startswith(("no_", "only_")) and not rule.endswith("_on_red") and set(modes).isdisjoint(excepted):
            rules[rule] = rules.get(rule, VehicleKind.NONE) | kind
    return rules


def _doubt_about_tags(tags: Tags, *, binds: bool) -> str | None:
    is_conditional = not _CONDITIONAL_KEYS.isdisjoint(tags)
    has_exceptions = any(key in tags for key in _OLD_TIME_KEYS) or {*values(tags.get("except", ""))} & {*STOP_PURPOSES}
    if binds:
        return "applied at all times and to all trips, despite conditions" if is_conditional or has_exceptions else None
    if is_conditional:
        return "not used, because they hold only under a condition"
    stated = [text.strip().casefold() for key, text in tags.items() if key.startswith("restriction")]
    return None if any(text.startswith(("no_", "only_")) for text in stated) else "not used, because they name no turn"


def _courses(relation: TurnRelation, network: Network, way_links: Mapping[int, list[int]]) -> list[Course] | None:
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
                found = [course for course in found if _fits(course, relation.tags, network)]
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


def _fits(course: Course, tags: Tags, network: Network) -> bool:
    """Where a way runs on through the via, and so gives several courses, the turn's name tells which is meant."""
    rule = next(iter(_rules(tags)))
    start_deg, end_deg = _bearings(network)
    left_deg = (start_deg[course[-1]] - end_deg[course[0]]) % 360
    ranges_deg = {"left": (30, 170), "right": (190, 330), "u": (150, 210), "straight": (-45, 45)}
    low, high = ranges_deg.get(rule.split("_")[1], (0, 360))
    return bool(low <= left_deg <= high or low <= left_deg - 360 <= high)
