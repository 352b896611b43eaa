"""A run's state as bytes, from which another process can go on. Built-in agents remember nothing, and are made anew."""

import io
import pickle
from dataclasses import replace
from typing import Any

from sim.agents.classes import AgentClasses
from sim.agents.mesa_agents import MesaAgents
from sim.agents.view import CityView
from sim.core.progress import Progress, silent
from sim.equilibrium.state import RunState
from sim.freight.forecast import Forecast
from sim.inputs.scenario import Scenario, controller_names
from sim.operations.carriers import Carriers


def can_be_packed(scenario: Scenario) -> bool:
    """Whether all its agents are built in, and none is a controller."""
    planner = scenario.planner
    return not (scenario.traffic.driver or planner.truck or planner.agent or controller_names(scenario))


def packed(state: RunState, scenario: Scenario) -> bytes:
    """Without what it shares with this scenario, which `unpacked` must be given again."""
    shared = {id(each): number for number, each in enumerate(_parts(scenario)) if each is not None}

    class Packer(pickle.Pickler):
        def persistent_id(self, value: object) -> int | None:
            return shared.get(id(value))

        def reducer_override(self, value: object) -> Any:
            if isinstance(value, Forecast):  # Its legs and paths are large, and can be found again.
                return Forecast, (value.scenario, value.zones, value.conditions, value.externalities)
            return NotImplemented

    file = io.BytesIO()
    Packer(file, pickle.HIGHEST_PROTOCOL).dump(vars(state) | {"carriers": None, "progress": silent})
    return file.getvalue()


def unpacked(content: bytes, scenario: Scenario, progress: Progress) -> RunState:
    """`content` is a pickle, so it must be our own."""
    shared = _parts(scenario)

    class Unpacker(pickle.Unpickler):
        def persistent_load(self, number: int) -> object:
            return shared[number]

    state = RunState(**Unpacker(io.BytesIO(content)).load())
    model = CityView(state.scenario)
    model.day, model.zones = state.day_number, state.zones
    carriers = Carriers(state.scenario, MesaAgents(model, AgentClasses()))
    model.unregister()
    return replace(state, carriers=carriers, progress=progress)


def _parts(scenario: Scenario) -> list[object]:
    return [scenario, scenario.network, scenario.zones, scenario.freight, scenario.settings, *scenario.demand]
