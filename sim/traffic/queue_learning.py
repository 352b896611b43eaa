"""A day's learning where links have queues."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from sim.core.arrays import Bools, Floats
from sim.core.chance import REROUTING, stream
from sim.core.threads import map_on_threads
from sim.inputs.scenario import Scenario
from sim.network.conditions import Conditions, LinkTimes
from sim.paths.rules import Rules
from sim.traffic.backlogs import NO_BACKLOGS, backlogs_on
from sim.traffic.cohorts import PLANNING_STEP_MIN, Cohort
from sim.traffic.day import Day
from sim.traffic.learning import SLICES_PER_GAIN, Learning
from sim.traffic.lookers import Lookers
from sim.traffic.looking import Found, look_for_routes, relative_gap
from sim.traffic.pools import NO_ROUTE, Choice
from sim.traffic.population import Population
from sim.traffic.rerouting import ALWAYS, Group, Inertia
from sim.traffic.switching import Candidates, Outlook, outlook_from, switch_in_turn

_MOST_SHARE = 0.3  # Of the drivers, who may switch on one day.
_SHARE_BY_BACKLOGS = 0.45
_FIRST_SHARE = 0.15  # The first day may be one long jam, in which routes are dear to find and soon regretted.
_GAP_VERTICES = 6_000_000  # The gap needs a tree for each driver, so its sample is as large as this much work allows.
_LEAST_SAMPLE = 500


def looking_share(scenario: Scenario, day: Day, learning: Learning) -> float:
    """How many look in the busiest hours, where drivers are too many for all to."""
    if not _suits_backlogs(scenario, day):
        return _MOST_SHARE
    return _SHARE_BY_BACKLOGS if learning.days else _FIRST_SHARE


def _suits_backlogs(scenario: Scenario, day: Day) -> bool:
    """Every link can queue, and times are known only by slice."""
    return scenario.traffic.queues and day.met_times is None


def relearnt_on_slices(
    scenario: Scenario, drivers: Population, day: Day, learning: Learning, lookers: Lookers
) -> tuple[Population, float]:
    """Tomorrow's population and today's relative gap, on the slices' mean times and each planning step's middle."""
    today = day.conditions
    rules = drivers.rules_on(scenario, today)
    found = look_for_routes(drivers.cohorts, today.link_times, rules, today, lookers, drivers.memory)
    when_min = (np.floor(drivers.trips.depart_min / PLANNING_STEP_MIN) + 0.5) * PLANNING_STEP_MIN
    draws = stream(scenario.seed, REROUTING, learning.days).random(len(drivers.trips))
    if lookers.are_many and _suits_backlogs(scenario, day):  # Any looker may switch, until the backlogs say enough.
        backlogs = backlogs_on(scenario.network, today, learning.damping)
        candidates = _candidates(drivers, found, when_min, draws * _MOST_SHARE, SLICES_PER_GAIN)
    else:
        backlogs = NO_BACKLOGS
        draws *= lookers.share_at(drivers.trips.depart_min)
        candidates = _candidates(drivers, found, when_min, draws, learning.per_gain_on_slices)
    outlook = outlook_from(scenario.network, today, today.link_times, backlogs)
    return _after_switches(drivers, found, candidates, rules, outlook), found.relative_gap


def relearnt_on_met_times(
    scenario: Scenario, drivers: Population, today: Conditions, met: LinkTimes, learning: Learning, lookers: Lookers
) -> Population:
    """Tomorrow's population, on the times that were met and at each driver's own departure."""
    rules = {kind: _by_step(each, today, met) for kind, each in drivers.rules_on(scenario, today).items()}
    rng = stream(scenario.seed, REROUTING, learning.days)
    # Neighbours share a tree. Its moment moves from day to day, so that over the days each gets one that suits them.
    shift_min = rng.uniform(-0.5, 0.5) * PLANNING_STEP_MIN
    shifted = [
        replace(each, group=each.group._replace(when_min=each.group.when_min + shift_min)) for each in drivers.cohorts
    ]
    found = look_for_routes(shifted, met, rules, today, lookers, drivers.memory, _even_if_no_better(shifted))
    draws = rng.random(len(drivers.trips)) * lookers.share_at(drivers.trips.depart_min)
    candidates = _candidates(drivers, found, drivers.trips.depart_min, draws, learning.per_gain_on_met_times)
    outlook = outlook_from(scenario.network, today, met)
    return _after_switches(drivers, found, candidates, rules, outlook)


def _by_step(rules: Rules, today: Conditions, met: LinkTimes) -> Rules:
    """The same rules, for times in steps shorter than a slice."""
    if len(rules.steer_min) == 1:
        return rules
    middles_min = met.start_min + met.slice_min * (np.arange(len(met.earliest_exit_min)) + 0.5)
    return rules._replace(steer_min=rules.steer_min[today.slice_at(middles_min)])


def _even_if_no_better(cohorts: Sequence[Cohort]) -> Callable[[int], Inertia]:
    """A route that is no better at the tree's moment may be at the driver's own."""
    return lambda index: Inertia(np.full(len(cohorts[index].members), ALWAYS), 1.0)


def _candidates(drivers: Population, found: Found, when_min: Floats, draws: Floats, per_gain: float) -> Candidates:
    """A driver's chance of switching is `per_gain` times the relative gain, up to _MOST_SHARE."""
    own = drivers.journeys
    other = drivers.for_all(found.offered)
    may_switch = (draws < _MOST_SHARE) & (own.route != NO_ROUTE) & (other.route != NO_ROUTE)
    return Candidates(
        depart_min=when_min,
        pcu=drivers.trips.pcu,
        least_gain=np.where(may_switch, draws / per_gain, np.inf),
        own=Choice(own.route, own.pool),
        other=other,
    )


def _after_switches(
    drivers: Population, found: Found, candidates: Candidates, rules: dict[int, Rules], outlook: Outlook
) -> Population:
    order = drivers.trips.departure_order
    order = order[candidates.least_gain[order] < 1]
    switches: Bools = candidates.own.route == NO_ROUTE
    for kind in sorted(rules):
        switch_in_turn(outlook, rules[kind], candidates, order[drivers.kind[order] == kind], switches)

    def switched(index: int) -> Cohort:
        cohort, (route, pool) = drivers.cohorts[index], found.offered[index]
        return cohort.taking(Choice(np.where(switches[cohort.members], route, np.int32(NO_ROUTE)), pool))

    cohorts = map_on_threads(switched, range(len(drivers.cohorts)))
    return replace(drivers, cohorts=tuple(cohorts), memory=found.memory)


def gap_stride(scenario: Scenario, drivers: Population) -> int:
    """On met times, an ordinary day's gap is counted over one in so many drivers."""
    vertices = max((len(kind.access(scenario).rules.arcs.node) for kind in drivers.kinds), default=1)
    return max(len(drivers.trips) // max(_GAP_VERTICES // vertices, _LEAST_SAMPLE), 1)


def gap_on_met_times(scenario: Scenario, drivers: Population, today: Conditions, met: LinkTimes, stride: int) -> float:
    """Over one in `stride` drivers, each against the best route for the very moment at which they left."""
    sample = []
    for cohort in drivers.cohorts:
        if len(rows := np.flatnonzero(cohort.members % stride == 0)):
            members = cohort.members[rows]
            group = Group(cohort.group.origin[rows], cohort.group.destination[rows], drivers.trips.depart_min[members])
            sample.append(Cohort(cohort.kind, members, group, Choice(cohort.choice.route[rows], cohort.choice.pool)))
    rules = {kind: _by_step(each, today, met) for kind, each in drivers.rules_on(scenario, today).items()}
    return relative_gap(sample, met, rules, today, drivers.memory)
