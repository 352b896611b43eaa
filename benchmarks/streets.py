"""The same trips on real street maps, here and in SUMO's microscopic model."""

import sys
import tempfile
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import osmium
import pandas as pd

import scenarios
import sim
from benchmarks.common import table
from benchmarks.peer_simulators import sumo_program
from scenarios.generators.map_trips import PEAK_HOUR, MapTrips, as_demand
from scenarios.generators.peak_trips import find_peak_trips
from scenarios.readers.osm_premises import read_premises
from sim.core.progress import silent
from sim.network.network import Network

MAPS = {"Monaco": "monaco.osm.gz", "Krems": "krems.osm.gz", "Baltimore": "baltimore.osm.pbf"}
_MORE_MAPS = {"Helsinki": "helsinki.osm.pbf"}
_AT_PEAK = ("Monaco", "Krems")
_SUMO_END_S, _SUMO_PEAK_END_S = 7200, 5400  # A jam makes it slow.
_LIGHT_TRIPS_H = 400
_START_MIN = 60 * PEAK_HOUR
_WARM_UP_MIN = 15
_DAYS = 10
_QUEUE = {"model": "queue", "stuck_min": 0.15}  # As `init` suggests it.
_QUIET = "--no-warnings --xml-validation never"
# What SUMO's own import of OpenStreetMap does with junctions, with fixed-time signals on our cycle.
_IMPORT = "--roundabouts.guess --junctions.join --tls.guess-signals --tls.join --tls.cycle.time 80"


def import_into_sumo(map_path: Path, network: Network, folder: Path) -> set[str]:
    """SUMO makes its own junctions, from the ways that we use and at our speeds. Returns those junctions' ids."""
    speed_kmh = pd.Series(60 * network.length_km / network.free_time_min)
    by_way = speed_kmh.groupby([int(link_id.rpartition("-")[0]) for link_id in network.link_ids]).median()
    with osmium.SimpleWriter(str(folder / "map.osm")) as writer:
        for item in osmium.FileProcessor(str(map_path)):
            if not item.is_way():
                writer.add(item)
            elif item.id in by_way.index:
                tags = dict(item.tags) | {"maxspeed": f"{by_way[item.id]:.0f}"}
                if tags["highway"] in ("service", "pedestrian"):  # SUMO would close these to cars.
                    tags["highway"] = "living_street"
                writer.add(item.replace(tags=tags))
    sumo_program("netconvert", f"--osm-files map.osm -o net.xml {_IMPORT} {_QUIET}", folder)
    return {junction.get("id") for junction in ElementTree.parse(folder / "net.xml").iter("junction")}


def write_sumo_trips(trips: pd.DataFrame, first_min: float, folder: Path) -> None:
    lines = [
        f'<trip id="{trip.driver}" depart="{60 * (trip.depart_min - first_min):.0f}" '
        f'fromJunction="{trip.origin}" toJunction="{trip.destination}" departLane="best"/>'
        for trip in trips.sort_values("depart_min").itertuples()
    ]
    (folder / "trips.xml").write_text("\n".join(["<routes>", *lines, "</routes>"]))


def _sumo_minutes(trips: pd.DataFrame, folder: Path, end_s: int) -> pd.Series:
    """By driver, with any wait to get onto the road. Drivers reroute every two minutes, on the present times."""
    write_sumo_trips(trips, _START_MIN - _WARM_UP_MIN, folder)
    options = f"-n net.xml -r trips.xml --junction-taz --ignore-route-errors --tripinfo-output done.xml --end {end_s}"
    options += " --device.rerouting.probability 1 --device.rerouting.period 120 --time-to-teleport 60"
    sumo_program("sumo", f"{options} --no-step-log {_QUIET}", folder)
    done = ElementTree.parse(folder / "done.xml").iter("tripinfo")
    return pd.Series({int(t.get("id")): (float(t.get("duration")) + float(t.get("departDelay"))) / 60 for t in done})


def _minutes_on_sumos_junctions(trips: pd.DataFrame, folder: Path) -> pd.Series:
    """By driver: ours, on the network and the trips that were written for SUMO."""
    network = {"format": "sumo", "path": str(folder / "net.xml")}
    demand = [{"path": str(folder / "trips.xml"), "keep_routes": False}]
    again = sim.run(scenarios.load({"network": network, "demand": demand, "traffic": {"max_days": _DAYS}})).trips
    first, second = (
        own.astype({"origin": str, "destination": str}).sort_values(["origin", "destination", "depart_min"])
        for own in (trips, again)
    )
    return pd.Series((second.arrive_min - second.depart_min).to_numpy(), first.driver)


def compared(map_path: Path, trips_h: float | None) -> dict[str, float]:
    """The mean minutes of the trips that leave in one hour and arrive in all. With no `trips_h`, those of `init`."""
    scenario = scenarios.load({"network": {"format": "osm", "path": str(map_path)}, "traffic": {"max_days": _DAYS}})
    network = scenario.network
    model = MapTrips(network, read_premises(map_path), seed=0)
    end_s = _SUMO_END_S if trips_h else _SUMO_PEAK_END_S
    trips_h = trips_h or find_peak_trips(scenario, model, silent).peak_trips_h
    with tempfile.TemporaryDirectory() as name:
        junctions = import_into_sumo(map_path, network, Path(name))
        in_both = pd.Index(network.node_ids).isin(junctions)
        demand = [
            replace(block, trips=block.trips * (in_both[block.origin] & in_both[block.destination]))
            for block in as_demand(
                model.table(trips_h).assign(**{"class": "car"}), _START_MIN - _WARM_UP_MIN, _START_MIN + 60
            )
        ]
        scenario = replace(scenario, demand=tuple(demand))
        trips = sim.run(scenario).trips
        queued = sim.run(replace(scenario, traffic=scenario.traffic.model_copy(update=_QUEUE))).trips
        theirs_min = _sumo_minutes(trips, Path(name), end_s)
        alike_min = _minutes_on_sumos_junctions(trips, Path(name))
    ours_min, queue_min = (
        own.set_index("driver").query(f"depart_min >= {_START_MIN}").eval("arrive_min - depart_min")
        for own in (trips, queued)
    )
    both = pd.DataFrame({"bpr": ours_min, "queue": queue_min, "alike": alike_min, "sumo": theirs_min}).dropna()
    return {"trips": len(ours_min), "compared": len(both), **both.mean()}


def measure(shared: Path) -> str:
    rows = []
    for traffic, trips_h in (("light", _LIGHT_TRIPS_H), ("peak", None)):
        for name, file in (MAPS | _MORE_MAPS).items():
            if traffic == "peak" and name not in _AT_PEAK:
                continue
            found = compared(shared / "data/osm" / file, trips_h)
            print(name, traffic, found, file=sys.stderr, flush=True)
            counts = f"{found['trips']:,}", f"{found['compared'] / found['trips']:.0%}"
            ratios = (f"{found[model] / found['sumo']:.2f}" for model in ("bpr", "queue", "alike"))
            rows.append((name, traffic, *counts, f"{found['sumo']:.2f}", *ratios))
    header = ("Map", "Traffic", "Trips", "Arrived in all", "SUMO (min)", "`bpr`", "`queue`", "`bpr`, SUMO's junctions")
    return f"""## Trip times on real streets

The same trips leave between 08:00 and 09:00 here and in SUMO's microscopic model, on the same ways and speed
limits. SUMO builds its own junctions and fixed-time signals from the map, and keeps its default car. The peak is that
which `init --osm` makes, less the trips whose nodes SUMO merges. Our drivers have had {_DAYS} days to learn, and SUMO's
reroute on the way. Means are over the trips that arrive in all, in SUMO by 09:45, or at the peak by 09:15. Ours are
over SUMO's.

{table(header, rows)}

The peak is fitted to what our junctions carry. In Krems SUMO guesses worse ones, such as a trunk road with a ninth of
the green, and locks up. The last column is our model on the junctions that SUMO guessed.
"""
