"""Where the depots and customers are, and where each truck is at any time."""

import numpy as np
import pandas as pd

from analysis.plots.layout import Layout
from analysis.plots.tables import has, numbers, positions
from analysis.results.routes import calls
from analysis.results.stop_points import kerbsides
from analysis.results.wording import natural_key
from sim.core.arrays import Floats
from sim.result import Result


def places(result: Result, layout: Layout | None, name: str) -> dict[str, Floats]:
    """The table `sites` or `customers` as a place for each id, without those that have none."""
    if not has(result, name):
        return {}
    table = result.tables[name]
    xy = on_the_map(layout, table) if layout else np.column_stack([numbers(table, "x"), numbers(table, "y")])
    ids = table[name.removesuffix("s")]
    return {str(key): place for key, place in zip(ids, xy, strict=True) if np.isfinite(place).all()}


def on_the_map(layout: Layout, table: pd.DataFrame) -> Floats:
    """Where each row lies: at its kerbside, or else at its node."""
    xy = layout.places(table["node"])
    link, share = kerbsides(layout.network, table)
    drawn = pd.Index(layout.links).get_indexer(pd.Index(link))
    xy[drawn >= 0] = layout.locate(drawn[drawn >= 0], share[drawn >= 0])
    return xy


def stacked(xy: list[Floats]) -> Floats:
    return np.array(xy).reshape(-1, 2)


def driven_tracks(result: Result, layout: Layout) -> dict[str, Floats]:
    """For each truck, rows of time, x and y along the streets that it drove. Between rows it moves evenly."""
    if not has(result, "truck_moves"):
        return {}
    moves = result.truck_moves.sort_values("enter_min", kind="stable")
    link = positions(layout.link_ids, moves["link_id"])
    enter_min = numbers(moves, "enter_min")
    leave_min = leaving_min(result, moves)
    at_doors = _stops_at_kerbs(result, layout)
    tracks = {}
    for truck, rows in moves.groupby("truck", observed=True).indices.items():
        first, counts = layout.first[link[rows]], np.diff(layout.first)[link[rows]]
        move = np.repeat(rows, counts)
        point = np.arange(counts.sum()) + np.repeat(first - np.cumsum(counts) + counts, counts)
        time_min = enter_min[move] + layout.along[point] * (leave_min - enter_min)[move]
        track = np.column_stack([np.maximum.accumulate(time_min), layout.points[point]])
        if truck in at_doors:
            track = _with_halts(track, enter_min[move], layout.along[point], at_doors[truck])
        tracks[str(truck)] = track[np.append(True, np.abs(np.diff(track, axis=0)).max(axis=1) > 1e-9)]
    return tracks


def _stops_at_kerbs(result: Result, layout: Layout) -> dict[str, Floats]:
    """For each truck, its stops along streets in order: rows of arrival, x, y, departure and share of the link."""
    if not has(result, "stops"):
        return {}
    link, share = kerbsides(layout.network, result.stops)
    if (link < 0).all():
        return {}
    x, y = on_the_map(layout, result.stops).T
    stops = result.stops.assign(share=share, x=x, y=y)[link >= 0].sort_values("arrive_min")
    rows = stops[["arrive_min", "x", "y", "depart_min", "share"]].to_numpy(float)
    return {str(truck): rows[own] for truck, own in stops.groupby("truck", observed=True).indices.items()}


def _with_halts(track: Floats, enter_min: Floats, along: Floats, stops: Floats) -> Floats:
    """The model times a stop at its link's end. Here the truck stands at the door, and passes the rest as it leaves.

    `enter_min` and `along` say, for each row of the track, when its link was entered and how far along that it lies.
    """
    track = track.copy()
    arrive_min, x, y, depart_min, share = stops.T
    entered_min = enter_min[np.searchsorted(enter_min, arrive_min) - 1]
    for link_entered_min, first in zip(*np.unique(entered_min, return_index=True), strict=True):
        rows = np.flatnonzero(enter_min == link_entered_min)
        on_the_way = along[rows] / max(share[first], 1e-9)
        passed_min = link_entered_min + on_the_way * (arrive_min[first] - link_entered_min)
        track[rows, 0] = np.where(on_the_way < 1, passed_min, depart_min[entered_min == link_entered_min].max())
    merged = np.vstack([np.column_stack([arrive_min, x, y, depart_min, x, y]).reshape(-1, 3), track])
    return merged[np.argsort(merged[:, 0], kind="stable")]


def leaving_min(result: Result, moves: pd.DataFrame) -> Floats:
    """When each move ends. One that the end of the day cut short ends a minute after it, and so out of sight."""
    leave_min = numbers(moves, "leave_min")
    cut_min = np.maximum(numbers(moves, "enter_min"), result.summary.get("end_min") or 0) + 1
    return np.where(np.isfinite(leave_min), leave_min, cut_min)


def tours(result: Result, layout: Layout | None) -> dict[str, Floats]:
    """Each truck's line on a map: along its streets where they are known, and otherwise straight from call to call."""
    lines = {truck: track[:, 1:] for truck, track in driven_tracks(result, layout).items()} if layout else {}
    rows = calls(result)
    rows = rows[~rows["truck"].isin(lines)]
    sites, customers = places(result, layout, "sites"), places(result, layout, "customers")
    # In a benchmark file, a site's id is its node's.
    at_nodes = layout.places(rows["node"]) if layout else [sites.get(node, np.full(2, np.nan)) for node in rows["node"]]
    xy = stacked([customers.get(name, at_node) for name, at_node in zip(rows["customer"], at_nodes, strict=True)])
    for truck, own in rows.groupby("truck", observed=True).indices.items():
        lines[str(truck)] = xy[own][np.isfinite(xy[own, 0])]
    return {truck: lines[truck] for truck in sorted(lines, key=natural_key)}
