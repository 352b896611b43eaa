"""What a scheme does, in plain sentences. The first of them can stand alone."""

from collections.abc import Iterator, Mapping

import pandas as pd

from analysis.results.amounts import Unit, measure, money, percent
from analysis.results.changes import FigureChange
from analysis.results.streets import largest_changes
from analysis.results.times import time_text
from analysis.results.wording import joined, zone_label
from analysis.schemes.tables import MEASURES
from analysis.studies.statistics import MeanEstimate, from_columns, with_doubts
from sim.core.phrases import counted

_MEASURES = {  # Each one's unit, and what follows that, as in "adds 12 km of driving".
    "moved_hours": ("hours", "of leaving earlier or later than wished"),
    "vehicle_hours": ("hours", "of driving"),
    "walk_hours": ("hours", "of walking"),
    "vehicle_km": ("km", "of driving"),
    "distance_km": ("km", "of trucks' driving"),
    "freight_cost": ("", "in carriers' costs"),
    "double_parked_min": ("minutes", "of double-parking"),
    "co2_kg": ("kg", "of CO2"),
    "revenue": ("", "in charges"),
}
_OF_CARS = {"vehicle_hours": "Cars' hours", "vehicle_km": "Cars' km"}  # These leave out the fleet's trucks.
_LEAST_RISE_PCU_H = 1.0
_LEAST_NAMED_RISE_PCU_H = 10.0


def worded_changes(
    estimates: Mapping[str, MeanEstimate], base: Mapping[str, float], currency: str | None, miss: float
) -> dict[str, FigureChange]:
    """The measures that an answer speaks of, rounded as in its table.

    It always speaks of the hours of driving. It names others only if they stand out, so they share a stricter test.
    """
    others = {name: estimates[name] for name in _MEASURES if name != "vehicle_hours"}
    estimates = {**estimates, **with_doubts(others, miss / 2)}
    changes = {}
    for name, (unit_name, _) in _MEASURES.items():
        both = base[name], base[name] + estimates[name].mean
        unit = measure(unit_name, *both) if unit_name else money(currency, max(both))
        changes[name] = FigureChange(base[name], estimates[name], unit)
    return changes


def stranded(losses: Mapping[str, float]) -> str:
    """What the base gets done and the scheme does not, as in "3 trips and 1 order". Empty if there is nothing."""
    counts = {"trip": losses["trips_stranded"], "order": losses["orders_stranded"]}
    return " and ".join(counted(count, noun) for noun, count in counts.items() if count)


def other_work(losses: Mapping[str, float], noun: str, *, same_trips: bool) -> str:
    """Any other reason why the two days' costs cannot be set against each other."""
    if not same_trips:
        return f"The {noun} has other trips than the base"
    if losses["trips_rescued"]:
        return f"The {noun} completes {counted(losses['trips_rescued'], 'trip')} more than the base"
    return f"The {noun} serves other orders than the base" if losses["orders_changed"] else ""


def stranded_sentences(what: str, changes: Mapping[str, FigureChange], noun: str) -> Iterator[str]:
    """`what` is as from `stranded`. Work undone can only lower a cost, so the costs that rise are still told."""
    yield f"The {noun} strands {what}, so it cannot be weighed against the base, and no saving is claimed."
    if added := _amounts(changes)["adds"]:
        yield f"It also adds {joined(added)}."


def effects_sentences(changes: Mapping[str, FigureChange], noun: str) -> Iterator[str]:
    """The changes that are more than luck, or after a single run all. One sentence, so no saving stands alone."""
    clauses = [f"{verb} {joined(own)}" for verb, own in _amounts(changes).items() if own]
    hours = changes["vehicle_hours"]
    if not hours.direction and (hours.before or not clauses):
        clauses.append("makes " + hours.no_difference(f" to the hours {_words('vehicle_hours', changes)}"))
    if clauses:
        yield f"The {noun} {'; it '.join(clauses)}."


def _amounts(changes: Mapping[str, FigureChange]) -> dict[str, list[str]]:
    """By the verb that goes before them."""
    amounts: dict[str, list[str]] = {"adds": [], "saves": [], "raises": [], "forgoes": []}
    for name, change in changes.items():
        if change.direction:
            rises, falls = ("raises", "forgoes") if name == "revenue" else ("adds", "saves")
            amounts[rises if change.direction > 0 else falls].append(change.amount(_words(name, changes)))
    return amounts


def _words(name: str, changes: Mapping[str, FigureChange]) -> str:
    has_trucks = changes["distance_km"].before or changes["distance_km"].by.mean
    return _MEASURES[name][1] + (" by car" if has_trucks and name in _OF_CARS else "")


def trips_sentence(before: float, made: MeanEstimate) -> Iterator[str]:
    """Only the balance is claimed, since the least change in costs gives up some trips and induces others."""
    change = FigureChange(before, made, Unit(0, "trips"))
    if change.direction:
        yield f"Drivers {'give up' if change.direction < 0 else 'add'} {change.amount()}."


def effect_rows(effects: pd.DataFrame, noun: str, currency: str | None, *, strands: bool = False) -> list[list[str]]:
    """The table `effects` or `by_zone` as text, under a heading. If the scheme `strands` work, each fall says so."""
    rows = [["", "Without", f"With the {noun}", "Change", "Share"]]
    labels = {MEASURES[name]: label for name, label in _OF_CARS.items()}
    for row in effects.to_dict("records"):
        before, after = row["base"], row["scheme"]
        label = labels.get(row["measure"], row["measure"])
        label = f"{zone_label(row['zone'])}: {label}" if "zone" in row else label
        unit = measure("", before, after)
        if row["measure"] in (MEASURES["freight_cost"], MEASURES["revenue"]):
            unit = money(currency, max(before, after))
            label += f" ({unit.label})"
        change = FigureChange(before, from_columns("change", row), unit)
        cell = change.cell(less="less, with work undone" if strands else "less")
        share = percent(change.shown / before) if before and change.shown else ""
        rows.append([label, unit.figure(before), unit.figure(after), cell, share])
    return rows


def rise_sentence(links: pd.DataFrame, start_min: float) -> Iterator[str]:
    """Where the traffic goes instead. A street that only carries the same traffic in other hours is no such place."""
    is_clear = ~(links["change_low"] <= _LEAST_RISE_PCU_H) & (links["scheme_day_pcu"] > links["base_day_pcu"] + 0.5)
    clear_pcu_h = links["change_pcu_h"].where(is_clear, 0.0).to_numpy()
    for row, name in largest_changes(links, clear_pcu_h, above=_LEAST_NAMED_RISE_PCU_H)[:1].items():
        link = links.loc[row]
        yield (
            f"Traffic moves onto {name}, which goes from {link['base_flow_pcu_h']:,.0f} "
            f"to {link['scheme_flow_pcu_h']:,.0f} cars, or their equal in trucks, in the hour from "
            f"{time_text(start_min)}."
        )
