"""What it costs to take one more order into a route, at each of its positions.

A position is named by the stop that the order would follow. `surplus` is the price of the overload that the order
would add, and `best` the cost of the cheapest position so far, in any route.
"""

import math
from typing import NamedTuple

from sim.core.arrays import Records
from sim.core.compiled import part, unsigned
from sim.tours.driving import drive_to
from sim.tours.packed import PackedTruck
from sim.tours.search.flexible import price_flexible
from sim.tours.search.routes import visit_at, with_breach_priced
from sim.tours.search.state import SCRATCH, Clock, SearchRules, SearchSpace, Work, uniform
from sim.tours.stops import Stop
from sim.tours.visit import TOLERANCE, service_start_min, window_cost

SLACK = TOLERANCE / 2
"""The shortcuts allow less than `visit` does, so that their rounding cannot break a limit."""


class Detour(NamedTuple):
    """The times of a stop that is put between two others, on the fastest legs of the day."""

    start_min: float
    latest_min: float  # The last start that keeps its own window and all later ones.
    last_depart_min: float  # The last departure of the tour that does so.
    span_min: float  # From leaving the stop before to reaching the stop after.
    extra_driving_min: float


@part
def overload_cost(layout: SearchSpace, work: Work, r: int, order: int) -> float:
    route = work.routes[r]
    added = max(0.0, layout.demand[order, 0] - max(0.0, route.room))
    for dimension in range(1, work.load.shape[1]):
        room = layout.capacity[route.kind, dimension] - work.load[r, dimension]
        added += max(0.0, layout.demand[order, dimension] - max(0.0, room))
    return float(added * work.tally[0].overload_price)


@part
def scan_untimed(
    layout: SearchSpace, work: Work, rules: SearchRules, r: int, order: int, surplus: float, best: float
) -> tuple[float, int]:
    """The cost of the best position of a route without clocks, and that position; -1 if none beats `best`."""
    kind = layout.kinds[work.routes[r].kind]
    sequence = work.sequence[r]
    arcs = work.arcs[r]
    spot = layout.spot[order]
    into = layout.arc_into[kind.profile, spot]
    out = layout.arc_out[kind.profile, spot]
    least = (best - surplus) / kind.scale
    at = -1
    following = unsigned(layout.spot[sequence[0]])
    for position in range(work.routes[r].count + 1):
        previous = following
        following = unsigned(layout.spot[unsigned(sequence[position + 1])])
        detour = into[previous] + out[following] - arcs[position + 1]
        if detour < least and uniform(work.tally[0]) >= rules.blink:
            least = detour
            at = position
    return surplus + kind.scale * least, at


@part
def scan_timed(
    layout: SearchSpace, work: Work, rules: SearchRules, r: int, order: int, surplus: float, best: float, found: int
) -> tuple[float, int, int]:
    """On a steady route, find the best position. On any other, add the likely ones to the `found` candidates.

    Returns the least cost, its position or -1, and the number of candidates.
    """
    route = work.routes[r]
    sequence = work.sequence[r]
    clocks = work.clocks[r]
    kind = layout.kinds[route.kind]
    truck = layout.trucks[route.kind]
    stop = layout.stops[order]
    spot = layout.spot[order]
    home = clocks[route.count + 1]
    arc_into = layout.arc_into[kind.profile, spot]
    arc_out = layout.arc_out[kind.profile, spot]
    time_into = layout.time_into[kind.leg_class, spot]
    time_out = layout.time_out[kind.leg_class, spot]
    strict = rules.breach_price == math.inf
    at = -1
    for position in range(_first_position(clocks, route.count, stop) if strict else 0, route.count + 1):
        before = clocks[position]
        after = clocks[position + 1]
        if strict and before.leave_min > stop.hard_close_min + SLACK:
            break  # Later positions are later still.
        previous = unsigned(layout.spot[unsigned(sequence[position])])
        following = unsigned(layout.spot[unsigned(sequence[position + 1])])
        cost = surplus + kind.scale * (arc_into[previous] + arc_out[following] - work.arcs[r, position + 1])
        if truck.per_min == 0 and rules.steady and cost >= best:
            continue  # Time is free, so the arcs are the whole cost.

        detour = detour_between(stop, before, after, time_into[previous], time_out[following])
        if detour.start_min > detour.latest_min + SLACK:
            if strict:
                continue
            cost += rules.breach_price * min(detour.start_min - detour.latest_min, detour.span_min)

        # The arcs have paid for the extra driving already.
        delay_min = detour.span_min - after.leg_min
        duration_min = duration_with(truck, stop, before, home, detour, delay_min)
        cost += truck.per_min * (duration_min - route.duration_min - detour.extra_driving_min)

        if rules.steady:
            in_time = duration_min <= truck.max_duration_min + SLACK
            if cost < best and in_time and uniform(work.tally[0]) >= rules.blink:
                best = cost
                at = position
        elif cost < math.inf:
            if not truck.flexible:
                cost += window_cost(stop, detour.start_min) + after.late_rate_ahead * delay_min
            if previous != spot and following != spot:
                cost += truck.per_min * stop.setup_min
            candidate = work.candidates[found]
            candidate.route = r
            candidate.position = position
            candidate.estimate = cost
            candidate.surplus = surplus
            found += 1
    return best, at, found


@part
def _first_position(clocks: Records, count: int, stop: Stop) -> int:
    """The first position at which waiting for the stop to open does not make the next stop late."""
    first = 0
    while first < count and clocks[first + 1].latest_min + SLACK < stop.hard_open_min:
        first += 1
    return first


@part
def detour_between(stop: Stop, before: Clock, after: Clock, into_min: float, out_min: float) -> Detour:
    """`into_min` and `out_min` are the times of the legs to the stop and from it."""
    start_min = service_start_min(stop, before.leave_min + into_min)
    onward_min = stop.service_min + out_min
    latest_min = min(stop.hard_close_min, after.latest_min - onward_min)
    last_depart_min = min(before.last_depart_min, latest_min - into_min - before.busy_min)
    span_min = start_min + onward_min - before.leave_min
    return Detour(start_min, latest_min, last_depart_min, span_min, into_min + out_min - after.leg_min)


@part
def duration_with(
    truck: PackedTruck, stop: Stop, before: Clock, home: Clock, detour: Detour, delay_min: float
) -> float:
    """How long the tour lasts with the detour, which delays the next stop. Waits further on soak up that delay."""
    waits_min = (home.leave_min - before.leave_min) - (home.busy_min - before.busy_min)
    return_min = home.leave_min + max(min(delay_min, 0.0), delay_min - waits_min)
    if not truck.flexible:
        return float(return_min - truck.shift_start_min)
    busy_min = home.busy_min + detour.extra_driving_min + stop.service_min
    return float(max(return_min - detour.last_depart_min, busy_min))


@part
def drive_candidates(
    layout: SearchSpace, work: Work, rules: SearchRules, order: int, found: int, best: float
) -> tuple[float, int, int]:
    """Drive the candidates in the order of their estimates, while they might still win.

    Returns the least cost, its route or -1, and its position.
    """
    best_route = -1
    best_at = 0
    tries = 0.0
    while found and tries < rules.driven_positions:
        pick = _most_promising(work.candidates, found)
        candidate = work.candidates[pick]
        if candidate.estimate >= best and tries >= rules.sure_positions:
            break
        r = candidate.route
        position = candidate.position
        surplus = candidate.surplus
        found -= 1
        work.candidates[pick] = work.candidates[found]
        if uniform(work.tally[0]) < rules.blink:
            continue
        cost = surplus + cost_with(layout, work, rules, r, position, order) - work.routes[r].cost
        tries += 1.0 if cost < math.inf else 0.25
        if cost < best:
            best = cost
            best_route = r
            best_at = position
    return best, best_route, best_at


@part
def _most_promising(candidates: Records, found: int) -> int:
    pick = 0
    least = math.inf
    for k in range(found):
        if candidates[k].estimate < least:
            pick = k
            least = candidates[k].estimate
    return pick


@part
def cost_with(layout: SearchSpace, work: Work, rules: SearchRules, r: int, after: int, order: int) -> float:
    """The true cost of a route that is not steady with the order in it, the delay to every later leg included."""
    route = work.routes[r]
    sequence = work.sequence[r]
    truck = layout.trucks[route.kind]
    if truck.flexible:
        trial = work.lists[SCRATCH, : route.count + 1]
        for position in range(route.count):
            trial[position + (position >= after)] = sequence[position + 1]
        trial[after] = order
        _, cost, breach = price_flexible(layout, work, route.kind, trial, route.depart_min)
        return with_breach_priced(rules, cost, breach)
    strict = rules.breach_price == math.inf
    last = visit_at(layout, work, r, after)
    for position in range(after, route.count + 1):
        stop = layout.stops[order if position == after else sequence[position]]
        last = drive_to(layout.roads, truck, last, stop)
        latest_min = stop.hard_close_min if position == after else work.clocks[r, position].latest_min
        if strict and last.start_min > latest_min + 2 * TOLERANCE:
            return math.inf
    last = drive_to(layout.roads, truck, last, truck.end)
    return with_breach_priced(rules, last.cost, last.breach)
