"""The fleet's tables as a dispatcher reads them: with names and streets, and without the model's own columns."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from analysis.plots.tables import has
from analysis.report.tables import PageTable, table_of
from analysis.results.doubts import breach_sentence
from analysis.results.own_columns import FOR_EVALUATE, name_column
from analysis.results.stop_points import bay_names, streets_of
from analysis.results.times import hours_text
from analysis.results.wording import by_truck
from sim.result import Result

MOST_ROWS = 2000
_MOST_KERBS = 12

_PLACE = ("node", "stop_link_id", "stop_along_m")
_NOT_SHOWN = (*_PLACE, "depot", "start_min", "service_start_min", "snap_distance_m", "bay", *FOR_EVALUATE)
_SHOWN_IF_ANY = ("late_min", "bay_wait_min")
_PARKING = {"street": "double", "off-street": "yard"}


def stops(result: Result) -> Iterator[PageTable]:
    table = with_streets(with_names(by_truck(result.stops), result), result)
    if "trip" in table and table["trip"].isin([1]).all():
        table = table.drop(columns="trip")
    if "planned_arrive_min" in table and table["planned_arrive_min"].equals(table["arrive_min"]):
        table = table.drop(columns="planned_arrive_min")
    if "parking" in table:
        table["parking"] = table["parking"].astype(str).replace(_PARKING)
    if result.network is not None and "window_start_min" in table:
        windows = map(hours_text, table["window_start_min"], table.pop("window_end_min"))
        table = table.assign(window_start_min=list(windows)).rename(columns={"window_start_min": "window"})
    idle = [name for name in _SHOWN_IF_ANY if name in table and not table[name].any()]
    table = table.drop(columns=[*_NOT_SHOWN, *idle], errors="ignore")
    yield fleet_table("Stops", table, result, keys=list(table).index("customer") + 1)


def trucks(result: Result) -> Iterator[PageTable]:
    if has(result, "trucks"):
        table = by_truck(result.trucks).drop(columns=["start_node", "kind", "battery_kwh"], errors="ignore")
        if table["begin_min"].equals(table["depart_min"]):
            table = table.drop(columns="begin_min")
        yield fleet_table("Trucks", table, result)


def kerbs(result: Result) -> Iterator[PageTable]:
    if has(result, "kerbs"):
        streets = result.kerbs.groupby("street", as_index=False)[["stops", "double_parked_min", "delay_hours"]].sum()
        streets = streets.sort_values(["delay_hours", "double_parked_min"], ascending=False, kind="stable")
        streets = streets.round({"delay_hours": 3})
        yield table_of("Streets by what double-parking costs the other traffic", streets, most_rows=_MOST_KERBS)


def bays(result: Result) -> Iterator[PageTable]:
    if has(result, "bay_use") and result.network is not None:
        table = with_streets(result.bay_use, result)
        names = table["bay"].map(bay_names(result.network, table))
        said = ["street"] if (names != table["bay"]).all() else []
        yield fleet_table(
            "Loading bays", table.assign(bay=names).drop(columns=[*_PLACE, *said], errors="ignore"), result
        )


def failures(result: Result) -> Iterator[PageTable]:
    if has(result, "unserved"):
        table = with_streets(with_names(result.unserved, result), result)
        yield fleet_table("Unserved orders, with reasons", table, result)
    if has(result, "breaches"):
        breaches = by_truck(result.breaches)
        told = [breach_sentence(row) for row in breaches.to_dict("records")]
        table = with_names(breaches[["truck", "customer", "limit"]], result).assign(what_happens=told)
        yield fleet_table("Limits broken", table, result)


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


def with_streets(table: pd.DataFrame, result: Result) -> pd.DataFrame:
    """With each row's street after its id and name, if the network names any and the table has none of its own."""
    if result.network is None or not any(result.network.names) or "street" in map(str.casefold, table):
        return table.copy()
    placed = table
    if "node" not in table:
        placed = result.tables.get("customers", pd.DataFrame(columns=["customer", "node"]))
        placed = placed.set_index("customer").reindex(table["customer"])
    last = name_column(table) or ("customer" if "customer" in table else "bay")
    table = table.copy()
    table.insert(list(table).index(last) + 1, "street", streets_of(result.network, placed))
    return table


def filled(table: pd.DataFrame) -> pd.DataFrame:
    """Without the columns that are blank throughout."""
    return table.loc[:, ~(table.isna() | table.isin(["", np.inf, -np.inf])).all()]


def fleet_table(caption: str, table: pd.DataFrame, result: Result, keys: int = 1) -> PageTable:
    return table_of(caption, filled(table), clocks=result.network is not None, keys=keys, most_rows=MOST_ROWS)
