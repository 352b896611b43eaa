"""Finds the cheapest place for an order."""

from sim.core.compiled import part
from sim.tours.search.detours import SLACK, drive_candidates, overload_cost, scan_timed, scan_untimed
from sim.tours.search.routes import km_with
from sim.tours.search.state import NEARBY, TOUCHED, SearchRules, SearchSpace, Work, uniform

FEW_ROUTES = 8
"""With no more routes than this, looking at all of them is quicker than choosing."""

NEIGHBOURS, LOOK_EVERYWHERE = 10, 0.02
"""Otherwise only the routes of this many neighbours are looked at, except in this share of the visits."""


@part
def best_position(layout: SearchSpace, work: Work, rules: SearchRules, order: int, limit: float) -> tuple[int, int]:
    """The route and the position to follow, or route -1 if every place costs `limit` or more."""
    best = limit
    best_route = -1
    best_at = 0
    everywhere = looks_everywhere(work)
    for _ in range(2):
        found = 0
        for k in range(list_routes(layout, work, order, everywhere)):
            r = work.lists[NEARBY, k]
            surplus = overload_cost(layout, work, r, order) + layout.kinds[work.routes[r].kind].due
            if surplus >= best or not layout.allowed[work.routes[r].kind, order]:
                continue
            if rules.timed:
                cost, position, found = scan_timed(layout, work, rules, r, order, surplus, best, found)
            else:
                cost, position = scan_untimed(layout, work, rules, r, order, surplus, best)
            if position >= 0 and _is_in_range(layout, work, r, position, order):
                best = cost
                best_route = r
                best_at = position
        if found:
            cost, r, position = drive_candidates(layout, work, rules, order, found, best)
            if r >= 0:
                best = cost
                best_route = r
                best_at = position
        cost, idle = cheapest_idle_route(layout, work, order, best)
        if idle >= 0:
            best = cost
            best_route = idle
            best_at = 0
        if everywhere or not must_look_again(layout, order, limit, best_route, idle):
            break
        everywhere = True
    return best_route, best_at


@part
def _is_in_range(layout: SearchSpace, work: Work, r: int, position: int, order: int) -> bool:
    """Only a route's cheapest position is tested. It is nearly always the shortest too."""
    return bool(km_with(layout, work, r, position, order) <= layout.kinds[work.routes[r].kind].most_km + SLACK)


@part
def looks_everywhere(work: Work) -> bool:
    """Begin the search for an order's place, and say whether it is to cover all routes."""
    tally = work.tally[0]
    tally.visit += 1
    return bool(tally.fresh > 0 or tally.used <= FEW_ROUTES or uniform(tally) < LOOK_EVERYWHERE)


@part
def must_look_again(layout: SearchSpace, order: int, limit: float, best_route: int, idle: int) -> bool:
    """Before an order takes an idle truck, or goes without for lack of one, the routes far from it are looked at."""
    return bool(idle >= 0 or (best_route < 0 and limit > layout.remoteness[order]))


@part
def cheapest_idle_route(layout: SearchSpace, work: Work, order: int, best: float) -> tuple[float, int]:
    """The cost of a tour to the order alone and its route, or -1 if none beats `best`."""
    best_route = -1
    if layout.remoteness[order] < best:
        for kind in range(len(layout.kinds)):
            cost = layout.alone[order, kind, 1] + layout.kinds[kind].due
            r = free_route(layout, work, kind) if cost < best else -1
            if r >= 0:
                best = cost
                best_route = r
    return best, best_route


@part
def free_route(layout: SearchSpace, work: Work, kind: int) -> int:
    first = layout.kinds[kind].first_route
    for r in range(first, first + layout.kinds[kind].routes):
        if work.routes[r].count == 0:
            return r
    return -1


@part
def list_routes(layout: SearchSpace, work: Work, order: int, everywhere: bool) -> int:
    """List the routes not yet seen: all, or those of the order's neighbours and those just changed."""
    tally = work.tally[0]
    room = work.sequence.shape[1] - 2
    listed = 0
    near = 0 if everywhere else min(NEIGHBOURS, layout.near.shape[1])
    for k in range(len(work.routes) // 2 if everywhere else near + tally.touched):
        r = k if everywhere else work.route_of[layout.near[order, k]] if k < near else work.lists[TOUCHED, k - near]
        route = work.routes[max(r, 0)]
        work.lists[NEARBY, listed] = max(r, 0)  # Written without branches, which would often be mispredicted.
        listed += (route.seen != tally.visit) & (route.count > 0) & (route.count < room)
        route.seen = tally.visit
    return listed
