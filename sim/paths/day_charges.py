"""A static equilibrium knows flows and not vehicles, so it cannot tell who has paid for the day."""

from sim.core.errors import InputError
from sim.inputs.scenario import Scenario
from sim.inputs.vehicle_classes import background_classes
from sim.paths.tolls import charges_for


def refuse_day_charges(scenario: Scenario, fix: str) -> None:
    """Raise if any of the background traffic has to pay one. The fleet's trucks are followed one by one."""
    for vehicle_class in background_classes(scenario):
        if any(charge.day_pass for charge in charges_for(vehicle_class, scenario.charges)):
            raise InputError(
                f'{scenario.name}: a static equilibrium cannot charge class {vehicle_class.name!r} per = "day"; '
                f"""{fix}, write per = "entry", or give the charge only the fleet's classes"""
            )
