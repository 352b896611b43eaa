"""The Mesa model."""

import importlib
import inspect
import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple, Self

import mesa

from sim.agents.classes import AgentClasses
from sim.agents.controller import Controller, ControllerMaker
from sim.agents.driver import Driver
from sim.agents.mesa_agents import first_state
from sim.agents.planner import Planner
from sim.agents.truck import Truck
from sim.agents.view import CityView
from sim.core.chance import seed_from
from sim.core.errors import InputError
from sim.core.plugins import user_code
from sim.core.progress import Progress, silent
from sim.equilibrium.days import result_of
from sim.equilibrium.loop import equilibrate
from sim.equilibrium.state import RunState
from sim.inputs.scenario import Scenario
from sim.operations.network_loading import Slices
from sim.result import Result
from sim.summary import RunSummary
from sim.traffic.day import Day

_MOVED_BY_THE_RUN = (Controller, Driver, Planner, Truck)


class _SliceRow(NamedTuple):
    """Where the city stands after a slice: a row of its DataCollector.

    The outcomes are NaN until the run has `finished`, so that one that was cut short cannot pass for a result.
    """

    day: int = 0
    stage: str = ""
    time_min: float = 0.0
    driving_min: float = 0.0
    finished: bool = False
    converged: bool = False
    vehicle_hours: float = math.nan
    freight_cost: float = math.nan


class City(CityView):
    """A city as a Mesa model. Each step lives one slice: through the days of learning, and then the reported day.

    scenario   a `Scenario`, or whatever `scenarios.load` takes, such as a path
    overrides  changes keys of a scenario that is still to be loaded, as {"demand.0.scale": 1.2, "seed": 3}
    rng        a seed in place of the scenario's. Without one, `mesa.batch_run`'s iteration is added to that seed.
    driver, truck, planner   subclasses to use in place of those that the scenario names
    controllers   subclasses of `sim.Controller`, or partials of them, in place of those that the scenario names
    progress   called as the work goes on, with a stage's name, the steps done, the most steps, and a remark

    Any other Mesa agent that is made with the city as its model has its `step` called after each slice.

    Programs may use `step`, `settle`, `result`, `anew`, `running`, `datacollector`, `agents`, `network`, `zones`,
    `day`, `now_min`, `is_between_days`, and the methods that read links and zones. The rest is the model's own.
    """

    _is_stepped = True

    def __init__(
        self,
        scenario: Scenario | str | os.PathLike[str] | Mapping[str, Any],
        *,
        overrides: Mapping[str, Any] | Sequence[str] | None = None,
        rng: Any = None,
        driver: type[Driver] | None = None,
        truck: type[Truck] | None = None,
        planner: type[Planner] | None = None,
        controllers: Sequence[ControllerMaker] | None = None,
        progress: Progress = silent,
    ) -> None:
        classes = AgentClasses(driver, truck, planner, controllers)
        inputs = _seeded_scenario(scenario, overrides, rng)
        if rng is None and (iteration := _batch_iteration()):
            inputs = _seeded_scenario(scenario, overrides, inputs.seed + iteration)
        super().__init__(inputs)
        self._classes = classes
        self.running = True
        figures = {name: partial(_figure, name=name) for name in _SliceRow._fields}
        self.datacollector = mesa.DataCollector({"seed": lambda city: city.inputs.seed} | figures)
        self._run = self._whole_run(equilibrate(first_state(self, classes, progress)))
        self._has_begun = False
        self._is_learning = True
        self._slice_row = _SliceRow()
        self._result: Result[RunSummary] | None = None

    @property
    def is_between_days(self) -> bool:
        """Whether the streets are empty: before a day's first step, and after its last."""
        return self._streets is None

    def step(self) -> None:
        """Live one slice. A day's last step also does what comes before the next day, such as rerouting."""
        if not self.running:
            return
        try:
            next(self._begun_run(), None)
            self._step_own_agents()
        except BaseException:
            self.running = False
            raise
        if self._streets is not None:
            driving_min = self._streets.driving_min(len(self.commuters.journeys.trips))
            self._slice_row = _SliceRow(self.day, self._stage, self.now_min, driving_min)
        self.datacollector.collect(self)

    def settle(self) -> None:
        """Step through the days of learning, so that the next step is the reported day's first."""
        if self.running:
            self._begun_run()
        while self._is_learning:
            self._step_on()

    def result(self) -> Result[RunSummary]:
        """What `sim.run` gives. A city that is still running first steps to its end."""
        while self._result is None:
            self._step_on()
        return self._result

    def anew(self, scenario: Scenario) -> Self:
        """A city of this class on another scenario, before its first day, with the same classes of agents."""
        return type(self)(scenario, **{name: given for name, given in vars(self._classes).items() if given is not None})

    def _step_own_agents(self) -> None:
        for kind, agents in list(self.agents_by_type.items()):
            if not issubclass(kind, _MOVED_BY_THE_RUN):
                with user_code(f"{kind.__name__}.step"):
                    agents.do("step")

    def _whole_run(self, learning: Slices[RunState]) -> Slices[None]:
        settled = yield from learning
        self._is_learning = False
        self._result = yield from result_of(settled)
        summary = self._result.summary
        self._slice_row = self._slice_row._replace(
            finished=True,
            converged=summary["converged"],
            vehicle_hours=summary["trips"]["vehicle_hours"],
            freight_cost=summary["freight"]["cost"] if "freight" in summary else 0.0,
        )
        self.running = False
        self.unregister()

    def _begun_run(self) -> Slices[None]:
        """The run, paused before its next slice. It begins here, so that a subclass is fully built by then."""
        if not self._has_begun:
            self._has_begun = True
            next(self._run)
        return self._run

    def _end_day(self, day: Day) -> None:
        super()._end_day(day)
        driving_min = math.fsum(tour.driving_min for tour in day.freight.tours)
        self._slice_row = _SliceRow(self.day, self._stage, day.end_min, driving_min)

    def _step_on(self) -> None:
        """After an error the run is over, and Mesa 3.5 takes no more steps."""
        steps = self.steps
        if self.running:
            self.step()
        if self.steps == steps:
            raise RuntimeError("this city was stopped before its end, and cannot go on; make a new one")


def _figure(city: City, name: str) -> Any:
    return getattr(city._slice_row, name)


def _batch_iteration() -> int:
    """The iteration of the `mesa.batch_run` that is making a city, or else 0.

    Mesa does not pass it on. It expects a model with no seed to draw one, but such a run could not be repeated.
    """
    frame = inspect.currentframe()
    while frame is not None and frame.f_globals.get("__name__") != mesa.batch_run.__module__:
        frame = frame.f_back
    return 0 if frame is None else int(frame.f_locals["iteration"])


def _seeded_scenario(source: Any, overrides: Any, rng: Any) -> Scenario:
    seed = None if rng is None else seed_from(rng)
    if not isinstance(source, Scenario):
        # The one place where the model calls on the readers, and only for a caller who hands it a file.
        loaded: Scenario = importlib.import_module("scenarios").load(source, seed=seed, overrides=overrides)
        return loaded
    if overrides:
        raise InputError(
            "overrides: this scenario is loaded already; give City its path or its dict, or give them to scenarios.load"
        )
    if seed is None:
        return source
    return replace(source, seed=seed, settings=source.settings | {"seed": seed} if source.settings else {})
