"""One scene as the page's scripts read it."""

from typing import Any

import numpy as np
import pandas as pd

from analysis.animation.events import NEVER_MIN
from analysis.animation.map_data import map_data
from analysis.animation.packing import Packer
from analysis.animation.scene import Scene
from analysis.plots.areas import areas_of
from analysis.plots.tables import has, numbers
from analysis.results.own_columns import address_column, name_column, own_columns
from sim.inputs.own_columns import heading_of

TIME_CODES = 2000  # A link time is stored as 2000 · ln(1 + 100 · minutes) in 16 bits, which keeps 0.05%.
_WINDOWS = ["window_start_min", "window_end_min", "window2_start_min", "window2_end_min"]
_STOP_COLUMNS = [
    "truck",
    "customer",
    "arrive_min",
    "start_min",
    "depart_min",
    "late_min",
    "parking",
    "bay",
    "completes",
]
_TRUCK_COLUMNS = ["name", "depot", "depart_min", "return_min", "distance_km", "kind", "battery_kwh"]
_LOT_COLUMNS = ["customer", "hub", "arrive_min", "leave_min"]


def scene_data(scene: Scene, first: Scene, packer: Packer) -> dict[str, Any]:
    """`first` is the film's first scene, in whose page units the common view is held."""
    cars, day = scene.cars, scene.day
    flow_step = max(1.0, day.flow_pcu_h.max(initial=0) / 65_000)
    return {
        "label": scene.label,
        "name": scene.name,
        "colour": scene.colour,
        "cost": scene.cost,
        **map_data(scene.result, first.layout, packer),
        "day": {
            "borders": scene.borders_min,
            "delay": day.delay_percent.round(2),
            "flow": packer.array(np.rint(day.flow_pcu_h / flow_step), "uint16"),
            "flowStep": flow_step,
            "time": packer.array(np.rint(TIME_CODES * np.log1p(100 * day.time_min)).clip(0, 65_535), "uint16"),
            "timeCodes": TIME_CODES,
        },
        "cars": {
            "crowding": scene.crowding,
            "link": packer.array(cars.link, "uint32"),
            "enter": packer.array(cars.enter_min, "float32"),
            "leave": packer.array(cars.leave_min, "float32"),
        },
        "zones": _zones(scene, packer),
        "queues": packer.table(scene.queues.round({"wait_min": 2, "queue_pcu": 1, "share": 2})),
        "events": packer.nested([vars(event) for event in scene.events]),
        "sites": _sites(scene),
        "spells": packer.table(scene.spells),
        "transfers": packer.table(scene.result.tables.get("transfers", pd.DataFrame()).reindex(columns=_LOT_COLUMNS)),
        "bays": packer.table(scene.bays),
        "customers": packer.table(_customers(scene)),
        "stops": packer.table(scene.stops.reindex(columns=_STOP_COLUMNS)),
        "trucks": packer.table(_trucks(scene)),
        "tracks": packer.array(np.vstack([np.empty((0, 3)), *scene.tracks.values()]), "float32"),
        "versions": packer.nested(list(scene.versions.items())),
        "kerbMatters": "double-parked" in scene.kinds or "bay" in scene.kinds,
    }


def _zones(scene: Scene, packer: Packer) -> list[dict[str, Any]]:
    """Those that are ever unstable."""
    if "unstable" not in scene.kinds:
        return []
    areas, zones = areas_of(scene.result), scene.result.zones
    unstable = zones[numbers(zones, "unstable") > 0]
    starts_min = np.unique(numbers(zones, "slice_start_min"))
    borders_min = np.append(starts_min, NEVER_MIN)
    found = []
    for name, rings in areas.zones.items():
        row = np.searchsorted(starts_min, numbers(unstable[unstable["zone"].astype(str) == name], "slice_start_min"))
        if len(row):
            spans = np.column_stack([borders_min[row], borders_min[row + 1]])
            found.append({"name": name, "xy": areas.centres[name], "rings": packer.rings(rings), "unstable": spans})
    return found


def _sites(scene: Scene) -> list[dict[str, Any]]:
    chargers = _by_id(scene, "sites", "site", list(scene.sites)).reindex(columns=["chargers"], fill_value=0)["chargers"]
    return [
        {"id": name, "xy": xy, "role": scene.roles[name], "chargers": chargers[name]}
        for name, xy in scene.sites.items()
    ]


def _by_id(scene: Scene, name: str, key: str, ids: list[str]) -> pd.DataFrame:
    """A table's last row for each of these ids, blank where it has none."""
    table = scene.result.tables.get(name, pd.DataFrame(columns=[key])).drop_duplicates(key, keep="last")
    return table.set_index(table[key].astype(str).rename(None)).reindex(ids)


def _customers(scene: Scene) -> pd.DataFrame:
    """Every order. One that is on no road has no `x` and `y`, and can still be searched for."""
    tables = [scene.result.tables[name] for name in ("customers", "unserved") if has(scene.result, name)]
    ids = list(dict.fromkeys(str(key) for table in tables for key in table["customer"].tolist()))
    given = _by_id(scene, "customers", "customer", ids)
    name, address = name_column(given), address_column(given)
    others = [each for each in own_columns(given) if each not in (name, address)]
    xy = np.array([scene.customers.get(key, (np.nan, np.nan)) for key in ids]).reshape(-1, 2)
    windows = given.reindex(columns=_WINDOWS).combine_first(_by_id(scene, "stops", "customer", ids).filter(_WINDOWS))
    return windows.assign(
        id=ids,
        name=given.get(name),
        address=given.get(address),
        own=[
            [
                [heading_of(column), cell]
                for column, cell in zip(others, row, strict=True)
                if isinstance(cell, str) and cell
            ]
            for row in given[others].to_numpy()
        ],
        known_at_min=[scene.known_at_min.get(key) for key in ids],
        x=xy[:, 0],
        y=xy[:, 1],
        reason=_by_id(scene, "unserved", "customer", ids).get("reason"),
    )


def _trucks(scene: Scene) -> pd.DataFrame:
    """`rows` is the length of each one's part of the scene's tracks; 0 if a replan kept the truck at home."""
    ids = list(dict.fromkeys([*scene.tracks, *scene.versions]))
    trucks = _by_id(scene, "trucks", "truck", ids).reindex(columns=_TRUCK_COLUMNS)
    return trucks.assign(id=ids, rows=[len(scene.tracks.get(key, ())) for key in ids])
