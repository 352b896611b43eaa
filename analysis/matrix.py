"""Driving times and distances among a scenario's sites and customers, at given times of day."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from analysis.results.amounts import MINUTES, percent, with_share
from analysis.results.times import time_text
from scenarios.limits import Limit
from sim.core.arrays import Floats, Ints
from sim.core.clock import format_clock
from sim.core.errors import InputError
from sim.core.phrases import counted, listed, quoted
from sim.core.progress import Progress, silent
from sim.experiments import need_fleet, settled_cars
from sim.freight.forecast import Forecast
from sim.inputs.fleet import Freight, Order, Vehicle
from sim.inputs.scenario import Scenario
from sim.reporting.common import heading
from sim.result import Result

MATRIX_ROWS = Limit(10_000_000, "rows in a matrix", "ask for fewer times, or keep fewer customers")


def travel_matrix(
    scenario: Scenario, times_min: Sequence[float], *, truck_type: str | None = None, progress: Progress = silent
) -> Result:
    """A result whose table `matrix` has a row for each time and pair of places, on the traffic that `plan` uses.

    Paths are those of a truck of `truck_type`, by default the fleet's first. Where it has no way, cells are empty.
    """
    need_fleet(scenario, "find the times of")
    assert scenario.freight is not None
    names, nodes, warnings = _places(scenario.freight)
    MATRIX_ROWS.check(len(names) ** 2 * len(times_min), "--times")
    position = _position_of_type(scenario.freight.vehicles, truck_type)
    if scenario.planner.equilibrium == "free-flow":
        scenario = replace(scenario, demand=())
    city = settled_cars(scenario, progress=progress).with_new_fleet(scenario)
    vehicle = city.carriers.fleet[position]
    origin, destination = np.divmod(np.arange(len(names) ** 2), len(names))
    parts = []
    for done, depart_min in enumerate(times_min):
        progress("Finding the legs", done, len(times_min), "")
        time_min, distance_km = _legs_at(city.forecast(), vehicle, nodes, depart_min)
        columns = {
            "origin": pd.Categorical.from_codes(origin, names),
            "destination": pd.Categorical.from_codes(destination, names),
            "depart_min": float(depart_min),
            "time_min": time_min.ravel(),
            "distance_km": distance_km.ravel(),
        }
        parts.append(pd.DataFrame(columns))
    matrix = pd.concat(parts, ignore_index=True)
    if gaps := int(matrix["time_min"].isna().sum()):
        warnings.append(f"A {vehicle.type} has no way in {counted(gaps, 'row')}, whose time and distance are empty.")
    start = heading(city.record(), warnings + _hours_warnings(scenario, times_min))
    start["notes"].append(f"Paths are those that truck {vehicle.id} would take, and times leave out the stops.")
    summary = {**start, "places": len(names), "truck_type": vehicle.type, "times": list(map(format_clock, times_min))}
    return Result(summary=summary, tables={"matrix": matrix}, settings=scenario.settings)


def by_time(result: Result) -> pd.DataFrame:
    """For each time of departure, the mean and the longest drive between two different places."""
    between = result.matrix[result.matrix["origin"] != result.matrix["destination"]]
    figures = {"mean_min": ("time_min", "mean"), "longest_min": ("time_min", "max"), "mean_km": ("distance_km", "mean")}
    return between.groupby("depart_min", as_index=False).agg(**figures)


def answer(result: Result) -> str:
    summary, means = result.summary, by_time(result).dropna()
    if means.empty:
        return f"A {summary['truck_type']} has no way from any place to another."
    quickest, slowest = (means.loc[row] for row in (means["mean_min"].idxmin(), means["mean_min"].idxmax()))
    sentences = [
        f"Leaving at {time_text(quickest['depart_min'])}, a {summary['truck_type']} takes "
        f"{MINUTES.text(quickest['mean_min'])} on average between two of the {counted(summary['places'], 'place')}."
    ]
    if longer := MINUTES.between(quickest["mean_min"], slowest["mean_min"]):
        more = with_share(longer, quickest["mean_min"], MINUTES)
        sentences.append(f"At {time_text(slowest['depart_min'])}, the slowest time, it takes {more} more.")
    if blocked := int(result.matrix["time_min"].isna().sum()):
        sentences.append(f"It has no way for {counted(blocked, 'journey')} ({percent(blocked / len(result.matrix))}).")
    return " ".join(sentences)


def _places(freight: Freight) -> tuple[list[str], Ints, list[str]]:
    """Names, nodes, and warnings about them."""
    shared = sorted({site.id for site in freight.sites} & {order.id for order in freight.orders})
    names = [f"site:{site.id}" if site.id in shared else site.id for site in freight.sites]
    names += [order.id for order in freight.orders]
    nodes = np.array([site.node for site in freight.sites] + [order.place for order in freight.orders])
    warnings = [f"A customer has the id of site {quoted(name)}, which is written site:{name}." for name in shared[:10]]
    if freight.unplaced:
        warnings.append(f"Left out, as they are on no road: {listed([order.id for order in freight.unplaced])}.")
    return names, nodes, warnings


def _position_of_type(vehicles: Sequence[Vehicle], truck_type: str | None) -> int:
    types = [vehicle.type for vehicle in vehicles]
    if truck_type is not None and truck_type not in types:
        raise InputError(f"--type: no truck is a {quoted(truck_type)}; use one of: {listed(sorted(set(types)))}")
    return 0 if truck_type is None else types.index(truck_type)


def _legs_at(forecast: Forecast, vehicle: Vehicle, nodes: Ints, depart_min: float) -> tuple[Floats, Floats]:
    """Minutes and kilometres from each node to each. A shift that starts then has that time as its first breakpoint."""
    on_call = replace(vehicle, shift_start_min=depart_min, shift_end_min=depart_min)
    calls = [
        Order(id=str(node), node=node, demand=(0.0,) * len(vehicle.capacity)) for node in np.unique(nodes).tolist()
    ]
    problem = forecast.problem([on_call], calls)
    legs = problem.legs
    place = np.searchsorted(legs.nodes, nodes)
    leg = (problem.vehicles[0].leg_class * len(legs.nodes) + place[:, None]) * len(legs.nodes) + place
    is_drivable = legs.first[leg + 1] > legs.first[leg]
    time_min = np.where(nodes[:, None] == nodes, 0.0, np.nan)
    distance_km = time_min.copy()
    time_min[is_drivable] = legs.time_min[legs.first[leg[is_drivable]]]
    distance_km[is_drivable] = legs.distance_km[legs.first[leg[is_drivable]]]
    return time_min, distance_km


def _hours_warnings(scenario: Scenario, times_min: Sequence[float]) -> list[str]:
    if not scenario.demand or scenario.traffic.traits.has_own_times:
        return []
    uncovered = [time for time in times_min if not any(b.start_min <= time <= b.end_min for b in scenario.demand)]
    clocks = listed(list(map(time_text, uncovered)))
    return [f"No car trips leave at {clocks}, so the roads may be emptier than they really are."] if uncovered else []
