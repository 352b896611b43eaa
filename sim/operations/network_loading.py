"""One day's network loading: its road, its drivers and its trucks, a slice at a time."""

import math
import time
from collections.abc import Generator, Iterator
from functools import partial
from itertools import pairwise
from typing import TypeVar

from sim.core.arrays import Floats
from sim.demand.informed import InformedDrivers
from sim.demand.population import Journeys
from sim.demand.slow_vehicles import lost_to_limits_min
from sim.freight.planning import MorningPlan
from sim.freight.unforeseen import Unforeseen
from sim.inputs.scenario import Scenario
from sim.loading.agenda import LAST_MIN
from sim.loading.meter import no_meter
from sim.loading.road import Road
from sim.network.zones import Zones
from sim.operations.carriers import Carriers
from sim.operations.commuters import Commuters
from sim.operations.dispatcher import Dispatcher
from sim.operations.streets import Streets
from sim.traffic.day import Day
from sim.traffic.interface import TrafficModel
from sim.traffic.road_use import meter_for

Outcome = TypeVar("Outcome")
Slices = Generator[None, None, Outcome]
"""Work that pauses before each slice that it simulates. `finish` does all of it, and `City.step` one slice."""

_AFTER_HOURS_MIN = 6 * 60.0
_OPEN_SHIFT_MIN = 18 * 60.0  # How long a shift with no end is taken to last, in setting the end of the day.


class NetworkLoading:
    """Only a `reported` day has incidents. With no `plan`, the fleet takes no part.

    With `from_min`, a slice's border, it begins then on empty roads, with those drivers alone who have yet to leave.
    """

    def __init__(
        self,
        scenario: Scenario,
        zones: Zones,
        traffic: TrafficModel,
        commuters: Commuters,
        carriers: Carriers,
        plan: MorningPlan | None,
        *,
        reported: bool,
        unforeseen: Unforeseen,
        traces_cars: bool,
        from_min: float | None = None,
    ) -> None:
        started_s = time.perf_counter()
        self._scenario = scenario
        self._behaviour = carriers.behaviour
        self._plan, self._expected = plan if from_min is None else None, traffic.conditions
        self.journeys = journeys = commuters.journeys
        departures, traced_moves = commuters.departures(scenario.traffic.traced_cars if traces_cars else 0)
        start_min, end_min = _hours(scenario, journeys, plan)
        has_steps = scenario.traffic.queues and traffic.learns_in_short_steps and not reported
        if from_min is not None:
            order = departures.order
            departures = departures._replace(order=order[departures.depart_min[order] >= from_min])
        self._road = Road(
            scenario,
            zones,
            departures,
            journeys.pool,
            other_vehicles=len(carriers.fleet) if self._plan is not None else 0,
            start_min=start_min if from_min is None else from_min,
            end_min=end_min,
            traced_moves=traced_moves,
            fine_steps_from_min=start_min if has_steps else None,
            meter=partial(meter_for, scenario, journeys) if reported else no_meter,
            link_model=traffic.link_model,
        )
        self.streets = Streets(scenario, self._road, scenario.incidents if reported else (), commuters.traced_trip_of)
        if not traffic.times_are_given:  # Given times have the changes in them.
            self.streets.carry_out_changes()
        if reported and scenario.traffic.informed_share:
            self._inform(InformedDrivers(commuters.scenario, journeys, commuters.built_in(), self._road))
        self._dispatcher = Dispatcher(carriers, self.streets, traffic, len(journeys.trips), unforeseen)
        self._load_s = time.perf_counter() - started_s

    def live(self, *, for_fleet: bool = False) -> Slices[Day]:
        """Live the first slice at once, and pause before each of the others.

        A day `for_fleet` breaks off when the last truck is home, so nothing else of it can be used.
        """
        self._road.probes_links = not for_fleet
        for _ in self.slices():
            if for_fleet and self.trucks_are_home:
                break
            yield
        day = self.day()
        self.streets.release()
        return day

    def slices(self) -> Iterator[float]:
        """Live the day, and give the end of each slice but the last."""
        road = self._road
        if self._plan is not None:
            self._dispatcher.send_out(self._plan)
        self._behaviour.set_off(self.streets)
        for border in range(1, math.ceil((road.end_min - road.start_min) / road.slice_min - 1e-9)):
            self._run(border_min := road.start_min + border * road.slice_min)
            yield border_min
        self._run(road.end_min)

    @property
    def slice_min(self) -> float:
        return self._road.slice_min

    @property
    def arrive_min(self) -> Floats:
        """By driver, so far."""
        return self._road.arrive_min[: len(self.journeys.trips)]

    @property
    def trucks_are_home(self) -> bool:
        return self._dispatcher.are_all_home

    def _inform(self, drivers: InformedDrivers) -> None:
        moments_min = drivers.moments_min(self.streets.incidents)
        for at_min, next_min in pairwise([*moments_min, math.inf]):
            self.streets.call_at(at_min, partial(drivers.look, at_min, next_min))

    def _run(self, until_min: float) -> None:
        started_s = time.perf_counter()
        self.streets.run(until_min)
        self._load_s += time.perf_counter() - started_s

    def day(self, slices: int | None = None) -> Day:
        """What has happened, with the conditions of so many slices, or of all. Call it once."""
        road, dispatcher = self._road, self._dispatcher
        conditions = road.conditions(slices) if road.probes_links else self._expected
        return Day(
            journeys=self.journeys,
            arrive_min=self.arrive_min + lost_to_limits_min(self._scenario, self.journeys, conditions),
            held_min=self.streets.held_min(len(self.journeys.trips)),
            conditions=conditions,
            experienced_times=road.experienced_times(conditions),
            border_waits_min=road.border_waits_min,
            limited_zones=frozenset(road.limited_zones),
            set_charges=self.streets.charge_log.charges(),
            moves=road.moves,
            meter=road.meter,
            freight=dispatcher.account(road.end_min),
            trucks_out=dispatcher.trucks_out(road.end_min),
            replans=dispatcher.roster.replans,
            upset_orders=dispatcher.upset_orders(),
            hub_departures=dispatcher.hubs.departures,
            queues=road.model.queues,
            end_min=road.end_min,
            traversals=road.traversals,
            load_s=self._load_s - dispatcher.thinking_s,
        )


def _hours(scenario: Scenario, journeys: Journeys, plan: MorningPlan | None) -> tuple[float, float]:
    """The first slice border, and the end of the day."""
    settings, depart_min = scenario.traffic, journeys.trips.depart_min
    times_min = [time for block in journeys.trips.blocks for time in (block.start_min, block.end_min)]
    if len(depart_min):
        times_min += [depart_min.min(), depart_min.max()]
    if plan is not None:
        times_min += fleet_times_min(scenario, plan)
    start_min = math.floor(min(times_min, default=0.0) / settings.slice_min) * settings.slice_min
    end_min = max(times_min, default=0.0) + _AFTER_HOURS_MIN if settings.end is None else settings.end
    return start_min, float(min(max(end_min, start_min + 1e-3), LAST_MIN))


def fleet_times_min(scenario: Scenario, plan: MorningPlan) -> list[float]:
    """The departures, and the start and end of every shift."""
    assert scenario.freight is not None
    times_min = [itinerary.depart_min for itinerary in plan.itineraries]
    last_depart_min = max(times_min, default=0.0)
    last_opening_min = max((order.window_start_min for order in scenario.freight.orders), default=0.0)
    for vehicle in scenario.freight.vehicles:
        end_min = vehicle.shift_end_min
        if math.isinf(end_min):
            end_min = max(max(vehicle.shift_start_min, last_depart_min) + _OPEN_SHIFT_MIN, last_opening_min)
        times_min += [vehicle.shift_start_min, end_min]
    return times_min
