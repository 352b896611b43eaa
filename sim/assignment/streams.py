"""Streams: trips that share a period, a class, the ways open to them and a rule of choice."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sim.core.arrays import Floats, Ints
from sim.inputs.vehicle_classes import VehicleClass
from sim.paths.ways import ArcGraph, Indices, Ways


class PairFlows(NamedTuple):
    """Pairs of vertices by origin: those of `origin[k]` run from `first_pair[k]` to `first_pair[k + 1]`."""

    origin: Indices
    first_pair: Indices
    destination: Indices
    pcu_h: Floats


@dataclass(frozen=True, eq=False)
class Stream:
    drives_as: VehicleClass
    toll: Floats  # What one vehicle pays on each link.
    toll_min: Floats  # What its driver counts for that, and for any speed limit of its own.
    least_min: Floats  # The time at such a limit; else 0.
    rule: int  # OWN or MARGINAL
    graph: ArcGraph
    trips: PairFlows
    pairs: Ints  # The `pair_keys` of the trips.
    spells_min: tuple[tuple[float, float], ...] = ()  # The parts of the period in which they leave.


@dataclass(frozen=True, eq=False)
class Solution:
    """One period's flows, without the fixed load: a row for each stream, and a column for each entry of the costs."""

    flow_pcu_h: Floats
    relative_gap: float
    iterations: int


def pair_keys(origin: Ints, destination: Ints, node_count: int) -> Ints:
    """One number for each pair of nodes, which sorts by origin and then destination."""
    return origin.astype(np.int64) * node_count + destination


def make_stream(drives_as: VehicleClass, tolls: Floats, rule: int, ways: Ways, pairs: Ints, pcu_h: Floats) -> Stream:
    """A stream from sorted, distinct pair keys. `tolls` has the rows `toll`, `toll_min` and `least_min`."""
    origin, destination = np.divmod(pairs, len(ways.start))
    first = np.flatnonzero(np.diff(origin, prepend=-1))
    trips = PairFlows(
        ways.start[origin[first]].astype(np.uint32),
        np.append(first, len(pairs)).astype(np.uint32),
        ways.end[destination].astype(np.uint32),
        pcu_h,
    )
    return Stream(drives_as, tolls[0], tolls[1], tolls[2], rule, ways.graph, trips, pairs)
