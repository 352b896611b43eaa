"""A truck and its working day."""

import math
from collections.abc import Callable
from numbers import Real
from typing import Any, Generic, TypeVar

import mesa

from sim.agents.view import CityView
from sim.core.errors import InputError
from sim.core.plugins import user_code
from sim.inputs.fleet import Order, Vehicle
from sim.network.places import node_of
from sim.operations.shift import Shift
from sim.operations.streets import Process
from sim.operations.whereabouts import Whereabouts, activity_of, battery_kwh_of, whereabouts_of
from sim.tours.stops import start_place

Value = TypeVar("Value")


class _computed(Generic[Value]):
    """A property that gives way to an attribute of the same name, which a subclass or a Mesa space may set."""

    def __init__(self, compute: Callable[[Any], Value]) -> None:
        self._compute = compute
        self.__doc__ = compute.__doc__

    def __get__(self, instance: object, owner: type) -> Value:
        return self if instance is None else self._compute(instance)  # type: ignore[return-value]


class Truck(mesa.Agent):  # type: ignore[misc]
    """Subclass it and override `service_min`, or the SimPy processes `load` and `serve`.

    `self.vehicle` is its row of the fleet, and `self.model` is as for a Driver. The object lives through all days.
    """

    model: CityView

    def __init__(self, model: CityView, vehicle: Vehicle) -> None:
        super().__init__(model)
        del self.pos  # Mesa's None.
        self.vehicle = vehicle

    @_computed
    def pos(self) -> tuple[float, float] | str:
        """Where it is: (x, y) in the network's coordinates, or without any, the id of the node that it last reached."""
        network, whereabouts = self.model.network, self.whereabouts
        return whereabouts.xy(network) or network.node_ids[whereabouts.node]

    @_computed
    def state(self) -> str:
        """`idle` until it sets out, then a kind of spell as in the table `activities`, and then `done`."""
        shift = self._shift()
        return "idle" if shift is None else activity_of(shift, self.model.streets)

    @_computed
    def battery_kwh(self) -> float:
        """What its battery holds. It is infinite without one, and below zero if it has run flat."""
        shift = self._shift()
        return self.vehicle.battery_kwh if shift is None else battery_kwh_of(shift, self.model.streets)

    @property
    def whereabouts(self) -> Whereabouts:
        """Its node, or its link and how far along it, by their positions. Between days it is at its start."""
        shift = self._shift()
        if shift is None:
            return Whereabouts(node_of(self.model.network, start_place(self.vehicle)))
        return whereabouts_of(shift, self.model.streets)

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

    def _shift(self) -> Shift | None:
        streets = self.model._streets
        return None if streets is None else streets.shifts.get(self.vehicle.id)

    def _at_work(self) -> user_code:
        return user_code(f"{type(self).__name__} (truck {self.vehicle.id})")
