"""Several schemes against one base, in the order of their net benefit."""

import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations
from pathlib import Path
from typing import Any

import pandas as pd

from analysis.report.ranking_report import ranking_chart, write_ranking_report
from analysis.results.amounts import Unit, measure, money
from analysis.results.changes import FigureChange
from analysis.results.folder import is_difference, plain, write_result
from analysis.results.wording import joined
from analysis.schemes import verdict
from analysis.schemes.files import write_difference_into
from analysis.schemes.tables import MEASURES
from analysis.studies.answer import Answer
from analysis.studies.statistics import MISS, MeanEstimate, columns, paired, with_doubts
from sim.core.errors import InputError
from sim.core.phrases import counted, quoted
from sim.result import Result

Summary = Mapping[str, Any]

_SHOWN = {"vehicle_hours": "Cars' hours", "freight_cost": "Carriers' cost", "co2_kg": "CO2 (kg)"}
_PRICES = ("co2_per_t", "nox_per_kg")


class Ranking(Answer):
    """`results` has each scheme's own answer, where they were run together."""

    def write(self, draft: Path) -> None:
        write_result(Result(summary=self.summary, tables=self.tables, settings=self.settings), draft)
        self.write_chart(draft / "chart.png")
        self.write_report(draft / "report.html")
        for name, folder in folder_names(list(self.results)).items():
            write_difference_into(self.results[name], draft / folder)

    def write_report(self, path: Path) -> None:
        write_ranking_report(self, path, folder_names(list(self.results)))


def rank(differences: Mapping[str, Result[Any]]) -> Ranking:
    """Put schemes that `diff` has run against one base in the order of their net benefit. Nothing is run again.

    differences   by the schemes' names, each as `diff` gave it or as `load` reads its folder

    Returns an answer with the table `ranking`. A scheme that has no net benefit comes last, and has no rank.
    """
    summaries = _checked(differences)
    nets = {name: MeanEstimate(**each["net_benefit"]) for name, each in summaries.items() if each["comparable"]}
    nets = dict(sorted(nets.items(), key=lambda item: -item[1].mean))
    leads = _leads({name: summaries[name] for name in nets})
    rivals = {name: [other for other in nets if other != name and not _is_clear(leads, name, other)] for name in nets}
    unranked = {name: _why_unranked(each) for name, each in summaries.items() if name not in nets}
    rows = [
        {
            "rank": 1 + sum(other.mean > nets[name].mean for other in nets.values()) if name in nets else None,
            "scheme": name,
            **columns("net_benefit", nets.get(name)),
            "too_close_to": "; ".join(rivals.get(name, ())),
            "remark": unranked.get(name) or ("" if summaries[name]["converged"] else "has not settled"),
            "cost_per_day": summaries[name]["appraisal"]["cost_per_day"],
            **{key: summaries[name]["difference"][key]["mean"] for key in MEASURES if key != "trips_arrived"},
            "replications": summaries[name]["replications"],
        }
        for name in [*nets, *unranked]
    ]
    first = next(iter(summaries.values()))
    unit = money(first["currency"], max((abs(net.mean) for net in nets.values()), default=0.0))
    summary = {
        **{key: first[key] for key in ("seed", "synthetic_demand", "synthetic_freight", "currency")},
        "name": first["base_name"],
        "question": f"Which scheme is best for {first['base_name']}?",
        "answer": " ".join(_sentences(nets, rivals, unranked, unit)),
        "cautions": list(_cautions(summaries)),
        "converged": all(each["converged"] for each in summaries.values()),
        "replications": min(each["replications"] for each in summaries.values()),
        "ranking": rows,
        "leads": [
            {"of": one, "over": other, **lead.figures(), "clear": lead.sign > 0} for (one, other), lead in leads.items()
        ],
        "measures": {name: each.get("measures", []) for name, each in summaries.items()},
        **{
            kind: [line for line in first[kind] if all(line in each[kind] for each in summaries.values())]
            for kind in ("notes", "warnings")
        },
    }
    return Ranking(
        summary=plain(summary),
        tables={"ranking": pd.DataFrame(rows).astype({"rank": "Int64"})},
        draw=ranking_chart,
        worded={"ranking": _worded(rows, rivals, summaries, unit)},
    )


def folder_names(names: Sequence[str]) -> dict[str, str]:
    """For each scheme's name, one that any file system takes and tells from the others."""
    folders: dict[str, str] = {}
    for name in names:
        folder = stem = re.sub(r"[^\w-]+", "-", name).strip("-")[:60] or "scheme"
        while folder.casefold() in {"details", *map(str.casefold, folders.values())}:
            folder = f"{stem}-{len(folders) + 1}" if folder == stem else f"{folder}-"
        folders[name] = folder
    return folders


def _checked(differences: Mapping[str, Result[Any]]) -> dict[str, Summary]:
    summaries = {name: each.summary for name, each in differences.items()}
    if not summaries:
        raise InputError("there is no scheme to rank; give at least one")
    first = next(iter(summaries))
    for name, summary in summaries.items():
        if not is_difference(summary) or "base_digest" not in summary:
            raise InputError(f"{quoted(name)}: this is no result of today's diff; run `cityhaul diff` on it")
        if summary["base_digest"] != summaries[first]["base_digest"]:
            raise InputError(f"{quoted(name)}: it had another base or seed than {quoted(first)}; run the two again")
    return summaries


def _leads(in_order: Mapping[str, Summary]) -> dict[tuple[str, str], MeanEstimate]:
    """Of each scheme over each that follows it, on the seeds that both had. They allow for how many pairs there are."""
    miss = min((each["precision"]["miss"] for each in in_order.values()), default=MISS)
    leads = {}
    for pair in combinations(in_order, 2):
        one, other = (in_order[name]["net_benefit_by_replication"] for name in pair)
        least_margin = max(in_order[name]["least_margin"] for name in pair)
        leads[pair] = paired(one[: len(other)], other[: len(one)], miss).no_sharper_than(least_margin)
    return with_doubts(leads, miss)


def _is_clear(leads: Mapping[tuple[str, str], MeanEstimate], one: str, other: str) -> bool:
    return (leads.get((one, other)) or leads[other, one]).sign > 0


def _why_unranked(summary: Summary) -> str:
    if stranded := verdict.stranded(summary):
        return f"strands {stranded}"
    return verdict.other_work(summary, "scheme", same_trips=summary["same_trips"]).removeprefix("The scheme ")


def _sentences(
    nets: Mapping[str, MeanEstimate], rivals: Mapping[str, list[str]], unranked: Mapping[str, str], unit: Unit
) -> Iterator[str]:
    names = list(nets)
    if not names:
        yield "No scheme can be ranked."
    elif once := [name for name in names if nets[name].high is None]:
        yield f"So far {quoted(names[0])} leads, with {_worth(nets[names[0]], unit)}."
        yield f"But {_named(once)} had a single run, in which luck plays a part, so that order is not claimed."
    else:
        best, net = names[0], nets[names[0]]
        if rivals[best]:
            yield f"No scheme is clearly best: {_named([best, *rivals[best]])} are too close to call."
            yield f"By its mean {quoted(best)} leads, with {_worth(net, unit)}."
        else:
            place = "is the only one ranked" if len(names) == 1 else "is best" if net.sign >= 0 else "loses least"
            yield f"The scheme {quoted(best)} {place}, with {_worth(net, unit)}."
        if all(each.sign <= 0 for each in with_doubts(nets).values()):
            yield "None is clearly better than leaving things as they are."
        close = [
            f"{quoted(one)} and {quoted(other)}"
            for one, other in combinations(names[1:], 2)
            if other in rivals[one]
            if not {one, other} <= set(rivals[best])
        ]
        if len(close) > len(names):
            yield f"{counted(len(close), 'other pair')} are too close to call."
        elif close:
            yield f"{'Also too' if rivals[best] else 'Too'} close to call: {'; '.join(close)}."
        elif len(names) > 1 and not rivals[best]:
            yield "Every rank is clear of luck."
    for name, why in unranked.items():
        yield f"The scheme {quoted(name)} {why}, so it has no net benefit and no rank."


def _named(names: Sequence[str]) -> str:
    return joined(list(map(quoted, names)))


def _worth(net: MeanEstimate, unit: Unit) -> str:
    doubt = f" ({unit.give_or_take(net.margin)})" if unit.rounded(net.margin) else ""
    return f"a net {'loss' if unit.rounded(net.mean) < 0 else 'benefit'} of {unit.text(abs(net.mean))} a day{doubt}"


def _cautions(summaries: Mapping[str, Summary]) -> Iterator[str]:
    """Each once, after the schemes that it concerns."""
    by_caution: dict[str, list[str]] = {}
    for name, summary in summaries.items():
        for caution in summary["cautions"]:
            by_caution.setdefault(caution, []).append(name)
    yield from (f"With {_named(names)}: {caution}" for caution, names in by_caution.items())
    if len({tuple(each["appraisal"][key] for key in _PRICES) for each in summaries.values()}) > 1:
        yield "The schemes put different prices on emissions. To rank them alike, give [appraisal] in the base."


def _worded(
    rows: Sequence[Mapping[str, Any]], rivals: Mapping[str, list[str]], summaries: Mapping[str, Summary], unit: Unit
) -> list[list[str]]:
    ranks = {row["scheme"]: row["rank"] for row in rows}
    shown = [key for key in _SHOWN if any(row[key] for row in rows)]
    units = {key: measure("", *(row[key] for row in rows)) for key in shown}
    table = [["Scheme", f"Net benefit ({unit.label})", "Too close to", *(_SHOWN[key] for key in shown)]]
    for row in rows:
        name, summary = row["scheme"], summaries[row["scheme"]]
        table.append(
            [
                f"{row['rank']}. {name}" if row["rank"] else name,
                MeanEstimate(**summary["net_benefit"]).text(unit) if row["rank"] else row["remark"],
                ", ".join(str(ranks[other]) for other in rivals.get(name, ())),
                *(FigureChange(0.0, MeanEstimate(**summary["difference"][key]), units[key]).cell() for key in shown),
            ]
        )
    return table
