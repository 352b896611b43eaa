"""What each trip costs beside its time."""

from sim.core.arrays import Floats
from sim.demand.departure_choice import schedule_costs
from sim.inputs.scenario import Scenario
from sim.traffic.day import Day


def trip_prices(scenario: Scenario, day: Day) -> dict[str, Floats]:
    """Columns by driver for the table `trips`, each only where the scenario gives rise to it."""
    trips = day.journeys.trips
    columns = {}
    if len({block.value_per_hour for block in trips.blocks}) > 1:
        columns["value_per_hour"] = trips.by_block("value_per_hour")
    if scenario.charges:
        columns["charge"] = day.meter.paid
    if trips.wished_arrive_min is not None:
        columns["wished_arrive_min"] = trips.wished_arrive_min
        columns["schedule_cost"] = schedule_costs(trips, day.arrive_min)
    return columns
