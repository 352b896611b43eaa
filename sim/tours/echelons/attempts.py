"""One attempt at a plan through hubs: the last mile, then its feeders, then both with the handovers fixed."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sim.core.arrays import Bools
from sim.tours.echelons.choices import Choice
from sim.tours.echelons.feeder_trips import FeederTrips
from sim.tours.echelons.feeding import Haste, Jobs, first_echelon, with_parts_joined
from sim.tours.echelons.ways import Flat, Ways
from sim.tours.evaluator import Evaluation, evaluate
from sim.tours.goods import Feed
from sim.tours.plan import Call, ExtraStop, Plan, Tour, calls_of, feeds_of, untimed, with_calls
from sim.tours.pricing import TourEvaluation
from sim.tours.problem import Problem
from sim.tours.splitting import ROUNDS, Search, standing
from sim.tours.supply import completed

# Shares of an attempt's effort. The last mile has the rest.
_SEEDING, _FEEDING, _JOINTLY = 0.15, 0.15, 0.25
_FEEDING_ROUNDS = 2
_HANDOVER_MIN = 1e-8  # So that rounding does not make a feed late for its own time.


class Attempt(NamedTuple):
    choice: Choice
    last_mile: Sequence[Tour]  # As if all goods were ready as early as they can be.
    plan: Evaluation


class Attempts:
    """`search` is called with shares of the whole effort."""

    def __init__(self, ways: Ways, feeder: FeederTrips, search: Search, rng: np.random.Generator) -> None:
        self._ways, self._feeder, self._search, self._rng = ways, feeder, search, rng
        self._is_timed = ways.is_timed
        self._goes_jointly = self._is_timed or bool(ways.possible[ways.direct].any())
        self._position = {order.id: position for position, order in enumerate(ways.problem.orders)}

    def made(self, choice: Choice, start: Sequence[Tour], share: float, haste: Haste = "as needed") -> Attempt:
        ways, vehicles = self._ways, self._ways.problem.vehicles
        left = 1 - (_FEEDING + _JOINTLY) * (self._goes_jointly and bool(choice.allowed[:-1].any()))
        if choice.seeded is not None:
            allowed = choice.allowed.copy()
            allowed[ways.direct] &= ~choice.seeded
            start = [tour.as_tour() for tour in self._last_mile(choice, allowed, start, share * _SEEDING)]
            left -= _SEEDING
        last_mile = self._last_mile(choice, choice.allowed, start, share * left)
        tours = listed = [tour.as_tour() for tour in last_mile]
        if is_fed := [tour for tour in listed if vehicles[tour.vehicle].hub]:
            tours = self.feeders(last_mile, share * _FEEDING, haste)
            tours += [replace(tour, depart_min=None, extra_stops=untimed(tour.extra_stops)) for tour in is_fed]
        plan = self._priced(tours)
        plan = self.improved(plan, share * _JOINTLY) if is_fed and self._goes_jointly else self._sound(plan)
        return Attempt(choice._replace(seeded=None), listed, plan)

    def feeders(self, last_mile: Sequence[TourEvaluation], share: float, haste: Haste) -> list[Tour]:
        """The tours of the trucks outside hubs, with the feeds that the others need."""
        jobs, start = first_echelon(self._ways, self._feeder, last_mile, haste)
        search = self._searching(share)
        flat = Flat(self._ways, jobs.orders, jobs.allowed)
        return jobs.tours_from(flat.solved(start, search, self._rng, _FEEDING_ROUNDS, keeps_parts=True))

    def improved(self, plan: Evaluation, share: float) -> Evaluation:
        """A plan that breaks no limit. Where goods leave the hubs or tours have to go, it is searched once more."""
        found = [self._sound(plan)]
        for effort in (share, share / 4):
            tours = self._jointly(plan, effort)
            priced = self._priced(tours)
            found.append(plan := self._sound(priced))
            if not priced.breaches and _lots(tours) == _lots(plan.tours):
                break
        return min(found, key=standing)

    def _searching(self, share: float) -> Callable[[Problem, Plan, float], Plan]:
        return lambda problem, start, own: self._search(problem, start, share * own)

    def _last_mile(self, choice: Choice, allowed: Bools, start: Sequence[Tour], share: float) -> list[TourEvaluation]:
        ways = self._ways
        orders = list(ways.problem.orders)
        opens_min = None
        if self._is_timed:
            ready_min = np.where(allowed[:-1], ways.ready_min, np.inf)
            opens_min = ready_min.min(axis=1).tolist()
            is_later = (ready_min > ready_min.min(axis=1, keepdims=True)) & allowed[:-1]
            for order in np.flatnonzero(is_later.any(axis=0) & ~allowed[-1]).tolist():
                orders[order] = replace(orders[order], release_min=float(ready_min[:, order].min()))
        flat = Flat(ways, orders, ways.able & allowed[ways.way_of], choice.quotas + choice.feed_prices, opens_min)
        return flat.solved(start, self._searching(share), self._rng, ROUNDS)

    def _jointly(self, plan: Evaluation, share: float) -> list[Tour]:
        """No feed may come later than it does, and nothing leaves a hub earlier. Any order may go direct instead."""
        ways, problem = self._ways, self._ways.problem
        jobs, start = Jobs(ways), []
        first = max(order.priority for order in problem.orders) + 1
        for tour in plan.tours:
            hub = problem.vehicles[tour.vehicle].hub
            starts_min = (entry.visit.start_min for entry in tour.entries if isinstance(entry.stop.goods, Feed))
            calls: list[Call | ExtraStop] = []
            for each in calls_of(tour):
                if isinstance(each, Feed):
                    end_min = next(starts_min) + problem.buffer_min + _HANDOVER_MIN
                    if not each.hub.more_days:
                        end_min = min(end_min, each.hub.closes_min - each.hub.loading_min)
                    goods = [self._position[lot.order.id] for lot in each.lots]
                    calls.append(
                        jobs.add_feed(each, goods, priority=first, window_end_min=end_min if self._is_timed else np.inf)
                    )
                elif isinstance(each, Call):
                    calls.append(jobs.add_call(each, ways.hubs.index(hub) if hub else None))
                else:
                    calls.append(each)
            start.append(with_calls(tour.as_tour(), calls))
        for order in plan.unserved:
            jobs.add_call(Call(order))
        prices = [quota for quota in ways.own_quotas(range(ways.direct)) if quota.price]
        flat = Flat(ways, jobs.orders, jobs.allowed, prices)
        return jobs.tours_from(flat.solved(start, self._searching(share), self._rng, 1))

    def _priced(self, tours: Sequence[Tour]) -> Evaluation:
        problem = self._ways.problem
        whole = completed(tours, dict(enumerate(problem.vehicles)), problem.orders)
        return evaluate(problem, Plan(tuple(with_parts_joined(whole, problem.orders))))

    def _sound(self, plan: Evaluation) -> Evaluation:
        """Without the tours that break a limit, and what hangs on them."""
        while plan.breaches:
            plan = self._priced([tour.as_tour() for tour in plan.tours if not tour.breaches])
        return plan


def _lots(tours: Sequence[Tour] | Sequence[TourEvaluation]) -> int:
    return sum(len(feed.lots) for tour in tours for feed in feeds_of(tour))
