"""The days and hours in OpenStreetMap's conditions, such as "Mo-Fr 06:00-11:00,19:00-21:00; Sa 06:00-10:00"."""

import re

import numpy as np

from sim.core.arrays import Bools

DAY_MIN = 24 * 60
WEEKDAYS = 5
MODELLED_DAY = 2
"""Days count from Monday. The model's day is a Wednesday that is no holiday."""

_DAYS = ("mo", "tu", "we", "th", "fr", "sa", "su")
_DAY = r"(?:mo|tu|we|th|fr|sa|su|ph|sh)"
_DAY_RANGE = re.compile(rf"({_DAY})(?:-({_DAY}))?")
_TIME_RANGE = re.compile(r"(\d\d?)(?:[:.]([0-5]\d))?-(\d\d?)(?:[:.]([0-5]\d))?")
_RULE = re.compile(rf"(?P<days>(?:{_DAY}[-,]?)*):?(?P<times>[-\d:.,]*)(?P<off>off|closed)?")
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
    """By day and minute, whether the hours hold. None if they cannot be read, as with dates or months."""
    text = re.sub(r"\s", "", text.casefold())
    for spelling, plain in _SPELLINGS.items():
        text = text.replace(spelling, plain)
    week = np.zeros((len(_DAYS), 2 * DAY_MIN), np.bool_)  # Each day's hours may run on into the next.
    for group in filter(None, text.split(";")):
        for number, rule in enumerate(_ADDED_RULE.split(group)):
            match = _RULE.fullmatch(rule)
            minutes = _minutes(match["times"]) if match else None
            if match is None or minutes is None:
                return None
            days = _days(match["days"])
            if match["off"]:
                week[days] &= ~minutes if match["times"] else False
            elif number == 0 and match["days"]:  # After a semicolon, a day's new hours replace its earlier ones.
                week[days] = minutes
            else:
                week[days] |= minutes
    holds: Bools = week[:, :DAY_MIN] | np.roll(week[:, DAY_MIN:], 1, axis=0)
    return holds if text else None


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
