"""A first run compiles the traffic model and then the solver. With a second core, the two are compiled at once."""

from collections.abc import Iterator
from contextlib import contextmanager

from analysis.studies.processes import Worker, core_count
from sim.core.compile_watch import announce_compiling
from sim.freight.stand_in import uncompiled_search
from sim.inputs.scenario import Scenario
from sim.tours.solvers import compile_solver


@contextmanager
def solver_compiling(scenario: Scenario) -> Iterator[None]:
    """Another process puts the solver in the cache. Whoever needs it sooner waits there for it."""
    problem = uncompiled_search(scenario) if core_count() > 1 else None
    if problem is None:
        yield
        return
    announce_compiling()
    worker = Worker(threads=1, from_script={}, idle_s=1)
    try:
        worker.submit(compile_solver, problem, "search")  # The run meets any fault itself, and reports it in its place.
        yield
    finally:
        worker.stop()
