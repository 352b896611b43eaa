"""The Mesa model."""

import importlib
import math
import os
import time
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import mesa

from sim.agents import equilibrium
from sim.agents.carriers import Carriers
from sim.agents.classes import AgentClasses, pass_on_memories
from sim.agents.commuters import Commuters
from sim.agents.driver import Driver
from sim.agents.planner import Planner
from sim.agents.streets import Streets
from sim.agents.today import Slices, Today, finish
from sim.agents.truck import Truck
from sim.core.arrays import Ints
from sim.core.chance import AGENTS, seed_from, stream
from sim.core.memory import release_unused
from sim.core.progress import Progress, silent, watching
from sim.freight.externalities import Externalities
from sim.freight.forecast import Forecast
from sim.freight.planning import Itineraries, MorningPlan
from sim.freight.unforeseen import Unforeseen, unforeseen_on
from sim.inputs.scenario import Scenario
from sim.network.clustering import cluster_zones
from sim.network.zones import Zones
from sim.reporting.day import day_result
from sim.reporting.record import RunRecord
from sim.result import Result
from sim.traffic.convergence import DayRecord, failed_tests
from sim.traffic.day import Day
from sim.traffic.models.by_name import TRAFFIC_MODELS
from sim.traffic.models.interface import TrafficModel
from sim.traffic.planned import empty_roads
from sim.traffic.population import Journeys

_TRIAL = "trial"
_LARGE_TABLE_BYTES = 50_000_000  # A day holds about ten such tables.
_JUMP = 1.5  # From one ordinary day to the next, the gap seldom rises by as much.
_MOST_REPEATS = 4  # Of a day on given times, while the trucks' load still changes those times.


class _SliceRow(NamedTuple):
    """Where the city stands after a slice: a row of its DataCollector."""

    day: int = 0
    stage: str = ""
    time_min: float = 0.0
    driving_min: float = 0.0


class City(mesa.Model):  # type: ignore[misc]
    """A city as a Mesa model. Each step lives one slice: through the days of learning, and then the reported day.

    scenario   a `Scenario`, or whatever `scenarios.load` takes, such as a path
    rng        a seed in place of the scenario's
    driver, truck, planner   subclasses to use in place of those that the scenario names
    progress   called as the work goes on, with a stage's name, the steps done, the most steps, and a remark

    Programs may use `step`, `settle`, `result`, `running`, `datacollector`, `agents`, `network`, `day`, `now_min` and
    `link_time_min`. The rest is the model's own.
    """

    def __init__(
        self,
        scenario: Scenario | str | os.PathLike[str] | Mapping[str, Any],
        *,
        rng: Any = None,
        driver: type[Driver] | None = None,
        truck: type[Truck] | None = None,
        planner: type[Planner] | None = None,
        progress: Progress = silent,
    ) -> None:
        started_s = time.perf_counter()
        classes = AgentClasses(driver, truck, planner)
        inputs = _seeded_scenario(scenario, rng)
        progress("Drawing the trips", 0, 1, "")
        with watching(progress):
            traffic = TRAFFIC_MODELS[inputs.traffic.model](inputs)
        progress("Drawing the trips", 1, 1, f"{len(traffic.population.trips):,} drivers")
        zones = inputs.zones or cluster_zones(inputs.network)
        self._set_up(inputs, zones, traffic, classes, progress, agents_seed=int(inputs.seed) % 2**63)
        self.commuters.enlist(classes.driver_for(inputs), traffic.population)
        self.carriers = Carriers(self, classes.truck_for(inputs), classes.planner_for(inputs))
        self._started_s = started_s

    def _set_up(
        self,
        inputs: Scenario,
        zones: Zones,
        traffic: TrafficModel,
        classes: AgentClasses,
        progress: Progress,
        agents_seed: int,
    ) -> None:
        """All that a new city and a fork have in common."""
        super().__init__(rng=agents_seed)
        self.inputs = inputs  # Mesa owns the name `scenario`.
        self.network = inputs.network
        self.zones = zones
        self.traffic = traffic
        self.progress = progress
        self.commuters = Commuters(self)
        self.running = True
        self.day = 0
        self.days: list[DayRecord] = []
        self.plan: MorningPlan | None = None
        self.datacollector = mesa.DataCollector({name: partial(_figure, name=name) for name in _SliceRow._fields})
        self._classes = classes
        self._days_taken_back = 0
        self._last_driven: Itineraries = ()
        self._stand_in: City | None = None
        self._variant = 0  # Tells varying days apart.
        self._today: Today | None = None
        self._slice_row = _SliceRow()
        self._run: Slices[Result] | None = None
        self._is_learning = True
        self._result: Result | None = None
        self._started_s = time.perf_counter()

    def step(self) -> None:
        """Live one slice. A day's last step also does what comes before the next day, such as rerouting."""
        if not self.running:
            return
        try:
            next(self._begun_run(), None)
        except BaseException:
            self.running = False
            raise
        if self._today is not None:
            self._slice_row = self._slice_row._replace(time_min=self.now_min, driving_min=self._today.driving_min())
        self.datacollector.collect(self)

    def settle(self) -> None:
        """Step through the days of learning, so that the next step is the reported day's first."""
        if self.running:
            self._begun_run()
        while self._is_learning:
            self._step_on()

    def result(self) -> Result:
        """What `sim.run` gives. A city that is still running first steps to its end."""
        while self._result is None:
            self._step_on()
        return self._result

    @property
    def now_min(self) -> float:
        """Minutes after midnight; 0 between days."""
        return 0.0 if self._today is None else self._today.now_min

    def link_time_min(self, link_id: str) -> float:
        """What a vehicle that entered the link now would take. Between days, its free-flow time."""
        times_min = self.network.free_time_min if self._today is None else self._today.link_times_min()
        return float(times_min[self.network.link_index[link_id]])

    @property
    def streets(self) -> Streets:
        assert self._today is not None, "there are no streets between days"
        return self._today.streets

    @property
    def days_left(self) -> int:
        return self.inputs.traffic.max_days - len(self.days) + self._days_taken_back

    @property
    def is_settled(self) -> bool:
        return bool(self.days) and not self._failed_tests()

    @property
    def drivers_are_content(self) -> bool:
        """As `is_settled`, however much the last day's flows differ from those before it."""
        return bool(self.days) and not self._failed_on(self.days[-1]._replace(flow_change=0.0))

    def whole_run(self) -> Slices[Result]:
        """The cars alone, then the fleet's plan, then the cars round that plan, and then the reported day."""
        has_fleet = self.inputs.freight is not None
        yield from equilibrium.settle_cars(self, fleet_follows=has_fleet, may_be_last=not has_fleet)
        if has_fleet:
            self.plan = yield from equilibrium.plan_fleet(self)
            yield from equilibrium.settle_around(self, self.plan)
        return (yield from self.reported_day())

    def learning_day(self, stage: str, plan: MorningPlan | None, *, may_be_last: bool = True) -> Slices[Day]:
        """One ordinary day, after which some drivers change their route. If it `may_be_last`, no sample passes it."""
        self._let_go_of_old_days()
        day = yield from self.drive_until_consistent(stage, self.traffic.begin_learning_day(), plan)
        earlier_gap = self.traffic.learning.last_gap
        with watching(self.progress):
            relative_gap, flow_change = self.traffic.learn(day, may_be_last=may_be_last, is_last=self.days_left <= 1)
        cost = day.freight.cost if plan is not None and plan.itineraries else math.nan
        self.days.append(DayRecord(len(self.days) + 1, stage, relative_gap, flow_change, cost))
        is_new_plan = plan is not None and plan.itineraries is not self._last_driven
        if is_new_plan and relative_gap > _JUMP * earlier_gap and not self.is_settled:
            self.traffic.expect_change()  # Drivers who had settled would take many days to react.
        self._last_driven = plan.itineraries if plan else ()
        remark = f"day {len(self.days)}, gap {relative_gap:.2%}"
        self.progress(stage, len(self.days), self.inputs.traffic.max_days, remark)
        return day

    def drive_until_consistent(self, stage: str, journeys: Journeys, plan: MorningPlan | None) -> Slices[Day]:
        """Drive a day. Where times are given, drive it again for as long as its trucks change them."""
        vehicles = list(self.carriers.fleet.values())
        day = yield from self._drive(stage, journeys, plan)
        for _ in range(_MOST_REPEATS):
            if not self.traffic.adjust_to_fleet(day, vehicles):
                break
            day = yield from self._drive(stage, journeys, plan)
        return replace(day, conditions=self.traffic.reported_conditions(day))

    def reported_day(self, journeys: Journeys | None = None) -> Slices[Result]:
        """The last day, with the incidents."""
        self._is_learning = False
        self._let_go_of_old_days()
        self.progress("Driving the reported day", 0, 1, "")
        day = yield from self._drive(equilibrium.REPORTED, journeys or self.traffic.reported_journeys(), self.plan)
        day = day.without_stranded()
        self.progress("Driving the reported day", 1, 1, "")
        self._let_go_of_old_days()
        uses = self.traffic.reported_use(day)
        day = replace(day, conditions=self.traffic.reported_conditions(day))
        self._result = day_result(self.record(), self.plan, day, uses, self._started_s)
        self.running = False
        self.unregister()
        return self._result

    def rehearsal(self) -> Slices[Day]:
        """A day like the reported one, of which no result is made."""
        return self._drive(equilibrium.REPORTED, self.traffic.reported_journeys(), self.plan)

    def forecast(self, fleet_day: Day | None = None) -> Forecast:
        """The times that planners plan on. With `fleet_day`, it prices the delay that a truck caused on that day."""
        scenario, conditions = self.inputs, self.traffic.conditions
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

    def trial_day(self, last: Day, plan: MorningPlan) -> Day:
        """The last day again, with another plan. It is driven in a stand-in city, so no agent takes part or learns."""
        if self._stand_in is None:
            inputs = replace(self.inputs, planner=self.inputs.planner.model_copy(update={"replan": False}))
            self._stand_in = City.__new__(City)
            self._stand_in._set_up(inputs, self.zones, self.traffic, AgentClasses(), silent, agents_seed=0)
            self._stand_in.carriers = Carriers(self._stand_in, Truck, Planner)
            self._stand_in.unregister()
        self._stand_in.traffic = self.traffic.copy_for(self._stand_in.inputs)
        journeys = self.commuters.as_last_driven(last.journeys)
        return finish(self._stand_in.drive_until_consistent(_TRIAL, journeys, plan))

    def record(self) -> RunRecord:
        """What a result says of the days so far."""
        return RunRecord(
            scenario=self.inputs,
            zones=self.zones,
            fleet=self.carriers.fleet,
            days=tuple(self.days),
            failed_tests=tuple(self._failed_tests()),
            trips_left_out=self.traffic.trips_left_out,
            trip_warnings=self.traffic.trip_warnings,
        )

    def fork(self, scenario: Scenario | None = None, *, usual_rows: Ints | None = None, variant: int = 0) -> "City":
        """An independent copy, between days. Its agents' random draws follow from its seed, its day and `variant`.

        `scenario` may differ from this city's in what cars do not see, and then has a new fleet. `usual_rows` gives the
        copy other drivers: for each of its rows, the one of this city's that it stands for.
        """
        inputs, classes = scenario or self.inputs, self._classes
        fork = City.__new__(City)
        agents_seed = int(stream(inputs.seed, AGENTS, self.day, variant).integers(2**63))
        fork._set_up(inputs, self.zones, self.traffic.copy_for(inputs), classes, self.progress, agents_seed)
        fork.day = self.day
        fork._variant = variant
        fork.days = list(self.days)
        pairs: list[tuple[mesa.Agent, mesa.Agent]] = list(fork.commuters.enlist_like(self.commuters, usual_rows))
        fork.carriers = Carriers(fork, classes.truck_for(inputs), classes.planner_for(inputs))
        if inputs is self.inputs:
            fork.plan = self.plan
            pairs += zip(fork.carriers.agents, self.carriers.agents, strict=True)
        pass_on_memories(pairs, self, fork)
        fork.unregister()
        return fork

    def take_drivers_from(self, other: "City") -> None:
        """Put the drivers back to where they stood in the city that this one was forked from.

        The days since then stay on the record, but no longer count towards `traffic.max_days`.
        """
        self.traffic = other.traffic.copy_for(self.inputs)
        self.day = other.day
        self._days_taken_back = len(self.days) - len(other.days)
        self._last_driven = ()
        pass_on_memories(zip(self.commuters.drivers, other.commuters.drivers, strict=True), other, self)

    def unregister(self) -> None:
        """Mesa 3.3 keeps every model that had agents, and with it all of these arrays."""
        getattr(mesa.Agent, "_ids", {}).pop(self, None)

    def _begun_run(self) -> Slices[Result]:
        """The run, paused before its next slice. It begins here, so that a subclass is fully built by then."""
        if self._run is None:
            run = self.whole_run()
            next(run)
            self._run = run
        return self._run

    def _step_on(self) -> None:
        """After an error the run is over, and Mesa 3.5 takes no more steps."""
        steps = self.steps
        if self.running:
            self.step()
        if self.steps == steps:
            raise RuntimeError("this city was stopped before its end, and cannot go on; make a new one")

    def _drive(self, stage: str, journeys: Journeys, plan: MorningPlan | None) -> Slices[Day]:
        yield
        self.day += 1
        self._slice_row = _SliceRow(self.day, stage)
        self.commuters.wake(journeys, self.traffic.conditions)
        reported = stage == equilibrium.REPORTED
        unforeseen = unforeseen_on(self.inputs, self._variant) if reported else Unforeseen()
        self._today = Today(
            self.inputs,
            self.zones,
            self.traffic,
            self.commuters,
            self.carriers,
            plan,
            reported=reported,
            unforeseen=unforeseen,
        )
        counts_cars = stage != _TRIAL or self.inputs.planner.equilibrium == "social"
        day = yield from self._today.live(for_fleet=not counts_cars)
        self._today = None
        self._slice_row = _SliceRow(self.day, stage, day.end_min, math.fsum(t.driving_min for t in day.freight.tours))
        self.commuters.go_home(day.arrive_min)
        return day

    def _let_go_of_old_days(self) -> None:
        """The stand-in and past days' processes hold them in cycles, and the collector takes no account of size."""
        if self.traffic.conditions.time_min.nbytes > _LARGE_TABLE_BYTES:
            self._stand_in = None
            release_unused()

    def _failed_tests(self) -> list[str]:
        if not self.days:
            return ["the cars had no day in which to settle"] if self.inputs.demand else []
        return self._failed_on(self.days[-1])

    def _failed_on(self, day: DayRecord) -> list[str]:
        of_routes = failed_tests(day, self.inputs.traffic, len(self.traffic.population.trips))
        return [*self.traffic.failed_departure_tests(), *of_routes]


def _figure(city: City, name: str) -> Any:
    return getattr(city._slice_row, name)


def _seeded_scenario(source: Any, rng: Any) -> Scenario:
    seed = None if rng is None else seed_from(rng)
    if not isinstance(source, Scenario):
        # The one place where the model calls on the readers, and only for a caller who hands it a file.
        loaded: Scenario = importlib.import_module("scenarios").load(source, seed=seed)
        return loaded
    if seed is None:
        return source
    return replace(source, seed=seed, settings=source.settings | {"seed": seed} if source.settings else {})
