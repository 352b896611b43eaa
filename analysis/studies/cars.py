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
    seen_by_cars = _seen_by_cars(scenario)
    key = _key(seen_by_cars)
    if getattr(_last, "key", None) != key:
        _last.key = _last.cars = None  # Free the old one first.
        _last.cars = settled_cars(seen_by_cars, progress=progress)
        _last.key = key
    cars: RunState = _last.cars
    return replace(cars, progress=progress)


def are_same_for_cars(one: Scenario, other: Scenario) -> bool:
    """Whether the two differ only in what cars without trucks never meet."""
    return _key(_seen_by_cars(one)) == _key(_seen_by_cars(other))


def _seen_by_cars(scenario: Scenario) -> Scenario:
    background = [class_of(block) for block in scenario.demand]
    bans = scenario.restrictions
    binding = tuple(ban for ban in bans if any(each.is_among(ban.classes, ban.fuels) for each in background))
    return replace(scenario, restrictions=binding, planner=PlannerSettings())


def _key(seen_by_cars: Scenario) -> tuple[str, bool]:
    return content_digest(replace(seen_by_cars, name="", freight=None)), seen_by_cars.freight is None
