"""Puts a clock time on its day, by the hours in which the vehicles that it concerns are at work.

Hours such as 20:00 to 10:00 recur daily. A moment, such as a release at 00:30, falls on one day. A time from 24:00 on
says its day itself, and so does every time in a scenario with a shift of over 24 hours.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

from scenarios.day import Period, period_min
from sim.core.clock import DAY_MIN, format_clock

ALWAYS = (-math.inf, math.inf)

_OFFSETS_MIN = sorted((day * DAY_MIN for day in range(-3, 4)), key=lambda offset: (abs(offset), -offset))
_OPEN_SHIFT_MIN = 720.0  # How long a shift with no end is taken to be, when choosing a day.
_JUST_AFTER_MIN = 120.0  # A time this soon after the last shift belongs to it, even across midnight.
_JUST_BEFORE_MIN = 240.0  # So does one this soon before the first, unless that starts at 00:00, as for "any time".
_SHORTEST_REST_MIN = 360.0  # A fleet that rests for less works round the clock, and no time comes after its day.


class TwoDaysError(ValueError):
    """A time that may be meant on either of two days."""

    def __init__(self, times_min: Sequence[float]) -> None:
        self.first_min, self.second_min = sorted(times_min)[:2]

    @property
    def readings(self) -> tuple[str, str]:
        """Each as a time with its day, as a table may have it."""
        days = (divmod(time_min, DAY_MIN) for time_min in (self.first_min, self.second_min))
        first, second = (f"{format_clock(clock_min)} day {day + 1:.0f}" for day, clock_min in days)
        return first, second


class DailyHours(NamedTuple):
    """One or two periods on the first day that matters, and the number of further days on which they recur."""

    periods: tuple[Period, ...]
    more_days: int = 0


@dataclass(frozen=True)
class Shifts:
    """At least one period of work, whose end may be infinite."""

    periods: frozenset[Period]
    counts_on: bool  # True: the scenario counts its hours straight on, and every time stays as it is written.

    @classmethod
    def of_fleet(cls, periods: Iterable[Period]) -> Self:
        periods = frozenset(periods)
        return cls(periods, counts_on=any(DAY_MIN < end - start < math.inf for start, end in periods))

    def among(self, periods: Iterable[Period]) -> "Shifts":
        """Some of these shifts, or all of them in place of none."""
        return Shifts(frozenset(periods) or self.periods, self.counts_on)

    @cached_property
    def _spans(self) -> list[Period]:
        return [(start, end if end < math.inf else start + _OPEN_SHIFT_MIN) for start, end in self.periods]

    @cached_property
    def first_min(self) -> float:
        return min(start for start, _ in self._spans)

    @cached_property
    def last_min(self) -> float:
        return max(end for _, end in self._spans)

    @property
    def pass_midnight(self) -> bool:
        return self.last_min > DAY_MIN

    @property
    def _round_the_clock(self) -> bool:
        return self.pass_midnight and self.first_min + DAY_MIN - self.last_min < _SHORTEST_REST_MIN

    def meet(self, start_min: float, end_min: float) -> bool:
        return any(start_min < end and start < end_min for start, end in self._spans)

    def _distance_min(self, start_min: float, end_min: float) -> float:
        return min(max(start - end_min, start_min - end, 0.0) for start, end in self._spans)

    def _hold(self, start_min: float, end_min: float) -> bool:
        """Whether one shift lasts through this period, as one with no end does however late it is."""
        is_held = any(start <= start_min and end_min <= end for start, end in self.periods)
        return is_held and (start_min >= DAY_MIN or not self._is_just_before(end_min - DAY_MIN))

    def _is_just_before(self, time_min: float) -> bool:
        return self.first_min > 0 and self.first_min - _JUST_BEFORE_MIN <= time_min <= self.first_min

    def offsets_min(self, periods: Sequence[Period]) -> list[float]:
        """By how much to move daily hours to each day on which they meet a shift, or else to the nearest one."""
        is_held = self._hold(periods[0][0], periods[-1][1])
        if self.counts_on or (is_held and periods[0][0] >= DAY_MIN):
            return [0.0]
        met = [each for each in _OFFSETS_MIN if any(self.meet(start + each, end + each) for start, end in periods)]
        if met or is_held:
            return sorted(met) or [0.0]
        return [min(_OFFSETS_MIN, key=lambda each: min(self._distance_min(a + each, b + each) for a, b in periods))]

    def hours(self, start_min: float, end_min: float) -> DailyHours:
        """Opening hours or a window. With one side infinite, the other is a moment. Raises TwoDaysError."""
        start_min, end_min = period_min(start_min, end_min)
        if self.counts_on or (start_min, end_min) == ALWAYS:
            return DailyHours(((start_min, end_min),))
        if start_min == -math.inf:
            return DailyHours(((start_min, self.deadline_min(end_min)),))
        if end_min == math.inf:
            return DailyHours(((self._opening_min(start_min), end_min),))
        if end_min - start_min > DAY_MIN:  # No daily hours are so long. In 02:10 to 26:40, the start may be 26:10.
            opens_min = self.start_min(start_min) if start_min else start_min
            return DailyHours(((opens_min if opens_min < end_min else start_min, end_min),))
        if start_min < DAY_MIN and end_min - start_min >= DAY_MIN - 1:  # To 24:00, or to 23:59.
            return DailyHours((ALWAYS,))
        return self.recurring([(start_min, end_min)])

    def recurring(self, periods: Sequence[Period]) -> DailyHours:
        """Finite periods that follow one another within 24 hours."""
        first, *_, last = self.offsets_min(periods) * 2
        moved = tuple((start + first, end + first) for start, end in periods)
        return DailyHours(moved, round((last - first) / DAY_MIN))

    def moment_min(self, clock_min: float) -> float:
        """The occurrence of a time that is nearest to the shifts. Raises TwoDaysError if two lie within them."""
        if self.counts_on or not 0 <= clock_min < DAY_MIN:
            return clock_min
        times_min = [clock_min + offset for offset in _OFFSETS_MIN]
        if within := [time for time in times_min if any(start <= time < end for start, end in self._spans)]:
            return _only(within)
        if self._hold(clock_min, clock_min):
            return clock_min
        nearest_min = min(times_min, key=lambda time: (self._distance_min(time, time), time))
        if nearest_min < self.last_min:
            return nearest_min
        works_at_night = any(DAY_MIN < end < math.inf for _, end in self.periods)
        is_far = nearest_min >= DAY_MIN and nearest_min - self.last_min > _JUST_AFTER_MIN and not works_at_night
        return nearest_min - DAY_MIN if is_far or self._round_the_clock else nearest_min

    def start_min(self, clock_min: float) -> float:
        """As `moment_min`, for a start with no end. It is on the evening before only if a shift follows soon."""
        time_min = self.moment_min(clock_min)
        is_near = self._is_just_before(time_min) or self.meet(time_min, time_min)
        return time_min if is_near else max(clock_min, time_min)

    def _opening_min(self, clock_min: float) -> float:
        """As `start_min`, but hours with no end do not move to the next day to shut out a day shift, or every shift."""
        has_day_shift = any(end <= DAY_MIN for _, end in self._spans)
        if has_day_shift and (clock_min == 0 or self._is_just_before(clock_min)):
            return clock_min
        time_min = self.start_min(clock_min)
        return clock_min if time_min > self.last_min + _JUST_AFTER_MIN else time_min

    def moment_before_min(self, clock_min: float, hours: DailyHours) -> float:
        """The last occurrence of a time before these hours close. Raises TwoDaysError if two days' hours would do."""
        if self.counts_on or not 0 <= clock_min < DAY_MIN:
            return clock_min
        times_min, in_time = [], []
        for day in range(hours.more_days + 1):
            periods = [(start + day * DAY_MIN, end + day * DAY_MIN) for start, end in hours.periods]
            met = [period for period in periods if self.meet(*period)] or periods
            closes_min = met[-1][1]
            if closes_min == math.inf:
                return self._moment_near_min(clock_min, met[-1][0])
            times_min.append(closes_min - (closes_min - clock_min) % DAY_MIN)
            if self.meet(max(times_min[-1], met[0][0]), closes_min):
                in_time.append(times_min[-1])
        return _only(in_time) if in_time else times_min[0]

    def _moment_near_min(self, clock_min: float, opens_min: float) -> float:
        """As `moment_min`, but a time up to twelve hours before an opening within a shift stays on that day."""
        goes_before = 0 <= opens_min - clock_min <= DAY_MIN / 2 and self._distance_min(opens_min, opens_min) == 0
        return clock_min if goes_before else self.moment_min(clock_min)

    def deadline_min(self, clock_min: float) -> float:
        """The occurrence of a closing time that has no opening. Raises TwoDaysError if two lie within the shifts."""
        if self.counts_on or not 0 <= clock_min < DAY_MIN:
            return clock_min
        times_min = sorted(clock_min + offset for offset in _OFFSETS_MIN if offset >= 0)
        if within := [time for time in times_min if any(start < time <= end for start, end in self._spans)]:
            return _only(within)
        next_min = next((time for time in times_min if time >= self.first_min), times_min[-1])
        after_min, missed_by_min = next_min - self.last_min, self.first_min - (next_min - DAY_MIN)
        # A deadline that can be kept is the likelier one, so it wins at up to twice the distance.
        is_ahead = after_min < 2 * missed_by_min and (self.pass_midnight or after_min <= _JUST_AFTER_MIN)
        return next_min if next_min == clock_min or is_ahead or self._round_the_clock else next_min - DAY_MIN


def _only(times_min: Sequence[float]) -> float:
    if len(times_min) > 1:
        raise TwoDaysError(times_min)
    return times_min[0]
