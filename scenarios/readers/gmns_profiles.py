"""What a GMNS link is like at each time of day, by link_tod.csv, its lanes and its segments.

A segment's values replace its link's, and those of a time-of-day table the usual ones. A link carries what its
narrowest stretch does, admits those whom every stretch admits, and takes the sum of their times.
"""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial, reduce
from itertools import pairwise
from operator import or_
from pathlib import Path
from typing import NamedTuple

import numpy as np

from scenarios.city_settings import KM_PER_UNIT
from scenarios.readers.gmns_hours import ByHour, Values, moments_min, read_by_hour
from scenarios.readers.gmns_lanes import LaneCount, Lanes, count_lanes, read_lanes
from scenarios.readers.gmns_tables import owner_rows, read_side_table
from scenarios.readers.gmns_tolls import read_tolls
from scenarios.readers.gmns_units import Units
from scenarios.readers.gmns_uses import Uses
from scenarios.readers.table import Table
from sim.core.arrays import Bools, Floats
from sim.network.regulations import VehicleKind

_NEVER_ZERO = ("capacity", "free_speed")
_QUANTITIES = ("lanes", *_NEVER_ZERO)
_ADDED = ("l_lanes_added", "r_lanes_added")
_COLUMNS = (*_QUANTITIES, *_ADDED, "allowed_uses", "toll")
_TOLLS = ("car_toll", "truck_toll")
_AT_THE_END = 0.01  # A segment that ends within this share of its link's end reaches it.


class OwnRow(NamedTuple):
    """What link.csv says of each link, with the gaps in lanes and speed filled."""

    length_km: Floats
    lanes: Floats
    has_lanes: Bools  # False where they were assumed.
    capacity: Floats  # As its column has it, as is the next.
    free_speed: Floats
    speed_kmh: Floats
    barred: Sequence[VehicleKind]
    car_toll: Floats
    truck_toll: Floats


class Stretch(NamedTuple):
    lanes: float
    capacity: float | None  # As the column has it. None: as on the link's own row, for each lane.


class LinkState(NamedTuple):
    barred: VehicleKind
    stretches: frozenset[Stretch]
    speed_kmh: float
    car_toll: float
    truck_toll: float


class Profile(NamedTuple):
    starts_min: list[float]  # From midnight.
    states: list[LinkState]
    own_lanes: float  # Those that the capacity on the link's own row is for.

    @property
    def always_barred(self) -> VehicleKind:
        return reduce(VehicleKind.__and__, (state.barred for state in self.states))


@dataclass(frozen=True, eq=False)
class _Segment:
    start: float  # As shares of the link's length.
    end: float
    values: ByHour
    lanes: Lanes


def read_profiles(folder: Path, links: Table, own: OwnRow, units: Units, uses: Uses) -> dict[int, Profile]:
    """For each row of `links` that another table bears on."""
    values_of = partial(_values, uses=uses)
    periods = read_by_hour(folder, "link_tod", links, "link_id", _COLUMNS, values_of)
    lanes = read_lanes(folder, "lane", links, "link_id", uses)
    segments = _read_segments(folder, links, own.length_km, units, uses)
    profiles = {}
    for row in sorted({*periods, *lanes, *segments}):
        usual = {name: column[row] for name, column in own._asdict().items()}
        link = _Link(ByHour(usual, periods.get(row, [])), lanes.get(row, {}), segments.get(row, []), units)
        starts_min = moments_min(link.parts)
        profiles[row] = Profile(starts_min, list(map(link.state_at, starts_min)), link.own_lanes)
    return profiles


def _values(table: Table, uses: Uses) -> list[Values]:
    columns = {name: table.numbers(name, default=np.nan, least=0) for name in ("capacity", "free_speed")}
    columns["lanes"] = table.numbers("lanes", default=np.nan, least=0, most=100)
    added = np.array([table.numbers(name, default=np.nan, least=-100, most=100) for name in _ADDED])
    columns["added"] = np.where(np.isnan(added).all(axis=0), np.nan, np.nansum(added, axis=0))
    columns["car_toll"], columns["truck_toll"] = read_tolls(table)
    rows = zip(*(column.tolist() for column in columns.values()), strict=True)
    values = [{name: value for name, value in zip(columns, row, strict=True) if not math.isnan(value)} for row in rows]
    said = zip(values, table.text("allowed_uses"), uses.barred(table), strict=True)
    return [own | {"barred": barred} if cell else own for own, cell, barred in said]


def _read_segments(
    folder: Path, links: Table, length_km: Floats, units: Units, uses: Uses
) -> dict[int, list[_Segment]]:
    """By row of `links`, the longest first."""
    optional = ("segment_id", "ref_node_id", "start_lr", "end_lr", *_COLUMNS)
    table = read_side_table(folder, "segment", links.findings, required=("link_id",), optional=optional)
    if table is None:
        return {}
    rows, values = owner_rows(table, "link_id", links, "link_id"), _values(table, uses)
    ends = np.sort([table.numbers("start_lr", default=0, least=0), table.numbers("end_lr", default=np.inf, least=0)], 0)
    table.stop_if_faulty()
    # Some writers put 0 for what they do not know, and no stretch of a road has these for good.
    values = [{name: value for name, value in own.items() if value or name not in _NEVER_ZERO} for own in values]
    unit = units.short_length or _likely_unit(ends[1][rows >= 0], length_km[rows[rows >= 0]], units.length)
    shares = np.minimum(ends * KM_PER_UNIT[unit] / np.maximum(length_km[rows], 1e-9), [[1 - 2 * _AT_THE_END], [1.0]])
    shares[shares > 1 - _AT_THE_END] = 1
    from_head = np.array(table.text("ref_node_id")) == np.array(links.text("to_node_id"))[rows]
    starts, stops = np.where(from_head, 1 - shares[::-1], shares).tolist()
    periods = read_by_hour(folder, "segment_tod", table, "segment_id", _COLUMNS, partial(_values, uses=uses))
    lanes = read_lanes(folder, "segment_lane", table, "segment_id", uses)
    segments = defaultdict(list)
    for at in sorted(np.flatnonzero(rows >= 0).tolist(), key=lambda at: starts[at] - stops[at]):
        segment = _Segment(starts[at], stops[at], ByHour(values[at], periods.get(at, [])), lanes.get(at, {}))
        segments[int(rows[at])].append(segment)
    return dict(segments)


def _likely_unit(end: Floats, length_km: Floats, long_unit: str) -> str:
    """That of the links' lengths if all the segments fit in it, and else metres or feet."""
    fits = np.isinf(end) | (end * KM_PER_UNIT[long_unit] <= 1.1 * length_km)
    return long_unit if fits.all() else {"km": "m", "mi": "ft"}.get(long_unit, long_unit)


class _Link:
    def __init__(self, values: ByHour, lanes: Lanes, segments: Sequence[_Segment], units: Units) -> None:
        self._values = values
        self._lanes = lanes
        self._segments = segments
        self._units = units
        self.parts = [values, *lanes.values()]
        self.parts += [part for segment in segments for part in (segment.values, *segment.lanes.values())]
        self._listed = count_lanes(lane.usual for lane in lanes.values())
        # The table of lanes need not list the ordinary ones.
        self._unlisted = 0.0
        if values.usual["has_lanes"] or not self._listed.general:
            numbers = {lane.usual.get("number", at) for at, lane in enumerate(lanes.values(), 1)}
            displaced = {at for at in numbers if 1 <= at <= values.usual["lanes"]} if any(self._listed[:2]) else ()
            self._unlisted = max(values.usual["lanes"] - max(len(displaced), self._listed.general), 0)

    @property
    def own_lanes(self) -> float:
        usual = self._values.usual
        return float(usual["lanes"]) if usual["has_lanes"] else self._general_lanes(self._listed, None)

    def state_at(self, at_min: float) -> LinkState:
        link = self._values.at(at_min)
        lanes = {lane_id: lane.at(at_min) for lane_id, lane in self._lanes.items()}
        replaced = self._values.replaced_at(at_min)
        general = self._general_lanes(count_lanes(lanes.values()), replaced.get("lanes"))
        is_shut = any(replaced.get(name) == 0 for name in _QUANTITIES)
        barred = VehicleKind.ALL if is_shut else replaced.get("barred", VehicleKind.NONE)
        stretches = set()
        hours_a_km = 0.0
        tolls: list[dict[_Segment | None, float]] = [{} for _ in _TOLLS]
        for start, end in pairwise(
            sorted({0.0, 1.0, *(at for each in self._segments for at in (each.start, each.end))})
        ):
            over = [segment for segment in self._segments if segment.start <= start and end <= segment.end]
            values = reduce(or_, (segment.values.at(at_min) for segment in over), link)
            count, barred_from_lanes = self._on_segments(over, at_min, general, lanes)
            barred |= values["barred"] | barred_from_lanes
            if min(count, self._speed_kmh(values)) <= 0 or values["capacity"] == 0:
                barred = VehicleKind.ALL
                continue
            is_own = values["capacity"] == self._values.usual["capacity"] or math.isnan(values["capacity"])
            stretches.add(Stretch(float(count), None if is_own else values["capacity"]))
            hours_a_km += (end - start) / self._speed_kmh(values)
            for name, paid in zip(_TOLLS, tolls, strict=True):
                payee = next((each for each in reversed(over) if name in each.values.at(at_min)), None)
                paid[None if values[name] == link[name] else payee] = float(values[name])
        if barred == VehicleKind.ALL:
            return LinkState(barred, frozenset(), 0.0, 0.0, 0.0)
        # Segments' tolls add up, and replace the link's unless that holds somewhere and is higher.
        car_toll, truck_toll = (max(paid.pop(None, 0.0), sum(paid.values())) for paid in tolls)
        return LinkState(barred, frozenset(stretches), round(1 / hours_a_km, 9), car_toll, truck_toll)

    def _speed_kmh(self, values: Values) -> float:
        usual = self._values.usual
        is_own = values["free_speed"] == usual["free_speed"] or math.isnan(values["free_speed"])
        return float(usual["speed_kmh"] if is_own else values["free_speed"] * self._units.kmh_per_speed)

    def _general_lanes(self, listed: LaneCount, stated_now: float | None) -> float:
        """A stated number may or may not count the reserved lanes. The list of lanes tells which."""
        usual = self._values.usual
        if stated_now is not None:
            return max(stated_now - listed.reserved, min(listed.general + self._unlisted, stated_now))
        most = usual["lanes"] if usual["has_lanes"] else math.inf
        return float(min(self._listed.general + self._unlisted, most) + listed.general - self._listed.general)

    def _on_segments(
        self, over: Sequence[_Segment], at_min: float, general: float, lanes: Mapping[str, Values]
    ) -> tuple[float, VehicleKind]:
        """The lanes for general traffic under these segments, and who may use none of them."""
        if not over and not lanes:
            return general, VehicleKind.NONE
        usually, now = dict(lanes), dict(lanes)
        stated = None
        is_by_hour = False
        own = self._values.usual["lanes"]
        for segment in over:
            for lane_id, lane in segment.lanes.items():
                usually[lane_id] = usually.get(lane_id, {}) | lane.usual
                now[lane_id] = now.get(lane_id, {}) | lane.at(at_min)
            for values, by_hour in ((segment.values.usual, False), (segment.values.replaced_at(at_min), True)):
                if "lanes" in values or "added" in values:
                    stated, is_by_hour = values.get("lanes", own + values.get("added", 0)), by_hour
        before, listed = count_lanes(lanes.values()), count_lanes(now.values())
        counted = before if stated is None else listed if is_by_hour else count_lanes(usually.values())
        if stated is not None:
            # The number was written with the link's usual lanes in mind, so only a narrowing is taken as it stands.
            general = general + stated - own if stated >= own else min(general, stated)
            general -= counted.reserved - before.reserved
        general += listed.general - counted.general
        return general, listed.barred if 0 < general <= listed.general else VehicleKind.NONE
