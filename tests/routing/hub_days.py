"""Random working days with hubs and batteries, and the search against a brute force on them.

`python -m tests.routing.hub_days 200` compares them on so many. The brute force never cuts an order between feeders.
"""

import math
import random
import sys
from collections import defaultdict
from dataclasses import replace
from functools import cache
from itertools import combinations, product

from sim.inputs.fleet import Order, Site
from sim.tours.goods import Feed, Portion
from sim.tours.solvers import solve
from tests.routing import electric_days
from tests.routing.brute_force import (
    EPSILON,
    Case,
    Truck,
    absence,
    fleet_costs,
    replay,
    require,
    require_points,
    tour_costs,
)


def random_case(seed, most_orders=6):
    """A day of electric vans, which are now feeders too, with one or two hubs amid the customers."""
    case = electric_days.random_case(seed, most_orders)
    rng = random.Random(f"hubs {seed}")

    def sometimes(value, otherwise=None, share=0.3):
        return value if rng.random() < share else otherwise

    xy, vehicles = (
        list(case.xy),
        [_within_reach(replace(each, cost_per_km=2 * each.cost_per_km)) for each in case.vehicles],
    )
    for number in range(rng.choice([1, 1, 2])):
        x, y = xy[rng.choice(case.orders).node]
        xy.append((x + 10 * rng.randint(-1, 1), y + 10 * rng.randint(-1, 1)))
        hub = Site(
            id=f"H{number}",
            node=len(xy) - 1,
            hub=True,
            loading_min=rng.choice([0, 10]),
            handling_min=rng.choice([0, 10, 30]),
            handling_cost=rng.choice([0, 0, 2, 10]),
            fixed_cost=rng.choice([0, 0, 20, 60]),
            capacity=sometimes((rng.randint(3, 7),), ()),
            opens_min=sometimes(60, -math.inf, 0.15),
            closes_min=sometimes(300, math.inf, 0.15),
        )
        bike = replace(
            vehicles[0],
            id=f"bike{number}",
            type=f"bike{number}",
            depot=hub.id,
            node=hub.node,
            load_at=hub,
            capacity=(rng.choice([3, 4, 6]),),
            flexible_start=sometimes(True, False, 0.4),
            battery_kwh=rng.choice([20, 30, 60]),
            charge_at=sometimes(vehicles[0].charge_at, (), 0.5),
            fixed_cost=rng.choice([0, 0, 20]),
            cost_per_hour=rng.choice([0, 6, 15]),
            cost_per_km=rng.choice([0.1, 0.3]),
            max_trips=rng.choice([1, 2, 3]),
            break_after_min=sometimes(180, math.inf, 0.15),
            unload_at=None,
            skills=frozenset({"bike"}),
        )
        bike = _within_reach(bike)
        vehicles += sometimes([bike, replace(bike, id=f"{bike.id} twin")], [bike])
    orders = [
        sometimes(replace(order, skills=frozenset({"bike"})), order, 0.35) if is_delivery(order) else order
        for order in case.orders
    ]
    return Case(tuple(xy), tuple(vehicles), tuple(orders))


def _within_reach(vehicle):
    """Of the brute force, which cannot afford all departures times all charges times all breaks."""
    has_breaks = vehicle.break_after_min < math.inf
    charge_at = vehicle.charge_at[: 0 if vehicle.flexible_start else 1]
    is_busy = bool(vehicle.flexible_start or (charge_at and vehicle.max_trips > 1))
    break_after_min = math.inf if has_breaks and is_busy else vehicle.break_after_min
    vehicle = replace(vehicle, cost_per_empty_km=vehicle.cost_per_km)
    return replace(vehicle, charge_at=charge_at, break_after_min=break_after_min, shift_end_min=420)


def is_delivery(order):
    return not order.shipment and not any(order.pickup)


def hub_of(vehicle):
    return vehicle.load_at if vehicle.load_at and vehicle.load_at.hub else None


def feed_call(hub, amounts):
    """A call at a hub as an order, from the amount of each order that it brings."""
    return Order(
        id=f"{hub.id} gets {sorted(order.id for order in amounts)}",
        node=hub.node,
        demand=(sum(amounts.values()),),
        service_min=hub.loading_min,
        window_start_min=hub.opens_min,
        window_end_min=hub.closes_min - hub.loading_min,
        release_min=max(order.release_min for order in amounts),
        extra={"hub": hub, "amounts": amounts},
    )


class Feeder(Truck):
    """Among what it has served, it notes the id of each order that it has fed, with when its goods are ready."""

    def __init__(self, case, vehicle):
        super().__init__(case, vehicle)
        self.fed = []

    def serve(self, state, order, rest=False):
        if "hub" not in order.extra:
            return super().serve(state, order, rest)
        hub, amounts = order.extra["hub"], order.extra["amounts"]
        self.check_is_new(state, amounts)
        after = super().serve(state, order, rest)
        self.note(hub, amounts, after.time + hub.handling_min)
        return after._replace(served=state.served | {(each.id, after.time + hub.handling_min) for each in amounts})

    def check_is_new(self, state, amounts):
        fed = {each[0] for each in state.served if isinstance(each, tuple)}
        require(not any(order.id in fed for order in amounts), "twice")

    def note(self, hub, amounts, ready):
        """Only a replay needs to."""


class WatchedFeeder(Feeder):
    def check_is_new(self, state, amounts):
        """It may bring an order in parts."""

    def note(self, hub, amounts, ready):
        self.fed += [(hub, order, amount, ready) for order, amount in amounts.items()]


def hub_cost(hub, orders):
    amount = sum(order.demand[0] for order in orders)
    if not orders or amount <= (hub.capacity or (math.inf,))[0] + EPSILON:
        return bool(orders) * hub.fixed_cost + hub.handling_cost * amount
    return math.inf


class BruteForce:
    """Tries each way for each order, in the sequence of a lower bound, and for those all tours of the feeders."""

    def __init__(self, case):
        self.case = case
        self.hubs = sorted({hub_of(each) for each in case.vehicles} - {None}, key=lambda hub: hub.id)
        self.trucks = [each for each in case.vehicles if not hub_of(each)]
        self.from_hub = cache(self._from_hub)

    def best(self):
        best = ((math.inf,), math.inf)
        for (missing, bound), direct, via, others in sorted(self._bounds(), key=lambda each: each[0]):
            if (missing, bound) >= best:
                break
            cost = self._cost(direct, via, others, best[1]) if any(via) else bound
            if cost < math.inf:
                best = missing, cost
        return best

    def _tables(self, vehicles, orders, truck=Truck):
        tables = {each.type: each for each in vehicles}
        tables = {name: tour_costs(self.case, each, orders, truck(self.case, each)) for name, each in tables.items()}
        return [tables[each.type] for each in vehicles]

    def _from_hub(self, hub, orders):
        return fleet_costs(self._tables([each for each in self.case.vehicles if hub_of(each) == hub], orders))

    def _soonest(self, hub, order):
        """No feeder has the goods ready earlier."""
        there = max(order.release_min, 0) + self.case.km(self.trucks[0].node, hub.node)
        return replace(order, release_min=max(there, hub.opens_min) + hub.loading_min + hub.handling_min)

    def _bounds(self):
        """As if feeders had only to call at the open hubs, and the goods were there as soon as they can be."""
        orders = self.case.orders
        calls = [Order(id=hub.id, node=hub.node, demand=(0,), service_min=hub.loading_min) for hub in self.hubs]
        feeding = fleet_costs(self._tables(self.trucks, (*orders, *calls)))
        deliveries = list(filter(is_delivery, orders))
        tables = [self.from_hub(hub, tuple(self._soonest(hub, each) for each in deliveries)) for hub in self.hubs]
        room = sum(each.capacity[0] * each.max_trips for each in self.trucks)
        for ways in product([None, "direct", *self.hubs], repeat=len(orders)):
            direct, *via = (
                [each for each, way in zip(orders, ways, strict=True) if way == own] for own in ("direct", *self.hubs)
            )
            served = [each for each, way in zip(orders, ways, strict=True) if way]
            missing, others = absence(orders, {each.id for each in served})
            others += sum(map(hub_cost, self.hubs, via))
            called = frozenset(
                [*(each.id for each in direct), *(hub.id for hub, own in zip(self.hubs, via, strict=True) if own)]
            )
            last_mile = sum(
                table.get(frozenset(each.id for each in own), math.inf) for table, own in zip(tables, via, strict=True)
            )
            bound = others + feeding.get(called, math.inf) + last_mile
            if bound < math.inf and sum(each.demand[0] for each in served if not each.shipment) <= room:
                yield (missing, bound), direct, via, (others, last_mile)

    def _cost(self, direct, via, known, dearest):
        """The least cost of these ways, if it is below the `dearest`."""
        others, least_last_mile = known
        feeds = [
            feed_call(hub, {order: order.demand[0] for order in some})
            for hub, own in zip(self.hubs, via, strict=True)
            for size in range(1, len(own) + 1)
            for some in combinations(own, size)
        ]
        fed = [order for own in via for order in own]
        by_ids = [defaultdict(list) for _ in self.trucks]
        for table, own in zip(self._tables(self.trucks, (*direct, *feeds), Feeder), by_ids, strict=True):
            for served, cost in table.items():
                ready = dict(each for each in served if isinstance(each, tuple))
                own[frozenset(each for each in served if isinstance(each, str)).union(ready)].append((cost, ready))
        whole = frozenset(order.id for order in (*direct, *fed))
        first, second = (*by_ids, {frozenset(): [(0.0, {})]})[:2]
        options = [
            (one[0] + other[0], tuple((one[1] | other[1])[order.id] for order in fed))
            for ids in first
            for one, other in product(first[ids], second.get(whole - ids, ()))
        ]
        tried = []
        for cost, times in sorted(options):
            if others + cost + least_last_mile >= dearest:
                break
            if not any(all(map(float.__le__, map(float, each), map(float, times))) for each in tried):
                tried.append(times)
                ready = dict(zip(fed, times, strict=True))
                for hub, own in zip(self.hubs, via, strict=True):
                    table = self.from_hub(hub, tuple(replace(order, release_min=ready[order]) for order in own))
                    cost += table.get(frozenset(order.id for order in own), math.inf)
                dearest = min(dearest, others + cost)
        return dearest


def checked(case, tours):
    """The required orders that the tours leave out, and their cost. Raises Broken if they break a limit."""
    total, charges, fed, through = 0.0, [], defaultdict(list), defaultdict(list)
    served = [case.orders[order].id for tour in tours for order in tour.orders]
    require(len(set(served)) == len(served) and len({tour.vehicle for tour in tours}) == len(tours), "twice")
    for tour in sorted(tours, key=lambda tour: bool(hub_of(case.vehicles[tour.vehicle]))):
        vehicle, calls = case.vehicles[tour.vehicle], [case.orders[order] for order in tour.orders]
        if hub := hub_of(vehicle):
            through[hub] += calls
            for k, order in enumerate(calls):
                lots = fed.pop((hub, order), [])
                require(is_delivery(order) and math.isclose(sum(amount for amount, _ in lots), order.demand[0]), "fed")
                calls[k] = replace(order, release_min=max(ready for _, ready in lots))
        for count, kind in reversed(tour.extra_stops):
            if isinstance(kind, Feed):
                calls.insert(
                    count, feed_call(kind.hub, {lot.order: lot.share * lot.order.demand[0] for lot in kind.lots})
                )
            elif not isinstance(kind, Portion):
                calls.insert(count, kind)
        truck = WatchedFeeder(case, vehicle)
        cost, own = replay(case, vehicle, tour.depart_min, calls, truck)
        require(not (hub and truck.fed), "a hub's vehicle feeds no hub")
        total, charges = total + cost, charges + own
        for hub, order, amount, ready in truck.fed:
            fed[hub, order].append((amount, ready))
    require(not fed, "goods left at a hub")
    require_points(charges)
    total += sum(hub_cost(hub, orders) for hub, orders in through.items())
    require(total < math.inf, "a hub's capacity")
    missing, price = absence(case.orders, served)
    return missing, total + price


def searched(case):
    """The rank of the search's plan, by the checker, which must agree with the evaluator on its cost."""
    problem = electric_days.problem_of(case)
    evaluation = problem.price(solve(problem))
    missing, cost = checked(case, [tour.as_tour() for tour in evaluation.tours])
    assert not evaluation.breaches
    assert math.isclose(cost, evaluation.cost, abs_tol=1e-4)
    return missing, cost


if __name__ == "__main__":
    cases = [random_case(seed) for seed in range(int(sys.argv[1]))]
    missed = [k for k, case in enumerate(cases) if not electric_days.matches(searched(case), BruteForce(case).best())]
    print(f"No limit broken. {len(cases) - len(missed)} of {len(cases)} match; not the seeds {missed}")
