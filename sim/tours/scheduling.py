"""Chooses what a tour leaves open: its departure, its breaks and its charges."""

import math

import numpy as np

from sim.core.arrays import Records
from sim.inputs.fleet import Vehicle
from sim.tours.breaks import schedule, with_room_for_breaks
from sim.tours.charging.choice import schedule_charges
from sim.tours.charging.state import most_charges, with_room_for_charges
from sim.tours.departure import best_departure
from sim.tours.legs import Legs
from sim.tours.packed import PackedTruck, pack_roads, places_of
from sim.tours.plan import BREAK_AFTER, BREAK_ON_ARRIVAL, ExtraStops, Tour, charges_of
from sim.tours.stop_lists import StopList
from sim.tours.stops import Stop, break_stop, charge_stop
from sim.tours.tour_stops import extra_stops_of


def is_open_to_choice(vehicle: Vehicle, tour: Tour) -> bool:
    """Whether the tour leaves its departure, its breaks or its charges to the evaluator."""
    leaves_freely = tour.depart_min is None and vehicle.flexible_start
    return leaves_freely or _lacks_breaks(vehicle, tour) or lacks_charges(vehicle, tour)


def lacks_charges(vehicle: Vehicle, tour: Tour) -> bool:
    return bool(vehicle.charge_at) and not tour.keeps_breaks and not charges_of(tour)


def _lacks_breaks(vehicle: Vehicle, tour: Tour) -> bool:
    has_breaks = tour.keeps_breaks or any(kind in (BREAK_AFTER, BREAK_ON_ARRIVAL) for _, kind in tour.extra_stops)
    return vehicle.break_after_min < math.inf and not has_breaks


class Scheduler:
    """For one tour with these stops. A flexible truck tries to leave at `hint_min`, among other times."""

    def __init__(
        self, legs: Legs, buffer_min: float, truck: PackedTruck, tour: Tour, stop_list: StopList, hint_min: float
    ) -> None:
        self._legs, self._buffer_min, self._tour = legs, buffer_min, tour
        self._vehicle, self._stops = stop_list.vehicle, stop_list.stops
        self._roads = pack_roads(legs)
        self._packed: Records = stop_list.with_buffer(buffer_min)
        self._packed["place"] = places_of(legs, self._packed["place"])
        self._rows = np.arange(1, len(self._stops) - 1)
        self._truck = truck = truck.copy()
        truck["load"] = self._packed[0]
        truck["end"] = self._packed[-1]
        if tour.depart_min is not None:
            truck["flexible"] = False
            truck["shift_start_min"] = tour.depart_min
        self._hint_min = float(max(hint_min, truck["shift_start_min"]))

    def timed(self) -> tuple[float, ExtraStops]:
        """The best departure and breaks, as far as the tour does not give them."""
        if not _lacks_breaks(self._vehicle, self._tour):
            return best_departure(self._roads, self._packed, self._truck, self._rows)[0], self._tour.extra_stops
        packed, room = with_room_for_breaks(self._packed, len(self._rows))
        depart_min, _, _, count = schedule(self._roads, packed, self._truck, self._rows, room, self._hint_min, True)
        slots = [row - room.first_row for row in room.chosen[:count].tolist() if row >= room.first_row]
        return depart_min, self._with_breaks(list(self._stops), slots)

    def charged(self) -> tuple[float, ExtraStops]:
        """The same, with the best charges."""
        longest, sites, truck = len(self._rows), self._vehicle.charge_at, self._truck.copy()
        if not _lacks_breaks(self._vehicle, self._tour):
            truck["break_after_min"] = math.inf
        packed, room = with_room_for_charges(self._packed, self._legs, [sites], self._buffer_min, longest, lenient=True)
        packed, break_room = with_room_for_breaks(packed, longest + most_charges(longest))
        best = schedule_charges(
            self._roads, packed, truck, 0, self._rows, break_room, room, self._hint_min, True, math.inf
        )
        stops = list(self._stops)
        for position, charger, level_kwh in reversed(room.chosen[: max(0, best.charges)].tolist()):
            stops.insert(position, charge_stop(sites[charger], level_kwh))
        return best.depart_min, self._with_breaks(stops, room.slots[: best.breaks].tolist())

    def _with_breaks(self, stops: list[Stop], slots: list[int]) -> ExtraStops:
        for slot in reversed(slots):
            stops.insert((slot + 1) // 2, break_stop(self._vehicle, stops[slot // 2].place))
        return extra_stops_of(stops)
