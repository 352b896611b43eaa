"""The schemes' runs, which are those of `diff`, and their answers so far."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import analysis
from analysis.app import views
from analysis.app.folder import Folder
from analysis.app.scheme_files import Loaded, SchemeFile
from analysis.app.tasks import Task, Tasks
from analysis.cli.runners import runner_for
from analysis.results.atomic import remove_folder
from analysis.results.manifest import Manifest
from analysis.schemes.difference import settle
from analysis.schemes.files import write_difference
from analysis.studies.answer import Answer
from analysis.studies.runner import Runner
from sim.core.errors import InputError
from sim.inputs.scenario import Scenario
from sim.result import Result


@dataclass(frozen=True, eq=False)
class Shown:
    """A scheme's answer, with its view."""

    result: Result
    view: views.View


class Runs:
    """A scheme is known by its file's stem. Its answer holds for as long as the files that it came from do."""

    def __init__(self, folder: Folder, tasks: Tasks) -> None:
        self.settling: Task | None = None
        self._folder = folder
        self._tasks = tasks
        self._task_of: dict[str, Task] = {}
        self._answers: dict[str, Shown | None] = {}
        self._ranked: dict[str, Shown] = {}
        self._ranking: views.View = {}

    def settle(self, base: Scenario) -> None:
        """Get a new base ready for its schemes, and drop the work on the last one."""

        def work(task: Task) -> None:
            runner = self._runner("base")
            assert runner.bases is not None
            settle(base, workers=runner.workers, bases=runner.bases, progress=task.progress)

        for task in filter(None, (self.settling, *self._task_of.values())):
            task.cancel()
        self.settling = self._tasks.add(work)

    def begin(self, stem: str, base: Scenario, scheme: Loaded) -> None:
        if earlier := self._task_of.get(stem):
            earlier.cancel()
        self._task_of[stem] = self._tasks.add(partial(self._diff, stem, base, scheme))

    def forget(self, stem: str) -> None:
        """Remove its results and its kept runs, once nothing is writing them."""

        def work(_: Task) -> None:
            self._answers[stem] = None
            keep = self._runner(stem).keep
            assert isinstance(keep, Path)
            for folder in (self._folder.results(stem), *keep.glob("*/*")):
                remove_folder(folder)
            with suppress(OSError):  # It is not there, or holds something that is not ours.
                for folder in (*keep.iterdir(), keep):
                    folder.rmdir()

        if task := self._task_of.pop(stem, None):
            task.cancel()
        self._answers[stem] = None
        self._tasks.add(work)

    def task_of(self, file: SchemeFile) -> Task | None:
        return self._task_of.get(file.path.stem)

    def answer_of(self, file: SchemeFile) -> Shown | None:
        stem = file.path.stem
        if stem not in self._answers:
            self._answers.setdefault(stem, self._saved(stem))
        answer = self._answers[stem]
        inputs = answer.result.summary.get("inputs", {}) if answer else {}
        return answer if file.path.name in inputs and self._folder.is_as_read(inputs) else None

    def ranking(self, files: Sequence[SchemeFile]) -> views.View:
        """Of the answers so far. When they are all final, its report is written, and it gains that one's address."""
        found = {file.path.stem: self.answer_of(file) for file in files}
        answers = {stem: answer for stem, answer in found.items() if answer and not answer.view["isFirstLook"]}
        if answers != self._ranked:
            names = [file.name for file in files]
            stems = {
                file.name if names.count(file.name) == 1 else file.path.name: file.path.stem
                for file in files
                if file.path.stem in answers
            }
            self._ranked, self._ranking = answers, self._rank(answers, stems) if answers else {}
        return self._ranking

    def _rank(self, answers: Mapping[str, Shown], stems: Mapping[str, str]) -> views.View:
        try:
            ranking = analysis.rank({name: answers[stem].result for name, stem in stems.items()})
        except InputError as error:
            return {"faults": error.faults}
        view = views.ranking_view(ranking, stems)

        def write(_: Task) -> None:
            self._folder.check_results()
            ranking.save(self._folder.ranking)
            view["report"] = views.page_address(self._folder.ranking)

        if len(answers) > 1 and all(answer.view["pages"] for answer in answers.values()):
            self._tasks.add(write, can_wait=True)
        return view

    def _diff(self, stem: str, base: Scenario, scheme: Loaded, task: Task) -> None:
        def show(answer: Answer) -> Answer:
            task.progress(*task.step, "")  # A cancelled run shows nothing more.
            answer = replace(answer, summary={**answer.summary, "inputs": scheme.inputs})
            self._answers[stem] = Shown(answer, views.answer_view(answer, f"{stem}.toml", None))
            return answer

        def show_interim(answer: Answer) -> None:
            show(answer)
            self._tasks.let_wait(task)

        runner = self._runner(stem)
        answer = analysis.diff(
            base,
            scheme.scenario,
            workers=runner.workers,
            keep=runner.keep,
            bases=runner.bases,
            progress=task.progress,
            interim=show_interim,
        )
        self._tasks.let_wait(task, False)
        task.progress("Writing the report", 0, 0, "")
        write_difference(show(answer), self._folder.results(stem))
        self._answers[stem] = self._saved(stem)  # Without the runs' own tables, which are large.

    def _runner(self, stem: str) -> Runner:
        self._folder.check_results()
        return runner_for(self._folder.results(stem), self._tasks.workers, None)

    def _saved(self, stem: str) -> Shown | None:
        folder = self._folder.results(stem)
        with suppress(InputError, LookupError):  # What another version wrote may lack a figure.
            self._folder.check_results()
            if Manifest(folder).is_whole():
                answer = analysis.load(folder)
                return Shown(answer, views.answer_view(answer, f"{stem}.toml", folder))
        return None
