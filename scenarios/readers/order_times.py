"""The times in the customers table: each order's windows, its release and when it is known, on their days."""

import math
from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any

import numpy as np

from scenarios.day import Period, doubt_about_length, period_min
from scenarios.findings import MOST_OF_A_KIND
from scenarios.readers.table import Table
from scenarios.shifts import ALWAYS, DailyHours, Shifts, TwoDaysError
from sim.core.clock import DAY_MIN, format_clock

TIME_COLUMNS = ("window_start", "window_end", "window2_start", "window2_end", "release", "known_at")
_MOMENTS = ("release", "known_at")


class _OverlapError(ValueError):
    """Two windows share some hours."""


class OrderTimes:
    """The times as they are written, checked, and waiting for the fleet's shifts."""

    def __init__(self, table: Table) -> None:
        self._table = table
        self._first = _periods(table, "window", no_start=-math.inf)
        self._second = _periods(table, "window2", no_start=math.nan)
        for column, needs in (("window2_end", "window2_start"), ("window2_start", "window_end")):
            table.refuse(table.filled(column) & ~table.filled(needs), needs, f"is empty; {column} needs it")
        self._moments = {column: table.moments(column, default=-math.inf) for column in _MOMENTS}

    def on_their_days(self, shifts: Sequence[Shifts], partners: Mapping[int, int]) -> list[dict[str, Any]]:
        """Each row's times, as fields of an `Order`. `shifts` are those of the trucks that may serve each row.

        A moment on either row of a shipment binds both, and goods are ready no sooner than their order is known.
        """
        place = cache(_windows)
        rows = range(len(self._table))
        hours = []
        for row in rows:
            second = None if math.isnan(self._second[row][0]) else self._second[row]
            try:
                hours.append(place(self._first[row], second, shifts[row]))
            except (TwoDaysError, _OverlapError) as error:
                self._refuse_windows(row, error)
                hours.append(DailyHours((ALWAYS,)))
        closing = [hours[row if hours[row].periods[-1][1] < math.inf else partners.get(row, row)] for row in rows]
        release_min, known_min = (self._moments_min(column, shifts, closing) for column in _MOMENTS)
        self._report(hours, shifts)
        fields = []
        for row in rows:
            ends = row, partners.get(row, row)
            known_at_min = max(known_min[end] for end in ends)
            ready_min = max(known_at_min, *(release_min[end] for end in ends))
            fields.append({**_window_fields(hours[row]), "known_at_min": known_at_min, "release_min": ready_min})
        return fields

    def _moments_min(self, column: str, shifts: Sequence[Shifts], hours: Sequence[DailyHours]) -> list[float]:
        table, (written_min, has_day) = self._table, self._moments[column]
        times_min = written_min.copy()
        for row in np.flatnonzero(np.isfinite(written_min) & ~has_day).tolist():
            try:
                times_min[row] = shifts[row].moment_before_min(written_min[row], hours[row])
            except TwoDaysError as doubt:
                first, second = doubt.readings
                table.fault(row, column, f"may be meant on either of two days; write '{first}' or '{second}'")
        for day, moved in (("the day before", times_min < written_min), ("after midnight", times_min > written_min)):
            if moved.any():
                table.findings.note(f"{table.where_all(moved)}: {column} is taken to be {day}")
        return list(map(float, times_min))

    def _refuse_windows(self, row: int, error: Exception) -> None:
        table = self._table
        if isinstance(error, _OverlapError) and self._second[row][1] < self._second[row][0]:
            table.fault(row, "window2_end", "is before window2_start, so the two windows overlap; check both")
        elif isinstance(error, _OverlapError):
            table.fault(row, "window2_start", "is not after window_end; put the earlier window first, or join them")
        else:
            column = "window_start" if self._first[row][0] > -math.inf else "window_end"
            fix = "give each window both a start and an end, at most 24 hours apart, and it holds on both"
            table.fault(row, column, f"may be meant on either of two days; {fix}")

    def _report(self, hours: Sequence[DailyHours], shifts: Sequence[Shifts]) -> None:
        table = self._table
        doubts = [(row, doubt) for row, window in enumerate(self._first) if (doubt := doubt_about_length(*window))]
        for row, doubt in doubts[:MOST_OF_A_KIND]:
            taken = f"it is taken to start at {format_clock(hours[row].periods[0][0])}"
            table.findings.warn(f"{table.where(row)}: as written, the window {doubt}; {taken}")
        at_night = np.array([each.pass_midnight for each in shifts], np.bool_)
        backward = np.array([end < start for start, end in self._first], np.bool_)
        if (doubtful := backward & ~at_night).any():
            table.findings.warn(
                f"{table.where_all(doubtful)}: window_end is before window_start, so the window is taken to span "
                "midnight, though no shift does; check the times"
            )
        ends_min = np.array([each.periods[-1][1] for each in hours])
        if (moved := (ends_min > DAY_MIN) & (ends_min < math.inf) & at_night).any():
            table.findings.note(f"{table.where_all(moved)}: the window is taken to reach past midnight")
        if (twice := np.array([each.more_days > 0 for each in hours], np.bool_)).any():
            table.findings.note(f"{table.where_all(twice)}: the shifts meet this window on more than one day")


def _periods(table: Table, stem: str, no_start: float) -> list[Period]:
    starts_min, ends_min = (
        table.clocks(f"{stem}_start", default=no_start),
        table.clocks(f"{stem}_end", default=math.inf),
    )
    return list(zip(starts_min.tolist(), ends_min.tolist(), strict=True))


def _windows(first: Period, second: Period | None, shifts: Shifts) -> DailyHours:
    if second is None:
        return shifts.hours(*first)
    first, second = period_min(*first), period_min(*second)
    is_open_ended = first[0] == -math.inf or second[1] == math.inf
    opens_min = first[1] if first[0] == -math.inf else first[0]
    follows_soon = (second[0] - first[1]) % DAY_MIN < DAY_MIN / 2
    may_wrap = not shifts.counts_on and (shifts.pass_midnight or follows_soon or not is_open_ended)
    if may_wrap and second[0] < opens_min:
        second = _moved(second, DAY_MIN * math.ceil((opens_min - second[0]) / DAY_MIN))
    closes_min = second[0] if second[1] == math.inf else second[1]
    is_daily = not shifts.counts_on and closes_min - opens_min <= DAY_MIN
    if second[0] < first[1] or (not is_daily and not shifts.counts_on and second[0] - opens_min < DAY_MIN):
        raise _OverlapError
    if second[0] == first[1]:
        return shifts.hours(first[0], second[1])
    if not is_daily:
        return DailyHours((first, second))
    if is_open_ended:
        offset_min, *others = shifts.offsets_min([(opens_min, closes_min)])
        if others:
            raise TwoDaysError([opens_min + offset_min, opens_min + others[0]])
        return DailyHours((_moved(first, offset_min), _moved(second, offset_min)))
    if second[1] >= first[0] + DAY_MIN - 1:  # As in 00:00 to 06:00, and 18:00 to 24:00.
        return shifts.hours(second[0], first[1] + DAY_MIN)
    second_first = [_moved(second, -DAY_MIN), first]
    return min(shifts.recurring([first, second]), shifts.recurring(second_first), key=lambda hours: hours.more_days)


def _moved(period: Period, offset_min: float) -> Period:
    return period[0] + offset_min, period[1] + offset_min


def _window_fields(hours: DailyHours) -> dict[str, Any]:
    fields: dict[str, Any] = {"more_days": hours.more_days}
    for stem, (start_min, end_min) in zip(("window", "window2"), hours.periods, strict=False):
        fields |= {f"{stem}_start_min": start_min, f"{stem}_end_min": end_min}
    return fields
