"""The sweep, which brings jams to rest from their start to their end.

Where queues feed each other, one switch reshuffles all of a jam that comes after it, and the gap hovers however few
switch. So those who leave early in a jam keep their routes, and more of them each day. Later ones can then fit a queue
that no longer moves.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sim.core.arrays import Bools, Floats, Ints
from sim.demand.sampling import HOURS

_MINUTES = 60 * HOURS
_JAM_REACH_MIN = 120  # To either side of a departure: the gains among which it counts as early or late.
_PACE = 0.7  # Times an even share. The gains ahead will have halved when the sweep comes to them.
_SLOW_DAYS = 10  # In which it gathers that pace, while the gap still falls by itself.


class Sweep(NamedTuple):
    days: int = 0
    is_past: Bools = np.zeros(_MINUTES, np.bool_)  # By minute of departure.

    def has_passed(self, depart_min: Floats) -> Bools:
        return self.is_past[_minute_of(depart_min)]

    def moved_on(self, depart_min: Sequence[Floats], gains: Sequence[Floats], days_left: int) -> "Sweep":
        """Over a day's share of the gains that are left in each jam, so it lingers where drivers have yet to fit.

        Both sequences are by cohort, and `days_left` includes the day on which the gains were found.
        """
        left = np.zeros(_MINUTES)
        for own_min, own_gains in zip(depart_min, gains, strict=True):
            left += np.bincount(_minute_of(own_min), np.nan_to_num(own_gains, posinf=0.0), _MINUTES) * ~self.is_past
        sums = np.pad(left.cumsum(), _JAM_REACH_MIN, "edge")
        earliest, now, latest = (sums[side * _JAM_REACH_MIN :][:_MINUTES] for side in range(3))
        share = _PACE * min(self.days / _SLOW_DAYS, 1.0) / max(days_left - 1, 1)
        return Sweep(self.days + 1, self.is_past | (now - left / 2 - earliest < share * (latest - earliest)))


def _minute_of(depart_min: Floats) -> Ints:
    return np.clip(depart_min, 0, _MINUTES - 1).astype(np.int64)
