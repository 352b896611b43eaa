"""Hubs and batteries in words. A sentence is empty where a result has none of them."""

from analysis.results.amounts import MINUTES, Unit, money
from sim.core.phrases import count_text, counted
from sim.result import Result

AT_SITES = {"feed": "Unload at the hub", "unload": "Unload at", "charge": "Charge at"}
"""What a driver is told before the site's id, by the kind of spell."""

_KWH = Unit(1)


def hubs_sentence(result: Result) -> str:
    hubs = result.tables.get("hubs")
    if hubs is None:
        return ""
    orders, used = result.transfers["customer"].nunique(), int((hubs["feeds"] > 0).sum())
    if not used:
        return "No order goes through a hub."
    which = "the hub" if len(hubs) == 1 else f"{count_text(used)} of the {len(hubs):,} hubs"
    cost = _at_a_cost(result, result.summary["freight"]["hub_cost"])
    return f"{counted(orders, 'order')} {'goes' if orders == 1 else 'go'} through {which}{cost}."


def energy_sentence(result: Result) -> str:
    freight = result.summary.get("freight") or {}
    if not freight.get("energy_kwh"):
        return ""
    used, charging = f"The fleet uses {_KWH.figure(freight['energy_kwh'])} kWh", result.tables.get("charging")
    if charging is None or charging.empty:
        return f"{used}, and never stops to charge."
    charged = f"{_KWH.figure(charging['energy_kwh'].sum())} kWh at {counted(len(charging), 'stop')}"
    waits_min = float((charging["start_min"] - charging["arrive_min"]).sum())
    waits = f", after waiting {MINUTES.text(waits_min)} for a point" if MINUTES.rounded(waits_min) else ""
    return f"{used}, and charges {charged}{_at_a_cost(result, freight['energy_cost'])}{waits}."


def _at_a_cost(result: Result, cost: float) -> str:
    return f", at a cost of {money(result.summary.get('currency'), cost).text(cost)}" if cost else ""
