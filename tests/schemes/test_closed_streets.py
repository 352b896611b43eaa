"""Streets that are closed or made one-way, and those who start or end on them."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import analysis
import scenarios
import sim
from sim.core.errors import InputError
from sim.inputs.scenario import Restriction
from tests.builders import city, grid, trips
from tests.maps.sketches import osm_text

# A block of 200 by 300 m, whose south side is High Street. From the middle of that, a yard leads 100 m south.
EAST, NORTH = 100 / 74_404, 100 / 111_195
NODES = {1: (0, 0), 5: (0.8, 0), 2: (2, 0), 3: (2, 3), 4: (0, 3), 6: (0.8, -1)}
WAYS = [(10, [1, 5, 2], {"name": "High Street"}), (11, [2, 3], {}), (12, [3, 4], {"name": "Top"}), (13, [4, 1], {})]
WAYS += [(14, [5, 6], {"name": "Yard"})]
CLOSED = {"change": [{"street": "High Street", "closed": True}]}
NO_CARS = {"restriction": [{"street": "High Street", "classes": "car"}]}


@pytest.fixture
def load(tmp_path):
    points = {node: (11 + east * EAST, 48 + north * NORTH) for node, (east, north) in NODES.items()}
    (tmp_path / "map.osm").write_text(osm_text(WAYS, points), encoding="utf-8")
    table = pd.DataFrame([("3", "5", 30), ("6", "3", 20), ("3", "4", 10)], columns=["origin", "destination", "trips"])
    base = {
        "network": {"format": "osm", "path": str(tmp_path / "map.osm")},
        "demand": [{"path": table, "start": "07:00", "end": "08:00"}],
    }
    return lambda **keys: scenarios.load(base | keys)


@pytest.mark.parametrize(
    ("model", "keys"),
    [
        ("bpr", CLOSED),
        ("static", CLOSED),
        ("static", NO_CARS),
        ("queue", {"restriction": [NO_CARS["restriction"][0] | {"start": "00:00", "end": "24:00"}]}),
    ],
)
def test_drivers_park_at_the_nearest_open_corner_and_pay_for_the_walk(load, model, keys):
    answer = analysis.diff(load(traffic={"model": model}), load(traffic={"model": model}, **keys), 1)
    walk_hours = (30 * 0.08 + 20 * 0.18) / 4.8
    change = {name: figure["mean"] for name, figure in answer.summary["difference"].items()}
    assert answer.summary["comparable"] and change["walk_hours"] == pytest.approx(walk_hours, rel=0.01)
    assert answer.summary["net_benefit"]["mean"] == pytest.approx(
        -20 * (change["walk_hours"] + change["vehicle_hours"])
    )
    driven = answer.results["scheme"].trips
    assert set(zip(driven.origin, driven.destination, strict=True)) == {("3", "1"), ("1", "3"), ("3", "4")}


@pytest.mark.parametrize("model", ["bpr", "static", "assign"])
def test_they_walk_only_in_the_hours_of_a_closure(load, model):
    keys = {"change": [CLOSED["change"][0] | {"start": "07:30", "end": "19:00"}]}
    result = sim.assign(load(**keys)) if model == "assign" else sim.run(load(traffic={"model": model}, **keys))
    counts = result.summary["trips"]
    assert (counts["arrived"], counts["walk_hours"]) == pytest.approx((60, 1.25 / 2), rel=0.01)
    assert counts["moved_hours"] < 0.2


def test_nobody_walks_for_longer_than_a_short_closure_would_delay_them(load):
    counts = sim.run(load(change=[CLOSED["change"][0] | {"start": "07:30", "end": "07:33"}])).summary["trips"]
    assert (counts["arrived"], counts["walk_hours"]) == (60, 0) and counts["moved"] > 0


def test_an_assignment_has_them_walk_too(load):
    counts = sim.assign(load(**CLOSED)).summary["trips"]
    assert (counts["arrived"], counts["walk_hours"]) == pytest.approx((60, 1.25), rel=0.01)


@pytest.mark.parametrize("seed", range(6))
def test_closures_in_a_grid_of_short_blocks_strand_nobody_and_move_only_those_cut_off(seed):
    rng = np.random.default_rng(seed)
    network = grid(5, length_km=0.1)
    everywhere = trips(*[(one, other, 1) for one in range(25) for other in range(25) if one != other])
    links = rng.choice(network.link_count, 30, replace=False)
    ban = Restriction(links=links, classes=("car",), start_min=-np.inf, end_min=np.inf, except_delivery=seed > 3)
    base = city(network, everywhere, traffic={"max_days": 1})
    before, after = (sim.run(each).trips for each in (base, replace(base, restrictions=(ban,))))
    assert (after.status == "arrived").sum() == len(before) == 600
    has_moved = (before.origin != after.origin) | (before.destination != after.destination)
    assert has_moved.tolist() == (after.get("walk_min", 0 * after.depart_min) > 0).tolist()


@pytest.mark.parametrize(("oneway", "heads"), [("east", {"5", "2"}), ("South-West", {"5", "1"}), (100, {"5", "2"})])
def test_a_one_way_street_keeps_the_links_that_run_its_way(load, oneway, heads):
    scenario = load(change=[{"street": "High Street", "oneway": oneway, "lanes": 2}])
    network = scenario.network
    kept = [link for link, name in enumerate(network.names) if name == "High Street" and not network.closed_to[link]]
    assert {network.node_ids[node] for node in network.head[kept]} == heads and network.lanes[kept].tolist() == [2, 2]


def test_a_door_on_the_closed_side_is_served_from_the_other(load):
    freight = {
        "sites": pd.DataFrame({"id": ["D"], "node": ["3"]}),
        "fleet": pd.DataFrame({"type": ["van"], "depot": "D", "count": 1, "capacity": 1, "shift_start": "07:00"}),
        "customers": pd.DataFrame({"id": ["C"], "lon": 11 + 1.5 * EAST, "lat": 48 - 0.1 * NORTH, "demand": 1}),
    }
    keys = {"freight": freight, "planner": {"equilibrium": "free-flow"}}
    answer = analysis.diff(load(**keys), load(**keys, change=[{"street": "High Street", "oneway": "west"}]), 1)
    assert answer.summary["comparable"] and answer.summary["scheme"]["walk_hours"] == 0
    assert [answer.results[arm].stops.node.item() for arm in ("base", "scheme")] == ["2", "5"]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"street": "High Street", "oneway": "north"}, "change.0.oneway: .* a bearing near 90 or 270"),
        ({"street": "High Street", "oneway": True}, "a compass point"),
        ({"street": "High Street", "oneway": "east", "closed": True}, "a closed street has no"),
        ({"zone": "1", "oneway": "east"}, "only a street has a direction"),
        ({"links": ["10-1"], "oneway": "west"}, "already one-way the other way"),
    ],
)
def test_a_direction_that_makes_no_sense_is_refused(load, keys, message):
    with pytest.raises(InputError, match=message):
        load(change=[keys])
