"""The charges that one class of vehicle pays, by link and time. Routes are chosen and bills are made from this."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from sim.core.arrays import Floats, Ints
from sim.core.compiled import hot, part
from sim.inputs.schemes import Charge
from sim.inputs.vehicle_classes import VehicleClass
from sim.network.network import Network

_FROM, _UNTIL, _AMOUNT, _FELT = range(4)
NO_TOLL_ROWS = np.empty((0, 4))


class Tolls(NamedTuple):
    first: Ints  # Link l owns `rows[first[l]:first[l + 1]]`.
    rows: Floats  # From, until, the amount in money, and the amount by which it sways a choice.
    min_per_money: float  # What a driver would spend in time to save one unit of money.


def tolls_of(network: Network, vehicle_class: VehicleClass, charges: Iterable[Charge]) -> Tolls:
    due = [
        charge
        for charge in charges
        if charge.amount
        and (not charge.classes or vehicle_class.is_called(*charge.classes))
        and (charge.toll is None or charge.toll.binds(vehicle_class.kind, vehicle_class.size))
    ]
    link = np.concatenate([np.empty(0, np.int64), *(charge.links for charge in due)])
    terms = [(each.start_min, each.end_min, each.amount, each.per_km, each.toll is not None) for each in due]
    by_entry = np.repeat(np.reshape(terms, (-1, 5)), np.array([len(each.links) for each in due], np.int64), axis=0)
    start_min, end_min, amount, per_km, is_toll = by_entry.T
    felt = amount = amount * np.where(per_km, network.length_km[link], 1.0)
    if network.toll_weight is not None and not vehicle_class.in_fleet:
        felt = np.where(is_toll, amount * network.toll_weight * vehicle_class.value_per_hour / 60, amount)
    by_link = np.argsort(link, kind="stable")
    first = np.searchsorted(link[by_link], np.arange(network.link_count + 1)).astype(np.int32)
    return Tolls(first, np.column_stack([start_min, end_min, amount, felt])[by_link], 60 / vehicle_class.value_per_hour)


@part
def _sum_at(tolls: Tolls, column: int, link: int, at_min: float) -> float:
    amount = 0.0
    for row in range(tolls.first[link], tolls.first[link + 1]):
        if tolls.rows[row, _FROM] <= at_min < tolls.rows[row, _UNTIL]:
            amount += tolls.rows[row, column]
    return amount


@part
def toll(tolls: Tolls, link: int, at_min: float) -> float:
    """The money due from a vehicle that enters the link at this moment."""
    return _sum_at(tolls, _AMOUNT, link, at_min)


@part
def toll_cost_min(tolls: Tolls, link: int, at_min: float) -> float:
    """The minutes that its driver would spend to avoid that."""
    return tolls.min_per_money * _sum_at(tolls, _FELT, link, at_min)


@hot
def _fill_tolls(tolls: Tolls, column: int, links: Ints, enter_min: Floats, amounts: Floats) -> None:
    for entry in range(len(links)):
        amounts[entry] = _sum_at(tolls, column, links[entry], enter_min[entry])


def tolls_due(tolls: Tolls, links: Ints, enter_min: Floats | float) -> Floats:
    """The money due at each of these entries."""
    return _sums(tolls, _AMOUNT, links, enter_min)


def tolls_cost_min(tolls: Tolls, links: Ints, enter_min: Floats | float) -> Floats:
    """`toll_cost_min` at each of these entries."""
    return tolls.min_per_money * _sums(tolls, _FELT, links, enter_min)


def _sums(tolls: Tolls, column: int, links: Ints, enter_min: Floats | float) -> Floats:
    amounts = np.zeros(len(links))
    if len(tolls.rows):
        _fill_tolls(tolls, column, np.array(links, np.int64), np.full(len(links), enter_min, np.float64), amounts)
    return amounts


def toll_times_min(tolls: Tolls) -> Floats:
    """The moments at which a charge starts or ends."""
    ends_min = np.unique(tolls.rows[:, [_FROM, _UNTIL]])
    return ends_min[np.isfinite(ends_min)]
