"""How fast vehicles move, beside UXsim's C++ engine and SUMO's mesoscopic mode."""

import statistics
import time
from importlib.metadata import version
from pathlib import Path

import scenarios
import sim
from benchmarks.common import apart, shared_folder, table
from sim.core.threads import finish
from sim.equilibrium.days import next_morning, scored, simulated
from sim.experiments import settled_cars

_CASES = {"Anaheim": ("anaheim", 1), "Chicago Sketch": ("chicago", 5)}
_DAYS = 5


def our_day(path: str, model: str) -> dict[str, float]:
    """The median of several days, after the routes have had ten days to settle."""
    city = settled_cars(scenarios.load(path, overrides={"traffic.model": model, "traffic.max_days": 10}))
    figures = []
    for _ in range(_DAYS):
        started_s = time.perf_counter()
        city = finish(simulated(next_morning(city)))
        day, city = city.last_day, scored(city)
        arrived_share = (day.arrive_min < city.traffic.conditions.start_min + 120).mean()
        figures.append((day.load_s, day.traversals, time.perf_counter() - started_s, arrived_share))
        del day
    names = ("load_s", "traversals", "day_s", "arrived_share")
    return dict(zip(names, map(statistics.median, zip(*figures, strict=True)), strict=True))


def total_equilibrium(path: str) -> dict[str, float]:
    started_s = time.perf_counter()
    summary = sim.run(scenarios.load(path)).summary
    return {"total_s": time.perf_counter() - started_s, "days": summary["days"], "converged": summary["converged"]}


def measure(shared: Path) -> str:
    rows, uxsim = [], {}
    for model in ("bpr", "queue"):  # Compiles, so that the compiler's memory is not counted below.
        apart(__spec__.name, "our_day", "town", model)
    apart(__spec__.name, "total_equilibrium", "town")
    for name, (folder, platoon) in _CASES.items():
        path = shared / "cases" / folder / "cars.toml"
        uxsim = apart("benchmarks.peer_simulators", "uxsim_day", path, platoon)
        engines = {f"cityhaul `{model}`": apart(__spec__.name, "our_day", path, model) for model in ("bpr", "queue")}
        engines[f"UXsim, platoons of {platoon}"] = uxsim
        engines["SUMO mesoscopic, first half hour"] = apart("benchmarks.peer_simulators", "sumo_day", path) | {
            "peak_mb": None
        }
        for engine, day in engines.items():
            rate = day["traversals"] / day["load_s"]
            rows.append(
                (
                    name,
                    engine,
                    f"{day['load_s']:.2f}",
                    f"{rate / 1e6:.2f}",
                    f"{rate * uxsim['load_s'] / uxsim['traversals']:.1f}",
                    f"{day['arrived_share']:.0%}" if "arrived_share" in day else "",
                    "" if day["peak_mb"] is None else f"{day['peak_mb']:,.0f}",
                )
            )
    total = apart(__spec__.name, "total_equilibrium", shared / "cases/chicago", threads=None)
    header = ("Network", "Engine", "Seconds", "Million vehicle-links a second", "× UXsim", "Arrived", "Peak MB")
    return f"""## Simulation

{table(header, rows)}

Chicago Sketch with its 300 orders {"reaches" if total["converged"] else "does not reach"} total equilibrium in \
{total["days"]} days and {total["total_s"]:.0f} s on all cores.

Each engine moves one hour of demand on one thread, and only that is timed. Ours is the median of {_DAYS} days with \
single vehicles. UXsim {version("uxsim")} follows cars step by step and chooses routes as it goes, so it also gives \
positions within links; a platoon counts as all its vehicles. SUMO {version("eclipse-sumo")} gets our settled routes. \
"Arrived" is within two hours.
"""


if __name__ == "__main__":
    print(measure(shared_folder()))
