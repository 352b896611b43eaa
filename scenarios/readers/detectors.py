"""Detector data: each zone's density and flow, a row for each interval."""

import math
from pathlib import Path

import numpy as np
import pandas as pd

from scenarios.findings import Findings
from scenarios.readers.table import Table, read_table
from sim.core.arrays import Floats
from sim.core.errors import InputError
from sim.core.phrases import counted


class Detectors:
    """The table's rows, checked. A detector that was out of order leaves gaps, which are NaN here."""

    def __init__(self, path: Path, findings: Findings) -> None:
        required, optional = ("zone", "density", "flow"), ("start", "slice_start_min")
        table = read_table(path, findings, required=required, optional=optional, aliases={"zone_id": "zone"})
        table.report_unused(harmless=("slice_start_clock", "critical_density", "unstable", "load"))  # Of zones.csv.
        self.table = table
        self.zones = table.text("zone", required=True)
        self.start_min = _starts_min(table)
        self.density = table.numbers("density", default=math.nan, least=0, most=1000)
        self.flow = table.numbers("flow", default=math.nan, least=0, most=1e6)
        table.stop_if_faulty()
        self.whole = ~np.isnan(self.density + self.flow)
        if not self.whole.any():
            raise InputError(f"{table.name}: no row has both a density and a flow; add some")
        if gaps := int((~self.whole).sum()):
            findings.warn(f"{table.name}: {counted(gaps, 'row')} without a density or a flow left out")
        findings.note(f"{table.name}: density is taken as PCU a lane-km, and flow as PCU/h a lane")

    def points(self) -> pd.DataFrame:
        """The whole rows, with the columns of a run's zones.csv."""
        starts = {} if self.start_min is None else {"slice_start_min": self.start_min}
        return pd.DataFrame({"zone": self.zones, **starts, "density": self.density, "flow": self.flow})[self.whole]


def _starts_min(table: Table) -> Floats | None:
    if table.has("slice_start_min"):
        return table.numbers("slice_start_min", default=math.nan, least=0)
    return table.clocks("start", default=math.nan) if table.has("start") else None
