"""What is known of a tour before any charge is chosen: its gaps, the ways across them, and what lies ahead of a stop.

Energy is reckoned on the longest that a leg is at any hour, so that it lasts whenever the truck comes to drive it.
"""

import math
from typing import Any

from sim.core.arrays import Ints, Records
from sim.core.compiled import part, routine
from sim.tours.charging.state import ChargeRoom
from sim.tours.driving import breakpoints, latest_arrival_min, stays, stop_at
from sim.tours.packed import PackedTruck, Roads
from sim.tours.stops import HERE


@part
def look_ahead(
    roads: Roads, stops: Records, truck: PackedTruck, kind: int, rows: Ints, room: ChargeRoom
) -> tuple[float, float]:
    """Fill in `room.ahead`. Returns the least and the most energy that the tour takes."""
    end = len(rows) + 1
    for position in range(end + 1):
        place = stop_at(stops, truck, rows, position).place
        room.ahead[position].place = room.ahead[position - 1].place if place == HERE else place
    per_km = min(truck.per_km, truck.per_empty_km)
    latest_min = math.inf if truck.flexible else truck.shift_start_min + truck.max_duration_min
    least_km = most_km = rest_min = 0.0
    for position in range(end, -1, -1):
        stop = stop_at(stops, truck, rows, position)
        here = room.ahead[position]
        here.latest_min = latest_arrival_min(stop, latest_min)
        here.rest_kwh = truck.kwh_per_km * most_km
        here.rest_min = rest_min
        here.rest_cost = truck.fixed_cost + per_km * least_km + truck.per_min * rest_min
        origin = room.ahead[position - 1].place if position else truck.start
        gap = room.gaps[gap_between(roads, truck, kind, room, origin, here.place)]
        latest_min = here.latest_min - gap.least_min
        least_km += gap.least_km
        most_km += gap.most_km
        rest_min += gap.least_min + stop.service_min
    return truck.kwh_per_km * least_km, truck.kwh_per_km * most_km


@part
def gap_between(roads: Roads, truck: PackedTruck, kind: int, room: ChargeRoom, origin: int, destination: int) -> int:
    """Its row in `room.gaps`, until another gap is asked for."""
    legs = len(roads.first)
    key = 1 + room.own[kind, 0] * legs + truck.first_leg + origin * truck.places + destination
    row = key % len(room.gaps)
    gap = room.gaps[row]
    if gap.key != key:
        gap.key = key
        gap.ways = -1
        gap.least_min, gap.least_km, gap.most_km = extremes(roads, truck, origin, destination)
    return int(row)


@routine
def extremes(roads: Roads, truck: PackedTruck, origin: int, destination: int) -> tuple[float, float, float]:
    """A leg's least minutes, and its least and most km. The minutes are infinite where there is no way."""
    low, high = breakpoints(roads, truck, origin, destination)
    if low == high:
        return 0.0 if stays(origin, destination) else math.inf, 0.0, 0.0
    least_min = least_km = math.inf
    most_km = 0.0
    for k in range(low, high):
        least_min = min(least_min, roads.time_min[k])
        least_km = min(least_km, roads.distance_km[k])
        most_km = max(most_km, roads.distance_km[k])
    return least_min, least_km, most_km


@routine
def list_ways(
    roads: Roads, truck: PackedTruck, kind: int, room: ChargeRoom, row: int, origin: int, destination: int
) -> None:
    """List a gap's ways that no other beats, those to the nearest charger first."""
    ways = room.ways[row]
    count = 0
    for charger in range(room.own[kind, 0], room.own[kind, 1]):
        new = ways[count]
        new.charger = charger
        new.to_min, _, new.to_km = extremes(roads, truck, origin, room.chargers[charger].place)
        new.on_min, _, new.on_km = extremes(roads, truck, room.chargers[charger].place, destination)
        is_beaten = new.to_min + new.on_min == math.inf
        for k in range(count):
            is_beaten |= _beats(room, ways[k], new)
        if is_beaten:
            continue
        kept = 0
        for k in range(count + 1):
            if k == count or not _beats(room, new, ways[k]):
                ways[kept] = ways[k]
                kept += 1
        count = kept
        for k in range(count - 1, 0, -1):
            if ways[k].to_km < ways[k - 1].to_km:
                ways[-1] = ways[k]
                ways[k] = ways[k - 1]
                ways[k - 1] = ways[-1]
    room.gaps[row].ways = count


@part
def _beats(room: ChargeRoom, one: Any, other: Any) -> bool:
    """Whether its charger is no farther from either end, no slower, no dearer, and open whenever the other is."""
    first = room.chargers[one.charger]
    second = room.chargers[other.charger]
    near = one.to_km <= other.to_km and one.on_km <= other.on_km
    soon = one.to_min <= other.to_min and one.on_min <= other.on_min
    good = first.charger_kw >= second.charger_kw and first.cost_per_kwh <= second.cost_per_kwh
    opens = first.hard_open_min <= second.hard_open_min and first.hard_close_min >= second.hard_close_min
    return bool(near and soon and good and opens and first.day_end_min >= second.day_end_min)
