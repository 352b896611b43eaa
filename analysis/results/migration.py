"""The one migration of result folders. What `load` returns is of today's format, whichever the folder has.

Format 2 differs from format 1 in these ways:

- A user's column that is named like one of ours gives way to it. Before, some of ours gave way.
- `activities` says where each spell ends, and `trucks` where each tour starts.

The earliest folders of format 1 also lack `activities`, `planned_stops`, and `begin_min` in `trucks`.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from analysis.results.own_columns import own_columns
from sim.core.errors import InputError
from sim.inputs.own_columns import own_names
from sim.result import RESULT_FORMAT, Result

_GAVE_WAY = ("trip", "service_start_min", "parking", "bay")  # To a user's column, by taking the prefix `stop_`.
_ALWAYS_OURS = (
    *("truck", "depot", "sequence", "customer", "node", "planned_arrive_min", "arrive_min", "start_min", "depart_min"),
    *("window_start_min", "window_end_min", "late_min"),
)
_NEWS = ("incident", "breakdown", "replan")


def check_format(summary: Mapping[str, Any], path: Path) -> None:
    number = summary.get("format")
    if not isinstance(number, int):
        raise InputError(f"{path}: format is {number!r}, so cityhaul did not write it; give a folder of results")
    if number > RESULT_FORMAT:
        raise InputError(
            f"{path}: format {number} is newer than format {RESULT_FORMAT}, which this reads; upgrade cityhaul"
        )


def upgraded(result: Result) -> Result:
    """A result as it was read from its folder, in today's format."""
    if result.summary["format"] == RESULT_FORMAT:
        return result
    if {"stops", "trucks"} <= result.tables.keys():
        for step in (_own_columns_renamed, _beginnings, _activities, _nodes, _planned_stops):
            result = replace(result, tables=result.tables | step(result))
    return replace(result, summary={**result.summary, "format": RESULT_FORMAT})


def _own_columns_renamed(result: Result) -> dict[str, pd.DataFrame]:
    if "customers" not in result.tables:
        return {}
    names = own_names(own_columns(result.customers))
    in_stops = {old: new for old, new in names.items() if old not in _ALWAYS_OURS}
    ours = {f"stop_{name}": name for name in _GAVE_WAY if name in names and f"stop_{name}" not in names}
    return {"customers": result.customers.rename(columns=names), "stops": result.stops.rename(columns=in_stops | ours)}


def _beginnings(result: Result) -> dict[str, pd.DataFrame]:
    trucks = result.trucks
    return {
        "trucks": trucks.assign(
            load_node=trucks.get("load_node", ""), begin_min=trucks.get("begin_min", trucks["depart_min"])
        )
    }


def _activities(result: Result) -> dict[str, pd.DataFrame]:
    """Tours then had one trip, from the depot and back. When a truck called at a loading centre was not kept."""
    if "activities" in result.tables:
        return {}
    customers = result.tables.get("customers", pd.DataFrame()).reindex(columns=["customer", "demand"])
    stops = result.stops.merge(customers.astype({"customer": str}), on="customer", how="left").sort_values("sequence")

    def spells(truck: Any) -> Iterator[tuple[str, float, float, float, str]]:
        now_min, load = truck.depart_min, truck.load
        if truck.load_node:
            yield "drive", now_min, np.nan, 0.0, ""
            now_min = np.nan
        for stop in stops[stops["truck"] == truck.truck].itertuples():
            yield "drive", now_min, stop.arrive_min, load, ""
            if stop.start_min > stop.arrive_min:
                yield "wait", stop.arrive_min, stop.start_min, load, stop.customer
            now_min, load = stop.depart_min, load - stop.demand
            yield "deliver", stop.start_min, now_min, load, stop.customer
        yield "drive", now_min, truck.return_min, load, ""

    rows = [(truck.truck, *spell) for truck in result.trucks.itertuples() for spell in spells(truck)]
    return {"activities": pd.DataFrame(rows, columns=["truck", "kind", "start_min", "end_min", "load", "customer"])}


def _nodes(result: Result) -> dict[str, pd.DataFrame]:
    """From the links that were driven. A plan kept none, so its sites are taken to be its depot and loading centre."""
    sites = result.tables.get("sites", pd.DataFrame(columns=["site"]))
    site_nodes = dict(zip(sites["site"], sites.get("node", sites["site"]), strict=True))  # A benchmark's are the same.
    customer_nodes = dict(zip(result.stops["customer"], result.stops["node"], strict=True))
    spells = result.activities
    spell_rows = spells.groupby("truck").indices
    node = np.full(len(spells), "", object)
    starts = []
    for truck in result.trucks.itertuples():
        rows = spell_rows.get(truck.truck, [])
        own, depot = spells.iloc[rows], site_nodes.get(truck.depot, "")
        start, nodes = _driven_nodes(result, truck.truck, own) or _planned_nodes(
            own, depot, truck.load_node, customer_nodes
        )
        node[rows] = [customer_nodes.get(name, at) for name, at in zip(own["customer"], nodes, strict=True)]
        starts.append(start)
    return {"activities": spells.assign(node=node), "trucks": result.trucks.assign(start_node=starts)}


def _driven_nodes(result: Result, truck: str, spells: pd.DataFrame) -> tuple[str, list[str]] | None:
    moves, network = result.tables.get("truck_moves"), result.network
    if network is None or moves is None or spells["end_min"].isna().any():
        return None
    moves = moves[moves["truck"] == truck].sort_values("enter_min", kind="stable")
    links = [network.link_index[link] for link in moves["link_id"]]
    if not links:
        return None
    passed = [network.node_ids[node] for node in (network.tail[links[0]], *network.head[links])]
    return passed[0], [passed[done] for done in np.searchsorted(moves["enter_min"], spells["end_min"] - 1e-6)]


def _planned_nodes(
    spells: pd.DataFrame, depot: str, centre: str, customer_nodes: Mapping[str, str]
) -> tuple[str, list[str]]:
    """Worked out from the end, since a drive or a wait ends where the spell after it is."""
    nodes: list[str] = []
    ahead, drives_on = depot, False
    for kind, customer in zip(spells["kind"][::-1], spells["customer"][::-1], strict=True):
        if kind == "load" or (kind == "drive" and drives_on):
            ahead = centre or depot
        ahead = customer_nodes.get(customer, ahead)
        nodes.append(ahead)
        drives_on = kind == "drive"
    nodes.reverse()
    for row in np.flatnonzero(spells["kind"] == "break"):
        nodes[row] = nodes[row - 1] if row else depot
    return depot, nodes


def _planned_stops(result: Result) -> dict[str, pd.DataFrame]:
    """Only the morning's arrival times were kept, and no paths. What was driven stands in for each replan."""
    events = result.tables.get("events")
    if "planned_stops" in result.tables or events is None or not events["kind"].isin(_NEWS).any():
        return {}
    driven = result.stops[["truck", "customer", "arrive_min", "start_min", "depart_min"]]
    morning = driven[["truck", "customer"]].assign(arrive_min=result.stops["planned_arrive_min"], version=0).dropna()
    replans = events.loc[events["kind"] == "replan", ["truck"]]
    later = replans.assign(version=replans.groupby("truck").cumcount() + 1).merge(driven, on="truck")
    planned = pd.concat([morning, later]).sort_values("arrive_min", kind="stable", ignore_index=True)
    return {"planned_stops": planned[["truck", "version", *driven.columns[1:]]]}
