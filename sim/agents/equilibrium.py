"""The loop from day to day: drivers reroute and planners revise, until both are stable."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Protocol

from sim.agents.best_response import Round
from sim.agents.carriers import Carriers
from sim.agents.revision import Proposal, first_plan, proposals
from sim.agents.today import Slices
from sim.agents.truck import Truck
from sim.core.progress import Progress
from sim.freight.fleet_guides import is_large
from sim.freight.forecast import Forecast
from sim.freight.planning import MorningPlan, Regret
from sim.inputs.scenario import Scenario
from sim.traffic.convergence import flow_change_limit
from sim.traffic.day import Day
from sim.traffic.models.interface import TrafficModel

CARS_ALONE = "cars alone"
REVISING = "revising the plan"
SETTLING = "settling"
REPORTED = "reported"

_DAYS_KEPT_FOR_FLEET = 15
_SHRINK_WHEN_IDLE = 0.5
_DAYS_TO_PROVE_A_GAIN = 10  # Drivers who have not settled by then have still taken up most of the room.


class LearningCity(Protocol):
    """What this loop needs of a `City`."""

    inputs: Scenario
    carriers: Carriers
    traffic: TrafficModel
    progress: Progress

    @property
    def days_left(self) -> int: ...

    @property
    def is_settled(self) -> bool: ...

    @property
    def drivers_are_content(self) -> bool: ...

    def forecast(self, fleet_day: Day | None = None) -> Forecast: ...

    def trial_day(self, last: Day, plan: MorningPlan) -> Day: ...

    def learning_day(self, stage: str, plan: MorningPlan | None, *, may_be_last: bool = True) -> Slices[Day]: ...


def settle_cars(city: LearningCity, *, fleet_follows: bool, may_be_last: bool = True) -> Slices[None]:
    """Let the cars find their equilibrium, leaving some of the days for a fleet. `may_be_last` is as for a day."""
    if fleet_follows and not city.inputs.demand:
        return
    kept = min(_DAYS_KEPT_FOR_FLEET, math.ceil(city.days_left / 2)) if fleet_follows else 0
    more_days_follow = not may_be_last and _share_trials(city.inputs)  # So flows may come to rest beside the plan.
    while city.days_left > kept and not (city.drivers_are_content if more_days_follow else city.is_settled):
        yield from city.learning_day(CARS_ALONE, None, may_be_last=may_be_last)


def plan_fleet(city: LearningCity) -> Slices[MorningPlan]:
    """The plan for the scenario's kind of equilibrium."""
    if city.inputs.planner.equilibrium not in ("total", "social"):
        return first_plan(city.carriers, city.forecast(), city.progress)
    return (yield from revise_in_traffic(city, first_plan(city.carriers, city.forecast(), city.progress)))


def revise_in_traffic(city: LearningCity, plan: MorningPlan) -> Slices[MorningPlan]:
    """The cars' days and the carriers' rounds take turns, until no carrier finds a gain or the days run out."""
    plan = replace(plan, sees_traffic=True, regrets={})
    rounds = _revise_while_each_gains if _share_trials(city.inputs) else _revise_with_patience
    work = rounds(city, plan)
    del plan  # Its forecast holds a whole day's tables.
    return (yield from work)


def _revise_while_each_gains(city: LearningCity, plan: MorningPlan) -> Slices[MorningPlan]:
    """A carrier rests once a look at all its tours has gained little. Among many, one would always gain by luck."""
    plan, day = yield from _driven(city, plan)
    untried: list[Proposal] = []
    while _restless(city, plan, untried) and city.days_left > 1:
        days_to_keep = _days_to_keep(city)
        while not city.drivers_are_content and city.days_left > days_to_keep:  # New tours are a change of flow.
            plan, day = yield from _driven(city, plan)
        plan, untried = _until_drivers_notice(city, plan, day, untried)
        if _restless(city, plan, untried):
            plan, day = yield from _driven(city, plan)
    return plan


def _until_drivers_notice(
    city: LearningCity, plan: MorningPlan, day: Day, untried: list[Proposal]
) -> tuple[MorningPlan, list[Proposal]]:
    """Rounds of one trial day each, until the new tours are more flow than a settled day may change."""
    answers, driven = _round_after(city, plan, day), plan.itineraries
    day_pcu = day.conditions.flow_pcu_h.sum() * day.conditions.slice_min / 60
    noticed_pcu = flow_change_limit(city.inputs.traffic, len(day.journeys.trips)) * day_pcu
    while restless := _restless(city, plan, untried):
        round_number = len(plan.revised_shares) + 1
        stage = _stage_of(round_number)
        city.progress(stage, 0, len(restless), "")
        looking = [group for group in restless if all(group != each.carriers for each in untried)]
        answers.answer_together([*untried, *proposals(city.carriers, plan, 1.0, round_number, looking)])
        city.progress(stage, len(restless), len(restless), "")
        untried = answers.untried
        plan = replace(
            plan,
            itineraries=answers.itineraries,
            regrets={**(plan.regrets or {}), **answers.regrets},
            revised_shares=(*plan.revised_shares, len(looking) / len(city.carriers.groups)),
        )
        changed = set(plan.itineraries) - set(driven)
        changed_pcu = math.fsum(city.carriers.fleet[each.vehicle].pcu * sum(map(len, each.paths)) for each in changed)
        if changed_pcu > noticed_pcu:
            break
    return plan, untried


def _restless(city: LearningCity, plan: MorningPlan, untried: Sequence[Proposal]) -> list[frozenset[str]]:
    """The carriers who have not yet answered, gained by their last answer, or have some of it left to try."""
    resting = {name for name, regret in (plan.regrets or {}).items() if regret.is_small}
    resting = resting.difference(*(each.carriers for each in untried))
    return [group for group in city.carriers.groups if not group <= resting]


def _revise_with_patience(city: LearningCity, plan: MorningPlan) -> Slices[MorningPlan]:
    """A round in which every regret is small is idle.

    While such rounds change nothing, they look at a shrinking share of the tours. One looks at all of them in the final
    traffic, and what it finds is each carrier's regret.
    """
    patience = city.inputs.planner.patience_days
    plan, day = yield from _driven(city, plan)
    idle_rounds = 0
    share = 1.0
    fully_answered_day = None  # The last day to which all tours were looked at again.
    while city.days_left > 1:
        is_last = idle_rounds + 1 >= patience
        days_to_keep = 2 if is_last and idle_rounds else _days_to_keep(city)
        while not city.is_settled and city.days_left > days_to_keep:
            plan, day = yield from _driven(city, plan)

        if is_last and day is not fully_answered_day:
            share = 1.0
        may_end = is_last and (city.is_settled or city.days_left <= 2)
        fully_answered_day = day if share == 1 else fully_answered_day
        revised, day, regrets = yield from _after_a_round(city, plan, day, share)
        is_idle = all(regret.is_small for regret in regrets.values())
        idle_rounds = idle_rounds + 1 if is_idle else 0
        is_changed = revised.itineraries is not plan.itineraries
        plan = replace(revised, revised_shares=(*plan.revised_shares, share))
        if share == 1 or not is_idle:
            plan = replace(plan, regrets=regrets)
        if may_end and is_idle:
            break
        share = 1.0 if is_changed else share * _SHRINK_WHEN_IDLE
    return plan


def settle_around(city: LearningCity, plan: MorningPlan | None) -> Slices[None]:
    """Freeze the plan, and let the cars settle round it."""
    while city.days_left > 0:
        yield from city.learning_day(SETTLING, plan)
        if city.is_settled:
            return


def _days_to_keep(city: LearningCity) -> int:
    """The others may go to waiting for the cars, since a round is dear and is wasted on changing traffic."""
    return max(2, city.days_left * 3 // 4)


def _share_trials(scenario: Scenario) -> bool:
    """Whether carriers try their changes on the same days. Social ones could not tell whose change had paid."""
    return scenario.planner.equilibrium == "total" and is_large(scenario)


def _driven(city: LearningCity, plan: MorningPlan) -> Slices[tuple[MorningPlan, Day]]:
    """Drive a plan for a day. It comes back with the forecast that the day gives."""
    day = yield from city.learning_day(REVISING, plan, may_be_last=False)
    return replace(plan, forecast=city.forecast(day).guided_like(plan.forecast)), day


def _after_a_round(
    city: LearningCity, plan: MorningPlan, day: Day, share: float
) -> Slices[tuple[MorningPlan, Day, dict[str, Regret]]]:
    """The plan once the carriers have answered, its last day, and their regrets."""
    answered = _answered(city, plan, day, share)
    if answered.itineraries is plan.itineraries:
        return plan, day, answered.regrets
    counts_drivers = city.inputs.planner.equilibrium == "social" and len(day.journeys.trips) > 0
    if counts_drivers and city.is_settled and not answered.is_binding:
        return (yield from _if_it_lasts(city, plan, day, answered))
    new_plan, new_day = yield from _driven(city, replace(plan, itineraries=answered.itineraries))
    return new_plan, new_day, answered.regrets


def _if_it_lasts(
    city: LearningCity, plan: MorningPlan, day: Day, answered: Round
) -> Slices[tuple[MorningPlan, Day, dict[str, Regret]]]:
    """A social plan counts the cars' time, and drivers fill whatever room it makes for them.

    So its changes stay only if they still pay when the drivers have settled again. Otherwise both go back.
    """
    drivers_before = city.traffic.copy_for(city.inputs)
    new_plan, new_day = yield from _driven(city, replace(plan, itineraries=answered.itineraries))
    judged_at_days_left = city.days_left - _DAYS_TO_PROVE_A_GAIN
    while not city.is_settled and city.days_left > max(judged_at_days_left, 2):
        new_plan, new_day = yield from _driven(city, new_plan)
    had_its_days = city.is_settled or city.days_left <= judged_at_days_left
    if not had_its_days or city.days_left < 2:
        return new_plan, new_day, answered.regrets
    if regrets := answered.lasting_regrets(day, new_day):
        return new_plan, new_day, regrets
    city.traffic = drivers_before
    plan, day = yield from _driven(city, plan)
    return plan, day, dict.fromkeys(answered.regrets, Regret())


def _answered(city: LearningCity, plan: MorningPlan, day: Day, share: float) -> Round:
    """One round, in which each carrier in turn looks again at this share of its tours."""
    round_number, groups = len(plan.revised_shares) + 1, city.carriers.groups
    city.progress(_stage_of(round_number), 0, len(groups), "")
    answers = _round_after(city, plan, day)
    for done, proposal in enumerate(proposals(city.carriers, plan, share, round_number, groups), 1):
        answers.answer(proposal)
        city.progress(_stage_of(round_number), done, len(groups), "")
    return answers


def _round_after(city: LearningCity, plan: MorningPlan, day: Day) -> Round:
    is_like_a_trial = not day.replans and all(type(truck) is Truck for truck in city.carriers.trucks)
    baseline = day if is_like_a_trial else None
    return Round(plan, city.carriers.fleet, partial(city.trial_day, day), baseline, city.forecast())


def _stage_of(round_number: int) -> str:
    return f"Carriers answer, round {round_number}"
