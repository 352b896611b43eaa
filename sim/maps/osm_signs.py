"""Which of OpenStreetMap's tags is in force for a vehicle, and what they come to for all vehicles at all hours.

A key reads `stem[:mode][:lanes][:direction][:conditional]`. To tabulate some keys, they are put to a vehicle of each
kind and band of size, in each span of the day over which nothing changes.
"""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator
from functools import lru_cache
from itertools import groupby
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from sim.maps.opening_hours import spells
from sim.maps.osm_values import Circumstances, Conditional, Tags, conditionals
from sim.network.regulations import ANY_SIZE, Condition, Size, VehicleKind

DIRECTIONS = ("forward", "backward")
"""As a way is drawn, and against that."""

MODES = {
    VehicleKind.CAR: ("motorcar", "motor_vehicle", "vehicle"),
    VehicleKind.VAN: ("goods", "motorcar", "motor_vehicle", "vehicle"),
    VehicleKind.HEAVY: ("hgv", "motor_vehicle", "vehicle"),
    VehicleKind.BIKE: ("bicycle", "vehicle"),
}
"""The words for each kind of vehicle, from the most specific."""

ANY_MODE = frozenset(mode for modes in MODES.values() for mode in modes)

_LAST_QUALIFIERS = (*DIRECTIONS, "conditional")
_JUST_ABOVE = 1e-6
_MOST_BOUNDS = 12  # No sign has more sizes than this.

Value = TypeVar("Value", bound=Hashable)
Picked = frozenset[tuple[str, str]]
"""The tags on one subject. Many ways have the same, so what they come to is worked out once."""

_Row = tuple[tuple[float, ...], tuple[float, ...], float, float, Any]  # Above, up to, start, end and value.


def picker(stems: Iterable[str], qualifiers: Iterable[str]) -> Callable[[Tags], Picked]:
    """A function that picks the tags with these stems, and with no qualifiers but these, a direction or a condition."""
    known_stems, known_qualifiers = {*stems}, {*qualifiers, *_LAST_QUALIFIERS}

    @lru_cache(maxsize=4096)
    def usual_key(key: str) -> str:
        stem, *rest = (word for word in key.split(":") if word != "legal" or word == key)
        if stem == "access" and rest and rest[0] in ANY_MODE:  # A longer way to write hgv, and the like.
            stem, *rest = rest
        if stem not in known_stems or not known_qualifiers.issuperset(rest):
            return ""
        return ":".join([stem, *sorted(rest, key=lambda word: (word == "conditional", word in DIRECTIONS))])

    return lambda tags: frozenset(
        {usual: text.strip().casefold() for key, text in tags.items() if (usual := usual_key(key))}.items()
    )


class Ruling(NamedTuple, Generic[Value]):
    """What the tags come to for some vehicles in some hours."""

    value: Value
    kinds: VehicleKind
    condition: Condition

    @property
    def scope(self) -> dict[str, Any]:
        """The fields of a `Sign` for these vehicles and hours."""
        return vars(self.condition) | {"kinds": self.kinds}


class Signs:
    """Some tags, as they face one direction."""

    def __init__(self, tags: Iterable[tuple[str, str]], direction: str = "forward") -> None:
        self.tags = dict(tags)
        self.direction = direction
        self._conditionals = {
            key.removesuffix(":conditional"): conditionals(text)
            for key, text in self.tags.items()
            if key.endswith(":conditional")
        }
        self.conditions: list[Conditional] = [part for parts in self._conditionals.values() for part in parts if part]

    def in_force(self, keys: Iterable[str], circumstances: Circumstances) -> Iterator[str]:
        """The values of these keys, from the one that overrides all others.

        A value for one direction comes before one for both, and the last condition that holds before the plain value.
        """
        for key in keys:
            for name in (f"{key}:{self.direction}", key):
                yield from self._values(name, circumstances)

    def plain(self, circumstances: Circumstances) -> dict[str, str]:
        """The tags as they would be written if it were always so."""
        keys = {key.removesuffix(":conditional") for key in self.tags}
        return {key: text for key in keys if (text := next(self._values(key, circumstances), ""))}

    def texts(self) -> Iterator[str]:
        """Every value that may be in force."""
        yield from (text for key, text in self.tags.items() if not key.endswith(":conditional"))
        yield from (part.value for part in self.conditions)

    def doubts(self) -> Iterator[str]:
        if any(None in parts for parts in self._conditionals.values()):
            yield "conditions on a year's dates, or that cannot be read"
        if any(part.varies_by_weekday for part in self.conditions):
            yield "hours that differ between weekdays, read as on a Wednesday"

    def tabulate(
        self,
        value_of: Callable[[Circumstances], Value],
        limits: Iterable[tuple[str, float]] = (),
        *,
        by_kind: bool = True,
    ) -> list[Ruling[Value]]:
        """Rulings of which exactly one holds for any vehicle at any time.

        `limits` are the measures and amounts, besides those in conditions, above which the value may be another.
        Without `by_kind`, what holds for cars holds for all.
        """
        bounds = {*limits}
        changes = {0}
        for part in self.conditions:
            bounds.update(*(zip(Size._fields, size, strict=True) for size in (part.sizes.above, part.sizes.up_to)))
            changes.update((np.flatnonzero(np.diff(part.minutes)) + 1).tolist())
        kept = sorted(bound for bound in bounds if 0 < bound[1] < np.inf)[:_MOST_BOUNDS]
        floors = [[0.0, *(amount for name, amount in kept if name == measure)] for measure in Size._fields]
        kinds: dict[_Row, VehicleKind] = defaultdict(lambda: VehicleKind.NONE)
        for kind in MODES if by_kind else [VehicleKind.CAR]:
            for row in _rows(value_of, Circumstances(kind, ANY_SIZE, 0), floors, sorted(changes)):
                kinds[row] |= kind if by_kind else VehicleKind.ALL
        return [
            Ruling(value, bound, Condition(above=Size(*above), up_to=Size(*up_to), start_min=start, end_min=end))
            for (above, up_to, start, end, value), bound in kinds.items()
        ]

    def _values(self, key: str, circumstances: Circumstances) -> Iterator[str]:
        for part in reversed(self._conditionals.get(key, ())):
            if part and part.holds(circumstances):
                yield part.value
        if key in self.tags:
            yield self.tags[key]


def _rows(
    value_of: Callable[[Circumstances], Any], vehicle: Circumstances, floors: list[list[float]], starts_min: list[int]
) -> list[_Row]:
    """`floors` has the bands' lower ends for each of the last measures. Neighbouring bands that are alike are one."""
    if not floors:
        by_span = [value_of(vehicle._replace(minute=minute)) for minute in starts_min]
        return [((), (), *span) for span in spells(starts_min, by_span)]
    measure = Size._fields[-len(floors)]

    def rows_above(floor: float) -> list[_Row]:
        size = vehicle.size._replace(**{measure: floor + _JUST_ABOVE})
        return _rows(value_of, vehicle._replace(size=size), floors[1:], starts_min)

    bands = [(next(alike), rows) for rows, alike in groupby(floors[0], rows_above)]
    ceilings = [floor for floor, _ in bands[1:]] + [0.0]
    return [
        ((floor, *above), (ceiling, *up_to), start_min, end_min, value)
        for (floor, rows), ceiling in zip(bands, ceilings, strict=True)
        for above, up_to, start_min, end_min, value in rows
    ]
