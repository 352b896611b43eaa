"""A report's tables as text, in parts that each fit the width of an A4 page."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Any

import pandas as pd
from rich.cells import cell_len

from analysis.results.amounts import Unit, percent
from analysis.results.tables import TIMES_OF_DAY
from analysis.results.times import time_text
from analysis.results.wording import number

TextRows = Sequence[Sequence[str]]

MOST_ROWS = 200

# Widths are counted in digits of the printed type. Within its margins, a page holds about 125 in Arial, 110 in Verdana.
_PAGE_WIDTH = 110
_GAP_WIDTH = 1
_WIDEST_ID = 28  # Anything longer without a space may be broken.
_WRAPPED_WIDTH = 16  # The least that text is squeezed to.
_MOST_ABREAST = 5

_UNITS = {
    "_pcu_h": "PCU/h",
    "_min": "min",
    "_km": "km",
    "_kg": "kg",
    "_kwh": "kWh",
    "_percent": "%",
    "_h": "h",
    "_share": "",
}
_HEADINGS = {
    "p95_min": "Bad day (min)",
    "rmse": "Typical error (RMSE)",
    "geh": "GEH",
    "delay_hours": "Hours lost",
    "double_parked_min": "Double-parked (min)",
    "co2_kg": "CO2 (kg)",
    "nox_kg": "NOx (kg)",
    "converged": "Settled",
    "replication": "Run",
    "sequence": "Stop",
    "planned_arrive_min": "Promised",
    "arrive_min": "Arrives",
    "depart_min": "Leaves",
    "return_min": "Back",
}
_LABELS = ("seed", "replication")  # Whole numbers that count nothing.


@dataclass(frozen=True)
class Column:
    heading: str
    cells: Sequence[str]
    is_figures: bool = False

    @cached_property
    def style(self) -> str:
        """Its class in report.css. Figures, ids and short phrases stay on one line, and other text wraps."""
        if self.is_figures:
            return "n"
        is_long = any(_width(cell) > (_WRAPPED_WIDTH if " " in cell else _WIDEST_ID) for cell in self.cells)
        return "text" if is_long else "id"

    @cached_property
    def width(self) -> int:
        longest_word = min(max(map(len, self.heading.split()), default=0), _WIDEST_ID)
        return max(longest_word, _WRAPPED_WIDTH if self.style == "text" else max(map(_width, self.cells), default=0))


@dataclass(frozen=True)
class PageTable:
    """The first `keys` columns tell the rows apart. With `hrefs`, each row's first cell is a link."""

    caption: str
    columns: Sequence[Column]
    keys: int = 1
    left_out: int = 0
    hrefs: Sequence[str] = ()

    @property
    def row_count(self) -> int:
        return len(self.columns[0].cells) if self.columns else 0

    @property
    def on_a_phone(self) -> tuple[str, str]:
        """Its class in report.css, and the widths of the columns that then stand abreast.

        A label before a few figures, or a remark after a few short cells, gets a line to itself.
        """
        if 1 < len(self.columns) <= _MOST_ABREAST + 1:
            if all(each.is_figures for each in self.columns[1:]):
                return "stacked labelled", _shares(self.columns[1:])
            if self.columns[-1].style == "text" and len(self.columns) <= _MOST_ABREAST:
                return "stacked remarked", "none"
        return "", ""

    def parts(self) -> list[Sequence[Column]]:
        """All columns, or if they are too wide for a page, after the keys in the fewest and most even parts."""
        keys, others = self.columns[: self.keys], self.columns[self.keys :]
        for count in range(1, len(others) + 1):
            borders = [len(others) * part // count for part in range(count + 1)]
            parts: list[Sequence[Column]] = [[*keys, *others[start:end]] for start, end in pairwise(borders)]
            if count == len(others) or all(
                sum(each.width + _GAP_WIDTH for each in own) <= _PAGE_WIDTH for own in parts
            ):
                return parts
        return [keys]


def table_of(
    caption: str, frame: pd.DataFrame, *, clocks: bool = True, keys: int | None = None, most_rows: int = MOST_ROWS
) -> PageTable:
    """A table's first rows, with units in the heading, times of day by the clock, and margins beside their figures."""
    shown = frame.head(most_rows)
    figures = shown.select_dtypes("number")
    with_margin = [name for name in figures if f"{name}_low" in figures and f"{name}_high" in figures]
    bounds = {f"{name}_{end}" for name in with_margin for end in ("low", "high")}
    columns = [
        _with_margins(name, shown) if name in with_margin else _column(str(name), shown[name], clocks=clocks)
        for name in shown
        if name not in bounds
    ]
    return PageTable(caption, columns, keys or _key_count(shown), len(frame) - len(shown))


def text_table(caption: str, rows: TextRows, hrefs: Sequence[str] = ()) -> PageTable:
    """From a heading, and rows that each have a label and then figures."""
    head, body = rows[0], rows[1 : MOST_ROWS + 1]
    columns = [
        Column(heading[:1].upper() + heading[1:], [row[position] for row in body], is_figures=position > 0)
        for position, heading in enumerate(head)
    ]
    return PageTable(caption, columns, left_out=len(rows) - 1 - len(body), hrefs=hrefs)


def _shares(columns: Sequence[Column]) -> str:
    return " ".join(f"minmax(0, {min(each.width, _WRAPPED_WIDTH) + 2}fr)" for each in columns)


def _clock(time_min: Any) -> str:
    return time_text(time_min) if pd.notna(time_min) and math.isfinite(time_min) else "–"


def _width(cell: str) -> int:
    """Chinese and Japanese letters, and emoji, are twice as wide."""
    return len(cell) if cell.isascii() else cell_len(cell)


def _key_count(frame: pd.DataFrame) -> int:
    return next((count for count in range(1, 5) if not frame.iloc[:, :count].duplicated().any()), 1)


def _column(name: str, values: pd.Series, *, clocks: bool) -> Column:
    if not pd.api.types.is_numeric_dtype(values):
        return Column(_heading(name), [each if isinstance(each, str) else number(each) for each in values.tolist()])
    if clocks and name in TIMES_OF_DAY:
        heading = _HEADINGS.get(name) or _heading(name.removesuffix("_min"))
        return Column(heading, list(map(_clock, values.tolist())), is_figures=True)
    if name.endswith("_share"):
        cells = ["–" if pd.isna(share) else percent(share) for share in values.tolist()]
    else:
        cells = list(map(str, values.tolist())) if name in _LABELS else _figures(values.tolist())
    return Column(_heading(name), cells, is_figures=True)


def _with_margins(name: str, frame: pd.DataFrame) -> Column:
    column = _column(name, frame[name], clocks=False)
    cells = [
        cell + Unit(len(cell.partition(".")[2])).plus_minus(margin)
        for cell, margin in zip(column.cells, frame[f"{name}_high"] - frame[name], strict=True)
    ]
    return replace(column, cells=cells)


def _figures(values: Sequence[Any]) -> list[str]:
    """Figures of ordinary size get the same decimals all down their column."""
    known = [abs(value) for value in values if isinstance(value, float) and math.isfinite(value)]
    if not known or max(known) < 0.2 or all(value == round(value) for value in known):
        return list(map(number, values))
    unit = Unit(3 if max(known) < 2 else 2 if max(known) < 20 else 1)
    return [unit.figure(each) if isinstance(each, float) and math.isfinite(each) else number(each) for each in values]


def _heading(column: str) -> str:
    if column in _HEADINGS:
        return _HEADINGS[column]
    suffix = next((suffix for suffix in _UNITS if column.endswith(suffix)), "")
    words = column.removesuffix(suffix).replace("_", " ")
    return words[:1].upper() + words[1:] + (f" ({_UNITS[suffix]})" if _UNITS.get(suffix) else "")
