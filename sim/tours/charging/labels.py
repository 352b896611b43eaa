"""Finds the good ways to charge on a tour, by carrying labels along it and dropping those that another beats.

They are proposals, which `visit` then prices. Labels know nothing of breaks, and take a delay to move all later legs
by as much.
"""

import math
from typing import NamedTuple

from sim.core.arrays import Ints, Records
from sim.core.compiled import part, routine
from sim.tours.charging.gaps import extremes, gap_between, list_ways
from sim.tours.charging.state import MOST_LABELS, ChargeRoom, Label
from sim.tours.driving import leg_at, stop_at
from sim.tours.packed import PackedTruck, Roads
from sim.tours.stops import Stop
from sim.tours.visit import TOLERANCE, closing_min, days_on_min, service_start_min, window_cost

_SLACK = TOLERANCE / 10
"""Labels allow less than `visit` does, so that their rounding cannot break a limit."""

_AT_CHARGERS = 2
"""The row of the labels that stand at a charger."""


class Pass(NamedTuple):
    """The terms on which labels are carried along a tour."""

    depart_min: float
    most_cost: float  # Labels that are sure to cost more are dropped.
    keeps_hours: bool  # Otherwise only the battery counts, and none of it is kept in reserve.
    varied: bool  # A label can be beaten only by one whose latest charge is at the same point of the tour.


@routine
def carry_labels(
    roads: Roads, stops: Records, truck: PackedTruck, kind: int, rows: Ints, room: ChargeRoom, terms: Pass
) -> int:
    """The number of labels that reach the tour's end, where their row is its position modulo 2.

    `room.ahead` must be the tour's.
    """
    first = room.labels[1, 0]
    first.plug = -1
    first.leave_min = terms.depart_min
    first.held_kwh = truck.battery_kwh - truck.used_kwh - (truck.reserve_kwh if terms.keeps_hours else 0.0)
    first.busy_min = first.km = first.cost = first.idle_kwh = first.slow_kwh = first.level_kwh = first.per_kwh = 0.0
    first.min_per_kwh = 1.0
    alive = 1
    plugs = 0
    end = len(rows) + 1
    for position in range(end + 1):
        stop = stop_at(stops, truck, rows, position)
        origin = room.ahead[position - 1].place if position else truck.start
        place = room.ahead[position].place
        before = room.labels[(position + 1) % 2, :alive]
        after = room.labels[position % 2]
        row = gap_between(roads, truck, kind, room, origin, place)
        setup_min = 0.0 if origin == place and position > 1 else stop.setup_min
        new = after[-1]
        alive = 0
        for k in range(len(before)):
            after[-1] = before[k]
            if _drive(roads, truck, new, origin, place, stop.laden, room.gaps[row].most_km):
                alive = _serve(truck, room, terms, position, stop, setup_min, alive)
        if position and (position < end or origin != place):
            if room.gaps[row].ways < 0:
                list_ways(roads, truck, kind, room, row, origin, place)
            alive, plugs = _cross_by_chargers(roads, truck, room, terms, position, stop, before, row, alive, plugs)
        if not alive:
            break
    return alive


@part
def _cross_by_chargers(
    roads: Roads,
    truck: PackedTruck,
    room: ChargeRoom,
    terms: Pass,
    position: int,
    stop: Stop,
    before: Records,
    row: int,
    alive: int,
    plugs: int,
) -> tuple[int, int]:
    """Add the labels that charge on their way to the stop. Returns the numbers of labels there, and of plugs used."""
    ahead = room.ahead[position]
    origin = room.ahead[position - 1].place
    charging = room.labels[_AT_CHARGERS]
    new = charging[-1]
    count = 0
    for w in range(room.gaps[row].ways):
        way = room.ways[row, w]
        charger = room.chargers[way.charger]
        first = count
        rest_cost = min(truck.per_km, truck.per_empty_km) * (way.to_km + way.on_km) + ahead.rest_cost
        is_far = True
        for k in range(len(before) + first):
            if k == len(before) and not (is_far or terms.varied):
                break  # One charger follows another only where it is out of reach without.
            label = before[k] if k < len(before) else charging[k - len(before)]
            if k < len(before):
                at, to_km = origin, way.to_km
                is_far &= label.held_kwh + label.idle_kwh + label.slow_kwh < truck.kwh_per_km * to_km
                has_enough = label.held_kwh >= room.ahead[position - 1].rest_kwh
                is_late = terms.keeps_hours and label.leave_min + way.to_min + way.on_min > ahead.latest_min + _SLACK
                if has_enough or is_late or _is_too_dear(room, terms, least_cost(truck, label, terms) + rest_cost):
                    continue
            else:
                at = room.chargers[room.plugs[label.plug].charger].place
                to_km = extremes(roads, truck, at, charger.place)[2]
            charging[-1] = label
            if plugs + 3 > len(room.plugs) or not _drive(roads, truck, new, at, charger.place, stop.laden, to_km):
                continue
            start_min = service_start_min(charger, new.leave_min)
            closes_min = closing_min(charger, start_min)
            latest_min = min(closes_min, ahead.latest_min - way.on_min) if terms.keeps_hours else math.inf
            if _wait(new, start_min, latest_min):
                rest_kwh = ahead.rest_kwh + truck.kwh_per_km * way.on_km
                count, plugs = _plug_in(
                    truck, room, terms, position, way.charger, latest_min, rest_kwh, first, count, plugs
                )
        for k in range(first, count):
            room.labels[position % 2, -1] = charging[k]
            if _drive(roads, truck, room.labels[position % 2, -1], charger.place, ahead.place, stop.laden, way.on_km):
                alive = _serve(truck, room, terms, position, stop, stop.setup_min, alive)
    return alive, plugs


@part
def _plug_in(
    truck: PackedTruck,
    room: ChargeRoom,
    terms: Pass,
    position: int,
    charger: int,
    latest_min: float,
    rest_kwh: float,
    first: int,
    count: int,
    plugs: int,
) -> tuple[int, int]:
    """Settle what the label that has come to a charger took at the one before, in each way that may be best.

    The labels at this charger are those from `first` to `count`. Returns the new count, and that of the plugs.
    """
    charging = room.labels[_AT_CHARGERS]
    came = charging[-1]
    new = charging[-2]
    min_per_kwh = 60 / room.chargers[charger].charger_kw
    per_kwh = room.chargers[charger].cost_per_kwh + _per_busy_min(truck) * min_per_kwh
    is_worse = per_kwh > came.per_kwh or min_per_kwh > came.min_per_kwh
    least = 0 if came.idle_kwh > 0 and (per_kwh < came.per_kwh or terms.varied) else 1
    for share in range(least, 3 if is_worse and came.slow_kwh > 0 else 2):
        charging[-2] = came
        _take(new, 0.0 if share == 0 else came.idle_kwh if share == 1 else came.idle_kwh + came.slow_kwh)
        plug = room.plugs[plugs]
        plug.earlier = came.plug
        plug.earlier_level_kwh = new.level_kwh
        plug.position = position
        plug.charger = charger
        new.plug = plugs
        new.level_kwh = new.held_kwh + (truck.reserve_kwh if terms.keeps_hours else 0.0)
        new.idle_kwh = 0.0
        new.slow_kwh = max(0.0, min(truck.battery_kwh - new.level_kwh, (latest_min - new.leave_min) / min_per_kwh))
        new.min_per_kwh = min_per_kwh
        new.per_kwh = per_kwh
        if new.slow_kwh > 0 and count < len(charging) - 3:
            kept = _offer(room, charging[first:], count - first, rest_kwh, terms.varied)
            if kept:
                count = first + kept
                plugs += 1
    return count, plugs


@part
def _serve(
    truck: PackedTruck, room: ChargeRoom, terms: Pass, position: int, stop: Stop, setup_min: float, alive: int
) -> int:
    """Offer the label that has come to a stop to those there, and return their number.

    If more charging would take it past the end of a window that it may miss, it is offered that way too.
    """
    ahead = room.ahead[position]
    labels = room.labels[position % 2]
    came = labels[-1]
    new = labels[-2]
    latest_min = ahead.latest_min if terms.keeps_hours else math.inf
    while True:
        labels[-2] = came
        start_min = service_start_min(stop, came.leave_min)
        edge_min = _next_edge_min(stop, start_min)
        if not _wait(new, start_min, min(latest_min, edge_min)):
            return alive
        is_late = start_min > stop.soft_close_min + days_on_min(stop, start_min)
        if is_late or not truck.flexible:
            new.cost += window_cost(stop, start_min)
        if is_late:
            new.per_kwh += stop.late_per_min * new.min_per_kwh
        new.leave_min += stop.service_min + setup_min
        new.busy_min += stop.service_min + setup_min
        new.cost += _per_busy_min(truck) * (stop.service_min + setup_min)
        too_long = terms.keeps_hours and (
            new.busy_min + ahead.rest_min > truck.max_duration_min + _SLACK or new.km > truck.max_distance_km + _SLACK
        )
        if not too_long and not _is_too_dear(room, terms, least_cost(truck, new, terms) + ahead.rest_cost):
            alive = _offer(room, labels, alive, ahead.rest_kwh, terms.varied) or alive
        past_kwh = (edge_min + 10 * TOLERANCE - came.leave_min) / came.min_per_kwh
        if not 0 < past_kwh < came.slow_kwh or came.held_kwh + came.idle_kwh + past_kwh > ahead.rest_kwh:
            return alive
        _take(came, came.idle_kwh + past_kwh)


@part
def least_cost(truck: PackedTruck, label: Label, terms: Pass) -> float:
    """What a label has cost, with its hours."""
    return float(label.cost + (truck.per_min - _per_busy_min(truck)) * (label.leave_min - terms.depart_min))


@part
def _is_too_dear(room: ChargeRoom, terms: Pass, cost: float) -> bool:
    room.too_dear[0] |= cost > terms.most_cost
    return cost > terms.most_cost


@part
def _per_busy_min(truck: PackedTruck) -> float:
    """A flexible truck may shed its waits by leaving later, so its labels pay for their other minutes as they go."""
    return float(truck.per_min if truck.flexible else 0.0)


@part
def _next_edge_min(stop: Stop, start_min: float) -> float:
    """The first time from this start of service on, after which a truck is late or must wait for another window."""
    offset_min = days_on_min(stop, start_min)
    edge_min = math.inf
    for each in (stop.gap_start_min, stop.soft_close_min, stop.day_end_min):
        if start_min <= each + offset_min + TOLERANCE:
            edge_min = min(edge_min, max(start_min, each + offset_min))
    return edge_min


@part
def _drive(
    roads: Roads, truck: PackedTruck, label: Label, origin: int, destination: int, laden: bool, most_km: float
) -> bool:
    """Move a label along a leg. False if its latest charger could not have given it enough."""
    short_kwh = truck.kwh_per_km * most_km - label.held_kwh
    if short_kwh > label.idle_kwh + label.slow_kwh + _SLACK:
        return False
    if short_kwh > 0:
        _take(label, short_kwh)
    time_min, km, surcharge_min = leg_at(roads, truck, origin, destination, label.leave_min)
    label.held_kwh -= truck.kwh_per_km * most_km
    label.leave_min += time_min
    label.busy_min += time_min
    label.km += km
    label.cost += (truck.per_km if laden else truck.per_empty_km) * km + truck.per_surcharge_min * surcharge_min
    label.cost += _per_busy_min(truck) * time_min
    return bool(time_min < math.inf)


@part
def _take(label: Label, kwh: float) -> None:
    """Have a label take so much more at its latest charger."""
    slow_kwh = max(0.0, kwh - label.idle_kwh)
    label.idle_kwh -= kwh - slow_kwh
    label.slow_kwh = max(0.0, label.slow_kwh - slow_kwh)
    label.held_kwh += kwh
    label.level_kwh += kwh
    label.leave_min += slow_kwh * label.min_per_kwh
    label.busy_min += kwh * label.min_per_kwh
    label.cost += kwh * label.per_kwh


@part
def _wait(label: Label, start_min: float, latest_min: float) -> bool:
    """Move a label on to a start of service, which no further charging may put off beyond `latest_min`."""
    idle_kwh = min(label.slow_kwh, (start_min - label.leave_min) / label.min_per_kwh)
    label.idle_kwh += idle_kwh
    label.slow_kwh = max(0.0, min(label.slow_kwh - idle_kwh, (latest_min - start_min) / label.min_per_kwh))
    label.leave_min = start_min
    return start_min <= latest_min + _SLACK


@part
def _offer(room: ChargeRoom, labels: Records, count: int, rest_kwh: float, varied: bool) -> int:
    """Add the last label but one to the first `count`, in place of any that it beats. Returns their number, or 0."""
    new = labels[-2]
    for k in range(count):
        if _beats(labels[k], new, rest_kwh) and (not varied or _charged_alike(room, labels[k], new)):
            return 0
    kept = 0
    for k in range(count):
        if not (_beats(new, labels[k], rest_kwh) and (not varied or _charged_alike(room, labels[k], new))):
            if kept < k:
                labels[kept] = labels[k]
            kept += 1
    kept = min(kept, MOST_LABELS - 1)
    labels[kept] = new
    return kept + 1


@part
def _beats(one: Label, other: Label, rest_kwh: float) -> bool:
    """Whether one can have whatever energy the other can have and use, as soon and as cheaply."""
    if one.cost > other.cost + _SLACK or one.leave_min > other.leave_min + _SLACK:
        return False
    free_kwh = one.held_kwh + one.idle_kwh
    other_free_kwh = min(rest_kwh, other.held_kwh + other.idle_kwh)
    most_kwh = min(rest_kwh, other.held_kwh + other.idle_kwh + other.slow_kwh)
    if free_kwh + one.slow_kwh < most_kwh - _SLACK:
        return False
    spare_min = other.leave_min - one.leave_min + _SLACK
    spare_cost = other.cost - one.cost + _SLACK
    other_held_kwh = min(rest_kwh, other.held_kwh)
    return bool(
        (other_free_kwh - free_kwh) * one.min_per_kwh <= spare_min
        and (most_kwh - free_kwh) * one.min_per_kwh <= spare_min + (most_kwh - other_free_kwh) * other.min_per_kwh
        and (other_held_kwh - one.held_kwh) * one.per_kwh <= spare_cost
        and (most_kwh - one.held_kwh) * one.per_kwh <= spare_cost + (most_kwh - other_held_kwh) * other.per_kwh
    )


@part
def _charged_alike(room: ChargeRoom, one: Label, other: Label) -> bool:
    if one.plug < 0 or other.plug < 0:
        return bool(one.plug == other.plug)
    first = room.plugs[one.plug]
    second = room.plugs[other.plug]
    return bool(first.position == second.position and first.charger == second.charger)
