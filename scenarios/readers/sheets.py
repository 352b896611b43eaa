"""Rows of text cells from a CSV file, an XLSX workbook or a DataFrame."""

import csv
import re
import warnings
import zipfile
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path
from typing import Any

from scenarios import limits
from scenarios.findings import Findings
from scenarios.readers.cell_text import cell_text, composed
from scenarios.readers.files import read_bytes, read_text_and_encoding
from scenarios.readers.frames import frame_rows, is_frame_file
from sim.core.errors import InputError
from sim.core.phrases import listed, quoted

Row = tuple[int, list[str]]
"""The row's number as the user's editor shows it, and its cells."""

Score = Callable[[Sequence[str]], float]
"""How much a row looks like the header that is sought; 0 is not at all."""

HEADER_WITHIN = 30
_DELIMITERS = ",;\t|"
_END = "\0"
_LONGEST_ROW = 10_000_000


@dataclass
class Sheet:
    name: str
    rows: Iterator[Row]  # Without the empty ones.
    delimiter: str | None = None  # None in a workbook or DataFrame.
    ends_mid_line: bool = False


def open_sheet(path: Path, score: Score, findings: Findings, limit: limits.Limit = limits.ROWS) -> Sheet:
    """The file's rows, split by the delimiter, or taken from the sheet, that gives the best header."""
    start = read_bytes(path, count=4)
    if is_frame_file(path):
        return Sheet(path.name, iter(frame_rows(path)))
    if start == b"PK\x03\x04":
        return _workbook_sheet(path, score, findings, limit)
    if start == b"\xd0\xcf\x11\xe0":
        raise InputError(f"{path.name}: this is an old .xls workbook or has a password; save it as plain XLSX or CSV")
    text, encoding = read_text_and_encoding(path)
    if not encoding.casefold().startswith("utf"):
        findings.note(f"{path.name}: read as {encoding}; if its names look wrong, save it as UTF-8")
    text = composed(text)
    limits.ROWS.check(text.count("\n"), path.name)
    head = [line[:100_000] for line in islice(filter(str.strip, _lines(text)), HEADER_WITHIN)]
    delimiter = max(_DELIMITERS, key=lambda delimiter: _fit(head, delimiter, score))
    limits.CELLS.check(text.count(delimiter), path.name)
    return Sheet(path.name, _csv_rows(text, delimiter, path.name), delimiter, not text.endswith("\n"))


def _lines(text: str) -> Iterator[str]:
    return (match[0] for match in re.finditer(r"[^\n]*\n|[^\n]+", text))


def _fit(lines: list[str], delimiter: str, score: Score) -> tuple[float, int, int]:
    rows = [next(csv.reader([line], delimiter=delimiter, skipinitialspace=True)) for line in lines]
    widths = Counter(len(row) for row in rows if len(row) > 1)
    width, count = widths.most_common(1)[0] if widths else (0, 0)
    return max(map(score, rows), default=0), count, width


def _csv_rows(text: str, delimiter: str, name: str) -> Iterator[Row]:
    csv.field_size_limit(max(csv.field_size_limit(), _LONGEST_ROW))  # A street's shape may be one long cell.
    # The end mark comes back as a row of its own unless an open quotation has swallowed it.
    reader = csv.reader(chain(_lines(text), [_END]), delimiter=delimiter, skipinitialspace=True)
    number = 1
    try:
        for cells in reader:
            if cells and cells[-1].endswith(_END):
                if cells == [_END]:
                    return
                break
            if any(map(str.strip, cells)):
                yield number, cells
            number = reader.line_num + 1
    except csv.Error:
        pass
    raise InputError(f'{name}, row {number}: a " is never closed, so the file may be cut short; close it or remove it')


def _workbook_sheet(path: Path, score: Score, findings: Findings, limit: limits.Limit) -> Sheet:
    try:
        with zipfile.ZipFile(path) as archive, warnings.catch_warnings():
            limits.UNPACKED_BYTES.check(sum(member.file_size for member in archive.infolist()), path.name)
            if archive.testzip():  # Reads in small pieces, and so finds a stated size that is untrue.
                raise zipfile.BadZipFile
            warnings.simplefilter("ignore")  # openpyxl remarks on styles and extensions that it skips.
            title, several = _best_sheet(path, score, findings)
            rows = _worksheet_rows(path, title, limit, saved_values=False)
            if any(cell.startswith("=") for _, cells in rows for cell in cells):
                rows = _with_saved_values(rows, _worksheet_rows(path, title, limit, saved_values=True))
    except (InputError, MemoryError):
        raise
    except Exception as error:  # openpyxl lets through whatever the zip and XML layers raise.
        raise InputError(
            f"{path.name}: not a whole XLSX workbook, perhaps cut short ({type(error).__name__}); "
            "save it again as XLSX or CSV"
        ) from error
    return Sheet(f"{path.name}, sheet {quoted(title)}" if several else path.name, iter(rows))


def _best_sheet(path: Path, score: Score, findings: Findings) -> tuple[str, bool]:
    import openpyxl

    with path.open("rb") as file:
        scores = {
            sheet.title: max((score(cells) for _, cells in islice(_cell_rows(sheet, path), HEADER_WITHIN)), default=-1)
            for sheet in openpyxl.load_workbook(file, read_only=True).worksheets
        }
    best = [title for title, value in scores.items() if value == max(scores.values())]
    if len(best) > 1 and scores[best[0]] > 0:
        findings.warn(f"{path.name}: sheets {listed(best)} all fit, and only the first was read; put yours first")
    return best[0], len(scores) > 1


def _worksheet_rows(path: Path, title: str, limit: limits.Limit, *, saved_values: bool) -> list[Row]:
    import openpyxl

    with path.open("rb") as file:
        worksheet = openpyxl.load_workbook(file, read_only=True, data_only=saved_values)[title]
        # Enough to show that the table is past its limit, if it is.
        return list(islice(_cell_rows(worksheet, path), limit.most + HEADER_WITHIN + 1))


def _cell_rows(worksheet: Any, path: Path) -> Iterator[Row]:
    worksheet.reset_dimensions()  # The stated extent is often wrong.
    cell_count = 0
    for number, row in enumerate(worksheet.iter_rows(), start=1):
        cell_count += len(row)
        limits.ROWS.check(number, path.name)
        limits.CELLS.check(cell_count, path.name)
        if row:
            cells = ["" if cell.value is None else _cell_text(cell) for cell in row]
            if any(map(str.strip, cells)):
                yield number, cells


def _with_saved_values(formulas: list[Row], saved: list[Row]) -> list[Row]:
    """A formula gives its saved value, or stays as text in a workbook that has never been calculated."""
    values = dict(saved)
    calculated = any(
        cell.startswith("=") and value not in ("", cell)
        for number, cells in formulas
        for cell, value in zip(cells, values.get(number, ()), strict=False)
    )
    return saved if calculated else formulas


def _cell_text(cell: Any) -> str:
    text = cell_text(getattr(cell.value, "text", cell.value))  # An array formula holds its text.
    if (
        type(cell.value) in (int, float)
        and text.lstrip("-").isdecimal()
        and re.fullmatch("00+", cell.number_format or "")
    ):
        return text.zfill(len(cell.number_format))  # Shown as 007.
    return text
