"""The traffic model that a scenario asks for."""

from sim.inputs.scenario import Scenario
from sim.traffic.given import ObservedModel
from sim.traffic.interface import TrafficModel
from sim.traffic.simulated import BprModel, QueueModel
from sim.traffic.static import StaticModel


def traffic_model(scenario: Scenario) -> TrafficModel:
    """With its drivers drawn, before their first day."""
    traits = scenario.traffic.traits
    if traits.has_own_times:
        return ObservedModel(scenario)
    if traits.is_assigned:
        return StaticModel(scenario)
    return QueueModel(scenario) if traits.has_spillback else BprModel(scenario)
