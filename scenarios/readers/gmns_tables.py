"""Finds and reads the tables in a GMNS folder, and names what they hold that the model does not use."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from scenarios import limits
from scenarios.findings import Findings
from scenarios.readers.columns import position_of
from scenarios.readers.files import read_bytes
from scenarios.readers.table import Table, read_table
from sim.core.arrays import Ints
from sim.core.phrases import listed

_GAPS = {"NaN", "nan", "NULL", "null", "<NA>"}  # The standard's own, and those of pandas and databases.
_UNUSED_TABLES = (*("signal_coordination", "use_definition", "curb_seg", "link_type", "mode_type", "link_qvdf"),)


def find_table(folder: Path, name: str) -> Path | None:
    """node.csv, Nodes.xlsx and the like."""
    try:
        files = {file.name.casefold(): file for file in sorted(folder.iterdir())}
    except (OSError, ValueError):
        return None
    names = (f"{name}{plural}.{suffix}" for suffix in ("csv", "xlsx", "tsv", "txt") for plural in ("", "s"))
    return next((files[name] for name in names if name in files), None)


def read_gmns_table(path: Path, findings: Findings, limit: limits.Limit = limits.LINKS, **columns: Any) -> Table:
    """As `read_table`, with NaN and the like as empty cells. R's NA is one too, except as an id."""
    table = read_table(path, findings, limit=limit, **columns)
    for column, cells in table.cells.items():
        gaps = _GAPS if column.endswith("_id") and column != "zone_id" else _GAPS | {"NA"}
        if not gaps.isdisjoint(cells):
            table.cells[column] = ["" if cell in gaps else cell for cell in cells]
    return table


def read_side_table(folder: Path, name: str, findings: Findings, **columns: Any) -> Table | None:
    """None where the folder lacks the table, or the table has no rows."""
    path = find_table(folder, name)
    if path is None or not _has_rows(path):
        return None
    if "allowed_uses" in columns.get("optional", ()):
        columns["aliases"] = {"allowed_use": "allowed_uses"}
    return read_gmns_table(path, findings, limits.ROWS, suggest=False, **columns)


def owner_rows(table: Table, column: str, owner: Table, owner_column: str) -> Ints:
    """The row of `owner` that each row names, or -1. A network is often cut out of a larger one without its tables."""
    positions = {name: row for row, name in enumerate(owner.text(owner_column))}
    rows = np.array([position_of(name, positions) for name in table.text(column, required=True)], np.int64)
    if (lost := (rows < 0) & table.filled(column)).any():
        table.findings.warn(f"{table.where_all(lost)}: {column} is not in {owner.name}, so the row is left out")
    return rows


def warn_of_unused_tables(folder: Path, findings: Findings) -> None:
    paths = (find_table(folder, name) for name in _UNUSED_TABLES)
    if unused := [path.name for path in paths if path and _has_rows(path)]:
        findings.warn(f"{listed(unused, 20)}: not used; signals have no offsets, and sizes come from the scenario")


def holds_values(table: Table, column: str, neutral: float = 0) -> bool:
    """Whether any cell is filled with something other than the number that changes nothing."""
    return any(cell and not re.fullmatch(rf"{neutral:g}([.,]0*)?", cell) for cell in set(table.text(column)))


def _has_rows(path: Path) -> bool:
    """Exporters write every table of the standard, many with only a header."""
    start = read_bytes(path, count=100_000).replace(b"\0", b"")
    return len(start.strip().splitlines()) > 1
