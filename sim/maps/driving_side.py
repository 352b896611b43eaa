"""On which side a map's traffic keeps, from its tags and from the way that its roundabouts turn."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import NamedTuple

import networkx as nx
import numpy as np

from sim.core.arrays import Floats
from sim.core.phrases import counted
from sim.maps.osm_access import car_directions
from sim.maps.osm_speeds import CODE_KEYS
from sim.maps.osm_values import Tags

PLACE_KEYS = ("driving_side", "addr:country", "is_in:country_code", "ISO3166-1", "ISO3166-1:alpha2", "ISO3166-2")
"""Those by which an address or a boundary tells the side."""

_ROAD_KEYS = ("maxspeed", "maxspeed:forward", "maxspeed:backward", "traffic_sign", *CODE_KEYS)
_CODE_ON_ROAD = re.compile(r"([A-Z]{2})(?:-\w{1,3})?:", re.IGNORECASE)
_CODE_OF_PLACE = re.compile(r"([A-Z]{2})(?:-\w{1,3})?$", re.IGNORECASE)
_KEEP_LEFT = (
    "AG AI AU BB BD BM BN BS BT BW CC CK CX CY DM FJ FK GB GD GG GY HK ID IE IM IN JE JM JP KE KI KN KY LC LK LS MO "
    "MS MT MU MV MW MY MZ NA NF NP NR NU NZ PG PK PN SB SC SG SH SR SZ TC TH TK TL TO TT TV TZ UG UK VC VG VI WS ZA "
    "ZM ZW"
)
_SIDES = ("left", "right")
_SIDE_BY_TURNING = {"clockwise": "left", "anticlockwise": "right", "counterclockwise": "right"}

_Clue = tuple[str, str]  # A side, and what tells it.


class DrivingSide(NamedTuple):
    keeps_left: bool
    reason: str

    def __str__(self) -> str:
        return f"traffic keeps {'left' if self.keeps_left else 'right'}, {self.reason}"


def is_ring(tags: Tags) -> bool:
    return tags.get("junction") in ("roundabout", "circular")


def driving_side(
    written: str | None, roads: list[Tags], rings: Iterable[tuple[Tags, Floats]], others: Iterable[Tags]
) -> DrivingSide:
    """`rings` are the roundabouts' ways, each with its points; `others` are the tags of nodes, addresses and borders.

    On a few roads, `driving_side` marks exceptions to the country's rule, so it then counts only if nothing else tells.
    """
    if written:
        return DrivingSide(written == "left", "as drive_on says")
    tagged = [(side, "driving_side tag") for tags in roads if (side := tags.get("driving_side", "")) in _SIDES]
    clues = tagged if 2 * len(tagged) > len(roads) else []
    clues = clues or [*_turnings(rings), *(clue for tags in (*roads, *others) for clue in _clues(tags))] or tagged
    if not clues:
        return DrivingSide(False, 'since nothing on the map tells; if not, set network.junctions.drive_on = "left"')
    keeps_left = 2 * sum(side == "left" for side, _ in clues) > len(clues)
    counts = Counter(what for side, what in clues if (side == "left") == keeps_left)
    return DrivingSide(keeps_left, "by " + " and ".join(counted(count, what) for what, count in sorted(counts.items())))


def _clues(tags: Tags) -> Iterator[_Clue]:
    codes = [_CODE_ON_ROAD.match(tags[key]) for key in _ROAD_KEYS if key in tags]
    codes += [_CODE_OF_PLACE.match(tags[key]) for key in PLACE_KEYS if key in tags]
    if code := next(filter(None, codes), None):
        yield "left" if code[1].upper() in _KEEP_LEFT else "right", "country code"
    if "highway" not in tags and tags.get("driving_side") in _SIDES:
        yield tags["driving_side"], "driving_side tag"
    if tags.get("highway") == "mini_roundabout" and tags.get("direction") in _SIDE_BY_TURNING:
        yield _SIDE_BY_TURNING[tags["direction"]], "roundabout"


def _turnings(rings: Iterable[tuple[Tags, Floats]]) -> Iterator[_Clue]:
    """One for each roundabout, however many ways it has, by the sign of the area that it sweeps about its middle."""
    steps = nx.DiGraph()
    for tags, points in rings:
        if len(directions := car_directions(tags)) == 1:
            driven = points if directions == ("forward",) else points[::-1]
            steps.add_edges_from(pairwise(map(tuple, driven[np.isfinite(driven).all(axis=1)].tolist())))
    for ring in nx.weakly_connected_components(steps):
        if len(ring) > 2:
            (x, next_x), (y, next_y) = (np.array(list(steps.edges(ring))) - np.mean(list(ring), axis=0)).T
            yield "left" if (x * next_y - next_x * y).sum() < 0 else "right", "roundabout"
