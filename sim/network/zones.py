"""Zones: areas of the network that each have a network fundamental diagram (NFD)."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from sim.core.arrays import Floats, Ints
from sim.network.blocking import Approaches, approaches_of, count_loads, no_loads, storage_pcu, wave_min
from sim.network.conditions import Conditions
from sim.network.network import Network

USUAL_JAM_DENSITY = 133.0  # One PCU in each 7.5 m of lane.
CRAWLING_SHARE = 0.1  # Of the empty speed. It is the default of `slowest_share`, which then has no say.
# Of the jam density. In the queue model, signalled grids with blocks of 120 to 200 m peak at about this.
_MOST_CRITICAL_SHARE = 1 / 3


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


class ZoneLoads(NamedTuple):
    """By slice and zone, as `bpr` sees them. Densities are PCU a lane-km."""

    density: Floats  # With a default curve, of those who stand in the zone, wherever their point queue is.
    load: Floats  # At which the curve is read.
    counted_share: Floats  # What one more PCU adds to the load, if it blocks nobody.
    caused_pcu: Floats  # By slice and link: what its queue adds to its zone's load by blocking.


@dataclass(frozen=True, eq=False)
class Zones:
    """Each link's zone, and each zone's curve."""

    names: tuple[str, ...]
    link_zone: Ints  # Each link's position in `names`, or -1 for none. Connectors never count, whatever this says.
    curves: tuple[Nfd, ...]

    @classmethod
    def of_streets(cls, names: tuple[str, ...], link_zone: Ints, network: Network) -> Self:
        """Zones with the default curve: a triangle that peaks with all links at capacity, and ends with all full.

        The peak has those who then wait at signals and give-way lines, as far as the blocks have room for them.
        """
        zones = cls(names, link_zone, ())
        wait_min = network.controls.delay_min(np.ones(network.link_count))
        at_capacity = network.capacity_pcu_h * np.array([network.length_km, network.free_time_min / 60, wait_min / 60])
        flows, moving, waiting, jams = zones.per_lane_km(network, np.vstack([at_capacity, storage_pcu(network)]))
        peaks = np.maximum(np.minimum(moving + waiting, _MOST_CRITICAL_SHARE * jams), moving)
        curves = [
            Nfd((0.0, peak, jam), (0.0, flow, 0.0), from_streets=True) if flow > 0 else _OF_NO_STREETS
            for flow, peak, jam in zip(flows.tolist(), peaks.tolist(), jams.tolist(), strict=True)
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

    def approaches(self, network: Network) -> Approaches:
        critical = [curve.critical_density if curve.from_streets else np.inf for curve in self.curves]
        critical_pcu = np.array(critical) * self.lane_km(network).clip(1e-9) * (1 - 1e-12)  # Or rounding may pass it.
        return approaches_of(network, self.street_zone(network), critical_pcu)

    def loads(self, network: Network, conditions: Conditions, *, queues: bool) -> ZoneLoads:
        """From a day's means. `queues` is as in the traffic settings."""
        lane_km, zone_of_link = self.lane_km(network).clip(1e-9), self.street_zone(network) + 1
        pcu, load_pcu, counted_share = np.ones((3, len(conditions.time_min), len(self.names)))
        caused_pcu = np.zeros(conditions.time_min.shape)
        own = np.flatnonzero([curve.from_streets for curve in self.curves])
        approaches = self.approaches(network)
        now, storage = no_loads(approaches), storage_pcu(network)
        for row, present_pcu in enumerate(conditions.present_pcu):  # Row by row, since a city's tables are large.
            queue_min = 0.0 if conditions.queue_min is None else conditions.queue_min[row]
            queued_pcu = present_pcu * queue_min / np.maximum(conditions.time_min[row], 1e-9)
            for sums, by_link in ((pcu, present_pcu), (load_pcu, present_pcu - queued_pcu)):
                sums[row] = np.bincount(zone_of_link, by_link, len(self.names) + 1)[1:]
            if not len(own):
                continue
            load_pcu[row, own] = pcu[row, own]
            now.spilled_pcu[:] = _spilled_pcu(network, conditions, row, storage, queued_pcu, queues)
            if now.spilled_pcu.any() or (pcu[row] > approaches.critical_pcu[:-1]).any():
                now.flow_pcu_h[:], now.present_pcu[:] = conditions.flow_pcu_h[row], present_pcu
                count_loads(approaches, np.append(pcu[row], 0.0), now)
                pcu[row, own] -= now.elsewhere_pcu[own]
                load_pcu[row, own], counted_share[row, own] = now.load_pcu[own], now.crossing_share[own]
                caused_pcu[row] = now.caused_pcu * np.isfinite(approaches.critical_pcu[approaches.zone])
        density, load = pcu / lane_km, load_pcu / lane_km
        for zone in own:
            density[:, zone] = density[:, zone].clip(0, self.curves[zone].jam_density)
            load[:, zone] = load[:, zone].clip(0, self.curves[zone].full_density(queues))
        return ZoneLoads(density, load, counted_share, caused_pcu)


def _spilled_pcu(
    network: Network, conditions: Conditions, row: int, storage: Floats, queued_pcu: Floats, queues: bool
) -> Floats | float:
    """By link: the part of its queue in a slice that it has no room for, beside the traffic that it lets through."""
    most_pcu = conditions.present_pcu[row] - storage
    if queues:  # A slice's wait is that of those who enter in it, so it misses a queue that nobody joins any more.
        most_pcu = queued_pcu = np.maximum(queued_pcu, most_pcu)
    if not (most_pcu > 0).any():
        return 0.0
    flow_pcu_h = conditions.flow_pcu_h[row].astype(np.float64)
    load = flow_pcu_h / conditions.capacities_pcu_h(network)[row]
    wait_min = network.controls.delay_min(load)
    if queues:
        taken_pcu = flow_pcu_h / np.maximum(load, 1.0) * (network.free_time_min + wait_min + wave_min(network)) / 60
    else:
        taken_pcu = flow_pcu_h * (network.bpr_time_min(load * network.capacity_pcu_h) + wait_min) / 60
    spilled_pcu: Floats = np.minimum(queued_pcu + taken_pcu - storage, most_pcu).clip(0)
    return spilled_pcu
