"""The charges that one class of vehicle pays, by link and time. Routes are chosen and bills are made from this.

A charge by the day is billed once. A search for paths cannot remember that, so it counts the charge wherever a path
begins on its links or comes onto them.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from sim.core.arrays import Floats, Ints
from sim.core.compiled import hot, part
from sim.inputs.schemes import Charge
from sim.inputs.vehicle_classes import VehicleClass
from sim.network.network import Network
from sim.paths.turns import END

_FROM, _UNTIL, _AMOUNT, _FELT, _DAY_PASS = range(5)
NO_TOLL_ROWS = np.empty((0, 5))


class Tolls(NamedTuple):
    first: Ints  # Link l owns `rows[first[l]:first[l + 1]]`.
    rows: Floats  # From, until, the amount in money, the amount by which it sways a choice, and the `day_pass`.
    min_per_money: float  # What a driver would spend in time to save one unit of money.


def charges_for(vehicle_class: VehicleClass, charges: Iterable[Charge]) -> list[Charge]:
    """Those that the class has to pay."""
    return [
        charge
        for charge in charges
        if charge.amount
        and vehicle_class.is_among(charge.classes, charge.fuels)
        and (charge.toll is None or charge.toll.binds(vehicle_class.kind, vehicle_class.size))
    ]


def tolls_of(network: Network, vehicle_class: VehicleClass, charges: Iterable[Charge]) -> Tolls:
    due = charges_for(vehicle_class, charges)
    link = np.concatenate([np.empty(0, np.int64), *(charge.links for charge in due)])
    terms = [
        (each.start_min, each.end_min, each.amount, each.per_km, each.toll is not None, each.day_pass) for each in due
    ]
    by_entry = np.repeat(np.reshape(terms, (-1, 6)), np.array([len(each.links) for each in due], np.int64), axis=0)
    start_min, end_min, amount, per_km, is_toll, day_pass = by_entry.T
    felt = amount = amount * np.where(per_km, network.length_km[link], 1.0)
    if network.toll_weight is not None and not vehicle_class.in_fleet:
        felt = np.where(is_toll, amount * network.toll_weight * vehicle_class.value_per_hour / 60, amount)
    by_link = np.argsort(link, kind="stable")
    first = np.searchsorted(link[by_link], np.arange(network.link_count + 1)).astype(np.int32)
    rows = np.column_stack([start_min, end_min, amount, felt, day_pass])[by_link]
    return Tolls(first, rows, 60 / vehicle_class.value_per_hour)


def without_passes(tolls: Tolls, day_passes: int) -> Tolls:
    """What is left to pay for one who has these."""
    kept = tolls.rows[:, _DAY_PASS].astype(np.int64) & day_passes == 0
    first = np.concatenate([[0], np.cumsum(kept)])[tolls.first].astype(np.int32)
    return tolls._replace(first=first, rows=tolls.rows[kept])


@part
def _sum_at(tolls: Tolls, column: int, link: int, at_min: float, day_passes: int) -> tuple[float, int]:
    amount = 0.0
    for row in range(tolls.first[link], tolls.first[link + 1]):
        day_pass = int(tolls.rows[row, _DAY_PASS])
        if tolls.rows[row, _FROM] <= at_min < tolls.rows[row, _UNTIL] and not day_pass & day_passes:
            amount += tolls.rows[row, column]
            day_passes |= day_pass
    return amount, day_passes


@part
def _passes_on(tolls: Tolls, link: int) -> int:
    """Those that a vehicle on this link is taken to have."""
    day_passes = 0
    if link != END:
        for row in range(tolls.first[link], tolls.first[link + 1]):
            day_passes |= int(tolls.rows[row, _DAY_PASS])
    return day_passes


@part
def bill(tolls: Tolls, link: int, at_min: float, day_passes: int) -> tuple[float, int]:
    """The money due from a vehicle with these passes that enters the link at this moment, and its passes then."""
    return _sum_at(tolls, _AMOUNT, link, at_min, day_passes)


@part
def toll(tolls: Tolls, link: int, at_min: float, came_by: int) -> float:
    """The same money, for a path that comes by this link, or by END."""
    return _sum_at(tolls, _AMOUNT, link, at_min, _passes_on(tolls, came_by))[0]


@part
def toll_cost_min(tolls: Tolls, link: int, at_min: float, came_by: int) -> float:
    """The minutes that its driver would spend to avoid that."""
    return tolls.min_per_money * _sum_at(tolls, _FELT, link, at_min, _passes_on(tolls, came_by))[0]


@hot
def _fill_tolls(
    tolls: Tolls, column: int, links: Ints, enter_min: Floats, vehicle: Ints, day_passes: Ints, amounts: Floats
) -> None:
    for entry, own in enumerate(vehicle):
        amounts[entry], day_passes[own] = _sum_at(tolls, column, links[entry], enter_min[entry], day_passes[own])


def tolls_due(tolls: Tolls, links: Ints, enter_min: Floats | float, vehicle: Ints | int = 0) -> Floats:
    """The money due at each of these entries, which are in order of time for each vehicle."""
    return _sums(tolls, _AMOUNT, links, enter_min, vehicle)[0]


def passes_bought(tolls: Tolls, links: Ints, enter_min: Floats) -> int:
    """The charges by the day that a vehicle pays at these entries, as a mask of their `day_pass`."""
    return int(_sums(tolls, _AMOUNT, links, enter_min, 0)[1][0])


def tolls_cost_min(tolls: Tolls, links: Ints, enter_min: Floats | float) -> Floats:
    """`toll_cost_min` for a path that begins with each of these entries."""
    return tolls.min_per_money * _sums(tolls, _FELT, links, enter_min, np.arange(len(links)))[0]


def _sums(
    tolls: Tolls, column: int, links: Ints, enter_min: Floats | float, vehicle: Ints | int
) -> tuple[Floats, Ints]:
    """By entry, and the passes by vehicle."""
    amounts, vehicles = np.zeros(len(links)), np.full(len(links), vehicle, np.int64)
    day_passes = np.zeros(vehicles.max(initial=0) + 1, np.int64)
    if len(tolls.rows):
        at_min = np.full(len(links), enter_min, np.float64)
        _fill_tolls(tolls, column, np.array(links, np.int64), at_min, vehicles, day_passes, amounts)
    return amounts, day_passes


def toll_times_min(tolls: Tolls) -> Floats:
    """The moments at which a charge starts or ends."""
    ends_min = np.unique(tolls.rows[:, [_FROM, _UNTIL]])
    return ends_min[np.isfinite(ends_min)]
