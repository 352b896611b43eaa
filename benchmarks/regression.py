"""This checkout beside another, on the same jobs in one run.

    python -m benchmarks.regression PATH/TO/OTHER/CHECKOUT [JOB ...]

The jobs use public names only, so that any release can run them. Each side has its own process, and they take turns.
"""

import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

_FIRST_RUN = "First `run town`"
_QUICK = {"traffic.max_days": 2, "planner.options.iterations": 50}


class Job(NamedTuple):
    command: str
    scenario: str  # Under the shared cases, or else beside the side's folder.
    overrides: dict
    turns: int = 3
    only_moving: bool = False  # Count the seconds for a million vehicle-links on the reported day.


JOBS = {
    "Anaheim, total": Job("run", "anaheim", {}),
    "Anaheim, plan": Job("plan", "anaheim", {}),
    "Chicago, a million moves in `bpr`": Job("run", "chicago/cars.toml", {"traffic.max_days": 3}, only_moving=True),
    "Chicago, a million moves in `queue`": Job(
        "run", "chicago/cars.toml", {"traffic.max_days": 2, "traffic.model": "queue"}, only_moving=True
    ),
    "Chicago, total": Job("run", "chicago", {}, turns=1),
    "Chicago, assign": Job("assign", "chicago/cars.toml", {}),
    "Berlin, total": Job("run", "berlin", {}, turns=1),
    "Berlin, plan": Job("plan", "berlin/large.toml", {}, turns=1),
    "Helsinki, total": Job("run", "helsinki", {}, turns=1),
    "Small city, total": Job("run", "small-city", {}, turns=1),
    "Baltimore, from `init --osm`": Job("run", "../baltimore", {}, turns=1),
}


def _serve(cases: str) -> None:
    """Run each job that is named on a line of input, after a short version of it has loaded the compiled code."""
    import scenarios
    import sim

    loaded = set()
    for line in sys.stdin:
        job = JOBS[line.strip()]
        work = getattr(sim, job.command)
        path = Path(job.scenario) if Path(job.scenario).exists() else Path(cases, job.scenario)
        if line not in loaded:
            work(scenarios.load(path, overrides=job.overrides | _QUICK))
            loaded.add(line)
        scenario = scenarios.load(path, overrides=job.overrides)
        started_s = time.perf_counter()
        summary = work(scenario).summary
        seconds, timing = time.perf_counter() - started_s, summary.get("timing")
        figures = {
            "seconds": 1e6 * timing["load_s"] / timing["traversals"] if job.only_moving else seconds,
            "cost": (summary.get("freight") or {}).get("cost"),
            "trip_min": (summary.get("trips") or {}).get("mean_min"),
            "days": summary.get("days"),
            "gap": f"{summary['relative_gap']:.3%}" if summary["converged"] and job.command == "run" else None,
        }
        print(json.dumps(figures), flush=True)


class _Side:
    """One checkout, with a folder to work in. Both run the Baltimore that the first side's `init` makes."""

    def __init__(self, checkout: Path, folder: Path, shared: Path) -> None:
        folder.mkdir()
        self._folder, self._shared = folder, shared
        self._environment = os.environ | {"PYTHONPATH": str(checkout)}
        command = [sys.executable, "-P", __file__, "--serve", shared / "cases"]
        self._server = subprocess.Popen(
            command, cwd=folder, env=self._environment, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
        )

    def figures(self, name: str) -> dict:
        if name == _FIRST_RUN:
            started_s = time.perf_counter()
            self._command("run", "town", NUMBA_CACHE_DIR=str(self._folder / "compiled"))
            return {"seconds": time.perf_counter() - started_s} | dict.fromkeys(("cost", "trip_min", "days", "gap"))
        if JOBS[name].scenario == "../baltimore" and not (self._folder / "../baltimore").exists():
            self._command("init", "../baltimore", "--osm", self._shared / "data/osm/baltimore.osm.pbf")
        print(name, file=self._server.stdin, flush=True)
        return json.loads(self._server.stdout.readline())

    def close(self) -> None:
        self._server.communicate()

    def _command(self, *words: object, **variables: str) -> None:
        command = [sys.executable, "-m", "analysis", *words]
        subprocess.run(command, cwd=self._folder, env=self._environment | variables, check=True, capture_output=True)


def compared(other: Path, shared: Path, names: Sequence[str] = ()) -> str:
    from benchmarks.common import ROOT, table

    rows = []
    with tempfile.TemporaryDirectory() as folder:
        sides = [_Side(other, Path(folder, "other"), shared), _Side(ROOT, Path(folder, "this"), shared)]
        for name in names or [*JOBS, _FIRST_RUN]:
            turns = [[side.figures(name) for side in sides] for _ in range(JOBS[name].turns if name in JOBS else 1)]
            theirs, ours = (
                own[0] | {"seconds": statistics.median(each["seconds"] for each in own)}
                for own in zip(*turns, strict=True)
            )
            shown = [f"{_text(theirs[key])} / {_text(ours[key])}" if ours[key] else "" for key in theirs]
            rows.append((name, f"{ours['seconds'] / theirs['seconds']:.2f}", *shown))
            print(*rows[-1], sep=" | ", file=sys.stderr, flush=True)
        for side in sides:
            side.close()
    return table(("Job", "Ratio", "Seconds: other / this", "Fleet cost", "Mean trip (min)", "Days", "Last gap"), rows)


def _text(figure: object) -> str:
    if isinstance(figure, float):
        return f"{figure:.3g}" if figure < 100 else f"{figure:,.0f}"
    return "–" if figure is None else str(figure)


if __name__ == "__main__":
    if sys.argv[1:2] == ["--serve"]:
        _serve(sys.argv[2])
    elif len(sys.argv) > 1:
        from benchmarks.common import shared_folder

        print(compared(Path(sys.argv[1]).resolve(), shared_folder(), sys.argv[2:]))
    else:
        sys.exit(__doc__)
