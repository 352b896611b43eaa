"""A column of tolls as signs."""

import numpy as np

from sim.core.arrays import Floats
from sim.network.regulations import Toll, VehicleKind


def toll_signs(amounts: Floats, kinds: VehicleKind = VehicleKind.MOTORS) -> tuple[Toll, ...]:
    """One for each distinct amount above 0. `amounts` has one for each link."""
    links = np.flatnonzero(amounts > 0)
    links = links[np.argsort(amounts[links], kind="stable")]
    distinct, first = np.unique(amounts[links], return_index=True)
    return tuple(
        Toll(links=tuple(members.tolist()), amount=amount, kinds=kinds)
        for amount, members in zip(distinct.tolist(), np.split(links, first)[1:], strict=True)
    )
