"""What an animation shows of hubs, bikes and batteries."""

import pandas as pd

from analysis.plots.tables import has
from sim.result import Result

_SPELL_COLUMNS = ["truck", "kind", "start_min", "end_min", "site", "battery_kwh"]


def bikes_of(result: Result) -> set[str]:
    if not has(result, "trucks") or "kind" not in result.trucks:
        return set()
    return set(result.trucks["truck"][result.trucks["kind"] == "bike"])


def spells_of(result: Result) -> pd.DataFrame:
    """The activities at hubs, chargers and tips, and all those that change a battery, with its level before them."""
    spells = result.tables.get("activities", pd.DataFrame()).reindex(columns=_SPELL_COLUMNS)
    spells = spells.assign(site=spells["site"].astype(object).where(spells["site"].notna(), ""))
    before_kwh = spells.groupby("truck", observed=True)["battery_kwh"].shift()
    if has(result, "trucks") and "battery_kwh" in result.trucks:
        before_kwh = before_kwh.fillna(spells["truck"].map(result.trucks.set_index("truck")["battery_kwh"]))
    has_changed = (spells["battery_kwh"] - before_kwh).abs() > 0
    return spells.assign(before_kwh=before_kwh)[(spells["site"] != "") | has_changed]
