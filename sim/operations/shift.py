"""One truck's day as plain data: the calls that it has made, its state, and the stops that are left."""

import math
from collections.abc import Sequence

import numpy as np

from sim.freight.forecast import STAY, Itinerary
from sim.inputs.fleet import Order, Vehicle
from sim.operations.steps import Call, TruckState
from sim.tours.pricing import GRACE
from sim.tours.stops import BREAK, DELIVER, break_stop, truck_terms


class Shift:
    """`vehicle` and `itinerary` stay as the truck was sent out. `number` is the truck's number on the road."""

    def __init__(self, vehicle: Vehicle, itinerary: Itinerary, number: int, orders: Sequence[Order]) -> None:
        self.vehicle = vehicle
        self.itinerary = itinerary
        self.number = number
        self.terms = truck_terms(vehicle)._replace(break_min=vehicle.break_min - GRACE)
        depart_min = itinerary.depart_min
        self.state = TruckState(self.terms.start, depart_min, depart_min - vehicle.worked_min, itinerary.keeps_breaks)
        self.calls: list[Call] = []
        self.stops = itinerary.stops(vehicle, orders)  # Those still ahead.
        self.paths = list(itinerary.paths)  # One to each of them.
        self.first_move: int | None = None  # While it drives: where its leg begins in the road's log of moves.

    @property
    def open_calls(self) -> list[Call]:
        """The call that the truck is making, if any."""
        return [call for call in self.calls[-1:] if math.isnan(call.ended_min)]

    @property
    def is_at_rest(self) -> bool:
        """Whether the truck stands at a stop, and nothing more is to come aboard there."""
        is_loaded = bool(self.calls) and all(call.stop.kind == DELIVER for call in self.open_calls)
        return is_loaded and self.first_move is None

    def bring_break_forward(self) -> None:
        """Put a break first, where the truck stands, in place of the next one that was planned, if any."""
        planned = next((k for k, stop in enumerate(self.stops) if stop.kind == BREAK), None)
        if planned is not None:
            del self.stops[planned]
            self.paths[planned : planned + 2] = [np.concatenate(self.paths[planned : planned + 2])]
        self.stops.insert(0, break_stop(self.vehicle, self.state.place)._replace(laden=self.stops[0].laden))
        self.paths.insert(0, STAY)
