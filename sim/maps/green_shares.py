"""How a signal with no plan shares its cycle among its approaches."""

import numpy as np

from sim.core.arrays import Floats, Ints
from sim.maps.road_classes import lane_share
from sim.network.network import Network
from sim.paths.turn_geometry import are_crossing, bearings_degrees

_LEAST_WEIGHT = 0.25  # Of the main road's. An assumption: people on foot need that long to cross the main road.
_LOST_SHARE = 0.1  # Four seconds between phases, twice in the usual cycle. The main road gives them up, down to half.


def shared_green(network: Network, signal: Ints) -> Floats:
    """Each link's green share. `signal` numbers the signal at its end, and is negative where there is none.

    A signal has two phases: one for the road of its heaviest approach, and one for the rest. Each has a share by the
    lanes and class of its heaviest. With only one road, as at a crossing, that has half.
    """
    weight = network.lanes * [lane_share(name) for name in network.road_classes]
    degrees = bearings_degrees(network)[1]
    links = np.flatnonzero(signal >= 0)
    links = links[np.argsort(-weight[links], kind="stable")]
    _, first, own = np.unique(signal[links], return_index=True, return_inverse=True)
    main = links[first][own]
    crosses = are_crossing(degrees[links], degrees[main])
    side_weight = np.zeros(len(first))
    np.maximum.at(side_weight, own[crosses], np.maximum(weight[links] / weight[main], _LEAST_WEIGHT)[crosses])
    main_share = 1 / (1 + np.where(side_weight > 0, side_weight, 1.0))[own]
    green_share = np.ones(network.link_count)
    green_share[links] = np.where(crosses, 1 - main_share, np.maximum(main_share - _LOST_SHARE, 0.5))
    return green_share
