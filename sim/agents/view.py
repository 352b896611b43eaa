"""The city as its agents see it."""

from functools import cached_property

import mesa
import numpy as np

from sim.core.arrays import Floats, Ints
from sim.core.phrases import quoted, suggestion
from sim.inputs.scenario import Scenario
from sim.network.clustering import cluster_zones
from sim.network.zones import Zones
from sim.operations.commuters import Commuters
from sim.operations.streets import Streets
from sim.traffic.day import Day


class CityView(mesa.Model):  # type: ignore[misc]
    """What `self.model` offers an agent. A `City` is one that can be stepped."""

    commuters: Commuters  # Of the latest day.
    _is_stepped = False

    def __init__(self, inputs: Scenario, agents_seed: int | None = None) -> None:
        super().__init__(rng=int(inputs.seed) % 2**63 if agents_seed is None else agents_seed)
        self.inputs = inputs  # Mesa owns the name `scenario`.
        self.network = inputs.network
        self.day = 0
        self._stage = ""
        self._streets: Streets | None = None
        self._named_links: dict[tuple[str, ...], Ints] = {}

    @property
    def streets(self) -> Streets:
        assert self._streets is not None, "there are no streets between days"
        return self._streets

    @cached_property
    def zones(self) -> Zones:
        """The scenario's, or else clusters of its streets. `zones.names` lists them."""
        return self.inputs.zones.on(self.network) if self.inputs.zones else cluster_zones(self.network)

    @property
    def now_min(self) -> float:
        """Minutes after midnight; 0 between days."""
        return 0.0 if self._streets is None else self._streets.present_min

    def link_time_min(self, link_id: str) -> float:
        """What a vehicle that entered the link now would take. Between days, its free-flow time."""
        times_min = self.network.free_time_min if self._streets is None else self._streets.link_times_min()
        return float(times_min[self._link(link_id)])

    def link_flow_pcu_h(self, link: str) -> float:
        """The flow into the link with this id, over the last `traffic.slice_min` minutes. Between days, 0."""
        position = self._link(link)
        return 0.0 if self._streets is None else self._streets.road.recent_flow_pcu_h(position, self.now_min)

    def link_queue_pcu(self, link: str) -> float:
        """Those who wait at the end of the link with this id, for its capacity or for room ahead. Between days, 0."""
        position = self._link(link)
        return 0.0 if self._streets is None else self._streets.road.queue_pcu(position, self.now_min)

    def zone_density(self, zone: str) -> float:
        """The PCU that are now on each lane-km of the zone with this name, moving or not. Between days, 0."""
        position = self._zone(zone)
        pcu = 0.0 if self._streets is None else self._streets.road.zone_pcu(position)
        return pcu / max(self.zone_lane_km(zone), 1e-9)

    def zone_links(self, zone: str) -> tuple[str, ...]:
        """The ids of the streets in the zone with this name."""
        streets = np.flatnonzero(self.zones.street_zone(self.network) == self._zone(zone))
        return tuple(self.network.link_ids[link] for link in streets)

    def zone_lane_km(self, zone: str) -> float:
        """The length of all the lanes in the zone with this name."""
        return float(self._lane_km[self._zone(zone)])

    def critical_density(self, zone: str) -> float:
        """The `zone_density` at which the flow in the zone with this name peaks."""
        return self._critical_densities[self._zone(zone)]

    def unregister(self) -> None:
        """Mesa 3.3 keeps every model that had agents, and with it all that they refer to."""
        getattr(mesa.Agent, "_ids", {}).pop(self, None)

    @cached_property
    def _lane_km(self) -> Floats:
        return self.zones.lane_km(self.network)

    @cached_property
    def _critical_densities(self) -> list[float]:
        return [curve.critical_density for curve in self.zones.curves]

    def _link(self, link_id: str) -> int:
        if str(link_id) not in self.network.link_index:
            raise KeyError(f"the network has no link {quoted(link_id)}")
        return self.network.link_index[str(link_id)]

    def _links(self, link_ids: tuple[str, ...]) -> Ints:
        """Each once. Hand optimisation: a controller names the same links at every step."""
        if link_ids not in self._named_links:
            if len(self._named_links) > self.network.link_count:
                self._named_links.clear()
            self._named_links[link_ids] = np.array(list(dict.fromkeys(map(self._link, link_ids))), np.intp)
        return self._named_links[link_ids]

    def _zone(self, name: str) -> int:
        names = self.zones.names
        if str(name) not in names:
            raise KeyError(f"there is no zone {quoted(name)}; {suggestion(str(name), names)}")
        return names.index(str(name))

    def _end_day(self, day: Day) -> None:
        self._streets = None
