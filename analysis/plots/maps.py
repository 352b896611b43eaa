"""Maps of the congestion and of the trucks' routes."""

from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from analysis.plots import style
from analysis.plots.areas import areas_of, unstable_zones
from analysis.plots.basemap import (
    INCIDENT,
    MOST_LABELS,
    UNSERVED,
    UNSTABLE_ZONE,
    Basemap,
    delay_key,
    label,
    map_axes,
    map_key,
)
from analysis.plots.flow_maps import quiet_map
from analysis.plots.layout import layout_of, link_day
from analysis.plots.names import Names
from analysis.plots.sites import SITE_LOOKS, site_roles
from analysis.plots.tables import has, need, positions
from analysis.plots.tracks import places, stacked, tours
from analysis.results.routes import is_driven
from analysis.results.wording import zone_label
from sim.core.errors import InputError
from sim.result import Result

_KEY_LETTERS = 72  # What a row of a map's key holds.
ZONE_NAME: dict[str, Any] = {"color": "#54397d", "style": "italic", "size": 9}
MARKERS = "oD^vp<>"  # One for each colour, for readers who see none.


def congestion_map(result: Result, ax: Axes | None = None, *, time_min: float | None = None) -> Figure:
    """Each link's time over its free-flow time, in the slice that holds `time_min` or else in the worst.

    Returns the figure: that of the axes `ax`, or else a new one.
    """
    layout = layout_of(result)
    day, areas = link_day(result, layout), areas_of(result)
    row = int(np.argmax(day.delay_pcu_min))
    if time_min is not None:
        row = max(int(np.searchsorted(day.starts_min, time_min, "right")) - 1, 0)
    ax = map_axes(ax, layout.size, key_in=0.42)
    sheet = Basemap(ax, layout)
    sheet.ground(areas.land)
    key: list[Line2D | Patch] = []
    unstable = [ring for zone in unstable_zones(result, day.starts_min[row]) for ring in areas.zones.get(zone, [])]
    if sheet.area(unstable, zorder=0.5, **UNSTABLE_ZONE):
        key.append(Patch(label="unstable zone", **UNSTABLE_ZONE))
    sheet.streets(day.slowness[row])
    names = Names(sheet)
    if 1 < len(areas.zones) <= MOST_LABELS:
        borders = [ring for rings in areas.zones.values() for ring in rings]
        sheet.area(borders, fill=False, edgecolor=style.UNSTABLE, alpha=0.45, linewidth=0.5, zorder=0.4)
        for zone, centre in areas.centres.items():
            names.put(centre, zone_label(zone), **ZONE_NAME)
    names.streets((day.flow_pcu_h[row] + 1) * day.slowness[row] ** 2 * layout.lengths)
    if has(result, "events") and (result.events["kind"] == "incident").any():
        link = positions(layout.link_ids, result.events["link_id"][result.events["kind"] == "incident"])
        key.append(sheet.marks(layout.locate(link[link >= 0], 0.5), label="incident", **INCIDENT))
    sheet.furniture()
    if key:
        extras = style.legend(
            ax, key, [each.get_label() for each in key], loc="upper right", bbox_to_anchor=(1, 0), ncols=1
        )
        ax.add_artist(extras).set_clip_on(False)
    map_key(ax, delay_key(), f"Time taken against an empty street, {style.plain(day.labels[row])}")
    return style.figure_of(ax)


def zone_map(result: Result) -> Figure:
    """The zones of a run, each in a tint of its own and with its name."""
    layout, areas = layout_of(result), areas_of(result)
    sheet = Basemap(map_axes(None, layout.size, width_in=3.3, key_in=0.0), layout)
    names = Names(sheet)
    for (zone, rings), colour in zip(areas.zones.items(), cycle(style.SERIES)):
        sheet.area(rings, facecolor=style.paler(colour, 0.25), edgecolor="white", linewidth=1, gid="mark-zone")
        names.put(areas.centres[zone], zone_label(zone), **ZONE_NAME)
    sheet.stroke(layout.rank > 1, style.MUTED, 0.3, 0, zorder=2, alpha=0.6)
    sheet.furniture()
    return style.figure_of(sheet.ax)


def route_map(result: Result, ax: Axes | None = None, *, truck: str | None = None) -> Figure:
    """Every truck's tour, or that of the `truck` of this id with its stops numbered.

    Returns the figure: that of the axes `ax`, or else a new one.
    """
    stops = need(result, "stops", "a route map")
    layout = layout_of(result) if result.network else None
    sites, customers = places(result, layout, "sites"), places(result, layout, "customers")
    if not customers:
        raise InputError("a route map needs the customers' places, and this result has none")
    lines = tours(result, layout)
    if truck is not None:
        if truck not in lines:
            raise InputError(f"truck {truck!r} drove no tour; choose from {', '.join(list(lines)[:MOST_LABELS])}")
        lines, stops = {truck: lines[truck]}, stops[stops["truck"] == truck]
    if layout:
        ax = quiet_map(result, stacked([]), 0.58, ax, thinner=0.7, connectors=False).ax
    else:  # A benchmark file has only points.
        ax = map_axes(ax, np.ptp(stacked([*sites.values(), *customers.values()]), axis=0))
        ax.set_axis_off()
        ax.set_aspect("equal", adjustable="datalim")
    dot_pt = float(np.clip(45 / np.sqrt(len(stops)), 2, 4.6))
    key = []
    for index, (name, trucks) in enumerate(_colour_groups(result, list(lines))):
        if not trucks:
            continue
        colour = style.SERIES[index]
        broken = np.vstack([part for each in trucks for part in (lines[each], [[np.nan, np.nan]])])
        ax.plot(*broken.T, color=colour, linewidth=dot_pt / 3.2, alpha=0.85, zorder=4, solid_joinstyle="round")
        served = stops["customer"][stops["truck"].isin(trucks)]
        xy = stacked([customers[each] for each in map(str, served) if each in customers])
        look: dict[str, Any] = {"marker": MARKERS[index], "ms": dot_pt, "mec": "white", "mew": dot_pt / 8}
        ax.plot(*xy.T, color=colour, linestyle="", zorder=5, **look)
        key.append(Line2D([], [], color=colour, label=style.plain(name, 36), **look))
    if truck is not None:
        for stop in stops[stops["customer"].isin(customers)].itertuples():
            label(ax, customers[stop.customer], stop.sequence, rise_pt=9)
    roles = site_roles(result)
    for role, site_look in SITE_LOOKS.items():
        if own := [xy for name, xy in sites.items() if roles[name] == role]:
            key += ax.plot(*stacked(own).T, label=role, zorder=6, **site_look)
    for name, xy in sites.items() if len(sites) <= MOST_LABELS else ():
        label(ax, xy, name, rise_pt=10)
    unserved = map(str, result.unserved["customer"]) if has(result, "unserved") else ()
    if missed := [customers[name] for name in unserved if name in customers]:
        key += ax.plot(*stacked(missed).T, label="unserved", zorder=6, **UNSERVED)
    columns = int(np.clip(_KEY_LETTERS // (4 + max(len(str(each.get_label())) for each in key)), 1, 4))
    title = "Routes as driven" if is_driven(result) else "Routes as planned"
    map_key(ax, key, title if has(result, "truck_moves") else "Tours, drawn straight from stop to stop", columns)
    return style.figure_of(ax)


def _colour_groups(result: Result, trucks: list[str]) -> list[tuple[str, list[str]]]:
    """A colour for each truck while they are few, then for each depot, and else colours that only part tours."""
    if len(trucks) < len(style.SERIES):
        return [(truck, [truck]) for truck in trucks]
    depot = dict(zip(map(str, result.stops["truck"]), map(str, result.stops["depot"]), strict=True))
    # Unused sites keep their colour while there are enough, so that two plans' maps agree.
    depots = sorted(map(str, result.sites["site"])) if has(result, "sites") else []
    depots = depots if len(depots) <= len(style.SERIES) else sorted(set(depot.values()))
    if 1 < len(depots) <= len(style.SERIES):
        return [(f"from {name}", [truck for truck in trucks if depot.get(truck) == name]) for name in depots]
    return [("", trucks[index :: len(style.SERIES)]) for index in range(len(style.SERIES))]
