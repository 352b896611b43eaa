"""Fleet minimisation, on problems whose fewest trucks are known by construction."""

from dataclasses import replace

import numpy as np
import pytest

from sim.inputs.fleet import Order, Vehicle
from sim.tours.problem import Problem
from sim.tours.search import solver
from sim.tours.solvers import solve
from tests.routing.cases import plane_legs

TOURS, STOPS = 5, 16  # Tours so long that annealing alone ends with a truck too many.
OPTIONS = {"iterations": 15_000}


def planted(seed, *, trucks=2 * TOURS, fixed_cost=1000.0, shipments=False):
    """Windows are drawn round the times of TOURS random tours. Their first stops are served at once, so no fewer do."""
    rng = np.random.default_rng(seed)
    xy = rng.uniform(0, 40, (1 + TOURS * STOPS, 2))
    orders, start_min = [], 0.0
    for node in range(1, len(xy)):
        stop = (node - 1) % STOPS
        start_min = 60.0 if stop == 0 else start_min + 20 + np.hypot(*(xy[node] - xy[node - 1]))
        before_min, after_min = rng.uniform(0, 12, 2) if stop else (0, 0)
        goods = {"demand": (1.0,)}
        if shipments:
            ends = {"demand": (0.0,), "pickup": (1.0,)} if stop % 2 == 0 else goods
            goods = ends | {"shipment": f"S{(node - 1) // 2}"}
        window = {"window_start_min": start_min - before_min, "window_end_min": start_min + after_min}
        orders.append(Order(id=f"C{node}", node=node, service_min=20, **goods, **window))
    van = Vehicle(id="", depot="D", node=0, capacity=(99.0,), fixed_cost=fixed_cost, cost_per_hour=0, cost_per_km=1)
    vehicles = tuple(replace(van, id=f"V{number}") for number in range(trucks))
    return Problem(vehicles=vehicles, orders=tuple(orders), legs=plane_legs(xy))


def outcome(problem, **keywords):
    """Trucks used, orders unserved, and limits broken."""
    plan = solve(problem, options=OPTIONS, **keywords)
    priced = problem.price(plan)
    return len(plan.tours), len(priced.unserved), len(priced.breaches)


@pytest.mark.parametrize("shipments", [False, True])
@pytest.mark.parametrize("seed", range(2))
def test_dear_trucks_are_as_few_as_can_be(seed, shipments):
    assert outcome(planted(seed, shipments=shipments)) == (TOURS, 0, 0)


@pytest.mark.parametrize("seed", range(2))
def test_a_fleet_that_is_just_large_enough_serves_all(seed):
    assert outcome(planted(seed, trucks=TOURS, fixed_cost=0.0)) == (TOURS, 0, 0)


def test_a_fleet_that_is_too_small_breaks_no_limit():
    used, unserved, broken = outcome(planted(0, trucks=TOURS - 1))
    assert (used, broken) == (TOURS - 1, 0)
    assert 0 < unserved <= STOPS


def test_priorities_and_prices_hold_while_trucks_are_taken_away():
    problem = planted(0)
    first, second, *others = problem.orders
    remote = replace(second, id="optional", window_start_min=60, window_end_min=60, unserved_cost=50.0)
    problem = replace(problem, orders=(replace(first, priority=1), second, *others, remote))
    plan = solve(problem, options=OPTIONS)
    assert len(plan.tours) == TOURS
    assert [problem.orders[order].id for order in problem.price(plan).unserved] == ["optional"]


def test_a_truck_stays_if_doing_without_it_costs_more():
    """Either depot's truck could serve both towns, but the drive between them costs more than a truck."""
    rng = np.random.default_rng(0)
    xy = np.vstack([[(0, 0), (500, 0)], rng.uniform(0, 10, (15, 2)), rng.uniform(0, 10, (15, 2)) + (500, 0)])
    van = Vehicle(id="", depot="", node=0, capacity=(99.0,), fixed_cost=300.0)
    vehicles = tuple(replace(van, id=f"V{node}", depot=f"D{node}", node=node) for node in range(2))
    orders = tuple(Order(id=f"C{node}", node=node, demand=(1.0,)) for node in range(2, len(xy)))
    assert outcome(Problem(vehicles=vehicles, orders=orders, legs=plane_legs(xy))) == (2, 0, 0)


def test_cheap_trucks_and_warm_starts_are_spared_the_phase(monkeypatch):
    cheap, dear = planted(0, fixed_cost=5.0), planted(0)
    monkeypatch.setattr(solver, "fewest_trucks", lambda *_: pytest.fail("fleet minimisation ran"))
    solve(dear, options=OPTIONS, start=solve(cheap, options=OPTIONS))
    with pytest.raises(pytest.fail.Exception):
        solve(dear, options=OPTIONS)
