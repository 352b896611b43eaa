import math

import numpy as np
import pandas as pd
import pytest

import scenarios
import sim
from sim.assignment import periods
from sim.assignment.periods import assign_periods, period_borders_min
from sim.inputs.scenario import Restriction
from sim.network.network import CLOSED, OPEN, STOPS_ONLY
from tests.assignment.small import demand, linear, network, scenario, steady

TWO_ROADS = network([linear(0, 1, 10, 0.1), linear(0, 1, 20, 0.1)])
SHORT_CUT = [steady(0, 1, 1), steady(1, 2, 1), steady(2, 3, 1), steady(3, 4, 1), steady(1, 3, 9)]
LORRY = {"vehicle_class": "lorry", "pcu": 2.5}


def assigned(case, **options):
    return assign_periods(case, period_borders_min(case), **options)


def ban(links, start_min=-math.inf, end_min=math.inf, **given):
    return Restriction(links=np.array(links), classes=("lorry",), start_min=start_min, end_min=end_min, **given)


def test_every_trip_is_accounted_for():
    trips = demand((0, 1, 10), (1, 0, 5), (0, 0, 3))
    summary = sim.assign(scenario(network([steady(0, 1, 1)]), trips, periods=["07:00", "07:45"])).summary
    expected = {"demanded": 18, "arrived": 7.5, "unfinished": 2.5, "unreachable": 5, "within_centroid": 3}
    assert {key: summary["trips"][key] for key in expected} == expected
    assert "1 → 0" in summary["warnings"][0]
    assert "2.5 trips start outside the periods" in summary["warnings"][1]


def test_overlapping_demands_add_up_as_hourly_rates():
    early, late = demand((0, 1, 100), end_min=540), demand((0, 1, 15), start_min=510, end_min=540)
    result = sim.assign(scenario(network([steady(0, 1, 2)]), early, late))
    assert result.flows["period"].tolist() == ["07:00-08:30", "08:30-09:00"]
    assert result.flows["flow_pcu_h"].tolist() == pytest.approx([50, 80])
    assert result.summary["total_time_min"] == pytest.approx(115 * 2)


def test_periods_in_the_small_hours_follow_the_demand_to_the_next_night():
    night = demand((0, 1, 10), start_min=1500, end_min=1560)
    assert period_borders_min(scenario(TWO_ROADS, night, periods=["01:00", "02:00"])) == (1500, 1560)


def test_no_route_passes_through_a_centroid():
    roads = network(SHORT_CUT, through=[False, True, False, True, True])
    flows = assigned(scenario(roads, demand((0, 4, 10), (0, 2, 2), (2, 4, 1))))
    assert flows.flow_pcu_h[0].tolist() == [12, 2, 1, 11, 10]


def test_a_class_has_its_own_size_and_links():
    roads = network(SHORT_CUT, truck_access=[OPEN, CLOSED, OPEN, OPEN, OPEN])
    result = sim.assign(scenario(roads, demand((0, 4, 10)), demand((0, 4, 4), **LORRY)))
    assert result.flows["class_car_pcu_h"].tolist() == [10, 10, 10, 10, 0]
    assert result.flows["class_lorry_pcu_h"].tolist() == [10, 0, 0, 10, 10]
    assert result.summary["trips"]["mean_min"] == pytest.approx((10 * 4 + 4 * 11) / 14)


@pytest.mark.parametrize("by_restriction", [False, True])
def test_links_for_stops_carry_no_through_traffic(by_restriction):
    roads = network(SHORT_CUT, truck_access=OPEN if by_restriction else [OPEN, STOPS_ONLY, STOPS_ONLY, OPEN, OPEN])
    trips = demand((0, 4, 400), (0, 2, 40), (2, 4, 4), **LORRY)
    case = scenario(roads, trips, restrictions=(ban([1, 2], except_delivery=True),) * by_restriction)
    assert assigned(case).flow_pcu_h[0].tolist() == [1100, 100, 10, 1010, 1000]


def test_a_centroid_behind_a_link_for_stops_can_be_reached():
    roads = network(SHORT_CUT[:3], car_access=[OPEN, STOPS_ONLY, OPEN], through=[True, True, True, False])
    assert assigned(scenario(roads, demand((0, 3, 7)))).flow_pcu_h[0].tolist() == [7, 7, 7]


def test_a_ban_diverts_its_class_for_its_part_of_the_period():
    case = scenario(
        network(SHORT_CUT), demand((0, 4, 9)), demand((0, 4, 40), **LORRY), restrictions=(ban([1], 465, 600),)
    )
    assert assigned(case).flow_pcu_h[0].tolist() == [109, 84, 84, 109, 25]


@pytest.mark.parametrize(
    ("borders", "expected", "moved"),
    [((360, 420, 480, 540), [50, 0, 50], 40), ((420, 480, 600), [0, 50], 40), ((420, 480), [0], 0)],
)
def test_trips_with_no_way_move_out_of_a_ban_or_are_reported(borders, expected, moved):
    case = scenario(network([steady(0, 1, 1)]), demand((0, 1, 40), **LORRY), restrictions=(ban([0], 420, 480),))
    flows = assign_periods(case, borders)
    assert flows.flow_pcu_h[:, 0].tolist() == expected
    assert (flows.trips.moved, flows.trips.banned, flows.trips.assigned) == (moved, 40 - moved, moved)
    assert ["40 trips have no way" in warning for warning in flows.warnings] == [True] * (not moved)


@pytest.mark.parametrize("method", ["bush", "bfw"])
def test_cars_make_room_for_a_fixed_load_from_a_warm_start(method):
    case = scenario(TWO_ROADS, demand((0, 1, 300)))
    first = assigned(case, method=method, gap=1e-12)
    second = assigned(case, method=method, gap=1e-12, fixed_pcu_h=np.array([[60, 0]]), start=first)
    assert second.flow_pcu_h[0] == pytest.approx([230, 130])
    assert second.class_pcu_h["car"][0] == pytest.approx([170, 130])
    assert assigned(case, method=method, gap=1e-12, start=first).flow_pcu_h[0] == pytest.approx([200, 100])


def test_a_start_with_other_demand_is_ignored():
    first = assigned(scenario(TWO_ROADS, demand((0, 1, 300))))
    assert assigned(scenario(TWO_ROADS, demand((0, 1, 500))), start=first).flow_pcu_h[0] == pytest.approx([300, 200])


def test_no_demand_leaves_the_fixed_load_alone():
    assert assigned(scenario(TWO_ROADS)).flow_pcu_h.shape == (0, 2)
    flows = assign_periods(scenario(TWO_ROADS), (0, 60), fixed_pcu_h=np.array([[50, 0]]))
    assert (flows.time_min[0].tolist(), flows.converged, flows.relative_gap) == ([15, 20], True, 0)


def test_bushes_that_would_not_fit_give_way_to_bfw(monkeypatch):
    monkeypatch.setattr(periods, "MOST_BUSH_BYTES", 1)
    flows = assigned(scenario(TWO_ROADS, demand((0, 1, 300))))
    assert flows.method == "bfw"
    assert "bfw was used" in flows.warnings[0]


def test_an_earlier_results_trucks_are_a_fixed_load():
    moves = pd.DataFrame({"truck": "T", "link_id": "1", "enter_min": [430.0] * 20 + [500.0]})
    earlier = sim.Result(summary={}, tables={"truck_moves": moves}, network=TWO_ROADS)
    result = sim.assign(scenario(TWO_ROADS, demand((0, 1, 300))), fleet=earlier)
    assert result.flows["fleet_pcu_h"].tolist() == [60, 0]
    assert result.flows["flow_pcu_h"].tolist() == pytest.approx([230, 130])
    assert "1 of the trucks' 21 moves" in result.summary["warnings"][0]
    with pytest.raises(sim.InputError, match="not the same link"):
        sim.assign(scenario(network([steady(1, 0, 1)]), demand((1, 0, 1))), fleet=earlier)


def test_the_scenarios_fleet_is_planned_and_loaded(cases):
    summary = sim.assign(scenarios.load(cases / "two-depots")).summary
    assert summary["total_time_min"] == pytest.approx(3 * 857.04, abs=0.05)
