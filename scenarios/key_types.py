"""The kinds of value that keys in several sections take."""

import math
from typing import Annotated, Any

from pydantic import BeforeValidator, Field


def _as_text(value: object) -> object:
    return str(value).strip() if type(value) in (int, str) else value


Id = Annotated[str, BeforeValidator(_as_text), Field(min_length=1)]
"""Text, which may be written as a whole number."""

File = Annotated[str, Field(min_length=1)]
"""A path, relative to the scenario file."""

Point = tuple[float, float]
"""In the network's coordinates: longitude and latitude, or x and y."""


def _is_point(value: Any) -> bool:
    is_pair = isinstance(value, list | tuple) and len(value) == 2
    return is_pair and all(type(each) in (int, float) and abs(each) < 1e12 for each in value)


def _as_node_or_point(value: Any) -> object:
    if not _is_point(value) and not (type(value) in (int, str) and str(value).strip()):
        raise ValueError("give a node's id, or a position such as [24.94, 60.17]")
    return _as_text(value)


def _as_file_or_outline(value: Any) -> object:
    is_outline = isinstance(value, list | tuple) and len(value) >= 3 and all(map(_is_point, value))
    if not is_outline and not (isinstance(value, str) and value):
        raise ValueError("give a file of polygons, or three or more corners such as [[24.94, 60.17], ...]")
    return value


def _as_cell(value: Any) -> object:
    if type(value) not in (bool, int, float, str) or (isinstance(value, float) and not math.isfinite(value)):
        raise ValueError('give one number, true or false, or a text or time in "quotes"')
    return value


NodeOrPoint = Annotated[str | Point, BeforeValidator(_as_node_or_point)]

FileOrOutline = Annotated[str | tuple[Point, ...], BeforeValidator(_as_file_or_outline)]
"""An area: a path as for `File`, or its corners in order."""

Cell = Annotated[bool | int | float | str, BeforeValidator(_as_cell)]
"""What one cell of a table may hold."""
