"""Each truck's whole day, as a table of what it does from one moment to the next."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import pandas as pd

from sim.inputs.fleet import Order, Vehicle
from sim.tours.pricing import TourEvaluation
from sim.tours.stops import BREAK, COLLECT, DELIVER, END, LOAD

_NAMES = {LOAD: "load", DELIVER: "deliver", COLLECT: "collect", BREAK: "break"}


class _Activity(NamedTuple):
    kind: str
    start_min: float
    end_min: float
    load: tuple[float, ...]  # Aboard when it is over.
    place: int  # Where the truck is then.
    order: int | None = None


def activities_table(
    vehicles: Sequence[Vehicle],
    orders: Sequence[Order],
    tours: Sequence[TourEvaluation],
    dimensions: Sequence[str],
    node_of: Callable[[int], str],
) -> pd.DataFrame:
    """`load` is the first dimension; each named dimension also has a column of its own."""
    found = [(vehicles[tour.vehicle].id, activity) for tour in tours for activity in _activities(tour)]
    rows = [
        (truck, kind, start_min, end_min, load[0], "" if order is None else orders[order].id)
        for truck, (kind, start_min, end_min, load, _, order) in found
    ]
    loads = {f"load_{name}": [each.load[k] for _, each in found] for k, name in enumerate(dimensions) if name}
    table = pd.DataFrame(rows, columns=["truck", "kind", "start_min", "end_min", "load", "customer"])
    return table.assign(**loads, node=[node_of(each.place) for _, each in found])


def _activities(tour: TourEvaluation) -> Iterator[_Activity]:
    """Up to any leg that cannot be driven. Drives and waits that take no time are left out."""
    now_min = tour.depart_min
    load = (0.0,) * len(tour.load)
    for stop, visit, _, aboard in tour.entries:
        if visit.leave_min == math.inf:
            return
        if visit.arrive_min > now_min + 1e-9:
            yield _Activity("drive", now_min, visit.arrive_min, load, visit.place)
        if visit.start_min > visit.arrive_min + 1e-9:
            yield _Activity("wait", visit.arrive_min, visit.start_min, load, visit.place, stop.order)
        load = tuple(max(0.0, round(amount, 9)) for amount in aboard)  # Rounding leaves crumbs of a delivered load.
        if stop.kind == COLLECT and stop.order is None:  # From a broken truck, or nothing before going out again.
            if stop.load_change:
                yield _Activity("handover", visit.start_min, visit.leave_min, load, visit.place)
        elif stop.kind != END:
            yield _Activity(_NAMES[stop.kind], visit.start_min, visit.leave_min, load, visit.place, stop.order)
        now_min = visit.leave_min
