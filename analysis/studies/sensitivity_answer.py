"""The sensitivity study's grid in words."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from analysis.results.amounts import MINUTES, Unit, money
from analysis.results.changes import FigureChange
from analysis.results.wording import joined
from analysis.studies.statistics import from_columns
from sim.core.phrases import counted

Cell = Mapping[str, Any]

_STEPS = {  # By column of the grid: who saves, and whom.
    "partial_saving": ("Planning with traffic (the partial plan)", "the carriers"),
    "saving": ("Counting the fleet's own congestion (the total plan)", "the carriers"),
    "social_saving": ("Counting the delay to everyone else (the social plan)", "carriers and cars together"),
}


def answer(table: pd.DataFrame, replications: int, currency: str | None) -> str:
    settled = table[table["settled"]].to_dict("records")
    sentences = []
    if replications == 1:
        sentences.append("Each case was run once, so luck plays a part and no difference is claimed.")
    elif settled:
        sentences += [line for column in _STEPS for line in _step_sentences(settled, column, len(table), currency)]
    if unsettled := len(table) - len(settled):
        cases = counted(len(table), "case")
        sentences.append(f"In {unsettled} of {cases} a plan has not settled, so no difference is claimed there.")
    return " ".join([*sentences, *_kept(table.iloc[-1])])


def worded_grid(table: pd.DataFrame, currency: str | None) -> list[list[str]]:
    unit = money(currency, table["saving_of"].fillna(0).max())
    plans = ["Partial: carriers", "Total: carriers", "Social: carriers and cars"]
    rows = [["Cars ×", "Freight ×", "Driving (min)", *(f"{plan} ({unit.label})" for plan in plans), "Settled"]]
    for cell in table.to_dict("records"):
        changes = ["–" if pd.isna(cell[column]) else _change(cell, column, unit).cell() for column in _STEPS]
        scales = [f"{cell['demand_scale']:g}", f"{cell['fleet_scale']:g}"]
        rows.append([*scales, MINUTES.figure(cell["driving_min"]), *changes, "yes" if cell["settled"] else "no"])
    return rows


def _change(cell: Cell, column: str, unit: Unit) -> FigureChange:
    return FigureChange(cell[f"{column}_of"], from_columns(column, cell).times(-1), unit)


def _step_sentences(cells: list[Cell], column: str, cases: int, currency: str | None) -> Iterator[str]:
    subject, whom = _STEPS[column]
    known = [cell for cell in cells if pd.notna(cell[f"{column}_low"])]
    changes = [(_change(cell, column, money(currency, cell[f"{column}_of"])), cell) for cell in known]
    cheaper = [(change, cell) for change, cell in changes if change.direction < 0]
    dearer = [change for change, _ in changes if change.direction > 0]
    findings = [f"saves {whom} money in {len(cheaper)} of {counted(cases, 'case')}"] if cheaper else []
    findings += [f"costs {whom} more in {len(dearer)} of {counted(cases, 'case')}"] if dearer else []
    if known:
        yield f"{subject} {joined(findings) if findings else f'makes no difference to {whom} that we can measure'}."
    if cheaper:
        change, cell = min(cheaper, key=lambda pair: pair[0].by.mean / pair[0].before)
        yield f"It saves most {_where(cell)}: {change.amount()}."
    if unknown := len(cells) - len(known):
        yield f"{subject} is not judged in {counted(unknown, 'case')}, where the plans serve different orders."


def _kept(busiest: Cell) -> Iterator[str]:
    if pd.notna(busiest["route_kept_share"]) and pd.notna(busiest["depot_kept_share"]):
        yield (
            f"In the busiest case, {_where(busiest)}, the total plan still uses {busiest['route_kept_share']:.0%} of "
            f"the free-flow plan's route length, and {busiest['depot_kept_share']:.0%} of customers keep their depot."
        )


def _where(cell: Cell) -> str:
    return f"with the cars × {cell['demand_scale']:g} and the freight × {cell['fleet_scale']:g}"
