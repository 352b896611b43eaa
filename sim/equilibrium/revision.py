"""The planners' first plan, and what they propose to change in it on a forecast."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from sim.core.chance import PLANNING, stream
from sim.core.groups import grouped
from sim.core.progress import Progress
from sim.freight.forecast import Forecast
from sim.freight.moves import Move, gainful_moves, moved, on_same_trucks, promised_by
from sim.freight.planning import (
    Fleet,
    Itineraries,
    MorningPlan,
    by_group,
    driven_by,
    queued,
    tours_of,
    with_paths,
    without_loose_ends,
)
from sim.operations.carriers import Carriers, Workload
from sim.operations.decisions import SearchEffort
from sim.tours.charging.turns import scarce_chargers
from sim.tours.plan import is_joined
from sim.tours.problem import Tour

_REVISION_EFFORT = 0.15  # Of a search from nothing: a warm start needs far less.
_MARGINS_MIN = (1.0, 3.0, 9.0)  # A turn takes up to half a minute, and a tour may have a dozen that its legs lack.


class Candidate(NamedTuple):
    """What one carrier would change, or several that share orders."""

    carriers: frozenset[str]
    moves: list[Move]  # Empty where they promise less than would count as regret.
    cost: float  # What their gains are measured against.
    binding: bool = False  # As for a Decision.


def first_plan(
    carriers: Carriers, forecast: Forecast, progress: Progress, start: Itineraries | None = None
) -> MorningPlan:
    """Searched for from nothing, or for less long from a `start`."""
    effort = SearchEffort(share=1.0 if start is None else _REVISION_EFFORT, progress=progress)
    work = carriers.all_work(tours_of(start or ()))
    decision = carriers.decide("plan" if start is None else "revise", forecast, work, effort)
    progress("Finding the paths", 0, 1, "")
    itineraries = _along_paths(forecast, carriers.fleet, decision.tours)
    if carriers.plan_by_themselves:
        itineraries = _within_limits(carriers, forecast, itineraries)
    progress("Finding the paths", 1, 1, "")
    return MorningPlan(itineraries=itineraries, forecast=forecast)


def _along_paths(forecast: Forecast, fleet: Fleet, tours: Sequence[Tour]) -> Itineraries:
    return without_loose_ends(forecast, fleet, with_paths(forecast, fleet, tours))


def _within_limits(carriers: Carriers, forecast: Forecast, itineraries: Itineraries) -> Itineraries:
    """A carrier whose tours break a limit along their paths plans again, with more and more slack.

    The solver kept the limits on its legs, but a leg cannot know which way the truck faces as it leaves a junction.
    """
    fleet = carriers.fleet
    for margin_min in _MARGINS_MIN:
        broken = {
            fleet[tour.vehicle].carrier
            for own in by_group(carriers.groups, fleet, itineraries).values()
            for tour in queued(forecast, fleet, own)
            if tour.breaches
        }
        if not broken:
            break
        names = frozenset().union(*(group for group in carriers.groups if group & broken))
        old = driven_by(names, fleet, itineraries)
        work = _work_on(carriers, itineraries, {names: old})
        effort = SearchEffort(share=_REVISION_EFFORT)
        tours = carriers.decide("revise", forecast.with_margin(margin_min), work, effort).tours
        new = _along_paths(forecast, fleet, on_same_trucks(work.fleet, old, tours))
        itineraries = moved(itineraries, gainful_moves(forecast, fleet, old, new))
    return itineraries


def candidates(
    carriers: Carriers, plan: MorningPlan, share: float, round_number: int, groups: Sequence[frozenset[str]]
) -> list[Candidate]:
    """Each of these plans a random share of its tours again, with its idle trucks and its unserved orders."""
    rng = stream(plan.forecast.scenario.seed, PLANNING, round_number, 1)
    drawn = {
        group: _sample(own, share, rng) for group, own in by_group(groups, carriers.fleet, plan.itineraries).items()
    }
    return candidates_among(carriers, plan, drawn, share, round_number)


def candidates_among(
    carriers: Carriers, plan: MorningPlan, drawn: Mapping[frozenset[str], Itineraries], share: float, round_number: int
) -> list[Candidate]:
    """Each of these groups plans the `drawn` tours again, for as long as that `share` of its tours would take.

    Tours that share goods, a hub or a charger are always among them, since none can be planned without the others.
    """
    forecast, fleet, groups = plan.forecast, carriers.fleet, list(drawn)
    planned = by_group(groups, fleet, plan.itineraries)
    drawn = {
        group: tuple(
            each for each in planned[group] if each in own or is_joined(each) or scarce_chargers(each, len(fleet))
        )
        for group, own in drawn.items()
    }
    work = _work_on(carriers, plan.itineraries, drawn)
    effort = SearchEffort(round_number=round_number, share=_REVISION_EFFORT * share**0.5)
    decision = carriers.decide("revise", forecast, work, effort)
    decided = by_group(groups, fleet, decision.tours)
    trucks = grouped(work.fleet, lambda position: fleet[position].carrier)

    def tours_for(group: frozenset[str]) -> list[Tour]:
        tours = list(decided[group])
        own_fleet = {k: work.fleet[k] for k in sorted(k for carrier in group for k in trucks[carrier])}
        return tours if group & decision.binding else on_same_trucks(own_fleet, drawn[group], tours)

    itineraries = _along_paths(forecast, fleet, [tour for group in groups for tour in tours_for(group)])
    found = []
    costs = costs_to(groups, fleet, plan)
    for group, new in by_group(groups, fleet, itineraries).items():
        old, cost = drawn[group], costs[group]
        if group & decision.binding:
            found.append(Candidate(group, [Move(old, new, (0, 0.0, 0.0))], cost, binding=True))
        else:
            moves = gainful_moves(forecast, fleet, old, new)
            found.append(Candidate(group, [] if promised_by(moves, cost).is_small else moves, cost))
    return found


def costs_to(groups: Sequence[frozenset[str]], fleet: Fleet, plan: MorningPlan) -> dict[frozenset[str], float]:
    """What each group's tours are to cost. A social planner answers for the whole fleet's."""

    def cost_of(counted: Itineraries) -> float:
        return sum((plan.forecast.promise(fleet[each.vehicle], each).cost for each in counted), 1e-9)

    if plan.forecast.scenario.planner.equilibrium == "social":
        return dict.fromkeys(groups, cost_of(plan.itineraries))
    return {group: cost_of(own) for group, own in by_group(groups, fleet, plan.itineraries).items()}


def _sample(itineraries: Itineraries, share: float, rng: np.random.Generator) -> Itineraries:
    """One from each of so many equal stretches, so that all depots and types of truck tend to be among them."""
    if not itineraries:
        return ()
    count = max(1, round(share * len(itineraries)))
    borders = np.arange(count + 1) * len(itineraries) // count
    return tuple(itineraries[index] for index in rng.integers(borders[:-1], borders[1:]))


def _work_on(carriers: Carriers, itineraries: Itineraries, of_groups: Mapping[frozenset[str], Itineraries]) -> Workload:
    """Some groups' drawn tours, with their trucks and all the orders that the other tours leave."""
    drawn = [each for own in of_groups.values() for each in own]
    names = frozenset().union(*of_groups)
    drawn_trucks = {each.vehicle for each in drawn}
    kept = [each for each in itineraries if each.vehicle not in drawn_trucks]
    busy = {each.vehicle for each in kept}
    loaded = {order for each in kept for order in each.orders}
    fleet = {
        position: vehicle
        for position, vehicle in carriers.fleet.items()
        if position not in busy and vehicle.carrier in names
    }
    orders = [order for order in range(len(carriers.orders)) if order not in loaded]
    return Workload(fleet, orders, tours_of(drawn))
