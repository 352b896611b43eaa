"""The charges that controllers set in the course of a day."""

import math

import numpy as np

from sim.core.arrays import Floats, Ints
from sim.inputs.schemes import Charge


class ChargeLog:
    """`amounts` has what is now due on each link. Those set at `start_min`, as the day begins, also hold before it."""

    def __init__(self, link_count: int, start_min: float) -> None:
        self.amounts = np.zeros(link_count)
        self._start_min = start_min
        self._since_min = np.zeros(link_count)
        self._ended: list[Floats] = []

    def set(self, links: Ints, amount: float, at_min: float) -> bool:
        """Returns whether that changed anything."""
        changed = links[self.amounts[links] != amount]
        if len(changed):
            at_min = at_min if at_min > self._start_min else -math.inf
            self._ended.append(self._spells(changed, at_min))
            self.amounts[changed], self._since_min[changed] = amount, at_min
        return len(changed) > 0

    def charges(self) -> tuple[Charge, ...]:
        """All so far, in the order of their starts. Those in force have no end."""
        if not self._ended:
            return ()
        spells = np.concatenate([*self._ended, self._spells(np.flatnonzero(self.amounts), math.inf)])
        links_by_terms: dict[tuple[float, ...], list[int]] = {}
        for start_min, end_min, amount, link in np.unique(spells, axis=0).tolist():
            if amount and start_min < end_min:
                links_by_terms.setdefault((start_min, end_min, amount), []).append(int(link))
        return tuple(
            Charge(links=np.array(links, np.int32), amount=amount, start_min=start_min, end_min=end_min)
            for (start_min, end_min, amount), links in links_by_terms.items()
        )

    def _spells(self, links: Ints, until_min: float) -> Floats:
        """Rows of start, end, amount and link."""
        return np.column_stack([self._since_min[links], np.full(len(links), until_min), self.amounts[links], links])
