import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sim.freight.forecast import Forecast
from sim.inputs.vehicle_classes import CAR
from sim.network.clustering import cluster_zones
from sim.network.conditions import Conditions
from sim.network.network import CLOSED, OPEN, STOPS_ONLY
from sim.paths.navigator import Navigator
from sim.paths.rules import Access
from sim.paths.timed_trees import grow, new_tree
from sim.tours.evaluator import evaluate
from sim.tours.problem import Plan, Tour
from tests.builders import city, deliveries, grid, roads


def on_times(network, time_min, slice_min=15.0):
    time_min = np.array(time_min, float)
    nothing = np.zeros_like(time_min)
    conditions = Conditions(
        start_min=420.0, slice_min=slice_min, time_min=time_min, flow_pcu_h=nothing, present_pcu=nothing
    )
    return conditions, Navigator(network, conditions.link_times, Access(network, CAR).rules)


def arrival_min(navigator, path, depart_min):
    return navigator.follow(np.array(path), depart_min)[0]


@given(st.lists(st.tuples(st.integers(0, 7), st.integers(0, 7), st.integers(0, 9)), min_size=1, max_size=30))
def test_paths_on_constant_times_are_as_short_as_networkx_finds(links):
    network = roads(*links)
    navigator = on_times(network, [network.free_time_min])[1]
    graph = nx.MultiDiGraph()
    graph.add_nodes_from(range(network.node_count))
    graph.add_weighted_edges_from(links)
    shortest = nx.single_source_dijkstra_path_length(graph, 0)
    for node in range(network.node_count):
        path = navigator.path(0, node, 420.0)
        assert (None if path is None else network.free_time_min[path].sum()) == shortest.get(node)


@given(st.integers(0, 1000), st.floats(400, 500))
def test_a_path_on_changing_times_arrives_as_early_as_the_best_of_all_paths(seed, depart_min):
    network = grid(3)
    navigator = on_times(network, np.random.default_rng(seed).uniform(1, 25, (6, network.link_count)))[1]
    link_of = {pair: link for link, pair in enumerate(zip(network.tail.tolist(), network.head.tolist(), strict=True))}
    every = [[link_of[pair] for pair in path] for path in nx.all_simple_edge_paths(nx.DiGraph(list(link_of)), 0, 8)]
    best_min = min(arrival_min(navigator, path, depart_min) for path in every)
    assert arrival_min(navigator, navigator.path(0, 8, depart_min), depart_min) == pytest.approx(best_min, abs=1e-4)


@given(st.lists(st.floats(0, 90), min_size=1, max_size=6), st.sampled_from([1.0, 5.0, 15.0, 60.0]))
def test_leaving_later_never_means_arriving_earlier(steps_min, slice_min):
    navigator = on_times(roads((0, 1, 1)), [[step] for step in steps_min], slice_min)[1]
    departures_min = np.linspace(410, 430 + slice_min * len(steps_min), 120)
    assert np.diff([arrival_min(navigator, [0], at) for at in departures_min]).min() >= -1e-9


@pytest.mark.parametrize(("depart_min", "time_min"), [(0, 10), (430, 10), (432.5, 15), (435, 20), (440, 30), (900, 30)])
def test_steps_are_joined_by_ramps_of_ten_minutes_and_the_ends_hold(depart_min, time_min):
    navigator = on_times(roads((0, 1, 1)), [[10], [30]])[1]
    assert arrival_min(navigator, [0], depart_min) == pytest.approx(depart_min + time_min)


@given(st.integers(0, 1000), st.lists(st.sets(st.integers(0, 24), min_size=1), min_size=2, max_size=5))
def test_a_tree_grown_from_the_last_ones_order_is_as_good_as_a_new_one(seed, goals):
    network = grid(5)
    navigator = on_times(network, np.random.default_rng(seed).uniform(0, 9, (6, network.link_count)))[1]
    tree, hint = new_tree(navigator.rules), 0
    for step, nodes in enumerate(map(list, goals)):
        depart_min = 420.0 + 11 * step
        tree.labels["wanted"][nodes] = True
        hint = grow(navigator.times, navigator.rules, tree, 12, depart_min, hint, True)
        fresh_min = [arrival_min(navigator, navigator.path(12, node, depart_min), depart_min) for node in nodes]
        assert tree.labels["arrive_min"][nodes] == pytest.approx(fresh_min, abs=1e-4)


def test_no_path_passes_through_a_centroid():
    network = roads((0, 1, 1), (1, 2, 1), (0, 2, 9), through=[False, False, True])
    navigator = on_times(network, [network.free_time_min])[1]
    assert navigator.path(0, 2, 0).tolist() == [2]
    assert navigator.path(0, 1, 0).tolist() == [0]


def test_a_street_for_stops_only_is_no_short_cut_and_a_closed_one_no_way():
    network = roads((0, 1, 1), (1, 2, 1), (0, 2, 9), (0, 3, 1), car_access=[STOPS_ONLY, STOPS_ONLY, OPEN, CLOSED])
    navigator = on_times(network, [network.free_time_min])[1]
    assert navigator.path(0, 2, 0).tolist() == [2]
    assert navigator.path(0, 1, 0).tolist() == [0]
    assert navigator.path(0, 3, 0) is None


@given(st.integers(0, 1000), st.floats(380, 560))
def test_legs_price_a_tour_as_its_own_paths_do(seed, depart_min):
    network, rng = grid(4), np.random.default_rng(seed)
    peak = 1 + np.array([0, 0.3, 0.8, 1.0, 0.6, 0.2, 0])[:, None] * rng.uniform(0, 1, network.link_count)
    scenario = city(network, freight=deliveries(5, 15, 3, start=depart_min))
    forecast = Forecast(scenario, cluster_zones(network), on_times(network, peak * network.free_time_min)[0])
    vehicle = scenario.freight.vehicles[0]
    on_legs = evaluate(forecast.problem([vehicle], forecast.orders), Plan((Tour(0, (0, 1, 2)),))).tours[0]
    on_paths = forecast.promise(vehicle, forecast.itinerary(0, vehicle, (0, 1, 2), depart_min))
    assert on_legs.driving_min == pytest.approx(on_paths.driving_min, rel=0.02)


@pytest.mark.parametrize("with_coordinates", [True, False])
def test_clustering_gives_six_zones_and_fewer_on_a_tiny_network(with_coordinates):
    def zones_of(side):
        xy = [divmod(node, side) for node in range(side * side)] if with_coordinates else None
        return cluster_zones(grid(side, xy=xy), lane_km=None)

    assert len(zones_of(10).names) == 6
    assert np.bincount(zones_of(10).link_zone).min() >= 12
    assert len(zones_of(2).names) == 1
