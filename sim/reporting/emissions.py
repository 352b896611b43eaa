"""What the day's driving adds up to: kilometres, hours, charges and exhaust, by class of vehicle."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from sim.core.arrays import Floats, Ints
from sim.inputs.emission_factors import DEFAULT_CURVES, EmissionCurve
from sim.inputs.fleet import Vehicle
from sim.inputs.scenario import Scenario
from sim.inputs.vehicle_classes import VehicleClass
from sim.inputs.vehicle_kinds import KIND_NAMES
from sim.network.conditions import Conditions
from sim.network.junctions import Controls
from sim.network.network import Network
from sim.network.regulations import VehicleKind
from sim.paths.rules import access_of
from sim.reporting.common import labels
from sim.summary import Driving, Emissions, FleetUse
from sim.traffic.road_use import ClassUse

_DEFAULT_OF_KIND = KIND_NAMES | {VehicleKind.BIKE: "car"}  # A bike with an engine.
_NO_EXHAUST = EmissionCurve(speed_kmh=(50,), co2_g_km=(0,), nox_g_km=(0,))
_GASES = ("co2", "nox")
_CRAWL_KMH = 10.0  # The slowest of the default factors.
_CLASS_FIGURES = ("value_per_hour", "pcu", "vehicle_km", "vehicle_hours", "charges", "co2_kg", "nox_kg")


def emission_curve(vehicle_class: VehicleClass, given: Mapping[str, EmissionCurve]) -> EmissionCurve:
    """The user's curve for the truck's type, else for its class, else for its kind; else the default.

    A vehicle with no exhaust emits nothing, unless the user has factors under a name that is its type's alone.
    """
    own, standard = vehicle_class.name.casefold(), _DEFAULT_OF_KIND[vehicle_class.kind]
    default = DEFAULT_CURVES[standard]
    if vehicle_class.has_exhaust:
        curve = next((given[name] for name in (own, *sorted(vehicle_class.names), standard) if name in given), default)
    else:
        curve = given[own] if own in given and own not in (*DEFAULT_CURVES, Vehicle.vehicle_class) else _NO_EXHAUST
    return _with_idling(curve, default)


def use_tables(
    scenario: Scenario, conditions: Conditions, uses: Sequence[ClassUse], *, by_link: bool = True
) -> dict[str, pd.DataFrame]:
    """The table `classes`, with `by_link` also `emissions`, and where there are charges `revenue`."""
    parts = [_exhaust(scenario, conditions, use) for use in uses]
    rows = [
        {
            "vehicle_class": use.vehicle_class.name,
            "in_fleet": use.vehicle_class.in_fleet,
            "value_per_hour": use.vehicle_class.value_per_hour,
            "pcu": use.vehicle_class.pcu,
            "vehicle_km": (use.vehicles * scenario.network.length_km[use.link]).sum(),
            "vehicle_hours": use.hours,
            "charges": use.takings.sum(),
            "co2_kg": part["co2_kg"].sum(),
            "nox_kg": part["nox_kg"].sum(),
        }
        for use, part in zip(uses, parts, strict=True)
    ]
    types = {"vehicle_class": str, "in_fleet": bool} | dict.fromkeys(_CLASS_FIGURES, float)
    classes = pd.DataFrame({name: pd.Series([row[name] for row in rows], dtype=kind) for name, kind in types.items()})
    tables = {"classes": classes}
    if by_link:
        tables["emissions"] = _emissions_table(scenario, classes, uses, parts)
    if scenario.charges:
        takings = sum((use.takings for use in uses), np.zeros(scenario.network.link_count))
        charged = np.unique(np.concatenate([charge.links for charge in scenario.charges]))
        tables["revenue"] = pd.DataFrame(
            {"link_id": labels(scenario.network.link_ids, charged), "revenue": takings[charged]}
        )
    return tables


def background_driving(classes: pd.DataFrame) -> Driving:
    """Like the two that follow, it sums the table `classes` for a summary."""
    is_background = ~classes["in_fleet"].to_numpy()
    km, hours = (float(classes[name].to_numpy()[is_background].sum()) for name in ("vehicle_km", "vehicle_hours"))
    return {"vehicle_km": km, "vehicle_hours": hours}


def all_emissions(classes: pd.DataFrame) -> Emissions:
    return {"co2_kg": float(classes["co2_kg"].sum()), "nox_kg": float(classes["nox_kg"].sum())}


def fleet_figures(classes: pd.DataFrame) -> FleetUse:
    pcu_km, in_fleet = classes["pcu"] * classes["vehicle_km"], classes["in_fleet"]
    return {
        "traffic_share": float(pcu_km[in_fleet].sum() / (pcu_km.sum() or 1.0)),
        "charges": float(classes["charges"][in_fleet].sum()),
        "co2_kg": float(classes["co2_kg"][in_fleet].sum()),
    }


def _with_idling(curve: EmissionCurve, default: EmissionCurve) -> EmissionCurve:
    """What the curve does not say of idling is the default's, scaled as the two compare at a low speed."""
    speed_kmh = max(curve.speed_kmh[0], default.speed_kmh[0])
    idling = {}
    for gas in _GASES:
        if getattr(curve, f"idle_{gas}_g_h") is None:
            scale = _g_km(curve, gas, speed_kmh) / _g_km(default, gas, speed_kmh)
            idling[f"idle_{gas}_g_h"] = getattr(default, f"idle_{gas}_g_h") * float(scale)
    return replace(curve, **idling)


def _g_km(curve: EmissionCurve, gas: str, speed_kmh: Floats | float) -> Floats:
    return np.asarray(np.interp(speed_kmh, curve.speed_kmh, getattr(curve, f"{gas}_g_km")))


def _exhaust(scenario: Scenario, conditions: Conditions, use: ClassUse) -> dict[str, np.ndarray]:
    """Moving emits by the kilometre and standing by the hour. Both add up, however a street is cut into links."""
    curve = emission_curve(use.vehicle_class, scenario.emission_curves)
    cells = conditions.slice_at(use.slice_start_min), use.link
    length_km, time_min = scenario.network.length_km[use.link], conditions.time_min[cells]
    moving_min = _moving_min(scenario.network, conditions, cells, min(curve.speed_kmh[0], _CRAWL_KMH))
    caps = access_of(scenario, use.vehicle_class).speed_caps
    if caps.slows:
        least_min = caps.least_min[np.searchsorted(caps.from_min, use.slice_start_min, side="right") - 1, use.link]
        moving_min = np.maximum(moving_min, least_min - scenario.network.controls.lone_min[use.link])
        time_min = least_min if caps.passes_queues else np.maximum(time_min, least_min)
    speed_kmh = 60 * length_km / np.maximum(moving_min, 1e-9)
    standing_min = _standing_min(use, time_min, moving_min)
    columns = {"slice_start_min": use.slice_start_min, "vehicles": use.vehicles}
    columns |= {"time_min": time_min, "standing_min": standing_min}
    for gas in _GASES:
        each_g = length_km * _g_km(curve, gas, speed_kmh) + standing_min / 60 * getattr(curve, f"idle_{gas}_g_h")
        columns[f"{gas}_kg"] = use.vehicles * each_g / 1000
    return columns


def _moving_min(network: Network, conditions: Conditions, cells: tuple[Ints, Ints], crawl_kmh: float) -> Floats:
    """The links' times without the waits at their ends. Traffic that is slower than a crawl stands for the rest."""
    link = cells[1]
    controls = Controls(*(column[link] for column in network.controls))
    waits_min = controls.delay_min(conditions.flow_pcu_h[cells] / conditions.capacities_pcu_h(network)[cells])
    if conditions.queue_min is not None:
        waits_min += conditions.queue_min[cells]
    time_min, free_min = conditions.time_min[cells], network.free_time_min[link]
    longest_min = np.maximum(60 * network.length_km[link] / max(crawl_kmh, 1e-9), free_min)
    return np.clip(time_min - waits_min, np.minimum(time_min, free_min), longest_min)


def _standing_min(use: ClassUse, time_min: Floats, moving_min: Floats) -> Floats:
    """For one vehicle in each row, such that the class stands for all of its hours in which it is not moving or parked.

    Waits that belong to no link, as for turns or to leave an origin in a full zone, go where it spends its time.
    """
    all_min = max(60 * (use.hours - use.parked_hours) - float((use.vehicles * moving_min).sum()), 0.0)
    waits_min = np.maximum(time_min - moving_min, 0.0)
    on_links_min = float((use.vehicles * waits_min).sum())
    if all_min < on_links_min:
        return waits_min * (all_min / on_links_min)
    return waits_min + (all_min - on_links_min) * time_min / max(float((use.vehicles * time_min).sum()), 1e-9)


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
    for name in ("slice_start_min", "vehicles", "time_min", "standing_min", "co2_kg", "nox_kg"):
        columns[name] = np.concatenate([np.empty(0), *(part[name] for part in parts)])
    return pd.DataFrame(columns, copy=False)
