"""Each truck's whole day, as a table of what it does from one moment to the next."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import pandas as pd

from sim.inputs.fleet import Order, Vehicle
from sim.tours.goods import Feed
from sim.tours.pricing import TourEvaluation
from sim.tours.stops import BREAK, CHARGE, COLLECT, DELIVER, END, LOAD, UNLOAD, Stop

_NAMES = {LOAD: "load", DELIVER: "deliver", COLLECT: "collect", BREAK: "break", CHARGE: "charge", UNLOAD: "unload"}


class _Activity(NamedTuple):
    kind: str
    start_min: float
    end_min: float
    load: tuple[float, ...]  # Aboard when it is over.
    place: int  # Where the truck is then.
    battery_kwh: float  # What is left then.
    order: int | None = None
    site: str = ""  # The hub, charger or tip that it is at.


def activities_table(
    vehicles: Sequence[Vehicle],
    orders: Sequence[Order],
    tours: Sequence[TourEvaluation],
    dimensions: Sequence[str],
    node_ids: Sequence[str],
) -> pd.DataFrame:
    """`load` is the first dimension; each named dimension also has a column of its own.

    `site` and `battery_kwh` are there if the fleet has any use for them.
    """
    found = [(vehicles[tour.vehicle].id, each) for tour in tours for each in _activities(vehicles[tour.vehicle], tour)]
    rows = [
        (truck, kind, start_min, end_min, load[0], "" if order is None else orders[order].id)
        for truck, (kind, start_min, end_min, load, _, _, order, _) in found
    ]
    loads = {f"load_{name}": [each.load[k] for _, each in found] for k, name in enumerate(dimensions) if name}
    table = pd.DataFrame(rows, columns=["truck", "kind", "start_min", "end_min", "load", "customer"])
    node_at = {order.place: order.node for order in orders}
    table = table.assign(**loads, node=[node_ids[node_at.get(each.place, each.place)] for _, each in found])
    if any(vehicle.hub or vehicle.charge_at or vehicle.unload_at for vehicle in vehicles):
        table["site"] = [each.site for _, each in found]
    if any(vehicle.battery_kwh < math.inf for vehicle in vehicles):
        table["battery_kwh"] = pd.Series([each.battery_kwh for _, each in found], dtype=float).replace(
            math.inf, math.nan
        )
    return table


def kind_of_spell(stop: Stop) -> str:
    """What a truck does at a stop that is not its last."""
    if isinstance(stop.goods, Feed):
        return "feed"
    return _NAMES[UNLOAD if stop.kind == LOAD and stop.site else stop.kind]


def _activities(vehicle: Vehicle, tour: TourEvaluation) -> Iterator[_Activity]:
    """Up to any leg that cannot be driven. Drives and waits that take no time are left out."""
    now_min = tour.depart_min
    load = (0.0,) * len(tour.load)
    for (stop, visit, _, aboard), levels_kwh in zip(tour.entries, tour.levels_kwh, strict=True):
        place, arrive_min, start_min, leave_min = visit
        if leave_min == math.inf:
            return
        before_kwh, after_kwh = (round(level, 9) + 0.0 for level in levels_kwh)
        site = stop.goods.hub if isinstance(stop.goods, Feed) else stop.site or (stop.kind == LOAD and vehicle.hub)
        call = stop.order, site.id if site else ""
        if arrive_min > now_min + 1e-9:
            yield _Activity("drive", now_min, arrive_min, load, place, before_kwh)
        if start_min > arrive_min + 1e-9:
            yield _Activity("wait", arrive_min, start_min, load, place, before_kwh, *call)
        load = tuple(max(0.0, round(amount, 9)) for amount in aboard)  # Rounding leaves crumbs of a delivered load.
        if stop.kind == COLLECT and stop.order is None:  # From a broken truck, or nothing before going out again.
            if stop.load_change:
                yield _Activity("handover", start_min, leave_min, load, place, after_kwh)
        elif stop.kind != END:
            yield _Activity(kind_of_spell(stop), start_min, leave_min, load, place, after_kwh, *call)
        now_min = leave_min
