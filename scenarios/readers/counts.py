"""Observed flows and times, on links that are named or found by position and bearing."""

import math
from pathlib import Path

import numpy as np
import shapely

from scenarios import limits
from scenarios.day import period_min
from scenarios.findings import Findings
from scenarios.readers.table import Table, read_table
from sim.calibration.counts import Counts
from sim.core.arrays import Floats, Ints
from sim.core.errors import InputError
from sim.core.phrases import counted
from sim.network.geometry import METRES_A_DEGREE, shape_of
from sim.network.network import Network

COUNTS = limits.Limit(200_000, "counts", "average them over days, or over longer spans")
_POSITION = ("lon", "lat", "bearing")
_ALIASES = {
    "link": "link_id",
    "longitude": "lon",
    "lng": "lon",
    "latitude": "lat",
    "heading": "bearing",
    "aadt": "count",
}
_WIDEST_ANGLE = 45.0
_IMPLAUSIBLE_SATURATION = 4.0


def read_counts(path: Path, network: Network, findings: Findings, *, max_snap_m: float = 100.0) -> Counts:
    """Rows that match no link are left out with a warning."""
    optional = ("link_id", *_POSITION, "count", "flow_pcu_h", "time_min", "start", "end")
    table = read_table(path, findings, required=(), optional=optional, aliases=_ALIASES, limit=COUNTS)
    if not any(map(table.has, ("count", "flow_pcu_h", "time_min"))):
        raise InputError(f"{table.name}: there is no column 'count' or 'flow_pcu_h'; add one")
    table.report_unused()
    if not len(table):
        raise InputError(f"{table.name}: there are no rows under the header; add at least one count")
    flow_pcu_h = table.numbers("flow_pcu_h", default=math.nan, least=0, most=1e7)
    vehicles = table.numbers("count", default=math.nan, least=0, most=1e8)
    table.refuse(table.filled("count") & table.filled("flow_pcu_h"), "count", "is beside a flow_pcu_h; keep only one")
    time_min = table.numbers("time_min", default=math.nan, least=0, most=1e5)
    empty = ~table.filled("count") & ~table.filled("flow_pcu_h") & ~table.filled("time_min")
    start_min, end_min = _spans_min(table)
    link = _links(table, network, findings, max_snap_m)
    findings.raise_faults()
    if empty.any():
        findings.warn(f"{table.where_all(empty)}: neither a flow nor a time, so left out")
    counts = Counts(
        link=link, flow_pcu_h=flow_pcu_h, vehicles=vehicles, time_min=time_min, start_min=start_min, end_min=end_min
    )
    counts = counts.rows((link >= 0) & ~empty)
    if not len(counts.link):
        raise InputError(f"{table.name}: no row has a count, a flow_pcu_h or a time_min on a link; fill some in")
    findings.note(f"{table.name}: {counted(len(counts.link), 'row')} on {counted(len(set(counts.link)), 'link')}")
    _check_sense(counts, network, table.name, findings)
    return counts


def _spans_min(table: Table) -> tuple[Floats, Floats]:
    start_min, end_min = table.clocks("start", default=-math.inf), table.clocks("end", default=math.inf)
    for column, other in (("start", "end"), ("end", "start")):
        table.refuse(table.filled(other) & ~table.filled(column), column, "is empty; give both start and end")
    table.refuse(start_min == end_min, "end", "is the same as start; give a later end")
    for index in np.flatnonzero(end_min < start_min):
        start_min[index], end_min[index] = period_min(start_min[index], end_min[index])
    return start_min, end_min


def _links(table: Table, network: Network, findings: Findings, max_snap_m: float) -> Ints:
    has_position = all(map(table.has, _POSITION))
    if not has_position and not table.has("link_id"):
        raise InputError(f"{table.name}: no columns say where a count is; add link_id, or lon, lat and bearing")
    link = table.lookup("link_id", network.link_index, "a link of the network", required=not has_position)
    placed = ~table.filled("link_id")
    if not has_position or not placed.any():
        return link
    if network.xy is None or not network.geographic:
        raise InputError(f"{table.name}: the network has no longitude and latitude; give link_id, or set network.nodes")
    columns = []
    for column, most in zip(_POSITION, (180, 90, 360), strict=True):
        columns.append(table.numbers(column, default=math.nan, least=-most, most=most)[placed])
        table.refuse(placed & ~table.filled(column), column, "is empty; give link_id, or lon, lat and bearing")
    table.stop_if_faulty()
    link[placed], snap_m = _nearest_links(network, np.column_stack(columns[:2]), columns[2], max_snap_m)
    if (lost := placed & (link < 0)).any():
        problem = f"no link within {max_snap_m:g} m runs that way"
        fix = "check that lon and lat are not swapped and that bearing is clockwise from north, or raise --snap-m"
        report = findings.fault if lost.all() else findings.warn
        report(f"{table.where_all(lost)}: {problem}, so left out; {fix}")
    if len(snap_m):
        findings.note(
            f"{table.name}: {counted(len(snap_m), 'position')} put on links, at most {snap_m.max():.0f} m off"
        )
    return link


def _nearest_links(network: Network, lon_lat: Floats, bearing: Floats, max_snap_m: float) -> tuple[Ints, Floats]:
    """For each point the nearest link that runs its way, or -1; and the distances of those that have one."""
    assert network.xy is not None
    metres_per_degree = METRES_A_DEGREE * np.array([np.cos(np.radians(network.xy[:, 1].mean())), 1])
    lines = [shape_of(network, link) for link in range(network.link_count)]
    owner = np.repeat(np.arange(network.link_count), [len(line) - 1 for line in lines])
    ends_m = np.stack([np.concatenate([line[part] for line in lines]) for part in (np.s_[:-1], np.s_[1:])], axis=1)
    ends_m = ends_m * metres_per_degree
    east_m, north_m = (ends_m[:, 1] - ends_m[:, 0]).T
    pieces, points = shapely.linestrings(ends_m), shapely.points(lon_lat * metres_per_degree)
    point, piece = shapely.STRtree(pieces).query(points, predicate="dwithin", distance=max_snap_m)
    angle = np.abs((np.degrees(np.arctan2(east_m, north_m))[piece] - bearing[point] + 180) % 360 - 180)
    fits = (angle <= _WIDEST_ANGLE) & (np.hypot(east_m, north_m)[piece] > 0)
    point, piece, angle = point[fits], piece[fits], angle[fits]
    distance_m = shapely.distance(points[point], pieces[piece])
    # Nobody counts on a connector, so any street wins over one. Where two streets meet, the angle decides.
    ranked = np.lexsort((distance_m + angle / 10, network.is_connector[owner[piece]], point))
    best = ranked[np.unique(point[ranked], return_index=True)[1]]
    link = np.full(len(points), -1)
    link[point[best]] = owner[piece[best]]
    return link, distance_m[best]


def _check_sense(counts: Counts, network: Network, name: str, findings: Findings) -> None:
    spans = np.column_stack([counts.link, counts.start_min, counts.end_min])
    if repeats := len(spans) - len(np.unique(spans, axis=0)):
        findings.warn(
            f"{name}: a link and its hours are repeated in {counted(repeats, 'row')}; each is taken as one more "
            "observation of the whole link, so add up counts that are by lane"
        )
    free_min = network.free_time_min[counts.link]
    timed = (counts.time_min > 0) & (free_min > 0)
    if timed.any() and not 0.5 < (ratio := np.median(counts.time_min[timed] / free_min[timed])) < 10:
        findings.warn(f"{name}, time_min: times are typically {ratio:.3g} times free flow; check that they are minutes")
    capacity_pcu_h = network.capacity_pcu_h[counts.link]
    real = (counts.flow_pcu_h > 0) & (capacity_pcu_h > 1)
    if real.any() and (ratio := np.median(counts.flow_pcu_h[real] / capacity_pcu_h[real])) > _IMPLAUSIBLE_SATURATION:
        findings.warn(
            f"{name}, flow_pcu_h: flows are typically {ratio:.3g} times capacity; "
            "check that they are hourly, or name the column count"
        )
