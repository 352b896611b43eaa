"""Time and memory of a whole run on a generated street city, and on one with a tenth of its links, trips and orders."""

import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import scenarios
import sim
from benchmarks.common import apart, table
from benchmarks.street_city import ORDERS_A_CARRIER, write_city

SIZES = ((20_000, 100_000, 1_000), (200_000, 1_000_000, 10_000))
"""Links, trips and orders."""


def whole_run(folder: str) -> dict[str, Any]:
    started_s = time.perf_counter()
    scenario = scenarios.load(folder)
    read_s = time.perf_counter() - started_s

    def progress(stage: str, done: int, total: int, remark: str) -> None:
        if remark.startswith("day") or (stage.startswith("Carriers") and done):
            print(f"{time.perf_counter() - started_s:.0f} s: {stage}, {remark}", file=sys.stderr, flush=True)

    summary = sim.run(scenario, progress=progress).summary
    return {
        "links": scenario.network.link_count,
        "trips": summary["trips"]["arrived"],
        "mean_min": summary["trips"]["mean_min"],
        "moves": summary["timing"]["traversals"],
        "served": summary["freight"]["served"],
        "read_s": read_s,
        "seconds": time.perf_counter() - started_s,
        **{key: summary[key] for key in ("days", "converged")},
    }


def section(runs: list[dict[str, Any]], maker: str = "`init --osm`") -> str:
    small, large = (run["seconds"] for run in runs)
    rows = [
        (
            *(f"{run[key]:,}" for key in ("links", "trips", "served")),
            f"{run['mean_min']:.1f}",
            f"{run['moves'] / 1e6:.1f}",
            f"{run['days']}, {'converged' if run['converged'] else 'stopped'}",
            *(f"{run[key]:,.0f}" for key in ("read_s", "seconds", "peak_mb")),
        )
        for run in runs
    ]
    header = "Links", "Trips", "Orders", "Mean trip (min)", "Million vehicle-links a day", "Days"
    header += "Reading (s)", "All (s)", "Peak MB"
    return f"""## A generated metropolis

{table(header, rows)}

The larger city takes {large / small:.0f} times as long: its trips are longer, and its main roads fill up where the \
smaller one's do not.

Each is one `run` with default settings, on all cores, without compiling or writing. Fleets plan to total equilibrium. \
`benchmarks/street_city.py` draws the map, with signals, one-way streets and banned turns. The trips and orders are \
those of {maker}: a whole weekday from every street, and a carrier for each {ORDERS_A_CARRIER} orders, which lie \
all over the city.
"""


def measure(shared: Path) -> str:
    with TemporaryDirectory() as name:
        folders = [Path(name, f"{links}-{orders}") for links, _, orders in SIZES]
        for folder, size in zip(folders, SIZES, strict=True):
            write_city(folder, *size)
        apart(__spec__.name, "whole_run", folders[0], threads=None)  # It compiles.
        return section([apart(__spec__.name, "whole_run", folder, threads=None) for folder in folders])
