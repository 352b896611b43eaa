"""Time and memory of a whole run on a generated street city, and on one with a tenth of its links and trips."""

import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import scenarios
import sim
from benchmarks.common import apart, table
from benchmarks.street_city import ORDERS_A_CARRIER, write_city

SIZES = ((20_000, 100_000, 1_000), (20_000, 100_000, 10_000), (200_000, 1_000_000, 10_000))
"""Links, trips and orders."""


def whole_run(folder: str) -> dict[str, Any]:
    started_s = time.perf_counter()
    scenario = scenarios.load(folder)
    read_s = cars_s = time.perf_counter() - started_s

    def progress(stage: str, done: int, total: int, remark: str) -> None:
        nonlocal cars_s
        if stage == "cars alone":
            cars_s = time.perf_counter() - started_s
        if remark.startswith("day") or (stage.startswith("Carriers") and done):
            print(f"{time.perf_counter() - started_s:.0f} s: {stage}, {remark}", file=sys.stderr, flush=True)

    summary = sim.run(scenario, progress=progress).summary
    return {
        "links": scenario.network.link_count,
        "trips": summary["trips"]["arrived"],
        "mean_min": summary["trips"]["mean_min"],
        "served": summary["freight"]["served"],
        "read_s": read_s,
        "cars_s": cars_s - read_s,
        "seconds": time.perf_counter() - started_s,
        **{key: summary[key] for key in ("days", "converged")},
    }


def section(few_orders: dict[str, Any], small: dict[str, Any], large: dict[str, Any]) -> str:
    rows = [
        (
            *(f"{run[key]:,}" for key in ("links", "trips")),
            f"{run['mean_min']:.1f}",
            f"{run['served']:,}",
            f"{run['days']}, {'converged' if run['converged'] else 'stopped'}",
            *(f"{run[key]:,.0f}" for key in ("read_s", "cars_s", "seconds", "peak_mb")),
        )
        for run in (few_orders, small, large)
    ]
    header = (
        "Links",
        "Trips",
        "Mean trip (min)",
        "Orders",
        "Days",
        "Reading (s)",
        "Cars alone (s)",
        "All (s)",
        "Peak MB",
    )
    return f"""## A generated metropolis

{table(header, rows)}

With the same orders, ten times the links and trips take {large["seconds"] / small["seconds"]:.1f} times as long. That \
flatters, since the fleet is most of the smaller city's work. With ten times the orders too, they take \
{large["seconds"] / few_orders["seconds"]:.0f} times as long, and the cars alone \
{large["cars_s"] / few_orders["cars_s"]:.0f} times: the larger city's trips are longer, and its main roads fill up \
where the smaller one's do not.

Each is one `run` to total equilibrium with default settings, on all cores, without compiling or writing. \
`benchmarks/street_city.py` draws the map, with signals, one-way streets and banned turns. The trips and orders are \
those of `init --osm`: a whole weekday from every street, and a carrier for each {ORDERS_A_CARRIER} orders, which lie \
all over the city.
"""


def measure(shared: Path) -> str:
    with TemporaryDirectory() as name:
        folders = [Path(name, f"{links}-{orders}") for links, _, orders in SIZES]
        for folder, size in zip(folders, SIZES, strict=True):
            write_city(folder, *size)
        runs = [apart(__spec__.name, "whole_run", folder, threads=None) for folder in (folders[0], *folders)]
    return section(*runs[1:])  # The first has compiled.
