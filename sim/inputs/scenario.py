"""Everything that a run needs, already checked. It holds no path and can be pickled."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any, NamedTuple, Self

from sim.core.arrays import Floats, Ints
from sim.core.errors import InputError
from sim.core.phrases import listed
from sim.inputs.emission_factors import EmissionCurve
from sim.inputs.fleet import Freight
from sim.inputs.schemes import Change, Charge, Gating
from sim.inputs.settings import PlannerSettings, TrafficSettings
from sim.inputs.traffic_models import USE_MOVING_TRAFFIC
from sim.network.network import Network
from sim.network.regulations import VehicleKind
from sim.network.zones import Zones

# Drivers who choose may leave from this long before the time at which they wish to arrive, to this long after it.
EARLIEST_MIN = 240.0
LATEST_MIN = 120.0


@dataclass(frozen=True, kw_only=True)
class DepartureChoice:
    """What it costs to arrive at another time than one wishes, and how much a cost sways the choice. All in money."""

    early_per_hour: float
    late_per_hour: float
    logit_scale: float


class Recipe(NamedTuple):
    """How a demand was made from its files, apart from the network. By this, a scheme gets the trips of its base."""

    source: str
    multiple: float  # Of the source's trips.
    trips: float  # In all. If the demand has since been changed, this differs.


@dataclass(frozen=True, eq=False, kw_only=True)
class ListedTrips:
    """What a file of single vehicles says of each row of a demand."""

    depart_share: Floats  # How far through the demand's period it leaves, from 0 to 1.
    routes: tuple[tuple[int, ...], ...]  # The links that it keeps to. With none, it chooses.
    is_exempt: bool = False  # True: its route may use links and turns that the map shuts to its kind, as a bus's does.
    chooses_once: bool = False  # True: those with no route keep the first that they choose, as SUMO's drivers do.


@dataclass(frozen=True, eq=False, kw_only=True)
class Demand:
    """Trips of one class that leave evenly between two times. They are scaled but not rounded."""

    origin: Ints
    destination: Ints
    trips: Floats
    start_min: float
    end_min: float
    vehicle_class: str = "car"
    pcu: float = 1.0
    kind: VehicleKind | None = None  # This, its size and its fuel come from the rest where they are left out.
    gross_weight_t: float = 0.0
    height_m: float = 0.0
    width_m: float = 0.0
    length_m: float = 0.0
    axle_load_t: float = 0.0
    fuel: str = ""
    synthetic: bool = False
    value_per_hour: float = 20.0  # Of a vehicle's time, in the money of charges and of the fleet's costs.
    elasticity: float = 0.0  # Of its trips to their cost, between a base and a scheme.
    departure_choice: DepartureChoice | None = None  # With one, its two times are those of wished arrivals.
    recipe: Recipe | None = None
    is_ordered: bool = False  # True: its pairs draw their trips as they stand, and not in the order of their nodes.
    listed: ListedTrips | None = None  # With these, each row is one vehicle, scaled, and pairs may repeat.

    def share_between(self, start_min: float, end_min: float) -> float:
        """The share of its trips that leave between two times."""
        if self.end_min <= self.start_min:
            return float(start_min <= self.start_min < end_min)
        overlap_min = min(self.end_min, end_min) - max(self.start_min, start_min)
        return max(overlap_min, 0.0) / (self.end_min - self.start_min)

    def cut_at(self, times_min: Iterable[float]) -> list[Self]:
        """A part for each stretch of its hours between these times, with its share of the trips."""
        inner_min = sorted({time for time in times_min if self.start_min < time < self.end_min})
        return [
            replace(self, trips=self.trips * self.share_between(start, end), start_min=start, end_min=end)
            for start, end in pairwise([self.start_min, *inner_min, self.end_min])
        ]


@dataclass(frozen=True, eq=False, kw_only=True)
class Incident:
    """Scales the time or capacity that vehicles meet when they enter a link between two times."""

    link: int
    start_min: float
    end_min: float
    time_factor: float = 1.0
    capacity_factor: float = 1.0


@dataclass(frozen=True, kw_only=True)
class Breakdown:
    """From this time on the reported day, a truck drives no further."""

    truck: str  # Its id.
    start_min: float


@dataclass(frozen=True, eq=False, kw_only=True)
class Restriction:
    """Vehicles of these classes and fuels may not enter these links between two times, which may be infinite."""

    links: Ints
    classes: tuple[str, ...]  # Background classes, fleet classes or truck types. With none, any.
    fuels: tuple[str, ...] = ()  # With none, any.
    start_min: float
    end_min: float
    except_delivery: bool = False  # True: it bars only trips and legs that neither start nor end inside.


@dataclass(frozen=True, eq=False, kw_only=True)
class ObservedTimes:
    """Rows of a user's link times. Each holds until the link's next row, and its first row also holds before."""

    link: Ints
    start_min: Floats
    time_min: Floats


@dataclass(frozen=True, eq=False, kw_only=True)
class Scenario:
    """All that a run needs. `scenarios.load` makes one from a file."""

    network: Network
    name: str = "scenario"
    seed: int = 0
    demand: tuple[Demand, ...] = ()
    freight: Freight | None = None
    zones: Zones | None = None  # None: clustered when needed.
    incidents: tuple[Incident, ...] = ()
    breakdowns: tuple[Breakdown, ...] = ()
    restrictions: tuple[Restriction, ...] = ()
    changes: tuple[Change, ...] = ()  # Those that are not written into the network.
    lasting_changes: tuple[Change, ...] = ()  # Those that are, for the record.
    charges: tuple[Charge, ...] = ()
    gatings: tuple[Gating, ...] = ()
    emission_curves: dict[str, EmissionCurve] = field(default_factory=dict)  # The user's own, by case-folded name.
    observed: ObservedTimes | None = None
    traffic: TrafficSettings = field(default_factory=TrafficSettings)
    planner: PlannerSettings = field(default_factory=PlannerSettings)
    modules: dict[str, str] = field(default_factory=dict)  # Source of the user's own modules, by name.
    settings: dict[str, Any] = field(default_factory=dict)  # The resolved scenario file, for the record.
    notes: tuple[str, ...] = ()  # What the readers understood and assumed.
    warnings: tuple[str, ...] = ()  # What they doubted or left out.


def with_charges(scenario: Scenario, charges: tuple[Charge, ...]) -> Scenario:
    """With these beside its own. With none, it is the same object, so what is known of it need not be found again."""
    return replace(scenario, charges=(*scenario.charges, *charges)) if charges else scenario


def controller_names(scenario: Scenario) -> list[str]:
    """Of all that the scenario itself asks for."""
    return [*scenario.traffic.controllers, *(f"[[gating]] of zone {each.zone}" for each in scenario.gatings)]


def refuse_controllers(scenario: Scenario, names: Sequence[str], method: str = "") -> None:
    """Raise if there are any. `method` is what cannot obey them; by default the scenario's traffic model."""
    if names:
        fix = "use run" if method else USE_MOVING_TRAFFIC
        method = method or f"the {scenario.traffic.model} model"
        raise InputError(
            f"{scenario.name}: {listed(names)} cannot act in {method}, whose link times are settled before anyone "
            f"drives; {fix}, or remove {'it' if len(names) == 1 else 'them'}"
        )
