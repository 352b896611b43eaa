"""What each link has of its capacity just now, with parked trucks, incidents and what controllers have set."""

from typing import NamedTuple

import numpy as np

from sim.core.arrays import Records
from sim.core.compiled import part
from sim.network.network import Network, open_share
from sim.operations.fleet_layout import Record

_LEAST_FACTOR = 1e-6


class Capacity(NamedTuple):
    """The fields of a link's record."""

    lanes: float
    blocked_lanes: float
    set_factor: float
    incident_factor: float
    until_min: float  # When its incidents are known to end.


_CAPACITY = np.dtype((np.record, [(name, "f8") for name in Capacity._fields]))

_open_share = part(open_share)


def whole_capacities(network: Network) -> Records:
    """A record for each link."""
    capacities = np.full(network.link_count, np.array((0, 0, 1, 1, np.inf), _CAPACITY))
    capacities["lanes"] = network.lanes
    return capacities


@part
def capacity_factor(link: Record) -> float:
    """It is rounded, so that lanes which are given back sum to 0."""
    factor = _open_share(link.lanes, link.blocked_lanes) * link.set_factor * link.incident_factor
    return max(float(np.rint(factor * 1e9)) / 1e9, _LEAST_FACTOR)
