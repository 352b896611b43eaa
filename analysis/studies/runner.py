"""Runs a study's jobs here, on local processes or on a Dask cluster, and keeps those that have finished."""

import json
import re
from collections.abc import Callable, Generator, Mapping, Sequence
from contextlib import AbstractContextManager, closing, suppress
from dataclasses import dataclass, replace
from functools import cache
from itertools import pairwise
from pathlib import Path

from analysis.results.atomic import atomic_folder, remove_folder
from analysis.results.folder import load, write_result
from analysis.results.manifest import Manifest
from analysis.studies.cluster import on_cluster
from analysis.studies.fingerprint import content_digest, fingerprint
from analysis.studies.jobs import Job, Outcome
from analysis.studies.processes import has_workers_ready, on_processes, workers_made_ready
from sim.core.digests import digest
from sim.core.errors import InputError
from sim.core.progress import Progress, silent
from sim.inputs.scenario import Scenario

_RECORD = "outcome.json"
_FIRST_LOOK = -1


@dataclass(frozen=True, kw_only=True)
class Runner:
    """Where a study's runs happen, which never changes their results.

    workers    local processes
    scheduler  the address of a Dask scheduler, whose workers need cityhaul but none of the scenario's files
    keep       a folder for finished runs, from which an interrupted study resumes
    bases      a folder for settled bases, which any scheme then goes on from
    progress   as for `sim.run`
    """

    workers: int = 1
    scheduler: str | None = None
    keep: str | Path | None = None
    bases: str | Path | None = None
    progress: Progress = silent

    def __post_init__(self) -> None:
        if self.workers < 1:
            raise InputError(f"--workers: {self.workers} is too few; give 1 or more")
        if self.scheduler is not None and not self.scheduler.strip():
            raise InputError("--scheduler: the address is empty; write it like tcp://127.0.0.1:8786")

    def with_bases(self, job: Job) -> Job:
        """For work that takes the folder `bases`. A cluster's workers share no disk with us."""
        is_shared = self.bases is not None and self.scheduler is None
        return replace(job, shortcuts={"bases": Path(self.bases or "").absolute()}) if is_shared else job

    def made_ready(self, replications: int | None) -> AbstractContextManager[None]:
        """A block in which the local processes for so many replications, by default two, stay ready."""
        count = 0 if self.scheduler is not None else min(self.workers, 2 if replications is None else replications)
        return workers_made_ready(count if count > 1 else 0)

    def outcomes(
        self,
        scenario: Scenario,
        jobs: Sequence[Job],
        *,
        looks: Sequence[int] = (),
        is_enough: Callable[[Sequence[Outcome]], bool] = lambda _: False,
        interim: Callable[[Sequence[Outcome]], None] | None = None,
        first_look: Job | None = None,
    ) -> list[Outcome]:
        """Each job's outcome, in the jobs' order; or only so many as the first of `looks` for which that `is_enough`.

        Spare workers begin on the jobs after a look, but those have no part in it, however soon they end. `interim`
        gets the first outcomes whenever they become more, and before any that of the job `first_look`.
        """
        shelf = None if self.keep is None else _Shelf(Path(self.keep), fingerprint(scenario, jobs))
        done = {index: kept for index, job in enumerate(jobs) if shelf and (kept := shelf.find(job))}
        waiting = {index: job for index, job in enumerate(jobs) if index not in done}
        if interim and first_look and 0 in waiting:
            waiting = {_FIRST_LOOK: first_look, **waiting}
        remark = f"({len(done)} kept from before)" if done else ""
        looks = looks or [len(jobs)]
        count = looks[0]

        def report(detail: str = "") -> None:
            if len(jobs) > 1:
                self.progress("Runs", sum(index < count for index in done), count, f"{remark} {detail}".strip())

        def report_step(stage: str, step: int, steps: int, detail: str) -> None:
            report(f"{stage} {f'{step}/{steps}' if steps else ''}")

        inner = self.progress if len(jobs) == 1 else report_step
        at_once = max(later - earlier for earlier, later in pairwise([0, *looks]))
        shown = 0
        with closing(self._finishing(scenario, waiting, at_once, inner, lambda: count)) as finishing:
            for count in looks:
                report()
                while not done.keys() >= set(range(count)):
                    if interim and (ready := min(set(range(count)) - done.keys())) > shown:
                        shown = ready
                        interim([done[index] for index in range(ready)])
                    index, outcome = next(finishing)
                    if index == _FIRST_LOOK:
                        if interim and not shown:
                            interim([outcome])
                        continue
                    done[index] = outcome
                    if shelf:
                        shelf.add(jobs[index], outcome)
                    report()
                outcomes = [done[index] for index in range(count)]
                if count == looks[-1] or is_enough(outcomes):
                    break
        return outcomes

    def _finishing(
        self, scenario: Scenario, jobs: Mapping[int, Job], at_once: int, progress: Progress, needed: Callable[[], int]
    ) -> Generator[tuple[int, Outcome], None, None]:
        if self.scheduler is not None:
            return on_cluster(scenario, jobs, self.scheduler, progress)
        workers = min(self.workers, len(jobs), at_once + (_FIRST_LOOK in jobs))
        if workers > 1 or (self.workers > 1 and has_workers_ready()):
            return on_processes(scenario, jobs, workers, progress, needed)
        return ((index, job(scenario, progress)) for index, job in jobs.items())


class _Shelf:
    """The finished runs of one scenario. Those of any other are cleared when the first new run arrives."""

    def __init__(self, root: Path, scenario_print: str) -> None:
        self.folder = root / f"runs-{scenario_print}"
        self._content_digest = cache(content_digest)  # Many jobs carry the same scheme.

    def find(self, job: Job) -> Outcome | None:
        """None if the run is absent, damaged or edited."""
        folder = self._folder_of(job)
        if not Manifest(folder).is_whole():
            return None
        record = json.loads((folder / _RECORD).read_text(encoding="utf-8"))
        return Outcome(record["figures"], {name: load(folder / name) for name in record["results"]})

    def add(self, job: Job, outcome: Outcome) -> None:
        for other in self.folder.parent.glob("runs-*"):
            if other != self.folder and re.fullmatch(r"runs-[0-9a-f]{24}", other.name):
                with suppress(OSError):  # It holds something that is not ours.
                    for run in other.iterdir():
                        remove_folder(run)
                    other.rmdir()
        folder = self._folder_of(job)
        remove_folder(folder)
        if folder.exists():  # What is left may be the user's work, so this run is not kept.
            return
        with atomic_folder(folder) as draft:
            for name, result in outcome.results.items():
                write_result(result, draft / name)
            record = {"figures": outcome.figures, "results": list(outcome.results)}
            (draft / _RECORD).write_text(json.dumps(record), encoding="utf-8")

    def _folder_of(self, job: Job) -> Path:
        schemes = {key: self._content_digest(each) for key, each in job.arguments.items() if isinstance(each, Scenario)}
        return self.folder / digest([job.work.__module__, job.work.__name__, job.arguments | schemes])
