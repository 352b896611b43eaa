"""The base as the page draws it, and what its forms may offer."""

from typing import Any

import numpy as np

from analysis.animation.map_data import map_credit, map_data, map_look
from analysis.animation.packing import Packer
from analysis.plots.layout import SCHEMATIC_NOTE, Layout, layout_of
from analysis.results.wording import joined
from sim.core.clock import DAY_MIN, format_clock
from sim.inputs.fleet import Bay, Freight, Order, working_hours_min
from sim.inputs.scenario import Scenario
from sim.inputs.vehicle_classes import class_of
from sim.result import Result


def city_view(base: Scenario, version: str) -> dict[str, Any]:
    """A place in page units lies at `corner + place * unit` in the network's own coordinates."""
    bare: Result = Result(summary={}, tables={}, network=base.network, settings=base.settings)
    layout, packer = layout_of(bare), Packer()
    data = {
        **map_data(bare, layout, packer),
        "version": version,
        "name": base.name,
        "currency": base.settings.get("currency") or "cost units",
        "look": map_look(),
        "credit": SCHEMATIC_NOTE if layout.schematic else map_credit(bare),
        "corner": layout.corner,
        "unit": layout.unit,
        "axes": None if layout.schematic else ["lon", "lat"] if base.network.geographic else ["x", "y"],
        "classes": _classes(base),
        "freight": _freight(base.freight, layout) if base.freight and base.freight.vehicles else None,
    }
    return packer.parcel(data)


def _classes(base: Scenario) -> list[tuple[str, str]]:
    """The names by which a rule may call vehicles, each with its label."""
    fleet = base.freight.vehicles if base.freight else ()
    names = {demand.vehicle_class for demand in base.demand} | {vehicle.type for vehicle in fleet}
    labels = {name: name for name in sorted(names)}
    for group in sorted({vehicle.vehicle_class for vehicle in fleet}):
        if types := sorted({vehicle.type for vehicle in fleet if class_of(vehicle).is_called(group)}):
            labels[group] = group if types == [group] else f"{group} (the carriers' {joined(types)})"
    return list(labels.items())


def _freight(freight: Freight, layout: Layout) -> dict[str, Any]:
    """Its places, and the figures from which a hub's bikes start."""
    vehicles = freight.vehicles
    is_owned = all(order.carrier for order in freight.orders)
    loads = np.array([order.demand for order in freight.orders]).reshape(-1, len(freight.dimensions))
    return {
        "sites": [{"id": site.id, "xy": layout.node_xy[site.node]} for site in freight.sites],
        "customers": [_place(order, layout) for order in freight.orders],
        "bays": [_place(bay, layout) for bay in freight.bays],
        "carriers": sorted({vehicle.carrier for vehicle in vehicles}) if is_owned else [],
        "loads": {name: np.median(column) for name, column in zip(freight.dimensions, loads.T, strict=True)},
        "start": format_clock(working_hours_min(vehicles)[0] % DAY_MIN),
        "costPerHour": min(vehicle.cost_per_hour for vehicle in vehicles),
    }


def _place(thing: Order | Bay, layout: Layout) -> list[float]:
    xy = layout.node_xy[thing.node]
    if kerb := thing.kerbside:
        length_m = 1000 * layout.network.length_km[kerb.link] or 1.0
        xy = layout.locate(np.array([kerb.link]), min(kerb.along_m / length_m, 1.0))[0]
    return [round(float(each), 6) for each in xy]
