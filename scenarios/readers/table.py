"""The one reader of tables: CSV in its many dialects, and XLSX."""

import re
import sys
import unicodedata
from array import array
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import chain, islice
from pathlib import Path
from types import MappingProxyType
from typing import NamedTuple

from scenarios import limits
from scenarios.findings import Findings
from scenarios.readers.columns import Table
from scenarios.readers.frames import NO_ROW
from scenarios.readers.sheets import HEADER_WITHIN, Row, Sheet, open_sheet
from scenarios.readers.totals import total_rows
from scenarios.spelling import meant_by, misspelt_as
from sim.core.errors import InputError
from sim.core.phrases import listed, nearest, quoted

__all__ = [
    "AS_IN_MANUAL",
    "Headings",
    "Table",
    "TableDialect",
    "collect_columns",
    "column_headed",
    "read_table",
    "table_from_sheet",
]

_CHUNK_ROWS = 500
_SURELY_MISSPELT = 0.85  # Likeness from which a slip stops the run. Short words never reach it.


class TableDialect(NamedTuple):
    """How one user's table differs from the manual's."""

    headings: Mapping[str, str] = MappingProxyType({})  # Their heading, by our name for the column.
    unread: Sequence[str] = ()  # Optional columns of ours whose names are theirs to use.
    added: Mapping[str, Mapping[str, object]] = MappingProxyType({})  # Rows from the scenario, by where they stand.


AS_IN_MANUAL = TableDialect()


class Headings:
    """The columns that a table should have, recognised in any case and with any spacing."""

    def __init__(
        self,
        required: Sequence[str],
        optional: Sequence[str] = (),
        aliases: Mapping[str, str] | None = None,
        family: str | tuple[str, ...] = (),
        dialect: TableDialect = AS_IN_MANUAL,
    ) -> None:
        self.dialect = dialect
        self._stems = tuple(
            f"{stem}_" for stem in ([family] if isinstance(family, str) else family) if stem not in dialect.unread
        )
        self._theirs = {_squeezed(heading): name for name, heading in dialect.headings.items()}
        self.required = required
        self.known = (*required, *(name for name in optional if name not in dialect.unread))
        self._own = {_squeezed(name): name for name in self.known}
        self._aliases = {
            _squeezed(alias): name for alias, name in (aliases or {}).items() if name not in dialect.unread
        }

    def recognise(self, header: Sequence[str]) -> list[str | None]:
        """Our name for each heading. The user's own wins, and an alias counts only where the proper name is absent."""
        keys = [_squeezed(heading) for heading in header]
        proper = {self._own.get(key) for key in keys}
        aliases = {key: name for key, name in self._aliases.items() if name not in proper}
        renamed = self.renamed(header)
        names = []
        for key, heading in zip(keys, header, strict=True):
            usual = self._own.get(key) or aliases.get(key) or self._member(heading)
            names.append(self._theirs.get(key) or (None if usual in renamed else usual))
        return names

    def renamed(self, header: Sequence[str]) -> list[str]:
        """Our columns that are there under the user's own headings."""
        keys = set(map(_squeezed, header))
        return [name for name, heading in self.dialect.headings.items() if _squeezed(heading) in keys]

    def _member(self, heading: str) -> str | None:
        name = _snake_case(heading)
        return name if name.startswith(self._stems) else None

    def score(self, header: Sequence[str]) -> float:
        """The number of known columns; between equals, the row with the fewest others wins."""
        count = len(set(self.recognise(header[:1000])) - {None})
        return count + 1 / (1 + sum(map(bool, header))) if count else 0


def read_table(
    path: Path | None,
    findings: Findings,
    *,
    required: Sequence[str],
    optional: Sequence[str] = (),
    aliases: Mapping[str, str] | None = None,
    family: str | tuple[str, ...] = (),
    dialect: TableDialect = AS_IN_MANUAL,
    suggest: bool = True,
    limit: limits.Limit = limits.ROWS,
) -> Table:
    """Raises InputError if the file is no such table. `aliases` maps other headings to our names.

    With `suggest`, a heading that misspells that of an absent optional column is a fault. With `family`, such as
    "demand", demand_kg and the like are known columns too. With no `path`, it has only the dialect's added rows.
    """
    headings = Headings(required, optional, aliases, family, dialect)
    if path is None:
        table = Table(next(iter(dialect.added)).rpartition(".")[0], [], {}, {}, findings)
    else:
        sheet = open_sheet(path, headings.score, findings, limit)
        table = table_from_sheet(sheet, headings, findings, suggest=suggest, limit=limit)
    for where, row in dialect.added.items():
        table.add_row(where, _by_our_names(row, Headings(required, optional, aliases, family), where))
    return table


def _by_our_names(row: Mapping[str, object], headings: Headings, where: str) -> dict[str, object]:
    values = {}
    for key, name in zip(row, headings.recognise(list(row)), strict=True):
        if name is None:
            meant = meant_by(key, headings.known)
            fix = f"did you mean {meant!r}?" if meant else f"use one of: {listed(headings.known, 30)}"
            raise InputError(f"{where}.{key}: unknown key {quoted(key)}; {fix}")
        values[name] = row[key]
    return values


def table_from_sheet(
    sheet: Sheet, headings: Headings, findings: Findings, *, suggest: bool = True, limit: limits.Limit = limits.ROWS
) -> Table:
    start = list(islice(sheet.rows, HEADER_WITHIN))
    if not start:
        raise InputError(f"{sheet.name}: the file is empty; it needs the columns {listed(headings.required)}")
    at = max(range(len(start)), key=lambda index: headings.score(start[index][1]))
    number, header = start[at][0], [heading.strip() for heading in start[at][1]]
    where = sheet.name if number == NO_ROW else f"{sheet.name}, row {number}"
    names, extra = _column_names(header, headings, where)
    warned = _check_headings(names, extra, headings, where, findings, suggest=suggest)
    body = (row for row in chain(start[at + 1 :], sheet.rows) if row[1] != start[at][1])  # Pasted parts repeat it.
    numbers, columns, like_totals = collect_columns(sheet, body, len(header), findings, limit)
    cells = {name: column for name, column in zip(names, columns, strict=True) if name}
    table = Table(sheet.name, numbers, cells, extra, findings, sheet.delimiter)
    return replace(
        table,
        headings={name: heading for name, heading in zip(names, header, strict=True) if name},
        unread=headings.dialect.unread,
        warned=warned,
        renamed=headings.renamed(header),
        like_totals=like_totals,
    )


def column_headed(table: Table, heading: str) -> str | None:
    """The key in `table.cells` of the column with this heading, in any case and with any spacing."""
    return next((name for name, own in table.headings.items() if _squeezed(own) == _squeezed(heading)), None)


def collect_columns(
    sheet: Sheet, rows: Iterator[Row], width: int, findings: Findings, limit: limits.Limit = limits.ROWS
) -> tuple["array[int]", list[list[str]], set[int]]:
    """Row numbers, stripped cells by column, and the numbers of the rows that are named like totals but are none.

    Totals are left out. Equal cells share their memory.
    """
    numbers = array("i")
    columns: list[list[str]] = [[] for _ in range(width)]
    short: list[tuple[int, int]] = []
    while chunk := list(islice(rows, _CHUNK_ROWS)):
        limit.check(len(numbers) + len(chunk), f"{sheet.name}, by row {chunk[-1][0]}")
        limits.CELLS.check((len(numbers) + len(chunk)) * width, sheet.name)
        for number, cells in chunk:
            numbers.append(number)
            if len(cells) < width:
                short.append((number, len(cells)))
                cells += [""] * (width - len(cells))
            elif len(cells) > width and sheet.delimiter and any(map(str.strip, cells[width:])):
                raise InputError(
                    f"{sheet.name}, row {number}: {len(cells)} cells under {width} headings; "
                    f'put a cell that holds {sheet.delimiter!r} in "quotes"'
                )
        for column, part in zip(columns, zip(*(cells for _, cells in chunk), strict=False), strict=False):
            column.extend(map(sys.intern, map(str.strip, part)))
    last = numbers[-1] if numbers else None
    left_out, like_totals = _drop_totals(sheet, numbers, columns, findings)
    short = [(number, count) for number, count in short if number not in left_out]
    if short and sheet.delimiter:
        _report_short_rows(sheet, short, last == short[-1][0], width, findings)
    elif (
        sheet.ends_mid_line and numbers and last not in left_out
    ):  # Usually harmless, and the only sign of a cut within the last cell.
        findings.note(f"{sheet.name}, row {numbers[-1]}: no line end follows; check that the file is not truncated")
    return numbers, columns, like_totals


def _drop_totals(
    sheet: Sheet, numbers: "array[int]", columns: list[list[str]], findings: Findings
) -> tuple[set[int], set[int]]:
    """Returns the numbers of the rows that it has taken out, and of those that only have such a name."""
    found = total_rows(columns)
    for row in found.likely:
        raise InputError(
            f"{sheet.name}, row {numbers[row]}: this looks like a total, as most of its figures are those above added "
            "up; delete the row, or if it is none, move it up"
        )
    left_out, like_totals = ({numbers[row] for row in rows} for rows in (found.sure, found.labelled))
    if left_out:
        findings.note(f"{sheet.name}, row {listed(sorted(left_out))}: left out as a total of other rows")
    for row in reversed(found.sure):
        del numbers[row]
        for column in columns:
            del column[row]
    return left_out, like_totals


def _report_short_rows(
    sheet: Sheet, short: list[tuple[int, int]], is_last: bool, width: int, findings: Findings
) -> None:
    """Some programs leave off the empty cells at a row's end. Only the last row can have been cut."""
    number, count = short[-1]
    if is_last and sheet.ends_mid_line and all(count < other for _, other in short[:-1]):
        raise InputError(
            f"{sheet.name}, row {number}: only {count} of {width} cells, so the file looks truncated (cut short); "
            "copy it again, or complete the row"
        )
    rows = listed([number for number, _ in short])
    findings.warn(f"{sheet.name}, row {rows}: fewer cells than the {width} headings; the missing ones count as empty")


def _squeezed(heading: str) -> str:
    return re.sub(r"[\W_]+", "", heading[:200]).casefold()


def _snake_case(heading: str) -> str:
    plain = unicodedata.normalize("NFKC", heading[:200])  # m³ is m3.
    return re.sub(r"[\W_]+", "_", plain).strip("_").casefold()


def _column_names(header: list[str], headings: Headings, where: str) -> tuple[list[str], dict[str, str]]:
    """A name for each column, empty for those to skip, and the headings of the columns that are not ours."""
    names: list[str] = []
    taken: dict[str, str] = {}
    seen: set[str] = set()
    recognised = headings.recognise(header)
    if twice := [name for name in headings.renamed(header) if name not in recognised]:
        other = headings.recognise([headings.dialect.headings[twice[0]]])[0]
        raise InputError(f"{where}: freight.columns gives {twice[0]} and {other} the same heading; give each its own")
    for written, known in zip(header, recognised, strict=True):
        name, heading = known or _snake_case(written), written
        if not known and name in recognised:  # The user has named another column to stand for ours.
            name = f"own_{name}"
        if known and name in taken:
            raise InputError(
                f"{where}: {quoted(taken[name])} and {quoted(heading)} are both {name}; remove or rename one"
            )
        if not known and heading:  # Note and NOTE are two columns, and # is one too.
            name = name if name and name not in taken else f"{name} ({len(names) + 1})"
            heading = f"{heading} ({len(names) + 1})" if heading in seen else heading
        seen.add(heading)
        names.append(name)
        taken[name] = heading
    return names, {name: heading for name, heading in taken.items() if name and name not in recognised}


def _check_headings(
    names: list[str], extra: dict[str, str], headings: Headings, where: str, findings: Findings, *, suggest: bool
) -> set[str]:
    """Raises InputError for a missing or misspelt column. Returns the extra ones that were warned of."""
    faults = []
    for name in headings.required:
        if name not in names:
            near = next((heading for other, heading in extra.items() if meant_by(other, [name])), None)
            found = listed(list(filter(None, names)))
            fix = f"rename {quoted(near)} to {name}" if near else f"add it (found: {found})"
            faults.append(f"{where}: there is no column {name!r}; {fix}")
    optional = {name for name in headings.known if name not in headings.required and len(name) > 3}
    absent = optional - set(names)
    warned = set()
    for name, heading in islice(extra.items(), 200 if suggest else 0):
        if (meant := misspelt_as(name, absent)) and nearest(name, [meant], cutoff=_SURELY_MISSPELT):
            faults.append(f"{where}: unknown column {quoted(heading)}; did you mean {meant!r}?")
        elif meant := meant_by(name, optional):
            findings.warn(f"{where}: column {quoted(heading)} is not used; if it means {meant}, name it so")
            warned.add(name)
    if faults:
        raise InputError(*faults)
    return warned
