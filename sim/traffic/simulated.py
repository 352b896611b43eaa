"""The models in which every car drives every day, and link times follow from who meets whom."""

from abc import abstractmethod
from dataclasses import replace

import numpy as np

from sim.demand.convergence import Residuals, failed_tests
from sim.demand.expected_times import Physics
from sim.demand.incremental import loaded_incrementally
from sim.demand.learning import Experience
from sim.demand.population import Journeys, Population
from sim.demand.sampling import EVERYONE
from sim.loading.link_models import LinkModel, QueueLinks, TimedLinks
from sim.loading.zone_loads import Curves
from sim.traffic.day import Day
from sim.traffic.interface import TrafficModel


class SimulatedModel(TrafficModel):
    """After each day, some of the drivers who could have done better change their route."""

    @property
    @abstractmethod
    def physics(self) -> Physics:
        """What its drivers expect to delay them."""

    @property
    def is_due_for_sweep(self) -> bool:
        return self.scenario.traffic.queues and self.learns_only_routes and self.learning.is_due_for_sweep

    def begin_learning_day(self) -> Journeys:
        self.population = self._tomorrow
        return self.population.journeys

    def learn(self, day: Day, *, may_be_last: bool, days_left: int) -> Residuals:
        flow_change = day.conditions.flow_change(self.conditions) if len(day.arrive_min) else 0.0
        self.conditions = day.conditions

        # A user's drivers may have left at other times. They are judged on those, and keep their usual ones.
        usual_trips = self.population.trips
        left_as_usual = np.array_equal(day.journeys.trips.depart_min, usual_trips.depart_min)
        drivers = self.population if left_as_usual else self.population.leaving_at(day.journeys.trips)
        experience = self._experience(drivers, day)

        def could_end_run(relative_gap: float) -> bool:
            residuals = Residuals(relative_gap, flow_change)
            return days_left <= 1 or (
                may_be_last and not failed_tests(residuals, self.scenario.traffic, len(usual_trips))
            )

        # A route may not suit the time at which its driver now leaves, and then a sample would not do.
        keep_times = left_as_usual and self.departures is None
        sweeps = self.is_due_for_sweep and keep_times
        sample = experience.sample(self.learning) if keep_times and not could_end_run(self.learning.gap) else EVERYONE
        found = experience.best_routes(sample)
        if not sample.is_everyone and could_end_run(found.gap):
            sample, found = EVERYONE, experience.best_routes(EVERYONE)
        tomorrow, self.learning = experience.replanned(found, sample, self.learning, days_left if sweeps else None)

        self._tomorrow = tomorrow if left_as_usual else tomorrow.leaving_at(usual_trips)
        if self.departures is not None:
            self.departures = self.departures.after(day.conditions, usual_trips)
            self._tomorrow = self._tomorrow.leaving_at(self.departures.chosen(self.scenario, self._tomorrow))
        return Residuals(self.learning.gap, flow_change)

    def gap_of_everyone(self, day: Day) -> float:
        return self._experience(replace(self.population, guides=self._tomorrow.guides), day).best_routes(EVERYONE).gap

    def reported_journeys(self) -> Journeys:
        return self._with_chosen_moves(self.population)

    def _with_first_routes(self, drivers: Population) -> Population:
        if not self.scenario.traffic.queues:
            return super()._with_first_routes(drivers)
        return loaded_incrementally(self.scenario, self.physics, drivers, self.conditions)

    def _experience(self, drivers: Population, day: Day) -> Experience:
        settings, conditions = self.scenario.traffic, day.conditions
        is_precise = self.learns_in_short_steps and settings.queues and settings.choice != "logit"
        times = day.experienced_times if is_precise and day.experienced_times is not None else conditions.link_times
        return Experience(self.scenario, self.physics, drivers, conditions, times, is_precise)


class BprModel(SimulatedModel):
    """A link's time follows the BPR curve, slowed by its zone's NFD."""

    has_nfds = True

    @property
    def physics(self) -> Physics:
        return Physics(has_bpr_curves=True, has_queues=self.scenario.traffic.queues)

    def link_model(self, curves: Curves, start_min: float, slices: int) -> LinkModel:
        return TimedLinks(self.scenario, curves, None)


class QueueModel(SimulatedModel):
    """A link has a running time, an outflow capacity and room for a queue."""

    learns_in_short_steps = True

    @property
    def physics(self) -> Physics:
        return Physics(has_bpr_curves=False, has_queues=True)

    def link_model(self, curves: Curves, start_min: float, slices: int) -> LinkModel:
        return QueueLinks(self.scenario, start_min, slices)
