"""What a run, plan or assignment gives."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Generic

import pandas as pd
from typing_extensions import TypeVar

from sim.core.summary_html import summary_html
from sim.network.network import Network

RESULT_FORMAT = 2
"""Of the summary, the tables and the folder that holds them."""

Summary_co = TypeVar("Summary_co", bound=Mapping[str, Any], default=Mapping[str, Any], covariant=True)
"""One of `sim.summary`, where the kind of result is known."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Result(Generic[Summary_co]):
    """A summary and pandas tables, each also an attribute: `result.stops` is `result.tables["stops"]`.

    Ids are text, and times of day are minutes after midnight. A table that does not apply is absent.

    links        link_id, from_node, to_node, slice_start_min, flow_pcu_h, time_min, density
    link_zones   link_id, zone
    zones        zone, slice_start_min, density, flow, critical_density, unstable, load
    curves       zone, density, flow: the points of each zone's NFD, at the zone's own free speed
    trips        driver, origin, destination, vehicle_class, depart_min, arrive_min (NaN unless it arrived), status
    car_moves    driver, link_id, enter_min, leave_min, for the traced cars
    days         day, stage, relative_gap, flow_change, freight_cost
    sites        site, node
    customers    customer, node, demand, service_min, window_start_min, window_end_min, and the user's own columns
    stops        truck, depot, sequence, customer, node, planned_arrive_min, arrive_min, start_min, depart_min,
                 window_start_min, window_end_min, late_min, and the user's own columns
    trucks       truck, depot, type, carrier, depart_min, return_min, load, distance_km, driving_min, waiting_min, cost
    activities   truck, kind (load, drive, wait, deliver, collect, feed, unload, charge, break or handover), start_min,
                 end_min, load, customer, node, and where they apply site and battery_kwh
    transfers    customer, hub, feeder, quantity, arrive_min, ready_min, truck, leave_min
    hubs         hub, orders, quantity, feeds, trips, waiting_min, handling_cost, fixed_cost
    charging     truck, site, arrive_min, start_min, end_min, energy_kwh, cost
    carriers     carrier, cost, regret (the share of its cost that its last best response saved)
    truck_moves  truck, link_id, enter_min, leave_min: as driven, or in a plan as expected
    bay_use      bay, node, spaces, stops, occupied_min, waiting_min
    kerbs        street, link_id, stops, double_parked_min, delay_hours (caused to the other traffic)
    unserved     customer, reason, and cost where some orders are optional
    breaches     truck, customer, limit, amount
    events       kind (incident, breakdown, restriction, change, charge, replan or forced), start_min, end_min,
                 link_id, truck, detail
    queues       link_id, slice_start_min, wait_min, queue_pcu
    planned_stops  truck, version (0 in the morning, then one more with each of its replans), customer, arrive_min,
                 start_min, depart_min: what was expected, on a day with incidents, breakdowns or replans
    planned_moves  truck, version, link_id
    classes      vehicle_class, in_fleet, value_per_hour, pcu, vehicle_km, vehicle_hours, charges, co2_kg, nox_kg
    revenue      link_id, revenue
    emissions    link_id, vehicle_class, in_fleet, slice_start_min, vehicles, time_min, standing_min, co2_kg, nox_kg
    flows        link_id, from_node, to_node, period, flow_pcu_h, time_min
    """

    summary: Summary_co
    tables: dict[str, pd.DataFrame] = field(default_factory=dict, repr=False)
    network: Network | None = None
    settings: dict[str, Any] = field(default_factory=dict, repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "summary", {"format": RESULT_FORMAT, **self.summary})

    def __getattr__(self, name: str) -> pd.DataFrame:
        tables = self.__dict__.get("tables", {})
        if name not in tables:
            raise AttributeError(f"this result has no table {name!r}; it has {', '.join(tables) or 'none'}")
        return tables[name]

    def _repr_html_(self) -> str:
        """What a notebook shows."""
        sizes = {name: (len(table), list(map(str, table.columns))) for name, table in self.tables.items()}
        return summary_html(self.summary, sizes)
