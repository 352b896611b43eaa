"""Numba's cache on disk, made safe: it cannot go stale, and of several processes only one compiles each function."""

import gc
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import numba

from sim.core.compile_watch import announce_compiling
from sim.core.fingerprints import fingerprint


def guard_cache(compiled: Any, module: str) -> None:
    """Numba has no public way to do any of this, so tests hold each part."""
    _key_on_sources(compiled, module)
    compile_or_load = compiled.compile
    compile_anew = compiled._compiler.compile

    def compile_in_turn(signature: Any) -> Any:
        # Numba's own lock comes first, so that a process takes these only from callers down to what they call.
        with numba.core.compiler_lock.global_compiler_lock, _locked(Path(compiled._cache._cache_file._index_path)):
            return compile_or_load(signature)

    def compile_announced(*types: Any) -> Any:
        announce_compiling()
        with _collector_paused():
            return compile_anew(*types)

    compiled.compile = compile_in_turn
    compiled._compiler.compile = compile_announced


def is_cached(function: Any) -> bool:
    """Whether a compiled function can be loaded, or else could not be saved by anyone who compiled it."""
    index = getattr(getattr(function, "_cache", None), "_cache_file", None)
    return index is None or bool(index._load_index())


def _key_on_sources(compiled: Any, module: str) -> None:
    """The key goes into the version, which is read first: the rest of a stale entry may name classes that have gone."""
    index = compiled._cache._cache_file
    key = f"{numba.__version__} {fingerprint(module)} bounds checks: {bool(numba.config.BOUNDSCHECK)}"
    index._version = key
    index._source_stamp = key


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Compiling makes millions of objects that live on, and looking through them for garbage takes seconds."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


@contextmanager
def _locked(index: Path) -> Iterator[None]:
    """Wait for any process that is compiling this function. Where files cannot be locked, both compile it."""
    with ExitStack() as stack:
        if sys.platform != "win32":
            import fcntl

            with suppress(OSError):
                fcntl.flock(stack.enter_context(index.with_suffix(".lock").open("a")), fcntl.LOCK_EX)
        yield
