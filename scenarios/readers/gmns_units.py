"""A GMNS network's units and coordinate system: what its config declares, checked against its coordinates."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from scenarios.city_settings import KM_PER_UNIT, NetworkSettings
from scenarios.findings import Findings
from scenarios.plausibility import UNIT_NAMES, fitting_unit
from scenarios.readers.coordinates import distance_km, looks_geographic
from scenarios.readers.files import read_bytes
from scenarios.readers.gmns_geometry import Geometry
from scenarios.readers.gmns_links import LinkNumbers
from scenarios.readers.gmns_tables import find_table, read_gmns_table
from scenarios.readers.table import Table
from sim.core.arrays import Floats
from sim.core.errors import InputError
from sim.core.phrases import listed

_LENGTHS = {"m": "m|met(er|re)s?", "km": "km|kilomet(er|re)s?", "ft": "ft|f(oo|ee)t", "mi": "mi|miles?"}
_SPEEDS = {"km/h": "kmh|kph|kmph|kmhr|kilomet(er|re)s?(per)?hour", "mph": "mph|mih|miles?(per)?hour", "m/s": "mp?s"}
_KMH_PER_UNIT = {"km/h": 1.0, "mph": KM_PER_UNIT["mi"], "m/s": 3.6}
_LONGEST_USUAL_LINK_KM = 100
_DETOUR_OVER_DRAWN = (1 / 1.15, 1 / 0.72)  # A road may be longer than it is drawn, but hardly shorter.


@dataclass(frozen=True)
class Config:
    name: str = "config.csv"
    length_unit: str | None = None
    speed_unit: str | None = None
    crs: str | None = None
    short_length_unit: str | None = None


class Units(NamedTuple):
    length: str
    short_length: str | None  # Of distances along a link, if the config says.
    kmh_per_speed: float


def read_config(folder: Path, findings: Findings) -> Config:
    path = find_table(folder, "config")
    if path is None or not read_bytes(path, count=100).strip():
        return Config()
    optional = ("long_length", "short_length", "speed", "crs", "dataset_name")
    table = read_gmns_table(path, findings, required=(), optional=optional)
    if not len(table):
        return Config()
    length_unit, speed_unit = _unit(table, "long_length", _LENGTHS), _unit(table, "speed", _SPEEDS)
    table.stop_if_faulty()
    crs = table.text("crs")[0].removesuffix(".0") or None
    return Config(table.name, length_unit, speed_unit, crs, _spelt_unit(table, "short_length", _LENGTHS))


def resolve_units(
    geometry: Geometry, given: LinkNumbers, config: Config, settings: NetworkSettings, links: Table
) -> tuple[Geometry, Units]:
    """The geometry in longitude and latitude where that is possible, and the units."""
    length = given.length if (given.length > 0).any() else given.length_mi
    geometry = _locate(geometry, length, settings.crs or config.crs, links.findings)
    # A second column of lengths, in miles, shows the unit of the first.
    km_per_unit = _km_per_unit(given.length, given.length_mi * KM_PER_UNIT["mi"])
    shown = fitting_unit(km_per_unit, (0.98, 1.02)) if km_per_unit else None
    if shown or (given.length_mi >= 0).all():
        unit = settings.length_unit or shown or config.length_unit or "mi"
    else:
        unit = _length_unit(geometry, given.length, config, settings.length_unit, links)
    speed_unit = config.speed_unit or ("mph" if unit in ("ft", "mi") else "km/h")
    assumed = "" if config.speed_unit else f" (assumed; speed in {config.name} would say otherwise)"
    links.findings.note(f"{links.name}: lengths in {UNIT_NAMES[unit]}, speeds in {speed_unit}{assumed}")
    return geometry, Units(unit, config.short_length_unit, _KMH_PER_UNIT[speed_unit])


def _spelt_unit(table: Table, column: str, spellings: dict[str, str]) -> str | None:
    text = re.sub(r"[\W_]", "", table.text(column)[0].casefold())
    return next((unit for unit, pattern in spellings.items() if re.fullmatch(pattern, text)), None)


def _unit(table: Table, column: str, spellings: dict[str, str]) -> str | None:
    unit = _spelt_unit(table, column, spellings)
    if unit is None and re.search(r"[^\W_]", table.text(column)[0]):
        table.fault(0, column, f"is not a known unit; use one of: {listed(list(spellings))}")
    return unit


def _locate(geometry: Geometry, length: Floats, crs: str | None, findings: Findings) -> Geometry:
    xy, nodes = geometry.xy, geometry.nodes
    if xy is None or (crs and crs.casefold() == "local"):
        return geometry
    if crs:
        if re.fullmatch(r"(epsg:)?4326|wgs ?84", crs.casefold()):
            crs = "EPSG:4326"
            _check_lon_lat(geometry, length)
        return geometry.in_lon_lat(crs)
    if looks_geographic(xy):
        located = geometry.in_lon_lat("EPSG:4326")
        km_per_unit = _km_per_unit(length, located.drawn_km())
        if fitting_unit(km_per_unit, _DETOUR_OVER_DRAWN) if km_per_unit else np.ptp(xy, axis=0).max() < 1:
            _check_lon_lat(geometry, length)
            findings.note(f"{nodes.name}: no crs is given; the coordinates were read as longitude and latitude")
            return located
    findings.note(f"{nodes.name}: no crs is given, so the coordinates serve only for drawing; set network.crs")
    return geometry


def _check_lon_lat(geometry: Geometry, length: Floats) -> None:
    """Names coordinates that are off the globe, or that fit the other nodes or the lengths only when swapped."""
    xy, nodes = geometry.xy, geometry.nodes
    assert xy is not None
    off_globe = (np.abs(xy) > (180, 90)).any(axis=1)
    middle = np.median(xy, axis=0)
    off, off_if_swapped = np.abs(xy - middle).max(axis=1), np.abs(xy[:, ::-1] - middle).max(axis=1)
    swapped = (off > 1) & (off > 10 * np.median(off)) & (off_if_swapped < off / 10)
    swapped |= off_globe & (np.abs(xy) <= (90, 180)).all(axis=1)
    if not off_globe.any() and _fits_lengths_only_swapped(geometry, length):
        swapped[0] = True
    nodes.refuse(swapped, "x_coord", "and y_coord look swapped; x_coord is the longitude and y_coord the latitude")
    nodes.refuse(off_globe & ~swapped, "x_coord", "and y_coord are no longitude and latitude; set network.crs")
    nodes.stop_if_faulty()


def _fits_lengths_only_swapped(geometry: Geometry, length: Floats) -> bool:
    """Swapping stretches a map one way, so that lengths no longer keep one ratio to distances."""
    xy = geometry.xy
    assert xy is not None
    spreads = []
    for points in (xy, xy[:, ::-1]):
        straight_km = distance_km(points[geometry.tail], points[geometry.head])
        known = (length > 0) & (straight_km > 1e-6)
        if np.count_nonzero(known) < 8 or not looks_geographic(points):
            return False
        spreads.append(np.ptp(np.percentile(np.log(length[known] / straight_km[known]), (15, 70))))
    return bool(spreads[0] > 0.08 and spreads[1] < spreads[0] / 5)


def _km_per_unit(length: Floats, drawn_km: Floats | None) -> float | None:
    """What one unit of length measures on the map, for the typical link."""
    if drawn_km is None or not (known := (length > 1e-9) & (drawn_km > 1e-9)).any():
        return None
    return float(np.median(drawn_km[known] / length[known]))


def _length_unit(geometry: Geometry, length: Floats, config: Config, chosen: str | None, links: Table) -> str:
    km_per_unit = _km_per_unit(length, geometry.drawn_km())
    fitting = fitting_unit(km_per_unit, _DETOUR_OVER_DRAWN) if km_per_unit else None
    unit = chosen or config.length_unit or fitting
    if not (length > 0).any():
        return unit or "km"
    if unit is None:
        raise InputError(f'{links.name}, length: no unit is given; set network.length_unit to "m", "km", "ft" or "mi"')
    source = "network.length_unit" if chosen else config.name
    typical = float(np.median(length[length > 0]))
    if km_per_unit and fitting != unit:
        doubt = (
            f"{links.name}, length: {source} says {UNIT_NAMES[unit]}, but that makes links "
            f"{KM_PER_UNIT[unit] / km_per_unit:,.4g} times as long as their coordinates show"
        )
        if fitting is None:
            links.findings.warn(f"{doubt}; check network.length_unit and network.crs")
        elif chosen:
            links.findings.warn(f'{doubt}: the lengths look like {UNIT_NAMES[fitting]} (length_unit = "{fitting}")')
        else:
            raise InputError(
                f'{doubt}: the lengths look like {UNIT_NAMES[fitting]}; set network.length_unit = "{fitting}"'
            )
    elif not chosen and not km_per_unit and typical * KM_PER_UNIT[unit] > _LONGEST_USUAL_LINK_KM:
        raise InputError(
            f"{links.name}, length: {source} says {UNIT_NAMES[unit]}, but the typical link is {typical:,.0f} long, "
            "which looks like feet or metres; set network.length_unit"
        )
    return unit
