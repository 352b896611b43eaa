"""The folder of one scheme's difference."""

from pathlib import Path
from typing import Any

from analysis.animation.files import animate
from analysis.results.atomic import atomic_folder
from analysis.studies.answer import Answer
from sim.result import Result


def write_difference(answer: Answer, folder: str | Path) -> None:
    """As the command does: what `save` writes, and the animation."""
    with atomic_folder(folder) as draft:
        write_difference_into(answer, draft)


def write_difference_into(answer: Result[Any], draft: Path) -> None:
    assert isinstance(answer, Answer)
    answer.write(draft)
    animate(answer, draft / "animation.html")
