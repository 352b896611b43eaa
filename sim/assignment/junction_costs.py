"""Junctions in a static equilibrium: the capacities and waits that some flows leave each movement.

A movement's cost depends on other movements' flows. A solver sees those as fixed, and is run again until they hold.
"""

from typing import NamedTuple

import numpy as np

from sim.assignment.costs import Costs, set_flows
from sim.core.arrays import Floats, Records
from sim.core.compiled import hot
from sim.network.junctions import Controls
from sim.network.network import Network
from sim.paths.lane_groups import lane_groups
from sim.paths.movements import NO_RULES, conflicting_flow, movements_of, service
from sim.paths.ways import movement_items

_TRACE_PCU_H = 1e-6  # Lets a movement that nobody makes count for something.
_LANE_ROUNDS = 50


class GroupLoads(NamedTuple):
    """The last axis is the lane group."""

    time_min: Floats
    flow_pcu_h: Floats
    capacity_pcu_h: Floats


class JunctionLoads:
    """For the flows on a period's items. `now` is the network with that period's changes.

    Flow whose turns are not known, such as the fleet's, counts as ending at each link.
    """

    def __init__(self, network: Network, now: Network, item_pcu_h: Floats) -> None:
        self._now, self._groups, movements = now, lane_groups(network), movements_of(network)
        self._items, self._link_pcu_h = movement_items(network), item_pcu_h[: network.link_count]
        self._records = records = movements.on(now)
        self._link = link = records["link"]
        self._is_ruled = movements.first != NO_RULES
        self._flow_pcu_h = flow_pcu_h = np.maximum(item_pcu_h[self._items], 0.0)
        ending_pcu_h = self._link_pcu_h - np.bincount(link, flow_pcu_h, network.link_count)
        flow_pcu_h[movements.first[self._is_ruled]] = np.maximum(ending_pcu_h[self._is_ruled], 0.0)
        records["flow"] = flow_pcu_h
        self._stretch, self._gap_wait_min = np.empty((2, len(records)))
        _serve(records, movements.foes, self._stretch, self._gap_wait_min)

        # A pair is a movement and a lane group that it may use.
        self._row, self._group = self._groups.of_bits(link, records["group_bits"])
        self._own_pcu_h = now.capacity_pcu_h[self._groups.link] * self._groups.share
        self._pair_pcu_h = self._spread_over_lanes()
        group_load = self._by_group(self._pair_pcu_h * self._stretch[self._row]) / self._own_pcu_h
        self._load = self._by_row(self._pair_pcu_h * group_load[self._group]) / self._by_row(self._pair_pcu_h)

    def by_group(self) -> GroupLoads:
        now, link, groups = self._now, self._link, self._groups
        running_min = now.free_time_min[link] * (1 + now.alpha[link] * self._load ** now.beta[link])
        waits_min = Controls(self._records["lone_min"], self._records["green_share"]).delay_min(self._load)
        is_ruled, plain_pcu_h = self._is_ruled[groups.link], self._link_pcu_h[groups.link]
        plain_min = now.time_min(self._link_pcu_h)[groups.link]
        shares = self._by_group(self._pair_pcu_h)
        shares /= np.maximum(groups.over_links(shares)[groups.link], _TRACE_PCU_H)
        return GroupLoads(
            np.where(is_ruled, self._group_mean(running_min + waits_min + self._gap_wait_min), plain_min),
            np.where(is_ruled, shares, 1.0) * plain_pcu_h,
            self._capacity_pcu_h(),
        )

    def write_into(self, costs: Costs) -> None:
        """Change costs that knew no junction. Each movement's item has its wait for a gap.

        Where a link's movements have lanes or greens of their own, their items also have all of its delay.
        """
        now, records, link, items = self._now, self._records, self._link, self._items
        links = now.link_count
        costs.base_min[items] += self._gap_wait_min
        costs.per_capacity[:links] *= now.capacity_pcu_h / self._capacity_pcu_h()[:links]

        is_apart = self._groups.is_split.copy()
        is_apart[link[records["lone_min"] != now.controls.lone_min[link]]] = True
        least_min = now.controls.lone_min.copy()
        np.minimum.at(least_min, link, records["lone_min"])
        rows = np.flatnonzero(is_apart[link])
        own, item = link[rows], items[rows]
        lone_min, green_share = records["lone_min"][rows], records["green_share"][rows]
        per_capacity = (self._stretch / self._by_row(self._own_pcu_h[self._group]))[rows]
        costs.base_min[item] += lone_min * (green_share == 0) - least_min[own]
        costs.delay_min[item], costs.power[item] = costs.delay_min[own], costs.power[own]
        costs.signal_min[item], costs.green_share[item] = lone_min * (green_share > 0), green_share
        costs.per_capacity[item] = per_capacity
        costs.fixed_pcu_h[item] = np.maximum(self._load[rows] / per_capacity - self._flow_pcu_h[rows], 0.0)

        apart = np.flatnonzero(is_apart)
        costs.base_min[apart] += least_min[apart] - now.controls.lone_min[apart] + costs.signal_min[apart]
        costs.delay_min[apart] = costs.signal_min[apart] = costs.green_share[apart] = 0.0
        set_flows(costs, np.zeros(len(costs.base_min)))

    def _spread_over_lanes(self) -> Floats:
        """By pair. Each movement drifts to its emptier lane groups, until those that it uses are equally full."""
        flow_pcu_h, weight = (self._flow_pcu_h + _TRACE_PCU_H)[self._row], self._own_pcu_h[self._group]
        for _ in range(_LANE_ROUNDS if self._groups.is_split.any() else 1):
            pair_pcu_h: Floats = flow_pcu_h * weight / self._by_row(weight)[self._row]
            load = self._by_group(pair_pcu_h * self._stretch[self._row]) / self._own_pcu_h
            weight = np.maximum(pair_pcu_h / load[self._group], 1e-200)
        return pair_pcu_h

    def _capacity_pcu_h(self) -> Floats:
        """By group."""
        return self._own_pcu_h / np.where(self._is_ruled[self._groups.link], self._group_mean(self._stretch), 1.0)

    def _group_mean(self, by_row: Floats) -> Floats:
        flow_pcu_h = np.maximum(self._by_group(self._pair_pcu_h), 1e-300)
        return self._by_group(self._pair_pcu_h * by_row[self._row]) / flow_pcu_h

    def _by_group(self, by_pair: Floats) -> Floats:
        return np.bincount(self._group, by_pair, len(self._own_pcu_h)).astype(np.float64)

    def _by_row(self, by_pair: Floats) -> Floats:
        return np.bincount(self._row, by_pair, len(self._records)).astype(np.float64)


@hot
def _serve(movements: Records, foes: Records, stretch: Floats, gap_wait_min: Floats) -> None:
    for row in range(len(movements)):
        stretch[row], gap_wait_min[row] = service(movements[row], conflicting_flow(movements, foes, row))
