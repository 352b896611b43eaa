import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import sim
from sim.demand.trips import draw_trips
from sim.experiments import settled_cars, varying_day
from sim.inputs.scenario import Restriction
from tests.builders import city, crosstown, deliveries, grid, roads, trip_minutes, trips, vehicles_on

TWO_WAYS = roads((0, 1, 1), (1, 2, 10), (1, 2, 12))


@given(st.lists(st.floats(0, 9), min_size=1, max_size=40))
def test_rounding_keeps_the_total_and_moves_no_pair_by_a_whole_trip(counts):
    drawn = draw_trips([trips(*[(0, node + 1, count) for node, count in enumerate(counts)])], seed=1)
    assert abs(len(drawn) - sum(counts)) <= 0.5 + 1e-6
    assert np.abs(np.bincount(drawn.destination, minlength=len(counts) + 1)[1:] - counts).max() < 1 + 1e-6
    assert ((drawn.depart_min >= 420) & (drawn.depart_min < 480)).all()


def test_a_hundred_pairs_of_four_tenths_are_forty_drivers():
    assert len(draw_trips([trips(*[(0, node + 1, 0.4) for node in range(100)])], seed=0)) == 40


@pytest.mark.parametrize("model", ["bpr", "queue", "static", "observed"])
def test_every_trip_is_accounted_for(model):
    summary = sim.run(city(roads((0, 1, 1)), trips((0, 1, 10), (1, 0, 5), (0, 0, 3)), traffic={"model": model})).summary
    assert [summary["trips"][key] for key in ("demanded", "arrived", "unreachable", "within_centroid")] == [
        18,
        10,
        5,
        3,
    ]
    assert "1 → 0" in " ".join(summary["warnings"])


def test_drivers_split_over_parallel_links_as_wardrop_says_and_do_not_flip():
    network = roads((0, 1, 10), (0, 1, 20), alpha=1.0, beta=1.0, capacity_pcu_h=[100, 200])
    result = sim.run(city(network, trips((0, 1, 900), end=600)))
    steady = result.links[result.links.slice_start_min.between(480, 585)].groupby("link_id", observed=True)
    assert result.summary["converged"]
    assert steady.flow_pcu_h.mean().tolist() == pytest.approx([200, 100], abs=10)


def test_a_run_that_reaches_its_day_limit_is_not_converged():
    result = sim.run(city(grid(), crosstown(), freight=deliveries(5), traffic={"max_days": 3}))
    assert not result.summary["converged"]
    assert result.summary["days"] == len(result.days) == 3


def test_logit_drivers_split_by_the_closed_form():
    result = sim.run(city(TWO_WAYS, trips((1, 2, 20_000)), traffic={"choice": "logit", "logit_per_min": 0.5}))
    assert result.summary["converged"]
    assert vehicles_on(result, "2") / 20_000 == pytest.approx(1 / (1 + math.exp(-0.5 * 2)), abs=0.01)


def test_path_size_discounts_routes_that_overlap():
    """Three routes of 10 minutes; two share 8 of them, so their sizes are 0.6 against 1."""
    network = roads((0, 2, 10), (0, 1, 8), (1, 2, 2), (1, 2, 2))
    result = sim.run(city(network, trips((0, 2, 20_000)), traffic={"choice": "logit"}))
    assert vehicles_on(result, "1") / 20_000 == pytest.approx(1 / 2.2, abs=0.01)


@pytest.mark.parametrize(("controlled_share", "flow_pcu_h"), [(0, 2000), (1, 1000)])
def test_controlled_drivers_reach_the_system_optimum_of_pigous_network(controlled_share, flow_pcu_h):
    network = roads((0, 1, 10), (0, 1, 20), alpha=[1.0, 0.0], beta=1.0, capacity_pcu_h=2000)
    traffic = {"controlled_share": controlled_share, "max_days": 80}
    links = sim.run(city(network, trips((0, 1, 9000), end=600), traffic=traffic)).links
    steady = links[(links.link_id == "1") & links.slice_start_min.between(480, 570)]
    assert steady.flow_pcu_h.mean() == pytest.approx(flow_pcu_h, rel=0.05)


def test_drivers_count_tolls():
    assert vehicles_on(sim.run(city(replace(TWO_WAYS, toll_min=np.array([0, 3.0, 0])), trips((0, 2, 9)))), "3") == 9


class Quiet(sim.Driver):
    """Uses every hook, and changes nothing."""

    def choose_departure(self, usual_min):
        return usual_min

    def choose_route(self, suggested):
        return list(suggested)

    def reroute(self, node, remaining):
        return list(remaining)


@pytest.mark.parametrize("model", ["bpr", "queue", "static"])
@pytest.mark.parametrize("driver", [sim.Driver, Quiet])
def test_python_drivers_who_change_nothing_arrive_exactly_when_built_in_ones_do(model, driver):
    traffic = {"model": model, "nfd": True, "max_days": 4}
    scenario = city(
        grid(length_km=0.1), crosstown(count=50, end=435), freight=deliveries(5, 10, start=425.0), traffic=traffic
    )
    built_in, custom = sim.run(scenario), sim.run(scenario, driver=driver)
    assert built_in.summary["trips"]["delay_mean_min"] > 0.1
    pd.testing.assert_frame_equal(custom.trips, built_in.trips, check_exact=True)
    pd.testing.assert_frame_equal(custom.stops, built_in.stops, check_exact=True)


class Early(sim.Driver):
    def choose_departure(self, usual_min):
        return usual_min - 90


class Scenic(sim.Driver):
    def choose_route(self, suggested):
        return self.best_route(avoid=["2"])


class Turning(sim.Driver):
    def reroute(self, node, remaining):
        return ["3"] if node == "1" and self.model.link_time_min("2") == 10 else None


class Remembering(sim.Driver):
    def end_day(self, trip):
        self.memory["took_min"] = trip.arrive_min - trip.depart_min

    def choose_departure(self, usual_min):
        return usual_min - self.memory.get("took_min", 0)


@pytest.mark.parametrize("model", ["bpr", "queue"])
@pytest.mark.parametrize(("driver", "later_min"), [(Early, -90), (Scenic, 2), (Turning, 2), (Remembering, -11)])
def test_each_hook_changes_the_result(model, driver, later_min):
    scenario = city(TWO_WAYS, trips((0, 2, 5)), traffic={"model": model})
    change_min = sim.run(scenario, driver=driver).trips.arrive_min - sim.run(scenario).trips.arrive_min
    assert change_min.tolist() == pytest.approx([later_min] * 5)


def test_a_driver_is_one_object_through_all_days_of_a_run():
    seen = []

    class Counting(sim.Driver):
        def end_day(self, trip):
            seen.append(self)

    result = sim.run(city(grid(), trips((0, 15, 1)), freight=deliveries(5)), driver=Counting)
    assert len(seen) == result.summary["days"] + 1
    assert len(set(map(id, seen))) == 1


def test_a_share_of_the_drivers_can_be_the_users_own_from_source():
    source = "import sim\nclass Slow(sim.Driver):\n    def choose_route(self, suggested):\n        return ['1', '3']\n"
    traffic = {"driver": "mine:Slow", "driver_share": 0.25}
    result = sim.run(city(TWO_WAYS, trips((0, 2, 1000)), traffic=traffic, modules={"mine": source}))
    assert vehicles_on(result, "3") == pytest.approx(250, abs=45)


@pytest.mark.parametrize("route", [["2"], ["1"], ["1", "9"], [], None])
def test_a_route_that_leads_nowhere_is_refused(route):
    class Lost(sim.Driver):
        def choose_route(self, suggested):
            return route

    with pytest.raises(sim.InputError, match=r"Lost.choose_route returned .* from node 0 to node 2"):
        sim.run(city(TWO_WAYS, trips((0, 2, 1))), driver=Lost)


def lorry_ban(*links, **fields):
    return (Restriction(links=np.array(links), classes=("lorry",), **{"start_min": 440, "end_min": 470} | fields),)


def banned_entries(result, link_id):
    moves = result.car_moves.merge(result.trips[["driver", "vehicle_class"]])
    return moves[(moves.link_id == link_id) & moves.enter_min.between(440, 470, "left")].vehicle_class.tolist()


@pytest.mark.parametrize("model", ["bpr", "queue", "static", "observed"])
@pytest.mark.parametrize("origin", [0, 1])
def test_banned_lorries_detour_and_cars_do_not(model, origin):
    demand = trips((origin, 2, 60)), trips((origin, 2, 120), vehicle_class="lorry", pcu=2.5)
    result = sim.run(city(TWO_WAYS, *demand, restrictions=lorry_ban(1), traffic={"model": model}))
    assert set(banned_entries(result, "2")) == {"car"}
    assert result.summary["trips"]["arrived"] == 180
    assert trip_minutes(result).max() < 16


@pytest.mark.parametrize("model", ["bpr", "queue"])
def test_lorries_that_end_inside_a_ban_move_to_before_or_after_it(model):
    demand = trips((0, 2, 120), vehicle_class="lorry", pcu=2.5)
    result = sim.run(city(TWO_WAYS, demand, restrictions=lorry_ban(1, 2), traffic={"model": model}))
    assert banned_entries(result, "2") == banned_entries(result, "3") == []
    assert not result.trips.depart_min.between(440, 470).any()
    assert result.summary["trips"]["arrived"] == 120


def test_the_same_seed_gives_the_same_result_on_any_number_of_threads():
    scenario = city(grid(), crosstown(), freight=deliveries(5, 10, 3, start=430.0), traffic={"max_days": 8})
    sim.set_threads(1)
    one = sim.run(scenario)
    sim.set_threads(3)
    three, other_seed = sim.run(scenario), sim.run(replace(scenario, seed=1))
    for name, table in one.tables.items():
        pd.testing.assert_frame_equal(table, three.tables[name], check_exact=True)
    assert not one.trips.arrive_min.equals(other_seed.trips.arrive_min)


def test_a_varying_day_scales_demand_by_a_factor_that_depends_on_its_number_alone():
    scenario = city(grid(), crosstown(), traffic={"max_days": 2})
    settled = settled_cars(scenario)
    days = [varying_day(settled, number).summary for number in (1, 2, 1)]
    assert days[0]["trips"] == days[2]["trips"] != days[1]["trips"]
    assert days[1]["trips"]["demanded"] == pytest.approx(1800 * days[1]["demand_factor"], rel=0.03)
