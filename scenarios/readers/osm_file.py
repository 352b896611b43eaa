"""The roads in an OpenStreetMap file, as they are drawn there."""

from collections import defaultdict
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from scenarios import limits
from scenarios.readers.files import read_bytes
from scenarios.readers.osm_elements import Elements
from scenarios.readers.osm_pbf import read_pbf
from scenarios.readers.osm_xml import read_xml
from sim.core.arrays import Floats, Ints
from sim.maps.driving_side import DrivingSide, driving_side, is_ring
from sim.maps.osm_bikes import bike_directions
from sim.maps.osm_points import Checkpoint, Control, bikes_control_at, checkpoint_at, control_at
from sim.maps.osm_signs import DIRECTIONS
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
    mini_roundabouts: list[int]
    checkpoints: dict[int, dict[str, Checkpoint]]  # By node and direction.
    side: DrivingSide

    def barred_nodes(self) -> list[int]:
        """Those that no car or truck may ever pass."""
        return [
            node
            for node, by_direction in self.checkpoints.items()
            if sum(checkpoint.access.is_closed for checkpoint in by_direction.values()) == len(DIRECTIONS)
        ]


def read_elements(path: Path, *, with_premises: bool = False, for_bikes: bool = False) -> Elements:
    start = read_bytes(path, limits.MAP_BYTES, 40)
    elements = Elements(path.name, with_premises, for_bikes)
    return read_pbf(path, elements) if b"OSMHeader" in start else read_xml(path, start, elements)


def read_road_map(path: Path, drive_on: str | None, *, for_bikes: bool = False) -> RoadMap:
    """`drive_on` is the side that the scenario gives, if it does."""
    elements = read_elements(path, for_bikes=for_bikes)
    drawn_roads = elements.roads.values()
    rings = ((way.tags, np.reshape(way.lon_lat, (-1, 2))) for way in drawn_roads if is_ring(way.tags))
    others = [*elements.node_tags.values(), *elements.places]
    side = driving_side(drive_on, [way.tags for way in drawn_roads], rings, others)
    ways = []
    points = 0
    # The ways of one street mostly have the same tags.
    directions = bike_directions if for_bikes else partial(open_directions, keeps_left=side.keeps_left)
    roads_with = cache(lambda tags: directions(dict(tags)))
    for way_id, drawn in sorted(elements.roads.items()):
        if roads := roads_with(tuple(drawn.tags.items())):
            ways.append(Way(way_id, points, points + len(drawn.node_ids), roads))
            points = ways[-1].end
    node_ids = np.frombuffer(b"".join(elements.roads[way.id].node_ids for way in ways), np.int64)
    lon_lat = np.frombuffer(b"".join(elements.roads[way.id].lon_lat for way in ways)).reshape(-1, 2).copy()
    controls: dict[Control | None, dict[int, str]] = defaultdict(dict)
    checkpoints: dict[int, dict[str, Checkpoint]] = defaultdict(dict)
    for node_id in elements.node_tags.keys() & node_ids.tolist():
        tags = elements.node_tags[node_id]
        control = bikes_control_at(tags) if for_bikes else control_at(tags)
        controls[control][node_id] = tags.get("traffic_signals:direction", tags.get("direction", ""))
        for direction in DIRECTIONS:
            if checkpoint := checkpoint_at(tags, direction):
                checkpoints[node_id][direction] = checkpoint
    signals, signs = controls[Control.SIGNAL], controls[Control.GIVE_WAY_SIGN]
    mini_roundabouts = list(controls[Control.MINI_ROUNDABOUT])
    return RoadMap(elements, ways, node_ids, lon_lat, signals, signs, mini_roundabouts, dict(checkpoints), side)
