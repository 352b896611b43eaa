"""Parts of a network: the connected one, some of its links, and two networks as one."""

from dataclasses import replace

import numpy as np
from scipy.sparse import csgraph, csr_array

from sim.core.arrays import Bools, Ints
from sim.network.network import Network
from sim.network.regulations import Sign, Turn


def adjacency(tail: Ints, head: Ints, vertex_count: int) -> csr_array:
    """Arcs as SciPy's searches take them."""
    ends = tail.astype(np.int32), head.astype(np.int32)
    return csr_array((np.ones(len(tail)), ends), shape=(vertex_count, vertex_count))


def length_graph(network: Network, links: Ints, added_km: float) -> csr_array:
    """The same with these links' lengths, and of parallel ones the shortest. `added_km` keeps each above 0."""
    links = links[np.argsort(network.length_km[links], kind="stable")]
    ends, shortest = np.unique([network.tail[links], network.head[links]], axis=1, return_index=True)
    return csr_array((network.length_km[links[shortest]] + added_km, ends.astype(np.int32)), (network.node_count,) * 2)


def largest_component(matrix: csr_array, connection: str = "strong") -> Bools:
    """The most vertices that can all reach each other; with "weak", also against the arcs' direction."""
    _, component = csgraph.connected_components(matrix, connection=connection)
    largest: Bools = component == np.bincount(component).argmax()
    return largest


def largest_part(network: Network, links: Bools, connection: str = "strong") -> Bools:
    """The same for nodes, over these links."""
    return largest_component(adjacency(network.tail[links], network.head[links], network.node_count), connection)


def connected_links(network: Network) -> Bools:
    """The links that can be both reached and left. A map of mostly one-way stubs keeps those as well."""
    every = np.ones(network.link_count, np.bool_)
    strong, weak = largest_part(network, every), largest_part(network, every, "weak")
    nodes = strong if strong.sum() > weak.sum() / 2 else weak
    return nodes[network.tail] & nodes[network.head]


def describe_dropped(network: Network, kept: Bools) -> str:
    names = sorted({network.names[link] for link in np.flatnonzero(~kept)} - {""})
    return (
        f"dropped {(~kept).sum():,} of {network.link_count:,} links ({network.length_km[~kept].sum():,.1f} of "
        f"{network.length_km.sum():,.1f} km) that are not connected both ways with the rest"
        + (f", as on {', '.join(name[:60] for name in names[:3])}" if names else "")
    )


def keep_links(network: Network, kept: Bools) -> Network:
    """These links, the nodes that they touch, and the signs and turns among them."""
    links = np.flatnonzero(kept)
    nodes = np.union1d(network.tail[links], network.head[links])
    position = {link: row for row, link in enumerate(links.tolist())}
    return replace(
        network.only(links),
        node_ids=tuple(network.node_ids[node] for node in nodes.tolist()),
        through=network.through[nodes],
        xy=None if network.xy is None else network.xy[nodes],
        tail=np.searchsorted(nodes, network.tail[links]).astype(np.int32),
        head=np.searchsorted(nodes, network.head[links]).astype(np.int32),
        signs=_kept_signs(network, position),
        turns=_kept_turns(network, position),
        movements=tuple(filter(None, (each.renumbered(position.get) for each in network.movements))),
    )


def _kept_signs(network: Network, position: dict[int, int]) -> tuple[Sign, ...]:
    signs = []
    for sign in network.signs:
        if links := tuple(position[link] for link in sign.links if link in position):
            signs.append(replace(sign, links=links))
    return tuple(signs)


def _kept_turns(network: Network, position: dict[int, int]) -> tuple[Turn, ...]:
    turns = []
    for turn in network.turns:
        if all(link in position for link in turn.links):
            from_link, *via_links, to_link = (position[link] for link in turn.links)
            turns.append(replace(turn, from_link=from_link, via_links=tuple(via_links), to_link=to_link))
    return tuple(turns)


def merged(network: Network, other: Network) -> Network:
    """With the other's links after its own, but without their rules. Nodes of the same id are one."""
    new = [node for node, node_id in enumerate(other.node_ids) if node_id not in network.node_index]
    node_here = np.array([network.node_index.get(node_id, -1) for node_id in other.node_ids], np.int32)
    node_here[new] = network.node_count + np.arange(len(new))
    return replace(
        network.with_links_of(replace(other, tail=node_here[other.tail], head=node_here[other.head])),
        node_ids=network.node_ids + tuple(other.node_ids[node] for node in new),
        through=np.append(network.through, other.through[new]),
        xy=None if network.xy is None or other.xy is None else np.vstack([network.xy, other.xy[new]]),
    )
