"""Decorators for Numba code. They keep a function's type and release the interpreter lock.

`kernel`, `hot` and `inline` make functions that Python can call, and cache them on disk. `part`, `routine` and `stage`
make functions that only compiled code calls. Those get no wrapper for Python and no cache entry of their own, which
with arguments as large as the search's would take most of the compile time.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np

from sim.core.compile_cache import guard_cache
from sim.core.helpers import register_helper

wide = cast(Callable[[Any], int], np.int64)
"""Widens a 32-bit index in compiled code, so that the function that it is passed to is compiled only once."""

unsigned = cast(Callable[[Any], int], np.uint32)
"""Marks an index in compiled code as never negative, which saves the test for wrapping round."""

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """Compile a function."""
    return _cached(function)


def hot(function: Function) -> Function:
    """Compile a function that allocates nothing and returns no array, so that it can skip reference counting."""
    return _cached(function, _nrt=False)


def inline(function: Function) -> Function:
    """Like `hot`, for a small helper that LLVM must inline into its callers."""
    return _cached(function, _nrt=False, forceinline=True)


def part(function: Function) -> Function:
    """Inlined into its compiled callers. It allocates nothing. Called from Python, it runs as plain Python."""
    register_helper(function, _nrt=False, forceinline=True, **_OPTIONS)
    return function


def routine(function: Function) -> Function:
    """Like `part`, but called rather than inlined."""
    register_helper(function, _nrt=False, **_OPTIONS)
    return function


def stage(function: Function) -> Function:
    """Merged into its one caller before typing. Compiled apart, it would have all that it calls compiled again."""
    return cast(Function, numba.njit(inline="always", _nrt=False, **_OPTIONS)(function))


def _cached(function: Function, **options: Any) -> Function:
    options |= {"nogil": True, **_OPTIONS}
    try:
        compiled = numba.njit(cache=True, **options)(function)
    except RuntimeError:  # Neither the installation nor the home folder can be written: compile on every run.
        return cast(Function, numba.njit(**options)(function))
    if not numba.config.DISABLE_JIT:
        guard_cache(compiled, function.__module__)
    return cast(Function, compiled)
