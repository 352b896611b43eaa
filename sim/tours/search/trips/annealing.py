"""The search's loop for tours of several trips. It takes the same steps as for plain tours, and minds the trips."""

import math

from sim.core.compiled import hot, part
from sim.tours.search.flexible import nearby_departure_min
from sim.tours.search.ruin import cut_strings, exchange_now_and_then, take_out
from sim.tours.search.state import PENDING, TOUCHED, SearchRules, SearchSpace, Work, flag, uniform
from sim.tours.search.steps import begin_iteration, is_accepted, keep, left_to_spend, take_stock, undo
from sim.tours.search.trips.recreate import recreate
from sim.tours.search.trips.routes import copy_stages, goods_of, rebuild, set_departure
from sim.tours.search.trips.state import SITE, TripWork
from sim.tours.search.trips.tours import price_tour

JOIN_TAILS = 0.7
"""The share of swapped tails that go on with the trip that they are joined to, and do not begin with a reload."""

THOROUGH_SHARE = 0.02
"""The share of changed tours whose best departure is sought. The others try a random one, which is far quicker."""


@hot
def anneal_trips(
    layout: SearchSpace, work: Work, trips: TripWork, rules: SearchRules, iterations: int, temperature: float
) -> None:
    """Run some iterations. If the tally says that the routes are fresh, the first one only completes them."""
    tally = work.tally[0]
    if tally.fresh:
        for r in range(len(work.routes) // 2):
            rebuild(layout, work, trips, rules, r, flag(True))
        take_stock(layout, work)
    for _ in range(iterations):
        seed, allowance = begin_iteration(layout, work, rules, temperature)
        kept = bool(tally.fresh) or _ruin(layout, work, trips, rules, seed)
        if kept:
            kept = recreate(layout, work, trips, rules, left_to_spend(layout, work, rules, allowance))
        if kept:
            if rules.margin:
                _improve_departures(layout, work, trips)
            kept = is_accepted(layout, work, rules, allowance)
        if not kept:
            _undo(work, trips)
        elif keep(layout, work):
            _keep_as_best(trips)
        tally.feasible_steps += tally.overload == 0
        tally.fresh = False


@part
def _ruin(layout: SearchSpace, work: Work, trips: TripWork, rules: SearchRules, seed: int) -> bool:
    """Move orders to the pending list. False if what is left breaks a limit."""
    tally = work.tally[0]
    fitted = exchange_now_and_then(layout, work, rules, seed)
    if not fitted:
        return False
    for k in range(tally.touched):
        if uniform(tally) < JOIN_TAILS:
            _join_tail(work, trips, work.lists[TOUCHED, k])
    cut_strings(layout, work, rules, seed)
    for k in range(tally.touched):
        r = work.lists[TOUCHED, k]
        route = work.routes[r]
        for emptied in range(2):
            _drop_orders(work, trips, r, emptied > 0)
            rebuild(layout, work, trips, rules, r, flag(False))
            # The rest of a short tour may have no way without the orders taken out, and then goes with them.
            if route.breach < math.inf or route.count > rules.removed:
                break
        if route.breach == math.inf or (route.breach and rules.breach_price == math.inf):
            return False
    return True


@part
def _join_tail(work: Work, trips: TripWork, r: int) -> None:
    """Where the route first differs from what it was, let the trip before go on."""
    spare = r + len(work.routes) // 2
    sequence = work.sequence[r]
    count = work.routes[r].count
    joint = 1
    while joint <= min(count, work.routes[spare].count) and sequence[joint] == work.sequence[spare, joint]:
        joint += 1
    if 1 < joint <= count:
        old_label = trips.trip_of[sequence[joint]]
        for position in range(joint, count + 1):
            if trips.trip_of[sequence[position]] != old_label:
                break
            trips.trip_of[sequence[position]] = trips.trip_of[sequence[joint - 1]]


@part
def _drop_orders(work: Work, trips: TripWork, r: int, everything: bool) -> None:
    """Take out each end of a shipment whose other end has gone, or else everything."""
    route = work.routes[r]
    kept = 0
    for position in range(1, route.count + 1):
        order = work.sequence[r, position]
        partner = trips.goods[order].partner
        if everything or (partner >= 0 and work.route_of[partner] != r):
            take_out(work, order)
        else:
            kept += 1
            work.sequence[r, kept] = order
    route.count = kept


@part
def _improve_departures(layout: SearchSpace, work: Work, trips: TripWork) -> None:
    tally = work.tally[0]
    for k in range(tally.touched):
        r = work.lists[TOUCHED, k]
        route = work.routes[r]
        if route.count and layout.trucks[route.kind].flexible:
            hint_min = nearby_departure_min(work, layout.trucks[route.kind], route.depart_min)
            orders = work.sequence[r, 1 : route.count + 1]
            thorough = uniform(tally) < THOROUGH_SHARE
            price = price_tour(goods_of(layout, work), trips, route.kind, orders, hint_min, thorough, math.inf)
            if price.breach == 0 and price.cost < route.cost:
                route.cost = price.cost
                route.breach = 0.0
                set_departure(work, trips, r, price.depart_min)


@part
def _undo(work: Work, trips: TripWork) -> None:
    tally = work.tally[0]
    for k in range(tally.pending):
        partner = trips.goods[work.lists[PENDING, k]].partner
        if partner >= 0:
            work.route_of[partner] = -1
    undo(work)
    for k in range(tally.touched):
        r = work.lists[TOUCHED, k]
        if trips.routes[r].saved == tally.stamp:
            copy_stages(trips, r + len(work.routes) // 2, r)
        for position in range(trips.routes[r].stages):
            each = trips.stages[r, position]
            if each.row != SITE:
                trips.trip_of[each.row] = each.trip


@part
def _keep_as_best(trips: TripWork) -> None:
    for r in range(len(trips.best)):
        for position in range(trips.routes[r].stages):
            trips.best[r, position] = trips.stages[r, position]
