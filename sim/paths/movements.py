"""What each movement at a junction can carry. Every traffic model and the static assignment take it from here.

A movement's *stretch* is the headway that it needs over that of its lane group's own capacity. A group is full when
its flows, each times its stretch, add up to that capacity: the Highway Capacity Manual's rule for shared lanes.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from sim.core.arrays import Bools, Floats, Ints, Records
from sim.core.compiled import part, unsigned
from sim.core.memory import enlarged
from sim.core.once import once_each
from sim.network.junctions import controls_of
from sim.network.network import Network
from sim.paths.lane_groups import ANY_GROUP, lane_groups, stated_rows
from sim.paths.priorities import conflicts_of
from sim.paths.turn_geometry import turns_of

NO_RULES = -1

# The Highway Capacity Manual's critical gap and follow-up time, in seconds.
_ACROSS_ONCOMING, _TO_KERB_SIDE, _STRAIGHT_ON, _TO_FAR_SIDE = (4.1, 2.2), (6.2, 3.3), (6.5, 4.0), (7.1, 3.5)
_ROUNDABOUT = (0.00102 * 3600, 3600 / 1380)  # Its entry takes 1380 · exp(−0.00102 · v) an hour.
_SNEAKERS_PCU = 2.0  # They wait in the junction, and turn when their green has ended.
_LEAST_LANE_PCU_H = 60.0  # An assumption: after a minute one is let in. With no floor there may be no equilibrium.
_NO_FLOW_PCU_H = 0.01
_PLAIN = (1.0, 0.0, 1.0, 1.0, _SNEAKERS_PCU)  # The last five columns of `Movements`, where nothing is stated.

MOVEMENT = np.dtype(
    [
        ("flow", "f8"),  # In a unit of its user's choice.
        ("stretch", "f8"),  # Its `service`, for a user who keeps that until `due_min`.
        ("gap_wait_min", "f4"),
        ("due_min", "f4"),
        ("lone_min", "f8"),  # As in `Controls`, as is the next.
        ("green_share", "f8"),
        ("free_stretch", "f8"),  # With nobody in its way.
        ("first_foe", "i4"),
        ("end_foe", "i4"),
        ("group_bits", "i4"),  # The lane groups that it may use, by their order on its link.
        ("link", "i4"),  # Up to here is one cache line, and all that most vehicles need.
        ("lane_choice", "i4"),
        ("lane_pcu_h", "f4"),  # A lane's part of its link's capacity.
        ("protected_pcu_h", "f4"),  # What a lane lets out whatever comes the other way.
        ("yielding_share", "f4"),  # Of the time: when it may go, but must give way.
        ("foes_h_per_pcu", "f4"),  # At a signal, the headway at which the oncoming queue leaves; otherwise 0.
        ("gap_h", "f4"),
        ("follow_up_h", "f4"),
        ("enters_ring", "?"),
        ("padding", "u1", 35),  # To two cache lines.
    ],
    align=True,
)
FOE = np.dtype([("row", "i4"), ("share", "f4")])  # The share of its flow that is in the way.


@part
def conflicting_flow(movements: Records, foes: Records, row: int) -> float:
    flow = 0.0
    for position in range(movements[unsigned(row)].first_foe, movements[unsigned(row)].end_foe):
        foe = foes[unsigned(position)]
        flow += foe.share * movements[unsigned(foe.row)].flow
    return flow


@part
def _lane_capacity_pcu_h(movement: Any, conflicting_pcu_h: float) -> float:
    """At a signal, gaps come only in what is left of the green when the oncoming queue has gone."""
    gaps_pcu_h = 1 / movement.follow_up_h
    open_share = movement.yielding_share
    if conflicting_pcu_h > 0:
        if not movement.enters_ring:
            gaps_pcu_h = -conflicting_pcu_h / math.expm1(-conflicting_pcu_h * movement.follow_up_h)
        gaps_pcu_h *= math.exp(-conflicting_pcu_h * movement.gap_h)
        busy_share = conflicting_pcu_h * movement.foes_h_per_pcu
        open_share = (open_share - busy_share) / (1 - busy_share) if busy_share < open_share else 0.0
    capacity_pcu_h = max(movement.protected_pcu_h + open_share * gaps_pcu_h, _LEAST_LANE_PCU_H)
    return min(capacity_pcu_h, movement.lane_pcu_h / movement.free_stretch)


@part
def service(movement: Any, conflicting_pcu_h: float) -> tuple[float, float]:
    """A movement's stretch, and the minutes for which the first in its queue waits for a gap."""
    if movement.first_foe == movement.end_foe:
        return movement.free_stretch, 0.0
    unhindered_pcu_h = capacity_pcu_h = _lane_capacity_pcu_h(movement, 0.0)
    if conflicting_pcu_h > _NO_FLOW_PCU_H:
        capacity_pcu_h = _lane_capacity_pcu_h(movement, conflicting_pcu_h)
    return movement.lane_pcu_h / capacity_pcu_h, 60 / capacity_pcu_h - 60 / unhindered_pcu_h


@dataclass(frozen=True, eq=False)
class Movements:
    """Those out of the links on which a rule bears. A link has a row for trips that end there, then one for each turn.

    `records` lack what follows from greens and capacities, which `on` adds.
    """

    first: Ints  # By link, or NO_RULES.
    turn: Ints  # By row: its row in `Turns`, or -1 for a trip's end.
    records: Records
    foes: Records
    green_ratio: Floats  # By row, as are the rest: its green over its link's.
    protected_ratio: Floats  # Of its green.
    saturation_ratio: Floats  # Its lane's saturation flow over its link's.
    progression: Floats
    sneakers_pcu: Floats

    def on(self, network: Network) -> Records:
        """The records for the same network with other greens, lanes or capacities. Each green follows its link's."""
        records, link = self.records.copy(), self.records["link"]
        if network.junctions is None:
            return records
        green_share = np.minimum(network.green_share[link] * self.green_ratio, 1.0)
        cycle_s = np.where(network.cycle_s > 0, network.cycle_s, network.junctions.cycle_s)[link]
        controls = controls_of(network.junctions, green_share, cycle_s, network.gives_way[link])
        records["lone_min"], records["green_share"] = controls
        records["lone_min"] *= self.progression
        records["lane_pcu_h"] = lane_pcu_h = _lane_pcu_h(network)[link]
        records["free_stretch"] = stretch = network.green_share[link] / green_share / self.saturation_ratio
        records["due_min"] = -np.inf
        has_signal = green_share < 1
        sneakers_pcu_h = has_signal * self.sneakers_pcu * 3600 / cycle_s
        records["protected_pcu_h"] = lane_pcu_h / stretch * self.protected_ratio + sneakers_pcu_h
        records["yielding_share"] = green_share * (1 - self.protected_ratio)
        records["foes_h_per_pcu"] *= has_signal
        return records


def movements_of(network: Network) -> Movements:
    return _known(network)[0]


def usual_records(network: Network) -> Records:
    """A copy of the records for the network as it is."""
    records = _known(network)[1]
    return enlarged(records, len(records))


@once_each
def _known(network: Network) -> tuple[Movements, Records]:
    movements = _listed(network) if network.junctions else _none(network)
    return movements, movements.on(network)


def _lane_pcu_h(network: Network) -> Floats:
    lane_pcu_h: Floats = network.capacity_pcu_h / np.maximum(np.rint(network.lanes), 1)
    return lane_pcu_h


def _none(network: Network) -> Movements:
    no_rows = np.empty(0, np.int32)
    first = np.full(network.link_count, NO_RULES, np.int32)
    return Movements(first, no_rows, np.empty(0, MOVEMENT), np.empty(0, FOE), *np.empty((5, 0)))


def _listed(network: Network) -> Movements:
    turns, groups = turns_of(network), lane_groups(network)
    yielding, foe = conflicts_of(network)
    ratios = _stated_ratios(network)
    is_ruled = groups.is_split | (groups.share[: network.link_count] != 1)
    is_ruled[turns.from_link[np.concatenate([yielding, foe, np.flatnonzero((ratios != _PLAIN).any(axis=1))])]] = True
    rows = is_ruled * (np.diff(turns.first) + 1)
    first = np.cumsum(rows) - rows
    link = np.repeat(np.arange(network.link_count), rows)
    row_of_turn = first[turns.from_link] + 1 + turns.rank[turns.to_link]
    turn = np.full(len(link), -1, np.int32)
    turn[row_of_turn[is_ruled[turns.from_link]]] = np.flatnonzero(is_ruled[turns.from_link])

    records = np.zeros(len(link), MOVEMENT)
    records["link"] = link
    records["lane_choice"] = np.append(groups.turn_choice, ANY_GROUP)[turn if len(groups.turn_choice) else -1]
    records["group_bits"] = groups.bits(link, records["lane_choice"])
    for name, side in (("first_foe", "left"), ("end_foe", "right")):
        records[name] = np.searchsorted(yielding, turn, side=side)  # type: ignore[call-overload]
    enters_ring = network.roundabout[turns.to_link] & ~network.roundabout[turns.from_link]
    merges = turns.to_link[yielding] == turns.to_link[foe]
    gaps_s = _gaps_s(network, enters_ring, np.bincount(yielding[~merges], minlength=len(enters_ring)) > 0)
    by_ring_formula = enters_ring.copy()
    for row, each in zip(stated_rows(network).tolist(), network.movements, strict=True):
        gaps_s[row] = each.critical_gap_s or gaps_s[row, 0], each.follow_up_s or gaps_s[row, 1]
        by_ring_formula[row] &= each.critical_gap_s is None
    records["enters_ring"] = np.append(by_ring_formula, False)[turn]
    records["gap_h"], records["follow_up_h"] = np.append(gaps_s, [_STRAIGHT_ON], axis=0)[turn].T / 3600
    records["foes_h_per_pcu"] = np.append(_foes_h_per_pcu(network, yielding, foe), 0.0)[turn]

    foes = np.zeros(len(foe), FOE)
    foes["row"] = row_of_turn[foe]
    # One who joins a wide road needs a gap in one lane only.
    lanes = np.minimum(network.lanes[turns.from_link[foe]], network.lanes[turns.to_link[foe]])
    foes["share"] = np.where(merges & ~enters_ring[yielding], 1 / np.maximum(lanes, 1), 1.0)
    own_first = np.where(is_ruled, first, NO_RULES).astype(np.int32)
    return Movements(own_first, turn, records, foes, *np.append(ratios, [_PLAIN], axis=0)[turn].T)


def _stated_ratios(network: Network) -> Floats:
    """By turn: the last five columns of `Movements`."""
    ratios = np.tile(_PLAIN, (len(turns_of(network).to_link), 1))
    saturation_pcu_h = _lane_pcu_h(network) / network.green_share
    for row, each in zip(stated_rows(network).tolist(), network.movements, strict=True):
        link_green = network.green_share[each.from_link]
        green = each.green_share or link_green
        saturation = each.lane_pcu_h / saturation_pcu_h[each.from_link] if each.lane_pcu_h else 1.0
        sneakers_pcu = _SNEAKERS_PCU if each.sneakers_pcu is None else each.sneakers_pcu
        ratios[row] = (
            green / link_green,
            min(each.protected_share / green, 1.0),
            saturation,
            each.progression,
            sneakers_pcu,
        )
    return ratios


def _gaps_s(network: Network, enters_ring: Bools, crosses: Bools) -> Floats:
    """By turn: the critical gap and the follow-up time. One that only merges is like a turn to the kerb's side."""
    turns = turns_of(network)
    is_across = turns.to_far_side | turns.is_u_turn
    kinds = (
        (enters_ring, _ROUNDABOUT),
        (is_across & ~network.gives_way[turns.from_link], _ACROSS_ONCOMING),
        (turns.to_kerb_side | ~(crosses | is_across), _TO_KERB_SIDE),
        (is_across, _TO_FAR_SIDE),
    )
    return np.select([holds[:, None] for holds, _ in kinds], [gaps for _, gaps in kinds], np.array(_STRAIGHT_ON))


def _foes_h_per_pcu(network: Network, yielding: Ints, foe: Ints) -> Floats:
    """By turn: one over the saturation flow of all the links that it gives way to."""
    turns = turns_of(network)
    keys = np.unique(yielding.astype(np.int64) * network.link_count + turns.from_link[foe])
    turn, link = np.divmod(keys, max(network.link_count, 1))
    saturation_pcu_h = np.bincount(turn, (network.capacity_pcu_h / network.green_share)[link], len(turns.to_link))
    return np.divide(1.0, saturation_pcu_h, out=np.zeros(len(turns.to_link)), where=saturation_pcu_h > 0)
