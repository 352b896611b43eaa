"""The settings of the model, one class for each section of a scenario file."""

from itertools import pairwise
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, PlainSerializer, field_validator

from sim.core.clock import clock_text, parse_clock
from sim.core.sections import Section, one_as_list
from sim.inputs.traffic_models import TRAITS, USUAL_MODEL, ModelName, Traits

ClockMin = Annotated[float, BeforeValidator(parse_clock), PlainSerializer(clock_text, return_type=str)]
"""Written as a clock time, held as minutes after midnight."""

Equilibrium = Literal["free-flow", "partial", "total", "social"]


class TrafficSettings(Section):
    """The keys of a scenario's [traffic] section."""

    model: ModelName = USUAL_MODEL
    nfd: bool = Field(True, description="With bpr: zones past their critical density slow their links.")
    queues: bool = Field(True, description="Links let out no more than their capacity, and the rest queue.")
    informed_share: float = Field(0, ge=0, le=1, description="Share of drivers who reroute on the present times.")
    slice_min: float = Field(15, ge=1, le=240, description="Length of a slice.")
    max_days: int = Field(50, ge=1, le=1000, description="Most days in a run, those of the cars alone included.")
    end: ClockMin | None = Field(None, description="By default six hours after the last departure or shift end.")
    periods: tuple[ClockMin, ...] = Field((), description="With static: the borders; by default the demand's.")
    driver: str | None = Field(None, description="module:Class, a subclass of sim.Driver.")
    driver_share: float = Field(1, ge=0, le=1, description="Share of drivers who are of that class.")
    controllers: tuple[str, ...] = Field((), description="Each module:Class, a subclass of sim.Controller.")
    choice: Literal["best", "logit"] = "best"
    logit_per_min: float = Field(0.3, gt=0, description="Logit scale: how much a minute sways the choice.")
    controlled_share: float = Field(0, ge=0, le=1, description="Share of drivers who follow marginal costs.")
    gap: float = Field(0.001, gt=0, description="Relative gap at which drivers have settled.")
    flow_change: float = Field(0.005, gt=0, description="Day-to-day flow change at which they have settled.")
    # An exponential average over 7.5 minutes has the mean age and the variance of a count over the usual 15.
    memory_min: float = Field(7.5, ge=0.1, description="With bpr: time constant of a link's recent inflow.")
    slowest_share: float = Field(0.1, gt=0, le=1, description="Floor of a zone's speed over its speed when empty.")
    jam_spacing_m: float = Field(7.5, gt=0, description="With queue: storage taken by one PCU in one lane.")
    wave_speed_kmh: float = Field(18, gt=0, description="With queue: speed at which freed space travels back.")
    stuck_min: float = Field(2, gt=0, description="With queue: a vehicle blocked this long is forced on.")
    traced_cars: int = Field(20_000, ge=0, description="Most cars whose every move is kept for the animation.")

    @property
    def traits(self) -> Traits:
        return TRAITS[self.model]

    _lists = one_as_list("controllers")

    @field_validator("periods")
    @classmethod
    def _rising(cls, borders: tuple[float, ...]) -> tuple[float, ...]:
        if len(borders) == 1 or any(later <= earlier for earlier, later in pairwise(borders)):
            raise ValueError('give two or more rising times, like ["07:00", "09:00"]')
        return borders


class PlannerSettings(Section):
    """The keys of a scenario's [planner] section."""

    equilibrium: Equilibrium = "total"
    replan: bool = Field(True, description="False: the morning's stops and paths are kept all day.")
    pricing: Literal["marginal", "own"] = "marginal"
    solver: str = Field("search", description="search, exact, insertion, genetic, ants or module:function.")
    options: dict[str, Any] = Field(default_factory=dict, description="The solver's own parameters.")
    agent: str | None = Field(None, description="module:Class, a subclass of sim.Planner.")
    truck: str | None = Field(None, description="module:Class, a subclass of sim.Truck.")
    link_risk_weight: float = Field(0, ge=0, description="Reliable paths: β1, on a link's density.")
    zone_risk_weight: float = Field(0, ge=0, description="Reliable paths: β2, on its zone's density.")
    path_sets: dict[Literal["time", "length", "reliability"], Annotated[float, Field(gt=0)]] = Field(
        default_factory=dict, description="Several paths per leg: the weight of each criterion's set."
    )
    paths_per_set: int = Field(2, ge=1, le=5, description="Paths in each set, found by link penalties.")
    unloading_blocks_lanes: float = Field(0.5, ge=0, description="Lanes that a truck takes while it unloads.")
    when_bays_full: Literal["double-park", "wait"] = "double-park"
    buffer_min: float = Field(0, ge=0, le=1440, description="Slack that a plan keeps before each hard limit on time.")
    memory_gb: float = Field(4, ge=2, le=4096, description="The most that planning may take.")
    patience_days: int | None = Field(None, ge=1, description="Idle rounds that end revising: 5, or 1 if large.")
