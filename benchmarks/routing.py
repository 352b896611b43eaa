"""The search against PyVRP and VROOM on VRPLIB instances, and against KAYROS on time-dependent ones.

python -m benchmarks.routing [SHARE]   where SHARE, such as 0.1, shortens every time limit
"""

import json
import math
import statistics
import subprocess
import sys
from collections.abc import Iterator
from importlib.metadata import version
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.common import apart, shared_folder, table

STATIC_S, TIME_DEPENDENT_S, SEED = 10.0, 5.0, 1

BEST_KNOWN = {
    "X-n101-k25": ("round", 27_591),
    "X-n251-k28": ("round", 38_684),
    "X-n1001-k43": ("round", 72_355),
    "RC2_10_1": ("dimacs", 28_122.6),
    "PR11A": ("none", 6_655.548),
    "X115-HVRP": ("none", 1_941_256.02),
}
RICH_BEST_KNOWN = {
    "MTVRPTWR-C201R0.25": ("dimacs", 1_500.6),
    "MTVRPTWR-R2_2_01R0.5": ("dimacs", 5_456.6),
    "PCVRPTW-R1_10_1": ("dimacs", 26_270.5),
    "SDVRPTW-PR03": ("none", 3_304.130),
    "VRPB-X-n524-50-k125": ("round", 154_156),
}
PEERS = {"pyvrp": "PyVRP", "pyvroom": "VROOM", "kayros": "KAYROS"}
PEER_TIMEOUT_S = 90
PYVRP_ROUNDING = {"round": ("round", 1), "dimacs": ("dimacs", 10), "none": ("exact", 1000)}


def pyvrp_check(path: Path, rounding: str, solution: Path) -> tuple[bool, float]:
    """Whether PyVRP finds a solution file feasible and complete, and its cost in the instance's units."""
    import pyvrp

    function, scale = PYVRP_ROUNDING[rounding]
    read = pyvrp.read_solution(solution, pyvrp.read(path, function))
    cost = read.distance_cost() + read.fixed_vehicle_cost() + read.uncollected_prizes()
    return read.is_feasible() and read.is_complete(), cost / scale


def mamut_check(path: Path, solution: Path) -> tuple[bool, float]:
    import vrplib
    from mamut_routing_lib.models import BenchmarkSolution
    from mamut_routing_lib.td import check_td_solution, load_td_instance

    loaded, routes = load_td_instance(path), vrplib.read_solution(solution)["routes"]
    verdict = check_td_solution(loaded, BenchmarkSolution(instance_name=loaded.instance.instance_name, routes=routes))
    return verdict.is_valid(), verdict.routing_cost


def ours(file: str, rounding: str | None, seconds: float) -> dict[str, float]:
    """The cost is the outside checker's."""
    from analysis.benchmark_files import plan_file

    path = Path(file)
    _, text = plan_file(path, overrides=[f"planner.options.seconds={seconds}"], seed=SEED, rounding=rounding)
    return _checked(path, rounding, text)


def _checked(path: Path, rounding: str | None, text: str) -> dict[str, float]:
    with TemporaryDirectory() as folder:
        solution = Path(folder, "solution.sol")
        solution.write_text(text)
        valid, cost = pyvrp_check(path, rounding, solution) if rounding else mamut_check(path, solution)
    return {"cost": cost if valid else float("inf")}


def pyvrp_run(file: str, rounding: str, seconds: float) -> dict[str, float]:
    import pyvrp
    from pyvrp.stop import MaxRuntime

    function, scale = PYVRP_ROUNDING[rounding]
    result = pyvrp.solve(pyvrp.read(file, function), MaxRuntime(seconds), seed=SEED, collect_stats=False)
    return {"cost": result.cost() / scale}


def pyvroom_run(file: str, rounding: str, seconds: float) -> dict[str, float]:
    from benchmarks.peer_vroom import vroom_routes

    routes = vroom_routes(Path(file), rounding, seconds)
    if routes is None:
        return {"cost": math.nan}
    lines = [" ".join([f"Route #{number}:", *map(str, route)]) for number, route in enumerate(routes, 1)]
    return _checked(Path(file), rounding, "\n".join(lines))


def kayros_run(file: str, rounding: None, seconds: float) -> dict[str, float]:
    import kayros
    from mamut_routing_lib.td import load_td_instance

    return {"cost": kayros.solve(load_td_instance(Path(file)), time_limit=seconds, seed=SEED).duration}


def measure(shared: Path, share: float = 1.0) -> str:
    static = [(shared / "data/vrplib" / f"{name}.vrp", *known) for name, known in BEST_KNOWN.items()]
    rich = [(shared / "data/vrplib-rich" / f"{name}.vrp", *known) for name, known in RICH_BEST_KNOWN.items()]
    changing = [
        (path, None, json.loads(path.with_name(path.name.replace(".vrp.", ".bks.Duration.")).read_text())["cost"])
        for path in sorted((shared / "data/tdvrptw").glob("*.vrp.json"))
    ]
    rows = [
        *_comparison("Capacities, windows, depots and mixed fleets", static, ["pyvrp", "pyvroom"], STATIC_S * share),
        *_comparison("Reloads, prizes, permitted vehicles and backhauls", rich, ["pyvrp"], STATIC_S * share),
        *_comparison("Time-dependent", changing, ["kayros"], TIME_DEPENDENT_S * share),
    ]
    return f"""## Routing

{table(["Instances", "Seconds", "cityhaul", "Peer", "Its gap", "It is ahead on"], rows)}

A figure is the mean gap to the best known cost, with the range in brackets, from one run on one thread with default \
parameters. Outside checkers price our solution files. A row leaves out instances for which its peer has no form, or \
gave no whole and feasible answer within {PEER_TIMEOUT_S} s. Our defaults were tuned on these instances, and the \
peers' were not.
"""


def _comparison(
    kind: str, instances: list[tuple[Path, str | None, float]], packages: list[str], seconds: float
) -> Iterator[list[str]]:
    """A row for each peer."""
    gaps = []
    for path, rounding, best in instances:
        costs = [apart("benchmarks.routing", "ours", path, rounding, seconds)["cost"]]
        costs += [_peers_cost(package, path, rounding, seconds) for package in packages]
        gaps.append([100 * (cost / best - 1) for cost in costs])
    for column, package in enumerate(packages, 1):
        pairs = [(row[0], row[column]) for row in gaps if math.isfinite(row[column])]
        mine, theirs = map(_gaps_text, zip(*pairs, strict=True))
        lost = f"{sum(own > other + 0.005 for own, other in pairs)} of {len(pairs)}"
        yield [
            kind if column == 1 else "The same",
            f"{seconds:g}",
            mine,
            f"{PEERS[package]} {version(package)}",
            theirs,
            lost,
        ]


def _gaps_text(gaps: tuple[float, ...]) -> str:
    return f"{statistics.fmean(gaps):z.2f}% ({min(gaps):z.2f} to {max(gaps):z.2f})"


def _peers_cost(package: str, path: Path, rounding: str | None, seconds: float) -> float:
    try:
        return apart("benchmarks.routing", f"{package}_run", path, rounding, seconds, timeout_s=PEER_TIMEOUT_S)["cost"]
    except (subprocess.TimeoutExpired, subprocess.CalledProcessError):
        return math.nan


if __name__ == "__main__":
    print(measure(shared_folder(), *map(float, sys.argv[1:2])))
