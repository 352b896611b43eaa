"""What lets a large fleet find its legs and paths without a tree over the whole city for each."""

import threading
from collections import defaultdict
from collections.abc import Hashable
from weakref import WeakKeyDictionary

import numpy as np

from sim.freight.path_options import PathOptions, truck_access
from sim.freight.skims import FixedPathSkims, MeanTimes
from sim.inputs.fleet import working_hours_min
from sim.inputs.scenario import Scenario
from sim.loading.planned import empty_roads
from sim.network.conditions import Conditions
from sim.paths.bounds import arc_costs, link_costs_min
from sim.paths.contraction import Hierarchy
from sim.paths.guided import Seeker
from sim.paths.hierarchies import hierarchy_for

_LARGE = 2e7  # Orders times vertices. Up to this, the trees for one plan take about half a minute.

_on_empty_roads: WeakKeyDictionary[Scenario, dict[Hashable, Hierarchy]] = WeakKeyDictionary()


def is_large(scenario: Scenario) -> bool:
    """Whether the fleet has so many orders, on so large a network, that it plans by the quicker methods."""
    freight = scenario.freight
    if freight is None or not freight.vehicles:
        return False
    return len(freight.orders) * len(truck_access(scenario, freight.vehicles[0]).graph.arcs.node) > _LARGE


class FleetGuides:
    """Each is made when a class of truck first needs it. Trucks that differ only in their surcharges share them."""

    def __init__(self, scenario: Scenario, conditions: Conditions) -> None:
        self._scenario = scenario
        self._mean_times = MeanTimes.of(conditions, _working_rows(scenario, conditions))
        self._least_min = conditions.time_min.min(axis=0)
        self._skims: dict[Hashable, FixedPathSkims] = {}
        self._making: dict[Hashable, threading.Lock] = defaultdict(threading.Lock)
        self._bounds: dict[Hashable, Hierarchy] = {}
        self._of_thread = threading.local()

    def skims(self, options: PathOptions) -> FixedPathSkims:
        with self._making[options.key.roads]:
            if options.key.roads not in self._skims:
                self._skims[options.key.roads] = FixedPathSkims(options.first_rules, self._mean_times)
        return self._skims[options.key.roads]

    def seeker(self, options: PathOptions) -> Seeker:
        """The calling thread's own."""
        seekers: dict[Hashable, Seeker] = vars(self._of_thread).setdefault("seekers", {})
        if options.key.roads not in seekers:
            seekers[options.key.roads] = Seeker(options.first_rules, self._bounds_for(options))
        return seekers[options.key.roads]

    def _bounds_for(self, options: PathOptions) -> Hierarchy:
        """Those of empty roads, or of given times where those are shorter."""
        roads, rules = options.key.roads, options.first_rules
        with self._making[roads]:
            if roads not in self._bounds:
                empty_min = empty_roads(self._scenario).time_min.min(axis=0)
                are_shorter = (self._least_min < empty_min - 1e-9).any()
                known = {} if are_shorter else _on_empty_roads.setdefault(self._scenario, {})
                if roads not in known:
                    link_min = link_costs_min(rules, self._least_min if are_shorter else empty_min, rules.steer_min[0])
                    known[roads] = hierarchy_for(rules.arcs, arc_costs(rules, link_min))
                self._bounds[roads] = known[roads]
        return self._bounds[roads]


def _working_rows(scenario: Scenario, conditions: Conditions) -> slice:
    assert scenario.freight is not None
    first, last = conditions.slice_at(np.array(working_hours_min(scenario.freight.vehicles)))
    return slice(first, last + 1)
