"""What a scheme does to the roads. Unlike an incident, everyone knows of it beforehand."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from sim.core.arrays import Ints
from sim.network.network import Network
from sim.network.regulations import Toll, VehicleKind


@dataclass(frozen=True, eq=False, kw_only=True)
class Change:
    """Roadworks, a speed limit or a closure on some links, between two times."""

    links: Ints
    start_min: float = -math.inf
    end_min: float = math.inf
    closed: bool = False  # To every vehicle.
    lanes: float | None = None  # Capacity follows in proportion.
    capacity_factor: float = 1.0
    speed_kmh: float | None = None
    only_slows: bool = False  # True: links that are slower than `speed_kmh` stay as they are.


@dataclass(frozen=True, eq=False, kw_only=True)
class Charge:
    """What a vehicle pays each time that it enters one of these links between two times."""

    links: Ints
    amount: float
    classes: tuple[str, ...] = ()  # As in a restriction, as is the next.
    fuels: tuple[str, ...] = ()
    start_min: float = -math.inf
    end_min: float = math.inf
    per_km: bool = False  # True: the amount is for each kilometre of the link.
    day_pass: int = 0  # For a charge by the day, which only a vehicle's first entry pays: a bit that is its own.
    toll: Toll | None = None  # The map's toll that it stands for. Only those whom that binds pay.


@dataclass(frozen=True, kw_only=True)
class Gating:
    """Traffic waits at a zone's border for as long as the zone would otherwise be denser than this."""

    zone: str
    density: float | None = None  # PCU a lane-km; by default the zone's critical density.


def changed_network(network: Network, changes: Iterable[Change]) -> Network:
    """The network with these changes made in turn, whatever their hours."""
    changes = list(changes)
    if not changes:
        return network
    names = ("closed_to", "lanes", "capacity_pcu_h", "free_time_min")
    changed = replace(network, **{name: getattr(network, name).copy() for name in names})
    for change in changes:
        _make(change, changed)
    return changed


def network_at(network: Network, changes: Iterable[Change], at_min: float) -> Network:
    """The links' lanes, capacities and speeds at a moment. Closures by the hour are a matter for `Access`."""
    in_force = [change for change in changes if change.start_min <= at_min < change.end_min and not change.closed]
    return changed_network(network, in_force)


def refit_times_min(changes: Iterable[Change]) -> list[float]:
    """The moments at which `network_at` changes, in order."""
    ends_min = {at_min for change in changes if not change.closed for at_min in (change.start_min, change.end_min)}
    return sorted(filter(math.isfinite, ends_min))


def _make(change: Change, network: Network) -> None:
    """In place: a map may have thousands of changes by the hour."""
    links = change.links
    if change.closed:
        network.closed_to[links] = VehicleKind.ALL
        return
    if change.lanes is not None:
        network.capacity_pcu_h[links] *= change.lanes / network.lanes[links]
        network.lanes[links] = change.lanes
    if change.capacity_factor != 1:
        network.capacity_pcu_h[links] *= change.capacity_factor
    if change.speed_kmh is not None:
        time_min = 60 * network.length_km[links] / change.speed_kmh
        least_min = network.free_time_min[links] if change.only_slows else 0.0
        network.free_time_min[links] = np.maximum(time_min, least_min)
