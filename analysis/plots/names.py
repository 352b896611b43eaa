"""Names on a map, each wholly within it and clear of the others."""

from typing import Any

import numpy as np
import pandas as pd
from rich.cells import cell_len

from analysis.plots import style
from analysis.plots.basemap import Basemap, label
from sim.core.arrays import Floats

_SIZE_PT = 8.5
_STREET_SIZE_PT = 7.5
_LETTER_WIDTH, _BOLD_WIDTH = 0.6, 0.68  # Of the type's size, in the widest of the usual fonts.
_LONGEST = 40
_LEADER_PT = 16.0
_SCALE_BAR_PT = (90.0, 16.0)
_SIDES = np.array([(1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (-1, 1), (1, -1), (-1, -1)], float)
_MOST_STREETS = 10
_STREETS_TRIED = 30


class Names:
    """Boxes are in points, as rows of left, bottom, right and top. Labels avoid the places `keep_clear` if they can."""

    def __init__(self, sheet: Basemap, keep_clear: Floats | None = None) -> None:
        self._sheet = sheet
        self._view = np.transpose([sheet.ax.get_xlim(), sheet.ax.get_ylim()]).ravel() * sheet.unit_pt
        self._taken = np.array([[*self._view[:2], *(self._view[:2] + _SCALE_BAR_PT)]])
        self._clear_pt = np.empty((0, 2)) if keep_clear is None else keep_clear * sheet.unit_pt

    def point_at(self, tries: Floats, text: str, remark: str, colour: str, *, is_needed: bool = False) -> None:
        """A name over a remark, with a line to one of some places. Without room it is left out, unless it is needed."""
        sheet = self._sheet
        letters = min(max(cell_len(text), cell_len(remark)), _LONGEST)
        half = _SIZE_PT * np.array([_BOLD_WIDTH * letters / 2, 1.25 if remark else 0.7])
        anchors = np.repeat(tries * sheet.unit_pt, len(_SIDES), axis=0)
        sides = np.tile(_SIDES, (len(tries), 1))
        middles = np.clip(anchors + sides * (half + _LEADER_PT), self._view[:2] + half, self._view[2:] - half)
        boxes = np.hstack([middles - half, middles + half])
        is_free = self._are_free(boxes)
        if not is_free.any() and not is_needed:
            return
        hidden = [((box[:2] - 5 < self._clear_pt) & (self._clear_pt < box[2:] + 5)).all(axis=1).sum() for box in boxes]
        hides_its_place = (np.abs(middles - anchors) < half + 4).all(axis=1)
        best = np.lexsort((hidden, hides_its_place, ~is_free))[0]
        self._taken = np.vstack([self._taken, boxes[best]])
        leader = np.array([anchors[best], np.clip(anchors[best], boxes[best, :2], boxes[best, 2:])]) / sheet.unit_pt
        sheet.marks(leader, color=colour, linewidth=0.7, marker="o", markevery=[0], ms=2.5, zorder=6.5)
        # Set against its leader, so that the two meet in a narrower font too.
        side = int(np.sign(np.clip(anchors[best, 0], *boxes[best, ::2]) - anchors[best, 0]))
        xy = (middles[best] - (side * half[0], 0)) / sheet.unit_pt
        look: dict[str, Any] = {"color": colour, "size": _SIZE_PT, "ha": ("right", "center", "left")[side + 1]}
        label(sheet.ax, xy, text, rise_pt=0.55 * _SIZE_PT * bool(remark), most=_LONGEST, **look)
        if remark:
            label(sheet.ax, xy, remark, rise_pt=-0.55 * _SIZE_PT, most=_LONGEST, weight="normal", **look)

    def put(self, xy: Floats, text: str, **look: Any) -> None:
        """A name on its very place."""
        half = look.get("size", _SIZE_PT) * np.array([_BOLD_WIDTH * cell_len(text) / 2, 0.7])
        at_pt = xy * self._sheet.unit_pt
        self._taken = np.vstack([self._taken, [*(at_pt - half), *(at_pt + half)]])
        label(self._sheet.ax, xy, text, **look)

    def streets(self, weight: Floats, skipped: tuple[str, ...] = ()) -> None:
        """The names of the streets whose links have most of this weight, each along its own street."""
        layout = self._sheet.layout
        names = pd.Series(np.array(layout.network.names, object)[layout.links])
        names = names[(names != "") & ~names.isin(skipped)]
        ranked = pd.Series(weight[names.index], names.index).groupby(names).sum().nlargest(_STREETS_TRIED)
        count = 0
        for name in ranked.index:
            links = names.index[names == name].to_numpy()
            count += any(self._along(link, name) for link in links[np.argsort(-layout.lengths[links])[:4]])
            if count == _MOST_STREETS:
                return

    def _along(self, link: int, name: str) -> bool:
        """Returns whether there was room."""
        sheet = self._sheet
        start, middle, end = sheet.layout.locate(np.full(3, link), np.array([0.1, 0.5, 0.9])) * sheet.unit_pt
        angle = (np.arctan2(*(end - start)[::-1]) + np.pi / 2) % np.pi - np.pi / 2
        ahead = np.array([np.cos(angle), np.sin(angle)])
        middle = middle + (0.6 * _STREET_SIZE_PT + sheet.street_pt) * ahead[::-1] * (-1, 1)
        letters = min(cell_len(name), _LONGEST)
        along = middle + np.linspace(-0.5, 0.5, letters)[:, None] * ahead * letters * _LETTER_WIDTH * _STREET_SIZE_PT
        boxes = np.hstack([along - 0.6 * _STREET_SIZE_PT, along + 0.6 * _STREET_SIZE_PT])
        is_inside = (boxes[:, :2] > self._view[:2]).all() and (boxes[:, 2:] < self._view[2:]).all()
        if not is_inside or not self._are_free(boxes).all():
            return False
        self._taken = np.vstack([self._taken, boxes])
        look: dict[str, Any] = {"size": _STREET_SIZE_PT, "weight": "normal", "color": style.MUTED, "most": _LONGEST}
        label(sheet.ax, middle / sheet.unit_pt, name, rotation=np.degrees(angle), rotation_mode="anchor", **look)
        return True

    def _are_free(self, boxes: Floats) -> np.ndarray:
        meets = (boxes[:, None, :2] < self._taken[:, 2:]) & (boxes[:, None, 2:] > self._taken[:, :2])
        return np.asarray(~np.any(meets.all(axis=2), axis=1))
