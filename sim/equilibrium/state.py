"""The state of a run between two days."""

import math
import time
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple, Self

from sim.core.arrays import Ints
from sim.core.progress import Progress, silent
from sim.demand.convergence import DayRecord, failed_tests, gap_limit
from sim.equilibrium.best_response import BestResponses
from sim.equilibrium.revision import Candidate
from sim.freight.externalities import Externalities
from sim.freight.fleet_guides import is_large
from sim.freight.forecast import Forecast
from sim.freight.planning import MorningPlan, Regret
from sim.inputs.scenario import Scenario, with_charges
from sim.loading.planned import empty_roads
from sim.network.zones import Zones
from sim.operations.carriers import Carriers
from sim.reporting.record import RunRecord
from sim.traffic.day import Day
from sim.traffic.interface import TrafficModel

Stage = Literal["cars alone", "planning", "revising the plan", "settling", "reported"]
"""In the order in which a run passes through them. No day is driven while it is planning."""

_NEAR_LIMITS = 2.0  # Times the gap's limit.
_DEAR = 1e7  # Drivers times the root of the links, which is about twice the links that they enter in a day.
_LARGE_FLEET = (
    "the fleet is large for its network, so its search sees each leg along one usual path, and its carriers search "
    "less long between days"
)


class Round(NamedTuple):
    """What came of one round."""

    looked: tuple[frozenset[str], ...]  # The groups that did.
    share: float  # Of their tours.
    regrets: Mapping[str, Regret]
    moved_pcu: float  # The flow that it changed, in entries into links.
    untried: tuple[Candidate, ...]
    day: int  # On whose traffic it was made.
    day_pcu: float  # That day's whole flow.
    may_be_last: bool


class Probation(NamedTuple):
    """A change to a social plan while the drivers react to it, and what to go back to if it then does not pay."""

    round: Round
    responses: BestResponses
    plan: MorningPlan
    traffic: TrafficModel
    day: Day
    ends_at_days_left: int


@dataclass(frozen=True, kw_only=True)
class Rounds:
    """How far the carriers' rounds have come. A group is the carriers that plan as one."""

    active: frozenset[frozenset[str]] = frozenset()  # The groups that must look at all their tours again.
    untried: tuple[Candidate, ...] = ()
    idle: int = 0  # How many rounds have left no group active since the last gain.
    share: float = 1.0  # Of their tours, at which all look in the next such round.
    full_look_day: int = -1  # The last day after which all tours were looked at.
    changed_pcu: float = 0.0  # The flow that gainful changes have moved so far.
    looked_at_pcu: Mapping[frozenset[str], float] = field(default_factory=dict)  # That sum at each group's last look.
    days_to_keep: int | None = None  # While the next round waits for the drivers to settle.
    probation: Probation | None = None
    are_over: bool = False


@dataclass(frozen=True, eq=False, kw_only=True)
class RunState:
    """All that one day hands to the next. A day makes a new state, so an old one can start any number of runs.

    Only a user's agents, in `carriers.behaviour`, remember by changing. `fork` copies them.
    """

    scenario: Scenario
    zones: Zones
    traffic: TrafficModel  # The drivers' routes and the link times that they expect. Change only a copy.
    carriers: Carriers
    plan: MorningPlan | None = None
    stage: Stage = "cars alone"
    rounds: Rounds = field(default_factory=Rounds)
    days: tuple[DayRecord, ...] = ()
    days_taken_back: int = 0  # They stay on the record, but do not count towards `traffic.max_days`.
    day_number: int = 0  # As agents see it.
    last_day: Day | None = None  # Kept only while carriers may still answer it.
    fleet_follows: bool = False  # The cars must leave some of the days to a fleet.
    trips_have_settled: bool = True  # False: a scheme's trips still answer to its costs.
    variant: int = 0  # Tells varying days apart.
    progress: Progress = silent
    started_s: float = 0.0

    @property
    def days_left(self) -> int:
        return self.scenario.traffic.max_days - len(self.days) + self.days_taken_back

    @property
    def is_settled(self) -> bool:
        return bool(self.days) and not self._failed_on(self.days[-1])

    @property
    def meets_gap(self) -> bool:
        """As `is_settled`, however much the last day's flows differ from those before it."""
        return bool(self.days) and not self._failed_on(self.days[-1]._replace(flow_change=0.0))

    @property
    def is_nearly_settled(self) -> bool:
        """Whether the gap is near its limit, or falls so fast that it would be within it tomorrow."""
        limit = gap_limit(self.scenario.traffic, len(self.traffic.population.trips))
        gaps = [day.relative_gap for day in self.days[-2:]]
        falls_fast = len(gaps) == 2 and gaps[1] * gaps[1] <= limit * gaps[0]
        return falls_fast or (bool(gaps) and gaps[-1] <= _NEAR_LIMITS * limit)

    @property
    def has_dear_days(self) -> bool:
        """Whether a day takes seconds, so that each one spared counts."""
        work = len(self.traffic.population.trips) * math.sqrt(self.scenario.network.link_count)
        return self.traffic.learns_only_routes and work > _DEAR

    @property
    def expected_scenario(self) -> Scenario:
        """With the charges that controllers set on the last day."""
        return with_charges(self.scenario, self.traffic.set_charges)

    def forecast(self, fleet_day: Day | None = None) -> Forecast:
        """The times that planners plan on. With `fleet_day`, it prices the delay that a truck caused on that day."""
        scenario, conditions = self.expected_scenario, self.traffic.conditions
        if scenario.planner.equilibrium == "free-flow":
            conditions = empty_roads(scenario)
        counts_only_itself = scenario.planner.pricing == "own" and scenario.planner.equilibrium != "social"
        if fleet_day is None or counts_only_itself or not self.traffic.trucks_cause_delay:
            return Forecast(scenario, self.zones, conditions)
        externalities = Externalities(
            scenario=scenario,
            zones=self.zones,
            conditions=conditions,
            vehicles=list(self.carriers.fleet.values()),
            truck_moves=fleet_day.truck_moves,
            tours=fleet_day.freight,
            period_borders_min=self.traffic.period_borders_min,
            zones_slow_links=self.traffic.has_nfds and scenario.traffic.nfd,
        )
        return Forecast(scenario, self.zones, conditions, externalities)

    def record(self) -> RunRecord:
        """What a result says of the days so far."""
        unsettled = ["the cars had no day in which to settle"] if self.scenario.demand else []
        failed = self._failed_on(self.days[-1]) if self.days else unsettled
        failed += [] if self.trips_have_settled else ["the number of trips still swung with their cost"]
        return RunRecord(
            scenario=self.scenario,
            zones=self.zones,
            fleet=self.carriers.fleet,
            days=self.days,
            failed_tests=tuple(failed),
            trips_left_out=self.traffic.trips_left_out,
            trip_warnings=self.traffic.trip_warnings,
            notes=(_LARGE_FLEET,) if is_large(self.scenario) else (),
        )

    def fork(self, *, usual_rows: Ints | None = None, variant: int = 0) -> Self:
        """A copy with agents of its own, whose random draws follow from the seed, the day and `variant`.

        `usual_rows` gives the copy other drivers: for each of its rows, the one of this state's that it stands for.
        """
        behaviour = self.carriers.behaviour.fork(None, self.day_number, variant, usual_rows)
        return replace(self, carriers=self.carriers.behaving(behaviour), variant=variant, started_s=time.perf_counter())

    def with_new_fleet(self, scenario: Scenario) -> Self:
        """A fork of the cars, with the fleet of a scenario that differs only in what they do not see."""
        carriers = Carriers(scenario, self.carriers.behaviour.fork(scenario, self.day_number, 0, None))
        traffic = self.traffic.copy_for(scenario)
        return replace(
            self, scenario=scenario, traffic=traffic, carriers=carriers, plan=None, started_s=time.perf_counter()
        )

    def with_drivers_of(self, earlier: "RunState") -> Self:
        """With the drivers put back to where they stood in the state that this one came from."""
        self.carriers.behaviour.take_drivers_from(earlier.carriers.behaviour)
        return replace(
            self,
            traffic=earlier.traffic.copy_for(self.scenario),
            last_day=None,
            day_number=earlier.day_number,
            days_taken_back=earlier.days_taken_back + len(self.days) - len(earlier.days),
        )

    def _failed_on(self, day: DayRecord) -> list[str]:
        of_routes = failed_tests(day, self.scenario.traffic, len(self.traffic.population.trips))
        return [*self.traffic.failed_departure_tests(), *of_routes]
