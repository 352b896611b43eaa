"""Cities that are kept as SUMO models, here and in SUMO's own microscopic and mesoscopic models."""

import os
import shutil
import statistics
import time
from pathlib import Path
from tempfile import TemporaryDirectory
from xml.etree import ElementTree

import scenarios
import sim
from benchmarks.common import apart, table
from benchmarks.peer_simulators import sumo_program
from scenarios.findings import Findings
from scenarios.generators.sumo_starter import sumo_files

_MESOSCOPIC = "--mesosim --meso-junction-control"
_SEEDS = (1, 2, 3)


def _sumo(config: Path, options: str, seed: int) -> tuple[float, float]:
    """The mean trip with its wait to enter, and the run's processor time, in seconds. It runs until all arrive."""
    options += f" -c {config.name} --seed {seed} --end -1 --tripinfo-output done.xml"
    before_s = os.times().children_user
    sumo_program("sumo", f"{options} --no-step-log --no-warnings --xml-validation never", config.parent)
    run_s = os.times().children_user - before_s
    done = ElementTree.parse(config.parent / "done.xml").iter("tripinfo")
    trip_s = statistics.fmean(float(trip.get("duration")) + float(trip.get("departDelay")) for trip in done)
    return trip_s, run_s


def ours(folder: str, model: str) -> dict[str, float]:
    sim.run(scenarios.load(folder, overrides={"traffic.model": model}))  # Loads compiled code.
    started_s = time.process_time()
    scenario = scenarios.load(folder, overrides={"traffic.model": model})
    read_s = time.process_time()
    trips = sim.run(scenario).summary["trips"]
    times = {"reading_s": read_s - started_s, "seconds": time.process_time() - read_s}
    return {"trip_s": 60 * trips["mean_min"], "trips": trips["demanded"], **times}


def measure(shared: Path) -> str:
    rows, errors, reading_s = [], [], 0.0
    for source in sorted((shared / "data/sumo").iterdir()):
        with TemporaryDirectory() as name:
            folder = Path(name)
            for file in source.iterdir():
                shutil.copyfile(file, folder / file.name)
            config = next(folder.glob("*.sumocfg"))
            files = sumo_files(config, folder, 0, Findings(), orders=None, carriers=None)
            (folder / "scenario.toml").write_text(files["scenario.toml"], encoding="utf-8")
            micro, meso = ([_sumo(config, options, seed) for seed in _SEEDS] for options in ("", _MESOSCOPIC))
            own = [apart(__spec__.name, "ours", folder, model) for model in ("bpr", "queue")]
        reading_s = max(reading_s, own[0]["reading_s"])
        trips_s, runs_s = zip(*micro, strict=True)
        trip_s, run_s = statistics.fmean(trips_s), min(runs_s)
        ratios = [each / trip_s for each in (statistics.fmean(trip for trip, _ in meso), *(o["trip_s"] for o in own))]
        errors.append([abs(ratio - 1) for ratio in ratios])
        speeds = (f"{run_s / each:.0f}" for each in (min(run for _, run in meso), *(o["seconds"] for o in own)))
        spread = f"{trip_s:.0f} ({min(trips_s):.0f} to {max(trips_s):.0f})"
        rows.append(
            (source.name, f"{own[0]['trips']:,}", spread, *(f"{each:.2f}" for each in ratios), ", ".join(speeds))
        )
    rows.append(("Mean error", "", "", *(f"{statistics.fmean(each):.0%}" for each in zip(*errors, strict=True)), ""))
    header = ("City", "Vehicles", "Microscopic (s)", "Mesoscopic", "`bpr`", "`queue`", "Times as fast: the same three")
    return f"""## Cities kept as SUMO models

Each is read by `init --sumo`, which chooses `queue`. A figure is the mean trip, with any wait to enter, over that of
SUMO's microscopic model. SUMO's are means of {len(_SEEDS)} seeds, and its mesoscopic model has junction control.
Speed is a whole run's processor time, beside the microscopic model's. Ours leaves out reading the files, which takes up
to {reading_s:.1f} s.

{table(header, rows)}

What drivers do at junctions follows from the vehicle types, by formulas that were checked on bare junctions. We are
too fast where a turning lane overflows for long, and those who wait to change lanes hold back all the others.
"""
