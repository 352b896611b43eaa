"""The table of what happened on the reported day, and of the rules that were in force."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from sim.inputs.scenario import Incident, Restriction, Scenario
from sim.inputs.schemes import Change, Charge
from sim.inputs.vehicle_words import vehicles_in_words
from sim.traffic.day import Day


class _EventRow(NamedTuple):
    kind: str
    start_min: float
    end_min: float = math.nan
    link_id: str = ""
    truck: str = ""
    detail: str = ""


def events_table(scenario: Scenario, day: Day) -> pd.DataFrame:
    """A rule has a row for each of its links, and its hours are cut to those of the day."""
    link_ids = scenario.network.link_ids
    rows = [
        _EventRow("incident", each.start_min, each.end_min, link_ids[each.link], detail=_incident_detail(each))
        for each in scenario.incidents
    ]
    for kind, rule, detail in _rules(scenario):
        start_min = max(rule.start_min, day.conditions.start_min)
        end_min = min(rule.end_min, day.end_min)
        if start_min < end_min:
            rows += [_EventRow(kind, start_min, end_min, link_ids[link], "", detail) for link in rule.links]
    breakdowns = [each for each in scenario.breakdowns if each.start_min < day.end_min]
    rows += [_EventRow("breakdown", each.start_min, truck=each.truck) for each in breakdowns]
    rows += [_EventRow("replan", each.at_min, truck=each.truck, detail=each.change) for each in day.replans]
    if day.queues is not None:
        for link in np.flatnonzero(day.queues["forced"]):
            first_min, count = day.queues[["first_forced_min", "forced"]][link].item()
            detail = f"{count} forced on from this link"
            rows.append(_EventRow("forced", first_min, link_id=link_ids[link], detail=detail))
    return pd.DataFrame(rows, columns=_EventRow._fields)


def _rules(scenario: Scenario) -> Iterator[tuple[str, Restriction | Change | Charge, str]]:
    """Each with its kind, and what it does in words."""
    for ban in scenario.restrictions:
        exception = ", except for deliveries" if ban.except_delivery else ""
        yield "restriction", ban, f"closed to {vehicles_in_words(ban.classes, ban.fuels)}{exception}"
    for change in (*scenario.lasting_changes, *scenario.changes):
        yield "change", change, _change_detail(change)
    for charge in scenario.charges:
        yield "charge", charge, _charge_detail(charge, scenario.settings.get("currency"))


def _incident_detail(incident: Incident) -> str:
    factors = (("time", incident.time_factor), ("capacity", incident.capacity_factor))
    return ", ".join(f"{name} × {factor:g}" for name, factor in factors if factor != 1)


def _change_detail(change: Change) -> str:
    if change.closed:
        return "closed"
    effects = []
    if change.lanes is not None:
        effects.append(f"{change.lanes:g} lane{'' if change.lanes == 1 else 's'}")
    if change.capacity_factor != 1:
        effects.append(f"capacity × {change.capacity_factor:g}")
    if change.speed_kmh is not None:
        effects.append(f"{change.speed_kmh:g} km/h")
    return ", ".join(effects)


def _charge_detail(charge: Charge, currency: str | None) -> str:
    payers = f" for {vehicles_in_words(charge.classes, charge.fuels)}" if charge.classes or charge.fuels else ""
    amount = f"{charge.amount:g} {currency or 'cost units'}"
    return f"{amount} {'a km' if charge.per_km else 'a day' if charge.day_pass else 'to enter'}{payers}"
