"""Coordinate systems and distances."""

import numpy as np

from sim.core.arrays import Floats
from sim.core.errors import InputError
from sim.core.phrases import quoted
from sim.network.geometry import EARTH_RADIUS_KM


def looks_geographic(xy: Floats) -> bool:
    return bool((np.abs(xy) <= (180, 90)).all())


def to_lon_lat(xy: Floats, crs: str, where: str, *, checked: bool = True) -> Floats:
    """Longitude and latitude of points given east first in `crs`, such as "EPSG:3735" or "3735"."""
    code = f"EPSG:{crs}" if crs.strip().isdigit() else crs
    if code.upper() == "EPSG:4326" or code.upper().endswith("CRS84"):
        lon_lat = xy
    else:
        import pyproj

        try:
            transformer = pyproj.Transformer.from_crs(code, "EPSG:4326", always_xy=True)
            lon_lat = np.column_stack(transformer.transform(xy[:, 0].tolist(), xy[:, 1].tolist()))
        except (pyproj.exceptions.ProjError, ValueError):
            raise InputError(f'{where}: crs {quoted(crs)} is unknown; write it like "EPSG:4326", or "local"') from None
    if checked and not looks_geographic(lon_lat):
        x, y = xy[np.argmin((np.abs(lon_lat) <= (180, 90)).all(axis=1))]
        raise InputError(f"{where}: ({x:g}, {y:g}) is no place in crs {quoted(crs)}; check crs, and that x is east")
    return lon_lat


def on_globe_km(lon_lat: Floats) -> Floats:
    """Points in space, between which straight distances are, within a region, distances on the ground."""
    lon, lat = np.radians(lon_lat).T
    directions: Floats = np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
    return directions * np.float64(EARTH_RADIUS_KM)


def distance_km(lon_lat: Floats, other_lon_lat: Floats) -> Floats:
    """Great-circle distances, row by row."""
    chord_km = np.linalg.norm(on_globe_km(lon_lat) - on_globe_km(other_lon_lat), axis=1)
    arc_km: Floats = 2 * EARTH_RADIUS_KM * np.arcsin(np.minimum(chord_km / (2 * EARTH_RADIUS_KM), 1))
    return arc_km
