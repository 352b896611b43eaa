"""Vehicle classes: all that the roads need to know of a vehicle, be it background traffic or of the fleet."""

import math
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from functools import lru_cache

from sim.inputs.fleet import Vehicle, value_per_hour_of
from sim.inputs.scenario import Demand, Scenario
from sim.inputs.vehicle_kinds import KIND_NAMES, MIXED_FUEL, USUAL_BIKE_KMH, usual_fuel, usual_kind, usual_size
from sim.network.regulations import AnySign, Size, VehicleKind

_GOODS = VehicleKind.VAN | VehicleKind.HEAVY


@dataclass(frozen=True, kw_only=True)
class VehicleClass:
    kind: VehicleKind
    size: Size
    fuel: str = "diesel"  # One of FUELS, or MIXED_FUEL.
    name: str = ""  # A demand's class or a truck's type, as the user wrote it.
    in_fleet: bool = False
    names: frozenset[str] = frozenset()  # Those by which a restriction may call it, case-folded.
    pcu: float = 1.0
    value_per_hour: float = Demand.value_per_hour  # It turns a charge into time.
    max_speed_kmh: float = math.inf

    @property
    def has_exhaust(self) -> bool:
        return self.fuel not in ("electric", "none")

    @property
    def passes_queues(self) -> bool:
        """A bike of the fleet rides beside the traffic, at its own speed."""
        return self.in_fleet and self.kind == VehicleKind.BIKE

    def bound_by(self, signs: Iterable[AnySign]) -> list[AnySign]:
        return [sign for sign in signs if sign.binds(self.kind, self.size)]

    def is_called(self, *names: str) -> bool:
        """Whether it has any of these names, whatever the letter case."""
        return any(name.casefold() in self.names for name in names)

    def is_among(self, classes: Collection[str], fuels: Collection[str]) -> bool:
        """Whether a restriction or a charge means it. Cars of mixed fuels are meant if both petrol and diesel are."""
        own_fuels = {"diesel", "petrol"} if self.fuel == MIXED_FUEL else {self.fuel}
        return (not classes or self.is_called(*classes)) and (not fuels or own_fuels.issubset(fuels))


CAR = VehicleClass(kind=VehicleKind.CAR, size=usual_size(VehicleKind.CAR, Size()), fuel=MIXED_FUEL)


def goods_vehicle(weight_t: float = 0.0) -> VehicleClass:
    """A nameless goods vehicle of this gross weight, or by default a lorry."""
    kind = usual_kind((), weight_t, 0.0, VehicleKind.HEAVY)
    return VehicleClass(kind=kind, size=usual_size(kind, Size(weight_t)))


def class_of(source: Demand | Vehicle) -> VehicleClass:
    """The class of a truck, or of a demand's vehicles. What the source leaves out comes from what it states."""
    stated = Size(source.gross_weight_t, source.height_m, source.width_m, source.length_m, source.axle_load_t)
    shared = source.kind, stated, source.fuel, source.pcu
    if isinstance(source, Demand):
        return _class((source.vehicle_class,), *shared, source.value_per_hour)
    names = source.type, source.vehicle_class
    return _class(names, *shared, value_per_hour_of(source), True, source.payload_t, source.max_speed_kmh)


@lru_cache(maxsize=4096)
def _class(
    names: tuple[str, ...],
    kind: VehicleKind | None,
    stated: Size,
    fuel: str,
    pcu: float,
    value_per_hour: float,
    in_fleet: bool = False,
    payload_t: float = 0.0,
    max_speed_kmh: float = math.inf,
) -> VehicleClass:
    unnamed = VehicleKind.HEAVY if in_fleet or pcu > 1 else VehicleKind.CAR
    kind = kind or usual_kind(names, stated.weight_t, payload_t, unnamed)
    if in_fleet and kind == VehicleKind.BIKE and names[1] == Vehicle.vehicle_class:  # No ban on trucks means a bike.
        names = names[0], KIND_NAMES[kind]
    is_unbound_bike = in_fleet and kind == VehicleKind.BIKE and max_speed_kmh == math.inf
    return VehicleClass(
        kind=kind,
        size=usual_size(kind, stated, payload_t),
        fuel=fuel or usual_fuel(kind, names),
        name=names[0],
        in_fleet=in_fleet,
        names=frozenset(name.casefold() for name in names),
        pcu=pcu,
        value_per_hour=value_per_hour,
        max_speed_kmh=USUAL_BIKE_KMH if is_unbound_bike else max_speed_kmh,
    )


def vehicle_classes(scenario: Scenario) -> tuple[VehicleClass, ...]:
    """The table of a scenario's classes: those of the demand, then those of the fleet, each once."""
    fleet = scenario.freight.vehicles if scenario.freight else ()
    return tuple(dict.fromkeys([*map(class_of, scenario.demand), *map(class_of, fleet)]))


def background_classes(scenario: Scenario) -> tuple[VehicleClass, ...]:
    """The first part of `vehicle_classes`."""
    return tuple(dict.fromkeys(map(class_of, scenario.demand)))


def lorry_classes(scenario: Scenario) -> set[str]:
    """The names, as written, of the background classes that are goods vehicles."""
    return {demand.vehicle_class for demand in scenario.demand if class_of(demand).kind in _GOODS}
