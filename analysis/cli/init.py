"""`cityhaul init`."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from analysis.cli.options import Seed, progress_bars, say, tell_findings
from sim.core.errors import InputError


def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to write it. No file there is replaced.")],
    example: Annotated[str | None, typer.Option(metavar="NAME", help="town (the default), city or two-depots.")] = None,
    osm: Annotated[Path | None, typer.Option(metavar="FILE", help="A map of your own, .osm.pbf or .osm.")] = None,
    sumo: Annotated[Path | None, typer.Option(metavar="FILE", help="A SUMO model of your own, .sumocfg.")] = None,
    orders: Annotated[int | None, typer.Option(metavar="N", help="On your map: orders to make up; about 40.")] = None,
    carriers: Annotated[int | None, typer.Option(metavar="K", help="On your map: carriers to share them; 1.")] = None,
    seed: Seed = None,
) -> None:
    """Write a commented scenario.toml and its tables, ready to run."""
    sources = [name for name, value in (("--example", example), ("--osm", osm), ("--sumo", sumo)) if value is not None]
    if len(sources) > 1:
        raise InputError(f"{' and '.join(sources)} each give a whole scenario; choose one")
    if osm is None and sumo is None and (orders, carriers) != (None, None):
        raise InputError(
            "--orders and --carriers make up freight for a map of your own; add --osm FILE or --sumo FILE, or drop them"
        )

    from scenarios.examples import example_files
    from scenarios.findings import Findings
    from scenarios.new_files import refuse_existing, write_new_files

    folder = folder.expanduser()
    refuse_existing(folder, ["scenario.toml"])
    findings = Findings()
    if sumo is not None:
        from scenarios.generators.sumo_starter import sumo_files

        files = sumo_files(sumo.expanduser(), folder, seed or 0, findings, orders=orders, carriers=carriers)
    elif osm is None:
        files = example_files(example or "town")
        if seed is not None:
            files["scenario.toml"] = files["scenario.toml"].replace("\nseed = 0", f"\nseed = {seed}")
    else:
        from scenarios.generators.starter import starter_files

        carriers = 1 if carriers is None else carriers
        with progress_bars() as progress:
            files = starter_files(
                osm.expanduser(), folder, seed or 0, findings, orders=orders, carriers=carriers, progress=progress
            )
    tell_findings(findings.notes, findings.warnings)
    write_new_files(folder, files)
    say(f"Wrote to {folder}: {', '.join(files)}")
    has_freight = "customers.csv" in files
    if has_freight:
        say(f"Its {'' if sumo else 'trips, '}depots, fleet and orders are made up; replace them with your own.")
    say(f"Next: cityhaul {'compare' if has_freight else 'run'} {shlex.quote(str(folder / 'scenario.toml'))}")
