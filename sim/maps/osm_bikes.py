"""Which of OpenStreetMap's ways a bike may use, and how fast."""

from sim.maps.cycleways import AMONG_WALKERS_KMH, CYCLEWAY_KMH, PUSHED_KMH
from sim.maps.osm_access import road_access
from sim.maps.osm_signs import DIRECTIONS
from sim.maps.osm_speeds import road_speed
from sim.maps.osm_tags import TaggedRoad, is_motor_road, name_of, stopping_is_allowed
from sim.maps.osm_values import Tags, values
from sim.maps.road_classes import ROAD_CLASSES, road_class
from sim.network.regulations import VehicleKind

_OPEN_UNLESS_BANNED = {"cycleway", "path", "track", "pedestrian"}
_OPEN_IF_SIGNED = {"footway", "bridleway", "busway", *ROAD_CLASSES}
_MAY_RIDE = ("yes", "designated", "permissive", "official", "destination", "delivery")


def is_bike_way(tags: Tags) -> bool:
    """Footways, yards and the outlines of squares count only where a tag lets bikes in. Steps never do."""
    kind = tags.get("highway", "")
    if tags.get("bicycle") in _MAY_RIDE and kind in _OPEN_IF_SIGNED | _OPEN_UNLESS_BANNED:
        return True
    return (kind in _OPEN_UNLESS_BANNED and tags.get("area") != "yes") or is_motor_road(tags)


def is_pushed(tags: Tags) -> bool:
    """Whether the rider has to walk."""
    may_ride = tags.get("bicycle", tags.get("vehicle")) in _MAY_RIDE
    return tags.get("bicycle") == "dismount" or (tags.get("highway") == "pedestrian" and not may_ride)


def bike_directions(tags: Tags) -> dict[str, TaggedRoad]:
    """The way "forward", as drawn, and "backward", as far as a bike may ever use it so."""
    classes = values(tags["highway"])
    class_name = next((name for name in ROAD_CLASSES if name in classes), tags["highway"])
    roads = {}
    for direction in DIRECTIONS:
        if VehicleKind.BIKE not in (access := road_access(tags, direction)).closed_to:
            signed_kmh = road_speed(tags, direction, class_name).speed_kmh
            speed_kmh = PUSHED_KMH if is_pushed(tags) else signed_kmh or _usual_kmh(tags, class_name)
            can_stop = stopping_is_allowed(tags, classes, speed_kmh)
            roads[direction] = TaggedRoad(name_of(tags), class_name, speed_kmh, 1.0, access, can_stop)
    return roads


def _usual_kmh(tags: Tags, class_name: str) -> float:
    if class_name in ("footway", "pedestrian"):
        return CYCLEWAY_KMH if tags.get("bicycle") == "designated" else AMONG_WALKERS_KMH
    return road_class(class_name).speed_kmh if class_name in ROAD_CLASSES else CYCLEWAY_KMH
