"""A user's own code: how it is found from its `module:name`, and what happens when it fails."""

import importlib
import sys
import traceback
import types
from collections.abc import Mapping
from functools import cache
from pathlib import PurePath
from typing import Any, TypeVar

from sim.core.errors import InputError

Base = TypeVar("Base")

_OUR_FOLDER = PurePath(__file__).parents[1]


def resolve(reference: str, modules: Mapping[str, str], key: str) -> Any:
    """The object that the setting `key` names. Source carried in `modules` wins over an installed module."""
    module_name, _, name = reference.partition(":")
    if not module_name or not name:
        raise InputError(f"{key}: {reference!r} is not of the form module:name; write it like mine:Careful")
    try:
        source = modules.get(module_name)
        module = importlib.import_module(module_name) if source is None else _from_source(module_name, source)
    except (Exception, SystemExit) as error:  # The user's code may raise anything.
        raise InputError(
            f"{key}: cannot import {module_name!r} ({type(error).__name__}: {error}); "
            f"put a working {module_name}.py beside the scenario file"
        ) from error
    if not hasattr(module, name):
        raise InputError(f"{key}: module {module_name!r} has no {name!r}; check the spelling")
    return getattr(module, name)


def resolve_subclass(reference: str, modules: Mapping[str, str], key: str, base: type[Base]) -> type[Base]:
    """Like `resolve`, for a setting that must name a subclass of `base`."""
    found = resolve(reference, modules, key)
    if not (isinstance(found, type) and issubclass(found, base)):
        raise InputError(f"{key}: {reference!r} is not a subclass of sim.{base.__name__}; derive it from that class")
    return found


class user_code:
    """A `with` block round a call of a user's function, which turns its failure into one line that names it.

    It is a class and not a generator because a driver's hooks are called millions of times.
    """

    def __init__(self, name: str) -> None:
        self._name = name

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: object, error: BaseException | None, trace: types.TracebackType | None) -> None:
        if isinstance(error, InputError | MemoryError) or not isinstance(error, Exception | SystemExit):
            return
        frames = traceback.extract_tb(trace)
        theirs = [frame for frame in frames if not PurePath(frame.filename).is_relative_to(_OUR_FOLDER)]
        frame = (theirs or frames)[0]
        frame = [each for each in frames if each.filename == frame.filename][-1]
        place = f"{PurePath(frame.filename).name}, line {frame.lineno}"
        if isinstance(error, SystemExit):
            raise InputError(f"{self._name} called sys.exit ({place}); have it return instead") from error
        cause = " ".join(f"{type(error).__name__}: {error}".split())
        raise InputError(f"{self._name} raised {cause} ({place}); mend it there") from error


@cache
def _from_source(name: str, source: str) -> types.ModuleType:
    # Under a prefix, so that a user's random.py cannot replace Python's.
    module = types.ModuleType(f"cityhaul_user_{name}")
    sys.modules[module.__name__] = module
    exec(compile(source, f"{name}.py", "exec"), module.__dict__)
    return module


def from_extra(module: str, extra: str, needed_by: str) -> Any:
    """A module that only one of the package's extras installs. `needed_by` begins the message if it is absent."""
    try:
        return importlib.import_module(module)
    except ImportError:
        fix = f'in the folder of cityhaul\'s source, run: pip install ".[{extra}]"'
        raise InputError(f"{needed_by} needs {module}, which is an extra; {fix}") from None
