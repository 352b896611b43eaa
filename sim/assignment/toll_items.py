"""Charges in a static equilibrium. Classes differ in what a charge is worth to them, and share the links' times.

So a charged arc becomes two in a row: the link, and an item that costs the charge in minutes whatever its flow.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sim.assignment.streams import Stream
from sim.core.arrays import Floats
from sim.network.network import Network
from sim.paths.ways import item_count, split_graph


def toll_items_min(streams: Sequence[Stream]) -> Floats:
    """What each of a period's toll items costs. They follow all other items."""
    tolls_min = np.unique(np.concatenate([np.empty(0), *(stream.toll_min for stream in streams)]))
    return tolls_min[tolls_min > 0]


def with_toll_items(network: Network, streams: Sequence[Stream]) -> list[Stream]:
    """One period's streams, each with its charges written into its graph."""
    items_min = toll_items_min(streams)
    if not len(items_min):
        return list(streams)
    first_item = item_count(network)
    return [_with_items(stream, first_item, items_min) for stream in streams]


def _with_items(stream: Stream, first_item: int, items_min: Floats) -> Stream:
    graph = stream.graph
    arc_toll_min = np.pad(stream.toll_min, (0, first_item - len(stream.toll)))[graph.link]
    charged = arc_toll_min > 0
    items = first_item + np.searchsorted(items_min, arc_toll_min[charged])
    split = split_graph(graph.tail, graph.head, graph.link, len(graph.first_in) - 1, charged, items)
    return replace(stream, graph=split)
