"""The answer of a run, a plan, an evaluation or an assignment, for the screen and the report alike."""

from collections.abc import Iterator
from typing import Literal

from analysis.results.amounts import KM, MINUTES, Unit, measure, money, percent, with_share
from analysis.results.doubts import doubts_of, examples
from analysis.results.last_mile import energy_sentence, hubs_sentence
from analysis.results.promise import against_promise
from analysis.results.wording import joined
from sim.core.phrases import count_text, counted
from sim.result import Result
from sim.summary import AssignmentSummary, DaySummary, InstanceSummary, PlanSummary, RunSummary, RunTrips

_NOT_ASSIGNED: dict[Literal["within_centroid", "unreachable", "outside_periods", "banned"], str] = {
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


def describe(result: Result[DaySummary]) -> list[str]:
    """The answer, followed by all that went wrong."""
    summary = result.summary
    lines = answer(summary)
    lines += filter(None, [hubs_sentence(result), energy_sentence(result), kerb_sentence(summary)])
    if "days" in summary and summary["days"] and summary["converged"]:
        lines.append(f"Routes and plans settled (converged) after {counted(summary['days'], 'day')}.")
    return lines + doubts_of(summary) + examples(result)


def answer(summary: DaySummary) -> list[str]:
    sentences = list(_fleet(summary)) if "freight" in summary else []
    if "assign" in summary:
        sentences += _assignment(summary)
    elif "trips" in summary and summary["trips"]["demanded"]:
        sentences.append(_cars(summary["trips"]))
    if "trips" in summary and (moved_hours := summary["trips"].get("moved_hours")):
        hours = measure("hours", moved_hours).text(moved_hours)
        moved = counted(round(summary["trips"]["moved"], 1), "trip")
        sentences.append(f"Closures and bans move {moved} to an earlier or later time, by {hours} in all.")
    if "trips" in summary and (walk_hours := summary["trips"].get("walk_hours")):
        hours = measure("hours", walk_hours).text(walk_hours)
        sentences.append(f"Drivers whom a closure keeps from their door park nearby, and walk for {hours} in all.")
    if "trips" in summary and (given_up := summary["trips"].get("given_up")):
        sentences.append(f"Drivers give up {counted(given_up, 'trip')} that they make in the base.")
    return sentences or ["No trip was made and no order was served."]


def money_of(summary: RunSummary | PlanSummary) -> Unit:
    return money(summary.get("currency"), summary["freight"]["cost"])


def kerb_sentence(summary: DaySummary) -> str:
    """Where the trucks stood. Empty if the summary does not say."""
    freight = summary.get("freight") if "end_min" in summary else None
    if not freight or not freight["served"] or "double_parked_stops" not in freight:
        return ""
    in_street, in_bays = freight["double_parked_stops"], freight["bay_stops"]
    stops = freight.get("stops", freight["served"])  # Older results had one for each order.
    sentence = "No truck double-parks."
    if in_street:
        sentence = (
            f"Trucks double-park at {count_text(in_street)} of {counted(stops, 'stop')} "
            f"({percent(in_street / stops)}), for {MINUTES.text(freight['double_parked_min'])} in all."
        )
    if in_bays:
        waits = f", after waiting {MINUTES.text(freight['bay_wait_min'])} for them" if freight["bay_wait_min"] else ""
        sentence += f" They use loading bays at {count_text(in_bays)}, for {MINUTES.text(freight['bay_min'])}{waits}."
    return sentence


def _fleet(summary: RunSummary | PlanSummary | InstanceSummary) -> Iterator[str]:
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


def _cars(trips: RunTrips) -> str:
    local = trips.get("within_centroid")
    off_road = f" Another {count_text(local)} {_NOT_ASSIGNED['within_centroid']}, and use no road." if local else ""
    if not trips["arrived"]:
        return f"No car trip arrives.{off_road}"
    mean = _mean_trip(trips["mean_min"], trips.get("delay_mean_min", 0.0))
    return f"The mean of {counted(trips['arrived'], 'car trip')} {mean}.{off_road}"


def _assignment(summary: AssignmentSummary) -> Iterator[str]:
    trips, figures = summary["trips"], summary["assign"]
    if trips["mean_min"] is not None:
        over = counted(round(trips["arrived"], 1), "trip")
        yield f"{_ROUTE_CHOICES[figures['equilibrium']]}, the mean of {over} takes {MINUTES.text(trips['mean_min'])}."
    if others := [f"{count_text(round(trips[key], 1))} {fate}" for key, fate in _NOT_ASSIGNED.items() if trips[key]]:
        yield f"Of {counted(round(trips['demanded'], 1), 'trip')} in all, {joined(others)}."
    if figures["converged"]:
        yield "The routes have settled (converged)."


def _mean_trip(mean_min: float, delay_min: float) -> str:
    if MINUTES.rounded(delay_min) <= 0:
        return f"takes {MINUTES.text(mean_min)}"
    return f"takes {MINUTES.text(mean_min)}, with {with_share(delay_min, mean_min, MINUTES)} of delay"
