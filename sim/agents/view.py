"""The city as its agents see it."""

import mesa

from sim.inputs.scenario import Scenario
from sim.operations.commuters import Commuters
from sim.operations.streets import Streets
from sim.traffic.day import Day


class CityView(mesa.Model):  # type: ignore[misc]
    """What `self.model` offers an agent. A `City` is one that can be stepped."""

    commuters: Commuters  # Of the latest day.

    def __init__(self, inputs: Scenario, agents_seed: int | None = None) -> None:
        super().__init__(rng=int(inputs.seed) % 2**63 if agents_seed is None else agents_seed)
        self.inputs = inputs  # Mesa owns the name `scenario`.
        self.network = inputs.network
        self.day = 0
        self._stage = ""
        self._streets: Streets | None = None

    @property
    def streets(self) -> Streets:
        assert self._streets is not None, "there are no streets between days"
        return self._streets

    @property
    def now_min(self) -> float:
        """Minutes after midnight; 0 between days."""
        return 0.0 if self._streets is None else self._streets.present_min

    def link_time_min(self, link_id: str) -> float:
        """What a vehicle that entered the link now would take. Between days, its free-flow time."""
        times_min = self.network.free_time_min if self._streets is None else self._streets.link_times_min()
        return float(times_min[self.network.link_index[link_id]])

    def unregister(self) -> None:
        """Mesa 3.3 keeps every model that had agents, and with it all that they refer to."""
        getattr(mesa.Agent, "_ids", {}).pop(self, None)

    def _end_day(self, day: Day) -> None:
        self._streets = None
