"""Link capacity from lanes, speed and signals, for networks that give none."""

from collections.abc import Sequence
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from sim.core.arrays import Bools, Floats, Ints
from sim.core.sections import Section
from sim.maps.road_classes import lane_share
from sim.network.network import LANE_CAPACITY_PCU_H, Network

SAME_JUNCTION_M = 100.0
"""Signals closer than this are taken to switch together."""

LONE_SIGNAL_M = 500.0
"""The spacing of a signal that has no other as near as this behind it."""

_USUAL_RED_S = 40.0  # Where junctions take no time, so that signals have no green shares.


class CapacitySettings(Section):
    lane_pcu_h: Annotated[float, Field(ge=1, le=1e6)] | Literal["speed"] = Field(
        LANE_CAPACITY_PCU_H, description='What one lane carries, or "speed" to derive that from its speed.'
    )
    by_class: bool = Field(True, description="A lane of a minor street carries less, and one of a motorway more.")
    red_s: float | None = Field(None, ge=0, le=600, description="Red time at a signal; by default from its roads.")
    acceleration_m_s2: float = Field(1.0, ge=0.01, le=100)
    braking_m_s2: float = Field(1.5, ge=0.01, le=100)

    def __str__(self) -> str:
        lane = "each lane's from its speed" if self.lane_pcu_h == "speed" else f"{self.lane_pcu_h:,.0f} PCU/h a lane"
        lane += ", varied by road class" if self.by_class else ""
        return lane + ("" if self.red_s is None else f", {self.red_s:g} s of red at signals")


def lane_factor(lanes: Floats | float) -> Floats:
    """k: what so many lanes carry, beside one."""
    factor: Floats = np.interp(lanes, (0, 1, 2, 3, 4), (0, 1, 1.9, 2.7, 3.5)) + 0.8 * np.maximum(lanes - 4, 0)
    return factor


def estimate_capacity_pcu_h(lanes: Floats, speed_kmh: Floats, spacing_m: Floats, settings: CapacitySettings) -> Floats:
    """k · μ · c0, for lanes, signals and one lane's capacity. The spacing is infinite where there is no signal."""
    speed_m_s = speed_kmh / 3.6
    stopping_m = speed_m_s**2 / 2 * (1 / settings.acceleration_m_s2 + 1 / settings.braking_m_s2)
    red_s = _USUAL_RED_S if settings.red_s is None else settings.red_s
    signal_factor = 1 / (1 + (stopping_m + speed_m_s * red_s / 2) / spacing_m)
    by_speed = 3600 * speed_m_s / (speed_m_s + 0.7 + 0.13 * speed_m_s**2)
    lane_pcu_h = by_speed if settings.lane_pcu_h == "speed" else settings.lane_pcu_h
    capacity_pcu_h: Floats = lane_factor(lanes) * signal_factor * lane_pcu_h
    return capacity_pcu_h


def street_capacity_pcu_h(
    network: Network, speed_kmh: Floats, ends_at_signal: Bools, settings: CapacitySettings
) -> Floats:
    """By lanes, class and signals. A signal counts once: by its green share if junctions take time, or else by μ."""
    spacing_m = np.full(network.link_count, np.inf)
    if network.junctions is None:
        spacing_m = signal_spacing_m(
            network.tail, network.head, 1000 * network.length_km, ends_at_signal, network.names
        )
    capacity_pcu_h = estimate_capacity_pcu_h(network.lanes, speed_kmh, spacing_m, settings) * network.green_share
    if settings.by_class:
        capacity_pcu_h *= [lane_share(name) for name in network.road_classes]
    return capacity_pcu_h


def signal_spacing_m(tail: Ints, head: Ints, length_m: Floats, signalled: Bools, names: Sequence[str]) -> Floats:
    """The distance from a link's signal back along its street to the signal before; infinite with no signal.

    A signal limits the whole stretch of a named street that leads to it, however many links a map cuts that into.
    """
    spacing_m = np.full(len(tail), np.inf)
    entering: dict[tuple[int, str], list[int]] = {}
    for link, end in enumerate(zip(head.tolist(), names, strict=True) if signalled.any() else ()):
        entering.setdefault(end, []).append(link)

    def stretch_to(link: int) -> tuple[list[int], float]:
        stretch, distance_m, seen = [link], float(length_m[link]), {head[link]}
        while distance_m < LONE_SIGNAL_M:
            seen.add(tail[link])
            before = (other for other in entering.get((int(tail[link]), names[link]), ()) if tail[other] not in seen)
            link = next(before, -1)
            if link < 0:
                break
            if signalled[link] and distance_m >= SAME_JUNCTION_M:
                return stretch, distance_m
            stretch.append(link)
            distance_m += length_m[link]
        return stretch, max(LONE_SIGNAL_M, float(length_m[stretch[0]]))

    for link in np.flatnonzero(signalled).tolist():
        stretch, distance_m = stretch_to(link)
        limited = stretch if names[link] else [link]
        spacing_m[limited] = np.minimum(spacing_m[limited], distance_m)
    return spacing_m
