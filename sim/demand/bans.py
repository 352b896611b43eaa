"""Background trips that cannot drive round a ban leave before or after it, or have no way at all."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from sim.core.arrays import Bools, Floats, Ints
from sim.demand.cohorts import PLANNING_STEP_MIN
from sim.demand.trips import Trips
from sim.network.conditions import LinkTimes
from sim.network.network import CLOSED
from sim.paths.open_ways import alike_rows, have_way
from sim.paths.rules import Access, TimedBan, TimedTurnBan
from sim.paths.timed_trees import ROOT, arrivals_min, new_tree

# Assumptions. Those who go early allow this many times their expected time to the ban, and all a minute to spare.
_SAFETY, _SPARE_MIN = 1.5, 1.0
_CAPACITY_SHARE = 0.5  # Moved trips follow each other so as to fill this much of the tightest link on their way,
_LEAST_BUNCHING = 2.0  # but at no less than this many times their usual rate.


class _Spell(NamedTuple):
    """A time in which the same bans are in force."""

    start_min: float
    end_min: float
    bans: list[TimedBan]
    turn_bans: list[TimedTurnBan]


class _Approach(NamedTuple):
    """By trip, on the route that it would take without any ban."""

    first_min: Floats  # From its departure until it enters the first link that is banned.
    last_min: Floats  # Until it enters the last.
    uses: csr_array  # By trip and link: 1 where it drives.


def moved_out_of_bans(trips: Trips, rows: Ints, access: Access, times: LinkTimes) -> tuple[Trips, Ints]:
    """Move each trip in `rows` that needs a banned link to the nearer side of the ban.

    `times` are those that drivers expect. Also returns the rows that a ban without end leaves no way.
    """
    if not access.has_bans or not len(rows):
        return trips, rows[:0]
    moments_min = sorted({-math.inf, *access.changes_min, math.inf})
    spells = [_Spell(*ends, access.bans_at(ends[0]), access.turn_bans_at(ends[0])) for ends in pairwise(moments_min)]
    _, example, pair = np.unique(trips.pair[rows], return_index=True, return_inverse=True)
    cut_off = _cut_off(access, spells, trips.origin[rows[example]], trips.destination[rows[example]])
    depart_min, stranded = trips.depart_min.copy(), [rows[:0]]
    for pattern, pairs in alike_rows(cut_off):
        own = rows[np.isin(pair, pairs)]
        barred = [spell for spell, is_barred in zip(spells, pattern, strict=True) if is_barred]
        if pattern.all():
            stranded.append(own)
        else:
            depart_min[own] = _departures_min(trips.take(own), barred, access, times)
            stranded.append(own[np.isinf(depart_min[own])])
    depart_min = np.where(np.isinf(depart_min), trips.depart_min, depart_min)
    moved_min = trips.moved_min + (depart_min - trips.depart_min)
    return replace(trips, depart_min=depart_min, moved_min=moved_min), np.concatenate(stranded)


def _cut_off(access: Access, spells: Sequence[_Spell], origin: Ints, destination: Ints) -> Bools:
    """By pair and spell: whether there is no way."""
    known: dict[object, Bools] = {}  # Many bans close the same links at other hours.
    columns = []
    for spell in spells:
        key = access.graph_at(spell.start_min), *((ban.links.tobytes(), ban.stops_only) for ban in spell.bans)
        if key not in known:
            arcs, is_open = access.graph_at(spell.start_min).arcs, access.always != CLOSED
            known[key] = ~have_way(access.network, arcs, is_open, spell.bans, origin, destination)
        columns.append(known[key])
    return np.column_stack(columns)


def _departures_min(trips: Trips, barred: Sequence[_Spell], access: Access, times: LinkTimes) -> Floats:
    """For trips that have no way in the same spells. Infinite for those that never will have one again."""
    usual_min, depart_min = trips.depart_min, trips.depart_min.copy()
    banned = [ban.links for spell in barred for ban in spell.bans]
    banned += [np.array(ban.walk[-1:]) for spell in barred for ban in spell.turn_bans]
    approach = _approach(trips, np.concatenate(banned), access, times)
    head_start_min = approach.first_min // PLANNING_STEP_MIN * PLANNING_STEP_MIN  # Nobody times a trip more finely.
    lead_min = _SAFETY * approach.last_min + _SPARE_MIN
    closes_min, opens_min = _joined(barred, float(lead_min.max()) + _SPARE_MIN)
    free_min = [math.inf, *(closes_min[1:] - opens_min[:-1] - lead_min.max() - _SPARE_MIN), math.inf]

    def spread_min(moved: Bools, room_min: float) -> Floats:
        """How long after the first of these each leaves. They keep their order."""
        since_min: Floats = usual_min[moved] - usual_min[moved].min(initial=np.inf)
        followers = np.flatnonzero(moved)[1:]
        needed_h = trips.pcu[followers] @ approach.uses[followers] / access.network.capacity_pcu_h
        needed_min = 60 * needed_h.max() / _CAPACITY_SHARE
        since_min *= min(1 / _LEAST_BUNCHING, min(needed_min, room_min) / since_min.max(initial=1e-9))
        return since_min

    for index, (close_min, open_min) in enumerate(zip(closes_min, opens_min, strict=True)):
        latest_min, earliest_min = close_min - lead_min, open_min - head_start_min
        caught = (latest_min < usual_min) & (usual_min < earliest_min)
        is_too_late = (open_min == np.inf) & (usual_min + approach.last_min >= close_min)
        early = caught & (usual_min - latest_min < earliest_min - usual_min) & ~is_too_late
        late = caught & ~early
        after_first_min = spread_min(early, free_min[index])
        depart_min[early] = latest_min[early] + after_first_min - after_first_min.max(initial=0.0)
        depart_min[late] = earliest_min[late] + _SPARE_MIN + spread_min(late, free_min[index + 1])
    return depart_min


def _joined(spells: Sequence[_Spell], least_gap_min: float) -> tuple[Floats, Floats]:
    """Their starts and ends, where those with too short a time between them count as one."""
    starts_min, ends_min = np.array([(spell.start_min, spell.end_min) for spell in spells]).T
    has_gap = starts_min[1:] - ends_min[:-1] > least_gap_min
    return starts_min[np.append(True, has_gap)], ends_min[np.append(has_gap, True)]


def _approach(trips: Trips, banned: Ints, access: Access, times: LinkTimes) -> _Approach:
    rules = access.rules._replace(bans=access.rules.bans[:0])
    tree, arcs = new_tree(rules), rules.arcs
    is_banned = np.isin(np.arange(access.network.link_count), banned)
    first_min, last_min = np.zeros((2, len(trips)))
    uses = [np.empty((2, 0), np.int32)]
    by_origin = np.argsort(trips.origin, kind="stable")
    origins, firsts = np.unique(trips.origin[by_origin], return_index=True)
    for origin, rows in zip(origins, np.split(by_origin, firsts[1:]), strict=True):
        depart_min = trips.depart_min[rows].mean()
        rows = rows[np.isfinite(arrivals_min(times, rules, tree, origin, trips.destination[rows], depart_min))]
        arc = tree.labels["arc"][trips.destination[rows]]
        while len(rows := rows[arc != ROOT]):  # All go back along their routes together.
            arc = arc[arc != ROOT]
            behind, meets = tree.labels[arcs.tail[arc]], is_banned[arcs.link[arc]]
            met = rows[meets]
            first_min[met] = (behind["arrive_min"] + arcs.delay_min[arc])[meets] - depart_min
            last_min[met] = np.maximum(last_min[met], first_min[met])
            uses.append(np.array([rows, arcs.link[arc]], np.int32))
            arc = behind["arc"]
    trip, link = np.concatenate(uses, axis=1)
    return _Approach(first_min, last_min, csr_array((np.ones(len(trip)), (trip, link)), (len(trips), len(is_banned))))
