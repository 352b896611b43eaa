"""Who looks for a better route today.

On a large network nearly all of a day's work is finding paths, and most drivers would not switch today whatever they
found. So only a share of them looks, and those are that much more ready to switch. The share is largest in the hours
when there is most to gain. Those who share a tree look together.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sim.core.arrays import Floats, Ints
from sim.traffic.cohorts import Cohort

HOURS = 72  # No run is longer.

_CHEAP_VERTICES = 10_000_000  # Over all trees. So many take a fraction of a second, and all are grown.
_LEAST_TREES = 1_500  # Among fewer, those who share a tree would be too large a part of the traffic to move as one.
_BUSY = 2.0  # In an hour whose gap is this many times the day's, the largest share looks.
_QUIETEST = 0.1  # Of the largest share: so many look in any hour, so that its gap is known.
# Irrational steps spread the sample evenly over origins and times, and each tree's turns evenly over the days.
_STEP_BY_TREE = (5**0.5 - 1) / 2


class Lookers(NamedTuple):
    """By default everyone looks."""

    shares: Floats = np.ones(HOURS)  # By hour of departure.
    passed: Floats = np.zeros(HOURS)  # The sum of the earlier days' shares. Today it is the turn of the next ones.
    are_many: bool = False  # So many that on most days only a sample looks.

    @property
    def are_all(self) -> bool:
        return bool((self.shares == 1).all())

    def everyone(self) -> "Lookers":
        return self._replace(shares=np.ones(HOURS))

    def share_at(self, depart_min: Floats) -> Floats | float:
        return 1.0 if self.are_all else self.shares[hour_of(depart_min)]

    def among(self, cohort: Cohort) -> Ints:
        """Their positions in it."""
        if self.are_all:
            return np.arange(len(cohort.members))
        hour = hour_of(cohort.group.when_min)
        return np.flatnonzero((cohort.tree_numbers * _STEP_BY_TREE - self.passed[hour]) % 1 < self.shares[hour])


ALL_LOOK = Lookers()


class Sampling(NamedTuple):
    """What the days so far say of who should look next."""

    gaps: Floats = np.ones(HOURS)  # By hour, the last relative gap.
    passed: Floats = np.zeros(HOURS)

    def after(self, lookers: Lookers, gaps: Floats) -> "Sampling":
        return Sampling(gaps, (self.passed + lookers.shares) % 1)


def hour_of(depart_min: Floats) -> Ints:
    return np.clip(depart_min * (1 / 60), 0, HOURS - 1).astype(np.int64)


def is_cheap(trees: int, vertices: int) -> bool:
    return trees * vertices <= _CHEAP_VERTICES


def lookers_for(
    cohorts: Sequence[Cohort], vertices: int, switching_share: float, so_far: Sampling, gap: float
) -> Lookers:
    """Enough of them that `switching_share` could switch in any hour whose gap is well above the day's `gap`."""
    trees = sum(cohort.tree_count for cohort in cohorts)
    if is_cheap(trees, vertices):
        return ALL_LOOK
    busy_gap = min(_BUSY * gap, so_far.gaps.max())
    urgency = np.clip(so_far.gaps / max(busy_gap, 1e-12), _QUIETEST, 1.0)
    return Lookers(
        np.clip(switching_share * urgency, min(_LEAST_TREES / trees, 1.0), 1.0), so_far.passed, are_many=True
    )
