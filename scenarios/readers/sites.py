"""The sites table: depots, hubs, charging points, and other places where trucks start, load, unload or end."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from scenarios import limits
from scenarios.findings import Findings
from scenarios.places import PLACE_ALIASES, PLACE_COLUMNS, Located, Places, read_places
from scenarios.readers.loads import column_name, read_throughputs
from scenarios.readers.table import Table, TableDialect, read_table
from scenarios.shifts import Shifts, TwoDaysError
from sim.core.arrays import Floats
from sim.core.clock import DAY_MIN
from sim.inputs.fleet import Site

_HUB = ("handling_min", "handling_cost", "fixed_cost")
OPTIONAL = (
    *(*PLACE_COLUMNS, "opens", "closes", "loading_min"),
    *("hub", *_HUB, "capacity", "charger_kw", "chargers", "cost_per_kwh"),
)
_MOST_CHARGER_KW = 5000  # Above the most powerful that are made for lorries, and below a charger's power in watts.
_MOST_CHARGERS = 1_000_000
_ALIASES = PLACE_ALIASES | {"site_id": "id", "depot_id": "id"}


@dataclass(frozen=True)
class Sites(Places):
    """The table's rows, checked, and waiting for their nodes and the fleet's shifts."""

    opens_min: Floats
    closes_min: Floats
    columns: dict[str, list[Any]]  # By the fields of a `Site` that need no more than their cell.
    capacity: dict[str, Floats]  # By the suffixes that the table has.

    @cached_property
    def hubs(self) -> frozenset[str]:
        return frozenset(site_id for site_id, is_hub in zip(self.ids, self.columns["hub"], strict=True) if is_hub)

    @cached_property
    def _rows(self) -> dict[str, int]:
        return {site_id: row for row, site_id in enumerate(self.ids)}

    def placed(self, site_id: str, located: Located, shifts: Shifts, dimensions: Sequence[str]) -> Site:
        """The site, with its hours on the days on which these shifts of the trucks that use it meet them."""
        row = self._rows[site_id]
        fields = {name: column[row] for name, column in self.columns.items()}
        capacity = tuple(float(self.capacity[each][row]) if each in self.capacity else math.inf for each in dimensions)
        site = Site(
            id=site_id, node=int(located.node[row]), capacity=capacity if min(capacity) < math.inf else (), **fields
        )
        opens_min, closes_min = float(self.opens_min[row]), float(self.closes_min[row])
        if closes_min == math.inf:  # It stays open, so the first opening that a shift waits for serves them all.
            first_min = min(
                shifts.among([shift]).hours(opens_min, closes_min).periods[0][0] for shift in shifts.periods
            )
            return replace(site, opens_min=first_min if first_min < shifts.last_min else opens_min)
        try:
            hours = shifts.hours(opens_min, closes_min)
        except TwoDaysError:
            self.table.fault(
                row, "closes", "may be meant on either of two days; give opens too, at most 24 hours before"
            )
            return site
        return replace(site, opens_min=hours.periods[0][0], closes_min=hours.periods[0][1], more_days=hours.more_days)

    def is_open_to_all(self, site_id: str) -> bool:
        """Whether trucks call there whose rows do not name it: to feed it, or to charge."""
        return site_id in self.hubs or self.columns["chargers"][self._rows[site_id]] > 0

    def has_daily_hours(self, site_id: str) -> bool:
        """Whether it has both an opening and a closing, which each shift then meets on its own days."""
        row = self._rows[site_id]
        return bool(self.closes_min[row] - self.opens_min[row] <= DAY_MIN)


def read_sites(path: Path, findings: Findings, dialect: TableDialect) -> Sites:
    table = read_table(
        path,
        findings,
        required=("id",),
        optional=OPTIONAL,
        aliases=_ALIASES,
        family="capacity",
        dialect=dialect,
        limit=limits.SITES,
    )
    table.clear_placeholders(OPTIONAL)
    table.report_unused(harmless=("depot_name",))
    opens_min = table.clocks("opens", default=-math.inf)
    closes_min = table.clocks("closes", default=math.inf)
    table.refuse(opens_min == closes_min, "closes", "is the same as opens; leave both empty if it never closes")
    capacity = read_throughputs(table)
    columns = {
        "loading_min": table.numbers("loading_min", default=0, least=0, most=DAY_MIN).tolist(),
        **_hubs(table, capacity),
        **_chargers(table),
    }
    places = vars(read_places(table))
    return Sites(**places, opens_min=opens_min, closes_min=closes_min, columns=columns, capacity=capacity)


def _hubs(table: Table, capacity: dict[str, Floats]) -> dict[str, list[Any]]:
    """Also takes the limits out of `capacity` where the site is no hub."""
    is_hub = table.flags("hub")
    figures = {
        name: table.numbers(name, default=0, least=0, most=DAY_MIN if name.endswith("_min") else math.inf)
        for name in _HUB
    }
    unset = [(name, column, 0.0) for name, column in figures.items()]
    unset += [(column_name("capacity", suffix), column, math.inf) for suffix, column in capacity.items()]
    for name, column, default in unset:
        if (idle := ~is_hub & (column > 0) & (column < math.inf)).any():
            table.findings.warn(
                f"{table.where_all(idle)}: {name} is used only at a hub; if this is one, set hub to true"
            )
        column[~is_hub] = default
    return {"hub": is_hub.tolist(), **{name: column.tolist() for name, column in figures.items()}}


def _chargers(table: Table) -> dict[str, list[Any]]:
    power_kw = table.numbers("charger_kw", default=0, least=0)
    table.refuse(power_kw > _MOST_CHARGER_KW, "charger_kw", "is too large; give kilowatts, not watts")
    points = table.numbers("chargers", default=np.nan, least=0, most=_MOST_CHARGERS)
    table.refuse(points % 1 > 0, "chargers", "is not a whole number; give how many vehicles can charge at once")
    table.refuse((points > 0) & (power_kw == 0), "charger_kw", "gives its chargers no power; give it, such as 22")
    points = np.where(power_kw > 0, np.nan_to_num(points, nan=1), 0).clip(0, _MOST_CHARGERS)
    return {
        "charger_kw": np.where(points > 0, power_kw, 0.0).tolist(),
        "chargers": points.astype(int).tolist(),
        "cost_per_kwh": table.numbers("cost_per_kwh", default=0, least=0).tolist(),
    }
