"""A dear day as a relay on two cores. One drives its start with the trucks, and the other its evening, with cars alone.

The evening begins on empty roads, which soon forget that. The first part goes on until it sees the same traffic as the
second, and only then hands over. So where a jam or a truck lasts into the evening, it drives the whole day itself.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from sim.core.threads import later
from sim.demand.pools import NO_ROUTE
from sim.demand.trips import Trips
from sim.network.conditions import times_joined
from sim.operations.network_loading import NetworkLoading, Slices
from sim.traffic.day import Day

_LEAST_OVERLAP_MIN = 60.0
_MOST_IN_FIRST_PART = 0.8  # Of the trips. With more, a relay saves too little.
_TOLERANCE = 0.01  # Of the time of a slice's trips. In a jam, one car more or less can change them by half as much.


def evening_start_min(trips: Trips, trucks_home_min: float, slice_min: float) -> float | None:
    """The slice border that best shares the work, if a relay would pay."""
    depart_min = trips.depart_min[trips.departure_order]
    end_min = max(depart_min[len(trips) // 2] + _LEAST_OVERLAP_MIN / 2, trucks_home_min)
    start_min = math.floor((end_min - _LEAST_OVERLAP_MIN) / slice_min) * slice_min
    pays = start_min > depart_min[0] and np.searchsorted(depart_min, end_min) <= _MOST_IN_FIRST_PART * len(trips)
    return start_min if pays else None


def in_relay(
    whole: NetworkLoading, evening: Callable[[], NetworkLoading], start_min: float, *, is_watched: bool
) -> Slices[Day]:
    """The `evening` has those who leave from `start_min`. A day that `is_watched` is still shown to its end."""

    def evening_slices() -> Slices[Day]:
        return (yield from evening().live())

    day, trucks_were_home = None, False
    with later(evening_slices(), at_once=True) as late:
        for done, now_min in enumerate(whole.slices()):
            # It hands over a slice back, so that those who were then on a link have had their wait there.
            may_hand_over = day is None and trucks_were_home and now_min >= start_min + _LEAST_OVERLAP_MIN
            if may_hand_over and _agree(whole, late, start_min, now_min - whole.slice_min):
                day = whole.day(done)
                if not is_watched:
                    whole.streets.release()  # Before the joined tables take their room.
                    return _joined(day, late())
                day = _joined(day, late())
            trucks_were_home = whole.trucks_are_home
            yield
    day = day or whole.day()
    whole.streets.release()
    return day


def _agree(whole: NetworkLoading, late: Callable[[], Day], start_min: float, border_min: float) -> bool:
    """Whether those whom the evening lacks had all arrived by the border, and who came since did so alike in both."""
    arrive_min, depart_min = whole.arrive_min, whole.journeys.trips.depart_min
    if not (arrive_min[(depart_min < start_min) & (whole.journeys.route != NO_ROUTE)] < border_min).all():
        return False
    since = np.flatnonzero(arrive_min >= border_min)
    off_min = np.abs(late().arrive_min[since] - arrive_min[since]).sum()
    return bool(off_min <= _TOLERANCE * (arrive_min[since] - depart_min[since]).sum())


def _joined(first: Day, evening: Day) -> Day:
    is_late = np.isnan(first.arrive_min)
    times, later_times = first.experienced_times, evening.experienced_times
    if times is not None and later_times is not None:
        end_min = first.conditions.start_min + len(first.conditions.time_min) * first.conditions.slice_min
        times = times_joined(times, later_times, end_min)
    return replace(
        first,
        experienced_times=times,
        arrive_min=np.where(is_late, evening.arrive_min, first.arrive_min),
        held_min=np.where(is_late, evening.held_min, first.held_min),
        conditions=first.conditions.followed_by(evening.conditions),
    )
