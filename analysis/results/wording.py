"""Figures and lists as text."""

import math
import re
from collections.abc import Sequence
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd

OBJECTIVES = {"ue": "User equilibrium", "so": "System optimum", "sue": "Logit stochastic equilibrium"}


def number(value: Any) -> str:
    """A figure with no more digits than a reader can use. Text stays as it is."""
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, Integral):
        return f"{value:,}"
    if not isinstance(value, Real):
        return "–" if value is None or value is pd.NA else str(value)
    size = abs(float(value))
    if not math.isfinite(size):
        return "–"
    if size >= 1000 or size == round(size):
        return f"{float(value) + 0.0:,.0f}"
    return f"{value:.1f}" if size >= 10 else f"{value:.3g}" if size >= 0.1 else f"{value:.2g}"


def joined(parts: Sequence[str], word: str = "and") -> str:
    """As in "a, b and c"."""
    return f" {word} ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))


def zone_label(zone: str) -> str:
    """A zone that has only a number is called "Zone 3"."""
    return f"Zone {zone}" if zone.isdecimal() else zone


def natural_key(text: str) -> list[str | int]:
    """To sort as people do: truck 2 before truck 10."""
    return [int(part) if position % 2 else part for position, part in enumerate(re.split(r"(\d{1,18})", text))]


def by_truck(table: pd.DataFrame) -> pd.DataFrame:
    """Its rows with the trucks in that order. Each truck's own keep theirs."""
    trucks = table["truck"].astype(str)
    place = {truck: position for position, truck in enumerate(sorted(set(trucks), key=natural_key))}
    return table.iloc[np.argsort([place[truck] for truck in trucks], kind="stable")]
