"""Compiled path-size logit route choice.

Each pair of nodes keeps a set of routes, begun by link penalties and joined by each day's best. Each driver keeps one
draw, which is a place among the routes' shares, so choices follow those shares and can settle.
"""

import math
from typing import NamedTuple

import numpy as np

from sim.core.arrays import Bools, Floats, Ints
from sim.core.compiled import kernel, part, routine, wide
from sim.demand.pools import NO_ROUTE, Choice, same_route, with_room
from sim.demand.rerouting import Group, grow_for
from sim.network.conditions import LinkTimes
from sim.paths.graph import Arcs
from sim.paths.rules import Rules
from sim.paths.timed_trees import (
    FROM_A_STOP,
    ROOT,
    TimedTree,
    grow,
    is_reached,
    room_for_path,
    route_cost_min,
    want,
    write_path,
)
from sim.paths.turns import END, U_TURN_PENALTY_MIN

MOST_ROUTES = 10
_FIRST_ROUTES = 6  # The rest of a set is left for the routes that congestion makes the best.
_REACH = 7.0  # A route that costs this many logit scales more than the best would draw under a thousandth as many.
_FIRST_PENALTY = 0.5  # Times a link's size. It grows each time that the search finds a known route again.
_PENALTY_GROWTH, _MOST_PENALTY = 4.0, 600.0
_SHUT_MIN = U_TURN_PENALTY_MIN / 2


class Tastes(NamedTuple):
    pair: Ints  # By driver: the row of `sets`.
    sets: Ints  # By pair: up to MOST_ROUTES places in the pool, then NO_ROUTE.
    draw: Floats  # By driver, from 0 to 1.
    per_min: float
    size_min: Floats  # By link: what it adds to a route's size.


@routine
def _admit(options: Ints, pool: Ints, used: int, after: int) -> int:
    """Add the route just written, from `used` to `after`, to a set that has room and lacks it. Returns what is used."""
    for option in range(MOST_ROUTES):
        if options[option] == NO_ROUTE:
            options[option] = used
            return after
        if same_route(pool, wide(options[option]), used):
            break
    return used


@routine
def _add_to_route(pool: Ints, at: int, by_link: Floats, step: float) -> int:
    """Returns how many links it has."""
    first = at
    while at != NO_ROUTE and pool[at] != END:
        by_link[pool[at]] += step
        at += 1
    return at - first


@part
def _log_path_size(pool: Ints, at: int, size_min: Floats, users: Floats) -> float:
    """The log of the share of a route that is its own."""
    own = whole = 1e-9
    while pool[at] != END:
        own += size_min[pool[at]] / users[pool[at]]
        whole += size_min[pool[at]]
        at += 1
    return math.log(own / whole)


@routine
def _size_min(pool: Ints, at: int, size_min: Floats) -> float:
    total_min = 0.0
    while pool[at] != END:
        total_min += size_min[pool[at]]
        at += 1
    return total_min


@routine
def _loops(arcs: Arcs, tree: TimedTree, destination: int, is_met: Bools) -> int:
    """How often the tree's path comes back to a node. `is_met` is by node, and all false before and after."""
    loops = 0
    for marks in (True, False):
        arc = tree.labels[destination].arc
        is_met[destination] = marks
        while arc != ROOT:
            node = arcs.node[arcs.tail[arc]]
            loops += marks and is_met[node]
            is_met[node] = marks
            arc = tree.labels[arcs.tail[arc]].arc
    return loops


@routine
def _is_within_reach(
    times: LinkTimes, rules: Rules, tastes: Tastes, pool: Ints, routes: tuple[int, int], when_min: float
) -> bool:
    """Whether the second route is a likely rival of the first, now or in the hours of other charges and bans."""
    best, other = routes
    best_min = route_cost_min(times, rules, pool, best, when_min)
    dearer_min = route_cost_min(times, rules, pool, other, when_min) - best_min
    longer_min = _size_min(pool, other, tastes.size_min) - _size_min(pool, best, tastes.size_min)
    return min(dearer_min, longer_min) * tastes.per_min < _REACH


@routine
def _seek(
    times: LinkTimes, rules: Rules, tree: TimedTree, group: Group, driver: int, pool: Ints, at: int
) -> tuple[int, int]:
    """Write a driver's best route at `pool[at]`. Returns the place after it or NO_ROUTE, and its last resorts."""
    destination = wide(group.destination[driver])
    want(tree, destination)
    grow(times, rules, tree, wide(group.origin[driver]), group.when_min[driver], wide(0), FROM_A_STOP)
    if not is_reached(tree, destination):
        return wide(NO_ROUTE), wide(0)
    return write_path(rules.arcs, tree, destination, pool, at), wide(tree.labels[destination].penalties)


@kernel
def first_sets(times: LinkTimes, rules: Rules, penalised: Rules, tree: TimedTree, group: Group, tastes: Tastes) -> Ints:
    """Fill the sets, and return their pool. `penalised` is a copy of the rules with a `steer_min` of one row to spoil.

    First each route found is made dearer, until the next is out of reach. That takes all detours at once. So then
    each stretch of the best route that has a way round is shut alone. No route has more loops than the best.
    """
    room = room_for_path(tree)
    pool, used = np.empty(0, np.int32), wide(0)
    steer_min = penalised.steer_min[0]
    passed, on_detour = np.zeros(len(steer_min)), np.zeros(len(steer_min))
    is_met = np.zeros(rules.arcs.node_count, np.bool_)
    for driver in range(len(group.origin)):
        destination = wide(group.destination[driver])
        options, when_min = tastes.sets[tastes.pair[driver]], group.when_min[driver]
        if options[0] != NO_ROUTE:
            continue
        if used + (_FIRST_ROUTES + 1) * room > len(pool):
            pool = with_room(pool, used + (_FIRST_ROUTES + 1) * room)
        best, searches, penalty, least_resorts, least_loops = used, 0, _FIRST_PENALTY, 0, 0
        while options[_FIRST_ROUTES - 1] == NO_ROUTE and penalty < _MOST_PENALTY:
            at = used
            after, resorts = _seek(times, penalised, tree, group, driver, pool, at)
            least_resorts = least_resorts if searches else resorts
            if after == NO_ROUTE or resorts > least_resorts:
                break
            loops = _loops(rules.arcs, tree, destination, is_met)
            least_loops = least_loops if searches else loops
            searches += 1
            _add_to_route(pool, at, passed, 1.0)
            if not _is_within_reach(times, rules, tastes, pool, (best, at), when_min):
                break
            if loops <= least_loops:
                used = _admit(options, pool, at, after)
            penalty *= _PENALTY_GROWTH if used == at else 1.0
            for link in pool[at : after - 1]:
                steer_min[link] += penalty * tastes.size_min[link]
        for link in range(len(steer_min)):
            steer_min[link] = rules.steer_min[0, link]
        position = best
        while searches and pool[position] != END and options[_FIRST_ROUTES - 1] == NO_ROUTE:
            link = pool[position]
            position += 1
            if passed[link] < searches:
                at = used
                steer_min[link] += _SHUT_MIN
                after, resorts = _seek(times, penalised, tree, group, driver, pool, at)
                steer_min[link] = rules.steer_min[0, link]
                is_plain = resorts <= least_resorts and _loops(rules.arcs, tree, destination, is_met) <= least_loops
                if is_plain and _is_within_reach(times, rules, tastes, pool, (best, at), when_min):
                    used = _admit(options, pool, at, after)
                _add_to_route(pool, at, on_detour, 1.0)
                while pool[position] != END and not on_detour[pool[position]]:  # The rest of the same stretch.
                    position += 1
                _add_to_route(pool, at, on_detour, -1.0)
        passed.fill(0.0)
    return pool[:used].copy()


@part
def _sum_shares(
    times: LinkTimes,
    rules: Rules,
    tastes: Tastes,
    pool: Ints,
    options: Ints,
    when_min: float,
    users: Floats,
    running: Floats,
) -> None:
    """Write the running sum of the options' weights. `users` is by link, and all zero before and after."""
    for at in options:
        _add_to_route(pool, wide(at), users, 1.0)
    least = np.inf
    for option in range(MOST_ROUTES):
        running[option], at = np.inf, wide(options[option])
        if at != NO_ROUTE:
            running[option] = tastes.per_min * route_cost_min(times, rules, pool, at, when_min)
            running[option] -= _log_path_size(pool, at, tastes.size_min, users)
            least = min(least, running[option])
    total = 0.0
    for option in range(MOST_ROUTES):
        _add_to_route(pool, wide(options[option]), users, -1.0)
        total += math.exp(least - running[option])
        running[option] = total


@kernel
def choose(
    times: LinkTimes,
    rules: Rules,
    tree: TimedTree,
    group: Group,
    tastes: Tastes,
    old: Choice,
    redraws: Bools,
) -> tuple[Ints, Ints, float, Floats]:
    """Each driver's route and their pool, once those marked in `redraws` have drawn again. The sets grow in place.

    Also the sum of today's link flows, and each link's flow less what the logit's shares would give it.
    """
    room, drivers = room_for_path(tree), len(group.origin)
    route, pool, used = old.route.copy(), with_room(old.pool, len(old.pool) + room), len(old.pool)
    users, running = np.zeros(len(rules.access)), np.empty(MOST_ROUTES)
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
            used = _admit(options, pool, used, write_path(rules.arcs, tree, destination, pool, used))
            _sum_shares(times, rules, tastes, pool, options, group.when_min[driver], users, running)
        drawn = 0
        while running[drawn] < tastes.draw[driver] * running[MOST_ROUTES - 1]:
            drawn += 1
        if route[driver] != NO_ROUTE:
            link_uses += _add_to_route(pool, wide(route[driver]), surplus, 1.0)
            _add_to_route(pool, wide(options[drawn]), surplus, -1.0)
        if route[driver] == NO_ROUTE or redraws[driver]:
            route[driver] = options[drawn]
    return route, pool[:used].copy(), link_uses, surplus
