"""Times as a person reads them: by the clock on the wall, and with the day where that is not the first.

The model counts minutes on from its first midnight, so 1,500 is "01:00 next day", and -20 is "23:40 day before".
"""

import math

from sim.core.clock import DAY_MIN, format_clock, parse_clock
from sim.core.errors import InputError

_RAISED = str.maketrans("+-0123456789", "⁺⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def wall_clock(time_min: float) -> str:
    """From 00:00 to 23:59."""
    return format_clock(round(time_min) % DAY_MIN)


def day_of(time_min: float) -> int:
    """0 for the first day."""
    return int(round(time_min) // DAY_MIN)


def day_text(time_min: float) -> str:
    """Empty on the first day."""
    day = day_of(time_min)
    return {0: "", 1: "next day", -1: "day before"}.get(day, f"{abs(day)} days {'later' if day > 0 else 'before'}")


def time_text(time_min: float) -> str:
    return f"{wall_clock(time_min)} {day_text(time_min)}".strip()


def span_text(start_min: float, end_min: float) -> str:
    """A day that both times share is named once."""
    if round(start_min) == round(end_min):
        return time_text(start_min)
    start = wall_clock(start_min) if day_of(start_min) == day_of(end_min) else time_text(start_min)
    return f"{start}–{time_text(end_min)}"


def hours_text(start_min: float | None, end_min: float | None) -> str:
    """As a span, of which either end or both may be open."""
    start, end = (None if time is None or not math.isfinite(time) else time for time in (start_min, end_min))
    if start is None:
        return "" if end is None else f"by {time_text(end)}"
    return f"from {time_text(start)}" if end is None else span_text(start, end)


def tick_text(time_min: float) -> str:
    """For an axis, which has no room for words: the day is raised, as in a timetable."""
    day = day_of(time_min)
    return wall_clock(time_min) + (f"{day:+d}".translate(_RAISED) if day else "")


def clock_option(option: str, text: str) -> float:
    """The time that a user gave for this option."""
    try:
        return parse_clock(text)
    except ValueError as error:
        raise InputError(f"{option}: {error}") from None
