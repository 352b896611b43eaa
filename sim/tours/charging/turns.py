"""Trucks that meet at a charger take turns: first come, first served, and by position if they come together."""

import heapq
import math
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from sim.inputs.fleet import Site
from sim.tours.plan import Charge, ExtraStops, Listed, Tour, charges_of
from sim.tours.pricing import TourEvaluation
from sim.tours.stops import CHARGE
from sim.tours.visit import TOLERANCE


class Turn(NamedTuple):
    """The time for which a truck holds a charging point."""

    start_min: float
    end_min: float
    site: Site


def turns_of(tour: TourEvaluation) -> list[Turn]:
    """One for each of its charges."""
    charging = (tour.entry(k) for k, stop in enumerate(tour.stops) if stop.kind == CHARGE)
    return [Turn(visit.start_min, visit.leave_min, stop.site) for stop, visit, _, _ in charging if stop.site]


def without_idle_charges(tour: TourEvaluation) -> ExtraStops:
    """Its extra stops, but for the charges that take nothing, as where a leg is shorter than it is at other hours."""
    takes = iter([turn.end_min > turn.start_min + TOLERANCE for turn in turns_of(tour)])
    return tuple((count, kind) for count, kind in tour.extra_stops if not isinstance(kind, Charge) or next(takes))


def scarce_chargers(tour: Listed, trucks: int) -> list[Site]:
    """The sites at which the tour charges, and may have to wait for others of so many trucks."""
    return [charge.site for charge in charges_of(tour) if charge.site.chargers < trucks]


def in_turn(tours: Sequence[TourEvaluation], price: Callable[[Tour], TourEvaluation]) -> list[TourEvaluation]:
    """The tours, with each charge put off until a point is free. `price` gives the account of a changed one."""
    tours = list(tours)
    queue = [(*_next_turn(tour, 0), k) for k, tour in enumerate(tours) if tour.has_charges]
    heapq.heapify(queue)
    free_min: dict[str, list[float]] = {}  # By site, a heap of when each of its points comes free.
    while queue and queue[0][0] < math.inf:
        _, _, done, k = heapq.heappop(queue)
        start_min, end_min, site = turns_of(tours[k])[done]
        points = free_min.setdefault(site.id, [-math.inf] * min(site.chargers, len(tours)))
        if end_min > start_min and points[0] > start_min + TOLERANCE:
            tours[k] = price(_put_off(tours[k].as_tour(), done, points[0]))
            heapq.heappush(queue, (start_min, tours[k].vehicle, done, k))
            continue
        if end_min > start_min:
            heapq.heapreplace(points, end_min)
        heapq.heappush(queue, (*_next_turn(tours[k], done + 1), k))
    return tours


def _next_turn(tour: TourEvaluation, done: int) -> tuple[float, int, int]:
    turns = turns_of(tour)
    return turns[done].start_min if done < len(turns) else math.inf, tour.vehicle, done


def _put_off(tour: Tour, charge: int, until_min: float) -> Tour:
    """Its departure and its breaks stay as they are."""
    extra_stops = list(tour.extra_stops)
    charges = [(at, count, kind) for at, (count, kind) in enumerate(extra_stops) if isinstance(kind, Charge)]
    at, count, kind = charges[charge]
    extra_stops[at] = count, kind._replace(from_min=until_min)
    return replace(tour, extra_stops=tuple(extra_stops), keeps_breaks=True)


def full_spells(turns: Sequence[Turn], points: int) -> Iterator[tuple[float, float]]:
    """From when to when these turns take all of a site's points."""
    changes = Counter[float]()
    for start_min, end_min, _ in turns:
        changes[start_min] += 1
        changes[end_min] -= 1
    taken, since_min = 0, math.nan
    for time_min, change in sorted(changes.items()):
        if taken < points <= taken + change:
            since_min = time_min
        elif taken + change < points <= taken:
            yield since_min, time_min
        taken += change
