import gzip
import json

import pytest
import vrplib

from analysis.benchmark_files import plan_file, read_instance
from benchmarks.routing import BEST_KNOWN, RICH_BEST_KNOWN, mamut_check, pyvrp_check
from scenarios.findings import Findings
from sim.core.errors import InputError
from sim.tours.evaluator import evaluate
from sim.tours.plan import RELOAD, Call, Plan, Tour, with_calls

QUICK = ["planner.options.iterations=5000"]
TINY = """NAME : tiny
DIMENSION : 2
EDGE_WEIGHT_TYPE : EUC_2D
CAPACITY : 5
NODE_COORD_SECTION
1 0 0
2 0 4.5
DEMAND_SECTION
1 0
2 1
DEPOT_SECTION
1
-1
EOF
"""


def plan_of(instance, routes):
    """The plan in which vehicle k drives route k. A depot within a route is a reload."""
    call_at = {order.node: Call(k) for k, order in enumerate(instance.problem.orders)}
    tours = (with_calls(Tour(k, ()), [call_at.get(node, RELOAD) for node in route]) for k, route in enumerate(routes))
    return Plan(tuple(tour for tour in tours if tour.orders))


def planned(folder, text, **keywords):
    (folder / "tiny.vrp").write_text(text)
    return plan_file(folder / "tiny.vrp", **keywords)


@pytest.mark.parametrize("name", BEST_KNOWN)
def test_vrplib_published_cost_and_outside_check(shared, tmp_path, name):
    path, (rounding, best) = shared / "data/vrplib" / f"{name}.vrp", BEST_KNOWN[name]
    instance = read_instance(path, Findings(), rounding)
    published = plan_of(instance, vrplib.read_solution(path.with_suffix(".sol"))["routes"])
    assert evaluate(instance.problem, published).rank == (0, 0, pytest.approx(best, rel=2e-6))
    result, text = plan_file(path, overrides=QUICK, rounding=rounding)
    (tmp_path / "solution.sol").write_text(text)
    cost = pytest.approx(result.summary["freight"]["cost"], rel=1e-5)
    assert pyvrp_check(path, rounding, tmp_path / "solution.sol") == (True, cost)


@pytest.mark.parametrize("name", ["A1-pB-d70-w25", "A7-pA-d70-w0", "B10-pA-d90-w50", "C3-pB-d80-w25"])
def test_time_dependent_published_cost_and_outside_check(shared, tmp_path, name):
    path = shared / "data/tdvrptw" / f"Ari-{name}.vrp.json"
    best, findings = json.loads(path.with_name(f"Ari-{name}.bks.Duration.json").read_text()), Findings()
    instance = read_instance(path, findings)
    assert evaluate(instance.problem, plan_of(instance, best["routes"])).rank == (0, 0, pytest.approx(best["cost"]))
    assert findings.warnings == []
    result, text = plan_file(path, overrides=QUICK)
    (tmp_path / "solution.sol").write_text(text)
    assert mamut_check(path, tmp_path / "solution.sol") == (True, pytest.approx(result.summary["freight"]["cost"]))


@pytest.mark.parametrize("solver", ["insertion", "genetic", "ants"])
def test_greedy_solvers_serve_everyone_with_a_tight_fleet(shared, tmp_path, solver):
    path = shared / "data/vrplib/X115-HVRP.vrp"
    _, text = plan_file(path, overrides=[f"planner.solver={solver}", "planner.options.iterations=1"], rounding="none")
    (tmp_path / "solution.sol").write_text(text)
    assert pyvrp_check(path, "none", tmp_path / "solution.sol")[0]


@pytest.mark.parametrize(("rounding", "cost"), [(None, 10), ("round", 10), ("dimacs", 9), ("none", 9)])
def test_rounding(tmp_path, rounding, cost):
    result, text = planned(tmp_path, TINY, rounding=rounding)
    assert text == f"Route #1: 1\nCost: {cost}\n"
    assert f"Rounding: {rounding or 'round'}" in result.summary["rule"]


def test_rows_go_by_their_ids_and_weights_may_be_explicit(tmp_path):
    assert planned(tmp_path, TINY.replace("1 0\n2 1", "2 9\n1 0"))[0].unserved.reason[0].startswith("too heavy by 4")
    weights = "EXPLICIT\nEDGE_WEIGHT_FORMAT: FULL_MATRIX\nEDGE_WEIGHT_SECTION\n0 1.25\n3 0"
    assert planned(tmp_path, TINY.replace("EUC_2D", weights))[1].endswith("Cost: 4.25\n")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "DEPOT_SECTION",
            "MUTUALLY_EXCLUSIVE_GROUP_SECTION\n1 0\n2 1\nDEPOT_SECTION",
            "line 11: unknown section MUTUALLY_EXCLUSIVE_GROUP_SECTION",
        ),
        ("2 1\n", "", "lacks id 2"),
        ("2 1\n", "2 -1\n", "line 10: DEMAND_SECTION has '-1'"),
        ("4.5", "nan", "line 7: NODE_COORD_SECTION has 'nan'"),
        ("DIMENSION : 2", "DIMENSION : 900000000", "over the limit"),
        ("CAPACITY : 5\n", "", "no CAPACITY"),
        ("EUC_2D", "XRAY1", "'XRAY1' is not read"),
        ("1\n-1", "3\n-1", "list ids from 1 to 2"),
    ],
)
def test_faults_in_vrplib_files(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        planned(tmp_path, TINY.replace(old, new))


def test_an_arrival_function_may_jump_but_not_fall(tmp_path):
    def cost(arrivals):
        arcs = [[0, 1, [0, 10, 10, 100], arrivals], [1, 0, [0, 100], [1, 101]]]
        (tmp_path / "a.gz").write_bytes(gzip.compress(json.dumps({"arcs": arcs}).encode()))
        instance = {"num_customers": 1, "vehicle_capacity": 1, "demands": [0, 1], "service_times": [0, 0]}
        instance |= {"horizon": [0, 100], "td": {"model": "atf-ndcpwlf", "atf_path": "a.gz"}}
        (tmp_path / "a.vrp.json").write_text(json.dumps(instance))
        return plan_file(tmp_path / "a.vrp.json")[0].summary["freight"]["cost"]

    assert cost([8, 12, 30, 120]) == pytest.approx(3)
    with pytest.raises(InputError, match="arc 0 to 1: times run backwards"):
        cost([8, 12, 11, 120])


@pytest.mark.parametrize("name", RICH_BEST_KNOWN)
def test_rich_variants_published_cost_and_outside_check(shared, tmp_path, name):
    path, (rounding, best) = shared / "data/vrplib-rich" / f"{name}.vrp", RICH_BEST_KNOWN[name]
    instance = read_instance(path, findings := Findings())
    published = evaluate(instance.problem, plan_of(instance, vrplib.read_solution(path.with_suffix(".sol"))["routes"]))
    assert (published.cost, len(published.breaches), findings.warnings) == (pytest.approx(best, rel=3e-6), 0, [])
    result, text = plan_file(path, overrides=QUICK)
    (tmp_path / "solution.sol").write_text(text)
    cost = pytest.approx(result.summary["freight"]["cost"], rel=1e-5)
    assert pyvrp_check(path, rounding, tmp_path / "solution.sol") == (True, cost)
