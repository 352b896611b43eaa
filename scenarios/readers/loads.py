"""Load columns: demand against capacity, or demand_kg and demand_m3 against capacity_kg and capacity_m3."""

import numpy as np

from scenarios import limits
from scenarios.readers.table import Table
from sim.core.arrays import Floats
from sim.core.errors import InputError
from sim.core.phrases import listed


def column_name(stem: str, suffix: str) -> str:
    return f"{stem}_{suffix}" if suffix else stem


def read_capacities(table: Table) -> dict[str, Floats]:
    """Each column by its suffix, in alphabetical order."""
    suffixes = _needed_suffixes(table, "capacity")
    return {suffix: table.numbers(column_name("capacity", suffix), least=0) for suffix in suffixes}


def read_throughputs(table: Table) -> dict[str, Floats]:
    """The hubs' capacities by suffix. An empty cell sets no limit."""
    return {
        suffix: table.numbers(column_name("capacity", suffix), default=np.inf, least=0, infinite=True)
        for suffix in _suffixes(table, "capacity")
    }


def read_order_loads(table: Table) -> tuple[dict[str, Floats], dict[str, Floats]]:
    """Demand and pickup, each by the same suffixes in alphabetical order. A row may leave all but one cell empty."""
    collected = _suffixes(table, "pickup")
    suffixes = _needed_suffixes(table, "pickup" if collected and not _suffixes(table, "demand") else "demand")
    for suffix in sorted(set(collected) - set(suffixes)):
        raise InputError(
            f"{table.name}: column {column_name('pickup', suffix)} has no {column_name('demand', suffix)} beside it; "
            "add that column, or rename this one if it is no quantity"
        )
    delivered = [column_name("demand", suffix) for suffix in suffixes]
    names = delivered + [column_name("pickup", suffix) for suffix in collected]
    default = 0.0 if len(names) > 1 else None
    if default is not None:
        table.refuse(~np.any([table.filled(name) for name in names], axis=0), names[0], "is empty; give a quantity")
    demand = {suffix: table.numbers(column_name("demand", suffix), default=default, least=0) for suffix in suffixes}
    pickup = {suffix: np.zeros(len(table)) for suffix in suffixes}
    pickup |= {suffix: table.numbers(column_name("pickup", suffix), default=0, least=0) for suffix in collected}
    return demand, pickup


def _suffixes(table: Table, stem: str) -> list[str]:
    ours = table.cells.keys() - table.extra.keys()
    return sorted(name[len(stem) + 1 :] for name in ours if f"{name}_".startswith(f"{stem}_"))


def _needed_suffixes(table: Table, stem: str) -> list[str]:
    suffixes = _suffixes(table, stem)
    if not suffixes:
        raise InputError(f"{table.name}: there is no column {stem!r}; add it (found: {listed(list(table.cells))})")
    limits.LOADS.check(len(suffixes), table.name)
    return suffixes
