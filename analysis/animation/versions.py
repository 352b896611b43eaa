"""What each truck meant to do at any time of a day with news: the morning's plan, and what each replan made of it."""

from typing import Any

import numpy as np
import pandas as pd

from analysis.animation.events import NEVER_MIN
from analysis.plots.layout import Layout
from analysis.plots.tables import numbers, positions
from sim.core.arrays import Floats, Ints
from sim.result import Result

Version = dict[str, Any]
"""`from_min` and `change` say when and how it came about. `stops` are rows of `_STOP_COLUMNS`, as expected then.

The truck really drove it up to the junction that it reached at `left_min`; `rest` are the links that it then gave up.
"""

_STOP_COLUMNS = ["customer", "arrive_min", "start_min", "depart_min"]
_NO_ROWS = np.empty(0, int)


def versions_of(result: Result, layout: Layout) -> dict[str, list[Version]]:
    """By truck, in order. Empty for a day without news."""
    if "planned_stops" not in result.tables:
        return {}
    stops = result.planned_stops
    moves = result.tables.get("planned_moves", pd.DataFrame(columns=["truck", "version", "link_id"]))
    driven = result.tables.get("truck_moves", pd.DataFrame(columns=["truck", "link_id", "enter_min"]))
    stop_rows = stops.groupby(["truck", "version"]).indices
    move_rows = moves.groupby(["truck", "version"]).indices
    driven_rows = driven.groupby("truck", observed=True).indices
    stop_cells = stops[_STOP_COLUMNS].to_numpy(object)
    planned_link = positions(layout.link_ids, moves["link_id"])
    driven_link = positions(layout.link_ids, driven["link_id"])
    enter_min = numbers(driven, "enter_min")

    versions = {}
    for truck, news in _news(result, {*map(str, stops["truck"]), *driven_rows}).items():
        own = driven_rows.get(truck, _NO_ROWS)
        ends_min = [*(from_min for from_min, _, _ in news[1:]), NEVER_MIN]
        versions[truck] = [
            {"from_min": from_min, "change": change, "stops": stop_cells[stop_rows.get((truck, number), _NO_ROWS)]}
            | _parting(
                planned_link[move_rows.get((truck, number), _NO_ROWS)],
                driven_link[own],
                enter_min[own],
                (from_min, end_min),
            )
            for (from_min, number, change), end_min in zip(news, ends_min, strict=True)
        ]
    return versions


def _news(result: Result, trucks: set[str]) -> dict[str, list[tuple[float, int, str]]]:
    """For each truck: when each version began, its number in the tables (-1 for a breakdown), and what changed."""
    news = {truck: [(-NEVER_MIN, 0, "")] for truck in sorted(trucks)}
    events = result.events[result.events["truck"].isin(trucks)]
    for event in events[events["kind"] == "replan"].itertuples():
        change = "" if pd.isna(event.detail) else event.detail
        news[event.truck].append((event.start_min, len(news[event.truck]), change))
    for event in events[events["kind"] == "breakdown"].itertuples():
        news[event.truck].append((event.start_min, -1, "breakdown"))
    return {truck: sorted(own) for truck, own in news.items()}


def _parting(planned: Ints, driven: Ints, enter_min: Floats, span_min: tuple[float, float]) -> Version:
    """Where the truck's way leaves a version that held for this span."""
    first, last = np.searchsorted(enter_min, span_min)
    done = int(last - first)
    # A way round a ban is no replan, and changes the count of links.
    if done and len(alike := np.flatnonzero(planned == driven[last - 1]) + 1):
        done = int(alike[np.argmin(np.abs(alike - done))])
    rest = planned[done:] if span_min[1] < NEVER_MIN else _NO_ROWS
    return {"left_min": enter_min[last] if last < len(enter_min) else NEVER_MIN, "rest": rest[rest >= 0]}
