"""Draws that cover the range from 0 to 1 more evenly than random numbers, so that few drivers keep to their shares."""

import math

import numpy as np

from sim.core.arrays import Floats, Ints

GOLDEN_STEP = (math.sqrt(5) - 1) / 2
"""Any run of its multiples, less their whole parts, is spread evenly."""


def even_draws(group: Ints, rng: np.random.Generator) -> Floats:
    """One for each member of these groups. A group of n has one in each n-th of the range, and neighbours differ."""
    _, group, sizes = np.unique(group, return_inverse=True, return_counts=True)
    firsts = np.cumsum(sizes) - sizes
    turn, offset = rng.random((2, len(sizes)))

    def ranks(order: Ints) -> Ints:
        rank = np.empty_like(group)
        rank[order] = np.arange(len(group)) - firsts[group[order]]
        return rank

    spread = (turn[group] + GOLDEN_STEP * ranks(np.argsort(group, kind="stable"))) % 1
    draws: Floats = (ranks(np.lexsort((spread, group))) + offset[group]) / sizes[group]
    return draws
