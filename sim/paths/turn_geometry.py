"""What kind of move each turn is, as far as the map's shapes tell, and what that costs."""

import numpy as np

from sim.core.arrays import Bools, Floats, Ints
from sim.network.junctions import JunctionSettings
from sim.network.network import Network

_LEAST_TURN_DEGREES = 45.0  # Anything less is straight on.


def every_way_on(network: Network, node: Ints) -> tuple[Ints, Ints]:
    """A row for each of these nodes and each link that leaves it: the node's position in the list, and the link."""
    ways_on = np.diff(network.first_out)[node]
    position = np.repeat(np.arange(len(node), dtype=np.int32), ways_on)
    rank = np.arange(len(position)) - (np.cumsum(ways_on) - ways_on)[position]
    return position, network.out_links[network.first_out[node[position]] + rank]


def are_u_turns(network: Network, from_link: Ints, to_link: Ints) -> Bools:
    """Among all the turns out of some links, those that lead straight back.

    Where several streets lead back to the node before, only the nearest in length is taken to be the same street.
    """
    leads_back = (network.head[to_link] == network.tail[from_link]) & (to_link != from_link)
    misfit_km = np.where(leads_back, np.abs(network.length_km[to_link] - network.length_km[from_link]), np.inf)
    least_km = np.full(network.link_count, np.inf)
    np.minimum.at(least_km, from_link, misfit_km)
    u_turns: Bools = leads_back & (misfit_km == least_km[from_link])
    return u_turns


def usual_delays_min(network: Network, settings: JunctionSettings, from_link: Ints, to_link: Ints) -> Floats:
    """For all the turns out of some links. A bend in a street with no junction is no turn, and connectors have none."""
    u_turn = are_u_turns(network, from_link, to_link)
    delay_s = np.zeros(len(from_link))
    if network.xy is not None:
        start_degrees, end_degrees = bearings_degrees(network)
        left_degrees = (start_degrees[to_link] - end_degrees[from_link] + 180) % 360 - 180
        turns = (np.abs(left_degrees) >= _LEAST_TURN_DEGREES) & is_junction(network)[network.head[from_link]]
        to_far_side = (left_degrees > 0) != network.keeps_left
        two_way = np.isin(from_link, from_link[u_turn])
        crosses_oncoming = to_far_side & two_way
        delay_s = turns * (settings.turn_s + settings.give_way_s * crosses_oncoming)
    delay_s = np.where(u_turn, settings.u_turn_s, delay_s)
    return np.where(network.is_connector[from_link] | network.is_connector[to_link], 0.0, delay_s / 60)


def is_junction(network: Network) -> Bools:
    """Nodes whose streets lead to three others or more."""
    streets = ~network.is_connector
    ends = np.sort([network.tail[streets], network.head[streets]], axis=0)
    junction: Bools = np.bincount(np.unique(ends, axis=1).ravel(), minlength=network.node_count) >= 3
    return junction


def bearings_degrees(network: Network) -> tuple[Floats, Floats]:
    """The direction in which each link starts and ends, anticlockwise from east. NaN where it has none."""
    assert network.xy is not None
    steps = np.tile(network.xy[network.head] - network.xy[network.tail], (2, 1, 1))
    for link, shape in enumerate(network.shapes):
        if shape is not None and len(shape) > 2:
            steps[0, link] = shape[1] - shape[0]
            steps[1, link] = shape[-1] - shape[-2]
    if network.geographic:
        steps[..., 0] *= np.cos(np.radians(network.xy[network.head, 1]))
    degrees = np.where(steps.any(axis=2), np.degrees(np.arctan2(steps[..., 1], steps[..., 0])), np.nan)
    return degrees[0], degrees[1]
