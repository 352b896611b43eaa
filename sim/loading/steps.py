"""Link times in steps much shorter than a slice. A queue can come and go within a slice, and its mean hides that."""

import math
from typing import NamedTuple

import numpy as np

from sim.core.arrays import Floats, Records
from sim.core.compiled import hot, part

_TALLY = np.dtype([("vehicles", "f4"), ("time_sum_min", "f4")])
_SHORTEST_STEP_MIN = 1.0
_MOST_TALLIES = 6_000_000  # A large network or a long day gets longer steps, so that a day's table stays near 150 MB.


class Steps(NamedTuple):
    start_min: float
    per_min: float
    per_slice: int
    tallies: Records  # By step of entry, and link. No rows if the steps are the slices.


def new_steps(start_min: float, slice_min: float, slices: int, link_count: int, day_start_min: float | None) -> Steps:
    """Their length goes by the whole day, though these slices may be only its end. With no start, none are wanted."""
    per_slice = 1
    if day_start_min is not None:
        cells = max((slices + round((start_min - day_start_min) / slice_min)) * link_count, 1)
        per_slice = max(min(math.floor(slice_min / _SHORTEST_STEP_MIN), _MOST_TALLIES // cells), 1)
    rows = slices * per_slice if per_slice > 1 else 0
    return Steps(float(start_min), per_slice / slice_min, per_slice, np.zeros((rows, link_count), _TALLY))


@part
def step_at(steps: Steps, at_min: float) -> int:
    return min(int((at_min - steps.start_min) * steps.per_min), len(steps.tallies) - 1)


@part
def tally_time(steps: Steps, link: int, entered_min: float, time_min: float) -> None:
    if len(steps.tallies):
        tally = steps.tallies[step_at(steps, entered_min), link]
        tally.vehicles += 1
        tally.time_sum_min += time_min


@hot
def write_means(steps: Steps, running_min: Floats, time_min: Floats) -> None:
    """Each step's mean time. Where nobody entered, it is the slice's time without any queue."""
    for step in range(len(time_min)):
        slice_index = step // steps.per_slice
        for link in range(time_min.shape[1]):
            tally = steps.tallies[step, link]
            if tally.vehicles > 0:
                time_min[step, link] = tally.time_sum_min / tally.vehicles
            else:
                time_min[step, link] = running_min[slice_index, link]
