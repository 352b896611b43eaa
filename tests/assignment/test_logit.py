"""Logit route choice is the same in every model, and hangs on the roads and not on how they are drawn."""

import math

import networkx as nx
import numpy as np
import pytest

import sim
from sim.assignment import loop_free
from sim.inputs.schemes import Charge
from sim.network.junctions import JunctionSettings
from sim.network.regulations import Turn, VehicleKind
from tests.builders import city, crosstown, grid, roads, trips, vehicles_on

MODELS = ["bpr", "queue", "static", "observed"]
SLOW_SHARE = 1 / (1 + math.exp(0.3 * 4))
JUNCTIONS = {"junctions": JunctionSettings(delays=True, turn_s=0, give_way_s=0)}


def both_ways(*streets):
    return [*streets, *((head, tail, minutes) for tail, head, minutes in streets)]


# From node 0 to node 1, link 1 is a part of the way of 6 minutes, and the other way takes 2.
DRAWINGS = {
    "parallel": [(0, 1, 6), (0, 1, 2), (1, 0, 2)],
    "split": both_ways((0, 2, 5), (2, 1, 1), (0, 1, 2)),
    "dead ends": both_ways((0, 2, 1), (2, 1, 5), (0, 1, 2), (2, 3, 0.1), (1, 4, 0.1), (0, 5, 0.1)),
}


def logit_run(model, network, *demand, **fields):
    return sim.run(city(network, *demand, traffic={"model": model, "choice": "logit", "traced_cars": 5000}, **fields))


def assigned(network, *demand):
    return sim.assign(city(network, *demand), objective="sue").flows.flow_pcu_h.to_numpy()


def loops(result, network):
    """How many drivers come to a node twice."""
    moves = result.car_moves
    link = moves.link_id.cat.codes
    return sum(
        moves.assign(node=ends[link]).duplicated(["driver", "node"]).sum() for ends in (network.head, network.tail)
    )


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("links", DRAWINGS.values(), ids=DRAWINGS)
def test_the_slow_road_has_its_share_and_the_tables_agree(model, links):
    network, charges = roads(*links, capacity_pcu_h=1e9, **JUNCTIONS), (Charge(links=np.array([0]), amount=1e-6),)
    result = logit_run(model, network, trips((0, 1, 1000)), charges=charges)
    payers, summary = (result.trips.charge > 0).sum(), result.summary
    assert payers == pytest.approx(1000 * SLOW_SHARE, abs=1) == vehicles_on(result, "1")
    assert summary["revenue"] == pytest.approx(1e-6 * payers)
    minutes = (result.trips.arrive_min - result.trips.depart_min).sum()
    assert minutes == pytest.approx(2000 + 4 * payers) == 60 * summary["trips"]["vehicle_hours"]
    assert summary["trips"]["mean_min"] == pytest.approx(minutes / 1000) and not loops(result, network)


@pytest.mark.parametrize("model", ["bpr", "static"])
@pytest.mark.parametrize("minutes", [(0.2, 9), (2, 3, 12), (2, 4, 6, 8, 10)])
def test_every_likely_one_of_several_roads_is_used(model, minutes):
    result = logit_run(model, roads(*[(0, 1, each) for each in minutes]), trips((0, 1, 1000)))
    weights = np.exp(-0.3 * np.array(minutes))
    counts = [vehicles_on(result, str(link + 1)) for link in range(len(minutes))]
    assert counts == pytest.approx(1000 * weights / weights.sum(), abs=1)


@pytest.mark.parametrize("model", ["bpr", "static"])
def test_two_choices_in_a_row_are_made_apart(model):
    result = logit_run(model, roads((0, 1, 6), (0, 1, 2), (1, 2, 6), (1, 2, 2)), trips((0, 2, 1000)))
    slow_twice = (result.trips.arrive_min - result.trips.depart_min > 11).sum()
    assert [vehicles_on(result, "1"), vehicles_on(result, "3")] == pytest.approx([1000 * SLOW_SHARE] * 2, abs=2)
    assert slow_twice == pytest.approx(1000 * SLOW_SHARE**2, abs=2)


def test_a_route_may_pass_another_trips_destination():
    flows = assigned(roads(*DRAWINGS["split"]), trips((0, 1, 1000), (0, 2, 1e-9)))
    assert flows[0] == pytest.approx(1000 * SLOW_SHARE)


def test_a_loop_round_a_banned_turn_leaves_the_other_choices():
    links = (0, 1, 6), (0, 1, 2), (1, 2, 1), (2, 3, 1), (2, 4, 1), (4, 5, 1), (5, 2, 1)
    network = roads(*links, turns=[Turn(from_link=2, to_link=3, banned_to=VehicleKind.ALL)])
    assert assigned(network, trips((0, 3, 1))) == pytest.approx([SLOW_SHARE, 1 - SLOW_SHARE, 1, 1, 1, 1, 1])


@pytest.mark.parametrize("model", ["bpr", "static"])
def test_nobody_loops_round_a_banned_turn_where_the_best_route_has_no_loop(model):
    links = (0, 3, 5), (0, 2, 1), (2, 3, 2), (2, 4, 1), (4, 1, 1), (1, 2, 1)
    network = roads(*links, turns=[Turn(from_link=1, to_link=2, banned_to=VehicleKind.ALL)])
    assert vehicles_on(logit_run(model, network, trips((0, 3, 100))), "1") == pytest.approx(100)


@pytest.mark.parametrize("by_origin", [False, True])
@pytest.mark.parametrize("seed", range(10))
def test_split_links_and_dead_ends_change_no_flow_of_a_random_town(seed, by_origin, monkeypatch):
    monkeypatch.setattr(loop_free, "_MOST_WORK", 0 if by_origin else math.inf)
    rng = np.random.default_rng(seed)
    streets = nx.connected_watts_strogatz_graph(9, 4, 0.5, seed=seed).edges
    links = [(*ends, rng.uniform(0.5, 6)) for pair in streets for ends in (pair, pair[::-1]) if rng.random() < 0.8]
    demand = trips((0, 4, 10), (0, 7, 5), (8, 2, 7))
    redrawn, node = list(links), 9
    for link in rng.choice(len(links), 8, replace=False):
        (tail, head, minutes), share = links[link], rng.random()
        redrawn[link] = (tail, node, share * minutes)
        redrawn += [(node, head, (1 - share) * minutes), *both_ways((rng.integers(node + 1), node + 1, 0.1))]
        node += 2
    assert assigned(roads(*redrawn), demand)[: len(links)] == pytest.approx(assigned(roads(*links), demand), abs=1e-9)


@pytest.mark.parametrize("choice", ["best", "logit"])
def test_the_cars_of_a_static_run_add_up_to_its_flows_and_make_no_loop(choice):
    network = grid(**JUNCTIONS)
    traffic = {"model": "static", "choice": choice, "traced_cars": 5000}
    result = sim.run(city(network, crosstown(count=200), traffic=traffic))
    driven = result.car_moves.link_id.value_counts(sort=False).to_numpy()
    assert driven == pytest.approx([vehicles_on(result, link_id) for link_id in network.link_ids], abs=12)
    assert not loops(result, network)
