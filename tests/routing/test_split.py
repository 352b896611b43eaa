"""Orders that may go in several loads. Places lie on a line, a km a minute."""

import random

import pytest

import sim
from tests.routing.test_hubs import BIKE, DEPOT, HUB, LORRY, load, reasons

VAN = LORRY | {"type": "van", "capacity": 30}
SAND = {"id": "sand", "x": 10, "demand": 75, "split": True}


def loads(result):
    return sorted(result.activities.query("kind == 'load'")["load"])


def test_three_orders_of_two_thirds_go_in_two_vans():
    result = sim.plan(load([DEPOT], [VAN | {"count": 2}], [SAND | {"id": name, "demand": 20} for name in "abc"]))
    assert loads(result) == pytest.approx([30, 30])
    assert [result.summary["freight"][name] for name in ("orders", "served", "cost")] == pytest.approx([3, 3, 40])


def test_each_call_takes_the_fixed_time_and_its_share_of_the_rest():
    result = sim.plan(load([DEPOT], [VAN | {"count": 3}], [SAND | {"service_min": 7, "service_min_per_unit": 0.2}]))
    assert len(result.stops) == 3 and result.summary["freight"]["cost"] == pytest.approx(3 * (20 + 7) + 15)


def test_parts_are_cut_to_the_trucks_that_there_are():
    fleet = [VAN | {"type": f"van{size}", "capacity": size} for size in (40, 25, 10)]
    assert loads(sim.plan(load([DEPOT], fleet, [SAND]))) == pytest.approx([10, 25, 40])


def test_an_order_is_not_cut_for_nothing():
    result = sim.plan(load([DEPOT], [VAN | {"count": 3}], [SAND | {"id": name, "demand": 20} for name in "ab"]))
    assert len(result.stops) == 2


@pytest.mark.parametrize("bikes", [[], [BIKE]])
def test_an_order_that_cannot_go_whole_leaves_its_room_to_others(bikes):
    others = [{"id": name, "x": 10, "demand": 30} for name in "ab"]
    result = sim.plan(load([DEPOT, HUB], [VAN | {"count": 2}, *bikes], [SAND, *others]))
    assert reasons(result) == {"sand": "fleet too small: no room was found for all of its loads"}
    assert sorted(result.stops["customer"]) == ["a", "b"]


@pytest.mark.parametrize(("price", "cost"), [(59, 59), (61, 60)])
def test_an_optional_order_is_weighed_as_a_whole(price, cost):
    result = sim.plan(load([DEPOT], [VAN | {"count": 3}], [SAND | {"unserved_cost": price}]))
    assert result.summary["freight"]["cost"] == pytest.approx(cost)


def test_an_order_goes_through_a_hub_in_several_loads():
    result = sim.run(load([DEPOT, HUB], [LORRY, BIKE | {"max_trips": 4}], [SAND | {"x": 25, "skills": "bike"}]))
    assert len(result.stops) == 4 and result.transfers["quantity"].sum() == pytest.approx(75)
    assert result.summary["freight"]["cost"] == pytest.approx(40 + 4)


@pytest.mark.parametrize("seed", range(5))
def test_vans_that_just_hold_all_goods_deliver_them(seed):
    rng = random.Random(seed)
    orders = [SAND | {"id": k, "x": rng.randint(-20, 20), "demand": rng.randint(5, 50)} for k in range(6)]
    vans = -(-sum(order["demand"] for order in orders) // 30)
    result = sim.plan(load([DEPOT], [VAN | {"count": vans}], orders, options={"iterations": 1000}))
    assert result.unserved.empty and max(loads(result)) <= 30 + 1e-6
    assert result.stops.groupby("customer")["order_share"].sum().tolist() == pytest.approx([1] * 6)
