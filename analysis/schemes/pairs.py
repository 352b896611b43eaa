"""One replication of a scheme against its base, and what is measured in it."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from itertools import islice
from pathlib import Path
from types import MappingProxyType
from typing import Any

import numpy as np
import pandas as pd

from analysis.results.folder import ARMS
from analysis.schemes.gains import gains_by_group, stranded_orders, trip_gains
from analysis.schemes.owners import named_owners, owners_of, served
from analysis.schemes.same_trips import zone_of_nodes
from analysis.studies.bases import BaseShelf
from analysis.studies.cars import are_same_for_cars, cars_of
from analysis.studies.figures import mean_rows, run_figures
from analysis.studies.jobs import Outcome
from sim.core.arrays import Ints
from sim.core.progress import Progress
from sim.equilibrium.state import RunState
from sim.experiments import SettledBase, Shelf, first_looks, has_first_look, measured_days, paired_runs
from sim.inputs.scenario import Scenario
from sim.network.zones import Zones
from sim.result import Result
from sim.summary import RunSummary

NO_ZONE = "(no zone)"
_ROW_KEYS = {
    "runs": ("scenario",),
    "zones": ("scenario", "zone"),
    "parking": ("scenario", "node"),
    "gains": ("kind", "name"),
    "stranded": ("customer", "carrier", "reason"),
    "losses": (),
}


def settled_base(base: Scenario, seed: int, progress: Progress, bases: Path | None = None) -> SettledBase:
    """On one seed. What has been found of it is kept in the folder `bases`."""
    base = replace(base, seed=seed)
    shelf: Shelf = {} if bases is None else BaseShelf(bases, base)
    return SettledBase.on(shelf, base, lambda: cars_of(base, progress), progress)


def prepare_base(base: Scenario, progress: Progress, *, replication: int, seed: int, bases: Path) -> Outcome:
    settled = settled_base(base, seed, progress, bases)
    settled.prepare()
    if replication == 1 and has_first_look(base):
        _ = settled.first_look
    return Outcome({})


def settled_pair(
    base: Scenario,
    scheme: Scenario,
    seed: int,
    progress: Progress,
    link_here: Ints | None = None,
    *,
    same_trips: bool = True,
    bases: Path | None = None,
) -> list[RunState]:
    """A base and a scheme on one seed. `link_here` and `same_trips` are as for `paired_runs`."""
    settled, scheme = settled_base(base, seed, progress, bases), replace(scheme, seed=seed)
    same_for_cars = are_same_for_cars(settled.scenario, scheme)
    return paired_runs(settled, scheme, link_here=link_here, same_for_cars=same_for_cars, same_trips=same_trips)


def scheme_figures(result: Result[RunSummary]) -> dict[str, Any]:
    """A run's part of its row in study.csv."""
    summary = result.summary
    trips, freight = summary["trips"], summary.get("freight")
    return run_figures(result) | {
        "trips_lost": trips["unreachable"] + trips["unfinished"] + trips.get("left_out", 0),
        "trips_made": trips["arrived"] + trips["unfinished"],
        "trips_given_up": trips["given_up"],
        "trips_induced": trips["induced"],
        "orders_unserved": freight["orders"] - freight["served"] if freight else 0,
        "vehicle_hours": trips["vehicle_hours"],
        "moved_hours": trips["moved_hours"],
        "walk_hours": trips["walk_hours"],
        "vehicle_km": trips["vehicle_km"],
        "freight_cost": freight["cost"] if freight else 0.0,
        "double_parked_min": float(_double_parked_min(result).sum()),
        **summary["emissions"],
        "revenue": summary["revenue"],
    }


def measure_pair(
    base: Scenario,
    progress: Progress,
    *,
    scheme: Scenario,
    link_here: Ints,
    link_zone: Ints,
    same_trips: bool,
    replication: int,
    seed: int,
    bases: Path | None = None,
    is_first_look: bool = False,
) -> Outcome:
    """`link_here` is as for `paired_runs`, and `link_zone` is the base's zone of each of the scheme's links."""
    if is_first_look:
        runs = first_looks(settled_base(base, seed, progress, bases), replace(scheme, seed=seed), link_here)
    else:
        runs = settled_pair(base, scheme, seed, progress, link_here, same_trips=same_trips, bases=bases)
    assert base.zones is not None
    zones = base.zones, replace(base.zones, link_zone=link_zone)
    figures: list[dict[str, Any]] = []
    hours: dict[str, list[pd.DataFrame]] = {arm: [] for arm in ARMS}
    kept: dict[str, Result] = {}
    days = measured_days(runs, first_is_shown=replication == 1 and not is_first_look)
    for results in islice(days, 1 if is_first_look else None):
        for arm, result, each in zip(ARMS, results, (base, scheme), strict=True):
            hours[arm].append(_by_hour(result, each.traffic.slice_min))
            if replication == 1 and not figures:
                kept[f"{arm}-day"] = result
        figures.append(pair_figures(results, zones, same_trips=same_trips, named=named_owners(base, scheme)))
    kept |= {arm: Result(summary={}, tables={"links": _mean_hours(days)}) for arm, days in hours.items()}
    return Outcome(
        mean_figures(figures, {"replication": replication, "seed": seed}) | {"is_first_look": is_first_look}, kept
    )


def pair_figures(
    results: Sequence[Result[RunSummary]],
    zones: Sequence[Zones],
    *,
    same_trips: bool = True,
    named: Mapping[str, str] = MappingProxyType({}),
) -> dict[str, Any]:
    """What an appraisal needs of a base's day and a scheme's, each with its zones. `named` is from `named_owners`."""
    before, after = results
    owners, stranded = owners_of(before, after, named), stranded_orders(before, after)
    runs = [{"scenario": arm, **scheme_figures(result)} for arm, result in zip(ARMS, results, strict=True)]
    zone_rows = []
    parking_rows = []
    for arm, result, own_zones in zip(ARMS, results, zones, strict=True):
        zone_rows += _by_zone(result, own_zones).assign(scenario=arm).to_dict("records")
        parking_rows += _double_parked_min(result, stranded).reset_index().assign(scenario=arm).to_dict("records")
    by_trip = trip_gains(before, after) if same_trips else None
    losses = _losses(before, after, runs, by_trip)
    alike = not losses["trips_stranded"] and not losses["trips_rescued"]
    return {
        "runs": runs,
        "zones": zone_rows,
        "parking": parking_rows,
        "gains": list(
            gains_by_group(before, after, by_trip, _zone_names(before, zones[0]), owners, all_arrive_alike=alike)
        ),
        "stranded": [
            {"customer": order, "carrier": owners[order], "reason": reason, "share_of_days": 1.0}
            for order, reason in stranded.items()
        ],
        "losses": [losses],
        "warnings": {arm: result.summary["warnings"] for arm, result in zip(ARMS, results, strict=True)},
    }


def mean_figures(days: Sequence[dict[str, Any]], run: dict[str, Any]) -> dict[str, Any]:
    """Of several days' `pair_figures`, with the first day's warnings. `run` labels every row but the losses."""
    rows = {name: mean_rows([day[name] for day in days], *keys) for name, keys in _ROW_KEYS.items()}
    labelled = {name: [run | row for row in own] for name, own in rows.items() if name != "losses"}
    return rows | labelled | {"warnings": days[0]["warnings"]}


def _losses(
    base: Result[RunSummary], scheme: Result[RunSummary], runs: Sequence[dict[str, Any]], by_trip: pd.DataFrame | None
) -> dict[str, float]:
    """What one of the two gets done and the other does not."""
    more_lost = runs[1]["trips_lost"] - runs[0]["trips_lost"]
    stranded = 0 if by_trip is None else base.summary["trips"]["arrived"] - int((~by_trip["is_induced"]).sum())
    return {
        "trips_stranded": max(more_lost, stranded, 0),
        "trips_rescued": max(-more_lost, 0),
        "trips_moved": 0 if by_trip is None else int(by_trip["was_moved"].sum()),
        "orders_stranded": len(stranded_orders(base, scheme)),
        "orders_changed": len(served(base) ^ served(scheme)),
    }


def _double_parked_min(result: Result[RunSummary], without: Collection[str] = ()) -> pd.Series:
    """By node, and `without` that at some customers."""
    stops = result.tables.get("stops")
    if stops is None or stops.empty:
        return pd.Series([], pd.Index([], name="node", dtype=str), float, name="minutes")
    stops = stops[(stops["parking"] == "street") & ~stops["customer"].isin(list(without))]
    return (stops["depart_min"] - stops["start_min"]).groupby(stops["node"]).sum().rename("minutes")


def _zone_names(result: Result[RunSummary], zones: Zones) -> pd.Series:
    """By node id."""
    assert result.network is not None
    names = np.array([*zones.names, NO_ZONE], object)
    return pd.Series(names[zone_of_nodes(zones, result.network)], result.network.node_ids)


def _by_zone(result: Result[RunSummary], zones: Zones) -> pd.DataFrame:
    """Driving counts where it is done, a trip where it starts, and parking at its stop."""
    network, driven = result.network, result.emissions
    assert network is not None
    link = driven["link_id"].cat.codes.to_numpy()
    background = driven["vehicles"].to_numpy() * ~driven["in_fleet"].to_numpy()
    on_links = pd.DataFrame(
        {
            "vehicle_hours": background * driven["time_min"] / 60,
            "vehicle_km": background * network.length_km[link],
            "distance_km": (driven["vehicles"] - background) * network.length_km[link],
            "co2_kg": driven["co2_kg"],
            "nox_kg": driven["nox_kg"],
        }
    )
    names = [*zones.names, NO_ZONE]
    table = on_links.groupby(np.array(names, object)[zones.link_zone[link]]).sum().reindex(names)
    table["revenue"] = 0.0
    if "revenue" in result.tables:
        zone_of_toll = np.array(names, object)[zones.link_zone[result.revenue["link_id"].cat.codes]]
        table["revenue"] = result.revenue["revenue"].groupby(zone_of_toll).sum()
    zone_of_node = _zone_names(result, zones)
    arrived = result.trips["origin"][result.trips["status"] == "arrived"].value_counts()
    moved_hours = (
        result.trips.assign(hours=abs(result.trips.get("moved_min", 0.0)) / 60)
        .groupby("origin", observed=True)["hours"]
        .sum()
    )
    by_nodes = {"trips_arrived": arrived, "moved_hours": moved_hours, "double_parked_min": _double_parked_min(result)}
    for name, by_node in by_nodes.items():
        table[name] = by_node.groupby(zone_of_node[by_node.index.astype(str)].to_numpy()).sum()
    return table.fillna(0.0).rename_axis("zone").reset_index()


def _by_hour(result: Result[RunSummary], slice_min: float) -> pd.DataFrame:
    """Each link's PCU and mean time in each hour of the clock. An empty link has the time that one would have met."""
    assert result.network is not None
    links = result.network.link_count
    starts_min = result.links["slice_start_min"].to_numpy()[::links]
    ends_min = starts_min + slice_min
    hours_min = 60.0 * np.arange(starts_min[0] // 60, np.ceil(ends_min[-1] / 60))
    overlap_h = (
        np.maximum(np.minimum(hours_min[:, None] + 60, ends_min) - np.maximum(hours_min[:, None], starts_min), 0) / 60
    )
    flow_pcu_h = result.links["flow_pcu_h"].to_numpy().reshape(-1, links)
    time_min = result.links["time_min"].to_numpy().reshape(-1, links)
    weight = flow_pcu_h + 1e-9
    return pd.DataFrame(
        {
            "start_min": np.repeat(hours_min, links),
            "flow_pcu_h": (overlap_h @ flow_pcu_h).ravel(),
            "time_min": ((overlap_h @ (weight * time_min)) / (overlap_h @ weight)).ravel(),
        }
    )


def _mean_hours(days: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """Of several days' `_by_hour`. A day that lacks an hour has no flow in it."""
    rows = pd.concat([day.assign(link=day.groupby("start_min").cumcount()) for day in days])
    means = rows.groupby(["start_min", "link"]).agg(flow_pcu_h=("flow_pcu_h", "sum"), time_min=("time_min", "mean"))
    return means.assign(flow_pcu_h=means["flow_pcu_h"] / len(days)).reset_index().drop(columns="link")
