"""Charges by the day, and rules for some fuels."""

import itertools
import math
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest

import scenarios
import sim
from sim.inputs.scenario import Incident, Restriction
from sim.inputs.schemes import Charge
from tests.builders import city, deliveries, grid, roads, trips, vehicles_on

# Through the charged links 1 and 2 in 10 minutes, or round them in 16. The way back is free.
CORDON = roads((0, 1, 5), (1, 2, 5), (0, 2, 16), (2, 0, 10))
# A ring on which the first and the third link are charged.
RING = roads((0, 1, 5), (1, 2, 5), (2, 3, 5), (3, 0, 5))


def by_the_day(*links, **fields):
    return (Charge(links=np.array(links), day_pass=1, **fields),)


def vans(freight, *rows):
    """The freight with a van for each of these dicts of fields."""
    usual = replace(freight.vehicles[0], type="van", pcu=0.0)
    return replace(freight, vehicles=tuple(replace(usual, id=f"van-{k}", **row) for k, row in enumerate(rows)))


@pytest.mark.parametrize("model", ["bpr", "queue", "static", "observed"])
def test_each_truck_pays_once_however_often_it_enters(model):
    freight = deliveries(1, 2, 3, 3, trucks=2, capacity=1.0, max_trips=2, pcu=0.0)
    result = sim.run(city(RING, freight=freight, charges=by_the_day(0, 2, amount=7), traffic={"model": model}))
    summary = result.summary["freight"]
    assert (summary["served"], summary["charges"], result.summary["revenue"]) == (4, 14, 14)
    assert summary["cost"] == summary["planned_cost"] == pytest.approx(4 * 20 + 14)
    assert result.revenue.revenue.tolist() == [14, 0]


@pytest.mark.parametrize(("amount", "paid", "minutes"), [(17, 17, 60), (19, 0, 78)])
def test_a_truck_pays_for_all_its_trips_what_it_would_not_pay_for_one(amount, paid, minutes):
    """Each of its three trips saves 6 minutes, at 1 a minute."""
    freight = deliveries(2, 2, 2, capacity=1.0, max_trips=3)
    summary = sim.run(city(CORDON, freight=freight, charges=by_the_day(0, 1, amount=amount))).summary["freight"]
    assert (summary["charges"], summary["driving_min"]) == (paid, pytest.approx(minutes))
    assert summary["cost"] == summary["planned_cost"] == pytest.approx(paid + minutes)


def test_a_truck_that_may_leave_later_waits_for_the_charge_to_end():
    freight = deliveries(1, flexible_start=True, shift_end_min=600.0)
    charges = by_the_day(0, amount=50, start_min=420.0, end_min=500.0)
    result = sim.run(city(RING, freight=freight, charges=charges))
    assert result.summary["revenue"] == 0 and result.trucks.depart_min[0] >= 500


def test_a_truck_that_has_paid_is_replanned_as_one_that_has():
    """Its second trip meets a jam on the usual road, and the other road lies in the zone too."""
    network = roads((0, 1, 5), (1, 0, 5), (0, 1, 6), (0, 1, 20))
    incident = Incident(link=0, start_min=484.0, end_min=900.0, time_factor=20.0)
    freight = deliveries(1, 1, 1, 1, capacity=1.0, max_trips=4)
    scenario = city(network, freight=freight, charges=by_the_day(0, 2, amount=50), incidents=(incident,))
    result = sim.run(replace(scenario, planner=scenario.planner.model_copy(update={"replan": True})))
    assert result.summary["revenue"] == 50 and set(result.truck_moves.link_id[-2:]) == {"3", "2"}


def cheapest_by_brute_force(scenario):
    """Each van drives every order of its customers, on all streets or on those that are free."""
    network, freight, (charge,) = scenario.network, scenario.freight, scenario.charges

    def times_min(links):
        graph = nx.DiGraph()
        graph.add_nodes_from(range(network.node_count))
        graph.add_weighted_edges_from((network.tail[k], network.head[k], network.free_time_min[k]) for k in links)
        return nx.floyd_warshall_numpy(graph, range(network.node_count))

    everywhere = times_min(range(network.link_count))
    outside = times_min(np.setdiff1d(range(network.link_count), charge.links))

    def tour_cost(van, nodes):
        if len(nodes) > van.capacity[0]:
            return math.inf
        ways = [(everywhere, charge.amount * (van.fuel == "diesel")), (outside, 0)]
        tours = [[0, *order, 0] for order in itertools.permutations(nodes)]
        cost = min(table[tour[:-1], tour[1:]].sum() + paid for table, paid in ways for tour in tours)
        return van.fixed_cost + cost if nodes else 0

    nodes = [order.node for order in freight.orders]
    return min(
        sum(tour_cost(van, [n for n, own in zip(nodes, whose, strict=True) if own is van]) for van in freight.vehicles)
        for whose in itertools.product(freight.vehicles, repeat=len(nodes))
    )


def random_zone(seed):
    rng = np.random.default_rng(seed)
    network = grid(seed=seed, alpha=0.0)
    inside = rng.choice([5, 6, 9, 10], rng.integers(1, 4), replace=False)
    zone = np.flatnonzero(np.isin(network.tail, inside) | np.isin(network.head, inside))
    diesel = {"fuel": "diesel", "capacity": (float(rng.integers(2, 4)),), "fixed_cost": float(rng.integers(0, 4))}
    electric = {"fuel": "electric", "capacity": (2.0,), "fixed_cost": float(rng.integers(2, 25))}
    freight = vans(deliveries(*rng.choice(range(1, 16), 5, replace=False).tolist()), diesel, diesel, electric)
    charges = by_the_day(*zone, amount=rng.uniform(1, 15), fuels=("diesel",))
    return city(network, freight=freight, charges=charges, planner={"options": {"iterations": 4000}})


def test_the_choice_between_paying_going_round_and_changing_van_matches_a_brute_force():
    payers = set()
    for scenario in map(random_zone, range(8)):
        summary = sim.run(scenario).summary["freight"]
        assert (summary["served"], summary["cost"]) == (5, pytest.approx(cheapest_by_brute_force(scenario)))
        payers.add(round(summary["charges"] / scenario.charges[0].amount))
    assert payers >= {0, 1}


@pytest.mark.parametrize("model", ["bpr", "queue"])
@pytest.mark.parametrize(("amount", "through"), [(1.9, 100), (2.1, 0)])
def test_a_driver_weighs_and_pays_it_once_for_all_its_links(model, amount, through):
    """At 20 an hour, the detour is worth 2. Those who start inside have no choice."""
    demand = trips((0, 2, 100), (1, 2, 10))
    result = sim.run(city(CORDON, demand, charges=by_the_day(0, 1, amount=amount), traffic={"model": model}))
    assert vehicles_on(result, "1") == pytest.approx(through)
    assert result.summary["revenue"] == pytest.approx(result.trips.charge.sum()) == (through + 10) * amount
    assert result.trips.charge.max() == amount


def test_a_driver_who_enters_twice_pays_once():
    result = sim.run(city(RING, trips((0, 3, 10)), charges=by_the_day(0, 2, amount=4)))
    assert result.trips.charge.tolist() == [4] * 10


def test_a_static_equilibrium_refuses_it_for_cars():
    with pytest.raises(sim.InputError, match="cannot charge class 'car' per"):
        sim.assign(city(CORDON, trips((0, 2, 100)), charges=by_the_day(0, 1, amount=1)))


@pytest.mark.parametrize(
    ("fuels", "through"), [(("diesel",), 10 + 100), (("petrol",), 1 + 10 + 100), (("diesel", "petrol"), 10)]
)
def test_a_ban_on_fuels_binds_mixed_cars_only_if_it_names_both(fuels, through):
    by_fuel = {"diesel": 1, "electric": 10, "": 100}
    demand = [trips((0, 2, count), fuel=fuel, vehicle_class=fuel or "car") for fuel, count in by_fuel.items()]
    ban = Restriction(links=np.array([0]), classes=(), fuels=fuels, start_min=0.0, end_min=900.0)
    assert vehicles_on(sim.run(city(CORDON, *demand, restrictions=(ban,))), "1") == pytest.approx(through)


def zone_scheme(cases, tmp_path, **sections):
    fleet = tmp_path / "fleet.csv"
    fleet.write_text(
        "type,depot,count,capacity,shift_start,fixed_cost,fuel\nvan,D,1,1,7:00,10,\nquiet van,D,1,1,7:00,20,electric\n"
    )
    return scenarios.load(cases / "cycleway", overrides={"freight.fleet": str(fleet), **sections})


@pytest.mark.parametrize(
    ("sections", "truck", "revenue"),
    [
        ({"charge": [{"links": ["11-1", "11-1:back"], "per": "day", "amount": 9, "fuels": "Diesel"}]}, "D-van-1", 9),
        ({"charge": [{"links": ["11-1"], "per": "day", "amount": 11, "fuels": ["diesel"]}]}, "D-quiet van-1", 0),
        ({"restriction": [{"links": ["11-1"], "fuels": ["diesel"]}]}, "D-quiet van-1", 0),
    ],
)
def test_a_carrier_changes_van_when_that_is_cheaper_than_paying(cases, tmp_path, sections, truck, revenue):
    result = sim.run(zone_scheme(cases, tmp_path, **sections))
    assert (result.stops.truck.tolist(), result.summary["revenue"]) == ([truck], revenue)
    assert "diesel vehicles" in result.events.detail[0]


def test_an_unknown_fuel_is_refused_and_one_that_nobody_has_is_doubted(cases, tmp_path):
    with pytest.raises(sim.InputError, match=r"fuels.*coal"):
        zone_scheme(cases, tmp_path, restriction=[{"links": ["11-1"], "fuels": ["coal"]}])
    scenario = zone_scheme(cases, tmp_path, restriction=[{"links": ["11-1"], "fuels": ["petrol"]}])
    assert any("holds for none" in warning for warning in scenario.warnings)


def test_even_the_shortest_search_moves_a_whole_tour_to_the_van_that_pays_nothing():
    freight = vans(deliveries(*range(1, 16)), {"fuel": "diesel"}, {"fuel": "electric", "fixed_cost": 4.0})
    network = grid(alpha=0.0)
    charges = by_the_day(*np.flatnonzero(network.head == 15), amount=5, fuels=("diesel",))
    scenario = city(network, freight=freight, charges=charges, planner={"options": {"iterations": 1}})
    assert set(sim.plan(scenario).stops.truck) == {"van-1"}


def test_a_hubs_feeder_pays_for_its_day(shared):
    """One lorry has to take every link, so the charge only adds to the cost of 72."""
    scenario = scenarios.load(shared / "cases/hub")
    charges = by_the_day(*range(scenario.network.link_count), amount=5, fuels=("diesel",))
    summary = sim.run(replace(scenario, charges=charges)).summary
    assert (summary["revenue"], summary["freight"]["cost"]) == pytest.approx((5, 77))
