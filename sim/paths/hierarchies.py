"""A graph's contraction hierarchy, in the order of an earlier one on the same streets where there has been one.

Finding an order takes several times as long as following one, and every order gives the same bounds.

name  of a vertex, on which all graphs of a network agree: its node's number or, after those, its link's.
"""

import threading
import zlib
from collections import deque
from typing import NamedTuple, Self

import numpy as np

from sim.core.arrays import Ints
from sim.paths.contraction import FAR, Hierarchy, Ranking, contracted, places_in
from sim.paths.graph import Arcs

_UNKNOWN = -1
_MOST_STRANGERS = (
    0.01  # The share of the names that only one of two graphs has. With more, its order may be a poor one.
)


class _Lender(NamedTuple):
    streets: tuple[int, int]
    rank: Ints  # By name, as is the next.
    turn: Ints  # In which it was taken out.

    @classmethod
    def of(cls, arcs: Arcs, hierarchy: Hierarchy) -> Self:
        names = _names(arcs)
        rank, turn = np.full((2, _name_count(arcs)), _UNKNOWN, np.int32)
        rank[names] = hierarchy.rank
        turn[names] = places_in(hierarchy.order)[hierarchy.rank]
        return cls(_streets(arcs), rank, turn)

    def ranking_for(self, arcs: Arcs) -> Ranking | None:
        """None if the graphs differ too much. An approach that the lender lacks goes with its node."""
        if self.streets != _streets(arcs):
            return None
        names = _names(arcs)
        is_known = self.rank != _UNKNOWN
        is_wanted = np.bincount(names, minlength=len(is_known)) > 0
        if np.count_nonzero(is_known != is_wanted) > _MOST_STRANGERS * len(names):
            return None
        names = np.where(is_known[names], names, arcs.node)
        rank = places_in(np.argsort(self.rank[names], kind="stable"))
        return Ranking(rank, rank[np.argsort(self.turn[names], kind="stable")])


_lenders: deque[_Lender] = deque(maxlen=4)
_ordering = threading.Lock()


def hierarchy_for(arcs: Arcs, cost: Ints, *, turned_round: bool = False) -> Hierarchy:
    """On costs as from `arc_costs`. Its bounds hold while no link costs less. Bans, tolls and surcharges only add."""
    kept = arcs.through[arcs.tail] & (cost < FAR)
    tail, head = (arcs.head, arcs.tail) if turned_round else (arcs.tail, arcs.head)
    graph = tail[kept], head[kept], cost[kept], len(arcs.node)
    with _ordering:
        like = next(filter(None, (lender.ranking_for(arcs) for lender in _lenders)), None)
        if like is None:
            hierarchy = contracted(*graph, None)
            _lenders.append(_Lender.of(arcs, hierarchy))
            return hierarchy
    return contracted(*graph, like)


def _name_count(arcs: Arcs) -> int:
    """Every link is an arc out of its node's own vertex."""
    return arcs.node_count + int(arcs.first_out[arcs.node_count])


def _streets(arcs: Arcs) -> tuple[int, int]:
    """The same for all graphs of a network."""
    return _name_count(arcs), zlib.crc32(arcs.node[arcs.head[: arcs.first_out[arcs.node_count]]].data)


def _names(arcs: Arcs) -> Ints:
    names = arcs.node.copy()
    to_approach = arcs.head >= arcs.node_count
    names[arcs.head[to_approach]] = arcs.node_count + arcs.link[to_approach]
    return names
