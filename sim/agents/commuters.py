"""The agent that owns the built-in drivers, whose state is columns, and wakes those who are Python objects."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import mesa
import numpy as np

from sim.agents.driver import Driver
from sim.agents.streets import Passage, class_bit
from sim.agents.view import CityView
from sim.core.arrays import Bools, Floats, Ints
from sim.core.chance import CUSTOM, stream
from sim.core.plugins import user_code
from sim.network.conditions import Conditions
from sim.paths.navigator import Navigator
from sim.paths.turns import END
from sim.traffic.kernel import layout
from sim.traffic.kernel.layout import Departures
from sim.traffic.pools import NO_ROUTE
from sim.traffic.population import Journeys, Population


class Commuters(mesa.Agent):  # type: ignore[misc]
    model: CityView

    def __init__(self, model: CityView) -> None:
        super().__init__(model)
        self.drivers: list[Driver] = []
        self._navigators: dict[int, Navigator] = {}

    def enlist(self, driver_class: type[Driver] | None, population: Population) -> None:
        """Make the scenario's share of the drivers into objects of a user's class."""
        if driver_class is None:
            return
        trips, node_ids, scenario = population.trips, self.model.network.node_ids, self.model.inputs
        custom = stream(scenario.seed, CUSTOM).random(len(trips)) < scenario.traffic.driver_share
        for row in np.flatnonzero(custom & (population.journeys.route != NO_ROUTE)).tolist():
            origin, destination = node_ids[trips.origin[row]], node_ids[trips.destination[row]]
            self._add(driver_class, row, row, origin, destination)

    def enlist_like(self, other: "Commuters", usual_rows: Ints | None) -> Iterator[tuple[Driver, Driver]]:
        """Make a driver for each of another city's, or for each of `usual_rows` that is one. Yields new and old."""
        by_row = {driver._row: driver for driver in other.drivers}
        if usual_rows is None:
            rows = zip(by_row, by_row, strict=True)
        else:
            copying = np.flatnonzero(np.isin(usual_rows, list(by_row)))
            rows = zip(copying.tolist(), usual_rows[copying].tolist(), strict=True)
        for row, usual_row in rows:
            old = by_row[usual_row]
            yield self._add(type(old), row, old.driver_id, old.origin, old.destination), old

    def wake(self, journeys: Journeys, known: Conditions) -> None:
        """Begin a day, on which `journeys` then has the users' drivers at the times that they choose."""
        self.journeys = journeys
        self._known = known
        self._navigators = {}
        self._awake = self.drivers if len(journeys.trips) else []
        if self._awake:
            depart_min = journeys.trips.depart_min.copy()
            for driver in self._awake:
                depart_min[driver._row] = driver._wake(float(depart_min[driver._row]))
            if not np.array_equal(depart_min, journeys.trips.depart_min):
                self.journeys = replace(journeys, trips=replace(journeys.trips, depart_min=depart_min))

    def as_last_driven(self, journeys: Journeys) -> Journeys:
        """The journeys, with each of the users' drivers leaving when it last did, along the links that it took."""
        if not self.drivers or not len(journeys.trips):
            return journeys
        rows = [driver._row for driver in self.drivers]
        routes = [np.append(driver._links, END).astype(np.int32) for driver in self.drivers]
        depart_min = journeys.trips.depart_min.copy()
        depart_min[rows] = [driver._depart_min for driver in self.drivers]
        route = journeys.route.copy()
        route[rows] = len(journeys.pool) + np.cumsum([0, *map(len, routes[:-1])])
        trips = replace(journeys.trips, depart_min=depart_min)
        return replace(journeys, trips=trips, route=route, pool=np.concatenate([journeys.pool, *routes]))

    def departures(self, traced_cars: int) -> tuple[Departures, int]:
        """The kernel's columns, and how many moves the traced cars will make."""
        journeys, scenario = self.journeys, self.model.inputs
        order = journeys.trips.departure_order
        order = order[journeys.route[order] != NO_ROUTE] if (journeys.route == NO_ROUTE).any() else order
        bits = [class_bit(scenario, kind.access(scenario)) for kind in journeys.kinds]
        flags = np.array(bits, np.int32)[journeys.kind] if any(bits) else np.zeros(len(journeys.kind), np.int32)
        for driver in self._awake:
            flags[driver._row] |= driver._flags()
        count = min(traced_cars, len(order))
        traced = order[np.arange(count) * len(order) // max(count, 1)]
        flags[traced] |= layout.TRACED
        route = journeys.route.copy() if self._awake else journeys.route
        departures = Departures(order, journeys.trips.depart_min, route, journeys.trips.pcu, flags)
        return departures, _moves_on(journeys.pool, journeys.route[traced]) if count else 0

    def built_in(self) -> Bools:
        """Which of today's journeys no user's driver makes."""
        return ~np.isin(np.arange(len(self.journeys.trips)), [driver._row for driver in self._awake])

    def set_off(self) -> None:
        for driver in self._awake:
            route = int(self.journeys.route[driver._row])
            self.model.streets.env.process(driver._commute(route, self.passage_of(driver._row)))

    def go_home(self, arrive_min: Floats) -> None:
        for driver in self._awake:
            driver._sleep(float(arrive_min[driver._row]))

    def passage_of(self, driver: int) -> Passage:
        trips = self.journeys.trips
        return Passage(
            origin=int(trips.origin[driver]),
            destination=int(trips.destination[driver]),
            pcu=float(trips.pcu[driver]),
            access=self.journeys.kinds[self.journeys.kind[driver]].access(self.model.inputs),
            navigator=partial(self.navigator_of, driver),
        )

    def navigator_of(self, driver: int) -> Navigator:
        index, scenario = int(self.journeys.kind[driver]), self.model.inputs
        if index not in self._navigators:
            rules = self.journeys.kinds[index].access(scenario).rules
            self._navigators[index] = Navigator(scenario.network, self._known.link_times, rules)
        return self._navigators[index]

    def _add(self, driver_class: type[Driver], row: int, driver_id: int, origin: str, destination: str) -> Driver:
        with user_code(driver_class.__name__):
            driver = driver_class(self.model, driver_id, origin, destination)
        driver._row = row
        driver._commuters = self
        self.drivers.append(driver)
        return driver


def _moves_on(pool: Ints, routes: Ints) -> int:
    ends = np.flatnonzero(pool == END)
    return int((ends[np.searchsorted(ends, routes)] - routes + 1).sum())
