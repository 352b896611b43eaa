"""A report's link to a page that is made after it."""

from pathlib import Path
from urllib.parse import quote

from markupsafe import Markup

from analysis.results.atomic import output_file
from analysis.results.seal import is_sealed


def link_from_report(page: Path, label: str) -> None:
    """Have the report beside this page link to it. A report that its user has changed is left alone."""
    report = page.with_name("report.html")
    if report.is_symlink() or not report.is_file() or not is_sealed(report):
        return
    link = str(Markup('<a href="{}">{}</a>').format(quote(page.name), label))
    html, end, _ = report.read_text(encoding="utf-8").rpartition("</html>")
    if link not in html:
        with output_file(report) as draft:
            draft.write_text(html.replace("<nav>", f"<nav>{link}", 1) + end, encoding="utf-8", newline="\n")
