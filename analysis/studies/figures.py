"""What every study records of a run, and checks before it starts."""

import math
from collections.abc import Iterable, Mapping, Sequence
from itertools import chain
from typing import Any

import pandas as pd

from analysis.studies.jobs import Outcome
from sim.core.digests import digest
from sim.core.errors import InputError
from sim.core.groups import grouped
from sim.inputs.fleet import Freight
from sim.inputs.scenario import Scenario
from sim.result import Result
from sim.summary import RunSummary

Row = dict[str, Any]

FLEET_FIGURES = (
    *("orders", "served", "trucks_used", "cost", "planned_cost", "driving_min", "planned_driving_min"),
    *("distance_km", "late_min", "broken_limits", "breach_min", "uncovered_min"),
)

RUN_TABLES = ("classes", "unserved")
"""All that `run_figures` reads."""


def run_figures(result: Result[RunSummary]) -> dict[str, Any]:
    """A run's part of its row in study.csv. Runs of one scenario with the same `order_set` serve the same orders."""
    summary = result.summary
    freight, trips = summary.get("freight"), summary["trips"]
    return {
        "converged": bool(summary["converged"]),
        **{name: freight.get(name) if freight else 0 for name in FLEET_FIGURES},
        "order_set": order_set(result.unserved["customer"] if freight else ()),
        "mean_trip_min": trips["mean_min"] if trips["arrived"] else None,
        "mean_delay_min": trips["delay_mean_min"] if trips["arrived"] else None,
        **_costs_to_all(result),
        "unfinished": trips["unfinished"],
        "unreachable": trips["unreachable"],
    }


def _costs_to_all(result: Result[RunSummary]) -> dict[str, float]:
    """The cars' hours, and their value with the carriers' cost. Charges are a transfer, and are left out."""
    freight = result.summary.get("freight")
    cars = result.classes[~result.classes["in_fleet"]]
    cars_cost = float((cars["vehicle_hours"] * cars["value_per_hour"]).sum())
    carriers_cost = freight["cost"] - freight["charges"] if freight else 0.0
    return {"car_hours": float(cars["vehicle_hours"].sum()), "cost_to_all": carriers_cost + cars_cost}


def order_set(customers: Iterable[str]) -> str:
    return f"set-{digest(sorted(map(str, customers)))[:10]}"


def mean_of(values: Sequence[Any]) -> Any:
    """Of several days' or replications' figures, name by name. A run has converged only if it has in them all."""
    known = [value for value in values if value is not None]
    if not known or isinstance(known[0], Mapping):
        return {key: mean_of([each.get(key) for each in known]) for key in known[0]} if known else None
    if isinstance(known[0], list):  # Failed tests or causes: the first that there are.
        return next(filter(None, known), [])
    if all(value == known[0] for value in known):
        return known[0]
    if isinstance(known[0], str):  # Sets of orders: two runs serve the same ones only if they do on every day.
        return f"sets-{digest(known)[:10]}"
    return all(known) if isinstance(known[0], bool) else sum(known) / len(known)


def mean_rows(days: Sequence[Iterable[Row]], *keys: str) -> list[Row]:
    """The mean of each row over the days, where `keys` tell rows apart. On a day that lacks it, a row counts as 0."""
    alike = grouped(chain.from_iterable(days), lambda row: tuple(row[key] for key in keys))

    def padded(rows: list[Row]) -> list[Row]:
        nothing = {name: value if name in keys else 0.0 for name, value in rows[0].items()}
        return rows + [nothing] * (len(days) - len(rows))

    return [mean_of(padded(rows)) for rows in alike.values()]


def rows_of(outcomes: Iterable[Outcome], key: str = "runs") -> pd.DataFrame:
    """The rows that the jobs sent back under this key. A figure that no run has is a column of NaN."""
    table = pd.DataFrame([row for outcome in outcomes for row in outcome.figures[key]])
    return table.astype({name: float for name in table.columns if table[name].isna().all()})


def needed_freight(scenario: Scenario, command: str) -> Freight:
    if scenario.freight is None or not scenario.freight.orders or not scenario.freight.vehicles:
        raise InputError(
            f"{scenario.name}: {command} needs trucks and orders, and this scenario has none; "
            "add a [freight] section, or use `cityhaul run` for cars alone"
        )
    return scenario.freight


def check_range(option: str, values: Sequence[float], least: float, most: float = math.inf) -> None:
    for value in values:
        if not (math.isfinite(value) and least <= value <= most):
            allowed = f"from {least:g} to {most:,g}" if math.isfinite(most) else f"of {least:g} or more"
            raise InputError(f"{option}: {value:g} is out of range; give a number {allowed}")
