"""What the commands share: their common options, loading, progress and plain printing.

A command reads:

    def run(scenario: ScenarioArgument, options: CommonOptions):
        folder, loaded = options.begin(scenario, "run")
        with progress_bars(loaded) as progress:
            ...
"""

import re
import sys
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from analysis.cli.status import status
from sim.core.compile_watch import on_first_compile
from sim.core.phrases import counted
from sim.core.progress import Progress

if TYPE_CHECKING:
    from scenarios.findings import Findings
    from sim.inputs.scenario import Scenario

ScenarioArgument = Annotated[
    str, typer.Argument(metavar="SCENARIO", help="A scenario's TOML file, or a bundled example such as town.")
]
Output = Annotated[
    Path | None,
    typer.Option("-o", "--output", metavar="DIR", help="Folder for the results; by default results/NAME-COMMAND."),
]
Seed = Annotated[int | None, typer.Option("--seed", metavar="N", min=0, help="The same seed gives the same results.")]
Overrides = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change a setting, as in traffic.model=queue. Repeatable."),
]

INTERRUPTED = 130
COMPILING = "Compiling for this machine, which takes up to a minute and is kept for later runs."
WRITING = "Writing the results"
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def output_folder(output: Path | None, scenario: str | Path, command: str, *, writes: Collection[str] = ()) -> Path:
    """Where the results go. An unusable folder is refused now; `writes` names any unusual files to come."""
    from analysis.results.atomic import USUAL_FILES, check_folder
    from scenarios.readers.inputs_read import record_outputs

    if output is None:
        path = Path(scenario)
        name = path.resolve().parent.name if path.name == "scenario.toml" else path.stem.removesuffix(".vrp")
        output = Path("results", f"{name or 'scenario'}-{command}")
    output = output.expanduser()
    check_folder(output, [*USUAL_FILES, *writes])
    record_outputs(output / name for name in (*USUAL_FILES, *writes))
    return output


@dataclass(frozen=True, kw_only=True)
class CommonOptions:
    """Those of every command that reads a scenario and writes results. It takes them as its last parameter."""

    output: Output = None
    seed: Seed = None
    overrides: Overrides = None

    def begin(self, scenario: str, command: str, writes: Collection[str] = ()) -> tuple[Path, "Scenario"]:
        """The folder for the results, which is checked first, and the scenario."""
        return output_folder(self.output, scenario, command, writes=writes), self.load(scenario)

    def load(self, scenario: str | Path) -> "Scenario":
        """Read a scenario, and say what was assumed and doubted."""
        import scenarios

        loaded: Scenario = scenarios.load(scenario, seed=self.seed, overrides=list(self.overrides or ()))
        tell_what_bears(loaded.notes, loaded.warnings)
        return loaded


def tell_what_bears(notes: Sequence[str], warnings: Sequence[str]) -> None:
    """The warnings, and the notes on the scenario file's own sections. The rest is only counted."""
    from scenarios.findings import split_notes, split_warnings

    (own_notes, of_files), (own_warnings, of_tags) = split_notes(notes), split_warnings(warnings)
    tell_findings(own_notes, own_warnings)
    if folded := len(of_files) + len(of_tags):
        tell(f"note: `cityhaul check` lists {counted(folded, 'more remark')} on how the files were read")


def tell_findings(notes: Iterable[str] = (), warnings: Iterable[str] = ()) -> None:
    for warning in warnings:
        tell(f"warning: {warning}")
    for note in notes:
        tell(f"note: {note}")


def with_findings(scenario: "Scenario", findings: "Findings") -> "Scenario":
    """Say what another input file gave rise to, and keep it for the summary and the report."""
    tell_findings(findings.notes, findings.warnings)
    notes, warnings = (*scenario.notes, *findings.notes), (*scenario.warnings, *findings.warnings)
    return replace(scenario, notes=notes, warnings=warnings)


def tell_new_findings(summary: Mapping[str, Any], *loaded: "Scenario") -> None:
    """The notes and warnings that the work added to those of loading."""
    known = {line for scenario in loaded for line in (*scenario.notes, *scenario.warnings)}
    tell_findings(*([line for line in summary[kind] if line not in known] for kind in ("notes", "warnings")))


def say(*lines: str) -> None:
    """Part of the answer, on standard output: unwrapped, and with no markup read into it."""
    status.write(_printable("\n".join(lines)), sys.stdout)


def tell(text: str) -> None:
    """A remark beside the answer, on standard error."""
    status.write(_printable(text), sys.stderr)


def say_table(rows: Sequence[Sequence[str]]) -> None:
    """A header and its rows, with the first column set left and the others right. No cell is cut or wrapped."""
    from rich.cells import cell_len

    widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]
    for row in (rows[0], ["-" * width for width in widths], *rows[1:]):
        gaps = [" " * (width - cell_len(cell)) for cell, width in zip(row, widths, strict=True)]
        say("  ".join([row[0] + gaps[0], *(gap + cell for gap, cell in zip(gaps[1:], row[1:], strict=True))]).rstrip())


def _printable(text: str) -> str:
    return _CONTROL.sub(lambda match: repr(match[0])[1:-1], text)


@contextmanager
def progress_bars(planning_for: "Scenario | None" = None) -> Iterator[Progress]:
    """Progress on standard error, and a line if a first run has to compile.

    With `planning_for`, another core meanwhile compiles the solver that this scenario's fleet will need.
    """
    with ExitStack() as stack:
        stack.enter_context(on_first_compile(lambda: tell(COMPILING)))
        if planning_for is not None:
            from analysis.cli.compile_ahead import solver_compiling

            stack.enter_context(solver_compiling(planning_for))
        status("Starting")
        yield status
        status(WRITING)
