"""A made-up weekday on a street map: trips from the land use that the map suggests, and through its gateways."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.spatial import cKDTree

from scenarios.land_use.rates import TripRates
from scenarios.land_use.sites import Gateways, LandUse
from scenarios.land_use.weekday import Weekday, weekday_of
from scenarios.readers.osm_premises import AMOUNTS, Premises
from scenarios.trip_ends import TripEnds
from sim.core.arrays import Floats
from sim.inputs.scenario import Demand
from sim.inputs.vehicle_classes import CAR
from sim.inputs.vehicle_kinds import KIND_NAMES, USUAL_PCU
from sim.maps.gateways import gateway_links
from sim.maps.road_classes import is_main_road, is_motorway
from sim.network.geometry import flat_xy
from sim.network.network import CLOSED, Network
from sim.network.regulations import Closure

PEAK_HOUR = 8

# These are assumptions.
_DAILY_A_LANE = {"motorway": 12_000, "trunk": 9000, "primary": 7000, "secondary": 5000, "tertiary": 3000}
_RAMP_SHARE = 0.5
_SIDE_STREET_KM, _MAIN_ROAD_KM = (120, 2, 20), (40, 15, 50)  # The land use along a km, where the map shows none.
_SERVICE_ROAD_WEIGHT = 0.3
_UNMAPPED_KM = 0.3  # A junction with no building as near as this.
_FARTHEST_KM = 0.5  # Of a building from the streets.
_NODES_A_BUILDING = 3
_DETOUR = 1.5  # A trip's length over the straight line.

_ZONES = 150  # Each costs a path tree for each class.
_SAMPLE_TRIPS = 20_000
_PCU = {name: USUAL_PCU[kind] for kind, name in KIND_NAMES.items()}


@dataclass(frozen=True, eq=False)
class MapTrips:
    network: Network
    premises: Premises
    seed: int

    def table(self, peak_trips_h: float) -> pd.DataFrame:
        """As `Weekday.table`, with about so many trips in the busiest hour."""
        return self._weekday.table(self.scale_of(peak_trips_h), self.seed)

    def scale_of(self, peak_trips_h: float) -> float:
        """The multiple of the land use's own trips."""
        peak_trips = self._sample["trips"][self._sample["hour"] == PEAK_HOUR].sum()
        return float(peak_trips_h / peak_trips * _SAMPLE_TRIPS / self._weekday.trips) if peak_trips else 1.0

    def peak_trips_h_of(self, day_trips: float) -> float:
        """How many of a day's trips leave in its busiest hour."""
        return float(day_trips * np.average(self._sample["hour"] == PEAK_HOUR, weights=self._sample["trips"]))

    def trips_at_saturation(self, saturation: float) -> float:
        """About how many trips an hour would use this share of all the streets' capacity."""
        network, sample = self.network, self._sample
        trip_km = _DETOUR * np.linalg.norm(
            self._flat_km[sample["origin"]] - self._flat_km[sample["destination"]], axis=1
        )
        mean_km = trip_km @ sample["trips"] / max(sample["trips"].sum(), 1)
        return float(saturation * (network.capacity_pcu_h @ network.length_km) / max(mean_km, 0.1))

    @cached_property
    def land_use(self) -> LandUse:
        """Buildings and businesses go to the junctions near them. Where there are no buildings, streets stand in."""
        nodes = np.flatnonzero(self._frontage_km.any(axis=1))
        by_streets = self._frontage_km[nodes] @ np.array([_SIDE_STREET_KM, _MAIN_ROAD_KM])
        built, businesses = (
            self._near(each, self._flat_km[nodes]) for each in (self.premises.buildings, self.premises.businesses)
        )
        homes_km = flat_xy(self.network, self.premises.buildings[["lon", "lat"]].to_numpy(np.float64))
        is_unmapped = cKDTree(homes_km).query(self._flat_km[nodes])[0] > _UNMAPPED_KM
        amounts = np.maximum(built + by_streets * is_unmapped[:, None], businesses)
        return LandUse(nodes, amounts.round(1) if amounts.round(1).any() else by_streets).by_node()

    @cached_property
    def gateways(self) -> Gateways:
        """With the usual daily traffic of their lanes and classes."""
        network = self.network
        vehicles = np.zeros(network.node_count)
        usable = (self._streets.can_start, self._streets.can_end)
        for links, ends, can_use in zip(gateway_links(network), (network.tail, network.head), usable, strict=True):
            for link in np.flatnonzero(links & can_use[ends] & (network.access(CAR.kind) != CLOSED)):
                road, _, is_ramp = network.road_classes[link].partition("_")
                daily = _DAILY_A_LANE.get(road, min(_DAILY_A_LANE.values())) * (_RAMP_SHARE if is_ramp else 1)
                vehicles[ends[link]] += network.lanes[link] * daily
        nodes = np.flatnonzero(vehicles)
        return Gateways(nodes, vehicles[nodes], np.full(len(nodes), np.nan))

    @cached_property
    def _weekday(self) -> Weekday:
        return weekday_of(self.network, self.land_use, self.gateways, TripRates(), _ZONES)

    @cached_property
    def _sample(self) -> pd.DataFrame:
        return self._weekday.table(_SAMPLE_TRIPS / max(self._weekday.trips, 1e-9), self.seed)

    @cached_property
    def _streets(self) -> TripEnds:
        return TripEnds(self.network)

    @cached_property
    def _flat_km(self) -> Floats:
        return flat_xy(self.network)

    @cached_property
    def _frontage_km(self) -> Floats:
        """The side streets and the main roads that each node stands for, of those that cars may use all day."""
        network = self.network
        length_km = (
            network.length_km / 4 * np.where(np.array(network.road_classes) == "service", _SERVICE_ROAD_WEIGHT, 1)
        )
        length_km[(network.access(CAR.kind) == CLOSED) | np.array(list(map(is_motorway, network.road_classes)))] = 0
        for closure in network.signs_of(Closure):
            if closure.binds(CAR.kind, CAR.size) and not closure.stops_only:
                length_km[list(closure.links)] = 0
        frontage_km = np.zeros((network.node_count, 2))
        is_main = np.array(list(map(is_main_road, network.road_classes)), np.int64)
        for ends in (network.tail, network.head):
            np.add.at(frontage_km, (ends, is_main), length_km)
        frontage_km[~self._streets.can_start | ~self._streets.can_end] = 0
        frontage_km[self.gateways.node] = 0
        if np.count_nonzero(frontage_km.any(axis=1)) > 1:
            return frontage_km
        return np.outer(self._streets.frontage_km, (1, 0))

    def _near(self, places: pd.DataFrame, nodes_km: Floats) -> Floats:
        """The places' residents and jobs, each shared among its nearest nodes."""
        count = min(_NODES_A_BUILDING, len(nodes_km))
        places_km = flat_xy(self.network, places[["lon", "lat"]].to_numpy(np.float64))
        distance_km, nearest = cKDTree(nodes_km).query(places_km, range(1, count + 1))
        share = (distance_km < _FARTHEST_KM) / (distance_km + 0.01)
        share /= np.maximum(share.sum(axis=1, keepdims=True), 1e-9)
        amounts = np.zeros((len(nodes_km), len(AMOUNTS)))
        np.add.at(amounts, nearest, share[..., None] * places[AMOUNTS].to_numpy(np.float64)[:, None])
        return amounts


def as_demand(rows: pd.DataFrame, from_min: float, until_min: float) -> tuple[Demand, ...]:
    """The trips of a `MapTrips.table` that leave between these times."""
    blocks = []
    for (name, hour), own in rows.groupby(["class", "hour"]):
        start_min, end_min = max(60.0 * hour, from_min), min(60.0 * hour + 60, until_min)
        if start_min < end_min:
            blocks.append(
                Demand(
                    origin=own["origin"].to_numpy(np.int32),
                    destination=own["destination"].to_numpy(np.int32),
                    trips=own["trips"].to_numpy(np.float64) * (end_min - start_min) / 60,
                    start_min=start_min,
                    end_min=end_min,
                    vehicle_class=name,
                    pcu=_PCU[name],
                    synthetic=True,
                )
            )
    return tuple(blocks)
