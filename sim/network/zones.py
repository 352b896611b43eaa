"""Zones: areas of the network that each have a network fundamental diagram (NFD)."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from sim.core.arrays import Floats, Ints
from sim.network.blocking import blocking_on, queued_share, storage_pcu
from sim.network.conditions import Conditions
from sim.network.network import Network

USUAL_JAM_DENSITY = 133.0  # One PCU in each 7.5 m of lane.
CRAWLING_SHARE = 0.1  # Of the empty speed. It is the default of `slowest_share`, which then has no say.


@dataclass(frozen=True)
class Nfd:
    """Flow (PCU/h a lane) against density (PCU a lane-km), straight between points that start at (0, 0).

    The model uses only the shape: speed over speed when empty.
    """

    density: tuple[float, ...]
    flow: tuple[float, ...]
    from_streets: bool = False  # It is the default: the most that the zone's streets allow. Otherwise it was given.

    @classmethod
    def triangle(
        cls, critical_density: float = 30.0, jam_density: float = USUAL_JAM_DENSITY, speed_kmh: float = 50.0
    ) -> Self:
        return cls((0.0, critical_density, jam_density), (0.0, critical_density * speed_kmh, 0.0))

    def speed_share(self, density: Floats) -> Floats:
        """Speed over the speed when empty. Flow stays level beyond the last point."""
        density = np.maximum(density, self.density[1])
        share: Floats = np.interp(density, self.density, self.flow) / density * self.density[1] / self.flow[1]
        return share

    @property
    def critical_density(self) -> float:
        return self.density[int(np.argmax(self.flow))]

    @property
    def jam_density(self) -> float:
        """Where the flow ends. A curve that stops short of that has the usual one, unless it goes further."""
        return self.density[-1] if self.flow[-1] == 0 else max(self.density[-1], USUAL_JAM_DENSITY)

    def density_at(self, speed_share: float) -> float:
        """The least density at which the speed is down to this share of the empty speed, or else the jam density."""
        density = np.array([*self.density, self.jam_density])[1:]
        surplus = np.array([*self.flow, self.flow[-1]])[1:] - density * speed_share * self.flow[1] / self.density[1]
        for point in np.flatnonzero(surplus < 0)[:1]:
            return float(np.interp(0, surplus[[point, point - 1]], density[[point, point - 1]]))
        return self.jam_density

    def full_density(self, queues: bool) -> float:
        """The most that a zone holds. With queues that is where traffic crawls, as in a jam it would stand."""
        return self.density_at(CRAWLING_SHARE) if queues else self.jam_density


_OF_NO_STREETS = replace(Nfd.triangle(), from_streets=True)  # It acts on nothing.


@dataclass(frozen=True, eq=False)
class Zones:
    """Each link's zone, and each zone's curve."""

    names: tuple[str, ...]
    link_zone: Ints  # Each link's position in `names`, or -1 for none. Connectors never count, whatever this says.
    curves: tuple[Nfd, ...]

    @classmethod
    def of_streets(cls, names: tuple[str, ...], link_zone: Ints, network: Network) -> Self:
        """Zones with the default curve: a triangle that peaks with all links at capacity, and ends with all full."""
        zones = cls(names, link_zone, ())
        at_capacity = network.capacity_pcu_h * np.array([network.length_km, network.free_time_min / 60])
        figures = zones.per_lane_km(network, np.vstack([at_capacity, storage_pcu(network)]))
        curves = [
            Nfd((0.0, *densities), (0.0, flow, 0.0), from_streets=True) if flow > 0 else _OF_NO_STREETS
            for flow, *densities in figures.T.tolist()
        ]
        return replace(zones, curves=tuple(curves))

    def on(self, network: Network) -> Self:
        """With the default curves made anew for this network, in which a scheme may have changed lanes or speeds."""
        anew = self.of_streets(self.names, self.link_zone, network).curves
        curves = (new if old.from_streets else old for old, new in zip(self.curves, anew, strict=True))
        return replace(self, curves=tuple(curves))

    def street_zone(self, network: Network) -> Ints:
        """`link_zone` with connectors left out."""
        return np.where(network.is_connector, -1, self.link_zone).astype(np.int32)

    def total(self, network: Network, by_link: Floats) -> Floats:
        """Sum over each zone's streets; the last axis goes from links to zones."""
        zone = self.street_zone(network)
        sums = np.zeros((*by_link.shape[:-1], len(self.names)))
        for index in range(len(self.names)):
            sums[..., index] = by_link[..., zone == index].sum(axis=-1)
        return sums

    def lane_km(self, network: Network) -> Floats:
        return self.total(network, network.lanes * network.length_km)

    def per_lane_km(self, network: Network, by_link: Floats) -> Floats:
        """Density from PCU, or flow from PCU·km an hour."""
        return self.total(network, by_link) / np.maximum(self.lane_km(network), 1e-9)

    def moving_density(self, network: Network, conditions: Conditions) -> Floats:
        """By slice and zone: of the vehicles that stand in no queue."""
        return self.per_lane_km(network, conditions.present_pcu * (1 - queued_share(conditions)))

    def load(self, network: Network, conditions: Conditions, *, queues: bool) -> Floats:
        """By slice and zone: the density at which `bpr` reads its curve. `queues` is as in the traffic settings.

        That is the density of the moving vehicles. With a default curve they count only up to the peak, and those
        whom queues block count too.
        """
        load = self.moving_density(network, conditions)
        if any(curve.from_streets for curve in self.curves):
            loads = blocking_on(network, self.street_zone(network), conditions, queues=queues)
            blocking = self.per_lane_km(network, loads.standing_pcu)
            for zone, curve in enumerate(self.curves):
                if curve.from_streets:
                    moving = np.minimum(load[:, zone], curve.critical_density)
                    load[:, zone] = np.minimum(moving + blocking[:, zone], curve.full_density(queues))
        return load
