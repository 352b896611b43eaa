"""What a reader must know before trusting an answer."""

from collections.abc import Mapping
from typing import Any

from analysis.results.amounts import MINUTES, percent
from analysis.results.folder import compared_plans
from analysis.results.wording import joined
from sim.core.phrases import counted
from sim.result import Result

Summary = Mapping[str, Any]

MOST_LISTED = 5

_BREACHES = {  # What the truck does, by the name of the limit in breaches.csv.
    "window_end": "reaches {customer} {amount} minutes after its window has closed",
    "site_closes": "reaches a site {amount} minutes after it has closed",
    "shift_start": "leaves {amount} minutes before its shift",
    "shift_end": "is back {amount} minutes after its shift",
    "max_duration_min": "is out {amount} minutes too long",
    "max_distance_km": "drives {amount} km too far",
    "break_after_min": "works {amount} minutes too long without a break",
    "capacity": "carries {amount} more than it holds",
    "battery_kwh": "runs its battery flat, {amount} kWh short",
    "hub_capacity": "brings a hub {amount} more than it takes in a day",
    "not_fed": "delivers to {customer} what no feeder has brought to its hub",
    "feeder": "feeds a hub with the goods of another depot or carrier",
    "hub": "collects at {customer}, which no vehicle of a hub does",
    "max_trips": "makes too many trips",
    "not_loaded": "delivers to {customer} what it has not loaded",
    "shipment": "does not both collect and deliver the shipment of {customer}",
}


def doubts_of(summary: Summary) -> list[str]:
    """Those of one run, or of the means of several."""
    return [*unsettled(summary), *work_undone(summary), *made_up(summary)]


def comparison_doubts(summary: Summary) -> list[str]:
    """Each doubt once, after the plans that it concerns."""
    plans_by_doubt: dict[str, list[str]] = {}
    for plan in compared_plans(summary):
        for doubt in [*unsettled(summary[plan]), *work_undone(summary[plan])]:
            plans_by_doubt.setdefault(doubt, []).append(plan)
    found = [
        f"{joined(plans).capitalize()} plan{'s' * (len(plans) > 1)}: {doubt[0].lower()}{doubt[1:]}"
        for doubt, plans in plans_by_doubt.items()
    ]
    return found + made_up(summary)


def unsettled(summary: Summary) -> list[str]:
    if summary.get("converged") is not False:
        return []
    failed = summary.get("failed_tests")
    why = f": {'; '.join(failed)}. More days may help (traffic.max_days)" if failed else ""
    return [f"This result has not settled (not converged), so its figures may still change{why}."]


def work_undone(summary: Summary) -> list[str]:
    trips, freight = summary.get("trips") or {}, summary.get("freight") or {}
    fates = {"unfinished": "still on the road when the day ended", "unreachable": "no open road leads there"}
    lines = [
        f"{counted(trips[fate], 'trip')} {fate} ({percent(trips[fate] / trips['demanded'])}): {meaning}."
        for fate, meaning in fates.items()
        if trips.get(fate)
    ]
    if (unserved := freight.get("orders", 0) - freight.get("served", 0)) > 0:
        lines.append(f"{counted(unserved, 'order')} unserved ({percent(unserved / freight['orders'])}).")
    if freight.get("broken_limits"):
        late = f", and stops are {MINUTES.text(freight['late_min'])} late in all" if freight.get("late_min") else ""
        lines.append(f"{counted(freight['broken_limits'], 'limit')} broken{late}.")
    return lines


def made_up(summary: Summary) -> list[str]:
    inputs = {"synthetic_demand": "the car trips", "synthetic_freight": "the deliveries"}
    if not (names := [name for key, name in inputs.items() if summary.get(key)]):
        return []
    return [f"{joined(names).capitalize()} are made up (synthetic), not observed, so this describes no real day."]


def examples(result: Result) -> list[str]:
    """The first few unserved orders and broken limits."""
    lines = []
    for name, wording in (("unserved", _unserved), ("breaches", breach_sentence)):
        table = result.tables.get(name)
        if table is not None:
            lines += [f"  {wording(row)}" for row in table.head(MOST_LISTED).to_dict("records")]
            if len(table) > MOST_LISTED:
                lines.append(f"  and {len(table) - MOST_LISTED:,} more in {name}.csv")
    return lines


def breach_sentence(row: Mapping[str, Any]) -> str:
    """For a row of the table `breaches`."""
    customer = row["customer"] if isinstance(row["customer"], str) else ""
    amount = f"{row['amount']:,.1f}" if row["amount"] >= 1 else f"{row['amount']:.2g}"
    if row["limit"] == "unreachable":
        return f"{row['truck']} has no way {f'to {customer}' if customer else 'back'}"
    deed = _BREACHES.get(row["limit"], "serves {customer} against the order's {limit}")
    return f"{row['truck']} {deed.format(customer=customer, amount=amount, limit=row['limit'])}"


def _unserved(row: Mapping[str, Any]) -> str:
    return f"{row['customer']} is unserved: {row['reason']}"
