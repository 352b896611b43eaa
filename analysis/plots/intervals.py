"""Differences with their intervals: a dot on a line for each, beside the line of no difference."""

from collections.abc import Mapping

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from analysis.plots import style
from analysis.results.amounts import money
from analysis.results.folder import compared_plans, reference_plan
from analysis.studies.statistics import MeanEstimate
from sim.core.errors import InputError
from sim.result import Result

_ROW_IN = 0.42
_PLAN_FIGURES = {"cost": "Carriers' cost", "car_hours": "Cars' time", "cost_to_all": "Carriers and cars"}


def interval_chart(
    rows: Mapping[str, MeanEstimate],
    xlabel: str,
    ax: Axes | None = None,
    *,
    width_in: float = 4.9,
    more_is_good: bool = True,
) -> Figure:
    """Each row's label stands above its line. One that may be luck is grey, and has a hollow dot."""
    ax = style.new_axes(ax, (width_in, 0.62 + _ROW_IN * len(rows)), (0.2, 0.5, 0.2, 0.05))
    ax.axvline(0, color=style.MUTED, linewidth=0.8, zorder=1)
    beside = ax.get_yaxis_transform()
    backing = {"facecolor": ax.figure.get_facecolor(), "linewidth": 0, "pad": 1.5}  # Or zero's line strikes a label.
    for row, (name, each) in enumerate(rows.items()):
        colour = style.MUTED if not each.sign else style.BLUE if (each.sign > 0) == more_is_good else style.RED
        if each.low is not None and each.high is not None:
            ax.plot([each.low, each.high], [row, row], "|-", color=colour, lw=1.6, ms=6, gid="mark-interval")
        ax.plot(each.mean, row, "o", mec=colour, mfc=colour if each.sign else style.PAPER, ms=6, gid="mark-mean")
        text = style.plain(name, round(13 * width_in))
        label = ax.text(0, row - 0.36, text, transform=beside, va="center", size=style.FONT_PT, c=style.INK, gid="name")
        label.set_bbox(backing)
    ax.set(ylim=(len(rows) - 0.6, -0.65), yticks=[])
    style.number_axis(ax.xaxis, round(width_in))
    return style.dress(ax, xlabel, "", grid="")


def plan_differences(comparison: Result, ax: Axes | None = None, *, figure: str = "cost") -> Figure:
    """How far each plan of a comparison lies above or below the total plan, or else the last, with its interval.

    `figure` is cost, car_hours or cost_to_all. Returns the figure: that of the axes `ax`, or else a new one.
    """
    summary = comparison.summary
    if not (plans := compared_plans(summary)):
        raise InputError("a chart of differences needs the plans of a comparison, and this result has none")
    if figure not in _PLAN_FIGURES:
        raise InputError(f"there is no figure {figure!r}; choose from {', '.join(_PLAN_FIGURES)}")
    reference, rows = reference_plan(plans), {}
    for plan in plans:
        found = summary.get("differences", {}).get(f"{plan} minus {reference}", {}).get(figure)
        if found:
            name = plan.capitalize() + ("" if summary[plan]["converged"] else " (not settled)")
            rows[name] = MeanEstimate(
                found["mean"], found["low"], found["high"], is_doubted=not found.get("settled", True)
            )
    unit = "hours" if figure == "car_hours" else money(summary.get("currency"), 0).label
    xlabel = f"{_PLAN_FIGURES[figure]} minus {reference} plan's ({unit})"
    return interval_chart(rows, xlabel, ax, width_in=3.5, more_is_good=False)
