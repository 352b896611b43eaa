"""Where a place is entered, so that a charge on it is paid once for each visit."""

import numpy as np

from sim.core.arrays import Bools, Ints
from sim.network.network import Network


def entry_links(network: Network, place: Ints, *, is_area: bool) -> Ints:
    """The links that lead from outside onto the links of `place`, or into a junction within it.

    An area takes in its dead ends and centroids, so that trips from them do not enter it. A street does not.
    """
    entries = _entry_links(network, place, is_area=is_area)
    if not network.cycleway.any():
        return entries
    streets = np.flatnonzero(~network.cycleway)  # Cycleways change nothing for those who cannot use them.
    own = _entry_links(network.only(streets), np.flatnonzero(np.isin(streets, place)), is_area=is_area)
    return np.union1d(streets[own], entries[network.cycleway[entries]]).astype(np.int32)


def _entry_links(network: Network, place: Ints, *, is_area: bool) -> Ints:
    in_place = np.zeros(network.link_count, np.bool_)
    in_place[place] = True
    inside = _inner_junctions(network, place)
    if is_area:
        inside |= _without_other_ways(network, in_place) & np.isin(np.arange(network.node_count), network.head)
        inside |= ~network.through & _without_other_ways(network, inside[network.head] | inside[network.tail])
    return np.flatnonzero(~inside[network.tail] & (in_place | inside[network.head])).astype(np.int32)


def _inner_junctions(network: Network, place: Ints) -> Bools:
    """The nodes at which the place goes on. So the two ends of a bridge are outside it."""
    ends = np.array([network.tail[place], network.head[place]])
    neighbours = np.unique(np.hstack([ends, ends[::-1]]), axis=1)
    return np.bincount(neighbours[0], minlength=network.node_count) > 1


def _without_other_ways(network: Network, links: Bools) -> Bools:
    """The nodes at which all links are among these."""
    alone = np.ones(network.node_count, np.bool_)
    alone[network.tail[~links]] = False
    alone[network.head[~links]] = False
    return alone
