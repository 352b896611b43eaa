import math
from dataclasses import replace

import numpy as np
import pytest

from sim.inputs.fleet import Order, Site, Vehicle
from sim.tours.problem import Problem
from sim.tours.search import relays
from sim.tours.search.relays import Relay
from sim.tours.solvers import solve
from tests.routing.cases import changing_legs, plane_legs
from tests.routing.working_days import working_day


def test_a_shuttle_pairs_the_orders_of_each_address(monkeypatch):
    """Each trip takes two orders, and costs at least the way to the farther and back."""
    xy = np.vstack([[0, 0], np.random.default_rng(0).uniform(-10, 10, (40, 2))])
    orders = tuple(Order(id=f"C{k}", node=1 + k % 40, demand=(1,)) for k in range(80))
    van = Vehicle(id="van", depot="D", node=0, capacity=(2,), max_trips=60)
    problem = Problem(legs=plane_legs(xy), vehicles=(van,), orders=orders)
    assert relays.may_have_many_trips(problem)
    priced = problem.price(solve(problem))
    assert priced.rank == pytest.approx((0, 0, 2 * np.linalg.norm(xy, axis=1).sum()), rel=0.005)
    monkeypatch.setattr(relays, "MANY_TRIPS", 60)
    assert priced.rank <= problem.price(solve(problem)).rank


@pytest.mark.parametrize("seed", range(8))
def test_stretches_join_up_to_a_plan_that_keeps_its_limits(monkeypatch, seed):
    rng = np.random.default_rng(seed)
    day = working_day(seed, 24, trucks=1, shipment=False, breaks=False, skills=False, optional=False, hours=False)
    legs = changing_legs(rng.uniform(0, 4, (len(day.legs.nodes), 2)), rng)
    site = Site(id="R", node=seed % 3, loading_min=2)
    most = max(max((*order.demand, *order.pickup)) for order in day.orders)
    truck = replace(day.vehicles[0], capacity=(most,), max_trips=30, reload_at=site, reload_min=1)
    truck = replace(truck, max_duration_min=math.inf, max_distance_km=math.inf)
    problem = replace(day, legs=legs, vehicles=(truck,))
    first = solve(problem, options={"iterations": 0})
    monkeypatch.setattr(relays, "MANY_TRIPS", 3)
    monkeypatch.setattr(relays, "TRIPS_A_STRETCH", 2)
    relay = Relay(problem, first)
    assert len(relay.problem.vehicles) > 1 and not relay.problem.price(relay.start).breaches
    assert problem.price(relay.joined(relay.start)).rank == pytest.approx(problem.price(first).rank)
    monkeypatch.undo()
    searched = solve(relay.problem, start=relay.start, options={"iterations": 200})
    joined = problem.price(relay.joined(searched))
    assert not joined.breaches and joined.unserved == relay.problem.price(searched).unserved
