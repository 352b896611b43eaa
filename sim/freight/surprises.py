"""How the planners' forecast changes during the day, with the traffic that they see and the incidents they hear of."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sim.core.arrays import Floats
from sim.freight.forecast import Forecast
from sim.inputs.scenario import Incident
from sim.network.conditions import Conditions
from sim.network.network import Network

SURPRISE_FADES_MIN = 30.0
"""The time in which an unexplained delay is expected to fall to 1/e of itself."""


def surprise_min(expected: Conditions, present_min: Floats, now_min: float, incidents: Sequence[Incident]) -> Floats:
    """By how much each link's present time lies outside the forecasts for the slices either side, incidents aside."""
    either_side = expected.slice_at(now_min + np.array([-0.5, 0.5]) * expected.slice_min)
    times_min = expected.time_min[either_side]
    surprise: Floats = present_min - np.clip(present_min, times_min.min(axis=0), times_min.max(axis=0))
    surprise[[each.link for each in incidents]] = 0.0
    return surprise


def updated(
    forecast: Forecast, surprise: Floats, incidents: Sequence[Incident], now_min: float, start_min: float, slices: int
) -> Forecast:
    """The morning's forecast over the day's slices, plus a surprise that fades, with the incidents until they end."""
    network = forecast.scenario.network
    rows_a_slice = forecast.scenario.traffic.slice_min / forecast.conditions.slice_min
    conditions = forecast.conditions.regridded(start_min, math.ceil(slices * rows_a_slice))
    middles_min = conditions.slice_starts_min + conditions.slice_min / 2
    lasting_share = np.exp(-np.maximum(middles_min - now_min, 0) / SURPRISE_FADES_MIN)
    time_min = np.empty_like(conditions.time_min)
    for row, usual_min, share in zip(time_min, conditions.time_min, lasting_share, strict=True):
        np.maximum(usual_min + share * surprise, np.minimum(usual_min, network.free_time_min), out=row)
    conditions = replace(conditions, time_min=time_min)
    for incident in incidents:
        _add_incident(conditions, network, incident)
    return forecast.on(conditions)


def _add_incident(conditions: Conditions, network: Network, incident: Incident) -> None:
    link = incident.link
    starts_min = conditions.slice_starts_min
    middles_min = starts_min + conditions.slice_min / 2
    rows = (starts_min < incident.end_min) & (middles_min > incident.start_min - conditions.slice_min)
    time_min = conditions.time_min[rows, link]
    delay_min = np.maximum(time_min - network.free_time_min[link], 0)
    delay_factor = max(incident.capacity_factor, 1e-6) ** -network.beta[link]
    added_min = np.minimum(delay_min * (delay_factor - 1), incident.end_min - starts_min[rows])  # Not beyond its end.
    conditions.time_min[rows, link] = (time_min + added_min) * incident.time_factor
