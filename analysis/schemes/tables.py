"""The tables of a difference, from its replications. Every change is the scheme minus the base."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from analysis.results.folder import ARMS
from analysis.schemes.gains import ORIGIN
from analysis.studies.statistics import MeanEstimate, columns, estimate, miss_among, paired

MEASURES = {
    "trips_lost": "Trips lost",
    "trips_arrived": "Trips from here that arrive",
    "trips_made": "Trips made",
    "trips_given_up": "Trips given up",
    "trips_induced": "Trips induced",
    "orders_unserved": "Orders unserved",
    "vehicle_hours": "Vehicle-hours",
    "moved_hours": "Hours by which trips are moved",
    "walk_hours": "Hours of walking from closed streets",
    "vehicle_km": "Vehicle-km",
    "freight_cost": "Carriers' cost",
    "driving_min": "Trucks' driving (min)",
    "distance_km": "Truck-km",
    "late_min": "Lateness (min)",
    "double_parked_min": "Double-parking (min)",
    "co2_kg": "CO2 (kg)",
    "nox_kg": "NOx (kg)",
    "revenue": "Revenue",
}
_RESOLUTION = 1e-4  # Of a figure: a tenth of the gap to which drivers usually settle.
_EFFECT_COLUMNS = ["measure", "base", "scheme", *columns("change", None)]


def arms_of(runs: pd.DataFrame) -> list[pd.DataFrame]:
    """The base's rows and the scheme's."""
    return [runs[runs["scenario"] == arm] for arm in ARMS]


def differences(runs: pd.DataFrame, measures: Mapping[str, str], miss: float) -> dict[str, MeanEstimate]:
    """For each measure that these rows have, one for each scenario and replication."""
    base, scheme = arms_of(runs)
    changes = {name: paired(scheme[name], base[name], miss) for name in measures if name in runs}
    if not any(change.mean for change in changes.values()):
        return changes
    return {name: change.no_sharper_than(least_margin(base[name])) for name, change in changes.items()}


def least_margin(of_base: pd.Series) -> float:
    """For a figure that luck moves. A slight scheme may sway a driver in one run of ten, and a few then all agree."""
    return float(min(_RESOLUTION * abs(of_base.mean()), np.ptp(of_base.to_numpy(float))))


def effects_table(runs: pd.DataFrame, measures: Mapping[str, str], miss: float) -> pd.DataFrame:
    """A row for each measure that is not zero throughout."""
    means = runs.groupby("scenario").mean(numeric_only=True)
    rows = []
    for name, change in differences(runs, measures, miss).items():
        if runs[name].any():
            rows.append({"measure": measures[name], **means[name].to_dict(), **columns("change", change)})
    return pd.DataFrame(rows, columns=_EFFECT_COLUMNS)


def zone_table(rows: pd.DataFrame, miss: float) -> pd.DataFrame:
    """Its intervals allow for how many they are, as do those of the gains and the links."""
    by_zone = dict(list(rows.groupby("zone", sort=False)))
    found = [change.chance for own in by_zone.values() for change in differences(own, MEASURES, miss).values()]
    miss = miss_among(found, miss)
    parts = {zone: effects_table(own, MEASURES, miss) for zone, own in by_zone.items()}
    records = [{"zone": zone, **row} for zone, part in parts.items() for row in part.to_dict("records")]
    return pd.DataFrame(records, columns=["zone", *_EFFECT_COLUMNS])


def gain_table(rows: pd.DataFrame, replications: int, miss: float) -> pd.DataFrame:
    shares = ["better_off_share", "worse_off_share", "orders_stranded"]
    rows = rows.reindex(columns=["kind", "name", "gain", *shares])
    groups = rows.groupby(["kind", "name"], sort=False)
    miss = miss_among([_mean(own["gain"], replications, miss).chance for _, own in groups], miss)
    records = [
        {
            "kind": kind,
            "name": name,
            **columns("gain", _mean(own["gain"], replications, miss)),
            **own[shares].astype(float).mean(),
        }
        for (kind, name), own in groups
    ]
    return pd.DataFrame(records, columns=["kind", "name", *columns("gain", None), *shares])


def gain_of(rows: pd.DataFrame, replications: int, miss: float, kind: str | None = None) -> MeanEstimate:
    """Of all groups of one kind, or by default the net benefit. Charges cancel out of that."""
    return estimate(gain_in_each(rows, replications, kind), miss)


def gain_in_each(rows: pd.DataFrame, replications: int, kind: str | None = None) -> list[float]:
    """As `gain_of`, by replication."""
    if rows.empty:
        return [0.0] * replications
    own = rows[rows["kind"] != ORIGIN] if kind is None else rows[rows["kind"] == kind]
    sums = own.groupby("replication")["gain"].sum().round(9)
    return [float(sums.get(replication, 0.0)) for replication in range(1, replications + 1)]


def stranded_table(rows: pd.DataFrame, replications: int) -> pd.DataFrame:
    """Each order that the scheme strands on any day, with its most frequent reason."""
    by_order = rows.sort_values("share_of_days", ascending=False, kind="stable").groupby("customer")
    table = by_order[["carrier", "reason"]].first()
    return table.assign(share_of_days=by_order["share_of_days"].sum() / replications).reset_index()


def parking_table(rows: pd.DataFrame, replications: int) -> pd.DataFrame:
    """Minutes of double-parking by node."""
    minutes = rows.pivot_table("minutes", "node", "scenario", "sum").reindex(columns=list(ARMS)).fillna(0.0)
    minutes = (minutes / replications).add_suffix("_min").rename_axis(columns=None)
    return minutes.assign(change_min=minutes["scheme_min"] - minutes["base_min"]).reset_index()


def _mean(values: pd.Series, replications: int, miss: float) -> MeanEstimate:
    """A group that a replication lacks gained nothing in it."""
    return estimate(np.pad(values.to_numpy(float), (0, replications - len(values))), miss)
