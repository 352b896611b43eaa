"""A made-up weekday of car trips on a street map, from all over its streets and through its gateways."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from scenarios.trip_ends import TripEnds
from sim.core.arrays import Bools, Floats, Ints
from sim.demand.cohorts import PLANNING_STEP_MIN
from sim.inputs.scenario import Demand
from sim.inputs.vehicle_classes import CAR
from sim.maps.gateways import gateway_links
from sim.maps.road_classes import MOTORWAYS
from sim.network.network import CLOSED, Network
from sim.network.regulations import Closure

PEAK_HOUR = 8

# An assumed weekday: a level for each hour from midnight, and on top of it two rushes, each a time, width and height.
_HOURLY_LEVELS = (3, 2, 1, 1, 3, 10, 26, 42, 42, 42, 38, 38, 40, 40, 42, 44, 46, 46, 42, 34, 24, 18, 12, 6)
_RUSHES = ((8 * 60 + 25, 13, 100), (17 * 60 + 15, 30, 45))
_STARTS_MIN = np.arange(0, 1440, PLANNING_STEP_MIN)

_GATEWAY_SHARE = 0.35  # Of all trip ends.
_MOST_GATEWAY_SATURATION = 0.6  # Over the busiest hour. More would only queue at the edge of the map.
_SERVICE_ROAD_WEIGHT = 0.3
_DETERRENCE_KM = 5.0
_WALKED_KM = 0.5
_LEAST_THROUGH_TRIP = 0.3  # Of the map's width. Nobody drives in only to leave by the next road.
_CANDIDATES = 12
_SAMPLE_TRIPS_H = 500
_DETOUR = 1.5  # A trip's length over the straight line.


@dataclass(frozen=True, eq=False)
class DayTrips:
    """A gravity model: the chance of a trip grows with the size of both its ends, and falls with their distance."""

    network: Network
    seed: int

    def table(self, peak_trips_h: float) -> pd.DataFrame:
        """Whole trips, as start_min, origin, destination and trips. Each row's leave within one planning step."""
        trips = peak_trips_h * _step_shares()
        origin_size, destination_size = self._sizes(peak_trips_h)
        rng = np.random.default_rng(self.seed)
        step, origin = _departures(trips, origin_size, rng)
        rows = pd.DataFrame(
            {"start_min": _STARTS_MIN[step], "origin": origin, "destination": self._ends(origin, destination_size, rng)}
        )
        return (
            rows[rows["origin"] != rows["destination"]].value_counts(sort=False).sort_index().reset_index(name="trips")
        )

    def trips_at_saturation(self, saturation: float) -> float:
        """About how many trips an hour would use this share of all the streets' capacity."""
        network = self.network
        assert network.xy is not None
        sample = self.table(_SAMPLE_TRIPS_H)
        start, end = (self._streets.flat(network.xy[sample[column]]) for column in ("origin", "destination"))
        trip_km = _DETOUR * np.average(np.linalg.norm(end - start, axis=1), weights=sample["trips"])
        return float(saturation * (network.capacity_pcu_h @ network.length_km) / max(trip_km, 0.1))

    @cached_property
    def gateway_count(self) -> int:
        return int(self._is_gateway.sum())

    @cached_property
    def _streets(self) -> TripEnds:
        return TripEnds(self.network)

    @cached_property
    def _gateway_capacities(self) -> tuple[Floats, Floats]:
        """By node, what can enter there and what can leave, in PCU an hour."""
        network = self.network
        entries, exits = gateway_links(network)
        capacity_pcu_h = network.capacity_pcu_h * (network.access(CAR.kind) != CLOSED)
        inward = np.bincount(network.tail, capacity_pcu_h * entries, network.node_count)
        outward = np.bincount(network.head, capacity_pcu_h * exits, network.node_count)
        return np.where(self._streets.can_start, inward, 0.0), np.where(self._streets.can_end, outward, 0.0)

    @cached_property
    def _is_gateway(self) -> Bools:
        return np.add(*self._gateway_capacities) > 0

    @cached_property
    def _frontage_km(self) -> Floats:
        """The street that each node stands for, of those that cars may use all day."""
        network = self.network
        classes = np.array(network.road_classes)
        length_km = network.length_km * np.where(classes == "service", _SERVICE_ROAD_WEIGHT, 1)
        length_km[(network.access(CAR.kind) == CLOSED) | np.isin(classes, list(MOTORWAYS))] = 0
        for closure in network.signs_of(Closure):
            if closure.binds(CAR.kind, CAR.size) and not closure.stops_only:
                length_km[list(closure.links)] = 0
        frontage_km = np.bincount(np.append(network.tail, network.head), np.tile(length_km, 2), network.node_count)
        is_inland = self._streets.can_start & self._streets.can_end & ~self._is_gateway
        inland_km: Floats = np.where(is_inland, frontage_km, 0.0)
        return inland_km if np.count_nonzero(inland_km) > 1 else self._streets.frontage_km

    def _sizes(self, peak_trips_h: float) -> list[Floats]:
        """Each node's share of the origins, and of the destinations."""
        sizes = []
        for capacity_pcu_h in self._gateway_capacities:
            share = _GATEWAY_SHARE * capacity_pcu_h / max(capacity_pcu_h.sum(), 1)
            share = np.minimum(share, _MOST_GATEWAY_SATURATION * capacity_pcu_h / peak_trips_h)
            sizes.append(share + (1 - share.sum()) * self._frontage_km / self._frontage_km.sum())
        return sizes

    def _ends(self, origin: Ints, size: Floats, rng: np.random.Generator) -> Ints:
        """Each trip draws a few destinations by their size, and takes one of those by its distance."""
        assert self.network.xy is not None
        east, north = self._streets.flat(self.network.xy).T
        drawn = rng.choice(len(size), (_CANDIDATES, len(origin)), p=size)
        distance_km = np.hypot(east[drawn] - east[origin], north[drawn] - north[origin])
        weight = np.exp(-distance_km / _DETERRENCE_KM) * -np.expm1(-distance_km / _WALKED_KM)
        crosses = self._is_gateway[drawn] & self._is_gateway[origin]
        weight[crosses] = distance_km[crosses] > _LEAST_THROUGH_TRIP * self._streets.width
        running = weight.cumsum(axis=0)
        chosen = (running < rng.random(len(origin)) * running[-1]).sum(axis=0)
        destination: Ints = drawn[chosen, np.arange(len(origin))]
        return destination


def _step_shares() -> Floats:
    """The departures in each planning step, as a share of those in the busiest hour."""
    middle_min = _STARTS_MIN + PLANNING_STEP_MIN / 2
    level = np.interp(middle_min, 60 * np.arange(24) + 30, _HOURLY_LEVELS, period=1440)
    for at_min, width_min, height in _RUSHES:
        level += height * np.exp(-(((middle_min - at_min) / width_min) ** 2) / 2)
    shares: Floats = level / level[_STARTS_MIN // 60 == PEAK_HOUR].sum()
    return shares


def peak_trips_h_of(day_trips: float) -> float:
    """How many of a day's trips leave in its busiest hour."""
    return day_trips / float(_step_shares().sum())


def as_demand(rows: pd.DataFrame, from_min: float = 0, until_min: float = 1440) -> tuple[Demand, ...]:
    """The rows of a table of trips that leave between these times."""
    return tuple(
        Demand(
            origin=step["origin"].to_numpy(np.int32),
            destination=step["destination"].to_numpy(np.int32),
            trips=step["trips"].to_numpy(np.float64),
            start_min=start_min,
            end_min=start_min + PLANNING_STEP_MIN,
            synthetic=True,
        )
        for start_min, step in rows.groupby("start_min")
        if from_min <= start_min < until_min
    )


def _departures(trips: Floats, size: Floats, rng: np.random.Generator) -> tuple[Ints, Ints]:
    """The step and origin of each trip. A node's trips leave at even intervals from a random start."""
    nodes = np.flatnonzero(size)
    phase = rng.random(len(nodes))
    so_far = np.zeros(len(nodes), np.int64)
    origins = []
    for total in trips.cumsum():
        due = np.floor(total * size[nodes] + phase).astype(np.int64)
        origins.append(np.repeat(nodes, due - so_far))
        so_far = due
    return np.repeat(np.arange(len(trips)), list(map(len, origins))), np.concatenate(origins)
