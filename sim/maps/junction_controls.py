"""Which links end at a signal's stop line, and which give way."""

from dataclasses import replace
from enum import IntFlag
from itertools import combinations

import numpy as np
from scipy.sparse import csgraph

from sim.core.arrays import Bools, Floats, Ints
from sim.core.errors import InputError
from sim.core.groups import grouped
from sim.maps.capacity import CapacitySettings
from sim.maps.green_shares import shared_green
from sim.maps.road_classes import MOTORWAYS, importance
from sim.network.components import adjacency, length_graph
from sim.network.junctions import JunctionSettings
from sim.network.network import Network
from sim.paths.turn_geometry import bearings_degrees, is_junction

STOP_LINE_KM = 0.03
"""A signal or sign this near a junction belongs to it."""

_JUNCTION_WIDTH_KM = 0.045  # Across two carriageways and their median. City blocks are longer.
_WIDE_CYCLE_S = 110.0  # An assumption: with two lanes or more, each road has 15 s more for turns across traffic.
_ROUNDABOUT_IMPORTANCE = 100


class Mark(IntFlag):
    """What a map shows on a link."""

    NONE = 0
    SIGNAL_AT_TAIL = 1
    SIGNAL_AT_HEAD = 2
    SIGNAL_ON_THE_WAY = 4  # Far from either end, as at a crossing.
    GIVE_WAY_SIGN = 8  # Or a stop sign.
    ROUNDABOUT = 16


def with_controls(network: Network, marks: Ints, junctions: JunctionSettings, capacity: CapacitySettings) -> Network:
    """With junctions that take time, controlled as each link's `Mark` says. The capacities are left as they are."""
    if not junctions.delays:
        return network
    if capacity.red_s is not None and capacity.red_s >= junctions.cycle_s:
        raise InputError(
            f"network.capacity.red_s: {capacity.red_s:g} leaves no green in a cycle of {junctions.cycle_s:g} s; "
            "lower it, or raise network.junctions.cycle_s"
        )
    junction = _signal_junctions(network, marks)
    enters = (junction[network.head] >= 0) & (junction[network.head] != junction[network.tail])
    goes_round = (junction[network.head] >= 0) & (network.length_km > _JUNCTION_WIDTH_KM)
    has_signal = enters | goes_round | (marks & Mark.SIGNAL_ON_THE_WAY > 0)
    gives_way = _gives_way(network, marks) & (junction[network.head] < 0) & ~has_signal
    cycle_s = np.zeros(network.link_count)
    if capacity.red_s is None and junctions.cycle_s == JunctionSettings().cycle_s:
        wide = junction[network.head[enters & (network.lanes >= 2)]]
        cycle_s[has_signal & np.isin(junction[network.head], wide)] = _WIDE_CYCLE_S
    if capacity.red_s is None:
        on_the_way = np.where(has_signal, network.node_count + np.arange(network.link_count), -1)
        green_share = shared_green(network, np.where(enters | goes_round, junction[network.head], on_the_way))
    else:
        green_share = np.where(has_signal, 1 - capacity.red_s / junctions.cycle_s, 1.0)
    network = replace(network, junctions=junctions, roundabout=marks & Mark.ROUNDABOUT > 0)
    return replace(network, green_share=green_share, cycle_s=cycle_s, gives_way=gives_way)


def describe_controls(network: Network) -> str:
    return f"{(network.green_share < 1).sum():,} links end at a signal, and {network.gives_way.sum():,} give way"


def _signal_junctions(network: Network, marks: Ints) -> Ints:
    """For each node, the number of the signalised junction that it is part of, or -1."""
    tail, head = network.tail, network.head
    signalled = np.zeros(network.node_count, np.bool_)
    signalled[tail[marks & Mark.SIGNAL_AT_TAIL > 0]] = True
    signalled[head[marks & Mark.SIGNAL_AT_HEAD > 0]] = True
    if not signalled.any():
        return np.full(network.node_count, -1)
    # A way is often split at its stop line, a little before the junction itself.
    crossing = is_junction(network)
    at_stop_line = signalled[tail] & ~crossing[tail] & crossing[head] & (network.length_km < STOP_LINE_KM)
    signalled[head[at_stop_line]] = True

    short = np.flatnonzero(network.length_km <= _JUNCTION_WIDTH_KM)
    distance_km, before, nearest = csgraph.dijkstra(
        length_graph(network, short, 1e-9),
        directed=False,
        indices=np.flatnonzero(signalled),
        limit=_JUNCTION_WIDTH_KM,
        min_only=True,
        return_predecessors=True,
    )
    between_km = distance_km[tail] + network.length_km + distance_km[head]
    joins = (nearest[tail] != nearest[head]) & (between_km <= _JUNCTION_WIDTH_KM)
    inside = signalled.copy()
    on_the_way = np.union1d(tail[joins], head[joins])
    while len(on_the_way):
        inside[on_the_way] = True
        on_the_way = np.unique(before[on_the_way][before[on_the_way] >= 0])
    inner = short[inside[tail[short]] & inside[head[short]]]
    _, number = csgraph.connected_components(adjacency(tail[inner], head[inner], network.node_count), directed=False)
    return np.where(inside, number, -1)


def _gives_way(network: Network, marks: Ints) -> Bools:
    """Where signs stand, they decide. Elsewhere a road gives way to a more important one, and to a roundabout."""
    signed: Bools = marks & Mark.GIVE_WAY_SIGN > 0
    rank = np.array([importance(name) for name in network.road_classes])
    rank[marks & Mark.ROUNDABOUT > 0] = _ROUNDABOUT_IMPORTANCE
    streets = np.flatnonzero(~network.is_connector)
    approaches = grouped(streets[is_junction(network)[network.head[streets]]].tolist(), lambda link: network.head[link])
    end_degrees = bearings_degrees(network)[1]
    gives_way = signed.copy()
    for links in approaches.values():
        merges = all(network.road_classes[link].casefold() in (*MOTORWAYS, "trunk") for link in links)
        if len(links) > 1 and not merges and not signed[links].any() and rank[links].min() > 0:
            major = [link for link in links if rank[link] == rank[links].max()]
            gives_way[links] = True
            gives_way[_with_priority(major, end_degrees)] = False
    return gives_way


def _with_priority(equals: list[int], end_degrees: Floats) -> list[int]:
    """Among equal roads, the one that runs straight through a T-junction. At a crossroads all must look."""
    if len(equals) <= 2:
        return equals
    if len(equals) > 3 or np.isnan(end_degrees[equals]).any():
        return []
    pairs = map(list, combinations(equals, 2))
    return min(pairs, key=lambda pair: abs((end_degrees[pair[0]] - end_degrees[pair[1]]) % 360 - 180))
