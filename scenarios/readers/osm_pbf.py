"""OpenStreetMap's binary format, through osmium."""

import math
from array import array
from pathlib import Path
from typing import Any

import numpy as np

from scenarios import limits
from scenarios.readers.files import check_file
from scenarios.readers.osm_elements import PLACES_KEPT, WAY_KEYS, Elements
from sim.core.errors import InputError
from sim.maps.driving_side import PLACE_KEYS
from sim.maps.osm_businesses import PREMISES_KEYS
from sim.maps.osm_points import POINT_KEYS
from sim.maps.osm_scenery import SCENERY_KEYS
from sim.maps.turn_restrictions import Member

PBF_BYTES = limits.Limit(300_000_000, "bytes in an .osm.pbf file", "cut out the city that you need")
_KINDS = {"n": "node", "w": "way", "r": "relation"}


def read_pbf(path: Path, elements: Elements) -> Elements:
    """Fills `elements`, and returns them."""
    import osmium

    check_file(path, PBF_BYTES)
    source = osmium.io.File(str(path.absolute()), "pbf")
    try:
        header = osmium.FileProcessor(source, osmium.osm.NOTHING).header
        if header.has_multiple_object_versions:
            raise InputError(f"{path.name}: this file holds the map's history; give the map of one date")
        _scan(source, elements)
        _scan_outlines(source, elements)
        if not elements.with_premises:
            _scan_places(source, elements)
        _place_the_rest(source, elements, is_sorted=header.get("sorting") == "Type_then_ID")
    except InputError:
        raise
    except (RuntimeError, ValueError, IndexError, OverflowError, osmium.InvalidLocationError) as error:
        raise InputError(f"{path.name}: the map is damaged or cut short ({error!s:.120}); download it again") from None
    return elements


def _scan(source: Any, elements: Elements) -> None:
    import osmium

    keys = ("building", *PREMISES_KEYS) if elements.with_premises else (*POINT_KEYS, *WAY_KEYS, "type", *SCENERY_KEYS)
    tagged = osmium.filter.KeyFilter(*keys)
    item: Any
    for item in osmium.FileProcessor(source).with_locations().with_filter(tagged):
        tags = {} if item.deleted else dict(item.tags)
        if item.is_node():
            elements.add_node(item.id, tags, _place(item.location))
        elif item.is_way():
            elements.add_way(item.id, tags, ((node.ref, *_place(node.location)) for node in item.nodes))
        else:
            elements.add_relation(item.id, tags, (Member(one.role, _KINDS[one.type], one.ref) for one in item.members))


def _scan_outlines(source: Any, elements: Elements) -> None:
    """The ways round a lake or a park need no tags of their own, so the first scan has passed over them."""
    import osmium

    members = {member.id for area in elements.multipolygons.values() for member in area.members}
    wanted = members - elements.scenery.keys() - elements.roads.keys()
    if not wanted or not elements.with_scenery:
        return
    reader = osmium.FileProcessor(source, osmium.osm.NODE | osmium.osm.WAY).with_locations()
    way: Any
    for way in reader.with_filter(osmium.filter.EntityFilter(osmium.osm.WAY)):
        if way.id in wanted:
            elements.add_scenery(way.id, {}, ((node.ref, *_place(node.location)) for node in way.nodes))


def _scan_places(source: Any, elements: Elements) -> None:
    """A scan of its own can stop early, where the first would have to look at every address."""
    import osmium

    item: Any
    for item in osmium.FileProcessor(source).with_filter(osmium.filter.KeyFilter(*PLACE_KEYS)):
        elements.add_place(dict(item.tags))
        if len(elements.places) == PLACES_KEPT:
            break


def _place(location: Any) -> tuple[float, float]:
    return (location.lon, location.lat) if location.valid() else (math.nan, math.nan)


def _place_the_rest(source: Any, elements: Elements, *, is_sorted: bool) -> None:
    """Editors number new nodes below 0, and a file may have nodes after ways. osmium's own index misses both."""
    import osmium

    gaps = [
        (way, int(point))
        for way in elements.drawn()
        if math.isnan(sum(way.lon_lat))
        for point in np.flatnonzero(np.isnan(way.lon_lat[::2]))
    ]
    wanted = {way.node_ids[point] for way, point in gaps if way.node_ids[point] < 0 or not is_sorted}
    if not wanted:
        return
    nodes: Any = osmium.FileProcessor(source, osmium.osm.NODE)
    places = {node.id: _place(node.location) for node in nodes if node.id in wanted}
    for way, point in gaps:
        if place := places.get(way.node_ids[point]):
            way.lon_lat[2 * point : 2 * point + 2] = array("d", place)
