"""What a built-in solver is asked to do beyond the problem itself, and how it counts its effort."""

import time
from dataclasses import dataclass, field

import numpy as np

from sim.core.progress import Progress
from sim.core.stopping import stop_request
from sim.tours.options import Options
from sim.tours.problem import Plan


@dataclass(frozen=True, kw_only=True)
class SolverJob:
    rng: np.random.Generator
    start: Plan | None
    effort: float
    progress: Progress
    began_s: float = field(default_factory=time.perf_counter)


class Budget:
    """A number of iterations or, if the options say so, of seconds."""

    def __init__(self, job: SolverJob, options: Options, default_iterations: int) -> None:
        self._job, self.done = job, 0
        self.seconds = None if options.seconds is None else options.seconds * job.effort
        self.iterations = round(job.effort * (default_iterations if options.iterations is None else options.iterations))

    @property
    def spent(self) -> float:
        """The share that is used up."""
        if stop_request.is_made:
            return 1.0
        if self.seconds is not None:
            return (time.perf_counter() - self._job.began_s) / self.seconds if self.seconds else 1.0
        return self.done / self.iterations if self.iterations else 1.0

    def step(self, wanted: int) -> int:
        """How many of these iterations may still be run."""
        return wanted if self.seconds is not None else min(wanted, self.iterations - self.done)

    def record(self, iterations: int, best_cost: float) -> None:
        self.done += iterations
        stop_request.has_plan = True
        self._job.progress("Planning", min(100, int(100 * self.spent)), 100, f"cost {best_cost:,.1f}")
