"""A tiny problem that needs the same compiled code as a scenario's fleet, and none of its roads."""

from dataclasses import replace

import numpy as np

from sim.freight.sizes import places_of
from sim.inputs.scenario import Scenario
from sim.tours.echelons.ways import as_stocked
from sim.tours.legs import Legs
from sim.tours.problem import Problem
from sim.tours.search.solver import is_compiled_for
from sim.tours.solvers import telling_orders


def uncompiled_search(scenario: Scenario) -> Problem | None:
    """A problem to compile the search on. None if that has been done, or if the scenario does not use the search."""
    freight = scenario.freight
    if freight is None or not freight.orders or not freight.vehicles or scenario.planner.solver != "search":
        return None
    fullest_day = max(freight.vehicles, key=lambda vehicle: (vehicle.max_trips > 1, -vehicle.break_after_min))
    vehicles = (replace(as_stocked(fullest_day), leg_class=0),)
    orders = telling_orders(freight.orders)
    places = places_of(vehicles, orders)
    ones = np.ones((len(places), len(places)))
    problem = Problem(legs=replace(Legs.constant(ones, ones), nodes=places), vehicles=vehicles, orders=orders)
    return None if is_compiled_for(problem) else problem
