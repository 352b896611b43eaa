"""A result's summary as HTML, for notebooks. All text is escaped, since names and warnings hold users' words."""

from collections.abc import Mapping, Sequence
from html import escape
from typing import Any

import pandas as pd

_SHOWN_APART = ("format", "name", "answer", "failed_tests", "cautions", "warnings", "notes", "timing")


def summary_html(summary: Mapping[str, Any], tables: Mapping[str, tuple[int, Sequence[str]]]) -> str:
    """The answer, then what to doubt, the figures, and each table's rows and columns."""
    doubts = [*summary.get("cautions", ()), *summary.get("warnings", ())]
    if summary.get("converged") is False:
        doubts.insert(
            0, f"Not converged: {'; '.join(summary.get('failed_tests') or ['its figures may still change'])}."
        )
    [by_name] = pd.json_normalize({key: summary[key] for key in summary if key not in _SHOWN_APART}).to_dict("records")
    figures = [(name, _text(value)) for name, value in by_name.items() if isinstance(value, str | int | float)]
    sizes = [(name, f"{rows:,}", ", ".join(columns)) for name, (rows, columns) in tables.items()]
    parts = [
        f"<h4>{escape(str(summary.get('name', 'Result')))}</h4>",
        f"<p>{escape(str(summary['answer']))}</p>" if "answer" in summary else "",
        *(f"<p><strong>{escape(doubt)}</strong></p>" for doubt in doubts),
        pd.DataFrame(figures, columns=["Figure", "Value"]).to_html(index=False),
        _folded("Tables", pd.DataFrame(sizes, columns=["Table", "Rows", "Columns"]).to_html(index=False) * bool(sizes)),
        _folded("Notes", "".join(f"<p>{escape(note)}</p>" for note in summary.get("notes", ()))),
    ]
    # The classes keep a notebook from reading dollar signs as mathematics.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def _folded(heading: str, body: str) -> str:
    return f"<details><summary>{heading}</summary>{body}</details>" if body else ""


def _text(value: object) -> str:
    return format(value, ",.2f" if abs(value) >= 1 else ".3g") if isinstance(value, float) else str(value)
