"""`cityhaul calibrate`."""

from pathlib import Path
from typing import Annotated

import typer

from analysis.cli.options import (
    CommonOptions,
    ScenarioArgument,
    progress_bars,
    say,
    say_table,
    tell_new_findings,
    with_findings,
)
from sim.core.errors import InputError


def calibrate(
    scenario: ScenarioArgument,
    observed: Annotated[
        Path,
        typer.Option(
            metavar="FILE", help="A table of link_id (or lon, lat, bearing), count or flow_pcu_h, time_min, start, end."
        ),
    ],
    holdout: Annotated[
        float, typer.Option(metavar="SHARE", help="Share of the counted streets that each test leaves out.")
    ] = 0.2,
    pull: Annotated[
        float | None,
        typer.Option(
            metavar="WEIGHT", help="Larger keeps nearer to the starting values. By default the counts choose it."
        ),
    ] = None,
    snap_m: Annotated[float, typer.Option(metavar="M", help="Farthest that a position may be from its link.")] = 100.0,
    *,
    options: CommonOptions,
) -> None:
    """Adjust demand and link costs to counts, and write the new scenario."""
    if not 0 < snap_m <= 5000:
        raise InputError(f"--snap-m: {snap_m:g} is not between 0 and 5000; give a distance in metres, such as 100")
    folder, loaded = options.begin(
        scenario, "calibrate", ["scenario.toml", "fit.csv", "periods.csv", "demand.csv", "bpr.csv"]
    )

    from analysis.calibration import answer, calibration_doubts, fit_table, write_calibration
    from analysis.results.atomic import atomic_folder
    from scenarios.findings import Findings
    from scenarios.readers.counts import read_counts
    from sim.calibration import calibrating

    findings = Findings()
    counts = read_counts(observed, loaded.network, findings, max_snap_m=snap_m)
    loaded = with_findings(loaded, findings)
    with progress_bars() as progress:
        calibrated, result = calibrating.calibrate(loaded, counts, holdout=holdout, pull=pull, progress=progress)
        with atomic_folder(folder) as draft:
            write_calibration(result, loaded, calibrated, scenario, draft)
    tell_new_findings(result.summary, loaded)
    table = fit_table(result.summary)
    say_table([list(table.columns), *table.to_numpy().tolist()])
    say("", answer(result.summary), *calibration_doubts(result.summary))
    say(f"Scenario: {folder / 'scenario.toml'}")
    say(f"Report: {folder / 'report.html'}")
