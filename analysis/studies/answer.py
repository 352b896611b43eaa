"""What a study gives back."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from analysis.plots.style import any_letters
from analysis.report.pages import write_answer_report
from analysis.results.atomic import atomic_folder
from analysis.results.doubts import made_up
from analysis.results.folder import plain, write_result
from sim.core.phrases import counted
from sim.inputs.scenario import Scenario
from sim.reporting.common import provenance
from sim.reporting.hours import uncovered_warnings
from sim.result import Result


@dataclass(frozen=True, eq=False, kw_only=True)
class Answer(Result):
    """A result whose `summary["answer"]` is a sentence, and whose table `study` has one row for each run."""

    draw: Callable[["Answer"], Figure] = field(repr=False)
    captions: dict[str, str] = field(default_factory=dict, repr=False)  # Of the chart, and of the tables to show.
    worded: dict[str, list[list[str]]] = field(default_factory=dict, repr=False)  # Tables as a reader is shown them.
    results: dict[str, Result[Any]] = field(default_factory=dict, repr=False)  # The first replication's runs, if shown.

    @property
    def doubts(self) -> list[str]:
        """What qualifies the answer."""
        return [*self.summary["cautions"], *made_up(self.summary)]

    def chart(self) -> Figure:
        return self.draw(self)

    def save(self, folder: str | Path) -> None:
        """Write the tables, the summary, chart.png and report.html."""
        with atomic_folder(folder) as draft:
            self.write(draft)

    def write(self, draft: Path) -> None:
        write_result(self, draft)
        self.write_chart(draft / "chart.png")
        self.write_report(draft / "report.html")

    def write_chart(self, path: Path) -> None:
        with any_letters():
            figure = self.chart()
            figure.savefig(path, dpi=max(110, 800 / figure.get_figwidth()), metadata={"Software": None})

    def write_report(self, path: Path) -> None:
        captions = self.captions | {"study": "Every run"}
        shown = self.tables | self.worded
        write_answer_report(
            self,
            path,
            title=self.summary["question"],
            answer=self.summary["answer"],
            doubts=self.doubts,
            figures={captions["chart"]: self.chart()},
            tables={caption: shown[name] for name, caption in captions.items() if name in shown},
        )


def study_summary(
    scenario: Scenario,
    runs: pd.DataFrame,
    *,
    answer: str,
    notes: list[str],
    uncovered: list[str] | None = None,
    **figures: Any,
) -> dict[str, Any]:
    """`uncovered` replaces the usual warning about driving in hours with no demand."""
    if uncovered is None:
        uncovered = uncovered_warnings(scenario, runs["uncovered_min"].sum(), runs["driving_min"].sum())
    summary: dict[str, Any] = plain(
        {
            **provenance(scenario),
            "answer": answer,
            "cautions": [*_cautions(runs), *uncovered],
            "converged": runs["converged"].all(),
            **figures,
            "notes": [*scenario.notes, *notes],
            "warnings": list(scenario.warnings),
        }
    )
    return summary


def _cautions(runs: pd.DataFrame) -> list[str]:
    found = {
        "did not settle (not converged); more days may help (traffic.max_days)": ~runs["converged"],
        "left orders unserved": runs["served"] < runs["orders"],
        "broke limits": runs["broken_limits"] > 0,
        "left trips unfinished": runs["unfinished"] > 0,
        "had trips with no open road": runs["unreachable"] > 0,
    }
    return [f"{hit.sum()} of {counted(len(runs), 'run')} {what}." for what, hit in found.items() if hit.any()]
