"""A scenario's keys, checked, and where each was written."""

import tempfile
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from scenarios.findings import Findings
from scenarios.formats import Migration
from scenarios.key_faults import Location, in_words
from scenarios.layers import MAPPING, KeyOrigin, path_as_typed, read_layers
from scenarios.overrides import Overrides, apply_overrides
from scenarios.readers.frames import is_frame, write_frame
from scenarios.settings import ScenarioFile, file_keys, is_table_key
from sim.core.errors import InputError
from sim.network.network import Network

_MOST_FAULTS = 100


@dataclass(frozen=True)
class Document:
    path: Path  # Of the top file, or MAPPING.
    settings: ScenarioFile  # In the newest format. Without the sections at fault, so that the others can be read.
    migration: Migration
    broken: frozenset[Location]  # Those sections: ("traffic",), ("demand", 1).
    overridden: dict[str, Any]
    origins: dict[str, KeyOrigin]
    frames: dict[str, Path]  # The scratch file of each DataFrame, by the name that stands for it in the settings.
    graph: Any  # What was given in place of a [network] section, if anything.
    parsed: dict[str, Any] = field(default_factory=dict)  # What several sections need of their files, read once.

    def origin(self, key: str) -> KeyOrigin:
        """Where a key was written, or else the section that holds it."""
        section = key
        while section and section not in self.origins:
            section = section.rpartition(".")[0]
        file, written = self.origins.get(section, (self.path, section))
        return KeyOrigin(file, written + key.removeprefix(section))

    def where(self, key: str) -> str:
        """The start of a message about a key."""
        typed = next((name for name in self.overridden if f"{name}.".startswith(f"{key}.")), None)
        if typed == key:
            return f"--set {typed}"
        file, written = self.origin(key)
        return f"{self.name_of(file)}, {written}" + (f" (with --set {typed})" if typed else "")

    def name_of(self, file: Path) -> str:
        """A base that has the top file's name is told from it by its path."""
        return file.as_posix() if file != self.path and file.name == self.path.name else file.name

    def numbered(self, section: str) -> Iterator[tuple[str, Any]]:
        """Each sound [[section]] with its key, such as demand.0."""
        items = getattr(self.settings, section)
        numbers = (number for number in range(len(items) + len(self.broken)) if (section, number) not in self.broken)
        return ((f"{section}.{number}", item) for number, item in zip(numbers, items, strict=False))

    def locate(self, file: str) -> Path:
        """A path is relative to the scenario file. One given with --set may also be relative to the current folder."""
        if file in self.frames:
            return self.frames[file]
        path = path_as_typed(file)
        typed = [value for value in self.overridden.values() if isinstance(value, str)]
        try:
            if file in typed and path.exists() and not (self.path.parent / path).exists():
                return path
        except (OSError, ValueError):
            pass  # Whoever opens it says what is wrong.
        return self.path.parent / path

    def resolved(self, *, absolute_paths: bool) -> dict[str, Any]:
        """The settings as plain data, defaults included, that can be written as a scenario file again."""
        data = self.settings.model_dump(mode="json", by_alias=True, exclude_none=True)
        for _, section, key in file_keys(data):
            if section[key] in self.frames:
                section[key] = "(a DataFrame)"
            elif absolute_paths:
                section[key] = self.locate(section[key]).resolve().as_posix()
        return data


@contextmanager
def open_document(
    source: Path | Mapping[str, Any], overrides: Overrides, findings: Findings, *, seed: int | None = None
) -> Iterator[Document]:
    """The DataFrames among its tables can be read until the block ends."""
    data, origins = read_layers(source, findings)
    overridden = apply_overrides(data, overrides, findings)
    if seed is not None:
        data["seed"] = seed
    if data.pop("extends", None) is not None:
        findings.fault("--set extends: a base cannot be changed from outside; write it in the file")
    is_graph = isinstance(data.get("network"), Network) or hasattr(data.get("network"), "adj")
    with ExitStack() as scratch:
        unchecked = Document(
            path=source if isinstance(source, Path) else MAPPING,
            settings=ScenarioFile(),
            migration=Migration(ScenarioFile()),
            broken=frozenset(),
            overridden=overridden,
            origins=origins,
            frames=_set_down_frames(data, scratch),
            graph=data.pop("network") if is_graph else None,
        )
        written = _checked(unchecked, data, findings)
        migration = Migration(written.settings)
        yield replace(written, settings=migration.settings, migration=migration)


def _set_down_frames(data: dict[str, Any], scratch: ExitStack) -> dict[str, Path]:
    """Each DataFrame goes to a scratch file that is named after its key, which messages will then show."""
    frames = {}
    for dotted_key, section, key in file_keys(data):
        if is_frame(section[key]) and is_table_key(dotted_key):
            name = f"<DataFrame>/{dotted_key}"
            frames[name] = Path(scratch.enter_context(tempfile.TemporaryDirectory()), dotted_key)
            write_frame(section[key], frames[name])
            section[key] = name
    return frames


def _checked(document: Document, data: dict[str, Any], findings: Findings) -> Document:
    try:
        return replace(document, settings=ScenarioFile.model_validate(data))
    except ValidationError as error:
        problems = error.errors(include_url=False)
    for location, text in in_words(problems[:_MOST_FAULTS]).items():
        findings.fault(f"{document.where('.'.join(map(str, location)))}: {text}")
    broken = frozenset(_section_of(problem["loc"]) for problem in problems)
    sound = {
        key: [item for at, item in enumerate(value) if (key, at) not in broken] if isinstance(value, list) else value
        for key, value in data.items()
        if (key,) not in broken
    }
    try:
        return replace(document, settings=ScenarioFile.model_validate(sound), broken=broken)
    except ValidationError:
        raise InputError(*findings.faults) from None


def _section_of(location: Location) -> Location:
    return location[:2] if len(location) > 1 and isinstance(location[1], int) else location[:1]
