"""Every command and its Python function, on a generated city and on one with ten times the links, trips and orders.

python -m benchmarks.commands [NAME ...]
"""

import json
import math
import os
import pkgutil
import pty
import select
import shutil
import sys
import tempfile
import time
from collections.abc import Sequence
from contextlib import suppress
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import psutil

from benchmarks.common import ROOT, apart, table

LINKS, TRIPS, ORDERS = 250, 1500, 15
CARRIERS, LOADS, ROWS = 60, 40, 50_000
SLOWED_LINKS = 40
FLEET_DAYS = 8  # So that both sizes do as many rounds.

_APP_IS_READY = b"Ctrl-C ends the app"
_ONCE = "--replications 1"
_PEAK = "--set demand.0.path=peak.csv"
_ONE_SCALE = f"--demand 1 --fleet 1 {_ONCE}"

# Each command's words and its function. `ran` is a folder of results. Studies do as many runs at either size.
COMMANDS = {
    "init": ("init new --osm city.osm --orders {orders}", "scenarios.generators.starter:starter_files"),
    "check": ("check scenario.toml", "scenarios.loading:load_with_findings"),
    "check, tables": ("check tables.toml", "scenarios.loading:load_with_findings"),
    "run": ("run scenario.toml", "sim:run"),
    "run, carriers": ("run carriers.toml", "sim:run"),
    "run, loads": ("run loads.toml", "sim:run"),
    "compare": (f"compare scenario.toml {_ONCE}", "analysis:compare"),
    "diff": (f"diff scenario.toml slower.toml {_ONCE}", "analysis:diff"),
    "app": ("app scenario.toml", "analysis.app.project:open_project"),
    "select-link": ("select-link scenario.toml --link {link}", "analysis:select_link"),
    "animate": ("animate ran -o day.html", "analysis:animate"),
    "assign": (f"assign scenario.toml {_PEAK}", "sim:assign"),
    "plan": ("plan scenario.toml", "sim:plan"),
    "evaluate": ("evaluate scenario.toml --plan plan.csv", "sim:evaluate"),
    "matrix": ("matrix scenario.toml --times 08:00,12:00", "analysis.matrix:travel_matrix"),
    "calibrate": (f"calibrate scenario.toml --observed counts.csv {_PEAK}", "sim.calibration.calibrating:calibrate"),
    "fit-nfd": ("fit-nfd detectors.csv", "sim.loading.nfd_fit:fit_zones"),
    "goods": (
        "goods scenario.toml --zones residents.csv --set goods.kg_per_unit=400",
        "sim.freight.goods:goods_demand",
    ),
    "export": ("export ran --to geojson -o exported", "analysis:export"),
    "study departure": (f"study departure scenario.toml --from 7:00 --to 8:00 --step 60 {_ONCE}", "departure"),
    "study fleet": (f"study fleet scenario.toml --vehicles {{trucks}} {_ONCE}", "fleet"),
    "study sensitivity": (f"study sensitivity scenario.toml {_ONE_SCALE}", "sensitivity"),
    "study ban": (f"study ban scenario.toml {_ONE_SCALE}", "ban"),
    "study bays": (f"study bays scenario.toml --add 5 {_ONCE}", "bays"),
    "study reliability": (f"study reliability scenario.toml --days 4 {_ONCE}", "reliability"),
}

_TABLES = """format = 3
demand = [{ path = "pairs.csv", start = "07:00", end = "08:00" }]
network = { format = "tntp", path = "ring.tntp", length_unit = "km", time_unit = "min" }
freight = { sites = "ring-sites.csv", fleet = "ring-fleet.csv", customers = "ring-orders.xlsx" }
"""


class Timing(NamedTuple):
    command_s: float
    function_s: float
    peak_mb: float  # Of all its processes together.
    silence_s: float


def write_inputs(path: str, size: int) -> dict[str, Any]:
    """All that the commands read. Returns what their words leave open."""
    import numpy as np
    import pandas as pd

    import analysis
    import scenarios
    import sim
    from benchmarks.street_city import write_city

    folder, rng = Path(path), np.random.default_rng(0)
    write_city(folder, size * LINKS, size * TRIPS, size * ORDERS)

    def write(name: str, **columns: Any) -> None:
        frame = pd.DataFrame(columns)
        (frame.to_excel if name.endswith("xlsx") else frame.to_csv)(folder / name, index=False)

    def extend(name: str, text: str) -> None:
        (folder / f"{name}.toml").write_text(f'extends = "scenario.toml"\n{text}\n')

    result = sim.run(scenarios.load(folder))
    analysis.save(result, folder / "ran")
    write("plan.csv", **result.stops[["truck", "customer"]])
    trips = pd.read_csv(folder / "trips.csv")
    write("peak.csv", **trips[trips["start"] == "08:00"])
    in_peak = result.links[result.links["slice_start_min"] // 60 == 8]
    counts = in_peak.groupby("link_id", observed=True)["flow_pcu_h"].mean()
    busy = counts.nlargest(size * LINKS // 4).sample(frac=1, random_state=0)
    counted = busy[: size * LINKS // 20]
    write(
        "counts.csv",
        link_id=counted.index,
        flow_pcu_h=(counted * rng.uniform(0.9, 1.4, len(counted))).round().to_numpy(),
    )
    extend("slower", f"[[change]]\nlinks = {json.dumps(list(busy.index[:SLOWED_LINKS]))}\nspeed_kmh = 20")

    places = pd.read_csv(folder / "places.csv")[["lon", "lat"]]
    write("residents.csv", zone=range(10 * size), **places[: 10 * size], residents=2000, shops=20)
    density = rng.uniform(1, 100, 2000 * size)
    flow = np.minimum(50 * density, 15 * (130 - density)) * rng.normal(1, 0.05, len(density))
    write("detectors.csv", zone=np.arange(len(density)) // 1000, density=density, flow=flow)

    nodes, pairs = ROWS * size // 5, np.arange(ROWS * size)
    (folder / "tables.toml").write_text(_TABLES)
    (folder / "ring.tntp").write_text(
        "".join(f"{k + 1} {(k + 1) % nodes + 1} 1800 1 2 0.15 4 ;\n" for k in range(nodes))
    )
    side = math.isqrt(len(pairs)) + 1
    write("pairs.csv", origin=pairs // side + 1, destination=pairs % side + 1, trips=rng.random(len(pairs)).round(2))
    write("ring-sites.csv", id=["D"], node=1)
    write("ring-fleet.csv", type=["van"], depot="D", count=100, capacity=1000, shift_start="07:00")
    write("ring-orders.xlsx", id=range(1000 * size), node=rng.integers(1, 1000, 1000 * size), demand=1)

    # These two grow in their fleets alone, on the small city's streets.
    small = folder.with_name("1")
    places, depot = pd.read_csv(small / "places.csv")[["lon", "lat"]], pd.read_csv(small / "sites.csv")["id"][0]
    names = [f"K{k}" for k in range(size * CARRIERS)]
    starts = [f"{minute // 60}:{minute % 60:02}" for minute in rng.integers(6 * 60, 12 * 60, len(names))]
    fleets = {
        "carriers": ({"type": names, "carrier": names, "capacity": 10}, {"carrier": 2 * names}),
        "loads": ({"type": ["van"], "capacity": 2, "max_trips": size * LOADS}, {"off_street": [1] * 2 * size * LOADS}),
    }
    for name, (fleet, orders) in fleets.items():
        doors = places.sample(len(pd.DataFrame(orders)), replace=True, random_state=0).reset_index(drop=True)
        write(f"{name}-fleet.csv", **fleet, depot=depot, count=1, shift_start=starts[: len(fleet["type"])])
        write(f"{name}-orders.csv", id=doors.index, **doors, **orders, demand=1, service_min=0.1)
        tables = f'[freight]\nfleet = "{name}-fleet.csv"\ncustomers = "{name}-orders.csv"'
        (folder / f"{name}.toml").write_text(
            f'extends = "../1/scenario.toml"\ntraffic.max_days = {FLEET_DAYS}\n{tables}\n'
        )
    return {"orders": size * ORDERS, "link": busy.index[0], "trucks": len(result.trucks)}


def run_command(function: str) -> None:
    """Be `cityhaul`, and leave the seconds that it spent in this function in a file."""
    from analysis.cli import app

    module, name = (function if ":" in function else f"analysis.studies:{function}").split(":")
    build_app = app.build_app

    def with_stopwatch() -> Any:
        app.status(app.READING)
        owner = pkgutil.resolve_name(module)
        work = getattr(owner, name)

        def timed(*arguments: Any, **options: Any) -> Any:
            started_s = time.perf_counter()
            answer = work(*arguments, **options)
            Path("function_s").write_text(str(time.perf_counter() - started_s))
            return answer

        setattr(owner, name, timed)
        return build_app()

    app.build_app = with_stopwatch
    app.main()


def _memory_mb(process: psutil.Popen) -> float:
    with suppress(psutil.Error):
        return sum(each.memory_info().rss for each in (process, *process.children(recursive=True))) / 2**20
    return 0.0


def timed(words: str, function: str, folder: Path, *, on_terminal: bool) -> Timing:
    """If the command had to compile, it is timed again, and only its silence counts."""
    ours, theirs = pty.openpty() if on_terminal else os.pipe()
    code = f"from benchmarks.commands import run_command; run_command({function!r})"
    env = os.environ | {"PYTHONPATH": str(ROOT), "TERM": "xterm"}
    heard_s, peak_mb, output = [time.perf_counter()], 0.0, b""
    command = [sys.executable, "-c", code, *words.split()]
    with psutil.Popen(command, cwd=folder, env=env, stdout=theirs, stderr=theirs) as process:
        os.close(theirs)
        while process.poll() is None:
            peak_mb = max(peak_mb, _memory_mb(process))
            with suppress(OSError):  # A terminal that has been closed.
                if select.select([ours], [], [], 0.1)[0] and (text := os.read(ours, 1 << 16)):
                    output += text
                    heard_s.append(time.perf_counter())
                    if _APP_IS_READY in output:
                        process.kill()
    heard_s.append(time.perf_counter())
    os.close(ours)
    if process.returncode and _APP_IS_READY not in output:
        raise RuntimeError(f"cityhaul {words}:\n{output.decode()[-2000:]}")
    silence_s = max(later - earlier for earlier, later in pairwise(heard_s))
    for made in ("new", "results"):  # Or `init` would refuse, and a study resume.
        shutil.rmtree(folder / made, ignore_errors=True)
    if b"Compiling for this machine" in output:
        again = timed(words, function, folder, on_terminal=on_terminal)
        return again._replace(silence_s=max(silence_s, again.silence_s))
    return Timing(heard_s[-1] - heard_s[0], float((folder / "function_s").read_text()), peak_mb, silence_s)


def _row(name: str, blanks: dict[Path, dict[str, Any]]) -> list[str]:
    words, function = COMMANDS[name]
    small, large = (
        timed(words.format(**own), function, folder, on_terminal=folder.name == "1") for folder, own in blanks.items()
    )
    row = [
        name,
        f"{small.command_s:.1f}",
        f"{large.command_s:.1f}",
        f"{large.function_s / small.function_s:.1f}",
        f"{large.peak_mb / small.peak_mb:.1f}",
        f"{max(small.silence_s, large.silence_s):.1f}",
    ]
    print(*row, f"(function: {small.function_s:.2f} s, {large.function_s:.2f} s)", sep="\t", file=sys.stderr)
    return row


def measure(shared: Path, names: Sequence[str] = ()) -> str:
    """The inputs are generated, so `shared` is not used."""
    with tempfile.TemporaryDirectory() as path:
        folders = {Path(path, str(size)): size for size in (1, 10)}
        blanks = {
            each: apart(__spec__.name, "write_inputs", each, size, threads=None) for each, size in folders.items()
        }
        rows = [_row(name, blanks) for name in names or COMMANDS]
    return f"""## Every command

The small city has {LINKS} links, {TRIPS:,} trips and {ORDERS} orders, and the large one ten times as many. Other rows \
begin at {CARRIERS} carriers, {LOADS} loads of one van, or {ROWS:,} table rows. \
Studies make one replication, and `assign` and `calibrate` take one hour. \
\
"Growth" is of the time in the command's Python function. Silence is on a terminal (small) or in a log (large).

{table(("Command", "Small, s", "Large, s", "Growth", "Memory growth", "Silence, s"), rows)}
"""


if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(COMMANDS):
        sys.exit(f"No command is called {', '.join(sorted(unknown))}; choose from: {'; '.join(COMMANDS)}.")
    print(measure(Path(), sys.argv[1:]))
