"""Zones for a network that comes without any."""

import networkx as nx
import numpy as np

from sim.core.arrays import Floats, Ints
from sim.network.network import Network
from sim.network.zones import Zones

MOST_ZONES = 100

_FEWEST_LINKS_PER_ZONE = 12
_ROUNDS = 50
_SMALLEST_SHARE = 1 / 3  # Of the mean size. In a smaller zone, one queue would pass for a jammed district.

ZONE_LANE_KM = 15.0
"""Over a larger area, quiet streets would hide the jammed ones."""


def cluster_zones(network: Network, count: int = 6, lane_km: float | None = ZONE_LANE_KM) -> Zones:
    """Compact zones named 1, 2, ..., from coordinates or else from the graph. No seed is involved.

    There are up to `count` of them, or more if that is what it takes for each to hold about `lane_km`.
    """
    streets = np.flatnonzero(~network.is_connector)
    link_zone = np.full(network.link_count, -1, np.int32)
    if len(streets):
        most = max(1, len(streets) // _FEWEST_LINKS_PER_ZONE)
        count = min(count, most)
        by_size = min(round(_lane_km(network, streets).sum() / lane_km), most, MOST_ZONES) if lane_km else 0
        if network.xy is None:
            labels = _by_graph(network, streets, max(count, by_size))
        elif by_size > count:
            labels = _by_size(network, streets, by_size)
        else:
            labels = _by_position(network, streets, count)
        link_zone[streets] = np.unique(labels, return_inverse=True)[1]
    names = tuple(str(zone + 1) for zone in range(link_zone.max(initial=-1) + 1))
    return Zones.of_streets(names, link_zone, network)


def _lane_km(network: Network, streets: Ints) -> Floats:
    lane_km: Floats = (network.lanes * network.length_km)[streets]
    return lane_km


def _middles(network: Network, streets: Ints) -> Floats:
    assert network.xy is not None
    points: Floats = (network.xy[network.tail[streets]] + network.xy[network.head[streets]]) / 2
    if network.geographic:
        points[:, 0] *= np.cos(np.radians(points[:, 1].mean()))
    return points


def _by_size(network: Network, streets: Ints, count: int) -> Ints:
    """k-means weighted by lane-km, from parts of equal size. A zone that shrinks too far goes to its neighbours."""
    from scipy.spatial import KDTree

    points = _middles(network, streets)
    weights = np.maximum(_lane_km(network, streets), 1e-9)
    centres = np.array(_centres_of_equal_parts(points, weights, count))
    for _ in range(_ROUNDS // 5):
        nearest = KDTree(centres).query(points)[1]
        sizes = np.bincount(nearest, weights)
        sums = np.column_stack([np.bincount(nearest, weights * axis) for axis in points.T])
        kept = sizes >= _SMALLEST_SHARE * weights.sum() / count
        centres = sums[kept] / sizes[kept, None]
    labels: Ints = KDTree(centres).query(points)[1]
    return labels


def _centres_of_equal_parts(points: Floats, weights: Floats, count: int) -> list[Floats]:
    """Cut across the longer side, again and again."""
    if count == 1 or len(points) == 1:
        return [np.average(points, axis=0, weights=weights)]
    order = np.argsort(points[:, np.argmax(points.std(axis=0))], kind="stable")
    first_count = count // 2
    cut = int(np.searchsorted(np.cumsum(weights[order]), weights.sum() * first_count / count))
    first, second = np.split(order, [min(max(cut, 1), len(order) - 1)])
    return [
        *_centres_of_equal_parts(points[first], weights[first], first_count),
        *_centres_of_equal_parts(points[second], weights[second], count - first_count),
    ]


def _by_position(network: Network, streets: Ints, count: int) -> Ints:
    """k-means from the middle and a ring round it, so that a city's centre tends to be one zone."""
    points = _middles(network, streets)
    angles = np.linspace(0, 2 * np.pi, count - 1, endpoint=False)
    ring = np.column_stack([np.cos(angles), np.sin(angles)]) * 1.5 * points.std(axis=0)
    centres = np.median(points, axis=0) + np.vstack([np.zeros(2), ring])
    for _ in range(_ROUNDS):
        nearest: Ints = ((points[:, None] - centres) ** 2).sum(axis=2).argmin(axis=1)
        for zone in np.unique(nearest):
            centres[zone] = points[nearest == zone].mean(axis=0)
    return nearest


def _by_graph(network: Network, streets: Ints, count: int) -> Ints:
    """Voronoi cells round nodes that lie far from each other. Streets cut off from the main part join zone 1."""
    graph = nx.Graph(zip(network.tail[streets].tolist(), network.head[streets].tolist(), strict=True))
    seeds = [min(max(nx.connected_components(graph), key=len))]
    for _ in range(count):
        steps = nx.multi_source_dijkstra_path_length(graph, seeds[1:] or seeds)
        seeds.append(max(steps, key=steps.__getitem__))
    node_zone = np.zeros(network.node_count, np.int32)
    node_zone[seeds[1:]] = range(count)
    graph.add_edges_from((-1, seed) for seed in seeds[1:])  # NetworkX's own cells would keep every path.
    for before, node in nx.bfs_edges(graph, -1):
        if before >= 0:
            node_zone[node] = node_zone[before]
    return node_zone[network.tail[streets]]
