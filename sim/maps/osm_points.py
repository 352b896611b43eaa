"""What OpenStreetMap's tags say about a point on a road: barriers, limits, toll booths and who must stop."""

from enum import Enum, auto
from typing import NamedTuple

from sim.maps.osm_access import LIMIT_KEYS, RoadAccess, barrier_access, size_limits
from sim.maps.osm_signs import DIRECTIONS
from sim.maps.osm_tags import TaggedRoad
from sim.maps.osm_tolls import Tariff, tariff_of
from sim.maps.osm_values import Tags, values

POINT_KEYS = frozenset(
    {"highway", "barrier", "traffic_calming", "railway"}
    | {
        stem + whom + direction + condition
        for stem in LIMIT_KEYS
        for whom in ("", ":physical", ":legal", ":hgv", ":goods")
        for direction in ("", ":forward", ":backward")
        for condition in ("", ":conditional")
    }
)
"""A node with none of these is only a bend."""

# These signals are dark, green or blinking, but for a rare event or just after another has let traffic go.
_RESTING_SIGNALS = {
    *("emergency", "blinker", "blink_mode", "continuous_green", "secondary", "ramp_meter", "bridge", "level_crossing"),
    *("bus_priority", "tram_priority", "train_priority", "crossing_on_demand", "hawk", "no"),
}


class Control(Enum):
    SIGNAL = auto()
    GIVE_WAY_SIGN = auto()  # Or a stop sign.
    MINI_ROUNDABOUT = auto()


class Checkpoint(NamedTuple):
    """What a point asks of those who pass it in one direction."""

    access: RoadAccess
    booth: Tariff | None
    leads_to_parking: bool  # Mappers put a garage's door on the street, too, where its limits do not hold.

    def on(self, road: TaggedRoad) -> TaggedRoad:
        """The road, for those who pass this point on it."""
        if self.leads_to_parking and road.road_class != "service":
            return road
        booths = (*road.booths, self.booth) if self.booth else road.booths
        return road._replace(access=road.access.joined(self.access), booths=booths)


def checkpoint_at(tags: Tags, direction: str) -> Checkpoint | None:
    """None for a point that asks nothing."""
    is_booth = "toll_booth" in tags.get("barrier", "") or tags.get("highway") == "toll_gantry"
    is_faced = tags.get("direction") not in DIRECTIONS or tags["direction"] == direction
    access = size_limits(tags, direction) if is_faced or "barrier" in tags else RoadAccess()
    if "barrier" in tags:
        access = barrier_access(tags, direction).joined(access)
    booth = tariff_of(tags, direction, is_booth=True) if is_booth and is_faced else None
    leads_to_parking = tags.get("amenity") in ("parking", "parking_entrance") and "barrier" not in tags
    return Checkpoint(access, booth, leads_to_parking) if booth or access != RoadAccess() else None


def control_at(tags: Tags) -> Control | None:
    kinds = values(tags.get("highway", ""))
    if "traffic_signals" in kinds:
        uses = values(tags.get("traffic_signals", ""))
        return None if uses and _RESTING_SIGNALS.issuperset(uses) else Control.SIGNAL
    if "mini_roundabout" in kinds:
        return Control.MINI_ROUNDABOUT
    return Control.GIVE_WAY_SIGN if "stop" in kinds or "give_way" in kinds else None


def bikes_control_at(tags: Tags) -> Control | None:
    """A cycleway meets its signal where it crosses a street."""
    return Control.SIGNAL if tags.get("crossing") == "traffic_signals" else control_at(tags)


def unmodelled_at(tags: Tags) -> list[str]:
    unmodelled = {
        "level crossings": tags.get("railway") == "level_crossing",
        "ramp meters": tags.get("traffic_signals") == "ramp_meter",
        "traffic calming": tags.get("traffic_calming", "no") not in ("no", "island", "divider"),
    }
    return [what for what, found in unmodelled.items() if found]
