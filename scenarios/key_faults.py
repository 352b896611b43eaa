"""Puts what is wrong with a scenario's keys into plain words."""

import re
import typing
from collections.abc import Mapping, Sequence
from typing import Any

from pydantic import BaseModel

from scenarios import limits
from scenarios.readers.frames import is_frame
from scenarios.settings import ScenarioFile
from scenarios.spelling import meant_by
from sim.core.key_fixes import key_fix
from sim.core.phrases import listed, quoted

Location = tuple[str | int, ...]

_NO_KEY = re.compile(r"\[key\]|literal\[.*|constrained-\w+")  # Steps of pydantic's own in a location.


def in_words(problems: Sequence[Mapping[str, Any]]) -> dict[Location, str]:
    """One text for each key at fault, from pydantic's list of errors."""
    unknown = [problem["loc"] for problem in problems if problem["type"] == "extra_forbidden"]
    misspelt = {(*place[:-1], meant_by(str(place[-1]), _keys(place[:-1]))) for place in unknown}
    texts: dict[Location, str] = {}
    for problem in problems:
        location = tuple(part for part in problem["loc"] if not _NO_KEY.fullmatch(str(part)))
        if location in texts:  # A key that takes several kinds of value fails once for each.
            texts[location] += f", or {key_fix(problem)}"
        elif problem["type"] != "missing" or location not in misspelt:
            texts[location] = _describe(problem)
    return texts


def _describe(problem: Mapping[str, Any]) -> str:
    kind, location, value = problem["type"], problem["loc"], problem["input"]
    if kind == "extra_forbidden":
        return f"unknown key {quoted(location[-1])}; {_unknown_key_fix(location)}"
    if kind == "missing":
        return "this is missing; add it"
    if kind == "value_error" and not is_frame(value):
        return key_fix(problem)
    if kind == "too_long" and (limit := limits.LISTS.get(str(location[-1]))):
        return limit.excess(len(value))
    if is_frame(value):
        return "this is no table, so a DataFrame will not do; give a file's path, or for the network a graph"
    if kind == "tuple_type" and isinstance(value, dict):
        return (
            f"there may be several of these; write [[{'.'.join(map(str, location))}]] with double brackets, or a list"
        )
    if kind == "model_type":
        return f"{quoted(value)} is not a section; write [{location[0]}] once, and its keys below it"
    return f"{quoted(value)} is not allowed; {key_fix(problem)}"


def _unknown_key_fix(location: Location) -> str:
    name = str(location[-1])
    homes = [section for section in _keys(()) if name in _keys((section,))]
    if meant := meant_by(name, _keys(location[:-1])):
        return f"did you mean {meant!r}?"
    if homes:
        return f"it belongs in the section {' or '.join(homes)}"
    if name in _keys(()) and len(location) > 1:
        return "it belongs at the top of the file"
    return f"use one of: {listed(_keys(location[:-1]), 30)}"


def _keys(location: Location) -> list[str]:
    """The keys that the section at this location may have."""
    section: type[BaseModel] | None = ScenarioFile
    for part in location:
        if isinstance(part, str) and section is not None:
            annotation = section.model_fields[part].annotation if part in section.model_fields else None
            options = (annotation, *typing.get_args(annotation))
            section = next((one for one in options if isinstance(one, type) and issubclass(one, BaseModel)), None)
    return [field.alias or name for name, field in section.model_fields.items()] if section else []
