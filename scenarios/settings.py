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
    times: File | None = None
    speed_factors: File | None = None


class FreightSettings(Section):
    sites: File
    fleet: File
    customers: File
    bays: File | None = None
    columns: dict[str, Id | dict[str, Id]] = Field(default_factory=dict)
    own_columns: dict[str, tuple[Id, ...]] = Field(default_factory=dict)
    shared_names: bool = False
    pooled: bool = False  # Any carrier may serve any order.
    walk_m: float = Field(50, ge=0, le=1000)
    max_snap_m: float | None = Field(None, gt=0)
    snap_to: Literal["street", "node"] = "street"
    synthetic: bool = False


class IncidentSettings(Section):
    link: Id | None = None
    truck: Id | None = None
    start: ClockMin
    end: ClockMin | None = None
    day: int | None = Field(None, ge=0, le=3)  # That of its start, where 1 is the first.
    time_factor: float = Field(1, ge=0.001, le=1e6)
    capacity_factor: float = Field(1, ge=0.001, le=1e6)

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
    node: Id | None = None
    streets: tuple[Id, ...] = Field((), max_length=8)  # Those that meet there.
    cycle_s: float | None = Field(None, ge=1, le=1200)
    green: dict[Id, Annotated[float, Field(ge=0.01, le=1)]] = Field(default_factory=dict)  # By link id or street.

    @model_validator(mode="after")
    def _one_place(self) -> Self:
        if (self.node is None) == (not self.streets) or len(self.streets) == 1:
            raise ValueError(
                'give either a node, or the streets that meet there, as streets = ["High St", "Mill Lane"]'
            )
        return self


class MapSettings(Section):
    water: tuple[Annotated[tuple[tuple[float, float], ...], Field(min_length=3)], ...] = ()


class ScenarioFile(Section):
    format: Literal[1, 2, 3] = 1
    extends: File | None = None  # Followed and removed before the keys are checked.
    name: Id | None = None
    currency: Id | None = Field(None, max_length=20)  # Only names the money in answers.
    seed: int = Field(0, ge=0, lt=2**63)
    network: NetworkSettings | None = None
    demand: tuple[DemandSettings, ...] = Field((), max_length=LISTS["demand"].most)
    traffic: TrafficSection = TrafficSection()
    zones: ZoneSettings = ZoneSettings()
    freight: FreightSettings | None = None
    planner: PlannerSettings = PlannerSettings()
    map: MapSettings | None = None
    restriction: tuple[RestrictionSettings, ...] = Field((), max_length=LISTS["restriction"].most)
    change: tuple[ChangeSettings, ...] = Field((), max_length=LISTS["change"].most)
    charge: tuple[ChargeSettings, ...] = Field((), max_length=LISTS["charge"].most)
    signal: tuple[SignalSettings, ...] = Field((), max_length=LISTS["signal"].most)
    gating: tuple[GatingSettings, ...] = Field((), max_length=LISTS["gating"].most)
    new_link: tuple[NewLinkSettings, ...] = Field((), max_length=LISTS["new_link"].most)
    bay: tuple[AddedRow, ...] = Field((), max_length=LISTS["bay"].most)
    site: tuple[AddedRow, ...] = Field((), max_length=LISTS["site"].most)
    vehicle: tuple[AddedRow, ...] = Field((), max_length=LISTS["vehicle"].most)
    appraisal: AppraisalSettings = AppraisalSettings()
    emissions: EmissionSettings = EmissionSettings()
    incident: tuple[IncidentSettings, ...] = Field((), max_length=LISTS["incident"].most)
