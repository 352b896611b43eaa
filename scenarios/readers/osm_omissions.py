"""Counts and names what a map holds that its network does not."""

from collections import Counter, defaultdict

import numpy as np

from scenarios.findings import Findings
from scenarios.readers.osm_file import RoadMap
from sim.core.arrays import Bools
from sim.core.phrases import counted, listed
from sim.maps.osm_points import unmodelled_at
from sim.maps.osm_tags import FERRY, NOT_A_STREET, UNUSUAL_ROAD


def report_omissions(road_map: RoadMap, missing: Bools, barred: Bools, findings: Findings, *, delays: bool) -> None:
    """`missing` and `barred` mark the points that the file lacks, and those that no vehicle may pass."""
    elements = road_map.elements
    left_out: dict[str, Counter[str]] = defaultdict(Counter)
    for reason, label in elements.other_ways.values():
        left_out[reason][label] += 1
    clipped = sum(bool(missing[way.start : way.end].any()) for way in road_map.ways)
    counts = {
        "left out {} closed to cars and trucks": (len(elements.roads) - len(road_map.ways), "way"),
        "passed over {} marked as deleted": (elements.deleted.total(), "object"),
        "cut {} at the edge of the map": (clipped, "way"),
        "cut roads at {}": (len(np.unique(road_map.node_ids[barred])), "barrier"),
    }
    parts = [text.format(counted(count, noun)) for text, (count, noun) in counts.items() if count]
    if others := left_out[NOT_A_STREET]:
        parts.insert(0, f"left out {counted(others.total(), 'way')} for walking, parking and the like: {_each(others)}")
    if parts:
        findings.note(f"{elements.name}: {'; '.join(parts)}")

    doubts = list(elements.doubts)
    if ferries := left_out[FERRY]:
        doubts.append(f"left out {counted(ferries.total(), 'ferry route')} that may carry cars: {_each(ferries)}")
    driven = {way.id for way in road_map.ways}
    if tidal := [
        way for way, drawn in elements.roads.items() if drawn.tags.get("oneway") == "reversible" and way not in driven
    ]:
        doubts.append(
            f"left out {counted(len(tidal), 'reversible way')} with no hours for either direction: {listed(tidal)}; "
            "to use one, give it oneway:conditional"
        )
    if unusual := left_out[UNUSUAL_ROAD]:
        doubts.append(
            f"left out {counted(unusual.total(), 'way')} that vehicles may be able to use: {_each(unusual)}; "
            "to use one, tag it as a street, such as highway=service"
        )
    on_roads = elements.node_tags.keys() & set(road_map.node_ids.tolist())
    if at_nodes := Counter(what for node in on_roads for what in unmodelled_at(elements.node_tags[node])):
        doubts.append(f"not modelled, at points on roads: {_each(at_nodes)}")
    if not delays and (signs := len(road_map.give_way_signs) + len(road_map.mini_roundabouts)):
        doubts.append(f"{counted(signs, 'stop or give-way sign')} not used, since network.junctions.delays is off")
    for doubt in doubts:
        findings.warn(f"{elements.name}: {doubt}")


def _each(counts: Counter[str]) -> str:
    most_first = sorted(counts.items(), key=lambda item: (-item[1], item[0]))
    return listed([f"{label[:60]} ({count:,})" for label, count in most_first])
