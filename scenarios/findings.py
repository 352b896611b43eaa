"""Collects what the readers have to say, so that a user sees every fault at once."""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from sim.core.errors import InputError

MOST_OF_A_KIND = 10
_MOST_LINES = 1000
_ON_A_KEY = re.compile(r"^(--set |[^,]*?\.toml[,:] )")
_ON_TAGS = re.compile(r": (not modelled, (in links|at points)|left out [\d,]+ (ferry route|reversible way|ways? that))")


@dataclass
class Findings:
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)

    def note(self, text: str) -> None:
        """Something understood or assumed."""
        _add(self.notes, text)

    def warn(self, text: str) -> None:
        """Something doubted or left out."""
        _add(self.warnings, text)

    def fault(self, text: str) -> None:
        """Something that stops the run: file, row, field, value and fix."""
        _add(self.faults, text)

    @contextmanager
    def collecting(self) -> Iterator[None]:
        """An InputError ends the block, and its faults join the others."""
        try:
            yield
        except InputError as error:
            for fault in error.faults:
                self.fault(fault)

    def raise_faults(self) -> None:
        if self.faults:
            raise InputError(*self.faults)


def split_notes(notes: Iterable[str]) -> tuple[list[str], list[str]]:
    """Those on what a scenario file or --set asks for, and those on how its maps and tables were read."""
    return _split(notes, _ON_A_KEY)


def split_warnings(warnings: Iterable[str]) -> tuple[list[str], list[str]]:
    """Those that bear on a result, and those that only list a street map's unmodelled tags, as every map has some."""
    return _split(warnings, _ON_TAGS)[::-1]


def _split(lines: Iterable[str], pattern: re.Pattern[str]) -> tuple[list[str], list[str]]:
    lines = list(lines)
    return [line for line in lines if pattern.search(line)], [line for line in lines if not pattern.search(line)]


def _add(lines: list[str], text: str) -> None:
    # Users' text may hold line breaks or terminal escapes.
    line = text if text.isprintable() else "".join(char if char.isprintable() else repr(char)[1:-1] for char in text)
    if len(lines) < _MOST_LINES and line not in lines:
        lines.append(line)
