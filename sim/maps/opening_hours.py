"""The days and hours in OpenStreetMap's conditions, such as "Mo-Fr 06:00-11:00,19:00-21:00; Sa 06:00-10:00"."""

import re
from collections.abc import Sequence
from itertools import groupby
from typing import TypeVar

import numpy as np

from sim.core.arrays import Bools

DAY_MIN = 24 * 60
WEEKDAYS = 5
MODELLED_DAY = 2
"""Days count from Monday. The model's day is a Wednesday that is no holiday, and is like most in the year."""

Value = TypeVar("Value")

_DAYS = ("mo", "tu", "we", "th", "fr", "sa", "su")
_DAY = r"(?:mo|tu|we|th|fr|sa|su|ph|sh)"
_DAY_RANGE = re.compile(rf"({_DAY})(?:-({_DAY}))?")
_TIME_RANGE = re.compile(r"(\d\d?)(?:[:.]([0-5]\d))?-(\d\d?)(?:[:.]([0-5]\d))?")
_RULE = re.compile(rf"(?P<days>(?:{_DAY}[-,]?)*):?(?P<times>[-\d:.,]*)(?P<off>off|closed)?")
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = "|".join(_MONTHS)
_DATE = r"(?: *(\d\d?)(?!\d|[:.]\d))?"
_SEASON = re.compile(rf"[ ,]*({_MONTH}){_DATE}(?: *- *({_MONTH})?{_DATE})?:?")
_SPELLINGS = {  # The sun rises and sets as at an equinox.
    "24/7": "0-24",
    "24h": "0-24",
    "–": "-",
    "dawn": "05:30",
    "sunrise": "06:00",
    "sunset": "18:00",
    "dusk": "18:30",
}
_ADDED_RULE = re.compile(rf"(?<=[\df]),(?={_DAY})")


def weekly_minutes(text: str) -> Bools | None:
    """By day and minute, whether the hours hold in most weeks. None if they cannot be read, as with a year's dates."""
    text = text.casefold().strip()
    for spelling, plain in _SPELLINGS.items():
        text = text.replace(spelling, plain)
    week = np.zeros((len(_DAYS), 2 * DAY_MIN), np.bool_)  # Each day's hours may run on into the next.
    for group in filter(str.strip, text.split(";")):
        months, rules = _without_seasons(group)
        for number, rule in enumerate(_ADDED_RULE.split(re.sub(r"\s", "", rules))):
            match = _RULE.fullmatch(rule)
            minutes = _minutes(match["times"]) if match else None
            if match is None or minutes is None:
                return None
            days = _days(match["days"]) if months >= len(_MONTHS) / 2 else []
            if match["off"]:
                week[days] &= ~minutes if match["times"] else False
            elif number == 0 and match["days"]:  # After a semicolon, a day's new hours replace its earlier ones.
                week[days] = minutes
            else:
                week[days] |= minutes
    holds: Bools = week[:, :DAY_MIN] | np.roll(week[:, DAY_MIN:], 1, axis=0)
    return holds if text else None


def spells(starts_min: Sequence[float], values: Sequence[Value]) -> list[tuple[float, float, Value]]:
    """Start, end and value of each longest stretch with one value. The last may run on past midnight."""
    firsts = [next(same) for _, same in groupby(zip(starts_min, values, strict=True), key=lambda each: each[1])]
    ends_min = [*(start_min for start_min, _ in firsts[1:]), DAY_MIN]
    if len(firsts) > 1 and firsts[0][1] == firsts[-1][1]:
        firsts, ends_min = firsts[1:], [*ends_min[1:-1], ends_min[0]]
    return [(start_min, end_min, value) for (start_min, value), end_min in zip(firsts, ends_min, strict=True)]


def _without_seasons(text: str) -> tuple[float, str]:
    """For how many months of the year some rules hold, as in "apr 15-oct 15 08:00-18:00"; and the rules."""
    months = 0.0
    while match := _SEASON.match(text):
        first_month, first_day, last_month, last_day = match.groups()
        start = _MONTHS.index(first_month) + (int(first_day or 1) - 1) / 31
        end = _MONTHS.index(last_month or first_month) + int(last_day or (not last_month and first_day) or 31) / 31
        months += (end - start) % len(_MONTHS) or len(_MONTHS)
        text = text[match.end() :]
    return months or len(_MONTHS), text


def _days(text: str) -> list[int]:
    days = []
    for first, last in _DAY_RANGE.findall(text or "mo-su"):
        if {first, last}.isdisjoint(("ph", "sh")):  # Public and school holidays.
            start, end = _DAYS.index(first), _DAYS.index(last or first)
            days += [(start + step) % 7 for step in range((end - start) % 7 + 1)]
    return days


def _minutes(text: str) -> Bools | None:
    minutes = np.zeros(2 * DAY_MIN, np.bool_)
    for part in (text or "0-24").strip(",").split(","):
        match = _TIME_RANGE.fullmatch(part)
        if match is None or int(match[1]) > 24 or int(match[3]) > 48:
            return None
        start_min = 60 * int(match[1]) + int(match[2] or 0)
        end_min = 60 * int(match[3]) + int(match[4] or 0)
        end_min += end_min == DAY_MIN - 1  # 23:59 stands for midnight.
        minutes[start_min : end_min + DAY_MIN * (end_min <= start_min)] = True
    return minutes
