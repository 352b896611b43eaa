"""A film as pictures, in the look of the web page. Only what moves is drawn again for each frame."""

import textwrap
from typing import Any

import numpy as np
from matplotlib import font_manager
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.text import Text

from analysis.animation.moving import LOOKS, MovingMap
from analysis.animation.scene import Film
from analysis.plots import style
from analysis.plots.basemap import UNSTABLE_ZONE
from analysis.results.times import day_text, wall_clock
from sim.core.arrays import Records

SIDEBAR_IN, MARGIN_IN, HEIGHT_IN = 2.3, 0.18, 4.5
# Matplotlib's own font lacks these scripts, so it falls back on whichever of these is installed.
WIDER_FONTS = (
    *("Noto Sans CJK JP", "Noto Sans CJK SC", "Hiragino Sans", "PingFang SC", "Microsoft YaHei", "Malgun Gothic"),
    *("Noto Sans Devanagari", "Noto Sans Thai", "Nirmala UI", "Arial Unicode MS", "Droid Sans Fallback"),
)


class Frames:
    canvas: Any

    def __init__(self, film: Film, width_px: int) -> None:
        self.film = film
        map_in = 5.7 if len(film.scenes) == 1 else 3.85
        width_in = SIDEBAR_IN + map_in * len(film.scenes)
        dpi = width_px / width_in
        # H.264 needs even sides; the extra half pixel keeps rounding from losing one.
        self.size_px = (width_px // 2 * 2, round(HEIGHT_IN * dpi / 2) * 2)
        size_in = ((self.size_px[0] + 0.5) / dpi, (self.size_px[1] + 0.5) / dpi)
        self.figure = Figure(size_in, dpi, facecolor=style.PAPER, layout=style.NO_LAYOUT)
        self.canvas = FigureCanvasAgg(self.figure)
        high_in = HEIGHT_IN - (0.25 if len(film.scenes) == 1 else 0.7)
        self.maps = [
            MovingMap(self._axes(SIDEBAR_IN + index * map_in, 0.1, map_in - MARGIN_IN, high_in), scene)
            for index, scene in enumerate(film.scenes)
        ]
        self._text(MARGIN_IN, 4.27, "CITYHAUL", size=6.5, color=style.MUTED)
        self._text(MARGIN_IN, 4.03, style.plain(film.title, 18), size=13, family="serif", color=style.NAVY)
        self.clock = self._text(MARGIN_IN, 3.55, "", size=28, family="serif", color=style.NAVY, animated=True)
        self.day = self._text(MARGIN_IN + 1.2, 3.56, "", size=8, color=style.NAVY, animated=True)
        self.statuses = [self._caption(SIDEBAR_IN + index * map_in, each) for index, each in enumerate(self.maps)]
        self.cursor = self._chart()
        self._legend()
        self._widen_fonts()
        self.canvas.draw()
        self._ground = self.canvas.copy_from_bbox(self.figure.bbox)
        self._streets: tuple[object, Any] = (None, None)
        self._captioned: tuple[object, Any] = (None, None)

    def at(self, time_min: float) -> Records:
        """Rows of RGBA pixels, valid until the next call."""
        self._restore_still_layers(time_min)
        self.clock.set_text(wall_clock(time_min))
        self.day.set_text(day_text(time_min).replace(" ", "\n"))
        self.cursor.set_xdata([time_min, time_min])
        for each in self.maps:
            each.draw_vehicles(time_min)
        self.figure.draw_artist(self.clock)
        self.figure.draw_artist(self.day)
        self.figure.draw_artist(self.cursor)
        return np.asarray(self.canvas.buffer_rgba())

    def _restore_still_layers(self, time_min: float) -> None:
        """Streets, and then captions, are slow to draw and seldom change: each is kept with the state that it shows."""
        state, captions = [each.state(time_min) for each in self.maps], [each.status(time_min) for each in self.maps]
        if state != self._streets[0]:
            self.canvas.restore_region(self._ground)
            for each in self.maps:
                each.draw_streets(time_min)
            self._streets = (state, self.canvas.copy_from_bbox(self.figure.bbox))
        if (state, captions) != self._captioned[0]:
            self.canvas.restore_region(self._streets[1])
            for status, caption in zip(self.statuses, captions, strict=True):
                status.set_text(caption)
                self.figure.draw_artist(status)
            self._captioned = ((state, captions), self.canvas.copy_from_bbox(self.figure.bbox))
        self.canvas.restore_region(self._captioned[1])

    def _axes(self, left_in: float, bottom_in: float, width_in: float, height_in: float) -> Axes:
        wide, high = self.figure.get_size_inches()
        return self.figure.add_axes((left_in / wide, bottom_in / high, width_in / wide, height_in / high))

    def _text(self, x_in: float, y_in: float, text: str, **look: Any) -> Text:
        return self.figure.text(x_in, y_in, text, transform=self.figure.dpi_scale_trans, **look)

    def _caption(self, left_in: float, moving: MovingMap) -> Text:
        if label := moving.scene.label:
            self._text(left_in, 4.2, "▍", size=11, color=moving.scene.colour)
            self._text(left_in + 0.12, 4.2, style.plain(label), size=11, family="serif", color=style.INK)
        return self._text(left_in, 4.0 if label else 4.27, "", size=7.5, color=style.MUTED, animated=True)

    def _chart(self) -> Line2D:
        film, ax = self.film, self._axes(MARGIN_IN + 0.27, 2.68, SIDEBAR_IN - 0.72, 0.52)
        for index, scene in enumerate(film.scenes):
            delay, borders = scene.day.delay_percent, scene.borders_min
            ax.stairs(delay, borders, fill=True, color=scene.colour, alpha=0.15 * (scene is film.scenes[-1]), lw=0)
            ax.stairs(delay, borders, baseline=None, color=scene.colour, linewidth=0.8 * (len(film.scenes) - index))
        ax.set(xlim=(film.start_min, film.end_min), ylim=(0, max(ax.get_ylim()[1], 1)))
        style.clock_axis(ax.xaxis, 4)
        style.number_axis(ax.yaxis, 2)
        style.dress(ax, "", "")
        ax.tick_params(labelsize=6.5, pad=1.5)
        self._text(MARGIN_IN, 3.29, "Congestion (% over free-flow time)", size=7, color=style.MUTED)
        return ax.axvline(film.start_min, color=style.NAVY, linewidth=1.2, animated=True)

    def _legend(self) -> None:
        kinds = self.film.kinds
        if "delay" in kinds:
            self._text(MARGIN_IN, 2.24, "Time over free-flow time", size=7, color=style.MUTED)
            ramp = self._axes(MARGIN_IN, 2.08, SIDEBAR_IN - 0.45, 0.09)
            ramp.bar(range(5), 1, 1, align="edge", color=style.DELAY_COLOURS, ec=style.CASING, lw=0.5, clip_on=False)
            ramp.set(xlim=(0, 5), ylim=(0, 1))
            ramp.set_axis_off()
            for step, label in enumerate(style.DELAY_LABELS):
                ramp.text(step, -0.5, label, size=6.5, va="top", color=style.INK)
        shown = kinds | ({"to serve", "served"} if "customer" in kinds else set())
        shown |= {"incident"} if "breakdown" in kinds else set()
        key: list[Artist] = [Line2D([], [], label=kind, **look) for kind, look in LOOKS.items() if kind in shown]
        key += [Patch(label="unstable zone", **UNSTABLE_ZONE)] * ("unstable" in kinds)
        place: dict[str, Any] = {"bbox_to_anchor": (0.1, 1.88), "bbox_transform": self.figure.dpi_scale_trans}
        spacing: dict[str, Any] = {"handlelength": 1.2, "handletextpad": 0.5, "columnspacing": 1, "borderaxespad": 0.2}
        if key:
            self.figure.legend(handles=key, loc="upper left", ncols=2, frameon=False, fontsize=7, **place, **spacing)
        self._text(
            self.figure.get_figwidth() - MARGIN_IN, 0.03, self.film.credit, size=5, color=style.MUTED, ha="right"
        )
        room = 7 - max(0, round(1.4 * ((len(key) + 1) // 2 - 5)))  # A row of the key is 1.4 lines of the notes.
        lines = textwrap.wrap(" ".join(sorted(self.film.notes, key=len)), 42, max_lines=max(room, 1))
        self._text(MARGIN_IN, MARGIN_IN, "\n".join(map(style.plain, lines)), size=6, color=style.MUTED)

    def _widen_fonts(self) -> None:
        installed = {font.name for font in font_manager.fontManager.ttflist}
        for text in self.figure.findobj(Text):
            text.set_fontfamily([*text.get_fontfamily(), "sans-serif", *sorted(installed.intersection(WIDER_FONTS))])
