"""Drivers look for better routes: by a tree where many leave one place together, and otherwise one at a time."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from sim.core.arrays import Floats, Ints
from sim.core.threads import map_on_threads
from sim.network.conditions import Conditions, LinkTimes
from sim.paths.guides import Guide, Terms, guides_for, slices_met
from sim.paths.rules import Rules
from sim.traffic.cohorts import Cohort
from sim.traffic.lookers import ALL_LOOK, HOURS, Lookers, hour_of, is_cheap
from sim.traffic.pools import Choice, own_pool
from sim.traffic.rerouting import Group, Inertia, Offers, keen, no_offers, offers_from_trees, route_costs_min, unmoved
from sim.traffic.searching import offers_by_search

# A tree takes as long as so many searches, for each root of the graph's vertices; and a first hierarchy as so many
# trees. Both are estimates from timings on street maps; where the two methods break even was not measured.
_SEARCHES_PER_ROOT = 0.2
_TREES_PER_HIERARCHY = 1_000
_LARGEST_PARTY = 32  # Drivers with one destination. More would be too large a part of its traffic to move as one.
_LEEWAY = 0.003  # Of the bounds, on a day when only a sample looks.
_CALM_DAYS_OF_USE = 4.0
_TRACE_PCU_H = 0.01  # Lets a link that nobody used count for something.


class LastLook(NamedTuple):
    """What one day's look leaves for the next."""

    gaps: Floats = np.ones(HOURS)  # Relative, by hour of departure.
    guides: Mapping[int, Sequence[Guide]] = {}  # By kind, for those who search one at a time.


class Found(NamedTuple):
    offered: list[Choice]  # By cohort. Drivers who choose by logit get none.
    relative_gap: float  # Of all, as far as those who looked tell.
    memory: LastLook


class _Asking(NamedTuple):
    """Those of a cohort who look."""

    cohort: Cohort
    drivers: Ints
    cost_min: Floats  # By member.
    inertia: Inertia


def look_for_routes(
    cohorts: Sequence[Cohort],
    times: LinkTimes,
    rules: Mapping[int, Rules],
    today: Conditions,
    lookers: Lookers,
    memory: LastLook,
    inertia_of: Callable[[int], Inertia] | None = None,
) -> Found:
    """`rules` are by kind, and `inertia_of` takes a cohort's position. Without it, all who can gain get an offer."""
    searching = _searching_kinds(cohorts, rules)

    def ask(index: int) -> _Asking:
        cohort = cohorts[index]
        group = cohort.group
        parties = cohort.tree_numbers
        if cohort.kind in searching:
            parties = group.destination + parties % searching[cohort.kind][group.destination]
        drivers = lookers.among(parties, group.when_min) if cohort.tastes is None else np.empty(0, np.int64)
        cost_min = route_costs_min(times, rules[cohort.kind], group, cohort.choice, drivers)
        return _Asking(cohort, drivers, cost_min, keen(len(cost_min)) if inertia_of is None else inertia_of(index))

    def from_trees(index: int) -> tuple[Choice, Floats]:
        each = ask(index)
        if not len(each.drivers):
            return _summed_up(each, no_offers(len(each.cost_min)))
        return _summed_up(each, offers_from_trees(times, rules[each.cohort.kind], each.cohort.group, *each[1:]))

    by_trees = [index for index, cohort in enumerate(cohorts) if cohort.kind not in searching]
    outcomes = dict(zip(by_trees, map_on_threads(from_trees, by_trees), strict=True))
    guides = dict(memory.guides)
    for kind in searching:
        own = [index for index, cohort in enumerate(cohorts) if cohort.kind == kind]
        asking = map_on_threads(ask, own)
        if any(len(each.drivers) for each in asking):
            terms = Terms() if lookers.are_all else Terms(_LEEWAY, _CALM_DAYS_OF_USE if lookers.is_calm else 1.0)
            offers, guides[kind] = _searched(asking, times, rules[kind], today, guides.get(kind, ()), terms)
        else:
            offers = [no_offers(len(each.cost_min)) for each in asking]
        outcomes |= dict(zip(own, map(_summed_up, asking, offers), strict=True))

    in_order = [outcomes[index] for index in range(len(cohorts))]
    cost_min, gain_min = sum((sums_min for _, sums_min in in_order), np.zeros((2, HOURS))) / lookers.shares
    gap = float(gain_min.sum() / max(cost_min.sum(), 1e-9))
    return Found([choice for choice, _ in in_order], gap, LastLook(gain_min / np.maximum(cost_min, 1e-9), guides))


def relative_gap(
    cohorts: Sequence[Cohort], times: LinkTimes, rules: Mapping[int, Rules], today: Conditions, memory: LastLook
) -> float:
    """Counted over every driver of these cohorts."""

    def inertia_of(index: int) -> Inertia:
        return unmoved(len(cohorts[index].members))

    return look_for_routes(cohorts, times, rules, today, ALL_LOOK, memory, inertia_of).relative_gap


def _searching_kinds(cohorts: Sequence[Cohort], rules: Mapping[int, Rules]) -> dict[int, Ints]:
    """Those for which searches cost less than trees, each with its number of parties by destination.

    It goes by sizes and never by the clock, so that results are the same on any machine.
    """
    searching = {}
    for kind, (arcs, *_) in sorted(rules.items()):
        own = [cohort for cohort in cohorts if cohort.kind == kind and cohort.tastes is None]
        trees, drivers = sum(cohort.tree_count for cohort in own), sum(len(cohort.members) for cohort in own)
        as_trees = drivers / (_SEARCHES_PER_ROOT * math.sqrt(len(arcs.node))) + _TREES_PER_HIERARCHY
        if as_trees < trees and not is_cheap(trees, len(arcs.node)):
            arriving = np.bincount(np.concatenate([cohort.group.destination for cohort in own]))
            searching[kind] = arriving // _LARGEST_PARTY + 1
    return searching


def _searched(
    asking: Sequence[_Asking],
    times: LinkTimes,
    rules: Rules,
    today: Conditions,
    earlier: Sequence[Guide],
    terms: Terms,
) -> tuple[list[Offers], list[Guide]]:
    """The offers for each of one kind's cohorts, and the guides that were used."""

    def of_lookers(columns: Sequence[np.ndarray]) -> np.ndarray:
        return np.concatenate([column[each.drivers] for column, each in zip(columns, asking, strict=True)])

    group = Group(*map(of_lookers, zip(*(each.cohort.group for each in asking), strict=True)))
    cost_min = of_lookers([each.cost_min for each in asking])
    inertia = asking[0].inertia._replace(reluctance=of_lookers([each.inertia.reluctance for each in asking]))
    slices = slices_met(times, group.when_min, cost_min)  # A better route takes less than the present one costs.
    guides, window = guides_for(times, rules, slices, today.flow_pcu_h.sum(axis=0) + _TRACE_PCU_H, earlier, terms)
    hierarchies = [guide.hierarchy for guide in guides if guide.hierarchy is not None]
    found = offers_by_search(times, rules, hierarchies, window, group, cost_min, inertia)
    firsts = np.cumsum([0, *(len(each.drivers) for each in asking)])

    def share_of(index: int) -> Offers:
        each, rows = asking[index], slice(firsts[index], firsts[index + 1])
        offers = no_offers(len(each.cost_min))
        offers.gain_min[each.drivers] = found.gain_min[rows]
        offers.choice.route[each.drivers] = found.choice.route[rows]
        return offers._replace(choice=own_pool(Choice(offers.choice.route, found.choice.pool)))

    return map_on_threads(share_of, range(len(asking))), guides


def _summed_up(asking: _Asking, offers: Offers) -> tuple[Choice, Floats]:
    """The routes offered; and by hour, a row for what the lookers' own cost and one for how much less the best do."""
    counted = np.flatnonzero(~np.isnan(offers.gain_min))
    hour = hour_of(asking.cohort.group.when_min[counted])
    columns = asking.cost_min, offers.gain_min
    return offers.choice, np.array([np.bincount(hour, column[counted], HOURS) for column in columns])
