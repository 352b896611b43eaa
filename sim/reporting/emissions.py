"""What the day's driving adds up to: kilometres, hours, charges and exhaust, by class of vehicle."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from sim.inputs.emission_factors import DEFAULT_CURVES, EmissionCurve
from sim.inputs.scenario import Scenario
from sim.inputs.vehicle_classes import VehicleClass
from sim.inputs.vehicle_kinds import KIND_NAMES
from sim.network.conditions import Conditions
from sim.network.regulations import VehicleKind
from sim.reporting.common import labels
from sim.traffic.road_use import ClassUse

_DEFAULT_OF_KIND = KIND_NAMES | {VehicleKind.BIKE: "van"}
_CLASS_FIGURES = ("value_per_hour", "pcu", "vehicle_km", "vehicle_hours", "charges", "co2_kg", "nox_kg")


def emission_curve(vehicle_class: VehicleClass, given: Mapping[str, EmissionCurve]) -> EmissionCurve:
    """The user's curve for the truck's type, else for its class, else for a car, van or lorry; else the default."""
    names = [vehicle_class.name.casefold(), *sorted(vehicle_class.names)]
    standard = next((name for name in names if name in DEFAULT_CURVES), _DEFAULT_OF_KIND[vehicle_class.kind])
    return next((given[name] for name in (*names, standard) if name in given), DEFAULT_CURVES[standard])


def use_tables(scenario: Scenario, conditions: Conditions, uses: Sequence[ClassUse]) -> dict[str, pd.DataFrame]:
    """The tables `classes` and `emissions`, and where there are charges `revenue`."""
    parts = [_exhaust(scenario, conditions, use) for use in uses]
    rows = [
        {
            "vehicle_class": use.vehicle_class.name,
            "in_fleet": use.vehicle_class.in_fleet,
            "value_per_hour": use.vehicle_class.value_per_hour,
            "pcu": use.vehicle_class.pcu,
            "vehicle_km": use.vehicles @ scenario.network.length_km[use.link],
            "vehicle_hours": use.hours,
            "charges": use.takings.sum(),
            "co2_kg": part["co2_kg"].sum(),
            "nox_kg": part["nox_kg"].sum(),
        }
        for use, part in zip(uses, parts, strict=True)
    ]
    types = {"vehicle_class": str, "in_fleet": bool} | dict.fromkeys(_CLASS_FIGURES, float)
    classes = pd.DataFrame(rows, columns=list(types)).astype(types)
    tables = {"classes": classes, "emissions": _emissions_table(scenario, classes, uses, parts)}
    if scenario.charges:
        takings = sum((use.takings for use in uses), np.zeros(scenario.network.link_count))
        charged = np.unique(np.concatenate([charge.links for charge in scenario.charges]))
        tables["revenue"] = pd.DataFrame(
            {"link_id": labels(scenario.network.link_ids, charged), "revenue": takings[charged]}
        )
    return tables


def add_use_figures(summary: dict[str, Any], classes: pd.DataFrame) -> None:
    """Put the sums of the table `classes` into a summary that has its `trips`, and its `freight` if any."""
    background = classes[~classes["in_fleet"]]
    summary["trips"] |= {name: float(background[name].sum()) for name in ("vehicle_km", "vehicle_hours")}
    summary["emissions"] = {name: float(classes[name].sum()) for name in ("co2_kg", "nox_kg")}
    summary["revenue"] = float(classes["charges"].sum())
    if "freight" in summary:
        pcu_km = classes["pcu"] * classes["vehicle_km"]
        summary["freight"]["traffic_share"] = float(pcu_km[classes["in_fleet"]].sum() / (pcu_km.sum() or 1.0))
        summary["freight"]["charges"] = float(classes["charges"][classes["in_fleet"]].sum())


def _exhaust(scenario: Scenario, conditions: Conditions, use: ClassUse) -> dict[str, np.ndarray]:
    curve = emission_curve(use.vehicle_class, scenario.emission_curves)
    length_km = scenario.network.length_km[use.link]
    time_min = conditions.time_min[conditions.slice_at(use.slice_start_min), use.link]
    speed_kmh = 60 * length_km / np.maximum(time_min, 1e-9)
    vehicle_km = use.vehicles * length_km
    return {
        "slice_start_min": use.slice_start_min,
        "vehicles": use.vehicles,
        "time_min": time_min,
        "co2_kg": vehicle_km * np.interp(speed_kmh, curve.speed_kmh, curve.co2_g_km) / 1000,
        "nox_kg": vehicle_km * np.interp(speed_kmh, curve.speed_kmh, curve.nox_g_km) / 1000,
    }


def _emissions_table(
    scenario: Scenario, classes: pd.DataFrame, uses: Sequence[ClassUse], parts: Sequence[Mapping[str, np.ndarray]]
) -> pd.DataFrame:
    row_of_class = np.repeat(np.arange(len(uses)), [len(use.link) for use in uses]).astype(np.int64)
    name_of_class, names = pd.factorize(classes["vehicle_class"])
    link = np.concatenate([np.empty(0, np.int64), *(use.link for use in uses)])
    columns: dict[str, Any] = {
        "link_id": labels(scenario.network.link_ids, link),
        "vehicle_class": labels(list(names), name_of_class[row_of_class]),
        "in_fleet": classes["in_fleet"].to_numpy()[row_of_class],
    }
    for name in ("slice_start_min", "vehicles", "time_min", "co2_kg", "nox_kg"):
        columns[name] = np.concatenate([np.empty(0), *(part[name] for part in parts)])
    return pd.DataFrame(columns, copy=False)
