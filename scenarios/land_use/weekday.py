"""A weekday's trips: a matrix between zones for each purpose, and from those whole trips by node and hour."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from scenarios.land_use.gravity import trip_matrix
from scenarios.land_use.rates import PURPOSES, Purpose, TripRates
from scenarios.land_use.sites import Gateways, LandUse, entry_and_exit, is_on_motorway
from sim.core.arrays import Bools, Floats, Ints
from sim.core.threads import map_on_threads
from sim.inputs.vehicle_classes import CAR, VehicleClass, goods_vehicle
from sim.inputs.vehicle_kinds import HEAVIEST_VAN_T
from sim.network.network import Network
from sim.paths.reach import free_flow_times_min, nearest_times_min

MOST_ZONES = 500
"""More nodes than this are gathered into so many zones, which bounds the paths and matrices."""

_MOST_ROWS = 2_000_000  # Beyond so many trips, each that is drawn stands for several.
_HUBS_TRIED = 4
_ZONES_AT_ONCE = 100
_VEHICLES = {"car": CAR, "van": goods_vehicle(HEAVIEST_VAN_T), "lorry": goods_vehicle()}
# Multiples of each fill the span from 0 to 1 evenly, and unrelated to those of the others.
_STEPS = np.sqrt([2, 3, 5, 7]) % 1


class _Zoning(NamedTuple):
    """For one class. The sites are the nodes with land use and then the gateways, each of which is its own zone."""

    zone: Ints  # By site; -1 where the class cannot come and go.
    time_min: Floats  # Between zones.


class _PurposeTrips(NamedTuple):
    vehicle_class: str
    rates: Purpose
    matrix: Floats


@dataclass(frozen=True, eq=False)
class Weekday:
    """The trips of a land use, before they are drawn. `weekday_of` makes one."""

    land_use: LandUse
    start: Ints  # By site, the node at which its trips start.
    end: Ints
    zonings: dict[str, _Zoning]  # By class.
    purposes: dict[str, _PurposeTrips]

    @property
    def is_cut_off(self) -> Bools:
        """The sites from which cars cannot get to most others and back. They have no trips."""
        return self.zonings["car"].zone < 0

    @property
    def trips(self) -> float:
        """In all, with those that start and end at one node."""
        return sum(float(purpose.matrix.sum()) for purpose in self.purposes.values())

    @property
    def at_gateways(self) -> Floats:
        """The vehicles at each, both ways together."""
        vehicles = np.zeros(len(self.start) - len(self.land_use.node))
        for vehicle_class, _, matrix in self.purposes.values():
            zone = self.zonings[vehicle_class].zone[len(self.land_use.node) :]
            vehicles[zone >= 0] += (matrix.sum(axis=0) + matrix.sum(axis=1))[zone[zone >= 0]]
        return vehicles

    def table(self, scale: float = 1.0, seed: int = 0) -> pd.DataFrame:
        """Whole trips, as class, hour, origin, destination and trips. Each has its way back.

        Those that would start and end at one node use no road, and are left out.
        """
        size = float(np.ceil(max(scale * self.trips / _MOST_ROWS, 1)))
        parts = []
        for number, purpose in enumerate(self.purposes.values()):
            columns = self._drawn(purpose, scale / size, np.random.default_rng([seed, number]))
            parts += [pd.DataFrame({"class": purpose.vehicle_class, **each}) for each in columns]
        rows = pd.concat(parts).query("origin != destination")
        return (size * rows.groupby(list(rows.columns)).size()).reset_index(name="trips")

    def _drawn(self, purpose: _PurposeTrips, scale: float, rng: np.random.Generator) -> Iterator[dict[str, Ints]]:
        """The trips out, and then those back. Every choice is spread evenly, so little is left to chance."""
        matrix, rates = purpose.matrix, purpose.rates
        phase = rng.random((1 + len(_STEPS), len(matrix)))
        so_far = np.floor(scale / 2 * matrix.cumsum(axis=1) + phase[-1, :, None]).astype(np.int64)
        cell = np.repeat(np.arange(matrix.size), np.diff(so_far, prepend=0).ravel())
        home_zone, away_zone = np.divmod(cell, len(matrix))

        def evenly(zone: Ints, choice: int) -> Floats:
            rank = pd.Series(zone).groupby(zone).cumcount().to_numpy()
            share: Floats = (phase[choice, zone] + rank * _STEPS[choice]) % 1
            return share

        zone = self.zonings[purpose.vehicle_class].zone
        home = _site_in(zone, self._sizes(rates.produced), home_zone, evenly(home_zone, 0))
        away = _site_in(zone, self._sizes(rates.attracted), away_zone, evenly(away_zone, 1))
        for choice, hours, first, second in ((2, rates.hours_out, home, away), (3, rates.hours_back, away, home)):
            hour = np.searchsorted(np.cumsum(hours), evenly(home_zone, choice) * np.cumsum(hours)[-1], side="right")
            yield {"hour": hour, "origin": self.start[first], "destination": self.end[second]}

    def _sizes(self, rates: tuple[float, float, float]) -> Floats:
        return np.append(self.land_use.amounts @ rates, np.ones(len(self.start) - len(self.land_use.node)))


def weekday_of(
    network: Network, land_use: LandUse, gateways: Gateways, rates: TripRates, most_zones: int = MOST_ZONES
) -> Weekday:
    """`land_use` has one row for each node. The gateways have the same mix of purposes as the rest."""
    start, end = (np.append(land_use.node, nodes) for nodes in entry_and_exit(network, gateways.node, land_use.node))
    by_class = map_on_threads(
        lambda each: _zoning(network, each, start, end, land_use, most_zones), list(_VEHICLES.values())
    )
    zonings = dict(zip(_VEHICLES, by_class, strict=True))
    usual_share = np.where(is_on_motorway(network, gateways.node), rates.through_motorway, rates.through_other)
    through_share = np.where(np.isnan(gateways.through_share), usual_share, gateways.through_share)
    purposes: list[Purpose] = [getattr(rates, name) for name in PURPOSES]
    ends = np.array([land_use.amounts.sum(axis=0) @ np.add(each.produced, each.attracted) for each in purposes])
    inside = len(land_use.node)
    mix = ends[:, None] * np.array([zonings[name].zone[inside:] >= 0 for name in PURPOSES.values()])
    vehicles = gateways.vehicles * mix / np.maximum(mix.sum(axis=0), 1e-9)
    found = {}
    for (name, vehicle_class), purpose, own in zip(PURPOSES.items(), purposes, vehicles, strict=True):
        zone, time_min = zonings[vehicle_class]
        is_open, has_zone = zone[inside:] >= 0, zone[:inside] >= 0
        amounts = np.zeros((len(time_min) - is_open.sum(), 3))
        np.add.at(amounts, zone[:inside][has_zone], land_use.amounts[has_zone])
        matrix = trip_matrix(purpose, amounts, own[is_open], through_share[is_open], time_min)
        found[name] = _PurposeTrips(vehicle_class, purpose, matrix)
    return Weekday(land_use, start, end, zonings, found)


def _zoning(
    network: Network, vehicle: VehicleClass, start: Ints, end: Ints, land_use: LandUse, most_zones: int
) -> _Zoning:
    """Where there are too many nodes, some stand for zones, and each of the others joins the nearest of those."""
    rng = np.random.default_rng(0)
    sites = np.flatnonzero(_joined(network, vehicle, start, end, rng))
    inside, gateways = np.split(sites, [np.searchsorted(sites, len(land_use.node))])
    centres = inside
    if len(inside) > most_zones:
        weight = np.sqrt(land_use.amounts[inside].sum(axis=1))
        centres = np.sort(rng.choice(inside, most_zones, replace=False, p=weight / weight.sum()))
    centres = np.append(centres, gateways)
    zone, nearest_min = np.full(len(start), -1), np.full(len(start), np.inf)
    time_min = np.zeros((len(centres), len(centres)))
    for first in range(0, len(centres), _ZONES_AT_ONCE):
        rows = centres[first : first + _ZONES_AT_ONCE]
        to_sites_min = free_flow_times_min(network, start[rows], end, vehicle)
        time_min[first : first + len(rows)] = to_sites_min[:, centres]
        to_sites_min[rows >= len(land_use.node)] = np.inf
        nearer = inside[to_sites_min.min(axis=0)[inside] < nearest_min[inside]]
        zone[nearer], nearest_min[nearer] = first + to_sites_min[:, nearer].argmin(0), to_sites_min[:, nearer].min(0)
    zone[centres] = np.arange(len(centres))
    return _Zoning(zone, time_min)


def _joined(network: Network, vehicle: VehicleClass, start: Ints, end: Ints, rng: np.random.Generator) -> Bools:
    """The sites that have a way to and from a hub: of a few sites, the one for which most do."""
    found = []
    for hub in rng.permutation(len(start))[:_HUBS_TRIED]:
        is_reached = np.isfinite(nearest_times_min(network, start[[hub]], vehicle)[end])
        found.append(is_reached & np.isfinite(nearest_times_min(network, end[[hub]], vehicle, back=True)[start]))
        if found[-1].mean() > 0.9:  # It lies in the main part.
            break
    return max(found, key=np.count_nonzero)


def _site_in(site_zone: Ints, size: Floats, zone: Ints, share: Floats) -> Ints:
    """For each zone and share from 0 to 1, the site that lies so far through the zone's sites by their size."""
    sites = np.flatnonzero((site_zone >= 0) & (size > 0))
    sites = sites[np.argsort(site_zone[sites], kind="stable")]
    so_far = np.append(0, size[sites].cumsum())
    first, last = (np.searchsorted(site_zone[sites], zone, side=side) for side in ("left", "right"))
    at = np.searchsorted(so_far, so_far[first] + share * (so_far[last] - so_far[first]), side="right") - 1
    chosen: Ints = sites[np.clip(at, first, last - 1)]
    return chosen
