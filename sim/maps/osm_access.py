"""Who may use a road or pass a barrier, and when, by OpenStreetMap's tags for access, one-way streets and size."""

import math
from collections.abc import Callable, Iterable
from functools import lru_cache, partial
from typing import NamedTuple, Self

from sim.maps.osm_signs import ANY_MODE, DIRECTIONS, MODES, Picked, Signs, picker
from sim.maps.osm_values import MEASURES, STOP_PURPOSES, Circumstances, Tags, measured, values
from sim.network.network import CLOSED, OPEN, STOPS_ONLY
from sim.network.regulations import Closure, VehicleKind

UNSIGNED_CLEARANCE_M = 3.0
"""Where a map says that a way is low but not how low: vans pass, and lorries do not."""

LIMIT_KEYS = {f"max{word}": measure for word, measure in MEASURES.items()}

_ACCESS = {
    **dict.fromkeys(("yes", "designated", "permissive", "official", "discouraged", "dismount"), OPEN),
    **dict.fromkeys((*STOP_PURPOSES, "use_sidepath"), STOPS_ONLY),
    **dict.fromkeys(("no", "private", "permit", "agricultural", "forestry", "military", "emergency"), CLOSED),
    **dict.fromkeys(("bus", "psv", "taxi", "hov"), CLOSED),
}
# On a ban, motorcar stands for every vehicle with two tracks.
_MODES = MODES | {VehicleKind.HEAVY: ("hgv", *MODES[VehicleKind.CAR])}
_MOTOR_KEYS = ANY_MODE - {"bicycle"}
_NO_LIMIT = ("none", "no", "unsigned", "default", "no_sign", "no_indications")
_ONE_WAY = {
    **dict.fromkeys(("yes", "true", "1"), ("forward",)),
    **dict.fromkeys(("-1", "reverse"), ("backward",)),
    **dict.fromkeys(("no", "false", "0", "alternating"), DIRECTIONS),
    "reversible": (),  # But for the hours that a condition gives to one direction.
}
_PASSED_BY_BIKES = {
    *("bollard", "block", "jersey_barrier", "planter"),
    *("bus_trap", "sump_buster", "cycle_barrier", "motorcycle_barrier"),
}
_BLOCKS = _PASSED_BY_BIKES | {
    *("chain", "rope", "stile", "horse_stile", "turnstile", "full-height_turnstile", "kissing_gate", "log"),
    *("debris", "fence", "wall", "hedge", "guard_rail", "ditch", "tank_trap"),
}
_CYCLE_LANES = ("cycleway", "cycleway:left", "cycleway:right", "cycleway:both")
_CAR_WIDTH_M = 1.8
_pick_access = picker((*ANY_MODE, "access", "oneway", "locked", "hov"), (*ANY_MODE, "lanes"))
_pick_limits = picker(LIMIT_KEYS, (*ANY_MODE, *STOP_PURPOSES, "physical", "lanes"))


class RoadAccess(NamedTuple):
    """Who is kept out whatever their size and the hour, and the closures for the others."""

    closed_to: VehicleKind = VehicleKind.NONE
    stops_only_to: VehicleKind = VehicleKind.NONE
    closures: tuple[Closure, ...] = ()  # With no links yet.
    unmodelled: tuple[str, ...] = ()

    @property
    def is_closed(self) -> bool:
        return VehicleKind.MOTORS in self.closed_to

    def joined(self, other: Self) -> "RoadAccess":
        """For a road on which both hold."""
        if other == _FREE:
            return self
        closed_to = self.closed_to | other.closed_to
        return RoadAccess(
            closed_to,
            (self.stops_only_to | other.stops_only_to) & ~closed_to,
            tuple(dict.fromkeys(self.closures + other.closures)),
            tuple(dict.fromkeys(self.unmodelled + other.unmodelled)),
        )


_FREE = RoadAccess()


def road_access(tags: Tags, direction: str) -> RoadAccess:
    """For driving a way "forward", as it is drawn, or "backward"."""
    signs = dict(_pick_access(tags))
    if signs.get("oneway") not in _ONE_WAY and _is_one_way_by_nature(tags):
        signs["oneway"] = "yes"
    if signs.get("oneway") == "reversible" and any(key.endswith("ward:conditional") for key in signs):
        signs["oneway"] = "no"  # Each direction has its hours in the access tags.
    if signs.get("hov") == "designated" and any("hov:lanes" in key or "lanes:hov" in key for key in tags):
        del signs["hov"]  # It speaks of those lanes.
    classes = values(tags.get("highway", ""))
    if "pedestrian" in classes and "delivery" not in signs.get("access", ""):
        signs.pop("access", None)  # It speaks of those on foot.
    if "motorway" in classes or "motorway_link" in classes or "yes" in values(tags.get("motorroad", "")):
        signs.setdefault("bicycle", "no")
    if "pedestrian" in classes and tags.get("access") not in ("no", "private"):
        signs.setdefault("bicycle", "dismount")
    if signs.get("oneway") in ("yes", "true", "1", "-1", "reverse") and _has_contraflow(tags):
        signs.setdefault("oneway:bicycle", "no")
    access = _read_access(frozenset(signs.items()), direction, CLOSED if "pedestrian" in classes else OPEN)
    return access.joined(size_limits(tags, direction))


def _has_contraflow(tags: Tags) -> bool:
    """Whether a cycle lane or a sign opens a one-way street to bikes in its other direction."""
    against, direction = ("yes", "forward") if tags.get("oneway") in ("-1", "reverse") else ("-1", "backward")
    has_lane = any(tags.get(key, "").startswith("opposite") for key in _CYCLE_LANES)
    has_lane |= any(
        tags.get(f"{key}:oneway") in (against, "no") and tags.get(key) != "separate" for key in _CYCLE_LANES
    )
    return has_lane or access_level(tags.get(f"bicycle:{direction}", "")) == OPEN


def barrier_access(tags: Tags, direction: str) -> RoadAccess:
    """A bollard or the like is closed and a gate is open, unless the barrier's own tags say otherwise."""
    is_unlocked = tags.get("locked") == "no" and tags["barrier"] in ("chain", "rope")
    only_narrows = _CAR_WIDTH_M <= (_limit("width_m", tags.get("maxwidth", "")) or 0) < math.inf
    blocks = not _BLOCKS.isdisjoint(values(tags["barrier"])) and not is_unlocked and not only_narrows
    if _PASSED_BY_BIKES.issuperset(values(tags["barrier"])) and "access" not in tags and "vehicle" not in tags:
        tags = {"bicycle": "yes", **tags}
    return _read_access(_pick_access(tags), direction, CLOSED if blocks else OPEN)


def size_limits(tags: Tags, direction: str) -> RoadAccess:
    """The limits on weight, axle load, height, width and length, on a way or at a point."""
    if "height_restrictor" in tags.get("barrier", "") and not any(key.startswith("maxheight") for key in tags):
        tags = {**tags, "maxheight": "below_default"}
    return _read_limits(_pick_limits(tags), direction)


def car_directions(tags: Tags) -> tuple[str, ...]:
    """Those in which the one-way tags let cars drive, with any conditions left aside."""
    keys = (*(f"oneway:{mode}" for mode in MODES[VehicleKind.CAR]), "oneway")
    stated = (_ONE_WAY[value] for key in keys if key in tags for value in values(tags[key]) if value in _ONE_WAY)
    return next(stated, ("forward",) if _is_one_way_by_nature(tags) else DIRECTIONS)


def _is_one_way_by_nature(tags: Tags) -> bool:
    return tags.get("junction") in ("roundabout", "circular") or tags.get("highway") in ("motorway", "motorway_link")


def admits_motors_by_name(tags: Tags) -> bool | None:
    """Whether a tag that names cars or trucks lets any in. None if there is no such tag."""
    levels = {access_level(tags[key]) for key in _MOTOR_KEYS if key in tags} - {None}
    return levels != {CLOSED} if levels else None


def access_level(text: str) -> int | None:
    """OPEN, STOPS_ONLY or CLOSED, or None for a value that says none of these."""
    words = values(text)
    known = [_ACCESS[word] for word in words if word in _ACCESS]
    if STOPS_ONLY in known and not {"no", "private"} & set(words):
        return STOPS_ONLY  # In "agricultural;delivery" each word lets someone in.
    return max(known, default=None)


@lru_cache(maxsize=4096)
def _read_access(tags: Picked, direction: str, usual: int) -> RoadAccess:
    signs = Signs(tags, direction)
    stated = signs.tags
    doubts = set(signs.doubts())
    if any(access_level(stated[key]) is None for key in (*_MOTOR_KEYS, "access") if key in stated):
        doubts.add("access values that cannot be read")
    if "hgv" not in stated and access_level(stated.get("goods", "")) == CLOSED and usual == OPEN:
        doubts.add("bans on goods with no hgv tag, which bind only up to 3.5 t")
    return _tabulated(signs, partial(_level_by_access, signs, usual), [], doubts)


def _level_by_access(signs: Signs, usual: int, vehicle: Circumstances) -> int:
    def first(*keys: str) -> str:
        return next(signs.in_force(keys, vehicle), "")

    modes = _MODES[vehicle.kind]
    one_way = signs.in_force([*(f"oneway:{mode}" for mode in modes), "oneway"], vehicle)
    if signs.direction not in next((_ONE_WAY[text] for text in one_way if text in _ONE_WAY), DIRECTIONS):
        return CLOSED
    by_lane = first(*(f"{mode}:lanes" for mode in (*modes, "access")))
    if {access_level(lane) for lane in by_lane.split("|")} == {CLOSED}:
        return CLOSED
    is_for_car_pools = set(first("hov:lanes", "hov").split("|")) == {"designated"}
    # A lock, or a road for car pools, keeps out all but those whom the tags let in by name.
    keys, otherwise = (modes, CLOSED) if is_for_car_pools or first("locked") == "yes" else ((*modes, "access"), usual)
    return next((level for level in map(access_level, signs.in_force(keys, vehicle)) if level is not None), otherwise)


@lru_cache(maxsize=4096)
def _read_limits(tags: Picked, direction: str) -> RoadAccess:
    access = _FREE
    for stem, measure in LIMIT_KEYS.items():
        if own := [(key, text) for key, text in tags if key.partition(":")[0] == stem]:
            signs = Signs(own, direction)
            doubts = set(signs.doubts())
            if any(_limit(measure, text) is None for text in signs.texts()):
                doubts.add("limits on weight or size that cannot be read")
            limits = [(measure, limit) for text in signs.texts() if (limit := _limit(measure, text))]
            access = access.joined(_tabulated(signs, partial(_level_by_size, signs, stem), limits, doubts))
    return access


def _level_by_size(signs: Signs, stem: str, vehicle: Circumstances) -> int:
    measure = LIMIT_KEYS[stem]

    def first_limit(texts: Iterable[str]) -> float:
        return next(filter(None, (_limit(measure, text) for text in texts)), math.inf)

    physical = first_limit(signs.in_force([f"{stem}:physical"], vehicle))  # No exception lifts it.
    names = (*(STOP_PURPOSES if vehicle.stops_here else ()), *MODES[vehicle.kind])
    texts = signs.in_force([*(f"{stem}:{name}" for name in names), stem, f"{stem}:lanes"], vehicle)
    legal = first_limit(text for text in texts if text != "below_default" or physical == math.inf)
    return CLOSED if getattr(vehicle.size, measure) > min(legal, physical) else OPEN


def _limit(measure: str, text: str) -> float | None:
    """The lowest of several values, in the lane that allows most. None if there is none to read."""
    words = dict.fromkeys(_NO_LIMIT, math.inf)
    if measure == "height_m":
        words["below_default"] = UNSIGNED_CLEARANCE_M
    by_lane = [[words.get(word) or measured(measure, word) for word in values(lane)] for lane in text.split("|")]
    return max((min(filter(None, limits), default=0) if limits else math.inf for limits in by_lane), default=0) or None


def _tabulated(
    signs: Signs, level_of: Callable[[Circumstances], int], limits: list[tuple[str, float]], doubts: set[str]
) -> RoadAccess:
    """The masks hold each kind's access at its best, and the closures the sizes and hours that have less."""

    def level(vehicle: Circumstances) -> int:
        return OPEN if level_of(vehicle) == OPEN else max(STOPS_ONLY, level_of(vehicle._replace(stops_here=True)))

    rulings = signs.tabulate(level, limits)
    best = {kind: min(ruling.value for ruling in rulings if kind in ruling.kinds) for kind in MODES}

    def kinds_below(level: int) -> VehicleKind:
        return VehicleKind(sum(kind for kind in MODES if best[kind] < level))

    closures = tuple(
        Closure(stops_only=ruling.value == STOPS_ONLY, **ruling._replace(kinds=kinds).scope)
        for ruling in rulings
        if (kinds := ruling.kinds & kinds_below(ruling.value))
    )
    admitted = kinds_below(CLOSED)
    return RoadAccess(~admitted, admitted & ~kinds_below(STOPS_ONLY), closures, tuple(sorted(doubts)))
