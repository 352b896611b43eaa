"""Tasks, schemes and answers as the page shows them: words and figures, ready for JSON."""

import re
import shlex
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any
from urllib.parse import quote

import numpy as np

from analysis.app.scheme_files import SchemeFile
from analysis.app.tasks import Task
from analysis.plots.flow_maps import flow_changes, parking_changes
from analysis.plots.layout import layout_of
from analysis.results.amounts import Unit, money
from analysis.results.doubts import made_up
from analysis.results.times import time_text
from analysis.results.wording import joined
from analysis.schemes.measures import in_words
from analysis.schemes.verdict import effect_rows
from analysis.studies.statistics import MeanEstimate
from sim.result import Result

View = dict[str, Any]


def task_view(task: Task | None) -> View | None:
    if task is None:
        return None
    return {"state": task.state, "faults": task.faults, **dict(zip(("stage", "done", "total"), task.step, strict=True))}


def scheme_view(file: SchemeFile, task: Task | None, answer: View | None) -> View:
    return {
        "id": file.path.stem,
        "name": file.name,
        "file": file.path.name,
        "text": file.text,
        "keys": file.keys,
        "isOurs": file.is_ours,
        "task": task_view(task),
        "answer": answer,
    }


def answer_view(answer: Result, file_name: str, folder: Path | None) -> View:
    """`folder` holds it, once it is final."""
    summary = answer.summary
    worth, is_first_look = _worth(summary), summary.get("is_first_look", False)
    own_warnings = [line.partition(": ")[2] for line in summary["warnings"] if line.startswith(f"{file_name}, ")]
    return {
        "about": in_words(summary["measures"]),
        "isFirstLook": is_first_look,
        "net": summary["net_benefit"],
        "worth": f"At first look, {worth}" if is_first_look else worth[0].upper() + worth[1:],
        "sharpness": _sharpness(summary),
        "first": re.split(r"(?<=\.) (?=[A-Z])", summary["answer"])[0],
        "whole": summary["answer"],
        "cautions": [*own_warnings, *summary["cautions"]],
        "madeUp": made_up(summary),
        "effects": effect_rows(answer.effects, "scheme", summary["currency"]),
        "pages": folder and {"Report": page_address(folder), "Animation": page_address(folder, "animation.html")},
    }


def page_address(folder: Path, name: str = "report.html") -> str:
    return f"results/{quote(folder.name)}/{name}"


def _money(currency: str | None, nets: Sequence[MeanEstimate]) -> Unit:
    """With no decimals where luck leaves even the tens in doubt."""
    unit = money(currency, max((abs(net.mean) for net in nets), default=0.0))
    return replace(unit, digits=0) if nets and all(net.margin >= 10 for net in nets) else unit


def _worth(summary: Mapping[str, Any]) -> str:
    if not summary["comparable"]:
        return "no net benefit can be stated"
    net = MeanEstimate(**summary["net_benefit"])
    unit = _money(summary["currency"], [net])
    if not unit.rounded(net.mean) or (net.high is not None and not net.sign):
        return "no clear gain or loss"
    return f"a net {'gain' if net.mean > 0 else 'loss'} of {unit.text(abs(net.mean))} a day"


def _sharpness(summary: Mapping[str, Any]) -> str:
    if summary["replications"] == 1:
        return "A first answer, from one run, in which luck plays a part."
    runs = f"From {summary['replications']} runs"
    if not summary["comparable"]:
        return f"{runs}."
    net = MeanEstimate(**summary["net_benefit"])
    unit = _money(summary["currency"], [net])
    return f"{runs}; {unit.give_or_take(net.margin)}." if unit.rounded(net.margin) else f"{runs}, which agree."


def changes_view(answer: Result) -> View:
    """What `difference_map` draws. Sizes run from -1 to 1, and places are in the network's own coordinates."""
    layout, changes = layout_of(answer), flow_changes(answer)
    sizes = changes.pcu_h / changes.widest_pcu_h
    shown = sorted(np.flatnonzero(changes.is_shown), key=lambda link: (~changes.unclear[link], abs(sizes[link])))
    xy, change_min = parking_changes(answer)
    return {
        "links": [[layout.link_ids[link], round(sizes[link], 3), ~changes.unclear[link]] for link in shown],
        "parking": np.column_stack([layout.corner + xy * layout.unit, change_min / np.abs(change_min).max(initial=0)]),
        "most": np.abs(changes.pcu_h).max(initial=0),
        "hour": time_text(answer.summary["hour_start_min"]),
    }


def ranking_view(ranking: Result, stems: Mapping[str, str]) -> View:
    """Its `rows` are by the schemes' ids, which `stems` gives for their names."""
    rows = ranking.summary["ranking"]
    unit = _money(ranking.summary["currency"], list(filter(None, map(_net_of, rows))))
    ranks = {row["scheme"]: row["rank"] for row in rows}
    close: dict[str, list[int]] = {name: [] for name in stems}
    for lead in ranking.summary["leads"]:
        if not lead["clear"] and lead["high"] is not None:
            close[lead["of"]].append(ranks[lead["over"]])
            close[lead["over"]].append(ranks[lead["of"]])
    return {
        "answer": ranking.summary["answer"],
        "rows": {stems[row["scheme"]]: _row(row, at, close[row["scheme"]], unit) for at, row in enumerate(rows)},
    }


def _net_of(row: Mapping[str, Any]) -> MeanEstimate | None:
    return MeanEstimate(row["net_benefit"], row["net_benefit_low"], row["net_benefit_high"]) if row["rank"] else None


def _row(row: Mapping[str, Any], position: int, close: list[int], unit: Unit) -> View:
    net = _net_of(row)
    too_close = f"too close to call with {joined(list(map(str, sorted(close))))}" if close else ""
    return {
        "order": position,
        "rank": row["rank"],
        "figure": net.text(unit).replace("-", "−") if net else "not ranked",
        "remark": "; ".join(filter(None, (row["remark"], too_close))),
    }


def command(base_file: Path, stems: Iterable[str]) -> str:
    """That which gives the same figures, in the scenario's folder."""
    return shlex.join(["cityhaul", "diff", base_file.name, *(f"{stem}.toml" for stem in stems)])
