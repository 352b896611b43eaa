"""A first scenario for a user's own map, with made-up trips and freight in place of what they have yet to give."""

from importlib.resources import files as package_files
from pathlib import Path
from string import Template

import numpy as np
import pandas as pd
import tomli_w

from scenarios.findings import Findings
from scenarios.generators.map_freight import check_counts, map_freight
from scenarios.generators.map_trips import MapTrips
from scenarios.generators.peak_trips import WANTED_DELAY, find_peak_trips
from scenarios.loading import load
from scenarios.readers.osm_premises import read_premises
from sim.core.arrays import Floats, Ints
from sim.core.clock import format_clock
from sim.core.errors import InputError
from sim.core.phrases import counted
from sim.core.progress import Progress, silent
from sim.inputs.scenario import Scenario


def starter_files(
    map_path: Path,
    folder: Path,
    seed: int,
    findings: Findings,
    *,
    orders: int | None = None,
    carriers: int = 1,
    trips: int | None = None,
    progress: Progress = silent,
) -> dict[str, str]:
    """The text of each file, by name, for a scenario that will lie in `folder`. The map stays where it is.

    With no number of `trips` for the day, there are as many as make a moderate peak.
    """
    check_counts(orders, carriers)
    map_path, folder = map_path.resolve(), folder.resolve()
    path = (map_path.relative_to(folder) if map_path.is_relative_to(folder) else map_path).as_posix()
    if not path.isprintable():
        raise InputError(f"{path!a}: a scenario file cannot hold this path; rename the map")
    progress("Reading", 0, 0, "")
    bare = _bare_scenario(map_path, seed, findings)
    network = bare.network
    premises = read_premises(map_path)
    progress("Making up orders and trips", 0, 0, "")
    freight = map_freight(network, map_path, findings, orders=orders, carriers=carriers, seed=seed, premises=premises)
    model = MapTrips(network, premises, seed)
    peak_trips_h = model.peak_trips_h_of(trips) if trips else _moderate_peak_trips_h(bare, model, findings, progress)
    tables = _trip_tables(model, peak_trips_h, findings) | _land_use_tables(model, findings) | freight
    template = Template(package_files(__package__).joinpath("starter.toml").read_text(encoding="utf-8"))
    bays_line = ("" if "bays" in freight else "# ") + 'bays = "bays.csv"'
    gateways_line = '# gateway_counts = "gateways.csv"\n' * ("gateways" in tables)
    return {
        "scenario.toml": template.substitute(
            path_line=tomli_w.dumps({"path": path}).strip(),
            seed=seed,
            bays_line=bays_line,
            gateways_line=gateways_line,
            scale=f"{model.scale_of(peak_trips_h):.2g}",
        ),
        **{f"{name}.csv": table.to_csv(index=False, lineterminator="\n") for name, table in tables.items()},
    }


def _bare_scenario(map_path: Path, seed: int, findings: Findings) -> Scenario:
    """The map as the starter will read it, with nothing on it yet."""
    bare = load({"network": {"format": "osm", "path": map_path.as_posix()}}, seed=seed)
    for lines, tell in ((bare.notes, findings.note), (bare.warnings, findings.warn)):
        for line in lines:
            if line.startswith(map_path.name):
                tell(line)
    return bare


def _moderate_peak_trips_h(bare: Scenario, model: MapTrips, findings: Findings, progress: Progress) -> float:
    peak = find_peak_trips(bare, model, progress)
    tried, chosen = (model.scale_of(each) for each in (peak.tried_trips_h or peak.peak_trips_h, peak.peak_trips_h))
    findings.note(
        f"trips.csv: with {tried:.2g} times the land use's own trips, those of the busiest hour took {peak.delay:.0%} "
        "longer than a lone car in a trial" + f"; it has {chosen:.2g} times" * (chosen != tried)
    )
    if not WANTED_DELAY[0] / 2 <= peak.delay <= 2 * WANTED_DELAY[1]:
        findings.warn("trips.csv: no number of trips gave a moderate peak on this map; adjust scale in [[demand]]")
    return peak.peak_trips_h


def _trip_tables(model: MapTrips, peak_trips_h: float, findings: Findings) -> dict[str, pd.DataFrame]:
    """The trips name places with coordinates, so that they stay as they are when the map is edited."""
    rows, ids = model.table(peak_trips_h), np.array(model.network.node_ids, object)
    clocks = np.array([format_clock(60 * hour) for hour in range(25)], object)
    trips = {
        "origin": ids[rows["origin"]],
        "destination": ids[rows["destination"]],
        "trips": rows["trips"].astype(int),
        "start": clocks[rows["hour"]],
        "end": clocks[rows["hour"] + 1],
        "class": rows["class"],
    }
    nodes = np.union1d(rows["origin"], rows["destination"])
    findings.note(
        f"trips.csv: {counted(round(rows['trips'].sum()), 'made-up trip')} over a whole day, between "
        f"{counted(len(nodes), 'place')} with {counted(len(model.gateways.node), 'gateway')} among them"
    )
    return {"trips": pd.DataFrame(trips), "places": pd.DataFrame({"id": ids[nodes], **_positions(model, nodes)})}


def _land_use_tables(model: MapTrips, findings: Findings) -> dict[str, pd.DataFrame]:
    """What the trips were made from, for the user to correct."""
    residents, retail, other = model.land_use.amounts.T
    findings.note(
        f"land-use.csv: {residents.sum():,.0f} residents and {sum(retail + other):,.0f} jobs, guessed from "
        f"{len(model.premises.buildings):,} buildings, {len(model.premises.businesses):,} shops and offices, and "
        "elsewhere from the streets"
    )
    amounts = {"residents": residents, "jobs": retail + other, "retail_jobs": retail}
    tables = {"land-use": pd.DataFrame(_positions(model, model.land_use.node) | amounts).round(7)}
    if len(model.gateways.node):
        tables["gateways"] = pd.DataFrame(_positions(model, model.gateways.node) | {"count": model.gateways.vehicles})
    return tables


def _positions(model: MapTrips, nodes: Ints) -> dict[str, Floats]:
    assert model.network.xy is not None
    return dict(zip(("lon", "lat"), model.network.xy[nodes].round(7).T, strict=True))
