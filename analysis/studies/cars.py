"""The cars' equilibrium, found once in each process for all the runs that share it."""

import threading
from dataclasses import replace

from analysis.studies.fingerprint import content_digest
from sim.core.progress import Progress
from sim.equilibrium.state import RunState
from sim.experiments import settled_cars
from sim.inputs.scenario import Scenario
from sim.inputs.settings import PlannerSettings
from sim.inputs.vehicle_classes import class_of

_last = threading.local()  # A Dask worker may run several jobs at once.


def cars_of(scenario: Scenario, progress: Progress) -> RunState:
    """Equal inputs settle alike and no fleet changes the original, so reuse cannot change a result."""
    background = [class_of(block) for block in scenario.demand]
    binding = tuple(ban for ban in scenario.restrictions if any(each.is_called(*ban.classes) for each in background))
    seen_by_cars = replace(scenario, restrictions=binding, planner=PlannerSettings())
    key = content_digest(replace(seen_by_cars, freight=None)), scenario.freight is None
    if getattr(_last, "key", None) != key:
        _last.key = _last.cars = None  # Free the old one first.
        _last.cars = settled_cars(seen_by_cars, progress=progress)
        _last.key = key
    cars: RunState = _last.cars
    return replace(cars, progress=progress)
