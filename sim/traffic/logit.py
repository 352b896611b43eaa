"""Compiled path-size logit route choice.

Each pair of nodes keeps a set of routes, begun by link penalties and joined by each day's best. Each driver has a
fixed taste for each route, drawn from the Gumbel distribution, so choices follow the logit shares and can settle.
"""

import math
from typing import NamedTuple

import numpy as np

from sim.core.arrays import Floats, Ints
from sim.core.compiled import kernel, part, routine, wide
from sim.network.conditions import LinkTimes
from sim.paths.graph import Arcs
from sim.paths.rules import Rules
from sim.paths.timed_trees import (
    FROM_A_STOP,
    TimedTree,
    grow,
    is_reached,
    room_for_path,
    route_cost_min,
    want,
    write_path,
)
from sim.paths.turns import END
from sim.traffic.pools import NO_ROUTE, Choice, same_route, with_room
from sim.traffic.rerouting import Group, Inertia, grow_for

MOST_ROUTES = 8
_PENALTY_ROUNDS = 4


class Tastes(NamedTuple):
    pair: Ints  # By driver: the row of `sets`.
    sets: Ints  # By pair: up to MOST_ROUTES places in the pool, then NO_ROUTE.
    taste_seed: Ints  # By driver.
    per_min: float
    size_min: Floats  # By link: what it adds to a route's size.


@part
def _gumbel(seed: int, option: int) -> float:
    """A draw that depends only on its arguments, through the SplitMix64 mixing function."""
    bits = np.uint64(seed) + np.uint64(option + 1) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return -math.log(-math.log((float(bits >> np.uint64(12)) + 0.5) / 2.0**52))


@routine
def _admit(arcs: Arcs, tree: TimedTree, destination: int, options: Ints, pool: Ints, used: int) -> int:
    """Add the tree's path to a set that has room and lacks it. Returns how much of the pool is then used."""
    after = write_path(arcs, tree, destination, pool, used)
    for option in range(MOST_ROUTES):
        if options[option] == NO_ROUTE:
            options[option] = used
            return after
        if same_route(pool, wide(options[option]), used):
            break
    return used


@routine
def _add_to_links(pool: Ints, options: Ints, by_link: Floats, step: float) -> int:
    """Returns how many links these routes have."""
    links = 0
    for at in options:
        while at != NO_ROUTE and pool[at] != END:
            by_link[pool[at]] += step
            at, links = at + 1, links + 1
    return links


@part
def _log_path_size(pool: Ints, at: int, size_min: Floats, users: Floats) -> float:
    """The log of the share of a route that is its own."""
    own = whole = 1e-9
    while pool[at] != END:
        own += size_min[pool[at]] / users[pool[at]]
        whole += size_min[pool[at]]
        at += 1
    return math.log(own / whole)


@kernel
def first_sets(times: LinkTimes, rules: Rules, tree: TimedTree, group: Group, tastes: Tastes) -> Ints:
    """Fill the sets by making each route found dearer than before. `rules.steer_min` has one row, and is ours."""
    room = room_for_path(tree)
    pool, used, usual_min = np.empty(4 * room, np.int32), 0, rules.steer_min[0].copy()
    for driver in range(len(group.origin)):
        options, destination = tastes.sets[tastes.pair[driver]], wide(group.destination[driver])
        if options[0] != NO_ROUTE:
            continue
        begun = used
        for _ in range(_PENALTY_ROUNDS):
            want(tree, destination)
            grow(times, rules, tree, wide(group.origin[driver]), group.when_min[driver], wide(0), FROM_A_STOP)
            if not is_reached(tree, destination):
                break
            if used + room > len(pool):
                pool = with_room(pool, used + room)
            at, used = used, _admit(rules.arcs, tree, destination, options, pool, used)
            while pool[at] != END:
                rules.steer_min[0, pool[at]] += 0.5 * tastes.size_min[pool[at]]
                at += 1
        for link in pool[begun:used]:
            rules.steer_min[0, link] = usual_min[link]
    return pool[:used].copy()


@kernel
def choose(
    times: LinkTimes,
    rules: Rules,
    tree: TimedTree,
    group: Group,
    tastes: Tastes,
    old: Choice,
    inertia: Inertia,
) -> tuple[Ints, Ints, float, Floats]:
    """Like `reroute`, on the costs that drivers perceive, and however small the gain. The sets grow in place.

    It ends with the sum of today's link flows, and each link's flow less what the implied shares would give it.
    """
    room, drivers = room_for_path(tree), len(group.origin)
    route, pool, used = old.route.copy(), with_room(old.pool, len(old.pool) + room), len(old.pool)
    users, cost_min = np.zeros(len(rules.access)), np.empty(MOST_ROUTES)
    surplus = np.zeros(len(rules.access))
    link_uses, end, hint = 0.0, 0, 0
    for driver in range(drivers):
        destination, options = wide(group.destination[driver]), tastes.sets[tastes.pair[driver]]
        new_pair = driver == end or destination != group.destination[driver - 1]
        if driver == end:
            end, hint = grow_for(times, rules, tree, group, driver, hint)
        if not is_reached(tree, destination):
            continue
        if new_pair:
            if used + room > len(pool):
                pool = with_room(pool, used + room)
            used = _admit(rules.arcs, tree, destination, options, pool, used)
            _add_to_links(pool, options, users, 1.0)
            for option in range(MOST_ROUTES):
                cost_min[option], at = np.inf, wide(options[option])
                if at != NO_ROUTE:
                    cost_min[option] = route_cost_min(times, rules, pool, at, group.when_min[driver])
                    cost_min[option] -= _log_path_size(pool, at, tastes.size_min, users) / tastes.per_min
            _add_to_links(pool, options, users, -1.0)
        best, best_min, taken = 0, np.inf, NO_ROUTE
        for option in range(MOST_ROUTES):
            if options[option] != NO_ROUTE:
                felt_min = cost_min[option] - _gumbel(tastes.taste_seed[driver], option) / tastes.per_min
                if felt_min < best_min:
                    best, best_min = option, felt_min
                if options[option] == route[driver]:
                    taken = option
        if taken != NO_ROUTE:
            link_uses += _add_to_links(pool, options[taken : taken + 1], surplus, 1.0)
            _add_to_links(pool, options[best : best + 1], surplus, -1.0)
        if taken == NO_ROUTE or inertia.reluctance[driver] < 1:
            route[driver] = options[best]
    return route, pool[:used].copy(), link_uses, surplus
