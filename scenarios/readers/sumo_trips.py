"""Puts SUMO's vehicles on the network. Its trips run from edge to edge, and ours from node to node."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from scenarios.findings import MOST_OF_A_KIND, Findings
from scenarios.readers.sumo_roads import Roads
from scenarios.readers.sumo_routes import Itinerary, SumoVehicle
from scenarios.readers.sumo_types import BUSES, USUAL_CLASSES, VehicleType
from scenarios.readers.sumo_xml import Element
from sim.core.errors import InputError
from sim.core.groups import grouped
from sim.core.phrases import counted, quoted
from sim.network.junctions import Movement
from sim.network.network import Network
from sim.network.regulations import Turn, VehicleKind

_CONNECTOR = {
    **dict.fromkeys(("length_km", "free_time_min", "toll_min", "cycle_s", "can_stop", "gives_way", "roundabout"), 0),
    "capacity_pcu_h": 1e5,
    "green_share": 1.0,
}
_FROM, _TO = "from", "to"


class Way(NamedTuple):
    origin: int
    destination: int
    route: tuple[int, ...]  # Empty for a driver who chooses.


class PlacedTrip(NamedTuple):
    depart_min: float
    type: VehicleType
    way: Way


class TripPlacer:
    """A driver who chooses must still start and end on the right edges.

    Where an edge's junction has other ways, the trip gets a node of its own there, `from:EDGE` or `to:EDGE`, with a
    connector of that name which leads only to or from the edge.
    """

    def __init__(self, roads: Roads, network: Network, findings: Findings) -> None:
        self._roads = roads
        self._network = network
        self._findings = findings
        self._ways_out, self._ways_in = Counter(network.tail.tolist()), Counter(network.head.tolist())
        self._ends: dict[tuple[str, int], int] = {}  # The number of each connector, by its side and its edge's link.

    def placed(self, vehicles: Sequence[SumoVehicle], *, keep_routes: bool) -> list[PlacedTrip]:
        ways: dict[tuple[Itinerary, str], Way | None] = {}
        trips: list[PlacedTrip] = []
        faults: list[str] = []
        for depart_s, own, itinerary, source in vehicles:
            if (key := (itinerary, own.vclass)) not in ways:
                ways[key] = None
                try:
                    ways[key] = self._way(itinerary, own, source, keep_routes)
                except InputError as error:
                    faults += error.faults
            if len(faults) >= MOST_OF_A_KIND:
                break
            if way := ways[key]:
                trips.append(PlacedTrip(depart_s / 60, own, way))
        if faults:
            raise InputError(*faults)
        return trips

    def _way(self, itinerary: Itinerary, own: VehicleType, source: Element, keep_routes: bool) -> Way:
        roads, network = self._roads, self._network
        links = tuple(self._link(name, source) for name in itinerary.edges)
        junctions = [self._junction(name, source) for name in (itinerary.from_junction, itinerary.to_junction)]
        usual = USUAL_CLASSES[own.kind]
        route = links
        if itinerary.is_route:
            for turn, names in zip(pairwise(links), pairwise(itinerary.edges), strict=True):
                if turn not in roads.connections:
                    raise source.fault(
                        "route",
                        f"no connection leads from edge {quoted(names[0])} to {quoted(names[1])}; "
                        "mend it, as duarouter --repair does",
                    )
            if not roads.is_open(links, own.vclass):
                self._findings.warn(f"{source.path.name}: some routes use lanes that are shut to their {own.vclass}")
            is_bound = keep_routes or not roads.is_open(links, usual)
        else:
            has_via = len(links) + sum(node is not None for node in junctions) > 2
            is_bound = has_via or len(set(links)) == 1 or not all(roads.edges[link].allows(usual) for link in links)
        if not (is_bound or itinerary.has_stops or own.vclass in BUSES) or junctions != [None, None]:
            route = ()
        elif not itinerary.is_route:
            route = roads.fastest(links, own.vclass)

        origin = int(network.tail[links[0]]) if junctions[0] is None else junctions[0]
        destination = int(network.head[links[-1]]) if junctions[1] is None else junctions[1]
        is_loop = origin == destination
        if junctions[0] is None and (is_loop or (not route and self._ways_out[origin] > 1)):
            end = self._ends.setdefault((_FROM, links[0]), len(self._ends))
            origin, route = network.node_count + end, route and (network.link_count + end, *route)
        if junctions[1] is None and (is_loop or (not route and self._ways_in[destination] > 1)):
            end = self._ends.setdefault((_TO, links[-1]), len(self._ends))
            destination, route = network.node_count + end, route and (*route, network.link_count + end)
        return Way(origin, destination, route)

    def _link(self, name: str, source: Element) -> int:
        if name not in self._roads.link_of:
            what = "is not for road vehicles" if name in self._roads.other_edges else "is not"
            raise source.fault(
                "", f"edge {quoted(name)} {what} in {self._roads.name}; check it, and that this is the right network"
            )
        return self._roads.link_of[name]

    def _junction(self, name: str, source: Element) -> int | None:
        if name and name not in self._network.node_index:
            raise source.fault("", f"no road of {self._roads.name} meets junction {quoted(name)}; name another")
        return self._network.node_index.get(name)

    def network_with_connectors(self) -> Network:
        """For the trips that have been placed."""
        network, count = self._network, len(self._ends)
        if not count:
            return network
        self._findings.note(
            f"{self._roads.name}: {counted(count, 'connector')} hold trips to their first and last edges"
        )
        starts = np.array([side == _FROM for side, _ in self._ends])
        links = np.array([link for _, link in self._ends])
        junction = np.where(starts, network.tail[links], network.head[links])
        own = network.node_count + np.arange(count)
        names = tuple(f"{side}:{network.link_ids[link]}" for side, link in self._ends)
        assert network.xy is not None
        joined = replace(
            network.only(np.append(np.arange(network.link_count), links)),
            node_ids=network.node_ids + names,
            xy=np.vstack([network.xy, network.xy[junction]]),
            through=np.append(network.through, np.zeros(count, np.bool_)),
            link_ids=network.link_ids + names,
            tail=np.append(network.tail, np.where(starts, own, junction)).astype(np.int32),
            head=np.append(network.head, np.where(starts, junction, own)).astype(np.int32),
            names=network.names + ("",) * count,
            shapes=network.shapes + (None,) * count,
        )
        for name, value in _CONNECTOR.items():
            getattr(joined, name)[network.link_count :] = value
        leaving, entering = (
            grouped(range(joined.link_count), ends.tolist().__getitem__) for ends in (joined.tail, joined.head)
        )
        banned = {
            (connector, other) if is_start else (other, connector)
            for connector, (is_start, link, node) in enumerate(
                zip(starts.tolist(), links, junction.tolist(), strict=True), network.link_count
            )
            for other in (leaving if is_start else entering)[node]
            if other != link
        }
        bans = (Turn(from_link=one, to_link=other, banned_to=VehicleKind.ALL) for one, other in sorted(banned))
        arrivals = (
            Movement(from_link=link, to_link=network.link_count + end, green_share=1.0, gives_way_to=())
            for (side, link), end in self._ends.items()
            if side == _TO
        )
        return replace(joined, turns=(*network.turns, *bans), movements=(*network.movements, *arrivals))
