"""Where trips start and end: the nodes that have residents or jobs, and the gateways."""

from typing import NamedTuple

import numpy as np

from sim.core.arrays import Bools, Floats, Ints
from sim.inputs.vehicle_classes import CAR
from sim.maps.gateways import gateway_links
from sim.maps.road_classes import is_motorway
from sim.network.geometry import flat_xy
from sim.network.network import Network
from sim.paths.reach import nearest_times_min


class LandUse(NamedTuple):
    node: Ints
    amounts: Floats  # A row for each node: residents, jobs in retail and other jobs.

    def by_node(self) -> "LandUse":
        """With one row for each node that has anything, in their order."""
        nodes, row = np.unique(self.node, return_inverse=True)
        amounts = np.zeros((len(nodes), self.amounts.shape[1]))
        np.add.at(amounts, row, self.amounts)
        return LandUse(nodes[amounts.any(axis=1)], amounts[amounts.any(axis=1)])


class Gateways(NamedTuple):
    node: Ints
    vehicles: Floats  # In the day, both ways together.
    through_share: Floats  # NaN for the usual one of its road.


NO_GATEWAYS = Gateways(np.zeros(0, np.int32), np.zeros(0), np.zeros(0))


def gateway_nodes(network: Network) -> Ints:
    """Where the edge of the map cuts a main road."""
    entries, exits = gateway_links(network)
    return np.union1d(network.tail[entries], network.head[exits])


def entry_and_exit(network: Network, nodes: Ints, inland: Ints) -> list[Ints]:
    """Where traffic comes in for the nodes `inland`, and where it goes out.

    A one-way gateway borrows the nearest that runs the other way.
    """
    found = []
    for inward in (True, False):
        ends = np.flatnonzero(np.isfinite(nearest_times_min(network, inland, CAR, back=inward)))
        own = nodes.copy()
        others = np.intersect1d(np.union1d(nodes, gateway_nodes(network)), ends)
        if network.xy is not None and len(others):
            xy = flat_xy(network)
            for at in np.flatnonzero(~np.isin(nodes, ends)):
                own[at] = others[np.linalg.norm(xy[others] - xy[nodes[at]], axis=1).argmin()]
        found.append(own)
    return found


def is_on_motorway(network: Network, nodes: Ints) -> Bools:
    """Whether a motorway meets each node, or one of its connectors."""
    ends = np.array([network.tail, network.head])
    meets = np.zeros(network.node_count, np.bool_)
    meets[ends[:, np.array([is_motorway(name) for name in network.road_classes])]] = True
    meets[ends[:, network.is_connector & meets[ends].any(axis=0)]] = True
    return meets[nodes]
