"""Small scenarios, and a relative gap worked out with NetworkX alone."""

import networkx as nx
import numpy as np

from sim import Scenario
from sim.inputs.scenario import Demand
from sim.inputs.settings import TrafficSettings
from tests.builders import built


def network(links, **given):
    """From rows of tail, head, free time, capacity, alpha and beta. Nodes count from 0."""
    tail, head, free_time_min, capacity_pcu_h, alpha, beta = zip(*links, strict=True)
    return built(
        node_ids=range(max(tail + head) + 1),
        tail=tail,
        head=head,
        free_time_min=free_time_min,
        capacity_pcu_h=capacity_pcu_h,
        alpha=alpha,
        beta=beta,
        **given,
    )


def steady(tail, head, time_min):
    return (tail, head, time_min, 1, 0, 4)


def linear(tail, head, time_min, slope):
    return (tail, head, time_min, 1, slope / time_min, 1)


def demand(*rows, start_min=420, end_min=480, **given):
    origin, destination, trips = map(np.array, zip(*rows, strict=True))
    trips = trips.astype(float)
    return Demand(origin=origin, destination=destination, trips=trips, start_min=start_min, end_min=end_min, **given)


def scenario(roads, *demands, restrictions=(), **traffic):
    return Scenario(network=roads, demand=demands, restrictions=restrictions, traffic=TrafficSettings(**traffic))


def recomputed_gap(roads, trips, flow_pcu_h, cost_min):
    graph = nx.MultiDiGraph()
    for tail, head, cost in zip(roads.tail.tolist(), roads.head.tolist(), cost_min, strict=True):
        graph.add_edge(tail if roads.through[tail] else ("from", tail), head, weight=cost)
    least = 0.0
    for origin in set(trips.origin.tolist()):
        reach = nx.single_source_dijkstra_path_length(graph, origin if roads.through[origin] else ("from", origin))
        rows = (trips.origin == origin) & (trips.destination != origin)
        least += trips.trips[rows] @ [reach[node] for node in trips.destination[rows].tolist()]
    taken = np.dot(flow_pcu_h, cost_min)
    return (taken - least) / taken if taken else 0.0
