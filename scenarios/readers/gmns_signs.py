"""From GMNS links' profiles to the network's columns, for their usual hours, and to signs for the others."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from scenarios.readers.gmns_profiles import LinkState, Profile
from sim.core.arrays import Floats
from sim.core.clock import DAY_MIN
from sim.maps.opening_hours import spells
from sim.maps.toll_signs import toll_signs
from sim.network.network import Network
from sim.network.regulations import Closure, LaneUse, Sign, SpeedLimit, Toll, VehicleKind

_GOODS = VehicleKind.VAN | VehicleKind.HEAVY


class _Width(NamedTuple):
    capacity_pcu_h: float
    lanes: float


def lasting_tolls(car_toll: Floats, truck_toll: Floats) -> tuple[Toll, ...]:
    """The amounts are by link."""
    differ = car_toll != truck_toll
    by_kind = toll_signs(car_toll * differ, VehicleKind.CAR) + toll_signs(truck_toll * differ, _GOODS)
    return toll_signs(car_toll * ~differ) + by_kind


def with_profiles(
    network: Network, profiles: Mapping[int, Profile], speed_kmh: Floats, most_pcu_h: Floats, *, per_lane: bool
) -> Network:
    """By link: `profiles`, the speed that its free-flow time stands for, and the most that can leave it.

    `per_lane` says how the column `capacity` is meant.
    """
    lanes = network.lanes.copy()
    capacity_pcu_h = np.minimum(network.capacity_pcu_h, most_pcu_h)
    free_time_min = network.free_time_min.copy()
    members: dict[Sign, list[int]] = defaultdict(list)
    for link, profile in profiles.items():
        widths = [_width(network, link, state, most_pcu_h[link], per_lane) for state in profile.states]
        lasts_min: Counter[_Width] = Counter()
        for width, length_min in zip(widths, np.diff([*profile.starts_min, DAY_MIN]), strict=True):
            if width:
                lasts_min[width] += length_min
        capacity_pcu_h[link], lanes[link] = usual = lasts_min.most_common(1)[0][0]
        best_kmh = max(state.speed_kmh for state in profile.states)
        if not np.isclose(best_kmh, speed_kmh[link], rtol=1e-9):
            free_time_min[link] = 60 * network.length_km[link] / best_kmh
        for sign in (*_lane_uses(profile, widths, usual), *_other_signs(profile, best_kmh)):
            members[sign].append(link)
    signs = (*network.signs, *(replace(sign, links=tuple(links)) for sign, links in members.items()))
    return replace(network, lanes=lanes, capacity_pcu_h=capacity_pcu_h, free_time_min=free_time_min, signs=signs)


def _width(network: Network, link: int, state: LinkState, most_pcu_h: float, per_lane: bool) -> _Width | None:
    """That of the narrowest stretch. None while the link is shut."""

    def capacity_pcu_h(lanes: float, stated: float | None) -> float:
        if stated is None:
            return float(network.capacity_pcu_h[link] * lanes / network.lanes[link])
        return float(stated * (lanes if per_lane else 1) * network.green_share[link])

    widths = (_Width(min(capacity_pcu_h(*each), float(most_pcu_h)), each.lanes) for each in state.stretches)
    return min(widths, default=None)


def _lane_uses(profile: Profile, widths: list[_Width | None], usual: _Width) -> Iterator[LaneUse]:
    for start_min, end_min, width in spells(profile.starts_min, widths):
        if width and width != usual:
            factor = round(width.capacity_pcu_h / width.lanes / (usual.capacity_pcu_h / usual.lanes), 9)
            lanes = None if width.lanes == usual.lanes else width.lanes
            yield LaneUse(start_min=start_min, end_min=end_min, lanes=lanes, capacity_factor=max(factor, 1e-9))


def _other_signs(profile: Profile, best_kmh: float) -> Iterator[Sign]:
    starts_min, states, _ = profile
    always = profile.always_barred
    for start_min, end_min, barred in spells(starts_min, [state.barred for state in states]):
        if barred != always:
            yield Closure(start_min=start_min, end_min=end_min, kinds=barred)
    for start_min, end_min, speed_kmh in spells(starts_min, [state.speed_kmh for state in states]):
        if 0 < speed_kmh < best_kmh:
            yield SpeedLimit(start_min=start_min, end_min=end_min, speed_kmh=speed_kmh)
    for start_min, end_min, (car, truck) in spells(starts_min, [(each.car_toll, each.truck_toll) for each in states]):
        amounts = {VehicleKind.MOTORS: car} if car == truck else {VehicleKind.CAR: car, _GOODS: truck}
        for kinds, amount in amounts.items():
            if amount:
                yield Toll(start_min=start_min, end_min=end_min, kinds=kinds, amount=amount)
