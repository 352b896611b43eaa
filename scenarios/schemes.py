"""The [[change]], [[charge]], [[gating]] and [emissions] sections."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from scenarios.changed_movements import with_movements_refitted
from scenarios.day import Period
from scenarios.document import Document
from scenarios.events import links_in_place
from scenarios.findings import Findings
from scenarios.one_way import links_against
from scenarios.readers.emission_factors import read_emission_curves
from scenarios.run_hours import RunHours, periods_in_words
from scenarios.scheme_settings import ChangeSettings, PlaceAndHours
from scenarios.shifts import ALWAYS
from scenarios.vehicles import check_called_fuels, refuse_two_meanings
from sim.core.arrays import Floats, Ints
from sim.core.errors import InputError
from sim.core.phrases import counted, listed, quoted
from sim.inputs.emission_factors import EmissionCurve
from sim.inputs.scenario import Scenario
from sim.inputs.schemes import Change, Charge, Gating, changed_network
from sim.inputs.traffic_models import USE_MOVING_TRAFFIC
from sim.inputs.vehicle_classes import vehicle_classes
from sim.inputs.vehicle_words import vehicles_in_words
from sim.network.cordons import entry_links
from sim.paths.day_charges import refuse_day_charges

_MOST_DAY_PASSES = 60  # Each is a bit of one whole number.


def with_schemes(scenario: Scenario, document: Document, run: RunHours, findings: Findings) -> Scenario:
    """The scenario with its changes, charges, gatings and emission factors.

    They come last, so that trips, stops and zones are placed as they would be without them. A change that lasts all
    day is written into the network, except where the link times are the user's own.
    """
    reader = _SchemeReader(scenario, document, run, findings)
    check_called_fuels(scenario, document, findings)
    changes = reader.changes()
    lasting = [change for change in changes if (change.start_min, change.end_min) == ALWAYS]
    if scenario.traffic.traits.has_own_times:
        lasting = [change for change in lasting if change.closed]
    scenario = replace(
        scenario,
        network=with_movements_refitted(changed_network(scenario.network, lasting), scenario.network),
        changes=tuple(change for change in changes if change not in lasting),
        lasting_changes=tuple(lasting),
        charges=tuple(reader.charges()),
        gatings=tuple(reader.gatings()),
        emission_curves=_emission_curves(scenario, document, findings),
    )
    if scenario.traffic.traits.is_assigned:
        with findings.collecting():
            refuse_day_charges(scenario, USE_MOVING_TRAFFIC)
    return scenario


def _emission_curves(scenario: Scenario, document: Document, findings: Findings) -> dict[str, EmissionCurve]:
    with findings.collecting():
        if file := document.settings.emissions.factors:
            names = {name for vehicle_class in vehicle_classes(scenario) for name in vehicle_class.names}
            path = document.locate(file)
            curves = read_emission_curves(path, names, findings)
            refuse_two_meanings(curves, document, scenario.freight, f"{path.name}, class", findings)
            return curves
    return {}


class _SchemeReader:
    def __init__(self, scenario: Scenario, document: Document, run: RunHours, findings: Findings) -> None:
        self._network = scenario.network
        self._zones = scenario.zones
        self._document = document
        self._run = run
        self._findings = findings

    def changes(self) -> list[Change]:
        changes: list[Change] = []
        for key, section in self._document.numbered("change"):
            with self._findings.collecting():
                links = self._links(key, section)
                if not section.links:
                    links = self._streets_among(links, key)
                made = list(self._changes_on(links, key, section))
                self._check_effect(key, made)
                periods = self._periods(key, section, f"{_effect(section)} on {counted(len(links), 'link')}")
                changes += [replace(each, start_min=start, end_min=end) for start, end in periods for each in made]
        return changes

    def _changes_on(self, links: Ints, key: str, section: ChangeSettings) -> Iterator[Change]:
        """A one-way street is the closure of its other direction. Any other key holds for the one that stays."""
        if section.oneway is not None:
            against = links_against(self._network, links, section.oneway, self._document.where(f"{key}.oneway"))
            yield from [Change(links=against, closed=True)] if len(against) else []
            links = np.setdiff1d(links, against)
        if section.oneway is None or section.refits:
            yield Change(
                links=links,
                closed=bool(section.closed),
                lanes=section.lanes,
                capacity_factor=section.capacity_factor or 1.0,
                speed_kmh=section.speed_kmh,
                only_slows=bool(section.area or section.zone),
            )

    def charges(self) -> list[Charge]:
        charges: list[Charge] = []
        for key, section in self._document.numbered("charge"):
            with self._findings.collecting():
                links = self._links(key, section)
                per_km = section.per == "km"
                if section.per == "entry" and not section.links:
                    links = entry_links(self._network, links, is_area=not section.street)
                if not len(links):
                    raise InputError(
                        f"{self._document.where(key)}: no link leads into this place from outside, so nobody would "
                        'pay; choose a smaller place, or per = "km"'
                    )
                classes, fuels = section.classes or (), section.fuels or ()
                charge = Charge(links=links, amount=section.amount, classes=classes, fuels=fuels, per_km=per_km)
                payers = vehicles_in_words(classes, fuels)
                what = f"{charge.amount:g} for each {section.per} on {counted(len(links), 'link')}, from {payers}"
                for start_min, end_min in self._periods(key, section, what):
                    day_pass = self._next_pass(charges, key) if section.per == "day" else 0
                    charges.append(replace(charge, start_min=start_min, end_min=end_min, day_pass=day_pass))
        return charges

    def _next_pass(self, charges: list[Charge], key: str) -> int:
        count = sum(charge.day_pass > 0 for charge in charges)
        if count == _MOST_DAY_PASSES:
            raise InputError(f"{self._document.where(key)}: over {count} charges by the day; join some into one area")
        return 1 << count

    def gatings(self) -> list[Gating]:
        gatings: list[Gating] = []
        for key, section in self._document.numbered("gating"):
            with self._findings.collecting():
                where = self._document.where(key)
                self._links(key, PlaceAndHours(zone=section.zone))
                if any(each.zone == section.zone for each in gatings):
                    raise InputError(f"{where}: zone {quoted(section.zone)} is gated already; remove one of the two")
                target = "its critical density" if section.density is None else f"{section.density:g} PCU a lane-km"
                self._findings.note(f"{where}: traffic waits to enter zone {section.zone} while it is above {target}")
                gatings.append(Gating(zone=section.zone, density=section.density))
        return gatings

    def _links(self, key: str, section: PlaceAndHours) -> Ints:
        return links_in_place(self._document, key, section, self._network, self._zones, self._findings)

    def _streets_among(self, links: Ints, key: str) -> Ints:
        streets: Ints = links[(self._network.cycleway | ~self._network.is_connector)[links]]
        if not len(streets):
            raise InputError(f"{self._document.where(key)}: this place has only connectors; name them under links")
        return streets

    def _check_effect(self, key: str, changes: list[Change]) -> None:
        network, where = self._network, self._document.where(key)
        for change in changes:
            if change.speed_kmh is not None and not change.only_slows:
                self._need(network.length_km, "length", change.links, where)
            if change.lanes is not None:
                self._need(network.lanes, "lanes", change.links, where)
        changed = changed_network(network, changes)
        fields = ("free_time_min", "capacity_pcu_h", "closed_to")
        if all(np.allclose(getattr(changed, name), getattr(network, name), rtol=1e-9, atol=0) for name in fields):
            self._findings.warn(f"{where}: these links are like that already, so this changes nothing")

    def _need(self, size: Floats, name: str, links: Ints, where: str) -> None:
        if lacking := [quoted(self._network.link_ids[link]) for link in links[size[links] <= 0]]:
            raise InputError(f"{where}: link {listed(lacking)} has no {name}; give it some in the network")

    def _periods(self, key: str, section: PlaceAndHours, what: str) -> list[Period]:
        """The section's hours on each day that the run meets. `what` goes into the note of what was understood."""
        where = self._document.where(key)
        periods = self._run.daily(section.start, section.end, where)
        self._run.warn_if_outside(periods, where)
        self._findings.note(f"{where}: {what}, {periods_in_words(periods)}")
        return periods


def _effect(section: ChangeSettings) -> str:
    keys = section.model_dump(include={"closed", "oneway", "lanes", "capacity_factor", "speed_kmh"}, exclude_none=True)
    return ", ".join(f"{key} = {str(value).lower().removesuffix('.0')}" for key, value in keys.items())
