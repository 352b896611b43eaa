"""A scenario's keys as they are written: in a file or a mapping, over those of the files that it `extends`."""

import os
import tomllib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from scenarios import limits
from scenarios.findings import Findings
from scenarios.formats import check_format, take_format_of_base
from scenarios.readers.files import read_text
from scenarios.settings import file_keys
from sim.core.errors import InputError
from sim.core.phrases import quoted

MAPPING = Path("scenario")
"""Stands where a file's path would: messages use its name, and a mapping's paths start from the current folder."""

_DEEPEST = 20  # Of tables within tables. Ours go three deep.


class KeyOrigin(NamedTuple):
    """The file that gives a key, and the key there: demand.2 may be demand.0 of the file that adds it."""

    file: Path
    key: str


def read_layers(source: Path | Mapping[str, Any], findings: Findings) -> tuple[dict[str, Any], dict[str, KeyOrigin]]:
    """The merged keys, and where each was written. Paths in them start from the folder of the top file."""
    files = list(_chain(source))[::-1]
    take_format_of_base([(path.name, data) for path, data in files], findings, is_mapping=files[0][0] is MAPPING)
    merged: dict[str, Any] = {}
    origins: dict[str, KeyOrigin] = {}
    for height, (path, data) in enumerate(files, 1):
        if height < len(files):
            data.pop("name", None)  # A scheme is not called by the name of its base.
            _anchor_paths(data, path.absolute().parent)
        _merge(merged, data, path, "", origins)
    return merged, origins


def path_as_typed(text: str) -> Path:
    """With backslashes as on Windows, and ~ for the home folder."""
    path = Path(text.replace("\\", "/"))
    try:
        return path.expanduser()
    except (RuntimeError, ValueError):
        return path  # Whoever opens it says what is wrong.


def plain_copy(value: Any, name: str, depth: int = 0) -> Any:
    """Python's values as TOML would give them, in containers of our own. DataFrames and graphs stay as they are."""
    if depth > _DEEPEST:
        raise InputError(f"{name}: its tables lie more than {_DEEPEST} deep, or hold themselves; check the keys")
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): plain_copy(item, name, depth + 1) for key, item in value.items() if item is not None}
    if isinstance(value, list | tuple):
        return [plain_copy(item, name, depth + 1) for item in value]
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def _chain(source: Path | Mapping[str, Any]) -> Iterator[tuple[Path, dict[str, Any]]]:
    """Each file with its keys, from the top one down to the one that extends no other."""
    path = source if isinstance(source, Path) else MAPPING
    data = plain_copy(_read_toml(source) if isinstance(source, Path) else source, path.name)
    above: list[Path] = []
    while True:
        check_format(data.get("format"), path.name)
        named = data.pop("extends", None)
        yield path, data
        if named is None:
            return
        above.append(path)
        path = _base_file(named, above)
        data = plain_copy(_read_toml(path), path.name)


def _base_file(named: object, above: list[Path]) -> Path:
    where = f"{above[-1].name}, extends"
    if not isinstance(named, str) or not named:
        raise InputError(f'{where}: {quoted(named)} is not allowed; give one file, like "base.toml"')
    limits.BASES.check(len(above), where)
    path = above[-1].parent / path_as_typed(named)
    if os.path.isdir(path):
        path /= "scenario.toml"
    if not os.path.isfile(path):
        raise InputError(f"{where}: there is no file {quoted(named)}; check the path, which is relative to this file")
    for position, earlier in enumerate(above):
        if earlier is not MAPPING and earlier.samefile(path):
            circle = " → ".join(file.name for file in [*above[position:], earlier])
            raise InputError(f"{where}: {earlier.name} extends itself ({circle}); name another base, or remove the key")
    return path


def _read_toml(path: Path) -> dict[str, Any]:
    text = read_text(path, limits.SCENARIO_BYTES)
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        fix = 'put text and times in straight "quotes", and write / in paths'
        raise InputError(f"{path.name}: not a valid scenario file in TOML ({str(error)[:120]}); {fix}") from None


def _anchor_paths(data: dict[str, Any], folder: Path) -> None:
    for _, section, key in file_keys(data):
        if isinstance(section[key], str) and section[key]:
            section[key] = (folder / path_as_typed(section[key])).as_posix()


def _merge(below: dict[str, Any], data: dict[str, Any], file: Path, prefix: str, origins: dict[str, KeyOrigin]) -> None:
    """Tables merge, arrays of tables add, and any other value replaces the one below."""
    for name, value in data.items():
        key = prefix + name
        origins[key] = KeyOrigin(file, key)
        if isinstance(value, dict):
            if not isinstance(below.get(name), dict):
                below[name] = {}
            _merge(below[name], value, file, f"{key}.", origins)
        elif _is_array_of_tables(value):
            earlier = below[name] if _is_array_of_tables(below.get(name)) else []
            for number in range(len(value)):
                origins[f"{key}.{len(earlier) + number}"] = KeyOrigin(file, f"{key}.{number}")
            below[name] = earlier + value
        else:
            below[name] = value


def _is_array_of_tables(value: object) -> bool:
    return isinstance(value, list) and bool(value) and all(isinstance(item, dict) for item in value)
