"""Goods demand as files: the customers that a fleet delivers to, the shops' own trips, and a scenario with both."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from analysis.report.pages import write_answer_report
from analysis.results.amounts import Unit, with_share
from analysis.results.folder import write_result
from analysis.results.scenario_file import copied_settings, write_demands, write_input_table, write_scenario
from scenarios import limits
from scenarios.readers.loads import column_name
from sim.core.clock import clock_text
from sim.core.errors import InputError
from sim.core.phrases import counted
from sim.freight.goods_orders import GoodsSettings
from sim.inputs.fleet import Freight
from sim.inputs.scenario import Demand, Scenario
from sim.network.network import Network
from sim.result import Result

DOUBT = "These orders are made up (synthetic) from assumed rates, not observed."

_KG_PER_UNIT = {"kg": 1.0, "t": 1000.0}


def kg_per_unit(freight: Freight | None, settings: GoodsSettings) -> dict[str, float]:
    """The weight of one unit of each of the fleet's load dimensions."""
    dimensions = freight.dimensions if freight else ("kg",)
    other = [column_name("capacity", suffix) for suffix in dimensions if suffix not in _KG_PER_UNIT]
    if len(other) > 1:
        raise InputError(f"fleet: goods are weighed, and cannot fill both {' and '.join(other)}; keep one of them")
    if other and settings.kg_per_unit is None:
        raise InputError(
            f"fleet: the unit of {other[0]} is not known; say what one unit weighs, as in "
            "--set goods.kg_per_unit=400 for pallets, or =1 for kilograms"
        )
    return {suffix: _KG_PER_UNIT.get(suffix, settings.kg_per_unit or 1.0) for suffix in dimensions}


def customers_table(result: Result, freight: Freight | None, settings: GoodsSettings) -> pd.DataFrame:
    orders = result.orders[~result.orders["own_vehicle"]]
    columns = {
        "id": orders["order"],
        "node": orders["node"],
        **{column_name("demand", suffix): orders["kg"] / kg for suffix, kg in kg_per_unit(freight, settings).items()},
        "depot": orders["depot"],
        "service_min": settings.service_min,
        "window_start": orders["window_start_min"].map(clock_text),
        "window_end": orders["window_end_min"].map(clock_text),
        "zone": orders["zone"],
    }
    if freight:
        limits.CUSTOMERS.check(len(orders), "goods")
    return pd.DataFrame(columns)


def fleet_doubts(result: Result, freight: Freight | None, settings: GoodsSettings) -> Iterator[str]:
    """What would keep the fleet from serving these orders."""
    orders = result.orders[~result.orders["own_vehicle"]]
    if freight is None:
        yield "The scenario has no [freight], so nobody delivers customers.csv yet; add sites and a fleet."
        return
    units_kg = list(kg_per_unit(freight, settings).values())
    room_kg = [min(room * kg for room, kg in zip(truck.capacity, units_kg, strict=True)) for truck in freight.vehicles]
    if orders["kg"].sum() > sum(room_kg):
        yield f"The deliveries weigh {orders['kg'].sum():,.0f} kg, but the fleet holds {sum(room_kg):,.0f}; add trucks."
    if orders["kg"].max() > max(room_kg, default=0):
        yield "Some orders are larger than any truck; lower goods.shipment_kg."
    for start_min, end_min in sorted(set(zip(orders["window_start_min"], orders["window_end_min"], strict=True))):
        if not any(each.shift_start_min < end_min and start_min < each.shift_end_min for each in freight.vehicles):
            yield f"No truck works from {clock_text(start_min)} to {clock_text(end_min)}; change goods.windows."


def answer(goods: Mapping[str, Any]) -> str:
    kg = Unit(0, "kg")
    consumed, delivered = goods["consumed_kg"], goods["delivered_kg"]
    moved = delivered + goods["picked_up_kg"]
    sentence = (
        f"Residents buy {kg.text(consumed)} a day. Carriers bring {with_share(delivered, consumed, kg)} to the shops "
        f"in {counted(goods['deliveries'], 'order')}, and the shops fetch {kg.text(kg.between(delivered, moved))} "
        f"themselves in {counted(goods['pickups'], 'order')}."
    )
    stranded = kg.between(moved, consumed)
    return f"{sentence} No road carries the other {kg.text(stranded)}." if stranded else sentence


def write_goods(result: Result, customers: pd.DataFrame, scenario: Scenario, source: str, draft: Path) -> None:
    write_result(result, draft)
    write_input_table(customers, draft / "customers.csv")
    settings = copied_settings(scenario, source, draft)
    if scenario.freight:
        settings["freight"] |= {"customers": "customers.csv", "synthetic": True}
    # The shops' trips from an earlier use of this command give way to the new ones.
    settings["demand"] = [each for each in settings.get("demand", ()) if each["class"] != "pickup"]
    pickups = list(_pickup_demand(result.pickups, scenario.network))
    settings["demand"] += write_demands(pickups, scenario.network, draft, "demand/pickups")
    write_scenario(settings, draft, "Written by cityhaul goods; report.html says what was assumed.")
    write_answer_report(
        result,
        draft / "report.html",
        title="How many deliveries does each zone draw?",
        answer=answer(result.summary["goods"]),
        doubts=[DOUBT],
        tables={"Zones": result.goods.sort_values("deliveries", ascending=False, kind="stable")},
    )


def _pickup_demand(legs: pd.DataFrame, network: Network) -> Iterator[Demand]:
    for (start_min, end_min), rows in legs.groupby(["window_start_min", "window_end_min"]):
        pairs = rows.groupby(["from_node", "to_node"]).size().reset_index(name="trips")
        yield Demand(
            origin=pairs["from_node"].map(network.node_index).to_numpy(),
            destination=pairs["to_node"].map(network.node_index).to_numpy(),
            trips=pairs["trips"].to_numpy(float),
            start_min=start_min,
            end_min=end_min,
            vehicle_class="pickup",
        )
