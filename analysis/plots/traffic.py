"""Charts of the cars: how they settled, their day, and each zone's network fundamental diagram."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullLocator

from analysis.plots import style
from analysis.plots.layout import layout_of, link_day
from analysis.plots.tables import busy_span_min, has, need, numbers, slice_borders_min
from analysis.results.wording import zone_label
from sim.core.errors import InputError
from sim.result import Result


def convergence(result: Result, ax: Axes | None = None) -> Figure:
    """Relative gap and flow change by day.

    Returns the figure: that of the axes `ax`, or else a new one.
    """
    table = need(result, "days", "a convergence chart")
    ax = style.new_axes(ax)
    step = np.arange(1, len(table) + 1)
    for column, colour, dashes in (("relative_gap", style.BLUE, "-"), ("flow_change", style.ORANGE, "--")):
        values = numbers(table, column)
        if (shown := values > 0).any():
            marker = "o" if len(table) < 40 else ""
            label = column.replace("_", " ")
            ax.plot(step[shown], values[shown], dashes, color=colour, marker=marker, ms=2.5, lw=1.5, label=label)
    if ax.lines:
        ax.set_yscale("log")
        low, high = np.log10(ax.get_ylim())
        ax.set_ylim(10 ** np.floor(low), 10 ** np.ceil(high))
        ax.yaxis.set_major_locator(LogLocator(numticks=7))
        ax.yaxis.set_minor_locator(NullLocator())
        ax.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{100 * value:g}%"))
        style.legend(ax)
    if "stage" in table and table["stage"].nunique() > 1:
        for first in np.flatnonzero(table["stage"] != table["stage"].shift()):
            ax.axvline(first + 0.5, color=style.CASING, linewidth=0.6, zorder=0)
            stage, place = style.plain(table["stage"].iloc[first]), (first + 0.5, 1)
            look: dict[str, Any] = {"rotation": 90, "va": "top", "size": 7, "color": style.MUTED}
            ax.annotate(stage, place, (2, -3), ("data", "axes fraction"), "offset points", **look)
    style.number_axis(ax.xaxis, 7, whole=True)
    return style.dress(ax, "Simulated day", "Share of the total (log scale)")


def cost_by_day(result: Result, ax: Axes | None = None) -> Figure:
    """What the fleet's plan cost, as driven, on each simulated day.

    Returns the figure: that of the axes `ax`, or else a new one.
    """
    cost = numbers(need(result, "days", "a chart of cost by day"), "freight_cost")
    ax = style.new_axes(ax)
    ax.plot(np.arange(1, len(cost) + 1), cost, color=style.BLUE, marker="o", ms=2.5, lw=1.5)
    style.number_axis(ax.xaxis, 7, whole=True)
    style.number_axis(ax.yaxis)
    return style.dress(ax, "Simulated day", f"Fleet cost ({result.summary.get('currency') or 'cost units'})")


def delay_profile(result: Result, ax: Axes | None = None) -> Figure:
    """Through the day, the share of the time on the road that is delay: from congestion, and at junctions.

    Returns the figure: that of the axes `ax`, or else a new one.
    """
    need(result, "links", "a delay profile")
    layout = layout_of(result)
    day, network = link_day(result, layout), layout.network
    moving_min = day.flow_pcu_h @ network.free_time_min[layout.links]
    junctions_min = day.flow_pcu_h @ day.free_time_min - moving_min
    trips = result.summary.get("trips") or {}
    if (network.junctions or network.turns) and trips.get("delay_mean_min") and moving_min.any():
        # Turns lie on no link. Their time is what the links leave of the trips' delay, and is spread as the driving is.
        of_trips = trips["delay_mean_min"] / max(trips["mean_min"] - trips["delay_mean_min"], 1e-9)
        junctions_min += moving_min * max(of_trips - (junctions_min + day.delay_pcu_min).sum() / moving_min.sum(), 0)
    whole_min = np.maximum(moving_min + junctions_min + day.delay_pcu_min, 1e-9)
    at_junctions, in_all = 100 * junctions_min / whole_min, 100 * (junctions_min + day.delay_pcu_min) / whole_min
    ax = style.new_axes(ax)
    borders_min = slice_borders_min(result, day.starts_min)
    ax.stairs(in_all, borders_min, fill=True, color=style.DELAY_COLOURS[2], linewidth=0, label="congestion")
    if at_junctions.any():
        ax.stairs(at_junctions, borders_min, fill=True, color=style.CASING, linewidth=0, label="junctions")
        style.legend(ax)
    return _through_the_day(result, ax, "Delay (% of time on the road)")


def traffic_by_hour(difference: Result) -> Figure:
    """How much more or less is driven in each hour under a scheme, from the result of `analysis.diff`."""
    hours = {name: np.array(values) for name, values in difference.summary["by_hour"].items()}
    change_km = hours["scheme_pcu_km"] - hours["base_pcu_km"]
    ax = style.small_axes()
    ax.bar(
        hours["start_min"] + 30, change_km, 52, color=np.where(change_km > 0, style.RED, style.BLUE), gid="mark-hour"
    )
    ax.axhline(0, color=style.MUTED, linewidth=0.8)
    return style.dress_day(ax, "More or less driving (PCU-km)")


def traffic_profile(result: Result, ax: Axes | None = None) -> Figure:
    """Cars on the road through the day. Those that never arrived stay on it.

    Returns the figure: that of the axes `ax`, or else a new one.
    """
    trips = need(result, "trips", "a traffic profile")
    start_min, end_min = busy_span_min(result) or (0, 1)
    times_min = np.linspace(start_min, end_min, 241)
    depart_min, arrive_min = numbers(trips, "depart_min"), numbers(trips, "arrive_min")
    drove = np.isfinite(arrive_min)
    if "status" in trips:
        drove |= (trips["status"] == "unfinished").to_numpy()
    left, arrived = (np.histogram(each[drove], 240, (start_min, end_min))[0] for each in (depart_min, arrive_min))
    on_road = np.append(0, np.cumsum(left - arrived))
    ax = style.new_axes(ax)
    ax.fill_between(times_min, on_road, color=style.BLUE, alpha=0.15, linewidth=0)
    ax.plot(times_min, on_road, color=style.BLUE, linewidth=1.4)
    return _through_the_day(result, ax, "On the road (cars)")


def zone_nfd(result: Result, ax: Axes | None = None, *, zone: str | None = None) -> Figure:
    """A `zone`'s flow against its density, one point for each slice; by default of the one that gets densest.

    Returns the figure: that of the axes `ax`, or else a new one.
    """
    zones = need(result, "zones", "a zone's NFD")
    names = zones["zone"].astype(str)
    zone = names.iloc[int(np.nanargmax(numbers(zones, "density")))] if zone is None else str(zone)
    slices = zones[names == zone].sort_values("slice_start_min")
    if not len(slices):
        raise InputError(f"there is no zone {zone!r}; choose from {', '.join(names.unique()[:12])}")
    density, flow, unstable = numbers(slices, "density"), numbers(slices, "flow"), numbers(slices, "unstable") > 0
    critical = numbers(slices, "critical_density")[0]
    widest = 1.15 * max(np.nanmax(numbers(zones, "density")), 1.3 * np.nan_to_num(critical), 1)
    ax = style.small_axes(ax)
    if has(result, "curves"):
        curve = result.curves[result.curves["zone"].astype(str) == zone]
        ax.plot(numbers(curve, "density"), numbers(curve, "flow"), color=style.MUTED, linewidth=0.9)
    if np.isfinite(critical):
        ax.axvspan(critical, widest, color=style.UNSTABLE, alpha=0.1, linewidth=0)
    ax.plot(density, flow, color=style.BLUE, linewidth=0.6, alpha=0.4)
    ax.plot(density[~unstable], flow[~unstable], "o", color=style.BLUE, ms=3.5, mec="white", mew=0.4, gid="stable")
    ax.plot(density[unstable], flow[unstable], "^", color=style.RED, ms=5, mec="white", mew=0.4, gid="unstable")
    ax.set(xlim=(0, widest), ylim=(0, None))
    state = f"unstable in {unstable.sum()} of {len(slices)} slices" if unstable.any() else "stable"
    ax.set_title(
        f"{style.plain(zone_label(zone), 24)}: {state}", loc="left", fontsize=style.FONT_PT - 0.5, color=style.INK, y=1
    )
    style.number_axis(ax.xaxis, 4)
    style.number_axis(ax.yaxis)
    return style.dress(ax, "Density (PCU per lane-km)", "Flow (PCU/h per lane)")


def _through_the_day(result: Result, ax: Axes, ylabel: str) -> Figure:
    ax.set(xlim=busy_span_min(result), ylim=(0, max(ax.get_ylim()[1], 1)))
    return style.dress_day(ax, ylabel)
