"""Which counted links are one street, and the folds that keep each street together."""

import numpy as np
from scipy.sparse import csgraph, csr_array
from scipy.spatial import cKDTree

from sim.core.arrays import Ints
from sim.network.geometry import flat_xy
from sim.network.network import Network

_OPPOSITE = -0.7  # The cosine from which two links run against each other.
_WIDEST_KM = 0.15  # Between the two carriageways of one road.
_NEIGHBOURS = 8


def street_numbers(network: Network, link: Ints) -> Ints:
    """From 0, and the same for a link and its way back, also where that is a carriageway of its own."""
    links, position = np.unique(link, return_inverse=True)
    ends = np.sort([network.tail[links], network.head[links]], axis=0)
    _, first, street = np.unique(ends, axis=1, return_index=True, return_inverse=True)
    fellow = first[street.ravel()]
    all_pairs = network.tail.astype(np.int64) << 32 | network.head
    one_way = np.flatnonzero(~np.isin(network.head[links].astype(np.int64) << 32 | network.tail[links], all_pairs))
    joins = np.array([np.arange(len(links)), fellow])
    if network.xy is not None and len(one_way) > 1:
        joins = np.hstack([joins, one_way[_carriageways(network, links[one_way])]])
    graph = csr_array((np.ones(joins.shape[1]), tuple(joins.astype(np.int32))), (len(links), len(links)))
    numbers: Ints = csgraph.connected_components(graph, directed=False)[1][position]
    return numbers


def fold_numbers(street: Ints, folds: int, seed: int) -> Ints:
    """Each row's fold, drawn by its street."""
    streets, position = np.unique(street, return_inverse=True)
    fold: Ints = (np.random.default_rng(seed).permutation(len(streets)) % folds)[position]
    return fold


def _carriageways(network: Network, links: Ints) -> Ints:
    """Two rows of positions among one-way links: each with the nearest that runs against it, close beside it."""
    tail, head = flat_xy(network)[[network.tail[links], network.head[links]]]
    length = np.maximum(np.linalg.norm(head - tail, axis=1), 1e-12)
    km_per_unit = np.median(network.length_km[links] / length)
    middle, direction = (tail + head) / 2, (head - tail) / length[:, None]
    near = cKDTree(middle).query(middle, min(_NEIGHBOURS, len(links)))[1]
    offset, own = middle[near] - middle[:, None], direction[:, None]
    along, across = abs((offset * own).sum(axis=2)), abs((offset * own[..., ::-1] * (1, -1)).sum(axis=2))
    gap = np.hypot(across, np.maximum(along - (length[near] + length[:, None]) / 2, 0))
    fits = ((direction[near] * own).sum(axis=2) < _OPPOSITE) & (gap * km_per_unit < _WIDEST_KM)
    found = np.flatnonzero(fits.any(axis=1))
    return np.array([found, near[found, fits[found].argmax(axis=1)]])
