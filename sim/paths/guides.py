"""Which lower bounds guide which search.

Bounds hold for the least cost that each link has in a *window* of slices. A trip may use any window that holds all of
it, and is found the sooner the less *slack* there is between those costs and its own. But bounds take long to make. So
windows are drawn round ever busier hours for as long as that pays, and earlier days' serve while they still fit.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sim.core.arrays import Floats, Ints
from sim.core.threads import map_on_threads
from sim.network.conditions import LinkTimes
from sim.paths.bounds import arc_costs, link_costs_min
from sim.paths.contraction import Hierarchy
from sim.paths.hierarchies import hierarchy_for
from sim.paths.rules import Rules

_RUNG = 1.01  # From the level of one window to that of the next within it.
# Making a hierarchy takes as long as this many searches lose to a slack of 100%, for each root of the graph's vertices.
# That is an estimate from timings on street maps of 12,000 to 200,000 links.
_SEARCHES_PER_ROOT = 10.0
_ROUNDING_MIN = 1e-9


class Terms(NamedTuple):
    """On which guides are made and used again."""

    leeway: float = 0.0  # By what share of the cost earlier ones may be too high. With 0, every search is exact.
    days_of_use: float = 1.0  # That a new one is likely to have.


@dataclass(eq=False)
class Guide:
    """Least link costs, with their hierarchy once that is made."""

    least_min: Floats
    hierarchy: Hierarchy | None = None


class _GuidedSlices(NamedTuple):
    first: int
    last: int
    guide: Guide


def slices_met(times: LinkTimes, depart_min: Floats, longest_min: Floats) -> Ints:
    """A row for each trip: the first and last slice whose times bear on it."""
    from_min = np.where(np.isfinite(longest_min), depart_min - times.ramp_min / 2, -np.inf)
    ends_min = np.column_stack([from_min, depart_min + longest_min + times.ramp_min / 2])
    slices: Floats = (ends_min - times.start_min) / times.slice_min
    return np.clip(slices, 0, len(times.steps_min) - 2).astype(np.int64)


def guides_for(
    times: LinkTimes, rules: Rules, slices: Ints, link_use: Floats, earlier: Sequence[Guide], terms: Terms
) -> tuple[list[Guide], Ints]:
    """Guides with their hierarchies, the first for the whole day, and the number of the one for each trip.

    slices    as from `slices_met`
    link_use  how much each link counts in judging slack
    earlier   guides on the same graph, which are used again where they fit
    """
    windows = _Ladder(times, rules, slices, link_use, earlier, terms).windows()
    guides = list(dict.fromkeys(window.guide for window in windows))
    _make_hierarchies(rules, guides)
    number = np.zeros(len(slices), np.int64)
    for first, last, guide in windows[1:]:
        number[(first <= slices[:, 0]) & (slices[:, 1] <= last)] = guides.index(guide)
    return guides, number


def _make_hierarchies(rules: Rules, guides: Sequence[Guide]) -> None:
    def make(guide: Guide) -> None:
        guide.hierarchy = hierarchy_for(rules.arcs, arc_costs(rules, guide.least_min))

    map_on_threads(make, [guide for guide in guides if guide.hierarchy is None])


class _Ladder:
    """A slice's *level* is its cost of all the links' use. A window is a run of slices above some level."""

    def __init__(
        self, times: LinkTimes, rules: Rules, slices: Ints, link_use: Floats, earlier: Sequence[Guide], terms: Terms
    ) -> None:
        self._time_min = times.steps_min[1:]
        self._rules = rules
        self._link_use = link_use
        self._earlier = earlier
        self._leeway = terms.leeway
        self._levels = np.einsum("sl,l->s", self._time_min, link_use)  # Unlike `@`, it is the same on any threads.
        spans, self._trips = np.unique(slices[:, 0] * len(self._levels) + slices[:, 1], return_counts=True)
        self._first, self._last = np.divmod(spans, len(self._levels))
        self._price = _SEARCHES_PER_ROOT * math.sqrt(len(rules.arcs.node)) / terms.days_of_use

    def windows(self) -> list[_GuidedSlices]:
        """Each comes after those that hold it."""
        last = len(self._levels) - 1
        least_min = self._least_min(0, last)
        whole_day = _GuidedSlices(0, last, max(self._fitting(least_min), key=self._level, default=Guide(least_min)))
        return [whole_day, *self._within(whole_day, self._levels.min())]

    def _within(self, outer: _GuidedSlices, tried_level: float) -> list[_GuidedSlices]:
        levels = self._levels[outer.first : outer.last + 1]
        rung = max(tried_level, levels.min()) * _RUNG
        edges = outer.first + np.flatnonzero(np.diff(levels > rung, prepend=False, append=False))
        windows = []
        for first, end in edges.reshape(-1, 2).tolist():
            trips = int(self._trips[(first <= self._first) & (self._last < end)].sum())
            if trips:
                inner = _GuidedSlices(first, end - 1, self._guide_for(first, end - 1, trips, outer.guide))
                windows += [inner, *self._within(inner, rung)]
        return windows

    def _guide_for(self, first: int, last: int, trips: int, outer: Guide) -> Guide:
        new = Guide(self._least_min(first, last))
        at_hand = max([outer, *self._fitting(new.least_min)], key=self._level)
        slack = 1 - self._level(at_hand) / self._level(new)
        return new if trips * slack > self._price else at_hand

    def _least_min(self, first: int, last: int) -> Floats:
        steer_min = self._rules.steer_min[min(first, len(self._rules.steer_min) - 1) : last + 1]
        return link_costs_min(self._rules, self._time_min[first : last + 1].min(axis=0), steer_min.min(axis=0))

    def _fitting(self, least_min: Floats) -> list[Guide]:
        allowed = self._leeway * self._weighted(least_min)
        excesses = (np.maximum(guide.least_min - least_min - _ROUNDING_MIN, 0.0) for guide in self._earlier)
        return [guide for guide, each in zip(self._earlier, excesses, strict=True) if self._weighted(each) <= allowed]

    def _level(self, guide: Guide) -> float:
        return self._weighted(guide.least_min)

    def _weighted(self, by_link: Floats) -> float:
        return float(np.einsum("l,l->", by_link, self._link_use))
