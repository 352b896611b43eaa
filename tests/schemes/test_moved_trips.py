"""Trips that a closure or ban leaves no way: they move to other hours at a price, or have no route."""

import math
from dataclasses import replace

import numpy as np
import pytest

import analysis
import sim
from analysis.results.day_answer import describe
from sim.inputs.scenario import DepartureChoice, Incident, Restriction
from sim.inputs.schemes import Change
from sim.network.regulations import Turn, VehicleKind
from tests.builders import city, roads, trip_minutes, trips

MODELS = ["bpr", "queue", "static", "observed"]
BRIDGE = roads((0, 1, 2), capacity_pcu_h=1800)
MORNING = trips((0, 1, 600), start=420.0, end=540.0)


def shut(link=0, start=420.0, end=540.0):
    return Change(links=np.array([link]), closed=True, start_min=start, end_min=end)


def through_ban(*links, start=-math.inf, end=math.inf):
    return Restriction(links=np.array(links), classes=("car",), start_min=start, end_min=end, except_delivery=True)


def outcome(model, network, *demand, **fields):
    if model == "assign":
        return sim.assign(city(network, *demand, **fields))
    return sim.run(city(network, *demand, traffic={"model": model, "queues": True}, **fields))


@pytest.mark.parametrize("model", [*MODELS, "assign"])
def test_a_result_says_by_how_much_a_closure_moves_trips(model):
    """The nearer side of two hours is 30 minutes away on average, and their end 60."""
    result = outcome(model, BRIDGE, MORNING, changes=(shut(),))
    figures = result.summary["trips"]
    assert (figures["arrived"], figures["moved"]) == pytest.approx((600, 600))
    assert 300 < figures["moved_hours"] < 600 and figures["vehicle_hours"] == pytest.approx(20, rel=0.01)
    assert any("move 600 trips" in line for line in describe(result))
    assert outcome(model, BRIDGE, MORNING).summary["trips"]["moved_hours"] == 0


@pytest.mark.parametrize("model", MODELS)
def test_a_difference_counts_the_hours_moved_in_its_headline_and_its_net_benefit(model):
    base = city(BRIDGE, MORNING, traffic={"model": model})
    summary = analysis.diff(base, replace(base, changes=(shut(),)), 2).summary
    hours = summary["difference"]["moved_hours"]["mean"]
    assert 300 < hours < 600 and summary["net_benefit"]["mean"] == pytest.approx(-20 * hours, rel=0.01)
    assert summary["answer"].startswith(f"The scheme adds {int(hours)}") and "moves onto" not in summary["answer"]


def test_those_who_choose_when_to_leave_pay_for_a_move_once():
    choice = DepartureChoice(early_per_hour=10, late_per_hour=40, logit_scale=4)
    base = city(BRIDGE, replace(MORNING, departure_choice=choice), traffic={"max_days": 3})
    answer = analysis.diff(base, replace(base, changes=(shut(),)), 1)
    before, after = (answer.results[arm].trips for arm in ("base", "scheme"))
    moved_hours = (after.depart_min - before.depart_min).abs().sum() / 60
    assert answer.summary["difference"]["moved_hours"]["mean"] == pytest.approx(moved_hours, rel=0.02)
    lost = (
        after.schedule_cost.sum()
        - before.schedule_cost.sum()
        + answer.summary["difference"]["vehicle_hours"]["mean"] * 20
    )
    assert answer.summary["net_benefit"]["mean"] == pytest.approx(-lost)


@pytest.mark.parametrize(
    ("network", "fields"),
    [
        (roads((0, 2, 2), (0, 2, 3)), {"changes": (shut(0), shut(1))}),
        (roads((0, 1, 1), (1, 3, 0.5), (3, 2, 0.5)), {"restrictions": (through_ban(1, start=420.0, end=540.0),)}),
        (
            roads(
                (0, 1, 1),
                (1, 2, 1),
                turns=[Turn(from_link=0, to_link=1, banned_to=VehicleKind.ALL, start_min=420, end_min=540)],
            ),
            {},
        ),
    ],
    ids=["two bridges", "through traffic", "a turn"],
)
def test_trips_are_moved_whatever_leaves_them_no_way(network, fields):
    result = outcome("bpr", network, trips((0, 2, 60), end=540.0), **fields)
    assert trip_minutes(result) == pytest.approx(2, abs=0.1)
    assert 30 < result.summary["trips"]["moved_hours"] < 60


def test_only_trips_that_would_come_to_a_closure_in_its_hours_are_moved():
    """The bridge is half an hour down the road."""
    demand = trips((0, 2, 120), start=330.0, end=570.0)
    moves = outcome("bpr", roads((0, 1, 30), (1, 2, 30)), demand, changes=(shut(1),)).trips
    usual_min = moves.depart_min - moves.moved_min
    assert moves.moved_min[usual_min.between(390, 510)].all() and not moves.moved_min[usual_min > 510].any()
    assert (moves.arrive_min - moves.depart_min).to_numpy() == pytest.approx(60, abs=0.1)


@pytest.mark.parametrize("model", ["bpr", "queue", "observed"])
def test_trips_are_moved_to_the_evening_before_as_to_any_other_hour(model):
    def moves(start):
        demand = trips((0, 1, 60), start=start, end=start + 120)
        table = outcome(model, BRIDGE, demand, changes=(shut(0, start, start + 120),)).trips
        return table[["moved_min"]].assign(arrive_min=table.arrive_min - start).to_numpy()

    assert moves(0.0) == pytest.approx(moves(720.0))


@pytest.mark.parametrize("model", [*MODELS, "assign"])
def test_a_dead_end_too_far_behind_a_lasting_ban_on_through_traffic_to_walk_has_no_route(model):
    network = roads((0, 1, 1), (1, 2, 1), (2, 3, 5))
    summary = outcome(model, network, trips((0, 2, 10), (0, 3, 5)), restrictions=(through_ban(1),)).summary
    assert [summary["trips"][key] for key in ("arrived", "unfinished", "unreachable")] == [10, 0, 5]
    assert summary["trips"]["vehicle_hours"] == pytest.approx(20 / 60)
    assert summary["warnings"] == ["5 trips have no route and are left out: 0 → 3."]


@pytest.mark.parametrize("model", ["bpr", "queue"])
def test_nobody_waits_for_a_road_that_never_opens_again(model):
    """An incident holds the cars up until the road ahead has shut for good."""
    jam = Incident(link=0, start_min=400, end_min=500, time_factor=30)
    fields = {"changes": (shut(1, 450.0, math.inf),), "incidents": (jam,)}
    figures = outcome(model, roads((0, 1, 2), (1, 2, 2)), trips((0, 2, 5), end=425.0), **fields).summary["trips"]
    assert (figures["unfinished"], figures["unreachable"], figures["vehicle_hours"]) == (0, 5, 0)


def test_a_wait_off_the_road_for_a_closure_to_end_emits_nothing():
    jam = Incident(link=0, start_min=400, end_min=500, time_factor=2)
    network, demand = roads((0, 1, 20), (1, 2, 2)), trips((0, 2, 5), start=415.0, end=418.0)
    usual, held = (outcome("bpr", network, demand, incidents=(jam,), changes=each) for each in ((), (shut(1, 450.0),)))
    assert held.summary["trips"]["vehicle_hours"] > 10
    assert held.summary["emissions"] == pytest.approx(usual.summary["emissions"], rel=1e-3)


def test_those_who_go_early_leave_time_for_the_tightest_link_on_their_way():
    """At the pace that suits the closed link, most would still be in the queue before it when it shuts."""
    network = roads((0, 1, 2), (1, 2, 2), capacity_pcu_h=[900, 7200])
    figures = outcome("bpr", network, trips((0, 2, 600), start=420.0, end=660.0), changes=(shut(1, end=1140.0),))
    assert figures.summary["trips"]["arrived"] == 600 and trip_minutes(figures).max() < 5
