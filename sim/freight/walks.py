"""Which loading bays lie within a walk of a customer. Drivers walk along the streets, either way and on either side."""

from collections import defaultdict
from functools import lru_cache

import networkx as nx
import numpy as np

from sim.inputs.fleet import Bay, Order
from sim.network.network import Network
from sim.network.places import Kerbside

_Street = tuple[int, int, int]  # Its two nodes, the lower first, and its length in metres: the same in both directions.


class Walks:
    def __init__(self, network: Network, bays: tuple[Bay, ...], walk_m: float) -> None:
        self._network = network
        self._walk_m = walk_m
        self._length_m = np.round(1000 * network.length_km, 6)
        self._from_node: dict[int, list[tuple[float, str]]] = defaultdict(list)  # How far each bay is.
        self._on_street: dict[_Street, list[tuple[float, str]]] = defaultdict(list)  # Where along it each bay is.
        self._near: dict[Kerbside | int, list[str]] = {}

        streets = nx.MultiGraph()
        for link in np.flatnonzero((self._length_m <= walk_m) & ~network.cycleway):
            streets.add_edge(int(network.tail[link]), int(network.head[link]), weight=float(self._length_m[link]))
        for bay in bays:
            for corner, to_corner_m in self._corners(bay):
                streets.add_node(corner)
                reached = nx.single_source_dijkstra_path_length(streets, corner, cutoff=walk_m - to_corner_m)
                for node, onward_m in reached.items():
                    self._from_node[node].append((to_corner_m + onward_m, bay.id))
            if bay.kerbside is not None:
                street, at_m = self._street_of(bay.kerbside)
                self._on_street[street].append((at_m, bay.id))

    def bays_near(self, order: Order) -> list[str]:
        """The ids of the bays within a walk, nearest first."""
        door = order.kerbside or order.node
        if door not in self._near:
            walks = sorted(self._walks_m(order))
            self._near[door] = list(dict.fromkeys(bay_id for walk_m, bay_id in walks if walk_m <= self._walk_m))
        return self._near[door]

    def _walks_m(self, order: Order) -> list[tuple[float, str]]:
        walks = [
            (to_corner_m + onward_m, bay_id)
            for corner, to_corner_m in self._corners(order)
            for onward_m, bay_id in self._from_node.get(corner, ())
        ]
        if order.kerbside is not None:
            street, at_m = self._street_of(order.kerbside)
            walks += [(abs(at_m - bay_at_m), bay_id) for bay_at_m, bay_id in self._on_street.get(street, ())]
        return walks

    def _corners(self, stop: Bay | Order) -> list[tuple[int, float]]:
        """The nodes that one walks to first, and how far each is."""
        if stop.kerbside is None:
            return [(stop.node, 0.0)]
        link, along_m, _ = stop.kerbside
        return [(int(self._network.tail[link]), along_m), (stop.node, float(self._length_m[link]) - along_m)]

    def _street_of(self, kerbside: Kerbside) -> tuple[_Street, float]:
        """With the point's distance from the street's lower node."""
        tail = int(self._network.tail[kerbside.link])
        head = int(self._network.head[kerbside.link])
        length_m = float(self._length_m[kerbside.link])
        street = min(tail, head), max(tail, head), round(length_m)
        return street, kerbside.along_m if tail <= head else length_m - kerbside.along_m


@lru_cache(maxsize=1)  # Every day of a run asks the same.
def walks_to(network: Network, bays: tuple[Bay, ...], walk_m: float) -> Walks:
    return Walks(network, bays, walk_m)
