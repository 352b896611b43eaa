"""The fleet's columns that say what a vehicle is: its kind, size, fuel and battery, and what it can carry."""

import re
from collections.abc import Iterable
from typing import Any

import numpy as np

from scenarios.readers.table import Table
from sim.core.phrases import listed
from sim.inputs.vehicle_kinds import FUELS, named_kind

_LARGEST = {"gross_weight_t": 500, "height_m": 10, "width_m": 10, "length_m": 100, "axle_load_t": 100}
VEHICLE_COLUMNS = ("kind", *_LARGEST, "fuel", "battery_kwh", "kwh_per_km")
_MOST_LIKELY_KWH_PER_KM = 10  # Several times what the heaviest lorries use.

_OTHER_FUELS = {
    "gasoline": "petrol",
    **dict.fromkeys(("electricity", "battery", "battery electric", "ev", "bev"), "electric"),
    **dict.fromkeys(("human", "pedal"), "none"),
}
_TONNES_IN = {
    re.compile(r"kgs?|kilos?|kilogram(me)?s?"): 0.001,
    re.compile(r"t|tonnes?|tons?"): 1.0,
    re.compile(r"lbs?|pounds?"): 0.00045359237,
}


def read_vehicle_columns(table: Table) -> dict[str, list[Any]]:
    """By the fields of a `Vehicle`, in which None, 0 and "" stand for what is left out."""
    kinds = [named_kind([cell]) for cell in table.text("kind")]
    is_unknown = np.array([kind is None for kind in kinds], np.bool_) & table.filled("kind")
    table.refuse(is_unknown, "kind", "is no kind of vehicle; write van, lorry or bike")
    fuels = [_OTHER_FUELS.get(cell.casefold(), cell.casefold()) for cell in table.text("fuel")]
    is_unknown = np.array([fuel not in ("", *FUELS) for fuel in fuels], np.bool_)
    table.refuse(is_unknown, "fuel", f"is no fuel that we know; use one of: {listed(FUELS)}")
    columns: dict[str, list[Any]] = {"kind": kinds, "fuel": fuels}
    for name, largest in _LARGEST.items():
        values = table.numbers(name, default=0, least=0)
        unit = "tonnes, not kilograms" if name.endswith("_t") else "metres"
        table.refuse(values > largest, name, f"is too large; give {unit}")
        columns[name] = values.tolist()
    return columns | _batteries(table, fuels)


def _batteries(table: Table, fuels: list[str]) -> dict[str, list[Any]]:
    """A vehicle that uses electricity is electric, unless its row gives a fuel."""
    battery_kwh = table.numbers("battery_kwh", default=np.inf, least=0, infinite=True)
    kwh_per_km = table.numbers("kwh_per_km", default=0, least=0)
    burns = np.isin(fuels, ("diesel", "petrol"))
    has_battery = (battery_kwh > 0) & (battery_kwh < np.inf)
    table.refuse(
        (battery_kwh == 0) & (kwh_per_km > 0), "battery_kwh", "holds nothing; give its size, or leave it empty"
    )
    table.refuse(
        has_battery & ~burns & (kwh_per_km == 0),
        "kwh_per_km",
        "does not say how fast the battery runs down; give it, such as 0.25 for a van",
    )
    table.refuse(
        burns & (has_battery | (kwh_per_km > 0)),
        "fuel",
        "does not go with battery_kwh or kwh_per_km; write electric, or leave those empty",
    )
    if (thirsty := kwh_per_km > _MOST_LIKELY_KWH_PER_KM).any():
        table.findings.warn(f"{table.where_all(thirsty)}: kwh_per_km is very high; is it in Wh, or for 100 km?")
    return {
        "battery_kwh": np.where(has_battery, battery_kwh, np.inf).tolist(),
        "kwh_per_km": kwh_per_km.tolist(),
        "fuel": [fuel or ("electric" if use > 0 else "") for fuel, use in zip(fuels, kwh_per_km, strict=True)],
    }


def tonnes_per_unit(headings: Iterable[str]) -> float:
    """Of a load whose column has these headings, such as capacity_kg or "Payload (t)". 0 if none names a weight."""
    words = [word for heading in headings for word in reversed(re.findall(r"[^\W\d_]+", heading.casefold()))]
    return next((tonnes for word in words for unit, tonnes in _TONNES_IN.items() if unit.fullmatch(word)), 0.0)
