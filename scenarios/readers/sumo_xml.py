"""SUMO's XML files, plain or gzipped, as elements that know their line."""

import gzip
import math
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any
from xml.parsers import expat

from scenarios import limits
from scenarios.readers.files import read_bytes
from sim.core.errors import InputError
from sim.core.phrases import quoted
from sim.core.plugins import from_extra

_CHUNK_BYTES = 1 << 20


def sumolib_for(path: Path) -> Any:
    return from_extra("sumolib", "sumo", f"{path.name}: reading SUMO's files")


@dataclass(slots=True)
class Element:
    tag: str
    keys: dict[str, str]
    path: Path
    line: int
    children: list["Element"] = field(default_factory=list)

    def all(self, tag: str) -> list["Element"]:
        return [child for child in self.children if child.tag == tag]

    def fault(self, key: str, problem: str) -> InputError:
        name = f" {quoted(self.keys['id'])}" if "id" in self.keys else ""
        return InputError(f"{self.path.name}, line {self.line}, {self.tag}{name}{key and ', '}{key}: {problem}")

    def text(self, key: str) -> str:
        if not self.keys.get(key, "").strip():
            raise self.fault(key, "this is missing; add it")
        return self.keys[key].strip()

    def number(self, key: str, default: float | None = None, *, least: float = 0.0, most: float = 1e9) -> float:
        if key not in self.keys and default is not None:
            return default
        return self.checked(key, self.text(key), float, least, most)

    def seconds(self, key: str, default: float | None = None, *, least: float = 0.0) -> float:
        """Written as a number, or as hours:minutes:seconds."""
        if key not in self.keys and default is not None:
            return default
        return self.checked(key, self.text(key), sumolib_for(self.path).miscutils.parseTime, least, 1e15)

    def checked(self, key: str, text: str, parse: Callable[[str], Any], least: float, most: float) -> float:
        """The number that `text`, a part of this key's value, stands for."""
        try:
            value = float(parse(text))
        except (TypeError, ValueError):
            value = math.nan
        if not least <= value <= most:
            limit = f"from {least:g} to {most:g}" if most < 1e9 else f"of {least:g} or more"
            raise self.fault(key, f"{quoted(text)} will not do; give a number {limit}")
        return value


def read_elements(path: Path, within: tuple[Path, ...] = ()) -> Iterator[Element]:
    """The root, without children, and then each element under it, whole. An `include` gives way to its file's."""
    elements = _parsed(path)
    yield (root := next(elements))
    if root.tag == "tlLogic":  # A file of one signal program needs nothing round it.
        yield replace(root, children=list(elements))
    for element in elements:
        if element.tag != "include":
            yield element
            continue
        other = path.parent / element.text("href")
        if other.resolve() in within:
            raise element.fault("href", "the file includes itself; remove this")
        included = read_elements(other, (*within, other.resolve()))
        next(included)
        yield from included


def _parsed(path: Path) -> Iterator[Element]:
    parser = expat.ParserCreate()
    opened: list[Element] = []
    ready: list[Element] = []

    def start(tag: str, keys: dict[str, str]) -> None:
        element = Element(tag, keys, path, parser.CurrentLineNumber)
        if len(opened) > 1:
            opened[-1].children.append(element)
        elif not opened:
            ready.append(element)
        opened.append(element)

    def end(_: str) -> None:
        element = opened.pop()
        if len(opened) == 1:
            ready.append(element)

    def refuse_entity(*_: object) -> None:
        raise InputError(f"{path.name}, line {parser.CurrentLineNumber}: entities are not read; write their text out")

    parser.StartElementHandler, parser.EndElementHandler, parser.EntityDeclHandler = start, end, refuse_entity
    opener: Any = gzip.open if read_bytes(path, limits.MAP_BYTES, 2) == b"\x1f\x8b" else open
    try:
        with opener(path, "rb") as file:
            chunk = None
            while chunk != b"":
                chunk = file.read(_CHUNK_BYTES)
                limits.MAP_BYTES.check(file.tell(), path.name)
                parser.Parse(chunk, not chunk)
                yield from ready
                ready.clear()
    except InputError:
        raise
    except (expat.ExpatError, EOFError, LookupError, OSError, ValueError, zlib.error) as error:
        cause = expat.ErrorString(error.code) if isinstance(error, expat.ExpatError) else error
        raise InputError(
            f"{path.name}, line {parser.CurrentLineNumber}: this is not XML, or it is damaged or cut short ({cause}); "
            "mend it, or write it again with SUMO"
        ) from None
