"""The carriers' rounds of best responses, between which the drivers get days to react.

A group of carriers is *active* until a look at all its tours has gained little, and again once others' changes have
made that look stale. When none is active, all look at a shrinking share of their tours, for a few idle rounds more.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from sim.equilibrium.best_response import BestResponses
from sim.equilibrium.days import recounted, trial_day
from sim.equilibrium.revision import Candidate, candidates
from sim.equilibrium.state import Probation, Round, Rounds, RunState
from sim.freight.fleet_guides import is_large
from sim.freight.moves import Move, moved
from sim.freight.planning import Itineraries, MorningPlan, Regret
from sim.inputs.fleet import planning_groups
from sim.inputs.scenario import Scenario
from sim.traffic.day import Day

_PATIENCE = 5
_MANY_ORDERS = 1000  # Among so many, one more look gains less than the regret that is allowed.
_TRIALS_A_ROUND = 40  # With twice as many carriers, they begin to share trial days.
_STALE_FLOW_CHANGES = 10  # So many settled days' changes of flow make a large fleet's look stale.
_UNNOTICED_FLOW_CHANGES = 3  # Up to so many, its rounds go on, and the drivers settle afterwards.
_SHRINK_WHEN_IDLE = 0.5
_PROBATION_DAYS = 10  # Drivers who have not settled by then have still taken up most of the room.


class Pace(NamedTuple):
    """How much work the rounds spare themselves. They end on the same test at any pace."""

    patience: int  # The idle rounds that end them.
    batch_size: int = 1  # How many groups share a trial day.
    waits_for_flows: bool = True  # False: a round waits only for the drivers' gap.
    unnoticed_share: float = 0.0  # Of the day's flow. Changes up to this get no day of the drivers'.
    stale_share: float = 0.0  # Likewise; changes beyond this make a look stale.

    def is_ready(self, state: RunState) -> bool:
        """Whether the traffic is steady enough to plan on."""
        return state.is_settled if self.waits_for_flows else state.meets_gap


def pace_of(scenario: Scenario) -> Pace:
    """In a large city a day is dear, and carriers hardly feel each other's changes."""
    patience, flow_change = scenario.planner.patience_days, scenario.traffic.flow_change
    freight = scenario.freight
    if freight is None:
        return Pace(patience or _PATIENCE)
    is_total = scenario.planner.equilibrium == "total"  # Social planners could not tell whose change had paid.
    if not (len(freight.orders) >= _MANY_ORDERS or is_large(scenario)):
        return Pace(patience or _PATIENCE, max(1, is_total * len(planning_groups(freight)) // _TRIALS_A_ROUND))
    pace = Pace(patience or 1, stale_share=_STALE_FLOW_CHANGES * flow_change)
    if not is_total:
        return pace
    unnoticed_share = _UNNOTICED_FLOW_CHANGES * flow_change
    return pace._replace(batch_size=len(freight.vehicles), waits_for_flows=False, unnoticed_share=unnoticed_share)


def starting_rounds(state: RunState, *, was_settled: bool = False) -> RunState:
    """About to revise its plan. If that `was_settled` in another run, one look that gains nothing will do."""
    assert state.plan is not None
    plan = replace(state.plan, sees_traffic=True, regrets={})
    idle = pace_of(state.scenario).patience - 1 if was_settled else 0
    rounds = Rounds(active=frozenset(state.carriers.groups), idle=idle)
    return replace(state, plan=plan, stage="revising the plan", rounds=rounds, last_day=None)


def after_rounds(state: RunState, *, may_end_run: bool = False) -> RunState:
    """After the rounds that are due on its last day. If they were the last, the state goes on to settle.

    With `may_end_run`, a dear day that they have left as it was can be the run's last.
    """
    if state.rounds.probation is not None:
        state = _after_probation(state, state.rounds.probation)
    pace, responses = pace_of(state.scenario), None
    while (day := state.last_day) is not None and state.rounds.probation is None:
        if state.rounds.are_over or state.days_left <= 1:
            if may_end_run and state.has_dear_days and state.is_settled and _was_as_planned(state, responses):
                state = recounted(state, day)
            return replace(state, stage="settling")
        days_to_keep = _days_to_keep(state, pace)
        is_first = state.plan is not None and not state.plan.revised_shares
        is_ready = pace.is_ready(state) or (is_first and state.has_dear_days and state.is_nearly_settled)
        if not is_ready and state.days_left > days_to_keep:
            return replace(state, rounds=replace(state.rounds, days_to_keep=days_to_keep))
        responses = responses or _responses_to(state, day, pace)
        state = _after_round(state, day, pace, responses)
    return state


def with_what_pays(state: RunState, found: Sequence[Candidate]) -> RunState:
    """With the moves that pay: on its last day, where its plan has had rounds, and otherwise on its forecast."""
    plan, found = state.plan, [each for each in found if each.moves]
    assert plan is not None
    if state.last_day is None:
        itineraries = moved(plan.itineraries, [move for each in found for move in each.moves])
    else:
        responses = BestResponses(plan, state.carriers.fleet, partial(trial_day, state), None, state.forecast())
        untried: Sequence[Candidate] = ()
        while untried := responses.take_turns(untried, found, pace_of(state.scenario).batch_size, lambda *_: None):
            found = []
        itineraries = responses.itineraries
    return replace(state, plan=replace(plan, itineraries=itineraries))


def _was_as_planned(state: RunState, responses: BestResponses | None) -> bool:
    """Whether one more day would have the same tours and departures, and so could be spared."""
    return not (responses and responses.moves) and not state.carriers.behaviour.has_own_drivers


def _days_to_keep(state: RunState, pace: Pace) -> int:
    """The others may go to waiting for the drivers, since a round is dear and is wasted on changing traffic."""
    is_last = state.rounds.idle > 0 and state.rounds.idle + 1 >= pace.patience
    if state.traffic.is_due_for_sweep:  # The rounds come before it, but for the last, which needs settled drivers.
        return 1 if is_last else state.days_left
    return state.rounds.days_to_keep or (2 if is_last else max(2, state.days_left * 3 // 4))


def _responses_to(state: RunState, day: Day, pace: Pace) -> BestResponses:
    assert state.plan is not None
    behaviour = state.carriers.behaviour
    in_pairs = pace.batch_size > 1 and state.has_dear_days and not behaviour.has_controllers
    baseline = None if day.replans or behaviour.has_own_trucks or behaviour.has_controllers else day
    try_day = partial(trial_day, state)
    return BestResponses(state.plan, state.carriers.fleet, try_day, baseline, state.forecast(), in_pairs)


def _after_round(state: RunState, day: Day, pace: Pace, responses: BestResponses) -> RunState:
    """The state comes back with no last day if the drivers would notice the changes, which must then be driven."""
    plan = state.plan
    assert plan is not None
    played = _played(state, plan, day, pace, responses)
    shares = (*plan.revised_shares, played.share * len(played.looked) / max(len(state.carriers.groups), 1))
    state = replace(state, plan=replace(plan, itineraries=responses.itineraries, revised_shares=shares))
    if _pcu_moved(state, responses.moves) <= pace.unnoticed_share * played.day_pcu:
        return _booked(state, played)
    counts_drivers = state.scenario.planner.equilibrium == "social" and len(day.journeys.trips) > 0
    if not counts_drivers or not state.is_settled or responses.is_binding:
        return replace(_booked(state, played), last_day=None)
    probation = Probation(played, responses, plan, state.traffic, day, state.days_left - 1 - _PROBATION_DAYS)
    return replace(state, rounds=replace(state.rounds, probation=probation), last_day=None)


def _played(state: RunState, plan: MorningPlan, day: Day, pace: Pace, responses: BestResponses) -> Round:
    """One round, in which the active groups look at all their tours, or else all groups at a share of them."""
    rounds, number, earlier_moves = state.rounds, len(plan.revised_shares) + 1, len(responses.moves)
    is_last = rounds.idle + 1 >= pace.patience
    share = 1.0 if rounds.active or (is_last and rounds.full_look_day < len(state.days)) else rounds.share
    due = (rounds.active or set(state.carriers.groups)) - {each.carriers for each in rounds.untried}
    looking = tuple(group for group in state.carriers.groups if group in due)
    report = partial(state.progress, f"Carriers answer, round {number}")
    report(0, len(looking), "")
    found = candidates(state.carriers, plan, share, number, looking)
    untried = responses.take_turns(rounds.untried, found, pace.batch_size, report)
    return Round(
        looked=looking,
        share=share,
        regrets=responses.regrets,
        moved_pcu=_pcu_moved(state, responses.moves[earlier_moves:]),
        untried=untried,
        day=len(state.days),
        day_pcu=day.conditions.flow_pcu_h.sum() * day.conditions.slice_min / 60,
        may_be_last=is_last and (pace.is_ready(state) or state.days_left <= 2),
    )


def _booked(state: RunState, played: Round) -> RunState:
    """With the round's regrets in its plan, and the groups that are now active."""
    rounds, plan, is_full = state.rounds, state.plan, played.share == 1
    assert plan is not None
    gaining = {name for name, regret in played.regrets.items() if not regret.is_small}
    changed_pcu = rounds.changed_pcu + played.moved_pcu * bool(gaining)
    looked_at_pcu = {**rounds.looked_at_pcu, **dict.fromkeys(played.looked if is_full else (), rounds.changed_pcu)}
    fresh_from_pcu = changed_pcu - pace_of(state.scenario).stale_share * played.day_pcu
    active = {group for group, at_pcu in looked_at_pcu.items() if group & gaining or at_pcu < fresh_from_pcu}
    trying = {each.carriers for each in played.untried}
    rounds = Rounds(
        active=frozenset(active | trying),
        untried=played.untried,
        idle=0 if active - trying else rounds.idle + (not trying),  # Trying is no gain: it may fail every time.
        share=1.0 if played.moved_pcu else played.share * _SHRINK_WHEN_IDLE,
        full_look_day=played.day if is_full and played.looked else rounds.full_look_day,
        changed_pcu=changed_pcu,
        looked_at_pcu=looked_at_pcu,
        are_over=played.may_be_last and not (active or trying),
    )
    regrets = {**(plan.regrets or {}), **played.regrets} if is_full or gaining else plan.regrets
    return replace(state, plan=replace(plan, regrets=regrets), rounds=rounds)


def _after_probation(state: RunState, probation: Probation) -> RunState:
    """A social plan counts the cars' time, and drivers fill whatever room it makes for them.

    So its changes stay only if they still pay when the drivers have settled again. Otherwise both go back.
    """
    day, plan, played = state.last_day, state.plan, probation.round
    assert day is not None and plan is not None
    had_its_days = state.is_settled or state.days_left <= probation.ends_at_days_left
    if not had_its_days and state.days_left > 2:
        return state
    if not had_its_days or state.days_left < 2:
        return _booked(state, played)
    if regrets := probation.responses.lasting_regrets(probation.day, day):
        return _booked(state, played._replace(regrets=regrets))
    plan = replace(probation.plan, revised_shares=plan.revised_shares)
    state = replace(state, plan=plan, traffic=probation.traffic, last_day=None)
    return _booked(state, played._replace(regrets=dict.fromkeys(played.regrets, Regret()), moved_pcu=0.0))


def _pcu_moved(state: RunState, moves: Sequence[Move]) -> float:
    """The entries into links that these moves take away or add, whichever are more. A stop counts as one."""

    def pcu_of(itineraries: Itineraries) -> float:
        entries = {each.vehicle: sum(len(path) + 1 for path in each.paths) for each in itineraries}
        return math.fsum(state.carriers.fleet[truck].pcu * count for truck, count in entries.items())

    return math.fsum(max(pcu_of(move.old), pcu_of(move.new)) for move in moves)
