"""Finds the user's own driver, truck, planner, controllers and solver, whose source then travels with the scenario."""

from pathlib import Path

from scenarios import limits
from scenarios.document import Document
from scenarios.findings import Findings
from scenarios.readers.files import read_text
from sim.core.errors import InputError
from sim.core.phrases import quoted
from sim.core.plugins import resolve


def read_modules(document: Document, findings: Findings) -> dict[str, str]:
    """Source by module name, for those that lie beside the file that names them or in the current folder."""
    traffic, planner = document.settings.traffic, document.settings.planner
    own_solver = planner.solver if ":" in planner.solver else None
    modules: dict[str, str] = {}
    for key, reference in (
        ("traffic.driver", traffic.driver),
        *(("traffic.controllers", each) for each in traffic.controllers),
        ("planner.truck", planner.truck),
        ("planner.agent", planner.agent),
        ("planner.solver", own_solver),
    ):
        if reference is None:
            continue
        with findings.collecting():
            name = reference.partition(":")[0]
            if path := source_file(name, (document.origin(key).file.parent, document.path.parent, Path())):
                source = read_text(path, limits.SCENARIO_BYTES)
                if modules.setdefault(name, source) != source:
                    raise InputError(f"{document.where(key)}: another key names a different {path.name}; rename one")
            if not callable(resolve(reference, modules, document.where(key))):
                raise InputError(f"{document.where(key)}: {quoted(reference)} is no class or function; name one")
    if own_solver is None and (planner.solver != "search" or planner.options):
        from sim.tours.solvers import check_options  # It loads the compiler, which the defaults can do without.

        with findings.collecting():
            check_options(planner.solver, planner.options)
    return modules


def source_file(module: str, folders: tuple[Path, ...]) -> Path | None:
    parts = module.split(".")
    if len(module) > 200 or not all(part.isidentifier() for part in parts):
        return None
    return next(filter(Path.is_file, (folder.joinpath(*parts).with_suffix(".py") for folder in folders)), None)
