"""The search on published instances with two echelons, batteries and shipments, beside routingblocks and VROOM.

python -m benchmarks.last_mile [FAMILY ...]   prints the row of echelons, electric or shipments alone
"""

import statistics
import sys
import time
from importlib.metadata import version
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

from benchmarks import last_mile_peers
from benchmarks.common import apart, shared_folder, table
from benchmarks.last_mile_checker import check, read_case, read_plan

SECONDS, SEED = 10.0, 1

Figures = dict[str, Any]


class Family(NamedTuple):
    title: str
    records: dict[str, tuple[int | None, float]]  # Vehicles, where they rank first, and distance.
    peer: tuple[str, str] | None = None  # Its name, and that of its package.


FAMILIES = {
    "echelons": Family(
        "Two echelons",
        {
            "Set5_100-5-1": (None, 1564.46),
            "Set5_100-10-1b": (None, 916.25),
            "Set5_200-10-2": (None, 1365.74),
            "Set6_A-n101-4": (None, 1194.17),
        },
    ),
    "electric": Family(
        "Electric",
        {
            "electric-c101": (12, 1043.38),
            "electric-r104": (11, 1051.41),
            "electric-rc106": (13, 1391.23),
            "electric-r205": (3, 987.22),
        },
        ("routingblocks", "routingblocks"),
    ),
    "shipments": Family(
        "Shipments",
        {"lr1_2_1": (20, 4819.12), "lrc2_2_3": (4, 2881.99), "lc1_4_3": (32, 8678.23), "lrc1_4_4": (19, 5803.31)},
        ("VROOM", "pyvroom"),
    ),
}


def ours(folder: str, seconds: float) -> Figures:
    """The checker's verdict on the tables that `plan` writes."""
    import scenarios
    import sim
    from analysis.results.folder import write_result

    path = Path(folder, "scenario.toml")
    sim.plan(scenarios.load(path, overrides=["planner.options.iterations=10"]))  # Compiles.
    scenario = scenarios.load(path, seed=SEED, overrides=[f"planner.options.seconds={seconds}"])
    began_s = time.process_time()
    result = sim.plan(scenario)
    used_s = time.process_time() - began_s
    with TemporaryDirectory() as output:
        write_result(result, Path(output))
        verdict = check(read_case(path.parent), *read_plan(Path(output)))
    if abs(verdict.cost - (cost := result.summary["freight"]["cost"])) > 1e-3:
        verdict.faults.append(f"the summary says that it costs {cost}")
    return verdict._asdict() | {"seconds": used_s}


def peers(name: str, folder: str, seconds: float) -> Figures:
    case = read_case(Path(folder))
    began_s = time.process_time()
    routes = getattr(last_mile_peers, f"{name.lower()}_routes")(case, seconds, SEED)
    used_s = time.process_time() - began_s
    trucks = {f"truck {number}": last_mile_peers.timed(case, route) for number, route in enumerate(routes, 1)}
    return check(case, trucks)._asdict() | {"seconds": used_s}


def measure(shared: Path, names: tuple[str, ...] = tuple(FAMILIES)) -> str:
    rows = [_comparison(shared / "cases/published", FAMILIES[name]) for name in names]
    return f"""## Hubs, batteries and shipments

{table(["Instances", "cityhaul", "Peer", "Its result"], rows)}

Each instance gets one run of {SECONDS:g} s on one thread. A cell has the vehicles beyond the records', in all, and \
the mean gap in distance with its range. A checker that shares no code with the planner drives every plan again. The \
instances are by Hemmelmayr, Baldacci, Schneider and their co-authors, and by Li and Lim; our defaults were tuned on \
them. The loop round routingblocks' parts is ours, and its authors' may do better. The two-echelon originals also \
limit all hubs' vehicles together, which we do not, so a distance may fall below the record.
"""


def _comparison(cases: Path, family: Family) -> list[str]:
    module = "benchmarks.last_mile"
    own = [apart(module, "ours", cases / name, SECONDS) for name in family.records]
    row = [f"{family.title} ({len(own)})", _in_all(own, family)]
    if not family.peer:
        return [*row, "–", "–"]
    peer, package = family.peer
    runs = [apart(module, "peers", peer, cases / name, SECONDS) for name in family.records]
    return [*row, f"{peer} {version(package)}", _in_all(runs, family)]


def _in_all(runs: list[Figures], family: Family) -> str:
    if faults := [fault for run in runs for fault in run["faults"]]:
        return f"refused: {faults[0]}"
    trucks, distances_km = zip(*family.records.values(), strict=True)
    gaps = [100 * (run["distance_km"] / km - 1) for run, km in zip(runs, distances_km, strict=True)]
    more = f"vehicles {sum(run['trucks'] for run in runs) - sum(trucks):+d}, " if all(trucks) else ""
    return f"{more}{statistics.fmean(gaps):+z.2f}% ({min(gaps):+z.2f} to {max(gaps):+z.2f})"


if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(FAMILIES):
        sys.exit(f"No family is called {', '.join(sorted(unknown))}; choose from {', '.join(FAMILIES)}.")
    print(measure(shared_folder(), tuple(sys.argv[1:] or FAMILIES)))
