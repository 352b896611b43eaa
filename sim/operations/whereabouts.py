"""Where a truck is and what it is doing, read from its shift when someone asks. A run never does."""

import math
from typing import NamedTuple

import numpy as np

from sim.network.geometry import point_on_line
from sim.network.network import Network
from sim.network.places import node_of
from sim.operations.shift import Shift
from sim.operations.streets import Streets
from sim.tours.activities import kind_of_spell
from sim.tours.stops import CHARGE, END
from sim.tours.visit import charge_kwh


class Whereabouts(NamedTuple):
    """At a `node`, or if there is a `link`, past that node by a `share` of the link's length."""

    node: int
    link: int | None = None
    share: float = 0.0

    def xy(self, network: Network) -> tuple[float, float] | None:
        """In the network's coordinates, along the link's shape. None where it has none."""
        if network.xy is None:
            return None
        points = network.xy[[self.node]]
        if self.link is not None:
            shape = network.shapes[self.link]
            points = np.vstack([points, *([] if shape is None else [shape]), network.xy[network.head[self.link]]])
        if not np.isfinite(points).all():
            return None
        x, y = point_on_line(points, self.share, geographic=network.geographic).tolist()
        return x, y


def activity_of(shift: Shift, streets: Streets) -> str:
    if not math.isnan(shift.state.return_min):
        return "done"
    if shift.is_driving:
        return "wait" if _is_held_up(shift, streets) else "drive"
    if (call := shift.open_call) is None:
        return "idle"
    if math.isnan(call.began_min):
        return "wait"
    stop = shift.reached[-1]
    return "done" if stop.kind == END else kind_of_spell(shift.fleet.book.as_listed(stop))


def battery_kwh_of(shift: Shift, streets: Streets) -> float:
    """What its battery holds. A link takes its energy as the truck enters it."""
    used_kwh, call = float(shift.state.used_kwh), shift.open_call
    if shift.is_driving:
        links = streets.road.entries_of(shift.number, shift.state.first_move)["link"]
        used_kwh += shift.vehicle.kwh_per_km * float(streets.scenario.network.length_km[links].sum())
    elif call is not None and (stop := shift.reached[-1]).kind == CHARGE and not math.isnan(call.began_min):
        so_far_kwh = stop.charger_kw * (streets.present_min - call.began_min) / 60
        used_kwh = min(used_kwh, shift.vehicle.battery_kwh) - min(so_far_kwh, charge_kwh(shift.terms, stop, used_kwh))
    return shift.vehicle.battery_kwh - float(used_kwh)


def whereabouts_of(shift: Shift, streets: Streets) -> Whereabouts:
    """The model knows when a truck entered its link. It is taken to cross that evenly, in the link's present time."""
    network = streets.scenario.network
    entries = streets.road.entries_of(shift.number, shift.state.first_move) if shift.is_driving else None
    if entries is None or not len(entries):
        return Whereabouts(node_of(network, int(shift.state.place)))
    link, spent_min = int(entries[-1]["link"]), streets.present_min - entries[-1]["enter_min"]
    time_min = shift.access.times_min(entries[-1]["link"], streets.link_times_min(), entries[-1]["enter_min"])
    if spent_min >= time_min or _is_held_up(shift, streets):
        return Whereabouts(int(network.head[link]))
    return Whereabouts(int(network.tail[link]), link, float(spent_min / time_min))


def _is_held_up(shift: Shift, streets: Streets) -> bool:
    """Whether a truck on a leg stands off the road, before a ban."""
    trip = streets.trip_of(shift) if shift.state.is_followed else None
    return trip is not None and (trip.held is not None or trip.is_stuck)
