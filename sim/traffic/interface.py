"""What a city needs of a traffic model."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from typing import ClassVar, Self

from sim.core.arrays import Ints
from sim.demand.carried_routes import carried_routes
from sim.demand.convergence import Residuals
from sim.demand.departure_choice import DepartureLearning
from sim.demand.learning import Learning
from sim.demand.pools import Choice
from sim.demand.population import Journeys, Population
from sim.demand.trips import Trips
from sim.inputs.fleet import Vehicle
from sim.inputs.scenario import Scenario, with_charges
from sim.inputs.schemes import Charge
from sim.loading.link_models import LinkModel
from sim.loading.planned import empty_roads
from sim.loading.zone_loads import Curves
from sim.network.conditions import Conditions
from sim.traffic.day import Day
from sim.traffic.road_use import ClassUse, metered_use


class TrafficModel(ABC):
    """How link times come about, and what the drivers carry from one day to the next.

    Its attributes are replaced and never changed in place, so a shallow copy is independent.
    """

    times_are_given: ClassVar[bool] = False
    """Link times are settled before anyone drives, so cars drive on the reported day only."""

    drivers_choose_departures: ClassVar[bool] = True
    has_nfds: ClassVar[bool] = False
    learns_in_short_steps: ClassVar[bool] = False
    """With `traffic.queues`, its drivers learn from link times in steps shorter than a slice."""

    trucks_cause_delay: ClassVar[bool] = True
    allows_replanning: ClassVar[bool] = True

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario  # With the next among its charges.
        self.set_charges: tuple[Charge, ...] = ()  # What controllers charged on the last day, which everyone expects.
        self.conditions = self._first_conditions()  # What everyone expects of the next day.
        drivers = Population.draw(scenario, self.conditions, may_choose_departures=self.drivers_choose_departures)
        self.population = self._with_first_routes(drivers)  # Later, on the routes of the last day.
        self.learning = Learning()
        self.departures = DepartureLearning.begin(scenario, self.population, self.conditions)
        if self.departures is not None:
            on_time = self.population.leaving_at(self.departures.chosen(scenario, self.population))
            self.population = self._with_first_routes(on_time)
        if not self.times_are_given:
            self.population = self.population.keeping_first_routes()
        self._tomorrow = self.population

    @abstractmethod
    def link_model(self, curves: Curves, start_min: float, slices: int) -> LinkModel:
        """The kernel's links for one day. `curves` are the zones' NFDs."""

    @abstractmethod
    def begin_learning_day(self) -> Journeys:
        """Who drives on the next day of learning."""

    @abstractmethod
    def learn(self, day: Day, *, may_be_last: bool, days_left: int) -> Residuals:
        """Let the drivers react to a day, and say how far from equilibrium it was.

        A day that `may_be_last` could end a run, and so passes its tests only on a count of all the drivers. The
        last of the `days_left`, which include this one, has that count whether it passes or not.
        """

    @abstractmethod
    def reported_journeys(self) -> Journeys:
        """Who drives on the reported day."""

    def gap_of_everyone(self, day: Day) -> float:
        """On the day that it has just learnt from, whose gap may have come from a sample."""
        raise NotImplementedError

    def adjust_to_fleet(self, day: Day, vehicles: Sequence[Vehicle]) -> bool:
        """Take the day's trucks into times that are given. True if those changed, so that trucks must drive again."""
        return False

    def scale_demand(self, factor: float) -> bool:
        """Prepare for a day with more or fewer cars. True if the given times must be found again."""
        return False

    def reported_conditions(self, day: Day) -> Conditions:
        return day.conditions

    def reported_use(self, day: Day) -> list[ClassUse]:
        """Of the background traffic."""
        return list(metered_use(self.scenario, day))

    @property
    def period_borders_min(self) -> tuple[float, ...] | None:
        """The periods over which a flow is averaged, where those are not the slices."""
        return None

    @property
    def trip_warnings(self) -> tuple[str, ...] | None:
        """About trips that were left out, where the model keeps its own account of them."""
        return None

    @property
    def trips_left_out(self) -> float:
        """Trips that have a route on the reported day, but no part in the model's flows."""
        return 0.0

    @property
    def is_due_for_sweep(self) -> bool:
        """Its jams come to rest only in a sweep, which any change to a fleet's plan would undo."""
        return False

    def failed_departure_tests(self) -> list[str]:
        if self.departures is None or self.times_are_given:
            return []
        return self.departures.failed_tests(self.scenario.traffic)

    def copy_for(self, scenario: Scenario | None = None) -> Self:
        """An independent copy. It may be for another scenario with the same network and demand."""
        other = copy.copy(self)
        other.scenario = self.scenario if scenario is None else with_charges(scenario, self.set_charges)
        return other

    def stop_learning(self) -> None:
        """Let go of what a day whose journeys are known does not need."""
        self.population = self._tomorrow = replace(self.population, cohorts=(), guides={})
        self.conditions = replace(self.conditions)  # Without their `link_times`.

    def expecting(self, set_charges: tuple[Charge, ...], scenario: Scenario) -> Self:
        """An independent copy, whose drivers expect controllers to charge this on top of the run's `scenario`."""
        other = copy.copy(self)
        if set_charges or self.set_charges:
            other.scenario, other.set_charges = with_charges(scenario, set_charges), set_charges
        return other

    @property
    def learns_only_routes(self) -> bool:
        """Whether all that its drivers carry from day to day is the best route that each has found."""
        return not self.times_are_given and self.departures is None and self.scenario.traffic.choice != "logit"

    def starting_from(self, earlier: "TrafficModel", link_here: Ints) -> Self:
        """A copy of this model before its first day, whose drivers take the routes of another's where they still can.

        `link_here` has the position of each of the other's links in this network, or -1.
        """
        other = self.copy_for()
        routes = carried_routes(earlier.scenario, earlier.population, self.scenario, self.population, link_here)
        other.population = other._tomorrow = self.population.taking(routes, self.population.guides)
        return other

    def with_trips(self, trips: Trips, spare: Choice) -> Self:
        """An independent copy, in which these trips are made from the next day on. See `Population.making`."""
        other = self.copy_for()
        drivers = self._tomorrow.making(trips, spare, self.scenario, empty_roads(self.scenario), self.conditions)
        other.population = other._tomorrow = drivers
        return other

    def _with_chosen_moves(self, population: Population) -> Journeys:
        """Its journeys, which also say how far bans have moved those who choose when to leave."""
        if self.departures is None:
            return population.journeys
        return replace(population.journeys, trips=self.departures.with_moves(self.scenario, population))

    def _with_first_routes(self, drivers: Population) -> Population:
        return drivers.rerouted(self.scenario, self.conditions)

    def _first_conditions(self) -> Conditions:
        return empty_roads(self.scenario)
