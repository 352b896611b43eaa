"""A network from a map's street segments, with the gaps in their tags filled by road class."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sim.core.arrays import Floats
from sim.maps.capacity import CapacitySettings, street_capacity_pcu_h
from sim.maps.junction_controls import Mark, with_controls
from sim.maps.lane_arrows import marked_movements
from sim.maps.osm_tags import TaggedRoad
from sim.maps.road_classes import road_class
from sim.maps.toll_roads import placed_tolls
from sim.network.junctions import JunctionSettings
from sim.network.network import Network
from sim.network.regulations import LaneUse, Sign


class Segment(NamedTuple):
    """One direction of a street, from one node to the next."""

    id: str
    tail: int
    head: int
    length_km: float
    road: TaggedRoad
    has_signal: bool
    shape: Floats | None
    marks: Mark


class StreetSettings(NamedTuple):
    capacity: CapacitySettings = CapacitySettings()
    junctions: JunctionSettings = JunctionSettings()
    gateways: bool = True  # Whether main roads that only enter or leave the map are kept.


PLAIN_LINKS = StreetSettings(CapacitySettings(by_class=False), JunctionSettings(delays=False), gateways=False)
"""For a graph that is no street map, whose links and nodes are taken as they are given."""


def network_of_segments(
    node_ids: Sequence[str],
    xy: Floats | None,
    geographic: bool,
    segments: list[Segment],
    settings: StreetSettings,
    *,
    keeps_left: bool,
) -> tuple[Network, list[set[str]]]:
    """The network, and for each link what the map says of it that the model does not use."""
    ids, tail, head, length_km, roads, has_signal, shapes, marks = zip(*segments, strict=True)
    speed_kmh = np.array([road.speed_kmh or road_class(road.road_class).speed_kmh for road in roads], np.float64)
    lanes = np.array([road.lanes or road_class(road.road_class).lanes for road in roads], np.float64)
    network = Network.build(
        node_ids=node_ids,
        xy=xy,
        geographic=geographic,
        link_ids=ids,
        tail=tail,
        head=head,
        length_km=length_km,
        free_time_min=60 * np.array(length_km) / speed_kmh,
        lanes=lanes,
        closed_to=[road.access.closed_to for road in roads],
        stops_only_to=[road.access.stops_only_to for road in roads],
        keeps_left=keeps_left,
        can_stop=[road.can_stop for road in roads],
        signs=signs_on(roads),
        names=[road.name for road in roads],
        road_classes=[road.road_class for road in roads],
        shapes=shapes,
    )
    rings = np.array([road.is_roundabout for road in roads])
    network = with_controls(network, np.array(marks) | rings * Mark.ROUNDABOUT, settings.junctions, settings.capacity)
    if network.junctions:
        network = replace(network, movements=marked_movements(network, [road.arrows for road in roads]))
    capacity_pcu_h = street_capacity_pcu_h(network, speed_kmh, np.array(has_signal), settings.capacity)
    tolls, unpaid = placed_tolls(network, roads)
    unmodelled = [{*road.unmodelled, *road.access.unmodelled} for road in roads]
    for link, doubt in unpaid.items():
        unmodelled[link].add(doubt)
    return replace(network, capacity_pcu_h=capacity_pcu_h, signs=(*network.signs, *tolls)), unmodelled


def signs_on(roads: Sequence[TaggedRoad]) -> list[Sign]:
    """Each with its links, which are positions among the roads."""
    links: dict[Sign, list[int]] = defaultdict(list)
    for link, road in enumerate(roads):
        for sign in dict.fromkeys((*road.access.closures, *road.signs)):
            links[sign].append(link)
    return [replace(sign, links=tuple(signed)) for sign, signed in links.items()]


def describe_assumptions(segments: list[Segment], capacity: CapacitySettings) -> list[str]:
    """What was filled in, and how the map's rules were read."""
    roads = [segment.road for segment in segments]
    speeds, lanes = sum(road.speed_kmh is None for road in roads), sum(road.lanes is None for road in roads)
    lines = [f"capacity estimated from lanes and signals ({capacity})"]
    if speeds or lanes:
        lines.append(
            f"of {len(roads):,} links, {speeds:,} take their road class's default speed and {lanes:,} its lanes"
        )
    counts = Counter(what for road in roads for what in set(_rules_on(road)))
    return lines + [f"links {what}: {count:,}" for what, count in sorted(counts.items())]


def _rules_on(road: TaggedRoad) -> Iterator[str]:
    for closure in road.access.closures:
        if not closure.is_all_day:
            yield "that are shut to some vehicles in some hours, as on a Wednesday"
        elif closure.above.weight_t or closure.up_to.weight_t:
            yield "with a weight limit"
        else:
            yield "with a limit on height, width, length or axle load"
    for sign in road.signs:
        yield (
            "with fewer lanes in some hours"
            if isinstance(sign, LaneUse)
            else "with a speed limit for some vehicles or hours"
        )
    if len(road.arrows) > 1:
        yield "with arrows on their lanes"
    if any(tariff and tariff.tolls for tariff in (road.tariff, *road.booths)):
        yield "with a toll, whose amount is taken to be in the scenario's money"


def describe_unmodelled(by_link: Iterable[set[str]]) -> list[str]:
    counts = Counter(what for unmodelled in by_link for what in unmodelled)
    parts = [f"{what} ({count:,})" for what, count in sorted(counts.items())]
    return [f"not modelled, in links: {'; '.join(parts)}"] if parts else []
