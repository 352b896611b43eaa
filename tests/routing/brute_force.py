"""A brute force and a checker for electric fleets, written from the manual. Of the product they use only its inputs.

Places lie on a grid of streets, at 60 km/h. The brute force tries every row of orders, reloads, breaks, tips and
charges, with departures and charges in whole steps. It leaves out the queues at chargers, so where trucks meet at a
point it may ask too much. Only the checker sees those.
"""

import math
from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass
from itertools import combinations, takewhile
from typing import NamedTuple

from sim.inputs.fleet import Order, Site, Vehicle

STEP = 10  # The grid's blocks in km, and the minutes between departures.
EPSILON = 1e-6


@dataclass(frozen=True)
class Case:
    xy: tuple[tuple[int, int], ...]  # By node.
    vehicles: tuple[Vehicle, ...]
    orders: tuple[Order, ...]

    def km(self, one, other):
        return abs(self.xy[one][0] - self.xy[other][0]) + abs(self.xy[one][1] - self.xy[other][1])


class State(NamedTuple):
    node: int
    time: float
    depart: float
    rested: float  # When the stretch of work began.
    kwh: float
    money: float = 0.0  # But for the hours.
    served: frozenset = frozenset()  # Of ids.
    trips: int = 0
    loaded_at: float = -math.inf  # Goods released by then may be aboard.
    phase: str = "loaded"  # Then "serving", and perhaps "tipped".
    peak: float = 0.0  # The most aboard on this trip, which grows with each delivery that is added to it.
    returns: float = 0.0
    shipped: float = 0.0


class Broken(Exception):
    """A limit."""


def require(condition, limit):
    if not condition:
        raise Broken(limit)


class Truck:
    """Each method makes one stop, and raises Broken if that breaks a limit. With `rest`, a break comes on arrival."""

    def __init__(self, case, vehicle):
        self.case, self.vehicle = case, vehicle
        self.depot = vehicle.load_at or Site(id=vehicle.depot, node=vehicle.node)

    def begin(self, depart):
        require(depart >= self.vehicle.shift_start_min, "shift_start")
        require(self.vehicle.flexible_start or depart == self.vehicle.shift_start_min, "flexible_start")
        return State(self.depot.node, depart, depart, depart, self.vehicle.battery_kwh)

    def _until(self, state, time):
        vehicle = self.vehicle
        require(time - state.rested <= vehicle.break_after_min + EPSILON, "break_after_min")
        require(time <= min(vehicle.shift_end_min, state.depart + vehicle.max_duration_min) + EPSILON, "shift")
        return state._replace(time=time)

    def _drive(self, state, node, rest):
        km = self.case.km(state.node, node)
        kwh = state.kwh - km * self.vehicle.kwh_per_km
        require(kwh >= -EPSILON, "battery_kwh")
        state = state._replace(node=node, kwh=kwh, money=state.money + km * self.vehicle.cost_per_km)
        state = self._until(state, state.time + km)
        return self.rest(state) if rest else state

    def _work(self, state, start, minutes):
        if start - state.time >= self.vehicle.break_min - EPSILON or state.time <= state.rested:
            state = state._replace(rested=start)
        return self._until(state, start + minutes)

    def _work_at(self, state, site, minutes, ready=-math.inf):
        state = self._work(state, max(state.time, site.opens_min, ready), minutes)
        require(state.time <= site.closes_min + EPSILON, "site_closes")
        return state

    def rest(self, state):
        return self._until(
            state._replace(rested=state.time + self.vehicle.break_min), state.time + self.vehicle.break_min
        )

    def load(self, state, ready, rest=False):
        """Wait for the goods that are released by `ready`. With None, take no goods, and only tip."""
        site = self.vehicle.unload_at if ready is None else self.depot
        require(state.trips < self.vehicle.max_trips, "max_trips")
        require(ready is None or not (self.vehicle.unload_at and state.returns), "unload_at")
        minutes = site.loading_min + (self.vehicle.reload_min if state.trips else 0)
        state = self._work_at(self._drive(state, site.node, rest), site, minutes, -math.inf if ready is None else ready)
        loaded_at = -math.inf if ready is None else state.time - minutes
        return state._replace(trips=state.trips + 1, loaded_at=loaded_at, phase="loaded", peak=state.shipped, returns=0)

    def tip(self, state, rest=False):
        site = self.vehicle.unload_at
        state = self._work_at(self._drive(state, site.node, rest), site, site.loading_min)
        return state._replace(phase="tipped", returns=0)

    def charge(self, state, site, level, ready=-math.inf, rest=False):
        state = self._drive(state, site.node, rest)
        require(level <= self.vehicle.battery_kwh + EPSILON, "battery_kwh")
        kwh = max(0.0, level - state.kwh)
        state = self._work_at(state, site, 60 * kwh / site.charger_kw, ready)
        return state._replace(kwh=state.kwh + kwh, money=state.money + kwh * site.cost_per_kwh)

    def serve(self, state, order, rest=False):
        (demand,), (pickup,) = order.demand, order.pickup or (0,)
        require(order.skills <= self.vehicle.skills, "skills")
        peak, returns, shipped = state.peak, state.returns, state.shipped
        if order.shipment:
            (other,) = (each for each in self.case.orders if each.shipment == order.shipment and each.id != order.id)
            require(pickup or other.id in state.served, "shipment")
            shipped += pickup - demand
        else:
            require(not demand or max(order.release_min, -1) <= state.loaded_at, "release")
            peak, returns = peak + demand, returns + pickup
        peak = max(peak, returns + shipped)
        require(peak <= self.vehicle.capacity[0] + EPSILON, "capacity")

        state = self._drive(state, order.node, rest)
        start, closes = max(state.time, order.window_start_min), order.window_end_min
        if order.window2_start_min is not None and start > closes + EPSILON:
            start, closes = max(start, order.window2_start_min), order.window2_end_min
        late = start - closes if start > closes + EPSILON else 0.0
        require(not late or order.late_per_hour is not None, "window_end")
        return self._work(state, start, order.service_min)._replace(
            served=state.served | {order.id},
            money=state.money + late * (order.late_per_hour or 0) / 60,
            phase="serving",
            peak=peak,
            returns=returns,
            shipped=shipped,
        )

    def end(self, state):
        """The tour's cost."""
        vehicle = self.vehicle
        require(not state.shipped, "shipment")
        require(not (vehicle.unload_at and state.returns), "unload_at")
        if not vehicle.ends_anywhere:
            state = self._drive(state, vehicle.node, rest=False)
        return vehicle.fixed_cost + state.money + (state.time - state.depart) * vehicle.cost_per_hour / 60


def _moves(truck, state, orders):
    """Each is a method and its arguments."""
    vehicle = truck.vehicle
    waiting = [order for order in orders if order.id not in state.served]
    takes_breaks = vehicle.break_after_min < math.inf
    if takes_breaks and state.rested < state.time:
        yield (truck.rest,)
    for rest in (False, True)[: 1 + takes_breaks]:
        if state.phase != "tipped":
            yield from ((truck.serve, order, rest) for order in waiting)
        if vehicle.unload_at and state.returns:
            yield truck.tip, rest
        if state.phase != "loaded" and waiting and state.trips < vehicle.max_trips:
            yield from ((truck.load, ready, rest) for ready in {order.release_min for order in waiting})
            if vehicle.unload_at and state.phase == "serving":
                yield truck.load, None, rest
        for site in vehicle.charge_at:
            level = state.kwh - truck.case.km(state.node, site.node) * vehicle.kwh_per_km
            while level >= 0 and (level := level + STEP * vehicle.kwh_per_km) <= vehicle.battery_kwh:
                yield truck.charge, site, level, -math.inf, rest


def tour_costs(case, vehicle, orders, truck=None):
    """The least cost of each set of these orders' ids that the vehicle can serve."""
    truck = truck or Truck(case, vehicle)
    releases = sorted({order.release_min for order in orders})
    waiting = defaultdict(set)  # By time. No move goes back in time.
    met = defaultdict(list)
    costs = {frozenset(): 0.0}

    def attempt(move, *arguments):
        with suppress(Broken):
            new = move(*arguments)
            waiting[new.time].add(new)

    last = vehicle.shift_end_min if vehicle.flexible_start else vehicle.shift_start_min
    for depart in range(int(vehicle.shift_start_min), int(last) + 1, STEP):
        for ready in releases:
            attempt(truck.load, truck.begin(depart), ready)
    while waiting:
        for state in sorted(
            waiting.pop(min(waiting)), key=lambda each: (each.money, -each.kwh, -each.depart, -each.rested)
        ):
            released = sum(max(release, -1) <= state.loaded_at for release in releases)
            rivals = met[state.served, state.node, state.phase, state.trips, released, state.returns]
            if any(_is_no_worse(vehicle, *rival, state) for rival in rivals):
                continue
            rivals.append((state, state.time >= _last_opening(vehicle, orders, state)))
            for move, *arguments in _moves(truck, state, orders):
                attempt(move, state, *arguments)
            if state.phase != "loaded":
                with suppress(Broken):
                    costs[state.served] = min(truck.end(state), costs.get(state.served, math.inf))
    return costs


def _last_opening(vehicle, orders, state):
    """The last time until which the truck may yet have to wait."""
    sites = [site.opens_min for site in (vehicle.load_at, vehicle.unload_at, *vehicle.charge_at) if site]
    waiting = [order for order in orders if order.id not in state.served]
    times = [(order.release_min, order.window_start_min, order.window2_start_min or 0) for order in waiting]
    return max([0, *sites, *map(max, times)])


def _is_no_worse(vehicle, one, never_waits, other):
    """Of two states that are alike, whether the earlier can do all that the other can, for no more."""
    if one.money > other.money or one.kwh < other.kwh or one.peak > other.peak:
        return False
    lead = other.time - one.time if never_waits else 0
    is_as_fresh = vehicle.break_after_min == math.inf or one.rested + lead >= other.rested
    return is_as_fresh and one.depart + lead >= other.depart


def absence(orders, served):
    """The required orders that are left out, by falling priority, and the price of the optional ones."""
    missing = [order for order in orders if order.id not in served]
    priorities = sorted({order.priority for order in orders}, reverse=True)
    required = [order.priority for order in missing if order.unserved_cost is None]
    return tuple(map(required.count, priorities)), sum(order.unserved_cost or 0.0 for order in missing)


def fleet_costs(tables):
    """The least cost of each set of orders, from the `tour_costs` of each truck."""
    best = {frozenset(): 0.0}
    for table in tables:
        joined = defaultdict(lambda: math.inf)
        for before, so_far in best.items():
            for served, cost in table.items():
                if not before & served:
                    joined[before | served] = min(joined[before | served], so_far + cost)
        best = joined
    return best


def best_plan(case):
    """The `absence` of required orders, and the cost."""
    tables = {}
    for vehicle in case.vehicles:
        if vehicle.type not in tables:
            tables[vehicle.type] = tour_costs(case, vehicle, case.orders)
    ranks = []
    for served, cost in fleet_costs(tables[vehicle.type] for vehicle in case.vehicles).items():
        missing, price = absence(case.orders, served)
        ranks.append((missing, cost + price))
    return min(ranks)


def replay(case, vehicle, depart, calls, truck=None):
    """A tour's cost, and the site, start and end of each of its charges.

    `calls` are its orders, the words of its extra stops, and a site, level and earliest start for each charge.
    """
    truck = truck or Truck(case, vehicle)

    def ready(first):
        trip = [each for each in takewhile(lambda call: call != "reload", calls[first:]) if isinstance(each, Order)]
        releases = [order.release_min for order in trip if any(order.demand) and not order.shipment]
        return max(releases, default=None if first and vehicle.unload_at else -math.inf)

    state = truck.load(truck.begin(depart), ready(0))
    charges = []
    for position, call in enumerate(calls):
        rest = position > 0 and calls[position - 1] == "break on arrival"
        if isinstance(call, Order):
            state = truck.serve(state, call, rest)
        elif call == "reload":
            state = truck.load(state, ready(position + 1), rest)
        elif call == "unload":
            state = truck.tip(state, rest)
        elif call == "break":
            state = truck.rest(state)
        elif call != "break on arrival":
            site, level, _ = call
            came_with = state.kwh - case.km(state.node, site.node) * vehicle.kwh_per_km
            state = truck.charge(state, *call, rest)
            charges.append((site, state.time - 60 * max(0.0, level - came_with) / site.charger_kw, state.time))
    return truck.end(state), charges


def require_points(charges):
    """No more trucks charge at a site at once than it has points."""
    for site in {site for site, _, _ in charges}:
        for together in combinations([each for each in charges if each[0] == site], site.chargers + 1):
            require(min(end for _, _, end in together) <= max(start for _, start, _ in together) + EPSILON, "chargers")


def checked(case, tours):
    """As `best_plan`, for tours that list their departures and all their stops. Raises Broken for a broken limit."""
    total, charges = 0.0, []
    served = [case.orders[order].id for tour in tours for order in tour.orders]
    require(len(set(served)) == len(served) and len({tour.vehicle for tour in tours}) == len(tours), "twice")
    for tour in tours:
        calls = [case.orders[order] for order in tour.orders]
        for count, kind in reversed(tour.extra_stops):
            calls.insert(count, kind)
        cost, own = replay(case, case.vehicles[tour.vehicle], tour.depart_min, calls)
        total, charges = total + cost, charges + own
    require_points(charges)
    missing, price = absence(case.orders, served)
    return missing, total + price
