"""Where trucks stand while they unload: in a customer's yard, in a loading bay, or double-parked in the street."""

from collections.abc import Generator, Sequence
from dataclasses import dataclass
from typing import Any

import simpy
from simpy.resources.resource import Request

from sim.freight.blocked_lanes import takes_a_lane
from sim.freight.walks import walks_to
from sim.inputs.fleet import Order, Vehicle
from sim.inputs.scenario import Scenario
from sim.operations.moments import in_truck_order

BAY, STREET, OFF_STREET = "bay", "street", "off-street"


@dataclass(frozen=True)
class Parking:
    """Where one truck stands. In a bay, it holds one of the bay's spaces."""

    kind: str
    bay_id: str = ""
    space: Request | None = None


class Kerb:
    """One day's loading bays. Trucks get them in the order in which they ask, and by id if they ask together."""

    def __init__(self, env: simpy.Environment, scenario: Scenario) -> None:
        freight = scenario.freight
        self._env = env
        self._trucks_wait = scenario.planner.when_bays_full == "wait"
        bays = freight.bays if freight else ()
        self._resources = {bay.id: simpy.Resource(env, bay.spaces) for bay in bays}
        self._walks = walks_to(scenario.network, bays, freight.walk_m) if freight and bays else None

    def park(self, order: Order, vehicle: Vehicle, truck_number: int) -> Generator[simpy.Event, Any, Parking]:
        """Find a place for the truck that brings this order. Trucks are numbered in the order of their ids."""
        if order.off_street or not takes_a_lane(vehicle):
            return Parking(OFF_STREET)
        near = self._walks.bays_near(order) if self._walks else []
        if not near:
            return Parking(STREET)
        yield in_truck_order(self._env, truck_number)
        free = [bay_id for bay_id in near if self._resources[bay_id].count < self._resources[bay_id].capacity]
        if not free and not self._trucks_wait:
            return Parking(STREET)
        return (yield from self._take_first_free(free[:1] or near))

    def leave(self, parking: Parking) -> None:
        """Give a truck's space, if it has one, to the truck that has waited longest for it."""
        if parking.space is not None:
            self._resources[parking.bay_id].release(parking.space)

    def _take_first_free(self, bay_ids: Sequence[str]) -> Generator[simpy.Event, Any, Parking]:
        """Queue at all of these bays, and leave the other queues as soon as one has a space."""
        requests = {bay_id: self._resources[bay_id].request() for bay_id in bay_ids}
        yield self._env.any_of(requests.values())
        taken = next(bay_id for bay_id, request in requests.items() if request.triggered)
        for bay_id, request in requests.items():
            if bay_id != taken:
                request.cancel()
                self._resources[bay_id].release(request)  # It may have been granted at the same instant.
        return Parking(BAY, taken, requests[taken])
