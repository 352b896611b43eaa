"""What OpenStreetMap's tags say about a road. Several values of one tag, joined by ; or |, count as the strictest."""

from typing import NamedTuple

from sim.maps.lane_arrows import Arrows
from sim.maps.osm_access import RoadAccess, admits_motors_by_name, car_directions, road_access
from sim.maps.osm_lanes import road_lanes
from sim.maps.osm_signs import DIRECTIONS
from sim.maps.osm_speeds import road_speed
from sim.maps.osm_tolls import Tariff, tariff_of
from sim.maps.osm_values import Tags, values
from sim.maps.road_classes import NOT_FOR_MOTORS, ROAD_CLASSES, is_motorway
from sim.network.regulations import Sign

_YARDS = {"parking_aisle", "driveway", "drive-through", "emergency_access"}
_NO_STREETS = {
    *NOT_FOR_MOTORS,
    *("track", "construction", "proposed", "planned", "abandoned", "disused", "razed", "raceway", "escape"),
    *("elevator", "bus_stop", "rest_area", "services", "emergency_bay", "via_ferrata", "crossing", "trail", "no"),
}
_EXPRESSWAY_KMH = 80  # A trunk road's carriageway with such a limit is a motorway in all but name.

NOT_A_STREET, FERRY, UNUSUAL_ROAD = "not a street", "ferry", "unusual road"
"""The reasons for leaving out a way."""


class TaggedRoad(NamedTuple):
    """One direction of a way. A speed or a lane count is None where the tags do not give it."""

    name: str
    road_class: str
    speed_kmh: float | None
    lanes: float | None
    access: RoadAccess = RoadAccess()
    can_stop: bool = True
    is_roundabout: bool = False
    signs: tuple[Sign, ...] = ()  # Its limits on speed and its lanes by the hour, with no links yet.
    tariff: Tariff | None = None  # Of the toll road that it is part of.
    booths: tuple[Tariff, ...] = ()
    unmodelled: tuple[str, ...] = ()
    arrows: Arrows = ()


def is_motor_road(tags: Tags) -> bool:
    """Paths, squares, tracks, car parks and drives are none. A pedestrian street is one if it ever lets vehicles in."""
    classes = values(tags.get("highway", ""))
    if not classes or not set(classes) <= ROAD_CLASSES.keys() or tags.get("area") == "yes":
        return False
    if "pedestrian" in classes:
        accesses = [road_access(tags, direction) for direction in DIRECTIONS]
        return not all(access.is_closed for access in accesses)
    return _YARDS.isdisjoint(values(tags.get("service", "")))


def reason_for_leaving_out(tags: Tags) -> tuple[str, str] | None:
    """For a way that is no motor road, the reason and what to call it. None if nobody travels on it."""
    for_motors = admits_motors_by_name(tags)
    if tags.get("route") in ("ferry", "shuttle_train"):
        return (NOT_A_STREET, "passenger ferry") if for_motors is False else (FERRY, tags.get("name", "unnamed"))
    if "highway" not in tags:
        return None
    kind = tags["highway"]
    if kind == "service":
        return NOT_A_STREET, tags.get("service", kind)
    is_known = kind in _NO_STREETS or kind in ROAD_CLASSES
    may_be_driven = kind in ("track", "path", "footway", "cycleway", "busway", "pedestrian")
    has_conditions = kind == "pedestrian" and any(key.endswith(":conditional") and "bicycle" not in key for key in tags)
    return UNUSUAL_ROAD if not is_known or (may_be_driven and for_motors) or has_conditions else NOT_A_STREET, kind


def open_directions(tags: Tags, *, keeps_left: bool) -> dict[str, TaggedRoad]:
    """The road "forward", as drawn, and "backward", as far as any vehicle may ever drive it so."""
    roads = {direction: read_road(tags, direction, keeps_left=keeps_left) for direction in DIRECTIONS}
    return {direction: road for direction, road in roads.items() if road}


def read_road(tags: Tags, direction: str, *, keeps_left: bool) -> TaggedRoad | None:
    """None if no car or truck may ever drive it so."""
    access = road_access(tags, direction)
    if access.is_closed:
        return None
    classes = values(tags.get("highway", ""))
    class_name = next((name for name in ROAD_CLASSES if name in classes), "")
    speed = road_speed(tags, direction, class_name)
    lanes = road_lanes(tags, direction, class_name, keeps_left=keeps_left)
    tariff = tariff_of(tags, direction)
    return TaggedRoad(
        name=name_of(tags),
        road_class=class_name,
        speed_kmh=speed.speed_kmh,
        lanes=lanes.lanes,
        access=access,
        can_stop=stopping_is_allowed(tags, classes, speed.speed_kmh),
        is_roundabout=tags.get("junction") == "roundabout",
        signs=speed.limits + lanes.uses,
        tariff=tariff,
        arrows=lanes.arrows,
        unmodelled=speed.unmodelled + lanes.unmodelled + (tariff.unmodelled if tariff else ()),
    )


def name_of(tags: Tags) -> str:
    return (tags.get("name") or tags.get("ref", "")).replace(";", " / ")


def stopping_is_allowed(tags: Tags, classes: list[str], speed_kmh: float | None) -> bool:
    """Nobody unloads on a motorway, in a tunnel or on a bridge. An archway through a building is no tunnel."""
    is_expressway = "trunk" in classes and len(car_directions(tags)) < 2 and (speed_kmh or 0) >= _EXPRESSWAY_KMH
    is_fast = any(map(is_motorway, classes)) or tags.get("motorroad") == "yes" or is_expressway
    structures = values(tags.get("tunnel", "")) + values(tags.get("bridge", ""))
    return not is_fast and set(structures) <= {"no", "building_passage"}
