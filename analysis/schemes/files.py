"""The folder of one scheme's difference, and the file of a scheme that a study proposes."""

import os
from pathlib import Path
from typing import Any

from analysis.animation.files import animate
from analysis.results.atomic import atomic_folder
from analysis.results.scenario_file import copied_settings, write_scenario
from analysis.studies.answer import Answer
from sim.core.phrases import counted
from sim.inputs.scenario import Scenario
from sim.result import Result


def write_difference(answer: Answer, folder: str | Path) -> None:
    """As the command does: what `save` writes, and the animation."""
    with atomic_folder(folder) as draft:
        write_difference_into(answer, draft)


def write_difference_into(answer: Result[Any], draft: Path) -> None:
    assert isinstance(answer, Answer)
    answer.write(draft)
    animate(answer, draft / "animation.html")


def write_bays_scheme(answer: Answer, base: Scenario, source: str, draft: Path, folder: Path) -> None:
    """Into the draft of `folder`. It extends the file `source`, or is a whole copy of a bundled example."""
    file = Path(source).expanduser().resolve()
    file = file / "scenario.toml" if file.is_dir() else file
    if not file.is_file():
        settings = copied_settings(base, source, draft)
    elif file.anchor == folder.resolve().anchor:
        settings = {"extends": Path(os.path.relpath(file, folder.resolve())).as_posix()}
    else:
        settings = {"extends": file.as_posix()}
    name = counted(answer.summary["spaces"], "new loading space")
    settings |= {"name": name, "bay": [*settings.get("bay", ()), *answer.summary["bay"]]}
    write_scenario(settings, draft, "Proposed by `cityhaul study bays`.", "scheme.toml")
