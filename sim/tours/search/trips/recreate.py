"""Puts the pending orders back, each where it costs least. A shipment's first end brings its partner along."""

import math
from typing import Any

from sim.core.compiled import part
from sim.tours.search.positions import cheapest_idle_route, list_routes, looks_everywhere, must_look_again
from sim.tours.search.quotas import book, quote
from sim.tours.search.recreate import forced_route, order_pending
from sim.tours.search.routes import touch, with_breach_priced
from sim.tours.search.state import NEARBY, PENDING, SCRATCH, SearchRules, SearchSpace, Work, flag, uniform
from sim.tours.search.steps import most_worth_paying
from sim.tours.search.trips.options import shortlist_route
from sim.tours.search.trips.routes import goods_of, rebuild
from sim.tours.search.trips.state import TripWork
from sim.tours.search.trips.tours import price_tour


@part
def recreate(layout: SearchSpace, work: Work, trips: TripWork, rules: SearchRules, allowance: float) -> bool:
    """False as soon as the insertions have cost more than the allowance."""
    tally = work.tally[0]
    opens_route = order_pending(layout, work, rules)
    for k in range(tally.pending):
        order = work.lists[PENDING, k]
        if trips.goods[order].partner >= 0 and not trips.goods[order].collects:
            continue
        quote(layout, work, order)
        r = forced_route(layout, work, order) if k == 0 and opens_route else -1
        if r < 0:
            r = _choose(layout, work, trips, rules, order, min(allowance, most_worth_paying(layout, work, order)))
        if r < 0:
            allowance -= layout.absence[order].price
        else:
            route = work.routes[r]
            allowance += route.cost + tally.overload_price * route.overload
            _insert(layout, work, trips, rules, r, order)
            allowance -= route.cost + tally.overload_price * route.overload + book(layout, work, route.kind, order)
            if route.breach == math.inf or (route.breach and rules.breach_price == math.inf):
                return False
        if not allowance > 0:
            return False
    return True


@part
def _choose(layout: SearchSpace, work: Work, trips: TripWork, rules: SearchRules, order: int, limit: float) -> int:
    """The best route, or -1 if every option costs `limit` or more. In a route that has orders, `choice` says where."""
    best = limit
    best_route = -1
    everywhere = looks_everywhere(work)
    for _ in range(2):
        found = 0
        for k in range(list_routes(layout, work, order, everywhere)):
            r = work.lists[NEARBY, k]
            has_room = work.routes[r].count + 4 <= work.sequence.shape[1]
            if has_room and layout.allowed[work.routes[r].kind, order]:
                found = shortlist_route(layout, work, trips, rules, r, order, best, found)
        tries = 0.0
        for k in range(found):
            option = trips.shortlist[k]
            if tries >= rules.driven_positions or (option.estimate >= best and tries >= rules.sure_positions):
                break
            if uniform(work.tally[0]) < rules.blink:
                continue
            cost = added_cost(layout, work, trips, rules, option, order, best)
            tries += 1.0 if cost < math.inf else 0.25
            if cost < best:
                best = cost
                best_route = option.route
                trips.choice[0] = option
        cost, idle = cheapest_idle_route(layout, work, order, best)
        if idle >= 0:
            best = cost
            best_route = idle
        if everywhere or not must_look_again(layout, order, limit, best_route, idle):
            break
        everywhere = True
    return best_route


@part
def added_cost(
    layout: SearchSpace, work: Work, trips: TripWork, rules: SearchRules, option: Any, order: int, best: float
) -> float:
    """What an option truly adds to its route's cost and overload price. Above `best`, it may come out infinite."""
    route = work.routes[option.route]
    trial = work.lists[SCRATCH, : _write_trial(work, trips, option, order)]
    price = price_tour(
        goods_of(layout, work), trips, route.kind, trial, route.depart_min, flag(False), route.cost + best
    )
    surplus = work.tally[0].overload_price * max(0.0, price.overload - route.overload)
    return float(
        with_breach_priced(rules, price.cost, price.breach) - route.cost + surplus + layout.kinds[route.kind].due
    )


@part
def _write_trial(work: Work, trips: TripWork, option: Any, order: int) -> int:
    """Write the route's orders with the new ones, which get the labels of their trips. Returns their number."""
    r = option.route
    count = work.routes[r].count
    partner = trips.goods[order].partner
    before = trips.stages[r, option.after]
    trips.trip_of[order] = trips.trip_of[-1] if option.own_trip else before.trip
    first = before.served
    second = count + 1
    trial = work.lists[SCRATCH]
    trial[first] = order
    if partner >= 0:
        trips.trip_of[partner] = trips.stages[r, option.partner_after].trip
        second = trips.stages[r, option.partner_after].served
        trial[second + 1] = partner
    for k in range(count):
        trial[k + (k >= first) + (k >= second)] = work.sequence[r, k + 1]
    return int(count + 1 + (partner >= 0))


@part
def _insert(layout: SearchSpace, work: Work, trips: TripWork, rules: SearchRules, r: int, order: int) -> None:
    touch(work, r)
    route = work.routes[r]
    partner = trips.goods[order].partner
    if route.count == 0:
        route.depart_min = layout.alone[order, route.kind, 0]
        orders = work.lists[SCRATCH, : 1 + (partner >= 0)]
        orders[-1] = partner
        orders[0] = order
        for k in range(len(orders)):
            trips.trip_of[orders[k]] = trips.trip_of[-1]
    else:
        orders = work.lists[SCRATCH, : _write_trial(work, trips, trips.choice[0], order)]
    trips.trip_of[-1] += 1
    route.count = len(orders)
    for k in range(len(orders)):
        work.sequence[r, k + 1] = orders[k]
        work.route_of[orders[k]] = r
    rebuild(layout, work, trips, rules, r, flag(False))
