"""The chart of the kerb: where the trucks stand while they unload."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from analysis.plots import style
from analysis.plots.tables import need, numbers
from sim.result import Result

_KINDS = (
    ("bay", "bay", style.GREEN),
    ("off-street", "yard", style.BLUE),
    ("street", "double-parked", style.ORANGE),
)
_STEPS = 300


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
    style.clock_axis(ax.xaxis)
    style.number_axis(ax.yaxis, whole=True)
    style.dress(ax, "Time of day (h:min)", "Unloading (trucks)")
    return style.figure_of(ax)
