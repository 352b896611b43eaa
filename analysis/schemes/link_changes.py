"""Where and when a scheme changes the traffic. Every change is the scheme minus the base."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from analysis.results.folder import ARMS
from analysis.results.streets import named_links
from analysis.schemes.matching import NO_LINK, Matching
from analysis.studies.jobs import Outcome
from analysis.studies.statistics import chances, margins, miss_among
from sim.core.arrays import Floats, Ints
from sim.network.network import Network

_OTHER_HOUR_SHARE = 0.1  # Of all the driving that changes in the first hour. A smaller rise or fall needs no map.


def link_changes(
    outcomes: Sequence[Outcome], matching: Matching, networks: Mapping[str, Network], miss: float
) -> tuple[pd.DataFrame, dict[str, Any]]:
    """A row for each link, with its flows and times in the hour in which flows change most; and a summary's figures.

    A scheme that moves traffic in time, as to the night, raises it in one hour and lowers it in another. The columns
    that begin with `other_` are then those of the hour that changes most in the opposite way.
    """
    starts_min = np.unique(np.concatenate([each.results[arm].links["start_min"] for each in outcomes for arm in ARMS]))
    positions = dict(zip(ARMS, (matching.in_base, matching.in_scheme), strict=True))
    network, count = matching.network, len(outcomes)

    def by_hour(outcome: Outcome, arm: str, column: str) -> Floats:
        return _on_matched_links(outcome.results[arm].links, column, starts_min, positions[arm])

    def flows(outcome: Outcome, arm: str) -> Floats:
        return np.nan_to_num(by_hour(outcome, arm, "flow_pcu_h"))

    mean_pcu_h = {arm: np.asarray(sum(flows(each, arm) for each in outcomes) / count) for arm in ARMS}
    change_pcu_h = mean_pcu_h["scheme"] - mean_pcu_h["base"]
    squares = sum((flows(each, "scheme") - flows(each, "base") - change_pcu_h) ** 2 for each in outcomes)
    spread = np.sqrt(squares / max(count - 1, 1))
    margin = margins(spread, count, miss_among(chances(change_pcu_h, spread, count), miss))

    def of_hour(hour: int) -> dict[str, Floats]:
        return {f"{arm}_flow_pcu_h": mean_pcu_h[arm][hour] for arm in ARMS} | {
            "change_pcu_h": change_pcu_h[hour],
            "change_low": change_pcu_h[hour] - margin[hour],
            "change_high": change_pcu_h[hour] + margin[hour],
        }

    moved_pcu = np.abs(change_pcu_h).sum(axis=1)
    hour = int(np.argmax(moved_pcu if moved_pcu.any() else mean_pcu_h["base"].sum(axis=1)))
    table = named_links(network).assign(**of_hour(hour))
    for arm in ARMS:
        time_min = pd.DataFrame([by_hour(each, arm, "time_min")[hour] for each in outcomes]).mean().to_numpy()
        table[f"{arm}_time_min"] = time_min * _share_of_length(network, networks[arm], positions[arm])
    for arm in ARMS:
        table[f"{arm}_day_pcu"] = mean_pcu_h[arm].sum(axis=0)
    by_arm = {f"{arm}_pcu_km": (mean_pcu_h[arm] @ network.length_km).tolist() for arm in ARMS}
    figures = {"hour_start_min": float(starts_min[hour]), "by_hour": {"start_min": starts_min.tolist(), **by_arm}}

    net_km = change_pcu_h @ network.length_km
    other = int(np.argmin(np.sign(net_km[hour]) * net_km))
    least_km = _OTHER_HOUR_SHARE * np.abs(change_pcu_h[hour]) @ network.length_km
    if net_km[hour] * net_km[other] < 0 and np.abs(net_km[[hour, other]]).min() > least_km:
        table = table.assign(**{f"other_{name}": values for name, values in of_hour(other).items()})
        figures["other_hour_start_min"] = float(starts_min[other])
    return table, figures


def _on_matched_links(hours: pd.DataFrame, column: str, starts_min: Floats, position: Ints) -> Floats:
    """By hour and matched link; NaN for a link or an hour that the run lacks."""
    own_starts_min = hours["start_min"].unique()
    values = hours[column].to_numpy().reshape(len(own_starts_min), -1)
    table = np.full((len(starts_min), len(position)), np.nan)
    table[np.searchsorted(starts_min, own_starts_min)] = np.where(position == NO_LINK, np.nan, values[:, position])
    return table


def _share_of_length(matched: Network, own: Network, position: Ints) -> Floats:
    """Where a scheme has joined or split links, a time is scaled to the length of the row's link."""
    ids = np.array(matched.node_ids, object)
    own_ids = np.array(own.node_ids, object)
    same_ends = (ids[matched.tail] == own_ids[own.tail[position]]) & (ids[matched.head] == own_ids[own.head[position]])
    return np.where(same_ends, 1.0, matched.length_km / np.maximum(own.length_km[position], 1e-9))
