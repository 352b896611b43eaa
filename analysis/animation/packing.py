"""Arrays and tables as a page carries them: deflated, in base 64, and stored once however many scenes share them."""

import base64
import json
import zlib
from typing import Any

import numpy as np
import pandas as pd

from analysis.results.folder import plain
from sim.core.arrays import Floats

Packed = dict[str, Any]
"""Stands in the page's data for what was packed, until `unpacked` in data.js puts that in its place."""


class Packer:
    def __init__(self) -> None:
        self._positions: dict[bytes, int] = {}

    def array(self, values: Any, kind: str) -> Packed:
        return self._add(np.ascontiguousarray(values, np.dtype(kind).newbyteorder("<")).tobytes(), kind)

    def table(self, table: pd.DataFrame) -> Packed:
        """It arrives as a list of rows by column name, with null for a blank or infinite cell."""
        return self._add(table.to_json(orient="split", index=False, double_precision=6).encode(), "table")

    def nested(self, value: Any) -> Packed:
        """Anything made of lists, dictionaries and arrays."""
        return self._add(json.dumps(plain(value), separators=(",", ":")).encode(), "json")

    def rings(self, rings: list[Floats]) -> Packed:
        """One run of points, with NaN after each ring."""
        gap = np.full((1, 2), np.nan)
        return self.array(np.vstack([gap[:0], *(part for ring in rings for part in (ring, gap))]), "float32")

    def parcel(self, data: dict[str, Any]) -> dict[str, Any]:
        """The data, ready for JSON, with all that was packed for it."""
        packs = [base64.b64encode(zlib.compress(raw, 4)).decode() for raw in self._positions]
        return {"data": plain(data), "packs": packs}

    def _add(self, raw: bytes, kind: str) -> Packed:
        return {"packed": self._positions.setdefault(raw, len(self._positions)), "kind": kind}
