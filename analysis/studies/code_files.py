"""Digests of the files of code that a run's outcome rests on."""

import hashlib
import importlib.util
import pkgutil
import site
import sys
import sysconfig
import uuid
from collections.abc import Collection, Iterable
from functools import cache
from importlib.metadata import version
from pathlib import Path

_OURS = ("sim", "scenarios", "analysis")
_SUFFIXES = (".py", ".so", ".pyd")


@cache
def our_code() -> list[str]:
    """The source as well as the version, since an install from a checkout changes under one version number."""
    versions = [version(name) for name in ("cityhaul", "numba", "numpy", "scipy")]
    return [*versions, _digest(path for name in _OURS for path in _files_of(name))]


def users_code(references: Collection[tuple[str, str]]) -> str:
    """Of the whole packages of these modules, and of all that they could import.

    That is every module that lies outside Python's library folders, and the record of each installed library's files.
    The script that is running counts only if it is named.
    """
    if not references:
        return ""
    named = {module.partition(".")[0] for module, _ in references}
    script = Path(getattr(sys.modules["__main__"], "__file__", None) or "").resolve()
    files = {path for name in _modules_outside_libraries() - set(_OURS) for path in _files_of(name)} - {script}
    for name in named:
        own = list(filter(Path.is_file, [script])) if name == "__main__" else _files_of(name)
        if not own and name in sys.modules:
            return uuid.uuid4().hex  # Code from a notebook has no file, so it is never taken for the same.
        files.update(own)
    records = {record for folder in _libraries() for record in folder.glob("*.dist-info/RECORD")}
    return _digest(files | records)


def source_digest(package: str) -> str | None:
    """The same on any machine that has the same source of this package. None where there is none."""
    files = [path for path in _files_of(package) if path.suffix == ".py"]
    return _digest(files) if files else None


@cache
def _libraries() -> tuple[Path, ...]:
    folders = [sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages()]
    return tuple(Path(folder).resolve() for folder in folders)


def _is_in_library(path: str) -> bool:
    return any(map(Path(path).resolve().is_relative_to, _libraries()))


def _modules_outside_libraries() -> set[str]:
    """Those on the import path, and those that were loaded from elsewhere, as an editable install's are."""
    on_path = pkgutil.iter_modules([folder for folder in sys.path if not _is_in_library(folder)])
    files = {name: getattr(module, "__dict__", {}).get("__file__") for name, module in list(sys.modules.items())}
    loaded = [name for name, file in files.items() if isinstance(file, str) and not _is_in_library(file)]
    return {module.name for module in on_path} | {name.partition(".")[0] for name in loaded}


def _files_of(package: str) -> list[Path]:
    try:
        spec = importlib.util.find_spec(package)
    except (ImportError, ValueError):
        return []
    if spec is None:
        return []
    if spec.submodule_search_locations:
        found = [path for folder in spec.submodule_search_locations for path in Path(folder).rglob("*")]
    else:
        found = [Path(spec.origin or "")]
    return [path.resolve() for path in found if path.suffix in _SUFFIXES and path.is_file()]


def _digest(files: Iterable[Path]) -> str:
    hashed = hashlib.sha256()
    for path in sorted(files):
        hashed.update(path.name.encode(errors="replace") + hashlib.sha256(path.read_bytes()).digest())
    return hashed.hexdigest()
