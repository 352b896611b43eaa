"""The models in which every car drives every day, and link times follow from who meets whom."""

from collections.abc import Callable

from sim.traffic.convergence import Residuals, failed_tests, gap_limit
from sim.traffic.day import Day
from sim.traffic.kernel.link_models import LinkModel, QueueLinks, TimedLinks
from sim.traffic.kernel.zone_loads import Curves
from sim.traffic.lookers import ALL_LOOK, Lookers, eagerness, lookers_for
from sim.traffic.models.interface import TrafficModel
from sim.traffic.population import Journeys, Population
from sim.traffic.queue_learning import (
    gap_on_met_times,
    gap_stride,
    looking_share,
    relearnt_on_met_times,
    relearnt_on_slices,
)


class SimulatedModel(TrafficModel):
    """After each day, some of the drivers who could have done better change their route."""

    def begin_learning_day(self) -> Journeys:
        self.population = self._tomorrow
        return self.population.journeys

    def learn(self, day: Day, *, may_be_last: bool, is_last: bool) -> Residuals:
        flow_change = day.conditions.flow_change(self.conditions) if len(day.arrive_min) else 0.0
        self.conditions = day.conditions

        # A user's drivers may have left at other times. They are judged on those, and keep their usual ones.
        usual_trips = self.population.trips
        left_as_usual = day.journeys.trips is usual_trips
        today = self.population if left_as_usual else self.population.leaving_at(day.journeys.trips)

        def could_end_run(relative_gap: float) -> bool:
            residuals = Residuals(relative_gap, flow_change)
            return is_last or (may_be_last and not failed_tests(residuals, self.scenario.traffic, len(usual_trips)))

        tomorrow, relative_gap = self._reconsidered(today, day, could_end_run)
        self._tomorrow = tomorrow if left_as_usual else tomorrow.leaving_at(usual_trips)
        if self.departures is not None:
            self.departures = self.departures.after(day.conditions, usual_trips)
            self._tomorrow = self._tomorrow.leaving_at(self.departures.chosen(self.scenario, self._tomorrow))

        self.learning = self.learning.after(relative_gap)
        return Residuals(relative_gap, flow_change)

    def reported_journeys(self) -> Journeys:
        return self._with_chosen_moves(self.population)

    def _reconsidered(
        self, drivers: Population, day: Day, could_end_run: Callable[[float], bool]
    ) -> tuple[Population, float]:
        """Tomorrow's population and today's gap. A gap that could end the run is counted over all drivers."""
        scenario, today, learning = self.scenario, day.conditions, self.learning
        has_queues = scenario.traffic.queues or (learning.is_alert and today.queue_min is not None)
        in_turn = has_queues and scenario.traffic.choice != "logit"
        share = looking_share(scenario, day, learning) if in_turn else learning.share
        share *= eagerness(learning.last_gap, gap_limit(scenario.traffic, len(drivers.trips)))
        lookers = self._lookers(drivers, share)
        if in_turn and day.met_times is not None:
            stride = gap_stride(scenario, drivers)
            relative_gap = gap_on_met_times(scenario, drivers, today, day.met_times, stride)
            if stride > 1 and could_end_run(relative_gap):
                relative_gap = gap_on_met_times(scenario, drivers, today, day.met_times, 1)
            return relearnt_on_met_times(scenario, drivers, today, day.met_times, learning, lookers), relative_gap
        if could_end_run(learning.gap):
            lookers = lookers.everyone()  # They would most likely all have to be counted anyway.
        if in_turn:
            tomorrow, relative_gap = relearnt_on_slices(scenario, drivers, day, learning, lookers)
        else:
            tomorrow, relative_gap = drivers.reconsidered(scenario, today, learning, lookers)
        if not lookers.are_all and could_end_run(relative_gap):
            relative_gap = drivers.exact_gap(scenario, today, tomorrow.memory)
        return tomorrow, relative_gap

    def _lookers(self, drivers: Population, switching_share: float) -> Lookers:
        """All must look where routes are drawn from sets, or may not suit the time at which a driver now leaves."""
        keeps_times = drivers is self.population and self.departures is None
        if self.scenario.traffic.choice == "logit" or not keeps_times or not drivers.cohorts:
            return ALL_LOOK
        vertices = len(drivers.kinds[0].access(self.scenario).rules.arcs.node)
        return lookers_for(drivers.cohorts, vertices, switching_share, drivers.memory.gaps, self.learning)


class BprModel(SimulatedModel):
    """A link's time follows the BPR curve, slowed by its zone's NFD."""

    has_nfds = True

    def link_model(self, curves: Curves, start_min: float, slices: int) -> LinkModel:
        return TimedLinks(self.scenario, curves, None)


class QueueModel(SimulatedModel):
    """A link has a running time, an outflow capacity and room for a queue."""

    learns_on_met_times = True

    def link_model(self, curves: Curves, start_min: float, slices: int) -> LinkModel:
        return QueueLinks(self.scenario, start_min, slices)
