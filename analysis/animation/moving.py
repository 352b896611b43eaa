"""One map of a video, in three layers: the ground, drawn once; the streets, for each slice; and what moves."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.transforms import Affine2D

from analysis.animation.events import ShownEvent
from analysis.animation.scene import TRAIL_MIN, Scene
from analysis.plots import style
from analysis.plots.areas import areas_of, unstable_zones
from analysis.plots.basemap import INCIDENT, MOST_LABELS, RESTRICTION, UNSERVED, UNSTABLE_ZONE, Basemap, label
from analysis.plots.sites import SITE_LOOKS
from analysis.plots.tracks import stacked
from sim.core.arrays import Floats, Ints

ARROW = np.array([[1.25, 0], [-1, 0.95], [-0.5, 0], [-1, -0.95]])

TRAIL: dict[str, Any] = {"color": style.BLUE, "lw": 1.8, "alpha": 0.7, "solid_capstyle": "round", "snap": False}
LOOKS: dict[str, dict[str, Any]] = {
    "car": {"marker": "o", "ms": 1.8, "mfc": style.INK, "mew": 0, "ls": "", "alpha": 0.8},
    "truck": {"marker": np.vstack([ARROW, ARROW[:1]]), "ms": 8, "mfc": style.BLUE, "mew": 0, "ls": ""},
    "bike": {"marker": np.vstack([ARROW, ARROW[:1]]), "ms": 6.5, "mfc": style.UNSTABLE, "mew": 0, "ls": ""},
    **SITE_LOOKS,
    "battery": {"color": style.GREEN, "lw": 2.0, "solid_capstyle": "butt"},
    "to serve": {"marker": "o", "ms": 3.8, "mfc": "white", "mec": style.NAVY, "mew": 0.75, "ls": ""},
    "served": {"marker": "o", "ms": 4.8, "mfc": style.GREEN, "mec": "white", "mew": 0.5, "ls": ""},
    "late": {"marker": "D", "ms": 4.6, "mfc": style.RED, "mec": "white", "mew": 0.5, "ls": ""},
    "unserved": UNSERVED,
    "bay": {"marker": "s", "ms": 4.6, "mfc": "white", "mec": style.BLUE, "mew": 1.1, "ls": ""},
    "double-parked": {"marker": "o", "ms": 9, "mfc": "none", "mec": style.RED, "mew": 1.4, "ls": ""},
    "queue": {"color": style.INK, "lw": 2.4, "ls": (0, (0.7, 0.45))},
    "change": {"color": style.PURPLE, "lw": 5.5},
    "charge": {"color": style.GREEN, "lw": 5.5},
    "incident": INCIDENT,
    "restriction": RESTRICTION,
    "replan": {"marker": "o", "ms": 9, "mfc": "none", "mec": style.BLUE, "mew": 0.9, "ls": ""},
}
_ON_STREETS = ("restriction", "change", "charge")
_QUEUE_POINTS = 6


class MovingMap:
    def __init__(self, ax: Axes, scene: Scene) -> None:
        self.ax, self.scene, self.areas = ax, scene, areas_of(scene.result)
        self.sheet = Basemap(ax, scene.layout)
        self.sheet.ground(self.areas.land)
        self.sheet.furniture()
        self.slowness = scene.day.slowness
        self.unstable = [unstable_zones(scene.result, start_min) for start_min in scene.borders_min[:-1]]
        stops = {str(stop["customer"]): stop for stop in scene.stops.to_dict("records") if stop["completes"]}
        self.customers = stacked(list(scene.customers.values()))
        self.planned = np.array([name in stops for name in scene.customers], bool)
        self.served_min = np.array([stops.get(name, {}).get("start_min", np.inf) for name in scene.customers])
        self.late = np.array([stops.get(name, {}).get("late_min", 0) > 0 for name in scene.customers], bool)
        self.known_min = np.array([scene.known_at_min.get(name, -np.inf) for name in scene.customers])
        in_street = scene.stops.reindex(columns=["truck", "start_min", "depart_min", "parking"])
        self.in_street = in_street[(in_street["parking"] == "street") & ("double-parked" in scene.kinds)]
        drawn_as_marks = [kind for kind in LOOKS if kind not in ("truck", "bike", "battery", "queue", *_ON_STREETS)]
        looks = {"car": LOOKS["car"], "trail": TRAIL} | {kind: LOOKS[kind] for kind in drawn_as_marks}
        looks |= {"full battery": LOOKS["battery"] | {"color": style.CASING}, "battery": LOOKS["battery"]}
        self.marks = {kind: self.sheet.marks(stacked([]), animated=True, **look) for kind, look in looks.items()}
        car_pt = np.clip(self.sheet.street_pt, 1.0, 2.2)
        covered = max(scene.crowding / self.sheet.unit_pt * car_pt, 1e-6)
        self.marks["car"].set(markersize=car_pt, alpha=np.clip(0.28 / covered, 0.15, 0.8), snap=False)
        self.truck_pt = 3.2 if len(scene.tracks) > 40 else 5.0
        self.marks["replan"].set_markersize(3.2 * self.truck_pt)
        self.marks["double-parked"].set(markersize=2.5 * self.truck_pt, markeredgewidth=1.0)
        for role in SITE_LOOKS:
            self.marks[role].set_data(stacked([xy for name, xy in scene.sites.items() if scene.roles[name] == role]).T)
        self.batteries = {  # By truck: rows of a time and the share of its battery that is left then.
            str(truck): np.column_stack(
                [
                    own[["start_min", "end_min"]].to_numpy().ravel(),
                    own[["before_kwh", "battery_kwh"]].to_numpy().ravel() / own["before_kwh"].iloc[0],
                ]
            )
            for truck, own in scene.spells.dropna(subset="battery_kwh").groupby("truck", observed=True)
        }
        self.marks["bay"].set_data(scene.bays[["x", "y"]].to_numpy(float).T)
        for kind in ("to serve", "served", "late") if len(scene.customers) > 200 else ():
            self.marks[kind].set_markersize(0.7 * LOOKS[kind]["ms"])
        self.trucks = PolyCollection([], facecolor=style.BLUE, edgecolor="white", linewidth=0.8, animated=True)
        ax.add_collection(self.trucks, autolim=False)
        named = scene.sites if len(scene.sites) <= MOST_LABELS else {}
        self.labels = [text for name, xy in named.items() for text in label(ax, xy, name, rise_pt=9, size=7)]
        for text in self.labels:
            text.set_animated(True)

    def state(self, time_min: float) -> tuple[int, list[list[int]], list[int]]:
        """The streets need drawing again only when this changes."""
        ruled = [self._links(kind, time_min).tolist() for kind in _ON_STREETS]
        return self.scene.slice_at(time_min), ruled, self._queues(time_min).index.tolist()

    def draw_streets(self, time_min: float) -> None:
        row = self.scene.slice_at(time_min)
        rings = [ring for zone in self.unstable[row] for ring in self.areas.zones.get(zone, [])]
        links = np.arange(len(self.scene.layout.links))
        ruled = {kind: np.isin(links, self._links(kind, time_min)) for kind in _ON_STREETS}
        layers = self.sheet.area(rings, zorder=0.5, **UNSTABLE_ZONE) + self.sheet.streets(self.slowness[row])
        for kind, chosen in ruled.items():
            look = LOOKS[kind]
            if kind == "restriction":
                layers += self.sheet.stroke(chosen, look["color"], look["lw"], 0, ls=look["ls"], zorder=5)
            else:  # A band that shows on both sides of the street.
                layers += self.sheet.stroke(chosen, look["color"], 3.3 * self.sheet.street_pt + 3.5, 0, zorder=1.5)
        layers.append(self.sheet.marks(self._queue_lines(time_min), zorder=4, **LOOKS["queue"]))
        for artist in sorted(layers, key=lambda layer: layer.get_zorder()):
            self.ax.draw_artist(artist)
            artist.remove()
        for text in self.labels:
            self.ax.draw_artist(text)

    def draw_vehicles(self, time_min: float) -> None:
        layout, served = self.scene.layout, self.served_min <= time_min
        trucks = self._trucks_at(time_min)
        replanned = [event.truck for event in self._events("replan", time_min)]
        everyone = "" in replanned
        known = self.known_min <= time_min
        is_unloading = (self.in_street["start_min"] <= time_min) & (time_min < self.in_street["depart_min"])
        double_parked = set(self.in_street["truck"][is_unloading])
        breakdowns = [trucks[event.truck][0] for event in self._events("breakdown", time_min) if event.truck in trucks]
        places = {
            "car": layout.locate(*self.scene.cars.at(time_min), aside=0.55 * self.sheet.street_pt / self.sheet.unit_pt),
            "trail": np.vstack([stacked([]), *(self._trail(name, time_min) for name in trucks)]),
            "to serve": self.customers[known & self.planned & ~served],
            "served": self.customers[served & ~self.late],
            "late": self.customers[served & self.late],
            "unserved": self.customers[known & ~self.planned],
            "double-parked": stacked([xy for name, (xy, _) in trucks.items() if name in double_parked]),
            "incident": np.vstack([layout.locate(self._links("incident", time_min), 0.5), *breakdowns]),
            "replan": stacked([xy for name, (xy, _) in trucks.items() if everyone or name in replanned]),
        }
        places |= self._gauges(trucks, time_min)
        for kind, xy in places.items():
            self.marks[kind].set_data(xy.T)
        arrow = ARROW * self.truck_pt / self.sheet.unit_pt
        looks = ["bike" if name in self.scene.bikes else "truck" for name in trucks]
        sizes = {"truck": arrow, "bike": 0.8 * arrow}
        self.trucks.set_verts(
            [
                xy + Affine2D().rotate(heading).transform(sizes[look])
                for (xy, heading), look in zip(trucks.values(), looks, strict=True)
            ]
        )
        self.trucks.set_facecolor([LOOKS[look]["mfc"] for look in looks])
        for artist in (*(mark for mark in self.marks.values() if np.size(mark.get_xdata())), self.trucks):
            self.ax.draw_artist(artist)
        if breakdowns:  # Their signs go over their trucks.
            self.ax.draw_artist(self.marks["incident"])

    def status(self, time_min: float) -> str:
        if not len(self.customers):
            return ""
        orders = (self.scene.result.summary.get("freight") or {}).get("orders", len(self.customers))
        known = orders - (self.known_min > time_min).sum()
        served = (self.served_min <= time_min).sum()
        return style.plain(f"{served:,} of {known:,} served · day's cost {self.scene.cost}")

    def _trucks_at(self, time_min: float) -> dict[str, tuple[Floats, float]]:
        """The place and heading of each truck that is out."""
        found = {}
        for name, track in self.scene.tracks.items():
            if track[0, 0] <= time_min <= track[-1, 0]:
                xy = np.array([np.interp(time_min, track[:, 0], track[:, axis]) for axis in (1, 2)])
                row = min(int(np.searchsorted(track[:, 0], time_min, "right")), len(track) - 1)
                while row > 1 and np.abs(track[row, 1:] - track[row - 1, 1:]).max() < 1e-9:
                    row -= 1
                _, east, north = track[row] - track[row - 1]
                found[name] = (xy, float(np.arctan2(north, east)))
        return found

    def _gauges(self, trucks: dict[str, tuple[Floats, float]], time_min: float) -> dict[str, Floats]:
        """A line under each truck with a battery, and the part of that line which stands for what is left."""
        size = self.truck_pt / self.sheet.unit_pt
        whole, left = [], []
        for name in trucks.keys() & self.batteries.keys():
            start, gap = trucks[name][0] + size * np.array([-1.2, -1.7]), np.full(2, np.nan)
            share = max(float(np.interp(time_min, *self.batteries[name].T)), 0.0)
            whole += [start, start + np.array([2.4 * size, 0]), gap]
            left += [start, start + np.array([2.4 * size * share, 0]), gap]
        return {"full battery": stacked(whole), "battery": stacked(left)}

    def _trail(self, truck: str, time_min: float) -> Floats:
        """The last few minutes of a truck's way, and a gap to part it from the next truck's."""
        times_min, xs, ys = self.scene.tracks[truck].T
        since_min = time_min - TRAIL_MIN
        passed_min = [since_min, *times_min[(since_min < times_min) & (times_min < time_min)], time_min, np.nan]
        return np.column_stack([np.interp(passed_min, times_min, axis) for axis in (xs, ys)])

    def _queues(self, time_min: float) -> pd.DataFrame:
        queues = self.scene.queues
        return queues[(queues["start_min"] <= time_min) & (time_min < queues["end_min"])]

    def _queue_lines(self, time_min: float) -> Floats:
        """Each queue from its tail to its link's end, and a gap after it."""
        queues = self._queues(time_min)
        shares = 1 - np.outer(queues["share"], np.linspace(1, 0, _QUEUE_POINTS))
        aside = 0.55 * self.sheet.street_pt / self.sheet.unit_pt
        xy = self.scene.layout.locate(np.repeat(queues["link"].to_numpy(), _QUEUE_POINTS), shares.ravel(), aside)
        return np.insert(xy, np.arange(0, len(xy), _QUEUE_POINTS), np.nan, axis=0)

    def _events(self, kind: str, time_min: float) -> list[ShownEvent]:
        return [event for event in self.scene.events if event.kind == kind and event.is_on(time_min)]

    def _links(self, kind: str, time_min: float) -> Ints:
        return np.concatenate([np.empty(0, int), *(event.links for event in self._events(kind, time_min))])
