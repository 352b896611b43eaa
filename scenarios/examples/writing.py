"""Writes a made-up map, drawn in km from its market place, as the files of a scenario."""

import csv
import io
import json
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import shapely

from scenarios.examples.drawing import StreetMap
from sim.core.arrays import Floats
from sim.network.geometry import METRES_A_DEGREE

# In the open Atlantic, so that nobody takes it for a real place.
_MARKET_LON_LAT = np.array([-20.0, 45.0])
_KM_PER_DEGREE = METRES_A_DEGREE / 1000 * np.array([np.cos(np.radians(_MARKET_LON_LAT[1])), 1])
_BPR = (1.4, 2)  # Streets with many junctions slow down earlier than the motorways of the usual 0.15 and 4.

Centroids = tuple[list[int], tuple[float, float, float]]
"""Some junctions, and the homes, jobs and shops at each."""


def water_section(streets: StreetMap) -> str:
    bank = lon_lat_of(shapely.get_coordinates(streets.river.simplify(0.006))).round(4).tolist()
    rows = (", ".join(map(str, bank[start : start + 5])) for start in range(0, len(bank), 5))
    return "\n# The river's outline, which is only drawn.\n[map]\nwater = [[\n    " + ",\n    ".join(rows) + ",\n]]\n"


def network_files(
    streets: StreetMap, name: str, roads: Mapping[str, Sequence[float]], signals: Collection[int] = ()
) -> dict[str, str]:
    """The map as GMNS. `roads` gives each class its speed in km/h, lanes each way, and PCU/h a lane.

    `signals` are the junctions that have them.
    """
    links: list[tuple[object, ...]] = []
    for block in streets.blocks:
        length_m = round(1000 * shapely.LineString(block.points).length)
        road = (block.street.road_class, length_m, *roads[block.street.road_class], *_BPR)
        for step in (1,) if block.street.one_way else (1, -1):
            (tail, head), points = block.ends[::step], block.points[::step]
            shape = ", ".join(f"{lon:.6f} {lat:.6f}" for lon, lat in lon_lat_of(points))
            links.append(
                (len(links) + 1, block.street.name, tail + 1, head + 1, "true", *road, f"LINESTRING ({shape})")
            )
    node_header = "node_id,x_coord,y_coord"
    nodes = [(node + 1, *place) for node, place in enumerate(lon_lat_of(streets.junctions))]
    if signals:
        node_header += ",ctrl_type"
        nodes = [(*row, "signal" if node in signals else "none") for node, row in enumerate(nodes)]
    return {
        "network/config.csv": csv_table("dataset_name,long_length,speed,crs", [(name, "meter", "kph", 4326)]),
        "network/node.csv": csv_table(node_header, nodes),
        "network/link.csv": csv_table(
            "link_id,name,from_node_id,to_node_id,directed,facility_type,length,free_speed,lanes,capacity,vdf_alpha,vdf_beta,geometry",
            links,
        ),
    }


def far_apart(streets: StreetMap, nodes: list[int], count: int) -> list[int]:
    chosen = nodes[:1]
    while len(chosen) < count:
        gaps_km = np.linalg.norm(streets.junctions[nodes][:, None] - streets.junctions[chosen], axis=2).min(axis=1)
        chosen.append(nodes[int(gaps_km.argmax())])
    return chosen


def trip_files(streets: StreetMap, groups: Sequence[Centroids], commuters: float, errands: float) -> dict[str, str]:
    """Commutes and errands between these centroids, by a gravity model."""
    nodes = [node for members, _ in groups for node in members]
    homes, jobs, shops = np.array([sizes for members, sizes in groups for _ in members]).T
    distance_km = np.linalg.norm(streets.junctions[nodes][:, None] - streets.junctions[nodes], axis=2)
    to_work = np.outer(homes, jobs) * np.exp(-distance_km / 8) * (distance_km > 0)
    to_shops = (np.outer(homes, shops) + np.outer(shops, homes)) * np.exp(-distance_km / 3) * (distance_km > 0)

    def table(weights: Floats, total: float) -> str:
        trips = np.ndenumerate(weights * total / weights.sum())
        rows = sorted((nodes[i] + 1, nodes[j] + 1, round(count)) for (i, j), count in trips)
        return csv_table("origin,destination,trips", (row for row in rows if row[2]))

    return {
        "to-work.csv": table(to_work, commuters),
        "from-work.csv": table(to_work.T, commuters),
        "errands.csv": table(to_shops, errands),
    }


def lon_lat_of(points_km: Floats) -> Floats:
    lon_lat: Floats = np.round(_MARKET_LON_LAT + points_km / _KM_PER_DEGREE, 6)
    return lon_lat


def geojson(areas: dict[str, Any]) -> str:
    features = []
    for name, area in areas.items():
        largest = max(shapely.get_parts(area), key=lambda part: part.area)
        outline = shapely.transform(shapely.geometry.polygon.orient(largest.simplify(0.003)), lon_lat_of)
        feature = {"type": "Feature", "properties": {"id": name, "name": name}, "geometry": outline.__geo_interface__}
        features.append(json.dumps(feature))
    return '{"type": "FeatureCollection", "features": [\n' + ",\n".join(features) + "\n]}\n"


def csv_table(header: str, rows: Iterable[Sequence[object]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([header.split(","), *rows])
    return text.getvalue()
