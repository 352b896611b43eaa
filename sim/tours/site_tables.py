"""What happens at hubs and at charging points, as the tables of a result."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence

import pandas as pd

from sim.inputs.fleet import Order, Vehicle
from sim.tours.goods import Feed, Portion
from sim.tours.plan import feeds_of
from sim.tours.pricing import TourEvaluation
from sim.tours.stops import CHARGE, LOAD
from sim.tours.supply import GoodsKey

Departures = Mapping[GoodsKey, tuple[int, float]]
"""The vehicle on which goods left their hub, and when it had loaded them."""

_TRANSFERS = "customer hub feeder quantity arrive_min ready_min truck leave_min"
_HUBS = "hub orders quantity feeds trips waiting_min handling_cost fixed_cost"
_CHARGING = "truck site arrive_min start_min end_min energy_kwh cost"


def transfers_table(
    vehicles: Sequence[Vehicle],
    orders: Sequence[Order],
    tours: Sequence[TourEvaluation],
    dimensions: Sequence[str],
    departures: Departures | None = None,
) -> pd.DataFrame:
    """A row for each lot that reaches a hub. A driven day knows its `departures`, also of goods that got no further.

    `quantity` is the first dimension; each named dimension also has a column of its own.
    """
    departures = dict(_departures(vehicles, orders, tours)) if departures is None else departures
    rows, lots = [], []
    for tour in tours:
        for stop, visit, _, _ in tour.entries if tour.has_goods else ():
            if isinstance(feed := stop.goods, Feed):
                times_min = visit.arrive_min, visit.leave_min + feed.hub.handling_min
                for lot in feed.lots:
                    truck, leave_min = departures.get((feed.hub.id, lot.order.id, lot.part), (None, math.nan))
                    brought = lot.order.id, feed.hub.id, vehicles[tour.vehicle].id, lot.amounts[0]
                    rows.append((*brought, *times_min, "" if truck is None else vehicles[truck].id, leave_min))
                    lots.append(lot)
    quantities = {f"quantity_{name}": [lot.amounts[k] for lot in lots] for k, name in enumerate(dimensions) if name}
    return _table(rows, _TRANSFERS, texts=("customer", "hub", "feeder", "truck")).assign(**quantities)


def hubs_table(vehicles: Sequence[Vehicle], tours: Sequence[TourEvaluation]) -> pd.DataFrame:
    """A row for each hub that has vehicles. `waiting_min` is how long those stood there before they could load."""
    feeds = [feed for tour in tours if tour.has_goods for feed in feeds_of(tour) if feed.lots]
    trips: Counter[str] = Counter()
    waiting_min: dict[str, float] = {}
    for tour in tours:
        if hub := vehicles[tour.vehicle].hub:
            for stop, visit, _, _ in tour.entries:
                if stop.kind == LOAD:
                    trips[hub.id] += 1
                    waiting_min[hub.id] = waiting_min.get(hub.id, 0.0) + visit.start_min - visit.arrive_min
    rows = []
    for name, hub in sorted({vehicle.hub.id: vehicle.hub for vehicle in vehicles if vehicle.hub}.items()):
        own = [feed for feed in feeds if feed.hub.id == name]
        quantity = math.fsum(feed.amounts[0] for feed in own)
        counts = len({lot.order.id for feed in own for lot in feed.lots}), quantity, len(own), trips[name]
        rows.append(
            (name, *counts, waiting_min.get(name, 0.0), hub.handling_cost * quantity, hub.fixed_cost * bool(own))
        )
    return pd.DataFrame(rows, columns=_HUBS.split())


def charging_table(vehicles: Sequence[Vehicle], tours: Sequence[TourEvaluation]) -> pd.DataFrame:
    """A row for each stop to charge."""
    rows = [(vehicles[tour.vehicle].id, *row) for tour in tours for row in _charges(tour)]
    return _table(rows, _CHARGING, texts=("truck", "site"))


def energy_cost_of(tour: TourEvaluation) -> float:
    """The part of its cost that is paid at charging points."""
    return math.fsum(row[-1] for row in _charges(tour))


def _charges(tour: TourEvaluation) -> Iterator[tuple[str, float, float, float, float, float]]:
    """For each of its stops to charge: the site, the arrival, the start and the end, the energy and its cost."""
    for index, stop in enumerate(tour.stops):
        if stop.kind == CHARGE and stop.site is not None:
            _, arrive_min, start_min, end_min = tour.entry(index).visit
            before_kwh, after_kwh = tour.levels_kwh[index]
            energy_kwh = after_kwh - max(before_kwh, 0.0)
            yield stop.site.id, arrive_min, start_min, end_min, energy_kwh, energy_kwh * stop.cost_per_kwh


def _departures(
    vehicles: Sequence[Vehicle], orders: Sequence[Order], tours: Sequence[TourEvaluation]
) -> Iterator[tuple[GoodsKey, tuple[int, float]]]:
    for tour in tours:
        if hub := vehicles[tour.vehicle].hub:
            leave_min = math.nan
            for stop, visit, _, _ in tour.entries:
                if stop.kind == LOAD:
                    leave_min = visit.leave_min
                elif isinstance(stop.goods, Portion) and stop.order is not None:
                    yield (hub.id, orders[stop.order].id, stop.goods.part), (tour.vehicle, leave_min)


def _table(rows: Sequence[tuple[object, ...]], columns: str, texts: Sequence[str]) -> pd.DataFrame:
    """Its columns have their types even if it has no rows."""
    table = pd.DataFrame(rows, columns=columns.split())
    return table.astype({name: float for name in table if name not in texts})
