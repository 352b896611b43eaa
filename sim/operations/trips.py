"""The few trips that Python follows. All others never leave compiled code."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from sim.core.arrays import Ints
from sim.inputs.scenario import Scenario
from sim.inputs.vehicle_classes import vehicle_classes
from sim.loading import layout
from sim.operations.speed_cap import SpeedCap
from sim.paths.navigator import Navigator
from sim.paths.rules import EXEMPTION, Access, exemptions_at, with_exemptions
from sim.paths.turns import ANY_HEADING, Heading


class Hold(NamedTuple):
    """A wait off the road for a ban to end."""

    path: Ints  # The rest of it.
    since_min: float
    until_min: float
    flags: int  # The kernel's, with which the trip goes on.


@dataclass(eq=False, kw_only=True)
class TracedTrip:
    """A trip that Python follows: that of a user's driver, or one that meets a ban, a top speed or a new plan."""

    origin: int
    destination: int
    pcu: float
    access: Access
    navigator: Callable[[], Navigator]  # For a detour round a ban.
    came_by: Ints = field(default_factory=lambda: ANY_HEADING.came_by)  # While it is off the road.
    at_node: Callable[[int], None] | None = None  # Called with the slot.
    on_detour: Callable[[Ints, Ints], None] | None = None  # Called with the links given up, and those now ahead.
    slot: int | None = None  # Known for trips that Python starts, while they are on the road.
    held: Hold | None = None
    held_min: float = 0.0  # Of the waits that are over.
    cap: SpeedCap | None = None  # If it has a top speed.
    ride: Ints | None = None  # While a bike rides beside the traffic: the links that it has not yet entered.

    @property
    def has_pulled_over(self) -> bool:
        return self.cap is not None and self.cap.route_ahead is not None

    @property
    def is_beside_traffic(self) -> bool:
        return self.ride is not None or self.has_pulled_over

    @property
    def is_stuck(self) -> bool:
        """Whether it never set off, since it faced a banned turn with no way round."""
        return self.held is None and self.slot is None and not self.is_beside_traffic

    def way_round(self, ahead: Ints, came_by: Ints, at_min: float) -> tuple[Ints, float] | None:
        """If a ban keeps it out of the first link ahead: its best way on, and when it may enter that."""
        halted = Heading(came_by)  # Before a closed road, it may turn round.

        def opens_min(path: Ints) -> float:
            return (
                self.access.opens_min(path[0], at_min, self.origin, self.destination, halted) if len(path) else at_min
            )

        if opens_min(ahead) <= at_min:
            return None
        node = self.access.network.tail[ahead[0]]
        detour = self.navigator().path(node, self.destination, at_min, begun_at=self.origin, heading=halted)
        if detour is not None and self.on_detour is not None:
            self.on_detour(ahead, detour)
        ahead = ahead if detour is None else detour
        return ahead, opens_min(ahead)

    def is_clear_of_bans(self, ahead: Ints) -> bool:
        """Whether some bans except deliveries, and none on these links binds it. It then need not ask at each."""
        network, rules = self.access.network, self.access.rules
        if not rules.bans[:, EXEMPTION].any():
            return False
        own = with_exemptions(rules, exemptions_at(network, rules, self.origin, self.destination))
        binding_before = np.append(0, np.cumsum(own.bans[:, EXEMPTION] == 0))[rules.first_ban]
        return bool((binding_before[ahead] == binding_before[ahead + 1]).all())

    def held_by_min(self, now_min: float) -> float:
        """All its waits off the road so far."""
        return self.held_min + (0.0 if self.held is None else now_min - self.held.since_min)


def class_bit(scenario: Scenario, access: Access) -> int:
    """The flag by which the kernel stops this class before a link that a ban closes to it; 0 if it has no bans."""
    if not access.has_bans:
        return 0
    return 1 << layout.FIRST_CLASS_BIT + vehicle_classes(scenario).index(access.vehicle_class) % layout.CLASS_BITS
