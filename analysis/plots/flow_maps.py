"""Maps whose lines are as wide as a flow: what a scheme changes, and who uses a street."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from analysis.plots import style
from analysis.plots.areas import areas_of
from analysis.plots.basemap import UNSERVED, Basemap, map_axes, map_key, round_below
from analysis.plots.layout import layout_of
from analysis.plots.names import Names
from analysis.plots.scheme_marks import draw_measures, extent_of
from analysis.plots.tables import has, need, numbers
from analysis.plots.tracks import on_the_map
from analysis.results.measure import Measure
from analysis.results.streets import largest_changes
from analysis.results.times import time_text
from sim.core.arrays import Bools, Floats
from sim.core.errors import InputError
from sim.result import Result

_WIDEST_PT = 5.2
_THINNEST_PT = 0.6
_WIDTH_STEPS = 24
_LEAST_FULL_CHANGE_PCU_H = 100.0  # So that a change of a few cars does not look like a flood.
_LEAST_SHOWN_SHARE = 0.02  # Of the widest line's flow.
_LARGE_SHARE = 0.1  # Changes above this share of it set the view, and may get a label.
_FOCUS_MARGIN = 1.25
_MOST_ZOOM = 6.0
_LEAST_BLOCKS = 6  # Across a map, so that a reader can tell where it is.
_LARGEST_DOT_PT = 10.0
_LEAST_PARKING_MIN = 0.5
_DARK_RED = "#a84a00"  # The lines' red is too pale for small type.
_BY_HOUR = ("base_flow_pcu_h", "scheme_flow_pcu_h", "change_pcu_h")


class FlowChanges(NamedTuple):
    """By drawn link: its change, and whether that may be luck. `widest_pcu_h` is the change of the widest line."""

    pcu_h: Floats
    unclear: Bools
    widest_pcu_h: float

    @property
    def is_shown(self) -> Bools:
        return np.abs(self.pcu_h) > _LEAST_SHOWN_SHARE * self.widest_pcu_h


def flow_changes(result: Result, prefix: str = "") -> FlowChanges:
    """From the columns of a difference's `links` that have this prefix."""
    drawn = layout_of(result).links
    pcu_h, low, high = (numbers(result.links, f"{prefix}change_{name}")[drawn] for name in ("pcu_h", "low", "high"))
    return FlowChanges(pcu_h, (low <= 0) & (high >= 0), max(np.abs(pcu_h).max(initial=0.0), _LEAST_FULL_CHANGE_PCU_H))


def difference_map(result: Result, *, other_hour: bool = False) -> Figure:
    """A scheme's measures, and where it raises and lowers the flow, from the result of `analysis.diff`.

    It shows the hour that changes most, or with `other_hour` the one that changes most in the opposite way.
    """
    links = need(result, "links", "a map of a difference")
    if "change_pcu_h" not in links:
        raise InputError("a map of a difference needs the result of `cityhaul diff`, and this is another")
    layout, measures, prefix = layout_of(result), result.summary.get("measures", []), "other_" * other_hour
    links = links.iloc[layout.links].reset_index(drop=True)
    links = links.assign(**{name: links[prefix + name] for name in _BY_HOUR})
    change_pcu_h, unclear, widest_pcu_h = flow_changes(result, prefix)
    is_large = ~unclear & (np.abs(change_pcu_h) > _LARGE_SHARE * widest_pcu_h)
    parking_xy, parking_min = parking_changes(result)
    missed_xy = _stranded_places(result)
    focus_xy = np.vstack([layout.dotted(is_large), parking_xy, missed_xy, extent_of(layout, measures)])
    sheet = quiet_map(result, focus_xy, key_in=0.75 if len(parking_xy) or len(missed_xy) else 0.45)
    for sign, colour in ((-1, style.BLUE), (1, style.RED)):
        flow_bands(sheet, sign * change_pcu_h * unclear, widest_pcu_h, style.paler(colour), zorder=4)
        flow_bands(sheet, sign * change_pcu_h * ~unclear, widest_pcu_h, colour, zorder=4.5)
    own = [links[links["link_id"].isin(each["links"])] for each in measures]
    names = draw_measures(sheet, measures, list(map(_of_most_changed, own)), focus_xy)
    of_measures = tuple(name for each in own for name in each["name"].unique() if name)
    is_other = ~unclear & ~links["name"].isin(of_measures).to_numpy()
    labelled = _label_largest(sheet, names, links, change_pcu_h * is_other, widest_pcu_h)
    names.streets(numbers(links, "base_flow_pcu_h") * layout.lengths, (*of_measures, *labelled))
    key = _width_key(widest_pcu_h, style.RED, "+") + _width_key(widest_pcu_h, style.BLUE, "\N{MINUS SIGN}")
    key += _parking_dots(sheet, parking_xy, parking_min)
    if len(missed_xy):
        key.append(sheet.marks(missed_xy, label="order stranded", **UNSERVED))
    hour = time_text(result.summary[f"{prefix}hour_start_min"])
    map_key(
        sheet.ax, key, f"More and fewer cars, or their equal in trucks, in the hour from {hour}", 4 - (len(key) > 4)
    )
    return style.figure_of(sheet.ax)


def scheme_map(result: Result, measures: Sequence[Measure]) -> Figure:
    """Some measures alone, on the network of any result."""
    layout = layout_of(result)
    sheet = quiet_map(result, extent_of(layout, measures), key_in=0.0)
    own = layout.links[layout.link_ids.isin([link_id for each in measures for link_id in each["links"]])]
    draw_measures(sheet, measures).streets(layout.rank * layout.lengths, tuple(layout.network.names[k] for k in own))
    return style.figure_of(sheet.ax)


def users_map(result: Result) -> Figure:
    """The flows of those who use some links, from the result of `analysis.select_link`."""
    flows = need(result, "user_flows", "a map of a link's users")
    sheet = quiet_map(result, np.empty((0, 2)))
    flows = flows.iloc[sheet.layout.links]
    vehicles = numbers(flows, "vehicles")
    selected: Bools = flows["selected"].to_numpy(bool)
    widest = max(vehicles.max(initial=0.0), 1.0)
    flow_bands(sheet, vehicles * ~selected, widest, style.BLUE, zorder=4, least_share=0.0)
    flow_bands(sheet, np.maximum(vehicles, 1e-9) * selected, widest, style.RED, zorder=4.5, least_share=0.0)
    key = [*_width_key(widest, style.BLUE, ""), Line2D([], [], color=style.RED, linewidth=3, label="selected")]
    map_key(sheet.ax, key, "Vehicles in the day that also use the selected links")
    return style.figure_of(sheet.ax)


def quiet_map(
    result: Result,
    focus_xy: Floats,
    key_in: float = 0.5,
    ax: Axes | None = None,
    *,
    thinner: float = 0.6,
    connectors: bool = True,
) -> Basemap:
    """Of the whole network, or closer if these points lie in a small part of it."""
    layout = layout_of(result)
    sheet = Basemap(map_axes(ax, layout.size, key_in=key_in), layout)
    if len(focus_xy):
        _zoom(sheet, focus_xy)
    sheet.ground(areas_of(result).land, connectors=connectors)
    sheet.street_pt *= thinner
    sheet.streets()
    sheet.furniture()
    return sheet


def _zoom(sheet: Basemap, focus_xy: Floats) -> None:
    view = np.ptp([sheet.ax.get_xlim(), sheet.ax.get_ylim()], axis=1)
    share = max(_FOCUS_MARGIN * (np.ptp(focus_xy, axis=0) / view).max(), 1 / _MOST_ZOOM)
    share = max(share, _LEAST_BLOCKS * sheet.layout.block / view.max())
    if share < 1:
        middle = (focus_xy.min(axis=0) + focus_xy.max(axis=0)) / 2
        low, high = middle - share * view / 2, middle + share * view / 2
        sheet.ax.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]))
        sheet.unit_pt /= share


def _width_pt(share: float) -> float:
    return max(_WIDEST_PT * share, _THINNEST_PT)


def flow_bands(
    sheet: Basemap, flows: Floats, widest: float, colour: str, *, zorder: float, least_share: float = _LEAST_SHOWN_SHARE
) -> None:
    """Draw the positive flows, each on its own side of the street."""
    steps = np.where(flows > least_share * widest, np.ceil(flows / widest * _WIDTH_STEPS), 0)
    for step in np.unique(steps[steps > 0]):
        width_pt = _width_pt(step / _WIDTH_STEPS)
        sheet.stroke(steps == step, colour, width_pt, 0.55 * width_pt, zorder=zorder)


def _label_largest(
    sheet: Basemap, names: Names, links: pd.DataFrame, change_pcu_h: Floats, widest_pcu_h: float
) -> list[str]:
    """Name the streets that gain and lose most, with both flows, where there is room. Returns their names."""
    labelled = []
    for sign, colour, most in ((1, _DARK_RED, 2), (-1, style.BLUE, 1)):
        for link, name in largest_changes(links, sign * change_pcu_h, _LARGE_SHARE * widest_pcu_h)[:most].items():
            names.point_at(sheet.layout.locate(np.array([link]), 0.5), name, _flows(links.loc[link]), colour)
            labelled.append(name)
    return labelled


def _of_most_changed(links: pd.DataFrame) -> str:
    return _flows(links.loc[links["change_pcu_h"].abs().idxmax()]) if len(links) else ""


def _flows(link: Any) -> str:
    return f"{link['base_flow_pcu_h']:,.0f} → {link['scheme_flow_pcu_h']:,.0f}"


def _stranded_places(result: Result) -> Floats:
    base = getattr(result, "results", {}).get("base")
    if base is None or not has(result, "stranded"):
        return np.empty((0, 2))
    customers = base.customers[base.customers["customer"].isin(result.stranded["customer"])]
    return on_the_map(layout_of(result), customers)


def parking_changes(result: Result) -> tuple[Floats, Floats]:
    """Where double-parking rose and fell and by how many minutes, if it clearly changed in the city as a whole.

    The table leaves out the orders that are stranded, so it is its own sum that must be clear, and not the summary's.
    """
    total = result.summary["difference"]["double_parked_min"]
    margin_min = 0.0 if total["high"] is None else total["high"] - total["mean"]
    change_min = numbers(result.double_parking, "change_min") if has(result, "double_parking") else np.empty(0)
    if abs(change_min.sum()) <= max(margin_min, _LEAST_PARKING_MIN):
        return np.empty((0, 2)), np.empty(0)
    xy = layout_of(result).places(result.double_parking["node"])
    shown = (np.abs(change_min) > _LEAST_SHOWN_SHARE * np.abs(change_min).max()) & np.isfinite(xy).all(axis=1)
    return xy[shown], change_min[shown]


def _parking_dots(sheet: Basemap, xy: Floats, change_min: Floats) -> list[Line2D]:
    """Draw them, and return their key."""
    largest_min = np.abs(change_min).max(initial=0.0)
    key = []
    for sign, colour, words in ((-1, style.GREEN, "less"), (1, style.PURPLE, "more")):
        shown = sign * change_min > 0
        sizes = _LARGEST_DOT_PT**2 * np.abs(change_min[shown]) / largest_min
        sheet.ax.scatter(
            xy[shown, 0], xy[shown, 1], s=sizes, color=colour, edgecolors="white", linewidths=0.5, zorder=5
        )
        key += [Line2D([], [], color=colour, marker="o", linestyle="", label=f"{words} double-parking")] * bool(
            shown.any()
        )
    return key


def _width_key(widest: float, colour: str, sign: str) -> list[Line2D]:
    large = round_below(widest)
    return [
        Line2D(
            [], [], color=colour, linewidth=_width_pt(flow / widest), label=f"{sign}{flow:,.0f}", solid_capstyle="butt"
        )
        for flow in (large, large / 5)
        if flow >= 1
    ]
