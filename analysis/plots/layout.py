"""Where a result's nodes and links lie on a flat page."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from analysis.plots.scenery import Scenery, scenery_of
from analysis.plots.schematic import fill_in_places, schematic_places
from analysis.plots.tables import LinkDay, has, need, numbers, positions
from analysis.results.times import time_text
from sim.core.arrays import Bools, Floats, Ints
from sim.core.errors import InputError
from sim.core.once import once_each
from sim.network.geometry import METRES_A_DEGREE
from sim.network.network import Network
from sim.result import Result

SCHEMATIC_NOTE = "Schematic layout: the network has no coordinates"
_DOT_GAP = 0.02


@dataclass(frozen=True, eq=False, kw_only=True)
class Layout:
    """Coordinates are page units: north is up, the lower left corner is (0, 0) and the longer side is 1."""

    network: Network
    links: Ints  # The network's links that are drawn. Every other array by link follows this one.
    is_street: Bools  # False for connectors and for the straight lines of a plane.
    node_xy: Floats
    points: Floats  # Link n runs through `points[first[n]:first[n + 1]]`.
    first: Ints
    corner: Floats  # The network's own coordinates of (0, 0).
    unit: Floats  # How much of them a page unit is, eastwards and northwards.
    scenery: Scenery
    km_per_unit: float | None
    schematic: bool

    @cached_property
    def link_ids(self) -> pd.Index:
        return pd.Index([self.network.link_ids[link] for link in self.links], dtype=object)

    @cached_property
    def size(self) -> Floats:
        """Width and height."""
        size: Floats = np.vstack([self.node_xy, self.points]).max(axis=0)
        return size

    @cached_property
    def point_link(self) -> Ints:
        return np.repeat(np.arange(len(self.links)), np.diff(self.first))

    @cached_property
    def _steps(self) -> Floats:
        """From the point before to each point; nothing at the start of a link."""
        steps = np.diff(self.points, axis=0, prepend=self.points[:1])
        steps[self.first[:-1]] = 0
        return steps

    @cached_property
    def lengths(self) -> Floats:
        return np.bincount(self.point_link, np.hypot(*self._steps.T), len(self.links)).astype(np.float64)

    @cached_property
    def block(self) -> float:
        """A typical city block's side, which sets how wide streets can be drawn."""
        lengths = self.lengths[self.is_street & (self.lengths > 0)]
        if not len(lengths):
            return 0.1
        if_evenly_spread = 2.3 * self.size.prod() / lengths.sum()  # Far too much for a town among long, empty roads.
        return float(np.clip(if_evenly_spread, lengths.mean(), 3 * lengths.mean()))

    @cached_property
    def along(self) -> Floats:
        """How far along its link each point lies, from 0 to 1."""
        run = np.cumsum(np.hypot(*self._steps.T) + 1e-9)
        start, end = run[self.first[:-1]][self.point_link], run[self.first[1:] - 1][self.point_link]
        share: Floats = (run - start) / (end - start)
        return share

    @cached_property
    def kerbward(self) -> Floats:
        """At each point, the unit vector towards the driver's kerb: the side on which a direction is drawn."""
        arriving = _unit(self._steps)
        return _unit(arriving + np.roll(arriving, -1, axis=0))[:, ::-1] * (
            [-1, 1] if self.network.keeps_left else [1, -1]
        )

    @cached_property
    def rank(self) -> Ints:
        """0 for what is no street, then 1 to 3 from the least to the most capacity."""
        capacity = self.network.capacity_pcu_h[self.links]
        typical = np.median(capacity[self.is_street]) if self.is_street.any() else 1.0
        return np.where(self.is_street, 1 + (capacity >= 0.99 * typical) + (capacity > 1.45 * typical), 0)

    def locate(self, link: Ints, share: Floats | float, aside: float = 0.0) -> Floats:
        """The places that lie these shares of the way along these links, and `aside` towards the kerb."""
        if not len(link):
            return np.empty((0, 2))
        key, points = 2 * self.point_link + self.along, self.points + aside * self.kerbward
        return np.column_stack([np.interp(2 * link + share, key, points[:, axis]) for axis in (0, 1)])

    def dotted(self, chosen: Bools) -> Floats:
        """Places all along these links: their own points, and more on a long one."""
        links = np.flatnonzero(chosen & (self.lengths > _DOT_GAP))
        between = [self.locate(links, share) for share in np.linspace(0, 1, 9)[1:-1]]
        return np.vstack([self.points[chosen[self.point_link]], *between])

    def places(self, nodes: pd.Series) -> Floats:
        """The places of nodes given by id; NaN for an order that is on no road."""
        found = positions(pd.Index(self.network.node_ids, dtype=object), nodes)
        return np.where(found[:, None] >= 0, self.node_xy[found], np.nan)


def link_day(result: Result, layout: Layout) -> LinkDay:
    """The table `links`, or an assignment's `flows`, over the drawn links. A missing row is an empty road."""
    if has(result, "flows") and not has(result, "links"):
        table = result.flows
        row, periods = pd.factorize(table["period"])
        starts_min, labels = np.arange(len(periods), dtype=np.float64), tuple(map(str, periods))
    else:
        table = need(result, "links", "a picture of the traffic")
        starts_min, row = np.unique(numbers(table, "slice_start_min"), return_inverse=True)
        labels = tuple(map(time_text, starts_min))
    link = positions(layout.link_ids, table["link_id"])
    free_time_min = layout.network.lone_time_min[layout.links]
    time_min = np.tile(free_time_min, (len(starts_min), 1))
    flow_pcu_h = np.zeros_like(time_min)
    for grid, values in ((flow_pcu_h, numbers(table, "flow_pcu_h")), (time_min, numbers(table, "time_min"))):
        known = (link >= 0) & np.isfinite(values)
        grid[row[known], link[known]] = values[known]
    return LinkDay(starts_min, labels, flow_pcu_h, time_min, free_time_min)


@once_each
def layout_of(result: Result) -> Layout:
    network = result.network
    if network is None:
        raise InputError("a map needs a network, and this result has none")
    plane = result.settings.get("network", {}).get("format") == "plane"
    links = _used_links(result, network) if plane else np.arange(network.link_count)
    given = fill_in_places(network)
    node_xy = schematic_places(network) if given is None else given
    points, first = _link_points(network, links, node_xy, with_shapes=given is not None)
    geographic = network.geographic and given is not None
    stretch = np.array([np.cos(np.radians(np.median(node_xy[:, 1]))) if geographic else 1.0, 1.0])
    everything = np.vstack([node_xy, points]) * stretch
    corner, side = everything.min(axis=0), float(np.ptp(everything, axis=0).max()) or 1.0
    scenery = Scenery() if given is None else scenery_of(result, corner / stretch, side / stretch)
    return Layout(
        network=network,
        links=links,
        is_street=~network.is_connector[links] & (not plane),
        node_xy=(node_xy * stretch - corner) / side,
        points=(points * stretch - corner) / side,
        first=first,
        corner=corner / stretch,
        unit=side / stretch,
        scenery=scenery,
        km_per_unit=side * METRES_A_DEGREE / 1000 if geographic else side if plane and given is not None else None,
        schematic=given is None,
    )


def _used_links(result: Result, network: Network) -> Ints:
    """A plane joins every place to every other, so only the lines that matter are drawn."""
    names = [name for name in ("truck_moves", "planned_moves", "car_moves", "events") if has(result, name)]
    used = {link_id for name in names for link_id in result.tables[name]["link_id"].dropna().unique()}
    return np.array(sorted(network.link_index[link_id] for link_id in used if link_id in network.link_index), int)


def _link_points(network: Network, links: Ints, node_xy: Floats, *, with_shapes: bool) -> tuple[Floats, Ints]:
    """Each link's shape from node to node. Straight links between the same nodes bow, so that each can be seen."""
    lines = []
    twins: dict[tuple[int, int], int] = {}
    ends = np.stack([node_xy[network.tail[links]], node_xy[network.head[links]]], axis=1)
    for link, line in zip(links.tolist(), ends, strict=True):
        shape = network.shapes[link] if with_shapes else None
        if shape is not None and len(shape) and np.isfinite(shape).all():
            whole = np.vstack([line[:1], shape, line[1:]])
            inner = whole[1:-1][np.diff(whole[:-1], axis=0).any(axis=1) & (whole[1:-1] != whole[-1]).any(axis=1)]
            lines.append(np.vstack([line[:1], inner, line[1:]]))
            continue
        pair = (network.tail[link], network.head[link])
        twins[pair] = twins.get(pair, -1) + 1
        lines.append(_bowed(line, 0.08 * twins[pair]) if twins[pair] else line)
    first = np.cumsum([0, *map(len, lines)])
    return (np.vstack(lines) if lines else np.empty((0, 2))), first


def _bowed(line: Floats, depth: float) -> Floats:
    share = np.linspace(0, 1, 7)[:, None]
    step = line[1] - line[0]
    bowed: Floats = line[0] + share * step + 4 * depth * share * (1 - share) * step[::-1] * [1, -1]
    return bowed


def _unit(vectors: Floats) -> Floats:
    unit: Floats = vectors / np.maximum(np.hypot(*vectors.T), 1e-12)[:, None]
    return unit
