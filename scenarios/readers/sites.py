"""The sites table: depots, distribution centres, and other places where trucks start or end."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

from scenarios import limits
from scenarios.findings import Findings
from scenarios.places import PLACE_ALIASES, PLACE_COLUMNS, Located, Places, read_places
from scenarios.readers.table import TableDialect, read_table
from scenarios.shifts import Shifts, TwoDaysError
from sim.core.arrays import Floats
from sim.core.clock import DAY_MIN
from sim.inputs.fleet import Site

OPTIONAL = (*PLACE_COLUMNS, "opens", "closes", "loading_min")
_ALIASES = PLACE_ALIASES | {"site_id": "id", "depot_id": "id"}


@dataclass(frozen=True)
class Sites(Places):
    """The table's rows, checked, and waiting for their nodes and the fleet's shifts."""

    opens_min: Floats
    closes_min: Floats
    loading_min: Floats

    @cached_property
    def _rows(self) -> dict[str, int]:
        return {site_id: row for row, site_id in enumerate(self.ids)}

    def placed(self, site_id: str, located: Located, shifts: Shifts) -> Site:
        """The site, with its hours on the days on which these shifts of the trucks that use it meet them."""
        row = self._rows[site_id]
        site = Site(id=site_id, node=int(located.node[row]), loading_min=float(self.loading_min[row]))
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

    def has_daily_hours(self, site_id: str) -> bool:
        """Whether it has both an opening and a closing, which each shift then meets on its own days."""
        row = self._rows[site_id]
        return bool(self.closes_min[row] - self.opens_min[row] <= DAY_MIN)


def read_sites(path: Path, findings: Findings, dialect: TableDialect) -> Sites:
    table = read_table(
        path, findings, required=("id",), optional=OPTIONAL, aliases=_ALIASES, dialect=dialect, limit=limits.SITES
    )
    table.clear_placeholders(OPTIONAL)
    table.report_unused(harmless=("depot_name",))
    opens_min = table.clocks("opens", default=-math.inf)
    closes_min = table.clocks("closes", default=math.inf)
    table.refuse(opens_min == closes_min, "closes", "is the same as opens; leave both empty if it never closes")
    loading_min = table.numbers("loading_min", default=0, least=0, most=DAY_MIN)
    return Sites(**vars(read_places(table)), opens_min=opens_min, closes_min=closes_min, loading_min=loading_min)
