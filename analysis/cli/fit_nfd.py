"""`cityhaul fit-nfd`."""

from pathlib import Path
from typing import Annotated

import typer

from analysis.cli.options import Output, output_folder, progress_bars, say, tell_findings
from sim.core.errors import InputError


def fit_nfd(
    source: Annotated[
        Path, typer.Argument(metavar="DIR|FILE", help="A queue run's folder, or a table of zone, density and flow.")
    ],
    output: Output = None,
) -> None:
    """Fit each zone's NFD and critical density."""
    from analysis.nfd import answer, nfd_result, read_points, write_nfds
    from analysis.results.atomic import atomic_folder
    from scenarios.findings import Findings
    from sim.core.phrases import counted
    from sim.loading.nfd_fit import fit_zones

    folder = output_folder(output, source.resolve(), "nfd", writes=["curves.toml", "fits.csv", "slices.csv"])
    if folder.resolve() in (source.resolve(), source.resolve().parent) and (folder / "zones.csv").exists():
        raise InputError(f"{folder}: the fits would replace the run that they come from; choose another folder with -o")
    findings = Findings()
    points = read_points(source, findings)
    tell_findings(findings.notes, findings.warnings)
    with progress_bars() as progress:
        fits = fit_zones(points, progress)
        result = nfd_result(points, fits, source.resolve().name, findings)
        with atomic_folder(folder) as draft:
            write_nfds(result, fits, draft)
    say(answer(result))
    for zone, figures in result.summary["zones"].items():
        jammed = f"; past it in {counted(figures['unstable_slices'], 'reading')}" if figures["reached_peak"] else ""
        say(f"Zone {zone}: {fits[zone].verdict}{jammed}.")
    say(f"Curves for a scenario: {folder / 'curves.toml'}")
    say(f"Report: {folder / 'report.html'}")
