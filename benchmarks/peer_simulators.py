"""One morning of a scenario's cars in UXsim and in SUMO, set up to be as fast as each allows."""

import re
import subprocess
import tempfile
import time
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

import scenarios
from sim import Scenario
from sim.core.arrays import Floats, Ints
from sim.demand.trips import draw_trips
from sim.experiments import settled_cars
from sim.network.network import Network
from sim.paths.turns import END

HORIZON_S = 2 * 3600
_SUMO_HORIZON_S = 1800  # Its jams grow, and with them the time that each step takes.
_CONNECTOR_SPEED_M_S = 30.0


def _streets(network: Network) -> tuple[Floats, Floats, Ints]:
    """Length, speed and lanes. Neither peer allows a link that takes no time."""
    length_m = np.maximum(network.length_km * 1000, 50.0)
    speed_m_s = np.where(
        network.free_time_min > 0, length_m / (60 * network.free_time_min).clip(1), _CONNECTOR_SPEED_M_S
    )
    return length_m, speed_m_s, np.maximum(np.round(network.lanes), 1).astype(int)


def uxsim_world(scenario: Scenario, platoon: int, *, logs: bool = False) -> Any:
    import uxsim

    network, first_min = scenario.network, min(block.start_min for block in scenario.demand)
    platoons = draw_trips([replace(block, trips=block.trips / platoon) for block in scenario.demand], seed=0)
    world = uxsim.World(
        deltan=platoon,
        tmax=HORIZON_S,
        cpp=True,
        threads=1,
        print_mode=0,
        save_mode=0,
        random_seed=0,
        vehicle_logging_timestep_interval=1 if logs else -1,
    )
    # A centroid becomes two nodes, so that nobody drives through it.
    ends = [f"{node}" if through else f"{node} end" for node, through in enumerate(network.through)]
    for node, (x, y) in enumerate(network.xy):
        for name in sorted({f"{node}", ends[node]}):
            world.addNode(name, x, y)
    for link, (length_m, speed_m_s, lanes) in enumerate(zip(*_streets(network), strict=True)):
        tail, head = f"{network.tail[link]}", ends[network.head[link]]
        world.addLink(f"{link}", tail, head, length_m, free_flow_speed=speed_m_s, number_of_lanes=int(lanes))
    for origin, destination, depart_min in zip(platoons.origin, platoons.destination, platoons.depart_min, strict=True):
        world.addVehicle(f"{origin}", ends[destination], int((depart_min - first_min) * 60 / platoon) * platoon)
    return world


def uxsim_day(path: str, platoon: int) -> dict[str, float]:
    scenario = scenarios.load(path)
    started_s = time.perf_counter()
    world = uxsim_world(scenario, platoon)
    world.finalize_scenario()
    built_s = time.perf_counter()
    world.exec_simulation(until_t=HORIZON_S - 2 * platoon)  # One step short of its analysis, which is not timed.
    moved_s = time.perf_counter()
    return {
        "build_s": built_s - started_s,
        "load_s": moved_s - built_s,
        "traversals": float(sum(link.cum_arrival[world.T - 1] for link in world.LINKS)),
        "arrived_share": sum(vehicle.state == "end" for vehicle in world.VEHICLES.values()) / len(world.VEHICLES),
    }


def sumo_day(path: str) -> dict[str, float]:
    """SUMO is given our settled routes, so that it has only to move the cars."""
    scenario = scenarios.load(path)
    network, journeys = scenario.network, settled_cars(scenario).traffic.population.journeys
    ends = np.flatnonzero(journeys.pool == END)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        _write_sumo_network(network, folder)
        routes = [
            f'<route id="{at}" edges="{" ".join(map(str, journeys.pool[at : ends[np.searchsorted(ends, at)]]))}"/>'
            for at in np.unique(journeys.route)
        ]
        depart_s = 60 * (journeys.trips.depart_min - min(block.start_min for block in scenario.demand))
        cars = [
            f'<vehicle id="{car}" route="{at}" depart="{when_s:.1f}" departLane="free" departSpeed="max"/>'
            for car, (at, when_s) in enumerate(zip(journeys.route, depart_s, strict=True))
        ]
        (folder / "cars.xml").write_text("\n".join(["<routes>", *routes, *cars, "</routes>"]))
        (folder / "count.xml").write_text('<additional><edgeData id="all" file="counts.xml"/></additional>')
        options = f"-n net.xml -r cars.xml -a count.xml --mesosim --meso-edgelength 100000 --end {_SUMO_HORIZON_S}"
        quiet = "--no-step-log --no-warnings --duration-log.statistics --xml-validation never"
        log = sumo_program("sumo", f"{options} {quiet}", folder)
        counts = re.findall(r'\b(?:entered|departed)="(\d+)"', (folder / "counts.xml").read_text())
    return {
        "load_s": float(re.search(r"Performance:\s+Duration: ([\d.]+)s", log)[1]),
        "traversals": sum(map(int, counts)),
    }


def _write_sumo_network(network: Network, folder: Path) -> None:
    xy = (network.xy - network.xy.min(axis=0)) / np.ptp(network.xy, axis=0).max() * 100_000
    nodes = [f'<node id="{node}" x="{x}" y="{y}" type="unregulated"/>' for node, (x, y) in enumerate(xy)]
    edges = [
        f'<edge id="{link}" from="{network.tail[link]}" to="{network.head[link]}" length="{length_m}" '
        f'speed="{speed_m_s}" numLanes="{lanes}"/>'
        for link, (length_m, speed_m_s, lanes) in enumerate(zip(*_streets(network), strict=True))
    ]
    (folder / "nodes.xml").write_text("\n".join(["<nodes>", *nodes, "</nodes>"]))
    (folder / "edges.xml").write_text("\n".join(["<edges>", *edges, "</edges>"]))
    options = "-n nodes.xml -e edges.xml -o net.xml --no-internal-links --no-warnings --xml-validation never"
    sumo_program("netconvert", options, folder)


def sumo_program(name: str, options: str, folder: Path, timeout_s: float | None = None) -> str:
    """Not through the package's launcher, where a time-out would leave the program itself running."""
    import sumo

    command = [Path(sumo.SUMO_HOME, "bin", name), *options.split()]
    return subprocess.check_output(command, cwd=folder, text=True, timeout=timeout_s)
