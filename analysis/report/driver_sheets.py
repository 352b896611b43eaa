"""A page to print for each driver: where to go and when, and what to leave or collect there."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import jinja2
import pandas as pd

from analysis.results.own_columns import address_column, name_column, own_columns
from analysis.results.routes import is_driven
from analysis.results.stop_points import kerbsides, point_along
from analysis.results.times import span_text, time_text
from sim.core.phrases import counted
from sim.inputs.own_columns import heading_of
from sim.network.network import Network
from sim.result import Result

Row = Mapping[str, Any]

_PAUSES = {"load": "Load", "break": "Break", "handover": "Take over goods"}


class SheetLine(NamedTuple):
    """A call at a customer, which has a number, or something between the calls."""

    at_min: float
    times: str
    what: str
    number: str = ""
    details: Sequence[str] = ()
    place: Sequence[str] = ()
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
    stops = _by_truck(result.stops)
    activities = _by_truck(result.activities)
    times = "as simulated" if is_driven(result) else "as planned"
    sheets = []
    for truck in result.trucks.to_dict("records"):
        own_stops = stops.get(truck["truck"], [])
        lines = [_call(stop, customers.get(stop["customer"], {}), labels, result.network) for stop in own_stops]
        pauses = list(_pauses(activities.get(truck["truck"], [])))
        leave = SheetLine(truck["depart_min"], time_text(truck["depart_min"]), "Leave")
        end = SheetLine(truck["return_min"], time_text(truck["return_min"]), "End of the tour")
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
    rows: dict[str, list[Row]] = {}
    for row in table.to_dict("records"):
        rows.setdefault(row["truck"], []).append(row)
    return rows


def _labels(customers: pd.DataFrame) -> dict[str, str]:
    """What goes before each of the user's own columns. The name and the address come first, and need nothing."""
    plain = dict.fromkeys(filter(None, (name_column(customers), address_column(customers))), "")
    return plain | {name: f"{heading_of(name)}: " for name in own_columns(customers) if name not in plain}


def _call(stop: Row, customer: Row, labels: Mapping[str, str], network: Network | None) -> SheetLine:
    cells = {name: customer.get(name) for name in labels}
    windows = [
        _hours(customer.get(f"{name}_start_min"), customer.get(f"{name}_end_min")) for name in ("window", "window2")
    ]
    return SheetLine(
        at_min=stop["start_min"],
        times=_hours(stop["start_min"], stop["depart_min"]),
        what=stop["customer"],
        number=str(stop["sequence"]),
        details=[labels[name] + cell for name, cell in cells.items() if isinstance(cell, str) and cell],
        place=_door(stop, network) or _place(stop["node"], network),
        windows=list(filter(None, windows)),
        goods=[*_quantities("Deliver", "demand", customer), *_quantities("Collect", "pickup", customer)],
    )


def _pauses(activities: Sequence[Row]) -> Iterator[SheetLine]:
    for activity in activities:
        if activity["kind"] in _PAUSES:
            aboard = [f"{_amount(activity['load'])} aboard"] if activity["kind"] != "break" else []
            times = _hours(activity["start_min"], activity["end_min"])
            yield SheetLine(activity["start_min"], times, _PAUSES[activity["kind"]], goods=aboard)


def _hours(start_min: float | None, end_min: float | None) -> str:
    start, end = (None if time is None or not math.isfinite(time) else time for time in (start_min, end_min))
    if start is None:
        return "" if end is None else f"by {time_text(end)}"
    return f"from {time_text(start)}" if end is None else span_text(start, end)


def _door(stop: Row, network: Network | None) -> list[str]:
    """For a stop along a street: its name, and the point for a navigator. Empty for a stop at a node."""
    if network is None or stop.get("stop_link_id") not in network.link_index:
        return []
    (link,), (share,) = kerbsides(network, pd.DataFrame([stop]))
    return _address(network, network.names[link], *point_along(network, link, share))


def _place(node_id: str, network: Network | None) -> list[str]:
    """The streets that meet there, and the point for a navigator."""
    if network is None or node_id not in network.node_index:
        return [f"node {node_id}"]
    node = network.node_index[node_id]
    links = ((network.tail == node) | (network.head == node)).nonzero()[0]
    streets = " / ".join(sorted({network.names[link] for link in links} - {""})[:3])
    if network.xy is None:
        return [streets or f"node {node_id}"]
    return _address(network, streets, *network.xy[node])


def _address(network: Network, streets: str, x: float, y: float) -> list[str]:
    return list(filter(None, [streets, f"{y:.5f}, {x:.5f}" if network.geographic else f"x {x:g}, y {y:g}"]))


def _quantities(verb: str, stem: str, customer: Row) -> list[str]:
    """With their units where the loads have names, as demand_kg has."""
    amounts = {
        name: cell for name, cell in customer.items() if name.partition("_")[0] == stem and not isinstance(cell, str)
    }
    if len(amounts) > 1:
        amounts.pop(stem, None)  # It repeats the first of the named ones.
    parts = [f"{_amount(amount)} {name.partition('_')[2]}".strip() for name, amount in amounts.items() if amount > 0]
    return [f"{verb} {', '.join(parts)}"] if parts else []


def _amount(quantity: float) -> str:
    return f"{round(quantity, 3) + 0.0:,.10g}"
