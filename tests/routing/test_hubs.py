"""The planner's choices among hubs, against answers worked out by hand. Places lie on a line, a km a minute."""

import pandas as pd
import pytest

import analysis
import scenarios
import sim
from sim.core.errors import InputError
from sim.runs import fleet_problem
from sim.tours.goods import Feed, Lot
from sim.tours.plan import Plan, Tour
from sim.tours.solvers import solve
from tests.routing import hub_days
from tests.routing.brute_force import Broken
from tests.routing.electric_days import matches

DEPOT = {"id": "D", "x": 0}
HUB = {"id": "H", "x": 20, "hub": True}
LORRY = {"type": "lorry", "depot": "D", "count": 1, "capacity": 100, "shift_start": "07:00"}
BIKE = LORRY | {
    "type": "bike",
    "depot": "H",
    "capacity": 20,
    "cost_per_hour": 6,
    "max_speed_kmh": 60,
    "flexible_start": True,
    "skills": "bike",
}
SHOPS = [{"id": name, "x": x, "demand": 10} for name, x in (("near", 25), ("far", 30))]
BY_BIKE = [each | {"skills": "bike"} for each in SHOPS]


def load(sites, fleet, customers, **planner):
    tables = {"sites": pd.DataFrame(sites).assign(y=0), "customers": pd.DataFrame(customers).assign(y=0)}
    return scenarios.load(
        {
            "format": 3,
            "network": {"format": "plane", "speed_kmh": 60},
            "freight": tables | {"fleet": pd.DataFrame(fleet)},
            "planner": planner,
        }
    )


def reasons(result):
    return dict(zip(result.unserved["customer"], result.unserved["reason"], strict=True))


@pytest.mark.parametrize(
    ("terms", "cost", "by_bike"),
    [
        ({}, 40 + 2, ["far", "near"]),
        ({"fixed_cost": 17}, 40 + 2 + 17, ["far", "near"]),
        ({"fixed_cost": 19}, 60, []),
        ({"handling_cost": 0.85}, 40 + 2 + 17, ["far", "near"]),
        ({"handling_cost": 0.95}, 60, []),
        ({"capacity": 10}, 50 + 2, ["far"]),  # The lorry goes on to the nearer shop itself.
    ],
)
def test_a_hub_is_opened_and_used_as_far_as_it_pays(terms, cost, by_bike):
    result = sim.plan(load([DEPOT, HUB | terms], [LORRY, BIKE], SHOPS))
    assert result.summary["freight"]["cost"] == pytest.approx(cost)
    assert sorted(result.stops.query("depot == 'H'")["customer"]) == by_bike


def test_of_many_hubs_those_are_opened_that_pay():
    """Each town has a dear hub at its centre, and a cheap one a little nearer to the depot."""
    hubs = [HUB | {"id": f"H{x}", "x": x, "fixed_cost": 5 if x % 100 else 50} for x in (-100, -98, 98, 100, 500)]
    bikes = [BIKE | {"depot": hub["id"], "count": 10, "cost_per_hour": 60} for hub in hubs]
    shops = [{"id": f"{x} {k}", "x": x, "demand": 2, "skills": "bike"} for x in (-100, 100) for k in range(10)]
    result = sim.plan(load([DEPOT, *hubs], [LORRY, *bikes], shops, options={"iterations": 3000}))
    assert set(result.transfers["hub"]) == {"H-98", "H98"}
    assert result.summary["freight"]["cost"] == pytest.approx(4 * 98 + 2 * (5 + 4))


def test_a_hubs_load_is_split_to_fill_its_feeders():
    """Three orders of two thirds of a load fit two lorries only if one order is cut."""
    shops = [{"id": name, "x": 25, "demand": 20, "skills": "bike"} for name in "abc"]
    result = sim.plan(load([DEPOT, HUB], [LORRY | {"count": 2, "capacity": 30}, BIKE | {"count": 3}], shops))
    assert result.unserved.empty and result.breaches.empty
    assert result.transfers.groupby("feeder")["quantity"].sum().tolist() == pytest.approx([30, 30])
    assert result.transfers.groupby("customer")["quantity"].sum().tolist() == pytest.approx([20, 20, 20])


def test_a_feeder_comes_before_its_own_customer_where_the_bike_has_no_time():
    shops = [
        BY_BIKE[0] | {"window_end": "07:30"},
        {"id": "own", "x": -5, "demand": 1, "pickup": 1, "window_end": "08:00"},
    ]
    result = sim.plan(load([DEPOT, HUB], [LORRY, BIKE], shops))
    assert result.stops.set_index("customer")["arrive_min"].to_dict() == pytest.approx({"near": 445, "own": 465})


def test_unloading_takes_its_time_after_a_customer_at_the_hubs_own_place():
    """One lorry could do all if it took none."""
    own = [{"id": f"own{x}", "x": x, "demand": 1, "pickup": 1, "window_end": f"07:{x}"} for x in (20, 30)]
    shops = [BY_BIKE[0] | {"window_end": "07:45"}, *own]
    result = sim.plan(load([DEPOT, HUB | {"loading_min": 10}], [LORRY | {"count": 2}, BIKE], shops))
    assert result.unserved.empty and result.breaches.empty and result.summary["freight"]["trucks_used"] == 3


def test_an_orders_depot_binds_its_feeder():
    sites, fleet = [DEPOT, {"id": "E", "x": -50}, HUB], [LORRY, LORRY | {"depot": "E"}, BIKE]
    result = sim.plan(load(sites, fleet, [BY_BIKE[0] | {"depot": "E"}, BY_BIKE[1] | {"depot": "H"}]))
    assert result.unserved.empty and set(result.transfers["feeder"]) == {"E-lorry-1"}


@pytest.mark.parametrize(("bikes_carrier", "served"), [("city", {"near", "far"}), ("A", {"near"})])
def test_a_hub_delivers_for_all_unless_a_carrier_with_trucks_of_its_own_runs_it(bikes_carrier, served):
    fleet = [LORRY | {"carrier": "A"}, LORRY | {"carrier": "B", "type": "van"}, BIKE | {"carrier": bikes_carrier}]
    result = sim.run(load([DEPOT, HUB], fleet, [BY_BIKE[0] | {"carrier": "A"}, BY_BIKE[1] | {"carrier": "B"}]))
    feeders = {"near": "D-lorry-1", "far": "D-van-1"}
    assert result.transfers.set_index("customer")["feeder"].to_dict() == {name: feeders[name] for name in served}


@pytest.mark.parametrize(
    ("hub", "lorry", "shop", "reason"),
    [
        ({"capacity": 10}, {}, {}, "hub: H has no room left for it in its capacity of 10"),
        ({"handling_min": 30}, {}, {"window_end": "07:45"}, "hub: its goods cannot be ready at H before 07:50"),
        (
            {},
            {"shift_end": "09:00"},
            {"release": "08:30"},
            "hub: no truck that may carry its goods can bring them to H",
        ),
        ({}, {"capacity": 10}, {}, "hub: no place was found for it within the limits of H's feeders"),
        ({}, {}, {"pickup": 1}, "hub: only a hub's vehicles may serve it, and they collect nothing"),
        ({}, {}, {"demand": 21}, "too heavy by 1"),
    ],
)
def test_an_order_that_a_hub_leaves_unserved_has_that_as_its_reason(hub, lorry, shop, reason):
    result = sim.plan(load([DEPOT, HUB | hub], [LORRY | lorry, BIKE], [BY_BIKE[0], BY_BIKE[1] | shop]))
    assert reasons(result).keys() == {"far"} and reasons(result)["far"].startswith(reason)
    assert result.breaches.empty and result.transfers["customer"].tolist() == ["near"]


def test_the_evaluator_names_what_a_plan_through_a_hub_breaks():
    sites, fleet = [DEPOT, {"id": "E", "x": -50}, HUB | {"capacity": 15}], [LORRY, LORRY | {"depot": "E"}, BIKE]
    problem = fleet_problem(load(sites, fleet, [SHOPS[0] | {"depot": "E"}, SHOPS[1]]))
    (far, near), hub = problem.orders, problem.vehicles[2].hub

    def broken(feeder, *lots):
        plan = Plan((Tour(feeder, (), None, ((0, Feed(hub, lots)),)), Tour(2, (0, 1))))
        return {(breach.limit, breach.amount) for breach in problem.price(plan).breaches}

    assert broken(1, Lot(far), Lot(near)) == {("hub_capacity", 5)}
    assert broken(1, Lot(far), Lot(near, share=0.5)) == {("not_fed", 1)}
    assert broken(0, Lot(near)) == {("not_fed", 1), ("feeder", 1)}


@pytest.mark.parametrize("solver", ["exact", "insertion", "genetic", "ants"])
def test_the_other_solvers_refuse_hubs_and_split_orders_by_name(solver):
    for name, parts in {
        "hub": ([DEPOT, HUB], [LORRY, BIKE], SHOPS),
        "split": ([DEPOT], [LORRY], [SHOPS[0] | {"split": True}]),
    }.items():
        with pytest.raises(InputError, match=f"{solver!r} cannot plan with {name!r}; use 'search'"):
            sim.plan(load(*parts, solver=solver))


def test_a_users_planner_plans_its_own_hub_and_is_refused_a_shared_one():
    class Own(sim.Planner):
        def plan(self, problem):
            return super().plan(problem)

    assert sim.plan(load([DEPOT, HUB], [LORRY, BIKE], SHOPS), planner=Own).summary["freight"]["cost"] == pytest.approx(
        42
    )
    with pytest.raises(InputError, match="a Planner of your own decides for one carrier, but with 'hub'"):
        sim.plan(load([DEPOT, HUB], [LORRY, BIKE | {"carrier": "city"}], SHOPS), planner=Own)


def test_a_warm_start_is_kept_or_bettered():
    shops = [{"id": k, "x": 15 + k, "demand": 1 + k % 7, "window_end": f"{8 + k % 3}:00"} for k in range(20)]
    problem = fleet_problem(load([DEPOT, HUB | {"capacity": 50}], [LORRY, BIKE | {"count": 2, "max_trips": 3}], shops))
    direct = Plan((Tour(0, tuple(sorted(range(20), key=lambda k: problem.orders[k].node))),))
    first = solve(problem, start=direct, options={"iterations": 2000})
    second = solve(problem, start=first, options={"iterations": 50}, seed=1)
    assert problem.price(second).rank <= problem.price(first).rank < problem.price(direct).rank
    assert problem.price(first).cost < 2 * 34 and not problem.price(second).breaches


@pytest.mark.parametrize(
    ("equilibrium", "base", "scheme", "change"),
    [("total", None, {}, -18), ("partial", {}, None, 18), ("partial", {}, {"capacity": 10}, 10)],
)
def test_a_scheme_that_adds_or_changes_a_hub_is_worth_what_its_plan_saves(equilibrium, base, scheme, change):
    arms = [
        load(
            *(([DEPOT], [LORRY]) if hub is None else ([DEPOT, HUB | hub], [LORRY, BIKE])),
            SHOPS,
            equilibrium=equilibrium,
            patience_days=1,
            options={"iterations": 400},
        )
        for hub in (base, scheme)
    ]
    assert analysis.diff(*arms, 2).summary["net_benefit"]["mean"] == pytest.approx(-change)


@pytest.mark.parametrize("seed", range(1, 7))
def test_the_search_matches_a_brute_force_on_days_with_hubs_and_batteries(seed):
    case = hub_days.random_case(seed, most_orders=3)
    assert matches(hub_days.searched(case), hub_days.BruteForce(case).best())


def test_the_checker_refuses_goods_that_no_feeder_has_brought():
    problem = fleet_problem(load([DEPOT, HUB], [LORRY, BIKE], BY_BIKE))
    case = hub_days.Case(((0, 0), (20, 0), (30, 0), (25, 0)), problem.vehicles, problem.orders)
    with pytest.raises(Broken, match="fed"):
        hub_days.checked(case, [Tour(1, (0, 1), 420.0)])


def test_a_fleet_without_hubs_runs_none_of_their_search(monkeypatch):
    monkeypatch.setattr("sim.tours.solvers.search_joined", None)
    assert sim.plan(load([DEPOT, HUB], [LORRY], SHOPS)).summary["freight"]["cost"] == pytest.approx(60)
