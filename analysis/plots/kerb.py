"""The kerb: where the trucks stand while they unload, and what that costs the other traffic."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from analysis.plots import style
from analysis.plots.basemap import map_key
from analysis.plots.flow_maps import flow_bands, quiet_map
from analysis.plots.layout import layout_of
from analysis.plots.names import Names
from analysis.plots.tables import has, need, numbers
from analysis.results.amounts import HOURS
from sim.core.arrays import Floats
from sim.result import Result

_KINDS = (
    ("bay", "bay", style.GREEN),
    ("off-street", "yard", style.BLUE),
    ("street", "double-parked", style.ORANGE),
)
_STEPS = 300
_NAMED_STREETS = 5


def parked_trucks(result: Result, ax: Axes) -> Figure:
    """How many trucks are unloading at each time of day, by where they stand."""
    stops = need(result, "stops", "a chart of the kerb")
    parking = stops["parking"].to_numpy()
    start_min = numbers(stops, "start_min")
    depart_min = numbers(stops, "depart_min")
    times_min = np.linspace(start_min.min() - 1, depart_min.max() + 1, _STEPS)
    below = np.zeros(_STEPS)
    for kind, label, colour in _KINDS:
        rows = parking == kind
        if rows.any():
            begun = np.searchsorted(np.sort(start_min[rows]), times_min, side="right")
            ended = np.searchsorted(np.sort(depart_min[rows]), times_min, side="right")
            above = below + begun - ended
            ax.fill_between(times_min, below, above, color=colour, linewidth=0, label=label)
            below = above
    style.legend(ax)
    ax.set_ylim(bottom=0)
    return style.dress_day(ax, "Unloading (trucks)", whole=True)


def kerb_map(result: Result, ax: Axes | None = None) -> Figure:
    """Where trucks double-park, and by how long that delays the other traffic on each link.

    It takes a run, or the answer of `studies.bays`, whose new bays it marks. Returns the figure, or that of `ax`.
    """
    kerbs, layout = need(result, "kerbs", "a map of double-parking"), layout_of(result)
    drawn = kerbs[kerbs["link_id"] != ""].set_index("link_id").reindex(np.array(layout.network.link_ids)[layout.links])
    hours, is_used = numbers(drawn.fillna({"delay_hours": 0.0}), "delay_hours"), drawn["stops"].notna().to_numpy()
    bays_xy = _places_of_bays(result)
    sheet = quiet_map(result, np.vstack([layout.dotted(is_used), bays_xy]), key_in=0.45, ax=ax)
    sheet.stroke(is_used, style.ORANGE, 0.9, 0.6, zorder=3.5)
    flow_bands(sheet, hours, max(hours.max(initial=0.0), 1e-9), style.RED, zorder=4)
    key = [Line2D([], [], color=style.ORANGE, linewidth=0.9, label="double-parking")]
    key += [Line2D([], [], color=style.RED, linewidth=4, label="wider: more delay")] * bool(hours.any())
    if len(bays_xy):
        key += sheet.ax.plot(*bays_xy.T, "s", ms=5, color=style.GREEN, mec="white", zorder=6, label="new bay")
    names = Names(sheet, np.vstack([layout.dotted(hours > 0.1 * hours.max(initial=0.0)), bays_xy]))
    worst = drawn.groupby("street")["delay_hours"].sum().loc[lambda sums: sums >= 0.05].nlargest(_NAMED_STREETS)
    for street, delay_hours in worst.items():
        link = np.argmax(hours * (drawn["street"] == street).to_numpy())
        names.point_at(layout.locate(np.array([link]), 0.5), street, HOURS.text(delay_hours), style.INK)
    names.streets(layout.rank * layout.lengths, tuple(worst.index))
    map_key(sheet.ax, key, "Delay to the other traffic in the day")
    return style.figure_of(sheet.ax)


def _places_of_bays(result: Result) -> Floats:
    if not has(result, "bays"):
        return np.empty((0, 2))
    layout, bays = layout_of(result), result.bays
    at_nodes = layout.places(bays["node"].dropna()) if "node" in bays else np.empty((0, 2))
    given = bays.filter(["lon", "lat", "x", "y"]).dropna().to_numpy(float).reshape(-1, 2)
    return np.vstack([at_nodes, (given - layout.corner) / layout.unit])
