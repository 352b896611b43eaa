"""The bays table: one loading bay a row."""

from pathlib import Path

import numpy as np

from scenarios import limits
from scenarios.findings import Findings
from scenarios.places import PLACE_ALIASES, PLACE_COLUMNS, Located, read_places
from scenarios.readers.table import TableDialect, read_table
from sim.inputs.fleet import Bay


class Bays:
    """The table's rows, checked, and waiting for their nodes."""

    def __init__(self, path: Path | None, findings: Findings, dialect: TableDialect) -> None:
        aliases = PLACE_ALIASES | {"bay_id": "id", "bay": "id"}
        added = {
            where: {"id": f"added-{number}", **row} for number, (where, row) in enumerate(dialect.added.items(), 1)
        }
        table = read_table(
            path,
            findings,
            required=("id", "spaces"),
            optional=PLACE_COLUMNS,
            aliases=aliases,
            dialect=dialect._replace(added=added),
            limit=limits.BAYS,
        )
        table.clear_placeholders(PLACE_COLUMNS)
        self.table = table
        self.places = read_places(table)
        self.spaces = table.numbers("spaces", least=0, most=limits.TRUCKS.most)
        table.refuse(self.spaces % 1 > 0, "spaces", "is not a whole number; give the trucks that it holds at once")
        table.report_unused()

    def placed(self, located: Located) -> tuple[Bay, ...]:
        """Those that are on a road and have a space."""
        rows = np.flatnonzero((located.node >= 0) & (self.spaces > 0)).tolist()
        bays = [
            Bay(
                id=self.places.ids[row],
                node=int(located.node[row]),
                spaces=int(self.spaces[row]),
                kerbside=located.kerbsides.get(row),
            )
            for row in rows
        ]
        return tuple(sorted(bays, key=lambda bay: bay.id))
