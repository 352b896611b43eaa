"""A comparison's tables as text, for the screen and the report alike. The first row of each is its heading."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from analysis.comparison_answer import money_of, step_name
from analysis.results.amounts import HOURS, MINUTES, Unit
from analysis.results.changes import FigureChange
from analysis.results.folder import compared_plans
from analysis.studies.statistics import MeanEstimate
from sim.core.phrases import count_text

Summary = Mapping[str, Any]

# Label, place in a plan's summary, and decimals (None for a count).
_FIGURES = (
    ("Orders served", "freight", "served", None),
    ("Trucks used", "freight", "trucks_used", None),
    ("Driving, promised (min)", "freight", "planned_driving_min", 1),
    ("Driving (min)", "freight", "driving_min", 1),
    ("Distance (km)", "freight", "distance_km", 1),
    ("Lateness (min)", "freight", "late_min", 1),
    ("Limits broken", "freight", "broken_limits", None),
    ("Mean car trip (min)", "trips", "mean_min", 2),
    ("Mean car delay (min)", "trips", "delay_mean_min", 2),
    ("CO2, all vehicles (kg)", "emissions", "co2_kg", 1),
    ("NOx, all vehicles (kg)", "emissions", "nox_kg", 3),
)


def comparison_table(summary: Summary) -> list[list[str]]:
    """A column for each plan."""
    replications, plans = summary["replications"], compared_plans(summary)
    rows = [["" if replications == 1 else f"Mean of {replications} runs", *plans], *_cost_rows(summary, plans)]
    for label, group, key, digits in _FIGURES:
        values: list[Any] = [(summary[plan].get(group) or {}).get(key) for plan in plans]
        if None not in values and (group != "trips" or summary[plans[0]][group]["arrived"]):
            cells = [count_text(value) if digits is None else Unit(digits).figure(value) for value in values]
            rows.append([label, *cells])
    return [*rows, ["Settled", *("yes" if summary[plan]["converged"] else "not converged" for plan in plans)]]


def steps_table(summary: Summary) -> list[list[str]]:
    """A row for each step from one settled plan to the next."""
    unit = money_of(summary)
    columns = [(f"Carriers' cost ({unit.label})", "cost", unit), ("Driving (min)", "driving_min", MINUTES)]
    if has_cars(summary):
        columns += [("Cars' hours", "car_hours", HOURS), (f"Carriers and cars ({unit.label})", "cost_to_all", unit)]
    rows = [
        [
            f"{step_name(step)}: from {step['from']} to {step['to']}",
            *(FigureChange.of_figures(step[key], own_unit).cell() for _, key, own_unit in columns),
        ]
        for step in summary["steps"]
        if step["replications"]
    ]
    return [["Step", *(label for label, _, _ in columns)], *rows]


def _cost_rows(summary: Summary, plans: Sequence[str]) -> Iterator[list[str]]:
    unit = money_of(summary)
    fleets = [summary[plan]["freight"] for plan in plans]

    def with_margins(name: str, own_unit: Unit) -> list[str]:
        return [MeanEstimate(**summary["totals"][plan][name]).text(own_unit) for plan in plans]

    yield [f"Carriers' cost, promised ({unit.label})", *(unit.figure(fleet["planned_cost"]) for fleet in fleets)]
    yield [f"Carriers' cost ({unit.label})", *with_margins("cost", unit)]
    charges = [fleet.get("charges", 0.0) for fleet in fleets]
    if any(charges):
        yield [f"Of that, charges, which the city keeps ({unit.label})", *map(unit.figure, charges)]
    if not has_cars(summary):
        return
    # The cars' part is what the other rows leave of the sum as shown, so that the column adds up.
    cars_costs = [
        unit.between(fleet["cost"], summary["totals"][plan]["cost_to_all"]["mean"]) + unit.rounded(paid)
        for plan, fleet, paid in zip(plans, fleets, charges, strict=True)
    ]
    yield ["Cars' hours", *with_margins("car_hours", HOURS)]
    yield [f"Cars' hours, in money ({unit.label})", *map(unit.figure, cars_costs)]
    yield [f"Carriers and cars{', less charges' * any(charges)} ({unit.label})", *with_margins("cost_to_all", unit)]


def has_cars(summary: Summary) -> bool:
    return any(each["car_hours"]["mean"] for each in summary["totals"].values())
