"""What every study records of a run, and checks before it starts."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import pandas as pd

from analysis.studies.fingerprint import digest
from analysis.studies.jobs import Outcome
from sim.core.errors import InputError
from sim.inputs.fleet import Freight
from sim.inputs.scenario import Scenario
from sim.result import Result
from sim.summary import RunSummary

FLEET_FIGURES = (
    *("orders", "served", "trucks_used", "cost", "planned_cost", "driving_min", "planned_driving_min"),
    *("distance_km", "late_min", "broken_limits", "breach_min", "uncovered_min"),
)


def run_figures(result: Result[RunSummary]) -> dict[str, Any]:
    """A run's part of its row in study.csv. Runs with the same `order_set` serve the same orders."""
    summary = result.summary
    freight, trips = summary.get("freight"), summary["trips"]
    return {
        "converged": bool(summary["converged"]),
        **{name: freight.get(name) if freight else 0 for name in FLEET_FIGURES},
        "order_set": order_set(result.stops["customer"] if "stops" in result.tables else ()),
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
