"""What a lasting change of a link's lanes or capacity does to the movements that are stated for it."""

from dataclasses import replace

import numpy as np

from sim.network.junctions import Movement
from sim.network.network import Network


def with_movements_refitted(changed: Network, usual: Network) -> Network:
    """Each movement keeps its part of the road's width, and its part of a lane's capacity."""
    is_alike = np.array_equal(changed.lanes, usual.lanes) and np.array_equal(
        changed.capacity_pcu_h, usual.capacity_pcu_h
    )
    if is_alike or not usual.movements:
        return changed
    before, after = (np.maximum(np.rint(each.lanes), 1).astype(np.int64) for each in (usual, changed))
    factor = changed.capacity_pcu_h / after / (usual.capacity_pcu_h / before)

    def refitted(movement: Movement) -> Movement:
        link = movement.from_link
        lanes = _lanes_now(movement.lanes, int(before[link]), int(after[link]))
        return replace(movement, lanes=lanes, lane_pcu_h=movement.lane_pcu_h and movement.lane_pcu_h * factor[link])

    return replace(changed, movements=tuple(map(refitted, usual.movements)))


def _lanes_now(lanes: tuple[int, ...], before: int, after: int) -> tuple[int, ...]:
    """Those that overlap the old ones, on a road of the same width. Pockets stay beside it."""
    own = {
        now for lane in lanes if lane < before for now in range(after) if -after < lane * after - now * before < before
    }
    return (*sorted(own), *(lane + after - before for lane in lanes if lane >= before))
