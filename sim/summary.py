"""The keys and types of the summaries of a run, a plan and an assignment. docs/results.md says what they mean."""

from typing import NotRequired, TypedDict, final


class Title(TypedDict):
    format: NotRequired[int]  # `Result` adds it.
    name: str
    seed: int


class Provenance(Title):
    """Which inputs are made up, and what money they count in."""

    synthetic_demand: bool
    synthetic_freight: bool
    currency: str | None


class Remarks(TypedDict):
    notes: list[str]
    warnings: list[str]


class Heading(Provenance, Remarks):
    """The state of learning on the day before the reported one."""

    model: str
    converged: bool
    failed_tests: list[str]
    days: int
    relative_gap: float
    flow_change: float


class TripCounts(TypedDict):
    """Whole numbers in a run; an assignment's flows have fractions."""

    demanded: float
    arrived: float
    unfinished: float
    unreachable: float
    within_centroid: float
    moved: float
    moved_hours: float
    walk_hours: float
    given_up: float


class Driving(TypedDict):
    vehicle_km: float
    vehicle_hours: float


class RunTrips(TripCounts, Driving):
    mean_min: float
    delay_mean_min: float
    induced: float
    left_out: NotRequired[float]


class AssignedTrips(TripCounts, Driving):
    mean_min: float | None
    outside_periods: float
    banned: float


class Emissions(TypedDict):
    co2_kg: float
    nox_kg: float


class TourFigures(TypedDict):
    """Of the fleet's tours, as planned or as driven."""

    orders: int
    served: int
    stops: int
    trucks_used: int
    cost: float
    unserved_cost: float
    hub_cost: float
    energy_cost: float
    planned_cost: float
    driving_min: float
    planned_driving_min: float
    distance_km: float
    energy_kwh: float
    late_min: float
    breach_min: float
    broken_limits: int


class KerbFigures(TypedDict, total=False):
    """All or none: they are there with loading bays or blocked lanes."""

    double_parked_stops: int
    double_parked_min: float
    bay_stops: int
    bay_min: float
    bay_wait_min: float


class CostCauses(TypedDict):
    """Why a day cost something other than its plan promised."""

    ordinary_cost: float | None
    ordinary_causes: list[str]
    surprises: list[str]


class FleetUse(TypedDict):
    traffic_share: float
    charges: float
    co2_kg: float


class DrivenFreight(TourFigures, KerbFigures, CostCauses, FleetUse):
    regret: float | None
    replans: int
    uncovered_min: float


class Timing(TypedDict):
    total_s: float
    solve_s: float


class RunTiming(Timing):
    load_s: float
    traversals: int


class PlanTiming(Timing):
    legs_s: float


class EquilibriumFigures(TypedDict):
    converged: bool
    relative_gap: float
    objective: float
    total_time_min: float


class MethodFigures(EquilibriumFigures):
    method: str
    goal_gap: float
    iterations: int
    period_gaps: dict[str, float]
    equilibrium: str


@final
class RunSummary(Heading):
    """Of `sim.run` and `sim.evaluate`."""

    end_min: float
    trips: RunTrips
    emissions: Emissions
    revenue: float
    timing: RunTiming
    equilibrium: NotRequired[str]
    freight: NotRequired[DrivenFreight]
    forced_moves: NotRequired[int]  # Where links fill.
    demand_factor: NotRequired[float]  # On a day of varying demand.


@final
class PlanSummary(Heading):
    """Of `sim.plan`."""

    solver: str
    freight: TourFigures
    timing: PlanTiming


@final
class InstanceSummary(Title, Remarks):
    """Of the plan for a routing benchmark's file, whose `rule` says how its costs are counted."""

    solver: str
    rule: str
    freight: TourFigures
    timing: Timing


@final
class AssignmentSummary(Provenance, Remarks, EquilibriumFigures):
    """Of `sim.assign`."""

    assign: MethodFigures
    trips: AssignedTrips
    emissions: Emissions
    revenue: float
    timing: Timing


DaySummary = RunSummary | PlanSummary | InstanceSummary | AssignmentSummary
