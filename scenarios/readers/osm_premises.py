"""The businesses, loading bays and buildings in an OpenStreetMap file."""

import math
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from scenarios.readers.osm_elements import DrawnWay
from scenarios.readers.osm_file import read_elements
from sim.maps.osm_businesses import bay_spaces, business_name
from sim.maps.osm_land_use import in_building, in_business, is_occupied
from sim.network.geometry import EARTH_RADIUS_KM, point_on_line

AMOUNTS = ["residents", "retail_jobs", "other_jobs"]
_M2_A_SQUARE_DEGREE = (1000 * math.radians(EARTH_RADIUS_KM)) ** 2


class Premises(NamedTuple):
    """All have `lon` and `lat`."""

    businesses: pd.DataFrame  # With `id`, `name` and the `AMOUNTS`.
    bays: pd.DataFrame  # With `id` and `spaces`.
    buildings: pd.DataFrame  # With the `AMOUNTS`.


def read_premises(path: Path) -> Premises:
    businesses = []
    bays = []
    buildings = []
    for (kind, number), drawn in sorted(read_elements(path, with_premises=True).premises.items()):
        if is_occupied(drawn.tags) and (ground_m2 := _ground_m2(drawn)) > 0:
            buildings.append((*drawn.lon_lat[:2], *in_building(drawn.tags, ground_m2)))
        name, spaces = business_name(drawn.tags), bay_spaces(drawn.tags)
        if (name or spaces) and (middle := _middle(drawn)):
            if name:
                businesses.append((f"{kind}/{number}", name, *middle, *in_business(name)))
            if spaces:
                bays.append((f"{kind}/{number}", *middle, spaces))
    return Premises(
        pd.DataFrame(businesses, columns=["id", "name", "lon", "lat", *AMOUNTS]),
        pd.DataFrame(bays, columns=["id", "lon", "lat", "spaces"]),
        pd.DataFrame(buildings, columns=["lon", "lat", *AMOUNTS]),
    )


def _ground_m2(drawn: DrawnWay) -> float:
    """The area of an outline, by the shoelace formula. NaN if the file lacks a corner."""
    lon, lat = drawn.lon_lat[::2], drawn.lon_lat[1::2]
    if len(lon) < 3:
        return 0.0
    twice = sum((lon[at] - lon[0]) * (lat[at + 1] - lat[at - 1]) for at in range(1, len(lon) - 1))
    return abs(twice) / 2 * _M2_A_SQUARE_DEGREE * math.cos(math.radians(lat[0]))


def _middle(drawn: DrawnWay) -> tuple[float, float] | None:
    """Of an outline, the mean of its corners; of a line, the point half way along. None if the file places nothing."""
    points = np.array(drawn.lon_lat).reshape(-1, 2)
    points = points[~np.isnan(points).any(axis=1)]
    if not len(points):
        return None
    if len(points) > 1 and (points[0] == points[-1]).all():
        lon, lat = points[1:].mean(axis=0)
    else:
        lon, lat = point_on_line(points, 0.5, geographic=False)
    return round(float(lon), 7), round(float(lat), 7)
