"""Names the closure or the sign that keeps every truck from an unserved order."""

import math
from collections.abc import Collection, Mapping, Sequence

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from sim.core.arrays import Bools, Floats, Ints
from sim.core.clock import DAY_MIN, format_clock
from sim.inputs.fleet import Order, Vehicle
from sim.inputs.scenario import Scenario
from sim.inputs.vehicle_classes import VehicleClass, class_of
from sim.network.network import CLOSED, Network
from sim.network.place_names import links_label
from sim.network.regulations import Closure, VehicleKind
from sim.paths.rules import Access, TimedBan, access_of
from sim.tours.ties import may_serve

_BY_THE_ROADS = ("unreachable", "window", "shift", "hours")  # The kinds of reason that a barred road can give.
_BARRED_MIN = 1e6  # So that a way takes as few barred links as it can.
_LIMITS = ("a weight limit of {:g} t", *(f"a {size} limit of {{:g}} m" for size in ("height", "width", "length")))
_LIMITS += ("an axle limit of {:g} t",)


def with_obstacles(
    scenario: Scenario, vehicles: Collection[Vehicle], orders: Sequence[Order], reasons: Mapping[int, str]
) -> dict[int, str]:
    """The same reasons, by order. Where every truck that may serve one meets a barred road, it is named first."""
    finder = _Obstacles(scenario)
    named = dict(reasons)
    for position, reason in reasons.items():
        kind, _, detail = reason.partition(": ")
        if kind in _BY_THE_ROADS:
            order = orders[position]
            able = (each for each in vehicles if may_serve(each, order))
            unlike = {(class_of(each), each.node, each.shift_start_min, each.shift_end_min): each for each in able}
            found = [finder.obstacle(vehicle, order) for vehicle in unlike.values()]
            if found and all(found):
                outcome = "" if kind == "unreachable" else f" ({detail})"
                named[position] = f"{kind}: {found[0]}, and there is no way round it{outcome}"
    return named


class _Obstacles:
    """It leaves banned turns aside, so what it finds is an obstacle, but it may not find every one."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._trees: dict[tuple[int, bool, bytes], tuple[Floats, Ints]] = {}

    def obstacle(self, vehicle: Vehicle, order: Order) -> str:
        """On the way there or back. Empty if both are open for long enough."""
        access = access_of(self._scenario, class_of(vehicle))
        way_min = self._tree(vehicle.node, np.zeros(access.network.link_count, bool), is_back=False)[0][order.node]
        if math.isinf(way_min):
            return ""
        first_min = max(vehicle.shift_start_min + way_min, order.window_start_min)
        last_min = vehicle.shift_end_min - way_min
        closes_min = order.window_end_min if order.window2_start_min is None else order.window2_end_min
        deadline_min = min(closes_min if order.late_per_hour is order.late_fee is None else math.inf, last_min)
        spans = [(False, first_min, deadline_min - way_min)]
        if vehicle.end_at is None and not vehicle.ends_anywhere:
            spans.append((True, first_min + order.service_min + way_min, last_min))
        for is_back, from_min, to_min in spans:
            bans = [
                ban for ban in access.bans if ban.start_min <= from_min < ban.end_min >= min(to_min, from_min + DAY_MIN)
            ]
            is_barred = access.under(bans) == CLOSED
            own_kerb = [order.kerbside.link] if order.kerbside and not is_back else []
            for link in [*own_kerb, *self._way(vehicle.node, order.node, is_barred, is_back=is_back)]:
                if is_barred[link]:
                    return _in_words(self._scenario, access, bans, link)
        return ""

    def _way(self, depot: int, node: int, is_barred: Bools, *, is_back: bool) -> list[int]:
        """Its links, from the customer's end."""
        network, links = self._scenario.network, []
        came_by = self._tree(depot, is_barred, is_back=is_back)[1]
        while (link := int(came_by[node])) >= 0:
            links.append(link)
            node = (network.head if is_back else network.tail)[link]
        return links

    def _tree(self, depot: int, is_barred: Bools, *, is_back: bool) -> tuple[Floats, Ints]:
        """For each node, the time from the depot or back to it, and its own link on that way."""
        key = depot, is_back, np.packbits(is_barred).tobytes()
        if key not in self._trees:
            network = self._scenario.network
            near, far = (network.head, network.tail) if is_back else (network.tail, network.head)
            cost_min = network.free_time_min + _BARRED_MIN * is_barred + 1e-9
            links = np.flatnonzero(network.through[near] | (near == depot))
            links = links[np.argsort(cost_min[links], kind="stable")]
            links = links[np.unique(np.column_stack([near, far])[links], axis=0, return_index=True)[1]]
            roads = csr_array((cost_min[links], (near[links], far[links])), shape=(network.node_count,) * 2)
            time_min, before = dijkstra(roads, indices=depot, return_predecessors=True)
            came_by = np.full(network.node_count, -1)
            used = links[before[far[links]] == near[links]]
            came_by[far[used]] = used
            self._trees[key] = time_min, came_by
        return self._trees[key]


def _in_words(scenario: Scenario, access: Access, bans: Sequence[TimedBan], link: int) -> str:
    """As in "High Street is closed from 07:00 to 19:00"."""
    network = access.network
    street = network.names[link] or links_label(network, np.array([link]))
    if access.always[link] == CLOSED:
        return f"{street} {_sign(network, access.vehicle_class, link)}"
    ban = next(ban for ban in bans if link in ban.links and not ban.stops_only)
    is_for_all = any(each.closed and each.links is ban.links for each in scenario.changes)
    start = f" from {format_clock(ban.start_min % DAY_MIN)}" if math.isfinite(ban.start_min) else ""
    end = f" {'to' if start else 'until'} {format_clock(ban.end_min % DAY_MIN)}" if math.isfinite(ban.end_min) else ""
    return f"{street} is closed{'' if is_for_all else f' to type {access.vehicle_class.name}'}{start}{end}"


def _sign(network: Network, vehicle_class: VehicleClass, link: int) -> str:
    for sign in vehicle_class.bound_by(network.signs_of(Closure)):
        if link in sign.links and sign.is_all_day and not sign.stops_only and any(sign.above):
            return "has " + " and ".join(
                text.format(most) for text, most in zip(_LIMITS, sign.above, strict=True) if most
            )
    return "is closed" if network.closed_to[link] == VehicleKind.ALL else f"is closed to type {vehicle_class.name}"
