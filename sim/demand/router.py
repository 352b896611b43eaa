"""Drivers' best routes and the relative gap: by a tree where many leave one place together, and otherwise by A*.

Both find the same routes, but that A* spares itself gains that are small beside a sample's gap. Which is used
goes by sizes and never by the clock, so results are the same on any machine.
"""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from sim.core.arrays import Floats, Ints
from sim.core.threads import map_on_threads
from sim.demand.cohorts import Cohort
from sim.demand.pools import Choice, own_pool
from sim.demand.rerouting import Group, Offers, no_offers, offers_from_trees, route_costs_min
from sim.demand.sampling import EVERYONE, HOURS, Sample, hour_of
from sim.demand.searching import offers_by_search
from sim.network.conditions import LinkTimes
from sim.paths.guides import Guide, Terms, guides_for, slices_met
from sim.paths.rules import Rules

_CHEAP_VERTICES = 10_000_000  # Over all trees. So many take a fraction of a second.
_LEAST_TREES = 1_500  # In a sample. Among fewer, those who share one would be too large a part of the traffic.
_LARGEST_PARTY = 32  # Drivers who look together, for the same reason.
# A tree takes as long as so many queries, for each root of the graph's vertices; and a first hierarchy as so many
# trees. Both are estimates from timings on street maps.
_SEARCHES_PER_ROOT = 0.2
_TREES_PER_HIERARCHY = 1_000
_SAMPLE_TERMS = Terms(leeway=0.003, days_of_use=3.0)  # A count of everyone has exact potentials.
_HASTE_PER_ROOT, _MOST_HASTE = 0.4, 0.1
_USUAL_TRIP_MIN = 15.0  # In a sample, the potentials of one who has no route need hold only for so long.
_TRACE_PCU_H = 0.01  # Lets a link that nobody used count for something.

Guides = Mapping[int, Sequence[Guide]]
"""By kind: the potentials of the last A* queries, which later ones may use again."""


class BestRoutes(NamedTuple):
    offers: list[Offers]  # By cohort. Drivers who choose by logit get none.
    gap: float  # The share of the drivers' cost that their best routes would save, as far as the sample tells.
    hourly_gaps: Floats  # The same by hour of departure.
    guides: Guides


class _Sampled(NamedTuple):
    """A cohort's drivers in the sample."""

    cohort: Cohort
    drivers: Ints
    cost_min: Floats  # By member: of the present route.


def least_share(cohorts: Sequence[Cohort], rules: Mapping[int, Rules]) -> float:
    """The smallest share of these drivers that a sample should hold. It is all where that is cheap."""
    trees = sum(cohort.tree_count for cohort in cohorts)
    vertices = max((len(each.arcs.node) for each in rules.values()), default=0)
    return 1.0 if trees * vertices <= _CHEAP_VERTICES else min(_LEAST_TREES / trees, 1.0)


def best_routes(
    cohorts: Sequence[Cohort],
    times: LinkTimes,
    rules: Mapping[int, Rules],
    flow_pcu_h: np.ndarray,
    guides: Guides,
    sample: Sample = EVERYONE,
) -> BestRoutes:
    """Offer each driver in the sample the best route on these times, if it beats their own.

    rules        by kind
    flow_pcu_h   by slice and link: where the A* potentials most need to be tight
    """
    searching = _searching_kinds(cohorts, rules)

    def sampled(cohort: Cohort) -> _Sampled:
        group = cohort.group
        parties = cohort.tree_numbers
        if cohort.kind in searching:
            parties = _parties(group.destination, searching[cohort.kind])
        elif sample.splits_trees:
            parties = _parties(parties, np.bincount(parties))
        drivers = sample.among(parties, group.when_min) if cohort.tastes is None else np.empty(0, np.int64)
        return _Sampled(cohort, drivers, route_costs_min(times, rules[cohort.kind], group, cohort.choice, drivers))

    def from_trees(cohort: Cohort) -> tuple[Offers, Floats]:
        each = sampled(cohort)
        return _with_sums(each, offers_from_trees(times, rules[cohort.kind], cohort.group, each.drivers, each.cost_min))

    by_trees = [cohort for cohort in cohorts if cohort.kind not in searching]
    found = dict(zip(by_trees, map_on_threads(from_trees, by_trees), strict=True))
    guides = dict(guides)
    for kind in searching:
        own = [cohort for cohort in cohorts if cohort.kind == kind]
        asking = map_on_threads(sampled, own)
        offers = [no_offers(len(cohort.members)) for cohort in own]
        if any(len(each.drivers) for each in asking):
            offers, guides[kind] = _searched(asking, times, rules[kind], flow_pcu_h, guides.get(kind, ()), sample)
        found |= zip(own, map(_with_sums, asking, offers), strict=True)

    cost_min, gain_min = sum((found[cohort][1] for cohort in cohorts), np.zeros((2, HOURS))) / sample.shares
    gap = float(gain_min.sum() / max(cost_min.sum(), 1e-9))
    return BestRoutes([found[cohort][0] for cohort in cohorts], gap, gain_min / np.maximum(cost_min, 1e-9), guides)


def _searching_kinds(cohorts: Sequence[Cohort], rules: Mapping[int, Rules]) -> dict[int, Ints]:
    """Those for which A* costs less than trees, each with its number of drivers by destination."""
    searching = {}
    for kind, (arcs, *_) in sorted(rules.items()):
        own = [cohort for cohort in cohorts if cohort.kind == kind and cohort.tastes is None]
        trees, drivers = sum(cohort.tree_count for cohort in own), sum(len(cohort.members) for cohort in own)
        as_trees = drivers / (_SEARCHES_PER_ROOT * math.sqrt(len(arcs.node))) + _TREES_PER_HIERARCHY
        if as_trees < trees and trees * len(arcs.node) > _CHEAP_VERTICES:
            searching[kind] = np.bincount(np.concatenate([cohort.group.destination for cohort in own]))
    return searching


def _parties(shared: Ints, sharers: Ints) -> Ints:
    """A number for each driver, from that of the tree or destination that they share with so many in all."""
    parties: Ints = shared + np.arange(len(shared)) % (sharers // _LARGEST_PARTY + 1)[shared]
    return parties


def _searched(
    asking: Sequence[_Sampled],
    times: LinkTimes,
    rules: Rules,
    flow_pcu_h: np.ndarray,
    earlier: Sequence[Guide],
    sample: Sample,
) -> tuple[list[Offers], list[Guide]]:
    """The offers for each of one kind's cohorts, and the guides that were used."""
    terms, haste = (Terms(), 0.0) if sample.is_everyone or not sample.gap else (_SAMPLE_TERMS, _haste(sample.gap))

    def in_sample(columns: Sequence[np.ndarray]) -> np.ndarray:
        return np.concatenate([column[each.drivers] for column, each in zip(columns, asking, strict=True)])

    group = Group(*map(in_sample, zip(*(each.cohort.group for each in asking), strict=True)))
    cost_min = in_sample([each.cost_min for each in asking])
    # A better route takes less than the present one costs.
    longest_min = np.where(np.isinf(cost_min), _USUAL_TRIP_MIN if terms.leeway else np.inf, cost_min)
    slices = slices_met(times, group.when_min, longest_min)
    guides, window = guides_for(times, rules, slices, flow_pcu_h.sum(axis=0) + _TRACE_PCU_H, earlier, terms)
    hierarchies = [guide.hierarchy for guide in guides if guide.hierarchy is not None]
    found = offers_by_search(times, rules, hierarchies, window, group, cost_min, haste)
    firsts = np.cumsum([0, *(len(each.drivers) for each in asking)])

    def share_of(index: int) -> Offers:
        each, rows = asking[index], slice(firsts[index], firsts[index + 1])
        offers = no_offers(len(each.cost_min))
        offers.gain[each.drivers] = found.gain[rows]
        offers.choice.route[each.drivers] = found.choice.route[rows]
        return offers._replace(choice=own_pool(Choice(offers.choice.route, found.choice.pool)))

    return map_on_threads(share_of, range(len(asking))), guides


def _haste(gap: float) -> float:
    """On street maps the missed gains grow as the square of the haste, and with this stay a twentieth of the gap."""
    return min(_HASTE_PER_ROOT * math.sqrt(gap), _MOST_HASTE)


def _with_sums(sampled: _Sampled, offers: Offers) -> tuple[Offers, Floats]:
    """The offers; and by hour, a row for the cost of the present routes and one for how much less the best do."""
    counted = np.flatnonzero(np.isfinite(offers.gain))
    hour, cost_min = hour_of(sampled.cohort.group.when_min[counted]), sampled.cost_min[counted]
    return offers, np.array([np.bincount(hour, each, HOURS) for each in (cost_min, cost_min * offers.gain[counted])])
