"""What replanning is worth on the example `city`, when a tenth of the orders come in during the day.

python -m benchmarks.experiments.replanning [SEEDS]
"""

import math
import sys
from dataclasses import replace

import numpy as np
import pandas as pd

import scenarios
from analysis.results.amounts import Unit
from analysis.studies.statistics import paired
from benchmarks.common import table
from sim.equilibrium.state import RunState
from sim.experiments import reported, settled_cars, with_fleet, with_planner
from sim.freight.unforeseen import unforeseen_on
from sim.inputs.scenario import Scenario

LATE_SHARE = 0.1
FIRST_CALL_MIN, LAST_CALL_MIN = 8 * 60, 11 * 60
SERVICE_SD_SHARE = 0.5
FIGURES = {"cost": "Cost", "late_min": "Lateness (min)", "unserved": "Unserved", "broken_limits": "Limits broken"}


def ordinary_day(seed: int) -> Scenario:
    """Late orders have no window, since many would close before the call. Each truck may make two trips."""
    scenario = scenarios.load("city", seed=seed, overrides={"planner.equilibrium": "partial"})
    rng = np.random.default_rng(seed)
    orders = [replace(order, service_sd_min=SERVICE_SD_SHARE * order.service_min) for order in scenario.freight.orders]
    for position in rng.choice(len(orders), round(LATE_SHARE * len(orders)), replace=False):
        known_min = float(rng.integers(FIRST_CALL_MIN, LAST_CALL_MIN))
        orders[position] = replace(
            orders[position], known_at_min=known_min, release_min=known_min, window_end_min=math.inf
        )
    vehicles = tuple(replace(vehicle, max_trips=2) for vehicle in scenario.freight.vehicles)
    return replace(scenario, freight=replace(scenario.freight, orders=tuple(orders), vehicles=vehicles))


def knowing_all(scenario: Scenario) -> Scenario:
    """Every order and every service time is known in the morning. Goods are ready no sooner than they were."""
    service_min = unforeseen_on(scenario, 0).service_min
    orders = tuple(
        replace(
            order, known_at_min=-math.inf, service_min=service_min.get(position, order.service_min), service_sd_min=0
        )
        for position, order in enumerate(scenario.freight.orders)
    )
    return replace(scenario, freight=replace(scenario.freight, orders=orders))


def runs_of(cars: RunState, seed: int) -> list[dict[str, object]]:
    scenario = ordinary_day(seed)
    variants = {
        "No replanning": with_planner(scenario, replan=False),
        "Replanning": with_planner(scenario, replan=True),
        "Knew everything": with_planner(knowing_all(scenario), replan=False),
    }
    cities = [with_fleet(cars, each) for each in variants.values()]
    rows = []
    for name, city in zip(variants, cities, strict=True):
        freight = reported(city).summary["freight"]
        rows.append({"plan": name, "seed": seed, "unserved": freight["orders"] - freight["served"], **freight})
        print({key: rows[-1][key] for key in ("plan", "seed", *FIGURES, "replans")}, file=sys.stderr, flush=True)
    return rows


def measure(seeds: int = 10) -> str:
    """All runs meet the same cars, on the routes that they settled on without trucks."""
    cars = settled_cars(ordinary_day(0))
    runs = pd.DataFrame([row for seed in range(seeds) for row in runs_of(cars, seed)]).set_index(["plan", "seed"])
    names = list(runs.index.unique("plan"))
    rows = [[name, *(f"{runs.loc[name, key].mean():,.1f}" for key in FIGURES)] for name in names]
    for name in names[1:]:
        changes = [paired(runs.loc[name, key], runs.loc[names[0], key]).text(Unit(1)) for key in FIGURES]
        rows.append([f"{name}, minus no replanning", *changes])
    return table([f"Mean of {seeds} seeds", *FIGURES.values()], rows)


if __name__ == "__main__":
    print(measure(*map(int, sys.argv[1:2])))
