"""Tables to and from CSV and Parquet, so that ids stay text and numbers keep every digit."""

import csv
import re
from collections.abc import Callable
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from analysis.results.times import wall_clock
from sim.core.clock import format_clock

TIMES_OF_DAY = frozenset(
    f"{name}_min"
    for name in (
        *(
            "slice_start",
            "start",
            "end",
            "depart",
            "arrive",
            "planned_arrive",
            "wished_arrive",
            "return",
            "enter",
            "leave",
        ),
        *("window_start", "window_end", "shift_start", "period_start", "period_end"),
        *("service_start", "begin", "window2_start", "window2_end", "release", "known_at", "ready"),
    )
)
ROWS_AT_ONCE = 500_000

# What a spreadsheet would run as a formula, behind any apostrophes. A signed number is harmless.
_FORMULA = re.compile(r"'*(?![+-]\d+(?:\.\d+)?(?:e[+-]\d+)?\Z)[=+\-@\t\r]")


def as_text(cell: str) -> str:
    """Put an apostrophe before text that a spreadsheet would take for a formula."""
    return f"'{cell}" if _FORMULA.match(cell) else cell


def from_text(cell: str) -> str:
    """Undo `as_text`."""
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


def column_types(table: pd.DataFrame) -> dict[str, str]:
    """Each column's type as `read_csv` and `read_parquet` take it: text, category or the name of a number type."""
    return {name: _type_of(column) for name, column in table.items()}


def _type_of(column: pd.Series) -> str:
    if isinstance(column.dtype, pd.CategoricalDtype):
        return "category"
    return str(column.dtype) if pd.api.types.is_numeric_dtype(column) else "text"


def is_ascii(table: pd.DataFrame) -> bool:
    texts = [table[name].unique() for name, kind in column_types(table).items() if kind in ("text", "category")]
    return all(str(text).isascii() for column in (table.columns, *texts) for text in column)


def _for_programs(time_min: float) -> str:
    """It counts on past 24:00, as a scenario does. A minus would make a formula of it in a spreadsheet."""
    return format_clock(time_min) if time_min >= 0 else wall_clock(time_min)


def with_clocks(table: pd.DataFrame, as_clock: Callable[[float], str] = _for_programs) -> pd.DataFrame:
    """The table with a clock time beside each time of day: `arrive_clock` beside `arrive_min`."""
    table = table.copy(deep=False)
    for name in [name for name in table.columns if name in TIMES_OF_DAY]:
        clock = name.removesuffix("_min") + "_clock"
        if clock not in table and pd.api.types.is_numeric_dtype(table[name]):
            minutes, positions = np.unique(table[name].to_numpy(float, na_value=np.nan).round(), return_inverse=True)
            texts = np.array([as_clock(minute) if np.isfinite(minute) else "" for minute in minutes], object)
            table.insert(table.columns.get_loc(name) + 1, clock, texts[positions])
    return table


def write_csv(table: pd.DataFrame, path: Path, *, encoding: str = "utf-8") -> None:
    with path.open("w", encoding=encoding, newline="") as file:
        writer = csv.writer(file)  # With both characters in its line ending, a cell that holds either is quoted.
        for first in range(0, max(len(table), 1), ROWS_AT_ONCE):
            rows = with_clocks(table.iloc[first : first + ROWS_AT_ONCE])
            if not first:
                writer.writerow(map(as_text, rows.columns))
            writer.writerows(zip(*(_cells(column) for _, column in rows.items()), strict=True))


def _cells(column: pd.Series) -> list[object]:
    """None is a blank."""
    values = column.to_numpy().astype(str) if column.dtype == np.float32 else column.to_numpy(object)
    cells: list[object] = np.where(column.isna().to_numpy(), np.array(None), values).tolist()
    if _type_of(column) not in ("text", "category"):
        return cells
    guarded = cache(as_text)  # Most texts come many times.
    return [None if cell is None else guarded(str(cell)) for cell in cells]


def read_csv(path: Path, types: dict[str, str]) -> pd.DataFrame:
    with path.open(encoding="utf-8-sig", newline="") as file:
        header, *rows = csv.reader(file)
    positions = {name: header.index(as_text(name)) for name in types}
    return pd.DataFrame({name: _parsed([row[positions[name]] for row in rows], kind) for name, kind in types.items()})


def _parsed(cells: list[str], kind: str) -> pd.Series:
    if kind in ("text", "category"):
        texts = pd.Series([from_text(cell) for cell in cells], dtype=str)
        return texts.astype("category") if kind == "category" else texts
    if kind.startswith("bool"):
        return pd.Series([cell.lower() == "true" if cell else None for cell in cells], dtype=kind)
    number = int if "int" in kind.lower() else float
    return pd.Series([number(cell) if cell else None for cell in cells], dtype=kind)


def write_parquet(table: pd.DataFrame, path: Path) -> None:
    """Categories become plain text, a part at a time, so that ten million trips need no second copy."""
    numbers = {name: kind for name, kind in column_types(table).items() if kind not in ("text", "category")}
    schema = pa.schema(
        (name, pa.array(table[name].iloc[:0]).type if name in numbers else pa.string()) for name in table.columns
    )
    with path.open("wb") as file, pq.ParquetWriter(file, schema, compression="zstd") as writer:
        for first in range(0, len(table), ROWS_AT_ONCE):
            rows = table.iloc[first : first + ROWS_AT_ONCE]
            columns = [pa.array(rows[field.name], from_pandas=True).cast(field.type) for field in schema]
            writer.write_table(pa.table(columns, schema=schema))


def read_parquet(path: Path, types: dict[str, str]) -> pd.DataFrame:
    categories = [name for name, kind in types.items() if kind == "category"]
    with path.open("rb") as file:
        return pq.ParquetFile(file, read_dictionary=categories).read().to_pandas()
