"""The rerouting sample: the drivers whose best route is sought at one time, and over whom the gap is then counted.

On a large network nearly all of a day's work is finding paths, so a sample holds only as many as may switch. Drivers
who share work form a party. Parties stand an irrational step apart on a circle of length 1, and a sample is an arc.
"""

from typing import NamedTuple

import numpy as np

from sim.core.arrays import Floats, Ints
from sim.demand.draws import GOLDEN_STEP

HOURS = 72  # No run is longer.

_SILVER_STEP = 2**0.5 - 1  # It spreads about as evenly as the golden one, and independently of it.


class Sample(NamedTuple):
    """By default it holds everyone."""

    shares: Floats = np.ones(HOURS)  # By hour of departure: the length of the arc.
    start: float = 0.0
    step: float = GOLDEN_STEP
    splits_trees: bool = False  # Many who share a tree are several parties, though each must then grow it.
    gap: float = np.inf  # The widest hour's that is expected. The wider, the less exact a search need be; 0 is exact.

    @property
    def is_everyone(self) -> bool:
        return bool((self.shares == 1).all())

    def among(self, parties: Ints, depart_min: Floats) -> Ints:
        """Its positions among drivers with these party numbers."""
        if self.is_everyone:
            return np.arange(len(parties))
        return np.flatnonzero((parties * self.step - self.start) % 1 < self.shares[hour_of(depart_min)])


EVERYONE = Sample()


def daily_sample(shares: Floats, day: int) -> Sample:
    """One with these shares by hour. Each driver's turns are spread evenly over the days."""
    return Sample(shares, start=day * _SILVER_STEP)


def equal_parts(count: int) -> list[Sample]:
    """Samples that hold each driver once, for a count that is a power of two. A daily one holds some of each."""
    return [Sample(np.full(HOURS, 1 / count), part / count, _SILVER_STEP, splits_trees=True) for part in range(count)]


def hour_of(depart_min: Floats) -> Ints:
    return np.clip(depart_min * (1 / 60), 0, HOURS - 1).astype(np.int64)
