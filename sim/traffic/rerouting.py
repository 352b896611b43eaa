"""Compiled route choice for drivers who want the best route: one path tree for each origin and five minutes.

offer   a better route, for a driver who would take it.
"""

from typing import NamedTuple

import numpy as np

from sim.core.arrays import Floats, Ints
from sim.core.compiled import hot, kernel, part, wide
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
from sim.traffic.pools import NO_ROUTE, Choice, Ledger, keep_written, new_ledger, unrouted, with_room

ALWAYS = -1.0
"""The reluctance of a driver who is offered the best route even if it is no better."""


class Group(NamedTuple):
    """Drivers who follow the same rules, sorted by origin, then `when_min`, then destination."""

    origin: Ints
    destination: Ints
    when_min: Floats  # The departure time that the driver plans for; neighbours share it.


class Inertia(NamedTuple):
    """How firmly a group's drivers keep their routes today."""

    reluctance: Floats  # By driver. Those above 1 stay whatever they could gain.
    keen_gain: float  # The relative gain from which all the others switch.
    per_gain: float = 0.0  # Beside that, one switches whose reluctance is below this times the relative gain.


class Offers(NamedTuple):
    """Better routes for some of a group's drivers, and what all who looked could have saved."""

    choice: Choice  # NO_ROUTE for the others.
    gain_min: Floats  # By driver: how much less the best route costs. NaN for one who does not count.


def keen(drivers: int) -> Inertia:
    """All who can gain switch."""
    return Inertia(np.zeros(drivers), 1.0)


def unmoved(drivers: int) -> Inertia:
    """Nobody switches."""
    return Inertia(np.full(drivers, np.inf), 1.0)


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
def _would_switch(inertia: Inertia, driver: int, cost_min: float, gain_min: float) -> bool:
    if gain_min <= 1e-9:
        return inertia.reluctance[driver] == ALWAYS  # type: ignore[no-any-return]
    readiness = min(1.0, 0.2 + 0.8 * (gain_min / cost_min) / inertia.keen_gain)
    return inertia.reluctance[driver] < max(readiness, inertia.per_gain * gain_min / cost_min)  # type: ignore[no-any-return]


@part
def consider(
    arcs: Arcs,
    tree: TimedTree,
    group: Group,
    driver: int,
    cost_min: float,
    inertia: Inertia,
    ledger: Ledger,
    new: Offers,
) -> None:
    """Set a driver's own route against the tree's, and write that down if the driver would take it."""
    destination = wide(group.destination[driver])
    if not is_reached(tree, destination):
        return
    if cost_min < np.inf:
        new.gain_min[driver] = gain_min = max(cost_min - cost_to(tree, destination), 0.0)
        if not _would_switch(inertia, driver, cost_min, gain_min):
            return
    end = write_path(arcs, tree, destination, new.choice.pool, ledger.used[0])
    new.choice.route[driver] = keep_written(ledger, new.choice.pool, destination, end)


@kernel
def with_room_for(new: Offers, needed: int) -> Offers:
    return Offers(Choice(new.choice.route, with_room(new.choice.pool, needed)), new.gain_min)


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
    inertia: Inertia,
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
        consider(rules.arcs, tree, group, driver, cost_min[driver], inertia, ledger, new)
    return new


def no_offers(drivers: int) -> Offers:
    return Offers(unrouted(drivers), np.full(drivers, np.nan))


def trimmed(offers: Offers, ledger: Ledger) -> Offers:
    return offers._replace(choice=Choice(offers.choice.route, offers.choice.pool[: ledger.used[0]].copy()))


def offers_from_trees(
    times: LinkTimes, rules: Rules, group: Group, drivers: Ints, cost_min: Floats, inertia: Inertia
) -> Offers:
    """For the `drivers` who look, in rising order. Those who share a tree must all look, or none."""
    ledger, new = new_ledger(rules.arcs.node_count), no_offers(len(cost_min))
    new = _offer_from_trees(times, rules, new_tree(rules), group, drivers, cost_min, inertia, ledger, new)
    return trimmed(new, ledger)
