"""Schemes as files beside the scenario: which there are, what they may hold, and how one is written."""

import glob
import re
import tomllib
import uuid
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import tomlkit
from tomlkit.exceptions import ConvertError

import scenarios
from analysis.app.folder import Folder, Inputs
from analysis.results.manifest import digest_of
from analysis.results.seal import is_sealed, seal
from scenarios import limits
from scenarios.layers import path_as_typed, plain_copy
from scenarios.readers.files import read_text
from scenarios.settings import file_keys
from sim.core.errors import InputError
from sim.core.phrases import quoted
from sim.inputs.scenario import Scenario

# None of these can name code. Any other key is refused, so that a new one is safe until it has been thought about.
_KEYS = (
    *("extends", "format", "name", "change", "charge", "restriction", "signal", "gating", "new_link", "incident"),
    *("bay", "site", "vehicle", "freight", "emissions", "appraisal"),
)
_MOST_LETTERS = 80
_CONTROL = re.compile(r"[\x00-\x1f\x7f\ud800-\udfff]")


@dataclass(frozen=True)
class SchemeFile:
    path: Path
    text: str
    keys: dict[str, Any]

    @property
    def name(self) -> str:
        return str(self.keys.get("name") or self.path.stem).strip()

    @property
    def is_ours(self) -> bool:
        """Whether the app wrote it, and nobody has changed it since."""
        return not self.path.is_symlink() and is_sealed(self.path)


class Loaded(NamedTuple):
    scenario: Scenario
    inputs: Inputs


class SchemeFiles:
    """The TOML files in the folder that extend `base_file`."""

    def __init__(self, folder: Folder, base_file: Path) -> None:
        self._folder = folder
        self._base_file = base_file

    def __iter__(self) -> Iterator[SchemeFile]:
        for path in sorted(self._folder.path.glob("[!.]*.toml")):
            if self._folder.holds(path) and not _CONTROL.search(path.name):
                with suppress(InputError, ValueError, RecursionError):  # Not every TOML file is a scheme.
                    file = _read(path)
                    if self._extends_base(file):
                        yield file

    def find(self, stem: object) -> SchemeFile:
        for file in self:
            if file.path.stem == stem:
                return file
        raise InputError(f"There is no scheme {quoted(stem)} in the scenario's folder any more.")

    def load(self, file: SchemeFile, seed: int) -> Loaded:
        """As `cityhaul diff` does, unless the scheme could name code or names a file beyond the folder."""
        self._check(file)
        with self._folder.reading() as inputs:
            return Loaded(scenarios.load(file.path, seed=seed), inputs)

    def save(self, keys: Mapping[str, Any], seed: int, replacing: SchemeFile | None) -> tuple[Path, Loaded]:
        """Write a scheme, if it is sound. Faults name its key alone, as in "change.0.start: ..."."""
        self._check_name(keys.get("name"), replacing)
        if replacing and not replacing.is_ours:
            raise InputError(f"{replacing.path.name} is your own file, which the app does not replace; save a copy.")
        draft = self._folder.path / f".{uuid.uuid4().hex}.toml"
        try:
            text = tomlkit.dumps({"extends": self._base_file.name} | plain_copy(keys, "scheme"))
            draft.write_text(text, encoding="utf-8", errors="replace", newline="\n")
            seal(draft)
            scheme, inputs = self.load(_read(draft), seed)
            path = replacing.path if replacing else self._folder.new_file(keys["name"], ".toml")
            draft.replace(path)
        except ConvertError:
            raise InputError("scheme: one of its lists has a gap; fill it in") from None
        except InputError as error:
            faults = (fault.removeprefix(f"{draft.name}, ").replace(draft.name, "scheme") for fault in error.faults)
            raise InputError(*faults) from None
        finally:
            draft.unlink(missing_ok=True)
        del inputs[draft.name]
        notes, warnings = (
            tuple(line.replace(draft.name, path.name) for line in lines) for lines in (scheme.notes, scheme.warnings)
        )
        return path, Loaded(replace(scheme, notes=notes, warnings=warnings), inputs | {path.name: digest_of(path)})

    def _check_name(self, name: object, replacing: SchemeFile | None) -> None:
        if not isinstance(name, str) or not 0 < len(name.strip()) <= _MOST_LETTERS or _CONTROL.search(name):
            raise InputError(f"name: give it a name, of at most {_MOST_LETTERS} letters")
        if any(file.name.casefold() == name.strip().casefold() for file in self if file != replacing):
            raise InputError("name: another scheme has this name; choose a new one")

    def _extends_base(self, file: SchemeFile) -> bool:
        named = file.keys.get("extends")
        path = self._folder.path / path_as_typed(str(named))
        return isinstance(named, str) and self._base_file in (path, path / "scenario.toml")

    def _check(self, file: SchemeFile) -> None:
        where = file.path.name
        if not self._extends_base(file):
            raise InputError(f"{where}, extends: a scheme here extends {self._base_file.name}; remove this key")
        for key in file.keys:
            if key not in _KEYS:
                raise InputError(f"{where}, {key}: the app does not run schemes with this key; use cityhaul diff")
        for dotted_key, section, key in file_keys(file.keys):
            path = self._folder.path / path_as_typed(str(section[key]))
            if not self._folder.may_read(path) or not all(map(self._folder.may_read, self._parts_of(path))):
                raise InputError(
                    f"{where}, {dotted_key}: {quoted(section[key])} lies outside the scenario's folder; copy it in"
                )

    def _parts_of(self, path: Path) -> list[Path]:
        """A shapefile's reader opens its other parts unasked."""
        is_new_shapefile = path.suffix.casefold() == ".shp" and self._folder.holds(path)
        return list(path.parent.glob(f"{glob.escape(path.stem)}.*")) if is_new_shapefile else []


def _read(path: Path) -> SchemeFile:
    text = read_text(path, limits.SCENARIO_BYTES)
    return SchemeFile(path, text, plain_copy(tomllib.loads(text), path.name))
