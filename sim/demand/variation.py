"""Varying days, on which reliability is judged."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sim.core.arrays import Ints
from sim.core.chance import VARYING_DAY, stream
from sim.demand.population import Journeys

_SPREAD_MIN = 7.5  # A route suits its time of day, so a departure moves no further than this.


class Variation(NamedTuple):
    journeys: Journeys
    usual_rows: Ints  # For each journey, the row of the usual day that it copies.
    demand_factor: float


def varied(journeys: Journeys, seed: int, number: int, sigma: float) -> Variation:
    """The same routes with new departures, and drivers dropped or doubled by a lognormal factor."""
    rng = stream(seed, VARYING_DAY, number)
    factor = float(rng.lognormal(0.0, sigma))
    copies = np.floor(factor + rng.random(len(journeys.trips))).astype(np.int64)
    rows = np.repeat(np.arange(len(copies)), copies)
    journeys = journeys.take(rows)
    return Variation(replace(journeys, trips=journeys.trips.jittered(_SPREAD_MIN, rng)), rows, factor)
