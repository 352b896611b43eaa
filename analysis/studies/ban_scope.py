"""Which ban a study examines: the one asked for, the scenario's own, or one on the busiest zone in the peak."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from analysis.results.times import clock_option, time_text
from analysis.studies.cars import cars_of
from analysis.studies.jobs import Job, Outcome
from analysis.studies.runner import Runner
from scenarios.events import links_in_area, links_in_zone, links_of
from scenarios.findings import Findings
from scenarios.run_hours import RunHours
from sim.core.arrays import Ints
from sim.core.errors import InputError
from sim.core.phrases import counted, quoted, suggestion
from sim.core.progress import Progress
from sim.experiments import reported, with_fleet, with_planner
from sim.inputs.scenario import Restriction, Scenario
from sim.inputs.vehicle_classes import class_of, lorry_classes, vehicle_classes
from sim.network.clustering import cluster_zones

_PEAK_MIN = 120.0


@dataclass(frozen=True, kw_only=True)
class Ban:
    """A ban to study. What is left out takes a default.

    area, zone, links   where, by one of these: a GeoJSON file of polygons, a zone's name, or links' ids
    start, end          clock times; by default the two busiest hours
    classes             whom it bars; by default the fleet and all background lorries
    except_delivery     whether it bars only through traffic
    """

    area: str | Path | None = None
    zone: str | None = None
    links: Sequence[str] = ()
    start: str | None = None
    end: str | None = None
    classes: Sequence[str] = ()
    except_delivery: bool = False


@dataclass(frozen=True)
class Scope:
    others: tuple[Restriction, ...]  # In force with and without the ban.
    studied: tuple[Restriction, ...]
    place: str

    @property
    def classes(self) -> list[str]:
        return sorted({name for each in self.studied for name in each.classes})

    @property
    def links(self) -> Ints:
        return np.unique(np.concatenate([each.links for each in self.studied]))

    def __str__(self) -> str:
        hours = " and ".join(dict.fromkeys(_hours(each) for each in self.studied))
        excepted = ", except for deliveries" if all(each.except_delivery for each in self.studied) else ""
        return f"{self.place} ({counted(len(self.links), 'link')}) to {', '.join(self.classes)}, {hours}{excepted}"


def scope_of(scenario: Scenario, ban: Ban, runner: Runner) -> tuple[Scope, list[str]]:
    """The ban's restrictions, and notes on what was assumed."""
    findings = Findings()
    periods, classes = _periods(scenario, ban, findings), _classes(scenario, ban.classes)
    place = _place(scenario, ban, findings)
    if place is None and scenario.restrictions:
        own = [
            replace(
                each, start_min=start_min, end_min=end_min, except_delivery=each.except_delivery or ban.except_delivery
            )
            for each in scenario.restrictions
            for start_min, end_min in periods or [(each.start_min, each.end_min)]
        ]
        studied = tuple(replace(each, classes=classes if ban.classes else _barred(scenario, each)) for each in own)
        return Scope((), studied, "the scenario's restricted area"), findings.warnings
    if place is None or not periods:
        peak = runner.outcomes(scenario, [Job(_find_peak, {"classes": classes})])[0].figures
        if place is None:
            place = _place(scenario, Ban(zone=peak["zone"]), findings)
            findings.note(f"No ban was given, so the study takes the busiest zone, {peak['zone']}.")
        if not periods:
            periods = [(peak["start_min"], peak["start_min"] + _PEAK_MIN)]
            findings.note("No hours were given, so the ban covers the two busiest in which its vehicles are out.")
    assert place is not None
    studied = tuple(
        Restriction(links=place[0], classes=classes, start_min=start, end_min=end, except_delivery=ban.except_delivery)
        for start, end in periods
    )
    return Scope(scenario.restrictions, studied, place[1]), findings.notes + findings.warnings


def _barred(scenario: Scenario, ban: Restriction) -> tuple[str, ...]:
    """Its classes, or if it names only fuels, those that have them."""
    with_fuel = {each.name for each in vehicle_classes(scenario) if each.is_among((), ban.fuels)}
    return ban.classes or tuple(sorted(with_fuel))


def background_called(scenario: Scenario, names: Collection[str]) -> set[str]:
    """The demand's classes, as it spells them, that a ban on these names binds."""
    return {each.vehicle_class for each in scenario.demand if class_of(each).is_called(*names)}


def _periods(scenario: Scenario, ban: Ban, findings: Findings) -> list[tuple[float, float]]:
    if ban.start is None and ban.end is None:
        return []
    start_min = None if ban.start is None else clock_option("--from", ban.start)
    end_min = None if ban.end is None else clock_option("--to", ban.end)
    if start_min == end_min:
        raise InputError(f"--from and --to: both are {ban.start!r}; for the whole day give 00:00 and 24:00")
    hours = RunHours(scenario.demand, scenario.freight, scenario.traffic.end, findings)
    return hours.daily(start_min, end_min, "--from and --to")


def _classes(scenario: Scenario, asked: Sequence[str]) -> tuple[str, ...]:
    """By default the fleet, and all background traffic that carries goods."""
    vehicles = scenario.freight.vehicles if scenario.freight else ()
    heavy = {each.vehicle_class for each in vehicles} | lorry_classes(scenario)
    known = heavy | {each.type for each in vehicles} | {each.vehicle_class for each in scenario.demand}
    for name in asked:
        if name.casefold() not in map(str.casefold, known):
            raise InputError(f"--classes: no vehicle is a {quoted(name)}; {suggestion(name, sorted(known))}")
    if not (asked or heavy or scenario.restrictions):
        raise InputError(
            f"{scenario.name}: there are no trucks to ban; add [freight], or a [[demand]] with a class and its pcu"
        )
    return tuple(asked or sorted(heavy))


def _place(scenario: Scenario, ban: Ban, findings: Findings) -> tuple[Ints, str] | None:
    network = scenario.network
    if sum((ban.area is not None, ban.zone is not None, bool(ban.links))) > 1:
        raise InputError("--area, --zone and --links: each says where the ban is; give only one of them")
    if ban.area is not None:
        return links_in_area(Path(ban.area), network, findings), f"the area in {Path(ban.area).name}"
    if ban.zone is not None:
        return links_in_zone(ban.zone, scenario.zones or cluster_zones(network), "--zone"), f"zone {ban.zone}"
    return (np.unique(links_of(ban.links, network, "--links")), "the given links") if ban.links else None


def _find_peak(scenario: Scenario, progress: Progress, *, classes: Sequence[str]) -> Outcome:
    """The zone and the two hours with the highest density, among those in which the banned classes are out."""
    usual = with_planner(scenario, equilibrium="partial")
    result = reported(with_fleet(cars_of(scenario, progress), usual))
    zones, trips = result.zones, result.trips
    if zones.empty:
        raise InputError(
            f"{scenario.name}: the network has no zones to choose a ban from; give --links, --from and --to"
        )
    out_min = list(trips.loc[trips["vehicle_class"].isin(background_called(scenario, classes)), "depart_min"])
    out_min += list(result.truck_moves["enter_min"]) if "truck_moves" in result.tables else []
    out_min = out_min or list(zones["slice_start_min"])
    load, best = zones["density"] / zones["critical_density"], (-1.0, "", 0.0)
    for start_min in np.arange(30 * math.floor(min(out_min) / 30), max(out_min) + 1e-9, 30):
        during = zones["slice_start_min"].between(start_min, start_min + _PEAK_MIN, inclusive="left")
        sums = load[during].groupby(zones["zone"][during]).sum()
        if len(sums) and sums.max() > best[0]:
            best = (sums.max(), sums.idxmax(), start_min)
    return Outcome({"zone": best[1] or zones["zone"].iloc[0], "start_min": best[2]})


def _hours(ban: Restriction) -> str:
    start = f"from {time_text(ban.start_min)}" if math.isfinite(ban.start_min) else ""
    end = f"until {time_text(ban.end_min)}" if math.isfinite(ban.end_min) else ""
    return f"{start} {end}".strip() or "all day"
