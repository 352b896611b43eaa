"""What the deliveries cost those whose orders they are, whoever drives them."""

from collections.abc import Mapping

import pandas as pd

from sim.inputs.scenario import Scenario
from sim.result import Result
from sim.summary import RunSummary


def named_owners(base: Scenario, scheme: Scenario) -> dict[str, str]:
    """The carrier that each order names, in the base or else in the scheme."""
    orders = [order for each in (scheme, base) if each.freight for order in each.freight.orders]
    return {order.id: order.carrier for order in orders if order.carrier}


def owners_of(base: Result[RunSummary], scheme: Result[RunSummary], named: Mapping[str, str]) -> dict[str, str]:
    """An order that names no carrier belongs to the one that serves it in the base."""
    owners: dict[str, str] = {}
    for result in (each for each in (scheme, base) if "stops" in each.tables):
        carriers = result.stops["truck"].map(result.trucks.set_index("truck")["carrier"])
        owners |= zip(result.stops["customer"], carriers, strict=True)
    return owners | dict(named)


def served(result: Result[RunSummary]) -> set[str]:
    return set(result.stops["customer"]) if "stops" in result.tables else set()


def costs_by_owner(result: Result[RunSummary], owners: Mapping[str, str], without: set[str]) -> pd.Series:
    """A truck's cost falls equally on the orders that it carries, and the hubs' on those that pass through them.

    The parts of the orders in `without` are left out.
    """
    if "trucks" not in result.tables:
        return pd.Series([], dtype=float)
    trucks = result.trucks.set_index("truck")
    carried = result.stops[["truck", "customer"]]
    parts = []
    if len(transfers := result.tables.get("transfers", ())):
        fed = pd.DataFrame(transfers)[["feeder", "customer"]].rename(columns={"feeder": "truck"})
        carried = pd.concat([carried, fed])
        through = fed[["customer"]].drop_duplicates()
        parts.append(through.assign(cost=result.summary["freight"]["hub_cost"] / len(through)))
    carried = carried.drop_duplicates()
    parts.append(carried.assign(cost=carried["truck"].map(trucks["cost"] / carried["truck"].value_counts())))
    shares = pd.concat(parts, ignore_index=True).loc[lambda rows: ~rows["customer"].isin(without)]
    of_empty_trucks = trucks["cost"].where(~trucks.index.isin(carried["truck"]), 0.0).groupby(trucks["carrier"]).sum()
    return shares["cost"].groupby(shares["customer"].map(owners)).sum().add(of_empty_trucks, fill_value=0).astype(float)
