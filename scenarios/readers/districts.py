"""Spreads a matrix between districts over the streets in each."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np

from scenarios.findings import Findings
from scenarios.readers.areas import Area, read_areas
from scenarios.readers.columns import position_of
from scenarios.readers.trips import summed_by_pair
from scenarios.trip_ends import TripEnds
from sim.core.arrays import Bools, Floats, Ints
from sim.core.errors import InputError
from sim.core.phrases import counted, listed, quoted
from sim.network.geometry import flat_xy
from sim.network.network import Network

_MOST_ORIGINS = 300  # Every origin costs the simulation a path tree for each few minutes of each day.
_MOST_ORIGINS_IN_DISTRICT = 30
_MOST_PARTS = 500_000
_GATES_PER_DISTRICT = 3

Choices = tuple[Ints, Floats]
"""Nodes, and the share of a district's trips at each."""


def spread_over_districts(
    origin_ids: Sequence[str],
    destination_ids: Sequence[str],
    trips: Floats,
    districts_path: Path,
    network: Network,
    seed: int,
    findings: Findings,
    id_column: str | None = None,
) -> tuple[Ints, Ints, Floats]:
    """Origin node, destination node and trips, with the total of every pair of districts kept."""
    areas = read_districts(districts_path, network, findings, id_column)
    origin, destination = (_positions(ids, areas, districts_path.name) for ids in (origin_ids, destination_ids))
    origin, destination, trips = summed_by_pair(origin, destination, trips)
    choices, outside = district_nodes(areas, TripEnds(network), districts_path.name, findings)

    rng = np.random.default_rng([seed, len(areas)])
    per_district = int(np.clip(_MOST_ORIGINS // len(areas), 1, _MOST_ORIGINS_IN_DISTRICT))
    starts = np.array([_draw_evenly(choice, per_district, rng) for choice in choices])
    parts = np.ceil(trips / max(1, trips.sum() / _MOST_PARTS)).astype(np.int64)
    part_from, part_to = np.repeat(origin, parts), np.repeat(destination, parts)
    start = starts[part_from, np.arange(len(part_from)) % per_district]
    end = np.zeros_like(start)
    by_destination = np.split(np.argsort(part_to, kind="stable"), np.bincount(part_to, None, len(areas)).cumsum())
    for (nodes, shares), rows in zip(choices, by_destination, strict=False):
        drawn = rng.choice(len(nodes), len(rows), p=shares)
        end[rows] = nodes[(drawn + (nodes[drawn] == start[rows])) % len(nodes)]  # Not to where it starts.
    end = np.where((part_from == part_to) & outside[part_to], start, end)  # These never come onto the map.

    if passing := trips[outside[origin] & outside[destination] & (origin != destination)].sum():
        findings.warn(
            f"{districts_path.name}: {counted(round(passing), 'trip')} between districts outside the map will cross "
            "it; remove from the matrix those that would not"
        )
    findings.note(
        f"{districts_path.name}: trips of {counted(len(areas), 'district')} spread by street length, "
        f"from {counted(len(np.unique(start)), 'node')} (seed {seed})"
    )
    return summed_by_pair(start, end, np.repeat(trips / np.maximum(parts, 1), parts))


def read_districts(path: Path, network: Network, findings: Findings, id_column: str | None) -> list[Area]:
    """In the order of their ids."""
    id_keys = (id_column,) if id_column else ("district_id", "district_i", "id")  # Shapefiles cut names to ten letters.
    areas = read_areas(path, network, findings, id_keys=id_keys, id_setting="district_column in [[demand]]")
    return sorted(areas, key=lambda area: area.id)


def _positions(ids: Sequence[str], areas: list[Area], name: str) -> Ints:
    positions = {area.id: position for position, area in enumerate(areas)}
    found = {area_id: position_of(area_id, positions) for area_id in set(ids)}
    if unknown := sorted(area_id for area_id, position in found.items() if position < 0):
        raise InputError(
            f"{name}: no feature has the district_id {listed([quoted(each) for each in unknown])}, which the "
            f"demand uses; add each, or correct the id (there are: {listed([area.id for area in areas])})"
        )
    return np.array([found[area_id] for area_id in ids], np.int64)


def district_nodes(areas: list[Area], ends: TripEnds, name: str, findings: Findings) -> tuple[list[Choices], Bools]:
    """For each district its nodes, and whether it lies outside the map."""
    import shapely

    nodes = np.flatnonzero(ends.frontage_km)
    tree = shapely.STRtree(shapely.points(flat_xy(ends.network)[nodes]))
    shapes = shapely.transform([area.shape for area in areas], partial(flat_xy, ends.network))
    outside = ~shapely.intersects(shapes, ends.outline)
    if outside.all():
        raise InputError(
            f"{name}: no district lies on the map; check its crs, and that longitude comes before latitude"
        )
    choices = []
    remarks: dict[str, list[str]] = {}
    for area, shape, is_outside in zip(areas, shapes, outside, strict=True):
        inside, remark = nodes[np.sort(tree.query(shape, predicate="intersects"))], ""
        if is_outside:
            (inside, weights), remark = _gates_towards(shape, ends), "outside the map, attached to roads that leave it"
        elif not len(inside):
            inside, weights, remark = (
                nodes[[tree.nearest(shape)]],
                np.ones(1),
                "with no junction, attached to the nearest",
            )
        else:
            weights = ends.frontage_km[inside]
            if shape.intersection(ends.outline).area < shape.area / 4:
                remark = "mostly outside the map, with all their trips on the part inside"
        choices.append((inside, weights / weights.sum()))
        remarks.setdefault(remark, []).append(area.id)
    for remark, ids in remarks.items():
        if remark:
            findings.note(f"{name}: districts {remark}: {listed(ids)}")
    return choices, outside


def _gates_towards(shape: object, ends: TripEnds) -> Choices:
    """The largest roads on the side of the map that faces the district."""
    import shapely

    gates, size = ends.gates
    distance = shapely.distance(shapely.centroid(shape), shapely.points(flat_xy(ends.network)[gates]))
    pull = size * np.exp(-(distance - distance.min()) / (0.1 * ends.width))
    best = np.argsort(-pull, kind="stable")[:_GATES_PER_DISTRICT]
    best = best[pull[best] >= pull.max() / 3]
    return gates[best], pull[best]


def _draw_evenly(choices: Choices, count: int, rng: np.random.Generator) -> Ints:
    """Systematic sampling: each node comes up as often as its share says, to within one."""
    nodes, shares = choices
    drawn = np.searchsorted(shares.cumsum(), (np.arange(count) + rng.random()) / count)
    return rng.permutation(nodes[np.minimum(drawn, len(nodes) - 1)])
