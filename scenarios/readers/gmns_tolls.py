"""The columns of tolls in a GMNS table: the standard's `toll`, and those that its dialects have for each use."""

import re

import numpy as np

from scenarios.readers.gmns_tables import holds_values
from scenarios.readers.table import Table
from sim.core.arrays import Floats

_FOR_ALL = ("",)
_FOR_CARS = ("sov", "car", "passenger", "p", "c")
_FOR_TRUCKS = ("truck", "trk", "hgv", "lorry")
_AUTO = ("auto",)  # Cars; and trucks too, if nothing else is said of them.
_USE = "|".join((*_FOR_CARS, *_FOR_TRUCKS, *_AUTO))
_HEADING = re.compile(rf"(?:vdf_?)?(?:({_USE})_)?toll_?({_USE})?_?1?")  # A 1 stands for the first period of the day.


def toll_columns(table: Table) -> dict[str, str]:
    """The use that each is for."""
    matches = (match for name in table.cells if (match := _HEADING.fullmatch(name)))
    return {match[0]: match[1] or match[2] or "" for match in matches}


def read_tolls(table: Table) -> tuple[Floats, Floats]:
    """What cars and what trucks pay, or NaN where a row does not say."""
    columns = toll_columns(table)
    # Some writers fill a column that they know nothing about with zeros, which must not hide another's tolls.
    has_general = any(holds_values(table, name) for name, use in columns.items() if not use)
    by_use = [name for name, use in columns.items() if use]
    are_used = any(holds_values(table, name) for name in by_use) or not has_general
    telling = sorted(columns, key=lambda name: (not holds_values(table, name), name))

    def first_filled(*groups: tuple[str, ...]) -> Floats:
        amounts = np.full(len(table), np.nan)
        for name in (name for uses in groups for name in telling if columns[name] in uses):
            if are_used or name not in by_use:
                amounts = np.where(np.isnan(amounts), numbers[name], amounts)
        return amounts

    numbers = {name: table.numbers(name, default=np.nan, least=0) for name in columns}
    last = (_FOR_ALL, _AUTO) if has_general else (_AUTO, _FOR_ALL)
    return first_filled(_FOR_CARS, _AUTO, _FOR_ALL), first_filled(_FOR_TRUCKS, *last)
