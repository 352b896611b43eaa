"""An evaluation as the tables and the summary block of a result."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from itertools import accumulate, chain
from typing import Any

import pandas as pd

from sim.inputs.fleet import Order, UnplacedOrder, Vehicle
from sim.inputs.own_columns import carried_columns
from sim.inputs.vehicle_classes import class_of
from sim.inputs.vehicle_kinds import KIND_NAMES
from sim.network.regulations import VehicleKind
from sim.summary import TourFigures
from sim.tours.absence import absences
from sim.tours.activities import activities_table
from sim.tours.evaluator import Evaluation
from sim.tours.plan import portions_of
from sim.tours.pricing import TourEvaluation
from sim.tours.schedule_columns import schedule_columns
from sim.tours.site_tables import Departures, charging_table, energy_cost_of, hubs_table, transfers_table
from sim.tours.stops import LOAD, loading_site, start_place
from sim.tours.visit import days_on_min

STOP_COLUMNS = (
    "truck depot sequence customer node planned_arrive_min arrive_min start_min depart_min "
    "window_start_min window_end_min late_min"
)
TRUCK_COLUMNS = "truck depot type carrier depart_min return_min load distance_km driving_min waiting_min cost"


def freight_tables(
    vehicles: Sequence[Vehicle],
    orders: Sequence[Order],
    evaluation: Evaluation,
    *,
    node_ids: Sequence[str],
    reasons: Mapping[int, str] | None,
    planned: Evaluation | None = None,
    dimensions: Sequence[str] = ("",),
    unplaced: Sequence[UnplacedOrder] = (),
    departures: Departures | None = None,
    wants: Callable[[str], bool] = lambda name: True,
) -> dict[str, pd.DataFrame]:
    """Those that the caller `wants` of stops, trucks, activities, unserved and breaches, and of the sites' tables.

    `planned` is the morning's promise. With no `reasons`, unserved lacks that column.
    """
    builders = {
        "stops": partial(_stops, vehicles, orders, evaluation, planned or evaluation, node_ids, dimensions),
        "trucks": partial(_trucks, vehicles, evaluation, dimensions, node_ids),
        "activities": partial(activities_table, vehicles, orders, evaluation.tours, dimensions, node_ids),
        "unserved": partial(_unserved, orders, evaluation, reasons, unplaced),
        "breaches": partial(_breaches, vehicles, orders, evaluation),
    }
    if any(vehicle.hub for vehicle in vehicles):
        builders["transfers"] = partial(transfers_table, vehicles, orders, evaluation.tours, dimensions, departures)
        builders["hubs"] = partial(hubs_table, vehicles, evaluation.tours)
    if any(vehicle.charge_at for vehicle in vehicles):
        builders["charging"] = partial(charging_table, vehicles, evaluation.tours)
    return {name: build() for name, build in builders.items() if wants(name)}


def freight_summary(
    evaluation: Evaluation, *, planned: Evaluation | None = None, unplaced: Sequence[UnplacedOrder] = ()
) -> TourFigures:
    """The summary's `freight` block."""
    planned, tours = planned or evaluation, evaluation.tours
    served = len({order for tour in tours for order in tour.orders}.difference(evaluation.unserved))
    unplaced_cost = math.fsum(order.unserved_cost or 0.0 for order in unplaced)
    return {
        "orders": served + len(evaluation.unserved) + len(unplaced),
        "served": served,
        "stops": sum(len(tour.orders) for tour in tours),
        "trucks_used": sum(map(_has_left, tours)),
        "cost": evaluation.cost + unplaced_cost,
        "unserved_cost": evaluation.unserved_cost + unplaced_cost,
        "hub_cost": evaluation.hub_cost,
        "energy_cost": math.fsum(map(energy_cost_of, tours)),
        "planned_cost": planned.cost + unplaced_cost,
        "driving_min": math.fsum(tour.driving_min for tour in tours),
        "planned_driving_min": math.fsum(tour.driving_min for tour in planned.tours),
        "distance_km": math.fsum(tour.distance_km for tour in tours),
        "energy_kwh": math.fsum(tour.energy_kwh for tour in tours),
        "late_min": math.fsum(tour.late_min for tour in tours),
        "breach_min": evaluation.breach_min,
        "broken_limits": len(evaluation.breaches),
    }


def _breaches(vehicles: Sequence[Vehicle], orders: Sequence[Order], evaluation: Evaluation) -> pd.DataFrame:
    rows = [
        (vehicles[tour.vehicle].id, "" if order is None else orders[order].id, limit, amount)
        for tour in evaluation.tours
        for limit, order, amount in tour.breaches
    ]
    return pd.DataFrame(rows, columns=["truck", "customer", "limit", "amount"])


def _unserved(
    orders: Sequence[Order],
    evaluation: Evaluation,
    reasons: Mapping[int, str] | None,
    unplaced: Sequence[UnplacedOrder],
) -> pd.DataFrame:
    """Where some orders are optional, `cost` is what each adds to the plan's by being left out."""
    rows = [(orders[order].id, (reasons or {}).get(order, "not in the plan")) for order in evaluation.unserved]
    unserved = pd.DataFrame(sorted([*rows, *(order[:2] for order in unplaced)]), columns=["customer", "reason"])
    if any(order.unserved_cost is not None for order in orders) or any(order.unserved_cost for order in unplaced):
        prices = {order.id: absence.cost for order, absence in zip(orders, absences(orders), strict=True)}
        prices |= {order.id: order.unserved_cost or 0.0 for order in unplaced}
        unserved["cost"] = pd.Series([prices.get(name, 0.0) for name in unserved["customer"]], dtype=float)
    return unserved.drop(columns="reason") if reasons is None else unserved


def _stops(
    vehicles: Sequence[Vehicle],
    orders: Sequence[Order],
    evaluation: Evaluation,
    planned: Evaluation,
    node_ids: Sequence[str],
    dimensions: Sequence[str],
) -> pd.DataFrame:
    promised_min = {
        (order, portion.part): time_min
        for tour in planned.tours
        for order, portion, time_min in zip(tour.orders, portions_of(tour), tour.arrive_min, strict=True)
    }
    rows = [
        (
            vehicles[tour.vehicle].id,
            vehicles[tour.vehicle].depot,
            k + 1,
            orders[order].id,
            node_ids[orders[order].node],
            promised_min.get((order, portion.part), math.nan),
            tour.arrive_min[k],
            tour.start_min[k],
            tour.leave_min[k],
            _blank_if_open(orders[order].window_start_min + days_min),
            _blank_if_open(orders[order].window_end_min + days_min),
            tour.stop_late_min[k],
        )
        for tour in evaluation.tours
        for k, (order, portion, days_min) in enumerate(
            zip(tour.orders, portions_of(tour), _days_on_min(tour), strict=True)
        )
    ]
    trips = [_trips(tour) for tour in evaluation.tours]
    served = [order for tour in evaluation.tours for order in tour.orders]
    columns: dict[str, list[Any]] = {
        "trip": list(chain.from_iterable(trips)),
        "service_start_min": [start_min for tour in evaluation.tours for start_min in tour.start_min],
    }
    if any(order.split for order in orders):
        columns["order_share"] = [float(portion.share) for tour in evaluation.tours for portion in portions_of(tour)]
    parking = [place for tour in evaluation.tours for place in tour.parking]
    if len(parking) == len(served):  # Only trucks that have driven have parked.
        columns["parking"] = [place.kind for place in parking]
        columns["bay"] = [place.bay_id for place in parking]
    columns |= {name: [cells[order] for order in served] for name, cells in carried_columns(orders, dimensions).items()}
    columns |= schedule_columns(vehicles, orders, evaluation.tours, trips)
    return pd.concat([pd.DataFrame(rows, columns=STOP_COLUMNS.split()), pd.DataFrame(columns)], axis=1)


def _days_on_min(tour: TourEvaluation) -> list[float]:
    """For each order, the whole days from its first window to the one that held when it was served."""
    if not any(stop.more_days for stop in tour.stops):
        return [0.0] * len(tour.orders)
    return [days_on_min(each.stop, each.visit.start_min) for each in tour.entries if each.stop.order is not None]


def _trips(tour: TourEvaluation) -> list[int]:
    """The trip, counted from 1, on which each order is served."""
    loads = accumulate(int(stop.kind == LOAD) for stop in tour.stops)
    return [trip for trip, stop in zip(loads, tour.stops, strict=True) if stop.order is not None]


def _drives_off_min(vehicle: Vehicle, tour: TourEvaluation) -> float:
    """When the tour begins or, if the truck must first wait or load where it stands, when that is done."""
    stop, first, _, _ = tour.entry(0)
    loads_at_once = stop.kind == LOAD and first.arrive_min == tour.depart_min
    if loads_at_once and (first.start_min > first.arrive_min or loading_site(vehicle).loading_min):
        return first.leave_min
    return tour.depart_min


def _trucks(
    vehicles: Sequence[Vehicle], evaluation: Evaluation, dimensions: Sequence[str], node_ids: Sequence[str]
) -> pd.DataFrame:
    """`load` is the first dimension; each named dimension also has a column of its own. `load_node` is the centre."""
    used = [(vehicles[tour.vehicle], tour) for tour in evaluation.tours if _has_left(tour)]
    rows = [
        (
            vehicle.id,
            vehicle.depot,
            vehicle.type,
            vehicle.carrier,
            _drives_off_min(vehicle, tour),
            tour.return_min,
            tour.load[0],
            tour.distance_km,
            tour.driving_min,
            tour.waiting_min,
            tour.cost,
        )
        for vehicle, tour in used
    ]
    centres = ["" if vehicle.load_node is None else node_ids[vehicle.load_node] for vehicle, _ in used]
    loads = {f"load_{name}": [tour.load[k] for _, tour in used] for k, name in enumerate(dimensions) if name}
    begin_min = [tour.depart_min for _, tour in used]
    trucks = pd.DataFrame(rows, columns=TRUCK_COLUMNS.split()).assign(**loads, load_node=centres, begin_min=begin_min)
    trucks["start_node"] = [node_ids[start_place(vehicle)] for vehicle, _ in used]
    if any(class_of(vehicle).kind == VehicleKind.BIKE for vehicle in vehicles):
        trucks["kind"] = [KIND_NAMES[class_of(vehicle).kind] for vehicle, _ in used]
    if any(vehicle.kwh_per_km for vehicle in vehicles):
        trucks["battery_kwh"] = [_blank_if_open(vehicle.battery_kwh) for vehicle, _ in used]
        trucks["energy_kwh"] = [tour.energy_kwh for _, tour in used]
    return trucks.assign(name=[vehicle.name for vehicle, _ in used]) if any(each.name for each in vehicles) else trucks


def _has_left(tour: TourEvaluation) -> bool:
    """A breakdown or the end of the day may stop a truck before it has moved. It has then cost something even so."""
    return bool(tour.stops)


def _blank_if_open(time_min: float) -> float:
    return time_min if math.isfinite(time_min) else math.nan
