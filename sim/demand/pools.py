"""Pools of routes. A route is a stretch of links that ends with END, and is known by the place where it begins."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sim.core.arrays import Ints
from sim.core.compiled import hot, kernel, part, routine, wide
from sim.paths.turns import END

NO_ROUTE = -1

_CACHED_LINKS = 8_000_000  # In a smaller pool, the order of the routes makes no difference to the time of a day.
_MOVED = END - 1  # A route that has been copied begins with this, less its new place.


class Choice(NamedTuple):
    """Some drivers' routes. Drivers who take the same route share one stretch of the pool."""

    route: Ints
    pool: Ints


class Ledger(NamedTuple):
    """What is kept track of while routes are written to a new pool."""

    used: Ints  # One number: how much of the pool is written.
    last_written: Ints  # By destination: a route in the pool that may serve again.


def new_ledger(node_count: int) -> Ledger:
    return Ledger(np.zeros(1, np.int64), np.full(node_count, NO_ROUTE, np.int32))


@routine
def same_route(pool: Ints, one: int, other: int) -> bool:
    while pool[one] == pool[other] and pool[one] != END:
        one, other = one + 1, other + 1
    return pool[one] == pool[other]  # type: ignore[no-any-return]


@kernel
def with_room(pool: Ints, needed: int) -> Ints:
    larger = np.empty(needed * 3 // 2, pool.dtype)
    for position in range(len(pool)):
        larger[position] = pool[position]
    return larger


@part
def _copy_route(source: Ints, at: int, pool: Ints, to: int) -> int:
    while source[at] != END:
        pool[to] = source[at]
        at, to = at + 1, to + 1
    pool[to] = END
    return to + 1


@part
def keep_written(ledger: Ledger, pool: Ints, destination: int, end: int) -> int:
    """Keep the route just written to the pool, up to `end`, unless it repeats the last. Returns the place to use."""
    place = wide(ledger.last_written[destination])
    if place == NO_ROUTE or not same_route(pool, place, ledger.used[0]):
        place = ledger.used[0]
        ledger.used[0] = end
        ledger.last_written[destination] = place
    return place


def unrouted(drivers: int) -> Choice:
    return Choice(np.full(drivers, NO_ROUTE, np.int32), np.empty(0, np.int32))


def joined(members: Sequence[Ints], choices: Sequence[Choice], drivers: int) -> Choice:
    """A choice for each share of the drivers, as one for them all. Those in no share have no route."""
    route, offset = np.full(drivers, NO_ROUTE, np.int32), 0
    for own, choice in zip(members, choices, strict=True):
        route[own] = np.where(choice.route == NO_ROUTE, NO_ROUTE, choice.route + offset)
        offset += len(choice.pool)
    return Choice(route, np.concatenate([np.empty(0, np.int32), *(choice.pool for choice in choices)]))


def joined_in_order(members: Sequence[Ints], choices: Sequence[Choice], order: Ints) -> Choice:
    """As `joined`, with the routes laid out in this order of all the drivers.

    In their order of departure, the routes of those who are on the road lie on few pages of memory.
    """
    old = joined(members, choices, len(order))
    if len(old.pool) <= _CACHED_LINKS:
        return old
    new = Choice(np.full_like(old.route, NO_ROUTE), np.empty_like(old.pool))
    used = _move_routes(old, order, new)
    return Choice(new.route, new.pool[:used])


@hot
def _move_routes(old: Choice, order: Ints, new: Choice) -> int:
    """It spoils the old pool. Returns how much of the new one is written."""
    used = wide(0)
    for driver in order:
        place = wide(old.route[driver])
        if place != NO_ROUTE:
            if old.pool[place] > _MOVED:
                end = _copy_route(old.pool, place, new.pool, used)
                old.pool[place], used = _MOVED - used, end
            new.route[driver] = _MOVED - old.pool[place]
    return used


@kernel
def own_pool(shared: Choice) -> Choice:
    """The same routes, taken out of a pool that holds others' too."""
    pool = np.empty(0, np.int32)
    route = np.full_like(shared.route, NO_ROUTE)
    used = 0
    for driver in range(len(route)):
        first = end = wide(shared.route[driver])
        if first != NO_ROUTE:
            while shared.pool[end] != END:
                end += 1
            if used + end - first >= len(pool):
                pool = with_room(pool, used + end - first + 1)
            route[driver] = used
            used = _copy_route(shared.pool, first, pool, used)
    return Choice(route, pool[:used].copy())


@hot
def _merge(destination: Ints, own: Choice, offered: Choice, ledger: Ledger, copied_to: Ints, new: Choice) -> None:
    """`copied_to` is by place in both pools, one after the other: one more than the route's place in the new pool."""
    for driver in range(len(new.route)):
        source, route, offset = offered.pool, wide(offered.route[driver]), len(own.pool)
        if route == NO_ROUTE:
            source, route, offset = own.pool, wide(own.route[driver]), 0
        if route != NO_ROUTE:
            if copied_to[offset + route] == 0:
                end = _copy_route(source, route, new.pool, ledger.used[0])
                copied_to[offset + route] = 1 + keep_written(ledger, new.pool, wide(destination[driver]), end)
            new.route[driver] = copied_to[offset + route] - 1


def with_offers_taken(destination: Ints, own: Choice, offered: Choice) -> Choice:
    """In a pool without the routes that nobody takes any more."""
    room = len(own.pool) + len(offered.pool)
    ledger = new_ledger(int(destination.max(initial=0)) + 1)
    new = Choice(np.full_like(own.route, NO_ROUTE), np.empty(room, np.int32))
    _merge(destination, own, offered, ledger, np.zeros(room, np.int32), new)
    return Choice(new.route, new.pool[: ledger.used[0]])
