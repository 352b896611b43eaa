"""OpenStreetMap's XML, plain or packed, as editors and servers save it.

osmium passes over an editor's mark of deletion and a server's remark, so this does not use it.
"""

import bz2
import gzip
import math
import zlib
from array import array
from pathlib import Path
from typing import Any
from xml.parsers import expat

import numpy as np

from scenarios import limits
from scenarios.readers.osm_elements import Elements
from sim.core.errors import InputError
from sim.core.phrases import quoted
from sim.maps.turn_restrictions import Member

_CHUNK_BYTES = 1 << 20
_LONGEST_TAG_BYTES = 16 << 20
_KINDS = ("node", "way", "relation")
_NOT_A_MAP = "this is no OpenStreetMap file; give an .osm.pbf, or XML as .osm, .osm.gz or .osm.bz2"


def read_xml(path: Path, start: bytes, elements: Elements) -> Elements:
    """Fills `elements`, and returns them. `start` is the file's first bytes, which tell how it is packed."""
    opener: Any = gzip.open if start.startswith(b"\x1f\x8b") else bz2.open if start.startswith(b"BZh") else open
    reader = _Reader(elements)
    try:
        with opener(path, "rb") as file:
            reader.read(file)
    except InputError:
        raise
    except (expat.ExpatError, EOFError, OSError, zlib.error, LookupError, OverflowError, ValueError) as error:
        if not reader.in_map and isinstance(error, expat.ExpatError):
            raise InputError(f"{path.name}: {_NOT_A_MAP}") from None
        cause = f"{error} is missing" if isinstance(error, KeyError) else str(error)
        raise InputError(
            f"{path.name}: the map is damaged or cut short at line {reader.parser.CurrentLineNumber} ({cause:.120}); "
            "download it again"
        ) from None
    return reader.elements


class _Reader:
    """Of several versions of one element the highest counts, and of equal ones the last that has tags."""

    def __init__(self, elements: Elements) -> None:
        self.elements = elements
        self.in_map = False
        self.parser = expat.ParserCreate()
        self.parser.StartElementHandler = self._start_root
        self.parser.EndElementHandler = self._end
        self.parser.EntityDeclHandler = self._refuse_entity
        self._node_ids = array("q")
        self._node_rows = array("d")  # Version, longitude and latitude.
        self._versions: dict[str, dict[int, int]] = {kind: {} for kind in _KINDS}  # Of nodes, only those with tags.
        self._unnamed_nodes: dict[tuple[float, float], int] = {}
        self._remark: list[str] = []
        self._attributes: dict[str, str] = {}
        self._tags: dict[str, str] = {}
        self._points: list[dict[str, str]] = []
        self._members: list[dict[str, str]] = []

    def read(self, file: Any) -> None:
        name = self.elements.name
        size = 0
        while chunk := file.read(_CHUNK_BYTES):
            size += len(chunk)
            limits.MAP_BYTES.check(size, f"{name}, unpacked")
            self.parser.Parse(chunk, False)
            if size - self.parser.CurrentByteIndex > _LONGEST_TAG_BYTES:
                raise ValueError("a tag does not end")
        self.parser.Parse(b"", True)
        self._place_nodes()

    def _refuse_entity(self, *_: object) -> None:
        raise InputError(f"{self.elements.name}: a map has no use for XML entities; save it again")

    def _start_root(self, name: str, _: dict[str, str]) -> None:
        if name == "osmChange":
            raise InputError(f"{self.elements.name}: this file holds only changes to a map; give the whole map")
        if name != "osm":
            raise InputError(f"{self.elements.name}: {_NOT_A_MAP}")
        self.in_map = True
        self.parser.StartElementHandler = self._start

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        if name == "nd":
            self._points.append(attributes)
        elif name == "tag":
            self._tags[attributes["k"]] = attributes.get("v", "")
        elif name in _KINDS:
            self._attributes = attributes
            self._tags = {}
            self._points = []
            self._members = []
        elif name == "member":
            self._members.append(attributes)
        elif name in ("remark", "error"):
            self._remark = []
            self.parser.CharacterDataHandler = self._remark.append
        elif name == "action":
            raise InputError(f"{self.elements.name}: this file holds only changes to a map; give the whole map")

    def _end(self, name: str) -> None:
        if name in _KINDS:
            self._add(name, self._attributes)
        elif name in ("remark", "error"):
            self.parser.CharacterDataHandler = None
            remark = " ".join("".join(self._remark)[:1000].split())[:200]
            if name == "error" or any(word in remark.casefold() for word in ("error", "timed out", "out of memory")):
                raise InputError(
                    f"{self.elements.name}: the server cut its answer short ({remark!r}); "
                    "download it again, with a longer timeout or a smaller area"
                )
            self.elements.doubts.append(f"the server remarks {quoted(remark)}; check that the map is whole")

    def _add(self, kind: str, attributes: dict[str, str]) -> None:
        element_id = int(attributes["id"])
        version = int(attributes.get("version", 0))
        deleted = attributes.get("action") == "delete" or attributes.get("visible") == "false"
        if kind == "node":
            self._node_ids.append(element_id)
            self._node_rows.extend((version, math.nan, math.nan) if deleted else (version, *_place(attributes)))
            if not self._tags and not deleted and element_id not in self._versions[kind]:
                return
        known = self._versions[kind].get(element_id, -1)
        if version < known or (version == known and not self._tags and not deleted):
            return
        # Any copy that is not deleted, as in an extract that was joined on, does not bring it back.
        self._versions[kind][element_id] = version + deleted
        self.elements.remove(kind, element_id)
        if deleted:
            self.elements.deleted[kind] += 1
            return
        self.elements.add_place(self._tags)
        if kind == "node":
            self.elements.add_node(element_id, self._tags, _place(attributes))
        elif kind == "way":
            self.elements.add_way(element_id, self._tags, map(self._point, self._points))
        else:
            members = (Member(one.get("role", ""), one["type"], int(one["ref"])) for one in self._members)
            self.elements.add_relation(element_id, self._tags, members)

    def _point(self, attributes: dict[str, str]) -> tuple[int, float, float]:
        """Overpass may give a way's points their places, and may leave out their ids."""
        place = _place(attributes)
        if "ref" in attributes:
            return int(attributes["ref"]), *place
        return self._unnamed_nodes.setdefault(place, -(10**12) - len(self._unnamed_nodes)), *place

    def _place_nodes(self) -> None:
        if not self._node_ids:
            self.elements.doubts.append("it has no nodes, and so no signals or barriers; export the ways' nodes too")
            return
        rows = np.frombuffer(self._node_rows).reshape(-1, 3)
        ids = np.frombuffer(self._node_ids, np.int64)
        order = np.lexsort((rows[:, 0], ids))
        ids = ids[order]
        for way in self.elements.drawn():
            if way.node_ids:
                latest = np.searchsorted(ids, way.node_ids, side="right") - 1
                found = ids[latest] == way.node_ids
                np.frombuffer(way.lon_lat).reshape(-1, 2)[found] = rows[order[latest[found]], 1:]


def _place(attributes: dict[str, str]) -> tuple[float, float]:
    """To the seven decimals that OpenStreetMap keeps."""
    if "lon" not in attributes:
        return math.nan, math.nan
    lon, lat = float(attributes["lon"]), float(attributes["lat"])
    if not (abs(lon) <= 180 and abs(lat) <= 90):
        raise ValueError(f"longitude {lon:g} and latitude {lat:g} are off the globe")
    return round(lon * 1e7) / 1e7, round(lat * 1e7) / 1e7
