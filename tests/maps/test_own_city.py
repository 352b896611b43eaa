import json
import subprocess
import sys

import numpy as np
import osmium
import osmnx
import pandas as pd
import pytest
import shapely

import scenarios
import sim
from scenarios.findings import Findings
from scenarios.generators.starter import starter_files
from scenarios.new_files import write_new_files
from sim.maps.osm_tags import is_motor_road
from tests.manual import code_blocks, run_commands
from tests.maps.sketches import ROUND_THE_BACK, helsinki, osm_text

MATRIX = '[[demand]]\npath = "trips.csv"\ndistricts = "districts.geojson"\nstart = "07:30"\nend = "08:30"\n'


def init(*arguments):
    return subprocess.run(
        [sys.executable, "-m", "analysis", "init", *arguments], capture_output=True, text=True, timeout=120
    )


def check_all_arrive(summary):
    assert summary["converged"] and summary["trips"]["arrived"] == summary["trips"]["demanded"] > 0
    assert summary["freight"]["served"] == summary["freight"]["orders"] == 40


def test_the_manuals_commands_work_on_helsinki(tmp_path):
    with osmium.SimpleWriter(str(tmp_path / "city.osm.pbf")) as writer:  # A corner is enough, and far quicker.
        for item in osmium.FileProcessor(str(helsinki())):
            if not item.is_node() or (item.lon < 24.946 and item.lat < 60.169):
                writer.add(item)
    run_commands("own-city", tmp_path)
    summary = json.loads((tmp_path / "results/my-city/total/summary.json").read_text())
    assert summary["trips"]["arrived"] == summary["trips"]["demanded"] > 0 and summary["freight"]["served"] == 40
    assert summary["synthetic_demand"] and (tmp_path / "my-city.html").stat().st_size > 100_000
    assert {"lon", "lat"} <= set(pd.read_csv(tmp_path / "my-city/customers.csv"))
    assert scenarios.load(tmp_path / "my-town/scenario.toml").network.link_count > 1000


def test_the_manuals_python_runs():
    (block,) = code_blocks("own-city", "python")
    exec(block, {})


@pytest.fixture(scope="module")
def starter(tmp_path_factory):
    return starter_files(helsinki(), tmp_path_factory.mktemp("starter"), 0, Findings(), trips=20_000)


@pytest.fixture
def with_districts(starter, tmp_path):
    """Helsinki's starter scenario, with a square matrix between its two halves and a suburb off the map."""
    files = dict(starter)
    before, _, after = files["scenario.toml"].partition("[[demand]]")
    boxes = {"S": (24.93, 60.16, 24.96, 60.17), "N": (24.93, 60.17, 24.96, 60.18), "out": (24.8, 60.15, 24.9, 60.2)}
    features = [
        {"properties": {"district_id": name}, "geometry": shapely.box(*box).__geo_interface__}
        for name, box in boxes.items()
    ]
    files["scenario.toml"] = before + MATRIX + after[after.index("[traffic]") :]
    files["districts.geojson"] = json.dumps({"type": "FeatureCollection", "features": features})
    files["trips.csv"] = ",S,N,out\nS,500,400,200\nN,600,300,100\nout,500,400,0\n"
    write_new_files(tmp_path, files)
    return tmp_path / "scenario.toml"


def test_the_starters_day_is_carried_by_both_models_and_fills_the_streets(starter, tmp_path):
    write_new_files(tmp_path, starter)
    means_min = []
    for model in ("bpr", "queue"):
        result = sim.run(
            scenarios.load(tmp_path, overrides={"freight": None, "traffic.model": model, "traffic.max_days": 3})
        )
        assert result.summary["trips"]["arrived"] >= 0.99 * result.summary["trips"]["demanded"]
        means_min.append(result.summary["trips"]["mean_min"])
    assert max(means_min) < 1.25 * min(means_min)
    network, trips = result.network, result.trips
    assert set(trips["depart_min"] // 60) == set(range(24)) and trips["origin"].nunique() > 0.7 * network.node_count
    driven = set(result.links.query("flow_pcu_h > 0")["link_id"])
    streets = [link for link, kind in zip(network.link_ids, network.road_classes, strict=True) if kind != "service"]
    assert len(driven.intersection(streets)) > 0.8 * len(streets)
    flow = result.links.groupby("link_id", observed=True)["flow_pcu_h"].sum().reindex(network.link_ids, fill_value=0)
    a_lane = (flow / network.lanes).groupby(np.array(network.road_classes)).mean()
    assert min(a_lane["primary"], a_lane["secondary"]) > 2 * a_lane["residential"] > 4 * a_lane["service"]


def test_taking_streets_out_of_the_map_leaves_the_starters_trips(starter, tmp_path):
    write_new_files(tmp_path, starter)
    with osmium.SimpleWriter(str(tmp_path / "edited.osm.pbf")) as writer:
        for item in osmium.FileProcessor(str(helsinki())):
            if item.tags.get("name") != "Annankatu":
                writer.add(item)
    before = scenarios.load(tmp_path, overrides={"freight": None})
    after = scenarios.load(tmp_path, overrides={"freight": None, "network.path": "edited.osm.pbf"})
    assert after.network.node_count < before.network.node_count
    assert [block.trips.sum() for block in after.demand] == [block.trips.sum() for block in before.demand]


def test_helsinki_runs_with_a_district_matrix(with_districts):
    summary = sim.run(scenarios.load(with_districts)).summary
    check_all_arrive(summary)
    assert summary["trips"]["demanded"] == 3000 and not summary["synthetic_demand"]


def test_helsinki_runs_as_a_graph_that_osmnx_built(with_districts, tmp_path):
    items = osmium.FileProcessor(str(helsinki())).with_locations()
    with osmium.SimpleWriter(str(tmp_path / "roads.osm")) as writer:
        for item in items:  # OSMnx takes every way for a road, and cannot do with clipped ones.
            if item.is_node() or (
                item.is_way() and is_motor_road(dict(item.tags)) and all(node.location.valid() for node in item.nodes)
            ):
                writer.add(item)
    graph = osmnx.graph_from_xml(tmp_path / "roads.osm")
    assert any(key > 0 for *_, key in graph.edges) and any(type(way) is list for *_, way in graph.edges(data="name"))
    check_all_arrive(sim.run(scenarios.load(with_districts, network=graph)).summary)


def test_a_map_with_an_awkward_name_gives_a_scenario_that_loads(tmp_path):
    path = tmp_path / 'my "$city" ö.osm'
    path.write_text(osm_text([(10, [1, 2], {}), *ROUND_THE_BACK]))
    assert init(tmp_path / "new", "--osm", path).returncode == 0
    assert scenarios.load(tmp_path / "new/scenario.toml").network.link_count == 8


@pytest.mark.parametrize(
    ("arguments", "message"),
    [((), "already holds customers.csv"), (("--example", "twon"), "'town'"), (("--osm", "none.osm"), "no such file")],
)
def test_init_refuses_in_one_line_and_writes_nothing(tmp_path, arguments, message):
    (tmp_path / "customers.csv").write_text("mine")
    done = init(tmp_path, *arguments)
    (line,) = (line for line in done.stderr.splitlines() if not line.startswith("Reading"))  # On a slow machine.
    assert done.returncode == 2 and message in line
    assert [file.read_text() for file in tmp_path.iterdir()] == ["mine"]
