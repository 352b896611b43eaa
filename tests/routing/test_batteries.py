"""Batteries, chargers and tips in the planner. Node k lies 10k km along one road, and a km takes a minute."""

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from sim.core.errors import InputError
from sim.inputs.fleet import Order, Site, Vehicle
from sim.tours.battery_reasons import held_back_by_batteries
from sim.tours.charging.turns import turns_of
from sim.tours.legs import Legs
from sim.tours.options import SearchOptions
from sim.tours.plan import Charge, Plan, Tour
from sim.tours.problem import Problem
from sim.tours.reasons import unserved_reasons
from sim.tours.search.running import SearchState
from sim.tours.solvers import solve
from tests.routing.brute_force import Broken, Case, best_plan, checked
from tests.routing.cases import plane_legs, random_problem
from tests.routing.electric_days import matches, random_case, searched

KM = 10.0 * abs(np.arange(13)[:, None] - np.arange(13))
ROAD = Legs.constant(KM, KM)
CHARGER = Site(id="S", node=5, charger_kw=30, chargers=1)
VAN = Vehicle(id="van", depot="D", node=0, capacity=(1,), battery_kwh=20, kwh_per_km=0.25, charge_at=(CHARGER,))
SHOP = Order(id="shop", node=6, demand=(1,))
TIP = Site(id="tip", node=4, loading_min=5)


def problem(vans=(VAN,), orders=(SHOP,), **more):
    vehicles = tuple(replace(van, id=f"van{k}") for k, van in enumerate(vans))
    rows = tuple(replace(order, id=f"c{k}") for k, order in enumerate(orders))
    return Problem(legs=ROAD, vehicles=vehicles, orders=rows, **more)


def planned(*arguments, **more):
    asked = problem(*arguments, **more)
    return asked.price(solve(asked))


def with_chargers(*changes, **more):
    sites = tuple(replace(CHARGER, id=f"S{k}", **each) for k, each in enumerate(changes))
    return replace(VAN, charge_at=sites, **more)


@pytest.mark.parametrize(
    ("van", "order", "cost"),
    [
        (VAN, SHOP, 140),  # 120 km, and 10 kWh at 30 kW.
        (with_chargers({"cost_per_kwh": 0.5}), SHOP, 145),
        (with_chargers({}, {"node": 3, "charger_kw": 60}), SHOP, 130),  # There and back, for 7.5 and 2.5 kWh.
        (with_chargers({"cost_per_kwh": 2}, {"node": 4, "charger_kw": 20}), SHOP, 150),  # Slower, but free.
        (with_chargers({"closes_min": 60}, {"node": 4, "charger_kw": 15}), SHOP, 150),  # Half of it before 01:00.
        (with_chargers({"node": 4}, {"node": 10}), replace(SHOP, node=12), 320),  # From charger to charger.
        (VAN, replace(SHOP, window_start_min=100), 160),  # On the way out, while the shop is shut.
        (VAN, replace(SHOP, window_end_min=60), 140),  # On the way back.
        (replace(VAN, flexible_start=True), replace(SHOP, window_start_min=300), 140),
        (replace(VAN, break_after_min=90, break_min=30), SHOP, 170),
        (replace(VAN, used_kwh=5), SHOP, 150),
    ],
)
def test_a_van_charges_what_it_lacks_where_and_when_that_costs_least(van, order, cost):
    (tour,) = planned([van], [order]).tours
    assert (tour.cost, tour.breaches, tour.levels_kwh[-1][1]) == (pytest.approx(cost), [], pytest.approx(0, abs=1e-6))


def test_a_buffer_keeps_energy_in_reserve():
    (tour,) = planned(buffer_min=8).tours
    assert (tour.levels_kwh[-1][1], tour.buffer_used_min) == pytest.approx((1, 0))


def test_a_given_tour_gets_charges_unless_it_lists_its_own():
    assert problem().price(Plan((Tour(0, (0,)),))).cost == pytest.approx(140)
    too_little = problem().price(Plan((Tour(0, (0,), None, ((0, Charge(CHARGER, 15)),)),)))
    assert (too_little.cost, too_little.breaches) == (135, [("battery_kwh", None, 2.5)])
    with pytest.raises(ValueError, match="where it cannot charge"):
        problem().price(Plan((Tour(0, (0,), None, ((0, Charge(TIP, 15)),)),)))


def test_vans_queue_for_a_point():
    tours = tuple(Tour(k, (k,), None, ((0, Charge(CHARGER, 17.5)),)) for k in range(3))
    evaluation = problem([VAN] * 3, [SHOP] * 3).price(Plan(tours))
    assert [turns_of(tour)[0][:2] for tour in evaluation.tours] == [(50, 70), (70, 90), (90, 110)]


def test_a_plan_books_turns_that_keep_its_limits():
    """One charges on the way out and one on the way back. A third would be home too late."""
    vans = [replace(VAN, shift_end_min=140)] * 3
    evaluation = planned(vans, [SHOP] * 3)
    assert (len(evaluation.unserved), evaluation.cost, evaluation.breaches) == (1, pytest.approx(280), [])
    plan = Plan(tuple(tour.as_tour() for tour in evaluation.tours))
    (reason,) = unserved_reasons(problem(vans, [SHOP] * 3), plan).values()
    assert reason == "battery: an idle truck would have to charge, as at S, and no free turn was found"


def test_a_flexible_van_leaves_later_rather_than_queue():
    assert planned([replace(VAN, flexible_start=True)] * 4, [SHOP] * 4).cost == pytest.approx(4 * 140)


@pytest.mark.parametrize(
    ("van", "reason"),
    [
        (with_chargers(), "battery: a tour to it alone takes 30 kWh, the battery holds 20, and there is no charger"),
        (with_chargers({"node": 1}), "battery: a tour to it alone takes 30 kWh, the battery holds 20, and no charger"),
        (replace(VAN, shift_end_min=130), "battery: a tour to it alone must charge, as at S, and then breaks"),
        (replace(VAN, shift_end_min=110), "shift: "),
    ],
)
def test_an_order_that_a_battery_leaves_unserved_says_so(van, reason):
    asked = problem([van])
    assert unserved_reasons(asked, solve(asked))[0].startswith(reason)


def test_so_does_one_for_which_a_tour_lacks_only_the_range():
    van = with_chargers(max_trips=2)
    asked = problem([van], [replace(SHOP, node=3)] * 2)
    (reason,) = held_back_by_batteries(asked, solve(asked)).values()
    assert reason == "battery: van0 has the room and the time for it, but not the range"
    full = replace(asked, vehicles=(with_chargers(),))
    assert not held_back_by_batteries(full, solve(full))


def test_the_other_solvers_refuse_a_battery():
    with pytest.raises(InputError, match="battery_kwh"):
        solve(problem([with_chargers()]), solver="insertion")


def test_a_range_alone_keeps_the_search_on_its_quickest_path_and_changes_nothing_until_it_binds():
    rng = np.random.default_rng(1)
    orders = tuple(Order(id=f"c{k}", node=k, demand=(1,)) for k in range(1, 31))

    def fleet(battery_kwh):
        vans = (replace(VAN, id=f"v{k}", capacity=(15,), battery_kwh=battery_kwh, charge_at=()) for k in range(8))
        return Problem(legs=legs, vehicles=tuple(vans), orders=orders)

    legs = plane_legs(np.vstack([[25, 25], rng.uniform(0, 50, (30, 2))]))
    state = SearchState(fleet(20), SearchOptions(), Plan(), rng, lenient=False)
    assert state.rules.steady and state.trips is None
    free, ample, short = (solve(fleet(kwh), effort=0.05) for kwh in (math.inf, 500, 20))
    assert free == ample and fleet(20).price(free).breaches and fleet(20).price(short).rank[:2] == (0, 0)


@pytest.mark.parametrize(
    ("demand", "places", "cost"),
    [
        (0, [0, 2, 4, 2, 4, 0], 130),  # Between its trips it goes to the tip alone.
        (1, [0, 2, 4, 0, 2, 4, 0], 170),  # And from there to its depot, if it needs goods.
    ],
)
def test_a_refuse_truck_tips_after_each_trip(demand, places, cost):
    truck = Vehicle(id="", depot="D", node=0, capacity=(1,), max_trips=2, unload_at=TIP, cost_per_km=1)
    (tour,) = planned([truck], [Order(id="", node=2, demand=(demand,), pickup=(1,))] * 2).tours
    assert [entry.visit.place for entry in tour.entries] == places and tour.entries[-2].aboard == (0,)
    assert (tour.cost, tour.breaches) == (cost + 40 * (1 + demand), [])  # And the km that it drives laden.


@pytest.mark.parametrize("seed", range(6))
def test_many_vans_at_few_points_keep_their_limits_on_legs_that_change(seed):
    base = random_problem(seed, 25, changing=True, windows=True, limits=False)
    sites = tuple(replace(CHARGER, id=f"S{k}", node=k + 1, charger_kw=20 * k) for k in (1, 2))
    battery_kwh = 2.5 * float(np.median(base.legs.distance_km))
    electric = {"battery_kwh": battery_kwh, "kwh_per_km": 1, "charge_at": sites, "fixed_cost": 500}
    vans = tuple(replace(each, **electric) for each in base.vehicles)
    asked = replace(base, vehicles=vans)
    evaluation = asked.price(solve(asked, options={"iterations": 300}))
    spells = [(turn.site.id, *turn[:2]) for tour in evaluation.tours for turn in turns_of(tour)]
    turns = sorted(spell for spell in spells if spell[2] > spell[1])
    assert turns and not evaluation.breaches
    assert all(one[0] != other[0] or one[2] <= other[1] + 1e-6 for one, other in pairwise(turns))


def test_the_checker_finds_a_flat_battery_and_two_vans_at_one_point():
    case = Case(tuple((10 * node, 0) for node in range(7)), (VAN, VAN), (SHOP, replace(SHOP, id="other")))
    for extra_stops, limit in (((), "battery_kwh"), (((0, Charge(CHARGER, 17.5)),), "chargers")):
        with pytest.raises(Broken, match=limit):
            checked(case, [Tour(k, (k,), 0, extra_stops) for k in range(2)])


def test_the_search_matches_a_brute_force():
    cases = [random_case(seed, most_orders=4) for seed in range(12)]
    assert sum(matches(searched(case), best_plan(case)) for case in cases) >= 11
