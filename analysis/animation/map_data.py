"""A street map as the map's scripts read it, in the animation and in the app."""

from typing import Any

import numpy as np

from analysis.animation.events import NEVER_MIN
from analysis.animation.packing import Packer
from analysis.plots import style
from analysis.plots.areas import areas_of
from analysis.plots.basemap import RANK_WIDTHS
from analysis.plots.layout import Layout, layout_of
from analysis.plots.tables import has, numbers, positions
from analysis.results.streets import named_links
from sim.core.arrays import Floats
from sim.network.backdrop import SHEET_MARGIN
from sim.result import Result

_COLOURS = (
    *("INK", "MUTED", "RULE", "PAPER", "LAND", "WATER", "PARK", "CASING"),
    *("BLUE", "ORANGE", "RED", "GREEN", "PURPLE", "SKY", "NAVY", "UNSTABLE"),
)
# How important a street is, which decides whose name is written first.
_IMPORTANCE = {"motorway": 3, "trunk": 3, "primary": 3, "secondary": 2, "tertiary": 1}


def map_data(result: Result, first: Layout, packer: Packer) -> dict[str, Any]:
    """`first` is the layout of a page's first map, in whose page units the common view is held."""
    layout = layout_of(result)
    return {
        "sheet": _sheet(layout, first),
        "roads": _roads(result, layout, packer),
        "land": packer.rings(areas_of(result).land),
        "water": packer.rings(layout.scenery.water),
        "parks": packer.rings(layout.scenery.parks),
    }


def map_look() -> dict[str, Any]:
    """Colours and widths."""
    colours = {name.lower(): getattr(style, name) for name in _COLOURS}
    return {**colours, "borders": style.DELAY_BORDERS, "widths": RANK_WIDTHS, "delays": style.DELAY_COLOURS}


def map_credit(result: Result) -> str:
    """The licence of the map's data asks for it wherever the map is shown."""
    return "© OpenStreetMap contributors" if result.settings.get("network", {}).get("format") == "osm" else ""


def _sheet(layout: Layout, first: Layout) -> dict[str, Any]:
    """A scheme's edited map may have other bounds than its base's. `margin` is how far water and parks are known."""
    return {
        "origin": (layout.corner - first.corner) / first.unit,
        "unit": layout.unit[1] / first.unit[1],
        "margin": SHEET_MARGIN if layout.network.backdrop else None,
    }


def _roads(result: Result, layout: Layout, packer: Packer) -> dict[str, Any]:
    network = layout.network
    words = named_links(network).iloc[layout.links].set_axis(["id", "name", "from", "to"], axis=1)
    importance = np.array([_IMPORTANCE.get(road_class, 0) for road_class in network.road_classes])[layout.links]
    return {
        "count": len(layout.links),
        "size": layout.size,
        "block": layout.block,
        "kmPerUnit": layout.km_per_unit,
        "first": packer.array(layout.first, "uint32"),
        "points": packer.array(layout.points, "float32"),
        "kerbward": packer.array(np.rint(127 * layout.kerbward), "int8"),
        "along": packer.array(layout.along, "float32"),
        "rank": packer.array(layout.rank, "uint8"),
        "importance": packer.array(importance if importance.any() else layout.rank, "uint8"),
        "freeTime": packer.array(network.lone_time_min[layout.links], "float32"),
        "km": packer.array(network.length_km[layout.links], "float32"),
        "shownFrom": packer.array(_shown_from_min(result, layout), "float32"),
        "words": packer.table(words),
    }


def _shown_from_min(result: Result, layout: Layout) -> Floats:
    """A plane's lines are only the ways that were driven, so each appears when it first is. Empty for real links."""
    if result.settings.get("network", {}).get("format") != "plane":
        return np.empty(0)
    from_min = np.full(len(layout.links), NEVER_MIN)
    for name in ("truck_moves", "car_moves"):
        if has(result, name):
            moves = result.tables[name]
            np.minimum.at(from_min, positions(layout.link_ids, moves["link_id"]), numbers(moves, "enter_min"))
    return from_min
