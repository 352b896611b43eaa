"""The bookkeeping of one iteration: which absent orders it tries again, whether it is kept, and keeping or undoing it.

An absent order is *required* if it has a level, which is the rank of its priority. Otherwise it is optional, and its
price is a part of the plan's cost. The *allowance* is how much an iteration may add to the cost and still be kept.
"""

import math

from sim.core.arrays import Ints
from sim.core.compiled import part
from sim.tours.search.quotas import added_by, carried, recount, settle
from sim.tours.search.routes import copy_route
from sim.tours.search.state import (
    ABSENT,
    BEST,
    NOW,
    PENDING,
    TOUCHED,
    TRIAL,
    SearchRules,
    SearchSpace,
    Work,
    below,
    uniform,
)

RETRIED = 6
"""Most of the required orders left out that one iteration tries again."""

RETRIED_OPTIONAL = 24
"""The same for optional orders, which are taken from round the seed."""

BOLD, BOLDEST = 0.3, 4.0
"""In this share of the iterations, optional orders are taken at up to so many times their price.

Several together may pay for a detour that none is worth alone.
"""


@part
def take_stock(layout: SearchSpace, work: Work) -> None:
    """Count the routes as they stand, and list the orders that are in none."""
    tally = work.tally[0]
    tally.cost = tally.overload = 0.0
    tally.used = tally.served = tally.absent = 0
    for r in range(len(work.routes) // 2):
        tally.cost += work.routes[r].cost
        tally.used += work.routes[r].count > 0
        tally.served += work.routes[r].count
    for q in range(len(work.quotas)):
        quota = work.quotas[q]
        quota.used = quota.trial = 0.0
        for r in range(len(work.routes) // 2):
            quota.trial += work.counted[q, work.routes[r].kind] * carried(layout, work, r, quota)
    settle(work)
    for order in range(len(layout.stops)):
        if work.route_of[order] >= 0:
            continue
        terms = layout.absence[order]
        if terms.level < 0:
            tally.cost += terms.price
        else:
            work.lists[ABSENT, tally.absent] = order
            tally.absent += 1
            work.absent_by_level[NOW, terms.level] += terms.orders


@part
def begin_iteration(layout: SearchSpace, work: Work, rules: SearchRules, temperature: float) -> tuple[int, float]:
    """Make some absent orders pending. Returns the order round which to ruin, and the allowance."""
    tally = work.tally[0]
    tally.stamp += 1
    tally.touched = 0
    owed = _retry_required(layout, work)
    allowance = math.inf if tally.fresh else owed - temperature * math.log(1 - uniform(tally))
    seed = work.lists[PENDING, 0] if tally.retried and uniform(tally) < 0.3 else below(tally, len(layout.stops))
    tally.retried_price = 0.0
    if rules.has_optional:
        tally.boldness = 1 + (BOLDEST - 1) * uniform(tally) if uniform(tally) < BOLD else 1.0
        _retry_optional(layout, work, seed)
    return seed, allowance + tally.retried_price


@part
def _retry_required(layout: SearchSpace, work: Work) -> float:
    """They move to the end of the absent list. Returns their price."""
    tally = work.tally[0]
    absent = work.lists[ABSENT]
    tally.pending = tally.retried = tally.absent if tally.fresh else min(tally.absent, RETRIED)
    _copy_levels(work, NOW, TRIAL)
    owed = 0.0
    for k in range(tally.pending):
        last = tally.absent - 1 - k
        pick = below(tally, last + 1)
        absent[pick], absent[last] = absent[last], absent[pick]
        work.lists[PENDING, k] = absent[last]
        terms = layout.absence[absent[last]]
        work.absent_by_level[TRIAL, terms.level] -= terms.orders
        owed += terms.price
    return owed


@part
def _retry_optional(layout: SearchSpace, work: Work, seed: int) -> None:
    """All of them at first, and later a random share of those that are nearest to the seed."""
    tally = work.tally[0]
    most = tally.pending + (len(layout.stops) if tally.fresh else 1 + below(tally, RETRIED_OPTIONAL))
    share = 1.0 if tally.fresh else 0.25 + uniform(tally)
    for k in range(len(layout.stops) if tally.fresh else 1 + layout.near.shape[1]):
        order = k if tally.fresh else seed if k == 0 else layout.near[seed, k - 1]
        terms = layout.absence[order]
        if work.route_of[order] < 0 and terms.level < 0 and terms.price > 0 and uniform(tally) < share:
            work.lists[PENDING, tally.pending] = order
            tally.pending += 1
            tally.retried_price += terms.price
            if tally.pending == most:
                break


@part
def left_to_spend(layout: SearchSpace, work: Work, rules: SearchRules, allowance: float) -> float:
    """What putting the pending orders back may cost, after the ruin, before the iteration is given up."""
    tally = work.tally[0]
    if len(work.quotas):
        recount(layout, work)
    if rules.levels > 1 and tally.retried:  # One of them may be worth any number of others.
        return math.inf
    # A better departure may still make up for a small loss.
    margin = rules.margin * tally.cost / max(1, tally.used)
    return float(allowance + margin - _change(work))


@part
def most_worth_paying(layout: SearchSpace, work: Work, order: int) -> float:
    terms = layout.absence[order]
    return float(terms.price * work.tally[0].boldness if terms.level < 0 else terms.price)


@part
def is_accepted(layout: SearchSpace, work: Work, rules: SearchRules, allowance: float) -> bool:
    """Priorities decide first, and then the cost."""
    owed = 0.0
    for k in range(work.tally[0].pending):
        order = work.lists[PENDING, k]
        if work.route_of[order] < 0:
            terms = layout.absence[order]
            owed += terms.price
            if terms.level >= 0:
                work.absent_by_level[TRIAL, terms.level] += terms.orders
    change = _change(work)
    if rules.levels > 1:
        more_absent = _compare_levels(work.absent_by_level[TRIAL], work.absent_by_level[NOW])
        if more_absent:
            return more_absent < 0 and change < rules.absent_price
    return change + owed < allowance


@part
def _compare_levels(one: Ints, other: Ints) -> int:
    """How many more orders the one leaves out, at the highest level at which they differ."""
    for level in range(len(one) - 1, -1, -1):
        if one[level] != other[level]:
            return int(one[level] - other[level])
    return 0


@part
def _copy_levels(work: Work, source: int, target: int) -> None:
    for level in range(work.absent_by_level.shape[1]):
        work.absent_by_level[target, level] = work.absent_by_level[source, level]


@part
def _change(work: Work) -> float:
    """What this iteration has added to the routes' cost and to the price of their overloads."""
    tally = work.tally[0]
    change = 0.0
    for k in range(tally.touched):
        r = work.lists[TOUCHED, k]
        new = work.routes[r]
        old = work.routes[r + len(work.routes) // 2]
        change += new.cost - old.cost + tally.overload_price * (new.overload - old.overload)
    for q in range(len(work.quotas)):
        change += added_by(work, work.quotas[q], work.quotas[q].used, work.quotas[q].trial)
    return change


@part
def keep(layout: SearchSpace, work: Work) -> bool:
    """Make this iteration's plan the present one. Returns whether it is also the best so far."""
    tally = work.tally[0]
    routes = len(work.routes) // 2
    for k in range(tally.touched):
        new = work.routes[work.lists[TOUCHED, k]]
        old = work.routes[work.lists[TOUCHED, k] + routes]
        tally.cost += new.cost - old.cost
        tally.overload += int(new.overload > 0) - int(old.overload > 0)
        tally.used += int(new.count > 0) - int(old.count > 0)
        tally.served += new.count - old.count
    settle(work)
    tally.absent -= tally.retried
    tally.cost -= tally.retried_price
    for k in range(tally.pending):
        order = work.lists[PENDING, k]
        if work.route_of[order] >= 0:
            continue
        if layout.absence[order].level < 0:
            tally.cost += layout.absence[order].price
        else:
            work.lists[ABSENT, tally.absent] = order
            tally.absent += 1
    _copy_levels(work, TRIAL, NOW)

    more_absent = _compare_levels(work.absent_by_level[NOW], work.absent_by_level[BEST])
    is_cheaper = tally.cost + 1e-9 * abs(tally.cost) < tally.best_cost
    if tally.overload or more_absent > 0 or (more_absent == 0 and not is_cheaper):
        return False
    tally.best_cost = tally.cost
    _copy_levels(work, NOW, BEST)
    for r in range(routes):
        work.best[r, 0] = work.routes[r].count
        for position in range(1, work.routes[r].count + 1):
            work.best[r, position] = work.sequence[r, position]
    return True


@part
def undo(work: Work) -> None:
    tally = work.tally[0]
    for k in range(tally.pending):
        work.route_of[work.lists[PENDING, k]] = -1
    for k in range(tally.touched):
        r = work.lists[TOUCHED, k]
        copy_route(work, r + len(work.routes) // 2, r)
        for position in range(1, work.routes[r].count + 1):
            work.route_of[work.sequence[r, position]] = r
