"""A truck and its working day."""

import math
from numbers import Real

import mesa

from sim.agents.view import CityView
from sim.core.errors import InputError
from sim.core.plugins import user_code
from sim.inputs.fleet import Order, Vehicle
from sim.operations.streets import Process


class Truck(mesa.Agent):  # type: ignore[misc]
    """Subclass it and override `service_min`, or the SimPy processes `load` and `serve`.

    `self.vehicle` is its row of the fleet, and `self.model` is as for a Driver. The object lives through all days.
    """

    model: CityView

    def __init__(self, model: CityView, vehicle: Vehicle) -> None:
        super().__init__(model)
        self.vehicle = vehicle

    def service_min(self, order: Order) -> float:
        """How long this order takes to unload."""
        return order.service_min

    def load(self) -> Process:
        """Each time that it loads, after the planned loading time. The time that it takes counts as waiting."""
        yield from ()

    def serve(self, order: Order) -> Process:
        """At a customer who is open, once the truck is parked."""
        yield from self.wait(self.service_min(order))

    def wait(self, duration_min: float) -> Process:
        """Let time pass. Compiled code trusts the clock, so a user's figure is checked first."""
        if not isinstance(duration_min, int | float | Real) or not 0 <= duration_min < math.inf:
            raise InputError(
                f"{type(self).__name__}: truck {self.vehicle.id} was to wait or unload for {duration_min!r}; "
                "give a number of minutes, 0 or more"
            )
        yield self.model.streets.until(self.model.now_min + float(duration_min))

    def _at_work(self) -> user_code:
        return user_code(f"{type(self).__name__} (truck {self.vehicle.id})")
