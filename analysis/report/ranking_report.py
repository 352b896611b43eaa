"""The report of several schemes against one base."""

from collections.abc import Mapping
from pathlib import Path
from urllib.parse import quote

from matplotlib.figure import Figure

from analysis.plots.flow_maps import scheme_map
from analysis.plots.intervals import interval_chart
from analysis.report.page import Page, PageSection, Picture, write_page
from analysis.report.tables import text_table
from analysis.results.amounts import money
from analysis.results.changes import MARGINS
from analysis.schemes.measures import in_words
from analysis.studies.answer import Answer
from analysis.studies.statistics import from_columns
from sim.result import Result

_NET_BENEFIT = (
    "A net benefit is what drivers, carriers and the city gain in a day, with time counted as money, less the scheme's "
    "own cost and any price of its emissions. Two ranks are too close to call where luck may have decided them."
)


def ranking_chart(result: Result) -> Figure:
    """Each ranked scheme's net benefit, with its interval."""
    rows = result.ranking.dropna(subset="rank").to_dict("records")
    nets = {f"{row['rank']}. {row['scheme']}": from_columns("net_benefit", row) for row in rows}
    return interval_chart(nets, f"Net benefit a day ({money(result.summary['currency'], 0).label})")


def write_ranking_report(answer: Answer, path: str | Path, folders: Mapping[str, str]) -> None:
    """`folders` lie beside the page, and hold the reports of the schemes that they are keyed by."""
    summary, names = answer.summary, answer.ranking["scheme"].tolist()
    hrefs = [f"{quote(folders[name])}/report.html" for name in names] if folders else []
    table = text_table("Each scheme, against the base", answer.worded["ranking"], hrefs)
    pictures = [Picture(answer.chart(), "Net benefit")] if answer.ranking["rank"].notna().any() else []
    maps = [
        Picture(scheme_map(own, summary["measures"][name]), name)
        for name in names
        if (own := answer.results.get(name)) and own.network and own.network.xy is not None
        if any(each["label"] for each in summary["measures"][name])
    ]
    lead = f"{_NET_BENEFIT} {MARGINS}" if summary["replications"] > 1 else _NET_BENEFIT
    page = Page(
        kind="Schemes, ranked",
        title=summary["question"],
        about=[f"{name}: {in_words(summary['measures'][name])}" for name in names],
        answer=summary["answer"],
        cautions=answer.doubts,
        sections=[
            PageSection("The ranking", lead, pictures, [table]),
            *([PageSection("Where", "", maps)] if maps else []),
        ],
        summary=summary,
        settings=answer.settings,
    )
    write_page(page, path)
