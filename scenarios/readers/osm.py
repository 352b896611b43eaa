"""Networks from OpenStreetMap: ways are cut into links at their junctions."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import compress, pairwise
from pathlib import Path

import numpy as np

from scenarios import limits
from scenarios.city_settings import KM_PER_UNIT, NetworkSettings
from scenarios.findings import Findings
from scenarios.readers.coordinates import distance_km
from scenarios.readers.osm_backdrop import backdrop_of
from scenarios.readers.osm_file import RoadMap, read_road_map
from scenarios.readers.osm_omissions import report_omissions
from sim.core.arrays import Bools, Floats
from sim.core.errors import InputError
from sim.core.groups import grouped
from sim.maps.gateways import links_to_keep
from sim.maps.junction_controls import STOP_LINE_KM, Mark
from sim.maps.streets import Segment, describe_assumptions, describe_unmodelled, network_of_segments
from sim.maps.turn_restrictions import banned_turns
from sim.network.components import describe_dropped, keep_links
from sim.network.network import Network


def read_osm(path: Path, settings: NetworkSettings, findings: Findings) -> Network:
    """Nodes keep their OSM ids. A way's links are WAY-1, WAY-2 and so on, with :back against the drawing."""
    road_map = read_road_map(path, settings.junctions.drive_on)
    missing = np.isnan(road_map.lon_lat[:, 0])
    barred = np.isin(road_map.node_ids, road_map.barred_nodes())
    driven = driven_steps(road_map, ~missing & ~barred)
    if not driven.any():
        problem = "its roads' nodes are missing" if missing.any() else "it has no road that cars or trucks may use"
        raise InputError(f"{path.name}: {problem}; export an area with streets, and with their nodes")
    is_node = junction_points(road_map, driven)
    node_ids, first = np.unique(road_map.node_ids[is_node], return_index=True)
    limits.NODES.check(len(node_ids), path.name)
    limits.LINKS.check((is_node & driven).sum(), path.name)
    segments = list(segments_of(road_map, driven, is_node, np.searchsorted(node_ids, road_map.node_ids).tolist()))
    xy = road_map.lon_lat[is_node][first]
    network, unmodelled = network_of_segments(
        node_ids.tolist(), xy, True, segments, settings.streets, keeps_left=road_map.side.keeps_left
    )

    kept = links_to_keep(network, gateways=settings.gateways)
    kept_segments = [segments[link] for link in np.flatnonzero(kept)]
    elements = road_map.elements
    known_ways = elements.roads.keys() | elements.other_ways.keys()
    bans = banned_turns(list(elements.restrictions.values()), network, links_by_way(network.link_ids), known_ways)
    for line in [*describe_assumptions(kept_segments, settings.capacity), *bans.notes, road_map.side]:
        findings.note(f"{path.name}: {line}")
    for line in describe_unmodelled(compress(unmodelled, kept)) + bans.warnings:
        findings.warn(f"{path.name}: {line}")
    report_omissions(road_map, missing, barred, findings, delays=settings.junctions.delays)
    if not kept.all():
        much = network.length_km[~kept].sum() > 0.25 * network.length_km.sum()
        (findings.warn if much else findings.note)(f"{path.name}: {describe_dropped(network, kept)}")
    distance_min = settings.distance_weight * network.length_km / KM_PER_UNIT[settings.length_unit or "km"]
    network = keep_links(replace(network, toll_min=distance_min, turns=bans.turns), kept)
    assert network.xy is not None
    return replace(network, backdrop=backdrop_of(elements, network.xy))


def links_by_way(link_ids: Sequence[str]) -> dict[int, list[int]]:
    return dict(grouped(range(len(link_ids)), lambda link: int(link_ids[link].rpartition("-")[0])))


def driven_steps(road_map: RoadMap, passable: Bools) -> Bools:
    """For each point, whether its way can be driven from there to the next."""
    driven = passable & np.roll(passable, -1)
    driven[[way.end - 1 for way in road_map.ways if way.end > way.start]] = False
    return driven


def junction_points(road_map: RoadMap, driven: Bools) -> Bools:
    """The points where a stretch of way ends or meets another. A loop gets one halfway round as well."""
    reached = np.roll(driven, 1)
    _, node, visits = np.unique(road_map.node_ids[driven | reached], return_inverse=True, return_counts=True)
    is_node: Bools = driven != reached
    is_node[driven | reached] |= visits[node] > 1
    points = np.flatnonzero(is_node)
    loops = driven[points[:-1]] & (road_map.node_ids[points[:-1]] == road_map.node_ids[points[1:]])
    is_node[(points[:-1] + points[1:])[loops] // 2] = True
    return is_node


def segments_of(road_map: RoadMap, driven: Bools, is_node: Bools, node_at: list[int]) -> Iterator[Segment]:
    step_km = np.where(driven[:-1], distance_km(road_map.lon_lat[:-1], road_map.lon_lat[1:]), 0)
    along_km = np.concatenate([[0], step_km.cumsum()])
    controls, checkpoints, mini_roundabouts = (
        np.flatnonzero(np.isin(road_map.node_ids, list(nodes))).tolist()
        for nodes in (road_map.signals | road_map.give_way_signs, road_map.checkpoints, road_map.mini_roundabouts)
    )
    for way in road_map.ways:
        points = (way.start + np.flatnonzero(is_node[way.start : way.end])).tolist()
        for number, (first, last) in enumerate((ends for ends in pairwise(points) if driven[ends[0]]), start=1):
            shape, length_km = road_map.lon_lat[first : last + 1], float(step_km[first:last].sum())
            controlled, checked, circles = (
                marked[bisect_left(marked, first) : bisect_right(marked, last)]
                for marked in (controls, checkpoints, mini_roundabouts)
            )
            held = _held_directions(road_map, first, last, controlled, along_km)
            for direction, road in way.roads.items():
                tail, head, step, suffix = (
                    (first, last, 1, "") if direction == "forward" else (last, first, -1, ":back")
                )
                for point in checked:
                    checkpoint = road_map.checkpoints[road_map.node_ids[point]].get(direction)
                    if checkpoint and point != tail:  # One at a node binds those who drive up to it.
                        road = checkpoint.on(road)
                link_id, bends = f"{way.id}-{number}{suffix}", shape[::step] if len(shape) > 2 else None
                marks = _marks(road_map, controlled, direction, along_km[tail], along_km[head], along_km)
                if any(point != tail for point in circles):
                    marks |= Mark.GIVE_WAY_SIGN
                yield Segment(link_id, node_at[tail], node_at[head], length_km, road, direction in held, bends, marks)


def _marks(
    road_map: RoadMap, points: list[int], direction: str, tail_km: float, head_km: float, along_km: Floats
) -> Mark:
    """What the signals and signs at these points mean for one direction of the stretch on which they stand."""
    marks = Mark.NONE
    for point in points:
        node_id = int(road_map.node_ids[point])
        behind_km, ahead_km = abs(along_km[point] - tail_km), abs(head_km - along_km[point])
        faces = (road_map.signals if node_id in road_map.signals else road_map.give_way_signs)[node_id]
        is_faced = faces in ("forward", "backward") and min(behind_km, ahead_km) > 0
        if is_faced and faces != direction:
            continue
        if node_id not in road_map.signals:
            # A sign on the junction's own node does not tell which road it is for.
            if is_faced or 0 < ahead_km <= behind_km:
                marks |= Mark.GIVE_WAY_SIGN
        elif ahead_km < STOP_LINE_KM and (is_faced or ahead_km <= behind_km):
            marks |= Mark.SIGNAL_AT_HEAD
        elif behind_km < STOP_LINE_KM and not is_faced:
            marks |= Mark.SIGNAL_AT_TAIL
        else:
            marks |= Mark.SIGNAL_ON_THE_WAY
    return marks


def _held_directions(road_map: RoadMap, first: int, last: int, points: list[int], along_km: Floats) -> set[str]:
    """The directions in which traffic meets a signal between two junctions, or at the far one."""
    held = set()
    for point in (point for point in points if road_map.node_ids[point] in road_map.signals):
        behind_km, ahead_km = along_km[point] - along_km[first], along_km[last] - along_km[point]
        faces = road_map.signals[int(road_map.node_ids[point])]
        if point in (first, last):
            held.add("forward" if point == last else "backward")
        elif faces in ("forward", "backward"):
            held.add(faces)
        elif min(behind_km, ahead_km) < STOP_LINE_KM:
            held.add("forward" if ahead_km < behind_km else "backward")
        else:
            held |= {"forward", "backward"}
    return held
