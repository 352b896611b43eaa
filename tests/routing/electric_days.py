"""Random working days of electric vans, and the search against the brute force on them.

`python -m tests.routing.electric_days 200` compares them on so many.
"""

import math
import random
import sys
from dataclasses import replace

import numpy as np

from sim.inputs.fleet import Order, Site, Vehicle
from sim.tours.legs import Legs
from sim.tours.problem import Problem
from sim.tours.solvers import solve
from tests.routing.brute_force import Case, best_plan, checked

DEPOT, TIP, FIRST_CHARGER, FIRST_ORDER = 0, 1, 2, 4


def random_case(seed, most_orders=6):
    """Each part of a working day is in about a third of them. A van goes 60 to 120 km, across a town 50 km wide."""
    rng = random.Random(seed)

    def sometimes(value, otherwise=None, share=0.3):
        return value if rng.random() < share else otherwise

    count = rng.randint(min(3, most_orders), most_orders)
    xy = tuple((10 * rng.randint(0, 5), 10 * rng.randint(0, 4)) for _ in range(FIRST_ORDER + count))
    chargers = tuple(
        Site(
            id=f"S{node}",
            node=sometimes(DEPOT, node, 0.15),
            charger_kw=rng.choice([15, 15, 30, 7.5]),
            chargers=rng.choice([1, 2]),
            cost_per_kwh=sometimes(rng.choice([0.4, 2.0]), 0.0, 0.5),
            opens_min=sometimes(120, -math.inf, 0.15),
            closes_min=sometimes(300, math.inf, 0.15),
        )
        for node in range(FIRST_CHARGER, FIRST_CHARGER + rng.choice([0, 1, 1, 2, 2, 2]))
    )
    van = Vehicle(
        id="van",
        type="van",
        depot="D",
        node=DEPOT,
        capacity=(rng.choice([4, 6, 10]),),
        shift_end_min=480,
        flexible_start=sometimes(True, False),
        max_duration_min=sometimes(360, math.inf, 0.2),
        battery_kwh=rng.choice([15, 20, 25, 30]),
        kwh_per_km=0.25,
        charge_at=chargers,
        fixed_cost=rng.choice([0, 100, 1000]),
        cost_per_hour=rng.choice([0, 30, 60]),
        cost_per_km=(per_km := rng.choice([0.5, 1])),
        cost_per_empty_km=per_km,
        max_trips=sometimes(rng.choice([2, 3]), 1, 0.4),
        reload_min=rng.choice([0, 10]),
        break_after_min=sometimes(rng.choice([120, 180]), math.inf),
        break_min=30,
        load_at=sometimes(Site(id="D", node=DEPOT, opens_min=rng.choice([0, 30]), closes_min=360, loading_min=10)),
        unload_at=sometimes(Site(id="tip", node=TIP, loading_min=10), share=0.2),
        ends_anywhere=sometimes(True, False, 0.1),
        skills=frozenset({"cold"}),
    )
    other = replace(van, id="other", type="other", skills=frozenset(), cost_per_km=1.5, cost_per_empty_km=1.5)
    diesel = replace(other, battery_kwh=math.inf, kwh_per_km=0.0, charge_at=())
    vehicles = rng.choice([(van,), (van, replace(van, id="twin")), (van, other), (van, diesel)])

    windows, returns, releases, choices = (rng.random() < share for share in (0.6, 0.3, 0.25, 0.2))
    orders = []
    for k in range(count):
        order = Order(
            id=f"c{k}", node=FIRST_ORDER + k, demand=(rng.randint(1, 3),), service_min=rng.choice([0, 10, 20])
        )
        if windows and rng.random() < 0.7:
            opens = 10 * rng.randint(0, 30)
            closes = opens + 10 * rng.randint(3, 12)
            order = replace(order, window_start_min=opens, window_end_min=closes, late_per_hour=sometimes(60.0))
            order = sometimes(replace(order, window2_start_min=closes + 60, window2_end_min=closes + 120), order, 0.2)
        if (returns or van.unload_at) and rng.random() < 0.6:
            order = replace(order, pickup=(rng.randint(1, 3),), demand=sometimes(order.demand, (0,)))
        if releases and any(order.demand):
            order = replace(order, release_min=sometimes(100, -math.inf))
        if choices:
            order = rng.choice([order, replace(order, priority=1), replace(order, unserved_cost=80.0)])
        orders.append(replace(order, skills=sometimes(frozenset({"cold"}), frozenset(), 0.1)))
    if count > 2 and rng.random() < 0.25:
        plain = {"shipment": "s", "priority": 0, "unserved_cost": None, "release_min": -math.inf}
        orders[0] = replace(orders[0], demand=(0,), pickup=(2,), **plain)
        orders[1] = replace(orders[1], demand=(2,), pickup=(), **plain)
    return Case(xy, vehicles, tuple(orders))


def problem_of(case):
    km = np.array([[case.km(one, other) for other in range(len(case.xy))] for one in range(len(case.xy))], float)
    return Problem(legs=Legs.constant(km, km), vehicles=case.vehicles, orders=case.orders)


def searched(case):
    """The rank of the search's plan, by the checker, which must agree with the evaluator on its cost."""
    problem = problem_of(case)
    evaluation = problem.price(solve(problem))
    missing, cost = checked(case, [tour.as_tour() for tour in evaluation.tours])
    assert not evaluation.breaches
    assert math.isclose(cost, evaluation.cost, abs_tol=1e-4)
    return missing, cost


def matches(found, best):
    """The search may do better, since it need not charge or leave in whole steps."""
    return found <= (best[0], best[1] + 1e-4)


if __name__ == "__main__":
    cases = [random_case(seed) for seed in range(int(sys.argv[1]))]
    missed = [seed for seed, case in enumerate(cases) if not matches(searched(case), best_plan(case))]
    print(f"No limit broken. {len(cases) - len(missed)} of {len(cases)} match; not the seeds {missed}")
