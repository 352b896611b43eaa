"""The example `town`: a made-up city with a river, four bridges, two rush hours and a delivery fleet."""

import random
from importlib.resources import files as package_files
from typing import Any

import numpy as np
import shapely

from scenarios.examples.drawing import StreetMap
from scenarios.examples.town_streets import draw_town
from scenarios.examples.writing import (
    Centroids,
    csv_table,
    far_apart,
    geojson,
    lon_lat_of,
    network_files,
    trip_files,
    water_section,
)

_ROADS = {  # Speed in km/h, lanes each way, and PCU/h a lane.
    "trunk": (70, 1, 1800),
    "primary": (50, 1, 1100),
    "secondary": (40, 1, 1100),
    "tertiary": (15, 1, 800),
    "residential": (25, 1, 600),
}
_COMMUTERS, _ERRANDS = 17_000, 16_000
_DEPOTS = {"West": (-3.1, 0.2), "North": (1.3, 2.0), "Harbour": (1.7, -2.0)}
_SHOPS = ("Bakery", "Grocer", "Pharmacy", "Café", "Hardware", "Florist", "Hotel", "Bookshop", "Canteen", "Market hall")


def files() -> dict[str, str]:
    """The text of each file, by its path in the example's folder."""
    town = draw_town()
    settings = package_files(__package__).joinpath("town.toml").read_text(encoding="utf-8")
    return {
        "scenario.toml": settings + water_section(town),
        **network_files(town, "Made-up town", _ROADS),
        **trip_files(town, _centroids(town), _COMMUTERS, _ERRANDS),
        **_freight_files(town),
        "zones.geojson": geojson(_zones(town)),
        "centre.geojson": geojson({"Old town": town.centre.buffer(-0.06)}),
    }


def _centroids(town: StreetMap) -> list[Centroids]:
    """Homes lie outside, and most jobs in the old town."""
    on_main_road = {
        end for b in town.blocks if b.street.road_class not in ("residential", "tertiary") for end in b.ends
    }
    side = [node for node in range(len(town.junctions)) if node not in on_main_road]
    old = [node for node in side if town.centre.contains(shapely.Point(town.junctions[node]))]
    return [
        (far_apart(town, old, 7), (0.2, 9.0, 3.5)),
        (far_apart(town, [node for node in side if node not in old], 21), (1.0, 1.0, 0.8)),
        (town.gates, (1.4, 1.5, 1.0)),
    ]


def _freight_files(town: StreetMap) -> dict[str, str]:
    chance = random.Random(1)
    depots = {name: int(np.hypot(*(town.junctions - place).T).argmin()) for name, place in _DEPOTS.items()}
    from_depot_km = np.linalg.norm(town.junctions[:, None] - town.junctions[list(depots.values())], axis=2).min(axis=1)
    barred = {block.tail for block in town.blocks if block.street.road_class == "trunk"}
    barred |= {*town.gates, *np.flatnonzero(from_depot_km < 0.5).tolist()}
    free = sorted(set(range(len(town.junctions))) - barred, key=lambda _: chance.random())
    central = [node for node in free if town.centre.buffer(0.05).contains(shapely.Point(town.junctions[node]))]
    street_at = {end: block.street.name for block in town.blocks for end in block.ends}
    windows = [("07:30", "08:30", 60), ("08:00", "09:00", 60), ("08:30", "10:00", 60), *[("", "", "")] * 5]
    customers = [
        (
            f"C{number + 1:02d}",
            f"{_SHOPS[number % len(_SHOPS)]}, {street_at[node]}",
            *lon_lat_of(town.junctions[node]),
            1 + int(5 * chance.random()),
            10 + int(11 * chance.random()),
            *windows[number % len(windows)],
        )
        for number, node in enumerate(central[:26] + [node for node in free if node not in central][:34])
    ]
    types = (("van", 3, 10, 1.5, 25, 40, 0.4), ("lorry", 3, 16, 3, 40, 45, 0.7))
    return {
        "sites.csv": csv_table(
            "id,lon,lat", ((name, *lon_lat_of(town.junctions[node])) for name, node in depots.items())
        ),
        "fleet.csv": csv_table(
            "depot,type,count,capacity,pcu,fixed_cost,cost_per_hour,cost_per_km,shift_start,shift_end",
            ((depot, *kind, "07:30", "13:00") for depot in depots for kind in types),
        ),
        "customers.csv": csv_table(
            "id,name,lon,lat,demand,service_min,window_start,window_end,late_per_hour", customers
        ),
    }


def _zones(town: StreetMap) -> dict[str, Any]:
    centre = town.centre.buffer(-0.06)
    land = shapely.box(-4.5, -3.5, 4.5, 3.5).difference(centre.buffer(-0.01))  # Overlapping leaves no gap.
    north = max(shapely.get_parts(land.difference(town.river)), key=lambda bank: bank.centroid.y)
    west, east = (shapely.Polygon([(0, 0), (0, -9), (9 * side, -9), (9 * side, 9)]) for side in (-1, 1))
    return {
        "Centre": centre,
        "West": north.intersection(west),
        "North": north.difference(west).difference(east),
        "East": north.intersection(east),
        "South bank": land.difference(north),
    }
