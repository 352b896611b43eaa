"""Who looks for a better route today.

On a large network nearly all of a day's work is finding paths, and most drivers would not switch today whatever they
found. So only a share of them looks, and those are that much more ready to switch. The share is largest in the hours
when there is most to gain.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sim.core.arrays import Floats, Ints
from sim.traffic.cohorts import Cohort
from sim.traffic.draws import GOLDEN_STEP
from sim.traffic.learning import Learning

HOURS = 72  # No run is longer.

_CHEAP_VERTICES = 10_000_000  # Over all trees. So many take a fraction of a second, and all are grown.
_LEAST_TREES = 1_500  # Among fewer, those who share a tree would be too large a part of the traffic to move as one.
_BUSY = 2.0  # In an hour whose gap is this many times the day's, the largest share looks.
_QUIETEST = 0.1  # Of the largest share: so many look in any hour, so that its gap is known.
_CALM_GAP = 0.03
_EASING_FROM = 1.6  # Times the gap's limit. From there down, ever fewer look.
_LEAST_EAGERNESS = 0.1
# Irrational steps spread the sample evenly over origins and times, and each party's turns evenly over the days.
_STEP_BY_DAY = 2**0.5 - 1


class Lookers(NamedTuple):
    """By default everyone looks."""

    shares: Floats = np.ones(HOURS)  # By hour of departure.
    day: int = 0
    are_many: bool = False  # So many that on most days only a sample looks.
    is_calm: bool = False  # The next days' traffic will be much like today's.

    @property
    def are_all(self) -> bool:
        return bool((self.shares == 1).all())

    def everyone(self) -> "Lookers":
        return self._replace(shares=np.ones(HOURS))

    def share_at(self, depart_min: Floats) -> Floats | float:
        return 1.0 if self.are_all else self.shares[hour_of(depart_min)]

    def among(self, parties: Ints, depart_min: Floats) -> Ints:
        """Their positions among these drivers. Those with the same party number share work, and so look together."""
        if self.are_all:
            return np.arange(len(parties))
        return np.flatnonzero((parties * GOLDEN_STEP + self.day * _STEP_BY_DAY) % 1 < self.share_at(depart_min))


ALL_LOOK = Lookers()


def hour_of(depart_min: Floats) -> Ints:
    return np.clip(depart_min * (1 / 60), 0, HOURS - 1).astype(np.int64)


def is_cheap(trees: int, vertices: int) -> bool:
    return trees * vertices <= _CHEAP_VERTICES


def eagerness(gap: float, gap_limit: float) -> float:
    """The part of the usual sample that looks. It shrinks near the limit, so that the flows come to rest."""
    return min(max(1 + gap / gap_limit - _EASING_FROM, _LEAST_EAGERNESS), 1.0)


def lookers_for(
    cohorts: Sequence[Cohort], vertices: int, switching_share: float, gaps: Floats, learning: Learning
) -> Lookers:
    """Enough of them that `switching_share` could switch in the busiest hours. `gaps` are the last ones by hour."""
    trees = sum(cohort.tree_count for cohort in cohorts)
    if is_cheap(trees, vertices):
        return ALL_LOOK
    busy_gap = min(_BUSY * learning.gap, gaps.max())
    # A root, because a look is quick in a quiet hour, and its gap is only roughly known.
    urgency = np.clip(np.cbrt(gaps / busy_gap), _QUIETEST, 1.0) if busy_gap > 0 else np.ones(HOURS)
    shares = np.clip(switching_share * urgency, min(_LEAST_TREES / trees, 1.0), 1.0)
    return Lookers(shares, learning.days, are_many=True, is_calm=learning.last_gap < _CALM_GAP)
