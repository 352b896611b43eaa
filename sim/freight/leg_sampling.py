"""Compiled work for legs: sample them with path trees, then keep the breakpoints that matter."""

import numpy as np

from sim.core.arrays import Floats, Ints
from sim.core.compiled import hot, part, wide
from sim.network.conditions import LinkTimes
from sim.paths.rules import Rules
from sim.paths.timed_trees import (
    Tariff,
    TimedTree,
    add_up,
    arrival_min,
    clear_sums,
    grow,
    is_reached,
    want,
)

FIELDS = 4
TIME, DISTANCE, SURCHARGE, CHARGE = range(FIELDS)
_NEVER_MIN = 1e5


@hot
def sample_legs(
    times: LinkTimes,
    rules: Rules,
    tree: TimedTree,
    tariff: Tariff,
    origin: int,
    may_turn_round: bool,
    places: Ints,
    depart_min: Floats,
    samples: Floats,
) -> None:
    """Fill `samples[place, departure]` with each of the fields. Time is infinite where there is no way.

    The origin and the places are vertices of the graph.
    """
    hint = wide(0)
    for sample in range(len(depart_min)):
        for node in places:
            want(tree, node)
        hint = grow(times, rules, tree, origin, depart_min[sample], hint, may_turn_round)
        clear_sums(tariff)
        for place in range(len(places)):
            node, leg = places[place], samples[place, sample]
            leg[TIME] = arrival_min(tree, node) - depart_min[sample]
            leg[DISTANCE] = leg[SURCHARGE] = leg[CHARGE] = 0.0
            if is_reached(tree, node):
                leg[DISTANCE], leg[SURCHARGE], leg[CHARGE] = add_up(rules, times, tree, tariff, node)
                leg[SURCHARGE] += leg[CHARGE] * rules.tolls.min_per_money


@part
def _is_straight(depart_min: Floats, samples: Floats, place: int, first: int, last: int, tolerance: float) -> bool:
    for middle in range(first + 1, last):
        along = (depart_min[middle] - depart_min[first]) / (depart_min[last] - depart_min[first])
        for field in range(FIELDS):
            begin, end = samples[place, first, field], samples[place, last, field]
            if abs(begin + along * (end - begin) - samples[place, middle, field]) > tolerance:
                return False
    return True


@part
def _same(samples: Floats, place: int, one: int, other: int) -> bool:
    difference = 0.0
    for field in range(FIELDS):
        difference += abs(samples[place, one, field] - samples[place, other, field])
    return difference < 1e-9


@hot
def keep_breakpoints(depart_min: Floats, samples: Floats, counts: Ints, points: Floats, tolerance: float) -> int:
    """Make each leg first in, first out, and write its breakpoints as columns of `points`. Returns how many.

    `tolerance` is the minutes or kilometres that dropping one may cost.
    """
    written = 0
    for place in range(len(samples)):
        counts[place] = 0
        if samples[place, 0, TIME] == np.inf:
            continue
        for sample in range(1, len(depart_min)):
            behind_min = samples[place, sample - 1, TIME] - (depart_min[sample] - depart_min[sample - 1])
            samples[place, sample, TIME] = max(min(samples[place, sample, TIME], _NEVER_MIN), behind_min)
        kept, last = 0, len(depart_min) - 1
        while last > 0 and _same(samples, place, last - 1, last):  # A leg is level beyond its breakpoints.
            last -= 1
        while kept < last and _same(samples, place, kept, kept + 1):
            kept += 1
        for sample in range(kept, last + 1):
            is_inner = kept < sample < last
            if not (is_inner and _is_straight(depart_min, samples, place, kept, sample + 1, tolerance)):
                kept = sample
                points[0, written] = depart_min[sample]
                for field in range(FIELDS):
                    points[1 + field, written] = samples[place, sample, field]
                counts[place] += 1
                written += 1
    return written
