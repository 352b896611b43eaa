"""Settled bases on disk, so that every scheme, process and later command goes on from the same one."""

import hmac
import os
import uuid
from contextlib import suppress
from pathlib import Path

import pyarrow as pa

from analysis.studies.fingerprint import fingerprint
from sim.core.digests import digest
from sim.inputs.scenario import Scenario

_MOST_BYTES = 1_000_000_000
_SUFFIX = ".state"
_SIGNATURE_BYTES = 32


class BaseShelf:
    """The states of one scenario on one seed, by name. Once the folder is full, the longest unused make room.

    A state is a pickle, which could run code. So each is signed with what the file system alone decides of a marker
    in the folder, and a folder that was copied or sent from elsewhere counts as empty.
    """

    def __init__(self, folder: Path, scenario: Scenario) -> None:
        self._folder = folder
        self._print = fingerprint(scenario)

    def get(self, name: str) -> bytes | None:
        path = self._path(name)
        with suppress(OSError):
            signed = path.read_bytes()
            content = signed[_SIGNATURE_BYTES:]
            if hmac.compare_digest(signed[:_SIGNATURE_BYTES], self._signature(path, content)):
                os.utime(path)
                return bytes(pa.input_stream(pa.py_buffer(content), "zstd").read())
        return None

    def __setitem__(self, name: str, content: bytes) -> None:
        """A state that cannot be written is only settled again."""
        path, draft = self._path(name), self._folder / f"{uuid.uuid4().hex}{_SUFFIX}"
        content = pa.compress(content, "zstd", asbytes=True)
        with suppress(OSError):
            self._folder.mkdir(parents=True, exist_ok=True)
            with suppress(FileExistsError):
                (self._folder / "made-here").touch(exist_ok=False)
            self._make_room(len(content))
            draft.write_bytes(self._signature(path, content) + content)
            draft.replace(path)
        with suppress(OSError):
            draft.unlink()

    def _path(self, name: str) -> Path:
        return self._folder / f"{digest([self._print, name])}{_SUFFIX}"

    def _signature(self, path: Path, content: bytes) -> bytes:
        marker = (self._folder / "made-here").lstat()
        return hmac.digest(f"{marker.st_ino} {marker.st_ctime_ns} {path.name}".encode(), content, "sha256")

    def _make_room(self, needed: int) -> None:
        files = {path: path.lstat() for path in self._folder.glob(f"*{_SUFFIX}")}
        for path in sorted(files, key=lambda path: -files[path].st_mtime):
            needed += files[path].st_size
            if needed > _MOST_BYTES:
                path.unlink(missing_ok=True)
