"""`cityhaul matrix`."""

from typing import Annotated

import typer

from analysis.cli.options import CommonOptions, ScenarioArgument, progress_bars, say, say_table, tell_new_findings
from analysis.results.times import clock_option, time_text
from sim.core.clock import format_clock
from sim.core.errors import InputError

_LATEST_MIN = 48 * 60


def matrix(
    scenario: ScenarioArgument,
    times: Annotated[str, typer.Option("--times", metavar="HH:MM,...", help="When to leave, as in 08:00,12:00.")],
    truck_type: Annotated[
        str | None, typer.Option("--type", metavar="NAME", help="The type of truck; by default the fleet's first.")
    ] = None,
    *,
    options: CommonOptions,
) -> None:
    """Driving times and distances among the sites and customers."""
    times_min = _times_min(times)
    folder, loaded = options.begin(scenario, "matrix", ["matrix.csv"])

    from analysis.matrix import answer, by_time, travel_matrix
    from analysis.report.pages import write_answer_report
    from analysis.results.atomic import atomic_folder
    from analysis.results.doubts import doubts_of
    from analysis.results.folder import write_result

    with progress_bars() as progress:
        result = travel_matrix(loaded, times_min, truck_type=truck_type, progress=progress)
        means = by_time(result)
        with atomic_folder(folder) as draft:
            write_result(result, draft)
            write_answer_report(
                result,
                draft / "report.html",
                title="How long does it take between the stops?",
                answer=answer(result),
                tables={"By time of departure": means},
            )
    tell_new_findings(result.summary, loaded)
    rows = [
        [time_text(depart_min), *(f"{figure:,.1f}" for figure in figures)]
        for depart_min, *figures in means.to_numpy().tolist()
    ]
    say_table([["Leaving", "Mean (min)", "Longest (min)", "Mean (km)"], *rows])
    say("", answer(result), *doubts_of(result.summary))
    say(f"Matrix: {folder / 'matrix.csv'}")


def _times_min(text: str) -> list[float]:
    times_min = sorted({clock_option("--times", item) for item in text.split(",")})
    if times_min[-1] > _LATEST_MIN:
        raise InputError(f"--times: {format_clock(times_min[-1])} is too late; give times up to 48:00")
    return times_min
