"""Made-up depots, trucks and orders for any network."""

import math
from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from scenarios import limits
from sim.core.arrays import Floats, Ints
from sim.core.clock import format_clock, parse_clock
from sim.core.errors import InputError
from sim.inputs.vehicle_classes import VehicleClass, goods_vehicle
from sim.inputs.vehicle_kinds import HEAVIEST_VAN_T
from sim.network.components import largest_part
from sim.network.network import OPEN, Network
from sim.paths.reach import Range, Reach, nearest_times_min
from sim.paths.rules import Access

TRUCK_TYPES = (("lorry", 60, 40, 1.0), ("van", 25, 20, 0.6))
"""Name, capacity, fixed cost and cost per km."""

SPARE_CAPACITY = 1.5
TRAFFIC_ALLOWANCE = 2.0
"""Windows and shifts leave room for trips to take this many times their free-flow time."""

_LONGEST_STRETCH = (
    2.0  # On a wide map the shift is made longer than was asked for, but hardly by more than this factor.
)


class GeneratedFreight(NamedTuple):
    """With the columns of the files sites.csv, fleet.csv and customers.csv."""

    sites: pd.DataFrame
    fleet: pd.DataFrame
    customers: pd.DataFrame


class Territory(NamedTuple):
    """Where all the made-up trucks can drive to and from, at any time of their shift."""

    network: Network
    truck: VehicleClass  # The largest.
    sure: Range
    nodes: Ints  # Those of that range which lie on streets that are open to all traffic.

    @classmethod
    def of(cls, network: Network, trucks: Sequence[VehicleClass], hours: tuple[float, float]) -> Self:
        """The largest of the `trucks` comes first. They are out between the two clock times of `hours`, in minutes."""
        sure = reduce(Range.shared, (Reach(network, truck, hours, at_any_time=True).main for truck in trucks))
        is_street = network.through[network.tail] & network.through[network.head]
        on_open_streets = largest_part(network, is_street & (Access(network, trucks[0]).always == OPEN))
        return cls(network, trucks[0], sure, np.flatnonzero(on_open_streets & sure.nodes))

    def round_trips_min(self, depots: Ints) -> Floats:
        """To each node from the nearest of these, and back to the nearest, on empty roads.

        A node that lies beyond streets for stops only has no such time, and is taken to be as far as any.
        """
        out_min = nearest_times_min(self.network, depots, self.truck)
        round_trip_min: Floats = out_min + nearest_times_min(self.network, depots, self.truck, back=True)
        is_known = np.isfinite(round_trip_min)
        return np.where(is_known, round_trip_min, round_trip_min[is_known].max())


def generate_freight(
    network: Network,
    *,
    customers: int = 60,
    depots: int = 3,
    seed: int = 0,
    shift_start: str = "07:00",
    shift_hours: float = 8,
    window_share: float = 0.3,
    mixed_fleet: bool = True,
) -> GeneratedFreight:
    """Make up depots far from each other on a network, customers that trucks can reach, and enough trucks for them.

    customers, depots          how many; customers have a node each while there are enough nodes
    seed                       the same seed gives the same tables
    shift_start, shift_hours   when the trucks' shift begins, and how long it is
    window_share               the share of orders that get a time window
    mixed_fleet                whether there are two types of vehicle, or one

    Returns the DataFrames `sites`, `fleet` and `customers`, with the columns of those files.
    """
    if customers < 1 or depots < 1 or not 0 <= window_share <= 1 or not 0 < shift_hours <= 24:
        raise InputError(
            f"cannot generate freight with customers = {customers}, depots = {depots}, window_share = {window_share} "
            f"and shift_hours = {shift_hours}; give counts of 1 or more, a share from 0 to 1 and up to 24 hours"
        )
    limits.CUSTOMERS.check(customers, "generated freight")
    limits.SITES.check(depots, "generated freight")
    rng = np.random.default_rng(seed)
    start_min, asked_min = parse_clock(shift_start), 60 * shift_hours
    hours = start_min, start_min + _LONGEST_STRETCH * asked_min
    territory = Territory.of(network, [goods_vehicle(), goods_vehicle(HEAVIEST_VAN_T)][: 1 + mixed_fleet], hours)
    sites = _depot_nodes(territory, depots, rng)
    others = np.setdiff1d(territory.nodes, sites)
    places = rng.choice(others, customers, replace=customers > len(others))
    round_trip_min = TRAFFIC_ALLOWANCE * territory.round_trips_min(sites)[places]
    orders = _orders(network, places, start_min + round_trip_min / 2, asked_min, window_share, rng)
    shift_min = max(asked_min, 60 * math.ceil((round_trip_min.max() + asked_min / 2 + 30) / 60))
    site_table = pd.DataFrame({"id": numbered("D", depots), "node": [network.node_ids[node] for node in sites]})

    shifts = (orders["service_min"] + round_trip_min / 4).sum() / shift_min
    fleet = _fleet(site_table["id"], orders["demand"].sum() / depots, shifts / depots, TRUCK_TYPES[: 1 + mixed_fleet])
    fleet.insert(4, "shift_start", format_clock(start_min))
    fleet.insert(5, "shift_end", format_clock(start_min + shift_min))
    return GeneratedFreight(site_table, fleet, orders)


def _depot_nodes(territory: Territory, count: int, rng: np.random.Generator) -> Ints:
    """Each is drawn from the fifth of the nodes that lie farthest from those before it."""
    if len(territory.nodes) <= count:
        raise InputError(
            f"trucks can drive to and from only {len(territory.nodes)} of the network's nodes, too few for {count} "
            "depots and their customers; ask for fewer depots, or use a larger network"
        )
    chosen = [rng.choice(territory.nodes)]
    while len(chosen) < count:
        free = np.setdiff1d(territory.nodes, chosen)
        time_min = nearest_times_min(territory.network, np.array(chosen), territory.truck)[free]
        chosen.append(rng.choice(free[time_min >= np.quantile(time_min, 0.8)]))
    return np.array(chosen)


def _orders(
    network: Network, places: Ints, reached_min: Floats, shift_min: float, window_share: float, rng: np.random.Generator
) -> pd.DataFrame:
    """Windows last three hours and open within the first half of the shift, once a truck can be there."""
    demand = rng.integers(1, 11, len(places))
    opens_min = 15 * np.ceil((reached_min + rng.uniform(0, max(0, shift_min / 2 - 15), len(places))) / 15)
    has_window = rng.random(len(places)) < window_share

    def clocks(times_min: Floats) -> list[str]:
        return [format_clock(time_min) if shown else "" for time_min, shown in zip(times_min, has_window, strict=True)]

    return pd.DataFrame(
        {
            "id": numbered("C", len(places)),
            "node": [network.node_ids[node] for node in places],
            "demand": demand,
            "service_min": 4 + demand,
            "window_start": clocks(opens_min),
            "window_end": clocks(opens_min + 180),
        }
    )


def _fleet(
    depots: pd.Series, demand: float, shifts: float, types: tuple[tuple[str, int, int, float], ...]
) -> pd.DataFrame:
    """The same trucks at each depot, for this much `demand` and so many `shifts` of work at one."""
    loads = demand / sum(capacity for _, capacity, _, _ in types)
    count = 1 + math.ceil(SPARE_CAPACITY * max(loads, shifts / len(types)))
    rows = [(name, depot, count, *figures) for depot in depots for name, *figures in types]
    return pd.DataFrame(rows, columns=["type", "depot", "count", "capacity", "fixed_cost", "cost_per_km"])


def numbered(prefix: str, count: int) -> list[str]:
    return [f"{prefix}{number:0{len(str(count))}d}" for number in range(1, count + 1)]
