"""Trips between places, from a TNTP trips file, a long table or a square matrix."""

import re
import sys
from array import array
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path

import numpy as np

from scenarios import limits
from scenarios.day import DAY_MIN
from scenarios.findings import Findings
from scenarios.readers.files import read_text
from scenarios.readers.sheets import HEADER_WITHIN, Row, Sheet, open_sheet
from scenarios.readers.table import Headings, Table, collect_columns, table_from_sheet
from scenarios.readers.tntp import stated_figures
from sim.core.arrays import Floats, Ints
from sim.core.errors import InputError
from sim.core.phrases import listed, quoted

_ID_ENDINGS = ("", "_id", "_node", "_node_id", "_zone", "_zone_id", "_zone_no", "_taz", "_taz_id")
_ORIGINS = [start + ending for start in ("origin", "orig", "o", "from") for ending in _ID_ENDINGS]
_DESTINATIONS = [start + ending for start in ("destination", "dest", "d", "to") for ending in _ID_ENDINGS]
_ALIASES = {
    **dict.fromkeys(_ORIGINS, "origin"),
    **dict.fromkeys(_DESTINATIONS, "destination"),
    **dict.fromkeys(("total", "volume", "demand", "flow", "count"), "trips"),
}
_LONG = Headings(("origin", "destination", "trips"), aliases=_ALIASES)
_OTHERS = Headings(("start", "end", "class"))
_TOTALS = ("total", "totals", "sum", "grand total", "all")
_ORIGIN_LINE = re.compile(r"origin[ \t]+([^\s:]+)", re.IGNORECASE)


@dataclass(frozen=True)
class TripTable:
    """One entry for each cell of the file, with places as its own ids."""

    name: str
    origins: Sequence[str]
    destinations: Sequence[str]
    trips: Floats
    where: Callable[[int], str]  # An entry's file and row.
    ids_by_heading: str | None = None  # "zone" or "node", if the headings say which.
    usual_ids: str = "node"  # What they are in this format, if nothing says.
    periods_min: Floats | None = None  # Each entry's start and end, if the file gives them.
    classes: Sequence[str] | None = None  # Each entry's, if they were asked for.


def summed_by_pair(origin: Ints, destination: Ints, trips: Floats) -> tuple[Ints, Ints, Floats]:
    """One entry for each pair, sorted, so that the order of a file's rows cannot change a result."""
    keys, pair = np.unique(np.asarray(origin, np.int64) << 32 | np.asarray(destination, np.int64), return_inverse=True)
    sums = np.bincount(pair, trips, len(keys)).astype(np.float64)
    return (keys >> 32).astype(np.int32), (keys & 0xFFFFFFFF).astype(np.int32), sums


def read_tntp_trips(path: Path, findings: Findings, scale: float = 1) -> TripTable:
    """The trips as they stand. `scale` serves to refuse at once a total that will be past the limit."""
    text = read_text(path)
    stated = stated_figures(text, path.name)
    limits.TRIPS.check(stated.get("TOTAL OD FLOW", 0) * scale, f"{path.name}, <TOTAL OD FLOW>")
    limits.ROWS.check(text.count(":"), path.name)
    text = re.sub(r"[~<#].*", "", text)
    blocks = list(_ORIGIN_LINE.finditer(text))
    if not blocks or ":" in text[: blocks[0].start()]:
        raise InputError(f'{path.name}: the trips do not start with a line like "Origin 1"; is this a TNTP trips file?')
    origins: list[str] = []
    destinations: list[str] = []
    cells: list[str] = []
    for block, end in zip(blocks, [block.start() for block in blocks[1:]] + [len(text)], strict=True):
        words = text[block.end() : end].replace(":", " : ").replace(";", " ").split()
        if len(words) % 3 or words[1::3].count(":") != len(words) // 3:
            raise InputError(_malformed_pair(text, block.end(), end, path.name))
        origins += [block[1]] * (len(words) // 3)
        destinations += map(sys.intern, words[::3])
        cells += words[2::3]
    letters = np.frombuffer(text.encode(), np.uint8)
    colons, line_ends = (np.flatnonzero(letters == ord(mark)) for mark in ":\n")
    lines = array("q", (1 + np.searchsorted(line_ends, colons)).tobytes())
    table = Table(path.name, lines, {"trips": cells}, {}, findings, "\t", row_word="line")
    trips = table.numbers("trips", least=0)
    table.stop_if_faulty()
    total = stated.get("TOTAL OD FLOW", trips.sum())
    if abs(total - trips.sum()) > max(0.5, 1e-4 * total):
        findings.warn(
            f"{path.name}: the header says {total:,.1f} trips, and {trips.sum():,.1f} were read; "
            "check that the file is not cut short"
        )
    return TripTable(path.name, origins, destinations, trips, table.where, usual_ids="zone")


def _malformed_pair(text: str, start: int, end: int, name: str) -> str:
    pair = re.compile(r"[\s;]*+[^\s:;]++\s*+:\s*+[^\s:;]++(?!\s*+:)")
    while match := pair.match(text, start, end):
        start = match.end()
    rest = text[start:end].lstrip(" \t\n;")
    line = text.count("\n", 0, end - len(rest)) + 1
    shown = quoted(rest.partition("\n")[0])
    return f'{name}, line {line}: {shown} is not a whole pair, so the file may be cut short; write it like "2 : 10.5;"'


def read_trip_table(path: Path, findings: Findings, *, timed: bool = False, classed: bool = False) -> TripTable:
    """A table of origin, destination and trips, or a matrix with origins down the side and destinations on top.

    With `timed`, the columns start and end are read if the table has both. With `classed`, so is its column class.
    """
    sheet = open_sheet(path, lambda cells: _LONG.score(cells) if _is_long_header(cells) else 0, findings)
    start = list(islice(sheet.rows, HEADER_WITHIN))
    top = None if any(_is_long_header(cells) for _, cells in start) else _matrix_top(start)
    if top is not None:
        sheet.rows = chain(start[top + 1 :], sheet.rows)
        return _read_matrix(sheet, start[top], findings)
    sheet.rows = chain(start, sheet.rows)
    header = next((cells[:1000] for _, cells in start if _is_long_header(cells)), [])
    timed = timed and {"start", "end"} <= set(_OTHERS.recognise(header))
    classed = classed and "class" in _OTHERS.recognise(header)
    columns = (*_LONG.required, *["start", "end"] * timed, *["class"] * classed)
    table = table_from_sheet(sheet, Headings(columns, aliases=_ALIASES), findings)
    classes = table.text("class", required=True) if classed else None
    periods_min = _periods_min(table) if timed else None
    origins, destinations = table.text("origin", required=True), table.text("destination", required=True)
    trips = table.numbers("trips", least=0)
    table.stop_if_faulty()
    table.report_unused()
    names = _LONG.recognise(header)
    headings = [cell for cell, name in zip(header, names, strict=True) if name in ("origin", "destination")]
    ids = _kind_of_ids(" ".join(headings))
    return TripTable(
        table.name, origins, destinations, trips, table.where, ids, periods_min=periods_min, classes=classes
    )


def _periods_min(table: Table) -> Floats:
    start_min, end_min = table.clocks("start"), table.clocks("end")
    table.refuse(start_min == end_min, "end", "is the same as the start; give a later time")
    days_behind = np.ceil(np.maximum(start_min - end_min, 0) / DAY_MIN)  # 23:55 to 00:00 ends at 24:00.
    return np.column_stack([start_min, end_min + DAY_MIN * days_behind])


def _kind_of_ids(headings: str) -> str | None:
    if re.search("zone|taz", headings, re.IGNORECASE):
        return "zone"
    return "node" if "node" in headings.casefold() else None


def _is_long_header(cells: Sequence[str]) -> bool:
    return {"origin", "destination"} <= set(_LONG.recognise(cells[:1000]))


def _matrix_top(rows: list[Row]) -> int | None:
    """The row of destinations, below any title. None if the rows do not look like a matrix."""
    widths = [max(at for at, cell in enumerate(cells) if cell.strip()) for _, cells in rows]
    for top, (_, cells) in enumerate(rows[:-1]):
        corner = cells[0].strip()
        origins = {below[0].strip() for _, below in rows[top + 1 :]}
        if widths[top] >= max(widths[top + 1], 1):
            shared = origins & {cell.strip() for cell in cells[1:]}
            # A long table that lacks its header must not pass for a matrix.
            labelled, three_wide = not corner.isdecimal(), widths[top] == 2
            fits = labelled and origins == shared if three_wide else labelled or origins == shared
            return top if fits or not corner else None
    return None


def _read_matrix(sheet: Sheet, top: Row, findings: Findings) -> TripTable:
    header = [cell.strip() for cell in top[1]]
    rows = (row for row in sheet.rows if row[1][0].strip().casefold() not in _TOTALS)
    numbers, columns, _ = collect_columns(sheet, rows, len(header), findings)
    kept = [
        at for at in range(1, len(header)) if header[at].casefold() not in _TOTALS and (header[at] or any(columns[at]))
    ]
    by_row = Table(sheet.name, numbers, {"origin": columns[0]}, {}, findings)
    by_column = Table(
        sheet.name,
        [at + 1 for at in kept],
        {"destination": [header[at] for at in kept]},
        {},
        findings,
        row_word="column",
    )
    origins, destinations = by_row.ids("origin"), by_column.ids("destination")
    cells = [cell for at in kept for cell in columns[at]]
    table = Table(sheet.name, numbers * len(kept), {"trips": cells}, {}, findings, sheet.delimiter)
    trips = table.numbers("trips", default=0, least=0)
    for part in (by_row, by_column, table):
        part.stop_if_faulty()
    totals = ", leaving out its totals" if any(heading.casefold() in _TOTALS for heading in header[1:]) else ""
    findings.note(f"{sheet.name}: read as a matrix from {len(origins):,} rows to {len(destinations):,} columns{totals}")
    if rowless := sorted(set(destinations) - set(origins)):
        findings.warn(f"{sheet.name}: no row for {listed(rowless)}, so no trips start there; is the file cut short?")
    to_each = [name for name in destinations for _ in origins]
    return TripTable(sheet.name, origins * len(kept), to_each, trips, table.where, _kind_of_ids(header[0]))
