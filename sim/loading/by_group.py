"""The kernel drives a link for each lane group. This makes that network, and sums its figures over the user's links."""

from dataclasses import replace
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from sim.core.arrays import Floats, Ints
from sim.network.conditions import TABLES, Conditions, LaneWaits
from sim.network.network import Network
from sim.paths.lane_groups import LaneGroups, lane_groups

_TRACE = 1e-9  # Of its capacity: what an empty group counts as carrying.
_CELLS_AT_ONCE = 200_000

_networks: WeakKeyDictionary[Network, Network] = WeakKeyDictionary()


def network_by_group(network: Network) -> Network:
    """`LaneGroups.as_links`, made once."""
    by_group = _networks.get(network) or lane_groups(network).as_links(network)
    if by_group is not network:  # Or it would keep itself alive.
        _networks[network] = by_group
    return by_group


def refitted(groups: LaneGroups, by_group: Network, network: Network) -> Network:
    """`by_group` with this network's speeds, lanes, capacities and greens. Far quicker than making it anew."""
    return replace(
        by_group,
        free_time_min=network.free_time_min[groups.link],
        green_share=network.green_share[groups.link],
        lanes=network.lanes[groups.link] * groups.share,
        capacity_pcu_h=network.capacity_pcu_h[groups.link] * groups.share,
    )


def quickest_min(groups: LaneGroups, time_min: Floats) -> tuple[Floats, Floats]:
    """What each link's quickest group takes, and what each choice of groups takes beyond that."""
    least_min = groups.over_links(time_min, np.minimum)
    return least_min, groups.over_choices(time_min, np.minimum) - least_min[..., groups.choice_link]


def by_link(groups: LaneGroups, by_group: Conditions) -> Conditions:
    """The same conditions on the user's links. A city's tables are large, so it uses up those that it is given."""
    links, link_count = np.flatnonzero(groups.is_split), len(groups.is_split)
    if not len(links):
        return by_group
    columns = np.append(links, np.arange(link_count, len(groups.link)))
    split, rows_at_once = _of_split_links(groups, columns), _CELLS_AT_ONCE // len(columns) + 1
    tables: dict[str, Any] = {name: getattr(by_group, name) for name in TABLES if getattr(by_group, name) is not None}
    of_lanes = []
    for first in range(0, len(by_group.time_min), rows_at_once):
        rows = slice(first, first + rows_at_once)
        own = {name: table[rows].take(columns, axis=1) for name, table in tables.items()}
        merged, lanes = _merged(split, **own)
        of_lanes.append(lanes)
        for name, table in tables.items():
            table[rows, links] = merged[name]
    tables = {name: _narrowed(table, link_count) for name, table in tables.items()}
    return replace(by_group, **tables, lanes=LaneWaits(links, *map(np.concatenate, zip(*of_lanes, strict=True))))


def _merged(
    split: LaneGroups,
    time_min: Floats,
    flow_pcu_h: Floats,
    present_pcu: Floats,
    capacity_pcu_h: Floats,
    queue_min: Floats | None = None,
) -> tuple[dict[str, Floats], tuple[Floats, ...]]:
    """The same tables by link, and those of their `LaneWaits`."""
    capacity_pcu_h = capacity_pcu_h.astype(np.float64)
    least_min, wait_min = quickest_min(split, time_min)
    offered_pcu_h = flow_pcu_h + _TRACE * capacity_pcu_h
    fullest = split.over_links(offered_pcu_h / capacity_pcu_h, np.maximum)
    merged = {
        "time_min": split.mean(time_min, flow_pcu_h),
        "flow_pcu_h": split.over_links(flow_pcu_h),
        "present_pcu": split.over_links(present_pcu),
        "capacity_pcu_h": split.over_links(offered_pcu_h) / fullest,
    }
    if queue_min is not None:
        merged["queue_min"] = split.mean(queue_min, flow_pcu_h)
    return merged, (merged["time_min"] - least_min, wait_min, *map(split.over_choices, (flow_pcu_h, capacity_pcu_h)))


def _of_split_links(groups: LaneGroups, columns: Ints) -> LaneGroups:
    """As if the network had no other links. `columns` are their groups, in order."""
    first_extra = groups.first_extra[np.append(groups.is_split, True)]
    link, first_extra, members = (
        np.searchsorted(columns, of) for of in (groups.link[columns], first_extra, groups.members)
    )
    return replace(groups, link=link, first_extra=first_extra, members=members)


def _narrowed(table: Floats, width: int) -> Floats:
    """A table's first columns, moved together within its own memory."""
    narrow = table.reshape(-1)[: len(table) * width].reshape(len(table), width)
    for to, row in zip(narrow, table, strict=True):
        to[:] = row[:width]
    return narrow
