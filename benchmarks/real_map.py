"""One peak hour on a real street map, beside UXsim and SUMO: moving the vehicles, and a whole run to equilibrium."""

import contextlib
import io
import re
import statistics
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any
from xml.etree import ElementTree

import pandas as pd
import tomli_w

import scenarios
import sim
from benchmarks.common import apart, table
from benchmarks.peer_simulators import HORIZON_S, sumo_program, uxsim_world
from benchmarks.streets import MAPS, import_into_sumo, write_sumo_trips
from scenarios.generators.map_trips import PEAK_HOUR, MapTrips
from scenarios.generators.peak_trips import find_peak_trips
from scenarios.readers.osm_premises import read_premises
from sim.core.progress import silent

_MAP = "Monaco"
_PEER_DAYS = 20
_PEER_TIMEOUT_S = 400


def _write_scenario(map_path: Path, folder: Path) -> None:
    """The busiest hour of `init --osm`, less the trips whose nodes SUMO merges. SUMO's network goes there too."""
    document = {"format": 2, "network": {"format": "osm", "path": str(map_path)}, "traffic": {"stuck_min": 0.15}}
    bare = scenarios.load(document)
    model, ids = MapTrips(bare.network, read_premises(map_path), seed=0), pd.Index(bare.network.node_ids)
    rows = model.table(find_peak_trips(bare, model, silent).peak_trips_h).query(f"hour == {PEAK_HOUR}")
    trips = pd.DataFrame({"origin": ids[rows["origin"]], "destination": ids[rows["destination"]]})
    in_both = trips.isin(import_into_sumo(map_path, bare.network, folder)).all(axis=1)
    trips = trips.assign(trips=rows["trips"].to_numpy())[in_both]
    trips.groupby(["origin", "destination"]).sum().to_csv(folder / "trips.csv")
    demand = {"path": "trips.csv", "start": f"{PEAK_HOUR}:00", "end": f"{PEAK_HOUR + 1}:00"}
    (folder / "scenario.toml").write_text(tomli_w.dumps(document | {"demand": [demand]}), encoding="utf-8")


def ours(folder: str, model: str) -> dict[str, Any]:
    scenario = scenarios.load(folder, overrides={"traffic.model": model})
    sim.run(scenarios.load(folder, overrides={"traffic.model": model, "traffic.max_days": 2}))  # Loads compiled code.
    result = sim.run(scenario)
    write_sumo_trips(result.trips, 60 * PEAK_HOUR, Path(folder))
    summary = result.summary
    return {
        "moves_per_s": summary["timing"]["traversals"] / summary["timing"]["load_s"],
        "seconds": summary["timing"]["total_s"],
        "days": summary["days"],
        "gap": summary["relative_gap"],
        "trip_min": summary["trips"]["mean_min"],
        "trips": summary["trips"]["demanded"],
    }


def uxsim(folder: str) -> dict[str, Any]:
    """Its own solver for a dynamic user equilibrium, which seeks the gap among ten routes for each pair."""
    from uxsim.DTAsolvers import SolverDUE

    scenario = scenarios.load(folder)
    started_s = time.perf_counter()
    solver = SolverDUE(lambda: uxsim_world(scenario, 1, logs=True), cpp=True)  # It reads routes from the logs.
    with contextlib.redirect_stdout(io.StringIO()):
        solver.solve(max_iter=_PEER_DAYS, print_progress=False)
    trip_s = solver.ttts[-1] / len(solver.W_sol.VEHICLES)
    seconds = time.perf_counter() - started_s
    return {"seconds": seconds, "days": _PEER_DAYS, "gap": solver.t_gaps[-1] / trip_s, "trip_min": trip_s / 60}


def _sumo(folder: Path) -> dict[str, Any]:
    """duaIterate on the mesoscopic model, with junction control. One more routing prices the last day's routes."""
    import sumo

    script = Path(sumo.SUMO_HOME, "tools/assign/duaIterate.py")
    options = f"-n net.xml -t trips.xml -m -j -e {HORIZON_S} -l {_PEER_DAYS + 1} --no-gzip --continue-on-unbuild"
    started_s = time.perf_counter()
    command = [
        sys.executable,
        script,
        *options.split(),
        "duarouter--junction-taz",
        "true",
        "sumo--junction-taz",
        "true",
    ]
    subprocess.run(command, cwd=folder, check=True, capture_output=True, timeout=_PEER_TIMEOUT_S)
    seconds = (time.perf_counter() - started_s) * _PEER_DAYS / (_PEER_DAYS + 1)

    last, after = (f"{day:03d}" for day in (_PEER_DAYS - 1, _PEER_DAYS))
    routes = f"{last}/trips_{last}.rou.xml"
    taken = {
        car.get("id"): car.find("route").get("edges") for car in ElementTree.parse(folder / routes).iter("vehicle")
    }
    cost_s = gain_s = 0.0
    for car in ElementTree.parse(folder / f"{after}/trips_{after}.rou.alt.xml").iter("vehicle"):
        costs_s = {route.get("edges"): float(route.get("cost")) for route in car.iter("route")}
        if (own_s := costs_s.get(taken.get(car.get("id")))) is not None:
            cost_s += own_s
            gain_s += own_s - min(costs_s.values())
    done = ElementTree.parse(folder / f"{last}/tripinfo_{last}.xml").iter("tripinfo")
    trip_s = statistics.fmean(float(trip.get("duration")) + float(trip.get("departDelay")) for trip in done)

    options = f"-n net.xml -r {routes} --mesosim --meso-junction-control --junction-taz --end {HORIZON_S} --no-step-log"
    log = sumo_program("sumo", f"{options} --no-warnings --duration-log.statistics --ignore-route-errors", folder)
    moving_s = float(re.search(r"Performance:\s+Duration: ([\d.]+)s", log)[1])
    moves_per_s = sum(len(edges.split()) for edges in taken.values()) / moving_s
    figures = {"seconds": seconds, "days": _PEER_DAYS, "gap": gain_s / cost_s, "trip_min": trip_s / 60}
    return figures | {"moves_per_s": moves_per_s}


def _row(engine: str, run: dict[str, Any], uxsim_moves_per_s: float) -> tuple[str, ...]:
    moving = f"{run['moves_per_s'] / 1e6:.2f}", f"{run['moves_per_s'] / uxsim_moves_per_s:.1f}"
    if "seconds" not in run:
        return (engine, *moving, *"––––")
    return (engine, *moving, f"{run['seconds']:.1f}", run["days"], f"{run['gap']:.2%}", f"{run['trip_min']:.1f}")


def measure(shared: Path) -> str:
    with TemporaryDirectory() as folder:
        _write_scenario(shared / "data/osm" / MAPS[_MAP], Path(folder))
        runs = {f"cityhaul `{model}`": apart(__spec__.name, "ours", folder, model) for model in ("bpr", "queue")}
        day = apart("benchmarks.peer_simulators", "uxsim_day", folder, 1)
        runs["UXsim"] = {"moves_per_s": day["traversals"] / day["load_s"]}
        with contextlib.suppress(subprocess.TimeoutExpired):
            runs["UXsim"] |= apart(__spec__.name, "uxsim", folder, timeout_s=_PEER_TIMEOUT_S)
        runs["SUMO mesoscopic"] = _sumo(Path(folder))
    rows = [_row(engine, run, runs["UXsim"]["moves_per_s"]) for engine, run in runs.items()]
    header = ("Engine", "Million vehicle-links a second", "× UXsim", "Whole run (s)", "Days", "Gap", "Mean trip (min)")
    return f"""## A real street map

{table(header, rows)}

{_MAP}'s busiest hour from `init --osm`: {runs["cityhaul `bpr`"]["trips"]:,} single cars, on one thread. We run \
until drivers settle. SUMO builds its own junctions, and iterates with `duaIterate`. UXsim has no signals or turn \
rules here, lengthens links to 50 m, and iterates with its `SolverDUE`, listing routes on the clock. \
Each peer gets {_PEER_DAYS} days with its default learning; a dash is a run of over \
{_PEER_TIMEOUT_S} s. Each gap is on the engine's own link times, so they are alike in meaning only: UXsim's is \
among ten routes for each pair, and SUMO's drivers choose at random by design.
"""
