"""What the results of runs and plans have in common."""

import math
from collections.abc import Sequence
from typing import Any

import pandas as pd

from sim.core.arrays import Ints
from sim.inputs.fleet import Freight
from sim.inputs.own_columns import carried_columns
from sim.inputs.scenario import Scenario
from sim.reporting.record import RunRecord
from sim.summary import Heading, Provenance


def labels(names: Sequence[str], codes: Ints) -> pd.Categorical:
    """A text column that costs a number a row."""
    return pd.Categorical.from_codes(codes, categories=list(names), validate=False)


def provenance(scenario: Scenario) -> Provenance:
    freight_settings = scenario.settings.get("freight") or {}
    return {
        "name": scenario.name,
        "seed": scenario.seed,
        "synthetic_demand": any(block.synthetic for block in scenario.demand),
        "synthetic_freight": scenario.freight is not None and freight_settings.get("synthetic", False),
        "currency": scenario.settings.get("currency"),
    }


def heading(record: RunRecord, warnings: Sequence[str] = (), *, failed_by_fleet: Sequence[str] = ()) -> Heading:
    """The start of a summary. `failed_tests` says why a run has not converged."""
    scenario = record.scenario
    last = record.days[-1] if record.days else None
    failed_tests = [*record.failed_tests, *failed_by_fleet]
    return {
        **provenance(scenario),
        "model": scenario.traffic.model,
        "converged": not failed_tests,
        "failed_tests": failed_tests,
        "days": len(record.days),
        "relative_gap": last.relative_gap if last else 0.0,
        "flow_change": last.flow_change if last else 0.0,
        "notes": [*scenario.notes, *record.notes],
        "warnings": [*scenario.warnings, *(record.trip_warnings or ()), *warnings],
    }


def place_tables(scenario: Scenario) -> dict[str, pd.DataFrame]:
    freight, node_ids = scenario.freight, scenario.network.node_ids
    assert freight is not None
    columns = ["customer", "node", "demand", "service_min", "window_start_min", "window_end_min"]
    rows = [
        (
            order.id,
            node_ids[order.node],
            order.demand[0],
            order.service_min,
            *(time if math.isfinite(time) else math.nan for time in (order.window_start_min, order.window_end_min)),
        )
        for order in freight.orders
    ]
    customers = pd.DataFrame(rows, columns=columns)
    further = _further_columns(freight) | carried_columns(freight.orders, freight.dimensions)
    customers = pd.concat([customers, pd.DataFrame(further)], axis=1)
    sites = pd.DataFrame([(site.id, node_ids[site.node]) for site in freight.sites], columns=["site", "node"])
    if any(site.hub for site in freight.sites):
        sites["hub"] = [site.hub for site in freight.sites]
    if any(site.chargers for site in freight.sites):
        sites["chargers"] = [site.chargers for site in freight.sites]
        sites["charger_kw"] = [site.charger_kw for site in freight.sites]
    return {"sites": sites, "customers": customers}


def _further_columns(freight: Freight) -> dict[str, list[Any]]:
    """Each named load, and whichever of pickups, second windows and late news the orders have."""
    orders = freight.orders
    columns: dict[str, list[Any]] = {}
    for dimension, suffix in enumerate(freight.dimensions):
        if suffix:
            columns[f"demand_{suffix}"] = [order.demand[dimension] for order in orders]
        if any(order.pickup for order in orders):
            pickups = [order.pickup[dimension] if order.pickup else 0.0 for order in orders]
            columns[f"pickup_{suffix}" if suffix else "pickup"] = pickups
    if any(order.window2_start_min is not None for order in orders):
        columns["window2_start_min"] = [
            math.nan if each.window2_start_min is None else each.window2_start_min for each in orders
        ]
        columns["window2_end_min"] = [
            each.window2_end_min if each.window2_end_min < math.inf else math.nan for each in orders
        ]
    if any(math.isfinite(order.known_at_min) for order in orders):
        columns["known_at_min"] = [each.known_at_min if each.known_at_min > -math.inf else math.nan for each in orders]
    return columns
