"""Where sites and customers are: at a node, or at coordinates that are snapped to a node or a kerb."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from scenarios.findings import Findings
from scenarios.kerbs import Kerbs, stopping_links
from scenarios.plausibility import length_over_straight_line
from scenarios.readers.coordinates import looks_geographic, on_globe_km, to_lon_lat
from scenarios.readers.table import Table
from sim.core.arrays import Bools, Floats, Ints
from sim.core.errors import InputError
from sim.core.phrases import counted, quoted
from sim.inputs.vehicle_classes import goods_vehicle
from sim.network.geometry import METRES_A_DEGREE
from sim.network.network import Network
from sim.network.places import Kerbside
from sim.paths.reach import Range, Reach

_MOST_STRETCHES = 1000  # Legs take memory by the square of the places, so beyond this streets are merged.
_AT_THE_NODE_M = 1.0  # A kerb must be nearer than the nearest node by more than this.

PLACE_COLUMNS = ("node", "lon", "lat", "x", "y")
PLACE_ALIASES = {
    "node_id": "node",
    **dict.fromkeys(("longitude", "lng", "long"), "lon"),
    "latitude": "lat",
    "x_coord": "x",
    "y_coord": "y",
}


@dataclass(frozen=True)
class Places:
    """A table's places as written. A row's node wins over its lon and lat, and those over its x and y."""

    table: Table
    ids: list[str]
    by_node: Bools
    by_degrees: Bools
    xy: Floats

    @property
    def by_grid(self) -> Bools:
        return ~self.by_node & ~self.by_degrees & ~np.isnan(self.xy).any(axis=1)


@dataclass(frozen=True)
class Located:
    node: Ints  # -1 where the place is on no road.
    snap_m: Floats  # NaN where nothing was snapped.
    reasons: dict[int, str]  # Why, for each row that is on no road.
    kerbsides: dict[int, Kerbside] = field(default_factory=dict)  # For each row that is along a street.
    link_ids: Sequence[str] = ()

    def cells(self, row: int) -> dict[str, str]:
        """What results say of where a row was put."""
        cells = {} if np.isnan(self.snap_m[row]) else {"snap_distance_m": f"{self.snap_m[row]:.0f}"}
        if kerbside := self.kerbsides.get(row):
            cells |= {"stop_link_id": self.link_ids[kerbside.link], "stop_along_m": f"{kerbside.along_m:.0f}"}
        return cells


def read_places(table: Table) -> Places:
    if not (table.has("node") or (table.has("lon") and table.has("lat")) or (table.has("x") and table.has("y"))):
        raise InputError(f"{table.name}: no columns give a place; add node, or lon and lat, or x and y")
    by_node = table.filled("node")
    by_degrees = ~by_node & (table.filled("lon") | table.filled("lat"))
    by_grid = ~by_node & ~by_degrees & (table.filled("x") | table.filled("y"))
    first = next(column for column in PLACE_COLUMNS if table.has(column))
    table.refuse(~(by_node | by_degrees | by_grid), first, "is empty; give a node, or lon and lat, or x and y")
    xy = np.full((len(table), 2), np.nan)
    for rows, columns in ((by_degrees, ("lon", "lat")), (by_grid, ("x", "y"))):
        for axis, column in enumerate(columns if rows.any() else ()):
            bound = 180 if rows is by_degrees else 1e12
            xy[rows, axis] = table.numbers(column, default=np.nan, least=-bound, most=bound)[rows]
            table.refuse(rows & ~table.filled(column), column, f"is empty; give both {columns[0]} and {columns[1]}")
    return Places(table, table.ids("id"), by_node, by_degrees & ~np.isnan(xy).any(axis=1), xy)


class Spots(NamedTuple):
    """Where some points were put."""

    node: Ints
    kerbsides: list[Kerbside | None]
    distance_m: Floats


@dataclass(frozen=True)
class Snapper:
    """Finds the nearest node or kerb within a range, where a truck can stop."""

    network: Network
    crs: str | None  # Of x and y, where the network is on the globe.
    max_snap_m: float | None
    to_kerbs: bool = False  # Whether a place may lie along a street.
    off_ramps: bool = False  # True: no node at which a motorway, ramp, tunnel or bridge comes in.

    def locate(self, places: Places, findings: Findings, range_of: Callable[[int], Range] | None = None) -> Located:
        """`range_of` gives a row's range, the same object for rows that share one. By default it is a lorry's."""
        table = places.table
        node = table.lookup("node", self.network.node_index, "a node of the network", required=False)
        snap_m = np.full(len(table), np.nan)
        located = Located(node, snap_m, {}, {}, self.network.link_ids)
        groups: dict[int, tuple[Range, list[int]]] = {}
        for row in self._snappable(places).tolist():
            within = range_of(row) if range_of else self._lorrys_range
            groups.setdefault(id(within), (within, []))[1].append(row)
        for within, rows in groups.values():
            self._put(places, np.array(rows), within, located, whole_streets=False)
        if merged := self._rows_to_merge(located):
            for within, rows in groups.values():
                if own := [row for row in rows if row in merged]:
                    self._put(places, np.array(own), within, located, whole_streets=True)
            findings.note(
                f"{table.name}: they lie on over {_MOST_STRETCHES:,} stretches of kerb, so for {len(merged):,} of them "
                "both sides of the street from one junction to the next are one place, reached from one direction"
            )
        _note_distances(places, snap_m, "streets" if located.kerbsides else "nodes", findings)
        return replace(located, reasons=dict(sorted(located.reasons.items())))

    def spots(self, xy: Floats, within: Range, *, whole_streets: bool = False) -> Spots:
        """For points in the network's own coordinates. A kerb counts where it serves better than the nearest node.

        A truck at a node stands in the link by which it came, so the mouth of a tunnel or the foot of a ramp won't do.
        """
        network = self.network
        node, distance_m = self._nearest(xy, within)
        kerbsides: list[Kerbside | None] = [None] * len(xy)
        if self.to_kerbs and len(links := np.flatnonzero(stopping_links(network, within))):
            metres_per_unit = METRES_A_DEGREE if network.geographic else float(self._in_metres(np.ones(1))[0])
            known = np.flatnonzero(np.isfinite(xy).all(axis=1))
            kerbs = Kerbs(network, links, metres_per_unit)
            nearest, kerb_m = kerbs.nearest(xy[known], whole_streets=whole_streets)
            is_better = kerb_m < distance_m[known] - _AT_THE_NODE_M
            is_better |= np.isin(node[known], network.head[~network.can_stop])
            for at in np.flatnonzero(is_better & (kerb_m <= self._reach_m)).tolist():
                point = known[at]
                kerbsides[point], distance_m[point] = nearest[at], kerb_m[at]
                node[point] = network.head[nearest[at].link]
        return Spots(node, kerbsides, distance_m)

    def distances_m(self, places: Places, rows: Ints, within: Range) -> Floats:
        """How far these rows are from a range. One that is given by node is in it, or infinitely far."""
        node = places.table.lookup("node", self.network.node_index, "a node of the network", required=False)[rows]
        distance_m = np.where(within.nodes[node], 0.0, np.inf)
        by_point = np.isin(rows, self._snappable(places))
        xy = self._as_network(places, rows[by_point], places.xy[rows[by_point]])
        distance_m[by_point] = self.spots(xy, within).distance_m
        return distance_m

    def _rows_to_merge(self, located: Located) -> set[int]:
        """Those on the streets with the most stretches in use, as many streets as it takes to be within the limit."""
        streets: dict[frozenset[int], dict[int, int]] = {}
        for row, kerbside in located.kerbsides.items():
            ends = frozenset(int(end[kerbside.link]) for end in (self.network.tail, self.network.head))
            streets.setdefault(ends, {})[row] = kerbside.place
        stretches = {ends: len(set(own.values())) for ends, own in streets.items()}
        excess, rows = sum(stretches.values()) - _MOST_STRETCHES, set[int]()
        for ends in sorted(streets, key=lambda ends: (-stretches[ends], sorted(ends))):
            if excess > 0 and stretches[ends] > 1:
                rows.update(streets[ends])
                excess -= stretches[ends] - 1
        return rows

    def _put(self, places: Places, rows: Ints, within: Range, located: Located, whole_streets: bool) -> None:
        spots = self.spots(self._as_network(places, rows, places.xy[rows]), within, whole_streets=whole_streets)
        located.node[rows], located.snap_m[rows] = spots.node, spots.distance_m
        for row, kerbside in zip(rows.tolist(), spots.kerbsides, strict=True):
            located.kerbsides.pop(row, None)
            if kerbside:
                located.kerbsides[row] = kerbside
        if len(far := rows[spots.distance_m > self._reach_m]):
            swapped_m = self._nearest(self._as_network(places, far, places.xy[far, ::-1]), within)[1]
            road_m = self._nearest(self._as_network(places, far, places.xy[far]), None)[1]
            for row, *distances_m in zip(far.tolist(), located.snap_m[far], road_m, swapped_m, strict=True):
                located.reasons[row] = self._why_far(*distances_m)
            located.node[far], located.snap_m[far] = -1, np.nan

    @cached_property
    def _lorrys_range(self) -> Range:
        return Reach(self.network, goods_vehicle()).main

    def _snappable(self, places: Places) -> Ints:
        table, network = places.table, self.network
        if network.xy is None and not places.by_node.all() and (places.by_degrees | places.by_grid).any():
            raise InputError(f"{table.name}: the network has no coordinates; give places by node, or set network.nodes")
        if places.by_degrees.any() and not network.geographic:
            raise InputError(
                f"{table.name}: lon and lat cannot be put on a plain grid; give x and y, or set network.crs"
            )
        if network.geographic and self.crs is None and not looks_geographic(places.xy[places.by_grid] / (1, 2)):
            raise InputError(
                f"{table.name}: x and y are not longitude and latitude; set network.crs, or give lon and lat"
            )
        return np.flatnonzero(places.by_degrees | places.by_grid)

    def _as_network(self, places: Places, rows: Ints, xy: Floats) -> Floats:
        """These rows' points in the network's own coordinates."""
        xy, on_grid = xy.copy(), places.by_grid[rows]
        if self.network.geographic and self.crs and on_grid.any():
            xy[on_grid] = to_lon_lat(xy[on_grid], self.crs, places.table.name, checked=False)
        return xy

    def _in_metres(self, xy: Floats) -> Floats:
        if self.network.geographic:
            return 1000 * on_globe_km(np.nan_to_num(xy, posinf=0, neginf=0))
        return 1000 * (length_over_straight_line(self.network) or 1) * xy

    def _nearest(self, xy: Floats, within: Range | None) -> tuple[Ints, Floats]:
        """With no range, any node counts, whether or not trucks can use it."""
        from scipy.spatial import cKDTree

        assert self.network.xy is not None
        nodes = np.flatnonzero(within.nodes) if within else np.arange(self.network.node_count)
        if within and self.off_ramps and len(clear := np.setdiff1d(nodes, self.network.head[~self.network.can_stop])):
            nodes = clear
        distance_m, found = cKDTree(self._in_metres(self.network.xy[nodes])).query(self._in_metres(xy))
        return nodes[found], distance_m

    @cached_property
    def _reach_m(self) -> float:
        """By default 1 km, and more on a sketch network whose nodes lie far apart."""
        return self.max_snap_m or max(1000.0, 1000 * float(np.quantile(self.network.length_km, 0.9)))

    def _why_far(self, stop_m: float, road_m: float, if_swapped_m: float) -> str:
        if road_m <= self._reach_m:
            return (
                f"on a road with no way in or no way back for trucks, {stop_m / 1000:,.1f} km from one that they can "
                "use; move it, or raise freight.max_snap_m"
            )
        far = f"far from any road ({road_m / 1000:,.1f} km)"
        if if_swapped_m <= self._reach_m or (road_m > 100_000 and if_swapped_m < road_m):
            return f"{far}, coordinates may be swapped"
        return f"{far}; check the coordinates, or raise freight.max_snap_m"


def _note_distances(places: Places, snap_m: Floats, to_what: str, findings: Findings) -> None:
    if count := int(np.isfinite(snap_m).sum()):
        farthest = int(np.nanargmax(snap_m))
        findings.note(
            f"{places.table.name}: {counted(count, 'place')} snapped to {to_what} that their trucks can reach and "
            f"leave; the median distance is {np.nanmedian(snap_m):,.0f} m, and the longest {snap_m[farthest]:,.0f} m "
            f"({quoted(places.ids[farthest])}, {places.table.row_name(farthest)})"
        )
