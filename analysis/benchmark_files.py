"""Plans a routing benchmark file: VRPLIB, or a time-dependent instance."""

import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from scenarios.findings import Findings
from scenarios.modules import source_file
from scenarios.overrides import apply_overrides
from scenarios.readers.files import read_text
from scenarios.readers.routing_instance import Instance
from scenarios.readers.tdvrptw import read_tdvrptw
from scenarios.readers.vrplib import read_vrplib
from sim.core.errors import InputError
from sim.core.phrases import quoted
from sim.core.plugins import resolve
from sim.core.progress import Progress, silent
from sim.result import Result
from sim.summary import InstanceSummary
from sim.tours.evaluator import evaluate
from sim.tours.reasons import unserved_reasons
from sim.tours.solvers import check_options, compile_solver, solve
from sim.tours.tables import freight_summary, freight_tables
from sim.tours.user_solver import Solver


def read_instance(path: Path, findings: Findings, rounding: str | None = None) -> Instance:
    if path.suffix.lower() != ".json":
        return read_vrplib(path, findings, rounding)
    if rounding not in (None, "none"):
        raise InputError(f"--rounding: {quoted(rounding)} does not apply to a time-dependent file; leave it out")
    return read_tdvrptw(path, findings)


def plan_file(
    path: Path,
    *,
    overrides: Sequence[str] = (),
    seed: int = 0,
    rounding: str | None = None,
    progress: Progress = silent,
) -> tuple[Result[InstanceSummary], str]:
    """The result, and the text of its solution.sol. Overrides may set planner.solver and planner.options."""
    started_s, findings = time.perf_counter(), Findings()
    name, options = _planner(overrides, findings)
    solver = _solver(name, options, path.parent)
    instance = read_instance(path, findings, rounding)
    problem = instance.problem
    if isinstance(solver, str):
        progress("Compiling the solver", 0, 0, "")
        compile_solver(problem, solver)
    solving_s = time.perf_counter()
    plan = solve(instance.cautious or problem, solver=solver, options=options, seed=seed, progress=progress)
    solve_s, evaluation = time.perf_counter() - solving_s, evaluate(problem, plan)
    node_ids = [str(node) for node in problem.legs.nodes]
    reasons = unserved_reasons(problem, plan)
    tables = freight_tables(problem.vehicles, problem.orders, evaluation, node_ids=node_ids, reasons=reasons)
    summary: InstanceSummary = {
        "name": instance.name,
        "seed": seed,
        "solver": name,
        "rule": instance.rule,
        "freight": freight_summary(evaluation),
        "timing": {"total_s": time.perf_counter() - started_s, "solve_s": solve_s},
        "notes": findings.notes,
        "warnings": findings.warnings,
    }
    settings = {"file": path.name, "rounding": rounding, "planner": {"solver": name, "options": options}}
    result = Result(summary=summary, tables=tables | _places(instance), settings=settings)
    return result, instance.solution_text(evaluation)


def _planner(overrides: Sequence[str], findings: Findings) -> tuple[str, dict[str, Any]]:
    settings: dict[str, Any] = {"planner": {"solver": "search", "options": {}}}
    for key in apply_overrides(settings, overrides, findings):
        if key != "planner.solver" and not key.startswith("planner.options."):
            findings.fault(f"--set {key}: a benchmark file has no such key; set planner.solver or planner.options.NAME")
    findings.raise_faults()
    return str(settings["planner"].get("solver", "search")), settings["planner"]["options"]


def _solver(name: str, options: dict[str, Any], folder: Path) -> str | Solver:
    """A user's module is looked for beside the file, then in the working folder, then among those installed."""
    if ":" not in name:
        check_options(name, options)
        return name
    module = name.partition(":")[0]
    found = source_file(module, (folder, Path()))
    sources = {module: read_text(found)} if found else {}
    solver: Solver = resolve(name, sources, "planner.solver")
    if not callable(solver):
        raise InputError(f"planner.solver: {quoted(name)} is no function; name one")
    return solver


def _places(instance: Instance) -> dict[str, pd.DataFrame]:
    """What the report needs to draw the routes."""
    if instance.xy is None:
        return {}
    nodes = {
        "site": sorted({vehicle.node for vehicle in instance.problem.vehicles}),
        "customer": [order.node for order in instance.problem.orders],
    }
    return {
        f"{noun}s": pd.DataFrame({noun: list(map(str, at)), "x": instance.xy[at, 0], "y": instance.xy[at, 1]})
        for noun, at in nodes.items()
    }
