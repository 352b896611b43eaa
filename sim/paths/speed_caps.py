"""Where one class of vehicle is slower than the traffic: by its own top speed, or by a limit for such vehicles."""

import math
from typing import NamedTuple

import numpy as np

from sim.core.arrays import Floats, Ints
from sim.inputs.vehicle_classes import VehicleClass
from sim.network.network import Network
from sim.network.regulations import SpeedLimit


class SpeedCaps(NamedTuple):
    least_min: Floats  # By span of time and link; 0 where the class keeps up. No rows if it does everywhere.
    from_min: Floats  # When each span begins, the first at minus infinity.
    passes_queues: bool = False  # True: these are its times on every link, whatever the traffic takes.

    @property
    def slows(self) -> bool:
        return len(self.least_min) > 0

    def slows_on(self, links: Ints) -> bool:
        return self.passes_queues or (self.slows and bool(self.least_min[:, links].any()))

    def least_min_at(self, at_min: float) -> Floats:
        """By link, for those who enter at this moment."""
        least_min: Floats = self.least_min[np.searchsorted(self.from_min, at_min, side="right") - 1]
        return least_min


def speed_caps(network: Network, vehicle_class: VehicleClass) -> SpeedCaps:
    """Where a cap is below the link's own speed, the wait at a signal or a give-way line comes on top."""
    limits = [limit for limit in vehicle_class.bound_by(network.signs_of(SpeedLimit)) if not limit.is_for_all]
    moments_min = {at_min for limit in limits for period in limit.periods_min for at_min in period}
    from_min = np.array([-math.inf, *sorted(filter(math.isfinite, moments_min))])
    speed_kmh = np.full((len(from_min), network.link_count), vehicle_class.max_speed_kmh)
    for limit in limits:
        for start_min, end_min in limit.periods_min:
            cells = np.ix_((start_min <= from_min) & (from_min < end_min), np.array(limit.links))
            speed_kmh[cells] = np.minimum(speed_kmh[cells], limit.speed_kmh)
    running_min = 60 * network.length_km / speed_kmh
    if vehicle_class.passes_queues:
        return SpeedCaps(np.maximum(running_min, network.free_time_min) + network.controls.lone_min, from_min, True)
    is_slower = running_min > network.free_time_min * (1 + 1e-9)
    if not is_slower.any():
        return SpeedCaps(np.empty((0, network.link_count)), np.empty(0))
    return SpeedCaps(np.where(is_slower, running_min + network.controls.lone_min, 0.0), from_min)
