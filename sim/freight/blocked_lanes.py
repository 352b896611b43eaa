"""The delay that a double-parked truck causes, by place and by the time at which it stops."""

import math
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from itertools import compress

import numpy as np

from sim.core.arrays import Floats, Ints
from sim.inputs.fleet import Vehicle
from sim.inputs.scenario import Scenario
from sim.inputs.vehicle_classes import class_of
from sim.network.conditions import Conditions
from sim.network.network import Network, open_share
from sim.network.places import link_of
from sim.network.regulations import VehicleKind

_STARTS_A_SLICE = 3
_STEP_MIN = 1.0
_LONGEST_QUEUE_MIN = 240.0  # A queue that stands for longer is followed no further.
_NOTICED_MIN = 0.05


@dataclass(frozen=True, eq=False)
class StopPrices:
    """Surcharges in minutes, straight between the times in `arrive_min` and level beyond them."""

    arrive_min: Floats
    by_place: Mapping[int, Floats]

    def at(self, place: int, arrive_min: Floats | float) -> Floats:
        if place not in self.by_place:
            return np.zeros_like(arrive_min)
        return np.asarray(np.interp(arrive_min, self.arrive_min, self.by_place[place]))

    @property
    def changes_min(self) -> Floats:
        """The times at which any price changes noticeably."""
        steps_min = np.abs(np.diff(list(self.by_place.values()), axis=1)).max(axis=0)
        changes_min: Floats = self.arrive_min[1:][steps_min > _NOTICED_MIN]
        return changes_min


def takes_a_lane(vehicle: Vehicle) -> bool:
    """Whether it needs a bay, or else double-parks. A bike stands on the pavement."""
    return class_of(vehicle).kind != VehicleKind.BIKE


def blocking_prices(
    scenario: Scenario,
    conditions: Conditions,
    counted_on: Callable[[Ints], Floats],
    stops: Mapping[int, tuple[float, float]],
) -> StopPrices | None:
    """`stops` gives each place's minutes a stop, and the share of its stops that are made in the street.

    `counted_on` gives, by slice and for some links, the vehicles that count for each PCU of the flow.
    """
    network = scenario.network
    links_blocked = _links_blocked(network, stops)
    pairs = [(place, link) for place, links in links_blocked.items() for link in links]
    links = np.array([link for _, link in pairs], np.int64)
    share_left = open_share(network.lanes[links], scenario.planner.unloading_blocks_lanes)
    would_queue = conditions.flow_pcu_h[:, links] > conditions.capacities_pcu_h(network)[:, links] * share_left
    pairs = list(compress(pairs, np.any(would_queue, axis=0)))
    if not pairs:
        return None
    count = _STARTS_A_SLICE * len(conditions.time_min)
    arrive_min = conditions.start_min + conditions.slice_min / _STARTS_A_SLICE * np.arange(count)
    links = np.array([link for _, link in pairs])
    stop_min = np.array([stops[place][0] for place, _ in pairs])
    delay_min = _queue_delay_min(scenario, conditions, counted_on(links), links, stop_min, arrive_min)
    by_place: dict[int, Floats] = {}
    for column, (place, _) in enumerate(pairs):
        chance = stops[place][1] / len(links_blocked[place])
        by_place[place] = by_place.get(place, 0.0) + chance * delay_min[:, column]
    by_place = {place: prices for place, prices in by_place.items() if prices.max() > _NOTICED_MIN}
    return StopPrices(arrive_min, by_place) if by_place else None


def _links_blocked(network: Network, places: Collection[int]) -> dict[int, list[int]]:
    """At a kerb a truck blocks its link. At a node it blocks the link by which it came, which may be any of them."""
    links = {place: [] if (link := link_of(place)) is None else [link] for place in places}
    for link in np.flatnonzero(np.isin(network.head, list(places))).tolist():
        links[int(network.head[link])].append(link)
    return links


def _queue_delay_min(
    scenario: Scenario,
    conditions: Conditions,
    counted_per_pcu: Floats,
    links: Ints,
    stop_min: Floats,
    arrive_min: Floats,
) -> Floats:
    """For a stop that begins at each time (row) on each link (column): the area under the queue that it causes."""
    network = scenario.network
    share_left = open_share(network.lanes[links], scenario.planner.unloading_blocks_lanes)
    flow_pcu_min = conditions.flow_pcu_h[:, links] / 60
    capacity_pcu_min = conditions.capacities_pcu_h(network)[:, links] / 60
    capacity_pcu_min = np.maximum(capacity_pcu_min, flow_pcu_min)  # Other queues are not its doing.
    queue_pcu = np.zeros((len(arrive_min), len(links)))
    delay_min = np.zeros_like(queue_pcu)
    counted = np.zeros_like(queue_pcu)
    for step in range(math.ceil((stop_min.max() + _LONGEST_QUEUE_MIN) / _STEP_MIN)):
        since_min = step * _STEP_MIN
        rows = conditions.slice_at(arrive_min + since_min)
        blocked_share = np.clip((stop_min - since_min) / _STEP_MIN, 0, 1)
        leaving_pcu_min = capacity_pcu_min[rows] * (1 - blocked_share * (1 - share_left))
        before_pcu = queue_pcu
        queue_pcu = np.maximum(queue_pcu + (flow_pcu_min[rows] - leaving_pcu_min) * _STEP_MIN, 0.0)
        counted = np.where(flow_pcu_min[rows] > 0, counted_per_pcu[rows], counted)  # A queue may outlast its inflow.
        delay_min += counted * (before_pcu + queue_pcu) / 2 * _STEP_MIN
        if since_min >= stop_min.max() and not queue_pcu.any():
            break
    return delay_min
