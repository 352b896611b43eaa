"""Shipments: pairs of rows in the customers table, of which one is collected and the other delivered."""

import numpy as np

from scenarios.readers.table import Table
from sim.core.arrays import Floats
from sim.core.groups import grouped


def paired_rows(table: Table, demand: Floats, pickup: Floats) -> dict[int, int]:
    """Each such row's partner. The loads have a row for each order and a column for each dimension."""
    names = list(table.text("shipment"))
    rows_of = grouped((row for row, name in enumerate(names) if name), names.__getitem__)
    partners = {}
    for rows in rows_of.values():
        if problem := _problem(table, rows, demand[rows], pickup[rows]):
            table.fault(rows[-1], "shipment", problem)
        else:
            partners[rows[0]] = rows[1]
            partners[rows[1]] = rows[0]
    return partners


def _problem(table: Table, rows: list[int], demand: Floats, pickup: Floats) -> str | None:
    if len(rows) != 2:
        count = "only this row" if len(rows) == 1 else f"{len(rows)} rows"
        return f"is in {count}; give a shipment two rows, one with its pickup and one with its demand"
    other = f"row {table.rows[rows[0]]}"
    collects, delivers = pickup.any(axis=1), demand.any(axis=1)
    if collects.sum() != 1 or (collects == delivers).any():
        return f"is shared with {other}; give one of the two only a pickup, and the other only a demand"
    if not np.allclose(pickup.sum(axis=0), demand.sum(axis=0), rtol=1e-9, atol=0, equal_nan=True):
        return f"is shared with {other}, but their pickup and demand differ; give both the same quantity"
    for column in ("depot", "carrier"):
        if len({table.text(column)[row] for row in rows} - {""}) > 1:
            return f"is shared with {other}, which has another {column}; one truck serves both, so give them the same"
    return None
