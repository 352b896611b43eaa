"""Trucks' tours as GPX 1.1, for navigation devices: a waypoint for each stop, and a track along the streets."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple
from xml.etree.ElementTree import Element, ElementTree, SubElement, indent

import pandas as pd

from analysis.results.geojson import point_features, route_features
from analysis.results.last_mile import AT_SITES
from analysis.results.own_columns import address_column, name_column
from analysis.results.times import hours_text
from sim.result import Result

_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


class Tour(NamedTuple):
    truck: str
    waypoints: list[Element]
    track: Element


def tours_of(result: Result) -> list[Tour]:
    """One for each truck that leaves. GPX's times need a date, which a scenario lacks, so they are given as text."""
    assert result.network is not None
    tours = {truck: Tour(truck, [], _element("trk", name=truck)) for truck in result.trucks["truck"]}
    for route in route_features(result.network, result):
        segment = SubElement(tours[route["properties"]["truck"]].track, "trkseg")
        segment.extend(_element("trkpt", point) for point in (route["geometry"] or {}).get("coordinates", []))
    customers = result.tables.get("customers", pd.DataFrame())
    name, address = name_column(customers), address_column(customers)
    at_sites = result.activities[result.activities["kind"].isin(list(AT_SITES))]
    calls = [*point_features(result.network, result.stops), *point_features(result.network, at_sites)]
    for feature in sorted(
        calls, key=lambda each: (each["properties"]["start_min"] is None, each["properties"]["start_min"])
    ):
        call = feature["properties"]
        if "sequence" in call:
            title = f"{call['sequence']}. {call.get(name) or call['customer']}"
            words = [hours_text(call["start_min"], call["depart_min"]), call["customer"], call.get(address)]
        else:
            title, words = f"{AT_SITES[call['kind']]} {call['site']}", [hours_text(call["start_min"], call["end_min"])]
        if feature["geometry"]:
            texts = {"name": title, "desc": ", ".join(filter(None, words)), "type": call["truck"]}
            tours[call["truck"]].waypoints.append(_element("wpt", feature["geometry"]["coordinates"], **texts))
    return list(tours.values())


def write_gpx(tours: Sequence[Tour], path: Path) -> None:
    root = Element("gpx", version="1.1", creator="cityhaul", xmlns="http://www.topografix.com/GPX/1/1")
    root.extend(point for tour in tours for point in tour.waypoints)  # The schema puts these before any track.
    root.extend(tour.track for tour in tours)
    indent(root)
    ElementTree(root).write(path, encoding="utf-8", xml_declaration=True)


def _element(tag: str, lon_lat: Sequence[float] = (), **texts: str) -> Element:
    element = Element(tag, {"lat": f"{lon_lat[1]:.7f}", "lon": f"{lon_lat[0]:.7f}"} if lon_lat else {})
    for child, text in texts.items():
        SubElement(element, child).text = _NOT_IN_XML.sub(" ", text)
    return element
