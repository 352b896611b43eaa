"""The three kinds of report: one result, a comparison, and the answer of a study or a calibration."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from analysis.comparison_table import comparison_table, has_cars, steps_table
from analysis.plots.intervals import plan_differences
from analysis.plots.tables import has
from analysis.report import fleet_tables, key_figures, sections
from analysis.report.driver_sheets import driver_sheets, write_sheets
from analysis.report.last_mile import last_mile
from analysis.report.page import Page, PageSection, Picture, write_page
from analysis.report.tables import PageTable, TextRows, table_of, text_table
from analysis.results import day_answer
from analysis.results.atomic import SHEETS, atomic_folder
from analysis.results.changes import MARGINS
from analysis.results.doubts import comparison_doubts, doubts_of
from analysis.results.folder import compared_plans, reference_plan, write_result
from analysis.results.routes import is_driven
from analysis.results.wording import OBJECTIVES, joined
from sim.core.phrases import counted
from sim.inputs.plan_names import PLANS
from sim.result import Result
from sim.summary import DaySummary

_COMPARED_TRUCKS = 20
_COMPARED_ZONES = 3
_PLANS = {
    "free-flow": "The free-flow plan has the trucks' tours made for empty roads.",
    "partial": "The partial plan has them made for the cars' traffic.",
    "total": "The total plan counts the cars' traffic, and the delay that a carrier's trucks cause each other.",
    "social": "The social plan counts the cars' traffic, and the delay that trucks cause everyone.",
}
_DRIVEN = "Each plan is driven through the traffic that it causes."
_DIFFERENCES = {"cost": "For the carriers", "car_hours": "For the cars", "cost_to_all": "For both, in money"}


def save_with_report(result: Result[DaySummary], folder: Path, texts: Mapping[str, str] | None = None) -> None:
    """The folder of a run, a plan, an evaluation or an assignment. `texts` are further files, by name."""
    with atomic_folder(folder) as draft:
        write_result(result, draft)
        has_sheets = has(result, "stops", "trucks") and result.network is not None
        if has_sheets:
            write_sheets(driver_sheets(result), draft / SHEETS)
        write_report(result, draft / "report.html", {"The drivers' sheets": SHEETS} if has_sheets else {})
        for name, text in (texts or {}).items():
            (draft / name).write_text(text, encoding="utf-8")


def write_report(result: Result[DaySummary], path: str | Path, links: Mapping[str, str] | None = None) -> None:
    """The report of a run, a plan, an evaluation or an assignment. `links` are as in a `Page`."""
    summary = result.summary
    parts = (
        sections.unserved,
        sections.fleet,
        last_mile,
        sections.kerb,
        sections.traffic,
        sections.zones,
        sections.settling,
    )
    page = Page(
        kind=_kind(result),
        title=summary.get("name", "Result"),
        answer=" ".join(day_answer.answer(summary)),
        links=links or {},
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
    lead = MARGINS if replications > 1 else ""
    body = [_differences(summary, main), PageSection("The plans, side by side", lead, tables=_plan_tables(summary))]
    body += _failures(results)
    shown = [name for name in ("partial", "total") if name in results]
    pictures = [each for name in shown for each in sections.routes(results[name], f"Tours of the {name} plan")]
    for name in shown:
        pictures += sections.timelines(results[name], f"Each truck's day, {name} plan", most_trucks=_COMPARED_TRUCKS)
    text = f"From here on, the first of the {counted(replications, 'run')}." if replications != 1 else ""
    body.append(PageSection("Routes and timelines", text, pictures))
    body += sections.traffic(total, f"The traffic under the {main} plan")
    body += sections.zones(total, f"The zones under the {main} plan", _COMPARED_ZONES)
    body += last_mile(total, f" under the {main} plan")
    body += sections.kerb(total, f"The kerb under the {main} plan")
    body += sections.settling(total, f"How the {main} plan settled")
    about = {**total.summary, **summary}
    page = Page(
        kind="Comparison of plans",
        title=str(about.get("name", "Comparison")),
        about=[_PLANS[plan] for plan in compared_plans(summary)],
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


def _differences(summary: Mapping[str, Any], reference: str) -> PageSection:
    """Without cars, there is only the carriers' chart."""
    differences = summary.get("differences", {}).values()
    figures = [name for name in _DIFFERENCES if any(name in each for each in differences)]
    pictures = [
        Picture(plan_differences(Result(summary=summary), figure=name), _DIFFERENCES[name])
        for name in (figures if has_cars(summary) else figures[:1])
    ]
    text = f"{_DRIVEN} Left of the upright line, it does better than the {reference} plan."
    if summary["replications"] > 1:
        text += " Each bar is a 95% interval, and one that crosses the line is too close to call."
    return PageSection("How far the plans differ", text, pictures)


def _failures(results: Mapping[str, Result[Any]]) -> Iterator[PageSection]:
    """Once for all the plans in which the same went wrong."""
    by_plan = {name: list(fleet_tables.failures(result)) for name, result in results.items()}
    for name, tables in by_plan.items():
        plans = [other for other in by_plan if by_plan[other] == tables]
        if plans[0] == name:
            yield PageSection(f"What went wrong: {joined(plans)} plan{'s' * (len(plans) > 1)}", tables=tables)


def _plan_tables(summary: Mapping[str, Any]) -> list[PageTable]:
    tables = [text_table("Each plan", comparison_table(summary)), text_table("Each step", steps_table(summary))]
    return [table for table in tables if table.row_count]
