"""Compiled code on disk. What is stale, cut short or damaged counts as absent, and so is compiled again."""

import pickle
import zlib
from collections.abc import Callable, Hashable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cached_property
from pathlib import Path
from typing import Any

import numba
from filelock import BaseFileLock, FileLock

from sim.core.fingerprints import fingerprint

_CHECKSUM_BYTES = 4

_files_of: dict[Callable[..., Any], "CacheFiles"] = {}


def is_cached(compiled: Any) -> bool:
    """Whether a compiled function can be loaded, or else could not be saved by anyone who compiled it."""
    files = _files_of.get(getattr(compiled, "py_func", compiled))
    return files is None or bool(files.entries())


class CacheFiles:
    """One function's files: an index, and a file of machine code for each signature. Numba calls `load` and `save`.

    The index is a stamp of the sources, a checksum, and the entries. Each entry holds its own file's checksum, because
    damaged machine code would load, and then crash or give wrong answers.
    """

    def __init__(self, function: Callable[..., Any], index: Path, dumps: Callable[[Any], bytes]) -> None:
        self._index = index
        self._dumps = dumps
        sources = fingerprint(function.__module__)
        self._stamp = f"{numba.__version__} {sources} bounds checks: {bool(numba.config.BOUNDSCHECK)}\n".encode()
        _files_of[function] = self

    def entries(self) -> dict[Hashable, tuple[int, bytes]]:
        """For each of Numba's keys, the number of its file and that file's checksum."""
        content = _content(self._index)
        if not content.startswith(self._stamp):
            return {}
        content = content.removeprefix(self._stamp)
        return _unpickled(content[_CHECKSUM_BYTES:], content[:_CHECKSUM_BYTES]) or {}

    def load(self, key: Hashable) -> Any:
        """The code that was saved under this key, or None."""
        entry = self.entries().get(key)
        return None if entry is None else _unpickled(_content(self._code_path(entry[0])), entry[1])

    def save(self, key: Hashable, code: Any) -> None:
        entries = self.entries()
        number = entries[key][0] if key in entries else len(entries) + 1
        content = self._dumps(code)
        listing = self._dumps(entries | {key: (number, _checksum(content))})
        with suppress(OSError):  # A full disk costs the next run its compile time, and this run nothing.
            _write(self._code_path(number), content)
            _write(self._index, self._stamp + _checksum(listing) + listing)

    def flush(self) -> None:
        self._index.unlink(missing_ok=True)

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Wait for any process that is compiling this function. Where files cannot be locked, both compile it."""
        with ExitStack() as stack:
            with suppress(OSError, NotImplementedError):
                stack.enter_context(self._lock)
            yield

    @cached_property
    def _lock(self) -> BaseFileLock:
        return FileLock(self._index.with_suffix(".lock"))

    def _code_path(self, number: int) -> Path:
        return self._index.with_suffix(f".{number}.nbc")


def _checksum(content: bytes) -> bytes:
    return zlib.crc32(content).to_bytes(_CHECKSUM_BYTES)


def _content(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError:
        return b""


def _unpickled(content: bytes, checksum: bytes) -> Any:
    if _checksum(content) != checksum:
        return None
    try:
        return pickle.loads(content)
    except (EOFError, ImportError, AttributeError):  # An empty file, or an argument's class that has since gone.
        return None


def _write(path: Path, content: bytes) -> None:
    path.unlink(missing_ok=True)  # In a shared folder, it may be another user's.
    path.write_bytes(content)
