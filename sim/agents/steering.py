"""A model's controllers, as the behaviour that its days call on."""

import copy
from collections.abc import Sequence

from sim.agents.controller import Controller
from sim.agents.view import CityView
from sim.core.plugins import user_code
from sim.inputs.scenario import refuse_controllers
from sim.operations.behaviour import Behaviour
from sim.operations.streets import Streets
from sim.traffic.day import Day


def controllers_in(model: CityView) -> list[Controller]:
    """In the order in which they were made, whoever made them."""
    found = [each for kind, agents in model.agents_by_type.items() if issubclass(kind, Controller) for each in agents]
    return sorted(found, key=lambda controller: controller.unique_id)


def put_to_work(controllers: Sequence[Controller], streets: Streets) -> None:
    if not streets.scenario.traffic.traits.has_moving_traffic:
        refuse_controllers(streets.scenario, [type(each).__name__ for each in controllers])
    for controller in controllers:
        streets.env.process(controller._work(streets))


class TrialSteering(Behaviour):
    """That of a trial day: built-in drivers and trucks, and copies of the model's controllers."""

    def __init__(self, model: CityView) -> None:
        self._model = model

    def set_off(self, streets: Streets) -> None:
        model, copies = self._model, []
        shared = (model, model.network, model.inputs, model.zones, *model.agents)
        stand_ins = {id(each): each for each in shared if not isinstance(each, Controller)}
        for controller in controllers_in(model):
            with user_code(f"Copying {type(controller).__name__} for a trial day"):
                copies.append(copy.deepcopy(controller, stand_ins))
        model._streets = streets
        put_to_work(copies, streets)

    def go_home(self, day: Day) -> None:
        self._model._streets = None
