"""What a reader calls a link, a junction or some links: by their streets, and by their ids only where none is named."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra

from sim.core.arrays import Ints
from sim.core.once import once_each
from sim.core.phrases import counted
from sim.network.network import Network

_NEAR_KM = 0.5  # A street that is further away tells a reader nothing of a nameless one.
_MOST_NAMED = 3


@once_each
def street_labels(network: Network) -> tuple[str, ...]:
    """For each link: its street, or "off High Street" for a nameless one near it, or else "link 12"."""
    names = np.array(network.names, object)
    named = np.flatnonzero(names != "")
    labels = np.array([f"link {link_id}" for link_id in network.link_ids], object)
    if len(named):
        link_at = np.full(network.node_count, -1)
        link_at[network.tail[named]] = link_at[network.head[named]] = named
        shape = (network.node_count, network.node_count)
        roads = coo_array((network.length_km + 1e-9, (network.tail, network.head)), shape=shape).tocsr()
        km, _, source = dijkstra(roads, False, np.flatnonzero(link_at >= 0), True, limit=_NEAR_KM, min_only=True)
        end = np.where(km[network.tail] <= km[network.head], network.tail, network.head)
        is_near = np.isfinite(km[end])
        labels[is_near] = "off " + names[link_at[source[end[is_near]]]]
        labels[named] = names[named]
    return tuple(labels)


def junction_label(network: Network, node: int, without: Ints | tuple[()] = ()) -> str:
    """As in "High Street / Mill Lane", "off High Street" or "node 7". It is not called after the links `without`."""
    links = np.setdiff1d(np.flatnonzero((network.tail == node) | (network.head == node)), without).tolist()
    streets = sorted({network.names[link] for link in links} - {""})
    near = (label for link in links if (label := street_labels(network)[link]).startswith("off "))
    return " / ".join(streets[:_MOST_NAMED]) or next(near, f"node {network.node_ids[node]}")


def links_label(network: Network, links: Ints) -> str:
    """As in "High Street", "part of High Street and Mill Lane" or "12 links"."""
    own = [network.names[link] for link in links]
    streets = sorted(set(own) - {""}, key=lambda name: (-own.count(name), name))
    if not streets:
        ids = [network.link_ids[link] for link in links]
        near = {label for link in links if (label := street_labels(network)[link]).startswith("off ")}
        if near:
            return f"an unnamed road {min(near)}" if len(near) == 1 else f"unnamed roads {min(near)} and elsewhere"
        return counted(len(ids), "link") if len(ids) > _MOST_NAMED else f"link{'s' * (len(ids) > 1)} {', '.join(ids)}"
    is_whole = sum(name in streets for name in network.names) == len(own) - own.count("")
    if len(streets) > _MOST_NAMED:
        streets = [*streets[: _MOST_NAMED - 1], counted(len(streets) - _MOST_NAMED + 1, "other street")]
    listing = " and ".join(filter(None, [", ".join(streets[:-1]), streets[-1]]))
    return listing if is_whole else f"part{'s' * (len(streets) > 1)} of {listing}"
