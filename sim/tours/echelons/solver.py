"""Plans through hubs. Choices of hubs race each other: all get a short search, and the better ones ever longer ones."""

import time
from collections.abc import Iterator, Sequence
from itertools import chain, combinations
from typing import get_args

import numpy as np

from sim.core.arrays import Ints
from sim.tours.absence import weigh_absent
from sim.tours.echelons.attempts import Attempt, Attempts
from sim.tours.echelons.choices import Choice, Choices
from sim.tours.echelons.feeder_trips import FeederTrips
from sim.tours.echelons.feeding import Haste
from sim.tours.echelons.ways import Flat, Ways
from sim.tours.evaluator import Evaluation, evaluate
from sim.tours.goods import Feed
from sim.tours.job import SolverJob
from sim.tours.options import SearchOptions
from sim.tours.plan import Plan, Tour, calls_of, with_calls, without
from sim.tours.problem import Problem
from sim.tours.search.solver import search
from sim.tours.splitting import ROUNDS, search_in_parts, standing
from sim.tours.supply import completed

_ORDERS_IN_THE_RACE = 2400  # Its choices times the orders, by default or for each ten seconds.
_ITERATIONS_PER_SECOND = 200_000  # At which a stated number of iterations counts as seconds.
_MOST_CHOICES = 48
_SURVIVING = 0.3
_USUAL_EFFORT_FROM = 400  # Orders. A smaller problem is quick anyway, and gets a multiple of one search's effort.
_FEW_ORDERS = 12  # With no more, single orders decide what the feeders cost, and their ways are varied one by one.
_VARIATIONS = 60  # By default, or for each second.
_ITERATIONS_A_VARIATION = 100
_LEAST_PAIRS = 4  # However small its share, a search gets the usual iterations for so many pairs of orders.
_NO_WAY = -1
_OVERHEAD = 0.01  # Of the seconds, kept for what follows the last search.


class Effort:
    """Deals out the job's iterations or seconds."""

    def __init__(self, problem: Problem, options: SearchOptions, job: SolverJob) -> None:
        self._orders, self._options, self._job = len(problem.orders), options, job
        self._dealt = 0.0
        self.is_stated = options.seconds is not None or options.iterations is not None
        self.multiple = 1.0
        self.cost = 0.0  # Of the best plan so far, for the progress.

    @property
    def spent(self) -> float:
        if self._options.seconds is None:
            return self._dealt
        return _OVERHEAD + (time.perf_counter() - self._job.began_s) / (self._options.seconds * self._job.effort)

    def search(self, problem: Problem, start: Plan, share: float) -> Plan:
        """A problem that is smaller than the whole needs less of a stated budget. Its default budget is less anyway."""
        size = min(1.0, len(problem.orders) / self._orders)
        effort = self._job.effort * self.multiple * max(share, 0.0)
        if self.is_stated:
            effort *= size**0.5
        else:
            effort = max(effort / size**0.5, min(1.0, _LEAST_PAIRS / len(problem.orders) ** 2))
        done = self.spent

        def progress(stage: str, own: int, most: int, remark: str) -> None:
            remark = f"cost {self.cost:,.1f}" if self.cost else remark
            self._job.progress(stage, min(100, int(100 * (done + share * own / most))), 100, remark)

        self._dealt += share
        job = SolverJob(rng=self._job.rng, start=start if start.tours else None, effort=effort, progress=progress)
        return search(problem, self._options, job)


def search_joined(problem: Problem, options: SearchOptions, job: SolverJob) -> Plan:
    """The search, for a problem with hubs or with orders that may be split."""
    effort = Effort(problem, options, job)
    start = job.start or Plan()
    if not any(vehicle.hub for vehicle in problem.vehicles):
        effort.multiple = 1.0 if effort.is_stated else 2.0
        tours = search_in_parts(problem, start, effort.search, job.rng).tours
    elif (ways := Ways(problem)).possible[:-1].any():
        tours = _Race(ways, options, job, effort).won().tours
    else:
        tours = tuple(
            Flat(ways, problem.orders, ways.able).solved(_last_mile_of(start.tours), effort.search, job.rng, ROUNDS)
        )
    return Plan(tuple(sorted((tour.as_tour() for tour in tours), key=lambda tour: tour.vehicle)))


def _last_mile_of(tours: Sequence[Tour]) -> list[Tour]:
    """Without the feeds."""
    emptied = ([Feed(each.hub, ()) if isinstance(each, Feed) else each for each in calls_of(tour)] for tour in tours)
    return [without(with_calls(tour, calls), ()) for tour, calls in zip(tours, emptied, strict=True) if tour.orders]


class _Race:
    def __init__(self, ways: Ways, options: SearchOptions, job: SolverJob, effort: Effort) -> None:
        self._ways, self._job, self._effort = ways, job, effort
        feeder = FeederTrips(ways)
        self._choices = Choices(ways, feeder)
        self._attempts = Attempts(ways, feeder, effort.search, job.rng)
        orders = len(ways.problem.orders)
        iterations = options.iterations
        seconds = options.seconds or (10.0 if iterations is None else iterations / _ITERATIONS_PER_SECOND)
        self._entrants = int(np.clip(job.effort * seconds / 10 * _ORDERS_IN_THE_RACE / orders, 2, _MOST_CHOICES))
        variations = (
            _VARIATIONS * (options.seconds or 1) if iterations is None else iterations / _ITERATIONS_A_VARIATION
        )
        self._most_variations = round(min(job.effort * variations, 10 * _VARIATIONS))
        if not effort.is_stated:
            effort.multiple = float(np.clip(_USUAL_EFFORT_FROM / orders, 1, 4))
        self._found: list[Evaluation] = []

    def won(self) -> Evaluation:
        problem = self._ways.problem
        start = completed((self._job.start or Plan()).tours, dict(enumerate(problem.vehicles)), problem.orders)
        choices = self._choices.best(self._entrants)
        if start:
            before = evaluate(problem, Plan(tuple(start)))
            self._keep(self._attempts.improved(before, 0.25))
            choices.insert(0, self._choices.opening(self._hubs_of(self._ways_of(before)))._replace(seeded=None))
        field = [(choice, _last_mile_of(start)) for choice in choices]
        is_small = len(problem.orders) <= _FEW_ORDERS
        sizes = [len(field)]
        while sizes[-1] > 1:
            sizes.append(max(1, round(sizes[-1] * _SURVIVING)))
        for stage, size in enumerate(sizes):
            until = self._effort.spent + (1 - 0.5 * is_small - self._effort.spent) * min(
                1, (1 + (size == 1)) / (len(sizes) + 1 - stage)
            )
            made = [
                self._made(*entrant, (until - self._effort.spent) / (size - k))
                for k, entrant in enumerate(field[:size])
            ]
            made.sort(key=lambda attempt: standing(attempt.plan))
            field = [(attempt.choice, list(attempt.last_mile)) for attempt in made]
        if is_small:
            self._vary(self._most_variations)
        return min(self._found, key=standing)

    def _made(self, choice: Choice, start: Sequence[Tour], share: float, haste: Haste = "as needed") -> Attempt:
        attempt = self._attempts.made(choice, start, share, haste)
        self._keep(attempt.plan)
        return attempt

    def _keep(self, plan: Evaluation) -> None:
        self._found = [min([*self._found, plan], key=standing)]
        self._effort.cost = self._found[0].cost

    def _vary(self, most: int) -> None:
        """Try other ways for the orders of the best plan, which is begun again whenever it improves."""
        ways = self._ways
        tried: set[tuple[bytes, Haste]] = set()
        while len(tried) < most and (self._effort.spent < 1 or not self._effort.is_stated):
            best = self._found[0]
            fresh = (
                (way_of, haste) for way_of, haste in self._variations(best) if (way_of.tobytes(), haste) not in tried
            )
            if (variation := next(fresh, None)) is None:
                return
            way_of, haste = variation
            tried.add((way_of.tobytes(), haste))
            allowed = ways.possible & (np.arange(ways.direct + 1)[:, None] == way_of)
            choice = self._choices.opening(self._hubs_of(way_of))._replace(allowed=allowed, seeded=None, feed_prices=())
            share = max(1 - self._effort.spent, 0.0) / (most + 1 - len(tried))
            self._made(choice, _last_mile_of([tour.as_tour() for tour in best.tours]), share, haste)

    def _variations(self, best: Evaluation) -> Iterator[tuple[Ints, Haste]]:
        """Each order's way, and the feeders' haste. The smallest changes come first."""
        ways, rng = self._ways, self._job.rng
        present = self._ways_of(best)
        hastes = get_args(Haste) if ways.is_timed else get_args(Haste)[:1]
        moves = [(order, way) for way, order in np.argwhere(ways.possible).tolist() if way != present[order]]
        moves += [(order, _NO_WAY) for order in np.flatnonzero(present != _NO_WAY).tolist() if best.unserved]
        yield from ((present, haste) for haste in hastes)
        for way in range(ways.direct + 1):
            yield np.where(ways.possible[way], way, present), hastes[0]
        pairs = list(combinations(moves, 2))
        triples = ([moves[k] for k in rng.integers(len(moves), size=3)] for _ in pairs)
        several = chain.from_iterable(zip((pairs[k] for k in rng.permutation(len(pairs))), triples, strict=True))
        for changes in chain(([moves[k]] for k in rng.permutation(len(moves))), several):
            way_of = present.copy()
            for order, way in changes:
                way_of[order] = way
            if self._may_beat(way_of, best):
                yield way_of, hastes[rng.integers(len(hastes))] if len(changes) == 3 else hastes[0]

    def _may_beat(self, way_of: Ints, best: Evaluation) -> bool:
        """False if these ways leave more out than the best plan, or ask more than some trucks or some hub can hold."""
        ways, orders = self._ways, self._ways.problem.orders
        if weigh_absent(orders, np.flatnonzero(way_of == _NO_WAY).tolist())[0] > best.rank[0]:
            return False
        goods = ways.demand * (ways.fleet.partner < 0)[:, None] * (1 - 1e-9)
        room = [ways.trips[own] @ ways.capacity[own] for own in (ways.way_of == way for way in range(ways.direct + 1))]
        return bool((goods[way_of != _NO_WAY].sum(axis=0) <= room[-1]).all()) and all(
            (goods[way_of == way].sum(axis=0) <= np.minimum(room[way], hub.capacity or np.inf)).all()
            for way, hub in enumerate(ways.hubs)
        )

    def _ways_of(self, plan: Evaluation) -> Ints:
        way_of = np.full(len(self._ways.demand), _NO_WAY)
        for tour in plan.tours:
            way_of[list(tour.orders)] = self._ways.way_of[self._ways.fleet.kind_of[tour.vehicle]]
        return way_of

    def _hubs_of(self, way_of: Ints) -> tuple[int, ...]:
        ways = self._ways
        return tuple(way for way in range(ways.direct) if way in way_of and ways.possible[way].any())
