"""Trucks' tours as GPX 1.1, for navigation devices: a waypoint for each stop, and a track along the streets."""

import math
import re
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

import pandas as pd

from analysis.results.geojson import Feature, point_features, route_features
from analysis.results.last_mile import AT_SITES
from analysis.results.own_columns import address_column, name_column
from analysis.results.times import span_text
from sim.result import Result

_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


class Waypoint(NamedTuple):
    lon_lat: list[float]
    name: str
    description: str
    start_min: float


class Tour(NamedTuple):
    truck: str
    stops: list[Waypoint]
    track: list[list[float]]  # Longitudes and latitudes.


def tours_of(result: Result) -> list[Tour]:
    """One for each truck that leaves. GPX's times need a date, which a scenario lacks, so they are given as text."""
    assert result.network is not None
    tracks = {each["properties"]["truck"]: each["geometry"] for each in route_features(result.network, result)}
    tours = {
        truck: Tour(truck, [], (tracks.get(truck) or {}).get("coordinates", [])) for truck in result.trucks["truck"]
    }
    customers = result.tables.get("customers", pd.DataFrame())
    name, address = name_column(customers), address_column(customers)
    for stop in point_features(result.network, result.stops):
        if stop["geometry"]:
            tours[stop["properties"]["truck"]].stops.append(_waypoint(stop, name, address))
    spells = result.activities
    for call in point_features(result.network, spells[spells["kind"].isin(list(AT_SITES))]):
        if call["geometry"]:
            spell = call["properties"]
            title, times = f"{AT_SITES[spell['kind']]} {spell['site']}", span_text(spell["start_min"], spell["end_min"])
            tours[spell["truck"]].stops.append(
                Waypoint(call["geometry"]["coordinates"], title, times, spell["start_min"])
            )
    return [tour._replace(stops=sorted(tour.stops, key=lambda stop: stop.start_min)) for tour in tours.values()]


def write_gpx(tours: Iterable[Tour], path: Path) -> None:
    tours = list(tours)
    root = ElementTree.Element("gpx", version="1.1", creator="cityhaul", xmlns="http://www.topografix.com/GPX/1/1")
    for tour in tours:  # The schema puts all waypoints before any track.
        for stop in tour.stops:
            _describe(_point(root, "wpt", stop.lon_lat), name=stop.name, desc=stop.description, type=tour.truck)
    for tour in tours:
        track = ElementTree.SubElement(root, "trk")
        _describe(track, name=tour.truck)
        segment = ElementTree.SubElement(track, "trkseg")
        for lon_lat in tour.track:
            _point(segment, "trkpt", lon_lat)
    ElementTree.indent(root)
    ElementTree.ElementTree(root).write(path, encoding="utf-8", xml_declaration=True)


def _waypoint(feature: Feature, name: str | None, address: str | None) -> Waypoint:
    stop = feature["properties"]
    times = [stop[key] for key in ("start_min", "depart_min") if stop[key] is not None]
    words = [span_text(times[0], times[-1]) if times else "", stop["customer"], stop.get(address)]
    title = f"{stop['sequence']}. {stop.get(name) or stop['customer']}"
    return Waypoint(
        feature["geometry"]["coordinates"], title, ", ".join(filter(None, words)), times[0] if times else math.inf
    )


def _point(parent: ElementTree.Element, tag: str, lon_lat: list[float]) -> ElementTree.Element:
    return ElementTree.SubElement(parent, tag, lat=f"{lon_lat[1]:.7f}", lon=f"{lon_lat[0]:.7f}")


def _describe(parent: ElementTree.Element, **texts: str) -> None:
    for tag, text in texts.items():
        ElementTree.SubElement(parent, tag).text = _NOT_IN_XML.sub(" ", text)
