"""Fills in what a dispatcher's plan leaves unsaid: the shares of split orders, and which feeder brings which goods."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from sim.core.arrays import Floats
from sim.core.progress import silent
from sim.inputs.fleet import Site
from sim.tours.echelons.attempts import Attempts
from sim.tours.echelons.feeder_trips import FeederTrips
from sim.tours.echelons.solver import Effort
from sim.tours.echelons.ways import Ways, as_stocked
from sim.tours.evaluator import evaluate
from sim.tours.goods import WHOLE, Feed, Lot, Portion
from sim.tours.job import SolverJob
from sim.tours.options import SearchOptions
from sim.tours.plan import RELOAD, Call, ExtraStop, Plan, Tour, calls_of, feeds_of, has_work, with_calls
from sim.tours.problem import Problem
from sim.tours.splitting import share_in, size_of
from sim.tours.ties import may_feed

Calls = list[Call | ExtraStop]


def filled_in(problem: Problem, plan: Plan, rng: np.random.Generator) -> Plan:
    """An order's calls without a share divide it by their trips' room. Feeds without lots are filled in turn.

    The last feed takes what is left. Hubs that no tour feeds get feeders from among the idle trucks.
    """
    draft = _Draft(problem, plan)
    draft.share_out()
    draft.deal_lots()
    tours = draft.tours()
    fed = {feed.hub for tour in tours for feed in feeds_of(tour)}
    unfed = [tour for tour in tours if problem.vehicles[tour.vehicle].hub not in {None, *fed}]
    return Plan((*tours, *(_feeders_for(problem, tours, unfed, rng) if unfed else ())))


class _Draft:
    def __init__(self, problem: Problem, plan: Plan) -> None:
        self._problem, self._plan = problem, plan
        self._vehicles = [problem.vehicles[tour.vehicle] for tour in plan.tours]
        self._calls = [calls_of(tour) for tour in plan.tours]
        self._open: set[tuple[int, int]] = set()  # The calls that have no share yet.

    def tours(self) -> list[Tour]:
        return list(filter(has_work, map(with_calls, self._plan.tours, self._calls)))

    def share_out(self) -> None:
        orders = self._problem.orders
        counts = Counter(order for tour in self._plan.tours for order in tour.orders)
        by_order = defaultdict(list)
        for at, each in self._listed():
            if isinstance(each, Call) and counts[each.order] > 1:
                by_order[each.order].append((at, each.portion))
                self._open |= {at} if each.portion.share == 1 else set()
        for order, own in by_order.items():
            left = 1 - math.fsum(portion.share for at, portion in own if at not in self._open)
            unsaid = [at for at, _ in own if at in self._open]
            size = size_of(orders[order])
            rooms = np.array([min(1.0, max(share_in(self._room(at), size), 1e-6)) for at in unsaid])
            shares = dict(zip(unsaid, (max(left, 1e-6) * rooms / rooms.sum()).tolist(), strict=True))
            for number, (at, portion) in enumerate(own, 1):
                self._calls[at[0]][at[1]] = Call(order, Portion(portion.part or number, shares.get(at, portion.share)))
            self._open -= set(unsaid)

    def deal_lots(self) -> None:
        """The hubs with the fewest feeds choose first, and goods for earlier trips go on earlier ones."""
        brought: dict[tuple[str, str, int], float] = defaultdict(float)
        empty: dict[Site, list[tuple[int, int]]] = defaultdict(list)
        goods = defaultdict(list)
        for at, each in self._listed():
            hub = self._vehicles[at[0]].hub
            if isinstance(each, Call) and hub:
                goods[hub].append(Lot(self._problem.orders[each.order], each.portion.part, each.portion.share))
            elif isinstance(each, Feed):
                empty[each.hub] += [] if each.lots else [at]
                for order, part, share in each.lots:
                    brought[each.hub.id, order.id, part] += share
        for hub in sorted(empty, key=lambda hub: len(empty[hub])):
            for lot in goods[hub]:
                left = lot.share - brought[hub.id, lot.order.id, lot.part]
                able = [at for at in empty[hub] if may_feed(self._vehicles[at[0]], lot.order, hub)]
                for at in able:
                    share = left if at == able[-1] else min(left, share_in(self._room(at), np.array(lot.order.demand)))
                    if share > 1 - WHOLE and isinstance(feed := self._calls[at[0]][at[1]], Feed):
                        self._calls[at[0]][at[1]] = Feed(hub, (*feed.lots, lot._replace(share=share)))
                        left -= share
        self._calls = [[each for each in calls if not isinstance(each, Feed) or each.lots] for calls in self._calls]

    def _listed(self) -> list[tuple[tuple[int, int], Call | ExtraStop]]:
        """Each call with its tour and its place in it, by the number of its trip."""
        found = [(calls[:k].count(RELOAD), t, k) for t, calls in enumerate(self._calls) for k in range(len(calls))]
        return [((t, k), self._calls[t][k]) for _, t, k in sorted(found)]

    def _room(self, at: tuple[int, int]) -> Floats:
        """What the trip of this call has left."""
        room = np.array(self._vehicles[at[0]].capacity)
        for k, each in _trip_of(self._calls[at[0]], at[1]):
            if isinstance(each, Feed) and each.lots:
                room = room - each.amounts
            elif isinstance(each, Call) and (at[0], k) not in self._open:
                room = room - np.multiply(self._problem.orders[each.order].demand, each.portion.share)
        return room


def _trip_of(calls: Calls, position: int) -> Iterator[tuple[int, Call | ExtraStop]]:
    first = max((k for k in range(position) if calls[k] == RELOAD), default=-1) + 1
    for k in range(first, len(calls)):
        if calls[k] == RELOAD:
            return
        yield k, calls[k]


def _feeders_for(
    problem: Problem, tours: Sequence[Tour], unfed: Sequence[Tour], rng: np.random.Generator
) -> list[Tour]:
    busy = {tour.vehicle for tour in tours}
    kept = [tour.vehicle for tour in unfed]
    kept += [k for k, vehicle in enumerate(problem.vehicles) if k not in busy and not vehicle.hub]
    ways = Ways(replace(problem, vehicles=tuple(problem.vehicles[k] for k in kept)))
    if not ways.feeds.any():
        return []
    stocked = replace(problem, vehicles=tuple(map(as_stocked, ways.problem.vehicles)))
    last_mile = evaluate(stocked, Plan(tuple(replace(tour, vehicle=k) for k, tour in enumerate(unfed)))).tours
    effort = Effort(problem, SearchOptions(), SolverJob(rng=rng, start=None, effort=1.0, progress=silent))
    feeders = Attempts(ways, FeederTrips(ways), effort.search, rng).feeders(last_mile, 1.0, "as needed")
    return [replace(tour, vehicle=kept[tour.vehicle]) for tour in feeders]
