"""What there is to deliver, and with what. Nodes are positions in the network; times are minutes after midnight."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from sim.network.places import Kerbside
from sim.network.regulations import VehicleKind

MOST_MIN_PER_KM = 100.0  # For trucks whose time is free: distance decides, and time breaks near ties.
_LEAST_VALUE_PER_HOUR = 0.01


@dataclass(frozen=True, kw_only=True)
class Site:
    """A depot, a distribution centre, or another place where trucks start or end.

    Loading lies within its hours, and a tour that ends here does so before it closes.
    """

    id: str
    node: int
    opens_min: float = -math.inf
    closes_min: float = math.inf
    more_days: int = 0  # The days after this one on which it opens again, at the same hours.
    loading_min: float = 0.0  # Before each trip from it. At a hub, a feeder takes as long to unload.

    hub: bool = False  # It holds no stock: what leaves it was brought by a feeder that day.
    handling_min: float = 0.0  # From the end of a feeder's unloading until the goods are ready.
    handling_cost: float = 0.0  # For each unit that passes through.
    fixed_cost: float = 0.0  # If the hub is used.
    capacity: tuple[float, ...] = ()  # The most that passes through in a day, by dimension. Empty: no limit.

    charger_kw: float = 0.0  # The power of each of its charging points.
    chargers: int = 0  # How many vehicles can charge at once.
    cost_per_kwh: float = 0.0


@dataclass(frozen=True, kw_only=True)
class Bay:
    """A loading bay: a stretch of kerb where trucks unload without blocking the street."""

    id: str
    node: int
    spaces: int = 1  # How many trucks it holds at once.
    kerbside: Kerbside | None = None  # Where along a street it is. `node` is then the head of that link.


@dataclass(frozen=True, kw_only=True)
class Vehicle:
    """One truck. It drives at most one tour, which has a trip for each time that it loads."""

    id: str  # DEPOT-TYPE-N
    depot: str
    node: int  # The depot's node, where it starts, loads and ends unless another place is given.
    capacity: tuple[float, ...]
    type: str = "truck"
    start_node: int | None = None  # Where the tour starts, if not at the depot: a truck that is under way.
    load_node: int | None = None  # The distribution centre, to which it first drives empty.
    shift_start_min: float = 0.0
    shift_end_min: float = math.inf
    flexible_start: bool = False
    max_duration_min: float = math.inf
    max_distance_km: float = math.inf
    max_speed_kmh: float = math.inf  # A problem's legs have it in them, by the truck's `leg_class`.
    carrier: str = ""
    vehicle_class: str = "truck"
    kind: VehicleKind | None = None  # This, its size and its fuel come from the rest where they are left out.
    gross_weight_t: float = 0.0
    height_m: float = 0.0
    width_m: float = 0.0
    length_m: float = 0.0
    axle_load_t: float = 0.0
    fuel: str = ""
    battery_kwh: float = math.inf  # It starts full.
    kwh_per_km: float = 0.0
    payload_t: float = 0.0  # Its capacity, where that is known to be a weight.
    pcu: float = 3.0
    fixed_cost: float = 0.0
    cost_per_hour: float = 60.0
    cost_per_km: float = 0.0
    cost_per_empty_km: float = 0.0
    leg_class: int = 0  # Which of a problem's legs it drives; the planner sets this.
    alternatives: tuple[tuple[int, float], ...] = ()  # A solver may give it another leg class, at another fixed cost.
    name: str = ""  # Its number plate.
    skills: frozenset[str] = frozenset()
    max_trips: int = 1
    reload_min: float = 0.0  # For each trip but the first, on top of the site's loading time.
    break_after_min: float = math.inf  # The longest that its driver works at a stretch.
    break_min: float = 0.0
    start_at: Site | None = None  # From there it drives empty to where it loads.
    load_at: Site | None = None  # For the hours of the place where it loads: its depot, or the one at `load_node`.
    reload_at: Site | None = None  # None: where it first loads.
    unload_at: Site | None = None  # A tip, at which it leaves what it has collected before its tour ends.
    end_at: Site | None = None  # None: at its depot, at any hour.
    ends_anywhere: bool = False  # Its tour ends with its last order.
    serves_all: bool = False  # It delivers from a hub for every carrier. `Freight` sets this.
    charge_at: tuple[Site, ...] = ()  # The sites at which it may charge. `Freight` sets this too.

    # The rest describes a truck that is under way.
    aboard: frozenset[str] | None = None  # Once it has loaded: the ids of the orders whose goods it carries.
    returns_aboard: tuple[float, ...] = ()  # What it has collected for the depot.
    worked_min: float = 0.0  # Since its driver's last break.
    day_passes: int = 0  # The charges by the day that it has paid, as a mask of their `day_pass`.
    used_kwh: float = 0.0  # How far its battery is from full.

    @property
    def hub(self) -> Site | None:
        """Where it loads, if that is a hub. It then carries only what feeders have brought there."""
        return self.load_at if self.load_at is not None and self.load_at.hub else None


def value_per_hour_of(vehicle: Vehicle) -> float:
    """The rate that turns a truck's charges into minutes and back: its cost per hour, but never nothing."""
    return max(vehicle.cost_per_hour, 60 * vehicle.cost_per_km / MOST_MIN_PER_KM, _LEAST_VALUE_PER_HOUR)


@dataclass(frozen=True, kw_only=True)
class Order:
    """One call at a customer, to deliver `demand` and to collect `pickup`.

    The window bounds the start of service, and a side is hard unless it has a rate or fee. With a second window, the
    customer is shut between the two, and the rates are for coming before the first or after the second.
    """

    id: str
    node: int
    demand: tuple[float, ...]
    service_min: float = 0.0  # The fixed time plus the time for its quantity.
    quantity_min: float = 0.0  # The latter alone.
    window_start_min: float = -math.inf
    window_end_min: float = math.inf
    early_per_hour: float | None = None
    late_per_hour: float | None = None
    late_fee: float | None = None
    depot: str = ""  # Empty: any depot.
    carrier: str = ""  # Empty: any carrier.
    off_street: bool = False  # The customer has a yard of its own, so its truck needs no bay and blocks no lane.
    pickup: tuple[float, ...] = ()  # Empty, or by dimension. It comes off at the truck's next reload or its end.
    shipment: str = ""  # Shared by two orders: one truck takes the one's `pickup` to the other, as its `demand`.
    split: bool = False  # It may go in several loads.
    skills: frozenset[str] = frozenset()  # Its truck needs them all.
    priority: int = 0  # No number of orders of a lower priority displaces it.
    unserved_cost: float | None = None  # If given, it is optional: it has this price, and no priority.
    release_min: float = -math.inf  # When its goods can be loaded.
    known_at_min: float = -math.inf
    window2_start_min: float | None = None
    window2_end_min: float = math.inf
    more_days: int = 0  # The days after this one on which its windows open again, at the same hours.
    setup_min: float = 0.0  # Before its service, unless the truck has just served another order at this place.
    service_sd_min: float = 0.0
    kerbside: Kerbside | None = None  # Where along a street it is. `node` is then the head of that link.
    extra: dict[str, str] = field(default_factory=dict, compare=False)  # The user's own columns, such as a name.

    @property
    def place(self) -> int:
        """Where its truck goes: its node, or its stretch of kerb."""
        return self.node if self.kerbside is None else self.kerbside.place


class UnplacedOrder(NamedTuple):
    """An order that is on no road, and so in no plan."""

    id: str
    reason: str
    carrier: str = ""
    unserved_cost: float | None = None


@dataclass(frozen=True, kw_only=True)
class Freight:
    """Vehicles, orders and bays are sorted by id, so that the order of input rows cannot change a result."""

    sites: tuple[Site, ...]
    vehicles: tuple[Vehicle, ...]
    orders: tuple[Order, ...]
    dimensions: tuple[str, ...] = ("",)  # Suffixes of the load columns, such as "kg" and "m3".
    unplaced: tuple[UnplacedOrder, ...] = ()
    bays: tuple[Bay, ...] = ()
    walk_m: float = 50.0  # The farthest that a driver carries goods from a bay, along the streets.

    def __post_init__(self) -> None:
        """A hub's vehicles deliver for all, unless their carrier has trucks of its own that can feed them."""
        feeding = {vehicle.carrier for vehicle in self.vehicles if not vehicle.hub}
        chargers = tuple(site for site in self.sites if site.chargers)

        def at_these_sites(vehicle: Vehicle) -> Vehicle:
            serves_all = bool(vehicle.hub) and vehicle.carrier not in feeding
            charge_at = chargers if vehicle.battery_kwh < math.inf else ()
            is_so = (serves_all, charge_at) == (vehicle.serves_all, vehicle.charge_at)
            return vehicle if is_so else replace(vehicle, serves_all=serves_all, charge_at=charge_at)

        object.__setattr__(self, "vehicles", tuple(map(at_these_sites, self.vehicles)))


def working_hours_min(vehicles: Sequence[Vehicle]) -> tuple[float, float]:
    """From the start of the first shift to the end of the last."""
    return min(each.shift_start_min for each in vehicles), max(each.shift_end_min for each in vehicles)


def planning_groups(freight: Freight) -> list[frozenset[str]]:
    """The carriers that plan as one: each by itself, or all together where they share an order or a hub."""
    names = sorted({vehicle.carrier for vehicle in freight.vehicles})
    hubs = {(vehicle.hub, vehicle.carrier) for vehicle in freight.vehicles if vehicle.hub}
    share_a_hub = len(hubs) > len(dict(hubs)) or any(vehicle.serves_all for vehicle in freight.vehicles)
    if names and (share_a_hub or any(not order.carrier for order in freight.orders)):
        return [frozenset(names)]
    return [frozenset([name]) for name in names]
