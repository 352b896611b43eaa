"""What `init --osm` makes of real maps: whether both traffic models carry its day, and how long a run takes."""

import time
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import scenarios
import sim
from benchmarks.common import apart, table
from benchmarks.streets import MAPS
from scenarios.generators.peak_trips import delay_in_peak_hour
from scenarios.new_files import write_new_files


def made(map_path: str, folder: str) -> dict[str, float]:
    from scenarios.findings import Findings
    from scenarios.generators.starter import starter_files

    started_s = time.perf_counter()
    write_new_files(Path(folder), starter_files(Path(map_path), Path(folder), 0, Findings()))
    return {"seconds": time.perf_counter() - started_s}


def driven(folder: str, model: str) -> dict[str, Any]:
    scenario = scenarios.load(folder, overrides={"traffic.model": model})
    started_s = time.perf_counter()
    result = sim.run(scenario)
    seconds = time.perf_counter() - started_s
    summary, network = result.summary, scenario.network
    carrying = set(result.links.query("flow_pcu_h > 0")["link_id"])
    streets = [link for link, kind in zip(network.link_ids, network.road_classes, strict=True) if kind != "service"]
    return {
        "seconds": seconds,
        "trips": summary["trips"]["demanded"],
        "arrived": summary["trips"]["arrived"] / summary["trips"]["demanded"],
        "mean_min": summary["trips"]["mean_min"],
        "peak_delay": delay_in_peak_hour(network, result.trips),
        "links_used": len(carrying.intersection(streets)) / len(streets),
        **{key: summary[key] for key in ("days", "converged", "relative_gap")},
    }


def measure(shared: Path) -> str:
    rows = []
    for name, file in MAPS.items():
        with TemporaryDirectory() as folder:
            apart("benchmarks.starters", "made", shared / "data/osm" / file, folder, threads=None)
            for model in ("bpr", "queue"):
                run = apart("benchmarks.starters", "driven", folder, model, threads=None)
                shares = f"{run['arrived']:.1%}", f"{run['mean_min']:.2f}", f"{run['peak_delay']:.0%}"
                days = f"{run['days']}, " + ("settled" if run["converged"] else f"gap {run['relative_gap']:.2%}")
                rest = f"{run['links_used']:.0%}", days, f"{run['seconds']:.0f}"
                rows.append((name, f"`{model}`", f"{run['trips']:,}", *shares, *rest))
    header = ("Map", "Model", "Trips", "Arrived", "Mean trip (min)", "Peak delay", "Links used", "Days", "Seconds")
    return f"""## A bare map's day

`init --osm`, and then `run` on all cores, with its whole day of made-up trips and its 40 orders. The peak delay is how
much longer the busiest hour's trips take than a lone car would. Service roads are not counted among the links.

{table(header, rows)}
"""
