"""Queues that outgrow their link, and the other traffic that they block.

A point queue takes no room. A real one stretches back along the street that feeds it, and holds up all who would have
turned off on the way. That is nobody on a corridor, and nearly everybody on a grid with traffic in all directions.
"""

from typing import NamedTuple

import numpy as np

from sim.core.arrays import Bools, Floats, Ints
from sim.core.compiled import hot, routine, wide
from sim.network.conditions import Conditions
from sim.network.network import Network

JAM_SPACING_M = 7.5
WAVE_SPEED_KMH = 18.0

# Traffic keeps to a few of a zone's streets: in the queue model, zones of real maps peak at about a quarter of the flow
# that all their lanes could carry. This and the next were chosen against that model, on three maps at once.
LOAD_PER_BLOCKED_PCU = 4.0
MOST_BLOCKED_PER_SPILLED = 4.0  # Where a queue is thinner than that, those bound elsewhere get past it.

_MOST_LINKS = 200  # As far back as a queue is followed.
_NO_FLOW_PCU_H = 1e-6


class Approaches(NamedTuple):
    """The network as a queue sees it. The links into node n are `in_links[first_in[n]:first_in[n + 1]]`."""

    tail: Ints
    head: Ints
    through: Bools
    first_in: Ints
    in_links: Ints
    first_out: Ints
    out_links: Ints
    storage_pcu: Floats
    zone: Ints


class Loads(NamedTuple):
    """What blocked vehicles add to the zones' loads. The last axis is the link."""

    standing_pcu: Floats  # By the link on which they stand.
    caused_pcu: Floats  # By the link whose queue blocks them, as far as they stand in its zone.


def approaches_of(network: Network, link_zone: Ints) -> Approaches:
    in_links = np.argsort(network.head, kind="stable").astype(np.int32)
    first_in = np.searchsorted(network.head[in_links], np.arange(network.node_count + 1)).astype(np.int32)
    ends = network.tail, network.head, network.through
    lists = first_in, in_links, network.first_out, network.out_links
    return Approaches(*ends, *lists, storage_pcu(network), link_zone.astype(np.int32))


def wave_min(network: Network, wave_speed_kmh: float = WAVE_SPEED_KMH) -> Floats:
    """How long space that is freed at each link's end takes to reach its start."""
    return np.where(network.free_time_min > 0, 60 * network.length_km / wave_speed_kmh, 0.0)


def storage_pcu(
    network: Network, jam_spacing_m: float = JAM_SPACING_M, wave_speed_kmh: float = WAVE_SPEED_KMH
) -> Floats:
    """What each link holds: its lanes full of standing cars, or more if it needs that to carry its capacity."""
    running_min = network.free_time_min + network.controls.delay_min(np.ones(network.link_count))
    needed_pcu = network.capacity_pcu_h * (running_min + wave_min(network, wave_speed_kmh)) / 60
    return np.maximum(network.lanes * network.length_km * 1000 / jam_spacing_m, needed_pcu)


def blocking_on(network: Network, link_zone: Ints, conditions: Conditions, *, queues: bool) -> Loads:
    """By slice and link, from a day's means. `queues` is as in the traffic settings."""
    approaches = approaches_of(network, link_zone)
    standing_pcu, caused_pcu = (np.zeros(conditions.present_pcu.shape) for _ in Loads._fields)
    for row in np.flatnonzero((conditions.present_pcu > approaches.storage_pcu).any(axis=1)):
        flow_pcu_h, present_pcu = conditions.flow_pcu_h[row].astype(np.float64), conditions.present_pcu[row]
        running_min = network.bpr_time_min(np.minimum(flow_pcu_h, network.capacity_pcu_h) if queues else flow_pcu_h)
        held_pcu = np.minimum(present_pcu, flow_pcu_h * running_min / 60 + present_pcu * queued_share(conditions, row))
        count_blocking(approaches, flow_pcu_h, held_pcu, Loads(standing_pcu[row], caused_pcu[row]))
    return Loads(standing_pcu, caused_pcu)


def queued_share(conditions: Conditions, rows: np.intp | slice = slice(None)) -> Floats | float:
    """Of the PCU on each link in these slices."""
    if conditions.queue_min is None:
        return 0.0
    return conditions.queue_min[rows] / np.maximum(conditions.time_min[rows], 1e-9)


@routine
def _busiest_feeder(approaches: Approaches, flow_pcu_h: Floats, link: int) -> tuple[int, float, float]:
    """The link that sends this one most, the share of its traffic that it sends, and the PCU/h that all feeders send.

    A link's traffic is taken to divide as the flows of the links that follow it do, and nobody to turn back.
    """
    node = approaches.tail[link]
    busiest, its_share, most_pcu_h, fed_pcu_h = link, 1.0, 0.0, 0.0
    for feeder in approaches.in_links[approaches.first_in[node] : approaches.first_in[node + 1]]:
        if approaches.through[node] and approaches.tail[feeder] != approaches.head[link]:
            onward_pcu_h = 0.0
            for onward in approaches.out_links[approaches.first_out[node] : approaches.first_out[node + 1]]:
                onward_pcu_h += flow_pcu_h[onward] * (approaches.head[onward] != approaches.tail[feeder])
            share = flow_pcu_h[link] / onward_pcu_h
            fed_pcu_h += share * flow_pcu_h[feeder]
            if share * flow_pcu_h[feeder] > most_pcu_h:
                busiest, its_share, most_pcu_h = wide(feeder), share, share * flow_pcu_h[feeder]
    return busiest, its_share, fed_pcu_h


@routine
def _follow_queue(approaches: Approaches, flow_pcu_h: Floats, start: int, spilled_pcu: float, loads: Loads) -> None:
    """Lay what a link cannot hold back along its busiest feeders, and count those among it who are bound elsewhere."""
    left_pcu = MOST_BLOCKED_PER_SPILLED * spilled_pcu
    link, bound_share = start, 1.0
    for _ in range(_MOST_LINKS):
        if spilled_pcu <= 0 or left_pcu <= 0 or flow_pcu_h[link] < _NO_FLOW_PCU_H:
            break
        feeder, share, fed_pcu_h = _busiest_feeder(approaches, flow_pcu_h, link)
        spilled_pcu *= min(fed_pcu_h / flow_pcu_h[link], 1.0)  # The rest set out here, and wait off the road.
        bound_share *= share
        storage_pcu = approaches.storage_pcu[feeder]
        blocked_pcu = min(min(storage_pcu, spilled_pcu / bound_share) * (1 - bound_share), left_pcu)
        # Two queues may share a street, but it holds no more for that.
        room_pcu = storage_pcu - loads.standing_pcu[feeder] / LOAD_PER_BLOCKED_PCU
        load_pcu = LOAD_PER_BLOCKED_PCU * min(blocked_pcu, room_pcu)
        loads.standing_pcu[feeder] += load_pcu
        if approaches.zone[feeder] == approaches.zone[start]:
            loads.caused_pcu[start] += load_pcu
        spilled_pcu -= storage_pcu * bound_share
        left_pcu -= blocked_pcu
        link = feeder


@hot
def count_blocking(approaches: Approaches, flow_pcu_h: Floats, held_pcu: Floats, loads: Loads) -> None:
    """Write the `loads`, from the links' inflows and the PCU that they hold."""
    for link in range(len(held_pcu)):
        loads.standing_pcu[link] = loads.caused_pcu[link] = 0.0
    for link in range(len(held_pcu)):
        if held_pcu[link] > approaches.storage_pcu[link]:
            _follow_queue(approaches, flow_pcu_h, link, held_pcu[link] - approaches.storage_pcu[link], loads)
