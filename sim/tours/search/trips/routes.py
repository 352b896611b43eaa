"""Keeps a route's stages and loads true as its orders change, and undoes changes."""

import math

from sim.core.compiled import part, routine
from sim.tours.driving import drive_to, latest_arrival_min, latest_leave_min, stop_at
from sim.tours.search.routes import least_duration_min, with_breach_priced
from sim.tours.search.state import SearchRules, SearchSpace, Work
from sim.tours.search.trips.state import ABOARD, PEAK_AFTER, PEAK_BEFORE, SITE, TripWork
from sim.tours.search.trips.tours import Goods, price_tour
from sim.tours.visit import days_on_min, set_out


@part
def goods_of(layout: SearchSpace, work: Work) -> Goods:
    return Goods(layout.roads, layout.demand, layout.capacity, work.memo)


@routine
def rebuild(layout: SearchSpace, work: Work, trips: TripWork, rules: SearchRules, r: int, thorough: bool) -> None:
    """Work out everything from the route's orders and their trips."""
    route = work.routes[r]
    own = trips.routes[r]
    if own.saved != work.tally[0].stamp:
        own.saved = work.tally[0].stamp
        copy_stages(trips, r, r + len(work.routes) // 2)
    own.stages = own.trips = 0
    route.cost = route.breach = route.overload = 0.0
    if route.count == 0:
        return
    orders = work.sequence[r, 1 : route.count + 1]
    price = price_tour(goods_of(layout, work), trips, route.kind, orders, route.depart_min, thorough, math.inf)
    route.cost = with_breach_priced(rules, price.cost, price.breach)
    route.breach = price.breach
    route.overload = price.overload
    if price.cost < math.inf:
        _list_stages(layout, work, trips, r)
        _visit_stages(layout, work, trips, r)
        _look_ahead(layout, work, trips, r)
        _find_peaks(trips, r)
        set_departure(work, trips, r, price.depart_min)


@part
def set_departure(work: Work, trips: TripWork, r: int, depart_min: float) -> None:
    work.routes[r].depart_min = trips.stages[r, 0].depart_min = depart_min


@routine
def copy_stages(trips: TripWork, source: int, target: int) -> None:
    trips.routes[target].stages = trips.routes[source].stages
    trips.routes[target].trips = trips.routes[source].trips
    for position in range(trips.routes[source].stages):
        trips.stages[target, position] = trips.stages[source, position]
        for dimension in range(trips.loads.shape[3]):
            for which in range(3):
                trips.loads[target, position, which, dimension] = trips.loads[source, position, which, dimension]


@part
def _list_stages(layout: SearchSpace, work: Work, trips: TripWork, r: int) -> None:
    """From the tour that is laid out: each stage's order, trip and spots, and the least that its leg can take."""
    route = work.routes[r]
    kind = layout.kinds[route.kind]
    fleet = trips.fleet[route.kind]
    stages = trips.stages[r]
    own = trips.routes[r]
    own.trips = 1
    first = stages[0]
    first.row = SITE
    first.served = 0
    first.trip = -2  # No order's, unless one follows it.
    first.leave_spot = layout.spot[kind.start]
    position = 0
    has_returns = fleet.has_returns
    while stages[position].served < route.count:
        row = trips.rows[position]
        before = stages[position]
        position += 1
        stage = stages[position]
        if row < len(trips.goods):
            stage.row = row
            stage.served = before.served + 1
            stage.trip = trips.trip_of[row]
            stage.enter_spot = stage.leave_spot = layout.spot[row]
            has_returns |= trips.goods[row].returns
            if before.row == SITE:
                before.trip = stage.trip
        else:
            stage.row = SITE
            stage.served = before.served
            at_tip = trips.stops[row].place == trips.tips[route.kind, 0].place
            stage.enter_spot = fleet.tip_enter_spot if at_tip or has_returns else fleet.reload_enter_spot
            stage.leave_spot = fleet.tip_leave_spot if at_tip else fleet.reload_leave_spot
            has_returns = False
            own.trips += 1
    end = stages[position + 1]
    end.row = SITE
    end.served = route.count
    end.enter_spot = fleet.tip_enter_spot if fleet.has_tip and has_returns else layout.spot[kind.end]
    own.stages = position + 2

    for position in range(1, route.count + 2):
        work.arcs[r, position] = 0.0
    first.leg_min = kind.lead_min
    for position in range(1, own.stages):
        before = stages[position - 1]
        stage = stages[position]
        stage.arc = layout.arc_out[kind.profile, before.leave_spot, stage.enter_spot]
        stage.leg_min = layout.time_out[kind.leg_class, before.leave_spot, stage.enter_spot]
        work.arcs[r, before.served + 1] += stage.arc


@part
def _visit_stages(layout: SearchSpace, work: Work, trips: TripWork, r: int) -> None:
    route = work.routes[r]
    truck = trips.trucks[route.kind]
    stages = trips.stages[r]
    count = trips.routes[r].stages
    rows = trips.rows[: count - 2]
    last = set_out(truck, truck.shift_start_min)
    busy_min = 0.0
    least_min = 0.0
    last_depart_min = math.inf
    for position in range(count):
        stop = stop_at(trips.stops, truck, rows, position)
        stage = stages[position]
        left_min = last.leave_min
        last = drive_to(layout.roads, truck, last, stop)
        busy_min += last.arrive_min - left_min
        last_depart_min = min(last_depart_min, stop.hard_close_min - busy_min)
        busy_min += last.leave_min - last.start_min
        least_min += stage.leg_min + stop.service_min
        stage.arrive_min = last.arrive_min
        stage.start_min = last.start_min
        stage.leave_min = last.leave_min
        stage.busy_min = busy_min
        stage.least_min = least_min
        stage.last_depart_min = last_depart_min
    route.duration_min = least_duration_min(truck, stages[count - 1], stages[count - 2].last_depart_min)


@part
def _look_ahead(layout: SearchSpace, work: Work, trips: TripWork, r: int) -> None:
    """Backwards from the end, set the latest arrivals and the late rates ahead."""
    route = work.routes[r]
    truck = trips.trucks[route.kind]
    stages = trips.stages[r]
    count = trips.routes[r].stages
    rows = trips.rows[: count - 2]
    latest_min = layout.kinds[route.kind].deadline_min
    stages[count - 1].latest_min = latest_min
    stages[count - 1].late_rate_ahead = 0.0
    next_place = truck.end.place
    for position in range(count - 2, -1, -1):
        stop = stop_at(trips.stops, truck, rows, position)
        stage = stages[position]
        late = stage.start_min >= stop.soft_close_min + days_on_min(stop, stage.start_min) and not truck.flexible
        stage.late_rate_ahead = stages[position + 1].late_rate_ahead + (stop.late_per_min if late else 0.0)
        leave_min = latest_min
        if leave_min < math.inf:
            leave_min = latest_leave_min(layout.roads, truck, stop.place, next_place, leave_min)
        stage.latest_min = latest_arrival_min(stop, leave_min)  # An order put in before it may spare its set-up.
        latest_min = latest_arrival_min(stop, leave_min - (stage.leave_min - stage.start_min - stop.service_min))
        next_place = stop.place


@part
def _find_peaks(trips: TripWork, r: int) -> None:
    stages = trips.stages[r]
    loads = trips.loads[r]
    count = trips.routes[r].stages
    for dimension in range(loads.shape[2]):
        peak = 0.0
        for position in range(count - 1):
            aboard = trips.aboard[position, dimension]
            peak = aboard if stages[position].row == SITE else max(peak, aboard)
            loads[position, ABOARD, dimension] = aboard
            loads[position, PEAK_BEFORE, dimension] = peak
        for position in range(count - 2, -1, -1):
            aboard = trips.aboard[position, dimension]
            peak = aboard if stages[position + 1].row == SITE else max(peak, aboard)
            loads[position, PEAK_AFTER, dimension] = peak
