"""All drivers as columns: who goes where and when, and by which route."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from sim.core.arrays import Bools, Floats, Ints
from sim.core.chance import CONTROLLED, stream
from sim.core.threads import map_on_threads
from sim.demand import cohorts as cohorting
from sim.demand.bans import moved_out_of_bans
from sim.demand.cohorts import PLANNING_STEP_MIN, Cohort
from sim.demand.draws import even_draws
from sim.demand.given_routes import NONE_KEPT, KeptRoutes, kept_routes
from sim.demand.pools import Choice, joined, joined_in_order, unrouted
from sim.demand.router import Guides, best_routes
from sim.demand.trips import Trips, draw_trips, with_walks
from sim.inputs.scenario import Demand, Scenario
from sim.inputs.vehicle_classes import VehicleClass, class_of
from sim.network.conditions import Conditions, LinkTimes
from sim.paths.rules import Access, Rules, access_of, with_margin


class Kind(NamedTuple):
    """What sets a driver's rules."""

    vehicle_class: str  # As the user wrote it.
    drives_as: VehicleClass
    controlled: bool

    def access(self, scenario: Scenario) -> Access:
        return access_of(scenario, self.drives_as)

    def rules(self, scenario: Scenario, conditions: Conditions | None = None) -> Rules:
        """With `conditions`, controlled drivers also count the delay that they cause."""
        rules = with_margin(self.access(scenario).rules, PLANNING_STEP_MIN / 2)
        if not self.controlled or conditions is None:
            return rules
        return rules._replace(steer_min=rules.steer_min + conditions.slope(scenario.network) * conditions.flow_pcu_h)


def _kinds_of(blocks: Sequence[Demand]) -> tuple[tuple[Kind, ...], Ints]:
    """The kinds, each followed by its controlled twin, and each block's kind. PCU has no part in a choice of route."""
    keys = [(block.vehicle_class, class_of(block).kind, class_of(block).size, block.value_per_hour) for block in blocks]
    distinct = sorted(set(keys))
    examples = [blocks[keys.index(key)] for key in distinct]
    kinds = [Kind(each.vehicle_class, class_of(each), controlled) for each in examples for controlled in (False, True)]
    return tuple(kinds), np.array([2 * distinct.index(key) for key in keys], np.int16)


def kept_out_of_bans(
    scenario: Scenario, trips: Trips, kinds: Sequence[Kind], kind: Ints, kept: KeptRoutes, expected: Conditions
) -> tuple[Trips, Bools]:
    """The trips at times when they have a way, and which of them have one to choose."""
    has_way = np.ones(len(trips), np.bool_)
    has_way[kept.members] = False
    for index in range(0, len(kinds), 2):  # Each with its twin.
        rows = np.flatnonzero((kind // 2 == index // 2) & has_way)
        trips, stranded = moved_out_of_bans(trips, rows, kinds[index].access(scenario), expected.link_times)
        has_way[stranded] = False
    return trips, has_way


@dataclass(frozen=True, eq=False, kw_only=True)
class Journeys:
    """One day's drivers, ready for the road."""

    trips: Trips
    kinds: tuple[Kind, ...]
    kind: Ints
    route: Ints  # A place in `pool`, or NO_ROUTE.
    pool: Ints
    keeps_route: Bools

    def take(self, rows: Ints) -> Self:
        kind, route, keeps_route = self.kind[rows], self.route[rows], self.keeps_route[rows]
        return replace(self, trips=self.trips.take(rows), kind=kind, route=route, keeps_route=keeps_route)


@dataclass(frozen=True, eq=False, kw_only=True)
class Population:
    """It never changes: each day's rerouting makes a new one, so a settled population can be shared."""

    trips: Trips
    kinds: tuple[Kind, ...]
    kind: Ints
    cohorts: tuple[Cohort, ...]
    kept: KeptRoutes = NONE_KEPT  # Those drivers are in no cohort.
    finished: tuple[Cohort, ...] = ()  # Of those who choose only once, when they have done so.
    guides: Guides = field(default_factory=dict)

    @classmethod
    def draw(cls, scenario: Scenario, empty: Conditions, *, may_choose_departures: bool = True) -> Self:
        """The scenario's drivers, without routes. `empty` has the link times with no traffic."""
        settings, trips = scenario.traffic, with_walks(scenario, draw_trips(scenario.demand, scenario.seed))
        if not may_choose_departures:
            trips = replace(trips, wished_arrive_min=None)
        kinds, first_kind = _kinds_of(trips.blocks)
        rng = stream(scenario.seed, CONTROLLED)
        kind = first_kind[trips.block] + (rng.random(len(trips)) < settings.controlled_share)
        kept = kept_routes(scenario, trips)
        trips, has_way = kept_out_of_bans(scenario, trips, kinds, kind, kept, empty)
        return cls(trips=trips, kinds=kinds, kind=kind, cohorts=(), kept=kept)._in_cohorts(
            scenario, has_way, empty, rng
        )

    def _in_cohorts(self, scenario: Scenario, chooses: Bools, empty: Conditions, rng: np.random.Generator) -> Self:
        """With those who choose a route in new cohorts, and without routes."""
        settings, trips, kinds = scenario.traffic, self.trips, self.kinds
        once = self._chooses_once()
        split = [cohort for own in (~once, once) for cohort in cohorting.split(trips, self.kind, chooses & own)]
        cohorts = map_on_threads(lambda cohort: cohort.sorted_for(trips), split)
        if settings.choice == "logit":
            draw = even_draws(np.unique(trips.pair, return_inverse=True)[1] * len(kinds) + self.kind, rng)

            def give_sets(cohort: Cohort) -> Cohort:
                if kinds[cohort.kind].controlled:
                    return cohort
                rules = kinds[cohort.kind].rules(scenario)
                return cohort.with_logit(empty.link_times, rules, settings.logit_per_min, draw)

            cohorts = map_on_threads(give_sets, cohorts)
        return replace(self, cohorts=tuple(cohorts))

    def _chooses_once(self) -> Bools:
        by_block = [block.listed is not None and block.listed.chooses_once for block in self.trips.blocks]
        return np.array(by_block, np.bool_)[self.trips.block]

    def keeping_first_routes(self) -> Self:
        """The same drivers, of whom those who choose only once take no more part in rerouting."""
        once = self._chooses_once()
        finished = tuple(cohort for cohort in self.cohorts if once[cohort.members[0]])
        return replace(self, cohorts=tuple(each for each in self.cohorts if each not in finished), finished=finished)

    def making(self, trips: Trips, spare: Choice, scenario: Scenario, empty: Conditions, expected: Conditions) -> Self:
        """The drivers of the same base's trips after another response to costs, on the routes that they have.

        An induced trip takes the route of the one that it copies, and one that had been given up its `spare` route.
        Those who choose by logit draw anew, on the `expected` times.
        """
        source = np.arange(len(trips)) if trips.response is None else trips.response.source
        chooses = self.trips.is_given_up.copy()
        for cohort in self.cohorts:
            chooses[cohort.members] = True
        drivers = replace(self, trips=trips, kind=self.kind[source])
        drivers = drivers._in_cohorts(
            scenario, chooses[source] & ~trips.is_given_up, empty, stream(scenario.seed, CONTROLLED, 1)
        )
        own, returning = (
            self.for_all([cohort.choice for cohort in self.cohorts]),
            np.flatnonzero(self.trips.is_given_up),
        )
        route, pool = joined(
            [np.arange(len(self.trips)), returning], [own, Choice(spare.route[returning], spare.pool)], len(self.trips)
        )
        offered = [
            Choice(route[source[cohort.members]], pool) if cohort.tastes is None else unrouted(len(cohort.members))
            for cohort in drivers.cohorts
        ]
        drivers = drivers.taking(offered, self.guides)
        return drivers.drawn_again(expected.link_times, drivers.rules_on(scenario, expected))[0]

    def leaving_at(self, trips: Trips) -> Self:
        """The same drivers and routes with other departure times."""
        cohorts = map_on_threads(lambda cohort: cohort.sorted_for(trips), self.cohorts)
        return replace(self, trips=trips, cohorts=tuple(cohorts))

    def rerouted(self, scenario: Scenario, conditions: Conditions) -> Self:
        """The same drivers, each on the route that they would choose on these times."""
        times, rules = conditions.link_times, self.rules_on(scenario, conditions)
        drawn, _ = self.drawn_again(times, rules)
        found = best_routes(self.cohorts, times, rules, conditions.flow_pcu_h, self.guides)
        return drawn.taking([offers.choice for offers in found.offers], found.guides)

    def taking(self, offered: Sequence[Choice], guides: Guides) -> Self:
        """The same drivers, each on the route offered to them if there is one. `offered` is by cohort."""
        cohorts = map_on_threads(lambda index: self.cohorts[index].taking(offered[index]), range(len(offered)))
        return replace(self, cohorts=tuple(cohorts), guides=guides)

    def drawn_again(
        self, times: LinkTimes, rules: Mapping[int, Rules], redraws: Callable[[int], Bools] | None = None
    ) -> tuple[Self, float]:
        """The same drivers once some of those who choose by logit have drawn again, and the logit's gap before that.

        `redraws` marks them in the cohort with this position, and by default all do. The gap is the share of their
        link flows that differs from what the logit's shares would give.
        """

        def draw(index: int) -> tuple[Cohort, float, Floats | float]:
            cohort = self.cohorts[index]
            if cohort.tastes is None:
                return cohort, 0.0, 0.0
            marks = np.ones(len(cohort.members), np.bool_) if redraws is None else redraws(index)
            return cohort.drawn_again(times, rules[cohort.kind], marks)

        drawn = map_on_threads(draw, range(len(self.cohorts)))
        surplus = np.abs(sum(own for _, _, own in drawn)).sum()
        gap = float(surplus / max(sum(flow for _, flow, _ in drawn), 1e-9))
        return replace(self, cohorts=tuple(cohort for cohort, _, _ in drawn)), gap

    def rules_on(self, scenario: Scenario, today: Conditions) -> dict[int, Rules]:
        """By kind, for those that have drivers."""
        return {kind: self.kinds[kind].rules(scenario, today) for kind in {cohort.kind for cohort in self.cohorts}}

    def for_all(self, choices: Sequence[Choice]) -> Choice:
        """A choice for each cohort, as one by driver."""
        return joined([cohort.members for cohort in self.cohorts], choices, len(self.trips))

    @cached_property
    def journeys(self) -> Journeys:
        shares: list[Cohort | KeptRoutes] = [*self.cohorts, *self.finished, self.kept]
        members, choices = [each.members for each in shares], [each.choice for each in shares]
        route, pool = joined_in_order(members, choices, self.trips.departure_order)
        keeps = np.zeros(len(route), np.bool_)
        keeps[self.kept.members] = True
        return Journeys(trips=self.trips, kinds=self.kinds, kind=self.kind, route=route, pool=pool, keeps_route=keeps)
