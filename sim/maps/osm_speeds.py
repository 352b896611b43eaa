"""Speed limits from OpenStreetMap's tags: signed or implied, for all or for some vehicles, all day or by the hour."""

import re
from functools import lru_cache
from typing import NamedTuple

from sim.maps.implicit_speeds import KMH_PER_MPH, implicit_speed_kmh
from sim.maps.osm_signs import ANY_MODE, MODES, Picked, Signs, picker
from sim.maps.osm_values import Circumstances, Tags, quantity, values
from sim.maps.road_classes import road_class
from sim.network.regulations import SpeedLimit, VehicleKind

CODE_KEYS = ("maxspeed:type", "source:maxspeed", "zone:maxspeed", "zone:traffic")
"""Those that may name an implicit limit, from the most telling."""

_KMH_PER_UNIT = {"": 1, "kmh": 1, "km/h": 1, "kph": 1, "kmph": 1, "mph": KMH_PER_MPH, "knots": 1.852}
_FOR_ALL = (*(f"maxspeed:{mode}" for mode in MODES[VehicleKind.CAR]), "maxspeed", "maxspeed:lanes")
_SLOW_CLASSES = ("service", "living_street", "pedestrian")
_pick = picker(("maxspeed", "source", "zone"), (*ANY_MODE, "lanes", "type", "maxspeed", "traffic"))


class RoadSpeed(NamedTuple):
    speed_kmh: float | None  # For cars, in their best hours. None if the tags leave it to the road's class.
    limits: tuple[SpeedLimit, ...]  # With no links yet.
    unmodelled: tuple[str, ...]


def road_speed(tags: Tags, direction: str, class_name: str) -> RoadSpeed:
    return _read(_pick(tags), direction, class_name)


@lru_cache(maxsize=4096)
def _read(tags: Picked, direction: str, class_name: str) -> RoadSpeed:
    signs = Signs(tags, direction)
    usual_kmh = road_class(class_name).speed_kmh

    def for_all_kmh(vehicle: Circumstances) -> float | None:
        for text in signs.in_force(_FOR_ALL, vehicle):
            if (speed_kmh := _speed_kmh(text)) or text == "none":
                return speed_kmh
        codes = (text for text in signs.in_force(CODE_KEYS, vehicle) if ":" in text or not text[:1].isdigit())
        if class_name == "motorway":  # It lies in a zone, but has its own limit.
            codes = (re.sub(":(urban|rural)$", ":motorway", text) for text in codes)
        speed_kmh = next(filter(None, map(_speed_kmh, codes)), None)
        # The limit of a whole town or country does not make a yard any faster.
        is_general = speed_kmh and speed_kmh > 30 and class_name in _SLOW_CLASSES
        return None if is_general else speed_kmh

    def for_kind_kmh(vehicle: Circumstances) -> float | None:
        return _speed_kmh(next(signs.in_force([f"maxspeed:{MODES[vehicle.kind][0]}"], vehicle), ""))

    for_all = signs.tabulate(for_all_kmh, by_kind=False)
    best_kmh = max((ruling.value for ruling in for_all), key=lambda kmh: kmh or usual_kmh)
    caps = [(ruling.value or usual_kmh, ruling) for ruling in for_all]
    caps += [(own.value, own) for own in signs.tabulate(for_kind_kmh) if own.value and own.kinds != VehicleKind.CAR]
    limits = (SpeedLimit(speed_kmh=kmh, **ruling.scope) for kmh, ruling in caps if kmh < (best_kmh or usual_kmh))
    return RoadSpeed(best_kmh, tuple(limits), tuple(signs.doubts()))


def _speed_kmh(text: str) -> float | None:
    """The lowest of several. None for "none", "signals" and whatever else names no speed."""
    speeds = []
    for value in values(text):
        country, _, rule = value.rpartition(":")
        in_miles = country.startswith(("gb", "uk", "us")) and rule[-1:].isdigit()
        speeds.append(
            implicit_speed_kmh(value) or quantity(rule.removeprefix("zone") + "mph" * in_miles, _KMH_PER_UNIT)
        )
    return min((speed for speed in speeds if speed and 1 <= speed <= 300), default=None)
