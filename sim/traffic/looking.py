"""Drivers look for better routes: by a tree where many leave one place together, and otherwise one at a time."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from sim.core.arrays import Floats, Ints
from sim.core.threads import map_on_threads
from sim.network.conditions import Conditions, LinkTimes
from sim.paths.bounds import Bounds
from sim.paths.guides import Guide, guides_for, slices_met
from sim.paths.rules import Rules
from sim.traffic.cohorts import Cohort
from sim.traffic.lookers import HOURS, Lookers, Sampling, hour_of, is_cheap
from sim.traffic.rerouting import Choice, Inertia, Offers, keen, offers_from_trees, route_costs_min
from sim.traffic.searching import offers_by_search

# A tree takes as long as so many searches, for each root of the graph's vertices; and its first bounds as so many trees.
# Both were measured on street maps of 12,000 to 200,000 links.
_SEARCHES_PER_ROOT = 0.12
_TREES_PER_HIERARCHY = 1_000
_LEEWAY = 0.003  # On a day when only a sample looks.
_TRACE_PCU_H = 0.01  # Lets a link that nobody used count for something.


class Memory(NamedTuple):
    """What one day's look leaves for the next."""

    sampling: Sampling = Sampling()
    guides: Mapping[int, Sequence[Guide]] = {}  # By kind, for those who search one at a time.


class Found(NamedTuple):
    offered: list[Choice]  # By cohort. Drivers who choose by logit get none.
    relative_gap: float  # Of all, as far as those who looked tell.
    memory: Memory


class _Asking(NamedTuple):
    """Those of a cohort who look."""

    cohort: Cohort
    drivers: Ints
    cost_min: Floats  # By member.


def look_for_routes(
    cohorts: Sequence[Cohort],
    times: LinkTimes,
    rules: Mapping[int, Rules],
    today: Conditions,
    lookers: Lookers,
    memory: Memory,
    inertia_of: Callable[[int], Inertia] | None = None,
) -> Found:
    """`rules` are by kind, and `inertia_of` takes a cohort's position. Without it, all who can gain get an offer."""

    def ask(cohort: Cohort) -> _Asking:
        drivers = lookers.among(cohort) if cohort.tastes is None else np.empty(0, np.int64)
        return _Asking(
            cohort, drivers, route_costs_min(times, rules[cohort.kind], cohort.group, cohort.choice, drivers)
        )

    asking = map_on_threads(ask, cohorts)
    guides = dict(memory.guides)
    guided: dict[Cohort, list[tuple[Bounds, Ints]]] = {}
    for kind, own_rules in rules.items():
        own = [each for each in asking if each.cohort.kind == kind and len(each.drivers)]
        if _searching_pays([each.cohort for each in own], len(own_rules.arcs.node)):
            leeway = 0.0 if lookers.are_all else _LEEWAY
            guides[kind], by_cohort = _guided(own, times, own_rules, today, guides.get(kind, ()), leeway)
            guided |= by_cohort

    def offer(index: int) -> Offers:
        cohort, drivers, cost_min = asking[index]
        inertia = keen(len(cost_min)) if inertia_of is None else inertia_of(index)
        if cohort in guided:
            return offers_by_search(times, rules[cohort.kind], cohort.group, guided[cohort], cost_min, inertia)
        return offers_from_trees(times, rules[cohort.kind], cohort.group, drivers, cost_min, inertia)

    offers = map_on_threads(offer, range(len(cohorts)))
    cost_min, gain_min = _sums_by_hour_min(asking, offers) / lookers.shares
    sampling = memory.sampling.after(lookers, gain_min / np.maximum(cost_min, 1e-9))
    relative_gap = float(gain_min.sum() / max(cost_min.sum(), 1e-9))
    return Found([each.choice for each in offers], relative_gap, Memory(sampling, guides))


def _sums_by_hour_min(asking: Sequence[_Asking], offers: Sequence[Offers]) -> Floats:
    """A row for the cost of the lookers' routes, and one for how much less the best ones cost."""
    sums_min = np.zeros((2, HOURS))
    for (cohort, _, cost_min), (_, gain_min) in zip(asking, offers, strict=True):
        counted = np.flatnonzero(~np.isnan(gain_min))
        hour = hour_of(cohort.group.when_min[counted])
        sums_min += [np.bincount(hour, each[counted], HOURS) for each in (cost_min, gain_min)]
    return sums_min


def _searching_pays(cohorts: Sequence[Cohort], vertices: int) -> bool:
    """It goes by sizes and never by the clock, so that results are the same on any machine."""
    trees = sum(cohort.tree_count for cohort in cohorts)
    if is_cheap(trees, vertices):
        return False
    searches = sum(cohort.search_count for cohort in cohorts)
    return searches / (_SEARCHES_PER_ROOT * math.sqrt(vertices)) + _TREES_PER_HIERARCHY < trees


def _guided(
    asking: Sequence[_Asking],
    times: LinkTimes,
    rules: Rules,
    today: Conditions,
    earlier: Sequence[Guide],
    leeway: float,
) -> tuple[list[Guide], dict[Cohort, list[tuple[Bounds, Ints]]]]:
    """Today's guides, and each cohort's drivers under their bounds. A better route takes less than their own costs."""
    slices = [
        slices_met(times, cohort.group.when_min[drivers], cost_min[drivers]) for cohort, drivers, cost_min in asking
    ]
    link_use = today.flow_pcu_h.sum(axis=0) + _TRACE_PCU_H
    guides, numbers = guides_for(times, rules, np.concatenate(slices), link_use, earlier, leeway)
    bounds = [guide.bounds for guide in guides if guide.bounds is not None]
    own_numbers = np.split(numbers, np.cumsum([len(each) for each in slices[:-1]], dtype=np.int64))
    return guides, {
        each.cohort: [(bounds[number], each.drivers[own == number]) for number in np.unique(own)]
        for each, own in zip(asking, own_numbers, strict=True)
    }
