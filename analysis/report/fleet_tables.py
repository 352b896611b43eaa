"""The fleet's tables as a dispatcher reads them: with names and streets, and without the model's own columns."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from analysis.plots.tables import has
from analysis.report.tables import PageTable, table_of
from analysis.results.doubts import breach_sentence
from analysis.results.own_columns import FOR_EVALUATE, name_column
from analysis.results.stop_points import kerbsides
from sim.result import Result

MOST_ROWS = 2000

_NOT_SHOWN = ("depot", "node", "service_start_min", "stop_link_id", "stop_along_m", "snap_distance_m", *FOR_EVALUATE)


def stops(result: Result) -> Iterator[PageTable]:
    table = with_names(result.stops, result).drop(columns=list(_NOT_SHOWN), errors="ignore")
    if "street" not in map(str.casefold, table) and result.network is not None:
        link, _ = kerbsides(result.network, result.stops)
        table["street"] = np.where(link >= 0, np.array(result.network.names, object)[link], "")
    if "trip" in table and table["trip"].isin([1]).all():
        table = table.drop(columns="trip")
    for name, same_as in (("start_min", "arrive_min"), ("planned_arrive_min", "arrive_min")):
        if name in table and table[name].equals(table[same_as]):
            table = table.drop(columns=name)
    yield _table("Stops", table, result, keys=list(table).index("customer") + 1)


def trucks(result: Result) -> Iterator[PageTable]:
    if has(result, "trucks"):
        table = result.trucks.drop(columns="start_node")
        if table["begin_min"].equals(table["depart_min"]):
            table = table.drop(columns="begin_min")
        yield _table("Trucks", table, result)


def bays(result: Result) -> Iterator[PageTable]:
    if has(result, "bay_use"):
        yield _table("Loading bays", result.bay_use.drop(columns="node"), result)


def failures(result: Result) -> Iterator[PageTable]:
    if has(result, "unserved"):
        yield _table("Unserved orders, with reasons", with_names(result.unserved, result), result)
    if has(result, "breaches"):
        told = [breach_sentence(row) for row in result.breaches.to_dict("records")]
        table = with_names(result.breaches[["truck", "customer", "limit"]], result).assign(what_happens=told)
        yield _table("Limits broken", table, result)


def with_names(table: pd.DataFrame, result: Result) -> pd.DataFrame:
    """With each customer's name after its id, if the customers have names."""
    customers = result.tables.get("customers", table)
    column = name_column(customers)
    if column is None:
        return table
    names = table["customer"].map(dict(zip(customers["customer"], customers[column], strict=True))).fillna("")
    table = table.drop(columns=column, errors="ignore")
    table.insert(list(table).index("customer") + 1, column, names)
    return table


def filled(table: pd.DataFrame) -> pd.DataFrame:
    """Without the columns that are blank throughout."""
    return table.loc[:, ~(table.isna() | table.isin(["", np.inf, -np.inf])).all()]


def _table(caption: str, table: pd.DataFrame, result: Result, keys: int = 1) -> PageTable:
    return table_of(caption, filled(table), clocks=result.network is not None, keys=keys, most_rows=MOST_ROWS)
