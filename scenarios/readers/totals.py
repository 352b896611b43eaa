"""Finds the rows that only sum up a table, as a spreadsheet's last row often does."""

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from functools import cache
from typing import NamedTuple

import numpy as np

from scenarios.readers.columns import PLACEHOLDERS
from scenarios.readers.numbers import parse_number
from sim.core.arrays import Floats

_MEANS = ("average", "mean")
_SUMS = """
    total totals subtotal sum totale totaal totalt summe gesamtsumme zwischensumme gesamt insgesamt somme suma summa
    gesamtergebnis ergebnis eindtotaal totalsumma
    soma yhteensä razem celkem spolu összesen ukupno toplam σύνολο итого всего разом 合計 合计 总计 합계
"""
_WORDS = (*_MEANS, *_SUMS.split())
_LABEL = re.compile(rf"\b({'|'.join(_WORDS)})\b", re.IGNORECASE)
_NOTHING = PLACEHOLDERS | {""}
_LAST_ROWS = 5  # In these, a label may stand in any column. Higher up, only in the first.


class TotalRows(NamedTuple):
    """Positions in a table. Total is also the name of many a customer, so a label alone decides nothing."""

    sure: list[int]  # Every cell beside the label sums up its column.
    likely: list[int]  # Most do.
    labelled: list[int]  # The other rows that begin with such a word.


def total_rows(columns: Sequence[Sequence[str]]) -> TotalRows:
    """A total is of the whole table, or of the rows since the last total. In the last row, it needs no label."""
    found = TotalRows([], [], [])
    labels = _labels(columns)

    @cache
    def running(at: int, mark: str) -> Floats:
        """Before each row, and after the last: the sum of the column's numbers, and the count of its filled cells."""
        by_cell = {cell: (_number(cell, mark) or 0.0, bool(cell)) for cell in set(columns[at])}
        return np.cumsum([(0.0, False), *map(by_cell.__getitem__, columns[at])], axis=0)

    def sums_up(at: int, row: int, is_mean: bool) -> bool:
        cell = columns[at][row]
        if cell.startswith("=") or cell == labels[row]:  # A formula that was never calculated, or the label again.
            return True
        for mark in ".,":
            if (figure := _number(cell, mark)) is not None:
                so_far, totals = running(at, mark), np.array([*found.sure, row])
                whole = so_far[-1] - (so_far[totals + 1] - so_far[totals]).sum(axis=0)
                part = so_far[row] - so_far[found.sure[-1] + 1 if found.sure else 0]
                if any(_agrees(figure, total, count, is_mean) for total, count in (whole, part)):
                    return True
        return False

    for row, label in labels.items():
        filled = [at for at, column in enumerate(columns) if column[row].casefold() not in _NOTHING]
        is_mean = any(word in label.casefold() for word in _MEANS)
        agreeing = [at for at in filled if sums_up(at, row, is_mean)]
        telling = [at for at in agreeing if _number(columns[at][row], ".")]
        is_a_twin = len(columns[0]) == 2 and len(filled) == len(columns)  # The sums of one row are that row again.
        padding = [at for at in filled if telling and _number(columns[at][row], ".") == 0]  # As for x and y.
        if {*agreeing, *padding} == {*filled} and not is_a_twin:
            found.sure.append(row)
        elif label and len(telling) > max(1, len(filled) - len(agreeing)) and row == len(columns[0]) - 1:
            found.likely.append(row)
        elif label:
            found.labelled.append(row)
    return found


def _labels(columns: Sequence[Sequence[str]]) -> dict[int, str]:
    """The rows that may be totals, in order, each with its first filled cell, or with "" for a last row without one."""
    first = columns[0] if columns else ()
    names = set(first)
    text = "\n".join(names).lower()
    names = set(filter(_LABEL.search, names)) if any(word in text for word in _WORDS) else set()
    labels = {row: cell for row, cell in enumerate(first) if cell in names} if names else {}
    for row in range(max(len(first) - _LAST_ROWS, 0), len(first)):
        if _LABEL.search(cell := next((column[row] for column in columns if column[row]), "")):
            labels[row] = cell
    if len(first) > 2 and not first[-1] and all(first[:-1]):
        labels.setdefault(len(first) - 1, "")
    return dict(sorted(labels.items()))


def _agrees(figure: float, total: float, count: float, is_mean: bool) -> bool:
    """To two decimals. Under a column of text, a spreadsheet counts the rows."""
    answers = [total / count] if is_mean and count else [total, total or count]
    return count > 0 and any(math.isclose(figure, each, rel_tol=1e-5, abs_tol=0.005) for each in answers)


def _number(cell: str, mark: str) -> float | None:
    with suppress(ValueError):
        return number if abs(number := parse_number(cell, mark)) < 1e100 else None
    return None
