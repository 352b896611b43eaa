"""Cohorts: the fixed shares into which drivers are split, so that each thread can reroute one at a time."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from sim.core.arrays import Bools, Floats, Ints
from sim.demand import logit
from sim.demand.pools import NO_ROUTE, Choice, unrouted, with_offers_taken
from sim.demand.rerouting import Group
from sim.demand.trips import Trips
from sim.network.conditions import LinkTimes
from sim.paths.rules import Rules
from sim.paths.timed_trees import new_tree

PLANNING_STEP_MIN = 5.0
_COHORTS_PER_KIND = 16


@dataclass(frozen=True, eq=False)
class Cohort:
    """Drivers of one kind from a range of origins, with their routes. Revising one makes a new one."""

    kind: int
    members: Ints
    group: Group
    choice: Choice
    tastes: logit.Tastes | None = None

    @cached_property
    def tree_numbers(self) -> Ints:
        """By member, from 0. Those who leave one origin in one planning step share a path tree."""
        origin, when_min = self.group.origin, self.group.when_min
        needs_another = (origin[1:] != origin[:-1]) | (when_min[1:] != when_min[:-1])
        return np.concatenate([[0], np.cumsum(needs_another)])

    @property
    def tree_count(self) -> int:
        return int(self.tree_numbers[-1]) + 1

    def sorted_for(self, trips: Trips) -> Self:
        """The same drivers and routes, grouped by the departure times in `trips`."""
        origin, destination = trips.origin[self.members], trips.destination[self.members]
        step = np.floor(trips.depart_min[self.members] / PLANNING_STEP_MIN).astype(np.int64)
        order = np.argsort((origin.astype(np.int64) << 12 | step - step.min()) << 24 | destination, kind="stable")
        group = Group(origin[order], destination[order], (step[order] + 0.5) * PLANNING_STEP_MIN)
        tastes = self.tastes
        if tastes is not None:
            tastes = tastes._replace(pair=tastes.pair[order], draw=tastes.draw[order])
        choice = Choice(self.choice.route[order], self.choice.pool)
        return replace(self, members=self.members[order], group=group, choice=choice, tastes=tastes)

    def with_logit(self, times: LinkTimes, rules: Rules, per_min: float, draw: Floats) -> Self:
        """The same drivers with a first set of routes for each pair. `times` are those of empty roads."""
        pairs, pair = np.unique(self.group.origin.astype(np.int64) << 32 | self.group.destination, return_inverse=True)
        sets = np.full((len(pairs), logit.MOST_ROUTES), NO_ROUTE, np.int32)
        tastes = logit.Tastes(pair, sets, draw[self.members], float(per_min), times.steps_min[0])
        penalised = rules._replace(steer_min=rules.steer_min[:1].copy())
        pool = logit.first_sets(times, rules, penalised, new_tree(rules), self.group, tastes)
        return replace(self, tastes=tastes, choice=Choice(self.choice.route, pool))

    def drawn_again(self, times: LinkTimes, rules: Rules, redraws: Bools) -> tuple[Self, float, Floats]:
        """With logit: tomorrow's cohort, and its part in the denominator and the numerator of today's gap."""
        assert self.tastes is not None
        tastes = self.tastes._replace(sets=self.tastes.sets.copy())
        tree = new_tree(rules)
        route, pool, flow, surplus = logit.choose(times, rules, tree, self.group, tastes, self.choice, redraws)
        return replace(self, choice=Choice(route, pool), tastes=tastes), flow, surplus

    def taking(self, offered: Choice) -> Self:
        """The same drivers, each on the route offered to them if there is one."""
        if (offered.route == NO_ROUTE).all():
            return self
        return replace(self, choice=with_offers_taken(self.group.destination, self.choice, offered))


def split(trips: Trips, kind: Ints, has_way: Bools) -> list[Cohort]:
    """Cohorts of those who have a way, without routes yet, to be sorted. The number of threads has no part."""
    cohorts = []
    for each in np.flatnonzero(np.bincount(kind[has_way])):
        members = np.flatnonzero((kind == each) & has_way).astype(np.int32)
        origin = trips.origin[members]
        rank = np.cumsum(np.bincount(origin) > 0) - 1
        share = (rank * _COHORTS_PER_KIND // (rank[-1] + 1)).astype(np.int8)[origin]
        for index in np.flatnonzero(np.bincount(share)):
            own = members[share == index]
            cohorts.append(Cohort(int(each), own, Group(own[:0], own[:0], np.empty(0)), unrouted(len(own))))
    return cohorts
