"""How each class of truck chooses its paths, and what it is charged on them beside time."""

from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from sim.core.arrays import Floats
from sim.core.chance import PATH_CHOICE, stream
from sim.core.once import once_each
from sim.freight.blocked_lanes import StopPrices, takes_a_lane
from sim.freight.day_passes import with_each_choice
from sim.freight.externalities import Externalities
from sim.inputs.fleet import MOST_MIN_PER_KM, Vehicle
from sim.inputs.scenario import Scenario
from sim.inputs.vehicle_classes import VehicleClass, class_of
from sim.network.conditions import Conditions
from sim.network.zones import Zones
from sim.paths.rules import Access, Rules, access_of
from sim.paths.surcharges import NO_SURCHARGES, Surcharges

_LINK_PENALTY = 0.8
_MOST_RATES = 4  # Of one carrier. A path that is chosen on a rate a little off costs hardly more.

_Steering = Mapping[tuple[str, float], float]


class LegsKey(NamedTuple):
    """Equal for trucks that can share their legs."""

    roads: Hashable  # Equal for those that would take the same paths if no delay were priced.
    delay: Hashable


@dataclass(frozen=True, eq=False)
class PathOptions:
    """One class's ways to find a path. Each of `all_rules` yields one path."""

    all_rules: list[Rules]  # Set after set, with equally many in each.
    set_shares: Floats
    surcharges: Surcharges
    per_min: float
    key: LegsKey
    stop_prices: StopPrices | None = None  # Paid with the leg that leads to the stop.

    @property
    def first_rules(self) -> Rules:
        """They stand for all in what all share: the graph, the bans, the tolls and the speed caps."""
        return self.all_rules[0]

    def shares(self, cost_min: Floats) -> Floats:
        """p(path) = p(set) · p(path | set), a logit on cost. The first axis runs over `all_rules`."""
        by_set = np.array(np.split(np.minimum(cost_min, 1e9), len(self.set_shares)))
        weights = np.exp(-self.per_min * (by_set - by_set.min(axis=1, keepdims=True)))
        weights *= self.set_shares.reshape(-1, *[1] * cost_min.ndim) / weights.sum(axis=1, keepdims=True)
        return np.reshape(weights, cost_min.shape)


_accesses: WeakKeyDictionary[Scenario, dict[tuple[VehicleClass, int], Access]] = WeakKeyDictionary()


def truck_access(scenario: Scenario, vehicle: Vehicle) -> Access:
    """That of the truck's class, on a graph that also leads to each customer's kerb."""
    by_class = _accesses.setdefault(scenario, {})
    key = class_of(vehicle), vehicle.day_passes
    if key not in by_class:
        orders = scenario.freight.orders if scenario.freight else ()
        stop_links = frozenset(order.kerbside.link for order in orders if order.kerbside is not None)
        by_class[key] = access_of(scenario, key[0]).with_stops_on(stop_links).with_passes(vehicle.day_passes)
    return by_class[key]


def with_leg_classes(scenario: Scenario, vehicles: Sequence[Vehicle]) -> tuple[Vehicle, ...]:
    """Trucks that would choose the same paths at the same price share a class, and so their legs."""
    classes: dict[Hashable, int] = {}
    steering = _steering_rates(vehicles)

    def leg_class(vehicle: Vehicle) -> int:
        return classes.setdefault(_legs_key(scenario, vehicle, steering, prices_delay=True), len(classes))

    return tuple(replace(vehicle, leg_class=leg_class(vehicle)) for vehicle in vehicles)


def count_leg_classes(scenario: Scenario, vehicles: Sequence[Vehicle], *, prices_delay: bool) -> int:
    """How many sets of legs these trucks need. They must be all of their carriers'."""
    steering = _steering_rates(vehicles)
    choices = (each for vehicle in vehicles for each in with_each_choice(scenario, vehicle))
    return len({_legs_key(scenario, each, steering, prices_delay=prices_delay) for each in choices})


def _legs_key(scenario: Scenario, vehicle: Vehicle, steering: _Steering, *, prices_delay: bool) -> LegsKey:
    """A truck's carrier and size matter only where legs price the delay that it causes."""
    prices_delay &= vehicle.carrier not in _carriers_that_count_nobody(scenario)
    delay = (vehicle.carrier, vehicle.pcu, takes_a_lane(vehicle)) if prices_delay else ()
    return LegsKey((truck_access(scenario, vehicle).signature, _steering_rate(vehicle, steering)), delay)


@once_each
def _carriers_that_count_nobody(scenario: Scenario) -> set[str]:
    """Outside a social plan a carrier counts its other trucks, and these have none."""
    if scenario.freight is None or scenario.planner.equilibrium == "social":
        return set()
    return {name for name, count in Counter(each.carrier for each in scenario.freight.vehicles).items() if count == 1}


def _steering_rate(vehicle: Vehicle, steering: _Steering) -> float:
    return steering.get((vehicle.carrier, _min_per_km(vehicle)), _min_per_km(vehicle))


def path_options(
    scenario: Scenario, zones: Zones, conditions: Conditions, vehicle: Vehicle, externalities: Externalities | None
) -> PathOptions:
    """With `externalities`, the delay that the truck causes is among its surcharges."""
    network, settings = scenario.network, scenario.planner
    surcharges, stop_prices = NO_SURCHARGES, None
    if externalities is not None and vehicle.carrier not in _carriers_that_count_nobody(scenario):
        surcharges = externalities.link_surcharges(vehicle, conditions.slice_starts_min + conditions.slice_min / 2)
        stop_prices = externalities.stop_prices(vehicle)
    if settings.link_risk_weight or settings.zone_risk_weight:
        risk_min = _risk_min(scenario, zones, conditions, settings.link_risk_weight, settings.zone_risk_weight)
        surcharges = Surcharges.everywhere(risk_min + surcharges.by_link())
    steering = _fleets_steering_rates(scenario)
    min_per_km = _steering_rate(vehicle, steering)
    key = _legs_key(scenario, vehicle, steering, prices_delay=externalities is not None)
    usual = truck_access(scenario, vehicle).rules._replace(
        steer_min=min_per_km * network.length_km[None, :], surcharges=surcharges
    )
    if not settings.path_sets:
        return PathOptions([usual], np.ones(1), surcharges, scenario.traffic.logit_per_min, key, stop_prices)
    criteria = {
        "time": usual,
        "length": usual._replace(
            steer_min=network.length_km[None, :].copy(), time_weight=0.01, surcharges=NO_SURCHARGES
        ),
        "reliability": usual._replace(steer_min=usual.steer_min + _risk_min(scenario, zones, conditions, 1.0, 1.0)),
    }
    rules, shares = [], np.array([share for _, share in sorted(settings.path_sets.items())])
    for name in sorted(settings.path_sets):
        size = network.length_km if name == "length" else network.free_time_min
        penalties = stream(scenario.seed, PATH_CHOICE).random((settings.paths_per_set, network.link_count)) < 0.5
        penalties[0] = False
        base = criteria[name]
        rules += [base._replace(steer_min=base.steer_min + _LINK_PENALTY * size * each) for each in penalties]
    return PathOptions(rules, shares / shares.sum(), surcharges, scenario.traffic.logit_per_min, key, stop_prices)


@once_each
def _fleets_steering_rates(scenario: Scenario) -> _Steering:
    return _steering_rates(scenario.freight.vehicles if scenario.freight else ())


def _steering_rates(vehicles: Sequence[Vehicle]) -> _Steering:
    """By carrier and a truck's own minutes per km, the rate on which it chooses its paths, where that may be another.

    Each rate needs legs of its own, so a carrier with many has them put into a few bands. Trucks still pay their own.
    """
    rates_of: dict[str, set[float]] = {}
    for vehicle in vehicles:
        rates_of.setdefault(vehicle.carrier, set()).add(_min_per_km(vehicle))
    steering: dict[tuple[str, float], float] = {}
    for carrier, distinct in rates_of.items():
        if len(distinct) <= _MOST_RATES:
            continue
        rates = np.array(sorted(distinct))
        shares = rates / (1 + rates)  # Of distance in a path's cost, at a km a minute.
        bands = np.digitize(shares, np.linspace(shares[0], shares[-1], _MOST_RATES + 1)[1:-1])
        for rate, band in zip(rates.tolist(), bands, strict=True):
            steering[carrier, rate] = float(np.median(rates[bands == band]))
    return steering


def _min_per_km(vehicle: Vehicle) -> float:
    return min(60 * vehicle.cost_per_km / max(vehicle.cost_per_hour, 1e-9), MOST_MIN_PER_KM)


def _risk_min(
    scenario: Scenario, zones: Zones, conditions: Conditions, link_weight: float, zone_weight: float
) -> Floats:
    """t · (β1 · k / k_cr + β2 · K / K_cr)."""
    network = scenario.network
    at_capacity_pcu = network.capacity_pcu_h * network.bpr_time_min(network.capacity_pcu_h) / 60
    link_load = conditions.present_pcu / np.maximum(at_capacity_pcu, 1e-9)
    loads = zones.loads(network, conditions, queues=scenario.traffic.queues)
    density = np.maximum(loads.density, loads.load)
    zone_load = density / [each.critical_density for each in zones.curves]
    zone_load = np.pad(zone_load, ((0, 0), (0, 1)))[:, zones.street_zone(network)]
    return conditions.time_min * (link_weight * link_load + zone_weight * zone_load)
