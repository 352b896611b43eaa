"""Results as one XLSX workbook: the summary, the tables, and a stop list for each truck."""

import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import pandas as pd
from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter

from analysis.results.folder import figure_table, is_difference, plain
from analysis.results.own_columns import FOR_EVALUATE
from analysis.results.tables import with_clocks
from analysis.results.times import time_text
from sim.result import Result

_FIRST = ("stops", "trucks", "unserved", "breaches")
_LEFT_OUT = ("links", "trips", "car_moves", "truck_moves", "emissions", "link_zones", "curves", "planned_moves")
_MOST_ROWS, _LONGEST_TITLE = 1_048_575, 31  # Excel's limits.
_NOT_IN_TITLES = re.compile(r"[\\/*?:\[\]'\x00-\x1f]")
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def write_workbook(results: Mapping[str, Result], path: Path) -> None:
    """`results` holds the folder's own result under an empty name, and a comparison's plans under theirs."""
    book = Workbook(write_only=True)
    for name, table in _sheets(results):
        for first in range(0, max(len(table), 1), _MOST_ROWS):
            _add_sheet(book, name, with_clocks(table.iloc[first : first + _MOST_ROWS], time_text))
    book.save(path)


def _sheets(results: Mapping[str, Result]) -> Iterator[tuple[str, pd.DataFrame]]:
    names = list(dict.fromkeys(name for result in results.values() for name in result.tables))
    summary = dict(results[""].summary)
    left_out = [] if is_difference(summary) else [name for name in names if name in _LEFT_OUT]
    if left_out:
        summary["only_in_the_csv_export"] = ", ".join(left_out)
    yield "summary", figure_table(summary)
    for name in sorted(names, key=lambda name: _FIRST.index(name) if name in _FIRST else len(_FIRST)):
        if name not in left_out:
            parts = {plan: result.tables[name] for plan, result in results.items() if name in result.tables}
            yield name, parts[""] if "" in parts else _stacked(parts)
    for plan, result in reversed(list(results.items())):
        if {"stops", "trucks"} <= result.tables.keys():  # A study's stops are no truck's.
            for truck, stops in _stop_list(result).groupby("truck", sort=False, observed=True):
                yield f"{plan} {truck}".strip(), stops


def _stacked(parts: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    table = pd.concat(parts.values(), ignore_index=True)
    table.insert(0, "plan", [plan for plan, part in parts.items() for _ in range(len(part))], allow_duplicates=True)
    return table


def _stop_list(result: Result) -> pd.DataFrame:
    """The stops with what a driver needs of each order, such as its quantity and the user's name or address column."""
    stops = result.stops.drop(columns=list(FOR_EVALUATE), errors="ignore")
    customers = result.tables.get("customers")
    if customers is None or stops.empty:
        return stops
    new = ["customer", *customers.columns.difference(stops.columns, sort=False)]
    return stops.merge(customers[new], on="customer", how="left")


def _add_sheet(book: Workbook, name: str, table: pd.DataFrame) -> None:
    sheet = book.create_sheet(_free_title(name, book.sheetnames))
    sheet.freeze_panes = "A2"
    for position, (header, column) in enumerate(table.items(), 1):
        texts = [header, *(cell for cell in column.head(200) if isinstance(cell, str))]
        sheet.column_dimensions[get_column_letter(position)].width = min(60, max(8, *map(len, texts)) + 2)
    headers = [_cell(sheet, header) for header in table.columns]
    for header in headers:
        header.font = Font(bold=True)
    sheet.append(headers)
    for row in table.itertuples(index=False, name=None):
        sheet.append([_cell(sheet, plain(value)) for value in row])


def _cell(sheet: Any, value: Any) -> Any:
    if not isinstance(value, str):
        return value
    cell = WriteOnlyCell(sheet, _NOT_IN_XML.sub("\ufffd", value))
    cell.data_type = "s"  # Or =1+1 would be stored as a formula, and #N/A as an error.
    cell.number_format = "@"  # It stays text when someone edits it.
    return cell


def _free_title(name: str, taken: list[str]) -> str:
    name = _NOT_IN_TITLES.sub("_", name)
    title, copy = name[:_LONGEST_TITLE], 1
    while title.casefold() in (other.casefold() for other in taken):
        copy += 1
        title = f"{name[: _LONGEST_TITLE - len(str(copy)) - 3]} ({copy})"
    return title
