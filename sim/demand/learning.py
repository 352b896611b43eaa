"""The rule by which drivers learn their routes from one day to the next, in every model and at every size.

1. A sample of the drivers looks for the best route on the link times that were experienced. That gives the gap.
2. A share of those who found a better one, the replanning rate, considers it.
3. Each of these switches if the gain on the expected times is above a switching threshold, which is drawn anew.

Drivers who choose by logit draw again from their sets of routes instead, at the same rate.

With queues, a run that is slow to settle has a `Sweep`, and those whom that has passed keep their routes.
"""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sim.core.arrays import Floats
from sim.core.chance import REROUTING, stream
from sim.core.threads import map_on_threads
from sim.demand.cohorts import Cohort
from sim.demand.convergence import gap_limit
from sim.demand.expected_times import Physics, expected_from
from sim.demand.pools import Choice
from sim.demand.population import Population
from sim.demand.router import BestRoutes, best_routes, least_share
from sim.demand.sampling import HOURS, Sample, daily_sample, hour_of
from sim.demand.sweep import Sweep
from sim.demand.switching import switch_in_turn
from sim.inputs.scenario import Scenario
from sim.network.conditions import Conditions, LinkTimes
from sim.paths.rules import Rules

# These were tuned together, in bpr and queue, on `town`, Anaheim, Chicago, Berlin and the days of four street maps.
_RATES = (0.05, 0.5)  # The least and the most replanning rate.
_AFTER_RISE, _AFTER_FALL = 0.6, 1.2  # Factors on the rate. A gap that rises means that too many switched.
_FULL_RATE_LIMITS = 2.0  # Times the gap's limit. An hour with a smaller gap has a lower rate, so flows come to rest.
_QUIETEST = 0.1  # Of the rate: what any hour has, so that its gap stays known.
_RESTING_LIMITS, _RATE_AT_REST = 0.9, 0.3  # Times the gap's limit, and of the rate.
# Switching thresholds reach up to this, times the gap that is sought, over the root of the rate.
_THRESHOLD_PER_GAP = 8.0
_WIDEST_GAP = 0.001  # A wider one only ends a run sooner.
# Without queues, small gains can be taken without stirring up a jam. The rule then aims this far below the gap's
# limit, since flows on routes of nearly equal cost settle long after the gap.
_SMOOTH_AIM = 0.1
_FIRST_SHARE = 0.15  # Of the first sample, where incremental loading has left little to gain.
_FIRST_GAP = 0.01  # A guess at its widest hour's.
# The earliest decide first, or no jam would settle. But where trips differ so much that each has a search of its own,
# it saves days if room in a queue at first goes to those who gain most by it.
_DAYS_BY_GAIN = 3

_DAYS_BEFORE_SWEEP = 10  # By then the gap of a street map's jams has begun to hover.
# In a sweep a small gain is not worth its stir. The least threshold is this times the hour's gap, up to the next.
_SWEEP_THRESHOLD_PER_GAP = 3.0
_SWEEP_THRESHOLD = 0.02
_FINE_SWEEP_DAYS = 30  # At a tight gap, what a sweep leaves is partly chance. So another follows, not a longer one.
_UPSET = 2.0  # A gap that grows by this factor in a day shows that something else has changed, such as a fleet's plan.


class _Caution(NamedTuple):
    """How drivers switch among queues."""

    weight: float  # A switch also stirs queues off its routes, so the expected times count it for more.
    most_stir: float = math.inf  # As for `switch_in_turn`.
    aim: float = 1.0  # A factor on the gap that is sought.


_BEFORE_SWEEP = _Caution(1.5)
# One car is a large step for a jam's routes. So none may overshoot, and quiet hours must leave next to nothing.
_IN_SWEEP = _Caution(1.2, most_stir=1.7, aim=0.2)


@dataclass(frozen=True, eq=False)
class Learning:
    """What the rule carries from one day to the next."""

    days: int = 0
    rate: float = _RATES[1]  # The replanning rate of the hours with most to gain.
    gap: float = math.inf  # The last day's, as is the next.
    hourly_gaps: Floats = field(default_factory=lambda: np.zeros(HOURS))
    sweep: Sweep = field(default_factory=Sweep)

    @property
    def is_due_for_sweep(self) -> bool:
        return self.days >= _DAYS_BEFORE_SWEEP

    def after(self, gap: float, hourly_gaps: Floats) -> "Learning":
        rate = self.rate * (_AFTER_RISE if gap > self.gap and not self.sweep.days else _AFTER_FALL)
        rate = min(max(rate, _RATES[0]), _RATES[1])
        is_upset = gap > _UPSET * max(self.gap, _WIDEST_GAP)  # A smaller gap leaps by itself.
        return Learning(self.days + 1, rate, gap, hourly_gaps, Sweep() if is_upset else self.sweep)

    def hourly_rates(self, limit: float) -> Floats:
        """The replanning rate by hour of departure, for this limit of the gap."""
        return self.rate * np.clip(self.hourly_gaps / (_FULL_RATE_LIMITS * limit), _QUIETEST, 1.0)


@dataclass(frozen=True, eq=False)
class Experience:
    """A day as its drivers judge it.

    times       the experienced link times, by slice or in shorter steps
    is_precise  each driver judges routes at the very moment of departure, and not in the middle of a planning step
    """

    scenario: Scenario
    physics: Physics
    drivers: Population
    conditions: Conditions
    times: LinkTimes
    is_precise: bool = False

    def sample(self, learning: Learning) -> Sample:
        """Who looks: enough in each hour for its replanning rate."""
        first_share = _FIRST_SHARE if self.scenario.traffic.queues else learning.rate
        shares = self._hourly_rates(learning) if learning.days else np.full(HOURS, first_share)
        sample = daily_sample(np.maximum(shares, least_share(self._cohorts, self._rules)), learning.days)
        expected_gap = learning.hourly_gaps.max() if learning.days else _FIRST_GAP
        return sample._replace(gap=0.0 if self._is_fine and learning.sweep.days else expected_gap)

    def best_routes(self, sample: Sample) -> BestRoutes:
        flow_pcu_h = self.conditions.flow_pcu_h
        return best_routes(self._cohorts, self.times, self._rules, flow_pcu_h, self.drivers.guides, sample)

    def replanned(
        self, found: BestRoutes, sample: Sample, learning: Learning, sweep_days_left: int | None = None
    ) -> tuple[Population, Learning]:
        """Tomorrow's drivers, and the learning with today's gap, from the routes that a sample has found.

        With `sweep_days_left`, a sweep goes on at the pace that ends it with them.
        """
        seed, day = self.scenario.seed, learning.days

        def draws_of(index: int) -> Floats:
            return stream(seed, REROUTING, day, index).random(len(self._cohorts[index].members))

        drivers, logit_gap = self.drivers.drawn_again(self.times, self._rules, lambda i: draws_of(i) < learning.rate)
        after = learning.after(max(found.gap, logit_gap), found.hourly_gaps)  # They do not add up.
        hours = [hour_of(cohort.group.when_min) for cohort in self._cohorts]
        sweep, caution = Sweep(), _BEFORE_SWEEP if self.physics.has_queues else _Caution(1.0)
        if sweep_days_left is not None:
            sweep, caution, days_left = after.sweep, _IN_SWEEP, sweep_days_left
            if self._is_fine:
                sweep = sweep if sweep.days < _FINE_SWEEP_DAYS else Sweep(1)
                days_left = min(days_left, _FINE_SWEEP_DAYS - sweep.days)
            elif not self.is_precise:  # Its gap is soon met, and then the flows must come to rest.
                caution = caution._replace(aim=1.0)
            gains = [offers.gain / sample.shares[hour] for offers, hour in zip(found.offers, hours, strict=True)]
            sweep = sweep.moved_on([each.group.when_min for each in self._cohorts], gains, days_left)
        after = replace(after, sweep=sweep)
        considering = np.minimum(self._hourly_rates(after, caution.aim) / sample.shares, 1.0)
        sought_gap = min(self.scenario.traffic.gap, _WIDEST_GAP) * self._aim * caution.aim
        most_threshold = _THRESHOLD_PER_GAP * sought_gap / math.sqrt(after.rate)
        least_thresholds = np.minimum(_SWEEP_THRESHOLD_PER_GAP * after.hourly_gaps, _SWEEP_THRESHOLD)

        def thresholds_of(index: int) -> Floats:
            """One draw says whether a driver considers the offer, and if so at which threshold."""
            gain = found.offers[index].gain
            draws = draws_of(index) / considering[hours[index]]
            thresholds = np.where((draws < 1) & (gain > draws * most_threshold), draws * most_threshold, np.inf)
            if sweep.days:
                thresholds = np.maximum(thresholds, least_thresholds[hours[index]])
                thresholds[sweep.has_passed(self._cohorts[index].group.when_min)] = np.inf
            thresholds[np.isinf(gain)] = 0.0  # Their own route has become impassable.
            return thresholds

        thresholds = map_on_threads(thresholds_of, range(len(self._cohorts)))
        if all(np.isinf(each).all() for each in thresholds):
            return replace(drivers, guides=found.guides), after
        expected = expected_from(self.scenario.network, self.physics, self.conditions, self.times)
        journeys, offered = self.drivers.journeys, [offers.choice for offers in found.offers]
        own = Choice(journeys.route, journeys.pool)
        ranks = [drivers.trips.depart_min[cohort.members] for cohort in self._cohorts]
        if day < _DAYS_BY_GAIN and found.guides and self.physics.has_queues and not self.is_precise:
            ranks = [-offers.gain for offers in found.offers]
        weight, most_stir = caution.weight, caution.most_stir
        taken = switch_in_turn(
            expected, self._rules, drivers, self._cohorts, own, offered, thresholds, ranks, weight, most_stir
        )
        return drivers.taking(taken, found.guides), after

    def _hourly_rates(self, learning: Learning, aim: float = 1.0) -> Floats:
        """Where looking is dear, few go on with it once the day's gap is well within its limit."""
        is_at_rest = learning.gap < _RESTING_LIMITS * self._aimed_gap and least_share(self._cohorts, self._rules) < 1
        return learning.hourly_rates(self._aimed_gap * aim) * (_RATE_AT_REST if is_at_rest else 1.0)

    @property
    def _is_fine(self) -> bool:
        """Whether a gap tighter than the widest is sought, among queues that are smooth enough to allow it."""
        return gap_limit(self.scenario.traffic, len(self.drivers.trips)) < _WIDEST_GAP and not self.is_precise

    @property
    def _aim(self) -> float:
        return 1.0 if self.physics.has_queues else _SMOOTH_AIM

    @property
    def _aimed_gap(self) -> float:
        return gap_limit(self.scenario.traffic, len(self.drivers.trips)) * self._aim

    @cached_property
    def _cohorts(self) -> list[Cohort]:
        cohorts, depart_min = self.drivers.cohorts, self.drivers.trips.depart_min
        if not self.is_precise:
            return list(cohorts)
        return [replace(each, group=each.group._replace(when_min=depart_min[each.members])) for each in cohorts]

    @cached_property
    def _rules(self) -> dict[int, Rules]:
        """By kind, with what they have by slice laid out by the steps of the times."""
        times, rules = self.times, self.drivers.rules_on(self.scenario, self.conditions)
        middles_min = times.start_min + times.slice_min * (np.arange(len(times.steps_min) - 1) + 0.5)
        for kind, own in rules.items():
            if len(own.steer_min) > 1 and times.slice_min < self.conditions.slice_min:
                rules[kind] = own._replace(steer_min=own.steer_min[self.conditions.slice_at(middles_min)])
        return rules
