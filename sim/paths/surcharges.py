"""Minutes that a truck counts on some links, by slice. A carrier's bear on few links, so only those have a column."""

from typing import NamedTuple, Self

import numpy as np

from sim.core.arrays import Floats, Ints
from sim.core.compiled import part, unsigned


class Surcharges(NamedTuple):
    column: Ints  # By link; 0 for one that has none. Empty if no link has any.
    minutes: Floats  # By slice and column; one row serves for all slices. The first column is 0.

    @classmethod
    def on(cls, links: Ints, minutes: Floats, link_count: int) -> Self:
        """`minutes` has a column for each of these links."""
        kept = minutes.any(axis=0)
        column = np.zeros(link_count, np.int32)
        column[links[kept]] = 1 + np.arange(kept.sum())
        return cls(column, np.ascontiguousarray(np.pad(minutes[:, kept], ((0, 0), (1, 0)))))

    @classmethod
    def everywhere(cls, minutes: Floats) -> Self:
        """From a table by slice and link."""
        return cls.on(np.arange(minutes.shape[1]), minutes, minutes.shape[1])

    def by_link(self) -> Floats:
        """The whole table by slice and link, or one that broadcasts to it."""
        return self.minutes[:, self.column] if len(self.column) else self.minutes


NO_SURCHARGES = Surcharges(np.empty(0, np.int32), np.zeros((1, 1)))


@part
def surcharge_min(surcharges: Surcharges, row: int, link: int) -> float:
    if len(surcharges.column) == 0:
        return 0.0
    return surcharges.minutes[row, unsigned(surcharges.column[link])]  # type: ignore[no-any-return]
