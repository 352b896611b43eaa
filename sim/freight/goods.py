"""Goods demand: residents buy at shops, shops buy from warehouses, and those purchases become orders."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from sim.core.arrays import Floats, Ints
from sim.core.errors import InputError
from sim.core.phrases import listed
from sim.freight.goods_orders import GoodsSettings, make_orders, pickup_rounds
from sim.inputs.scenario import Scenario
from sim.inputs.vehicle_classes import CAR, goods_vehicle
from sim.paths.reach import free_flow_times_min
from sim.result import Result

_LEAST_SHIPMENT_SHARE = 0.25  # A shop buys nothing from a warehouse that would send it less than this of a shipment.


@dataclass(frozen=True, eq=False, kw_only=True)
class GoodsZones:
    """Shops and warehouses are sizes in any one unit, such as a number or a floor area."""

    ids: tuple[str, ...]
    node: Ints
    residents: Floats
    shops: Floats
    warehouses: Floats | None = None  # None: the goods come from the fleet's depots.


def goods_demand(scenario: Scenario, zones: GoodsZones, settings: GoodsSettings) -> Result:
    """A day's goods, in the tables goods, attraction, acquisition, orders and pickups."""
    network, ids = scenario.network, np.array(zones.ids, object)
    warehouses = _warehouses(scenario, zones)
    consumed_kg = zones.residents * settings.kg_per_resident
    shopping_min = free_flow_times_min(network, zones.node, zones.node, CAR)
    attraction_kg = consumed_kg[:, None] * gravity_shares(zones.shops, shopping_min, settings.attraction_per_min)
    attracted_kg = attraction_kg.sum(axis=0)
    supply_min = free_flow_times_min(network, warehouses["node"].to_numpy(), zones.node, goods_vehicle()).T
    shares = gravity_shares(warehouses["size"].to_numpy(), supply_min, settings.acquisition_per_min)
    acquisition_kg = _without_crumbs(attracted_kg[:, None] * shares, _LEAST_SHIPMENT_SHARE * settings.shipment_kg)

    home, shop = np.nonzero(attraction_kg)
    attraction = pd.DataFrame({"home_zone": ids[home], "shop_zone": ids[shop], "kg": attraction_kg[home, shop]})
    shop, source = np.nonzero(acquisition_kg)
    acquisition = pd.DataFrame(
        {
            "zone": ids[shop],
            "node": zones.node[shop],
            **{name: warehouses[name].to_numpy()[source] for name in ("warehouse", "depot")},
            "warehouse_node": warehouses["node"].to_numpy()[source],
            "time_min": supply_min[shop, source],
            "kg": acquisition_kg[shop, source],
        }
    )
    orders = make_orders(acquisition, settings)
    by_zone = pd.DataFrame(
        {
            "zone": ids,
            "consumed_kg": consumed_kg,
            "attracted_kg": attracted_kg,
            "acquired_kg": acquisition_kg.sum(axis=1),
        }
    )
    for name, rows in (("deliveries", ~orders["own_vehicle"]), ("pickups", orders["own_vehicle"])):
        by_zone[name] = by_zone["zone"].map(Counter(orders["zone"][rows]))
    stranded = {
        "residents reach no shop": (consumed_kg > 0) & ~attraction_kg.any(axis=1),
        "no warehouse reaches the shops": (attracted_kg > 0) & ~acquisition_kg.any(axis=1),
    }
    summary = {
        "name": scenario.name,
        "seed": scenario.seed,
        "goods": _totals(by_zone, orders),
        "notes": [*scenario.notes, _assumptions(settings)],
        "warnings": [*scenario.warnings, *(_left_out(why, ids[rows]) for why, rows in stranded.items() if rows.any())],
    }
    pickups = pickup_rounds(network, orders[orders["own_vehicle"]], settings)
    tables = {
        "goods": by_zone,
        "attraction": attraction,
        "acquisition": acquisition,
        "orders": orders,
        "pickups": pickups,
    }
    tables = {name: _with_node_ids(table, network.node_ids) for name, table in tables.items()}
    return Result(
        summary=summary, tables=tables, settings={**scenario.settings, "goods": settings.model_dump(mode="json")}
    )


def gravity_shares(size: Floats, time_min: Floats, per_min: float) -> Floats:
    """Each row's shares over the columns, as size · exp(−per_min · time). All zero for a row that reaches nothing."""
    possible = np.isfinite(time_min) & (size > 0)
    nearest_min = np.where(possible, time_min, np.inf).min(axis=1, keepdims=True)
    further_min = np.subtract(time_min, nearest_min, out=np.zeros_like(time_min), where=possible)
    return _scaled(possible * size * np.exp(-per_min * further_min), np.ones((len(time_min), 1)))


def _scaled(weights: Floats, totals: Floats) -> Floats:
    sums = weights.sum(axis=1, keepdims=True)
    scaled: Floats = totals * weights / np.where(sums > 0, sums, 1)
    return scaled


def _without_crumbs(kg: Floats, least_kg: float) -> Floats:
    """Tiny purchases go to each shop's other warehouses. Its largest always stays."""
    kept = kg >= least_kg
    kept[np.arange(len(kg)), kg.argmax(axis=1)] = True
    return _scaled(kg * kept, kg.sum(axis=1, keepdims=True))


def _warehouses(scenario: Scenario, zones: GoodsZones) -> pd.DataFrame:
    if zones.warehouses is not None:
        table = pd.DataFrame({"warehouse": zones.ids, "depot": "", "node": zones.node, "size": zones.warehouses})
        return table[table["size"] > 0]
    if not scenario.freight or not scenario.freight.vehicles:
        raise InputError("warehouses: the goods need a source; add this column to the zones, or [freight] with a fleet")
    site_at = {site.node: site.id for site in scenario.freight.sites}
    room: dict[tuple[str, str, int], float] = {}
    for truck in scenario.freight.vehicles:
        node = truck.node if truck.load_node is None else truck.load_node
        key = (truck.depot if truck.load_node is None else site_at[node], truck.depot, node)
        room[key] = room.get(key, 0) + (truck.capacity[0] if math.isfinite(truck.capacity[0]) else 1e15)
    return pd.DataFrame([(*key, size) for key, size in room.items()], columns=["warehouse", "depot", "node", "size"])


def _totals(by_zone: pd.DataFrame, orders: pd.DataFrame) -> dict[str, Any]:
    return {
        **{name: by_zone[name].sum().item() for name in by_zone.columns[1:]},
        "delivered_kg": float(orders["kg"][~orders["own_vehicle"]].sum()),
        "picked_up_kg": float(orders["kg"][orders["own_vehicle"]].sum()),
    }


def _assumptions(settings: GoodsSettings) -> str:
    values = settings.model_dump(mode="json", exclude_none=True)
    values["windows"] = " ".join(f"{each['start']}-{each['end']} ({each['utility']:g})" for each in values["windows"])
    return "goods settings: " + ", ".join(f"{key} = {value}" for key, value in values.items())


def _left_out(why: str, zones: Sequence[str]) -> str:
    return f"In zone {listed(zones, 5)}, {why}; those goods make no orders."


def _with_node_ids(table: pd.DataFrame, node_ids: Sequence[str]) -> pd.DataFrame:
    ids = np.array(node_ids, object)
    return table.assign(**{name: ids[table[name].to_numpy(int)] for name in table.columns if name.endswith("node")})
