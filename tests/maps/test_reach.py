"""A place is one that the trucks which may serve it can reach and leave."""

import random
from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd
import pytest

import scenarios
import sim
from sim.inputs.vehicle_classes import class_of
from sim.network.network import CLOSED, Network
from sim.network.regulations import Closure, Size, Turn, VehicleKind
from tests.inputs.city import says

HEAVY, VAN = VehicleKind.HEAVY, VehicleKind.VAN
FLEET = pd.DataFrame(
    {
        "type": ["van", "lorry"],
        "depot": "D",
        "count": 1,
        "capacity": [10, 50],
        "shift_start": "08:00",
        "shift_end": "16:00",
        "gross_weight_t": [3.5, 18],
        "skills": ["chilled", "ambient"],
        "carrier": ["A", "B"],
    }
)


def load(network, customers, sites=None, fleet=FLEET, **freight):
    sites = sites or {"id": ["D"], "node": ["0"]}
    tables = {"sites": pd.DataFrame(sites), "fleet": fleet, "customers": pd.DataFrame(customers)}
    keys = {"format": 2, "freight": tables | freight, "planner": {"options": {"iterations": 10}}}
    return scenarios.load(keys, network=network)


def two_spurs(*signs):
    """Two-way streets from node 0 to 1, and on from there to 2 (links 2 and 3) and to 3 (links 4 and 5)."""
    return Network.build(
        node_ids=range(4),
        xy=[(0, 0), (0.4, 0), (0.8, 0), (0.4, 0.4)],
        tail=[0, 1, 1, 2, 1, 3],
        head=[1, 0, 2, 1, 3, 1],
        length_km=0.4,
        free_time_min=1,
        signs=signs,
    )


def nodes_of(scenario):
    return [order.node for order in scenario.freight.orders]


LOW_BRIDGE = Closure(links=(2, 3), above=Size(height_m=3))


@pytest.mark.parametrize(
    ("asks", "node"),
    [({}, 2), ({"skills": "chilled"}, 2), ({"skills": "ambient"}, 1), ({"carrier": "B"}, 1), ({"demand": 20}, 1)],
)
def test_only_the_trucks_that_may_serve_an_order_count(asks, node):
    scenario = load(two_spurs(LOW_BRIDGE), {"id": ["C"], "x": 0.8, "y": 0, "demand": 1} | asks)
    assert nodes_of(scenario) == [node] and sim.plan(scenario).summary["freight"]["served"] == 1


@pytest.mark.parametrize(("hours", "node"), [((420, 1000), 1), ((420, 600), 2)])
def test_a_street_that_is_shut_for_the_whole_shift_is_out_of_reach(hours, node):
    network = two_spurs(Closure(links=(2, 3), start_min=hours[0], end_min=hours[1]))
    assert nodes_of(load(network, {"id": ["C"], "x": 0.8, "y": 0, "demand": 1})) == [node]


def test_both_ends_of_a_shipment_suit_one_truck():
    network = two_spurs(LOW_BRIDGE, Closure(links=(4, 5), kinds=VAN))
    ends = {"id": ["P", "Q"], "x": [0.8, 0.4], "y": [0, 0.3], "pickup": [1, 0], "demand": [0, 1], "shipment": "S"}
    scenario = load(network, ends)
    assert nodes_of(scenario) == [2, 1] and sim.plan(scenario).summary["freight"]["served"] == 2


def test_a_truck_that_cannot_leave_its_depot_does_not_count():
    network = two_spurs(Closure(links=(0, 1), kinds=HEAVY), Closure(links=(2, 3), kinds=VAN))
    assert nodes_of(load(network, {"id": ["C"], "x": 0.8, "y": 0, "demand": 1})) == [1]


def test_a_site_suits_the_trucks_that_use_it():
    sites = {"id": ["Lorries", "Vans"], "x": 0.8, "y": 0}
    fleet = FLEET.assign(depot=["Vans", "Lorries"])
    scenario = load(two_spurs(LOW_BRIDGE), {"id": ["C"], "node": "0", "demand": 1}, sites, fleet)
    assert [site.node for site in scenario.freight.sites] == [1, 2]


def test_a_site_whose_trucks_have_no_street_in_common_is_named():
    network = two_spurs(Closure(links=(2, 3, 4, 5), kinds=HEAVY), Closure(links=(0, 1, 4, 5), kinds=VAN))
    network = replace(network, tail=np.array([0, 1, 3, 2, 1, 3]), head=np.array([1, 0, 2, 3, 3, 1]))
    scenario = load(network, {"id": ["C"], "node": "0", "demand": 1}, {"id": ["D"], "x": 0, "y": 0})
    assert says(scenario.warnings, "no street suits all the trucks")


def test_an_order_goes_where_its_own_depot_has_a_way():
    network = two_spurs()
    network = Network.build(
        node_ids=range(6),
        xy=[*network.xy, (0, 0.1), (0.1, 0.1)],
        tail=[*network.tail, 4, 5],
        head=[*network.head, 5, 4],
        length_km=0.4,
        free_time_min=1,
    )
    sites = {"id": ["D", "Island"], "node": ["0", "4"]}
    customers = {"id": ["A", "B"], "x": 0.4, "y": 0.4, "demand": 1, "depot": ["D", "Island"]}
    assert nodes_of(load(network, customers, sites, FLEET.assign(depot=["D", "Island"]))) == [3, 5]


def random_map(rng):
    """A grid with one-way streets, streets for some kinds or for stops only, low bridges and banned turns."""
    side = rng.randint(3, 4)
    points = list(product(range(side), repeat=2))
    pairs = [
        (a, b) for a, b in product(range(len(points)), repeat=2) if np.abs(np.subtract(points[a], points[b])).sum() == 1
    ]
    ends = [pair for pair in pairs if rng.random() < 0.85]
    moves = [(a, b) for a, b in product(range(len(ends)), repeat=2) if ends[a][1] == ends[b][0]]

    def some_kinds():
        return [rng.choice([0] * 10 + [VAN, HEAVY, VAN | HEAVY]) for _ in ends]

    return Network.build(
        node_ids=range(len(points)),
        xy=0.2 * np.array(points),
        tail=[tail for tail, _ in ends],
        head=[head for _, head in ends],
        length_km=0.2,
        free_time_min=0.5,
        closed_to=some_kinds(),
        stops_only_to=some_kinds(),
        signs=[Closure(links=tuple(rng.sample(range(len(ends)), 2)), above=Size(height_m=3))],
        turns=[
            Turn(from_link=a, to_link=b, banned_to=rng.choice([VAN, HEAVY, VehicleKind.ALL]))
            for a, b in rng.sample(moves, len(moves) // 5)
        ],
    )


def has_round_trip(network, truck, order):
    """By a search over links, apart from the graph of arcs."""
    own = class_of(truck)
    shut = set(np.flatnonzero(network.access(own.kind) == CLOSED))
    shut.update(*(sign.links for sign in network.signs if sign.binds(own.kind, own.size)))
    banned = {turn.links for turn in network.turns if turn.bans(own.kind, own.size)}

    def out_of(node):
        return set(np.flatnonzero(network.tail == node)) - shut

    def driven_from(links):
        while more := {b for a in links for b in out_of(network.head[a]) if (a, b) not in banned} - links:
            links = links | more
        return links

    there = {link for link in driven_from(out_of(truck.node)) if network.head[link] == order.node}
    there &= {order.kerbside.link} if order.kerbside else there
    return any(truck.node in network.head[list(driven_from({link}))] for link in there)


@pytest.mark.parametrize("seed", range(25))
def test_whatever_is_snapped_is_served(seed):
    rng = random.Random(seed)
    network = random_map(rng)
    customers = [
        {"id": number, "x": rng.uniform(0, 0.6), "y": rng.uniform(0, 0.6), "demand": 1, "skills": skill}
        for number, skill in enumerate(["", "chilled", "ambient"] * 2)
    ]
    sites = {"id": ["D"], "x": rng.uniform(0, 0.6), "y": rng.uniform(0, 0.6)}
    scenario = load(network, customers, sites, snap_to=rng.choice(["street", "node"]))
    freight = scenario.freight
    for order in freight.orders:
        trucks = [truck for truck in freight.vehicles if order.skills <= truck.skills]
        assert any(order.place == truck.node or has_round_trip(network, truck, order) for truck in trucks)
    assert len(freight.orders) == sim.plan(scenario).summary["freight"]["served"] == 6


def test_a_van_and_a_lorry_each_get_a_street_of_their_own_in_krems(shared):
    scenario = scenarios.load(shared / "cases/awkward/unreachable-van")
    assert sim.plan(scenario).summary["freight"]["served"] == 2
