"""A scenario with its schemes, their runs and their answers: all that the page can ask for."""

import threading
import uuid
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO

import scenarios
from analysis.app import views
from analysis.app.city import city_view
from analysis.app.folder import Folder
from analysis.app.runs import Runs
from analysis.app.scheme_files import Loaded, SchemeFiles
from analysis.app.tasks import Task, Tasks
from analysis.results.manifest import Manifest
from scenarios.examples import EXAMPLES, write_example
from scenarios.findings import Findings
from scenarios.generators.starter import starter_files
from scenarios.new_files import write_new_files
from sim.core.digests import digest
from sim.core.errors import InputError

_SCENARIO = "scenario.toml"
_MAP_SUFFIXES = (".osm.pbf", ".pbf", ".osm")


def open_project(source: str) -> "Project":
    """A bundled example or a map gets a folder of its name, in the current one, unless that is there already."""
    path = Path(source).expanduser()
    if suffix := _map_suffix(path.name):
        if not path.is_file():
            raise InputError(f"{path}: no such file; check the path")
        return Project(Path(path.name[: -len(suffix)], _SCENARIO), path)
    if source in EXAMPLES and not path.exists():
        return Project(write_example(source, path))
    if path.suffix == ".toml" and not path.exists():
        raise InputError(f"{path}: no such file; check the path, or name a new folder to start from a map")
    return Project(path if path.is_file() else path / _SCENARIO)


class Project:
    """If there is no `file` yet, it is made from the map at `map_path`, or from one that the page sends."""

    def __init__(self, file: Path, map_path: Path | None = None) -> None:
        self.folder = Folder(file.parent)
        self._file = self.folder.path / file.name
        self._files = SchemeFiles(self.folder, self._file)
        self._lock = threading.RLock()
        self._base = self._read_base(at_start=True) if file.exists() else None
        self.tasks = Tasks()
        self._runs = Runs(self.folder, self.tasks)
        self._starting: Task | None = None
        if self._base:
            self._runs.settle(self._base.scenario)
        elif map_path:
            self.folder.named.add(map_path.resolve())
            self._starting = self.tasks.add(partial(self._start, map_path))

    def state(self) -> dict[str, Any]:
        """What the page asks for again and again. `city` changes whenever the page's map is out of date."""
        if self._base is None:
            return {"city": None, "folder": self.folder.path.name, "task": views.task_view(self._starting)}
        files = list(self._files)
        answers = {file.path.stem: answer.view for file in files if (answer := self._runs.answer_of(file))}
        return {
            "city": self.folder.is_as_read(self._base.inputs) and digest(self._base.inputs),
            "task": views.task_view(self._runs.settling),
            "schemes": [
                views.scheme_view(file, self._runs.task_of(file), answers.get(file.path.stem)) for file in files
            ],
            "ranking": self._runs.ranking(files) | {"command": views.command(self._file, answers)},
        }

    def city(self) -> dict[str, Any] | None:
        if self._base is None:
            return None
        base = self._fresh_base()
        return city_view(base.scenario, digest(base.inputs))

    def changes(self, stem: object) -> dict[str, Any] | None:
        answer = self._runs.answer_of(self._files.find(stem))
        return views.changes_view(answer.result) if answer else None

    def result_page(self, name: str) -> Path | None:
        """A page in one of the app's result folders, if it is as it was written."""
        folder, _, page = name.partition("/")
        for path in self.folder.result_folders():
            if path.name == folder and self.folder.holds(path) and page.endswith(".html"):
                return path / page if Manifest(path).is_unchanged(page) else None
        return None

    def save(self, asked: Mapping[str, Any]) -> str:
        """Save the `keys` of a new scheme, or of the one with this `id`, and run it. Returns its id."""
        if not isinstance(keys := asked.get("keys"), dict):
            raise InputError("The request holds no scheme.")
        with self._lock:
            base = self._fresh_base().scenario
            replacing = self._files.find(asked["id"]) if asked.get("id") else None
            path, scheme = self._files.save(keys, base.seed, replacing)
            self._runs.begin(path.stem, base, scheme)
        return path.stem

    def run(self, asked: Mapping[str, Any]) -> None:
        with self._lock:
            base, file = self._fresh_base().scenario, self._files.find(asked.get("id"))
            self._runs.begin(file.path.stem, base, self._files.load(file, base.seed))

    def cancel(self, asked: Mapping[str, Any]) -> None:
        """A scheme's run, or before there is a scenario the making of one."""
        task = self._runs.task_of(self._files.find(asked.get("id"))) if self._base else self._starting
        if task:
            task.cancel()

    def remove(self, asked: Mapping[str, Any]) -> None:
        with self._lock:
            file = self._files.find(asked.get("id"))
            if not file.is_ours:
                raise InputError(f"{file.path.name} is your own file, which the app does not remove.")
            self._runs.forget(file.path.stem)
            file.path.unlink()

    @contextmanager
    def receiving_map(self, name: str) -> Iterator[BinaryIO]:
        """Yield a file to fill with the map. The scenario is then made from it."""
        if not (suffix := _map_suffix(name)):
            raise InputError("Choose a map from OpenStreetMap, whose name ends in .osm.pbf or .osm.")
        self.folder.path.mkdir(parents=True, exist_ok=True)
        draft = self.folder.path / f".{uuid.uuid4().hex}{suffix}"
        try:
            with draft.open("xb") as file:
                yield file
            if self._base or (self._starting and self._starting.is_due):
                raise InputError("This folder has a scenario already. For another map, start the app on a new folder.")
            path = draft.rename(self.folder.new_file(name[: -len(suffix)], suffix))
        finally:
            draft.unlink(missing_ok=True)
        self._starting = self.tasks.add(partial(self._start, path, is_copy=True))

    def _start(self, map_path: Path, task: Task, *, is_copy: bool = False) -> None:
        """As `cityhaul init --osm` does."""
        try:
            task.progress("Reading the map", 0, 0, "")
            files = starter_files(map_path, self.folder.path, 0, Findings(), progress=task.progress)
            write_new_files(self.folder.path, files)
        except BaseException:
            if is_copy:
                with suppress(OSError):
                    map_path.unlink()
            raise
        self._base = self._read_base()
        self._runs.settle(self._base.scenario)

    def _read_base(self, *, at_start: bool = False) -> Loaded:
        with self.folder.reading(at_start=at_start) as inputs:
            return Loaded(scenarios.load(self._file), inputs)

    def _fresh_base(self) -> Loaded:
        """A scheme is read on top of the base's files as they are now, so the base must be too."""
        with self._lock:
            if self._base is None:
                raise InputError("There is no scenario yet; choose a map first.")
            if not self.folder.is_as_read(self._base.inputs):
                self._base = self._read_base()
                self._runs.settle(self._base.scenario)
            return self._base


def _map_suffix(name: str) -> str:
    return next((suffix for suffix in _MAP_SUFFIXES if name.casefold().endswith(suffix)), "")
