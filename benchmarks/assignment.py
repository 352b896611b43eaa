"""Static assignment beside pytraf and AequilibraE, each on one thread, and the memory that Berlin takes."""

import json
import os
import tempfile
import time
from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

import scenarios
import sim
from benchmarks.common import apart, peak_mb, shared_folder, table
from sim.assignment.costs import beckmann
from sim.core import threads
from sim.core.arrays import Floats

TIGHT_GAP, LOOSE_GAP = 1e-10, 1e-4
_REPEATS = 3


class Case(NamedTuple):
    folder: str
    file: str
    published: float


CASES = {
    "Sioux Falls": Case("sioux-falls", "SiouxFalls", 4_231_335.287107),
    "Anaheim": Case("anaheim", "Anaheim", 1_286_032.171096),
    "Winnipeg": Case("winnipeg", "Winnipeg", 827_911.494630),
    "Chicago Sketch": Case("chicago", "ChicagoSketch", 17_313_018.738748),
}
Solve = Callable[[], tuple[Floats, float]]
"""Gives link flows and the gap that the solver reports."""


def _ours(scenario: sim.Scenario, method: str, gap: float) -> Solve:
    def solve() -> tuple[Floats, float]:
        result = sim.assign(scenario, method=method, gap=gap)
        return result.flows["flow_pcu_h"].to_numpy(), result.summary["relative_gap"]

    solve()  # Compiles.
    return solve


def _pytraf(scenario: sim.Scenario, stem: Path) -> Solve:
    import pytraf

    # It refuses power 0. Where B is 0 too, any power gives the same time.
    rows = [line.split() for line in Path(f"{stem}_net.tntp").read_text().splitlines()]
    for row in rows:
        if row and row[0].isdecimal() and float(row[5]) == float(row[6]) == 0:
            row[6] = "1"
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "net.tntp").write_text("\n".join(map(" ".join, rows)))
        network = pytraf.Network.from_tntp(f"{folder}/net.tntp")
    demand = pytraf.Demand.from_tntp(network, f"{stem}_trips.tntp")
    cars = pytraf.TrafficClass(demand, extra_link_cost=scenario.network.toll_min)

    def solve() -> tuple[Floats, float]:
        result = network.assign(cars, gap=TIGHT_GAP, max_iter=2000, threads=1)
        return result.links.flow, result.relative_gap

    return solve


def _aequilibrae(scenario: sim.Scenario) -> Solve:
    from aequilibrae.matrix import from_dict
    from aequilibrae.routing import Network
    from aequilibrae.traffic import TrafficAssignment, TrafficClass
    from aequilibrae.traffic.vdf import bpr

    roads, demand = scenario.network, scenario.demand[0]
    zones = max(demand.origin.max() + 1, demand.destination.max() + 1, (~roads.through).sum())
    trips = np.zeros((zones, zones))
    trips[demand.origin, demand.destination] = demand.trips
    np.fill_diagonal(trips, 0)
    # It has one time for each link and wants powers of at least 1, so the same costs are put in those terms.
    flat = roads.beta == 0
    delay_min = roads.free_time_min * roads.alpha
    base_min = roads.free_time_min + roads.toll_min + delay_min * flat
    links = {
        "link_id": np.arange(roads.link_count) + 1,
        "a_node": roads.tail + 1,
        "b_node": roads.head + 1,
        "direction": 1,
        "modes": "c",
        "time": base_min,
        "capacity": roads.capacity_pcu_h,
        "b": np.where(flat, 0, delay_min / base_min),
        "power": np.where(flat, 1, roads.beta),
    }
    centroids = np.arange(zones) + 1
    network = Network(pd.DataFrame(links), modes="c", centroids=centroids)

    def solve() -> tuple[Floats, float]:
        options = {"block_centroid_flows": not roads.through.all()}
        matrix = from_dict({"cars": trips}, centroids)
        cars = TrafficClass(name="cars", mode="c", cost="time", demand=matrix, graph_options=options)
        assignment = TrafficAssignment(
            network=network,
            classes=[cars],
            time_field="time",
            capacity_field="capacity",
            vdf=bpr,
            name_mapping={"alpha": "b", "beta": "power"},
            algorithm="bfw",
        )
        results = assignment.execute(max_iterations=2000, rgap=LOOSE_GAP, cores=1, elementwise_cores=1)
        flow_pcu_h = results["PCE_tot"].reindex(links["link_id"]).fillna(0).to_numpy()
        return flow_pcu_h, assignment.assignment.convergence_report["rgap"][-1]

    return solve


def _timed(solve: Solve, scenario: sim.Scenario, case: Case) -> tuple[float, str]:
    """The least processor time of a few runs, or of one if it is long; and a table's cell."""
    seconds: list[float] = []
    while len(seconds) < _REPEATS and sum(seconds) < 3:
        started = time.process_time()
        flow_pcu_h, gap = solve()
        seconds.append(time.process_time() - started)
    error = abs(beckmann(scenario.network, flow_pcu_h) / case.published - 1)
    return min(seconds), f"{min(seconds):.3g} s ({gap:.0e}, {error:.0e})"


def _row(name: str, case: Case, shared: Path) -> tuple[list[str], list[str]]:
    """A table's row, and the contests in it that we lose."""
    scenario = scenarios.load(shared / "cases" / case.folder / "cars.toml")
    contests = {
        "pytraf": (_ours(scenario, "bush", TIGHT_GAP), _pytraf(scenario, shared / "data" / "tntp" / case.file)),
        "AequilibraE": (_ours(scenario, "bfw", LOOSE_GAP), _aequilibrae(scenario)),
    }
    cells, lost = [name], []
    for peer, solvers in contests.items():
        (our_s, ours), (their_s, theirs) = (_timed(solve, scenario, case) for solve in solvers)
        cells += [ours, theirs, f"{our_s / their_s:.2g}"]
        lost += [f"{name} to {peer}"] * (our_s > their_s)
    return cells, lost


def assign_berlin(shared: str) -> dict[str, float]:
    """The whole command, so that the peak memory includes reading the files and writing the report."""
    from analysis.cli.app import build_app

    with tempfile.TemporaryDirectory() as folder:
        words = ["assign", f"{shared}/cases/berlin/cars.toml", "--gap", "1e-6", "-o", f"{folder}/out"]
        build_app()(words, standalone_mode=False)
        summary = json.loads(Path(folder, "out/summary.json").read_text(encoding="utf-8"))
    return {"gap": summary["relative_gap"], "solve_s": summary["timing"]["solve_s"], "peak_mb": peak_mb()}


def _berlin(shared: Path) -> str:
    figures = apart("benchmarks.assignment", "assign_berlin", shared)
    return (
        f"Berlin Center (`assign --gap 1e-6`) reaches a gap of {figures['gap']:.1e} in {figures['solve_s']:.1f} s; "
        f"the command peaks at {figures['peak_mb']:,.0f} MB."
    )


def measure(shared: Path) -> str:
    os.environ.setdefault("AEQ_SHOW_PROGRESS", "FALSE")
    threads.set_threads(1)
    try:
        rows, lost = zip(*(_row(name, case, shared) for name, case in CASES.items()), strict=True)
    finally:
        threads.set_threads(os.cpu_count() or 1)
    losses = [each for contests in lost for each in contests]
    tight = ["`bush`, 1e-10", f"pytraf {version('pytraf')}, 1e-10", "Ratio"]
    loose = ["`bfw`, 1e-4", f"AequilibraE {version('aequilibrae')}, 1e-4", "Ratio"]
    return "\n".join(
        [
            "## Static assignment",
            "",
            table(["Network", *tight, *loose], rows),
            "",
            "Processor time on one thread, without reading or compiling; the best of up to three runs. In brackets are",
            "the gap reached and the distance from the published objective. A ratio is our time over the peer's.",
            f"We lose {', and '.join(losses)}." if losses else "We lose none of these.",
            "",
            _berlin(shared),
        ]
    )


if __name__ == "__main__":
    print(measure(shared_folder()))
