"""A page to print for each driver: where to go and when, and what to leave or collect there."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import jinja2
import numpy as np
import pandas as pd

from analysis.results.last_mile import AT_SITES
from analysis.results.own_columns import address_column, name_column, own_columns
from analysis.results.routes import is_driven
from analysis.results.stop_points import bay_names, points_of, streets_of
from analysis.results.times import hours_text, time_text
from analysis.results.wording import by_truck
from sim.core.groups import grouped
from sim.core.phrases import counted
from sim.inputs.own_columns import heading_of
from sim.network.network import Network
from sim.result import Result

Row = Mapping[str, Any]

_PAUSES = {"load": "Load", "break": "Break", "handover": "Take over goods", "wait": "Wait"}
_LEAST_WAIT_MIN = 5.0
_LEAST_WALK_M = 10.0


class Place(NamedTuple):
    words: Sequence[str] = ()
    lat_lon: str = ""  # For a navigation app.


class SheetLine(NamedTuple):
    """A call at a customer, which has a number, or something between the calls."""

    at_min: float
    times: str
    what: str
    number: str = ""
    details: Sequence[str] = ()
    place: Place = Place()
    windows: Sequence[str] = ()
    goods: Sequence[str] = ()


@dataclass(frozen=True)
class DriverSheet:
    truck: str
    plate: str
    about: str
    totals: str
    lines: Sequence[SheetLine]


def driver_sheets(result: Result) -> list[DriverSheet]:
    """One for each truck that leaves."""
    table = result.tables.get("customers", pd.DataFrame())
    customers = {row["customer"]: row for row in table.to_dict("records")}
    labels = _labels(table)
    network = result.network
    bays = bay_names(network, result.bay_use) if network and "bay_use" in result.tables else {}
    stops, activities = (_by_truck(_with_places(each, network)) for each in (result.stops, result.activities))
    lots = _by_truck(result.transfers.assign(truck=result.transfers["feeder"])) if "transfers" in result.tables else {}
    loads = {"Deliver": _load_columns(table, "demand"), "Collect": _load_columns(table, "pickup")}
    unit = "".join(loads["Deliver"][:1]).partition("_")[2]
    times = "as simulated" if is_driven(result) else "as planned"
    sheets = []
    for truck in _with_places(by_truck(result.trucks).rename(columns={"start_node": "node"}), network).to_dict(
        "records"
    ):
        own_stops = stops.get(truck["truck"], [])
        lines = [_call(stop, customers.get(stop["customer"], {}), labels, loads, bays) for stop in own_stops]
        spells = activities.get(truck["truck"], [])
        pauses = list(_pauses(spells, lots.get(truck["truck"], []), unit))
        leave = SheetLine(truck["depart_min"], time_text(truck["depart_min"]), "Leave", place=truck["_place"])
        last = spells[-1]["_place"] if spells else Place()
        end = SheetLine(truck["return_min"], time_text(truck["return_min"]), "End of the tour", place=last)
        before = [line for line in pauses[:1] if line.what == "Load" and line.at_min <= leave.at_min]
        between = sorted([*lines, *pauses[len(before) :]], key=lambda line: line.at_min)
        about = [result.summary.get("name"), truck["carrier"], f"{truck['type']} from {truck['depot']}"]
        sheets.append(
            DriverSheet(
                truck=truck["truck"],
                plate=truck.get("name", ""),
                about=" · ".join(filter(None, about)),
                totals=f"{counted(len(lines), 'stop')}, {truck['distance_km']:,.1f} km. Times are {times}.",
                lines=[*before, leave, *between, end],
            )
        )
    return sheets


def write_sheets(sheets: Sequence[DriverSheet], path: Path) -> None:
    """One HTML file, in which each sheet starts a new page."""
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__, ""), autoescape=True, trim_blocks=True, lstrip_blocks=True
    )
    html = templates.get_template("driver_sheets.html").render(sheets=sheets)
    path.write_text(html, encoding="utf-8", errors="replace", newline="\n")


def _by_truck(table: pd.DataFrame) -> dict[str, list[Row]]:
    return grouped(table.to_dict("records"), lambda row: row["truck"])


def _labels(customers: pd.DataFrame) -> dict[str, str]:
    """What goes before each of the user's own columns. The name and the address come first, and need nothing."""
    plain = dict.fromkeys(filter(None, (name_column(customers), address_column(customers))), "")
    return plain | {name: f"{heading_of(name)}: " for name in own_columns(customers) if name not in plain}


def _call(
    stop: Row, customer: Row, labels: Mapping[str, str], loads: Mapping[str, list[str]], bays: Mapping[str, str]
) -> SheetLine:
    cells = {name: customer.get(name) for name in labels}
    windows = [
        hours_text(customer.get(f"{name}_start_min"), customer.get(f"{name}_end_min")) for name in ("window", "window2")
    ]
    place = stop["_place"]
    return SheetLine(
        at_min=stop["start_min"],
        times=hours_text(stop["start_min"], stop["depart_min"]),
        what=stop["customer"],
        number=str(stop["sequence"]),
        details=[labels[name] + cell for name, cell in cells.items() if isinstance(cell, str) and cell],
        place=place._replace(words=[*place.words, *_parking(stop, bays)]),
        windows=list(filter(None, windows)),
        goods=[
            text
            for verb, columns in loads.items()
            for text in _quantities(verb, columns, customer, stop.get("order_share", 1))
        ],
    )


def _parking(stop: Row, bays: Mapping[str, str]) -> Iterator[str]:
    if isinstance(bay := stop.get("bay"), str) and bay:
        yield f"Loading bay {bays.get(bay, bay)}"
    if (walk_m := pd.to_numeric(stop.get("snap_distance_m", 0), errors="coerce")) >= _LEAST_WALK_M:
        yield f"The door is {walk_m:,.0f} m from this kerb"


def _pauses(spells: Sequence[Row], lots: Sequence[Row], unit: str) -> Iterator[SheetLine]:
    """`lots` are the truck's transfers."""
    for spell, load in zip(spells, [0.0, *(each["load"] for each in spells)], strict=False):
        kind, start_min, end_min = spell["kind"], spell["start_min"], spell["end_min"]
        if kind in AT_SITES:
            goods = (
                f"Charge to {spell['battery_kwh']:,.1f} kWh"
                if kind == "charge"
                else f"Leave {_amount(load - spell['load'], unit)}"
            )
            what, place = f"{AT_SITES[kind]} {spell['site']}", spell["_place"]
            left = [lot["customer"] for lot in lots if kind == "feed" and lot["arrive_min"] <= start_min]
            lots = lots[len(left) :]
            details = [f"For {', '.join(sorted(set(left)))}"] if left else []
            yield SheetLine(start_min, hours_text(start_min, end_min), what, "", details, place, goods=[goods])
        elif kind in _PAUSES and (kind != "wait" or end_min - start_min >= _LEAST_WAIT_MIN):
            line = SheetLine(start_min, hours_text(start_min, end_min), _PAUSES[kind])
            if kind in ("load", "handover"):
                aboard = f"{_amount(spell['load'], unit)} aboard"
                line = line._replace(place=spell["_place"], goods=[aboard])
            yield line


def _with_places(table: pd.DataFrame, network: Network | None) -> pd.DataFrame:
    """With each row's `_place`: along its street, or else at its node, by the streets that meet there."""
    places = [Place([f"node {node}"] if isinstance(node, str) and node else []) for node in table["node"]]
    if network is not None:
        for row, (street, (x, y)) in enumerate(zip(streets_of(network, table), points_of(network, table), strict=True)):
            if street and np.isnan(x):
                places[row] = Place([street])
            elif street:
                places[row] = (
                    Place([street], f"{y:.5f},{x:.5f}") if network.geographic else Place([street, f"x {x:g}, y {y:g}"])
                )
    return table.assign(_place=pd.Series(places, table.index, object))


def _load_columns(customers: pd.DataFrame, stem: str) -> list[str]:
    """Where the loads have names, as demand_kg has, the plain column repeats the first of them."""
    names = [name for name in customers.select_dtypes("number") if name.partition("_")[0] == stem]
    return [name for name in names if name != stem] or names


def _quantities(verb: str, columns: Sequence[str], customer: Row, share: float) -> list[str]:
    parts = [_amount(share * customer[name], name.partition("_")[2]) for name in columns if customer.get(name, 0) > 0]
    return [f"{verb} {', '.join(parts)}{', a part of the order' * (share < 1)}"] if parts else []


def _amount(quantity: float, unit: str) -> str:
    figure = f"{round(quantity, 3) + 0.0:,.10g}"
    return f"{figure} {unit or ('unit' if figure == '1' else 'units')}"
