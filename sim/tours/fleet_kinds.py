"""A problem as the solvers want it: interchangeable vehicles as one kind, and who may carry what."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from sim.core.arrays import Bools, Floats, Ints, Records
from sim.core.compiled import hot
from sim.core.groups import grouped
from sim.inputs.fleet import Vehicle
from sim.tours.departure import best_departure
from sim.tours.packed import Roads, pack_roads, pack_stops, pack_trucks
from sim.tours.problem import Plan, Problem, Tour
from sim.tours.stops import LOAD, UNLOAD, Amounts, likeness_of, load_stop, order_stop, reload_stop, tip_stop
from sim.tours.ties import holders, shipment_partners, who_may_serve
from sim.tours.visit import LOAD_TOLERANCE


@dataclass(frozen=True, eq=False, kw_only=True)
class Kinds:
    problem: Problem
    roads: Roads
    stops: Records
    trucks: Records  # One for each kind.
    reloads: Records  # The reload stop of each kind.
    tips: Records  # By kind: its stop at the tip, and its reload there. Without a tip, both are its reload.
    vehicles: tuple[Vehicle, ...]  # One of each kind.
    members: tuple[tuple[int, ...], ...]  # The vehicles of each kind.
    demand: Floats  # By order and dimension, in units of the mean order.
    pickup: Floats
    capacity: Floats  # By kind and dimension, in the same units, with the tolerance added.
    returns_aboard: Floats
    partner: Ints  # By order: the other end of its shipment, or -1.
    is_aboard: Bools  # By order.
    allowed: Bools  # By kind and order: the ties permit it, and it fits.

    @classmethod
    def of(cls, problem: Problem) -> Self:
        """The problem must have a vehicle and an order."""
        groups = grouped(range(len(problem.vehicles)), lambda position: likeness_of(problem.vehicles[position]))
        vehicles = tuple(replace(problem.vehicles[alike[0]], id="", name="") for alike in groups.values())
        orders = problem.orders
        demand = np.array([order.demand for order in orders], np.float64)
        pickup = _by_dimension([order.pickup for order in orders], demand.shape[1])
        size = np.maximum(demand, pickup)
        unit = np.where(size.any(axis=0), size.mean(axis=0), 1.0)
        capacity = np.array([vehicle.capacity for vehicle in vehicles]) / unit * (1 + LOAD_TOLERANCE)

        is_aboard = np.zeros(len(orders), np.bool_)
        is_aboard[list(holders(vehicles, orders))] = True
        partners = shipment_partners(orders)
        partner = np.array([partners.get(order, -1) for order in range(len(orders))], np.int64)
        is_half_a_shipment = np.array([bool(order.shipment) for order in orders]) & (partner < 0) & ~is_aboard
        allowed = (size / unit <= capacity[:, None]).all(axis=2) & who_may_serve(vehicles, orders) & ~is_half_a_shipment
        allowed[:, partner >= 0] &= allowed[:, partner[partner >= 0]]

        stops = [order_stop(order, is_aboard=flag) for order, flag in zip(orders, is_aboard.tolist(), strict=True)]
        reloads = [reload_stop(vehicle) if vehicle.max_trips > 1 else load_stop(vehicle) for vehicle in vehicles]
        tips = [
            tip_stop(vehicle.unload_at, kind, extra_min) if vehicle.unload_at else reload
            for vehicle, reload in zip(vehicles, reloads, strict=True)
            for kind, extra_min in ((UNLOAD, 0.0), (LOAD, vehicle.reload_min))
        ]
        return cls(
            problem=problem,
            roads=pack_roads(problem.legs),
            stops=pack_stops(problem.legs, stops, problem.buffer_min),
            trucks=pack_trucks(problem.legs, vehicles, problem.buffer_min),
            reloads=pack_stops(problem.legs, reloads, problem.buffer_min),
            tips=pack_stops(problem.legs, tips, problem.buffer_min).reshape(-1, 2),
            vehicles=vehicles,
            members=tuple(map(tuple, groups.values())),
            demand=demand / unit,
            pickup=pickup / unit,
            capacity=capacity,
            returns_aboard=_by_dimension([vehicle.returns_aboard for vehicle in vehicles], len(unit)) / unit,
            partner=partner,
            is_aboard=is_aboard,
            allowed=allowed,
        )

    @property
    def counts(self) -> Ints:
        return np.array([len(vehicles) for vehicles in self.members], np.int64)

    @cached_property
    def kind_of(self) -> dict[int, int]:
        return {vehicle: kind for kind, vehicles in enumerate(self.members) for vehicle in vehicles}

    def price(self, kind: int, orders: list[int]) -> tuple[float, float, float]:
        """Departure, cost with surcharges, and breach of time and distance limits."""
        return best_departure(self.roads, self.stops, self.trucks[kind], np.array(orders, np.int64))

    def fits(self, kind: int, orders: list[int]) -> bool:
        """Whether this kind may carry these deliveries in one trip, whose load is at its peak as it sets out."""
        return bool(self.allowed[kind, orders].all() and (self.demand[orders].sum(axis=0) <= self.capacity[kind]).all())

    def alone(self) -> Floats:
        """By kind and order: the departure, cost and breach of a tour to that order alone."""
        prices = np.full((*self.allowed.shape, 3), np.inf)
        _price_alone(self.roads, self.stops, self.trucks, self.allowed, np.arange(len(self.stops)), prices)
        return prices

    def plan(self, tours: list[tuple[int, list[int]]]) -> Plan:
        """A plan from pairs of a kind and its orders, which take each kind's vehicles in turn."""
        free = [iter(vehicles) for vehicles in self.members]
        chosen = [Tour(next(free[kind]), tuple(orders)) for kind, orders in sorted(tours) if orders]
        return Plan(tuple(sorted(chosen, key=lambda tour: tour.vehicle)))


def _by_dimension(amounts: list[Amounts], dimensions: int) -> Floats:
    return np.array([each or (0.0,) * dimensions for each in amounts], np.float64)


@hot
def _price_alone(roads: Roads, stops: Records, trucks: Records, allowed: Bools, orders: Ints, prices: Floats) -> None:
    for kind in range(len(trucks)):
        for order in range(len(stops)):
            if allowed[kind, order]:
                price = best_departure(roads, stops, trucks[kind], orders[order : order + 1])
                prices[kind, order, 0], prices[kind, order, 1], prices[kind, order, 2] = price
