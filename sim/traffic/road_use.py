"""How much each class of vehicle used the roads: its entries by link and slice, its hours and its charges."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from sim.assignment.periods import PeriodFlows
from sim.core.arrays import Floats, Ints
from sim.demand.pools import NO_ROUTE
from sim.demand.population import Journeys
from sim.inputs.fleet import Vehicle
from sim.inputs.scenario import Scenario
from sim.inputs.vehicle_classes import VehicleClass, background_classes, class_of
from sim.loading.meter import Meter, new_meter
from sim.loading.time_tables import minutes_in_periods
from sim.network.conditions import Conditions
from sim.paths.rules import access_of
from sim.paths.tolls import tolls_due
from sim.traffic.day import Day


@dataclass(frozen=True, eq=False, kw_only=True)
class ClassUse:
    """The first three arrays have a row for each link and slice in which the class entered it."""

    vehicle_class: VehicleClass
    link: Ints
    slice_start_min: Floats
    vehicles: Floats
    hours: float  # From door to door, so with any wait off the links.
    parked_hours: float = 0.0  # Of those, the wait off the road for a ban to end.
    takings: Floats  # The charges that it paid, for every link of the network.


def meter_for(scenario: Scenario, journeys: Journeys, slices: int) -> Meter:
    """One that counts these drivers, in the order of `background_classes`."""
    classes = background_classes(scenario)
    class_of_block = np.array([classes.index(class_of(block)) for block in journeys.trips.blocks], np.int16)
    class_tolls = [access_of(scenario, each).tolls for each in classes]
    return new_meter(class_of_block[journeys.trips.block], class_tolls, slices, scenario.network.link_count)


def metered_use(scenario: Scenario, day: Day) -> Iterator[ClassUse]:
    """Of the background traffic. A trip that is unfinished counts up to the end of the day."""
    meter, journeys, conditions = day.meter, day.journeys, day.conditions
    trip_min = np.maximum(np.nan_to_num(day.arrive_min, nan=day.end_min) - journeys.trips.depart_min, 0.0)
    trip_min[journeys.route == NO_ROUTE] = 0.0
    parked_min = np.minimum(day.held_min, trip_min)
    for index, vehicle_class in enumerate(background_classes(scenario)):
        own = meter.driver_class == index
        hours = trip_min[own].sum() / 60
        use = _class_use(vehicle_class, meter.entries[index], conditions.slice_starts_min, hours, meter.takings[index])
        yield replace(use, parked_hours=parked_min[own].sum() / 60)


def assigned_use(flows: PeriodFlows, conditions: Conditions) -> Iterator[ClassUse]:
    """Of the background traffic in a static equilibrium. A period's vehicles are spread evenly over its minutes."""
    slice_starts_min = conditions.slice_starts_min
    overlap_min = minutes_in_periods(slice_starts_min, conditions.slice_min, flows.borders_min)
    share_of_period = overlap_min / np.diff(flows.borders_min)
    for vehicle_class, load in flows.class_loads.items():
        entries = share_of_period @ load.vehicles
        yield _class_use(vehicle_class, entries, slice_starts_min, load.minutes / 60, load.takings)


def fleet_use(scenario: Scenario, vehicles: Sequence[Vehicle], day: Day) -> Iterator[ClassUse]:
    """Of the trucks that drove, from their link entries."""
    classes = [class_of(vehicle) for vehicle in vehicles]
    moves, tours, slice_min = day.truck_moves, day.freight, scenario.traffic.slice_min
    for vehicle_class in dict.fromkeys(classes[tour.vehicle] for tour in tours.tours):
        own_tours = [tour for tour in tours.tours if classes[tour.vehicle] == vehicle_class]
        own_moves = moves[np.isin(moves["vehicle"], [tour.vehicle for tour in own_tours])]
        cells = np.column_stack([(own_moves["enter_min"] // slice_min).astype(np.int64), own_moves["link"]])
        cells, entries = np.unique(cells, axis=0, return_counts=True)
        tolls = access_of(scenario, vehicle_class).tolls
        paid = tolls_due(tolls, own_moves["link"], own_moves["enter_min"], own_moves["vehicle"])
        yield ClassUse(
            vehicle_class=vehicle_class,
            link=cells[:, 1],
            slice_start_min=cells[:, 0] * float(slice_min),
            vehicles=entries.astype(np.float64),
            hours=sum(tour.driving_min for tour in own_tours) / 60,
            takings=np.bincount(own_moves["link"], paid, scenario.network.link_count).astype(np.float64),
        )


def _class_use(
    vehicle_class: VehicleClass, entries: Floats | Ints, slice_starts_min: Floats, hours: float, takings: Floats
) -> ClassUse:
    row, link = np.nonzero(entries > 0)
    return ClassUse(
        vehicle_class=vehicle_class,
        link=link,
        slice_start_min=slice_starts_min[row],
        vehicles=entries[row, link].astype(np.float64),
        hours=float(hours),
        takings=takings,
    )
