"""The [[new_link]] sections: a straight road between two junctions, which is like the streets that it joins."""

from dataclasses import replace

import numpy as np

from scenarios.addition_settings import NewLinkSettings
from scenarios.document import Document
from scenarios.events import node_named
from scenarios.findings import Findings
from scenarios.plausibility import length_over_straight_line
from scenarios.readers.coordinates import distance_km
from scenarios.trip_ends import TripEnds
from sim.core.arrays import Floats, Ints
from sim.core.errors import InputError
from sim.core.phrases import quoted
from sim.network.network import LANE_CAPACITY_PCU_H, Network
from sim.network.zones import Zones

_NEAR_KM = 0.2  # A position that lies further from every junction, and than a long link, is taken for a slip.
_USUAL_SPEED_KMH = 50.0  # Where no street has a length.


def with_new_links(
    network: Network, zones: Zones | None, document: Document, findings: Findings
) -> tuple[Network, Zones | None]:
    """They come after all others, as new-1, new-1:back and so on, and lie in a zone of the streets at their ends."""
    for key, section in document.numbered("new_link"):
        with findings.collecting():
            given = {"from": section.start, "to": section.to}
            ends = [_end(network, place, document.where(f"{key}.{name}")) for name, place in given.items()]
            joined = _streets_at(network, ends)
            link_id = f"new-{int(key.rpartition('.')[2]) + 1}"
            road = _road(network, section, link_id, ends, joined, document.where(key))
            network = network.with_links_of(road)
            if zones is not None:
                own = np.full(road.link_count, zones.link_zone[joined].max(), zones.link_zone.dtype)
                zones = replace(zones, link_zone=np.append(zones.link_zone, own))
            ways = "one way" if section.oneway else "both ways"
            findings.note(
                f"{document.where(key)}: link {link_id} runs {1000 * road.length_km[0]:,.0f} m from node "
                f"{network.node_ids[ends[0]]} to node {network.node_ids[ends[1]]}, {ways}, "
                f"at {60 * road.length_km[0] / road.free_time_min[0]:.0f} km/h"
            )
    return network, zones


def _end(network: Network, place: str | tuple[float, float], where: str) -> int:
    """A position stands for the nearest junction that cars can both reach and leave."""
    if isinstance(place, str):
        return node_named(place, network, where)
    if network.xy is None:
        raise InputError(f"{where}: this network has no coordinates; give a node's id")
    nodes = np.unique(network.tail[TripEnds(network).streets])
    away_km = _straight_km(network, network.xy[nodes], np.array([place]))
    if not away_km.min() <= max(_NEAR_KM, float(np.quantile(network.length_km, 0.9))):
        order = "longitude and then latitude" if network.geographic else "x and then y"
        raise InputError(f"{where}: the nearest junction is {away_km.min():,.1f} km away; give {order} of one")
    return int(nodes[away_km.argmin()])


def _straight_km(network: Network, start: Floats, end: Floats) -> Floats:
    if network.geographic:
        return distance_km(start, np.broadcast_to(end, start.shape))
    return np.asarray(np.linalg.norm(start - end, axis=1) * (length_over_straight_line(network) or 1.0))


def _streets_at(network: Network, nodes: list[int]) -> Ints:
    """Or failing those, any links that have a part in them."""
    touching = np.isin(network.tail, nodes) | np.isin(network.head, nodes)
    choices = touching & ~network.is_connector, touching, np.ones_like(touching)
    return np.flatnonzero(next(each for each in choices if each.any()))


def _road(network: Network, section: NewLinkSettings, link_id: str, ends: list[int], like: Ints, where: str) -> Network:
    """Its one or two links, on the network's nodes."""
    if ends[0] == ends[1]:
        raise InputError(f"{where}: both ends are at node {quoted(network.node_ids[ends[0]])}; move one of them")
    if link_id in network.link_index:
        raise InputError(f"{where}: the network has a link {link_id} already; rename that one")
    length_km = section.length_km
    if length_km is None and network.xy is not None:
        length_km = float(_straight_km(network, network.xy[ends[:1]], network.xy[ends[1:]])[0])
    if not length_km:
        raise InputError(f"{where}: the network's coordinates do not say how long it is; give length_km")

    def usual(above: Floats, below: Floats, default: float) -> float:
        known = like[(above[like] > 0) & (below[like] > 0)]
        return float(np.median(above[known] / below[known])) if len(known) else default

    speed_kmh = section.speed_kmh or usual(60 * network.length_km, network.free_time_min, _USUAL_SPEED_KMH)
    lane_pcu_h = usual(network.capacity_pcu_h, network.lanes * network.green_share, LANE_CAPACITY_PCU_H)
    tails = ends[:1] if section.oneway else ends
    heads = ends[::-1][: len(tails)]
    green_share, cycle_s, gives_way = zip(*(_control_at(network, node) for node in heads), strict=True)
    return Network.build(
        node_ids=network.node_ids,
        link_ids=[link_id, f"{link_id}:back"][: len(tails)],
        tail=tails,
        head=heads,
        length_km=length_km,
        free_time_min=60 * length_km / speed_kmh,
        lanes=section.lanes,
        capacity_pcu_h=section.lanes * lane_pcu_h * np.array(green_share),
        alpha=np.median(network.alpha[like]),
        beta=np.median(network.beta[like]),
        toll_min=length_km * usual(network.toll_min, network.length_km, 0.0) * network.toll_min[like].all(),
        names=[section.name or f"New link {link_id.removeprefix('new-')}"] * len(tails),
        road_classes=[network.road_classes[like[0]]] * len(tails),
        green_share=green_share,
        cycle_s=cycle_s,
        gives_way=gives_way,
    )


def _control_at(network: Network, node: int) -> tuple[float, float, bool]:
    """A new approach has the shortest green of a signal there. With none, it gives way to the streets that it meets."""
    others = np.flatnonzero((network.head == node) & ~network.is_connector)
    held = others[network.green_share[others] < 1]
    if len(held):
        return float(network.green_share[held].min()), float(network.cycle_s[held].max()), False
    onward = network.head[(network.tail == node) & ~network.cycleway]
    has_through_traffic = any((onward != start).any() for start in network.tail[others])
    return 1.0, 0.0, network.junctions is not None and has_through_traffic
