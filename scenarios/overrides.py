"""Changes to a scenario file's keys, as `--set traffic.model=queue` gives them."""

import tomllib
from collections.abc import Iterable, Mapping
from typing import Any

from scenarios.findings import Findings
from scenarios.layers import plain_copy
from sim.core.errors import InputError
from sim.core.phrases import quoted

Overrides = Mapping[str, Any] | Iterable[str | tuple[str, Any]]
"""Values by dotted key, where None removes the key, or texts of the form key=value, or (key, value) pairs."""

_LISTS_OF_SECTIONS = ("demand", "restriction", "change", "charge", "signal", "gating", "incident", "curve")


def apply_overrides(data: dict[str, Any], overrides: Overrides, findings: Findings) -> dict[str, Any]:
    """Changes `data` in place, and returns the values that were set, by key."""
    applied = {}
    overrides = [overrides] if isinstance(overrides, str) else overrides
    for item in overrides.items() if isinstance(overrides, Mapping) else overrides:
        with findings.collecting():
            key, value = _parse(item) if isinstance(item, str) else item
            applied[key] = plain_copy(value, f"--set {key}")
            _set(data, key, applied[key])
    return applied


def _parse(text: str) -> tuple[str, Any]:
    key, equals, value = (part.strip() for part in text.partition("="))
    if not key or not equals:
        raise InputError(f"--set {quoted(text)}: not of the form key=value; write it like traffic.model=queue")
    try:
        return key, tomllib.loads(f"value = {value}")["value"]
    except (ValueError, RecursionError):  # Text needs no quotes, which a shell would eat. Nothing removes the key.
        return key, value or None


def _set(data: dict[str, Any], key: str, value: Any) -> None:
    parts = key.split(".")
    holder: Any = data
    for depth, part in enumerate(parts):
        place = _place(holder, part, key, ".".join(parts[:depth]))
        if depth < len(parts) - 1:
            if isinstance(holder, dict):
                if value is None and place not in holder:
                    return
                holder.setdefault(place, [] if part in _LISTS_OF_SECTIONS else {})
            holder = holder[place]
        elif value is not None:
            holder[place] = value
        elif isinstance(holder, list) or place in holder:
            del holder[place]


def _place(holder: Any, part: str, key: str, above: str) -> Any:
    """The key or position in `holder`. The position after a list's end adds a section."""
    if isinstance(holder, dict):
        return part
    if not isinstance(holder, list):
        raise InputError(f"--set {key}: {above} is a value and has no {quoted(part)}; set {above} itself")
    if not part.isdecimal() or len(part) > 6 or int(part) > len(holder):
        raise InputError(f"--set {key}: {above} is a list of {len(holder)}; count from 0, as in {above}.0")
    if int(part) == len(holder):
        holder.append({})
    return int(part)
