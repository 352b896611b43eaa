"""A network from a map's street segments, with the gaps in their tags filled by road class."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sim.core.arrays import Floats
from sim.maps.capacity import CapacitySettings, street_capacity_pcu_h
from sim.maps.junction_controls import Mark, with_controls
from sim.maps.osm_tags import TaggedRoad
from sim.maps.road_classes import road_class
from sim.network.junctions import JunctionSettings
from sim.network.network import Network, access_masks
from sim.network.regulations import Closure, Size, VehicleKind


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
    gateways: bool = False  # Whether main roads that only enter or leave the map are kept.


def network_of_segments(
    node_ids: Sequence[str], xy: Floats | None, geographic: bool, segments: list[Segment], settings: StreetSettings
) -> Network:
    ids, tail, head, length_km, roads, has_signal, shapes, marks = zip(*segments, strict=True)
    speed_kmh = np.array([road.speed_kmh or road_class(road.road_class).speed_kmh for road in roads], np.float64)
    lanes = np.array([road.lanes or road_class(road.road_class).lanes for road in roads], np.float64)
    levels = {
        VehicleKind.CAR: [road.access.car for road in roads],
        VehicleKind.VAN | VehicleKind.BIKE: [road.access.van for road in roads],
        VehicleKind.HEAVY: [road.access.truck for road in roads],
    }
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
        **access_masks(levels),
        can_stop=[road.can_stop for road in roads],
        signs=_closures(roads),
        names=[road.name for road in roads],
        road_classes=[road.road_class for road in roads],
        shapes=shapes,
    )
    rings = np.array([road.is_roundabout for road in roads])
    network = with_controls(network, np.array(marks) | rings * Mark.ROUNDABOUT, settings.junctions, settings.capacity)
    capacity_pcu_h = street_capacity_pcu_h(network, speed_kmh, np.array(has_signal), settings.capacity)
    return replace(network, capacity_pcu_h=capacity_pcu_h)


def _closures(roads: Sequence[TaggedRoad]) -> list[Closure]:
    links: dict[Closure, list[int]] = defaultdict(list)
    for link, road in enumerate(roads):
        limits = ((road.access.max_weight_t, False), (road.access.stops_only_above_t, True))
        by_weight = [Closure(above=Size(most_t), stops_only=stops) for most_t, stops in limits if most_t < np.inf]
        for closure in (*road.access.closures, *by_weight):
            links[closure].append(link)
    return [replace(closure, links=tuple(shut)) for closure, shut in links.items()]


def describe_assumptions(segments: list[Segment], capacity: CapacitySettings) -> list[str]:
    """What was filled in, and how the map's rules were read."""
    roads = [segment.road for segment in segments]
    speeds, lanes = sum(road.speed_kmh is None for road in roads), sum(road.lanes is None for road in roads)
    lines = [f"capacity estimated from lanes and signals ({capacity})"]
    if speeds or lanes:
        lines.append(
            f"of {len(roads):,} links, {speeds:,} take their road class's default speed and {lanes:,} its lanes"
        )
    if limited := sum(min(road.access.max_weight_t, road.access.stops_only_above_t) < np.inf for road in roads):
        lines.append(f"links with a weight limit: {limited:,}")
    if timed := sum(bool(road.access.closures) for road in roads):
        lines.append(f"links that are shut to some vehicles in some hours, as on a Wednesday: {timed:,}")
    return lines


def describe_unmodelled(segments: list[Segment]) -> list[str]:
    """What the map says of its roads that the model does not use."""
    counts = Counter(what for segment in segments for what in segment.road.unmodelled + segment.road.access.unmodelled)
    parts = [f"{what} ({count:,})" for what, count in sorted(counts.items())]
    return [f"not modelled, in links: {'; '.join(parts)}"] if parts else []
