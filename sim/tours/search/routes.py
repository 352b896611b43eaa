"""Keeps a route's loads, clocks and cost true as it changes, and undoes changes."""

import math

from sim.core.compiled import part, routine
from sim.tours.driving import drive_to, latest_arrival_min, latest_leave_min, stop_at
from sim.tours.packed import PackedTruck
from sim.tours.search.flexible import price_flexible
from sim.tours.search.state import TOUCHED, Clock, SearchRules, SearchSpace, Work
from sim.tours.visit import Visit, days_on_min, excess, resumed, service_start_min, set_out


@routine
def copy_route(work: Work, source: int, target: int) -> None:
    size = work.routes[source].count + 2
    work.routes[target] = work.routes[source]
    for dimension in range(work.load.shape[1]):
        work.load[target, dimension] = work.load[source, dimension]
    for position in range(size):
        work.sequence[target, position] = work.sequence[source, position]
        work.arcs[target, position] = work.arcs[source, position]
    for position in range(min(size, work.clocks.shape[1])):
        work.clocks[target, position] = work.clocks[source, position]


@part
def touch(work: Work, r: int) -> None:
    """Call before changing a route."""
    tally = work.tally[0]
    if work.routes[r].touched != tally.stamp:
        work.routes[r].touched = tally.stamp
        work.lists[TOUCHED, tally.touched] = r
        tally.touched += 1
        copy_route(work, r, r + len(work.routes) // 2)


@part
def weigh(layout: SearchSpace, work: Work, r: int) -> None:
    route = work.routes[r]
    route.room = layout.capacity[route.kind, 0] - work.load[r, 0]
    route.overload = 0.0
    for dimension in range(work.load.shape[1]):
        route.overload += max(0.0, work.load[r, dimension] - layout.capacity[route.kind, dimension])


@routine
def rebuild(layout: SearchSpace, work: Work, rules: SearchRules, r: int) -> None:
    """Work out everything from the route's orders."""
    route = work.routes[r]
    sequence = work.sequence[r]
    kind = layout.kinds[route.kind]
    count = route.count
    sequence[0] = kind.start
    sequence[count + 1] = kind.end
    for dimension in range(work.load.shape[1]):
        load = 0.0
        for position in range(1, count + 1):
            load += layout.demand[sequence[position], dimension]
        work.load[r, dimension] = load
    weigh(layout, work, r)
    if count == 0:
        route.cost = route.breach = 0.0
        return
    arcs = layout.arc_out[kind.profile]
    spot = layout.spot
    arc_sum = 0.0
    for position in range(1, count + 2):
        work.arcs[r, position] = arcs[spot[sequence[position - 1]], spot[sequence[position]]]
        arc_sum += work.arcs[r, position]
    route.cost = kind.base_cost + kind.scale * arc_sum
    route.breach = 0.0 if route.cost < math.inf else math.inf
    if rules.timed:
        times = layout.time_out[kind.leg_class]
        for position in range(1, count + 2):
            work.clocks[r, position].leg_min = times[spot[sequence[position - 1]], spot[sequence[position]]]
        retime(layout, work, rules, r, 1, count + 1)
    if rules.steady and kind.most_km < math.inf:
        km = 0.0
        for position in range(1, count + 2):
            km += layout.km_out[kind.leg_class, spot[sequence[position - 1]], spot[sequence[position]]]
        route.km = km
        route.breach += excess(km, kind.most_km)


@part
def km_with(layout: SearchSpace, work: Work, r: int, after: int, order: int) -> float:
    """The km of a steady route with the order in it, if its truck has a limit on them. Otherwise 0."""
    kind = layout.kinds[work.routes[r].kind]
    if kind.most_km == math.inf:
        return 0.0
    km = layout.km_out[kind.leg_class]
    spot = layout.spot[order]
    previous = layout.spot[work.sequence[r, after]]
    following = layout.spot[work.sequence[r, after + 1]]
    return float(work.routes[r].km + km[previous, spot] + km[spot, following] - km[previous, following])


@routine
def retime(layout: SearchSpace, work: Work, rules: SearchRules, r: int, first: int, last: int) -> None:
    """Bring clocks and cost up to date, given that only the legs into positions `first` to `last` have changed."""
    if rules.steady:
        _retime_steady(layout, work, r, first, last)
    else:
        _retime_driven(layout, work, rules, r, first, last)


@part
def _retime_steady(layout: SearchSpace, work: Work, r: int, first: int, last: int) -> None:
    """Constant legs need no looking up: the clocks hold their times, and the arcs their costs."""
    route = work.routes[r]
    sequence = work.sequence[r]
    clocks = work.clocks[r]
    kind = layout.kinds[route.kind]
    truck = layout.trucks[route.kind]
    end = route.count + 1

    loaded = clocks[0]
    loaded.leave_min = truck.shift_start_min + kind.lead_min
    loaded.busy_min = kind.lead_min
    loaded.last_depart_min = math.inf
    loaded.breach = 0.0
    loaded.cost = 0.0  # Here the cost so far leaves out the hours, which are known only at the end.

    before = clocks[first - 1]
    time_min = before.leave_min
    busy_min = before.busy_min
    last_depart_min = before.last_depart_min
    breach = before.breach
    cost = before.cost
    for position in range(first, end):
        clock = clocks[position]
        stop = layout.stops[sequence[position]]
        start_min = service_start_min(stop, time_min + clock.leg_min)
        breach += excess(start_min, stop.hard_close_min)
        last_depart_min = min(last_depart_min, stop.hard_close_min - busy_min - clock.leg_min)
        time_min = start_min + stop.service_min
        busy_min += clock.leg_min + stop.service_min
        cost += kind.scale * work.arcs[r, position] - truck.per_min * clock.leg_min
        clock.leave_min = time_min
        clock.busy_min = busy_min
        clock.last_depart_min = last_depart_min
        clock.breach = breach
        clock.cost = cost

    home = clocks[end]
    home.leave_min = time_min + home.leg_min
    home.busy_min = busy_min + home.leg_min
    home.latest_min = kind.deadline_min
    route.duration_min = least_duration_min(truck, home, last_depart_min)
    route.breach = breach + excess(home.leave_min, kind.deadline_min)
    route.breach += excess(route.duration_min, truck.max_duration_min)
    cost += kind.base_cost + kind.scale * work.arcs[r, end]
    route.cost = cost + truck.per_min * (route.duration_min - home.leg_min - kind.lead_min)
    if not route.cost < math.inf:
        route.cost = route.breach = math.inf

    latest_min = clocks[last].latest_min
    for position in range(last - 1, 0, -1):
        latest_min = latest_arrival_min(layout.stops[sequence[position]], latest_min - clocks[position + 1].leg_min)
        clocks[position].latest_min = latest_min


@part
def least_duration_min(truck: PackedTruck, home: Clock, last_depart_min: float) -> float:
    """A flexible truck leaves later, until it waits nowhere or a window would close."""
    depart_min = last_depart_min if truck.flexible else truck.shift_start_min
    return float(max(home.busy_min, home.leave_min - depart_min))


@part
def visit_at(layout: SearchSpace, work: Work, r: int, position: int) -> Visit:
    """The visit at a position of a route that is not steady."""
    clock = work.clocks[r, position]
    truck = layout.trucks[work.routes[r].kind]
    place = layout.stops[work.sequence[r, position]].place if position else truck.load.place
    return resumed(truck, place, position > 0, clock.leave_min, clock.km, clock.cost, clock.breach)


@part
def _retime_driven(layout: SearchSpace, work: Work, rules: SearchRules, r: int, first: int, last: int) -> None:
    route = work.routes[r]
    clocks = work.clocks[r]
    truck = layout.trucks[route.kind]
    end = route.count + 1
    _visit_from(layout, work, r, first if first > 1 else 0)
    home = clocks[end]
    home.latest_min = layout.kinds[route.kind].deadline_min
    home.late_rate_ahead = 0.0
    route.duration_min = least_duration_min(truck, home, clocks[end - 1].last_depart_min)
    _look_ahead(layout, work, r, last)
    cost = home.cost
    route.breach = home.breach
    if truck.flexible:
        orders = work.sequence[r, 1:end]
        route.depart_min, cost, route.breach = price_flexible(layout, work, route.kind, orders, route.depart_min)
    route.cost = with_breach_priced(rules, cost, route.breach)


@part
def with_breach_priced(rules: SearchRules, cost: float, breach: float) -> float:
    return cost + rules.breach_price * breach if breach else cost


@part
def _visit_from(layout: SearchSpace, work: Work, r: int, first: int) -> None:
    """Visit the stops from a position to the route's end, and set their clocks."""
    route = work.routes[r]
    truck = layout.trucks[route.kind]
    orders = work.sequence[r, 1 : route.count + 1]
    last = set_out(truck, truck.shift_start_min)
    busy_min = 0.0
    last_depart_min = math.inf
    if first > 0:
        last = visit_at(layout, work, r, first - 1)
        busy_min = work.clocks[r, first - 1].busy_min
        last_depart_min = work.clocks[r, first - 1].last_depart_min
    for position in range(first, route.count + 2):
        stop = stop_at(layout.stops, truck, orders, position)
        before = last
        last = drive_to(layout.roads, truck, before, stop)
        waited_min = last.idle_min - before.idle_min if last.start_min > last.arrive_min else 0.0
        busy_min = busy_min + last.leave_min - before.leave_min - waited_min
        last_depart_min = min(last_depart_min, stop.hard_close_min - busy_min + stop.service_min)
        clock = work.clocks[r, position]
        clock.leave_min = last.leave_min
        clock.km = last.distance_km
        clock.cost = last.cost
        clock.breach = last.breach
        clock.busy_min = busy_min
        clock.last_depart_min = last_depart_min


@part
def _look_ahead(layout: SearchSpace, work: Work, r: int, last: int) -> None:
    """Backwards from the end, set the late rates ahead, and the latest arrivals before position `last`."""
    route = work.routes[r]
    truck = layout.trucks[route.kind]
    next_place = truck.end.place
    latest_min = work.clocks[r, route.count + 1].latest_min
    for position in range(route.count, 0, -1):
        clock = work.clocks[r, position]
        after = work.clocks[r, position + 1]
        stop = layout.stops[work.sequence[r, position]]
        start_min = clock.leave_min - stop.service_min
        late = start_min >= stop.soft_close_min + days_on_min(stop, start_min) and not truck.flexible
        clock.late_rate_ahead = after.late_rate_ahead + (stop.late_per_min if late else 0.0)
        if position < last:
            leave_min = latest_min
            if leave_min < math.inf:
                leave_min = latest_leave_min(layout.roads, truck, stop.place, next_place, leave_min)
            clock.latest_min = latest_arrival_min(stop, leave_min)  # An order put in before it may spare its set-up.
            sets_up = layout.spot[work.sequence[r, position - 1]] != layout.spot[work.sequence[r, position]]
            latest_min = latest_arrival_min(stop, leave_min - sets_up * stop.setup_min)
        else:
            latest_min = clock.latest_min
        next_place = stop.place
