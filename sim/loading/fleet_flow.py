"""The fleet's own flow on each link, from the moves of a simulated day."""

from collections.abc import Sequence

import numpy as np

from sim.core.arrays import Floats, Records
from sim.inputs.fleet import Vehicle
from sim.loading.time_tables import period_of
from sim.network.conditions import Conditions


def fleet_pcu_h(vehicles: Sequence[Vehicle], moves: Records, borders_min: Sequence[float], links: int) -> Floats:
    """By period and link. A truck counts in the period in which it enters the link."""
    borders = np.array(borders_min)
    return _tally(moves, np.array([each.pcu for each in vehicles]), borders, links) * 60 / np.diff(borders)[:, None]


def fleet_per_h(
    moves: Records, weights: Floats, conditions: Conditions, periods_min: Sequence[float] | None, less: float = 0.0
) -> Floats:
    """By slice and link: the trucks an hour, each with its weight. `less` is taken off each link's count first."""
    starts_min = conditions.slice_starts_min
    borders = np.array(periods_min or [*starts_min, starts_min[-1] + conditions.slice_min])
    counts = np.maximum(_tally(moves, weights, borders, conditions.time_min.shape[1]) - less, 0)
    per_h: Floats = counts * 60 / np.diff(borders)[:, None]
    return per_h[period_of(borders, starts_min + conditions.slice_min / 2)]


def _tally(moves: Records, weight: Floats, borders_min: Floats, links: int) -> Floats:
    moves = moves[(borders_min[0] <= moves["enter_min"]) & (moves["enter_min"] < borders_min[-1])]
    sums = np.zeros((len(borders_min) - 1, links))
    np.add.at(sums, (period_of(borders_min, moves["enter_min"]), moves["link"]), weight[moves["vehicle"]])
    return sums
