"""Time and memory of whole runs: large networks, long days, threads and start-up."""

import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import scenarios
import sim
from benchmarks.common import apart, shared_folder, table
from sim.experiments import settled_cars

_LONG_DAY_DAYS = 4


def timed_run(path: str, overrides: dict[str, Any], repeats: int = 1) -> dict[str, Any]:
    """The best of some repeats, after a small run has loaded the compiled code."""
    sim.run(scenarios.load("town", overrides={"traffic.max_days": 2, "planner.options.iterations": 100}))
    scenario, times_s = scenarios.load(path, overrides=overrides), []
    for _ in range(repeats):
        summary = sim.run(scenario).summary
        times_s.append(summary["timing"]["total_s"])
    return {"seconds": min(times_s)} | {key: summary.get(key) for key in ("days", "converged", "trips", "freight")}


def timed_plan(path: str) -> dict[str, Any]:
    summary = sim.plan(scenarios.load(path)).summary
    insertion = sim.plan(scenarios.load(path, overrides={"planner.solver": "insertion"})).summary["freight"]
    return summary["timing"] | summary["freight"] | {"insertion_cost": insertion["cost"]}


def rerouting(path: str) -> dict[str, Any]:
    traffic = settled_cars(scenarios.load(path, overrides={"traffic.max_days": 3})).traffic
    times_s = {1: [], 2: []}
    outcomes = set()
    for threads in [1, 2] * 5:
        sim.set_threads(threads)
        started_s = time.perf_counter()
        population = traffic.population.rerouted(traffic.scenario, traffic.conditions)
        times_s[threads].append(time.perf_counter() - started_s)
        outcomes.add((population.journeys.route.tobytes(), population.journeys.pool.tobytes()))
    return {"one_s": min(times_s[1]), "two_s": min(times_s[2]), "same": len(outcomes) == 1}


def _command_s(*arguments: str) -> float:
    times_s = []
    with tempfile.TemporaryDirectory() as folder:
        for _ in range(4):
            started_s = time.perf_counter()
            subprocess.run([sys.executable, "-m", "analysis", *arguments], cwd=folder, capture_output=True, check=True)
            times_s.append(time.perf_counter() - started_s)
    return statistics.median(times_s[1:])


def measure(shared: Path) -> str:
    def figures(function: str, case: str, *arguments: Any) -> dict[str, Any]:
        return apart(__spec__.name, function, shared / "cases" / case, *arguments, threads=None)

    def hours(count: int) -> dict[str, Any]:
        stretch = {"demand.0.start": "06:00", "demand.0.end": f"{6 + count}:00", "demand.0.scale": 0.88 * count}
        return stretch | {"traffic.max_days": _LONG_DAY_DAYS}

    help_s, town_s = _command_s("--help"), _command_s("run", "town")
    runs = {
        "Anaheim, partial": figures("timed_run", "anaheim", {"planner.equilibrium": "partial"}, 3),
        "Anaheim, total": figures("timed_run", "anaheim", {}, 3),
        "Berlin Center, total": figures("timed_run", "berlin", {}),
        "Chicago Sketch, 1 hour": figures("timed_run", "chicago/cars.toml", hours(1), 2),
        "Chicago Sketch, 10 hours": figures("timed_run", "chicago/cars.toml", hours(10), 2),
    }
    rows = [
        (
            name,
            f"{run['trips']['arrived']:,}",
            run["freight"]["served"] if run["freight"] else "",
            f"{run['days']}, {'converged' if run['converged'] else 'stopped'}",
            f"{run['seconds']:.1f}",
            f"{run['peak_mb']:,.0f}",
        )
        for name, run in runs.items()
    ]
    partial, total, _, hour, day = runs.values()
    threads, plan = figures("rerouting", "chicago/cars.toml"), figures("timed_plan", "berlin/large.toml")
    return f"""## Whole runs

{table(("Run", "Trips driven", "Orders", "Days", "Seconds", "Peak MB"), rows)}

These use all cores and leave out reading, writing and compiling. Anaheim is the best of three, and Chicago of two. \
The Chicago runs stop after {_LONG_DAY_DAYS} \
days, so that they do the same work for each trip.

- On Anaheim, total equilibrium takes {total["seconds"] / partial["seconds"]:.2f} times as long as partial.
- Ten times the trips over ten times the hours take {day["seconds"] / hour["seconds"]:.1f} times the time and \
{day["peak_mb"] / hour["peak_mb"]:.1f} times the memory.
- Rerouting Chicago Sketch takes {threads["one_s"]:.2f} s on one thread and {threads["two_s"]:.2f} s on two, \
{threads["one_s"] / threads["two_s"]:.2f} times as fast, with {"the same" if threads["same"] else "different"} routes.
- For 1,000 customers in Berlin, once the cars' traffic is known, legs take {plan["legs_s"]:.0f} s and the search \
{plan["solve_s"]:.0f} s, in {plan["peak_mb"]:,.0f} MB. The plan serves {plan["served"]:,} and costs \
{plan["cost"]:,.0f}, against {plan["insertion_cost"]:,.0f} by `insertion`.
- `cityhaul --help` takes {help_s:.2f} s, and `cityhaul run town` {town_s:.1f} s once compiled.
"""


if __name__ == "__main__":
    print(measure(shared_folder()))
