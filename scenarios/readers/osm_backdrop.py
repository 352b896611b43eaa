"""The water and the parks of an OpenStreetMap file, as polygons.

An extract cuts through lakes, rivers and coasts, so outlines that lack nodes or ways are mended where they can be.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np
import shapely

from scenarios.readers.osm_elements import DrawnWay, Elements, Multipolygon
from sim.core.arrays import Floats
from sim.core.groups import grouped
from sim.maps.osm_scenery import COAST, PARK, RIVER, RIVER_WIDTHS_M, WATER, scenery_kind
from sim.network.backdrop import SHEET_MARGIN, Backdrop
from sim.network.geometry import METRES_A_DEGREE

Geometry = Any  # Shapely's, in metres east and north of the map's middle.

_FINEST_M = 1.5  # Smaller bends are left out; on a map over 15 km wide, those under a ten-thousandth of its width.
_LEAST_SIDE = 10  # An area smaller than a square of this many times the finest bend is left out.
_MOST_COVERED_SHARE = 0.02  # A guessed outline that holds more of the junctions was guessed wrongly.


def backdrop_of(elements: Elements, junctions_lon_lat: Floats) -> Backdrop | None:
    """What lies on a sheet a little larger than the network. None if the file has nothing to draw there."""
    if not elements.scenery:
        return None
    sheet = _MapSheet(elements, junctions_lon_lat)
    water = sheet.finished([*sheet.areas(WATER), *sheet.rivers(), *sheet.sea()])
    parks = sheet.finished(sheet.areas(PARK))
    if water.is_empty and parks.is_empty:
        return None
    return Backdrop(shapely.to_wkb(water), shapely.to_wkb(parks))


class _MapSheet:
    def __init__(self, elements: Elements, junctions_lon_lat: Floats) -> None:
        self._elements = elements
        self._middle = (junctions_lon_lat.min(axis=0) + junctions_lon_lat.max(axis=0)) / 2
        self._m_per_degree = METRES_A_DEGREE * np.array([np.cos(np.radians(self._middle[1])), 1])
        self._junctions = self._in_metres(junctions_lon_lat)
        size_m = np.ptp(self._junctions, axis=0)
        self._half_m = size_m / 2 + SHEET_MARGIN * max(size_m.max(), 1.0)
        self._box = shapely.box(*-self._half_m, *self._half_m)
        self._finest_m = max(_FINEST_M, size_m.max() / 10_000)
        self._ways = grouped((way for _, way in sorted(elements.scenery.items())), lambda way: scenery_kind(way.tags))

    def areas(self, kind: str) -> list[Geometry]:
        """A way that is part of a multipolygon of its own kind counts only there, which keeps the islands."""
        multipolygons = [
            area for _, area in sorted(self._elements.multipolygons.items()) if scenery_kind(area.tags) == kind
        ]
        parts = {id(self._way(member.id)) for area in multipolygons for member in area.members}
        closed = [way for way in self._ways.get(kind, ()) if _is_closed(way) and id(way) not in parts]
        return [*(self._enclosed([way]) for way in closed), *map(self._multipolygon, multipolygons)]

    def rivers(self) -> list[Geometry]:
        return [
            line.buffer(RIVER_WIDTHS_M[way.tags["waterway"]] / 2, quad_segs=2)
            for way in self._ways.get(RIVER, ())
            for line in self._lines([way])
        ]

    def sea(self) -> list[Geometry]:
        """The coast cuts the sheet into pieces. By OpenStreetMap's rule, those on its right are water."""
        coasts = _joined(self._lines(self._ways.get(COAST, ())), directed=True)
        coasts = [coast for coast in coasts if coast.intersects(self._box)]
        if not coasts:
            return []
        borders = shapely.union_all([self._box.exterior, *coasts, *self._across_gaps(coasts)])
        pieces = shapely.get_parts(shapely.polygonize(shapely.get_parts(borders)))
        left, right = _beside(coasts)
        return [
            piece
            for piece in pieces
            if shapely.contains_xy(piece, right).sum() > shapely.contains_xy(piece, left).sum()
            and not self._covers_streets(piece)
        ]

    def finished(self, areas: Iterable[Geometry]) -> Geometry:
        """One multipolygon in longitude and latitude, cut to the sheet and no finer than can be seen."""
        whole = shapely.union_all(list(areas)).intersection(self._box).simplify(self._finest_m)
        parts = shapely.get_parts(whole)
        kept = shapely.MultiPolygon(list(parts[shapely.area(parts) >= (_LEAST_SIDE * self._finest_m) ** 2]))
        return shapely.transform(kept, lambda xy: (xy / self._m_per_degree + self._middle).round(7))

    def _way(self, way_id: int) -> DrawnWay | None:
        return self._elements.scenery.get(way_id) or self._elements.roads.get(way_id)

    def _in_metres(self, lon_lat: Floats) -> Floats:
        xy: Floats = (lon_lat - self._middle) * self._m_per_degree
        return xy

    def _lines(self, ways: Iterable[DrawnWay]) -> list[Geometry]:
        """Each stretch of these ways whose nodes are in the file."""
        lines = []
        for way in ways:
            points = self._in_metres(np.array(way.lon_lat).reshape(-1, 2))
            for stretch in np.split(points, np.flatnonzero(np.isnan(points[:, 0]))):
                placed = stretch[~np.isnan(stretch[:, 0])]
                if len(placed) > 1:
                    lines.append(shapely.LineString(placed))
        return lines

    def _multipolygon(self, area: Multipolygon) -> Geometry:
        outer: list[DrawnWay] = []
        inner: list[DrawnWay] = []
        for member in area.members:
            if way := self._way(member.id):
                (inner if member.role == "inner" else outer).append(way)
        return self._enclosed(outer).difference(self._enclosed(inner))

    def _enclosed(self, ways: list[DrawnWay]) -> Geometry:
        """What these ways go round."""
        lines = _joined(self._lines(ways))
        areas = [_polygon(shapely.get_coordinates(line)) for line in lines if line.is_closed]
        guessed = map(_polygon, _mended([shapely.get_coordinates(line) for line in lines if not line.is_closed]))
        return shapely.union_all([*areas, *(area for area in guessed if not self._covers_streets(area))])

    def _covers_streets(self, area: Geometry) -> bool:
        """Piers and bridges put a few junctions on any water."""
        covered = shapely.contains_xy(area, self._junctions).sum()
        return bool(covered > max(_MOST_COVERED_SHARE * len(self._junctions), 2))

    def _across_gaps(self, coasts: list[Geometry]) -> list[Geometry]:
        """From each loose end of a coast to the next coast's start, or to the sheet's edge if that is nearer."""
        ends = [shapely.get_coordinates(coast)[[0, -1]] for coast in coasts if not coast.is_closed]
        starts = [start for start, _ in ends]
        lines = []
        for _, end in ends:
            gaps_m = [np.hypot(*(start - end)) for start in starts]
            if gaps_m and min(gaps_m) < (self._half_m - np.abs(end)).min():
                lines.append(shapely.LineString([end, starts.pop(int(np.argmin(gaps_m)))]))
            else:
                lines.append(self._off_the_sheet(end))
        return [*lines, *map(self._off_the_sheet, starts)]

    def _off_the_sheet(self, point: Floats) -> Geometry:
        axis = np.argmin(self._half_m - np.abs(point))
        beyond = point.copy()
        beyond[axis] += np.copysign(self._half_m[axis] + 1, point[axis])
        return shapely.LineString([point, beyond])


def _is_closed(way: DrawnWay) -> bool:
    return len(way.node_ids) > 3 and way.node_ids[0] == way.node_ids[-1]


def _joined(lines: list[Geometry], *, directed: bool = False) -> list[Geometry]:
    return list(shapely.get_parts(shapely.line_merge(shapely.MultiLineString(lines), directed=directed)))


def _polygon(ring: Floats) -> Geometry:
    """Valid even if the ring crosses itself."""
    return shapely.make_valid(shapely.Polygon(ring)).buffer(0) if len(ring) > 2 else shapely.Polygon()


def _mended(stretches: list[Floats]) -> list[Floats]:
    """Rings from open stretches: each goes on to the nearest loose end, which may be its own start."""
    rings = []
    while stretches:
        ring = stretches.pop()
        while stretches:
            ends = np.array([stretch[[0, -1]] for stretch in stretches])
            gaps_m = np.linalg.norm(ends - ring[-1], axis=2)
            if np.linalg.norm(ring[0] - ring[-1]) <= gaps_m.min():
                break
            nearest, is_its_last = divmod(int(gaps_m.argmin()), 2)
            ring = np.vstack([ring, stretches.pop(nearest)[:: -1 if is_its_last else 1]])
        rings.append(ring)
    return rings


def _beside(lines: list[Geometry]) -> tuple[Floats, Floats]:
    """Points just to the left and just to the right of the middle of each step of these lines."""
    points = [shapely.get_coordinates(line) for line in lines]
    middles = np.vstack([(line[:-1] + line[1:]) / 2 for line in points])
    steps = np.vstack([np.diff(line, axis=0) for line in points])
    to_the_right = 0.001 * steps[:, ::-1] * [1, -1]
    return middles - to_the_right, middles + to_the_right
