"""Drivers who choose when to leave. Each keeps one draw for all days, and all learn a moving average of the times."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from sim.core.arrays import Bools, Floats, Ints
from sim.core.chance import DEPARTURE_CHOICE, stream
from sim.core.threads import map_on_threads
from sim.demand.convergence import unsettled_departures
from sim.demand.departure_logit import STEP_MIN, Choosers, Rates, choose_departures
from sim.demand.draws import GOLDEN_STEP
from sim.demand.population import Population
from sim.demand.trips import Trips
from sim.inputs.scenario import EARLIEST_MIN, LATEST_MIN, Demand, Scenario
from sim.inputs.settings import TrafficSettings
from sim.loading.planned import resliced
from sim.network.conditions import Conditions
from sim.paths.rules import Rules

LAST_DAY_WEIGHT = 0.1  # In the moving averages. The more it is, the more readily departures swing to and fro.
_LONGEST_TRIP_MIN = 120.0  # Times are learnt up to this long after the last departure, and hold from then on.
_TASKS_PER_KIND = 8  # Fixed, so that the threads cannot change a result.
_NOTICED_MOVE_MIN = 1.0  # A ban in an unlikely hour shifts everyone a little.


class _ChoosingTask(NamedTuple):
    kind: int
    rates: Rates
    choosers: Choosers


@dataclass(frozen=True, eq=False, kw_only=True)
class DepartureLearning:
    """It never changes: each day makes a new one."""

    tasks: tuple[_ChoosingTask, ...]
    expected: Conditions
    mean_departures: Floats | None = None  # By slice of `expected`.
    swing: float = math.inf  # The share of the last day's departures by slice that differed from that mean.

    @classmethod
    def begin(cls, scenario: Scenario, population: Population, first: Conditions) -> Self | None:
        """None if nobody chooses. `first` are the times that drivers expect before they have driven."""
        wished_min = population.trips.wished_arrive_min
        if wished_min is None or np.isnan(wished_min).all():
            return None
        hours_min = np.nanmin(wished_min) - EARLIEST_MIN, np.nanmax(wished_min) + LATEST_MIN + _LONGEST_TRIP_MIN
        expected = resliced(first, scenario.traffic.slice_min, *hours_min)
        return cls(tasks=tuple(_tasks(scenario, population, wished_min)), expected=expected)

    def chosen(self, scenario: Scenario, population: Population) -> Trips:
        """The population's trips, at the times that its drivers now choose."""
        return replace(population.trips, depart_min=self._departures_min(population, self._rules(scenario, population)))

    def with_moves(self, scenario: Scenario, population: Population) -> Trips:
        """The population's trips, with how much later than without any ban its drivers choose to leave."""
        trips, rules = population.trips, self._rules(scenario, population)
        if not any(len(each.bans) for each in rules.values()):
            return trips
        assert trips.wished_arrive_min is not None
        unbanned = {kind: each._replace(bans=each.bans[:0]) for kind, each in rules.items()}
        later_min = self._departures_min(population, rules) - self._departures_min(population, unbanned)
        later_min[np.abs(later_min) < _NOTICED_MOVE_MIN] = 0.0
        return replace(trips, moved_min=np.where(np.isnan(trips.wished_arrive_min), trips.moved_min, later_min))

    def _rules(self, scenario: Scenario, population: Population) -> dict[int, Rules]:
        return {task.kind: population.kinds[task.kind].access(scenario).rules for task in self.tasks}

    def _departures_min(self, population: Population, rules: Mapping[int, Rules]) -> Floats:
        journeys, times = population.journeys, self.expected.link_times
        depart_min = population.trips.depart_min.copy()

        def choose(task: _ChoosingTask) -> None:
            choose_departures(
                times, rules[task.kind], task.rates, task.choosers, journeys.route, journeys.pool, depart_min
            )

        map_on_threads(choose, self.tasks)
        return depart_min

    def after(self, met: Conditions, trips: Trips) -> Self:
        """Having learnt from a day on which these trips met these times."""
        assert trips.wished_arrive_min is not None
        expected = self.expected
        slices = len(expected.time_min)
        time_min = _averaged(expected.time_min, met.regridded(expected.start_min, slices).time_min)
        chosen_min = trips.depart_min[~np.isnan(trips.wished_arrive_min)]
        departures = np.bincount(expected.slice_at(chosen_min), minlength=slices).astype(np.float64)
        learnt = replace(self, expected=replace(expected, time_min=time_min), mean_departures=departures)
        if self.mean_departures is None:
            return learnt
        swing = float(np.abs(departures - self.mean_departures).sum() / departures.sum())
        return replace(learnt, mean_departures=_averaged(self.mean_departures, departures), swing=swing)

    def failed_tests(self, settings: TrafficSettings) -> list[str]:
        """Departures have settled when their moving average changes no more in a day than the flows may."""
        drivers = sum(len(task.choosers.drivers) for task in self.tasks)
        return unsettled_departures(self.swing, settings.flow_change / LAST_DAY_WEIGHT, drivers)


def schedule_costs(trips: Trips, arrive_min: Floats) -> Floats:
    """What each trip's earliness or lateness costs it. 0 for one that has no wished time, or does not arrive."""
    assert trips.wished_arrive_min is not None
    choices = [block.departure_choice for block in trips.blocks]
    early_per_hour = np.array([choice.early_per_hour if choice else 0.0 for choice in choices])[trips.block]
    late_per_hour = np.array([choice.late_per_hour if choice else 0.0 for choice in choices])[trips.block]
    late_h = np.nan_to_num(arrive_min - trips.wished_arrive_min) / 60
    return np.where(late_h > 0, late_per_hour, early_per_hour) * np.abs(late_h)


def _averaged(mean: Floats, today: Floats) -> Floats:
    return mean + LAST_DAY_WEIGHT * (today - mean)


def _rates(block: Demand) -> Rates | None:
    choice = block.departure_choice
    if choice is None:
        return None
    per_hour = (block.value_per_hour, choice.early_per_hour, choice.late_per_hour)
    return Rates(*(rate / 60 / choice.logit_scale for rate in per_hour))


def _tasks(scenario: Scenario, population: Population, wished_min: Floats) -> list[_ChoosingTask]:
    trips = population.trips
    rng = stream(scenario.seed, DEPARTURE_CHOICE)
    block_rates = [_rates(block) for block in trips.blocks]
    tasks = []
    for rates in dict.fromkeys(each for each in block_rates if each is not None):
        has_rates = np.array([each == rates for each in block_rates])[trips.block]
        for kind in np.unique(population.kind[has_rates]).tolist():
            drivers = np.flatnonzero(has_rates & (population.kind == kind))
            for origins in np.array_split(np.unique(trips.origin[drivers]), _TASKS_PER_KIND):
                if len(origins):
                    own = drivers[np.isin(trips.origin[drivers], origins)]
                    tasks.append(_ChoosingTask(kind, rates, _choosers(trips, own, wished_min, rng)))
    return tasks


def _choosers(trips: Trips, drivers: Ints, wished_min: Floats, rng: np.random.Generator) -> Choosers:
    drivers = drivers[np.lexsort((wished_min[drivers], trips.destination[drivers], trips.origin[drivers]))]
    begins_pair = _begins_run(trips.origin[drivers]) | _begins_run(trips.destination[drivers])
    first_driver = np.flatnonzero(begins_pair | _begins_run(wished_min[drivers] // STEP_MIN))
    borders = np.append(first_driver, len(drivers))
    return Choosers(
        drivers=drivers,
        draw=(rng.random() + GOLDEN_STEP * np.arange(len(drivers))) % 1,
        first_driver=borders,
        wished_min=np.add.reduceat(wished_min[drivers], first_driver) / np.diff(borders),
        first_party=np.append(np.flatnonzero(begins_pair[first_driver]), len(first_driver)),
    )


def _begins_run(values: Ints | Floats) -> Bools:
    begins: Bools = np.diff(values, prepend=-np.inf) != 0
    return begins
