"""A first scenario for a user's own map, with made-up trips and freight in place of what they have yet to give."""

from importlib.resources import files as package_files
from pathlib import Path
from string import Template

import numpy as np
import pandas as pd
import tomli_w

from scenarios.findings import Findings
from scenarios.generators.day_trips import DayTrips, peak_trips_h_of
from scenarios.generators.map_freight import check_counts, map_freight
from scenarios.generators.peak_trips import WANTED_DELAY, find_peak_trips
from scenarios.loading import load
from sim.core.clock import format_clock
from sim.core.errors import InputError
from sim.core.phrases import counted
from sim.core.progress import Progress, silent
from sim.demand.cohorts import PLANNING_STEP_MIN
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
    bare = _bare_scenario(map_path, seed, findings)
    network = bare.network
    freight = map_freight(network, map_path, findings, orders=orders, carriers=carriers, seed=seed)
    tables = _car_tables(bare, trips, findings, progress) | freight
    template = Template(package_files(__package__).joinpath("starter.toml").read_text(encoding="utf-8"))
    bays_line = ("" if "bays" in freight else "# ") + 'bays = "bays.csv"'
    return {
        "scenario.toml": template.substitute(
            path_line=tomli_w.dumps({"path": path}).strip(), seed=seed, bays_line=bays_line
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


def _car_tables(bare: Scenario, count: int | None, findings: Findings, progress: Progress) -> dict[str, pd.DataFrame]:
    """The trips name places with coordinates, so that they stay as they are when the map is edited."""
    network = bare.network
    assert network.xy is not None
    model = DayTrips(network, bare.seed)
    if count is None:
        peak = find_peak_trips(bare, model, progress)
        rows = model.table(peak.peak_trips_h)
        trial = f"; in a trial, those of the busiest hour took {peak.delay:.0%} longer than a lone car"
        if not WANTED_DELAY[0] / 2 <= peak.delay <= 2 * WANTED_DELAY[1]:
            findings.warn("trips.csv: no number of trips gave a moderate peak on this map; adjust scale in [[demand]]")
    else:
        rows = model.table(peak_trips_h_of(count))
        trial = ""
    ids = np.array(network.node_ids, object)
    periods = {
        start: (format_clock(start), format_clock(start + PLANNING_STEP_MIN)) for start in set(rows["start_min"])
    }
    trips = pd.DataFrame(
        {"origin": ids[rows["origin"]], "destination": ids[rows["destination"]], "trips": rows["trips"]}
    )
    trips[["start", "end"]] = [periods[start] for start in rows["start_min"]]
    nodes = np.union1d(rows["origin"], rows["destination"])
    lon, lat = network.xy[nodes].round(7).T
    findings.note(
        f"trips.csv: {counted(round(rows['trips'].sum()), 'made-up trip')} over a whole day, between "
        f"{counted(len(nodes), 'place')} with {counted(model.gateway_count, 'gateway')} among them{trial}"
    )
    return {"trips": trips, "places": pd.DataFrame({"id": ids[nodes], "lon": lon, "lat": lat})}
