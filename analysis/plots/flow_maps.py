"""Maps whose lines are as wide as a flow: what a scheme changes, and who uses a street."""

import numpy as np
import pandas as pd
from matplotlib.colors import to_hex, to_rgb
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from analysis.plots import style
from analysis.plots.areas import areas_of
from analysis.plots.basemap import Basemap, label, map_axes, map_key, round_below
from analysis.plots.layout import layout_of
from analysis.plots.tables import has, need, numbers
from analysis.results.streets import largest_changes
from analysis.results.times import time_text
from sim.core.arrays import Bools, Floats
from sim.core.errors import InputError
from sim.result import Result

_WIDEST_PT = 6.5
_THINNEST_PT = 0.6
_WIDTH_STEPS = 24
_LEAST_FULL_CHANGE_PCU_H = 100.0  # So that a change of a few cars does not look like a flood.
_LEAST_SHOWN_SHARE = 0.02  # Of the widest line's flow.
_LARGE_SHARE = 0.1  # Changes above this share of it set the view, and may get a label.
_FOCUS_MARGIN = 1.5
_MOST_ZOOM = 6.0
_LABELS_EACH_WAY = 2
_LABEL_ROOM_PT = (110, 32)
_LARGEST_DOT_PT = 13.0


def difference_map(result: Result) -> Figure:
    """Where a scheme raises and lowers the flow, from the result of `analysis.diff`."""
    links = need(result, "links", "a map of a difference")
    if "change_pcu_h" not in links:
        raise InputError("a map of a difference needs the result of `cityhaul diff`, and this is another")
    layout = layout_of(result)
    links = links.iloc[layout.links].reset_index(drop=True)
    change_pcu_h = numbers(links, "change_pcu_h")
    unclear = (numbers(links, "change_low") <= 0) & (numbers(links, "change_high") >= 0)
    widest_pcu_h = max(np.abs(change_pcu_h).max(initial=0.0), _LEAST_FULL_CHANGE_PCU_H)
    is_large = ~unclear & (np.abs(change_pcu_h) > _LARGE_SHARE * widest_pcu_h)
    parking_xy, parking_min = _parking_changes(result)
    sheet = _quiet_map(result, np.vstack([layout.points[is_large[layout.point_link]], parking_xy]))
    for sign, colour in ((-1, style.BLUE), (1, style.RED)):
        _bands(sheet, sign * change_pcu_h * unclear, widest_pcu_h, _paler(colour), zorder=4)
        _bands(sheet, sign * change_pcu_h * ~unclear, widest_pcu_h, colour, zorder=4.5)
    _label_largest(sheet, links, np.where(unclear, 0.0, change_pcu_h), widest_pcu_h)
    key = _width_key(widest_pcu_h, style.RED, "+") + _width_key(widest_pcu_h, style.BLUE, "\N{MINUS SIGN}")
    hour = time_text(result.summary["hour_start_min"])
    map_key(
        sheet.ax,
        key + _parking_dots(sheet, parking_xy, parking_min),
        f"Scheme minus base, in PCU in the hour from {hour}",
    )
    return style.figure_of(sheet.ax)


def users_map(result: Result) -> Figure:
    """The flows of those who use some links, from the result of `analysis.select_link`."""
    flows = need(result, "user_flows", "a map of a link's users")
    sheet = _quiet_map(result, np.empty((0, 2)))
    flows = flows.iloc[sheet.layout.links]
    vehicles = numbers(flows, "vehicles")
    selected: Bools = flows["selected"].to_numpy(bool)
    widest = max(vehicles.max(initial=0.0), 1.0)
    _bands(sheet, vehicles * ~selected, widest, style.BLUE, zorder=4, least_share=0.0)
    _bands(sheet, np.maximum(vehicles, 1e-9) * selected, widest, style.RED, zorder=4.5, least_share=0.0)
    key = [*_width_key(widest, style.BLUE, ""), Line2D([], [], color=style.RED, linewidth=3, label="selected")]
    map_key(sheet.ax, key, "Vehicles in the day that also use the selected links")
    return style.figure_of(sheet.ax)


def _quiet_map(result: Result, focus_xy: Floats) -> Basemap:
    """Of the whole network, or closer if these points lie in a small part of it."""
    layout = layout_of(result)
    sheet = Basemap(map_axes(None, layout.size, width_in=7.0, key_in=0.5), layout)
    if len(focus_xy):
        _zoom(sheet, focus_xy)
    sheet.ground(areas_of(result).land)
    sheet.street_pt *= 0.6
    sheet.streets()
    sheet.furniture()
    return sheet


def _zoom(sheet: Basemap, focus_xy: Floats) -> None:
    view = np.ptp([sheet.ax.get_xlim(), sheet.ax.get_ylim()], axis=1)
    share = max(_FOCUS_MARGIN * (np.ptp(focus_xy, axis=0) / view).max(), 1 / _MOST_ZOOM)
    if share < 1:
        middle = (focus_xy.min(axis=0) + focus_xy.max(axis=0)) / 2
        low, high = middle - share * view / 2, middle + share * view / 2
        sheet.ax.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]))
        sheet.unit_pt /= share


def _width_pt(share: float) -> float:
    return max(_WIDEST_PT * share, _THINNEST_PT)


def _bands(
    sheet: Basemap, flows: Floats, widest: float, colour: str, *, zorder: float, least_share: float = _LEAST_SHOWN_SHARE
) -> None:
    """Draw the positive flows, each on its own side of the street."""
    steps = np.where(flows > least_share * widest, np.ceil(flows / widest * _WIDTH_STEPS), 0)
    for step in np.unique(steps[steps > 0]):
        width_pt = _width_pt(step / _WIDTH_STEPS)
        sheet.stroke(steps == step, colour, width_pt, 0.55 * width_pt, zorder=zorder)


def _paler(colour: str) -> str:
    red, green, blue = 0.35 * np.array(to_rgb(colour)) + 0.65
    return to_hex((red, green, blue))


def _label_largest(sheet: Basemap, links: pd.DataFrame, change_pcu_h: Floats, widest_pcu_h: float) -> None:
    """Name the streets that gain and lose most, with both flows, where there is room."""
    taken_pt: list[Floats] = []
    rises, falls = (largest_changes(links, sign * change_pcu_h, _LARGE_SHARE * widest_pcu_h) for sign in (1, -1))
    for rank in range(_LABELS_EACH_WAY):
        for ranked, colour, rise_pt in ((rises, style.RED, 22), (falls, style.BLUE, -12)):
            for link, name in ranked[rank : rank + 1].items():
                xy = sheet.layout.locate(np.array([link]), 0.5)[0]
                text_pt = xy * sheet.unit_pt + (0, rise_pt)
                if all((np.abs(text_pt - other) > _LABEL_ROOM_PT).any() for other in taken_pt):
                    flows = f"{links['base_flow_pcu_h'][link]:,.0f} → {links['scheme_flow_pcu_h'][link]:,.0f}"
                    label(sheet.ax, xy, name, rise_pt=rise_pt, color=style.INK)
                    label(sheet.ax, xy, flows, rise_pt=rise_pt - 10, color=colour)
                    taken_pt.append(text_pt)


def _parking_changes(result: Result) -> tuple[Floats, Floats]:
    """Where double-parking rose and fell and by how many minutes, if it clearly changed in the city as a whole."""
    total = result.summary["difference"]["double_parked_min"]
    is_clear = total["mean"] != 0 if total["low"] is None else total["low"] * total["high"] > 0
    if not is_clear or not has(result, "double_parking"):
        return np.empty((0, 2)), np.empty(0)
    xy = layout_of(result).places(result.double_parking["node"])
    change_min = numbers(result.double_parking, "change_min")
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
