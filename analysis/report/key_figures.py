"""The few large figures under a report's answer."""

from collections.abc import Iterator, Mapping
from typing import Any

from analysis import comparison_answer
from analysis.report.page import KeyFigure
from analysis.results import day_answer
from analysis.results.amounts import KM, MINUTES
from analysis.results.folder import compared_plans
from sim.core.phrases import count_text, counted
from sim.summary import DaySummary, InstanceSummary, PlanSummary, RunSummary


def of_day(summary: DaySummary) -> list[KeyFigure]:
    figures = list(_of_fleet(summary)) if "freight" in summary else []
    if "trips" in summary and (trips := summary["trips"])["demanded"]:
        demanded, arrived = (count_text(round(count, 1)) for count in (trips["demanded"], trips["arrived"]))
        figures.append(KeyFigure("Car trips", demanded, f"{arrived} arrived"))
        if trips["arrived"] and trips["mean_min"] is not None:
            delay_min = summary["trips"].get("delay_mean_min") if "end_min" in summary else None
            delay = "" if delay_min is None else f"{MINUTES.figure(delay_min)} min of it delay"
            figures.append(KeyFigure("Mean trip", f"{MINUTES.figure(trips['mean_min'])} min", delay))
    if "converged" in summary and summary.get("days") != 0:  # A plan on empty roads has nothing to settle.
        after = f"after {counted(summary['days'], 'day')}" if "days" in summary else ""
        figures.append(KeyFigure("Settled", "yes" if summary["converged"] else "no", after))
    return figures


def of_comparison(summary: Mapping[str, Any]) -> list[KeyFigure]:
    unit = comparison_answer.money_of(summary)
    return [
        KeyFigure(
            f"{plan.capitalize()} plan", unit.brief(fleet["cost"]), f"{unit.text(fleet['planned_cost'])} promised"
        )
        for plan in compared_plans(summary)
        if (fleet := summary[plan]["freight"])
    ]


def _of_fleet(summary: RunSummary | PlanSummary | InstanceSummary) -> Iterator[KeyFigure]:
    freight = summary["freight"]
    served = KeyFigure("Orders served", f"{freight['served']:,}", f"of {freight['orders']:,}")
    if "rule" in summary:  # A benchmark file's units are its own.
        yield from (KeyFigure("Cost", f"{freight['cost']:,.3f}"), served)
        return
    unit = day_answer.money_of(summary)
    yield KeyFigure("Fleet cost", unit.brief(freight["cost"]), f"{unit.text(freight['planned_cost'])} promised")
    yield served
    promised = f"{MINUTES.figure(freight['planned_driving_min'])} min promised"
    yield KeyFigure("Driving", f"{MINUTES.figure(freight['driving_min'])} min", promised)
    yield KeyFigure("Distance", KM.text(freight["distance_km"]), f"by {counted(freight['trucks_used'], 'truck')}")
    broken = f"{counted(freight['broken_limits'], 'limit')} broken"
    yield KeyFigure("Lateness", f"{MINUTES.figure(freight['late_min'])} min", broken)
