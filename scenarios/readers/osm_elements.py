"""The nodes, ways and relations of an OpenStreetMap file that we drive on, deliver to or draw, in any format."""

from array import array
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from scenarios import limits
from sim.maps.driving_side import PLACE_KEYS
from sim.maps.osm_bikes import is_bike_way
from sim.maps.osm_businesses import bay_spaces, business_name
from sim.maps.osm_land_use import is_occupied
from sim.maps.osm_points import POINT_KEYS
from sim.maps.osm_scenery import scenery_kind
from sim.maps.osm_tags import is_motor_road, reason_for_leaving_out
from sim.maps.turn_restrictions import Member, TurnRelation

ROAD_POINTS = limits.Limit(10_000_000, "points on roads", "cut out the city that you need")

PLACES_KEPT = 200  # Of the addresses and borders that name a country. More would tell nothing new.
WAY_KEYS = ("highway", "route")
_NO_OUTLINES = {"highway", "building"}  # Most of a map's ways, which we spare ourselves keeping for the backdrop.


class DrawnWay(NamedTuple):
    tags: dict[str, str]
    node_ids: "array[int]"
    lon_lat: "array[float]"  # Two numbers for each node; NaN where its place is not known.


class Multipolygon(NamedTuple):
    """An area whose outline is made of several ways."""

    tags: dict[str, str]
    members: tuple[Member, ...]


@dataclass
class Elements:
    """By id, since joined extracts repeat what lies on their border."""

    name: str  # Of the file.
    with_premises: bool = False  # True: buildings, businesses and loading bays are kept, and no roads.
    for_bikes: bool = False  # True: the roads are the ways that bikes may use.
    premises: dict[tuple[str, int], DrawnWay] = field(default_factory=dict)  # By kind of element, and id.
    node_tags: dict[int, dict[str, str]] = field(default_factory=dict)
    roads: dict[int, DrawnWay] = field(default_factory=dict)
    other_ways: dict[int, tuple[str, str]] = field(default_factory=dict)  # Why each is left out, and what to call it.
    restrictions: dict[int, TurnRelation] = field(default_factory=dict)
    scenery: dict[int, DrawnWay] = field(default_factory=dict)  # Water and parks, and ways that may outline some.
    multipolygons: dict[int, Multipolygon] = field(default_factory=dict)  # Of water and parks.
    places: list[dict[str, str]] = field(default_factory=list)  # Tags that tell on which side traffic keeps.
    deleted: Counter[str] = field(default_factory=Counter)
    doubts: list[str] = field(default_factory=list)
    _points: int = 0

    @property
    def with_scenery(self) -> bool:
        return not (self.with_premises or self.for_bikes)

    def add_node(self, node_id: int, tags: dict[str, str], lon_lat: tuple[float, float]) -> None:
        if self._is_premises(tags):
            self.premises["node", node_id] = _drawn(tags, [(node_id, *lon_lat)])
        if not POINT_KEYS.isdisjoint(tags):
            self.node_tags[node_id] = tags

    def add_way(self, way_id: int, tags: dict[str, str], points: Iterable[tuple[int, float, float]]) -> None:
        """A point is a node's id, longitude and latitude."""
        if self._is_premises(tags):
            self.premises["way", way_id] = _drawn(tags, points)
        if self.with_premises:
            return
        if scenery_kind(tags) or not tags.keys() & _NO_OUTLINES:
            points = list(points)
            self.add_scenery(way_id, tags, points)
        if not (is_bike_way if self.for_bikes else is_motor_road)(tags):
            if reason := reason_for_leaving_out(tags):
                self.other_ways[way_id] = reason
            return
        way = _drawn(tags, points)
        self.roads[way_id] = way
        self._points += len(way.node_ids)
        ROAD_POINTS.check(self._points, self.name)
        limits.NODES.check(len(self.roads), self.name)

    def add_scenery(self, way_id: int, tags: dict[str, str], points: Iterable[tuple[int, float, float]]) -> None:
        if self.with_scenery:
            self.scenery[way_id] = _drawn(tags, points)

    def add_relation(self, relation_id: int, tags: dict[str, str], members: Iterable[Member]) -> None:
        if tags.get("type", "").startswith("restriction"):
            self.restrictions[relation_id] = TurnRelation(relation_id, tags, tuple(members))
        elif tags.get("type") == "multipolygon" and scenery_kind(tags):
            self.multipolygons[relation_id] = Multipolygon(tags, tuple(one for one in members if one.kind == "way"))

    def add_place(self, tags: dict[str, str]) -> None:
        """For an element of any kind."""
        if len(self.places) < PLACES_KEPT and "highway" not in tags and not tags.keys().isdisjoint(PLACE_KEYS):
            self.places.append(tags)

    def remove(self, kind: str, element_id: int) -> None:
        """Forgets a node, way or relation that a later version replaces."""
        self.premises.pop((kind, element_id), None)
        if kind == "node":
            self.node_tags.pop(element_id, None)
        elif kind == "way":
            self.roads.pop(element_id, None)
            self.other_ways.pop(element_id, None)
            self.scenery.pop(element_id, None)
        else:
            self.restrictions.pop(element_id, None)
            self.multipolygons.pop(element_id, None)

    def drawn(self) -> list[DrawnWay]:
        """All that has points to be placed."""
        return [*self.roads.values(), *self.premises.values(), *self.scenery.values()]

    def _is_premises(self, tags: dict[str, str]) -> bool:
        return self.with_premises and bool(is_occupied(tags) or business_name(tags) or bay_spaces(tags))


def _drawn(tags: dict[str, str], points: Iterable[tuple[int, float, float]]) -> DrawnWay:
    way = DrawnWay(tags, array("q"), array("d"))
    for node_id, lon, lat in points:
        if not way.node_ids or node_id != way.node_ids[-1]:
            way.node_ids.append(node_id)
            way.lon_lat.extend((lon, lat))
    return way
