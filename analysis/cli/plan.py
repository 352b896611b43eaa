"""`cityhaul plan` and `cityhaul evaluate`."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from analysis.cli.options import (
    INTERRUPTED,
    CommonOptions,
    ScenarioArgument,
    output_folder,
    progress_bars,
    say,
    tell,
    tell_new_findings,
    with_findings,
)
from sim.core.errors import InputError
from sim.core.stopping import stop_request
from sim.summary import DaySummary

if TYPE_CHECKING:
    from sim import Plan, Scenario
    from sim.result import Result

SOLUTION = "solution.sol"
BENCHMARK_SUFFIXES = (".vrp", ".vrptw", ".tsp", ".atsp", ".json", ".txt")
STOPPED = "the search was interrupted, so this is the best plan that it had found by then; a full search may do better"


def plan(
    source: Annotated[
        str, typer.Argument(metavar="SCENARIO|FILE", help="A scenario, a VRPLIB file, or a time-dependent .vrp.json.")
    ],
    solver: Annotated[
        str | None, typer.Option(metavar="NAME", help="search, exact, insertion, genetic, ants or module:function.")
    ] = None,
    seconds: Annotated[float | None, typer.Option(metavar="S", help="Search this long; results may then vary.")] = None,
    iterations: Annotated[int | None, typer.Option(metavar="N", min=0, help="Search for so many iterations.")] = None,
    rounding: Annotated[
        str | None, typer.Option(metavar="round|dimacs|none", help="Of a VRPLIB file's distances; round for EUC_2D.")
    ] = None,
    *,
    options: CommonOptions,
) -> None:
    """Route the fleet on the cars' traffic, or solve a routing benchmark file."""
    overrides = [*(options.overrides or ()), *_solver_overrides(solver, seconds, iterations)]
    folder = output_folder(options.output, source, "plan", writes=[SOLUTION])
    if Path(source).suffix.lower() in BENCHMARK_SUFFIXES:
        with _keeping_the_best(folder):
            _plan_file(Path(source), folder, overrides, options.seed or 0, rounding)
        return
    if rounding is not None:
        raise InputError(f"--rounding: {rounding!r} applies only to VRPLIB files; leave it out for a scenario")
    loaded = replace(options, overrides=overrides).load(source)

    import sim

    with _keeping_the_best(folder):
        with progress_bars(loaded) as progress:
            result = sim.plan(loaded, progress=progress)
        result.summary["warnings"].extend([STOPPED] * stop_request.is_made)
        tell_new_findings(result.summary, loaded)
        _finish(result, folder)


def evaluate(
    scenario: ScenarioArgument,
    plan: Annotated[
        Path, typer.Option("--plan", metavar="FILE", help="Rows of truck, customer and optionally start, in order.")
    ],
    options: CommonOptions,
) -> None:
    """Drive a given plan through the traffic, and list the limits that it breaks."""
    folder, loaded = options.begin(scenario, "evaluate")
    loaded, given = with_plan_file(loaded, scenario, plan)

    import sim

    with progress_bars() as progress:
        result = sim.evaluate(loaded, given, progress=progress)
    tell_new_findings(result.summary, loaded)
    verdict = [] if result.summary["freight"]["broken_limits"] else ["The plan breaks no limit."]
    _finish(result, folder, verdict)


def with_plan_file(loaded: "Scenario", source: str, path: Path) -> tuple["Scenario", "Plan"]:
    """The scenario from `source`, with what was found in reading a plan for it, and that plan."""
    from scenarios.findings import Findings
    from scenarios.readers.given_plan import read_given_plan

    if loaded.freight is None:
        raise InputError(f"{source}: there is no fleet to evaluate; add [freight] with sites, fleet and customers")
    findings = Findings()
    own_columns = loaded.settings["freight"]["own_columns"].get("plan", ())
    given = read_given_plan(path, loaded.freight, findings, own_columns=own_columns)
    return with_findings(loaded, findings), given


def _solver_overrides(solver: str | None, seconds: float | None, iterations: int | None) -> list[str]:
    """Either budget on the command line replaces both in the scenario."""
    if seconds is not None and iterations is not None:
        raise InputError("--seconds and --iterations are both given; keep one")
    if seconds is not None and not 0 < seconds <= 1e6:
        raise InputError(f"--seconds: {seconds:g} will not do; give more than 0 and at most a million")
    overrides = [] if solver is None else [f"planner.solver={solver}"]
    if seconds is not None or iterations is not None:
        budget = {"seconds": seconds, "iterations": iterations}
        overrides += [f"planner.options.{key}={'' if value is None else value}" for key, value in budget.items()]
    return overrides


@contextmanager
def _keeping_the_best(folder: Path) -> Iterator[None]:
    """Ctrl-C ends the search, and the command ends as interrupted once the plan is written."""
    with stop_request.on_ctrl_c():
        yield
        if stop_request.is_made:
            tell(f"Interrupted. The best plan so far is in {folder}.")
            raise typer.Exit(INTERRUPTED)


def _plan_file(path: Path, folder: Path, overrides: list[str], seed: int, rounding: str | None) -> None:
    from analysis.benchmark_files import plan_file

    with progress_bars() as progress:
        result, solution = plan_file(path, overrides=overrides, seed=seed, rounding=rounding, progress=progress)
    summary = result.summary
    summary["warnings"].extend([STOPPED] * stop_request.is_made)
    tell_new_findings(summary)
    method = f"{summary['rule']}. Solved in {summary['timing']['solve_s']:.1f} s."
    _finish(result, folder, [method, f"Solution: {folder / SOLUTION}"], {SOLUTION: solution})


def _finish(
    result: "Result[DaySummary]", folder: Path, remarks: Sequence[str] = (), texts: dict[str, str] | None = None
) -> None:
    from analysis.report.pages import save_with_report
    from analysis.results.day_answer import describe

    save_with_report(result, folder, texts)
    say(*describe(result), *remarks)
    say(f"Report: {folder / 'report.html'}")
