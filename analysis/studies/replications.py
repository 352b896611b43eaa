"""Replications. Within one, all that is compared runs on the same seed, so that differences can be taken in pairs."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from analysis.studies.jobs import Job, Outcome
from sim.core.errors import InputError

MOST_RUNS = 10_000

Cell = Mapping[str, Any]
"""The arguments that set one job of a replication apart from the others."""


def replication_seeds(seed: int, count: int, runs_each: int, other_runs: int = 0) -> list[int]:
    """The scenario's own seed, then others drawn from it, so that seeds 1 and 2 share no replication."""
    if count < 1:
        raise InputError(f"--replications: {count} is too few; give 1 or more")
    if count * runs_each + other_runs > MOST_RUNS:
        raise InputError(
            f"--replications: {count:,} make {count * runs_each + other_runs:,} runs, over the limit of {MOST_RUNS:,}; "
            "ask for fewer, or for a coarser grid"
        )
    return [seed, *(int(np.random.default_rng([seed, number]).integers(2**31)) for number in range(1, count))]


def paired_jobs(work: Callable[..., Outcome], seeds: Sequence[int], cells: Sequence[Cell]) -> list[Job]:
    """A job for each cell on each seed, with `replication` and `seed` among its arguments."""
    return [
        Job(work, {**cell, "replication": replication, "seed": seed})
        for replication, seed in enumerate(seeds, 1)
        for cell in cells
    ]
