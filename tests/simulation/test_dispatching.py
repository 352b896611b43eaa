"""Whom the dispatcher replans, and the steps of a truck's day."""

import copy
import math
from dataclasses import astuple, fields, replace

import numba
import numpy as np
import pytest

import sim
from sim.freight.forecast import Itinerary
from sim.inputs.fleet import Bay
from sim.inputs.scenario import Breakdown, Incident
from sim.operations import steps
from sim.operations.shift import Shift
from sim.operations.steps import Call, TruckState
from sim.tours.packed import STOP, pack_stops_as_they_are
from tests.builders import city, deliveries, roads

LINE = roads((0, 1, 10), (1, 0, 10), (1, 2, 10), (2, 1, 10), (2, 3, 10), (3, 2, 10))
SLIGHT = (Incident(link=5, start_min=485.0, end_min=900.0, time_factor=1.1),)


def test_news_of_the_roads_replans_each_truck_under_way_alone_and_the_others_together():
    seen = []

    class Watchful(sim.Planner):
        def replan(self, problem, plan):
            seen.append([each.id[-1] for each in problem.vehicles])
            return plan

    freight = deliveries(*[3] * 8, trucks=4, capacity=2.0)
    later = [replace(each, shift_start_min=600.0) for each in freight.vehicles[2:]]
    freight = replace(freight, vehicles=(*freight.vehicles[:2], *later))
    result = sim.run(city(LINE, freight=freight, incidents=SLIGHT), planner=Watchful)
    assert seen == [["1"], ["2"], ["3", "4"]]
    assert "replan" not in set(result.events["kind"])


@pytest.mark.parametrize("price", [None, 1000.0])
def test_an_answer_that_leaves_out_goods_aboard_is_not_carried_out(price):
    class Forgetful(sim.Planner):
        def replan(self, problem, plan):
            return sim.Plan((sim.Tour(0, plan.tours[0].orders[:1]),))

    freight = deliveries(*({"node": node, "unserved_cost": price} for node in (2, 3, 3)))
    assert len(sim.run(city(LINE, freight=freight, incidents=SLIGHT), planner=Forgetful).stops) == 3


def test_a_bay_that_was_kept_through_a_break_is_given_up_when_the_plan_changes():
    """The first truck's slow stop lasts until 08:50. It then rests in the bay for half an hour, and breaks down."""
    freight = deliveries(*[{"node": 1, "service_min": 10.0}] * 3, trucks=2, break_after_min=55.0, break_min=30.0)
    scenario = city(
        LINE,
        freight=replace(freight, bays=(Bay(id="B", node=1),)),
        breakdowns=(Breakdown(truck="D-truck-1", start_min=540.0),),
        planner={"when_bays_full": "wait", "truck": "mine:Slow"},
        modules={"mine": "import sim\nclass Slow(sim.Truck):\n    service_min = lambda self, order: 40\n"},
    )
    plan = sim.Plan((sim.Tour(0, (0, 1), 480.0), sim.Tour(1, (2,), 535.0)))
    assert sim.evaluate(scenario, plan).stops.service_start_min.tolist() == pytest.approx([490, 560])


def ten_minutes_apart(truck, state, calls, may_keep_bay, must_rest):
    """Makes the calls as a truck would whose every leg takes ten minutes."""
    for k in range(len(calls)):
        call = calls[k]
        may_keep_bay[k] = steps.keeps_bay(state, call.stop, state.leave_min)
        call.arrive_min = state.leave_min + 10
        steps.arrive(state, call.stop)
        must_rest[k] = steps.may_rest(truck, state) and (
            steps.rests_before_leg(truck, state, call.arrive_min)
            or steps.rests_before_stop(truck, state, call.stop, call.arrive_min)
        )
        call.began_min = steps.opens_min(call)
        steps.finish(truck, state, call, steps.when_free(truck, state, call, call.began_min)[0])


def test_the_steps_give_the_same_day_in_python_on_a_copy_and_compiled_on_records():
    orders = [{"node": node, "service_min": 15.0, "setup_min": 2.0} for node in (1, 1, 2, 3)]
    orders[3] |= {"window_start_min": 630.0}
    freight = deliveries(*orders, break_after_min=70.0, break_min=30.0)
    shift = Shift(freight.vehicles[0], Itinerary(0, (0, 1, 2, 3), 480.0, ()), 0, freight.orders)
    shift.calls = [Call(stop, math.nan) for stop in shift.stops]
    twin = copy.deepcopy(shift)

    numbers = [(each.name, each.type) for each in fields(Call) if each.type is float]
    calls = np.zeros(len(shift.calls), np.dtype([("stop", STOP), *numbers], align=True))
    calls["stop"] = pack_stops_as_they_are(shift.stops)
    calls["ended_min"] = math.nan
    state = np.array([astuple(shift.state)], [(each.name, each.type) for each in fields(TruckState)])
    plain, compiled = np.zeros((2, 2, len(calls)), bool)
    ten_minutes_apart(twin.terms, twin.state, twin.calls, *plain)
    numba.njit(ten_minutes_apart)(shift.terms, state[0], calls, *compiled)

    assert [call.ended_min for call in twin.calls] == calls["ended_min"].tolist() == [490, 517, 542, 569, 647, 657]
    assert plain.tolist() == compiled.tolist()
    assert [np.flatnonzero(each).tolist() for each in plain] == [[0, 2], [3, 4]]
    assert astuple(twin.state) == state[0].item() and twin.state.rested_min == 630
    assert shift.state.leave_min == 480
