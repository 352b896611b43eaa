"""A made-up street city of any size, written as the files that a user would have: a map, trips and freight.

python -m benchmarks.street_city FOLDER LINKS TRIPS ORDERS

The map is a bent grid with missing blocks, one-way streets, four classes of road, signals and banned turns. The trips
and the freight are what `init --osm` makes: a whole weekday, and rival carriers who each deliver all over the city.
"""

import math
import sys
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path

import numpy as np

from scenarios.findings import Findings
from scenarios.generators.starter import starter_files
from scenarios.new_files import write_new_files
from sim.network.geometry import METRES_A_DEGREE

ORDERS_A_CARRIER = 200

_BLOCK_M = 110.0
_LINKS_A_NODE = 3.2  # What is left of four, after the missing blocks and the one-way streets.
_MISSING_SHARE, _ONE_WAY_SHARE = 0.15, 0.2  # Of the residential blocks.
_BANNED_SHARE = 0.15  # Of the junctions with signals have one left turn banned.
_SHOP_SHARE = 0.3
_ROADS = {  # Every so many streets: the class, the lanes in both directions together, and the speed limit.
    32: ("trunk", 6, 70),
    8: ("primary", 4, 50),
    4: ("tertiary", 2, 40),
    1: ("residential", 2, 30),
}


def _road(street: int) -> tuple[str, int, int]:
    return next(road for every, road in _ROADS.items() if (street + 12) % every == 0)


def _tags(**tags: object) -> str:
    return "".join(f'<tag k="{key}" v="{value}"/>' for key, value in tags.items())


def _node(number: int, east_m: float, north_m: float, tags: str = "") -> str:
    lon, lat = east_m / METRES_A_DEGREE, north_m / METRES_A_DEGREE
    return f'<node id="{number}" lat="{lat:.7f}" lon="{lon:.7f}">{tags}</node>'


def _elements(side: int, rng: np.random.Generator) -> Iterator[str]:
    number = 1 + np.arange(side * side).reshape(side, side)
    offsets_m = np.cumsum(rng.uniform(0.6, 1.4, (2, side)) * _BLOCK_M, axis=1)
    east_m, north_m = np.meshgrid(*offsets_m)
    east_m, north_m = east_m + 150 * np.sin(north_m / 700), north_m + 150 * np.sin(east_m / 900)
    east_m, north_m = np.array([east_m, north_m]) + rng.uniform(-15, 15, (2, side, side))
    is_main = np.array([_road(street)[0] != "residential" for street in range(side)])
    has_signal = np.outer(is_main, is_main)

    for at in np.ndindex(side, side):
        yield _node(number[at], east_m[at], north_m[at], _tags(highway="traffic_signals") * bool(has_signal[at]))
    for at in zip(*np.nonzero(rng.random((side, side)) < _SHOP_SHARE), strict=True):
        yield _node(side * side + number[at], east_m[at] + 35, north_m[at] + 12, _tags(shop="convenience"))

    way_between: dict[tuple[int, int], int] = {}
    for streets in (number, number.T):
        for street, nodes in enumerate(streets.tolist()):
            name, lanes, speed_kmh = _road(street)
            for ends in pairwise(nodes):
                tags = _tags(highway=name, maxspeed=speed_kmh, lanes=lanes)
                luck = 1.0 if is_main[street] else rng.random()
                if luck < _MISSING_SHARE:
                    continue
                if luck < _MISSING_SHARE + _ONE_WAY_SHARE:
                    tags = _tags(highway=name, maxspeed=speed_kmh, oneway="yes" if street % 2 else "-1")
                way_between[ends] = len(way_between) + 1
                yield f'<way id="{len(way_between)}"><nd ref="{ends[0]}"/><nd ref="{ends[1]}"/>{tags}</way>'

    for via in number[has_signal & (rng.random((side, side)) < _BANNED_SHARE)].tolist():
        from_west, to_north = way_between.get((via - 1, via)), way_between.get((via, via + side))
        if from_west and to_north:
            members = (("way", from_west, "from"), ("node", via, "via"), ("way", to_north, "to"))
            listed = "".join(f'<member type="{kind}" ref="{ref}" role="{role}"/>' for kind, ref, role in members)
            yield f'<relation id="{via}">{listed}{_tags(type="restriction", restriction="no_left_turn")}</relation>'


def write_city(folder: Path, links: int, trips: int, orders: int) -> None:
    """The links and the trips come out a little above the numbers given."""
    folder.mkdir(parents=True, exist_ok=True)
    side = math.ceil(math.sqrt(links / _LINKS_A_NODE)) + 1
    map_path = folder / "city.osm"
    elements = _elements(side, np.random.default_rng(0))
    map_path.write_text("\n".join(['<osm version="0.6">', *elements, "</osm>"]), encoding="utf-8")
    carriers = math.ceil(orders / ORDERS_A_CARRIER)
    files = starter_files(map_path, folder, 0, Findings(), orders=orders, carriers=carriers, trips=trips)
    write_new_files(folder, files)


if __name__ == "__main__":
    if len(sys.argv) != 5:
        sys.exit(__doc__)
    write_city(Path(sys.argv[1]), *map(int, sys.argv[2:]))
