"""A scheme's measures on a map: its streets, areas and places, each with its label."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.colors import to_rgba

from analysis.plots import style
from analysis.plots.basemap import Basemap
from analysis.plots.layout import Layout
from analysis.plots.names import Names
from analysis.results.measure import Measure
from sim.core.arrays import Bools, Floats

_BAND_PT = 11.0  # Wider than a flow's line, which is drawn over it.
_ZONE_BAND_PT = 5.0
_MOST_BANDED_LINKS = 150
_TRIES = 10
_DARK_GREEN, _DARK_PURPLE = "#00664a", "#8e3a6b"
_COLOURS = {"closure": style.INK, "charge": _DARK_GREEN, "new link": _DARK_GREEN, "bay": style.NAVY, "hub": style.NAVY}
_MARKERS = {"bay": "P", "hub": "s"}


def draw_measures(
    sheet: Basemap, measures: Sequence[Measure], remarks: Sequence[str] = (), keep_clear: Floats | None = None
) -> Names:
    """Draw and label them, each over its remark if there are any. Returns the map's names, for others to join."""
    layout = sheet.layout
    for each in measures:
        colour, on_links = _COLOURS.get(each["kind"], _DARK_PURPLE), _links(layout, each)
        width_pt = _BAND_PT if on_links.sum() <= _MOST_BANDED_LINKS else _ZONE_BAND_PT
        tint = style.paler(colour, 0.22)
        sheet.stroke(on_links, colour, width_pt + 1.6, 0, zorder=1.2, gid=f"mark-{each['kind']}")
        sheet.stroke(on_links, tint, width_pt, 0, zorder=1.3)
        look: dict[str, Any] = {"facecolor": to_rgba(colour, 0.13), "edgecolor": colour, "linewidth": 1.4}
        sheet.area(_rings(layout, each), zorder=1.1, linestyle=(0, (4, 2)), gid=f"mark-{each['kind']}", **look)
        if len(places := _places(layout, each)):
            look = {"marker": _MARKERS.get(each["kind"], "o"), "ms": 9, "mfc": colour, "mec": "white", "ls": ""}
            sheet.marks(places, gid=f"mark-{each['kind']}", **look)
    names = Names(sheet, extent_of(layout, measures) if keep_clear is None else keep_clear)
    for each, remark in zip(measures, remarks or [""] * len(measures), strict=True):
        if len(xy := extent_of(layout, [each])):
            by_middle = np.argsort(np.hypot(*(xy - xy.mean(axis=0)).T), kind="stable")
            tries = xy[by_middle[:: max(len(xy) // _TRIES, 1)]]
            names.point_at(tries, each["label"], remark, _COLOURS.get(each["kind"], _DARK_PURPLE), is_needed=True)
    return names


def extent_of(layout: Layout, measures: Sequence[Measure]) -> Floats:
    """All the points of the page that these measures lie on."""
    parts = [np.empty((0, 2))]
    for each in measures:
        parts += [layout.dotted(_links(layout, each)), _places(layout, each), *_rings(layout, each)]
    return np.vstack(parts)


def _links(layout: Layout, measure: Measure) -> Bools:
    return np.asarray(layout.link_ids.isin(measure["links"]))


def _rings(layout: Layout, measure: Measure) -> list[Floats]:
    return [(np.array(ring) - layout.corner) / layout.unit for ring in measure["outline"]]


def _places(layout: Layout, measure: Measure) -> Floats:
    points = (np.reshape(measure["points"], (-1, 2)) - layout.corner) / layout.unit
    xy = np.vstack([layout.places(pd.Series(measure["nodes"], dtype=object)), points])
    return xy[np.isfinite(xy).all(axis=1)]
