"""Charts of the fleet: each truck's day, and the compared plans side by side."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from analysis.plots import style
from analysis.plots.tables import has, need, numbers, positions
from analysis.results.wording import by_truck
from sim.core.arrays import Floats
from sim.inputs.plan_names import PLANS
from sim.result import Result

MOST_TRUCKS = 150
WINDOW_LANES = 4
_LONGEST_NAME = 60
_LETTER_IN = 0.068  # Of a truck's name, on average.
_PAUSES = {
    "waiting": (["wait"], style.ORANGE),
    "loading": (["load", "handover"], style.PURPLE),
    "unloading at a hub or tip": (["feed", "unload"], style.UNSTABLE),
    "charging": (["charge"], style.GREEN),
    "break": (["break"], style.MUTED),
}


def truck_timeline(result: Result, ax: Axes | None = None) -> Figure:
    """Each truck's driving, service and pauses, under the windows of its stops (the first 150 trucks).

    Returns the figure: that of the axes `ax`, or else a new one.
    """
    stops, trucks = need(result, "stops", "a timeline"), need(result, "trucks", "a timeline")
    trucks = at_work(result, trucks).head(MOST_TRUCKS)
    stops = stops[stops["truck"].isin(trucks["truck"])]
    row = positions(pd.Index(trucks["truck"].astype(str)), stops["truck"]).astype(np.float64)
    arrive, start, depart = (numbers(stops, f"{name}_min") for name in ("arrive", "start", "depart"))
    start = np.where(np.isnan(start), arrive, start)
    leave = numbers(trucks, "begin_min")
    back = numbers(trucks, "return_min")
    times = np.concatenate([leave, back, arrive, depart, [] if np.isfinite(leave).any() else [0]])
    first, last = times[np.isfinite(times)].min(), times[np.isfinite(times)].max()
    first, last = first - 0.02 * (last - first) - 1, last + 0.02 * (last - first) + 1
    opens, shuts = numbers(stops, "window_start_min"), numbers(stops, "window_end_min")
    timed = np.isfinite(opens) | np.isfinite(shuts)
    row_in = 0.36 if timed.any() and len(trucks) <= 40 else 0.2
    names = [style.plain(name, _LONGEST_NAME) for name in trucks["truck"]]
    names_in = 0.25 + _LETTER_IN * max(map(len, names), default=0)
    ax = style.new_axes(ax, (9.8, 0.9 + row_in * len(trucks)), (names_in, 0.5, 0.2, 0.4))
    bar_pt = 6.0 if row_in > 0.3 else 4.5
    key = [_spans(ax, leave, np.fmin(back, last), np.arange(len(trucks), dtype=float), "driving", "#b4cde0", bar_pt)]
    if has(result, "activities"):
        key += _pauses(ax, result.activities, pd.Index(trucks["truck"].astype(str)), bar_pt)
    key.append(_spans(ax, start, np.fmax(depart, start + (last - first) / 500), row, "service", style.NAVY, bar_pt))
    if timed.any():
        lane = (row - 0.24 - 0.12 * (numbers(stops, "sequence") % WINDOW_LANES))[timed]
        opens, shuts = np.fmax(opens, first)[timed], np.fmin(shuts, last)[timed]
        key.append(_spans(ax, opens, shuts, lane, "window, tied to its stop", style.GREEN, 1.0))
        ax.plot(_broken(start[timed], start[timed]), _broken(row[timed], lane), color=style.GREEN, lw=0.5, zorder=1)
    if (late := numbers(stops, "late_min") > 1e-6).any():
        key += ax.plot(start[late], row[late], "D", color=style.RED, mec="white", mew=0.7, ms=6, label="late")
    beside = ax.get_yaxis_transform()
    for index, name in enumerate(names):
        ax.text(-0.008, index, name, transform=beside, ha="right", va="center", size=8, c=style.INK)
    ax.set(xlim=(first, last), ylim=(len(trucks) - 0.5, -0.8), yticks=[])
    if result.network is None:
        style.number_axis(ax.xaxis, 10)
    else:
        style.clock_axis(ax.xaxis)
    style.legend(ax, key, [line.get_label() for line in key])
    return style.dress(ax, "Time of day (h:min)" if result.network else "Time (the file's own units)", "", grid="x")


def at_work(result: Result, trucks: pd.DataFrame) -> pd.DataFrame:
    """Those of the trucks that serve a customer or feed a hub, in order."""
    feeders = result.transfers["feeder"] if has(result, "transfers") else []
    return by_truck(trucks[trucks["truck"].isin([*result.stops["truck"], *feeders])])


def _pauses(ax: Axes, activities: pd.DataFrame, trucks: pd.Index, bar_pt: float) -> list[Line2D]:
    """The spells in which a truck neither drives nor serves a customer."""
    spells = activities[activities["truck"].isin(trucks) & (activities["end_min"] > activities["start_min"])]
    lines = []
    for label, (kinds, colour) in _PAUSES.items():
        own = spells[spells["kind"].isin(kinds)]
        if len(own):
            row = positions(trucks, own["truck"]).astype(np.float64)
            lines.append(_spans(ax, numbers(own, "start_min"), numbers(own, "end_min"), row, label, colour, bar_pt))
    return lines


def deliveries(result: Result, ax: Axes | None = None) -> Figure:
    """Customers reached by each time of day, beside what the morning plan promised.

    Returns the figure: that of the axes `ax`, or else a new one.
    """
    stops = need(result, "stops", "a chart of deliveries")
    ax = style.new_axes(ax)
    arrive_min, planned_min = (np.sort(numbers(stops, name)) for name in ("arrive_min", "planned_arrive_min"))
    lines = [(arrive_min, "driven", style.BLUE, "-")]
    if np.isfinite(planned_min).any() and not np.allclose(arrive_min, planned_min):
        lines.append((planned_min, "promised", style.INK, ":"))
    for times_min, label, colour, dashes in lines:
        reached = np.arange(len(times_min) + 1)
        ax.step(np.append(times_min[0] - 1, times_min), reached, dashes, where="post", c=colour, lw=1.3, label=label)
    if len(lines) > 1:
        style.legend(ax)
    ax.set_ylim(bottom=0)
    return style.dress_day(ax, "Reached (customers)", whole=True)


def planned_and_driven(comparison: Result, ax: Axes | None = None) -> Figure:
    """What each plan of a comparison promised, and what it cost in the traffic that it caused.

    Returns the figure: that of the axes `ax`, or else a new one.
    """
    summary = comparison.summary
    names = [name for name in PLANS if summary.get(name, {}).get("freight")]
    ax = style.new_axes(ax, (4.9, 2.7), (0.8, 0.5, 0.2, 0.15))
    most = 1e-9
    for row, name in enumerate(names):
        colour = style.EQUILIBRIUM_COLOURS[name]
        for key, label, shift, face in (("planned_cost", "promised", -0.19, "none"), ("cost", "driven", 0.19, colour)):
            if (cost := summary[name]["freight"].get(key)) is not None:
                ax.barh(row + shift, cost, 0.32, facecolor=face, edgecolor=colour, linewidth=1)
                ax.text(
                    cost,
                    row + shift,
                    f"  {cost:,.{0 if cost >= 1000 else 1}f} {label}",
                    va="center",
                    size=8,
                    color=style.INK,
                )
                most = max(most, cost)
    ax.set(xlim=(0, 1.35 * most), ylim=(len(names) - 0.4, -0.6))
    ax.set_yticks(range(len(names)), names)
    style.number_axis(ax.xaxis)
    return style.dress(ax, f"Carriers' cost ({summary.get('currency') or 'cost units'})", "", grid="")


def _spans(ax: Axes, start: Floats, end: Floats, row: Floats, label: str, colour: str, width_pt: float) -> Line2D:
    x, y = _broken(start, end), _broken(row, row)
    return ax.plot(x, y, color=colour, linewidth=width_pt, solid_capstyle="butt", label=label)[0]


def _broken(start: Floats, end: Floats) -> Floats:
    """Many segments as one line with gaps, which is one element of an SVG."""
    return np.column_stack([start, end, np.full(len(start), np.nan)]).ravel()
