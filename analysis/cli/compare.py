"""`cityhaul compare`."""

from contextlib import ExitStack
from typing import Annotated

import typer

from analysis.cli.options import ScenarioArgument, output_folder, progress_bars, say, tell_new_findings
from analysis.cli.runners import (
    STUDY_FILES,
    MaxReplications,
    Precision,
    RunOptions,
    SomeReplications,
    runner_for,
    say_figures,
)
from analysis.usual_precision import MAX_REPLICATIONS, PRECISION


def compare(
    scenario: ScenarioArgument,
    replications: SomeReplications = None,
    precision: Precision = PRECISION,
    max_replications: MaxReplications = MAX_REPLICATIONS,
    plans: Annotated[str | None, typer.Option(metavar="NAMES", help="With commas between; by default all.")] = None,
    *,
    options: RunOptions,
) -> None:
    """The free-flow, partial, total and social plans side by side."""
    from analysis.results.atomic import USUAL_FILES
    from sim.inputs.plan_names import PLANS

    plans_files = [f"{plan}/{name}" for plan in PLANS for name in USUAL_FILES]
    folder = output_folder(options.output, scenario, "compare", writes=[*STUDY_FILES, "animation.html", *plans_files])
    runner = runner_for(folder, options.workers, options.scheduler)

    import analysis
    from analysis.results.atomic import atomic_folder

    with ExitStack() as stack:
        stack.enter_context(runner.made_ready(replications))
        loaded = options.load(scenario)
        progress = stack.enter_context(progress_bars(loaded))
        comparison = analysis.compare(
            loaded,
            replications=replications,
            precision=precision,
            max_replications=max_replications,
            plans=PLANS if plans is None else plans.split(","),
            workers=runner.workers,
            scheduler=runner.scheduler,
            keep=None if replications == 1 else runner.keep,  # One run leaves nothing to resume.
            progress=progress,
        )
        progress("Writing the report and the animation", 0, 0, "")
        with atomic_folder(folder) as draft:
            comparison.write(draft)
            analysis.animate(comparison, draft / "animation.html")

    from analysis.comparison_table import comparison_table
    from analysis.results.doubts import comparison_doubts

    tell_new_findings(comparison.summary, loaded)
    say(comparison.summary["answer"], *comparison_doubts(comparison.summary))
    say()
    say_figures(comparison_table(comparison.summary), comparison.summary["replications"])
    say()
    say(f"Report: {folder / 'report.html'}")
    say(f"Animation: {folder / 'animation.html'}")
