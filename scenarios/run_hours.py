"""The hours in which a scenario's vehicles move, and on which of its days the cars, incidents and schemes fall."""

import math
from collections.abc import Sequence
from dataclasses import replace

from scenarios.day import TAIL_MIN, Period, active_period_min, doubt_about_length, period_min, travel_period_min
from scenarios.findings import Findings
from scenarios.shifts import ALWAYS, Shifts, TwoDaysError
from sim.core.clock import DAY_MIN, format_clock
from sim.core.errors import InputError
from sim.inputs.fleet import Freight
from sim.inputs.scenario import Demand
from sim.reporting.hours import joined_periods


def fleet_shifts(freight: Freight | None) -> Shifts | None:
    vehicles = freight.vehicles if freight else ()
    return Shifts.of_fleet((each.shift_start_min, each.shift_end_min) for each in vehicles) if vehicles else None


def with_night_traffic(demand: Sequence[Demand], shifts: Shifts | None, findings: Findings) -> tuple[Demand, ...]:
    """Cars that are written for 02:00 drive at 26:00, if that is when the trucks are out, and not at 02:00."""
    if shifts is None or shifts.counts_on:
        return tuple(demand)
    moved = [
        (start_min, end_min)
        for start_min, end_min in joined_periods(demand)
        if end_min <= DAY_MIN
        and not shifts.meet(start_min, end_min)
        and shifts.meet(middle_min := (start_min + end_min) / 2 + DAY_MIN, middle_min)
    ]
    for period in moved:
        findings.note(f"demand: the trips from {hours_in_words(*period)} are taken to be those after midnight")
    demand = [
        replace(block, start_min=block.start_min + DAY_MIN, end_min=block.end_min + DAY_MIN)
        if any(start_min <= block.start_min < end_min for start_min, end_min in moved)
        else block
        for block in demand
    ]
    last_min = max((end for _, end in shifts.periods if end < math.inf), default=0.0)
    if any(block.start_min + DAY_MIN < last_min for block in demand) and all(b.end_min <= DAY_MIN for b in demand):
        findings.warn(
            "a shift runs past midnight, and no cars leave then, as the demand's small hours are those of the night "
            f"before; for that night add a [[demand]] from 24:00 to {format_clock(last_min)}"
        )
    return tuple(demand)


class RunHours:
    """`period_min` is the whole run. In the methods, `where` begins the message if a time is in doubt."""

    def __init__(
        self, demand: Sequence[Demand], freight: Freight | None, end_min: float | None, findings: Findings
    ) -> None:
        self.period_min = active_period_min(demand, freight, end_min)
        self.shifts = shifts = fleet_shifts(freight)
        periods = frozenset(map(travel_period_min, demand)).union(shifts.periods if shifts else ())
        self._moving = Shifts(periods or frozenset([self.period_min]), bool(shifts and shifts.counts_on))
        self._findings = findings

    def meets(self, start_min: float, end_min: float) -> bool:
        return start_min < self.period_min[1] and end_min > self.period_min[0]

    def warn_if_outside(self, periods: Sequence[Period], where: str) -> None:
        if not any(self.meets(*period) for period in periods):
            self._findings.warn(
                f"{where}: {periods_in_words(periods)} lies outside the run, {hours_in_words(*self.period_min)}, "
                "so it has no effect; check the times"
            )

    def once(self, start_min: float, end_min: float, where: str) -> Period:
        """The period of something that happens once, on the day on which vehicles would meet it."""
        self._check_length(start_min, end_min, where)
        start_min, end_min = period_min(start_min, end_min)
        if start_min >= DAY_MIN or end_min - start_min > DAY_MIN:
            return start_min, end_min
        offsets_min = self._moving.offsets_min([(start_min, end_min)])
        if len(offsets_min) > 1 and self._trucks_meet(start_min + offsets_min[-1], end_min + offsets_min[-1]):
            first, second = (1 + round(offset / DAY_MIN) for offset in (offsets_min[0], offsets_min[-1]))
            raise InputError(
                f"{where}: vehicles are out from {hours_in_words(start_min, end_min)} on two days; "
                f"add day = {first} or day = {second}"
            )
        offset_min = min(offsets_min, key=abs)
        moved = start_min + offset_min, end_min + offset_min
        return moved if self.meets(*moved) else (start_min, end_min)

    def daily(self, start_min: float | None, end_min: float | None, where: str) -> list[Period]:
        """The periods of daily hours. A start or an end that stands alone is a moment."""
        try:
            if start_min is not None and end_min is not None:
                self._check_length(start_min, end_min, where)
            elif start_min is not None:
                start_min = self._moving.start_min(start_min)
            elif end_min is not None:
                end_min = self._moving.deadline_min(end_min)
        except TwoDaysError as doubt:
            if doubt.second_min >= DAY_MIN and self._trucks_meet(doubt.second_min, doubt.second_min):
                raise InputError(
                    f"{where}: vehicles are out at {format_clock(doubt.second_min % DAY_MIN)} on two days; give both "
                    f"start and end, or write {format_clock(doubt.second_min)} for the second day"
                ) from None
        return daily_periods(start_min, end_min, self.period_min)

    def _trucks_meet(self, start_min: float, end_min: float) -> bool:
        return self.shifts is not None and self.shifts.meet(start_min, end_min)

    def _check_length(self, start_min: float, end_min: float, where: str) -> None:
        if not (doubt := doubt_about_length(start_min, end_min)):
            return
        if not self._moving.counts_on and start_min < self.period_min[0] < start_min + DAY_MIN < self.period_min[1]:
            raise InputError(f"{where}: the time {doubt}, and otherwise start it at 00:00")
        self._findings.warn(f"{where}: the time {doubt}")


def daily_periods(start_min: float | None, end_min: float | None, day_min: Period) -> list[Period]:
    """The hours as written, and the same hours on each other day where the run meets them.

    In a run with more than a day's work, hours that are written from 24:00 on do not hold on earlier days.
    """
    if start_min is None or end_min is None:
        return [(-math.inf if start_min is None else start_min, math.inf if end_min is None else end_min)]
    start_min, end_min = period_min(start_min, end_min)
    first_min, last_min = day_min
    if end_min - start_min > DAY_MIN:
        return [(start_min, end_min)]
    names_its_day = start_min >= DAY_MIN and last_min - first_min > DAY_MIN + TAIL_MIN
    return [
        (max(start_min + day * DAY_MIN, min(first_min, 0)), end_min + day * DAY_MIN)
        for day in range(0 if names_its_day else -3, 4)
        if day == 0 or (start_min + day * DAY_MIN < last_min and end_min + day * DAY_MIN > first_min)
    ]


def hours_in_words(start_min: float, end_min: float) -> str:
    start = format_clock(start_min) if math.isfinite(start_min) else "the start"
    return f"{start} to {format_clock(end_min) if math.isfinite(end_min) else 'the end of the day'}"


def periods_in_words(periods: Sequence[Period]) -> str:
    return "all day" if list(periods) == [ALWAYS] else " and ".join(hours_in_words(*period) for period in periods)
