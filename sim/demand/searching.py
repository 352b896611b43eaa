"""Route choice for drivers who share no tree: a guided search for each, and one set of bounds for each destination."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from sim.core.arrays import Floats, Ints
from sim.core.compiled import kernel, wide
from sim.core.simd import SIMD_WIDTH
from sim.core.threads import map_on_threads
from sim.demand.pools import Ledger, joined, new_ledger
from sim.demand.rerouting import Group, Offers, no_offers, offer_route, trimmed, with_room_for
from sim.network.conditions import LinkTimes
from sim.paths.bounds import Aim, aim_at, new_aim
from sim.paths.contraction import Hierarchy
from sim.paths.graph import Arcs
from sim.paths.guided import new_search, seek
from sim.paths.rules import Rules
from sim.paths.timed_trees import FROM_A_STOP, TimedTree, is_reached, room_for_path

_ABOVE_OWN = 1.003  # Bounds that are a little too high seldom cut off the driver's own route.
_LONG_WORK = 1e10  # Drivers times vertices. So much takes a few seconds.
_TASKS = 16
_MOST_IN_TASK = 5_000  # Drivers. So many take about a second on the largest networks, which Ctrl-C must wait for.


def offers_by_search(
    times: LinkTimes,
    rules: Rules,
    hierarchies: Sequence[Hierarchy],
    window: Ints,
    group: Group,
    cost_min: Floats,
    haste: float,
) -> Offers:
    """For all of a group, in any order. `window` gives each driver the hierarchy that holds while they drive."""
    near = _neighbourly_numbers(rules.arcs, hierarchies[0])
    order = np.lexsort((group.when_min, near[group.destination], window))
    size = min(len(order) // _TASKS + 1, _MOST_IN_TASK)
    borders = np.union1d(np.arange(0, len(order), size), np.cumsum(np.bincount(window)))
    tasks = [order[first:end] for first, end in pairwise(borders)]

    def offer(drivers: Ints) -> Offers:
        own = Group(group.origin[drivers], group.destination[drivers], group.when_min[drivers])
        hierarchy, ledger = hierarchies[window[drivers[0]]], new_ledger(rules.arcs.node_count)
        work = new_aim(len(hierarchy.rank)), new_search(rules)
        new = _offer(times, rules, hierarchy, *work, own, cost_min[drivers], ledger, no_offers(len(drivers)), haste)
        return trimmed(new, ledger)

    is_long = len(order) * len(rules.arcs.node) > _LONG_WORK
    found = map_on_threads(offer, tasks, stage="Drivers look for routes" if is_long else "")
    gain = np.empty(len(order))
    gain[order] = np.concatenate([each.gain for each in found])
    return Offers(joined(tasks, [each.choice for each in found], len(order)), gain)


def _neighbourly_numbers(arcs: Arcs, hierarchy: Hierarchy) -> Ints:
    """By node. Searches to nodes with near numbers run through the same streets, which then stay in the cache."""
    numbers = hierarchy.rank[: arcs.node_count].copy()
    numbers[arcs.node[arcs.approaches]] = hierarchy.rank[arcs.approaches]
    return numbers


@kernel
def _offer(
    times: LinkTimes,
    rules: Rules,
    hierarchy: Hierarchy,
    aim: Aim,
    tree: TimedTree,
    group: Group,
    cost_min: Floats,
    ledger: Ledger,
    new: Offers,
    haste: float,
) -> Offers:
    """The group is sorted by destination. Returns `new`, whose pool may have had to move."""
    destination = group.destination
    goals = np.empty(SIMD_WIDTH, np.int64)
    reached = lane = aimed_until = wide(0)
    for driver in range(len(destination)):
        if driver == aimed_until:
            lanes = lane = 0
            while aimed_until < len(destination) and (
                lanes < SIMD_WIDTH or destination[aimed_until] == goals[lanes - 1]
            ):
                if lanes == 0 or destination[aimed_until] != goals[lanes - 1]:
                    goals[lanes] = destination[aimed_until]
                    lanes += 1
                aimed_until += 1
            aim_at(hierarchy, aim, rules.arcs, goals[:lanes])
        lane += destination[driver] != goals[lane]
        ends = wide(group.origin[driver]), goals[lane]
        when_min = group.when_min[driver]
        # The driver's own route caps the search. That fails only if the bounds miss a penalty, or are too high.
        for most_min in (cost_min[driver] * _ABOVE_OWN, np.inf):
            start = ends, when_min, FROM_A_STOP, most_min
            reached = seek(times, rules, hierarchy, aim, lane, tree, *start, reached, haste)
            if is_reached(tree, ends[1]):
                break
        if ledger.used[0] + room_for_path(tree) > len(new.choice.pool):
            new = with_room_for(new, ledger.used[0] + room_for_path(tree))
        offer_route(rules.arcs, tree, group, driver, cost_min[driver], ledger, new)
    return new
