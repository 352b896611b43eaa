"""The table of emission factors: one class and speed a row."""

from collections.abc import Collection
from pathlib import Path

import numpy as np

from scenarios.findings import Findings
from scenarios.readers.table import read_table
from sim.core.arrays import Floats
from sim.core.errors import InputError
from sim.core.phrases import listed, quoted, suggestion
from sim.inputs.emission_factors import DEFAULT_CURVES, EmissionCurve

_COLUMNS = ("class", "speed_kmh", "co2_g_km", "nox_g_km")
_IDLING = ("idle_co2_g_h", "idle_nox_g_h")


def read_emission_curves(path: Path, class_names: Collection[str], findings: Findings) -> dict[str, EmissionCurve]:
    """By case-folded name. `class_names` are the classes and truck types that the scenario has."""
    table = read_table(path, findings, required=_COLUMNS, optional=_IDLING, aliases={"vehicle_class": "class"})
    names = np.array([name.casefold() for name in table.text("class", required=True)], object)
    speed_kmh = table.numbers("speed_kmh", least=0, most=1000)
    co2_g_km = table.numbers("co2_g_km", least=0)
    nox_g_km = table.numbers("nox_g_km", least=0)
    idling = {column: table.numbers(column, default=np.nan, least=0) for column in _IDLING}
    table.report_unused()
    table.refuse_repeats(zip(names, speed_kmh, strict=True), "speed_kmh", "keep one row for each class and speed")
    for column, values in idling.items():
        stated: dict[str, float] = {}
        for row in np.flatnonzero(~np.isnan(values)).tolist():
            if stated.setdefault(names[row], values[row]) != values[row]:
                table.fault(row, column, "differs from an earlier row of this class; give one figure for each class")
    table.stop_if_faulty()
    if not len(table):
        raise InputError(f"{table.name}: there are no rows; add some, or remove emissions.factors for the defaults")

    curves = {}
    known = sorted({*map(str.casefold, class_names), *DEFAULT_CURVES})
    for name in dict.fromkeys(names.tolist()):
        rows = np.flatnonzero(names == name)
        rows = rows[np.argsort(speed_kmh[rows])]
        curves[name] = EmissionCurve(
            speed_kmh=tuple(speed_kmh[rows].tolist()),
            co2_g_km=tuple(co2_g_km[rows].tolist()),
            nox_g_km=tuple(nox_g_km[rows].tolist()),
            idle_co2_g_h=_stated(idling["idle_co2_g_h"][rows]),
            idle_nox_g_h=_stated(idling["idle_nox_g_h"][rows]),
        )
        if name not in known:
            where = table.where(int(rows.min()))
            findings.warn(f"{where}: no vehicle is a {quoted(name)}, so this is not used; {suggestion(name, known)}")
    findings.note(f"{table.name}: emission factors for {listed(list(curves))}; any other class keeps the default")
    return curves


def _stated(values: Floats) -> float | None:
    return None if np.isnan(values).all() else float(np.nanmax(values))
