"""Who switches route: each candidate in turn, if the expected gain is above their switching threshold.

One car fewer on a link helps all who follow it. If they all judged by the last day's times, far too many would leave.
So each switch is written into the expected times before the next driver looks at them.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from sim.core.arrays import Bools, Floats, Ints
from sim.core.compiled import hot, wide
from sim.demand.cohorts import Cohort
from sim.demand.expected_times import ExpectedTimes, add_trip
from sim.demand.pools import NO_ROUTE, Choice
from sim.demand.population import Population
from sim.paths.rules import Rules
from sim.paths.timed_trees import route_cost_min


class _Candidates(NamedTuple):
    """Columns of the drivers who consider an offer."""

    when_min: Floats
    pcu: Floats
    threshold: Floats
    own: Choice
    offered: Choice


def switch_in_turn(
    expected: ExpectedTimes,
    rules: Mapping[int, Rules],
    drivers: Population,
    cohorts: Sequence[Cohort],
    own: Choice,
    offered: Sequence[Choice],
    thresholds: Sequence[Floats],
    ranks: Sequence[Floats],
    weight: float,
    most_stir: float,
) -> list[Choice]:
    """The offers that are taken, by cohort. Their trips are moved in `expected`.

    rules       by kind. Those of controlled drivers are changed in place, as `expected` is.
    cohorts     the drivers', with the moments at which they judge routes
    own         by driver: the route on which `expected` has them. One with NO_ROUTE takes the offer.
    offered     by cohort
    thresholds  by cohort: the share of the cost that a switch must save. Infinite for one who does not consider it.
    ranks       by cohort: the lowest decides first
    weight      how many trips each counts for in `expected`
    most_stir   nobody switches who would move the two routes' costs by more than this, times the gain
    """
    rows = [np.flatnonzero(each < np.inf) for each in thresholds]

    def of_candidates(columns: Sequence[np.ndarray]) -> np.ndarray:
        return np.concatenate([column[chosen] for column, chosen in zip(columns, rows, strict=True)])

    who = of_candidates([cohort.members for cohort in cohorts])
    route, pool = drivers.for_all(offered)
    candidates = _Candidates(
        when_min=of_candidates([cohort.group.when_min for cohort in cohorts]),
        pcu=drivers.trips.pcu[who] * weight,
        threshold=of_candidates(thresholds),
        own=Choice(own.route[who], own.pool),
        offered=Choice(route[who], pool),
    )
    order = np.argsort(of_candidates(ranks), kind="stable")
    takes = np.zeros(len(who), np.bool_)
    for kind in sorted(rules):
        own_view = expected._replace(steer_min=rules[kind].steer_min) if drivers.kinds[kind].controlled else expected
        _switch(own_view, rules[kind], candidates, order[drivers.kind[who[order]] == kind], most_stir, takes)
    switches = np.zeros(len(route), np.bool_)
    switches[who] = takes
    return [
        Choice(np.where(switches[cohort.members], offer.route, np.int32(NO_ROUTE)), offer.pool)
        for cohort, offer in zip(cohorts, offered, strict=True)
    ]


@hot
def _switch(
    expected: ExpectedTimes, rules: Rules, candidates: _Candidates, order: Ints, most_stir: float, takes: Bools
) -> None:
    own, offered, turns = candidates.own, candidates.offered, rules.arcs.delays
    for row in order:
        when_min, pcu = candidates.when_min[row], candidates.pcu[row]
        old, new = wide(own.route[row]), wide(offered.route[row])
        gain_min = np.inf
        if old != NO_ROUTE:
            cost_min = route_cost_min(expected.times, rules, own.pool, old, when_min)
            offered_min = route_cost_min(expected.times, rules, offered.pool, new, when_min)
            if offered_min >= cost_min * (1 - candidates.threshold[row]):
                continue
            gain_min = cost_min - offered_min
            add_trip(expected, turns, own.pool, old, when_min, -pcu)
        add_trip(expected, turns, offered.pool, new, when_min, pcu)
        takes[row] = True
        if most_stir * gain_min < np.inf:
            cost_min = route_cost_min(expected.times, rules, own.pool, old, when_min)
            offered_min = route_cost_min(expected.times, rules, offered.pool, new, when_min)
            if gain_min - (cost_min - offered_min) > most_stir * gain_min:
                add_trip(expected, turns, offered.pool, new, when_min, -pcu)
                add_trip(expected, turns, own.pool, old, when_min, pcu)
                takes[row] = False
