"""TNTP networks, as the Transportation Networks collection holds them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from scenarios import limits
from scenarios.city_settings import KM_PER_UNIT, MIN_PER_UNIT, NetworkSettings
from scenarios.findings import Findings
from scenarios.readers.files import read_text
from scenarios.readers.table import Table
from sim.core.arrays import Bools, Floats, Ints
from sim.core.errors import InputError
from sim.core.phrases import counted, listed, quoted
from sim.maps.toll_signs import toll_signs
from sim.network.network import LANE_CAPACITY_PCU_H, Network

_USUAL_COLUMNS = (
    "init_node",
    "term_node",
    "capacity",
    "length",
    "free_flow_time",
    "b",
    "power",
    "speed",
    "toll",
    "link_type",
)
_NEEDED = _USUAL_COLUMNS[:5]
_SPELLINGS = {
    "init_node": r"(init|tail|from|a)[_ ]?node|init|tail|from",
    "term_node": r"(term|head|to|b)[_ ]?node|term|head|to",
    "free_flow_time": r"free[-_ ]?flow[_ ]?(travel[_ ])?time|fftt?|ftime|time",
    "capacity": r"cap(acity)?([_ ]per[_ ]lane|/lane)|lane[_ ]capacity|cap",
    "b": "alpha",
    "power": "beta",
    "critical_speed": "critical speed",
    "speed": r"(speed[_ ]limit|free[-_ ]?flow[_ ]speed)",
    "link_type": "link type|type",
    "lanes": r"(number[_ ]of|num|no\.?( of)?)[_ ]lanes|n_?lanes",
}
_HEADING = re.compile("|".join(rf"(?P<{name}>(?:{text})(?!\S))" for name, text in _SPELLINGS.items()) + r"|\S+")
_PER_LANE = re.compile(r"cap[a-z]*[ _]*([(\[][^)\]]*)?(per[ _]lane|/ ?(lane|ln)\b|[cv]phpl)|lane[ _]capacity")
_WEIGHTS_BY_TAG = {"TOLL FACTOR": "toll_weight", "DISTANCE FACTOR": "distance_weight"}
_TAG = re.compile(r"^[ \t]*<([^<>\n]{1,60})>(.*)", re.MULTILINE)
_LIMITS_BY_TAG = {
    "NUMBER OF NODES": limits.NODES,
    "NUMBER OF ZONES": limits.NODES,
    "NUMBER OF LINKS": limits.LINKS,
}


@dataclass(frozen=True)
class TntpLinks:
    table: Table
    stated: dict[str, float]
    per_lane: bool  # A header says that capacity is for one lane.


def stated_figures(text: str, name: str) -> dict[str, float]:
    """The numbers in a TNTP file's <TAGS>. A claim past a limit is refused before any row is read."""
    stated = {}
    for match in _TAG.finditer(text, endpos=100_000):
        tag, value = " ".join(match[1].upper().split()), match[2].partition("~")[0].strip(" \t;")
        if tag in (*_LIMITS_BY_TAG, *_WEIGHTS_BY_TAG, "FIRST THRU NODE", "TOTAL OD FLOW") and value:
            where = f"{name}, line {text.count(chr(10), 0, match.start()) + 1}, <{tag}>"
            if not re.fullmatch(r"\d+(\.\d*)?([eE][-+]?\d+)?", value):
                raise InputError(f"{where}: {quoted(value)} is not a number; write it like 24")
            stated[tag] = float(value)
            if tag in _LIMITS_BY_TAG:
                _LIMITS_BY_TAG[tag].check(stated[tag], where)
    return stated


def read_tntp(path: Path, settings: NetworkSettings, findings: Findings) -> Network:
    """The network without coordinates. A link's id is its row number among the links, from 1."""
    links = read_tntp_links(path, findings)
    table = links.table
    if settings.length_unit is None:
        findings.warn(f"{table.name}: lengths are assumed to be in km; set network.length_unit to say so")
    if settings.time_unit is None:
        findings.warn(f"{table.name}: times are assumed to be in minutes; set network.time_unit to say so")
    findings.note(f"{table.name}: lengths in {settings.length_unit or 'km'}, times in {settings.time_unit or 'min'}")
    capacity = table.numbers("capacity", least=0)
    length = table.numbers("length", least=0)
    time = table.numbers("free_flow_time", least=0, infinite=True)
    alpha = table.numbers("b", default=0.15, least=0)
    beta = table.numbers("power", default=4, least=0, most=30)
    toll_weight = _weight(links, "TOLL FACTOR", settings.toll_weight, findings)
    distance_weight = _weight(links, "DISTANCE FACTOR", settings.stated_distance_weight, findings)
    toll = _tolls(table, toll_weight)
    lanes = table.numbers("lanes", default=0, least=0)
    table.stop_if_faulty()
    capacity = _link_capacity(links, capacity, lanes, settings.capacity_per, findings)
    kept = _usable_links(table, np.isinf(time), capacity < 1e-9, findings)
    node_ids = _node_ids(links, findings)
    position = {node_id: node for node, node_id in enumerate(node_ids)}
    first_through = links.stated.get("FIRST THRU NODE", 0)
    return Network.build(
        node_ids=node_ids,
        through=[first_through <= 1 or not _number(node_id) < first_through for node_id in node_ids],
        link_ids=(kept + 1).tolist(),
        tail=table.lookup("init_node", position, "a node")[kept],
        head=table.lookup("term_node", position, "a node")[kept],
        length_km=length[kept] * KM_PER_UNIT[settings.length_unit or "km"],
        free_time_min=time[kept] * MIN_PER_UNIT[settings.time_unit or "min"],
        capacity_pcu_h=capacity[kept],
        alpha=alpha[kept],
        beta=beta[kept],
        lanes=np.where(lanes > 0, lanes, capacity / LANE_CAPACITY_PCU_H)[kept],
        toll_min=(distance_weight or 0) * length[kept],
        signs=toll_signs(toll[kept]),
        toll_weight=toll_weight,
        road_classes=np.array(table.text("link_type"), object)[kept],
    )


def _weight(links: TntpLinks, tag: str, chosen: float | None, findings: Findings) -> float | None:
    """The scenario's, or else the one in the file's header."""
    if chosen is not None or not links.stated.get(tag):
        return chosen
    findings.note(f"{links.table.name}: network.{_WEIGHTS_BY_TAG[tag]} is {links.stated[tag]:g}, by its <{tag}>")
    return links.stated[tag]


def _tolls(table: Table, weight: float | None) -> Floats:
    """The format gives them no unit, so they count only where a weight says what they are worth."""
    if weight:
        return table.numbers("toll", default=0, least=0)
    if weight is None and (count := sum(bool(cell.strip("0.")) for cell in table.text("toll"))):
        table.findings.warn(
            f"{table.name}: the toll on {counted(count, 'link')} is not used, as it has no unit; "
            "set network.toll_weight to the minutes that one unit of it is worth"
        )
    return np.zeros(len(table))


def _link_capacity(links: TntpLinks, capacity: Floats, lanes: Floats, per: str | None, findings: Findings) -> Floats:
    if not (per == "lane" if per else links.per_lane):
        return capacity
    table = links.table
    findings.note(f"{table.name}: capacity per lane")
    if (unknown := lanes == 0).any():
        findings.warn(
            f"{table.where_all(unknown)}: capacity is per lane, but the lanes are not given, and count as 1; "
            'fill in a column lanes, or set network.capacity_per = "link"'
        )
    return capacity * np.where(unknown, 1, lanes)


def read_tntp_links(path: Path, findings: Findings) -> TntpLinks:
    """The link rows as a table, with columns named by the file's header or else in the usual order."""
    text = read_text(path)
    stated = stated_figures(text, path.name)
    limits.LINKS.check(text.count("\n") - 1000, path.name)
    headers: list[list[str]] = []
    per_lane = False
    numbers: list[int] = []
    rows: list[Sequence[str]] = []
    for number, line in enumerate(text.split("\n"), start=1):
        data, _, comment = line.partition("~")
        if not rows and (header := _header(comment or data)):
            headers.append(header)
            per_lane |= _PER_LANE.search(line[:2000].casefold()) is not None
        elif (cells := data.replace(";", " ").split(maxsplit=100)) and not cells[0].startswith(("<", "#")):
            numbers.append(number)
            rows.append(tuple(cells))
    names = _column_names(headers)
    _check_rows(rows, numbers, names, path.name, ends_mid_line=not text.rstrip(" \t").endswith((";", "\n")))
    cells_by_name = {name: [row[at] if at < len(row) else "" for row in rows] for at, name in enumerate(names)}
    if stated.get("NUMBER OF LINKS", len(rows)) != len(rows):
        findings.warn(
            f"{path.name}: the header says {counted(stated['NUMBER OF LINKS'], 'link')}, and {len(rows):,} were read, "
            f"up to line {numbers[-1]}; check that the file is not cut short"
        )
    return TntpLinks(Table(path.name, numbers, cells_by_name, {}, findings, "\t", row_word="line"), stated, per_lane)


def _header(text: str) -> list[str]:
    words = re.sub(r"\([^()]*\)|\[[^][]*\]|;", " ", text[:2000].casefold())
    if words.count("\t") >= len(_NEEDED):
        parts = [" ".join(part.split()) for part in words.split("\t") if part.strip()]
        names = [((match := _HEADING.fullmatch(part)) and match.lastgroup) or part.replace(" ", "_") for part in parts]
    else:
        names = [match.lastgroup or match[0] for match in _HEADING.finditer(" ".join(words.split()))]
    return names if len(set(names) & set(_NEEDED)) >= 4 else []


def _column_names(headers: list[list[str]]) -> list[str]:
    if not headers:
        return list(_USUAL_COLUMNS)
    names = headers[-1] if set(_NEEDED) <= set(headers[-1]) else [*_NEEDED, *headers[-1][len(_NEEDED) :]]
    # A file's original header knows best whether the column that a later one calls toll is one.
    if "toll" in names and len(headers[0]) == len(names) and not any("toll" in name for name in headers[0]):
        names = names[: names.index("toll")] + headers[0][names.index("toll") :]
    return [name if name not in names[:at] else f"{name}_{at}" for at, name in enumerate(names)]


def _check_rows(
    rows: list[Sequence[str]], numbers: list[int], names: list[str], name: str, *, ends_mid_line: bool
) -> None:
    if not rows:
        raise InputError(f"{name}: there are no links; is this a TNTP network file?")
    limits.CELLS.check(len(rows) * len(names), name)
    fewest = max(names.index(column) for column in _NEEDED) + 1
    short = [number for number, row in zip(numbers, rows, strict=True) if len(row) < fewest]
    if not short and ends_mid_line and len(rows) > 1 and len(rows[-1]) < len(rows[-2]):
        short = numbers[-1:]
    if short:
        raise InputError(
            f"{name}, line {listed(short)}: too few values for a link, so the file may be truncated (cut short); "
            f"give {', '.join(names)}"
        )


def _usable_links(table: Table, endless: Bools, shut: Bools, findings: Findings) -> Ints:
    for left_out, why in ((endless, "time inf"), (shut & ~endless, "capacity 0")):
        if left_out.any():
            findings.warn(f"{table.where_all(left_out)}: {counted(left_out.sum(), 'link')} with {why} left out")
    if (endless | shut).all():
        raise InputError(f"{table.name}: every link has time inf or capacity 0; check the order of the columns")
    return np.flatnonzero(~endless & ~shut)


def _node_ids(links: TntpLinks, findings: Findings) -> list[str]:
    ids = {*links.table.text("init_node"), *links.table.text("term_node")}
    limits.NODES.check(len(ids), links.table.name)
    if links.stated.get("NUMBER OF NODES", len(ids)) != len(ids):
        stated = counted(links.stated["NUMBER OF NODES"], "node")
        findings.note(f"{links.table.name}: the header says {stated}, and the links join {len(ids):,}")
    # A centroid that no link touches is still a place that trips may name. They count as unreachable.
    centroids = int(links.stated.get("NUMBER OF ZONES", 0))
    if centroids <= 2 * len(ids) and min(map(_number, ids)) <= centroids:
        ids |= set(map(str, range(1, centroids + 1)))
    return sorted(ids, key=lambda node_id: (_number(node_id), node_id))


def _number(node_id: str) -> float:
    return float(node_id) if node_id.isdecimal() else np.inf
