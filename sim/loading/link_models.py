"""The link models that a road can run: what each needs beside the shared state, and what each measures."""

from collections.abc import Callable
from types import ModuleType
from typing import Any, Protocol

import numpy as np

from sim.core.arrays import Floats, Records
from sim.core.memory import aligned_zeros
from sim.inputs.scenario import Scenario
from sim.loading import borders, gates, holes, queue_links, timed_links
from sim.loading.by_group import network_by_group
from sim.loading.layout import NOBODY, OUT_OF_ROOM, Departures, State
from sim.loading.zone_loads import Curves
from sim.network.blocking import storage_pcu, wave_min
from sim.network.conditions import Conditions
from sim.network.network import Network
from sim.paths.lane_groups import lane_groups

SliceTimes = tuple[Floats, Floats | None]
"""Link times by slice, and the part of them that is spent in a queue, where the model measures that itself."""

EventLoop = Callable[[ModuleType, State, Any, Departures, float], int]
"""Runs a link model's events. It gets the module with the model's `advance`, and then the arguments for that.

The module's `start_trip` and `set_capacity` begin with the same two arguments, so a compiled loop can call all three.
"""


def road_events(kernel: ModuleType, state: State, model: Any, departures: Departures, until_min: float) -> int:
    """The event loop of a road that has no events but its own."""
    return int(kernel.advance(state, model, departures, until_min))


class LinkModel(Protocol):
    """Its links are the lane groups."""

    driveways: int
    gates_all_links: bool
    has_zones: bool  # They slow their links and can be full.
    needs_added_waits: bool  # Of each slice's probe.
    evens_out_chance: bool  # At stop lines, as `gates` says.

    @property
    def queues(self) -> Records | None:
        """By the user's links: each one's record of its queue, if links can fill up."""

    def advance(self, state: State, departures: Departures, until_min: float, loop: EventLoop) -> int: ...

    def start_trip(self, state: State, vehicle: int, route: int, pcu: float, flags: int, at_min: float) -> int: ...

    def set_capacity(self, state: State, link: int, factor: float, until_min: float, at_min: float) -> None:
        """Scale the capacity of all of a user's link from now on. `until_min` is when that is known to end."""

    def move_turns(self, state: State, zone: int, stretch: float, at_min: float) -> None:
        """The headway at a zone's entry has been scaled by `stretch`, which is 0 where a limit begins or ends."""

    def probe(self, state: State, at_min: float, added_min: Floats) -> Floats:
        """What a vehicle that entered each link now would take, as far as can be known now.

        `added_min` is what its movements wait beyond its control's usual delay.
        """

    def refit(self, network: Network) -> None:
        """Take this network's lanes and capacities as the links' own. `set_capacity` follows for each that changes."""

    def slice_times_min(self, state: State, day: Conditions, added_min: Floats, end_min: float) -> SliceTimes:
        """From a `day` whose times are the means known on entry, or else the probes', as is `added_min`."""


class TimedLinks:
    """BPR and NFD times, or those of a given table."""

    driveways = 1
    queues = None
    needs_added_waits = False

    def __init__(self, scenario: Scenario, curves: Curves, table: Conditions | None) -> None:
        settings, network = scenario.traffic, scenario.network
        times = (table or Conditions.empty(network, 0.0, 1.0)).link_times
        self.has_zones = table is None
        if not self.has_zones:
            curves.due_min[:] = np.inf
        self.gates_all_links = settings.queues and table is None
        # Where a file gives each vehicle's own moment, their bunching is no chance of ours, and no mean would fit it.
        are_drawn = bool(scenario.demand) and all(block.listed is None for block in scenario.demand)
        self.evens_out_chance = self.gates_all_links and are_drawn
        self._timing = timed_links.Timing(
            1 / settings.memory_min,
            float(settings.slowest_share),
            curves,
            self.gates_all_links,
            table is not None,
            times,
            network_by_group(network).capacity_pcu_h,
        )

    def advance(self, state: State, departures: Departures, until_min: float, loop: EventLoop) -> int:
        return loop(timed_links, state, self._timing, departures, until_min)

    def start_trip(self, state: State, vehicle: int, route: int, pcu: float, flags: int, at_min: float) -> int:
        return timed_links.start_trip(state, self._timing, vehicle, route, pcu, flags, at_min)

    def set_capacity(self, state: State, link: int, factor: float, until_min: float, at_min: float) -> None:
        timed_links.set_capacity(state, self._timing, link, factor, until_min, at_min)

    def move_turns(self, state: State, zone: int, stretch: float, at_min: float) -> None:
        borders.wake(state, zone, at_min)

    def refit(self, network: Network) -> None:
        self._timing = self._timing._replace(capacity_pcu_h=network.capacity_pcu_h)

    def probe(self, state: State, at_min: float, added_min: Floats) -> Floats:
        time_min = np.empty(len(self._timing.capacity_pcu_h))
        timed_links.probe(state, self._timing, at_min, added_min, time_min)
        return time_min

    def slice_times_min(self, state: State, day: Conditions, added_min: Floats, end_min: float) -> SliceTimes:
        return day.time_min, None


class QueueLinks:
    """Running time, outflow capacity and storage."""

    gates_all_links = False
    has_zones = False
    needs_added_waits = True
    evens_out_chance = False

    def __init__(self, scenario: Scenario, start_min: float, slices: int) -> None:
        settings, network = scenario.traffic, network_by_group(scenario.network)
        self._settings = settings
        self._groups = lane_groups(scenario.network)
        self._network = network
        self.driveways = links = network.link_count
        lines = aligned_zeros(2 * links, queue_links.QUEUE)
        for name in ("first_hole", "first_waiter", "waits_for"):
            lines[name] = NOBODY
        lines["first_forced_min"] = np.inf
        tallies = np.zeros((slices, links), queue_links.TALLY)
        tallies["last_exit_min"] = -np.inf
        tickets = np.zeros(links, queue_links.TICKET)
        tickets["zone"] = NOBODY
        self._queues = queue_links.Queues(
            lines,
            holes.new_holes(links),
            float(settings.stuck_min),
            1 / settings.memory_min,
            np.empty(0),
            float(start_min),
            float(settings.slice_min),
            tallies,
            tickets,
            network.capacity_pcu_h,
            network.capacity_pcu_h,
        )
        self.refit(network)

    @property
    def queues(self) -> Records:
        lines = self._queues.lines[: self.driveways]
        records = lines[: len(self._groups.is_split)].copy()
        records["forced"] = self._groups.over_links(lines["forced"])
        records["first_forced_min"] = self._groups.over_links(lines["first_forced_min"], np.minimum)
        return records

    def _sized_for(self, state: State) -> queue_links.Queues:
        if not len(self._queues.entered_min):
            self._queues = self._queues._replace(entered_min=np.zeros(len(state.slots)))
        return self._queues

    def advance(self, state: State, departures: Departures, until_min: float, loop: EventLoop) -> int:
        while (reason := loop(queue_links, state, self._sized_for(state), departures, until_min)) == OUT_OF_ROOM:
            self._queues = self._queues._replace(holes=holes.with_more_room(self._queues.holes))
        return reason

    def start_trip(self, state: State, vehicle: int, route: int, pcu: float, flags: int, at_min: float) -> int:
        return queue_links.start_trip(state, self._sized_for(state), vehicle, route, pcu, flags, at_min)

    def set_capacity(self, state: State, link: int, factor: float, until_min: float, at_min: float) -> None:
        queue_links.set_capacity(state, self._sized_for(state), link, factor, until_min, at_min)

    def move_turns(self, state: State, zone: int, stretch: float, at_min: float) -> None:
        queue_links.move_turns(state, self._sized_for(state), zone, stretch, at_min)

    def refit(self, network: Network) -> None:
        settings, lines = self._settings, self._queues.lines[: self.driveways]
        lines["wave_min"] = wave_min(network, settings.wave_speed_kmh)
        lines["storage_pcu"] = storage_pcu(network, settings.jam_spacing_m, settings.wave_speed_kmh)
        self._queues = self._queues._replace(planned_pcu_h=network.capacity_pcu_h)
        self._network = network

    def probe(self, state: State, at_min: float, added_min: Floats) -> Floats:
        links = state.links[: self.driveways]
        running_min = (links["free_time_min"] + state.gates["lone_min"] + added_min) * links["time_factor"]
        h_per_pcu = links["h_per_pcu"] * state.gates["stretch"]
        time_min: Floats = np.maximum(running_min, links["pcu"] * 60 * h_per_pcu)
        for link in np.flatnonzero(links["gated"]).tolist():
            time_min[link] = max(time_min[link], gates.clearing_min(state, link, at_min, h_per_pcu[link]))
        return time_min

    def slice_times_min(self, state: State, day: Conditions, added_min: Floats, end_min: float) -> SliceTimes:
        queues = self._sized_for(state)
        queue_links.tally_unfinished(state, queues, end_min)
        tallies = queues.tallies[: len(day.time_min)]
        middles_min = day.slice_starts_min + day.slice_min / 2
        behind_min = np.maximum.accumulate(tallies["last_exit_min"]) - middles_min[:, None]
        mean_min = tallies["time_sum_min"] / np.maximum(tallies["vehicles"], 1)
        time_min = np.where(tallies["vehicles"] > 0, mean_min, np.maximum(day.time_min, behind_min))
        network = self._network
        load = day.flow_pcu_h / day.capacities_pcu_h(network)
        running_min = network.free_time_min + network.controls.delay_min(load)
        return time_min, np.maximum(time_min - running_min - added_min, 0.0)
