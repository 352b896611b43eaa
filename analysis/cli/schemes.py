"""`cityhaul diff` and `cityhaul select-link`."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated

import typer

from analysis.cli.options import (
    CommonOptions,
    ScenarioArgument,
    output_folder,
    progress_bars,
    say,
    tell_new_findings,
    tell_what_bears,
)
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

if TYPE_CHECKING:
    from sim.inputs.scenario import Scenario

_DIFF_TABLES = ("links", "effects", "by_zone", "gains", "stranded", "double_parking")
_DIFF_FILES = (*STUDY_FILES, *(f"{name}.csv" for name in _DIFF_TABLES))


def diff(
    base: Annotated[str, typer.Argument(metavar="BASE", help="The city as it is: a TOML file or a bundled example.")],
    schemes: Annotated[
        list[str],
        typer.Argument(metavar="SCHEME...", help="The city with a scheme; it may extend BASE. --set holds for both."),
    ],
    replications: SomeReplications = None,
    precision: Precision = PRECISION,
    max_replications: MaxReplications = MAX_REPLICATIONS,
    *,
    options: RunOptions,
) -> None:
    """What a scheme changes: the same trips and days with it and without. Several schemes are ranked."""
    from analysis.results.atomic import USUAL_FILES, check_folder
    from analysis.results.folder import ARMS

    of_one = [*_DIFF_FILES, "animation.html", *(f"{arm}/{name}" for arm in ARMS for name in USUAL_FILES)]
    is_ranking = len(schemes) > 1
    if is_ranking:
        folder = output_folder(options.output, base, "ranking", writes=["ranking.csv", "chart.png"])
    else:
        folder = output_folder(options.output, schemes[0], "diff", writes=of_one)
    runner = runner_for(folder, options.workers, options.scheduler)
    with runner.made_ready(replications):
        usual = options.load(base)
        changed = _load_schemes(schemes, usual, options.overrides)

        import analysis
        from analysis.schemes.difference import by_name
        from analysis.schemes.files import write_difference
        from analysis.schemes.measures import in_words
        from analysis.schemes.ranking import folder_names

        if is_ranking:
            owns = folder_names(list(by_name(changed))).values()
            check_folder(folder, [f"{own}/{name}" for own in owns for name in (*USUAL_FILES, *of_one)])
        with progress_bars(usual) as progress:
            answer = analysis.diff(
                usual,
                list(changed) if is_ranking else changed[0],
                replications,
                precision=precision,
                max_replications=max_replications,
                workers=runner.workers,
                scheduler=runner.scheduler,
                keep=runner.keep,
                bases=runner.bases,
                progress=progress,
            )
            progress("Drawing the map and the animation", 0, 0, "")
            if is_ranking:
                answer.save(folder)
            else:
                write_difference(answer, folder)
    tell_new_findings(answer.summary, usual, *changed)
    say(answer.summary["answer"], *answer.doubts)
    if not is_ranking:
        say(in_words(answer.summary["measures"]))
    say()
    say_figures(answer.worded["ranking" if is_ranking else "effects"], answer.summary["replications"])
    say()
    say(f"Report: {folder / 'report.html'}")
    if is_ranking:
        say(f"Table: {folder / 'ranking.csv'}")
    else:
        say(f"Map: {folder / 'chart.png'}", f"Animation: {folder / 'animation.html'}")


def _load_schemes(files: Sequence[str], base: "Scenario", overrides: Sequence[str] | None) -> list["Scenario"]:
    """On the base's seed, saying only what is new of each. The faults of all are reported together."""
    import scenarios
    from scenarios.findings import Findings

    told = {_without_file(line) for line in (*base.notes, *base.warnings)}
    findings, loaded = Findings(), []
    for file in files:
        with findings.collecting():
            loaded.append(scheme := scenarios.load(file, seed=base.seed, overrides=list(overrides or ())))
            notes, warnings = (
                [line for line in lines if _without_file(line) not in told] for lines in (scheme.notes, scheme.warnings)
            )
            tell_what_bears(notes, warnings)
    findings.raise_faults()
    return loaded


def select_link(
    scenario: ScenarioArgument,
    links: Annotated[list[str] | None, typer.Option("--link", metavar="ID", help="A link's id. Repeatable.")] = None,
    street: Annotated[str | None, typer.Option("--street", metavar="NAME", help="Every link of this name.")] = None,
    *,
    options: CommonOptions,
) -> None:
    """Who uses a link or a street, counted over all vehicles."""
    folder, loaded = options.begin(scenario, "select-link", ("chart.png", "users.csv", "user_flows.csv"))

    import analysis

    with progress_bars() as progress:
        answer = analysis.select_link(loaded, links=links or (), street=street, progress=progress)
        answer.save(folder)
    tell_new_findings(answer.summary, loaded)
    say(answer.summary["answer"], *answer.doubts)
    say(f"Report: {folder / 'report.html'}")
    say(f"Map: {folder / 'chart.png'}")


def _without_file(finding: str) -> str:
    """A scheme repeats what was said of its base, under the base's path if the two files have one name."""
    file, _, rest = finding.partition(": ")
    return f"{file.rpartition('/')[2]}: {rest}"
