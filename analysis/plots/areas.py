"""Smooth outlines of the built-up land and of each zone, traced round their streets on a grid of fixed size."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from contourpy import contour_generator
from scipy.ndimage import distance_transform_edt, gaussian_filter, label, uniform_filter

from analysis.plots.layout import Layout, layout_of
from analysis.plots.tables import has, numbers, positions
from sim.core.arrays import Bools, Floats, Ints
from sim.core.once import once_each
from sim.result import Result

CELLS = 300
MARGIN = 0.1
CELL = (1 + 2 * MARGIN) / CELLS
FEWEST_STREETS = 30  # Round fewer, "land" is only a halo.

Rings = list[Floats]
"""Closed outlines; holes wind the other way."""


@dataclass(frozen=True, eq=False)
class Areas:
    land: Rings
    zones: dict[str, Rings]
    centres: dict[str, Floats]  # Deep inside each zone, for its name.


def unstable_zones(result: Result, time_min: float) -> list[str]:
    """The zones that are past their critical density in the slice that holds this time."""
    if not has(result, "zones"):
        return []
    starts_min = numbers(result.zones, "slice_start_min")
    now = starts_min == starts_min.max(where=starts_min <= time_min + 1e-6, initial=-np.inf)
    return [str(zone) for zone in result.zones["zone"][now & (numbers(result.zones, "unstable") > 0)]]


@once_each
def areas_of(result: Result) -> Areas:
    layout = layout_of(result)
    streets = np.flatnonzero(layout.is_street)
    if not len(streets):
        return Areas([], {}, {})
    owner = _street_cells(layout, streets)
    gap, nearest = distance_transform_edt(owner < 0, return_indices=True)
    # Grown until city blocks close over, then shrunk back to a rim.
    reach = np.clip(0.62 * layout.block, 0.018, 0.07) / CELL
    inside = distance_transform_edt(gap <= reach) > 0.6 * reach
    inside |= _clearings(gap, reach)
    zones, centres = {}, {}
    if has(result, "link_zones"):
        codes, names = pd.factorize(result.link_zones["zone"])
        zone = np.full(len(layout.links) + 1, -1)
        zone[positions(layout.link_ids, result.link_zones["link_id"])] = codes
        cell_zone = np.where(inside, _smoothed(zone[owner[tuple(nearest)]], 0.55 * reach), -1)
        for code in np.unique(cell_zone[cell_zone >= 0]):
            zones[str(names[code])] = _outline(cell_zone == code)
            centres[str(names[code])] = _deepest(cell_zone == code)
    return Areas(_outline(inside) if len(streets) >= FEWEST_STREETS and not layout.schematic else [], zones, centres)


def _street_cells(layout: Layout, streets: Ints) -> Ints:
    """For each cell of the grid, a street that crosses it, or -1."""
    counts = np.minimum(np.ceil(layout.lengths[streets] / CELL).astype(int), CELLS) + 1
    link = np.repeat(streets, counts)
    share = (np.arange(len(link)) - np.repeat(np.cumsum(counts) - counts, counts) + 0.5) / np.repeat(counts, counts)
    column, row = np.rint((layout.locate(link, share) + MARGIN) / CELL).astype(int).T
    owner = np.full((CELLS, CELLS), -1)
    owner[row, column] = link
    return owner


def _clearings(gap: Floats, reach: float) -> Bools:
    """Blocks that are only a little too large to close over, and would show as specks."""
    block, blocks = label(gap > 0)
    half_width = np.zeros(blocks + 1)
    np.maximum.at(half_width, block, gap)
    small: Bools = (half_width < 1.7 * reach)[block]
    return small


def _smoothed(cell_zone: Ints, radius: float) -> Ints:
    """Each cell joins the commonest zone about it, so that a border does not wind round every street."""
    smooth, best = cell_zone.copy(), np.zeros(cell_zone.shape)
    for code in np.unique(cell_zone):
        share = uniform_filter(uniform_filter((cell_zone == code) * 1.0, int(2 * radius) | 1), int(2 * radius) | 1)
        smooth[share > best] = code
        best = np.maximum(best, share)
    return smooth


def _outline(inside: Bools) -> Rings:
    smooth = gaussian_filter(inside.astype(np.float64), 1.2, mode="constant")
    lines = [np.asarray(line) for line in contour_generator(z=smooth, line_type="Separate").lines(0.5)]
    return [np.vstack([line[:-1:2], line[:1]]) * CELL - MARGIN for line in lines if len(line) > 12]


def _deepest(inside: Bools) -> Floats:
    row, column = divmod(int(np.argmax(distance_transform_edt(inside[::3, ::3]))), CELLS // 3)
    return 3 * CELL * np.array([column, row], np.float64) - MARGIN
