"""Green waves: how the signals before a stop line change the wait at it."""

from collections.abc import Mapping, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d

from scenarios.readers.sumo_signals import Program
from sim.core.arrays import Bools, Floats
from sim.core.groups import grouped
from sim.network.junctions import Movement

_FARTHEST_S = 60.0  # An assumption, as are the next two. A platoon that has driven so long has spread out.
_TURNING_WEIGHT = 0.2  # A lane that turns into a street brings this much traffic, beside one that goes straight on.
_LEAST_WEIGHT = 0.02  # Less of a street's traffic than this is not followed further back.


class Crossing(NamedTuple):
    """What a movement's connections have in common."""

    movement: Movement
    cycle_s: float
    gives_way: bool
    length_m: float
    time_s: float  # On the junction, and lost in slowing down for it and speeding up again.
    is_straight: bool
    program: Program | None
    light: int  # Its index in that program's states.


def progressions(
    crossings: Mapping[tuple[int, int], Crossing], link_s: Floats, speed_spread: float
) -> dict[tuple[int, int], float]:
    """By movement at a signal: the wait of vehicles that earlier greens let through, over that of an even stream.

    `link_s` is each link's time, from the junction behind it to its stop line.
    """
    into = grouped(crossings.values(), lambda each: each.movement.to_link)

    @cache
    def green_of(program: Program | None, light: int) -> Bools | None:
        """By second of the cycle, if it ever changes."""
        green = program.by_second(light) if program else np.ones(1, np.bool_)
        return green if green.any() and not green.all() else None

    @cache
    def arrivals(link: int, program: Program, behind_s: float, weight: float) -> Floats:
        """By second of the cycle, with a mean of 1."""
        even = np.ones(program.seconds)
        if not into[link] or weight < _LEAST_WEIGHT:
            return even
        parts: list[Floats] = []
        shares = _shares(into[link])
        for crossing, share in zip(into[link], shares, strict=True):
            time_s = behind_s + (crossing.time_s + link_s[link])
            if time_s > _FARTHEST_S or (crossing.program and not crossing.program.keeps_step_with(program)):
                parts.append(even)
            elif (green := green_of(crossing.program, crossing.light)) is not None:
                platoon = np.roll(green / green.mean(), round(time_s))
                parts.append(gaussian_filter1d(platoon, 1 + speed_spread * time_s, mode="wrap"))
            else:
                parts.append(arrivals(crossing.movement.from_link, program, time_s, weight * share))
        mixed: Floats = shares @ parts
        return mixed

    found = {}
    for pair, crossing in crossings.items():
        if crossing.program and (green := green_of(crossing.program, crossing.light)) is not None:
            seconds, goes = np.arange(len(green)), np.flatnonzero(np.tile(green, 2))
            wait_s = goes[np.searchsorted(goes, seconds)] - seconds
            found[pair] = round(float(arrivals(pair[0], crossing.program, 0.0, 1.0) @ wait_s / wait_s.sum()), 2)
    return found


def _shares(crossings: Sequence[Crossing]) -> Floats:
    weights = np.array(
        [len(each.movement.lanes) * (1.0 if each.is_straight else _TURNING_WEIGHT) for each in crossings]
    )
    shares: Floats = weights / weights.sum()
    return shares
