"""Decorators for Numba code. They keep a function's type and release the interpreter lock.

`kernel`, `hot` and `inline` make functions that Python can call, and cache them on disk. `part` and `routine` make
functions that only compiled code calls. Those get no wrapper for Python and no cache entry of their own, which with
arguments as large as the search's would take most of the compile time.
"""

import gc
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numba.extending import register_jitable

from sim.core.compile_watch import announce_compiling

OLDEST_NUMBA, NEWEST_NUMBA = (0, 61), (0, 68)
"""The releases that `numba_internals.py` was tried on. Any other compiles on every run, by public means alone."""

_USES_INTERNALS = OLDEST_NUMBA <= numba.version_info.short <= NEWEST_NUMBA and not numba.config.DISABLE_JIT
if _USES_INTERNALS:
    from sim.core import numba_internals

wide = cast(Callable[[Any], int], np.int64)
"""Widens a 32-bit index in compiled code, so that the function that it is passed to is compiled only once."""

unsigned = cast(Callable[[Any], int], np.uint32)
"""Marks an index in compiled code as never negative, which saves the test for wrapping round."""

Function = TypeVar("Function", bound=Callable[..., Any])

# Unless it is set, a function inherits `forceinline` from whichever caller has it compiled.
_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True, "forceinline": False}


def kernel(function: Function) -> Function:
    """Compile a function."""
    return _cached(function)


def hot(function: Function) -> Function:
    """Compile a function that allocates nothing and returns no array, so that it can skip reference counting."""
    return _cached_helper(function)


def inline(function: Function) -> Function:
    """Like `hot`, for a small helper that LLVM must inline into its callers."""
    return _cached_helper(function, forceinline=True)


def part(function: Function) -> Function:
    """Inlined into its compiled callers. It allocates nothing. Called from Python, it runs as plain Python."""
    return _helper(function, forceinline=True)


def routine(function: Function) -> Function:
    """Like `part`, but called rather than inlined."""
    return _helper(function)


def _cached(function: Function, **options: Any) -> Function:
    compiled = numba.njit(nogil=True, **_OPTIONS | options)(function)
    if _USES_INTERNALS:
        numba_internals.keep_on_disk(compiled)
    return cast(Function, compiled)


def _cached_helper(function: Function, **options: Any) -> Function:
    compiled = _cached(function, _nrt=False, **options)
    if _USES_INTERNALS:
        _helper(function, **options)
        numba_internals.call_as_helper(compiled)
    return compiled


def _helper(function: Function, **options: Any) -> Function:
    if _USES_INTERNALS:
        numba_internals.register_helper(function, _nrt=False, **_OPTIONS | options)
    else:
        register_jitable(_nrt=False, **_OPTIONS | options)(function)
    return function


class _Compiling(event.Listener):  # type: ignore[misc]
    """While one of the model's functions compiles: tells whoever is watching, and pauses the garbage collector.

    Compiling makes millions of objects that live on, and looking through them for garbage takes seconds.
    """

    def __init__(self) -> None:
        self._collector_was_on: list[bool] = []  # A stack, because a function compiles those that it calls.

    def on_start(self, compiling: Any) -> None:
        self._collector_was_on.append(gc.isenabled())
        if compiling.data["dispatcher"].py_func.__globals__.get("__name__", "").startswith("sim."):
            announce_compiling()
            gc.disable()

    def on_end(self, compiling: Any) -> None:
        if self._collector_was_on and self._collector_was_on.pop():
            gc.enable()


event.register("numba:compile", _Compiling())
