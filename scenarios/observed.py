"""Link times for the observed model: a table of them, or speed factors by hour and road class."""

from pathlib import Path

import numpy as np

from scenarios import limits
from scenarios.day import DAY_MIN
from scenarios.document import Document
from scenarios.findings import Findings
from scenarios.readers.table import Table, read_table
from sim.core.arrays import Floats, Ints
from sim.core.errors import InputError
from sim.core.phrases import counted, listed
from sim.inputs.scenario import ObservedTimes
from sim.network.network import Network

Rows = tuple[Ints, Floats, Floats]
"""Link, start and time."""

_NO_ROWS: Rows = (np.zeros(0, np.int32), np.zeros(0), np.zeros(0))
_ANY_CLASS = ("", "*", "all")


def read_observed(document: Document, network: Network, end_min: float, findings: Findings) -> ObservedTimes:
    """A link's own rows win over its class's factors. Rows are sorted by link and start."""
    traffic = document.settings.traffic
    own = by_class = _NO_ROWS
    with findings.collecting():
        if traffic.times:
            own = _link_times(document.locate(traffic.times), network, findings)
    if traffic.speed_factors:
        by_class = _from_speed_factors(document.locate(traffic.speed_factors), network, findings)
    if not traffic.times and not traffic.speed_factors:
        findings.warn("the observed model has no traffic.times or traffic.speed_factors, so links keep free-flow times")
    others = ~np.isin(by_class[0], own[0])
    link, start_min, time_min = _joined([own, (by_class[0][others], by_class[1][others], by_class[2][others])])
    # A table of one day's hours also serves the small hours of the next.
    again = (start_min + DAY_MIN < end_min) & (start_min.max(initial=0) < DAY_MIN)
    next_day = link[again], start_min[again] + DAY_MIN, time_min[again]
    # Drivers who choose when to leave may do so on the evening before, which a whole day's table also serves.
    is_daily = np.isin(link, link[start_min == 0]) & (start_min.max(initial=0) < DAY_MIN)
    before = is_daily & any(section.choose_departure for section in document.settings.demand)
    day_before = link[before], start_min[before] - DAY_MIN, time_min[before]
    link, start_min, time_min = _joined([day_before, (link, start_min, time_min), next_day])
    order = np.lexsort((start_min, link))
    return ObservedTimes(link=link[order].astype(np.int32), start_min=start_min[order], time_min=time_min[order])


def _link_times(path: Path, network: Network, findings: Findings) -> Rows:
    table = read_table(path, findings, required=("link_id", "start", "time_min"), aliases={"link": "link_id"})
    table.report_unused()
    link = table.lookup("link_id", network.link_index, "a link of the network")
    start_min, time_min = table.clocks("start"), table.numbers("time_min", least=0, most=7 * DAY_MIN)
    table.stop_if_faulty()
    _refuse_repeats(table, link, start_min, "start")
    covered = len(np.unique(link))
    findings.note(f"{table.name}: times for {covered:,} of {counted(network.link_count, 'link')}")
    free_min = network.free_time_min[link]
    ratio = float(np.median(time_min[free_min > 0] / free_min[free_min > 0])) if free_min.any() else 1
    if not 0.2 < ratio < 20:
        findings.warn(
            f"{table.name}: times are typically {ratio:,.3g} times those of free flow; check that they are minutes"
        )
    return link, start_min, time_min


def _from_speed_factors(path: Path, network: Network, findings: Findings) -> Rows:
    aliases = {"speed_factor": "factor", "class": "road_class", "highway": "road_class"}
    table = read_table(path, findings, required=("factor",), optional=("road_class", "hour", "start"), aliases=aliases)
    table.report_unused()
    if table.has("hour") == table.has("start"):
        raise InputError(f"{table.name}: give one column for the time, either hour (0 to 23) or start (like 07:30)")
    when = "hour" if table.has("hour") else "start"
    whole_hours = when == "hour" and not any(":" in cell for cell in table.text(when))
    start_min = 60 * table.numbers(when, least=0, most=72) if whole_hours else table.clocks(when)
    factor = table.numbers("factor", least=0.01, most=3)
    table.stop_if_faulty()
    classes = ["" if name.casefold() in _ANY_CLASS else name.casefold() for name in table.text("road_class")]
    position = {name: at for at, name in enumerate(dict.fromkeys(classes))}
    row_class = np.array([position[name] for name in classes], np.int32)
    _refuse_repeats(table, row_class, start_min, when)
    link_class = _link_classes(table.name, network, position, findings)
    limits.CELLS.check(np.bincount(row_class)[link_class[link_class >= 0]].sum(), f"{table.name}, for all its links")
    parts = [_NO_ROWS]
    for at in np.unique(link_class[link_class >= 0]):
        links, rows = np.flatnonzero(link_class == at), np.flatnonzero(row_class == at)
        times_min = network.free_time_min[links, None] / factor[rows]
        parts.append((links.repeat(len(rows)), np.tile(start_min[rows], len(links)), times_min.ravel()))
    return _joined(parts)


def _joined(parts: list[Rows]) -> Rows:
    link, start_min, time_min = (np.concatenate(column) for column in zip(*parts, strict=True))
    return link, start_min, time_min


def _link_classes(name: str, network: Network, position: dict[str, int], findings: Findings) -> Ints:
    """Each link's class in the table: its own, that of the road that it is a ramp of, or the one for all others."""
    present = {road_class: road_class.casefold() for road_class in set(network.road_classes)}
    fitting = {
        road_class: next((position[key] for key in (folded, folded.removesuffix("_link"), "") if key in position), -1)
        for road_class, folded in present.items()
    }
    link_class = np.array([fitting[road_class] for road_class in network.road_classes], np.int32)
    have = listed(sorted(filter(None, present)), 20) or "none"
    if (link_class < 0).all():
        raise InputError(f"{name}, road_class: no row fits any link; the network's classes are: {have}")
    if unused := [key for key, at in position.items() if key and at not in fitting.values()]:
        findings.warn(f"{name}, road_class: no link is {listed(unused)}; the network's classes are: {have}")
    findings.note(f"{name}: speed factors for {(link_class >= 0).sum():,} of {counted(network.link_count, 'link')}")
    return link_class


def _refuse_repeats(table: Table, owner: Ints, start_min: Floats, column: str) -> None:
    order = np.lexsort((start_min, owner))
    repeated = np.zeros(len(table), np.bool_)
    repeated[order[1:]] = (np.diff(owner[order]) == 0) & (np.diff(start_min[order]) == 0)
    table.refuse(repeated, column, "is a duplicate of an earlier row for the same road; keep one")
    table.stop_if_faulty()
