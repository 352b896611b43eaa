"""The answer of a run, a plan, an evaluation or an assignment, for the screen and the report alike."""

from collections.abc import Iterator, Mapping
from typing import Any

from analysis.results.amounts import KM, MINUTES, Unit, measure, money, percent, with_share
from analysis.results.doubts import doubts_of, examples
from analysis.results.promise import against_promise
from analysis.results.wording import count_text, counted, joined
from sim.result import Result

Summary = Mapping[str, Any]

_NOT_ASSIGNED = {
    "within_centroid": "begin and end at one place",
    "unreachable": "have no open road",
    "outside_periods": "leave outside the periods",
    "banned": "are barred by a restriction",
}
_ROUTE_CHOICES = {
    "ue": "When each driver takes the best route",
    "so": "When all are routed for the common good",
    "sue": "When each driver takes the route that seems best",
}


def describe(result: Result) -> list[str]:
    """The answer, followed by all that went wrong."""
    summary = result.summary
    lines = answer(summary)
    if kerb := kerb_sentence(summary.get("freight") or {}):
        lines.append(kerb)
    if summary.get("converged") and summary.get("days"):
        lines.append(f"Routes and plans settled (converged) after {counted(summary['days'], 'day')}.")
    return lines + doubts_of(summary) + examples(result)


def answer(summary: Summary) -> list[str]:
    trips = summary.get("trips") or {}
    sentences = list(_fleet(summary)) if summary.get("freight") else []
    if "assign" in summary:
        sentences += _assignment(summary)
    elif trips.get("demanded"):
        sentences.append(_cars(trips))
    if moved_hours := trips.get("moved_hours"):
        hours = measure("hours", moved_hours).text(moved_hours)
        moved = counted(round(trips["moved"], 1), "trip")
        sentences.append(f"Closures and bans move {moved} to an earlier or later time, by {hours} in all.")
    return sentences or ["No trip was made and no order was served."]


def money_of(summary: Summary) -> Unit:
    return money(summary.get("currency"), summary["freight"]["cost"])


def kerb_sentence(freight: Summary) -> str:
    """Where the trucks stood, from a summary's `freight` block. Empty if it does not say."""
    if not freight.get("served") or "double_parked_stops" not in freight:
        return ""
    in_street, in_bays = freight["double_parked_stops"], freight["bay_stops"]
    sentence = "No truck double-parks."
    if in_street:
        sentence = (
            f"Trucks double-park at {count_text(in_street)} of {counted(freight['served'], 'stop')} "
            f"({percent(in_street / freight['served'])}), for {MINUTES.text(freight['double_parked_min'])} in all."
        )
    if in_bays:
        waits = f", after waiting {MINUTES.text(freight['bay_wait_min'])} for them" if freight["bay_wait_min"] else ""
        sentence += f" They use loading bays at {count_text(in_bays)}, for {MINUTES.text(freight['bay_min'])}{waits}."
    return sentence


def _fleet(summary: Summary) -> Iterator[str]:
    freight = summary["freight"]
    trucks = freight["trucks_used"]
    one = "s" * (trucks == 1)
    served = f"{counted(trucks, 'truck')} serve{one} {freight['served']:,} of {counted(freight['orders'], 'order')}"
    if "rule" in summary:  # A benchmark file's units are its own.
        yield f"{served} at a cost of {freight['cost']:,.3f}, in the file's own units."
        return
    unit = money_of(summary)
    driven = f"{KM.text(freight['distance_km'])} in {MINUTES.text(freight['driving_min'])}"
    yield f"{served} at a cost of {unit.text(freight['cost'])}, and drive{one} {driven}."
    if excess := against_promise(freight, unit, "the morning's plan"):
        yield f"That is {excess}."


def _cars(trips: Summary) -> str:
    local = trips.get("within_centroid")
    off_road = f" Another {count_text(local)} {_NOT_ASSIGNED['within_centroid']}, and use no road." if local else ""
    if not trips["arrived"]:
        return f"No car trip arrives.{off_road}"
    return f"The mean of {counted(trips['arrived'], 'car trip')} {_mean_trip(trips)}.{off_road}"


def _assignment(summary: Summary) -> Iterator[str]:
    trips, figures = summary["trips"], summary["assign"]
    if trips["arrived"]:
        over = counted(round(trips["arrived"], 1), "trip")
        yield f"{_ROUTE_CHOICES[figures['equilibrium']]}, the mean of {over} {_mean_trip(trips)}."
    if others := [f"{count_text(round(trips[key], 1))} {fate}" for key, fate in _NOT_ASSIGNED.items() if trips[key]]:
        yield f"Of {counted(round(trips['demanded'], 1), 'trip')} in all, {joined(others)}."
    if figures["converged"]:
        yield "The routes have settled (converged)."


def _mean_trip(trips: Summary) -> str:
    mean_min, delay_min = trips["mean_min"], trips.get("delay_mean_min") or 0.0
    if MINUTES.rounded(delay_min) <= 0:
        return f"takes {MINUTES.text(mean_min)}"
    return f"takes {MINUTES.text(mean_min)}, with {with_share(delay_min, mean_min, MINUTES)} of delay"
