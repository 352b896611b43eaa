import re

import networkx as nx
import pytest
import shapely

import scenarios
import sim
from scenarios.examples import example_files, write_example
from scenarios.examples.town_streets import draw_town


@pytest.fixture(scope="module")
def town():
    return scenarios.load("town")


def test_it_is_the_same_each_time_and_loads_without_a_doubt(town):
    assert example_files("town") == example_files("town")
    assert not town.warnings and town.network.geographic and (town.zones.link_zone >= 0).all()
    assert nx.is_strongly_connected(sim.to_networkx(town.network)) and all(town.network.names)
    assert (len(town.freight.sites), len(town.freight.orders)) == (3, 60)


def test_four_bridges_cross_the_river():
    town = draw_town()
    bridges = [block.street.name for block in town.blocks if shapely.LineString(block.points).intersects(town.river)]
    assert sorted(bridges) == ["Harbour Bridge Road", "Mill Bridge Road", "Ring Road", "Ring Road"]


def test_the_suggestions_in_its_comments_work(tmp_path):
    path = write_example("town", tmp_path)
    path.write_text(re.sub(r"^# (\[\[|\w+ = )", r"\1", path.read_text(), flags=re.MULTILINE))
    scenario = scenarios.load(path)
    assert scenario.network.names[scenario.incidents[0].link] == "Mill Bridge Road"
    assert {scenario.network.road_classes[link] for link in scenario.restrictions[0].links} == {"tertiary"}


def test_it_settles_and_only_the_centre_comes_near_a_jam(town):
    result = sim.run(town)
    summary, zones = result.summary, result.zones
    assert summary["converged"] and summary["trips"]["arrived"] == summary["trips"]["demanded"]
    assert summary["freight"]["served"] == 60
    assert set(zones["zone"][zones["density"] > zones["critical_density"] / 2]) == {"Centre"}
    assert not any("was full" in warning for warning in summary["warnings"])


def test_with_more_commuters_the_centre_jams_but_the_floor_of_its_speed_does_not_matter():
    crowded = {"freight": None, "demand.0.scale": 1.3, "demand.2.scale": 1.3, "traffic.max_days": 4}
    usual, lower = (
        sim.run(scenarios.load("town", overrides=crowded | {"traffic.slowest_share": share})) for share in (0.1, 0.05)
    )
    assert "Centre" in set(usual.zones["zone"][usual.zones["unstable"]])
    delays_min = [result.summary["trips"]["delay_mean_min"] for result in (usual, lower)]
    assert delays_min[1] == pytest.approx(delays_min[0], rel=0.01)
