import json
from itertools import pairwise

import networkx as nx
import numpy as np
import pyproj
import pytest

import scenarios
from sim.network.network import Network
from tests.inputs.city import FILES, HEADER, LINKS, POINTS, contents, pairs, says

ALONE = {"network.nodes": None, "freight": None, "demand": None}


@pytest.mark.parametrize(
    ("case", "links", "trips"),
    [
        ("sioux-falls", 76, 360_600),
        ("anaheim", 914, 104_694.4),
        ("winnipeg", 2836, 64_784),
        ("chicago", 2950, 1_260_907.44),
        ("berlin", 28_376, 168_222.302),
    ],
)
def test_the_public_networks_have_their_published_size(shared, case, links, trips):
    scenario = scenarios.load(shared / "cases" / case / "cars.toml")
    assert scenario.network.link_count == links
    assert scenario.demand[0].trips.sum() == pytest.approx(trips, abs=1e-3)
    assert says(scenario.warnings, "132 km/h") == (case == "berlin")
    assert scenario.network.geographic == (case in ("sioux-falls", "anaheim"))


def test_chicago_at_its_published_flows_has_its_published_objective(shared):
    network = scenarios.load(shared / "cases/chicago/cars.toml", overrides={"demand": None}).network
    flow = np.loadtxt(shared / "data/tntp/ChicagoSketch_flow.tntp", skiprows=1, usecols=2)
    delay = network.alpha / (network.beta + 1) * (flow / network.capacity_pcu_h) ** network.beta
    assert flow @ (network.free_time_min * (1 + delay) + network.toll_min) == pytest.approx(17_313_018.738748)


def test_parallel_links_and_links_of_no_time_length_or_power_are_kept(city):
    city.write("net.tntp", "1 2 100 1 10 1 1\n1 2 200 1 20 1 1\n2 3 1 0 0 1e-13 0\n3 2 1 0 0 0 0\n")
    network = city.load(ALONE).network
    assert network.link_ids == ("1", "2", "3", "4")
    assert network.bpr_time_min(np.array([200.0, 100, 0, 5])).tolist() == [30, 30, 0, 0]


def test_nodes_below_the_first_through_node_are_not_passed(city):
    network = city.change("net.tntp", "THRU NODE> 1", "THRU NODE> 3").load(ALONE).network
    assert network.through.tolist() == [False, False, True, True, True]


def test_unusable_links_are_reported_by_line_and_the_others_keep_their_ids(city):
    scenario = city.write("net.tntp", HEADER + "1 2 9 1 inf\n1 2 0 1 1\n2 1 9 1 1\n").load(ALONE)
    assert scenario.network.link_ids == ("3",)
    assert says(scenario.warnings, "line 2", "time inf") and says(scenario.warnings, "line 3", "capacity 0")


def test_loose_semicolons_long_exponents_wrong_counts_and_high_ids_are_read(city):
    tags = "<NUMBER OF ZONES> 2\n<NUMBER OF NODES> 7\n<NUMBER OF LINKS> 5\n"
    scenario = city.write("net.tntp", tags + "1000000 1000001 1.5e+006 1 2 0.15 4;\n1000001 1000000 9 1 2 0.15 4").load(
        ALONE
    )
    assert scenario.network.node_ids == ("1000000", "1000001")
    assert scenario.network.capacity_pcu_h.tolist() == [1.5e6, 9]
    assert says(scenario.warnings, "header says 5 links")


@pytest.mark.parametrize(
    "header",
    [
        "~ Init node\tTerm node\tCapacity\tLength\tFree Flow Time\tB\tPower\tSpeed\tCritical speed\tLanes\t;\n",
        "~ init_node term_node capacity length free_flow_time b power speed critical_speed lanes ;\n",
        "<ORIGINAL HEADER>~ Tail Head Capacity (veh/h) Length fftt(min) B Power Speed Critical speed Lanes\n" + HEADER,
    ],
)
def test_a_header_that_names_other_columns_is_not_read_as_toll(city, header):
    network = (
        city.write("net.tntp", header + "1 2 900 1 2 0.15 4 50 35 3 ;\n")
        .load(ALONE | {"network.toll_weight": 1})
        .network
    )
    assert (network.toll_min[0], network.lanes[0]) == (0, 3)


def test_units_and_weights_are_applied(city):
    city.write("net.tntp", HEADER + "1 2 900 5280 90 0.15 4 0 50 1 ;\n")
    keys = {"length_unit": "ft", "time_unit": "s", "toll_weight": 0.02, "distance_weight": 0.001}
    network = city.load(ALONE | {f"network.{key}": value for key, value in keys.items()}).network
    assert (network.length_km[0], network.free_time_min[0], network.toll_min[0]) == pytest.approx((1.609344, 1.5, 5.28))
    assert (network.signs[0].amount, network.toll_weight) == (50, 0.02)


def test_assumed_units_are_said(city):
    warnings = city.load({"network.length_unit": None, "network.time_unit": None}).warnings
    assert says(warnings, "assumed", "km") and says(warnings, "assumed", "minutes")


def test_a_negative_capacity_and_a_cut_line_are_named(city):
    assert says(city.change("net.tntp", "1800", "-1800").fault(), "net.tntp, line 7, capacity", "'-1800'")
    assert says(city.write("net.tntp", FILES["net.tntp"][:-12]).fault(), "line 15", "cut short")


def test_ids_are_text(city):
    ids = ["007", "7", "A1", "9007199254740993"]
    city.write("net.tntp", "".join(f"{a} {b} 9 1 1\n" for a, b in pairwise(ids)))
    city.write("demand.csv", "origin,destination,trips\n007, A1,1\n7,9007199254740993,2\n")
    scenario = city.load({"network.nodes": None, "freight": None})
    assert sorted(scenario.network.node_ids) == sorted(ids)
    assert pairs(scenario) == {("007", "A1"): 1, ("7", "9007199254740993"): 2}
    city.change("demand.csv", "7,9007199254740993", "7,Z")
    assert says(city.fault({"network.nodes": None, "freight": None}), "demand.csv, row 3, destination", "'Z'")


def test_lengths_that_contradict_the_coordinates_name_the_unit_that_fits(city):
    city.write("net.tntp", FILES["net.tntp"].replace("1800\t1\t", "1800\t3300\t"))
    assert says(city.fault({"network.length_unit": "mi"}), "look like feet", 'length_unit = "ft"')
    assert not city.load({"network.length_unit": "ft"}).warnings
    assert says(city.load({"network.length_unit": "m"}).warnings, "look like feet")


def test_unlikely_speeds_are_doubted(city):
    assert says(city.load({"network.time_unit": "s"}).warnings, "1,800 km/h", "time_unit")


def test_coordinates_come_alike_from_each_kind_of_file(city):
    clean = contents(city.load())
    features = [{"properties": {"ID": float(node)}, "geometry": {"coordinates": xy}} for node, xy in POINTS.items()]
    city.write("nodes.geojson", json.dumps({"features": features}))
    lines = "".join(f"{node}\t{x}\t{y}\t;\n" for node, (x, y) in POINTS.items())
    city.write("a.tntp", "Node\tX\tY\t;\n" + lines).write("b.tntp", lines)
    city.write("decimals.csv", "id,x,y\n" + "".join(f"{node}.0,{x},{y}\n" for node, (x, y) in POINTS.items()))
    for name in ("nodes.geojson", "a.tntp", "b.tntp", "decimals.csv"):
        assert contents(city.load({"network.nodes": name})) == clean


def test_projected_coordinates_become_longitude_and_latitude(city):
    project = pyproj.Transformer.from_crs(4326, 3067, always_xy=True).transform
    city.write(
        "nodes.csv", "id,x,y\n" + "".join("{},{},{}\n".format(node, *project(*xy)) for node, xy in POINTS.items())
    )
    city.write("customers.csv", "id,x,y,demand\nA,{},{},1\n".format(*project(24.9179, 60.1088)))
    scenario = city.load({"network.crs": "EPSG:3067", "freight.snap_to": "node"})
    assert scenario.network.xy == pytest.approx(np.array(list(POINTS.values())))
    assert scenario.network.node_ids[scenario.freight.orders[0].node] == "3"
    assert says(city.fault({"network.crs": "EPSG:nothing"}), "crs 'EPSG:nothing' is unknown")


def test_a_small_grid_is_not_taken_for_degrees(city):
    city.write("nodes.csv", "node,x,y\n1,0,0\n2,1,0\n3,1,1\n4,0,1\n5,2,1\n")
    scenario = city.load({"freight": None})
    assert not scenario.network.geographic and says(scenario.notes, "assumed to be a plain grid")


def test_a_node_without_coordinates_is_named(city):
    scenario = city.change("nodes.csv", "5,24.936,60.109\n", "").load()
    assert says(scenario.warnings, "no coordinates for 1 node (5)")
    assert tuple(scenario.network.xy[4]) == POINTS["3"]


def test_a_plane_joins_each_distinct_place_to_every_other(city):
    city.write("sites.csv", "id,x,y\n007,0,0\nSüd,0,0\n").write("customers.csv", "id,x,y,demand\n007,3,4,1\nB,3,0,1\n")
    scenario = city.load({"network": {"format": "plane", "speed_kmh": 30}, "demand": None})
    network = scenario.network
    assert len(set(network.node_ids)) == 3 and not network.through.any() and not network.alpha.any()
    assert sorted(network.free_time_min) == [6, 6, 8, 8, 10, 10]
    assert network.xy[scenario.freight.orders[0].node].tolist() == [3, 4]


def test_a_network_or_a_graph_can_stand_in_for_the_file(city):
    city.write("net.tntp", "not read")
    ring = Network.build(node_ids="1234", tail=[0, 1, 2, 3], head=[1, 2, 3, 0], free_time_min=2)
    assert city.load({"freight": None}, network=ring).network is ring
    graph = nx.DiGraph()
    graph.add_edges_from([(1, 2), (2, 3), (3, 4), (4, 1)], length=500.0)
    assert pairs(city.load({"freight": None}, network=graph))["2", "4"] == 1200


@pytest.mark.parametrize(
    "heading", ["capacity (per lane)", "Capacity (veh/h/lane)", "capacity_per_lane", "cap (vphpl)"]
)
def test_a_header_may_give_capacity_per_lane(city, heading):
    header = f"~\tfrom\tto\t{heading}\tlength\tfftt\tlanes\t;\n"
    city.write("net.tntp", header + "".join(f"\t{a}\t{b}\t900\t1\t2\t3\t;\n" for a, b in LINKS))
    assert set(city.load().network.capacity_pcu_h) == {2700}
    assert set(city.load({"network.capacity_per": "link"}).network.capacity_pcu_h) == {900}


def test_tolls_are_named_until_a_weight_makes_them_count(city):
    city.change("net.tntp", "\t0\t0\t1\t;", "\t0\t50\t1\t;")
    assert says(city.load().warnings, "toll on 1 link is not used")
    scenario = city.change("net.tntp", "<END", "<TOLL FACTOR> 0.02\n<END").load()
    assert scenario.network.toll_weight == 0.02 and not says(scenario.warnings, "toll")
