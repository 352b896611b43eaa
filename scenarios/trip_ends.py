"""Where on a street map car trips may start and end: along its streets, and on the roads that leave it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from sim.core.arrays import Bools, Floats, Ints
from sim.core.errors import InputError
from sim.inputs.vehicle_classes import CAR
from sim.maps.road_classes import is_motorway
from sim.network.geometry import flat_xy
from sim.network.network import CLOSED, OPEN, Network
from sim.paths.reach import connected_links, nearest_times_min

_EDGE_SHARE = 0.04
"""Nodes within this share of the map's width from its outline are on its edge."""


@dataclass(frozen=True, eq=False)
class TripEnds:
    network: Network

    @cached_property
    def streets(self) -> Bools:
        """Links among which cars can get from anywhere to anywhere."""
        network = self.network
        for access in (network.access(CAR.kind) == OPEN, network.access(CAR.kind) != CLOSED):
            usable = access & network.through[network.tail] & network.through[network.head]
            streets = connected_links(network, CAR, usable)
            if (network.tail != network.head)[streets].any():
                return streets
        raise InputError("no two nodes of the network can reach each other by car; give demand between nodes instead")

    @cached_property
    def can_start(self) -> Bools:
        """The nodes from which a car can get to those streets."""
        return np.isfinite(nearest_times_min(self.network, self._hub, CAR, back=True))

    @cached_property
    def can_end(self) -> Bools:
        """The nodes that a car can get to from those streets."""
        return np.isfinite(nearest_times_min(self.network, self._hub, CAR))

    @cached_property
    def _hub(self) -> Ints:
        """A node among the streets at which no turn is banned, so that whoever gets there can get anywhere."""
        network = self.network
        ruled = [network.head[link] for turn in network.turns if turn.banned_to for link in turn.links[:-1]]
        nodes = np.unique(network.tail[self.streets])
        free = np.setdiff1d(nodes, ruled)
        return (free if len(free) else nodes)[:1]

    @cached_property
    def frontage_km(self) -> Floats:
        """The length of street that each node stands for. Nobody lives on a motorway."""
        network = self.network
        lived_on = self.streets & ~np.array([is_motorway(name) for name in network.road_classes])
        lived_on = lived_on if lived_on.any() else self.streets
        length_km = np.maximum(network.length_km, 1e-6) * lived_on / 2
        ends = np.concatenate([network.tail, network.head])
        return np.bincount(ends, np.tile(length_km, 2), network.node_count).astype(np.float64)

    @cached_property
    def outline(self) -> Any:
        """The convex hull of the streets, in flat coordinates."""
        import shapely

        return shapely.convex_hull(shapely.multipoints(flat_xy(self.network)[self.network.tail[self.streets]]))

    @cached_property
    def width(self) -> float:
        west, south, east, north = self.outline.bounds
        return max(float(np.hypot(east - west, north - south)), 1e-9)

    @cached_property
    def gates(self) -> tuple[Ints, Floats]:
        """Nodes on the edge of the map, and the size of the road at each. A road that ends there counts most."""
        import shapely

        network = self.network
        tail, head = network.tail[self.streets], network.head[self.streets]
        nodes = np.unique(tail)
        edge = self.outline.exterior if self.outline.area else self.outline
        gates = nodes[shapely.dwithin(edge, shapely.points(flat_xy(network)[nodes]), _EDGE_SHARE * self.width)]
        speed_kmh = np.clip(60 * network.length_km / np.maximum(network.free_time_min, 1e-9), 5, 120)
        size = np.zeros(network.node_count)
        np.maximum.at(size, tail, (network.lanes * speed_kmh**2)[self.streets])
        neighbours = np.bincount(np.unique(np.sort([tail, head], axis=0), axis=1).ravel())
        return gates, size[gates] * np.where(neighbours[gates] == 1, 2, 1)
