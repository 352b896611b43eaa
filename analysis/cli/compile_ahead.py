"""A first run compiles the cars' code and then the fleet's. With a second core, the two are compiled at once."""

from collections.abc import Iterator
from contextlib import contextmanager

import pandas as pd

import scenarios
import sim
from analysis.studies.processes import Worker, core_count
from sim.core.compile_watch import announce_compiling
from sim.freight.stand_in import uncompiled_search
from sim.inputs.scenario import Scenario
from sim.tours.solvers import compile_solver


@contextmanager
def solver_compiling(scenario: Scenario) -> Iterator[None]:
    """Another process caches the solver, and then the rest of a fleet's code. Whoever needs it sooner waits for it."""
    problem = uncompiled_search(scenario) if core_count() > 1 else None
    if problem is None:
        yield
        return
    announce_compiling()
    worker = Worker(threads=1, from_script={}, idle_s=1)
    try:
        worker.submit(compile_solver, problem, "search")  # The run meets any fault itself, and reports it in its place.
        worker.submit(run_one_delivery, scenario.traffic.model)
        yield
    finally:
        worker.stop()


def run_one_delivery(model: str) -> None:
    """A day of one truck on one street. It needs the same compiled code for its legs and its driving as any fleet."""
    street = sim.Network.build(node_ids=["a", "b"], tail=[0, 1], head=[1, 0], free_time_min=[1.0, 1.0])
    tables = {
        "sites": {"id": "depot", "node": "a"},
        "fleet": {"type": "van", "depot": "depot", "count": 1, "capacity": 1, "shift_start": "08:00"},
        "customers": {"id": "shop", "node": "b", "demand": 1},
    }
    freight = {name: pd.DataFrame([row]) for name, row in tables.items()}
    sim.run(scenarios.load({"format": 3, "traffic": {"model": model}, "freight": freight}, network=street))
