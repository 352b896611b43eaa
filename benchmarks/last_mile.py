"""The search on published instances with two echelons, batteries and shipments, beside routingblocks and VROOM.

python -m benchmarks.last_mile [FAMILY ...]   prints the tables of echelons, electric or shipments alone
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
    return "\n\n".join(
        [
            "## Hubs, batteries and shipments",
            f"One run of {SECONDS:g} s on one thread with default parameters. A cell has the vehicles, where they rank "
            "first, the distance, and its gap to the best known. All figures come from a checker that shares no code "
            "with the planner, and drives the written tables again. `python -m benchmarks.last_mile electric` runs one "
            "family. The instances are by Hemmelmayr, Baldacci, Schneider and their co-authors, and by Li and Lim. Our "
            "defaults were tuned with them in view, and the peers' were not.",
            *(_comparison(shared / "cases/published", FAMILIES[name]) for name in names),
            "Neither peer has a form for two echelons, nor VROOM for batteries, nor routingblocks for shipments. "
            "routingblocks is a kit of parts: the loop round them is ours, and its authors' own may do better. The "
            "two-echelon originals also limit the small vehicles of all hubs together. Ours do not, so a distance may "
            "fall below the record.",
        ]
    )


def _comparison(cases: Path, family: Family) -> str:
    module = "benchmarks.last_mile"
    columns = {"cityhaul": [apart(module, "ours", cases / name, SECONDS) for name in family.records]}
    if family.peer:
        peer, package = family.peer
        runs = [apart(module, "peers", peer, cases / name, SECONDS) for name in family.records]
        columns[f"{peer} {version(package)}"] = runs
    rows = [
        (name, f"{trucks}, {km:,.2f}" if trucks else f"{km:,.2f}", *(_cell(run, trucks, km) for run in runs))
        for (name, (trucks, km)), *runs in zip(family.records.items(), *columns.values(), strict=True)
    ]
    rows.append(("In all", "", *(_in_all(runs, family) for runs in columns.values())))
    rows.append(("Most processor time", "", *(f"{max(r['seconds'] for r in runs):.1f} s" for runs in columns.values())))
    return table([family.title, "Best known", *columns], rows)


def _cell(run: Figures, trucks: int | None, km: float) -> str:
    if run["faults"]:
        return f"refused: {run['faults'][0]}"
    distance = f"{run['distance_km']:,.2f} ({run['distance_km'] / km - 1:+z.2%})"
    return f"{run['trucks']}, {distance}" if trucks else distance


def _in_all(runs: list[Figures], family: Family) -> str:
    if any(run["faults"] for run in runs):
        return "–"
    trucks, distances_km = zip(*family.records.values(), strict=True)
    gap = statistics.fmean(run["distance_km"] / km - 1 for run, km in zip(runs, distances_km, strict=True))
    more = f"vehicles {sum(run['trucks'] for run in runs) - sum(trucks):+d}, " if all(trucks) else ""
    return f"{more}mean gap {gap:+z.2%}"


if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(FAMILIES):
        sys.exit(f"No family is called {', '.join(sorted(unknown))}; choose from {', '.join(FAMILIES)}.")
    print(measure(shared_folder(), tuple(sys.argv[1:] or FAMILIES)))
