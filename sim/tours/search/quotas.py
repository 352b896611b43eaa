"""Prices and limits on what several kinds of truck carry together. A plan over a limit counts as overloaded."""

from typing import Any

from sim.core.compiled import part, routine
from sim.tours.search.state import TOUCHED, SearchSpace, Work


@routine
def recount(layout: SearchSpace, work: Work) -> None:
    """Bring each quota's `trial` up to date with the routes that this iteration has changed."""
    for q in range(len(work.quotas)):
        quota = work.quotas[q]
        quota.trial = quota.used
        for k in range(work.tally[0].touched):
            r = work.lists[TOUCHED, k]
            if work.counted[q, work.routes[r].kind]:
                spare = r + len(work.routes) // 2
                quota.trial += carried(layout, work, r, quota) - carried(layout, work, spare, quota)


@part
def carried(layout: SearchSpace, work: Work, r: int, quota: Any) -> float:
    amount = 0.0
    for position in range(1, work.routes[r].count + 1):
        amount += layout.demand[work.sequence[r, position], quota.dimension]
    return amount


@part
def quote(layout: SearchSpace, work: Work, order: int) -> None:
    """Set what is `due` if a truck of each kind takes this order."""
    for q in range(len(work.quotas)):
        quota = work.quotas[q]
        due = added_by(work, quota, quota.trial, quota.trial + layout.demand[order, quota.dimension])
        for kind in range(len(layout.kinds)):
            layout.kinds[kind].due = (layout.kinds[kind].due if q else 0.0) + (due if work.counted[q, kind] else 0.0)


@part
def book(layout: SearchSpace, work: Work, kind: int, order: int) -> float:
    """Count an order that this kind has taken, and return what is due for it."""
    for q in range(len(work.quotas)):
        work.quotas[q].trial += work.counted[q, kind] * layout.demand[order, work.quotas[q].dimension]
    return float(layout.kinds[kind].due)


@part
def added_by(work: Work, quota: Any, before: float, after: float) -> float:
    """What a change of the amount adds to the plan's cost and to the price of its overloads."""
    overload = max(after, quota.most) - max(before, quota.most)
    return float(quota.price * (after - before) + work.tally[0].overload_price * overload)


@part
def settle(work: Work) -> None:
    """Make each trial's amount the present one."""
    tally = work.tally[0]
    for q in range(len(work.quotas)):
        quota = work.quotas[q]
        tally.cost += quota.price * (quota.trial - quota.used)
        tally.overload += int(quota.trial > quota.most) - int(quota.used > quota.most)
        quota.used = quota.trial
