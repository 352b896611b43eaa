"""What an animation shows, whatever it is drawn on: one scene for a run, and two on one clock for a comparison."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from analysis.animation.events import ShownEvent, events_of
from analysis.animation.map_data import map_credit
from analysis.animation.slices import StreetDay, queues_of, street_day
from analysis.animation.versions import Version, versions_of
from analysis.plots.layout import Layout, layout_of
from analysis.plots.sites import site_roles
from analysis.plots.style import BLUE, DELAY_COLOURS, EQUILIBRIUM_COLOURS, ORANGE
from analysis.plots.tables import busy_span_min, has, numbers, positions, slice_borders_min
from analysis.plots.tracks import driven_tracks, leaving_min, on_the_map, places
from analysis.results.amounts import money
from analysis.results.doubts import doubts_of
from analysis.results.routes import is_driven
from analysis.results.times import day_of, time_text
from sim.core.arrays import Floats, Ints
from sim.core.clock import DAY_MIN
from sim.core.errors import InputError
from sim.result import Result

# Over all scenes. They bound a page at about 20 MB, whatever the city.
MOST_CAR_MOVES = 900_000
MOST_LINK_SLICES = 3_000_000

NO_DAY = "these results hold no simulated day; animate what run, compare or evaluate wrote"
TRAIL_MIN = 3.0  # A truck trails this much of its way.

_SPELL_COLUMNS = ["truck", "kind", "start_min", "end_min", "site", "battery_kwh"]

# What a scene's name means, for a viewer who has not read the report.
_MEANINGS = {
    "free-flow": "Planned as if the roads were empty",
    "partial": "Planned on the cars' traffic",
    "total": "Planned on all traffic, the trucks' own included",
    "social": "Planned to spare other road users too",
    "base": "The city as it is",
    "scheme": "The same trips, with the scheme",
}
_ARM_COLOURS = {"base": ORANGE, "scheme": BLUE}


@dataclass(frozen=True, eq=False)
class Cars:
    """The moves of the cars that are drawn, in order of entry."""

    link: Ints
    enter_min: Floats
    leave_min: Floats
    drawn: int
    simulated: int

    @cached_property
    def _all_left_min(self) -> Floats:
        return np.maximum.accumulate(self.leave_min)

    def at(self, time_min: float) -> tuple[Ints, Floats]:
        """The link that each car is on, and the share of it that lies behind."""
        first, last = (np.searchsorted(times, time_min, "right") for times in (self._all_left_min, self.enter_min))
        on = first + np.flatnonzero(self.leave_min[first:last] > time_min)
        return self.link[on], (time_min - self.enter_min[on]) / (self.leave_min[on] - self.enter_min[on])

    @property
    def note(self) -> str:
        if self.drawn == self.simulated:
            return f"All {self.drawn:,} cars are drawn." if self.drawn else ""
        if not self.drawn:
            return "No cars are drawn: this run kept none of their moves."
        return f"A sample of the cars is drawn: {self.drawn:,} of {self.simulated:,}."


@dataclass(frozen=True, eq=False, kw_only=True)
class Scene(StreetDay):
    name: str  # Of its plan in a comparison; "base" or "scheme"; otherwise empty.
    result: Result
    layout: Layout
    events: list[ShownEvent]
    queues: pd.DataFrame
    cars: Cars
    tracks: dict[str, Floats]  # From each truck's departure to its return.
    sites: dict[str, Floats]
    customers: dict[str, Floats]

    @property
    def label(self) -> str:
        return f"{self.name.capitalize()} equilibrium" if self.name in EQUILIBRIUM_COLOURS else self.name.capitalize()

    @property
    def meaning(self) -> str:
        return _MEANINGS.get(self.name, "")

    @property
    def colour(self) -> str:
        return (EQUILIBRIUM_COLOURS | _ARM_COLOURS).get(self.name, DELAY_COLOURS[3])

    @property
    def cost(self) -> str:
        """The carriers', for the whole day."""
        amount = (self.result.summary.get("freight") or {}).get("cost") or 0.0
        currency = self.result.summary.get("currency")
        unit = money(currency, amount)
        return unit.text(amount) if currency else unit.figure(amount)

    @cached_property
    def versions(self) -> dict[str, list[Version]]:
        return versions_of(self.result, self.layout)

    @cached_property
    def known_at_min(self) -> dict[str, float]:
        """For each order that comes in during the day."""
        customers = self.result.tables.get("customers", pd.DataFrame()).reindex(columns=["customer", "known_at_min"])
        known_min = pd.to_numeric(customers["known_at_min"], errors="coerce").dropna()
        return dict(zip(customers["customer"][known_min.index].astype(str), known_min, strict=True))

    @cached_property
    def stops(self) -> pd.DataFrame:
        """In each truck's order. Of a split order's stops, the last `completes` it, if any does."""
        stops = self.result.tables.get("stops", pd.DataFrame(columns=["customer", "sequence"]))
        in_turn = stops.sort_values("start_min", kind="stable") if "order_share" in stops else stops
        unserved = self.result.unserved["customer"] if has(self.result, "unserved") else []
        completes = ~(in_turn["customer"].duplicated(keep="last") | in_turn["customer"].isin(unserved))
        return stops.assign(completes=completes).sort_values("sequence", kind="stable")

    @cached_property
    def roles(self) -> dict[str, str]:
        """Of the sites that are on the map."""
        roles = site_roles(self.result)
        return {name: roles[name] for name in self.sites}

    @cached_property
    def bikes(self) -> set[str]:
        trucks = self.result.tables.get("trucks", pd.DataFrame()).reindex(columns=["truck", "kind"])
        return set(trucks["truck"][trucks["kind"] == "bike"])

    @cached_property
    def spells(self) -> pd.DataFrame:
        """The activities at hubs, chargers and tips, and all that change a battery, with its level before them."""
        spells = self.result.tables.get("activities", pd.DataFrame()).reindex(columns=_SPELL_COLUMNS)
        spells = spells.assign(site=spells["site"].astype(object).where(spells["site"].notna(), ""))
        before_kwh = spells.groupby("truck", observed=True)["battery_kwh"].shift()
        if has(self.result, "trucks") and "battery_kwh" in self.result.trucks:
            before_kwh = before_kwh.fillna(spells["truck"].map(self.result.trucks.set_index("truck")["battery_kwh"]))
        has_changed = (spells["battery_kwh"] - before_kwh).abs() > 0
        return spells.assign(before_kwh=before_kwh)[(spells["site"] != "") | has_changed]

    @cached_property
    def bays(self) -> pd.DataFrame:
        """Rows of `id`, `spaces`, `x` and `y`."""
        if not has(self.result, "bay_use"):
            return pd.DataFrame(columns=["id", "spaces", "x", "y"])
        bays = self.result.bay_use
        x, y = on_the_map(self.layout, bays).T
        return pd.DataFrame({"id": bays["bay"], "spaces": bays["spaces"], "x": x, "y": y})

    @cached_property
    def kinds(self) -> set[str]:
        """What ever appears, so that a legend explains no more than that."""
        result = self.result
        appears = {
            "delay": self.layout.is_street.any(),
            "car": self.cars.drawn,
            "truck": self.tracks,
            "bike": self.bikes,
            "battery": self.spells["battery_kwh"].notna().any(),
            **dict.fromkeys(self.roles.values(), True),
            "customer": self.customers,
            "late": has(result, "stops") and (numbers(result.stops, "late_min") > 0).any(),
            "unserved": has(result, "unserved"),
            "unstable": has(result, "zones") and (numbers(result.zones, "unstable") > 0).any(),
            "bay": len(self.bays),
            "double-parked": (result.summary.get("freight") or {}).get("double_parked_stops"),
            "queue": len(self.queues),
            "given-up": any(len(own[0]["rest"]) for own in self.versions.values()),
        }
        return {kind for kind, seen in appears.items() if seen} | {event.kind for event in self.events}

    @cached_property
    def crowding(self) -> float:
        """Drawn cars in a page unit of road, where the typical car is at the busiest time. Crowds are drawn paler."""
        if not len(self.cars.link):
            return 0.0
        times_min = np.quantile(self.cars.enter_min, np.linspace(0.05, 0.95, 10))
        link = max((self.cars.at(time_min)[0] for time_min in times_min), key=len)
        others = np.bincount(link)[link] - 1
        return float(np.median(others / np.maximum(self.layout.lengths[link], 1e-6))) if len(link) else 0.0

    def slice_at(self, time_min: float) -> int:
        return max(int(np.searchsorted(self.borders_min[:-1], time_min, "right")) - 1, 0)


@dataclass(frozen=True, eq=False)
class Film:
    title: str
    scenes: list[Scene]
    start_min: float
    end_min: float
    notes: list[str]

    @property
    def subject(self) -> str:
        if len(self.scenes) == 1:
            return "A simulated day"
        return "A scheme beside its base" if self.scenes[-1].name == "scheme" else "Two plans on one clock"

    @property
    def credit(self) -> str:
        return map_credit(self.scenes[0].result)

    @property
    def kinds(self) -> set[str]:
        return set().union(*(scene.kinds for scene in self.scenes))


def film_of(results: Mapping[str, Result], start_min: float | None = None, end_min: float | None = None) -> Film:
    """Results keyed by the names of their scenes. By default the film runs from first departure to last arrival."""
    spans = [_span_min(result) for result in results.values()]
    first, last = float(np.floor(min(each[0] for each in spans))), float(np.ceil(max(each[1] for each in spans)))
    start_min = first if start_min is None else _within(start_min, first, last)
    end_min = last if end_min is None else _within(end_min, start_min + 1, last)
    if end_min <= start_min and day_of(start_min) < day_of(last):
        end_min += DAY_MIN
    if not max(start_min, first) < min(end_min, last):
        from_to = f"{time_text(start_min)} to {time_text(end_min)}"
        day = f"{time_text(first)} and {time_text(last)}"
        raise InputError(f"nothing moves from {from_to}; choose a start and a later end between {day}")
    scenes = [_scene(name, result, start_min, end_min, 1 / len(results)) for name, result in results.items()]
    return Film(str(scenes[-1].result.summary.get("name", "cityhaul")), scenes, start_min, end_min, _notes(scenes))


def _within(time_min: float, first_min: float, last_min: float) -> float:
    """A time as the clock shows it may be of the next day, or of the day before."""
    times_min = (time_min + days * DAY_MIN for days in (0, 1, -1))
    return next((each for each in times_min if first_min <= each <= last_min), time_min)


def _notes(scenes: list[Scene]) -> list[str]:
    """What a viewer must know, naming the scene unless it holds for all."""
    doubts = {scene.label: doubts_of(scene.result.summary) for scene in scenes}
    last = scenes[-1]
    notes = [last.cars.note]
    if last.merged_min:
        notes.append(f"Streets show means over {last.merged_min:g} minutes.")
    for label, own in doubts.items():
        notes += [note if all(note in other for other in doubts.values()) else f"{label}: {note}" for note in own]
    return [note for note in dict.fromkeys(notes) if note]


def _span_min(result: Result) -> tuple[float, float]:
    moves = any(has(result, name) for name in ("links", "truck_moves", "car_moves"))
    if result.network is None or not is_driven(result) or not moves:
        raise InputError(NO_DAY)
    if span := busy_span_min(result):
        return span
    borders_min = slice_borders_min(result, np.unique(numbers(result.links, "slice_start_min")))
    return borders_min[0], borders_min[-1]


def _scene(name: str, result: Result, start_min: float, end_min: float, share: float) -> Scene:
    layout = layout_of(result)
    events = events_of(result, layout)
    streets = street_day(result, layout, events, (start_min, end_min), int(MOST_LINK_SLICES * share))
    sites = places(result, layout, "sites")
    return Scene(
        name=name,
        result=result,
        layout=layout,
        **vars(streets),
        events=events,
        queues=queues_of(result, layout, events),
        cars=_cars(result, layout, int(MOST_CAR_MOVES * share)),
        tracks=_whole_tracks(result, layout, sites, events, end_min),
        sites=sites,
        customers=places(result, layout, "customers"),
    )


def _cars(result: Result, layout: Layout, most: int) -> Cars:
    trips = result.summary.get("trips") or {}
    simulated = int(trips.get("arrived", 0) + trips.get("unfinished", 0))
    if not has(result, "car_moves"):
        return Cars(np.empty(0, int), np.empty(0), np.empty(0), 0, simulated)
    moves = result.car_moves
    car, drivers = pd.factorize(moves["driver"])
    link, enter_min = positions(layout.link_ids, moves["link_id"]), numbers(moves, "enter_min")
    leave_min = leaving_min(result, moves)
    seen = (leave_min > enter_min) & (link >= 0)
    chosen = np.random.default_rng(0).permutation(len(drivers)) < len(drivers) * most / max(seen.sum(), 1)
    kept = np.flatnonzero(seen & chosen[car])
    kept = kept[np.argsort(enter_min[kept], kind="stable")]
    return Cars(link[kept], enter_min[kept], leave_min[kept], int(chosen.sum()), max(simulated, len(drivers)))


def _whole_tracks(
    result: Result, layout: Layout, sites: dict[str, Floats], events: list[ShownEvent], end_min: float
) -> dict[str, Floats]:
    """A truck may serve at its depot's own node, before its first move or after its last, or never come home."""
    tracks = driven_tracks(result, layout)
    broken = {event.truck for event in events if event.kind == "breakdown"}
    for truck in result.trucks.itertuples() if has(result, "trucks") else ():
        name, depot = str(truck.truck), sites.get(str(truck.depot))
        if pd.isna(truck.depart_min) or (name not in tracks and depot is None):
            continue
        track = tracks.get(name, np.array([[truck.depart_min, *(() if depot is None else depot)]]))
        back_min = truck.return_min if np.isfinite(truck.return_min) and name not in broken else end_min
        before, after = (
            [min(truck.depart_min, track[0, 0]), *track[0, 1:]],
            [max(back_min, track[-1, 0]), *track[-1, 1:]],
        )
        tracks[name] = np.vstack([before, track, after])
    return tracks
