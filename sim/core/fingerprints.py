"""Hashes of source code, which tell the compile cache when a function must be compiled again.

Numba looks only at the file that defines a function, but it also compiles in the helpers and constants that the file
imports. So a module's fingerprint covers all the modules of `sim` that it imports, directly or through others.
"""

import hashlib
import re
from functools import cache
from pathlib import Path

_ROOT = Path(__file__).parents[2]
_IMPORT = re.compile(r"^from (sim(?:\.\w+)*) import (\([^)]*\)|.*)", re.MULTILINE)


@cache
def fingerprint(module: str) -> str:
    """A hash of the module's source and of all that it imports from `sim`."""
    reached = {module, "sim.core.numba_internals"}  # That shapes all code, though it is imported only if it can be.
    waiting = list(reached)
    while waiting:
        new = _imports_of(waiting.pop()) - reached
        reached |= new
        waiting += new
    sources = "\0".join(_source_of(name) for name in sorted(reached))
    return hashlib.sha256(sources.encode()).hexdigest()


@cache
def _imports_of(module: str) -> frozenset[str]:
    """Reading the lines is far quicker than parsing them. A test holds `sim` to this one form of import."""
    imported = set()
    for origin, names in _IMPORT.findall(_source_of(module)):
        if _path_of(origin).is_file():
            imported.add(origin)
        else:  # A package, so the names are modules.
            imported.update(f"{origin}.{name}" for name in re.findall(r"\w+", names))
    return frozenset(imported)


@cache
def _source_of(module: str) -> str:
    path = _path_of(module)
    return path.read_text(encoding="utf-8") if path.is_file() else ""


def _path_of(module: str) -> Path:
    return _ROOT.joinpath(*module.split(".")).with_suffix(".py")
