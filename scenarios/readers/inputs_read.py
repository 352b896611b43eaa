"""Keeps account of the files that a command reads, so that it never writes over one."""

import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path

from sim.core.errors import InputError

FileId = tuple[int, int]
"""Device and inode, which are the same by whatever path or link a file is reached."""


@dataclass
class _Account:
    read: set[FileId] = field(default_factory=set)
    to_replace: set[FileId] = field(default_factory=set)


_account: ContextVar[_Account | None] = ContextVar("account", default=None)
_guard: ContextVar[Callable[[Path], None] | None] = ContextVar("guard", default=None)


@contextmanager
def protecting_inputs() -> Iterator[None]:
    """Within this block, which may lie in another, the files that are read are recorded."""
    token = _account.set(_account.get() or _Account())
    try:
        yield
    finally:
        _account.reset(token)


@contextmanager
def guarding_reads(guard: Callable[[Path], None]) -> Iterator[None]:
    """Within this block, `guard` is told of each file before it is read, and may raise InputError."""
    token = _guard.set(guard)
    try:
        yield
    finally:
        _guard.reset(token)


def record_read(path: Path) -> None:
    """Raises InputError, before any work is done, if the results are going to replace this file."""
    if guard := _guard.get():
        guard(path)
    account, file = _account.get(), _file_id(path)
    if account and file:
        account.read.add(file)
        if file in account.to_replace:
            raise replaces_input(path)


def record_outputs(paths: Iterable[Path]) -> None:
    if account := _account.get():
        account.to_replace.update(filter(None, map(_file_id, paths)))


def was_read(path: Path) -> bool:
    account = _account.get()
    return account is not None and _file_id(path) in account.read


def replaces_input(path: Path) -> InputError:
    return InputError(f"{path}: this command reads the file, and its results would replace it; choose another -o")


def _file_id(path: Path) -> FileId | None:
    try:
        status = os.stat(path)
    except (OSError, ValueError):
        return None
    return status.st_dev, status.st_ino
