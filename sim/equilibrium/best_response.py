"""Best responses to one day: carriers answer in turn, and each keeps the changes that lower what it counts.

A forecast prices one more truck, not twenty, so a candidate overshoots. It is therefore tried on a trial day, with
everyone else's plans and routes held. If it does not pay, the better half of its moves is tried, and so on.
Many carriers in a large city hardly feel each other's changes, and may share their trial days.
"""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from sim.core.threads import finish, later
from sim.equilibrium.revision import Candidate
from sim.freight.externalities import cars_value_per_pcu_h
from sim.freight.forecast import Forecast
from sim.freight.moves import Move, moved, promised_by
from sim.freight.planning import Fleet, Itineraries, MorningPlan, Regret, promised
from sim.inputs.scenario import Scenario
from sim.operations.network_loading import Slices
from sim.tours.evaluator import Evaluation
from sim.tours.pricing import TourEvaluation
from sim.traffic.day import Day


class _Standing(NamedTuple):
    """How a planner fares. Lower is better, field by field."""

    unserved: int
    breach: float
    cost: float


@dataclass(frozen=True)
class _TriedPlan:
    itineraries: Itineraries
    freight: Evaluation
    cars_cost: float  # 0 unless the plan is social.

    def tours_of(self, trucks: set[int]) -> list[TourEvaluation]:
        return [tour for tour in self.freight.tours if tour.vehicle in trucks]


class BestResponses:
    """The plan as the carriers change it, one after another.

    try_day    drives a plan without anyone learning from it
    baseline   such a day with `plan` itself, if one has been driven
    unpriced   the plan's forecast without the delay to others
    in_pairs   beside each shared trial day, another core tries the better half of everyone's moves
    """

    def __init__(
        self,
        plan: MorningPlan,
        fleet: Fleet,
        try_day: Callable[[MorningPlan], Slices[Day]],
        baseline: Day | None,
        unpriced: Forecast,
        in_pairs: bool = False,
    ) -> None:
        self._in_pairs = in_pairs
        self._plan = plan
        self._fleet = fleet
        self._try_day = try_day
        self._unpriced = unpriced
        self._settings = plan.forecast.scenario.planner
        self._current = None if baseline is None else self._as_driven(plan.itineraries, baseline)  # As it stands.
        self.itineraries = plan.itineraries
        self.regrets: dict[str, Regret] = {}
        self.is_binding = False  # A user's planner has made a change of its own.
        self.moves: list[Move] = []  # All that were made.

    def take_turns(
        self,
        untried: Sequence[Candidate],
        fresh: Sequence[Candidate],
        batch_size: int,
        report: Callable[[int, int, str], None],
    ) -> tuple[Candidate, ...]:
        """One round, in which so many candidates share each trial day. It renews `regrets`.

        What did not pay is cut down and tried again. It is returned as untried if no batch is left to join or to fill.
        """
        self.regrets = {}
        done = 0
        while True:
            room = batch_size - len(untried)
            untried = self._answer_together([*untried, *fresh[done : done + room]])
            done = min(done + room, len(fresh))
            report(done, len(fresh), "")
            if done == len(fresh) and len(untried) < batch_size:
                return tuple(untried)

    def _answer_together(self, candidates: Sequence[Candidate]) -> list[Candidate]:
        """Returns what is to be tried next."""
        for candidate in candidates:
            self.regrets |= dict.fromkeys(candidate.carriers, Regret())
            if candidate.binding:
                self._make(candidate.moves)
                self.is_binding = True
                self._current = None
        trying = [each for each in candidates if each.moves and not each.binding]
        return self._take_what_pays(trying) if trying else []

    def _make(self, moves: Sequence[Move]) -> None:
        self.itineraries = moved(self.itineraries, moves)
        self.moves += moves

    def lasting_regrets(self, before: Day, after: Day) -> dict[str, Regret] | None:
        """The regrets, none above what everyone saved from one settled day to another. None if nobody is better off."""
        everyone = set(self._fleet)
        old, new = self._standings(
            self._as_driven(self._plan.itineraries, before), self._as_driven(self.itineraries, after), everyone
        )
        if new >= old:
            return None
        saved_share = max(_gain(old, new, old.cost).cost_share, 0.0)
        return {name: own._replace(cost_share=min(own.cost_share, saved_share)) for name, own in self.regrets.items()}

    def _take_what_pays(self, trying: Sequence[Candidate]) -> list[Candidate]:
        """Try the candidates on one day, or a pair. Returns what is to be tried next."""
        self._current = self._current or finish(self._trial(()))
        halves = [each._replace(moves=each.moves[: len(each.moves) // 2]) for each in trying if len(each.moves) > 1]
        is_pair = self._in_pairs and len(trying) > 1 and bool(halves)
        with later(self._trial(halves, is_beside=True), at_once=is_pair) as of_halves:
            to_try = self._judged(trying, finish(self._trial(trying)))
            if is_pair and (left := {each.carriers for each in to_try}):
                to_try = self._judged([each for each in halves if each.carriers in left], of_halves())
        return to_try

    def _judged(self, tried: Sequence[Candidate], trial: _TriedPlan) -> list[Candidate]:
        """Make the moves that have paid. Returns what is to be tried next."""
        current, to_try, start = self._current, [], self.itineraries
        assert current is not None
        for candidate in tried:
            trucks = self._counted_trucks(candidate.carriers, candidate.moves)
            before, after = self._standings(current, trial, trucks)
            if after < before._replace(cost=before.cost - 1e-9):
                self._make(candidate.moves)
                is_social = self._settings.equilibrium == "social"  # It answers for the cars' time too.
                regret = _gain(before, after, max(before.cost, candidate.cost) if is_social else candidate.cost)
                self.regrets |= dict.fromkeys(candidate.carriers, regret)
                continue
            fewer = _better_half(candidate.moves, after.cost - before.cost, candidate.cost)
            to_try += [candidate._replace(moves=fewer)] if fewer else []
            self.regrets |= dict.fromkeys(candidate.carriers, promised_by(fewer, candidate.cost))  # For now.
        if self.itineraries == trial.itineraries:
            self._current = trial
        elif self.itineraries != start or len(tried) > 1:
            self._current = self._mixed(trial, current)
        return to_try

    def _mixed(self, trial: _TriedPlan, earlier: _TriedPlan) -> _TriedPlan:
        """Each carrier's tours as they were last driven: in the trial, unless it had others there."""
        others = {self._fleet[each.vehicle].carrier for each in set(trial.itineraries) ^ set(self.itineraries)}
        tours = [tour for tour in trial.freight.tours if self._fleet[tour.vehicle].carrier not in others]
        tours += [tour for tour in earlier.freight.tours if self._fleet[tour.vehicle].carrier in others]
        return _TriedPlan(self.itineraries, Evaluation.of(tuple(tours), self._plan.forecast.orders), trial.cars_cost)

    def _trial(self, candidates: Sequence[Candidate], *, is_beside: bool = False) -> Slices[_TriedPlan]:
        """Of the plan as it stands now, not when the day is driven, with these moves."""
        itineraries = moved(self.itineraries, [move for each in candidates for move in each.moves])

        def slices() -> Slices[_TriedPlan]:
            plan = replace(self._plan.with_own_searches() if is_beside else self._plan, itineraries=itineraries)
            return self._as_driven(itineraries, (yield from self._try_day(plan)))

        return slices()

    def _as_driven(self, itineraries: Itineraries, day: Day) -> _TriedPlan:
        is_social = self._settings.equilibrium == "social"
        cars_cost = _cars_cost(self._plan.forecast.scenario, day, self._fleet) if is_social else 0.0
        return _TriedPlan(itineraries, day.freight, cars_cost)

    def _counted_trucks(self, carriers: Collection[str], moves: Sequence[Move]) -> set[int]:
        if self._settings.equilibrium == "social":
            return set(self._fleet)
        if self._settings.pricing == "own":  # Each truck looks to itself alone.
            return {each.vehicle for move in moves for each in move.old + move.new}
        return {position for position, vehicle in self._fleet.items() if vehicle.carrier in carriers}

    def _standings(self, one: _TriedPlan, other: _TriedPlan, trucks: set[int]) -> tuple[_Standing, _Standing]:
        """Of these trucks. An order that they serve on neither day would only add a constant."""
        among = sorted({order for each in (one, other) for tour in each.tours_of(trucks) for order in tour.orders})
        return self._standing(one, trucks, among), self._standing(other, trucks, among)

    def _standing(self, trial: _TriedPlan, trucks: set[int], among: Sequence[int]) -> _Standing:
        unserved, breach, cost = Evaluation.of(trial.tours_of(trucks), self._plan.forecast.orders, among).rank
        if self._settings.link_risk_weight or self._settings.zone_risk_weight:
            own = tuple(each for each in trial.itineraries if each.vehicle in trucks)
            cost += promised(self._unpriced, self._fleet, own).surcharge_cost
        return _Standing(unserved, breach, cost + trial.cars_cost)


def _better_half(moves: list[Move], loss: float, whole_cost: float) -> list[Move]:
    """Of moves that did not pay."""
    overshot = loss / whole_cost > promised_by(moves, whole_cost).cost_share
    moves = moves[: len(moves) // 2]
    if not overshot and promised_by(moves, whole_cost).is_small:
        return moves[:1]  # Too little is left to be worth more than one last try.
    return moves


def _gain(before: _Standing, after: _Standing, whole_cost: float) -> Regret:
    saving_share = (before.cost - after.cost) / max(whole_cost, 1e-9)
    return Regret(saving_share, before.unserved - after.unserved, before.breach - after.breach)


def _cars_cost(scenario: Scenario, day: Day, fleet: Fleet) -> float:
    """The value of the background traffic's time."""
    trips = day.journeys.trips
    if len(trips):
        trip_min = np.where(np.isnan(day.arrive_min), day.end_min, day.arrive_min) - trips.depart_min
        return float((trips.by_block("value_per_hour") * trip_min).sum()) / 60
    # Where times are given, no car drives, and the conditions hold their flows with the trucks'.
    all_pcu_min = float(day.conditions.present_pcu.sum()) * day.conditions.slice_min
    trucks_pcu_min = sum(fleet[tour.vehicle].pcu * tour.driving_min for tour in day.freight.tours)
    return cars_value_per_pcu_h(scenario) * max(all_pcu_min - trucks_pcu_min, 0.0) / 60
