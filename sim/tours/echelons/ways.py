"""The ways by which each order can reach its customer: through one of the hubs, or direct."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from sim.core.arrays import Bools, Floats
from sim.core.clock import DAY_MIN
from sim.inputs.fleet import Order, Vehicle
from sim.tours.bounds import leg_bounds
from sim.tours.fleet_kinds import Kinds
from sim.tours.packed import places_of
from sim.tours.plan import Plan, Tour
from sim.tours.pricing import TourEvaluation
from sim.tours.problem import Problem, Quota
from sim.tours.splitting import Search, search_in_parts
from sim.tours.ties import may_feed, who_may_serve
from sim.tours.visit import LOAD_TOLERANCE, TOLERANCE


class Ways:
    """A *way* is the position of one of the `hubs`, or `direct`, which follows them. Kinds are those of the `fleet`.

    way_of      by kind
    feeds       by kind, hub and order: it can bring the goods there
    ready_min   by hub and order: the earliest that its goods can be ready
    able        by kind and order: it may deliver the order, and can get the goods
    """

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.fleet = fleet = Kinds.of(problem)
        self.hubs = sorted({vehicle.hub for vehicle in fleet.vehicles if vehicle.hub}, key=lambda hub: hub.id)
        self.direct = len(self.hubs)
        self.way_of = np.array([self.hubs.index(each.hub) if each.hub else self.direct for each in fleet.vehicles])
        self.places = places_of(problem.legs, [hub.node for hub in self.hubs])
        self.demand = np.array([order.demand for order in problem.orders], np.float64)
        self.capacity = np.array([vehicle.capacity for vehicle in fleet.vehicles], np.float64)
        self.trips = fleet.counts * [vehicle.max_trips for vehicle in fleet.vehicles]
        ready_min = np.array([self._ready_min(kind) for kind in range(len(fleet.vehicles))])
        self.feeds: Bools = np.isfinite(ready_min)
        self.ready_min: Floats = ready_min.min(axis=0)
        has_room = [
            (self.demand <= np.multiply(hub.capacity or math.inf, 1 + LOAD_TOLERANCE)).all(axis=1) for hub in self.hubs
        ]
        may_split = np.array([order.split for order in problem.orders])
        has_goods = np.vstack([self.feeds.any(axis=0) & (has_room | may_split), np.ones(len(problem.orders), np.bool_)])
        splits = who_may_serve(fleet.vehicles, problem.orders) & may_split
        self.able: Bools = (fleet.allowed | splits) & has_goods[self.way_of]
        self.possible: Bools = np.array([self.able[self.way_of == way].any(axis=0) for way in range(self.direct + 1)])

    @property
    def is_timed(self) -> bool:
        """Whether it can matter when goods reach a hub."""
        trucks, stops = self.fleet.trucks[self.way_of != self.direct], self.fleet.stops
        limits = [trucks["end"]["hard_close_min"], trucks["load"]["hard_close_min"], trucks["max_duration_min"]]
        limits += [trucks["break_after_min"], stops["hard_close_min"], stops["soft_close_min"], stops["soft_open_min"]]
        return bool(trucks["per_min"].any() or np.isfinite(np.concatenate(limits)).any())

    def leg_costs(self, kind: int, origins: ArrayLike, destinations: ArrayLike) -> tuple[Floats, Floats]:
        """The least cost and the least time of a kind's legs between places."""
        truck = self.fleet.trucks[kind]
        legs = leg_bounds(self.fleet.roads, truck, np.asarray(origins), np.asarray(destinations))
        drivable = np.isfinite(legs.fastest_min)
        cost = truck["per_min"] * np.where(drivable, legs.fastest_min, 0.0) + truck["per_km"] * legs.shortest_km
        return np.where(
            drivable, cost + truck["per_surcharge_min"] * legs.least_surcharge_min, np.inf
        ), legs.fastest_min

    def quota(self, hubs: Iterable[int], dimension: int, price: float = 0.0, most: float = math.inf) -> Quota:
        kinds = np.flatnonzero(np.isin(self.way_of, list(hubs)))
        return Quota(frozenset(self.fleet.vehicles[kind].depot for kind in kinds), dimension, price, most)

    def own_quotas(self, hubs: Iterable[int]) -> list[Quota]:
        """The handling costs and capacities of these hubs."""
        quotas = [
            self.quota([way], 0, price=self.hubs[way].handling_cost) for way in hubs if self.hubs[way].handling_cost
        ]
        limits = [(way, *limit) for way in hubs for limit in enumerate(self.hubs[way].capacity)]
        return quotas + [self.quota([way], dimension, most=most) for way, dimension, most in limits if most < math.inf]

    def _ready_min(self, kind: int) -> Floats:
        """By hub and order, if this kind drives there first, on the fastest legs. Infinite if it cannot."""
        vehicle, truck, orders = self.fleet.vehicles[kind], self.fleet.trucks[kind], self.problem.orders
        ready_min = np.full((len(self.hubs), len(orders)), np.inf)
        if vehicle.hub:
            return ready_min
        load, end = truck["load"], truck["end"]
        at_load_min = truck["shift_start_min"] + self.leg_costs(kind, [truck["start"]], [load["place"]])[1].item()
        loads_min = np.maximum(max(at_load_min, load["hard_open_min"]), self.fleet.stops["release_min"])
        there_min = self.leg_costs(kind, [load["place"]], self.places)[1][0] + load["service_min"]
        back_min = self.leg_costs(kind, self.places, [end["place"]])[1][:, 0]
        fits = ((self.demand == 0) | (self.capacity[kind] > 0)).all(axis=1)
        ties = {(order.depot, order.carrier): order for order in orders}
        for way, hub in enumerate(self.hubs):
            fed_min = np.maximum(loads_min + there_min[way], hub.opens_min) + hub.loading_min
            last_min = min(end["hard_close_min"] - back_min[way], hub.closes_min + hub.more_days * DAY_MIN)
            is_near = there_min[way] + back_min[way] < truck["max_duration_min"] + TOLERANCE
            may = {key: may_feed(vehicle, order, hub) for key, order in ties.items()}
            can = fits & [may[order.depot, order.carrier] for order in orders]
            if is_near:
                ready_min[way] = np.where(can & (fed_min <= last_min + TOLERANCE), fed_min + hub.handling_min, np.inf)
        return ready_min


class Flat:
    """A problem of one echelon, in which hubs are depots. `allowed` says by kind and order who may serve which.

    `opens_min` is by hub, and none of its vehicles loads earlier.
    """

    def __init__(
        self,
        ways: Ways,
        orders: Sequence[Order],
        allowed: Bools,
        quotas: Iterable[Quota] = (),
        opens_min: Sequence[float] | None = None,
    ) -> None:
        groups, group_of = np.unique(allowed, axis=1, return_inverse=True)
        skills = [frozenset([str(group)]) for group in range(groups.shape[1])]
        self._vehicles: dict[int, Vehicle] = {}
        for kind in np.flatnonzero(allowed.any(axis=1)):
            vehicle = replace(ways.fleet.vehicles[kind], skills=frozenset(map(str, np.flatnonzero(groups[kind]))))
            if vehicle.hub:
                vehicle = as_stocked(vehicle, -math.inf if opens_min is None else opens_min[ways.way_of[kind]])
            self._vehicles |= dict.fromkeys(ways.fleet.members[kind], vehicle)
        self.problem = replace(
            ways.problem,
            vehicles=tuple(self._vehicles.values()),
            orders=tuple(
                replace(order, depot="", carrier="", skills=skills[group])
                for order, group in zip(orders, group_of.ravel().tolist(), strict=True)
            ),
            quotas=tuple(quotas),
        )

    def solved(
        self, start: Iterable[Tour], search: Search, rng: np.random.Generator, rounds: int, *, keeps_parts: bool = False
    ) -> list[TourEvaluation]:
        """Tours name vehicles as the whole problem does, and orders as this one does."""
        if not self._vehicles:
            return []
        positions = list(self._vehicles)
        own = {vehicle: position for position, vehicle in enumerate(positions)}
        plan = Plan(
            tuple(replace(tour, vehicle=own[tour.vehicle]) for tour in start if tour.vehicle in own and tour.orders)
        )
        found = search_in_parts(self.problem, plan, search, rng, rounds=rounds, keeps_parts=keeps_parts)
        return [replace(tour, vehicle=positions[tour.vehicle]) for tour in found.tours]


def as_stocked(vehicle: Vehicle, opens_min: float = -math.inf) -> Vehicle:
    """As if its hub were a depot, which has all goods from that time on. Hours that recur are left as they are."""
    if not (hub := vehicle.hub):
        return vehicle
    depot = replace(hub, hub=False, opens_min=hub.opens_min if hub.more_days else max(hub.opens_min, opens_min))
    return replace(vehicle, load_at=depot, reload_at=None)
