"""How many vehicles does the work need?"""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from analysis.plots import style
from analysis.results.amounts import Unit, measure, money
from analysis.results.changes import FigureChange
from analysis.studies.answer import Answer, study_summary
from analysis.studies.figures import check_range, needed_freight, rows_of
from analysis.studies.fleet_runs import beyond, busiest_first, with_vehicles
from analysis.studies.replications import paired_jobs, replication_seeds
from analysis.studies.runner import Runner
from analysis.studies.statistics import columns, estimate
from sim.core.errors import InputError
from sim.core.phrases import counted
from sim.inputs.fleet import Freight
from sim.inputs.scenario import Scenario
from sim.reporting.common import provenance

_SIZES = 6  # In the first look, from half of the vehicles that are used to all of them.
_MOST_COPIES = 10
_PREMIUM = 200  # A vehicle that costs so many whole days more is used only where it must be.


def fleet(
    scenario: Scenario, *, vehicles: Sequence[int] | None = None, replications: int = 3, runner: Runner | None = None
) -> Answer:
    """Plan and drive the day's orders with each of several numbers of vehicles.

    vehicles       the numbers to try; by default several up to as many as are of use, and the fewest that will do
    replications   how often to repeat it, each time on a seed of its own
    runner         where the runs happen

    Returns an answer with the table `fleets`.
    """
    freight, runner = needed_freight(scenario, "the fleet study"), runner or Runner()
    if vehicles is not None:
        check_range("--vehicles", vehicles, 1)
        if not len(vehicles) or any(size != int(size) for size in vehicles):
            raise InputError("--vehicles: give one or more whole numbers, like 8,10,12")
    seeds = replication_seeds(scenario.seed, replications, len(vehicles) if vehicles is not None else 2 * _SIZES)
    lineup = _lineup(scenario, freight, runner)

    def runs_with(sizes: Sequence[int]) -> pd.DataFrame:
        jobs = paired_jobs(with_vehicles, seeds, [{"trucks": lineup[:size]} for size in sizes])
        return rows_of(runner.outcomes(scenario, jobs)).assign(vehicles=[*sizes] * len(seeds))

    runs = runs_with(_first_sizes(len(lineup)) if vehicles is None else sorted(set(map(int, vehicles))))
    while vehicles is None and (fewest := _enough(runs)[0]) - (fewer := _next_below(runs, fewest)) > 1:
        runs = pd.concat([runs, runs_with([(fewest + fewer) // 2])])
    runs = runs.sort_values(["vehicles", "replication"], ignore_index=True)
    table = _fleets_table(runs)
    enough = table[table["enough"]].set_index("vehicles")
    fewest, cheapest = enough.index[0], enough["cost"].round(6).idxmin()
    unit = money(provenance(scenario)["currency"], enough["cost"].max())
    summary = study_summary(
        scenario,
        runs[runs["vehicles"].isin(enough.index)],  # Smaller fleets are meant to fall short.
        question="How many vehicles does the work need?",
        answer=_answer(runs, fewest, cheapest, len(freight.vehicles), unit),
        notes=[
            "A smaller fleet keeps the busiest vehicles of the plan that has the fewest, and one of each carrier's "
            "for as long as it can. A larger one adds copies of those that are in short supply.",
            "Each fleet is planned afresh on the cars' traffic, and driven with no breakdowns. A vehicle that is not "
            "used costs nothing.",
        ],
        replications=replications,
        converged=runs["converged"].all(),
        fewest_vehicles=fewest,
        cheapest_vehicles=cheapest,
    )
    captions = {
        "chart": "Cost and orders served, by the number of vehicles. Bars show how far luck may move a cost.",
        "fleets": "Each number of vehicles. Those that are not enough leave orders out, which makes them look cheap",
    }
    tables = {"study": runs, "fleets": table}
    return Answer(summary=summary, tables=tables, settings=scenario.settings, draw=_chart, captions=captions)


def _lineup(scenario: Scenario, freight: Freight, runner: Runner) -> list[str]:
    """The ids of the vehicles that are of use: those of the plan with the fewest, and then those of the cheapest.

    If the fleet is too small, copies follow.
    """

    def planned_with(trucks: list[str], premium: float = 0.0) -> tuple[dict[str, float], list[str]]:
        jobs = paired_jobs(with_vehicles, [scenario.seed], [{"trucks": trucks, "premium": premium}])
        [outcome] = runner.outcomes(scenario, jobs)
        return outcome.figures["runs"][0], busiest_first(freight, outcome.figures["busy_min"])

    own = [vehicle.id for vehicle in freight.vehicles]
    run, cheapest = planned_with(own)
    if not cheapest:
        return own[:1]
    dearest = 1 + run["cost"] + max(vehicle.fixed_cost for vehicle in freight.vehicles)
    _, lineup = planned_with(own, premium=_PREMIUM * dearest)
    lineup += beyond(freight, cheapest, lineup)
    if run["missed"]:
        copies = min(_MOST_COPIES, 1 + math.ceil(run["orders"] / max(1, run["served"])))
        larger_run, larger = planned_with(own * copies)
        if larger_run["missed"] < run["missed"]:
            lineup += beyond(freight, larger, lineup)
    return lineup


def _first_sizes(most: int) -> list[int]:
    least = max(1, min(most // 2, most - _SIZES + 1))
    return sorted(set(np.linspace(least, most, _SIZES).round().astype(int).tolist()))


def _enough(runs: pd.DataFrame) -> list[int]:
    """The numbers of vehicles that leave out no more required orders than any other, in rising order."""
    missed = runs.groupby("vehicles")["missed"].mean()
    return list(missed.index[missed <= missed.min() + 1e-9])


def _next_below(runs: pd.DataFrame, size: int) -> int:
    return int(max(runs["vehicles"][runs["vehicles"] < size], default=0))


def _fleets_table(runs: pd.DataFrame) -> pd.DataFrame:
    figures = ["trucks_used", "orders", "served", "broken_limits", "driving_min", "distance_km", "late_min"]
    enough = _enough(runs)
    return pd.DataFrame(
        {"vehicles": size, **own[figures].mean(), **columns("cost", estimate(own["cost"])), "enough": size in enough}
        for size, own in runs.groupby("vehicles")
    )


def _answer(runs: pd.DataFrame, fewest: int, cheapest: int, owned: int, unit: Unit) -> str:
    of = dict(tuple(runs.groupby("vehicles")))
    orders, served, missed, cost = of[fewest][["orders", "served", "missed", "cost"]].mean()
    if not served and missed:
        return "No number of vehicles that was tried serves any order; `cityhaul plan` gives the reasons."
    work = f"all {orders:,.0f} orders" if served == orders > 1 else f"{_orders(served)} of {orders:,.0f}"
    if served < orders:
        work += ", as many as any number that was tried," if missed else ", with all that are not optional,"
    more = f" ({fewest - owned:,} more than the fleet has)" if fewest > owned else ""
    parts = [f"{counted(fewest, 'vehicle')}{more} can serve {work} at a cost of {unit.text(cost)}"]
    if fewer := _next_below(runs, fewest):
        parts.append(f"{fewer:,} can serve only {_orders(of[fewer]['served'].mean())}")
    change = FigureChange.of_runs(of[fewest]["cost"], of[cheapest]["cost"], unit)
    if change.direction < 0:
        parts.append(f"{cheapest:,} cost {change.more_or_less()}{'' if change.is_repeated else ' in this one run'}")
    elif max(of) > fewest:
        parts.append("more save nothing that we can measure")
    return "; ".join(parts) + "."


def _orders(mean: float) -> str:
    return measure("order" if mean == 1 else "orders", mean).text(mean)


def _chart(answer: Answer) -> Figure:
    table, figure = answer.fleets, style.new_figure(8.0, 3.3)
    cost, served = figure.subplots(1, 2)
    for ax, column, label in ((cost, "cost", "Fleet cost"), (served, "served", "Orders served")):
        ax.plot(table["vehicles"], table[column], color=style.CASING)
        for enough, colour, name in ((True, style.BLUE, "enough"), (False, style.RED, "too few")):
            own = table[table["enough"] == enough]
            if len(own):
                ax.plot(own["vehicles"], own[column], "o" if enough else "x", color=colour, label=name)
        style.dress(ax, "Vehicles", label)
        style.number_axis(ax.xaxis, whole=True)
        style.number_axis(ax.yaxis, whole=column == "served")
    cost.vlines(table["vehicles"], table["cost_low"], table["cost_high"], color=style.CASING, zorder=1)
    style.legend(cost, ncols=2)
    return figure
