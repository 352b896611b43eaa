"""The ways to put an order into a route, with estimates of their cost. The most promising go on a shortlist.

An estimate may err either way, but a way is ruled out only if it is sure to break a limit.
"""

import math
from typing import NamedTuple

from sim.core.arrays import Floats, Records
from sim.core.compiled import part
from sim.tours.search.detours import SLACK, detour_between, duration_with
from sim.tours.search.state import SearchRules, SearchSpace, Work
from sim.tours.search.trips.state import (
    ABOARD,
    FROM_DEPOT,
    PEAK_AFTER,
    PEAK_BEFORE,
    SITE,
    Stage,
    TripWork,
)
from sim.tours.visit import service_start_min, window_cost


class Leaving(NamedTuple):
    """A stage's times once its trip has waited for the new order's goods."""

    leave_min: float
    busy_min: float
    last_depart_min: float


@part
def shortlist_route(
    layout: SearchSpace, work: Work, trips: TripWork, rules: SearchRules, r: int, order: int, best: float, found: int
) -> int:
    """Add the route's options to the `found` ones on the shortlist, and return their new number."""
    partner = trips.goods[order].partner
    for end in range(1 if partner < 0 else 2):
        estimate_gaps(layout, work, trips, rules, r, partner if end else order, trips.estimates[end])
    if partner >= 0:
        return _offer_pairs(layout, work, trips, r, order, best, found)
    found = _offer_gaps(layout, work, trips, r, order, best, found)
    if trips.routes[r].trips < trips.fleet[work.routes[r].kind].max_trips:
        found = _offer_own_trips(layout, work, trips, rules, r, order, found)
    return found


@part
def estimate_gaps(
    layout: SearchSpace, work: Work, trips: TripWork, rules: SearchRules, r: int, order: int, estimates: Floats
) -> None:
    """For each stage but the end, what it costs in time and distance to serve the order next, in that stage's trip."""
    route = work.routes[r]
    stages = trips.stages[r]
    count = trips.routes[r].stages
    kind = layout.kinds[route.kind]
    truck = layout.trucks[route.kind]
    stop = layout.stops[order]
    spot = layout.spot[order]
    strict = rules.breach_price == math.inf
    load = stages[0]
    for position in range(count - 1):
        before = stages[position]
        after = stages[position + 1]
        if before.row == SITE:
            load = before
        estimates[position] = math.inf
        if strict and (before.leave_min > stop.hard_close_min + SLACK or stop.release_min > load.latest_min + SLACK):
            continue
        if strict and after.latest_min + SLACK < stop.hard_open_min:
            continue
        leaving = _after_release(load, before, stop.release_min)
        into_min = layout.time_into[kind.leg_class, spot, before.leave_spot]
        out_min = layout.time_out[kind.leg_class, spot, after.enter_spot]
        detour = detour_between(stop, leaving, after, into_min, out_min)
        cost = 0.0
        if detour.start_min > detour.latest_min + SLACK:
            if strict:
                continue
            cost = rules.breach_price * min(detour.start_min - detour.latest_min, detour.span_min)
        arcs = layout.arc_into[kind.profile, spot, before.leave_spot]
        cost += kind.scale * (arcs + layout.arc_out[kind.profile, spot, after.enter_spot] - after.arc)
        delay_min = detour.span_min + (leaving.leave_min - before.leave_min) - after.leg_min
        if truck.per_min > 0:
            duration_min = duration_with(truck, stop, before, stages[count - 1], detour, delay_min)
            if before.leave_spot != spot and after.enter_spot != spot:
                duration_min += stop.setup_min
            cost += truck.per_min * (duration_min - route.duration_min - detour.extra_driving_min)
        if not truck.flexible:
            cost += window_cost(stop, detour.start_min) + after.late_rate_ahead * delay_min
        if cost < math.inf:
            estimates[position] = cost


@part
def _after_release(load: Stage, before: Stage, release_min: float) -> Leaving:
    """`load` is the load stop of the trip that `before` belongs to."""
    loaded_min = release_min + (load.leave_min - load.start_min)
    leave_min = max(before.leave_min, loaded_min + before.least_min - load.least_min)
    return Leaving(leave_min, before.busy_min, before.last_depart_min)


@part
def _offer_gaps(layout: SearchSpace, work: Work, trips: TripWork, r: int, order: int, best: float, found: int) -> int:
    for position in range(trips.routes[r].stages - 1):
        if trips.estimates[0, position] < math.inf:
            surplus = added_overload(layout, work, trips, r, position, order) * work.tally[0].overload_price
            surplus += layout.kinds[work.routes[r].kind].due
            if surplus < best:
                found = _offer(
                    trips.shortlist, found, trips.estimates[0, position] + surplus, r, position, position, False
                )
    return found


@part
def added_overload(layout: SearchSpace, work: Work, trips: TripWork, r: int, position: int, order: int) -> float:
    """Its demand is aboard from the trip's start to this stage, and its pick-up from there on."""
    added = 0.0
    for dimension in range(layout.demand.shape[1]):
        peak_before = trips.loads[r, position, PEAK_BEFORE, dimension]
        peak_after = trips.loads[r, position, PEAK_AFTER, dimension]
        peak = max(peak_before + layout.demand[order, dimension], peak_after + trips.pickup[order, dimension])
        added += max(0.0, peak - max(peak_before, peak_after, layout.capacity[work.routes[r].kind, dimension]))
    return added


@part
def _offer_pairs(layout: SearchSpace, work: Work, trips: TripWork, r: int, order: int, best: float, found: int) -> int:
    """For a shipment: each place to collect it, with each place at or after that to deliver it."""
    route = work.routes[r]
    stages = trips.stages[r]
    kind = layout.kinds[route.kind]
    partner = trips.goods[order].partner
    arcs = layout.arc_out[kind.profile]
    spot = layout.spot[order]
    partner_spot = layout.spot[partner]
    for first in range(trips.routes[r].stages - 1):
        collecting = trips.estimates[0, first]
        overload = 0.0
        for second in range(first, trips.routes[r].stages - 1 if collecting < math.inf else 0):
            overload = max(overload, _overload_in_passing(layout, trips, route.kind, r, second, order))
            surplus = overload * work.tally[0].overload_price
            if surplus >= best:
                break
            delivering = trips.estimates[1, second]
            if second == first and delivering < math.inf:  # It is then reached from the other end, not from the stage.
                onward = stages[first + 1].enter_spot
                detour = arcs[spot, partner_spot] + arcs[partner_spot, onward] - arcs[spot, onward]
                delivering = kind.scale * detour + layout.trucks[route.kind].per_min * layout.stops[partner].service_min
            if delivering < math.inf:
                found = _offer(trips.shortlist, found, collecting + delivering + surplus, r, first, second, False)
    return found


@part
def _overload_in_passing(layout: SearchSpace, trips: TripWork, kind: int, r: int, position: int, order: int) -> float:
    """What a shipment adds to the overload on the leg after a stage."""
    added = 0.0
    for dimension in range(layout.demand.shape[1]):
        aboard = trips.loads[r, position, ABOARD, dimension]
        added += max(0.0, aboard + trips.pickup[order, dimension] - max(aboard, layout.capacity[kind, dimension]))
    return added


@part
def _offer_own_trips(
    layout: SearchSpace, work: Work, trips: TripWork, rules: SearchRules, r: int, order: int, found: int
) -> int:
    """A new trip for the order alone: before the route's first, or after any."""
    route = work.routes[r]
    stages = trips.stages[r]
    kind = layout.kinds[route.kind]
    fleet = trips.fleet[route.kind]
    at_tip = trips.goods[order].source != FROM_DEPOT
    reload = trips.tips[route.kind, 1] if at_tip else trips.reloads[route.kind]
    stop = layout.stops[order]
    spot = layout.spot[order]
    times = layout.time_out[kind.leg_class]
    arcs = layout.arc_out[kind.profile]
    site_in = fleet.tip_enter_spot if at_tip else fleet.reload_enter_spot
    site_out = fleet.tip_leave_spot if at_tip else fleet.reload_leave_spot
    for position in range(trips.routes[r].stages - 1):
        before = stages[position]
        after = stages[position + 1]
        if after.row == SITE:  # Reload, serve, and go on to the next reload or the end.
            at_site_min = before.leave_min + times[before.leave_spot, site_in]
            loaded_min = max(at_site_min, reload.hard_open_min, stop.release_min) + reload.service_min
            start_min = service_start_min(stop, loaded_min + times[site_out, spot])
            reach_min = start_min + stop.service_min + times[spot, after.enter_spot]
            detour = arcs[before.leave_spot, site_in] + arcs[site_out, spot] + arcs[spot, after.enter_spot]
        elif position == 0 and not (fleet.is_loaded and trips.goods[order].source == FROM_DEPOT):
            begun_min = max(before.arrive_min, fleet.first_open_min, stop.release_min)
            loaded_min = begun_min + (before.leave_min - before.start_min)
            start_min = service_start_min(stop, loaded_min + times[before.leave_spot, spot])
            at_site_min = start_min + stop.service_min + times[spot, site_in]
            reach_min = max(at_site_min, before.start_min) + reload.service_min + times[site_out, after.enter_spot]
            detour = arcs[before.leave_spot, spot] + arcs[spot, site_in] + arcs[site_out, after.enter_spot]
        else:
            continue
        late_min = max(start_min - stop.hard_close_min, reach_min - after.latest_min)
        standing_min = reload.service_min + stop.service_min + stop.setup_min
        estimate = kind.scale * (detour - after.arc) + layout.trucks[route.kind].per_min * standing_min + kind.due
        if late_min > SLACK:
            estimate += rules.breach_price * late_min
        if estimate < math.inf:
            found = _offer(trips.shortlist, found, estimate, r, position, position, True)
    return found


@part
def _offer(
    shortlist: Records, found: int, estimate: float, r: int, after: int, partner_after: int, own_trip: bool
) -> int:
    """Keep the shortlist sorted. If it is full, its last option drops off."""
    if found == len(shortlist) and estimate >= shortlist[found - 1].estimate:
        return found
    at = min(found, len(shortlist) - 1)
    while at and shortlist[at - 1].estimate > estimate:
        shortlist[at] = shortlist[at - 1]
        at -= 1
    option = shortlist[at]
    option.estimate = estimate
    option.route = r
    option.after = after
    option.partner_after = partner_after
    option.own_trip = own_trip
    return min(found + 1, len(shortlist))
