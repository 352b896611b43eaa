"""A result folder's list of the files that we wrote. Only those, and only while unchanged, are ever replaced."""

import hashlib
import json
from collections.abc import Iterable, Mapping
from pathlib import Path

from analysis.results.seal import is_sealed

MANIFEST = ".cityhaul.json"

_REDRAWN = "animation.html"  # `animate` adds it to a finished folder.


class Manifest:
    """It lists nothing if the folder has none, or a damaged one."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._digests: dict[str, str] = {}
        self.names: set[str] = set()
        try:
            content = json.loads((folder / MANIFEST).read_text(encoding="utf-8"))
            self._digests = dict(content.get("sha256", {}))
            self.names = set(filter(self._is_file_inside, [*content["files"], _REDRAWN]))
        except (OSError, ValueError, KeyError, TypeError, AttributeError):
            pass

    def is_unchanged(self, name: str) -> bool:
        """Whether we wrote this file, and it is still as we wrote it."""
        if name not in self.names:
            return False
        path = self._folder / name
        if path.is_symlink():
            return False
        return is_sealed(path) or (name in self._digests and digest_of(path) == self._digests[name])

    @property
    def has_checksums(self) -> bool:
        return bool(self._digests)

    def is_whole(self) -> bool:
        """Whether every file that was written is there, and unchanged."""
        return self.has_checksums and all(map(self.is_unchanged, self._digests))

    def digests(self, names: Iterable[str]) -> dict[str, str]:
        """For a new manifest that keeps these files. One that has changed is listed so that it stays changed."""
        return {name: digest_of(self._folder / name) if self.is_unchanged(name) else "" for name in names}

    def _is_file_inside(self, name: str) -> bool:
        path = self._folder / name
        return path.is_file() and self._folder.resolve() in path.resolve().parents


def write_manifest(folder: Path, digests: Mapping[str, str]) -> None:
    content = {"files": sorted(digests), "sha256": dict(sorted(digests.items()))}
    (folder / MANIFEST).write_text(json.dumps(content, indent=1) + "\n", encoding="utf-8")


def digest_of(path: Path) -> str:
    """A summary's `timing` is left out, so that the same inputs give the same manifest."""
    if path.name == "summary.json":
        try:
            summary = {**json.loads(path.read_bytes()), "timing": None}
            return hashlib.sha256(json.dumps(summary).encode()).hexdigest()
        except (ValueError, TypeError):
            pass
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
