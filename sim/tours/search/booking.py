"""Plans round the queues at chargers, which a search does not see.

Tours book their turns one after another. Those that find a turn taken are planned again, with each charger open only
in the hours that are left, until every tour has its turns.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from sim.core.clock import DAY_MIN
from sim.inputs.fleet import Site
from sim.tours.charging.turns import Turn, full_spells, turns_of
from sim.tours.evaluator import Evaluation, evaluate_alone
from sim.tours.plan import Charge, Plan, Tour, charges_of, reloads_of
from sim.tours.pricing import TourEvaluation
from sim.tours.problem import Problem
from sim.tours.visit import TOLERANCE

Replan = Callable[[Problem, Plan], Plan]
"""A short search from a start."""


def with_turns_booked(problem: Problem, plan: Plan, replan: Replan) -> Plan:
    """The plan with its trucks in the queues, or another if that is cheaper or the queues would break a limit."""
    if sum(bool(charges_of(tour)) for tour in plan.tours) < 2:
        return plan
    alone = Evaluation.of((evaluate_alone(problem, tour) for tour in plan.tours), problem.orders)
    queued = problem.price(plan)
    if [each.extra_stops for each in queued.tours] == [each.extra_stops for each in alone.tours]:
        return plan
    late = {tour.vehicle for tour in queued.tours if tour.breaches or tour.buffer_used_min}

    def by_arrival(tour: TourEvaluation) -> tuple[float, ...]:
        return (turns_of(tour)[0].start_min if tour.has_charges else -math.inf,)

    def by_need(tour: TourEvaluation) -> tuple[float, ...]:
        priority = max(problem.orders[order].priority for order in tour.orders)
        return -priority, tour.vehicle not in late, -len(tour.orders), -by_arrival(tour)[0]

    offers = [queued] if queued.rank[1] <= alone.rank[1] else []
    for key in (by_arrival, by_need):
        if not any(offer.rank <= (*alone.rank[:2], alone.rank[2] + TOLERANCE) for offer in offers):
            offers.append(problem.price(_booked(problem, alone.tours, replan, key)))
    return Plan(tuple(tour.as_tour() for tour in min(offers, key=lambda offer: offer.rank).tours))


def _booked(
    problem: Problem,
    tours: Sequence[TourEvaluation],
    replan: Replan,
    key: Callable[[TourEvaluation], tuple[float, ...]],
) -> Plan:
    """Tours book in the order of this key. In each round the first is sure to find its turns free."""
    booked: dict[Site, list[Turn]] = {}
    kept: list[Tour] = []
    while tours:
        refused = []
        for position, tour in enumerate(sorted(tours, key=key)):
            turns = turns_of(tour)
            if position and not all(_is_free(turn, booked.get(turn.site, [])) for turn in turns):
                refused.append(tour)
                continue
            kept.append(tour.as_tour())
            for turn in turns:
                booked.setdefault(turn.site, []).append(turn)
        tours = _replanned(problem, kept, refused, booked, replan) if refused else []
    return Plan(tuple(sorted(kept, key=lambda tour: tour.vehicle)))


def _is_free(turn: Turn, others: Sequence[Turn]) -> bool:
    spells = full_spells(others, turn.site.chargers)
    return all(
        min(end_min, turn.end_min) - max(start_min, turn.start_min) <= TOLERANCE for start_min, end_min in spells
    )


def _replanned(
    problem: Problem,
    kept: Sequence[Tour],
    refused: Sequence[TourEvaluation],
    booked: dict[Site, list[Turn]],
    replan: Replan,
) -> list[TourEvaluation]:
    """New tours for the trucks and orders that are not in those `kept`, in the hours that are not booked."""
    vehicles = sorted(set(range(len(problem.vehicles))) - {tour.vehicle for tour in kept})
    orders = sorted(set(range(len(problem.orders))) - {order for tour in kept for order in tour.orders})
    spells = {site: list(_free_spells(site, turns)) for site, turns in booked.items()}
    left = {
        sites: tuple(spell for site in sites for spell in spells.get(site, [site]))
        for sites in {vehicle.charge_at for vehicle in problem.vehicles}
    }
    rest = replace(
        problem,
        vehicles=tuple(replace(problem.vehicles[k], charge_at=left[problem.vehicles[k].charge_at]) for k in vehicles),
        orders=tuple(problem.orders[k] for k in orders),
    )
    start = [
        Tour(vehicles.index(tour.vehicle), tuple(map(orders.index, tour.orders)), None, reloads_of(tour.extra_stops))
        for tour in refused
    ]
    site_of = {spell: site for site, own in spells.items() for spell in own}
    tours = []
    for tour in replan(rest, Plan(tuple(start))).tours:
        timed = evaluate_alone(rest, tour).as_tour()
        extra_stops = tuple(
            (count, Charge(site_of[kind.site], kind.level_kwh, kind.site.opens_min))
            if isinstance(kind, Charge) and kind.site in site_of
            else (count, kind)
            for count, kind in timed.extra_stops
        )
        served = tuple(orders[k] for k in tour.orders)
        tours.append(evaluate_alone(problem, Tour(vehicles[tour.vehicle], served, timed.depart_min, extra_stops)))
    return tours


def _free_spells(site: Site, turns: Sequence[Turn]) -> Iterator[Site]:
    """The site once for each spell in which it is open and has a point free."""
    full = list(full_spells(turns, site.chargers))
    for day in range(site.more_days + 1):
        opens_min, closes_min = site.opens_min + day * DAY_MIN, site.closes_min + day * DAY_MIN
        for start_min, end_min in [*full, (math.inf, math.inf)]:
            if opens_min < min(start_min, closes_min):
                yield replace(site, opens_min=opens_min, closes_min=min(start_min, closes_min), more_days=0)
            opens_min = max(opens_min, end_min)
