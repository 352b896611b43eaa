"""Time and memory of `plan` for 2,000 orders on real maps, with ten hubs and their bikes and without.

python -m benchmarks.hubs [MAP ...]   only these maps, one line for each plan
"""

import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd
from scipy.cluster.vq import kmeans2

import scenarios
import sim
from benchmarks.common import apart, shared_folder, table
from sim.inputs.vehicle_classes import goods_vehicle
from sim.paths.reach import Reach

ORDERS, HUBS, BIKES_A_HUB = 2_000, 10, 4
MAPS = {"Helsinki": "with its morning's cars", "Baltimore": "on empty roads"}


def _freight(network: sim.Network, orders: int, hubs: int) -> dict[str, pd.DataFrame]:
    """The depot is at the map's western edge, and the hubs amid clusters of orders. Half the orders have a window."""
    rng = np.random.default_rng(0)
    nodes = np.flatnonzero(Reach(network, goods_vehicle()).main.nodes & network.through)
    ids, xy = np.array(network.node_ids), network.xy
    at = rng.choice(nodes, orders)
    opens, has_window = rng.integers(8, 13, orders), rng.random(orders) < 0.5
    customers = {
        "id": np.arange(orders),
        "node": ids[at],
        "demand": rng.integers(1, 10, orders),
        "service_min": 4,
        "window_start": np.where(has_window, [f"{hour}:00" for hour in opens], ""),
        "window_end": np.where(has_window, [f"{hour + 3}:00" for hour in opens], ""),
    }
    shift = {"shift_start": "07:00", "shift_end": "16:00"}
    sites = [{"id": "D", "node": ids[nodes[xy[nodes, 0].argmin()]], "loading_min": 15}]
    van = {"type": "van", "depot": "D", "count": orders // 30, "capacity": 300, "max_trips": 2} | shift
    fleet = [van | {"fixed_cost": 40, "cost_per_hour": 40, "cost_per_km": 0.5}]
    for number, centre in enumerate(kmeans2(xy[at], hubs, minit="++", seed=0)[0] if hubs else ()):
        node = ids[nodes[np.hypot(*(xy[nodes] - centre).T).argmin()]]
        terms = {"hub": True, "loading_min": 3, "handling_min": 10, "handling_cost": 0.02, "fixed_cost": 30}
        sites.append({"id": f"H{number}", "node": node, "capacity": 1200} | terms)
        bike = {"type": "bike", "kind": "bike", "depot": f"H{number}", "count": BIKES_A_HUB, "capacity": 50} | shift
        fleet.append(bike | {"max_trips": 10, "flexible_start": True, "fixed_cost": 5, "cost_per_hour": 22})
    return {"sites": pd.DataFrame(sites), "fleet": pd.DataFrame(fleet), "customers": pd.DataFrame(customers)}


def scenario_on(shared: Path, name: str, orders: int, hubs: int) -> sim.Scenario:
    osm = shared / f"data/osm/{name.lower()}.osm.pbf"
    document: dict[str, Any] = {"format": 3, "network": {"format": "osm", "path": str(osm)}}
    network = scenarios.load(document).network
    if name == "Helsinki":
        trips = {
            key: str(shared / f"cases/helsinki/{table}.csv") for key, table in (("path", "trips"), ("places", "places"))
        }
        document |= {"demand": [trips], "traffic": {"stuck_min": 0.15}}
    with TemporaryDirectory() as folder:
        paths = {}
        for key, rows in _freight(network, orders, hubs).items():
            rows.to_csv(paths.setdefault(key, f"{folder}/{key}.csv"), index=False)
        return scenarios.load(document | {"freight": paths, "planner": {"equilibrium": "partial"}})


def planned(shared: str, name: str, hubs: int) -> dict[str, Any]:
    """Processor seconds of the whole plan, after a small one has loaded the compiled code."""
    sim.plan(scenario_on(Path(shared), name, 30, min(hubs, 1)))
    scenario = scenario_on(Path(shared), name, ORDERS, hubs)
    began_s = time.process_time()
    result = sim.plan(scenario)
    seconds, freight, trucks = time.process_time() - began_s, result.summary["freight"], result.tables["trucks"]
    bikes = trucks[trucks["type"] == "bike"]
    figures = {name: freight[name] for name in ("served", "cost", "broken_limits")}
    by_bike = int(result.tables["stops"]["truck"].isin(bikes["truck"]).sum())
    return figures | {"seconds": seconds, "open": bikes["depot"].nunique(), "by_bike": by_bike}


def _runs(shared: Path, name: str) -> list[dict[str, Any]]:
    return [apart("benchmarks.hubs", "planned", shared, name, hubs) for hubs in (0, HUBS)]


def measure(shared: Path) -> str:
    rows = []
    for name, traffic in MAPS.items():
        runs = _runs(shared, name)
        for hubs, run in zip((0, HUBS), runs, strict=True):
            counts = (f"{run[key]:,.0f}" for key in ("open", "served", "by_bike", "cost", "seconds"))
            ratio = f"{run['seconds'] / runs[0]['seconds']:.1f}"
            rows.append((f"{name}, {traffic}", hubs, *counts, ratio, f"{run['peak_mb']:,.0f}"))
    header = ("Map", "Hubs", "Opened", "Served", "By bike", "Cost", "CPU seconds", "× no hubs", "Peak MB")
    return f"""## Hubs on real maps

{table(header, rows)}

`plan` for {ORDERS:,} orders with the default search, on one thread. Vans serve customers and feed the hubs, each of \
which has {BIKES_A_HUB} bikes, a capacity and a fixed cost. Orders and costs are made up.
"""


if __name__ == "__main__":
    if sys.argv[1:]:
        for each in sys.argv[1:]:
            _runs(shared_folder(), each)
    else:
        print(measure(shared_folder()))
