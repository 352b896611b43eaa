"""lane.csv and segment_lane.csv, with their hours: which of a GMNS link's lanes carry general traffic."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np

from scenarios.readers.gmns_hours import ByHour, Values, read_by_hour
from scenarios.readers.gmns_tables import owner_rows, read_side_table
from scenarios.readers.gmns_uses import Uses
from scenarios.readers.table import Table
from sim.network.regulations import VehicleKind

_COLUMNS = ("lane_num", "allowed_uses")

Lanes = Mapping[str, ByHour]
"""By id. A segment's lane that changes one of its link's has that one's id."""


class LaneCount(NamedTuple):
    general: int
    reserved: int  # For buses, taxis or car pools. A link's `lanes` may count these, but not parking or cycle lanes.
    barred: VehicleKind  # From every one of the lanes.


def count_lanes(lanes: Iterable[Values]) -> LaneCount:
    """Beside lanes for cars, one for trucks alone counts as reserved."""
    barred = VehicleKind.ALL
    for_cars = for_trucks = reserved = 0
    for lane in lanes:
        if lane.get("dropped"):
            continue
        own = lane.get("barred", VehicleKind.NONE)
        barred &= own
        for_cars += VehicleKind.CAR not in own
        for_trucks += VehicleKind.CAR in own and VehicleKind.HEAVY not in own
        reserved += lane.get("reserved", False)
    return LaneCount(for_cars or for_trucks, reserved + for_trucks * (for_cars > 0), barred)


def read_lanes(folder: Path, name: str, owner: Table, owner_key: str, uses: Uses) -> dict[int, dict[str, ByHour]]:
    """The table `lane` or `segment_lane`, by the row of `owner` that its `owner_key` names."""
    key = f"{name}_id"
    optional = (key, "parent_lane_id", *_COLUMNS)
    table = read_side_table(folder, name, owner.findings, required=(owner_key,), optional=optional)
    if table is None:
        return {}

    def values_of(table: Table, *, zero_drops: bool = True) -> list[Values]:
        numbers = table.numbers("lane_num", default=np.nan, least=-100, most=100).tolist()
        said = zip(numbers, table.text("allowed_uses"), uses.barred(table), uses.reserved(table), strict=True)
        return [
            ({} if np.isnan(number) else {"number": number, "dropped": zero_drops and number == 0})
            | ({"barred": barred, "reserved": reserved} if cell else {})
            for number, cell, barred, reserved in said
        ]

    # Some programs number a link's own lanes from 0.
    rows, values = owner_rows(table, owner_key, owner, owner_key), values_of(table, zero_drops=name != "lane")
    table.stop_if_faulty()
    periods = read_by_hour(folder, f"{name}_tod", table, key, _COLUMNS, values_of)
    lanes: dict[int, dict[str, ByHour]] = defaultdict(dict)
    own_ids = table.text("lane_id" if name == "lane" else "parent_lane_id")
    for at in np.flatnonzero(rows >= 0).tolist():
        lanes[int(rows[at])][own_ids[at] or f"{name} row {at}"] = ByHour(values[at], periods.get(at, []))
    return dict(lanes)
