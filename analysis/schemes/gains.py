"""Who gains and who loses by a scheme, in money. A loss is a negative gain."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from analysis.schemes.owners import costs_by_owner, served
from sim.result import Result
from sim.summary import RunSummary

NOTICED_MIN = 1.0
"""A trip counts as better or worse off if its gain or loss is worth this much of its time."""

TRAFFIC, ORIGIN, CARRIER, AUTHORITY = "traffic", "trips from zone", "carrier", "road authority"
SCHEME, EMISSIONS = "scheme", "emissions"
"""The kinds of group. All but ORIGIN, which divides the traffic another way, add up to the net benefit."""


def revalued(result: Result[RunSummary], per_hour: Mapping[str, float], moved_per_hour: float) -> Result[RunSummary]:
    """The same day with other values of time: of driving, by background class, and of being moved."""
    classes = result.classes
    values = classes["value_per_hour"].where(classes["in_fleet"], classes["vehicle_class"].map(per_hour))
    trips = result.trips.drop(columns="value_per_hour", errors="ignore").assign(moved_per_min=moved_per_hour / 60)
    tables = {"classes": classes.assign(value_per_hour=values), "trips": trips}
    if "trip_changes" in result.tables:
        tables["trip_changes"] = result.trip_changes.drop(columns="value_per_hour")
    return replace(result, tables=result.tables | tables)


def trip_gains(base: Result[RunSummary], scheme: Result[RunSummary]) -> pd.DataFrame:
    """A row for each trip that arrives in both, or that the scheme's costs give up or induce.

    Each is measured against its own cost in the base. Where it is not made, it costs what it is worth.
    """
    given_up, induced = _worths(scheme)
    before, after = (
        pd.concat([_trip_costs(result), unmade]) if len(unmade) else _trip_costs(result)
        for result, unmade in ((base, induced), (scheme, given_up))
    )
    before, after = before.align(after, join="inner", axis=0)
    gain = before["cost"] - after["cost"]
    was_moved = (before["moved_min"] - after["moved_min"]).abs() > 1e-6
    return before[["origin", "vehicle_class"]].assign(
        gain=gain,
        gain_min=gain / before["value_per_min"],
        was_moved=was_moved,
        is_induced=before.index.isin(induced.index),
    )


def gains_by_group(
    base: Result[RunSummary],
    scheme: Result[RunSummary],
    by_trip: pd.DataFrame | None,
    zone_of_node: pd.Series,
    owners: Mapping[str, str],
    *,
    all_arrive_alike: bool,
) -> Iterator[dict[str, Any]]:
    """Over the trips and orders that both get done, so that work left undone is nobody's saving.

    `by_trip` is None where the two have different trips, and `owners` has each order's carrier.
    """
    if by_trip is not None:
        for name, gain in _traffic_costs(base).sub(_traffic_costs(scheme), fill_value=0).items():
            trips = by_trip[by_trip["vehicle_class"] == name]
            gain = gain if all_arrive_alike else trips["gain"].sum()
            yield {"kind": TRAFFIC, "name": name, "gain": gain, **_shares(trips)}
        for name, trips in by_trip.groupby(by_trip["origin"].map(zone_of_node), observed=True):
            yield {"kind": ORIGIN, "name": name, "gain": trips["gain"].sum(), **_shares(trips)}
    before, after = (costs_by_owner(result, owners, served(base) ^ served(scheme)) for result in (base, scheme))
    stranded = Counter(owners[order] for order in stranded_orders(base, scheme))
    for name, gain in before.sub(after, fill_value=0).items():
        yield {"kind": CARRIER, "name": name, "gain": gain, "orders_stranded": stranded[name]}
    if base.summary["revenue"] or scheme.summary["revenue"]:
        yield {"kind": AUTHORITY, "name": "", "gain": scheme.summary["revenue"] - base.summary["revenue"]}


def stranded_orders(base: Result[RunSummary], scheme: Result[RunSummary]) -> dict[str, str]:
    """Those that the base serves and the scheme cannot, each with its reason."""
    unserved, before = scheme.tables.get("unserved"), served(base)
    reasons = () if unserved is None else zip(unserved["customer"], unserved["reason"], strict=True)
    return {order: reason for order, reason in reasons if order in before}


def _trip_costs(result: Result[RunSummary]) -> pd.DataFrame:
    trips = result.trips[result.trips["status"] == "arrived"].set_index("driver")
    value_per_min = _value_per_min(result, trips)
    cost = value_per_min * (trips["arrive_min"] - trips["depart_min"]) + trips.get("charge", 0.0)
    return trips[["origin", "vehicle_class"]].assign(
        cost=cost + _side_costs(result, trips), value_per_min=value_per_min, moved_min=trips.get("moved_min", 0.0)
    )


def _worths(result: Result[RunSummary]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """As `_trip_costs`, for the trips that are given up and for those that are induced, with their worth as cost."""
    if "trip_changes" not in result.tables:
        return pd.DataFrame(), pd.DataFrame()
    trips = result.trip_changes.set_index("driver")
    value_per_min = _value_per_min(result, trips)
    worths = trips[["origin", "vehicle_class"]].assign(
        cost=value_per_min * trips["worth_min"], value_per_min=value_per_min
    )
    is_induced = trips["change"] == "induced"
    return worths[~is_induced], worths[is_induced]


def _value_per_min(result: Result[RunSummary], trips: pd.DataFrame) -> pd.Series:
    background = result.classes[~result.classes["in_fleet"]]
    class_value = background.groupby("vehicle_class")["value_per_hour"].first()
    return trips.get("value_per_hour", trips["vehicle_class"].map(class_value).astype(float)) / 60


def _side_costs(result: Result[RunSummary], trips: pd.DataFrame) -> pd.Series:
    """Of walking, and of travelling at another time than wished.

    A walk costs as a drive, and so does a move unless `revalued`. Those who choose when to leave have their own costs.
    """
    per_min = trips.get("moved_per_min", _value_per_min(result, trips))
    costs = per_min * abs(trips.get("moved_min", 0.0))
    if "schedule_cost" in trips:
        costs = costs.where(trips["wished_arrive_min"].isna(), trips["schedule_cost"])
    return costs + _value_per_min(result, trips) * trips.get("walk_min", 0.0)


def _traffic_costs(result: Result[RunSummary]) -> pd.Series:
    """By class: time, charges, walks and moves, and the worth of the trips given up less that of those induced."""
    classes = result.classes[~result.classes["in_fleet"]]
    costs = classes["value_per_hour"] * classes["vehicle_hours"] + classes["charges"]
    costs = costs.groupby(classes["vehicle_class"]).sum()
    by_class = _side_costs(result, result.trips).groupby(result.trips["vehicle_class"].astype(str)).sum()
    for sign, worths in zip((1, -1), _worths(result), strict=True):
        if len(worths):
            costs = costs.add(sign * worths.groupby("vehicle_class")["cost"].sum(), fill_value=0)
    return costs.add(by_class, fill_value=0)


def _shares(trips: pd.DataFrame) -> dict[str, float]:
    return {
        "better_off_share": (trips["gain_min"] >= NOTICED_MIN).mean(),
        "worse_off_share": (trips["gain_min"] <= -NOTICED_MIN).mean(),
    }
