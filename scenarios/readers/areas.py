"""Polygons from a file, and what of a network lies inside them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from scenarios.findings import Findings
from scenarios.readers.coordinates import to_lon_lat
from scenarios.readers.features import feature_ids, read_features
from sim.core.arrays import Floats, Ints
from sim.core.errors import InputError
from sim.core.phrases import quoted
from sim.network.network import Network


@dataclass(frozen=True)
class Area:
    id: str
    shape: Any  # A valid shapely polygon or multipolygon.


def read_areas(
    path: Path, network: Network, findings: Findings, *, id_keys: tuple[str, ...] = (), id_setting: str = ""
) -> list[Area]:
    """Polygons in the network's coordinates, named by the first of `id_keys` in use, or else numbered.

    Features that share an id become one area. `id_setting` is the scenario's key that names another property.
    """
    import shapely

    if network.xy is None:
        raise InputError(f"{path.name}: the network has no coordinates to lay areas on; give network.nodes")
    features, crs = read_features(path)
    ids = [str(number + 1) for number in range(len(features))]
    if id_keys:
        ids = feature_ids(features, id_keys, path.name, f"name the id column with {id_setting}", findings)
    shapes = np.array([_polygon(feature.geometry, feature.where, findings) for feature in features], object)
    if network.geographic and crs:
        shapes = shapely.transform(shapes, lambda xy: to_lon_lat(xy, crs, path.name))
    elif network.geographic and np.abs(shapely.get_coordinates(shapes)).max() > 180:
        raise InputError(
            f"{path.name}: the coordinates are not longitude and latitude; "
            "export it in EPSG:4326, or with its crs (a shapefile's .prj)"
        )
    parts: dict[str, list[Any]] = {}
    for area_id, shape in zip(ids, shapes, strict=True):
        parts.setdefault(area_id, []).append(shape)
    return [Area(area_id, same[0] if len(same) == 1 else shapely.union_all(same)) for area_id, same in parts.items()]


def outlined_area(corners: Sequence[tuple[float, float]], network: Network, where: str, findings: Findings) -> Area:
    """From its corners, in the network's coordinates."""
    if network.xy is None:
        raise InputError(f"{where}: the network has no coordinates to lay areas on; give network.nodes")
    return Area("1", _polygon({"type": "Polygon", "coordinates": [[*corners, corners[0]]]}, where, findings))


def containing_area(areas: list[Area], xy: Floats) -> Ints:
    """For each point, the position of the first area that holds it, or -1."""
    import shapely

    shapes, points = shapely.STRtree(shapely.points(xy)).query([area.shape for area in areas], predicate="intersects")
    found = np.full(len(xy), len(areas), np.int32)
    np.minimum.at(found, points, shapes)
    return np.where(found < len(areas), found, -1).astype(np.int32)


def link_areas(areas: list[Area], network: Network) -> Ints:
    """A link belongs to the area that holds the point halfway between its ends."""
    assert network.xy is not None
    return containing_area(areas, (network.xy[network.tail] + network.xy[network.head]) / 2)


def _polygon(geometry: Mapping[str, Any], where: str, findings: Findings) -> Any:
    import shapely
    from shapely.geometry import shape

    kind = geometry.get("type")
    if kind not in ("Polygon", "MultiPolygon"):
        raise InputError(f"{where}: the geometry is {quoted(kind)}; give a Polygon or a MultiPolygon")
    try:
        with np.errstate(invalid="ignore"):
            polygon = shapely.force_2d(shape(geometry))
    except (shapely.errors.ShapelyError, ArithmeticError, AttributeError, LookupError, TypeError, ValueError):
        polygon = shapely.Polygon()
    if polygon.is_empty or not (np.abs(shapely.get_coordinates(polygon)) < 1e12).all():
        raise InputError(f"{where}: the coordinates do not form a polygon; export it again")
    if not polygon.is_valid:
        findings.warn(f"{where}: the outline crosses itself and was repaired; check its shape")
        polygon = shapely.make_valid(polygon)
    return polygon
