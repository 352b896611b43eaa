"""One chart for each study."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap, ListedColormap
from matplotlib.figure import Figure

from analysis.plots import style
from analysis.results.amounts import Unit
from analysis.studies.answer import Answer
from analysis.studies.statistics import from_columns

_GREYS = LinearSegmentedColormap.from_list("greys", [style.LAND, style.CASING])
_VERDICTS = {"not needed": style.LAND, "effective": style.SKY, "ineffective": style.ORANGE}
_MOST_STOPS = 20
_GREY = style.EQUILIBRIUM_COLOURS["free-flow"]


def departure(answer: Answer) -> Figure:
    starts, figure = answer.starts, style.new_figure(8.0, 3.3)
    cost, delay = figure.subplots(1, 2, width_ratios=[3, 2])
    time_min, whole = starts["start_min"], starts["comparable"]
    lines = (
        ("free_flow_promised", "free-flow, promised", _GREY, ":"),
        ("free_flow_driven", "free-flow, driven", style.ORANGE, "--"),
        ("cost", "planned with traffic", style.BLUE, "-"),
    )
    for column, label, colour, dashes in lines:
        cost.plot(time_min, starts[column].where(whole), dashes, color=colour, marker="o", ms=3, label=label)
    cost.fill_between(
        time_min, starts["cost_low"], starts["cost_high"], where=whole, color=style.BLUE, alpha=0.15, lw=0
    )
    if not whole.all():
        foot = cost.get_xaxis_transform()
        cost.plot(time_min[~whole], [0.04] * (~whole).sum(), "x", c=style.RED, transform=foot, label="orders unserved")
    delay.bar(time_min, starts["delay_per_truck_min"], 0.6 * min(np.diff(time_min), default=60), color=style.ORANGE)
    for ax, label in ((cost, "Fleet cost"), (delay, "Delay of the free-flow plan (min a truck)")):
        style.dress(ax, "Shift start", label)
        style.clock_axis(ax.xaxis, 6)
        style.number_axis(ax.yaxis)
    style.legend(cost, ncols=2)
    return figure


def grid(answer: Answer) -> Figure:
    table, figure = answer.grid, style.new_figure(10.5, 5.4)
    above, below = figure.subplots(2, 4)
    _savings(above[0], table, "partial_saving", "Partial saves the carriers")
    _savings(above[1], table, "saving", "Total saves the carriers")
    _savings(above[2], table, "driving_saving", "Total saves driving time")
    _savings(above[3], table, "social_saving", "Social saves carriers and cars")
    _shares(below[0], table, table["served"] / table["orders"], "Orders served")
    trips = ["–" if np.isnan(trip_min) else f"{trip_min:,.1f}" for trip_min in table["mean_trip_min"]]
    _cells(below[1], table, table["mean_trip_min"], trips, "Mean car trip (min)", cmap=_GREYS)
    _shares(below[2], table, table["route_kept_share"], "Route length still used")
    _shares(below[3], table, table["depot_kept_share"], "Customers at the same depot")
    return figure


def _shares(ax: Axes, table: pd.DataFrame, shares: pd.Series, title: str) -> None:
    """The more is missing, the darker."""
    texts = ["–" if np.isnan(share) else f"{share:.0%}" for share in shares]
    _cells(ax, table, 1 - shares, texts, title, cmap=_GREYS, vmin=0, vmax=0.5)


def _savings(ax: Axes, table: pd.DataFrame, column: str, title: str) -> None:
    """Blue where the saving is clear, and orange where a loss is. A cell that has not settled is in brackets."""
    texts, signs = [], []
    for row in table.to_dict("records"):
        saving = from_columns(column, row).times(100 / (row[f"{column}_of"] or np.nan))
        text = "–" if np.isnan(saving.mean) else f"{saving.mean:z.1f}%{Unit(1).plus_minus(saving.margin)}"
        text = text.replace(" ", "\n", 1)
        texts.append(text if row["settled"] else f"({text})")
        signs.append(saving.sign if row["settled"] else 0)
    _cells(ax, table, signs, texts, title, cmap=ListedColormap([style.ORANGE, style.LAND, style.SKY]), vmin=-1, vmax=1)


def ban(answer: Answer) -> Figure:
    profile, table, figure = answer.profile, answer.grid, style.new_figure(8.0, 3.3)
    day, verdicts = figure.subplots(1, 2, width_ratios=[4, 3])
    for column, label, colour, dashes in (("open", "no ban", _GREY, "--"), ("banned", "with the ban", style.BLUE, "-")):
        day.plot(profile["start_min"], profile[column], dashes, color=colour, drawstyle="steps-post", label=label)
    first_min, last_min = day.get_xlim()
    for number, each in enumerate(answer.summary["ban"]):
        hours = (each["start_min"] or first_min, each["end_min"] or last_min)
        day.axvspan(*hours, color=style.ORANGE, alpha=0.18, lw=0, label="" if number else "banned hours")
    day.set(xlim=(first_min, last_min), ylim=(0, None))
    style.dress(day, "Time of day", "Vehicles of the banned classes on the road")
    style.clock_axis(day.xaxis, 6)
    style.number_axis(day.yaxis)
    style.legend(day)
    texts = [
        f"{row.verdict}\n{row.trip_open_min:.1f} → {row.trip_banned_min:.1f}" if row.verdict in _VERDICTS else "no cars"
        for row in table.itertuples()
    ]
    kinds = [list(_VERDICTS).index(verdict) if verdict in _VERDICTS else 0 for verdict in table["verdict"]]
    threshold_min = answer.summary["threshold_min"]
    title = f"Mean trip (min) against {threshold_min:.1f}" if threshold_min else "Verdict"
    _cells(verdicts, table, kinds, texts, title, cmap=ListedColormap(list(_VERDICTS.values())), vmin=0, vmax=2)
    return figure


def reliability(answer: Answer) -> Figure:
    runs, figure = answer.study, style.new_figure(8.0, 3.3)
    shares, scatter = figure.subplots(1, 2)
    for paths, colour, dashes, marker in (("fastest", style.ORANGE, "--", "^"), ("reliable", style.BLUE, "-", "o")):
        days = runs[runs["paths"] == paths]
        share = 100 * np.arange(1, len(days) + 1) / len(days)
        shares.step(np.sort(days["driving_min"]), share, dashes, where="post", color=colour, label=f"{paths} paths")
        scatter.plot(days["demand_factor"], days["driving_min"], marker, color=colour, ms=3, alpha=0.7)
    shares.axhline(95, color=style.MUTED, lw=0.7, ls=":", label="a bad day")
    style.dress(shares, "The fleet's driving time (min)", "Days with at most that time (%)")
    style.dress(scatter, "The day's demand (times the usual)", "The fleet's driving time (min)")
    for axis in (shares.xaxis, scatter.xaxis, scatter.yaxis):
        style.number_axis(axis)
    style.legend(shares)
    return figure


def on_time(answer: Answer) -> Figure:
    """The least sure stops of a given plan."""
    stops = answer.stops[answer.stops["truck"] != ""][:_MOST_STOPS]
    figure = style.new_figure(4.9, 1.2 + 0.22 * len(stops))
    ax, rows = figure.subplots(), np.arange(len(stops))
    ax.barh(rows, 100 * stops["on_time_share"], color=style.BLUE, label="on time")
    ax.plot(100 * stops["as_promised_share"], rows, "D", color=style.ORANGE, ms=4, label="as promised", clip_on=False)
    ax.set_yticks(rows, [style.plain(name, 20) for name in stops["customer"]])
    ax.set(xlim=(0, 100), ylim=(max(len(stops), 1) - 0.4, -0.6))
    style.dress(ax, "Share of days (%)", "", grid="x")
    style.legend(ax)
    return figure


def _cells(ax: Axes, table: pd.DataFrame, values: Any, texts: list[str], title: str, **colours: Any) -> None:
    """A grid with demand across and fleet up. `table` holds every cell, sorted by demand and then by fleet."""
    demand, fleet = table["demand_scale"].unique(), table["fleet_scale"].unique()
    shape = (len(demand), len(fleet))
    ax.pcolormesh(np.asarray(values, float).reshape(shape).T, edgecolors=style.PAPER, linewidth=1.5, **colours)
    size_pt = (style.FONT_PT - 1) * min(1.0, 4 / max(shape))
    for (across, up), text in zip(np.ndindex(shape), texts, strict=True):
        ax.text(across + 0.5, up + 0.5, text, ha="center", va="center", fontsize=size_pt, color=style.INK)
    style.dress(ax, "Cars (×)", "Freight (×)", grid="")
    ax.set_xticks(np.arange(len(demand)) + 0.5, [f"{scale:g}" for scale in demand])
    ax.set_yticks(np.arange(len(fleet)) + 0.5, [f"{scale:g}" for scale in fleet])
    ax.set_title(title, loc="left", fontsize=style.FONT_PT, color=style.INK)
