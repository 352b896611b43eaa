"""The difference between two plans, cut into moves: changes of which each can be made without the others."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

import networkx as nx

from sim.core.groups import grouped
from sim.freight.forecast import Forecast, Itinerary
from sim.freight.planning import Fleet, Itineraries, Regret, is_better, promised
from sim.tours.charging.turns import scarce_chargers
from sim.tours.plan import feeds_of
from sim.tours.problem import Tour
from sim.tours.stops import likeness_of


class Move(NamedTuple):
    """Some tours, and those that take their place."""

    old: Itineraries
    new: Itineraries
    gain: tuple[int, float, float]  # Promised: in orders served, in breaches and in cost.


def on_same_trucks(fleet: Fleet, old: Sequence[Itinerary], tours: Sequence[Tour]) -> list[Tour]:
    """Swap the tours among trucks that are alike, so that each is on the truck that had most of its orders.

    A solver hands out such trucks in any order, which would chain changes together that have nothing in common.
    """
    alike = grouped(fleet, lambda position: (likeness_of(fleet[position]), fleet[position].name))
    truck_of = {order: itinerary.vehicle for itinerary in old for order in itinerary.orders}
    was_used = {itinerary.vehicle for itinerary in old}
    swapped = []
    for trucks in alike.values():
        own = dict(enumerate(tour for tour in tours if tour.vehicle in trucks))
        shared = Counter((index, truck_of.get(order, -1)) for index, tour in own.items() for order in tour.orders)
        free = sorted(trucks, key=lambda truck: truck in was_used)  # Idle ones first.
        for (index, truck), _ in shared.most_common():
            if index in own and truck in free:
                swapped.append(replace(own.pop(index), vehicle=truck))
                free.remove(truck)
        swapped += [replace(tour, vehicle=truck) for tour, truck in zip(own.values(), free, strict=False)]
    return swapped


def gainful_moves(forecast: Forecast, fleet: Fleet, old: Itineraries, new: Itineraries) -> list[Move]:
    """The moves from one plan towards another that promise a gain, the largest first."""
    moves = []
    for old_part, new_part in _connected(fleet, old, new):
        if old_part == new_part:
            continue
        orders = {order for each in old_part + new_part for order in each.orders}
        before, after = (promised(forecast, fleet, part, orders) for part in (old_part, new_part))
        if is_better(after, before):
            served, breach, cost = (was - now for was, now in zip(before.rank, after.rank, strict=True))
            moves.append(Move(old_part, new_part, (int(served), breach, cost)))
    return sorted(moves, key=lambda move: move.gain, reverse=True)


def promised_by(moves: Sequence[Move], cost: float) -> Regret:
    """What the moves promise together, with their saving as a share of `cost`."""
    served, breach, saving = (sum(move.gain[field] for move in moves) for field in range(3))
    return Regret(saving / cost, int(served), breach)


def moved(itineraries: Itineraries, moves: Iterable[Move]) -> Itineraries:
    by_vehicle = {itinerary.vehicle: itinerary for itinerary in itineraries}
    for move in moves:
        for itinerary in move.old:
            del by_vehicle[itinerary.vehicle]
        by_vehicle |= {itinerary.vehicle: itinerary for itinerary in move.new}
    return tuple(by_vehicle[vehicle] for vehicle in sorted(by_vehicle))


def _connected(fleet: Fleet, old: Itineraries, new: Itineraries) -> list[tuple[Itineraries, Itineraries]]:
    """Old and new tours belong together where they share a truck, an order, a hub or a charger."""
    trucks = nx.utils.UnionFind(each.vehicle for each in old + new)
    truck_of: dict[object, int] = {}
    for each in old + new:
        shared = [*each.orders, *filter(None, [fleet[each.vehicle].hub]), *(feed.hub for feed in feeds_of(each))]
        shared += scarce_chargers(each, len(fleet))
        trucks.union(each.vehicle, *(truck_of.setdefault(key, each.vehicle) for key in shared))
    old_parts, new_parts = (grouped(plan, lambda each: trucks[each.vehicle]) for plan in (old, new))
    return [(tuple(old_parts[root]), tuple(new_parts[root])) for root in old_parts | new_parts]
