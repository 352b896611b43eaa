"""What a result needs to know of the days before the reported one."""

from dataclasses import dataclass

from sim.demand.convergence import DayRecord
from sim.freight.planning import Fleet
from sim.inputs.scenario import Scenario
from sim.network.zones import Zones


@dataclass(frozen=True, kw_only=True)
class RunRecord:
    scenario: Scenario
    zones: Zones
    fleet: Fleet
    days: tuple[DayRecord, ...]
    failed_tests: tuple[str, ...]  # Of the cars' convergence, in words.
    notes: tuple[str, ...] = ()  # On methods that the run chose by its size.
    trips_left_out: float = 0.0
    trip_warnings: tuple[str, ...] | None  # Where the traffic model keeps its own account of the trips.
