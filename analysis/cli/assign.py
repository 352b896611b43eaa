"""`cityhaul assign`."""

from pathlib import Path
from typing import Annotated

import typer

from analysis.cli.options import (
    CommonOptions,
    ScenarioArgument,
    output_folder,
    progress_bars,
    say,
    tell,
    tell_new_findings,
)
from sim.core.errors import InputError
from sim.summary import AssignmentSummary


def assign(
    scenario: ScenarioArgument,
    method: Annotated[str, typer.Option(metavar="NAME", help="bush, fw, bfw or msa.")] = "bush",
    gap: Annotated[
        float | None, typer.Option(metavar="G", help="Relative gap to reach; by default 1e-8 for bush, else 1e-4.")
    ] = None,
    objective: Annotated[
        str | None, typer.Option(metavar="NAME", help="ue (the default), so (system optimum) or sue (logit).")
    ] = None,
    iterations: Annotated[
        int | None, typer.Option(metavar="N", help="Most for each period; by default 1,000 for bush, else 20,000.")
    ] = None,
    trucks: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Take the fixed load from the trucks of an earlier run.")
    ] = None,
    no_fleet: Annotated[bool, typer.Option("--no-fleet", help="Leave the scenario's fleet out.")] = False,
    *,
    options: CommonOptions,
) -> None:
    """Find the static equilibrium of each period."""
    import sim
    from analysis.report.pages import save_with_report
    from analysis.results.day_answer import describe
    from analysis.results.folder import load
    from sim.assignment.periods import check_options

    check_options(method, objective or "ue", gap, iterations)
    if trucks and no_fleet:
        raise InputError("--trucks adds a fleet and --no-fleet leaves it out; give only one of them")
    folder = output_folder(options.output, scenario, "assign", writes=["flows.csv"])
    if trucks and trucks.resolve() == folder.resolve():
        raise InputError(f"{folder}: the results would replace the run that --trucks reads; choose another with -o")
    fleet = load(trucks) if trucks else not no_fleet
    loaded = options.load(scenario)
    with progress_bars() as progress:
        result = sim.assign(
            loaded,
            method=method,
            gap=gap,
            objective=objective,
            max_iterations=iterations,
            fleet=fleet,
            progress=progress,
        )
        save_with_report(result, folder)
    tell_new_findings(result.summary, loaded)
    say(*describe(result), "", *_method_lines(result.summary))
    if not result.summary["converged"]:
        tell(f"hint: raise --iterations, or ask for less than --gap {result.summary['assign']['goal_gap']:g}")
    say(f"Flows: {folder / 'flows.csv'}")
    say(f"Report: {folder / 'report.html'}")


def _method_lines(summary: AssignmentSummary) -> list[str]:
    """For those who set the result beside another program's."""
    from analysis.results.wording import OBJECTIVES

    figures = summary["assign"]
    return [
        f"Method: {OBJECTIVES[figures['equilibrium']].lower()} by {figures['method']}, relative gap "
        f"{figures['relative_gap']:.2e} at iteration {figures['iterations']:,} ({summary['timing']['solve_s']:.2f} s).",
        f"Objective {figures['objective']:,.3f} PCU/h · min; total time {figures['total_time_min']:,.1f} PCU · min.",
    ]
