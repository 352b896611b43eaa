"""The delay that one more truck causes those whom its planner counts, priced in minutes of the truck's own time.

It has four parts. On a link there are the slope of the BPR curve, the slope of the zone's NFD, and a queue. At a stop
there is the lane that the truck blocks while it unloads.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from sim.core.arrays import Bools, Floats, Ints, Records
from sim.freight.blocked_lanes import StopPrices, blocking_prices, takes_a_lane
from sim.inputs.fleet import Vehicle
from sim.inputs.scenario import Scenario
from sim.inputs.vehicle_classes import class_of
from sim.loading.fleet_flow import fleet_per_h
from sim.network.conditions import Conditions
from sim.network.zones import ZoneLoads, Zones
from sim.paths.surcharges import NO_SURCHARGES, Surcharges
from sim.tours.evaluator import Evaluation

_MOST_VALUE_RATIO = 1000.0  # Where a truck's own time is all but free, others' still cannot count without limit.


class ZoneSlopes(NamedTuple):
    """By slice and zone, with a last column for links in no zone."""

    speed_share: Floats  # Of the empty speed.
    time_rise: Floats  # The share by which one more PCU of load lengthens the times.
    capacity_loss: Floats  # The share by which it lowers the links' capacities.
    counted_share: Floats  # What one more PCU adds to the load, if it blocks nobody.


@dataclass(frozen=True, eq=False, kw_only=True)
class Externalities:
    """As they were on one day. A planner counts its own other trucks, and in a social plan every vehicle."""

    scenario: Scenario
    zones: Zones
    conditions: Conditions
    vehicles: Sequence[Vehicle]
    truck_moves: Records
    tours: Evaluation
    period_borders_min: tuple[float, ...] | None  # Over which flows are averaged, if not over slices.
    zones_slow_links: bool
    _known: dict[str, tuple[Surcharges, StopPrices | None]] = field(default_factory=dict, init=False)

    def link_surcharges(self, vehicle: Vehicle, at_min: Floats) -> Surcharges:
        """For entering a link at each of these times. A bike joins no queue, and what else it causes is left out."""
        if class_of(vehicle).passes_queues:
            return NO_SURCHARGES
        column, minutes = self._of_carrier(vehicle.carrier)[0]
        return Surcharges(column, vehicle.pcu * minutes[self.conditions.slice_at(at_min)])

    def stop_prices(self, vehicle: Vehicle) -> StopPrices | None:
        """For unloading at the places of the vehicle's carrier. None if that delays nobody who counts."""
        return self._of_carrier(vehicle.carrier)[1] if takes_a_lane(vehicle) else None

    @cached_property
    def loads(self) -> ZoneLoads:
        return self.zones.loads(self.scenario.network, self.conditions, queues=self.scenario.traffic.queues)

    @cached_property
    def zone_slopes(self) -> ZoneSlopes:
        network, traffic, load = self.scenario.network, self.scenario.traffic, self.loads.load
        one_pcu = 1 / np.maximum(self.zones.lane_km(network), 1e-9)
        shape = (len(load), len(self.zones.names) + 1)
        slopes = ZoneSlopes(np.ones(shape), np.zeros(shape), np.zeros(shape), np.ones(shape))
        for zone, curve in enumerate(self.zones.curves):
            now, with_one_more = (
                np.maximum(curve.speed_share(load[:, zone] + more), traffic.slowest_share)
                for more in (0, one_pcu[zone])
            )
            slopes.speed_share[:, zone] = now
            slopes.time_rise[:, zone] = np.maximum(now / with_one_more - 1, 0.0)
            slopes.counted_share[:, zone] = self.loads.counted_share[:, zone]
            if curve.from_streets and traffic.queues:
                is_past_peak = load[:, zone] > curve.critical_density
                slopes.capacity_loss[:, zone] = is_past_peak * one_pcu[zone] / (curve.jam_density - load[:, zone])
        return slopes

    def _of_carrier(self, carrier: str) -> tuple[Surcharges, StopPrices | None]:
        """The first is for one PCU."""
        if carrier not in self._known:
            links = self._links_that_count(carrier)
            delay_min = _OnLinks(self, carrier, links).delay_min()
            prices = None
            if self.scenario.planner.unloading_blocks_lanes:
                stops = self._street_stops(carrier)
                prices = blocking_prices(self.scenario, self.conditions, partial(self._counted_per_pcu, carrier), stops)
            self._known[carrier] = Surcharges.on(links, delay_min, self.scenario.network.link_count), prices
        return self._known[carrier]

    def _links_that_count(self, carrier: str) -> Ints:
        """Those on which a truck may delay anyone whom its planner counts."""
        network = self.scenario.network
        if self.scenario.planner.equilibrium == "social":
            return np.arange(network.link_count)
        is_own = np.array([vehicle.carrier == carrier for vehicle in self.vehicles])
        links: Ints = np.unique(self.truck_moves["link"][is_own[self.truck_moves["vehicle"]]])
        if self.zones_slow_links:
            zone, slopes = self.zones.street_zone(network), self.zone_slopes
            slowed = np.intersect1d(zone[links], np.flatnonzero((slopes.time_rise + slopes.capacity_loss).any(axis=0)))
            links = np.union1d(links, np.flatnonzero(np.isin(zone, slowed)))
        return links

    def _counted_per_pcu(self, carrier: str, links: Ints) -> Floats:
        distinct, column = np.unique(links, return_inverse=True)
        return _OnLinks(self, carrier, distinct).counted_per_pcu()[:, column]

    def _street_stops(self, carrier: str) -> dict[int, tuple[float, float]]:
        """For each of a carrier's places: the mean minutes of a stop, and the share of stops made in the street."""
        assert self.scenario.freight is not None
        orders = self.scenario.freight.orders
        stops: dict[int, list[tuple[float, bool]]] = defaultdict(list)
        for tour in (tour for tour in self.tours.tours if takes_a_lane(self.vehicles[tour.vehicle])):
            for position, parking in zip(tour.orders, tour.parking, strict=True):
                order = orders[position]
                if order.carrier in ("", carrier):
                    stops[order.place].append((order.service_min, parking.kind == "street"))
        means = {place: np.mean(made, axis=0) for place, made in stops.items()}
        return {place: (float(mean[0]), float(mean[1])) for place, mean in means.items() if mean.all()}


class _OnLinks:
    """One carrier's view of a day on some links, which must rise. Tables are by slice and by these links."""

    def __init__(self, day: Externalities, carrier: str, links: Ints) -> None:
        self._day = day
        self._carrier = carrier
        self._links = links
        self.network = day.scenario.network.only(links)
        self.zones = replace(day.zones, link_zone=day.zones.link_zone[links])
        self.conditions = day.conditions.only(links)
        self._moves = day.truck_moves[np.isin(day.truck_moves["link"], links)]
        self._moves["link"] = np.searchsorted(links, self._moves["link"])

    def delay_min(self) -> Floats:
        """That one more PCU causes."""
        counted_per_h = self._counted_per_h()
        delay_min = self._bpr_slope * counted_per_h
        queue_min = self.conditions.queue_min
        in_queues_min = 0.0 if queue_min is None else self._queue_delay_min(queue_min, counted_per_h)
        if self._day.zones_slow_links:
            delay_min += self._zone_delay_min(counted_per_h, in_queues_min)
        return delay_min + in_queues_min

    def counted_per_pcu(self) -> Floats:
        return self._counted_per_h() / np.maximum(self.conditions.flow_pcu_h, 1e-9)

    def _counted_per_h(self) -> Floats:
        """The vehicles an hour who count, by slice and link, weighted by their value of time over the carrier's."""
        is_social = self._day.scenario.planner.equilibrium == "social"
        value_per_h = np.array([vehicle.cost_per_hour for vehicle in self._day.vehicles])
        is_own = np.array([vehicle.carrier == self._carrier for vehicle in self._day.vehicles])
        own_value_per_h = max(value_per_h[is_own].mean(), 1e-9)
        weights = np.minimum(value_per_h / own_value_per_h, _MOST_VALUE_RATIO)
        weights[[class_of(vehicle).passes_queues for vehicle in self._day.vehicles]] = 0.0  # No traffic delays them.
        counted_per_h = self._per_h(weights * is_own, less=1.0)  # No truck delays itself.
        if is_social:
            cars_weight = min(cars_value_per_pcu_h(self._day.scenario) / own_value_per_h, _MOST_VALUE_RATIO)
            counted_per_h += self._per_h(weights * ~is_own) + cars_weight * self._cars_pcu_h
        return counted_per_h

    def _per_h(self, weights: Floats, less: float = 0.0) -> Floats:
        return fleet_per_h(self._moves, weights, self.conditions, self._day.period_borders_min, less)

    @cached_property
    def _cars_pcu_h(self) -> Floats:
        trucks_pcu_h = self._per_h(np.array([vehicle.pcu for vehicle in self._day.vehicles]))
        return np.maximum(self.conditions.flow_pcu_h - trucks_pcu_h, 0.0)

    @cached_property
    def _running_min(self) -> Floats:
        """Link times without the wait in a queue."""
        queue_min = self.conditions.queue_min
        return self.conditions.time_min if queue_min is None else self.conditions.time_min - queue_min

    @cached_property
    def _bpr_slope(self) -> Floats:
        """Minutes that one more PCU an hour adds to a link, where its BPR curve and not its zone sets its time."""
        slope = replace(self.conditions, time_min=self._running_min).slope(self.network)
        return np.where(self._nfd[1], 0.0, slope) if self._day.zones_slow_links else slope

    @cached_property
    def _nfd(self) -> tuple[Floats, Bools]:
        """By slice: the share by which one more PCU lengthens each zone's times, and the links that this holds for."""
        network = self.network
        speed_share, rise = self._day.zone_slopes[:2]
        link_zone = self.zones.street_zone(network)
        nfd_time_min = network.free_time_min / speed_share[:, link_zone]
        load = self.conditions.flow_pcu_h / self._capacity_pcu_h
        if self.conditions.queue_min is not None:  # A queue holds the excess, so BPR counts flow only up to capacity.
            load = np.minimum(load, 1.0)
        bpr_time_min = network.bpr_time_min(load * network.capacity_pcu_h)
        return rise, (rise[:, link_zone] > 0) & (self._has_default_curve | (nfd_time_min >= bpr_time_min))

    @cached_property
    def _has_default_curve(self) -> Bools:
        by_zone = np.array([*(curve.from_streets for curve in self.zones.curves), False])
        return by_zone[self.zones.street_zone(self.network)]

    @property
    def _capacity_pcu_h(self) -> Floats:
        return self.conditions.capacities_pcu_h(self.network)

    def _zone_delay_min(self, counted_per_h: Floats, in_queues_min: Floats | float) -> Floats | float:
        """For as long as a PCU adds to a zone's load, it slows all who are there, and its queues let fewer out.

        `in_queues_min` is the delay that one more PCU in each link's queue causes.
        """
        network, slopes = self.network, self._day.zone_slopes
        if not (slopes.time_rise + slopes.capacity_loss).any():
            return 0.0
        rise, is_set_by_zone = self._nfd
        present = self.zones.total(network, is_set_by_zone * counted_per_h * self._running_min / 60)
        served_per_min = np.minimum(self.conditions.flow_pcu_h, self._capacity_pcu_h) / 60
        held_up = self.zones.total(network, served_per_min * in_queues_min)
        no_zone = ((0, 0), (0, 1))
        delay_per_min = rise * np.pad(present, no_zone) + slopes.capacity_loss * np.pad(held_up, no_zone)
        zone = self.zones.street_zone(network)
        counted_min = np.where(self._has_default_curve, self.conditions.time_min, self._running_min)
        blocking_per_pcu = self._day.loads.caused_pcu[:, self._links] / np.maximum(self.conditions.present_pcu, 1e-9)
        load_pcu_min = counted_min * (slopes.counted_share[:, zone] + blocking_per_pcu)
        delay_min: Floats = load_pcu_min * delay_per_min[:, zone]
        return delay_min

    def _queue_delay_min(self, queue_min: Floats, counted_per_h: Floats) -> Floats:
        """One more PCU in a queue holds up, by its own headway, all who join before the queue clears."""
        conditions, capacity_pcu_h = self.conditions, self._capacity_pcu_h
        spare_share = np.maximum(1 - conditions.flow_pcu_h / capacity_pcu_h, 1e-9)
        clears_in_min = queue_min / spare_share
        outlasts_slice = clears_in_min > conditions.slice_min / 2
        joining = counted_per_h / 60 * np.minimum(clears_in_min, conditions.slice_min / 2)
        joining_later = np.zeros(len(self._links))  # From the start of the next slice until it clears.
        for row in reversed(range(len(joining))):
            this_slice = joining[row].copy()
            joining[row] += outlasts_slice[row] * joining_later
            joining_later = joining[row] + outlasts_slice[row] * this_slice
        # A platoon's queue is gone within a slice. Its members wait, on average, as long as they make others wait.
        platoon_min = queue_min * counted_per_h / np.maximum(conditions.flow_pcu_h, 1e-9)
        return np.maximum(joining * 60 / capacity_pcu_h, platoon_min)


def cars_value_per_pcu_h(scenario: Scenario) -> float:
    """What an hour of the background traffic's time is worth, for each of its PCU."""
    value_per_h = sum(block.trips.sum() * block.value_per_hour for block in scenario.demand)
    pcu = sum(block.trips.sum() * block.pcu for block in scenario.demand)
    return float(value_per_h / pcu) if pcu else 0.0
