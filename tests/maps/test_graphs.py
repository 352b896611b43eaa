from contextlib import suppress
from dataclasses import fields, replace

import networkx as nx
import numpy as np
import osmnx
import pytest
from hypothesis import given, settings

import scenarios
import sim
from scenarios.city_settings import NetworkSettings
from scenarios.findings import Findings
from scenarios.readers.graphml import read_graphml
from sim.network.regulations import VehicleKind
from tests.maps.sketches import SQUARE, damage, damaged, helsinki, osm_text, read_map, speed_kmh


@pytest.fixture(scope="module")
def osmnx_graph(tmp_path_factory):
    """Two parallel ways from 1 to 3, one merged from ways with different tags, a spur at each end, and a path."""
    ways = [
        (10, [1, 2], {"maxspeed": "50", "name": "South", "lanes": "4", "highway": "primary"}),
        (20, [2, 3], {"maxspeed": "20 mph", "name": "East", "lanes": "6"}),
        (30, [1, 4, 3], {"oneway": "-1"}),
        (40, [1, 5], {}),
        (50, [3, 6], {}),
        (60, [3, 7], {"highway": "footway"}),
    ]
    path = tmp_path_factory.mktemp("osmnx") / "map.osm"
    path.write_text(osm_text(ways, SQUARE | {5: (10.998, 48), 6: (11.006, 48.003), 7: (11.004, 48.005)}))
    return osmnx.graph_from_xml(path)


def check_is_the_sample(network):
    ends = [
        network.node_ids[tail] + network.node_ids[head] for tail, head in zip(network.tail, network.head, strict=True)
    ]
    assert sorted(ends) == ["13", "15", "31", "31", "36", "51", "63"] and len(set(network.link_ids)) == 7
    merged = ends.index("13")
    assert (network.names[merged], network.lanes[merged]) == ("East / South", 2)
    assert (speed_kmh(network)[merged], network.length_km[merged]) == pytest.approx((32.187, 0.6312), abs=0.001)
    assert np.allclose(network.shapes[merged], [SQUARE[1], SQUARE[2], SQUARE[3]], rtol=0, atol=1e-7)


def read_saved(path):
    return read_graphml(path, NetworkSettings(format="graphml", path="."), Findings())


@pytest.mark.parametrize("form", [lambda graph: graph, osmnx.project_graph, osmnx.convert.to_undirected])
def test_osmnx_graphs_with_parallel_edges_and_listed_tags(osmnx_graph, form):
    with pytest.warns(UserWarning, match="left out 2 edges"):
        check_is_the_sample(sim.from_networkx(form(osmnx_graph)))


def test_a_graph_that_osmnx_saved(osmnx_graph, tmp_path):
    osmnx.save_graphml(osmnx.project_graph(osmnx_graph), tmp_path / "city.graphml")
    check_is_the_sample(read_saved(tmp_path / "city.graphml"))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("placed", [True, False])
def test_a_round_trip_keeps_everything_but_the_scenery(placed):
    network = replace(read_map(helsinki())[0], backdrop=None)
    network = replace(
        network,
        through=np.arange(network.node_count) > 3,
        toll_min=network.length_km,
        keeps_left=True,
        beta=network.lanes,
    )
    if not placed:
        network = replace(network, xy=None, geographic=False, shapes=(None,) * network.link_count)
    again = sim.from_networkx(sim.to_networkx(network))
    for field in fields(network):
        np.testing.assert_equal(getattr(again, field.name), getattr(network, field.name), field.name)


def test_a_bare_graph_runs_both_ways_and_says_what_it_assumed():
    with pytest.warns(UserWarning, match="4 of 4 links have no length_km"):
        network = sim.from_networkx(nx.path_graph(3))
    assert (network.tail.tolist(), network.head.tolist()) == ([0, 1, 1, 2], [1, 0, 2, 1])


def test_a_scenario_loads_on_a_graph(tmp_path):
    graph = nx.DiGraph([("a", "b", {"travel_time": 90, "length": 1200, "capacity": 3600})])
    (tmp_path / "trips.csv").write_text("origin,destination,trips\na,b,5\n")
    (tmp_path / "scenario.toml").write_text('[[demand]]\npath = "trips.csv"\nstart = "07:00"\nend = "08:00"\n')
    network = scenarios.load(tmp_path / "scenario.toml", network=graph).network
    assert (network.free_time_min[0], network.length_km[0], network.lanes[0]) == pytest.approx((1.5, 1.2, 2))


@pytest.mark.parametrize(
    ("graph", "message"),
    [
        (nx.DiGraph([(1, 2, {"capacity": -5})]), "edge 1 → 2, capacity: -5"),
        (nx.DiGraph([(1, 2, {"length": "far"})]), "edge 1 → 2, length: 'far'"),
        (nx.DiGraph([(1, "1")]), "both written '1'"),
        (nx.empty_graph(3), "no edge"),
    ],
)
def test_faults_name_the_edge(graph, message):
    with pytest.raises(sim.InputError, match=message):
        sim.from_networkx(graph)


@settings(max_examples=150)
@given(edits=damage)
def test_damaged_graphml_gives_a_sound_network_or_our_error(osmnx_graph, tmp_path, edits):
    path = tmp_path / "city.graphml"
    osmnx.save_graphml(osmnx_graph, path)
    path.write_bytes(damaged(path.read_bytes(), edits))
    with suppress(sim.InputError):
        network = read_saved(path)
        assert np.isfinite(network.free_time_min).all() and (network.capacity_pcu_h > 0).all()


def test_a_graph_from_osmnx_says_what_it_lacks_and_uses_what_it_has(osmnx_graph):
    graph = osmnx_graph.copy()
    graph.add_edge(5, 6, osmid=70, length=10)
    graph.nodes[6].update(barrier="gate", hgv="no")
    with pytest.warns(
        UserWarning, match=r"(?s)turn restrictions; the tags hgv, goods, maxweight.*1 edges that are no roads"
    ):
        network = sim.from_networkx(graph)
    assert "5-6" not in network.link_ids and np.flatnonzero(network.access(VehicleKind.HEAVY)).tolist() == [
        network.link_index["3-6"]
    ]
