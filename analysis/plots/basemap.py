"""The layers of a map, shared by the report and the video. Each is a few compound paths, however large the city."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.lines import Line2D
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.patheffects import withStroke
from matplotlib.transforms import ScaledTranslation

from analysis.plots import style
from analysis.plots.areas import Rings
from analysis.plots.layout import SCHEMATIC_NOTE, Layout
from sim.core.arrays import Bools, Floats

RANK_WIDTHS = (0.0, 0.7, 0.9, 1.55)
HAIRLINE_PT = 0.5  # Thinner streets have no room for a white filling, and are drawn as their casing alone.
MOST_LABELS = 12
MOST_VECTOR_POINTS = 9_000  # A larger network goes into an SVG as pixels.

DEPOT: dict[str, Any] = {"marker": "s", "ms": 7, "mfc": style.NAVY, "mec": "white", "mew": 1.1, "ls": ""}
INCIDENT: dict[str, Any] = {"marker": "^", "ms": 9, "mfc": style.INK, "mec": "white", "mew": 0.9, "ls": ""}
UNSERVED: dict[str, Any] = {"marker": "x", "ms": 5, "mec": style.INK, "mew": 1.3, "ls": ""}
RESTRICTION: dict[str, Any] = {"color": style.INK, "lw": 1.0, "ls": (0, (0.6, 2.4))}
UNSTABLE_ZONE: dict[str, Any] = {
    "facecolor": to_rgba(style.UNSTABLE, 0.2),
    "edgecolor": style.UNSTABLE,
    "linewidth": 0.8,
    "linestyle": (0, (4, 2)),
}


class Basemap:
    """Fits a layout into some axes, and draws on them with widths in points."""

    def __init__(self, ax: Axes, layout: Layout) -> None:
        self.ax, self.layout = ax, layout
        ax.set_axis_off()
        box = ax.get_position(original=True).transformed(ax.figure.transSubfigure)
        room_pt = np.array([box.width, box.height]) * 72 / ax.figure.dpi
        self.unit_pt = float((room_pt / (layout.size + 0.11)).min())
        low, high = layout.size / 2 - room_pt / self.unit_pt / 2, layout.size / 2 + room_pt / self.unit_pt / 2
        ax.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect="equal")
        self.street_pt = float(np.clip(layout.block * self.unit_pt / 11, 0.3, 2.4))

    def add(self, path: Path, **look: Any) -> Artist:
        # add_artist, unlike add_patch, does not walk the path to widen the axes.
        return self.ax.add_artist(PathPatch(path, snap=False, **look))

    def area(self, rings: Rings, **look: Any) -> list[Artist]:
        outlines = [Path(ring, closed=True) for ring in rings]
        return [self.add(Path.make_compound_path(*outlines), **look)] if outlines else []

    def ground(self, land: Rings, *, connectors: bool = True) -> None:
        self.area(land, facecolor=style.LAND, linewidth=0, zorder=0)
        scenery = self.layout.scenery
        for rings, colour, zorder in ((scenery.parks, style.PARK, 0.1), (scenery.water, style.WATER, 0.2)):
            is_large = sum(map(len, rings)) > MOST_VECTOR_POINTS
            self.area(rings, facecolor=colour, linewidth=0, zorder=zorder, rasterized=is_large)
        if connectors:
            self.stroke(~self.layout.is_street, style.CASING, 0.35, 0, zorder=1, alpha=0.6)

    def streets(self, slowness: Floats | None = None) -> list[Artist]:
        """Each direction on its own side, in the colour of its delay, the worst on top."""
        layout, drawn = self.layout, []
        delay = np.zeros(len(layout.links)) if slowness is None else np.digitize(slowness, style.DELAY_BORDERS)
        hairlines = self.street_pt < HAIRLINE_PT
        for rank in (1, 2, 3):
            width_pt, ranked = self.street_pt * RANK_WIDTHS[rank], layout.rank == rank
            cased_pt = 0.7 * width_pt if hairlines else width_pt + min(0.7, width_pt)
            drawn += self.stroke(ranked, style.CASING, cased_pt, width_pt * 0.55, zorder=2)
            for level, colour in enumerate(style.DELAY_COLOURS):
                if level == 0 and hairlines:
                    continue
                bold_pt = max(width_pt, 0.8) if level else width_pt
                drawn += self.stroke(ranked & (delay == level), colour, bold_pt, bold_pt * 0.55, zorder=3 + level / 9)
        return drawn

    def marks(self, xy: Floats, **look: Any) -> Line2D:
        look.setdefault("zorder", 6)
        line = Line2D(xy[:, 0], xy[:, 1], **look)
        self.ax.add_artist(line)
        return line

    def furniture(self) -> None:
        """A scale bar where the scale is known, and a plain warning where the layout is made up."""
        (left, right), (bottom, _) = self.ax.get_xlim(), self.ax.get_ylim()
        x, y = left + 6 / self.unit_pt, bottom + 6 / self.unit_pt
        if self.layout.schematic:
            self.ax.text(x, y, SCHEMATIC_NOTE, fontsize=8, color=style.MUTED, style="italic", zorder=9)
        elif self.layout.km_per_unit:
            km = round_below((right - left) * self.layout.km_per_unit / 5)
            end, tick = x + km / self.layout.km_per_unit, y + 3 / self.unit_pt
            self.marks(np.array([[x, tick], [x, y], [end, y], [end, tick]]), color=style.MUTED, linewidth=0.8)
            text = f"{km:g} km" if km >= 1 else f"{km * 1000:g} m"
            self.ax.text(end + 4 / self.unit_pt, y, text, fontsize=7.5, color=style.MUTED, zorder=9)

    def stroke(self, chosen: Bools, colour: str, width_pt: float, aside_pt: float, **look: Any) -> list[Artist]:
        layout = self.layout
        kept = chosen[layout.point_link]
        if not kept.any():
            return []
        codes = np.full(len(kept), Path.LINETO)
        codes[layout.first[:-1]] = Path.MOVETO
        path = Path(layout.points[kept] + layout.kerbward[kept] * aside_pt / self.unit_pt, codes[kept])
        look |= {"capstyle": "round", "joinstyle": "round", "rasterized": len(kept) > MOST_VECTOR_POINTS}
        return [self.add(path, fill=False, edgecolor=colour, linewidth=width_pt, **look)]


def map_axes(ax: Axes | None, size: Floats, width_in: float = 4.9, key_in: float = 0.58) -> Axes:
    """The caller's axes, or new ones for a map of this shape, with room for a key below."""
    height_in = width_in * float(np.clip((size[1] + 1e-9) / (size[0] + 1e-9), 0.45, 1.0))
    return style.new_axes(ax, (width_in, height_in + key_in), (0, key_in, 0, 0))


def map_key(ax: Axes, handles: Sequence[Artist], title: str, most_columns: int = 6) -> None:
    handles = [handle for handle in handles if handle.get_label()]
    look = {"loc": "upper left", "bbox_to_anchor": (0.01, 0), "alignment": "left", "ncols": most_columns}
    labels = [handle.get_label() for handle in handles]
    style.legend(ax, handles, labels, title=title, title_fontsize=style.FONT_PT - 0.5, **look)


def round_below(most: float) -> float:
    """The largest of 1, 2 and 5 times a power of ten that is no more than this."""
    power = 10.0 ** np.floor(np.log10(most))
    return float(max(step * power for step in (1, 2, 5) if step * power <= most * 1.001))


def label(ax: Axes, xy: Floats, text: object, *, rise_pt: float = 0, most: int = 24, **look: Any) -> list[Artist]:
    """A name on a map. Its halo is a copy, because Matplotlib turns stroked text into outlines of its own font."""
    raised = ax.transData + ScaledTranslation(0, rise_pt / 72, ax.figure.dpi_scale_trans)
    usual = {"size": 8, "color": style.NAVY, "weight": "bold", "ha": "center", "va": "center", "transform": raised}
    look = usual | {"zorder": 8, "gid": "name"} | look
    stroked = [withStroke(linewidth=2.4, foreground=style.PAPER)]
    halo: dict[str, Any] = look | {"path_effects": stroked, "color": "none", "zorder": 7, "gid": "halo"}
    return [ax.text(xy[0], xy[1], style.plain(text, most), **each) for each in (halo, look)]


def delay_key() -> list[Line2D]:
    """Legend entries for the classes of delay."""
    cased = [withStroke(linewidth=5.2, foreground=style.CASING)]
    return [
        Line2D([], [], color=colour, linewidth=4, label=words, path_effects=cased, solid_capstyle="round")
        for colour, words in zip(style.DELAY_COLOURS, style.DELAY_LABELS, strict=True)
    ]
