"""A day's events as an animation shows them: one for all the links that share it."""

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from analysis.plots.layout import Layout
from analysis.plots.tables import has, numbers, positions
from sim.core.arrays import Ints
from sim.core.groups import grouped
from sim.network.cordons import entry_links
from sim.network.street_names import links_of_street
from sim.result import Result

EVENT_KINDS = ("incident", "breakdown", "restriction", "change", "charge", "replan")
REPLAN_SHOWN_MIN = 5.0
NEVER_MIN = 1e6  # JSON has no infinity.


@dataclass(frozen=True, eq=False)
class ShownEvent:
    kind: str
    start_min: float
    end_min: float
    truck: str
    detail: str
    links: Ints  # Positions in the layout.

    def is_on(self, time_min: float) -> bool:
        return self.start_min <= time_min < self.end_min


def events_of(result: Result, layout: Layout) -> list[ShownEvent]:
    """In order of their starts."""
    if not has(result, "events"):
        return []
    table = result.events
    start_min = np.nan_to_num(numbers(table, "start_min"), nan=-NEVER_MIN, neginf=-NEVER_MIN)
    end_min = np.nan_to_num(numbers(table, "end_min"), nan=NEVER_MIN, posinf=NEVER_MIN)
    end_min = np.where(table["kind"] == "replan", start_min + REPLAN_SHOWN_MIN, end_min)
    link = positions(layout.link_ids, table["link_id"])
    keys = list(zip(table["kind"], start_min, end_min, _texts(table["truck"]), _texts(table["detail"]), strict=True))
    rows_of = grouped((row for row, key in enumerate(keys) if key[0] in EVENT_KINDS), keys.__getitem__)
    events = [ShownEvent(*key, link[rows][link[rows] >= 0]) for key, rows in rows_of.items()]
    streets = {charge["street"] for charge in result.settings.get("charge", ()) if charge.get("street")}
    events = [_on_streets(event, streets, layout) if event.kind == "charge" else event for event in events]
    return sorted(events, key=lambda event: event.start_min)


def _on_streets(charge: ShownEvent, streets: Collection[str], layout: Layout) -> ShownEvent:
    """A street's charge is paid on the links that lead into it, but is shown on the street itself."""
    paid_on = layout.links[charge.links]
    ways_in: set[int] = set()
    own: set[int] = set()
    for street in streets:
        links = links_of_street(layout.network, street, "charge")
        entries = entry_links(layout.network, links, is_area=False)
        if np.isin(entries, paid_on).all():
            ways_in.update(entries)
            own.update(links)
    return replace(charge, links=np.flatnonzero(np.isin(layout.links, list(set(paid_on) - ways_in | own))))


def _texts(column: pd.Series) -> list[str]:
    return ["" if pd.isna(cell) else str(cell) for cell in column]
