"""What a report is made of, and how it becomes one HTML file."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from importlib.metadata import version
from itertools import count
from pathlib import Path
from typing import Any

import jinja2
from markupsafe import Markup
from matplotlib.figure import Figure

from analysis.plots.style import to_svg
from analysis.report.tables import MOST_ROWS, PageTable
from analysis.results.atomic import output_file
from scenarios.findings import split_warnings

_MOST_OPEN_WARNINGS = 3
_LONGEST_HEADLINE = 300  # In letters.
_SENTENCE_END = re.compile(r"(?<=[^A-Z ]{3}\.) (?=[A-Z])")  # Not after "St." or "Dr."


@dataclass(frozen=True)
class KeyFigure:
    label: str
    value: str
    remark: str = ""


@dataclass(frozen=True)
class Picture:
    figure: Figure
    caption: str
    large: bool = False  # A map that has two small charts beside it.

    @property
    def size(self) -> str:
        width_in = self.figure.get_figwidth()
        return "large" if self.large else "small" if width_in < 4 else "half" if width_in < 6 else "wide"


@dataclass(frozen=True)
class PageSection:
    heading: str
    text: str = ""
    pictures: Sequence[Picture] = ()
    tables: Sequence[PageTable] = ()
    is_small_print: bool = False  # It is folded on a screen.


@dataclass(frozen=True, kw_only=True)
class Page:
    """`about` says what the answer is about, before it. `links` lead to files beside the page, by their labels."""

    kind: str
    title: str
    about: Sequence[str] = ()
    answer: str
    links: Mapping[str, str] = field(default_factory=dict)
    cautions: Sequence[str] = ()
    key_figures: Sequence[KeyFigure] = ()
    sections: Sequence[PageSection] = ()
    summary: Mapping[str, Any] = field(default_factory=dict)
    settings: Mapping[str, Any] = field(default_factory=dict)


def write_page(page: Page, path: str | Path) -> None:
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__, ""), autoescape=True, trim_blocks=True, lstrip_blocks=True
    )
    numbers = count()
    warnings, of_tags = split_warnings(page.summary.get("warnings", ()))
    headline, rest = _parted(page.answer)
    html = templates.get_template("report.html").render(
        page=page,
        headline=headline,
        rest=rest,
        most_open_warnings=_MOST_OPEN_WARNINGS,
        warnings=warnings,
        of_tags=of_tags,
        svg=lambda figure: _inline_svg(figure, next(numbers)),
        settings=[(key, value) for key, value in _flattened(page.settings) if key != "map.water"],
        version=version("cityhaul"),
    )
    with output_file(Path(path)) as draft:
        draft.write_text(html, encoding="utf-8", errors="replace", newline="\n")


def _parted(answer: str) -> tuple[str, str]:
    """A long answer's first sentence, which is set large, and the rest."""
    end = _SENTENCE_END.search(answer) if len(answer) > _LONGEST_HEADLINE else None
    return (answer[: end.start()], answer[end.end() :]) if end else (answer, "")


def _flattened(value: Any, key: str = "") -> Iterator[tuple[str, str]]:
    """Settings under the dotted keys that `--set` takes."""
    if isinstance(value, list | tuple) and any(isinstance(item, Mapping) for item in value):
        value = dict(enumerate(value))
    if isinstance(value, Mapping):
        for name, item in value.items():
            yield from _flattened(item, f"{key}.{name}" if key else str(name))
    elif isinstance(value, list | tuple):
        if value:
            yield key, ", ".join(map(str, value[:MOST_ROWS])) + (", …" if len(value) > MOST_ROWS else "")
    elif value is not None:
        yield key, str(value).lower() if isinstance(value, bool) else str(value)


def _inline_svg(figure: Figure, position: int) -> Markup:
    """Matplotlib has escaped the text. Only tags are rewritten: to scale with the page, and to be short and unique."""
    for ax in figure.axes:  # The style sheet gives names their halos, at a tenth of the time and size.
        for halo in [text for text in ax.texts if text.get_gid() == "halo"]:
            halo.remove()
    svg = to_svg(figure)
    box = re.findall(r'viewBox="[^"]*"', svg)[0]

    def tidy(tag: re.Match[str]) -> str:
        text = re.sub(r'^<g id="[^"]*"', "<g", re.sub('^<g id="(name"|mark-)', r'<g class="\1', tag[0]))
        text = re.sub(r'( id="|href="#|url\(#)', rf"\g<1>f{position}-", text)
        if text.startswith(("<path", "<use")) and "transform" not in text:
            text = re.sub(r"(?<=\.\d\d)\d+", "", text).replace(" \n", "")
        return text

    return Markup(f"<svg {box}>" + re.sub(r"<[^>]+>", tidy, svg[svg.index(">") + 1 :]))
