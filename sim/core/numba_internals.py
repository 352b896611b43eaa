"""All that rests on Numba's private members. `compiled.py` imports it only for the releases that it was tried on."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from numba import types
from numba.core import serialize
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.compiler_lock import global_compiler_lock
from numba.core.typing import templates

from sim.core.compile_cache import CacheFiles

_NARROW = (types.int8, types.int16, types.int32, types.uint8, types.uint16, types.uint32)


def keep_on_disk(compiled: Any) -> None:
    """Cache a compiled function in the folder that Numba's locator chooses, but in our own `CacheFiles`.

    Numba's hooks cannot check a file before it is loaded, nor have a process wait for another that is compiling.
    """
    try:
        compiled.enable_caching()
    except RuntimeError:  # Neither the installation nor the home folder can be written: compile on every run.
        return
    files = CacheFiles(compiled.py_func, Path(compiled._cache._cache_file._index_path), serialize.dumps)
    compiled._cache._cache_file = files
    compile_or_load = compiled.compile

    def compile_in_turn(signature: Any) -> Any:
        # Numba's own lock comes first, so that a process takes ours only from callers down to what they call.
        with global_compiler_lock, files.locked():
            return compile_or_load(signature)

    compiled.compile = compile_in_turn


def register_helper(function: Callable[..., Any], **options: Any) -> None:
    """Let compiled code call a plain function, as `register_jitable` does, with the same `options` but less work.

    Numba optimises every function and turns it into machine code, and then does both again inside each caller. For a
    helper only the caller's copy ever runs, so its pipeline stops at the code that callers link in. Numba would also
    compile it anew for each width of whole number that it is passed, and for each kind of caller. One copy serves all.
    """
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
