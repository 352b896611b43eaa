"""A zone's load, which is the PCU at which its curve is read, and what that does to speeds and capacities.

With a given curve, the load is the moving vehicles. With one from the zone's streets, those count only up to the peak,
since the links' own capacities hold them to it; what takes the zone further is vehicles that queues block.
"""

from typing import NamedTuple

import numpy as np

from sim.core.arrays import Floats, Records
from sim.core.compiled import part, routine, unsigned
from sim.inputs.scenario import Scenario
from sim.loading import borders, layout
from sim.loading.layout import State
from sim.network.blocking import (
    LOAD_PER_BLOCKED_PCU,
    MOST_BLOCKED_PER_SPILLED,
    Approaches,
    Loads,
    approaches_of,
    count_blocking,
)
from sim.network.zones import Zones


class Curves(NamedTuple):
    """The zones' curves, and the queues that count towards them as of the first event of this minute."""

    points: Floats  # Rows of PCU and flow, scaled so that flow / PCU is the share of the empty speed.
    approaches: Approaches
    due_min: Floats  # One value: when the queues are next counted.
    flow_pcu_h: Floats  # By link, as are the rest.
    held_pcu: Floats
    loads: Loads


def pack_zones(scenario: Scenario, zones: Zones) -> tuple[Records, Curves]:
    """Each zone's record, and their curves, for one day."""
    records = np.zeros(len(zones.names) + 1, layout.ZONE)
    for name in ("free_pcu", "full_pcu", "most_moving_pcu", "most_load_pcu"):
        records[name] = np.inf
    points = [(0.0, 0.0)]
    if scenario.traffic.nfd:
        for record, curve, lane_km in zip(records, zones.curves, zones.lane_km(scenario.network), strict=False):
            if lane_km > 0:
                pcu = np.array(curve.density) * lane_km
                flow = np.array(curve.flow) * pcu[1] / curve.flow[1]
                record["free_pcu"], record["first_point"] = pcu[1], len(points)
                full_pcu = curve.full_density(scenario.traffic.queues) * lane_km
                if curve.from_streets:
                    record["most_moving_pcu"], record["most_load_pcu"] = pcu[1], full_pcu
                else:
                    record["full_pcu"] = full_pcu
                points += [*zip(pcu, flow, strict=True), (np.inf, flow[-1])]  # Level after its last point.
    network = scenario.network
    due_min = np.array([-np.inf if np.isfinite(records["most_load_pcu"]).any() else np.inf])
    flow_pcu_h, held_pcu, *loads = np.zeros((4, network.link_count))
    approaches = approaches_of(network, zones.street_zone(network))
    return records, Curves(np.array(points), approaches, due_min, flow_pcu_h, held_pcu, Loads(*loads))


@part
def _load_pcu(state: State, zone_index: int) -> float:
    zone = state.zones[unsigned(zone_index)]
    return min(zone.pcu - zone.queued_pcu, zone.most_moving_pcu) + zone.blocking_pcu  # type: ignore[no-any-return]


@part
def _flow_at(state: State, curves: Curves, zone_index: int, pcu: float) -> float:
    points, point = curves.points, state.zones[zone_index].first_point
    while points[point + 1, 0] < pcu:
        point += 1
    along = (pcu - points[point, 0]) / (points[point + 1, 0] - points[point, 0])
    return points[point, 1] + along * (points[point + 1, 1] - points[point, 1])  # type: ignore[no-any-return]


@part
def time_in_zone_min(state: State, curves: Curves, line: int, slowest_share: float) -> float:
    """What a link takes at its zone's speed, or 0 where the zone slows nobody."""
    link = state.links[unsigned(line)]
    pcu = _load_pcu(state, link.zone)
    if pcu <= state.zones[link.zone].free_pcu:
        return 0.0
    pcu = min(pcu, state.zones[link.zone].most_load_pcu)
    return link.free_time_min / max(_flow_at(state, curves, link.zone, pcu) / pcu, slowest_share)  # type: ignore[no-any-return]


@part
def capacity_share(state: State, curves: Curves, line: int) -> float:
    """What is left of a link's capacity: its zone's flow over that at the peak. No queue blocks its own way out."""
    zone_index = state.links[unsigned(line)].zone
    zone = state.zones[zone_index]
    if zone.blocking_pcu == 0:
        return 1.0
    pcu = min(_load_pcu(state, zone_index) - curves.loads.caused_pcu[line], zone.most_load_pcu)
    return _flow_at(state, curves, zone_index, pcu) / zone.free_pcu if pcu > zone.free_pcu else 1.0


@routine
def _count_held(state: State, curves: Curves, at_min: float, per_memory_min: float, queues: bool) -> float:
    """Write the PCU on the links that may be over their storage. Returns how many are beyond it, in all."""
    spilled_pcu = 0.0
    for line, storage_pcu in enumerate(curves.approaches.storage_pcu):
        link = state.links[line]
        curves.held_pcu[line] = 0.0
        if link.pcu > storage_pcu:
            # Those whom the zone itself has slowed are left out, or a jam would keep itself going.
            flow_pcu_h = layout.recent_inflow_pcu_h(state, line, at_min, per_memory_min)
            saturation = min(flow_pcu_h * link.h_per_pcu, 1.0 if queues else np.inf)
            running_pcu = flow_pcu_h * link.free_time_min * (1 + link.alpha * saturation**link.beta) / 60
            curves.held_pcu[line] = min(link.pcu, running_pcu + state.gates[line].queued_pcu)
            spilled_pcu += max(curves.held_pcu[line] - storage_pcu, 0.0)
    return spilled_pcu


@routine
def _add_blocking(state: State, curves: Curves, at_min: float, per_memory_min: float) -> None:
    for line in range(len(curves.flow_pcu_h)):
        curves.flow_pcu_h[line] = layout.recent_inflow_pcu_h(state, line, at_min, per_memory_min)
    count_blocking(curves.approaches, curves.flow_pcu_h, curves.held_pcu, curves.loads)
    for line, pcu in enumerate(curves.loads.standing_pcu):
        if pcu > 0 and state.zones[state.links[line].zone].most_load_pcu < np.inf:
            state.zones[state.links[line].zone].blocking_pcu += pcu


@routine
def recount(state: State, curves: Curves, at_min: float, per_memory_min: float, queues: bool) -> None:
    """Count the queues that block, and let into each zone until the next count only as many as it has room for."""
    curves.due_min[0] = np.floor(at_min) + 1
    queued_pcu, spare_pcu = 0.0, np.inf
    for zone in state.zones:
        zone.blocking_pcu = 0.0
        queued_pcu += zone.queued_pcu if queues else zone.pcu
        spare_pcu = min(spare_pcu, zone.most_moving_pcu - zone.pcu)
    # Hand optimisation: for most of a day, too few stand in queues to take any zone past its peak.
    harmless_pcu = max(spare_pcu, 0.0) / (LOAD_PER_BLOCKED_PCU * MOST_BLOCKED_PER_SPILLED)
    if queued_pcu > harmless_pcu and _count_held(state, curves, at_min, per_memory_min, queues) > harmless_pcu:
        _add_blocking(state, curves, at_min, per_memory_min)
    for index, zone in enumerate(state.zones):
        if zone.most_load_pcu < np.inf:
            pcu = _load_pcu(state, index)
            room_pcu = (zone.most_load_pcu - pcu) / LOAD_PER_BLOCKED_PCU
            zone.full_pcu = zone.pcu + room_pcu if pcu > zone.free_pcu else np.inf
            borders.make_room(state, index, at_min)
