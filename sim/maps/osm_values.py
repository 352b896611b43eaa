"""The values of OpenStreetMap's tags: lists, quantities with units, and values that hold under a condition."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from sim.core.arrays import Bools
from sim.maps.opening_hours import DAY_MIN, MODELLED_DAY, WEEKDAYS, weekly_minutes
from sim.network.regulations import Condition, Size, VehicleKind

Tags = Mapping[str, str]

STOP_PURPOSES = ("destination", "delivery", "customers", "local", "residents", "loading")
_TONNES_PER_UNIT = {
    **dict.fromkeys(("", "t", "tonne", "tonnes"), 1),
    **dict.fromkeys(("lb", "lbs"), 0.00045359237),
    "kg": 0.001,
    "st": 0.90718474,
    "lt": 1.0160469,
}
_FOOT_M, _INCH_M = 0.3048, 0.0254
_METRES_PER_UNIT = {**dict.fromkeys(("", "m", "meter", "meters", "metre", "metres"), 1), "cm": 0.01, "mm": 0.001}
_FEET_AND_INCHES = re.compile(
    r"(?:(\d{1,3}(?:\.\d+)?) *(?:['′’]|ft|feet))?[ -]*(?:(\d{1,3}(?:\.\d+)?) *(?:[\"″”]|''|in|inches)?)?"
)
MEASURES = {
    **dict.fromkeys(("weight", "weightrating", "gcweight", "gcweightrating"), "weight_t"),
    "height": "height_m",
    "width": "width_m",
    "length": "length_m",
    "axleload": "axle_load_t",
}
"""The field of `Size` for each word of a condition. With "max" before it, the word is the key of a limit."""

_SIZE_TERM = re.compile(rf"(?:max)?({'|'.join(MEASURES)}) *([<>])(=?) *(.+)")
_LEAST_STEP = 0.001  # A kilogram or a millimetre.
# The model's day is fair, and its vehicles carry one person and an ordinary load.
_NEVER = re.compile(r"wet|rain|snow|ice|fog|flood(ing|ed)?|hazmat\S*|trailer|caravan|disabled|emergency|occupants *>.*")


def values(text: str) -> list[str]:
    return [value for part in re.split("[;|]", text.casefold()) if (value := part.strip())]


def quantity(text: str, units: Mapping[str, float]) -> float | None:
    match = re.fullmatch(r"(\d{1,6}(?:[.,]\d+)?) *(\D*)", re.sub(r",(?=\d{3}\b)", "", text))
    return float(match[1].replace(",", ".")) * units[match[2]] if match and match[2] in units else None


def measured(measure: str, text: str) -> float | None:
    """In the unit of this field of `Size`: tonnes or metres."""
    if measure.endswith("_t"):
        return quantity(text, _TONNES_PER_UNIT)
    if (metres := quantity(text.replace(",", "."), _METRES_PER_UNIT)) is not None:
        return round(metres, 4)
    match = _FEET_AND_INCHES.fullmatch(text)
    return round(float(match[1] or 0) * _FOOT_M + float(match[2] or 0) * _INCH_M, 4) if match else None


class Circumstances(NamedTuple):
    """What a sign may ask of a vehicle on a road."""

    kind: VehicleKind
    size: Size
    minute: int
    stops_here: bool = False


@dataclass(frozen=True, eq=False)
class Conditional:
    """A value, and all that must be so for it to hold."""

    value: str
    minutes: Bools  # Of the model's day.
    sizes: Condition
    for_stops: bool
    varies_by_weekday: bool

    def holds(self, circumstances: Circumstances) -> bool:
        fits = self.sizes.holds_for(circumstances.size)
        return fits and bool(self.minutes[circumstances.minute]) and (circumstances.stops_here or not self.for_stops)


@lru_cache(maxsize=4096)
def conditionals(text: str) -> tuple[Conditional | None, ...]:
    """The parts of a value like "delivery @ (06:00-11:00); no @ weight>7.5". None for one that cannot be read."""
    parts: list[str] = []
    for piece in text.casefold()[:1000].split(";"):
        if parts and ("@" not in parts[-1] or parts[-1].count("(") > parts[-1].count(")") or _continues(piece)):
            parts[-1] += f";{piece}"
        else:
            parts.append(piece)
    return tuple(_conditional(part) for part in parts if part.strip())


def _continues(piece: str) -> bool:
    """More hours of the condition before, whose brackets were forgotten."""
    return "@" not in piece and weekly_minutes(piece) is not None


def _conditional(text: str) -> Conditional | None:
    value, _, condition = text.partition("@")
    week = np.ones((7, DAY_MIN), np.bool_)
    bounds: dict[str, dict[str, float]] = {">": {}, "<": {}}
    for_stops = False
    for term in re.split(r"\band\b", re.sub(r"[()]", " ", condition)):
        if match := _SIZE_TERM.fullmatch(term.strip()):
            word, relation, or_equal, amount = match.groups()
            if not (bound := measured(MEASURES[word], amount)):
                return None
            bounds[relation][MEASURES[word]] = bound - _LEAST_STEP * (relation + or_equal in (">=", "<"))
        elif all(map(_NEVER.fullmatch, values(term.replace(",", ";")) or [""])):
            week[:] = False
        elif not set(values(term.replace(",", ";"))).isdisjoint(STOP_PURPOSES):
            for_stops = True
        elif (hours := weekly_minutes(term)) is not None:
            week &= hours
        else:
            return None
    varies = bool((week[1:WEEKDAYS] != week[MODELLED_DAY]).any() or week[0].any() != week[MODELLED_DAY].any())
    sizes = Condition(above=Size(**bounds[">"]), up_to=Size(**bounds["<"]))
    return Conditional(value.strip("() "), week[MODELLED_DAY].copy(), sizes, for_stops, varies)
