"""The waits at full zones' borders, as a part of the link times on which routes are chosen.

A wait belongs to the turn into a zone, and all who come to that zone share one line. Counted to whichever link a driver
came by, it would vanish from a link on the day that nobody waits there, and draw everyone to it on the next.
"""

import numpy as np
from scipy.sparse import csr_array

from sim.core.arrays import Floats, Ints, Records
from sim.network.network import Network

_TRACE_PCU = 1e-3  # Lets a link that nobody used count for something.


class WaysIn:
    """The links that show each zone's wait. `entered_pcu` is the day's traffic so far, by slice and link.

    A link that leads only into another zone shows all of that zone's wait. So does the first link within a zone, for
    the share of its traffic that comes from outside by any other link.
    """

    def __init__(self, network: Network, link_zone: Ints, entered_pcu: Floats) -> None:
        links = network.link_count
        before, after = _turns(network)
        lowest, highest = np.full(links, link_zone.max() + 1), np.full(links, -1)
        np.minimum.at(lowest, before, link_zone[after])
        np.maximum.at(highest, before, link_zone[after])
        self._link_zone = link_zone
        self._entered_pcu = entered_pcu
        self._only_leads_in = (lowest == highest) & (lowest != link_zone)
        self._zone_ahead = lowest[self._only_leads_in]

        feeding_pcu = (entered_pcu.sum(axis=0) + _TRACE_PCU)[before]
        all_feeding_pcu = np.maximum(np.bincount(after, feeding_pcu, links), _TRACE_PCU)
        crossing_pcu = feeding_pcu * (link_zone[before] != link_zone[after])
        self._from_outside = np.bincount(after, crossing_pcu, links) / all_feeding_pcu
        self._yet_to_wait = np.bincount(after, crossing_pcu * ~self._only_leads_in[before], links) / all_feeding_pcu

    def mean_waits_min(self, tallies: Records) -> Floats:
        """By slice and zone, as the tallies are: over all who came by road, whether they had to wait or not."""
        links = len(self._link_zone)
        into_zone = csr_array((self._from_outside, (np.arange(links), self._link_zone)), (links, tallies.shape[1]))
        unhindered_pcu = np.maximum(self._entered_pcu @ into_zone - tallies["let_in_pcu"], 0.0)
        mean_min: Floats = tallies["waits_pcu_min"] / np.maximum(tallies["waiting_pcu"] + unhindered_pcu, _TRACE_PCU)
        return mean_min

    def by_link_min(self, by_zone_min: Floats) -> Floats:
        """The last axis goes from zones to links."""
        waits_min: Floats = by_zone_min[..., self._link_zone] * self._yet_to_wait
        waits_min[..., self._only_leads_in] += by_zone_min[..., self._zone_ahead]
        return waits_min


def _turns(network: Network) -> tuple[Ints, Ints]:
    """Every pair of a link and one that follows it, but for the way back."""
    each, shape = np.arange(network.link_count), (network.link_count, network.node_count)
    ends = csr_array((np.ones(len(each)), (each, network.head)), shape=shape)
    starts = csr_array((np.ones(len(each)), (each, network.tail)), shape=shape)
    before, after = (ends @ starts.T).nonzero()
    goes_on = network.head[after] != network.tail[before]
    return before[goes_on], after[goes_on]
