"""Who may use a road or pass a barrier, and when, by OpenStreetMap's access, one-way and weight tags.

The tags are put to a vehicle of each kind and band of weight, in each span of the day over which nothing changes.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache
from itertools import groupby
from typing import NamedTuple, Self

import numpy as np

from sim.inputs.vehicle_kinds import HEAVIEST_VAN_T
from sim.maps.opening_hours import DAY_MIN
from sim.maps.osm_values import STOP_PURPOSES, Circumstances, Conditional, Tags, conditionals, tonnes, values
from sim.network.network import CLOSED, OPEN, STOPS_ONLY
from sim.network.regulations import Closure, Size, VehicleKind

_ACCESS = {
    **dict.fromkeys(("yes", "designated", "permissive", "official", "discouraged"), OPEN),
    **dict.fromkeys(STOP_PURPOSES, STOPS_ONLY),
    **dict.fromkeys(("no", "private", "permit", "agricultural", "forestry", "military", "emergency"), CLOSED),
    **dict.fromkeys(("bus", "psv", "taxi"), CLOSED),
}
_ANY_MOTOR = ("motorcar", "motor_vehicle", "vehicle")
_MODES = {  # From the most specific.
    VehicleKind.CAR: _ANY_MOTOR,
    VehicleKind.VAN: ("goods", *_ANY_MOTOR),
    VehicleKind.HEAVY: ("hgv", *_ANY_MOTOR),
}
_ACCESS_KEYS = ("hgv", "goods", *_ANY_MOTOR, "access")
_WEIGHT_KEYS = ("maxweight", "maxweightrating", "maxgcweight", "maxgcweightrating")
_NO_LIMIT = ("none", "no", "unsigned", "default")
_STEMS = {*_ACCESS_KEYS, *_WEIGHT_KEYS, "oneway", "locked"}
_QUALIFIERS = {*_ACCESS_KEYS, *STOP_PURPOSES, "forward", "backward", "conditional"}
_ONE_WAY = {
    **dict.fromkeys(("yes", "true", "1"), ("forward",)),
    **dict.fromkeys(("-1", "reverse"), ("backward",)),
    **dict.fromkeys(("no", "false", "0", "reversible", "alternating"), ("forward", "backward")),
}
_BLOCKS = {
    *("bollard", "block", "jersey_barrier", "planter", "bus_trap", "sump_buster", "cycle_barrier", "chain", "rope"),
    *("motorcycle_barrier", "stile", "horse_stile", "turnstile", "full-height_turnstile", "kissing_gate", "log"),
    *("debris", "fence", "wall", "hedge", "guard_rail", "ditch", "tank_trap"),
}
_JUST_ABOVE_T = 1e-6
_MOST_BANDS = 12  # No sign has more weights than this.


class RoadAccess(NamedTuple):
    """Each kind's access in its best hours, the limits on weight, and the hours in which there is less."""

    car: int = OPEN
    van: int = OPEN
    truck: int = OPEN
    max_weight_t: float = math.inf
    stops_only_above_t: float = math.inf
    closures: tuple[Closure, ...] = ()  # With no links yet.
    unmodelled: tuple[str, ...] = ()

    @property
    def is_closed(self) -> bool:
        return self.car == self.van == self.truck == CLOSED

    def past(self, barrier: Self) -> "RoadAccess":
        """For a road on which this barrier stands."""
        return RoadAccess(
            car=max(self.car, barrier.car),
            van=max(self.van, barrier.van),
            truck=max(self.truck, barrier.truck),
            max_weight_t=min(self.max_weight_t, barrier.max_weight_t),
            stops_only_above_t=min(self.stops_only_above_t, barrier.stops_only_above_t),
            closures=tuple(dict.fromkeys(self.closures + barrier.closures)),
            unmodelled=tuple(dict.fromkeys(self.unmodelled + barrier.unmodelled)),
        )


def road_access(tags: Tags, direction: str) -> RoadAccess:
    """For driving a way "forward", as it is drawn, or "backward"."""
    signs = _signs(tags)
    if _is_one_way_by_nature(tags) and signs.get("oneway", "").strip().casefold() not in _ONE_WAY:
        signs["oneway"] = "yes"
    is_pedestrian = "pedestrian" in values(tags.get("highway", ""))
    if is_pedestrian and "delivery" not in signs.get("access", ""):
        signs.pop("access", None)  # It speaks of those on foot.
    return _read(frozenset(signs.items()), direction, CLOSED if is_pedestrian else OPEN)


def barrier_access(tags: Tags) -> RoadAccess:
    """A bollard or the like is closed and a gate is open, unless the barrier's own tags say otherwise."""
    is_unlocked = tags.get("locked") == "no" and tags["barrier"] in ("chain", "rope")
    blocks = not _BLOCKS.isdisjoint(values(tags["barrier"])) and not is_unlocked
    return _read(frozenset(_signs(tags).items()), "forward", CLOSED if blocks else OPEN)


def is_one_way_for_cars(tags: Tags) -> bool:
    keys = (*(f"oneway:{mode}" for mode in _ANY_MOTOR), "oneway")
    stated = next((_ONE_WAY[value] for key in keys for value in values(tags.get(key, "")) if value in _ONE_WAY), None)
    return len(stated) == 1 if stated else _is_one_way_by_nature(tags)


def _is_one_way_by_nature(tags: Tags) -> bool:
    return tags.get("junction") in ("roundabout", "circular") or tags.get("highway") in ("motorway", "motorway_link")


def admits_motors_by_name(tags: Tags) -> bool | None:
    """Whether a tag that names cars or trucks lets any in. None if there is no such tag."""
    levels = {_level(tags[key]) for key in _ACCESS_KEYS[:-1] if key in tags} - {None}
    return levels != {CLOSED} if levels else None


def _signs(tags: Tags) -> dict[str, str]:
    """The tags that bear on cars and trucks. access:hgv is a longer way to write hgv."""
    signs = {}
    for key, text in tags.items():
        stem, *qualifiers = key.split(":")
        if stem in _STEMS and _QUALIFIERS.issuperset(qualifiers):
            names_mode = stem == "access" and qualifiers and qualifiers[0] in _ACCESS_KEYS
            signs[key.removeprefix("access:") if names_mode else key] = text
    return signs


def _level(text: str) -> int | None:
    words = values(text)
    known = [_ACCESS[word] for word in words if word in _ACCESS]
    if STOPS_ONLY in known and not {"no", "private"} & set(words):
        return STOPS_ONLY  # In "agricultural;delivery" each word lets someone in.
    return max(known, default=None)


def _limit_t(text: str) -> float | None:
    """The lowest of the weights. None if there is none to read."""
    limits_t = [math.inf if word in _NO_LIMIT else tonnes(word) for word in values(text)]
    return min(filter(None, limits_t), default=None)


class _Signs:
    """The signs that face one direction."""

    def __init__(self, tags: Tags, direction: str, usual: int) -> None:
        self.tags = tags
        self.direction = direction
        self.usual = usual
        self.conditionals = {key: conditionals(text) for key, text in tags.items() if key.endswith(":conditional")}

    def level(self, kind: VehicleKind, weight_t: float, minute: int) -> int:
        if self._level_for(kind, Circumstances(weight_t, minute, stops_here=False)) == OPEN:
            return OPEN
        return max(STOPS_ONLY, self._level_for(kind, Circumstances(weight_t, minute, stops_here=True)))

    def weights_t(self) -> set[float]:
        """Each weight above which the signs may say something else."""
        weights_t: set[float | None] = set()
        for key, text in self.tags.items():
            parts = list(filter(None, self.conditionals.get(key, ())))
            weights_t.update(bound for part in parts for bound in (part.above_t, part.up_to_t))
            if key.startswith(_WEIGHT_KEYS):
                weights_t.update(map(_limit_t, [part.value for part in parts] or [text]))
        return set(sorted(weight for weight in weights_t if weight and 0 < weight < math.inf)[:_MOST_BANDS])

    def changes_min(self) -> list[int]:
        """Midnight, and each minute at which a condition starts or ends."""
        changes = {0}
        for part in self._readable():
            changes.update((np.flatnonzero(np.diff(part.minutes)) + 1).tolist())
        return sorted(changes)

    def unmodelled(self) -> Iterator[str]:
        if any(None in parts for parts in self.conditionals.values()):
            yield "conditions other than weight, purpose and hours of the week"
        if any(part.varies_by_weekday for part in self._readable()):
            yield "hours that differ between weekdays, read as on a Wednesday"
        for key, text in self.tags.items():
            if key.startswith(_WEIGHT_KEYS) and key not in self.conditionals and _limit_t(text) is None:
                yield "weight limits that cannot be read"
            if key in _ACCESS_KEYS and _level(text) is None:
                yield "access values that cannot be read"
        if self.tags.get("oneway") in ("reversible", "alternating"):
            yield "one-way streets that change direction"
        if "hgv" not in self.tags and _level(self.tags.get("goods", "")) == CLOSED and self.usual == OPEN:
            yield "bans on goods with no hgv tag, which bind only up to 3.5 t"

    def _readable(self) -> list[Conditional]:
        return [part for parts in self.conditionals.values() for part in parts if part]

    def _level_for(self, kind: VehicleKind, circumstances: Circumstances) -> int:
        modes = _MODES[kind]
        one_way = self._in_force([*(f"oneway:{mode}" for mode in modes), "oneway"], circumstances)
        if self.direction not in next((_ONE_WAY[text] for text in one_way if text in _ONE_WAY), (self.direction,)):
            return CLOSED
        for stem in _WEIGHT_KEYS:
            keys = [f"{stem}:{name}" for name in (*(STOP_PURPOSES if circumstances.stops_here else ()), *modes)]
            limit_t = next(filter(None, map(_limit_t, self._in_force([*keys, stem], circumstances))), math.inf)
            if circumstances.weight_t > limit_t:
                return CLOSED
        locked = next(self._in_force(["locked"], circumstances), "") == "yes"
        # A lock keeps out all but those whom the tags let in by name.
        stated = (_level(text) for text in self._in_force([*modes] if locked else [*modes, "access"], circumstances))
        return next((level for level in stated if level is not None), CLOSED if locked else self.usual)

    def _in_force(self, keys: list[str], circumstances: Circumstances) -> Iterator[str]:
        """The values of these keys, from the one that overrides all others.

        A value for one direction comes before one for both, and the last condition that holds before the plain value.
        """
        for key in keys:
            for name in (f"{key}:{self.direction}", key):
                for part in reversed(self.conditionals.get(f"{name}:conditional", ())):
                    if part and part.holds(circumstances):
                        yield part.value
                if name in self.tags:
                    yield self.tags[name].strip().casefold()


class _Band(NamedTuple):
    """Vehicles of one kind from a weight up to the next band's, and their access in each span of the day."""

    kind: VehicleKind
    above_t: float
    levels: list[int]


@lru_cache(maxsize=4096)
def _read(tags: frozenset[tuple[str, str]], direction: str, usual: int) -> RoadAccess:
    signs = _Signs(dict(tags), direction, usual)
    weights_t, starts_min = signs.weights_t(), signs.changes_min()
    classes = [(VehicleKind.CAR, 0.0)]
    for above_t in sorted({0.0, HEAVIEST_VAN_T, *weights_t}):
        classes.append((VehicleKind.VAN if above_t < HEAVIEST_VAN_T else VehicleKind.HEAVY, above_t))
    bands = [
        _Band(kind, above_t, [signs.level(kind, above_t + _JUST_ABOVE_T, minute) for minute in starts_min])
        for kind, above_t in classes
    ]
    best = {band.kind: min(band.levels) for band in reversed(bands)}  # That of each kind's lightest band.

    def limit_t(level: int) -> float:
        """The weight above which no vehicle ever has more access than this."""
        reached = (t for t in weights_t if all(min(band.levels) >= level for band in bands if band.above_t >= t))
        return min(reached, default=math.inf)

    max_weight_t, stops_only_above_t = limit_t(CLOSED), limit_t(STOPS_ONLY)
    access = RoadAccess(
        car=best[VehicleKind.CAR],
        van=best[VehicleKind.VAN],
        truck=best[VehicleKind.HEAVY],
        max_weight_t=max_weight_t,
        stops_only_above_t=stops_only_above_t if stops_only_above_t < max_weight_t else math.inf,
        unmodelled=tuple(sorted(set(signs.unmodelled()))),
    )
    return access._replace(closures=_closures(bands, starts_min, access, best))


def _closures(
    bands: list[_Band], starts_min: list[int], access: RoadAccess, best: dict[VehicleKind, int]
) -> tuple[Closure, ...]:
    """The hours in which a band has less access than its kind and its weight give it all day."""
    kinds_bound: dict[Closure, VehicleKind] = {}
    for kind, of_kind in groupby(bands, lambda band: band.kind):
        known = set()
        for number, band in enumerate(of_kind):
            all_day = max(best[kind], STOPS_ONLY if band.above_t >= access.stops_only_above_t else OPEN)
            for span in _spans(starts_min, band.levels) if band.above_t < access.max_weight_t else ():
                start_min, end_min, level = span
                if level > all_day and span not in known:
                    known.add(span)
                    closure = Closure(
                        start_min=start_min,
                        end_min=end_min,
                        above=Size(band.above_t if number else 0.0),
                        stops_only=level == STOPS_ONLY,
                    )
                    kinds_bound[closure] = kinds_bound.get(closure, VehicleKind.NONE) | with_bikes(kind)
    return tuple(replace(closure, kinds=kinds) for closure, kinds in kinds_bound.items())


def with_bikes(kind: VehicleKind) -> VehicleKind:
    return kind | VehicleKind.BIKE if kind & VehicleKind.VAN else kind


def _spans(starts_min: list[int], levels: list[int]) -> list[tuple[int, int, int]]:
    """The start, end and level of each stretch with one level. The last may run past midnight."""
    changes = [at for at in range(len(levels)) if levels[at] != levels[at - 1]]
    if not changes:
        return [(0, DAY_MIN, levels[0])]
    ends = changes[1:] + changes[:1]
    return [(starts_min[at], starts_min[end] or DAY_MIN, levels[at]) for at, end in zip(changes, ends, strict=True)]
