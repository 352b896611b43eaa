"""Quicker compiling of helpers that only compiled code calls.

Numba optimises every function and turns it into machine code, and then does both again inside each caller. For a helper
only the caller's copy ever runs, so its pipeline stops at the code that callers link in. Numba would also compile it
anew for each width of whole number that it is passed, and for each kind of caller. Here one copy serves them all.
"""

from collections.abc import Callable
from typing import Any

import numba
from numba import types
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.extending import register_jitable

# It rests on Numba's inner workings, so releases that it was not tried on take the usual, slower way.
_OLDEST_TRIED, _NEWEST_TRIED = (0, 61), (0, 68)
_NARROW = (types.int8, types.int16, types.int32, types.uint8, types.uint16, types.uint32)


def register_helper(function: Callable[..., Any], **options: Any) -> None:
    """Let compiled code call a plain function. `options` are Numba's."""
    if not _OLDEST_TRIED <= numba.version_info.short <= _NEWEST_TRIED:
        register_jitable(**options)(function)
        return
    from numba.core.typing import templates

    options |= {"pipeline_class": _LinkOnlyCompiler, "nopython": True, "no_cpython_wrapper": True}
    usual = templates.make_overload_template(function, lambda *_, **__: function, options, False, "never", False)
    signatures: dict[tuple[Any, ...], Any] = {}

    def generic(template: Any, arguments: tuple[Any, ...], keywords: dict[str, Any]) -> Any:
        widened = tuple(types.int64 if each in _NARROW else each for each in arguments)
        key = widened, *keywords.items()
        if key not in signatures:
            signatures[key] = usual.generic(template, widened, keywords)
        return signatures[key]

    shared = type(usual)(usual.__name__, (usual,), {"generic": generic})
    templates.infer(shared)
    templates.infer_global(function, types.Function(shared))


class _NoEngine:
    def set_env(self, name: str, environment: Any) -> None:
        """There is no machine code to tell."""


class _LinkOnlyLibrary(JITCodeLibrary):  # type: ignore[misc]
    @property
    def codegen(self) -> Any:
        return _NoEngine() if self._finalized else self._codegen

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0

    def _optimize_final_module(self) -> None:
        """Left to the caller."""

    def _finalize_final_module(self) -> None:
        self._finalize_dynamic_globals()
        self._finalized = True


class _LinkOnlyCompiler(Compiler):  # type: ignore[misc]
    def compile_extra(self, function: Any) -> Any:
        self.state.library = _LinkOnlyLibrary(self.state.targetctx.codegen(), function.__qualname__)
        return super().compile_extra(function)
