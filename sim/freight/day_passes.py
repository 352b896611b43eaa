"""A truck's choice about charges by the day: to pay one beforehand and use its links freely, or not to.

A truck that has not paid counts the charge on every leg that touches those links. That is right for a tour that keeps
out and too much for any other, so the cheapest of a tour's choices is its true cost.
"""

from dataclasses import replace
from itertools import combinations

from sim.inputs.fleet import Vehicle
from sim.inputs.scenario import Scenario
from sim.inputs.vehicle_classes import class_of
from sim.paths.tolls import charges_for

_MOST_PASSES = 3  # Each doubles the legs that a class of truck needs. Any further ones count on every leg.
_OPEN_SHIFT_MIN = 18 * 60.0  # How long a shift with no end is taken to last.


def with_each_choice(scenario: Scenario, vehicle: Vehicle) -> list[Vehicle]:
    """The truck with each set of passes that it might buy, from all to none. Their price is in its fixed cost.

    A loaded truck has no such choice, since only one vehicle of a problem can hold its goods.
    """
    start_min = vehicle.shift_start_min
    end_min = min(vehicle.shift_end_min, start_min + _OPEN_SHIFT_MIN)
    unpaid = [each for each in scenario.charges if each.day_pass & ~vehicle.day_passes]
    due = [each for each in unpaid if each.start_min < end_min and start_min < each.end_min]
    if not due or vehicle.aboard is not None:
        return [vehicle]
    due = sorted(charges_for(class_of(vehicle), due), key=lambda each: -each.amount)[:_MOST_PASSES]
    return [
        replace(
            vehicle,
            day_passes=vehicle.day_passes + sum(each.day_pass for each in bought),
            fixed_cost=vehicle.fixed_cost + sum(each.amount for each in bought),
        )
        for count in range(len(due), -1, -1)
        for bought in combinations(due, count)
    ]
