"""What the live page shows: a city's present state, as the tables that the usual charts draw."""

from collections import Counter
from dataclasses import replace
from typing import Any

import mesa
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import sim
from analysis import plots
from analysis.plots import style
from analysis.plots.basemap import DEPOT
from analysis.plots.layout import Layout, layout_of
from analysis.results.times import time_text
from sim.core.arrays import Floats
from sim.network.places import node_of

_DEPOT: dict[str, Any] = DEPOT | {"ms": 11}  # Larger than a truck that stands there.
_TRUCK: dict[str, Any] = {"marker": "o", "ms": 7, "mec": "white", "mew": 0.9, "ls": "", "zorder": 9}


class Watch(mesa.Model):  # type: ignore[misc]
    """The model that the page steps. Mesa's Reset makes another from the sliders, and so with a `seed`."""

    def __init__(self, city: sim.City, *, settle: bool, demand_factor: float = 1.0, seed: int | None = None) -> None:
        super().__init__(rng=0)
        if seed is not None:
            demand = tuple(replace(block, trips=block.trips * demand_factor) for block in city.inputs.demand)
            city = city.anew(replace(city.inputs, demand=demand, seed=seed))
        if settle:
            city.settle()
        self.city = city
        self.running = city.running
        self._trucks: list[sim.Truck] = [agent for agent in city.agents if isinstance(agent, sim.Truck)]
        self._day = city.day
        self._present: sim.Result = sim.Result(
            summary={}, tables=_zone_shapes(city), network=city.network, settings=city.inputs.settings
        )
        self._traced: list[pd.DataFrame] = []
        self._look()

    def step(self) -> None:
        """Live a slice. A new day starts a new trace."""
        self.city.step()
        self.running = self.city.running
        if self.city.day != self._day:
            self._day, self._traced = self.city.day, []
        self._look()

    def status(self) -> str:
        """The day, the time and what the trucks are doing, or in the end the run's outcomes."""
        if not self.city.steps:
            return "Before the first day"
        row = {name: values[-1] for name, values in self.city.datacollector.model_vars.items()}
        if row["finished"]:
            outcomes = f"{row['vehicle_hours']:,.0f} vehicle hours, and a fleet cost of {row['freight_cost']:,.0f}"
            return f"Finished{'' if row['converged'] else ', not converged'}: {outcomes}"
        if self.city.is_between_days:
            return f"Before day {self.city.day + 1}"
        doing = ", ".join(f"{count} {state}" for state, count in Counter(each.state for each in self._trucks).items())
        return f"Day {row['day']} ({row['stage']}), {time_text(row['time_min'])}. Trucks: {doing or 'none'}"

    def map(self) -> Figure:
        """The streets' delays, the depots, and the trucks: blue if they drive, and else green."""
        figure, layout, freight = (
            plots.congestion_map(self._present),
            layout_of(self._present),
            self.city.inputs.freight,
        )
        ax = figure.axes[0]
        sites = [node_of(layout.network, site.node) for site in (freight.sites if freight else ())]
        ax.plot(*layout.node_xy[sites].T, zorder=6, **_DEPOT)
        for name, colour, drives in (("standing", style.GREEN, False), ("driving", style.BLUE, True)):
            xy = [_on_page(truck, layout) for truck in self._trucks if (truck.state == "drive") == drives]
            ax.plot(*np.reshape(xy, (-1, 2)).T, color=colour, gid=f"trucks-{name}", **_TRUCK)
        return figure

    def nfd(self, zone: str | None) -> Figure:
        """The day's trace so far. With no `zone`, of the one that has been densest."""
        return plots.zone_nfd(self._present, style.new_axes(size_in=(4.9, 3.6)), zone=zone)

    def _look(self) -> None:
        city, network, zones = self.city, self.city.network, self.city.zones
        flow_pcu_h = np.array([city.link_flow_pcu_h(link) for link in network.link_ids])
        links = {
            "link_id": network.link_ids,
            "slice_start_min": city.now_min,
            "flow_pcu_h": flow_pcu_h,
            "time_min": [city.link_time_min(link) for link in network.link_ids],
        }
        self._present.tables["links"] = pd.DataFrame(links)
        density = np.array([city.zone_density(zone) for zone in zones.names])
        critical = np.array([city.critical_density(zone) for zone in zones.names])
        points = {
            "zone": zones.names,
            "slice_start_min": city.now_min,
            "density": density,
            "flow": zones.per_lane_km(network, flow_pcu_h * network.length_km),
            "critical_density": critical,
            "unstable": density > critical,
        }
        if not (city.is_between_days and self._traced):  # A day's trace stays in view until the next begins.
            self._traced.append(pd.DataFrame(points))
        self._present.tables["zones"] = pd.concat(self._traced, ignore_index=True)


def _zone_shapes(city: sim.City) -> dict[str, pd.DataFrame]:
    """Each zone's links and its curve. Of a curve that the scenario gives only the shape counts, so it is left out."""
    zones, zone_of_link = city.zones, city.zones.street_zone(city.network)
    links = [(link, zones.names[at]) for link, at in zip(city.network.link_ids, zone_of_link, strict=True) if at >= 0]
    points = [
        (name, *point)
        for name, curve in zip(zones.names, zones.curves, strict=True)
        if curve.from_streets
        for point in zip(curve.density, curve.flow, strict=True)
    ]
    return {
        "link_zones": pd.DataFrame(links, columns=["link_id", "zone"]),
        "curves": pd.DataFrame(points, columns=["zone", "density", "flow"]),
    }


def _on_page(truck: sim.Truck, layout: Layout) -> Floats:
    node, link, share = whereabouts = truck.whereabouts
    xy = None if layout.schematic else whereabouts.xy(layout.network)
    start, end = layout.node_xy[[node, node if link is None else layout.network.head[link]]]
    place: Floats = start + share * (end - start) if xy is None else (np.array(xy) - layout.corner) / layout.unit
    return place
