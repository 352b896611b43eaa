"""A column of tolls as signs."""

import numpy as np

from sim.core.arrays import Floats
from sim.core.groups import grouped
from sim.network.regulations import Toll, VehicleKind


def toll_signs(amounts: Floats, kinds: VehicleKind = VehicleKind.MOTORS) -> tuple[Toll, ...]:
    """One for each distinct amount above 0. `amounts` has one for each link."""
    by_amount = grouped(np.flatnonzero(amounts > 0).tolist(), amounts.item)
    return tuple(Toll(links=tuple(links), amount=amount, kinds=kinds) for amount, links in sorted(by_amount.items()))
