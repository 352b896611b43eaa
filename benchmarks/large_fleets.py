"""Time and memory of `plan` with many orders, carriers, rates and classes of truck.

python -m benchmarks.large_fleets [NAME ...]   only these cases, one line each
"""

import math
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import scenarios
import sim
from benchmarks.common import apart, shared_folder, table

SIDE = 30
ORDERS_A_TRUCK = 15


class Case(NamedTuple):
    network: str
    orders: int
    carriers: int = 1
    rates: int = 1
    classes: int = 1


CASES = {
    "grid-2k": Case("Grid", 2_000),
    "grid-20k": Case("Grid", 20_000),
    "berlin-2k": Case("Berlin", 2_000, carriers=50),
    "berlin-20k": Case("Berlin", 20_000, carriers=50),
    "grid-rates": Case("Grid", 2_000, rates=100),
    "berlin-rates": Case("Berlin", 2_000, rates=100),
    "grid-classes": Case("Grid", 2_000, classes=20),
    "berlin-alone": Case("Berlin", 20_000),
}


def _grid(rng: np.random.Generator) -> dict[str, Any]:
    """Two-way streets of 400 m, with a morning peak."""
    pairs = [(node, node + 1) for node in range(SIDE**2) if (node + 1) % SIDE]
    pairs += [(node, node + SIDE) for node in range(SIDE * (SIDE - 1))]
    tail, head = np.array(pairs + [pair[::-1] for pair in pairs]).T
    times_min = rng.uniform(0.5, 1.0, len(tail))
    network = sim.Network.build(
        node_ids=range(SIDE**2), tail=tail, head=head, free_time_min=times_min, length_km=0.4, capacity_pcu_h=600
    )
    origin, destination = rng.permutation(SIDE**2)[:80].reshape(2, 40)
    trips = pd.DataFrame({"origin": np.repeat(origin, 40), "destination": np.tile(destination, 40), "trips": 12})
    return {"network": network, "demand": [{"path": trips, "start": "07:00", "end": "09:00"}]}


def _freight(case: Case, nodes: np.ndarray, rng: np.random.Generator) -> dict[str, pd.DataFrame]:
    """Each carrier has a depot. Half the orders have a window of four hours."""
    names = [f"C{number}" for number in range(case.carriers)]
    kinds = np.arange(max(case.rates, case.classes))
    trucks = {
        "type": [f"T{kind}" for kind in kinds],
        "count": math.ceil(case.orders / ORDERS_A_TRUCK / case.carriers / len(kinds)) + 1,
        "capacity": 100,
        "shift_start": "07:00",
        "shift_end": "17:00",
        "fixed_cost": 30,
        "cost_per_km": 0.3 + 0.01 * (kinds % case.rates),
    }
    if case.classes > 1:
        trucks |= {"max_speed_kmh": 25 + kinds, "pcu": 1 + kinds / 10, "gross_weight_t": 2 + kinds}
    opens = rng.integers(7, 13, case.orders)
    has_window = rng.random(case.orders) < 0.5
    customers = {
        "id": np.arange(case.orders),
        "node": rng.choice(nodes, case.orders),
        "carrier": np.resize(names, case.orders),
        "demand": rng.integers(1, 10, case.orders),
        "service_min": 5,
        "window_start": np.where(has_window, [f"{hour}:00" for hour in opens], ""),
        "window_end": np.where(has_window, [f"{hour + 4}:00" for hour in opens], ""),
    }
    return {
        "sites": pd.DataFrame({"id": names, "node": rng.choice(nodes, case.carriers)}),
        "fleet": pd.concat([pd.DataFrame(trucks | {"depot": name, "carrier": name}) for name in names]),
        "customers": pd.DataFrame(customers),
    }


def _scenario(shared: Path, case: Case, folder: Path) -> sim.Scenario:
    from sim.inputs.vehicle_classes import goods_vehicle
    from sim.paths.reach import Reach

    rng = np.random.default_rng(0)
    if case.network == "Grid":
        return scenarios.load(_grid(rng) | {"freight": _freight(case, np.arange(SIDE**2), rng)})
    cars = shared / "cases/berlin/cars.toml"
    network = scenarios.load(cars).network
    nodes = np.array(network.node_ids)[Reach(network, goods_vehicle()).main.nodes & network.through]
    overrides = {}
    for name, rows in _freight(case, nodes, rng).items():
        rows.to_csv(folder / f"{name}.csv", index=False)
        overrides[f"freight.{name}"] = str(folder / f"{name}.csv")
    return scenarios.load(cars, overrides=overrides)


def planned(shared: str, name: str) -> dict[str, Any]:
    """Processor seconds from when the cars have settled, after a small plan has loaded the compiled code."""
    sim.plan(scenarios.load("town", overrides={"traffic.max_days": 2, "planner.options.iterations": 100}))
    with TemporaryDirectory() as folder:
        try:
            scenario = _scenario(Path(shared), CASES[name], Path(folder))
        except sim.InputError as refusal:
            return {"refusal": str(refusal)}
    settled_s = [time.process_time()]

    def progress(stage: str, done: int, total: int, remark: str) -> None:
        if stage not in ("Finding the legs", "Planning", "Pricing the tours"):
            settled_s[0] = time.process_time()

    freight = sim.plan(scenario, progress=progress).summary["freight"]
    places = len({order.place for order in scenario.freight.orders})
    return {"seconds": time.process_time() - settled_s[0], "places": places, "served": freight["served"]}


def section(runs: dict[str, dict[str, Any]]) -> str:
    rows = [
        (
            case.network,
            f"{case.orders:,}",
            f"{run['places']:,}",
            *case[2:],
            f"{run['served']:,}",
            f"{run['seconds']:,.0f}",
            f"{run['peak_mb']:,.0f}",
        )
        for name, case in CASES.items()
        if "refusal" not in (run := runs[name])
    ]

    def growth(network: str) -> str:
        small, large = runs[f"{network}-2k"], runs[f"{network}-20k"]
        time_ratio, memory_ratio = (large[key] / small[key] for key in ("seconds", "peak_mb"))
        return f"{time_ratio:.1f} times the time and {memory_ratio:.1f} times the memory"

    header = ("Network", "Orders", "Places", "Carriers", "Rates", "Classes", "Served", "CPU seconds", "Peak MB")
    refusals = "\n\n".join(f"> {run['refusal']}" for run in runs.values() if "refusal" in run)
    return f"""## Large fleets

{table(header, rows)}

`plan` with the default search, on the traffic of a morning peak. Seconds are those of two threads together, once the \
cars have settled, and the peak is the whole process's. The grid has {SIDE**2} nodes, and Berlin Center 12,981. Orders \
lie at random nodes, and half have a window. Rates are costs per km. Classes differ in top speed, size and weight, so \
each has legs of its own.

Ten times the orders take {growth("grid")} on the grid, and {growth("berlin")} in Berlin. With one carrier for \
Berlin's 20,000 orders, `check` refuses:

{refusals}
"""


def _run(shared: Path, name: str) -> dict[str, Any]:
    return apart("benchmarks.large_fleets", "planned", shared, name, threads=2)


def measure(shared: Path) -> str:
    return section({name: _run(shared, name) for name in CASES})


if __name__ == "__main__":
    if sys.argv[1:]:
        for name in sys.argv[1:]:
            _run(shared_folder(), name)
    else:
        print(measure(shared_folder()))
