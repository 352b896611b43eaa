"""What a map says beyond its links' columns: signs for some vehicles or some hours, and rules for turns.

Links are positions in the network.
"""

import math
from dataclasses import dataclass
from enum import IntFlag
from typing import NamedTuple, TypeVar

_DAY_MIN = 24 * 60.0
_DAYS = range(-2, 3)  # No run reaches beyond these.


class VehicleKind(IntFlag):
    """The kinds of vehicle that road signs tell apart. Join several with `|`."""

    NONE = 0
    CAR = 1
    VAN = 2  # A goods vehicle of up to 3.5 t.
    HEAVY = 4
    BIKE = 8
    MOTORS = CAR | VAN | HEAVY
    ALL = MOTORS | BIKE


class Size(NamedTuple):
    """The measures of a vehicle that signs limit. 0 is not stated."""

    weight_t: float = 0.0  # Gross.
    height_m: float = 0.0
    width_m: float = 0.0
    length_m: float = 0.0
    axle_load_t: float = 0.0


ANY_SIZE = Size()


@dataclass(frozen=True, kw_only=True)
class Condition:
    """The sizes of vehicle and the hours of each day for which a rule holds. By default, all."""

    above: Size = ANY_SIZE  # It holds for a vehicle that is above every stated measure of this,
    up_to: Size = ANY_SIZE  # and above none of this.
    start_min: float = 0.0
    end_min: float = _DAY_MIN  # At or before the start: on the next day.

    def holds_for(self, size: Size) -> bool:
        measures = zip(size, self.above, self.up_to, strict=True)
        return all((own > least or not least) and own <= (most or math.inf) for own, least, most in measures)

    @property
    def is_for_any_size(self) -> bool:
        return self.above == self.up_to == ANY_SIZE

    @property
    def is_all_day(self) -> bool:
        return self._length_min >= _DAY_MIN

    @property
    def periods_min(self) -> list[tuple[float, float]]:
        """Its start and end on each day that a run may reach."""
        if self.is_all_day:
            return [(-math.inf, math.inf)]
        starts_min = [self.start_min + day * _DAY_MIN for day in _DAYS]
        return [(start_min, start_min + self._length_min) for start_min in starts_min]

    @property
    def _length_min(self) -> float:
        return self.end_min - self.start_min + _DAY_MIN * (self.end_min <= self.start_min)


@dataclass(frozen=True, kw_only=True)
class Sign(Condition):
    """A rule on some links. Each subclass says one thing."""

    links: tuple[int, ...] = ()
    kinds: VehicleKind = VehicleKind.ALL

    def binds(self, kind: VehicleKind, size: Size) -> bool:
        return bool(self.kinds & kind) and self.holds_for(size)


AnySign = TypeVar("AnySign", bound=Sign)


@dataclass(frozen=True, kw_only=True)
class Closure(Sign):
    """These vehicles may not enter. A limit on weight or height is a closure to those above it."""

    stops_only: bool = False  # True: trips that start or end there may still enter.


@dataclass(frozen=True, kw_only=True)
class SpeedLimit(Sign):
    """These vehicles go no faster. It never raises a link's own speed, so give the link that of its best hours."""

    speed_kmh: float

    @property
    def is_for_all(self) -> bool:
        """Then it slows the link itself, and otherwise only those whom it binds."""
        return VehicleKind.MOTORS in self.kinds and self.is_for_any_size


@dataclass(frozen=True, kw_only=True)
class LaneUse(Sign):
    """Other lanes or another capacity in some hours. It holds for all traffic, whatever its kinds and sizes say."""

    lanes: float | None = None  # Capacity follows in proportion.
    capacity_factor: float = 1.0


@dataclass(frozen=True, kw_only=True)
class Toll(Sign):
    """Money that these vehicles pay on entering each of the links."""

    amount: float
    per_km: bool = False  # True: the amount is for each kilometre of the link.


@dataclass(frozen=True, kw_only=True)
class Turn(Condition):
    """A rule for going from one link into another: at their shared node, or straight along `via_links`.

    Where several rules cover one move, any of them bans it, and their delays add up. Only a ban has a condition.
    """

    from_link: int
    to_link: int
    via_links: tuple[int, ...] = ()
    banned_to: VehicleKind = VehicleKind.NONE
    delay_min: float = 0.0  # Only for a turn at one node.

    @property
    def links(self) -> tuple[int, ...]:
        return (self.from_link, *self.via_links, self.to_link)

    def bans(self, kind: VehicleKind, size: Size) -> bool:
        """Whether it bans the move to this vehicle, in its hours."""
        return bool(self.banned_to & kind) and self.holds_for(size)
