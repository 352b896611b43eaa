"""The roads in an OpenStreetMap file, as they are drawn there."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from scenarios import limits
from scenarios.readers.files import read_bytes
from scenarios.readers.osm_elements import Elements
from scenarios.readers.osm_pbf import read_pbf
from scenarios.readers.osm_xml import read_xml
from sim.core.arrays import Floats, Ints
from sim.maps.osm_access import RoadAccess, barrier_access
from sim.maps.osm_tags import TaggedRoad, open_directions


class Way(NamedTuple):
    id: int
    start: int  # Its points are `start` to `end` in the map's arrays.
    end: int
    roads: dict[str, TaggedRoad]  # By direction: "forward" or "backward".


@dataclass(frozen=True)
class RoadMap:
    elements: Elements
    ways: list[Way]  # Those that some vehicle may use, by id.
    node_ids: Ints  # Way after way.
    lon_lat: Floats  # NaN for a node that the file lacks.
    signals: dict[int, str]  # The direction that each faces, if it is given.
    give_way_signs: dict[int, str]  # The same, for these and stop signs.
    barriers: dict[int, RoadAccess]


def read_elements(path: Path, *, with_premises: bool = False) -> Elements:
    start = read_bytes(path, limits.MAP_BYTES, 40)
    elements = Elements(path.name, with_premises)
    return read_pbf(path, elements) if b"OSMHeader" in start else read_xml(path, start, elements)


def read_road_map(path: Path) -> RoadMap:
    elements = read_elements(path)
    ways = []
    points = 0
    roads_with = cache(lambda tags: open_directions(dict(tags)))  # The ways of one street mostly have the same.
    for way_id, drawn in sorted(elements.roads.items()):
        if roads := roads_with(tuple(drawn.tags.items())):
            ways.append(Way(way_id, points, points + len(drawn.node_ids), roads))
            points = ways[-1].end
    node_ids = np.frombuffer(b"".join(elements.roads[way.id].node_ids for way in ways), np.int64)
    lon_lat = np.frombuffer(b"".join(elements.roads[way.id].lon_lat for way in ways)).reshape(-1, 2).copy()
    signals = {
        node_id: tags.get("traffic_signals:direction", tags.get("direction", ""))
        for node_id, tags in elements.node_tags.items()
        if tags.get("highway") == "traffic_signals"
    }
    signs = {
        node_id: tags.get("direction", "")
        for node_id, tags in elements.node_tags.items()
        if tags.get("highway") in ("stop", "give_way")
    }
    barriers = {node_id: barrier_access(tags) for node_id, tags in elements.node_tags.items() if "barrier" in tags}
    return RoadMap(elements, ways, node_ids, lon_lat, signals, signs, barriers)
