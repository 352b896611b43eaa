"""The options of the commands that take many runs."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from analysis.cli.options import CommonOptions, say, say_table, tell
from sim.core.errors import InputError

if TYPE_CHECKING:
    from analysis.studies.runner import Runner

Replications = Annotated[
    int, typer.Option("--replications", metavar="N", help="Repeats on seeds of their own; two or more give intervals.")
]
SomeReplications = Annotated[
    int | None, typer.Option("--replications", metavar="N", help="Exactly so many; by default as --precision needs.")
]
Precision = Annotated[
    float,
    typer.Option(metavar="SHARE", help="Replicate until the cars' hours and the trucks' driving are known so well."),
]
MaxReplications = Annotated[int, typer.Option(metavar="N", help="Stop short of --precision after so many.")]

STUDY_FILES = ("study.csv", "chart.png")


@dataclass(frozen=True, kw_only=True)
class RunOptions(CommonOptions):
    """With those that say where the runs happen."""

    workers: Annotated[int | None, typer.Option(metavar="N", help="Local processes; by default one a core.")] = None
    scheduler: Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster instead.")] = None


def runner_for(folder: Path, workers: int | None, scheduler: str | None) -> "Runner":
    """Finished runs are kept beside the results, because the results' own folder appears only when it is whole."""
    from analysis.results.atomic import scratch_home
    from analysis.studies.processes import core_count
    from analysis.studies.runner import Runner

    if workers is not None and scheduler is not None:
        raise InputError("--workers and --scheduler: a cluster has its own workers; give one of the two")
    keep = scratch_home(folder) / f".{folder.resolve().name[:200]}.runs"
    workers = core_count() if workers is None else workers
    return Runner(workers=workers, scheduler=scheduler, keep=keep, bases=keep.with_name(".settled-bases"))


def say_figures(rows: Sequence[Sequence[str]], replications: int) -> None:
    """A table of replicated figures, and how to read or get their margins."""
    from analysis.results.changes import MARGINS

    say_table(rows)
    if replications == 1:
        tell("hint: without --replications the runs are repeated, which says how much of each difference may be luck")
    else:
        say(MARGINS)
