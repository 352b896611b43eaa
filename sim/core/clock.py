"""Times of day, which the model holds as minutes after midnight."""

import datetime
import re

DAY_MIN = 1440.0

_CLOCK = re.compile(r"(\d{1,2})(?::([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?)?\s*(?:([ap])\.?\s?m\.?)?", re.IGNORECASE)


def parse_clock(value: object) -> float:
    """Minutes after midnight from 8:30, 08:30:00, 8:30 AM, 25:00 or a time object."""
    if isinstance(value, datetime.time):
        return value.hour * 60 + value.minute + value.second / 60
    match = _CLOCK.fullmatch(value.strip()) if isinstance(value, str) else None
    if match and (match[2] or match[4]):
        hours = int(match[1])
        if hours <= (12 if match[4] else 72):
            if match[4]:
                hours = hours % 12 + (12 if match[4].lower() == "p" else 0)
            return hours * 60 + int(match[2] or 0) + float(match[3] or 0) / 60
    raise ValueError(f'{value!r} is not a time of day; write it like "08:30"')


def format_clock(time_min: float) -> str:
    """HH:MM, counting on past 24:00, and back from 00:00: half past eleven on the evening before is -00:30."""
    hours, minutes = divmod(abs(round(time_min)), 60)
    return f"{'-' if round(time_min) < 0 else ''}{hours:02d}:{minutes:02d}"


def clock_text(time_min: float) -> str:
    """The same, with seconds if there are any."""
    minutes, seconds = divmod(round(time_min * 60), 60)
    return format_clock(minutes) + (f":{seconds:02d}" if seconds else "")
