"""The three kinds of report: one result, a comparison, and the answer of a study or a calibration."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from analysis.comparison_table import comparison_table, steps_table
from analysis.plots.fleet import planned_and_driven
from analysis.report import key_figures, sections
from analysis.report.page import Page, PageSection, Picture, write_page
from analysis.report.tables import PageTable, TextRows, table_of, text_table
from analysis.results import day_answer
from analysis.results.atomic import atomic_folder
from analysis.results.changes import MARGINS
from analysis.results.doubts import comparison_doubts, doubts_of
from analysis.results.folder import compared_plans, reference_plan, write_result
from analysis.results.routes import is_driven
from analysis.results.wording import OBJECTIVES
from sim.core.phrases import counted
from sim.inputs.plan_names import PLANS
from sim.result import Result
from sim.summary import DaySummary

_COMPARED_TRUCKS = 20
_ABOUT_THE_PLANS = (
    "The free-flow plan is made for empty roads, and the partial plan for the cars' traffic. In the total plan each "
    "carrier also counts the delay that its trucks cause each other, and in the social plan the delay to everyone. "
    "Each is then driven through the traffic that it causes."
)


def save_with_report(result: Result[DaySummary], folder: Path, texts: Mapping[str, str] | None = None) -> None:
    """The folder of a run, a plan, an evaluation or an assignment. `texts` are further files, by name."""
    with atomic_folder(folder) as draft:
        write_result(result, draft)
        write_report(result, draft / "report.html")
        for name, text in (texts or {}).items():
            (draft / name).write_text(text, encoding="utf-8")


def write_report(result: Result[DaySummary], path: str | Path) -> None:
    """The report of a run, a plan, an evaluation or an assignment."""
    summary = result.summary
    parts = (sections.unserved, sections.fleet, sections.kerb, sections.traffic, sections.zones, sections.settling)
    page = Page(
        kind=_kind(result),
        title=summary.get("name", "Result"),
        answer=" ".join(day_answer.answer(summary)),
        cautions=doubts_of(summary),
        key_figures=key_figures.of_day(summary),
        sections=[section for part in parts for section in part(result)],
        summary=summary,
        settings=result.settings,
    )
    write_page(page, path)


def write_comparison_report(summary: Mapping[str, Any], results: Mapping[str, Result[Any]], path: str | Path) -> None:
    """Figures are the summary's means over the replications; pictures show the one replication in `results`."""
    main = reference_plan(compared_plans(summary))
    total = results[main]
    replications = summary["replications"]
    lead = _ABOUT_THE_PLANS if replications == 1 else f"{_ABOUT_THE_PLANS} {MARGINS}"
    chart = Picture(planned_and_driven(Result(summary=summary)), "What each plan promised, and what it cost")
    body = [PageSection("The plans, side by side", lead, [chart], _plan_tables(summary))]
    for name, result in results.items():
        body += [PageSection(f"What went wrong: {name} plan", tables=part.tables) for part in sections.unserved(result)]
    shown = [name for name in ("partial", "total") if name in results]
    pictures = [each for name in shown for each in sections.routes(results[name], f"Tours of the {name} plan")]
    for name in shown:
        pictures += sections.timelines(results[name], f"Each truck's day, {name} plan", most_trucks=_COMPARED_TRUCKS)
    text = f"From here on, the first of the {counted(replications, 'run')}." if replications != 1 else ""
    body.append(PageSection("Routes and timelines", text, pictures))
    body += sections.traffic(total, f"The traffic under the {main} plan")
    body += sections.zones(total, f"The zones under the {main} plan")
    body += sections.kerb(total, f"The kerb under the {main} plan")
    body += sections.settling(total, f"How the {main} plan settled")
    about = {**total.summary, **summary}
    page = Page(
        kind="Comparison of plans",
        title=str(about.get("name", "Comparison")),
        answer=summary["answer"],
        cautions=comparison_doubts(about),
        key_figures=key_figures.of_comparison(summary),
        sections=[section for section in body if section.pictures or section.tables],
        summary=about,
        settings=total.settings,
    )
    write_page(page, path)


def write_answer_report(
    result: Result,
    path: str | Path,
    *,
    title: str,
    answer: str,
    doubts: Sequence[str] | None = None,
    figures: Mapping[str, Figure] | None = None,
    tables: Mapping[str, pd.DataFrame | TextRows],
) -> None:
    """Any other answer. Figures and tables are keyed by their captions.

    The summary's name, seed, notes and warnings are shown, and unless `doubts` are given, those that it raises.
    """
    summary = result.summary
    pictures = [Picture(figure, caption) for caption, figure in (figures or {}).items()]
    listed = [
        table_of(caption, table) if isinstance(table, pd.DataFrame) else text_table(caption, table)
        for caption, table in tables.items()
    ]
    listed = [table for table in listed if table.row_count]
    lead = MARGINS if summary.get("replications", 1) > 1 else ""
    page = Page(
        kind=str(summary.get("name", "")),
        title=title,
        answer=answer,
        cautions=doubts_of(summary) if doubts is None else doubts,
        sections=[PageSection("The evidence", lead, pictures, listed)] if pictures or listed else [],
        summary=summary,
        settings=result.settings,
    )
    write_page(page, path)


def _kind(result: Result) -> str:
    if "flows" in result.tables:
        return f"Static assignment, {OBJECTIVES[result.summary['assign']['equilibrium']].lower()}"
    if not is_driven(result):
        return "Fleet plan"
    equilibrium = result.summary.get("equilibrium") if result.summary.get("freight") else None
    if equilibrium == "given":
        return "Simulated day, with a given plan"
    return f"Simulated day, with the {equilibrium} plan" if equilibrium in PLANS else "Simulated day"


def _plan_tables(summary: Mapping[str, Any]) -> list[PageTable]:
    tables = [text_table("Each plan", comparison_table(summary)), text_table("Each step", steps_table(summary))]
    return [table for table in tables if table.row_count]
