"""The scenario file: one class for each section."""

from collections.abc import Iterator
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from scenarios.addition_settings import AddedRow, AppraisalSettings, NewLinkSettings
from scenarios.city_settings import DemandSettings, NetworkSettings, ZoneSettings
from scenarios.key_types import File, Id
from scenarios.limits import LISTS
from scenarios.scheme_settings import (
    ChangeSettings,
    ChargeSettings,
    EmissionSettings,
    GatingSettings,
    RestrictionSettings,
)
from sim.core.sections import Section
from sim.inputs.settings import ClockMin, PlannerSettings, TrafficSettings

FILE_KEYS = {"path", "nodes", "bpr", "places", "districts", "times", "speed_factors", "detectors"}
FILE_KEYS |= {"sites", "fleet", "customers", "bays", "turns", "area", "factors", "land_use", "gateway_counts"}


def file_keys(data: dict[str, Any]) -> Iterator[tuple[str, Any, Any]]:
    """Each key that names a file in a scenario's plain data: its dotted name, its section, and its name there.

    For a file in a list, the last two are the list and its position.
    """
    for name, value in list(data.items()):
        numbered = isinstance(value, list)
        for number, section in enumerate(value if numbered else [value]):
            if isinstance(section, dict):
                for key in sorted(FILE_KEYS & section.keys()):
                    if not isinstance(section[key], list | tuple):  # An area may be an outline.
                        yield (f"{name}.{number}.{key}" if numbered else f"{name}.{key}"), section, key
                if name == "network" and isinstance(listed := section.get("additional"), str | list | tuple):
                    files = section["additional"] = [listed] if isinstance(listed, str) else list(listed)
                    yield from ((f"{name}.additional", files, at) for at in range(len(files)))


def is_table_key(dotted_key: str) -> bool:
    """Whether the file that this key names may be a table. The others are networks and areas."""
    return dotted_key not in ("network.path", "network.additional") and not dotted_key.endswith((".area", ".districts"))


class TrafficSection(TrafficSettings):
    times: File | None = Field(None, description="Observed times: a table of link_id, start, time_min.")
    speed_factors: File | None = Field(
        None, description="Shares of free speed: a table of road_class (* for the rest), hour or start, factor."
    )


class FreightSettings(Section):
    sites: File = Field(description="The table of depots, hubs and chargers.")
    fleet: File = Field(description="The table of trucks.")
    customers: File = Field(description="The table of orders.")
    bays: File | None = Field(None, description="The table of loading bays.")
    columns: dict[str, Id | dict[str, Id]] = Field(
        default_factory=dict, description='Your own headings for ours, as id = "Order No".'
    )
    own_columns: dict[str, tuple[Id, ...]] = Field(
        default_factory=dict,
        description='Columns with our optional names that are not to be read, as fleet = ["kind"].',
    )
    shared_names: bool = Field(
        False, description="A word may be both a truck type and a class, and a rule then means both."
    )
    pooled: bool = Field(False, description="Any carrier may serve any order.")
    walk_m: float = Field(
        50,
        ge=0,
        le=1000,
        description="The farthest walk from a bay to a customer, along the streets in either direction.",
    )
    max_snap_m: float | None = Field(
        None,
        gt=0,
        description="A customer farther from a street goes unserved; by default 1,000, or more on long links.",
    )
    snap_to: Literal["street", "node"] = Field(
        "street", description="Where customers and bays with coordinates are put."
    )
    synthetic: bool = Field(False, description="The tables are made up, and every answer says so.")


class IncidentSettings(Section):
    link: Id | None = Field(None, description="The link that it slows.")
    truck: Id | None = Field(None, description="Or the id or plate of a truck that breaks down; then give only start.")
    start: ClockMin = Field(description="When it begins.")
    end: ClockMin | None = Field(None, description="When it is over.")
    day: int | None = Field(
        None, ge=0, le=3, description="That of its start, where 1 is the first, if that is in doubt."
    )
    time_factor: float = Field(1, ge=0.001, le=1e6, description="On the time of those who enter the link meanwhile.")
    capacity_factor: float = Field(
        1, ge=0.001, le=1e6, description="On its capacity, which holds those who leave it meanwhile in a queue."
    )

    @model_validator(mode="after")
    def _has_effect(self) -> Self:
        if (self.link is None) == (self.truck is None):
            raise ValueError("give either a link, or a truck that breaks down")
        if self.truck is not None:
            if self.end is not None or (self.time_factor, self.capacity_factor) != (1, 1):
                raise ValueError("a breakdown lasts for the rest of the day; give only truck and start")
            return self
        if self.end is None:
            raise ValueError("end is missing; add it")
        if not {"time_factor", "capacity_factor"} & self.model_fields_set:
            raise ValueError("give time_factor or capacity_factor")
        if self.start == self.end:
            raise ValueError("start and end are the same; give a later end")
        return self


class SignalSettings(Section):
    node: Id | None = Field(None, description="The junction.")
    streets: tuple[Id, ...] = Field(
        (), max_length=8, description='Or those where streets meet, as ["High Street", "Mill Lane"].'
    )
    cycle_s: float | None = Field(None, ge=1, le=1200, description="Its cycle.")
    green: dict[Id, Annotated[float, Field(ge=0.01, le=1)]] = Field(
        default_factory=dict,
        description="Shares of the cycle, by a street or a link that ends there. Capacity follows in proportion.",
    )

    @model_validator(mode="after")
    def _one_place(self) -> Self:
        if (self.node is None) == (not self.streets) or len(self.streets) == 1:
            raise ValueError(
                'give either a node, or the streets that meet there, as streets = ["High St", "Mill Lane"]'
            )
        return self


class MapSettings(Section):
    water: tuple[Annotated[tuple[tuple[float, float], ...], Field(min_length=3)], ...] = Field(
        (), description="Outlines of rivers and lakes, each as [[x, y], ...]. They are only drawn."
    )


class ScenarioFile(Section):
    format: Literal[1, 2, 3] = Field(1, description="Write 3.")
    # Followed and removed before the keys are checked.
    extends: File | None = Field(None, description="A scenario to start from.")
    name: Id | None = Field(None, description="By default the file's or folder's.")
    currency: Id | None = Field(None, max_length=20, description='Such as "€". It only names the money in answers.')
    seed: int = Field(0, ge=0, lt=2**63, description="All random draws follow from it.")
    network: NetworkSettings | None = None
    demand: tuple[DemandSettings, ...] = Field((), max_length=LISTS["demand"].most)
    traffic: TrafficSection = TrafficSection()
    zones: ZoneSettings = ZoneSettings()
    freight: FreightSettings | None = None
    planner: PlannerSettings = PlannerSettings()
    map: MapSettings | None = None
    restriction: tuple[RestrictionSettings, ...] = Field(
        (), max_length=LISTS["restriction"].most, description="Closes streets to some vehicles."
    )
    change: tuple[ChangeSettings, ...] = Field(
        (),
        max_length=LISTS["change"].most,
        description="Roadworks, a speed limit or a closure, of which everyone knows beforehand.",
    )
    charge: tuple[ChargeSettings, ...] = Field(
        (), max_length=LISTS["charge"].most, description="A price on driving somewhere."
    )
    signal: tuple[SignalSettings, ...] = Field(
        (), max_length=LISTS["signal"].most, description="A junction's own timing, all day."
    )
    gating: tuple[GatingSettings, ...] = Field(
        (), max_length=LISTS["gating"].most, description="Holds traffic at a zone's border."
    )
    new_link: tuple[NewLinkSettings, ...] = Field(
        (), max_length=LISTS["new_link"].most, description="A straight new road."
    )
    bay: tuple[AddedRow, ...] = Field(
        (), max_length=LISTS["bay"].most, description="Rows to add to the bays, with their columns as keys."
    )
    site: tuple[AddedRow, ...] = Field((), max_length=LISTS["site"].most, description="The same, for the sites.")
    vehicle: tuple[AddedRow, ...] = Field((), max_length=LISTS["vehicle"].most, description="The same, for the fleet.")
    appraisal: AppraisalSettings = Field(AppraisalSettings(), description="For a scheme's net benefit.")
    emissions: EmissionSettings = EmissionSettings()
    incident: tuple[IncidentSettings, ...] = Field(
        (), max_length=LISTS["incident"].most, description="A surprise on the reported day."
    )
