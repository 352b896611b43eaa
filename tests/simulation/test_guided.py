"""Hierarchies, their bounds and the guided search, against NetworkX and against whole trees."""

from collections import deque
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sim.demand.rerouting import Group, offers_from_trees, route_costs_min
from sim.demand.searching import offers_by_search
from sim.inputs.scenario import Restriction
from sim.inputs.vehicle_classes import CAR
from sim.network.conditions import link_times_of
from sim.network.junctions import JunctionSettings
from sim.network.network import CLOSED, OPEN, STOPS_ONLY, access_masks
from sim.network.regulations import VehicleKind
from sim.paths import guides, hierarchies
from sim.paths.bounds import aim_at, arc_costs, new_aim
from sim.paths.contraction import FAR, contracted
from sim.paths.guided import Seeker
from sim.paths.hierarchies import hierarchy_for
from sim.paths.navigator import Navigator
from sim.paths.rules import Access
from tests.builders import grid, roads
from tests.simulation.test_turns import ruled_grid

RUSH = np.array([0, 0, 0.3, 1, 2, 2, 2, 2, 1, 0.3, 0, 0])


def rush_hour(network, rng):
    """Twelve slices from midnight, in which each link is slowed by an amount of its own."""
    slowing = RUSH[:, None] * rng.uniform(0.7, 1, (len(RUSH), 1)) * rng.uniform(0.2, 1, network.link_count)
    return link_times_of(0.0, 15.0, network.lone_time_min * (1 + slowing))


def awkward_grid(seed):
    """With turn bans and delays, closed streets, streets for stops only, and nodes that nobody passes."""
    rng = np.random.default_rng(seed)
    network = ruled_grid(seed)
    access = rng.choice([OPEN, STOPS_ONLY, CLOSED], network.link_count, p=[0.8, 0.12, 0.08]).astype(np.int8)
    network = replace(network, **access_masks({VehicleKind.CAR: access}), through=rng.random(16) < 0.9)
    if seed % 2:
        xy = np.array([divmod(node, 4) for node in range(16)], float)
        network = replace(network, xy=xy, junctions=JunctionSettings(turn_s=20, give_way_s=50))
    return network


@given(st.integers(0, 10_000), st.integers(2, 60))
def test_the_bounds_are_the_least_costs_in_an_order_of_their_own_or_a_borrowed_one(seed, nodes):
    rng = np.random.default_rng(seed)
    ends = [*rng.integers(nodes, size=(rng.integers(4 * nodes), 2)).tolist(), (0, nodes - 1)]
    arcs = Access(roads(*[(*pair, 1) for pair in ends]), CAR).rules.arcs
    goals = rng.integers(nodes, size=16)
    aim = new_aim(nodes)
    for dearest in (3, 1000):
        cost = rng.integers(dearest, size=len(ends)).astype(np.int32)
        hierarchy = hierarchy_for(arcs, cost)
        aim_at(hierarchy, aim, arcs, goals)
        backward = nx.MultiDiGraph()
        backward.add_nodes_from(range(nodes))
        backward.add_weighted_edges_from(zip(arcs.head.tolist(), arcs.tail.tolist(), cost.tolist(), strict=True))
        for lane, goal in enumerate(goals.tolist()):
            least = nx.single_source_dijkstra_path_length(backward, goal)
            assert aim.costs[hierarchy.rank, lane].tolist() == [least.get(node, FAR) for node in range(nodes)]


@given(st.integers(0, 10_000), st.booleans())
def test_a_graph_with_more_approaches_borrows_an_order_only_if_they_are_few(seed, are_few):
    rng = np.random.default_rng(seed)
    network = grid(4)
    cars = Access(network, CAR)
    trucks = cars.with_stops_on(frozenset({int(rng.integers(network.link_count))}))
    arcs, cost = trucks.rules.arcs, arc_costs(trucks.rules, rng.uniform(0.1, 3, network.link_count))
    lent = []
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(hierarchies, "_lenders", deque())
        patch.setattr(hierarchies, "_MOST_STRANGERS", 1.0 if are_few else 0.1)
        patch.setattr(hierarchies, "contracted", lambda *given: lent.append(given[-1]) or contracted(*given))
        hierarchy_for(cars.rules.arcs, arc_costs(cars.rules, network.lone_time_min))
        hierarchy = hierarchy_for(arcs, cost, turned_round=True)
    assert [like is not None for like in lent] == [False, are_few]
    root, aim = int(rng.integers(network.node_count, len(arcs.node))), new_aim(len(arcs.node))
    aim_at(hierarchy, aim, arcs, np.array([root]))
    forward = nx.DiGraph()
    forward.add_weighted_edges_from(np.column_stack([arcs.tail, arcs.head, cost])[arcs.through[arcs.tail]].tolist())
    least = nx.single_source_dijkstra_path_length(forward, root)
    assert aim.costs[hierarchy.rank, 0].tolist() == [least.get(vertex, FAR) for vertex in range(len(arcs.node))]


@given(st.integers(0, 10_000))
def test_a_guided_search_arrives_when_a_tree_does(seed):
    rng = np.random.default_rng(seed)
    network = awkward_grid(seed)
    ban = Restriction(
        links=rng.choice(network.link_count, 4, replace=False), classes=("car",), start_min=40, end_min=70
    )
    rules = Access(network, CAR, [ban] * (seed % 3 == 0)).rules
    times = rush_hour(network, rng)
    seeker = Seeker(rules, hierarchy_for(rules.arcs, arc_costs(rules, network.lone_time_min)))
    by_tree, guided = Navigator(network, times, rules), Navigator(network, times, rules, lambda: seeker)
    guided.expect(range(16))
    for origin, destination in rng.integers(16, size=(30, 2)).tolist():
        depart_min = rng.uniform(0, 180)
        expected, found = (each.path(origin, destination, depart_min) for each in (by_tree, guided))
        assert (found is None) == (expected is None)
        if found is not None:
            assert by_tree.follow(found, depart_min)[0] == pytest.approx(
                by_tree.follow(expected, depart_min)[0], abs=1e-4
            )


@given(st.integers(0, 10_000), st.sampled_from([1.0, 1.5]))
def test_a_search_that_a_drivers_own_route_caps_finds_the_gain_that_a_tree_does(seed, bounds_factor):
    rng = np.random.default_rng(seed)
    network = awkward_grid(seed)
    ban = Restriction(links=rng.choice(network.link_count, 4, False), classes=("car",), start_min=40, end_min=70)
    rules = Access(network, CAR, [ban] * (seed % 3 == 0)).rules
    origin, destination = np.divmod(np.arange(256, dtype=np.int32), 16)
    group = Group(origin, destination, np.repeat(rng.uniform(0, 180, 16), 16))
    everyone, times = np.arange(256), rush_hour(network, rng)
    yesterdays = offers_from_trees(rush_hour(network, rng), rules, group, everyone, np.full(256, np.inf))
    cost_min = route_costs_min(times, rules, group, yesterdays.choice, everyone)
    hierarchy = hierarchy_for(rules.arcs, arc_costs(rules, bounds_factor * network.lone_time_min))

    by_tree = offers_from_trees(times, rules, group, everyone, cost_min).gain
    guided = offers_by_search(times, rules, [hierarchy], np.zeros(256, np.int64), group, cost_min, 0.0).gain
    assert np.array_equal(np.isnan(guided), np.isnan(by_tree))  # Bounds that are too high leave nobody uncounted.
    if bounds_factor == 1:
        assert guided == pytest.approx(by_tree, abs=1e-4, nan_ok=True)


@given(st.integers(0, 10_000))
def test_no_link_takes_less_than_its_guide_says_while_the_trip_lasts(seed):
    rng = np.random.default_rng(seed)
    network = grid(4, seed)
    rules, use = Access(network, CAR).rules, np.ones(network.link_count)
    depart_min, longest_min = rng.uniform(-10, 190, 3000), rng.uniform(0, 20, 3000)
    earlier = []
    for _ in range(2):  # Yesterday's guides may serve only where they still hold.
        times = rush_hour(network, rng)
        slices = guides.slices_met(times, depart_min, longest_min)
        earlier, window = guides.guides_for(times, rules, slices, use, earlier, guides.Terms())
        assert len(set(window.tolist())) > 1
        navigator = Navigator(network, times, rules)
        for trip in range(0, 3000, 50):
            link = rng.integers(network.link_count)
            at_min = depart_min[trip] + rng.choice([0, 1]) * longest_min[trip]
            taken_min = navigator.follow(np.array([link]), at_min)[0] - at_min
            assert earlier[window[trip]].least_min[link] <= taken_min + 1e-8
