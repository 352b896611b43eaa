"""What kind of move each turn is, as far as the map's shapes tell, and what that costs."""

from dataclasses import dataclass

import numpy as np

from sim.core.arrays import Bools, Floats, Ints
from sim.core.once import once_each
from sim.network.junctions import JunctionSettings
from sim.network.network import Network

LEAST_TURN_DEGREES = 45.0  # Anything less is straight on.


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
    leads_back &= network.cycleway[from_link] == network.cycleway[to_link]
    misfit_km = np.where(leads_back, np.abs(network.length_km[to_link] - network.length_km[from_link]), np.inf)
    least_km = np.full(network.link_count, np.inf)
    np.minimum.at(least_km, from_link, misfit_km)
    u_turns: Bools = leads_back & (misfit_km == least_km[from_link])
    return u_turns


@dataclass(frozen=True, eq=False)
class Turns:
    """Every move from a link into the next. Those out of link l are the rows `first[l]:first[l + 1]`."""

    first: Ints
    rank: Ints  # By link: its position among those that leave the same node, and so among the turns into them.
    from_link: Ints
    to_link: Ints
    is_u_turn: Bools
    at_junction: Bools  # From a street into a street, where three or more meet.
    to_kerb_side: Bools  # There, as is the next.
    to_far_side: Bools
    meets_oncoming: Bools  # Another street comes to the junction from straight ahead.
    start_degrees: Floats  # By link, as is the next: its bearings, mirrored where traffic keeps left.
    end_degrees: Floats

    def rows(self, from_link: Ints, to_link: Ints) -> Ints:
        """Of turns between links that meet."""
        rows: Ints = self.first[from_link] + self.rank[to_link]
        return rows


@once_each
def turns_of(network: Network) -> Turns:
    from_link, to_link = every_way_on(network, network.head)
    bearings = bearings_degrees(network)
    start_degrees, end_degrees = -bearings if network.keeps_left else bearings
    is_street = ~network.is_connector
    u_turn = are_u_turns(network, from_link, to_link)
    at_junction = is_junction(network)[network.head[from_link]] & is_street[from_link] & is_street[to_link]
    far_degrees = degrees_between(end_degrees[from_link], start_degrees[to_link])
    one, other = pairs_within(network.head)
    is_ahead = are_opposite(end_degrees[one], end_degrees[other]) & is_street[other]
    return Turns(
        first=np.searchsorted(from_link, np.arange(network.link_count + 1)).astype(np.int32),
        rank=ranks_of(network),
        from_link=from_link,
        to_link=to_link,
        is_u_turn=u_turn,
        at_junction=at_junction,
        to_kerb_side=at_junction & ~u_turn & (far_degrees <= -LEAST_TURN_DEGREES),
        to_far_side=at_junction & ~u_turn & (far_degrees >= LEAST_TURN_DEGREES),
        meets_oncoming=(np.bincount(one[is_ahead], minlength=network.link_count) > 0)[from_link],
        start_degrees=start_degrees,
        end_degrees=end_degrees,
    )


def ranks_of(network: Network) -> Ints:
    """Each link's position among those that leave the same node."""
    rank = np.empty(network.link_count, np.int32)
    rank[network.out_links] = np.arange(network.link_count) - network.first_out[network.tail[network.out_links]]
    return rank


def degrees_between(from_degrees: Floats, to_degrees: Floats) -> Floats:
    """Anticlockwise, from -180 to 180."""
    return (to_degrees - from_degrees + 180) % 360 - 180


def are_opposite(one_degrees: Floats, other_degrees: Floats) -> Bools:
    return np.abs(degrees_between(one_degrees, other_degrees)) > 180 - LEAST_TURN_DEGREES


def are_crossing(one_degrees: Floats, other_degrees: Floats) -> Bools:
    """Whether two bearings are those of different roads, whichever way each is driven."""
    return np.abs((one_degrees - other_degrees + 90) % 180 - 90) > LEAST_TURN_DEGREES


def pairs_within(key: Ints) -> tuple[Ints, Ints]:
    """Every pair of positions that have the same key, both ways round and each with itself, sorted by the first."""
    order = np.argsort(key, kind="stable")
    first, end = (np.searchsorted(key[order], key, side=side) for side in ("left", "right"))
    one = np.repeat(np.arange(len(key)), end - first)
    return one, order[np.arange(len(one)) + (end - np.cumsum(end - first))[one]]


def usual_delays_min(network: Network, settings: JunctionSettings) -> Floats:
    """By row of `Turns`. A bend in a street with no junction is no turn, and connectors have none."""
    turns = turns_of(network)
    two_way = np.isin(turns.from_link, turns.from_link[turns.is_u_turn])
    delay_s = float(settings.turn_s) * (turns.to_kerb_side | turns.to_far_side)
    delay_s += settings.give_way_s * (turns.to_far_side & two_way)
    has_slowed = network.gives_way[turns.from_link]  # For its give-way line, which that link's time has in it.
    delay_s = np.where(turns.is_u_turn, settings.u_turn_s, delay_s * ~has_slowed)
    return np.where(network.is_connector[turns.from_link] | network.is_connector[turns.to_link], 0.0, delay_s / 60)


def is_junction(network: Network) -> Bools:
    """Nodes whose streets lead to three others or more."""
    streets = ~network.is_connector
    ends = np.sort([network.tail[streets], network.head[streets]], axis=0)
    junction: Bools = np.bincount(np.unique(ends, axis=1).ravel(), minlength=network.node_count) >= 3
    return junction


def bearings_degrees(network: Network) -> Floats:
    """Two rows: the direction in which each link starts and ends, anticlockwise from east. NaN where it has none."""
    if network.xy is None:
        return np.full((2, network.link_count), np.nan)
    steps = np.tile(network.xy[network.head] - network.xy[network.tail], (2, 1, 1))
    for link, shape in enumerate(network.shapes):
        if shape is not None and len(shape) > 2:
            steps[0, link] = shape[1] - shape[0]
            steps[1, link] = shape[-1] - shape[-2]
    if network.geographic:
        steps[..., 0] *= np.cos(np.radians(network.xy[network.head, 1]))
    return np.where(steps.any(axis=2), np.degrees(np.arctan2(steps[..., 1], steps[..., 0])), np.nan)
