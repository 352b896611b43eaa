"""Tables and figures of a day's traffic."""

import numpy as np
import pandas as pd

from sim.core.arrays import Ints
from sim.core.phrases import listed
from sim.demand.departure_choice import schedule_costs
from sim.demand.pools import NO_ROUTE
from sim.inputs.scenario import Scenario
from sim.network.conditions import Conditions
from sim.network.network import Network
from sim.paths.turns import END
from sim.reporting.common import labels
from sim.reporting.emissions import background_driving
from sim.summary import RunTrips
from sim.traffic.day import Day

# A shorter or smaller queue is only the bunching of traffic that flows.
_LEAST_WAIT_MIN = 0.25
_LEAST_QUEUE_PCU = 2.0
_ROUTES_AT_ONCE = 50_000  # A metropolis's running sums would take gigabytes.


def busy_conditions(day: Day) -> Conditions:
    """The day's conditions up to the last slice with traffic."""
    busy = np.flatnonzero((day.conditions.present_pcu > 1e-6).any(axis=1) | day.conditions.flow_pcu_h.any(axis=1))
    return day.conditions.regridded(day.conditions.start_min, busy.max(initial=0) + 1)


def links_table(network: Network, conditions: Conditions) -> pd.DataFrame:
    """It shares its flows and times with `conditions`, since a metropolis has twenty million rows."""
    slices = len(conditions.time_min)
    lane_km = network.lanes * network.length_km
    columns = {
        "link_id": labels(network.link_ids, np.tile(np.arange(network.link_count, dtype=np.int32), slices)),
        "from_node": labels(network.node_ids, np.tile(network.tail, slices)),
        "to_node": labels(network.node_ids, np.tile(network.head, slices)),
        "slice_start_min": np.repeat(conditions.slice_starts_min, network.link_count),
        "flow_pcu_h": conditions.flow_pcu_h.ravel(),
        "time_min": conditions.time_min.ravel(),
        "density": (conditions.present_pcu / np.where(lane_km > 0, lane_km, np.inf)).ravel(),
    }
    return pd.DataFrame(columns, copy=False)


def queue_tables(network: Network, conditions: Conditions) -> dict[str, pd.DataFrame]:
    """The table `queues`, if there are any. Of the vehicles on a link, as many queue as of its time is spent so."""
    if conditions.queue_min is None:
        return {}
    row, link = np.nonzero(conditions.queue_min >= _LEAST_WAIT_MIN)
    wait_min = conditions.queue_min[row, link]
    queues = pd.DataFrame(
        {
            "link_id": labels(network.link_ids, link).astype(str),
            "slice_start_min": conditions.slice_starts_min[row],
            "wait_min": wait_min,
            "queue_pcu": conditions.present_pcu[row, link] * wait_min / conditions.time_min[row, link],
        }
    )
    queues = queues[queues["queue_pcu"] >= _LEAST_QUEUE_PCU].reset_index(drop=True)
    return {"queues": queues} if len(queues) else {}


def trips_table(scenario: Scenario, day: Day) -> pd.DataFrame:
    """A row for each driver who has a route. The later columns are there only where the scenario gives rise to them."""
    network, journeys = scenario.network, day.journeys
    driver = np.flatnonzero(journeys.route != NO_ROUTE)
    rows = slice(None) if len(driver) == len(journeys.route) else driver
    classes, class_of_kind = np.unique([kind.vehicle_class for kind in journeys.kinds], return_inverse=True)
    columns = {
        "driver": driver,
        "origin": labels(network.node_ids, journeys.trips.origin[rows]),
        "destination": labels(network.node_ids, journeys.trips.destination[rows]),
        "vehicle_class": labels(classes.tolist(), class_of_kind.astype(np.int16)[journeys.kind[rows]]),
        "depart_min": journeys.trips.depart_min[rows].copy(),
        "arrive_min": day.arrive_min[rows],
        "status": labels(("arrived", "unfinished"), np.isnan(day.arrive_min[rows]).astype(np.int8)),
    }
    if journeys.trips.moved_min[rows].any():
        columns["moved_min"] = journeys.trips.moved_min[rows]
    if journeys.trips.walk_min is not None:
        columns["walk_min"] = journeys.trips.walk_min[rows]
    if len({block.value_per_hour for block in journeys.trips.blocks}) > 1:
        columns["value_per_hour"] = journeys.trips.by_block("value_per_hour")[driver]
    if scenario.charges:
        columns["charge"] = day.meter.paid[driver]
    if journeys.trips.wished_arrive_min is not None:
        columns["wished_arrive_min"] = journeys.trips.wished_arrive_min[driver]
        columns["schedule_cost"] = schedule_costs(journeys.trips, day.arrive_min)[driver]
    return pd.DataFrame(columns, copy=False)


def response_tables(network: Network, day: Day) -> dict[str, pd.DataFrame]:
    """The table `trip_changes`, if any trip of the base is given up or any other induced."""
    journeys, trips = day.journeys, day.journeys.trips
    if trips.response is None or not len(rows := np.flatnonzero(~np.isnan(trips.response.worth_min))):
        return {}
    columns = {
        "driver": rows,
        "change": np.where(trips.is_given_up[rows], "given up", "induced"),
        "origin": labels(network.node_ids, trips.origin[rows]).astype(str),
        "destination": labels(network.node_ids, trips.destination[rows]).astype(str),
        "vehicle_class": np.array([kind.vehicle_class for kind in journeys.kinds])[journeys.kind[rows]],
        "depart_min": trips.depart_min[rows],
        "worth_min": trips.response.worth_min[rows],
        "value_per_hour": trips.by_block("value_per_hour")[rows],
    }
    return {"trip_changes": pd.DataFrame(columns)}


def trips_summary(network: Network, day: Day, classes: pd.DataFrame) -> RunTrips:
    journeys, arrived = day.journeys, ~np.isnan(day.arrive_min)
    trips, has_route = journeys.trips, journeys.route != NO_ROUTE
    given_up, count = int(trips.is_given_up.sum()), int(arrived.sum())
    unreachable = int((~has_route).sum()) - given_up
    total_min = float(np.nansum(day.arrive_min - journeys.trips.depart_min))
    free_min = _free_flow_sum_min(network, journeys.pool, journeys.route[arrived])
    moved_min = journeys.trips.moved_min[has_route]
    driving = background_driving(classes)
    return {
        "demanded": len(arrived) + journeys.trips.within_centroid,
        "arrived": count,
        "unfinished": len(arrived) - count - unreachable - given_up,
        "unreachable": unreachable,
        "given_up": given_up,
        "induced": int(trips.response.is_induced.sum()) if trips.response else 0,
        "within_centroid": journeys.trips.within_centroid,
        "moved": int(np.count_nonzero(moved_min)),
        "moved_hours": float(np.abs(moved_min).sum() / 60),
        "walk_hours": 0.0 if trips.walk_min is None else float(trips.walk_min[has_route].sum() / 60),
        "mean_min": total_min / max(count, 1),
        "delay_mean_min": (total_min - free_min) / max(count, 1),
        "vehicle_km": driving["vehicle_km"],
        "vehicle_hours": driving["vehicle_hours"],
    }


def _free_flow_sum_min(network: Network, pool: Ints, routes: Ints) -> float:
    """Over these places in the pool. A route's time is the difference of two running sums along it."""
    used, drivers = np.unique(routes, return_counts=True)
    ends = np.flatnonzero(pool == END)
    ends = ends[np.searchsorted(ends, used)]
    link_min = np.append(network.free_time_min, 0.0)
    sum_min = 0.0
    for first in range(0, len(used), _ROUTES_AT_ONCE):
        some = slice(first, first + _ROUTES_AT_ONCE)
        start = used[first]
        running_min = np.concatenate([[0.0], np.cumsum(link_min[pool[start : ends[some][-1]]])])
        sum_min += float(np.sum(drivers[some] * (running_min[ends[some] - start] - running_min[used[some] - start])))
    return sum_min


def unreachable_warnings(network: Network, day: Day) -> list[str]:
    trips = day.journeys.trips
    lost = (day.journeys.route == NO_ROUTE) & ~trips.is_given_up
    pairs = np.unique(np.column_stack([trips.origin[lost], trips.destination[lost]]), axis=0)
    named = listed([f"{network.node_ids[one]} → {network.node_ids[other]}" for one, other in pairs], 5)
    return [f"{lost.sum():,} trips have no route and are left out: {named}."] if len(pairs) else []
