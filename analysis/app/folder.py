"""The scenario's folder, which bounds what the app reads and writes."""

import os
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import lru_cache
from itertools import count
from pathlib import Path

from analysis.results.manifest import digest_of
from scenarios.readers.inputs_read import guarding_reads
from sim.core.errors import InputError

Inputs = dict[str, str]
"""The checksum of each file that a scenario was read from, by its path from the folder."""

_MOST_LETTERS = 40  # Of a file's name. Some take four bytes, and drafts and results add to it.


class Folder:
    """`named` are the files that the scenario named at its start, wherever they lie."""

    def __init__(self, path: Path) -> None:
        self.path = path.resolve()
        self.ranking = self.path / "results" / "app-ranking"
        self.named: set[Path] = set()

    def holds(self, path: Path) -> bool:
        """Whether it lies here, after every link has been followed."""
        return _real(path).is_relative_to(self.path)

    def may_read(self, path: Path) -> bool:
        return self.holds(path) or _real(path) in self.named

    @contextmanager
    def reading(self, *, at_start: bool = False) -> Iterator[Inputs]:
        """Yield the inputs that the block reads. Only at the start may they add to the `named` files."""
        inputs: Inputs = {}

        def guard(path: Path) -> None:
            if at_start:
                self.named.add(_real(path))
            if not self.may_read(path):
                raise InputError(f"{path.name}: it lies outside the scenario's folder; copy it in, or restart the app")
            path = path.absolute()
            name = path.relative_to(self.path) if path.is_relative_to(self.path) else path
            inputs[name.as_posix()] = _checksum(path)

        with guarding_reads(guard):
            yield inputs

    def is_as_read(self, inputs: Mapping[str, str]) -> bool:
        """Whether none of these inputs has changed since."""
        paths = {self.path / name: checksum for name, checksum in inputs.items()}
        return all(self.may_read(path) and _checksum(path) == checksum for path, checksum in paths.items())

    def results(self, stem: str) -> Path:
        """A scheme's."""
        return self.ranking.with_name(f"{stem}-app")

    def result_folders(self) -> list[Path]:
        return [self.ranking, *self.ranking.parent.glob("*-app")]

    def check_results(self) -> None:
        """Refuse a link through which results would be read or written elsewhere."""
        home = self.ranking.parent
        for path in (home, *self.result_folders(), *home.glob(".*")):
            for each in (path, *path.rglob("*")) if path != home and self.holds(path) else (path,):
                if each.is_symlink() and not self.holds(each):
                    raise InputError(
                        f"{each.relative_to(self.path)}: this link leads out of the scenario's folder; remove it"
                    )

    def new_file(self, name: str, suffix: str) -> Path:
        """A path that nothing has yet, called as much like `name` as a file can safely be."""
        stem = re.sub(r"[\W_]+", "-", name.casefold())[:_MOST_LETTERS].strip("-") or "scheme"
        paths = (self.path / f"{stem}{f'-{number}' * (number > 1)}{suffix}" for number in count(1))
        return next(path for path in paths if not os.path.lexists(path))


def _real(path: Path) -> Path:
    """A path that no file can have leads nowhere."""
    try:
        return Path(os.path.realpath(path))
    except ValueError:
        return Path()


def _checksum(path: Path) -> str:
    """Empty for what is no file that can be read."""
    try:
        status = path.stat()
        return _kept_checksum(path, status.st_ino, status.st_mtime_ns, status.st_size) if path.is_file() else ""
    except OSError:
        return ""


@lru_cache(maxsize=1024)
def _kept_checksum(path: Path, *_state: int) -> str:
    return digest_of(path)
