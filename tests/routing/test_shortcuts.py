"""Each shortcut of the solvers, against the evaluator, which takes none: it calls `visit` at every stop.

Most run as plain Python here, which spares compiling each on its own. The last tests run the compiled search.
"""

import math
from dataclasses import replace
from itertools import permutations

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from sim.core.progress import silent
from sim.tours import exact
from sim.tours.classic.tours import build_task, tour_cost
from sim.tours.departure import guess_departure, latest_departure_min
from sim.tours.exact_kernels import lowest_tours
from sim.tours.fleet_kinds import Kinds
from sim.tours.job import Budget, SolverJob
from sim.tours.options import SearchOptions
from sim.tours.problem import Plan, Tour
from sim.tours.search import detours, recreate, routes
from sim.tours.search.cooling import cool
from sim.tours.search.running import SearchState
from sim.tours.search.trips import routes as trip_routes
from sim.tours.search.trips.options import added_overload, shortlist_route
from sim.tours.search.trips.setup import best_reloads
from sim.tours.solvers import solve
from tests.routing.cases import random_problem
from tests.routing.working_days import with_gaps_and_setups, working_day

ORDERS = 6
NEW = 0  # The order that is put into a route of the others.
SEEDS = st.integers(0, 10**6)
KINDS_OF_PROBLEM = {
    "untimed": {"changing": False, "windows": False, "soft": False, "limits": False},
    "steady": {"changing": False, "windows": True, "soft": False},
    "driven": {"changing": True, "windows": True, "flexible": False},
    "flexible": {"changing": True, "windows": True, "flexible": True},
}


@pytest.fixture
def plain_python():
    with np.errstate(over="ignore", invalid="ignore"):  # Random numbers and hashes wrap round.
        yield


def with_attributes(arrays):
    """A named tuple of arrays, whose records' fields can be read as compiled code reads them."""
    records = {name: each for name, each in arrays._asdict().items() if getattr(each, "dtype", np.dtype(int)).names}
    return arrays._replace(**{name: each.view((np.record, each.dtype)) for name, each in records.items()})


def one_truck(seed, kind):
    """A problem whose truck has room for all orders, with limits tight enough to bind."""
    rng = np.random.default_rng(seed)
    problem = random_problem(seed, ORDERS, ties=False, slowdown=rng.uniform(0.5, 1.8), **KINDS_OF_PROBLEM[kind])
    truck = replace(problem.vehicles[0], capacity=(99,) * len(problem.orders[0].demand))
    if kind != "untimed":
        ends = {"shift_end_min": rng.uniform(200, 450), "max_duration_min": rng.uniform(100, 350)}
        truck = replace(truck, shift_start_min=rng.uniform(0, 40), **ends)
    if kind in ("driven", "flexible") and seed % 2:
        return replace(problem, vehicles=(truck,), orders=tuple(with_gaps_and_setups(problem.orders, rng)))
    if kind == "steady":
        truck = replace(truck, max_distance_km=math.inf, cost_per_hour=rng.choice([0, 45, 60]), cost_per_km=0.3)
    return replace(problem, vehicles=(truck,))


def visited(problem, orders, depart_min=None, vehicle=0):
    """A tour's cost with surcharges, and the sum of its breaches."""
    tour = problem.price(Plan((Tour(vehicle, tuple(orders), depart_min),))).tours[0]
    return tour.cost + tour.surcharge_cost, sum(breach.amount for breach in tour.breaches)


def cost_or_inf(problem, orders, depart_min=None):
    cost, breach = visited(problem, orders, depart_min)
    return math.inf if breach else cost


def near(value):
    """Arcs are single precision."""
    return pytest.approx(value, rel=1e-5, abs=1e-3)


class Route:
    """The search's state for one truck, whose route has as many of the orders but NEW as keep its limits."""

    def __init__(self, problem, *, lenient=False):
        self.problem = problem
        self.orders = []
        for order in sorted(range(1, ORDERS), key=lambda order: problem.orders[order].window_start_min):
            if lenient or cost_or_inf(problem, [*self.orders, order]) < math.inf:
                self.orders.append(order)
        start = Plan((Tour(0, tuple(self.orders)),))
        search = SearchState(problem, SearchOptions(blink=0), start, np.random.default_rng(0), lenient)
        layout, work, self.rules = search.layout, search.work, search.rules
        self.state = with_attributes(layout), with_attributes(work), self.rules
        self.record = self.state[1].routes[0]
        routes.rebuild(*self.state, 0)

    def with_new(self, position):
        return [*self.orders[:position], NEW, *self.orders[position:]]

    def true_costs(self):
        """With the new order at each position."""
        return [cost_or_inf(self.problem, self.with_new(position)) for position in range(len(self.orders) + 1)]

    def service_cost(self, orders):
        """A search without clocks leaves it out, since it is the same in every plan."""
        service_min = 0 if self.rules.timed else sum(self.problem.orders[order].service_min for order in orders)
        return self.problem.vehicles[0].cost_per_hour / 60 * service_min


def routes_of(kind, **keywords):
    return SEEDS.map(lambda seed: Route(one_truck(seed, kind), **keywords)).filter(lambda route: route.orders)


@pytest.mark.parametrize("kind", KINDS_OF_PROBLEM)
@given(data=st.data())
def test_a_routes_cost_and_breach_before_and_after_an_insertion(plain_python, kind, data):
    route = data.draw(routes_of(kind))
    assert (route.rules.timed, route.rules.steady) == (kind != "untimed", kind in ("untimed", "steady"))
    assert route.record.cost + route.service_cost(route.orders) == near(visited(route.problem, route.orders)[0])
    position = data.draw(st.integers(0, len(route.orders)))
    recreate._insert(*route.state, 0, position, NEW)
    orders = route.with_new(position)
    cost, breach = visited(route.problem, orders, route.record.depart_min if kind == "flexible" else None)
    assert (route.record.breach > 0) == (breach > 0)
    assert breach or route.record.cost + route.service_cost(orders) == near(cost)


@given(routes_of("untimed"))
def test_arcs_alone_find_the_cheapest_position_without_time_limits(plain_python, route):
    added, position = detours.scan_untimed(*route.state, 0, NEW, 0.0, math.inf)
    costs = route.true_costs()
    assert route.record.cost + added + route.service_cost(range(ORDERS)) == near(costs[position])
    assert costs[position] == near(min(costs))


@given(routes_of("steady"))
def test_clocks_find_the_cheapest_position_that_keeps_every_limit(plain_python, route):
    added, position, _ = detours.scan_timed(*route.state, 0, NEW, 0.0, math.inf, 0)
    costs = route.true_costs()
    assert route.record.cost + added == near(min(costs))
    assert position == -1 if min(costs) == math.inf else costs[position] == near(min(costs))


@pytest.mark.parametrize("kind", ["driven", "flexible"])
@given(data=st.data())
def test_on_changing_legs_no_feasible_position_is_ruled_out(plain_python, kind, data):
    route = data.draw(routes_of(kind))
    _, _, found = detours.scan_timed(*route.state, 0, NEW, 0.0, math.inf, 0)
    feasible = {position for position, cost in enumerate(route.true_costs()) if cost < math.inf}
    assert feasible <= set(route.state[1].candidates["position"][:found])


@given(routes_of("driven"))
def test_driving_on_from_a_clock_and_giving_up_early(plain_python, route):
    positions = range(len(route.orders) + 1)
    assert [detours.cost_with(*route.state, 0, k, NEW) for k in positions] == pytest.approx(route.true_costs())


@given(routes_of("driven", lenient=True))
def test_a_search_that_may_be_late_pays_for_the_whole_breach(plain_python, route):
    for position in range(len(route.orders) + 1):
        cost, breach = visited(route.problem, route.with_new(position))
        found = detours.cost_with(*route.state, 0, position, NEW)
        assert found == pytest.approx(cost + route.rules.breach_price * breach)


@given(routes_of("flexible"))
def test_a_remembered_price_is_that_of_its_departure(plain_python, route):
    layout, work, _ = route.state
    for position in 2 * list(range(len(route.orders) + 1)):
        orders = route.with_new(position)
        depart_min, *price = detours.price_flexible(layout, work, 0, np.array(orders), route.record.depart_min)
        assert price == pytest.approx(visited(route.problem, orders, depart_min))


@given(routes_of("flexible"), st.floats(40, 300))
def test_a_guessed_departure_is_priced_truly_and_is_no_worse_than_the_hint(plain_python, route, hint_min):
    layout = route.state[0]
    depart_min, cost, breach = guess_departure(
        layout.roads, layout.stops, layout.trucks[0], np.array(route.orders), hint_min
    )
    assert (cost, breach) == pytest.approx(visited(route.problem, route.orders, depart_min))
    assert breach <= visited(route.problem, route.orders, hint_min)[1] + 1e-9


@given(routes_of("flexible"))
def test_the_latest_departure_keeps_the_windows_and_a_later_one_does_not(plain_python, route):
    layout = route.state[0]
    latest_min = latest_departure_min(layout.roads, layout.stops, layout.trucks[0], np.array(route.orders))
    for depart_min, is_late in ((latest_min - 1e-6, False), (latest_min + 0.01, True)):
        breaches = route.problem.price(Plan((Tour(0, tuple(route.orders), depart_min),))).breaches
        assert any(breach.limit in ("window_end", "shift_end") for breach in breaches) == is_late


@given(SEEDS, st.integers(1, 3))
def test_sums_of_loads_give_the_overload(plain_python, seed, count):
    problem = random_problem(seed, ORDERS, ties=False, volume=True, **KINDS_OF_PROBLEM["untimed"])
    problem = replace(problem, vehicles=(replace(problem.vehicles[0], capacity=(12, 10)),))
    route = Route(problem, lenient=True)
    layout, work, _ = route.state
    route.record.count = count
    work.sequence[0, 1 : count + 1] = route.orders[:count]
    routes.rebuild(*route.state, 0)
    work.tally["overload_price"] = 1.0
    unit = np.mean([order.demand for order in problem.orders], axis=0)

    def overload(orders):
        load = problem.price(Plan((Tour(0, tuple(orders)),))).tours[0].load
        return (np.maximum(np.subtract(load, problem.vehicles[0].capacity), 0) / unit).sum()

    aboard = route.orders[:count]
    assert route.record.overload == near(overload(aboard))
    assert route.record.overload + detours.overload_cost(layout, work, 0, NEW) == near(overload([*aboard, NEW]))


@given(SEEDS, st.lists(st.integers(0, ORDERS - 1), min_size=1, max_size=4, unique=True))
def test_what_the_solvers_think_a_truck_can_carry_and_drive(seed, orders):
    problem = random_problem(seed, ORDERS, ties=True, flexible=False)
    fleet = Kinds.of(problem)
    task = with_attributes(build_task(fleet, np.random.default_rng(0)))
    evaluation = problem.price(Plan((Tour(0, tuple(orders)),)))
    assert fleet.fits(0, orders) == {"capacity", "depot"}.isdisjoint(breach.limit for breach in evaluation.breaches)
    assert tour_cost(task, 0, np.array(orders)) == pytest.approx(cost_or_inf(problem, orders))


@given(SEEDS)
def test_the_exact_solvers_bound_is_below_every_tour(seed):
    problem = random_problem(seed, 3)
    members = (np.arange(8)[:, None] >> np.arange(3) & 1).astype(bool)
    lowest = lowest_tours(exact._bounds(Kinds.of(problem), 0, members))
    for load in range(1, 8):
        tours = permutations(np.flatnonzero(members[load]).tolist())
        assert lowest[load] <= min(cost_or_inf(problem, tour) for tour in tours) + 1e-9


def searched(problem, seed):
    job = SolverJob(rng=np.random.default_rng(seed), start=None, effort=1, progress=silent)
    options = SearchOptions(iterations=200)
    search = SearchState(problem, options, Plan(), job.rng, lenient=False)
    cool(search.anneal, search.layout, search.work, search.rules, options, Budget(job, options, 0), until_served=False)
    return search


@pytest.mark.parametrize("kind", KINDS_OF_PROBLEM)
@given(seed=SEEDS)
def test_after_many_changes_and_undos_each_route_still_knows_its_cost(kind, seed):
    problem = random_problem(seed, 15, **KINDS_OF_PROBLEM[kind])
    search = searched(problem, seed)
    rules = search.rules
    for vehicle, route, sequence in zip(search.drivers, search.work.routes, search.work.sequence, strict=False):
        if orders := sequence[1 : route["count"] + 1].tolist():
            depart_min = route["depart_min"] if rules.margin else None
            evaluation = problem.price(Plan((Tour(vehicle, tuple(orders), depart_min),)))
            service_min = 0 if rules.timed else sum(problem.orders[order].service_min for order in orders)
            service_cost = problem.vehicles[vehicle].cost_per_hour / 60 * service_min
            assert route["cost"] + service_cost == near(evaluation.rank[2])
            assert {breach.limit for breach in evaluation.breaches} == ({"capacity"} if route["overload"] else set())


def tour_of_stages(search, r):
    """A route of a search by trips as a Tour, with its departure and reloads."""
    route = search.work.routes[r]
    search.trips.best[r] = search.trips.stages[r]
    orders = tuple(search.work.sequence[r, 1 : route["count"] + 1].tolist())
    return Tour(search.drivers[r], orders, route["depart_min"], best_reloads(search.trips, r, len(orders)))


@given(SEEDS, st.booleans())
def test_a_route_of_several_trips_knows_its_cost_and_whether_it_is_overloaded(seed, flexible):
    problem = working_day(seed, 15, trucks=3, flexible=flexible, returns=True, release=True)
    search = searched(problem, seed)
    assume(search.trips is not None)
    for r in np.flatnonzero(search.work.routes["count"][: len(search.drivers)]):
        route = search.work.routes[r]
        tour = problem.price(Plan((tour_of_stages(search, r),))).tours[0]
        assert route["cost"] == pytest.approx(tour.cost)
        assert {breach.limit for breach in tour.breaches} == ({"capacity"} if route["overload"] else set())


@settings(max_examples=25)
@given(SEEDS)
def test_stages_rule_out_no_feasible_option_and_see_each_overload(plain_python, seed):
    problem = working_day(seed, 9, trucks=1, reloads=True, windows=True, breaks=False, shipment=False, optional=False)
    start = solve(replace(problem, orders=problem.orders[:-2]), effort=0.05)
    assume(start.tours)
    search = SearchState(problem, SearchOptions(), start, np.random.default_rng(0), lenient=False)
    state = layout, work, trips = [with_attributes(each) for each in (search.layout, search.work, search.trips)]
    trips = state[2] = trips._replace(shortlist=np.zeros(50, trips.shortlist.dtype))
    trip_routes.rebuild(*state, search.rules, 0, False)
    work.tally["overload_price"] = 1e200
    tour = start.tours[0]
    reloads = [count for count, _ in tour.extra_stops]
    for new in np.flatnonzero(layout.allowed[0, -2:]) + 7:
        found = shortlist_route(*state, search.rules, 0, new, 1e100, 0)
        offered = {(option.after, option.own_trip) for option in trips.shortlist[:found]}
        for after, stage in enumerate(trips.stages[0, : trips.routes[0].stages - 1]):
            orders = (*tour.orders[: stage.served], int(new), *tour.orders[stage.served :])
            passed = after - stage.served
            later = [count + (k >= passed) for k, count in enumerate(reloads)]
            ways = {0: later}
            if after == 0 or trips.stages[0, after + 1].row < 0:
                ways[1] = sorted([*later, stage.served or 1])
            for own_trip, counts in ways.items():
                extra_stops = tuple((count, "reload") for count in counts)
                limits = {each.limit for each in problem.price(Plan((Tour(0, orders, None, extra_stops),))).breaches}
                assert limits or (after, own_trip) in offered
                assert own_trip or ("capacity" in limits) == (added_overload(*state, 0, after, new) > 0)
