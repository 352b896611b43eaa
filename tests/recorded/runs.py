"""Small runs that between them use every part of the model, and a digest of what each gives.

`python -m tests.recorded.runs NAME...` records those runs anew. Do so only where a result is meant to change.
"""

import json
import sys
import zlib
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

import scenarios
import sim
from sim.inputs.scenario import Incident, Restriction
from sim.network.zones import Nfd, Zones
from tests.builders import city, crosstown, deliveries, grid
from tests.recorded.district import VARIANTS, district

RECORD = Path(__file__).with_name("small.json")
CASES = Path(__file__).parent.parent / "cases"

BAN = Restriction(links=np.array([1, 5, 13, 29]), classes=("truck",), start_min=430.0, end_min=470.0)
ACCESS_ONLY = replace(BAN, except_delivery=True)
JAMS = tuple(Incident(link=link, start_min=432.0, end_min=520.0, time_factor=6.0) for link in range(0, 48, 5))
LANE_LOST = (Incident(link=2, start_min=425.0, end_min=450.0, capacity_factor=0.4),)


def case(name, **overrides):
    return scenarios.load(CASES / name, overrides={"planner.options.iterations": 1000} | overrides)


def streets(*, fleet=None, traffic=None, planner=None, **fields):
    """A congested grid with cars, background lorries and three trucks."""
    orders = [
        {"node": node, "service_min": 4.0 + node % 3, "window_start_min": 425.0 + 3 * node}
        for node in (3, 5, 6, 9, 10, 12, 14, 15)
    ]
    orders[1] |= {"window_end_min": 450.0, "late_per_hour": 90.0, "late_fee": 4.0}
    orders[4] |= {"early_per_hour": 30.0}
    freight = deliveries(*orders, trucks=3, capacity=3.0, start=420.0, cost_per_km=0.4, **fleet or {})
    demand = crosstown(count=45), crosstown(count=3, vehicle_class="truck", pcu=2.5)
    traffic = {"max_days": 12} | (traffic or {})
    return city(grid(4, 3), *demand, freight=freight, seed=7, traffic=traffic, planner=planner, **fields)


def tight_zone():
    return Zones(("all",), np.zeros(48, np.int32), (Nfd.triangle(1.5, 12.0),))


def given_plan():
    return sim.evaluate(streets(fleet={"flexible_start": True}), sim.Plan((sim.Tour(1, (4, 0, 7)), sim.Tour(0, (2,)))))


def run(build, *arguments, **fields):
    return cache(lambda: sim.run(build(*arguments, **fields)))


def solved_by(solver, **options):
    planner = {"solver": solver, "options": options}
    return lambda: sim.plan(streets(fleet={"flexible_start": True, "max_duration_min": 80.0}, planner=planner))


RUNS = {
    "incident": run(case, "incident"),
    "incident without replanning": run(case, "incident", **{"planner.replan": False}),
    "two depots": run(case, "two-depots"),
    "two depots, own pricing": run(case, "two-depots", **{"planner.pricing": "own"}),
    "two depots, static": run(case, "two-depots", **{"traffic.model": "static"}),
    "co-distribution": run(case, "co-distribution"),
    "bpr": run(streets),
    "partial": run(streets, planner={"equilibrium": "partial"}),
    "free-flow": run(streets, planner={"equilibrium": "free-flow"}),
    "nfd": lambda: sim.run(streets(traffic={"nfd": True}, zones=tight_zone())),
    "queue": run(streets, traffic={"model": "queue"}, incidents=LANE_LOST),
    "static": run(streets, traffic={"model": "static"}, restrictions=(BAN,)),
    "observed": run(streets, traffic={"model": "observed"}, incidents=JAMS),
    "logit": run(streets, traffic={"choice": "logit"}),
    "controlled": run(streets, traffic={"controlled_share": 0.4}),
    "ban": run(streets, restrictions=(BAN,), incidents=JAMS),
    "ban except deliveries": run(streets, restrictions=(ACCESS_ONLY,)),
    "jams": run(streets, incidents=JAMS, fleet={"flexible_start": True}),
    "double parking": run(streets, planner={"unloading_blocks_lanes": 1}),
    "reliable paths": run(streets, planner={"link_risk_weight": 0.05, "path_sets": {"time": 1, "length": 1}}),
    "distribution centre": run(streets, fleet={"load_node": 6, "cost_per_empty_km": 0.2}, incidents=JAMS),
    "given plan": given_plan,
    "search": solved_by("search", iterations=500),
    "exact": solved_by("exact"),
    "insertion": solved_by("insertion"),
    "genetic": solved_by("genetic", iterations=20),
    "ants": solved_by("ants", iterations=10),
    "assign": lambda: sim.assign(streets(restrictions=(ACCESS_ONLY,))),
    "assign by logit": lambda: sim.assign(streets(), objective="sue", fleet=False),
    **{f"district, {variant}": run(district, variant) for variant in VARIANTS},
}


def digest(result):
    """One number for each column. Rows are weighted by position, so their order counts."""
    return {
        f"{name}.{column}": _column_digest(table[column]) for name, table in result.tables.items() for column in table
    }


def _column_digest(column):
    if not pd.api.types.is_numeric_dtype(column):
        return zlib.crc32("\n".join(map(str, column)).encode())
    values = np.nan_to_num(column.to_numpy(float), nan=-1.0, posinf=-2.0, neginf=-3.0)
    return float(f"{values @ np.linspace(1, 2, len(values)):.11g}")


if __name__ == "__main__":
    record = json.loads(RECORD.read_text()) if RECORD.exists() else {}
    record |= {name: digest(RUNS[name]()) for name in sys.argv[1:] or RUNS}
    lines = [f"{json.dumps(name)}: {json.dumps(columns)}" for name, columns in record.items()]
    RECORD.write_text("{\n" + ",\n".join(lines) + "\n}\n")
