"""The example `city`: a made-up city's working day, with six rival carriers and a centre that has too few bays."""

from collections import Counter
from importlib.resources import files as package_files
from typing import Any

import numpy as np
import shapely

from scenarios.examples.city_freight import freight_files
from scenarios.examples.city_streets import draw_city
from scenarios.examples.drawing import StreetMap
from scenarios.examples.writing import Centroids, far_apart, geojson, network_files, trip_files, water_section

_ROADS = {  # Speed in km/h, lanes each way, and PCU/h a lane where there is no signal.
    "primary": (50, 1, 1100),
    "secondary": (40, 1, 900),
    "tertiary": (20, 1, 600),
    "residential": (30, 1, 500),
}
_COMMUTERS, _ERRANDS = 8_500, 26_000


def files() -> dict[str, str]:
    """The text of each file, by its path in the example's folder."""
    city = draw_city()
    settings = package_files(__package__).joinpath("city.toml").read_text(encoding="utf-8")
    return {
        "scenario.toml": settings + water_section(city),
        **network_files(city, "Made-up city", _ROADS, _signals(city)),
        **trip_files(city, _centroids(city), _COMMUTERS, _ERRANDS),
        **freight_files(city),
        "zones.geojson": geojson(_zones(city)),
        "centre.geojson": geojson({"Centre": _inside_the_rampart(city)}),
    }


def _signals(city: StreetMap) -> set[int]:
    """The junctions at which main roads meet."""
    main_arms = Counter(
        end for block in city.blocks if block.street.road_class in ("primary", "secondary") for end in block.ends
    )
    return {junction for junction, arms in main_arms.items() if arms > 2}


def _centroids(city: StreetMap) -> list[Centroids]:
    """Homes lie outside, and most of the jobs and shops in the centre."""
    in_centre = shapely.contains_xy(_inside_the_rampart(city), *city.junctions.T)
    central = np.flatnonzero(in_centre).tolist()
    outer = [node for node in np.flatnonzero(~in_centre).tolist() if node not in city.gates]
    return [
        (far_apart(city, central, 6), (0.3, 5.0, 5.0)),
        (far_apart(city, outer, 28), (1.0, 1.0, 1.0)),
        (city.gates, (0.4, 0.2, 0.2)),
    ]


def _inside_the_rampart(city: StreetMap) -> Any:
    return city.centre.buffer(-0.04)


def _zones(city: StreetMap) -> dict[str, Any]:
    centre = _inside_the_rampart(city)
    land = shapely.box(-13, -7, 13, 7).difference(centre.buffer(-0.01))  # Overlapping leaves no gap.
    west = min(shapely.get_parts(land.difference(city.river.buffer(0.001))), key=lambda bank: bank.centroid.x)
    north = shapely.box(-14, 0.2, 14, 9)
    return {
        "Centre": centre,
        "North": west.intersection(north),
        "South": west.difference(north),
        "East bank": land.difference(west),
    }
