"""What a solver returns."""

from collections.abc import Container
from dataclasses import dataclass, replace
from typing import NamedTuple

RELOAD, BREAK_AFTER, BREAK_ON_ARRIVAL = "reload", "break", "break on arrival"


class Standby(NamedTuple):
    """The truck goes to where its tour ends, and sets out again at this time, as for an order that came in late."""

    until_min: float
    at_reload: bool = False  # It waits where it is about to reload instead.


ExtraStop = str | Standby
ExtraStops = tuple[tuple[int, ExtraStop], ...]


@dataclass(frozen=True)
class Tour:
    """One vehicle's orders in the sequence served, as positions in the problem.

    `extra_stops` lists its reloads and breaks in turn, each with the number of orders served before it, such as
    `(3, "reload")`. A "break" is taken at the stop just made, and a "break on arrival" at the next one, before its
    service. If no break is listed, the driver takes those that suit the tour best.

    With `keeps_breaks`, the driver takes those that are listed and no others, even if delayed.
    """

    vehicle: int
    orders: tuple[int, ...]
    depart_min: float | None = None  # None: at shift start, or at the best time if the start is flexible.
    extra_stops: ExtraStops = ()
    keeps_breaks: bool = False


def reloads_of(extra_stops: ExtraStops) -> ExtraStops:
    """Without the breaks, which are then chosen afresh."""
    return tuple((count, kind) for count, kind in extra_stops if kind == RELOAD)


def without(tour: Tour, dropped: Container[int]) -> Tour:
    """The tour without these orders, and without the reloads and breaks that they leave with nothing to do."""
    orders = tuple(order for order in tour.orders if order not in dropped)
    moved = [(sum(order not in dropped for order in tour.orders[:count]), kind) for count, kind in tour.extra_stops]
    needed = [(count, kind) for count, kind in moved if count < len(orders) or kind == BREAK_AFTER]
    return replace(tour, orders=orders, extra_stops=tuple(dict.fromkeys(needed)))


@dataclass(frozen=True)
class Plan:
    """At most one tour for each vehicle. An order that is in no tour is unserved."""

    tours: tuple[Tour, ...] = ()
