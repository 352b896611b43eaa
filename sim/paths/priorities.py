"""Who gives way to whom: as the network states it, or else by the junction's shape and its links' controls."""

from typing import Any

import numpy as np

from sim.core.arrays import Ints, Records
from sim.core.compiled import hot, part
from sim.network.network import Network
from sim.paths.lane_groups import stated_rows
from sim.paths.turn_geometry import LEAST_TURN_DEGREES, turns_of

_MINOR, _MAJOR, _RING = range(3)
_BESIDE_DEGREES = 0.5  # The two directions of a street lie so far to either side of its line.
_COURSE = np.dtype(
    [
        *((name, "i8") for name in ("row", "node", "from_link", "to_link", "rank")),
        *((name, "f8") for name in ("in_degrees", "out_degrees")),  # Where it enters and leaves, round the junction.
        *((name, "?") for name in ("to_far_side", "has_signal")),
    ],
    align=True,
)


def conflicts_of(network: Network) -> tuple[Ints, Ints]:
    """Pairs of rows of `Turns`, of which the first gives way to the second. They are sorted by the first."""
    turns, courses = turns_of(network), _courses(network)
    usual = np.empty((_list_conflicts(courses, np.empty((0, 2), np.int32)), 2), np.int32)
    _list_conflicts(courses, usual)
    if network.junctions and network.junctions.gaps is False:
        usual = usual[~network.gives_way[turns.from_link[usual[:, 0]]]]
    movements = zip(stated_rows(network).tolist(), network.movements, strict=True)
    foes_of = {row: each.gives_way_to for row, each in movements if each.gives_way_to is not None}
    stated = np.array([(row, *foe) for row, foes in foes_of.items() for foe in set(foes)], np.int32).reshape(-1, 3)
    usual = usual[~np.isin(usual[:, 0], list(foes_of))]
    row, foe = np.append(usual[:, 0], stated[:, 0]), np.append(usual[:, 1], turns.rows(stated[:, 1], stated[:, 2]))
    order = np.lexsort((foe, row))
    return row[order], foe[order]


def _courses(network: Network) -> Records:
    """The ways across each junction, sorted by its node. A U-turn has a long delay of its own, and is left out."""
    turns = turns_of(network)
    rows = np.flatnonzero(turns.at_junction & ~turns.is_u_turn)
    rows = rows[np.argsort(network.head[turns.from_link[rows]], kind="stable")]
    before, after = turns.from_link[rows], turns.to_link[rows]
    courses = np.zeros(len(rows), _COURSE)
    courses["row"], courses["node"] = rows, network.head[before]
    courses["from_link"], courses["to_link"] = before, after
    courses["rank"] = np.select([network.gives_way, network.roundabout], [_MINOR, _RING], _MAJOR)[before]
    courses["in_degrees"] = turns.end_degrees[before] + 180 + _BESIDE_DEGREES
    courses["out_degrees"] = turns.start_degrees[after] - _BESIDE_DEGREES
    courses["to_far_side"], courses["has_signal"] = turns.to_far_side[rows], network.green_share[before] < 1
    return courses


@part
def _meet(own: Any, other: Any) -> bool:
    """Whether they merge or cross. Without bearings, none is known to cross."""
    span = (own.out_degrees - own.in_degrees) % 360
    enters_within = (other.in_degrees - own.in_degrees) % 360 < span
    leaves_within = (other.out_degrees - own.in_degrees) % 360 < span
    return own.from_link != other.from_link and (own.to_link == other.to_link or enters_within != leaves_within)  # type: ignore[no-any-return]


@part
def _comes_second(own: Any, other: Any) -> bool:
    """The lesser road gives way, a turn to oncoming traffic, and among minor roads each to the one on its kerb's side.

    A signal keeps apart all but those from opposite sides.
    """
    if own.rank != other.rank and not own.has_signal:
        return own.rank < other.rank  # type: ignore[no-any-return]
    round_degrees = (other.in_degrees - own.in_degrees) % 360
    if abs(round_degrees - 180) < LEAST_TURN_DEGREES:
        return own.to_far_side and not other.to_far_side
    return own.rank == _MINOR and not own.has_signal and round_degrees < 180


@hot
def _list_conflicts(courses: Records, pairs: Ints) -> int:
    """Write as many as there is room for. Returns how many there are."""
    count = first = 0
    for own in courses:
        while courses[first].node != own.node:
            first += 1
        for other in courses[first:]:
            if other.node != own.node:
                break
            if _comes_second(own, other) and _meet(own, other):
                if count < len(pairs):
                    pairs[count, 0], pairs[count, 1] = own.row, other.row
                count += 1
    return count
