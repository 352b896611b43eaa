"""Replications that go on until an answer is sharp enough, and what is then said of its sharpness."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from analysis.results.wording import joined
from analysis.studies.jobs import Job, Outcome
from analysis.studies.replications import MOST_RUNS, paired_jobs, replication_seeds
from analysis.studies.runner import Runner
from analysis.studies.statistics import MISS, margins
from analysis.usual_precision import MAX_REPLICATIONS, PRECISION
from sim.core.errors import InputError
from sim.inputs.scenario import Scenario

_FIRST_LOOK = 4  # With three, Student's factor is a third larger, and two cores take as long.
# One stops when the replications happen to agree, so plain 95% intervals would miss up to 9 times in 100. With these
# rates at the first look and at the later ones, they miss at most 5 times (`benchmarks/intervals.py`).
_MISS_AT_LOOKS = (0.04, 0.02)
_FIGURES = {"car_hours": "the cars' hours", "driving_min": "the trucks' driving time"}

Shares = Mapping[str, float]
"""For `car_hours` and `driving_min`, where the base has any: the widest margin, as a share of the base's figure."""


@dataclass(frozen=True)
class Replicating:
    """How often to replicate: `count` times, or else until the margins are within `precision` or `most` is reached."""

    count: int | None = None
    precision: float = PRECISION
    most: int = MAX_REPLICATIONS

    def __post_init__(self) -> None:
        if not 0 < self.precision < 1:
            raise InputError(f"--precision: {self.precision:g} is out of range; give a share, such as 0.005 for 0.5%")
        if not 2 <= self.most <= MOST_RUNS // 4:
            raise InputError(f"--max-replications: {self.most:,} is out of range; give 2 to {MOST_RUNS // 4:,}")

    @property
    def looks(self) -> list[int]:
        """The counts after which it may stop. They are even, and up to half as large again as the one before."""
        if self.count is not None:
            return [self.count]
        counts = (factor * 2**power for power in range(self.most.bit_length()) for factor in (_FIRST_LOOK, 6))
        return [*(count for count in counts if count < self.most), self.most]

    def miss(self, count: int) -> float:
        """The rate at which each interval is set to miss, after so many replications."""
        return MISS if len(self.looks) == 1 else _MISS_AT_LOOKS[count > _FIRST_LOOK]

    def is_met(self, shares: Shares) -> bool:
        return all(share <= self.precision for share in shares.values())

    def outcomes(
        self,
        runner: Runner,
        scenario: Scenario,
        work: Callable[..., Outcome],
        arguments: Mapping[str, Any],
        runs_each: int,
        shares_of: Callable[[Sequence[Outcome], float], Shares],
        *,
        from_bases: bool = False,
        interim: Callable[[Sequence[Outcome]], None] | None = None,
        first_look: Job | None = None,
    ) -> list[Outcome]:
        """Of `work`, once for each replication. `shares_of` takes those so far, and the rate of missing.

        With `from_bases`, the work takes the runner's `bases`. The last two are as for `Runner.outcomes`.
        """
        jobs = paired_jobs(work, replication_seeds(scenario.seed, self.looks[-1], runs_each), [arguments])
        jobs = [runner.with_bases(job) if from_bases else job for job in jobs]

        def is_enough(done: Sequence[Outcome]) -> bool:
            return self.is_met(shares_of(done, self.miss(len(done))))

        return runner.outcomes(
            scenario, jobs, looks=self.looks, is_enough=is_enough, interim=interim, first_look=first_look
        )

    def figures(self, count: int, shares: Shares) -> dict[str, Any]:
        """The summary's `precision`. `replications_needed` would meet it, or if it is met would halve the margins."""
        widest, is_met = max(shares.values(), default=0.0), count > 1 and bool(shares) and self.is_met(shares)
        spread = widest / float(margins(1.0, count, self.miss(count))) if widest else 0.0
        stop = "precision" if is_met else "max-replications" if shares else "nothing to compare"
        sought = widest / 2 if is_met else self.precision
        return {
            "asked": self.precision,
            "reached": is_met,
            "stopped_by": "replications" if self.count else stop,
            **{name: shares.get(name) for name in _FIGURES},
            "replications_needed": _needed(spread, sought, count) if widest else None,
        }


def widest_shares(changes: Iterable[tuple[str, float, float]]) -> Shares:
    """From each change's name, its margin, and the figure before it."""
    shares: dict[str, float] = {}
    for name, margin, before in changes:
        if before:
            shares[name] = max(shares.get(name, 0.0), margin / before)
    return shares


def sharpness_sentences(figures: Mapping[str, Any], count: int, subject: str) -> list[str]:
    """From the summary's `precision`. `subject` is what is known, as in "each step"."""
    shares = {words: figures[name] for name, words in _FIGURES.items() if figures[name] is not None}
    if count == 1 or not shares:
        return []
    asked = f"the precision of {_percent(figures['asked'])}"
    if figures["replications_needed"] is None:
        return [f"All {count} replications agree on {joined(list(shares))}, which meets {asked}."]
    known = joined([f"{_percent(share)} of {words}" for words, share in shares.items()])
    limit = " (--max-replications)" if figures["stopped_by"] == "max-replications" else ""
    verdict, aim = ("meets", "Halving that") if figures["reached"] else ("falls short of", "Meeting it")
    needed = figures["replications_needed"]
    return [
        f"After {count} replications{limit}, {subject} is known to within {known}, which {verdict} {asked}.",
        f"{aim} would take about {needed:,} replications, or {needed / count:,.1f} times the work.",
    ]


def _needed(spread: float, sought: float, count: int) -> int:
    """The fewest replications whose 95% margin is as `sought`, if one has this standard deviation."""
    needed = max(count + 1, math.floor((1.95 * spread / sought) ** 2))
    while needed < MOST_RUNS and margins(spread, needed, MISS) > sought:
        needed += 1
    return needed


def _percent(share: float) -> str:
    return f"{float(f'{100 * share:.2g}'):g}%" if share >= 1e-5 or not share else "0.001%"
