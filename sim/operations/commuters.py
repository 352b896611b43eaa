"""One day's drivers, whose state is columns."""

from functools import partial

import numpy as np

from sim.core.arrays import Bools, Ints
from sim.demand.pools import NO_ROUTE
from sim.demand.population import Journeys
from sim.inputs.scenario import Scenario
from sim.loading import layout
from sim.loading.layout import Departures
from sim.network.conditions import Conditions
from sim.operations.trips import TracedTrip, class_bit
from sim.paths.navigator import Navigator
from sim.paths.turns import END


class Commuters:
    """They find a way round a ban on the link times that are `known`, and the charges of `scenario`."""

    def __init__(self, scenario: Scenario, journeys: Journeys, known: Conditions) -> None:
        self.journeys = journeys
        self.own_flags: dict[int, int] = {}  # The kernel's flags for each row that is a user's driver.
        self.scenario = scenario
        self._known = known
        self._navigators: dict[int, Navigator] = {}

    def departures(self, traced_cars: int) -> tuple[Departures, int]:
        """The kernel's columns, and how many moves the traced cars will make."""
        journeys, scenario = self.journeys, self.scenario
        order = journeys.trips.departure_order
        order = order[journeys.route[order] != NO_ROUTE] if (journeys.route == NO_ROUTE).any() else order
        bits = [class_bit(scenario, kind.access(scenario)) for kind in journeys.kinds]
        flags = np.array(bits, np.int32)[journeys.kind] if any(bits) else np.zeros(len(journeys.kind), np.int32)
        for row, own in self.own_flags.items():
            flags[row] |= own
        count = min(traced_cars, len(order))
        traced = order[np.arange(count) * len(order) // max(count, 1)]
        flags[traced] |= layout.TRACED
        route = journeys.route.copy() if self.own_flags else journeys.route
        departures = Departures(order, journeys.trips.depart_min, route, journeys.trips.pcu, flags)
        return departures, _moves_on(journeys.pool, journeys.route[traced]) if count else 0

    def built_in(self) -> Bools:
        """Which of the journeys no user's driver makes."""
        return ~np.isin(np.arange(len(self.journeys.trips)), list(self.own_flags))

    def traced_trip_of(self, driver: int) -> TracedTrip:
        trips = self.journeys.trips
        return TracedTrip(
            origin=int(trips.origin[driver]),
            destination=int(trips.destination[driver]),
            pcu=float(trips.pcu[driver]),
            access=self.journeys.kinds[self.journeys.kind[driver]].access(self.scenario),
            navigator=partial(self.navigator_of, driver),
        )

    def go_home(self) -> None:
        """Let go of the times, which in a city are large. A user's drivers may still ask for a route."""
        if not self.own_flags:
            del self._known, self._navigators

    def navigator_of(self, driver: int) -> Navigator:
        index, scenario = int(self.journeys.kind[driver]), self.scenario
        if index not in self._navigators:
            rules = self.journeys.kinds[index].access(scenario).rules
            self._navigators[index] = Navigator(scenario.network, self._known.link_times, rules)
        return self._navigators[index]


def _moves_on(pool: Ints, routes: Ints) -> int:
    ends = np.flatnonzero(pool == END)
    return int((ends[np.searchsorted(ends, routes)] - routes + 1).sum())
