"""Takes orders out: strings near one seed order, now and then after a move that string removal cannot make."""

import math

from sim.core.compiled import part
from sim.tours.search.positions import free_route
from sim.tours.search.routes import rebuild, touch
from sim.tours.search.state import PENDING, SCRATCH, TOUCHED, SearchRules, SearchSpace, Work, below, uniform

SWAP_TAILS = 0.15
"""Share of the iterations that begin by swapping the tails of two neighbouring routes."""

SPLIT_DEPTH = 0.1
"""The chance, at each further order, that the spared stretch of a string ends."""


@part
def ruin(layout: SearchSpace, work: Work, rules: SearchRules, seed: int) -> bool:
    """Move orders to the pending list. False if what is left breaks a limit."""
    fitted = exchange_now_and_then(layout, work, rules, seed)
    if not fitted:
        return False
    cut_strings(layout, work, rules, seed)
    for k in range(work.tally[0].touched):
        r = work.lists[TOUCHED, k]
        rebuild(layout, work, rules, r)
        if work.routes[r].breach and (rules.breach_price == math.inf or work.routes[r].breach == math.inf):
            return False
    return True


@part
def exchange_now_and_then(layout: SearchSpace, work: Work, rules: SearchRules, seed: int) -> bool:
    """False if a route would have become too long to hold."""
    draw = uniform(work.tally[0])
    if work.route_of[seed] < 0 or draw >= rules.reassign + SWAP_TAILS:
        return True
    return _exchange(layout, work, seed, draw < rules.reassign, rules.sheds_load)


@part
def cut_strings(layout: SearchSpace, work: Work, rules: SearchRules, seed: int) -> None:
    """Take a string out of each of the few routes that are nearest to the seed."""
    tally = work.tally[0]
    longest = min(rules.longest_string, tally.served / max(1, tally.used))
    strings = int(1 + uniform(tally) * max(1.0, 4 * rules.removed / (1 + longest) - 1))
    for k in range(-1, layout.near.shape[1]):
        order = seed if k < 0 else layout.near[seed, k]
        r = work.route_of[order]
        if r >= 0 and work.routes[r].ruined != tally.stamp:
            touch(work, r)
            work.routes[r].ruined = tally.stamp
            _remove_string(work, r, order, longest)
            strings -= 1
            if strings == 0:
                break


@part
def _position(work: Work, r: int, order: int) -> int:
    position = 1
    while work.sequence[r, position] != order:
        position += 1
    return position


@part
def take_out(work: Work, order: int) -> None:
    tally = work.tally[0]
    work.route_of[order] = -1
    work.lists[PENDING, tally.pending] = order
    tally.pending += 1


@part
def _remove_string(work: Work, r: int, order: int, longest: float) -> None:
    """Remove a string around the order. Half the time a stretch in its middle is spared."""
    tally, route, sequence = work.tally[0], work.routes[r], work.sequence[r]
    count, spared = route.count, 0
    length = min(count, int(1 + uniform(tally) * min(count, longest)))
    if 1 < length < count and uniform(tally) < 0.5:
        spared = min(count - length, 1 + int(math.log(1 - uniform(tally)) / math.log(1 - SPLIT_DEPTH)))
    position, span = _position(work, r, order), length + spared
    lowest, highest = max(1, position - span + 1), min(position, count - span + 1)
    first = lowest + below(tally, highest - lowest + 1)
    gap = first + 1 + below(tally, length - 1)
    kept = first
    for position in range(first, count + 1):
        if position < first + span and not gap <= position < gap + spared:
            take_out(work, sequence[position])
        else:
            sequence[kept] = sequence[position]
            kept += 1
    route.count = kept - 1


@part
def _exchange(layout: SearchSpace, work: Work, seed: int, whole: bool, sheds_load: bool) -> bool:
    """Give the seed's tour to another kind of truck, which hands over its own; or swap tails with a neighbour."""
    tally, r = work.tally[0], work.route_of[seed]
    keep = keep_other = 0
    if whole:
        kind = (work.routes[r].kind + 1 + below(tally, len(layout.kinds) - 1)) % len(layout.kinds)
        other = free_route(layout, work, kind)
        if other < 0 or uniform(tally) < 0.3:
            other = layout.kinds[kind].first_route + below(tally, layout.kinds[kind].routes)
    else:
        other = r
        for k in range(below(tally, 5), layout.near.shape[1]):
            other = work.route_of[layout.near[seed, k]]
            if other >= 0 and other != r:
                keep, keep_other = _position(work, r, seed), _position(work, other, layout.near[seed, k]) - 1
                break
    if other < 0 or other == r:
        return True
    tail, tail_other = work.routes[r].count - keep, work.routes[other].count - keep_other
    if max(keep + tail_other, keep_other + tail) > work.sequence.shape[1] - 2:
        return False
    touch(work, r)
    touch(work, other)
    moved = work.lists[SCRATCH]
    for k in range(tail + tail_other):
        moved[k] = work.sequence[r, keep + 1 + k] if k < tail else work.sequence[other, keep_other + 1 + k - tail]
    work.routes[r].count, work.routes[other].count = keep, keep_other
    for k in range(tail + tail_other):
        target = other if k < tail else r
        route = work.routes[target]
        if layout.allowed[route.kind, moved[k]]:
            route.count += 1
            work.sequence[target, route.count], work.route_of[moved[k]] = moved[k], target
        else:
            take_out(work, moved[k])
    if whole:
        work.routes[r].depart_min, work.routes[other].depart_min = (
            work.routes[other].depart_min,
            work.routes[r].depart_min,
        )
    if whole and sheds_load:
        for target in (r, other):
            _shed_load(layout, work, target)
    return True


@part
def _shed_load(layout: SearchSpace, work: Work, r: int) -> None:
    """Keep as long a stretch of the tour as the truck can carry, from a random end."""
    route, sequence = work.routes[r], work.sequence[r]
    count, forward = route.count, uniform(work.tally[0]) < 0.5
    for dimension in range(work.load.shape[1]):
        load = 0.0
        for k in range(route.count):
            load += layout.demand[sequence[1 + k if forward else count - k], dimension]
            if load > layout.capacity[route.kind, dimension]:
                route.count = k
                break
    shed = count - route.count
    for k in range(shed):
        take_out(work, sequence[count - k if forward else 1 + k])
    if not forward:
        for position in range(1, route.count + 1):
            sequence[position] = sequence[position + shed]
