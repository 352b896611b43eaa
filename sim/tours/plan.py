"""What a solver returns."""

import math
from collections.abc import Container, Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol

from sim.inputs.fleet import Site
from sim.tours.goods import Feed, Portion

RELOAD, BREAK_AFTER, BREAK_ON_ARRIVAL = "reload", "break", "break on arrival"
UNLOAD = "unload"

_ALL = Portion()


class Standby(NamedTuple):
    """The truck goes to where its tour ends, and sets out again at this time, as for an order that came in late."""

    until_min: float
    at_reload: bool = False  # It waits where it is about to reload instead.


class Charge(NamedTuple):
    """The truck goes to this site, and charges until its battery holds `level_kwh`."""

    site: Site
    level_kwh: float
    from_min: float = -math.inf  # Its turn at a point.


ExtraStop = str | Standby | Charge | Feed | Portion
ExtraStops = tuple[tuple[int, ExtraStop], ...]


@dataclass(frozen=True)
class Tour:
    """One vehicle's orders in the sequence served, as positions in the problem.

    `extra_stops` lists its reloads and breaks in turn, each with the number of orders served before it, such as
    `(3, "reload")`. A "break" is taken at the stop just made, and a "break on arrival" at the next one, before its
    service. If no break is listed, the driver takes those that suit the tour best.

    If no `Charge` is listed, the truck makes those that suit the tour best. It calls at its tip unasked, and "unload"
    only says where among the others.

    A `Feed` among them is a call at a hub. A `Portion` is no stop, but says what the next order gets.

    With `keeps_breaks`, the driver takes those that are listed and no others, even if delayed.
    """

    vehicle: int
    orders: tuple[int, ...]
    depart_min: float | None = None  # None: at shift start, or at the best time if the start is flexible.
    extra_stops: ExtraStops = ()
    keeps_breaks: bool = False


class Listed(Protocol):
    """A tour, with or without its paths or its times."""

    @property
    def orders(self) -> tuple[int, ...]: ...

    @property
    def extra_stops(self) -> ExtraStops: ...


class Call(NamedTuple):
    """A tour's stop for an order."""

    order: int
    portion: Portion = _ALL


def reloads_of(extra_stops: ExtraStops) -> ExtraStops:
    return tuple((count, kind) for count, kind in extra_stops if kind == RELOAD)


def untimed(extra_stops: ExtraStops) -> ExtraStops:
    """Without the breaks, which are then chosen afresh, and without standing by."""
    kept = [(count, kind) for count, kind in extra_stops if not isinstance(kind, Standby)]
    return tuple((count, kind) for count, kind in kept if kind not in (BREAK_AFTER, BREAK_ON_ARRIVAL))


def feeds_of(tour: Listed) -> list[Feed]:
    return [kind for _, kind in tour.extra_stops if isinstance(kind, Feed)]


def charges_of(tour: Listed) -> list[Charge]:
    return [kind for _, kind in tour.extra_stops if isinstance(kind, Charge)]


def portions_of(tour: Listed) -> list[Portion]:
    """One for each of its orders."""
    listed = {count: kind for count, kind in tour.extra_stops if isinstance(kind, Portion)}
    return [listed.get(count, _ALL) for count in range(len(tour.orders))]


def has_work(tour: Listed) -> bool:
    """Whether it serves a customer or feeds a hub."""
    return bool(tour.orders or feeds_of(tour))


def is_joined(tour: Listed) -> bool:
    """Whether it has a part in goods that other trips carry too."""
    return any(isinstance(kind, Feed | Portion) for _, kind in tour.extra_stops)


def calls_of(tour: Listed) -> list[Call | ExtraStop]:
    """Its orders and extra stops as one list."""
    calls: list[Call | ExtraStop] = list(map(Call, tour.orders, portions_of(tour)))
    for count, kind in reversed(tour.extra_stops):
        if not isinstance(kind, Portion):
            calls.insert(count, kind)
    return calls


def with_calls(tour: Tour, calls: Iterable[Call | ExtraStop]) -> Tour:
    orders: list[int] = []
    extra_stops: list[tuple[int, ExtraStop]] = []
    for each in calls:
        if not isinstance(each, Call):
            extra_stops.append((len(orders), each))
            continue
        if each.portion != _ALL:
            extra_stops.append((len(orders), each.portion))
        orders.append(each.order)
    return replace(tour, orders=tuple(orders), extra_stops=tuple(extra_stops))


def without(tour: Tour, dropped: Container[int]) -> Tour:
    """The tour without these orders or empty feeds, and without the reloads and breaks left with nothing to do."""
    calls: list[Call | ExtraStop] = []
    between: dict[ExtraStop, None] = {}
    for each in calls_of(tour):
        if not isinstance(each, Call | Feed):
            between[each] = None
        elif each.order not in dropped if isinstance(each, Call) else each.lots:
            calls += [*between, each]
            between = {}
    return with_calls(
        tour, [*calls, *(kind for kind in between if kind in (BREAK_AFTER, UNLOAD) or isinstance(kind, Charge))]
    )


@dataclass(frozen=True)
class Plan:
    """At most one tour for each vehicle. An order that is in no tour, or only in part, is unserved."""

    tours: tuple[Tour, ...] = ()
