"""Compiled route choice for drivers who share no tree: a guided search for each."""

from collections.abc import Sequence

import numpy as np

from sim.core.arrays import Floats, Ints
from sim.core.compiled import kernel, wide
from sim.network.conditions import LinkTimes
from sim.paths.bounds import Aim, Bounds, aim_at, new_aim
from sim.paths.guided import new_search, seek
from sim.paths.rules import Rules
from sim.paths.timed_trees import TimedTree, room_for_path
from sim.traffic.rerouting import (
    Group,
    Inertia,
    Ledger,
    Offers,
    consider,
    new_ledger,
    no_offers,
    trimmed,
    with_room_for,
)

_AT_ONCE = 5_000  # Drivers, between chances for Ctrl-C.


def offers_by_search(
    times: LinkTimes,
    rules: Rules,
    group: Group,
    guided: Sequence[tuple[Bounds, Ints]],
    cost_min: Floats,
    inertia: Inertia,
) -> Offers:
    """`guided` lists the drivers who look, under the bounds that hold while they drive."""
    ledger, new = new_ledger(rules.arcs.node_count), no_offers(len(cost_min))
    tree, aim = new_search(rules), new_aim(guided[0][0])
    reached = 0
    for bounds, drivers in guided:
        by_time = drivers[np.argsort(group.when_min[drivers], kind="stable")]  # So link times stay in the cache.
        for first in range(0, len(by_time), _AT_ONCE):
            some = by_time[first : first + _AT_ONCE]
            new, reached = _offer(times, rules, bounds, aim, tree, reached, group, some, cost_min, inertia, ledger, new)
    return trimmed(new, ledger)


@kernel
def _offer(
    times: LinkTimes,
    rules: Rules,
    bounds: Bounds,
    aim: Aim,
    tree: TimedTree,
    reached: int,
    group: Group,
    drivers: Ints,
    cost_min: Floats,
    inertia: Inertia,
    ledger: Ledger,
    new: Offers,
) -> tuple[Offers, int]:
    """Returns `new`, whose pool may have had to move, and how many vertices the last search reached."""
    last_ends, last_min = (wide(-1), wide(-1)), np.nan
    for driver in drivers:
        ends, when_min = (wide(group.origin[driver]), wide(group.destination[driver])), group.when_min[driver]
        if ends[1] != last_ends[1]:
            aim_at(bounds, aim, rules.arcs, ends[1])
        if ends != last_ends or when_min != last_min:
            reached = seek(times, rules, bounds, aim, tree, ends, when_min, reached)
        last_ends, last_min = ends, when_min
        if ledger.used[0] + room_for_path(tree) > len(new.choice.pool):
            new = with_room_for(new, ledger.used[0] + room_for_path(tree))
        consider(rules.arcs, tree, group, driver, cost_min[driver], inertia, ledger, new)
    return new, reached
