"""A day's orders, planned and driven with some of the fleet's vehicles, or with copies of them."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace

from analysis.studies.cars import cars_of
from analysis.studies.figures import RUN_TABLES, mean_of, run_figures
from analysis.studies.jobs import Outcome
from sim.core.progress import Progress
from sim.experiments import measured_days, run_alternatives, with_planner
from sim.inputs.fleet import Freight, Vehicle
from sim.inputs.scenario import Scenario
from sim.tours.absence import absences


def with_vehicles(
    scenario: Scenario, progress: Progress, *, trucks: Sequence[str], replication: int, seed: int, premium: float = 0.0
) -> Outcome:
    """`trucks` are ids, and one that comes again stands for a copy. The `premium` is added to each one's fixed cost.

    The outcome's `busy_min` has each used truck, under the id that was given.
    """
    freight = scenario.freight
    assert freight is not None
    by_id = {vehicle.id: vehicle for vehicle in freight.vehicles}
    copies: Counter[str] = Counter()
    vehicles, original = [], {}
    for name in trucks:
        copies[name] += 1
        vehicle = by_id[name] if copies[name] == 1 else replace(by_id[name], id=f"{name} ({copies[name]})", name="")
        vehicles.append(replace(vehicle, fixed_cost=vehicle.fixed_cost + premium))
        original[vehicle.id] = name
    chosen = replace(freight, vehicles=tuple(sorted(vehicles, key=lambda vehicle: vehicle.id)))
    planned = with_planner(replace(scenario, seed=seed, freight=chosen, breakdowns=()), equilibrium="partial")
    states = list(run_alternatives(cars_of(scenario, progress), [planned]))
    days = [result for (result,) in measured_days(states, (*RUN_TABLES, "trucks"))]
    terms = zip(freight.orders, absences(freight.orders), strict=True)
    optional = [order.id for order, absence in terms if absence.priority is None]
    figures = [run_figures(day) | {"missed": (~day.unserved["customer"].isin(optional)).sum()} for day in days]
    spells = days[0].trucks[["truck", "depart_min", "return_min"]].itertuples(index=False)
    return Outcome(
        {
            "runs": [{"vehicles": len(trucks), "replication": replication, "seed": seed} | mean_of(figures)],
            "busy_min": [(original[truck], return_min - depart_min) for truck, depart_min, return_min in spells],
        }
    )


def busiest_first(freight: Freight, busy_min: Sequence[tuple[str, float]]) -> list[str]:
    """The ids of the used trucks. Each carrier's busiest, and that of its hubs, go ahead of all the others."""
    by_id = {vehicle.id: vehicle for vehicle in freight.vehicles}
    seen: set[tuple[str, bool]] = set()
    firsts: list[str] = []
    others: list[str] = []
    for name, _ in sorted(busy_min, key=lambda spell: -(spell[1] or 0)):
        group = by_id[name].carrier, bool(by_id[name].hub)
        (others if group in seen else firsts).append(name)
        seen.add(group)
    return firsts + others


def beyond(freight: Freight, trucks: Sequence[str], others: Sequence[str]) -> list[str]:
    """The `trucks` that are left once each of the `others` has stood in for the first one like it."""
    model: Mapping[str, Vehicle] = {each.id: replace(each, id="", name="") for each in freight.vehicles}
    left = Counter(model[name] for name in others)
    more = []
    for name in trucks:
        left[model[name]] -= 1
        if left[model[name]] < 0:
            more.append(name)
    return more
