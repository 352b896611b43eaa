"""Best routes for drivers by path trees: one for all who leave an origin at one moment."""

from typing import NamedTuple

import numpy as np

from sim.core.arrays import Floats, Ints
from sim.core.compiled import hot, kernel, part, wide
from sim.demand.pools import NO_ROUTE, Choice, Ledger, keep_written, new_ledger, unrouted, with_room
from sim.network.conditions import LinkTimes
from sim.paths.graph import Arcs
from sim.paths.rules import Rules
from sim.paths.timed_trees import (
    FROM_A_STOP,
    TimedTree,
    cost_to,
    grow,
    is_reached,
    new_tree,
    room_for_path,
    route_cost_min,
    want,
    write_path,
)


class Group(NamedTuple):
    """Drivers who follow the same rules, sorted by origin, then `when_min`, then destination."""

    origin: Ints
    destination: Ints
    when_min: Floats  # The departure time that the driver plans for; neighbours share it.


class Offers(NamedTuple):
    """The best routes for those of a group's drivers who have looked and can gain."""

    choice: Choice  # NO_ROUTE for the others.
    gain: Floats  # The share of their cost that it saves: infinite if they had no way, and NaN if they found none.


@part
def grow_for(times: LinkTimes, rules: Rules, tree: TimedTree, group: Group, first: int, hint: int) -> tuple[int, int]:
    """Grow the tree that `first` shares with its neighbours. Returns the first driver who needs another, and a hint."""
    origin = wide(group.origin[first])
    end = first
    while end < len(group.origin) and group.origin[end] == origin and group.when_min[end] == group.when_min[first]:
        want(tree, group.destination[end])
        end += 1
    hint = grow(times, rules, tree, origin, group.when_min[first], hint, FROM_A_STOP)
    same_origin_next = end < len(group.origin) and group.origin[end] == origin
    return end, hint if same_origin_next else 0


@part
def offer_route(
    arcs: Arcs, tree: TimedTree, group: Group, driver: int, cost_min: float, ledger: Ledger, new: Offers
) -> None:
    """Write down the tree's route for a driver, if it beats their own, which costs `cost_min`."""
    destination = wide(group.destination[driver])
    if not is_reached(tree, destination):
        return
    gain_min = cost_min - cost_to(tree, destination)
    if gain_min <= 1e-9:
        new.gain[driver] = 0.0
        return
    new.gain[driver] = gain_min / cost_min if cost_min < np.inf else np.inf
    end = write_path(arcs, tree, destination, new.choice.pool, ledger.used[0])
    new.choice.route[driver] = keep_written(ledger, new.choice.pool, destination, end)


@kernel
def with_room_for(new: Offers, needed: int) -> Offers:
    return Offers(Choice(new.choice.route, with_room(new.choice.pool, needed)), new.gain)


@hot
def _price_routes(times: LinkTimes, rules: Rules, group: Group, own: Choice, drivers: Ints, cost_min: Floats) -> None:
    last = drivers[0]
    for driver in drivers:
        route = wide(own.route[driver])
        if driver > last and route == own.route[last] and group.when_min[driver] == group.when_min[last]:
            cost_min[driver] = cost_min[last]
        elif route != NO_ROUTE:
            cost_min[driver] = route_cost_min(times, rules, own.pool, route, group.when_min[driver])
        last = driver


def route_costs_min(times: LinkTimes, rules: Rules, group: Group, own: Choice, drivers: Ints) -> Floats:
    """By driver, for those listed. Infinite for the others, and for those who have no route."""
    cost_min = np.full(len(own.route), np.inf)
    if len(drivers):
        _price_routes(times, rules, group, own, drivers, cost_min)
    return cost_min


@kernel
def _offer_from_trees(
    times: LinkTimes,
    rules: Rules,
    tree: TimedTree,
    group: Group,
    drivers: Ints,
    cost_min: Floats,
    ledger: Ledger,
    new: Offers,
) -> Offers:
    """Returns `new`, whose pool may have had to move."""
    end = hint = wide(0)  # `end` is of those who share the present tree.
    origin = NO_ROUTE
    for driver in drivers:
        if driver >= end:
            hint = hint if group.origin[driver] == origin else 0
            origin = group.origin[driver]
            end, hint = grow_for(times, rules, tree, group, driver, hint)
        if ledger.used[0] + room_for_path(tree) > len(new.choice.pool):
            new = with_room_for(new, ledger.used[0] + room_for_path(tree))
        offer_route(rules.arcs, tree, group, driver, cost_min[driver], ledger, new)
    return new


def no_offers(drivers: int) -> Offers:
    return Offers(unrouted(drivers), np.full(drivers, np.nan))


def trimmed(offers: Offers, ledger: Ledger) -> Offers:
    return offers._replace(choice=Choice(offers.choice.route, offers.choice.pool[: ledger.used[0]].copy()))


def offers_from_trees(times: LinkTimes, rules: Rules, group: Group, drivers: Ints, cost_min: Floats) -> Offers:
    """For the `drivers` who look, in rising order. Those who share a tree must all look, or none."""
    ledger, new = new_ledger(rules.arcs.node_count), no_offers(len(cost_min))
    new = _offer_from_trees(times, rules, new_tree(rules), group, drivers, cost_min, ledger, new)
    return trimmed(new, ledger)
