"""The fleet's columns that say what a vehicle is: its kind, size and fuel, and the weight that it can carry."""

import re
from collections.abc import Iterable
from typing import Any

import numpy as np

from scenarios.readers.table import Table
from sim.core.phrases import listed
from sim.inputs.vehicle_kinds import FUELS, named_kind

_LARGEST = {"gross_weight_t": 500, "height_m": 10, "width_m": 10, "length_m": 100, "axle_load_t": 100}
VEHICLE_COLUMNS = ("kind", *_LARGEST, "fuel")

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
    return columns


def tonnes_per_unit(headings: Iterable[str]) -> float:
    """Of a load whose column has these headings, such as capacity_kg or "Payload (t)". 0 if none names a weight."""
    words = [word for heading in headings for word in reversed(re.findall(r"[^\W\d_]+", heading.casefold()))]
    return next((tonnes for word in words for unit, tonnes in _TONNES_IN.items() if unit.fullmatch(word)), 0.0)
