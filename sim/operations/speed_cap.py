"""Keeps a vehicle on the road to its top speed, without holding up those behind it.

Links are first in, first out, so a slow vehicle that kept its place would set the speed of every lane. Instead it goes
with the stream, where it counts for its PCU. If that brings it to a link's end too soon, it *pulls over*: it leaves the
stream, and takes the rest of its time at the roadside.
"""

import math

from sim.core.arrays import Ints
from sim.loading import layout
from sim.loading.road import Road
from sim.paths.speed_caps import SpeedCaps
from sim.paths.turns import END

_ROUNDING_MIN = 1e-9


class SpeedCap:
    """The top speed of one vehicle on one trip."""

    def __init__(self, road: Road, vehicle: int, caps: SpeedCaps) -> None:
        self._road = road
        self._vehicle = vehicle
        self._caps = caps
        self._moves_read = len(road.moves)
        self.due_min = -math.inf  # The soonest that it can be at the end of its latest link.
        self.route_ahead: int | None = None  # While it has pulled over: where the rest of its path is in the pool.
        self._flags = 0

    def pulls_over(self, slot: int, at_min: float) -> bool:
        """Call it at the end of each link. It says whether the vehicle is early, and then keeps its way on."""
        moves = self._road.moves[self._moves_read :]
        self._moves_read += len(moves)
        for move in moves[(moves["vehicle"] == self._vehicle) & (moves["link"] != END)][-1:]:
            self.due_min = float(move["enter_min"] + self._caps.least_min_at(move["enter_min"])[move["link"]])
        if self.route_ahead is None and at_min < self.due_min - _ROUNDING_MIN:
            self.route_ahead = self._road.route_of(slot)
            self._flags = self._road.flags_of(slot) & ~layout.CLEARED
        return self.route_ahead is not None

    def redirect(self, path: Ints, came_by: Ints) -> None:
        """Replace the links ahead of a vehicle that has pulled over."""
        self.route_ahead = self._road.add_route(path, came_by)

    def rejoin(self, pcu: float, at_min: float) -> int | None:
        """Put the vehicle back into the stream and return its slot, or None if its trip is over."""
        route, self.route_ahead = self.route_ahead, None
        if route is None or self._road.routes[route] == END:
            return None
        return self._road.start_on_route(self._vehicle, route, pcu, self._flags, at_min)
