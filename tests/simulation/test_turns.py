"""Banned turns and turn delays, against NetworkX on a graph of walks and against small cases worked by hand."""

from dataclasses import replace
from itertools import pairwise

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import sim
from sim.freight.forecast import Forecast
from sim.inputs.scenario import Incident, Restriction
from sim.inputs.vehicle_classes import CAR
from sim.network.clustering import cluster_zones
from sim.network.conditions import Conditions
from sim.network.junctions import JunctionSettings
from sim.network.network import CLOSED, OPEN, STOPS_ONLY
from sim.network.regulations import Turn, VehicleKind
from sim.paths.navigator import Navigator
from sim.paths.reach import Reach, connected_links, free_flow_times_min, nearest_times_min
from sim.paths.rules import Access
from sim.paths.timed_trees import grow, new_tree
from sim.paths.turns import Heading
from tests.builders import city, crosstown, deliveries, grid, roads, trip_minutes, trips
from tests.strategies import short_walks

MODELS = ["bpr", "queue", "static", "observed"]
U_TURN_MIN = 10_000  # More than any lawful way in these tests.


def turn(network, *nodes, **fields):
    """The turn along these nodes; by default a ban on all."""
    link_of = {ends: link for link, ends in enumerate(zip(network.tail.tolist(), network.head.tolist(), strict=True))}
    first, *via, last = (link_of[ends] for ends in pairwise(nodes))
    return Turn(from_link=first, via_links=tuple(via), to_link=last, **fields or {"banned_to": VehicleKind.ALL})


def with_turns(network, *walks, **fields):
    return replace(network, turns=network.turns + tuple(turn(network, *nodes, **fields) for nodes in walks))


def two_way(*streets, **fields):
    return roads(*streets, *[(head, tail, time_min) for tail, head, time_min in streets], **fields)


def no_left_turn(**fields):
    """The turn 0 → 1 → 2 takes 2 minutes but is banned. Round by 3 and 4 takes 8, and a U-turn at 3 takes 4."""
    return with_turns(two_way((0, 1, 1), (1, 2, 1), (1, 3, 1), (3, 4, 3), (4, 2, 3)), (0, 1, 2), **fields)


def navigator_on(network):
    return Navigator(network, Conditions.empty(network, 0.0, 15.0).link_times, Access(network, CAR).rules)


def banned_turns_in(network, links):
    walks = {tuple(links[first : first + length]) for first in range(len(links)) for length in (2, 3, 4)}
    return [each for each in network.turns if each.banned_to and each.links in walks]


@st.composite
def networks_with_turns(draw):
    ends = st.tuples(st.integers(0, 5), st.integers(0, 5)).filter(lambda pair: pair[0] != pair[1])
    pairs = draw(st.lists(ends, min_size=6, max_size=16, unique=True))
    network = roads(*[(*pair, draw(st.integers(0, 9))) for pair in pairs])
    turns = []
    for _ in range(draw(st.integers(1, 8))):
        links = draw(short_walks(network))
        if len(links) == 2 and draw(st.booleans()):
            turns.append(Turn(from_link=links[0], to_link=links[1], delay_min=draw(st.integers(1, 9))))
        elif len(links) >= 2:
            kinds = draw(st.sampled_from([VehicleKind.ALL, VehicleKind.ALL, VehicleKind.HEAVY]))
            turns.append(Turn(from_link=links[0], via_links=tuple(links[1:-1]), to_link=links[-1], banned_to=kinds))
    return replace(network, turns=tuple(turns))


def best_times_min(network, origin):
    """Dijkstra's method on the line graph, whose vertices here are the last three links so that it sees longer bans."""
    banned = {each.links for each in network.turns if each.banned_to & VehicleKind.CAR}
    graph, waiting = nx.DiGraph(), [()]
    graph.add_node(())
    while waiting:
        walk = waiting.pop()
        for link in np.flatnonzero(network.tail == (network.head[walk[-1]] if walk else origin)).tolist():
            longer = (*walk, link)
            if any(longer[first:] in banned for first in range(len(longer))):
                continue
            turn_min = sum(each.delay_min for each in network.turns if each.links == longer[-2:])
            if walk and not turn_min and network.head[link] == network.tail[walk[-1]]:
                turn_min = U_TURN_MIN
            if longer[-3:] not in graph:
                waiting.append(longer[-3:])
            graph.add_edge(walk, longer[-3:], weight=turn_min + network.free_time_min[link])
    best = np.full(network.node_count, np.inf)
    for walk, time_min in nx.single_source_dijkstra_path_length(graph, ()).items():
        node = network.head[walk[-1]] if walk else origin
        best[node] = min(best[node], time_min)
    return [time_min % U_TURN_MIN if np.isfinite(time_min) else np.inf for time_min in best]


@given(networks_with_turns())
def test_both_trees_and_the_legs_find_what_networkx_finds_on_the_line_graph(network):
    nodes, navigator = np.arange(network.node_count), navigator_on(network)
    expected = np.array([best_times_min(network, origin) for origin in nodes])
    assert free_flow_times_min(network, nodes, nodes, CAR).tolist() == expected.tolist()
    assert nearest_times_min(network, nodes[:1], CAR).tolist() == expected[0].tolist()
    assert nearest_times_min(network, nodes[:1], CAR, back=True).tolist() == expected[:, 0].tolist()
    for origin, destination in np.ndindex(expected.shape):
        path = navigator.path(origin, destination, 0.0)
        time_min = np.inf if path is None else navigator.follow(path, 0.0)[0]
        assert time_min == expected[origin, destination]

    scenario = city(network, freight=deliveries(*nodes.tolist(), gross_weight_t=2.0))
    forecast = Forecast(scenario, cluster_zones(network), Conditions.empty(network, 0.0, 15.0))
    legs = forecast.problem(scenario.freight.vehicles, scenario.freight.orders).legs
    assert legs.time_min.tolist() == expected[np.isfinite(expected)].tolist()


@pytest.mark.parametrize("choice", ["best", "logit"])
@pytest.mark.parametrize("model", MODELS)
def test_cars_and_trucks_go_round_the_block_rather_than_turn_round(model, choice):
    scenario = city(no_left_turn(), trips((0, 2, 6)), freight=deliveries(2), traffic={"model": model, "choice": choice})
    result = sim.run(scenario)
    assert trip_minutes(result) == pytest.approx(8)
    assert result.stops.arrive_min[0] == result.stops.planned_arrive_min[0] == pytest.approx(480 + 8)
    assert result.truck_moves.leave_min.max() == pytest.approx(480 + 8 + 2)


@pytest.mark.parametrize("model", MODELS)
def test_a_delay_holds_only_those_who_make_the_turn_and_is_in_no_links_time(model):
    network = no_left_turn(delay_min=2.5)
    result = sim.run(city(network, trips((0, 2, 30), (0, 3, 30)), freight=deliveries(2), traffic={"model": model}))
    assert trip_minutes(result) == pytest.approx(np.where(result.trips.destination == "2", 4.5, 2), abs=0.07)
    assert result.stops.arrive_min[0] == pytest.approx(480 + 4.5, abs=0.07)
    assert result.links[result.links.link_id.isin(["1", "2"])].time_min.to_numpy() == pytest.approx(1, abs=0.03)


@pytest.mark.parametrize("options", [{}, {"method": "bfw"}, {"objective": "so"}, {"objective": "sue"}])
def test_a_ban_on_heavy_vehicles_leaves_cars_their_turn_in_assign(options):
    demand = trips((0, 2, 10)), trips((0, 2, 5), vehicle_class="lorry", pcu=2.0)
    flows = sim.assign(city(no_left_turn(banned_to=VehicleKind.HEAVY), *demand), **options).flows
    assert flows.class_lorry_pcu_h.tolist() == pytest.approx([10, 0, 10, 10, 10, 0, 0, 0, 0, 0])
    by_logit = 10 / (1 + np.exp(-0.3 * 6))
    assert flows.class_car_pcu_h[1] == pytest.approx(by_logit if options == {"objective": "sue"} else 10)


def test_a_turns_delay_is_part_of_the_static_equilibrium():
    """The short way takes 2 + 2 + q / 100 minutes, and the long way 8, so 400 take the short one."""
    network = replace(
        no_left_turn(delay_min=2.0), alpha=np.eye(10)[1], beta=np.ones(10), capacity_pcu_h=np.full(10, 100.0)
    )
    result = sim.assign(city(network, trips((0, 2, 1000))))
    assert result.flows.flow_pcu_h[1] == pytest.approx(400)
    assert result.summary["trips"]["mean_min"] == pytest.approx(8)
    assert result.summary["total_time_min"] == pytest.approx(8000)


@pytest.mark.parametrize("model", ["bpr", "assign"])
def test_a_u_turn_is_the_way_round_a_ban_where_there_is_no_other_and_takes_no_time(model):
    scenario = city(with_turns(two_way((0, 1, 1), (1, 2, 1), (1, 3, 1)), (0, 1, 2)), trips((0, 2, 6)))
    result = sim.assign(scenario) if model == "assign" else sim.run(scenario)
    assert result.summary["trips"]["mean_min"] == pytest.approx(4)


@pytest.mark.parametrize("model", ["bpr", "assign"])
def test_streets_for_stops_only_keep_their_meaning_at_a_junction_with_rules(model):
    streets = (0, 1, 1), (1, 2, 1), (1, 3, 1), (3, 4, 3), (4, 2, 3), (2, 5, 1), (2, 6, 1)
    network = with_turns(two_way(*streets, car_access=[OPEN, STOPS_ONLY, *[OPEN] * 4, STOPS_ONLY] * 2), (3, 1, 0))
    for ends, time_min in (((0, 5), 9), ((5, 6), 2), ((6, 4), 4)):
        scenario = city(network, trips((*ends, 3)))
        result = sim.assign(scenario) if model == "assign" else sim.run(scenario)
        assert result.summary["trips"]["mean_min"] == pytest.approx(time_min)


@pytest.mark.parametrize("choice", ["best", "logit"])
def test_a_path_may_have_more_links_than_the_network_has_nodes(choice):
    """Bans leave one way on from each link, along a walk that drives every link among five nodes."""
    walk = [tail for tail, _ in nx.eulerian_circuit(nx.complete_graph(5, nx.DiGraph), 0)] + [0]
    nodes = [5, *walk, 6]
    network = roads(*[(*ends, 1) for ends in pairwise(nodes)], (6, 5, 1))
    turns = [
        Turn(from_link=link, to_link=int(other), banned_to=VehicleKind.ALL)
        for link in range(len(nodes) - 2)
        for other in np.flatnonzero(network.tail == network.head[link])
        if other != link + 1
    ]
    demand, freight = trips((5, 6, 40)), deliveries(6, depot=5)
    result = sim.run(city(replace(network, turns=tuple(turns)), demand, freight=freight, traffic={"choice": choice}))
    assert trip_minutes(result) == pytest.approx(22)
    assert result.stops.arrive_min[0] == pytest.approx(480 + 22)


def test_a_vehicle_that_has_stopped_may_turn_round_and_one_under_way_may_not():
    navigator, came_by = navigator_on(no_left_turn()), np.array([0, 2])
    assert navigator.path(3, 2, 0.0, heading=Heading(came_by)).tolist() == [7, 1]
    assert navigator.path(3, 2, 0.0, heading=Heading(came_by, moving=True)).tolist() == [3, 4]
    assert navigator.path(3, 3, 0.0, heading=Heading(came_by)).tolist() == []


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize(("rule", "leg_min"), [({}, 7), ({"delay_min": 2.5}, 3.5)])
def test_a_truck_leaves_a_stop_facing_the_way_that_it_came(model, rule, leg_min):
    scenario = city(no_left_turn(**rule), freight=deliveries(1, 2), traffic={"model": model})
    stops = sim.evaluate(scenario, sim.Plan((sim.Tour(0, (0, 1)),))).stops
    assert stops.arrive_min.tolist() == pytest.approx([481, 481 + leg_min])


def ruled_grid(seed):
    network, rng = grid(4, seed), np.random.default_rng(seed)
    turns = []
    for count in [2] * 14 + [3] * 6:
        links = [int(rng.integers(network.link_count))]
        while len(links) < count:
            links.append(int(rng.choice(np.flatnonzero(network.tail == network.head[links[-1]]))))
        rule = {"delay_min": rng.uniform(0, 1)} if len(turns) < 5 else {"banned_to": VehicleKind.ALL}
        turns.append(Turn(from_link=links[0], via_links=tuple(links[1:-1]), to_link=links[-1], **rule))
    return replace(network, turns=tuple(turns))


@given(st.integers(0, 1000), st.booleans())
def test_skipping_late_approaches_loses_no_path(seed, with_delays):
    """The timed tree skips them, with and without the last tree's order, and the static tree does not."""
    network = ruled_grid(seed)
    if with_delays:
        settings = JunctionSettings(turn_s=20, give_way_s=50, u_turn_s=seed % 600)
        network = replace(network, xy=np.array([divmod(node, 4) for node in range(16)], float), junctions=settings)
    nodes, navigator = np.arange(16), navigator_on(network)
    tree = new_tree(navigator.rules)
    for origin, expected in enumerate(free_flow_times_min(network, nodes, nodes, CAR)):
        hint = 0
        for wanted in (nodes[:5], nodes):
            tree.labels["wanted"][wanted] = True
            hint = grow(navigator.times, navigator.rules, tree, origin, 0.0, hint, True)
            found = tree.labels[wanted]
            found_min = np.where(np.isfinite(found["cost_min"]), found["arrive_min"], np.inf)
            assert found_min == pytest.approx(expected[wanted], abs=1e-4)


class Restless(sim.Driver):
    def reroute(self, node, remaining):
        return self.best_route(node, avoid=remaining[:1] if self.random.random() < 0.2 else ())


@pytest.mark.parametrize("model", ["bpr", "queue"])
@pytest.mark.parametrize("seed", range(3))
def test_nobody_makes_a_banned_turn_on_a_day_of_detours(model, seed):
    network = ruled_grid(seed)
    ban = Restriction(links=np.arange(seed, 48, 5), classes=("car", "truck"), start_min=440.0, end_min=455.0)
    jams = tuple(Incident(link=link, start_min=432.0, end_min=470.0, time_factor=6.0) for link in range(1, 48, 4))
    scenario = city(
        network,
        crosstown(count=25),
        freight=deliveries(5, 6, 9, 10, 15, 3, trucks=2, capacity=3.0, start=425.0),
        restrictions=(ban,),
        incidents=jams,
        traffic={"model": model, "max_days": 3, "driver_share": 0.2},
    )
    result = sim.run(scenario, driver=Restless)
    assert result.summary["trips"]["unfinished"] == 0
    for moves, vehicle in ((result.car_moves, "driver"), (result.truck_moves, "truck")):
        assert len(moves)
        for _, own in moves.groupby(vehicle, observed=True):
            assert banned_turns_in(network, [network.link_index[link] for link in own.link_id]) == []


@pytest.mark.parametrize("seed", range(3))
def test_bushes_reach_the_equilibrium_with_turns_that_frank_wolfe_nears(seed):
    scenario = city(ruled_grid(seed), crosstown(count=150))
    exact, near = sim.assign(scenario, gap=1e-10).summary, sim.assign(scenario, method="bfw", gap=1e-6).summary
    assert exact["converged"]
    assert exact["objective"] == pytest.approx(near["objective"], rel=1e-5)


def test_a_users_driver_who_takes_a_banned_turn_is_told_which():
    class Scofflaw(sim.Driver):
        def choose_route(self, suggested):
            return ["1", "2"]

    with pytest.raises(sim.InputError, match=r"Scofflaw\.choose_route.*banned turn 1 → 2"):
        sim.run(city(no_left_turn(), trips((0, 2, 1))), driver=Scofflaw)


def test_a_link_with_no_way_on_is_a_dead_end_and_not_connected():
    network = with_turns(two_way((0, 1, 1), (1, 2, 1), (2, 0, 1), (1, 3, 1)), (1, 3, 1))
    assert np.flatnonzero(~connected_links(network, CAR, network.access(VehicleKind.CAR) != CLOSED)).tolist() == [3, 7]
    assert np.flatnonzero(~Reach(network, CAR).main.nodes).tolist() == [3]


@pytest.mark.parametrize("fields", [{"to_link": 3}, {"to_link": 99}, {"to_link": 1, "delay_min": -1.0}])
def test_a_turn_that_cannot_be_is_refused(fields):
    network = replace(no_left_turn(), turns=(Turn(from_link=0, **fields),))
    with pytest.raises(sim.InputError, match="turns"):
        sim.run(city(network, trips((0, 2, 1))))
