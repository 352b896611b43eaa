"""Small files, each of a kind that was once misread, and their right results."""

import pytest

import scenarios
import sim
from tests.inputs.city import pairs


@pytest.fixture
def load(shared):
    return lambda name, overrides=None: scenarios.load(shared / "cases/awkward" / name, overrides=overrides)


@pytest.mark.parametrize(("name", "km"), [("deleted-way", 6), ("gate-for-lorries", 6), ("stream", 6), ("tunnel", 2)])
def test_trucks_keep_to_streets_that_they_may_use(load, name, km):
    assert sim.plan(load(name)).summary["freight"]["distance_km"] == pytest.approx(km, abs=0.01)


@pytest.mark.parametrize("name", ["light-van", "weight-except-access"])
def test_a_sign_for_others_does_not_keep_a_truck_out(load, name):
    assert sim.plan(load(name)).summary["freight"]["served"] == 1


@pytest.mark.parametrize(("name", "flows"), [("delay-columns", {"a": 500, "b": 1000}), ("zone-nodes", {"road": 100})])
def test_flows(load, name, flows):
    found = sim.assign(load(name), gap=1e-9).flows.set_index("link_id")["flow_pcu_h"]
    assert found[list(flows)].to_dict() == pytest.approx(flows, abs=0.01)


@pytest.mark.parametrize(
    ("name", "trips"),
    [("zone-ids", {("2", "3"): 100}), ("omx-missing", {("1", "2"): 10}), ("row-numbers", {("1", "2"): 10})],
)
def test_trips(load, name, trips):
    assert pairs(load(name)) == trips


def test_capacities(load):
    assert load("lane-capacity").network.capacity_pcu_h.tolist() == [5400]
    with pytest.raises(sim.InputError, match=r"row 6, capacity.*network\.capacity_per"):
        load("link-capacity")
    assert load("link-capacity", {"network.capacity_per": "link"}).network.capacity_pcu_h.max() == 3200


def test_side_tables(load):
    scenario = load("side-tables")
    (closure,) = scenario.network.signs
    assert [scenario.network.link_ids[link] for link in closure.links] == ["B", "B:back"]
    assert (closure.start_min, closure.end_min) == (360, 600)
    assert scenario.network.capacity_pcu_h.tolist() == [1000, 1000, 2000, 2000]
