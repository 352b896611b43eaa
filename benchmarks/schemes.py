"""What several schemes take beside one, and how soon a scheme has a first answer."""

import os
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path
from statistics import mean
from tempfile import TemporaryDirectory

import pandas as pd
import tomli_w

import analysis
import scenarios
from analysis.results.folder import read_summary
from analysis.schemes.difference import settle
from analysis.studies.answer import Answer
from benchmarks.common import ROOT, table
from sim import Scenario

_REPLICATIONS = 1
_CENTRE = [[24.94, 60.166], [24.95, 60.166], [24.95, 60.170], [24.94, 60.170]]
_SCHEMES = {
    "closure": {"change": [{"street": "Korkeavuorenkatu", "closed": True, "start": "06:00", "end": "07:30"}]},
    "one-way": {"change": [{"street": "Annankatu", "oneway": "north"}]},
    "charge": {"charge": [{"area": _CENTRE, "amount": 1, "start": "07:00", "end": "10:00"}]},
    "signal": {"signal": [{"streets": ["Annankatu", "Bulevardi"], "cycle_s": 60, "green": {"Bulevardi": 0.6}}]},
    "bay": {"bay": [{"lon": 24.9377, "lat": 60.1693, "spaces": 3}]},
}


class _AnsweredError(Exception):
    """Ends a `diff` at its first answer."""


def _command_s(files: list[Path], output: Path) -> float:
    """The processor time of `cityhaul diff`, with no settled base beside its output."""
    options = ["--replications", str(_REPLICATIONS), "--workers", "1", "-o", output]
    before = os.times()
    subprocess.run(
        [sys.executable, "-m", "analysis", "diff", *files, *options], cwd=ROOT, check=True, stdout=sys.stderr
    )
    after = os.times()
    return after.children_user + after.children_system - before.children_user - before.children_system


def _first_answer(base: Scenario, file: Path, bases: Path) -> tuple[float, float]:
    """Its processor time, from reading the scheme on, and its net benefit."""
    found = []

    def stop(answer: Answer) -> None:
        found.append((time.process_time() - began_s, answer.summary["net_benefit"]["mean"]))
        raise _AnsweredError

    began_s = time.process_time()
    with suppress(_AnsweredError):
        analysis.diff(base, file, bases=bases, interim=stop)
    return found[0]


def measure(shared: Path) -> str:
    base_file = shared / "cases/helsinki/scenario.toml"
    with TemporaryDirectory() as scratch:
        folder = Path(scratch)
        files = {name: folder / f"{name}.toml" for name in _SCHEMES}
        for name, file in files.items():
            file.write_text(tomli_w.dumps({"extends": base_file.as_posix(), **_SCHEMES[name]}), encoding="utf-8")
        base, bases = scenarios.load(base_file), folder / "bases"
        settle(base, bases=bases, replications=1)
        first = {name: _first_answer(base, file, bases) for name, file in files.items()}
        together_s = _command_s([base_file, *files.values()], folder / "all/out")
        alone_s = {name: _command_s([base_file, file], folder / name / "out") for name, file in files.items()}
        ranked = pd.read_csv(folder / "all/out/ranking.csv").set_index("scheme")["net_benefit"]
        own = {name: read_summary(folder / name / "out")["net_benefit"]["mean"] for name in files}
    header = [
        "Scheme",
        "Its own `diff` (s)",
        "Net benefit there",
        "In the ranking",
        "First answer (s)",
        "Net benefit then",
    ]
    rows = [
        [
            name,
            f"{alone_s[name]:.0f}",
            f"{own[name]:.2f}",
            f"{ranked[name]:.2f}",
            f"{first[name][0]:.1f}",
            f"{first[name][1]:.0f}",
        ]
        for name in files
    ]
    return f"""## Several schemes

Five schemes on `cases/helsinki`, with `--replications {_REPLICATIONS}`. Times are the processor's. Each command \
starts with no settled base, and writes all its files. The first answer is that of `interim`, on one core, once the \
base has settled.

{table(header, rows)}

One `diff` of all five takes {together_s:.0f} s, or {together_s / mean(alone_s.values()):.1f} times the mean \
of their own."""
