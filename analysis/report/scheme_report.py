"""A scheme's report: what it is, what it changes, who gains and who loses, and then the small print."""

from collections.abc import Iterator
from pathlib import Path

from analysis.plots.areas import areas_of
from analysis.plots.flow_maps import difference_map
from analysis.plots.maps import zone_map
from analysis.plots.tables import has
from analysis.plots.traffic import traffic_by_hour
from analysis.report import fleet_tables
from analysis.report.page import Page, PageSection, Picture, write_page
from analysis.report.tables import PageTable, table_of, text_table
from analysis.results.changes import MARGINS
from analysis.results.times import span_text
from analysis.studies.answer import Answer
from sim.core.phrases import counted

_CARRIERS = "A carrier gains or loses by what its own orders cost, whoever delivers them."
_UNDONE = "Some of the base's work is left undone, so a figure that falls is no saving."


class Difference(Answer):
    """What a scheme changes. `results` holds the first replication's base and scheme."""

    def write_report(self, path: Path) -> None:
        summary = self.summary
        runs = PageSection(
            "Every run", tables=[table_of("Each as the mean of its days", self.study)], is_small_print=True
        )
        page = Page(
            kind=f"A scheme, against {summary['base_name']}",
            title=summary["question"],
            about=[each["text"] for each in summary["measures"]],
            answer=summary["answer"],
            cautions=self.doubts,
            sections=[_where(self), *_who(self), *_figures(self), runs],
            summary=summary,
            settings=self.settings,
        )
        write_page(page, path)


def _where(answer: Answer) -> PageSection:
    summary = answer.summary
    hours = [
        start_min for key in ("hour_start_min", "other_hour_start_min") if (start_min := summary.get(key)) is not None
    ]
    captions = ("the hour that changes most", "the hour that changes most the other way")
    pictures = [
        Picture(
            difference_map(answer, other_hour=bool(position)),
            f"{span_text(start_min, start_min + 60)}, {captions[position]}",
            large=len(hours) == 1,
        )
        for position, start_min in enumerate(hours)
    ]
    if len(summary["by_hour"]["start_min"]) > 1:
        pictures.append(Picture(traffic_by_hour(answer), "All traffic, hour by hour"))
    text = "Orange streets gain traffic and blue ones lose it. Pale lines are changes that may be luck."
    return PageSection("Where and when", text, pictures)


def _who(answer: Answer) -> Iterator[PageSection]:
    base = answer.results["base"]
    tables = [*_worded(answer, "gains"), *_stranded(answer)]
    has_zones = len(areas_of(base).zones) > 1
    pictures = [Picture(zone_map(base), "The zones")] if has_zones else []
    if tables:
        lead = [_CARRIERS] * has(base, "trucks") + [MARGINS] * (answer.summary["replications"] > 1)
        yield PageSection("Who gains and who loses", " ".join(lead), pictures, tables)


def _stranded(answer: Answer) -> Iterator[PageTable]:
    if has(answer, "stranded"):
        base = answer.results["base"]
        table = fleet_tables.with_streets(fleet_tables.with_names(answer.stranded, base), base)
        if (table["share_of_days"] == 1).all():
            table = table.drop(columns="share_of_days")
        yield fleet_tables.fleet_table(f"The {counted(len(table), 'order')} that it strands", table, base)


def _figures(answer: Answer) -> Iterator[PageSection]:
    is_undone = answer.summary["trips_stranded"] or answer.summary["orders_stranded"]
    yield PageSection("The whole city", _UNDONE if is_undone else "", tables=list(_worded(answer, "effects")))
    if tables := list(_worded(answer, "by_zone")):
        yield PageSection("Each zone's figures", tables=tables, is_small_print=True)


def _worded(answer: Answer, name: str) -> Iterator[PageTable]:
    if len(rows := answer.worded.get(name, ())) > 1:
        yield text_table(answer.captions[name], rows)
