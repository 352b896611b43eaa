"""Puts the pending orders back, one by one, each where it costs least."""

import math

from sim.core.compiled import part
from sim.tours.search.positions import best_position, free_route
from sim.tours.search.quotas import book, quote
from sim.tours.search.routes import km_with, rebuild, retime, touch, weigh
from sim.tours.search.state import PENDING, SearchRules, SearchSpace, Work, below, uniform
from sim.tours.search.steps import most_worth_paying

OPEN_ROUTE = 0.03
"""Share of the iterations in which the first order is given an idle truck, whatever that costs."""

BY_PRIORITY = 0.7
"""Share of the iterations in which higher priorities are put back first, and optional orders last."""


@part
def recreate(layout: SearchSpace, work: Work, rules: SearchRules, allowance: float) -> bool:
    """False as soon as the insertions have cost more than the allowance, since the rest can hardly win that back."""
    tally = work.tally[0]
    opens_route = order_pending(layout, work, rules)
    for k in range(tally.pending):
        order = work.lists[PENDING, k]
        quote(layout, work, order)
        r = forced_route(layout, work, order) if k == 0 and opens_route else -1
        position = 0
        if r < 0:
            limit = min(allowance, most_worth_paying(layout, work, order))
            r, position = best_position(layout, work, rules, order, limit)
        if r < 0:
            allowance -= layout.absence[order].price
        else:
            route = work.routes[r]
            allowance += route.cost + tally.overload_price * route.overload
            _insert(layout, work, rules, r, position, order)
            allowance -= route.cost + tally.overload_price * route.overload + book(layout, work, route.kind, order)
            if route.breach and rules.breach_price == math.inf:
                return False
        if not allowance > 0:
            return False
    return True


@part
def order_pending(layout: SearchSpace, work: Work, rules: SearchRules) -> bool:
    """Choose the sequence in which the pending orders go back, and say whether the first is to get an idle truck."""
    tally = work.tally[0]
    pending = work.lists[PENDING]
    _sort_pending(layout, work)
    if (rules.levels > 1 or rules.has_optional) and (tally.fresh or uniform(tally) < BY_PRIORITY):
        for k in range(tally.pending):
            _sort_in(work, k, pending[k], -float(layout.absence[pending[k]].level))
    if tally.fresh or uniform(tally) >= OPEN_ROUTE:
        return False
    opener = below(tally, tally.pending)
    pending[0], pending[opener] = pending[opener], pending[0]
    return True


@part
def forced_route(layout: SearchSpace, work: Work, order: int) -> int:
    """An idle truck of a random kind, or -1. One order alone seldom pays for a truck, though several together may."""
    kind = below(work.tally[0], len(layout.kinds))
    return free_route(layout, work, kind) if layout.alone[order, kind, 1] < math.inf else -1


@part
def _sort_in(work: Work, k: int, order: int, key: float) -> None:
    """Put an order among the first k pending ones, which are sorted, after any with the same key."""
    pending = work.lists[PENDING]
    while k and work.keys[k - 1] > key:
        work.keys[k] = work.keys[k - 1]
        pending[k] = pending[k - 1]
        k -= 1
    work.keys[k] = key
    pending[k] = order


@part
def _sort_pending(layout: SearchSpace, work: Work) -> None:
    """At random, heaviest first, farthest first, nearest first, or by window. Optional orders may go dearest first."""
    tally = work.tally[0]
    rule = 8.0 if tally.fresh else uniform(tally) * 13
    for k in range(tally.pending):
        order = work.lists[PENDING, k]
        key = uniform(tally)
        stop = layout.stops[order]
        if 2 <= rule < 7 and layout.absence[order].level < 0:
            key = -layout.absence[order].price
        elif rule >= 12 and stop.hard_close_min < math.inf:
            key = stop.hard_close_min
        elif rule >= 11 and stop.hard_close_min - stop.hard_open_min < math.inf:
            key = stop.hard_close_min - stop.hard_open_min
        elif 10 <= rule < 11:
            key = layout.remoteness[order]
        elif 8 <= rule < 10:
            key = -layout.remoteness[order]
        elif 4 <= rule < 8:
            key = 1e-6 * key - layout.demand[order, int(rule * 1000) % layout.demand.shape[1]]
        _sort_in(work, k, order, key)


@part
def _insert(layout: SearchSpace, work: Work, rules: SearchRules, r: int, after: int, order: int) -> None:
    touch(work, r)
    route = work.routes[r]
    sequence = work.sequence[r]
    arcs = work.arcs[r]
    clocks = work.clocks[r]
    work.route_of[order] = r
    route.count += 1
    if route.count == 1:
        sequence[1] = order
        route.depart_min = layout.alone[order, route.kind, 0]
        rebuild(layout, work, rules, r)
        return
    if rules.steady:
        route.km = km_with(layout, work, r, after, order)
    kind = layout.kinds[route.kind]
    spot = layout.spot[order]
    previous = layout.spot[sequence[after]]
    following = layout.spot[sequence[after + 1]]
    for position in range(route.count, after, -1):
        sequence[position + 1] = sequence[position]
        arcs[position + 1] = arcs[position]
    sequence[after + 1] = order
    replaced = float(arcs[after + 1])
    arcs[after + 1] = layout.arc_into[kind.profile, spot, previous]
    arcs[after + 2] = layout.arc_out[kind.profile, spot, following]
    for dimension in range(work.load.shape[1]):
        work.load[r, dimension] += layout.demand[order, dimension]
    weigh(layout, work, r)
    if rules.timed:
        for position in range(route.count, after, -1):
            clocks[position + 1] = clocks[position]
        clocks[after + 1].leg_min = layout.time_into[kind.leg_class, spot, previous]
        clocks[after + 2].leg_min = layout.time_out[kind.leg_class, spot, following]
        retime(layout, work, rules, r, after + 1, after + 2)
    else:
        route.cost += kind.scale * (arcs[after + 1] - replaced + arcs[after + 2])
