"""The palette and the helpers that every chart uses. Nothing here needs a display or changes Matplotlib's settings."""

import io
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, cast

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.colors import to_hex, to_rgb
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from matplotlib.ticker import FuncFormatter, MaxNLocator, MultipleLocator

from analysis.results.times import tick_text

INK, MUTED, RULE, PAPER = "#22272e", "#5f6368", "#dcd7cb", "#fbfaf6"
LAND, WATER, PARK, CASING = "#ece8dd", "#c9dfe8", "#d5e3c3", "#c3bcab"

# Okabe and Ito's hues, which readers with any common colour blindness can tell apart.
BLUE, ORANGE, GREEN, RED, PURPLE, SKY = "#0072b2", "#e69f00", "#009e73", "#d55e00", "#cc79a7", "#56b4e9"
SERIES = (BLUE, ORANGE, GREEN, PURPLE, SKY, RED, INK)
EQUILIBRIUM_COLOURS = {"free-flow": "#8d8a82", "partial": ORANGE, "total": BLUE, "social": GREEN}
NAVY, UNSTABLE = "#0b3558", "#7b5ea7"

# A link's time over its free-flow time. Each class is darker than the last, so the order survives without hue.
DELAY_BORDERS = (1.1, 1.5, 2.0, 3.0)
DELAY_COLOURS = ("#ffffff", "#f5c952", "#ee8a33", "#cf3e36", "#6d1245")
DELAY_LABELS = ("free", "1.1×", "1.5×", "2×", "3× +")

FONT_PT = 9.0
NO_LAYOUT: Any = "none"  # Whatever the user's own settings say.
_CONTROLS = re.compile("[\x00-\x1f\x7f\ud800-\udfff\ufffe\uffff]")
_SVG_SETTINGS: dict[Any, Any] = {"svg.fonttype": "none", "svg.hashsalt": "cityhaul", "svg.image_inline": True}


class Chart(Figure):
    """A figure that a notebook shows by itself, with no call to pyplot."""

    def _repr_svg_(self) -> str:
        return to_svg(self)


def plain(text: object, most: int = 80) -> str:
    """A user's text as Matplotlib must be given it: one bounded line, in which dollar signs are not mathematics."""
    line = _CONTROLS.sub(" ", str(text))
    return (line if len(line) <= most else line[: most - 1] + "…").replace("$", r"\$")


def paler(colour: str, strength: float = 0.35) -> str:
    """Mixed with white. Unlike a colour that is seen through, it is no darker where lines overlap."""
    red, green, blue = strength * np.array(to_rgb(colour)) + 1 - strength
    return to_hex((red, green, blue))


def new_figure(width_in: float, height_in: float) -> Figure:
    """An empty figure that fits its own labels, for charts of several panels."""
    return Chart(figsize=(width_in, height_in), facecolor=PAPER, layout="constrained")


def new_axes(
    ax: Axes | None = None,
    size_in: tuple[float, float] = (4.9, 3.0),
    margins_in: tuple[float, float, float, float] = (0.72, 0.5, 0.2, 0.32),
) -> Axes:
    """The caller's axes, or new ones with fixed margins (left, bottom, right, top), which draw twice as fast."""
    if ax is not None:
        return ax
    (width, height), (left, bottom, right, top) = size_in, margins_in
    figure = Chart(figsize=size_in, facecolor=PAPER, layout=NO_LAYOUT)
    return figure.add_axes((left / width, bottom / height, 1 - (left + right) / width, 1 - (bottom + top) / height))


def small_axes(ax: Axes | None = None) -> Axes:
    """The same, for a chart that is a third of a page wide."""
    return new_axes(ax, (3.3, 2.5), (0.72, 0.48, 0.2, 0.28))


def figure_of(ax: Axes) -> Figure:
    return ax.figure.figure


def dress(ax: Axes, xlabel: str, ylabel: str, *, grid: str = "y") -> Figure:
    """Label the axes, units included, and quieten everything that is not data. Returns the figure."""
    ax.set_facecolor("none")
    ax.set_xlabel(plain(xlabel), color=MUTED, fontsize=FONT_PT)
    ax.set_ylabel(plain(ylabel), color=MUTED, fontsize=FONT_PT)
    ax.spines[["top", "right", "left"]].set_visible(False)
    ax.spines["bottom"].set_color(CASING)
    ax.tick_params(color=CASING, labelcolor=MUTED, labelsize=FONT_PT - 0.5, length=3, which="both")
    ax.tick_params(axis="y", left=False, which="both")
    ax.set_axisbelow(True)
    if grid:
        ax.grid(axis=cast(Any, grid), color=RULE, linewidth=0.6)
    return figure_of(ax)


def dress_day(ax: Axes, ylabel: str, *, whole: bool = False, grid: str = "y") -> Figure:
    """The same, for a chart through the day. Call it once the data is drawn."""
    clock_axis(ax.xaxis)
    number_axis(ax.yaxis, whole=whole)
    return dress(ax, "Time of day (h:min)", ylabel, grid=grid)


def legend(ax: Axes, *entries: Any, **options: Any) -> Legend:
    """A key in one row above the axes."""
    defaults: dict[str, Any] = {
        "loc": "lower left",
        "bbox_to_anchor": (0, 1),
        "ncols": 6,
        "borderaxespad": 0.2,
        "borderpad": 0,
    }
    spacing: dict[str, Any] = {"handlelength": 1.3, "handletextpad": 0.5, "columnspacing": 1.2}
    return ax.legend(*entries, frameon=False, fontsize=FONT_PT - 0.5, labelcolor=INK, **(defaults | spacing | options))


def clock_step_min(span_min: float, most: int) -> float:
    """A round step that puts at most this many marks on a span of the day."""
    steps = (1, 2, 5, 10, 15, 30, 60, 120, 180, 240, 360, 720, 1440)
    return next((step for step in steps if span_min / step < most), 1440 * (span_min // (1440 * most) + 1))


def clock_axis(axis: Axis, most: int | None = None) -> None:
    """Show minutes after midnight as clock times, by default as many as fit. Call it once the data is drawn."""
    most = most or int(np.clip(axis.axes.bbox.width / axis.axes.figure.dpi / 0.47, 2, 13))
    low, high = axis.get_view_interval()
    axis.set_major_locator(MultipleLocator(clock_step_min(abs(high - low), most)))
    axis.set_major_formatter(FuncFormatter(lambda value, _: tick_text(value)))


def number_axis(axis: Axis, most: int = 5, *, whole: bool = False) -> None:
    """A few round marks, with thousands separated."""
    axis.set_major_locator(MaxNLocator(most, integer=whole, steps=[1, 2, 5, 10], min_n_ticks=1))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.8g}"))


@contextmanager
def any_letters() -> Iterator[None]:
    """Draw text in any script without a warning for each letter that Matplotlib's own font lacks."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not support")
        yield


def to_svg(figure: Figure) -> str:
    """The same bytes every time. Text stays text, so the browser supplies the letters of any script."""
    out = io.StringIO()
    with mpl.rc_context(_SVG_SETTINGS), any_letters():
        figure.savefig(out, format="svg", dpi=200, metadata=dict.fromkeys(("Date", "Creator", "Format", "Type")))
    svg = out.getvalue()
    return svg[svg.index("<svg") :]
