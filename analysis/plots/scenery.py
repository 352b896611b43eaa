"""The water and the parks behind a map's streets: those of the map's own file, and the scenario's `map.water`."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import shapely
from shapely.geometry.polygon import orient

from sim.core.arrays import Floats
from sim.result import Result


@dataclass(frozen=True, eq=False)
class Scenery:
    """Closed outlines in page units. They run anticlockwise, and holes clockwise, so overlapping ones stay filled."""

    water: list[Floats] = field(default_factory=list)
    parks: list[Floats] = field(default_factory=list)


def scenery_of(result: Result, corner: Floats, unit: Floats) -> Scenery:
    """`corner` and `unit` are those of the result's layout."""
    water = _rings(shapely.MultiPolygon([(ring, []) for ring in result.settings.get("map", {}).get("water") or []]))
    parks = []
    if result.network is not None and result.network.backdrop is not None:
        water += _rings(shapely.from_wkb(result.network.backdrop.water))
        parks += _rings(shapely.from_wkb(result.network.backdrop.parks))
    return Scenery([(ring - corner) / unit for ring in water], [(ring - corner) / unit for ring in parks])


def _rings(areas: Any) -> list[Floats]:
    polygons = [orient(polygon) for polygon in shapely.get_parts(areas)]
    return [np.array(ring.coords) for polygon in polygons for ring in (polygon.exterior, *polygon.interiors)]
