"""A tour as a list of typed stops: the truck loads, serves orders, reloads, rests, charges, and ends its day.

Here vehicles and orders are put into the terms that `visit` reads. A *place* is a node or a stretch of kerb, except
in the packed copies of these tuples that compiled code uses, where it is that place's position among the legs'.
"""

import math
from collections.abc import Sequence
from dataclasses import fields
from operator import attrgetter
from typing import NamedTuple

from sim.core.clock import DAY_MIN
from sim.core.compiled import part
from sim.inputs.fleet import Order, Site, Vehicle, value_per_hour_of
from sim.tours.goods import Feed, Portion, part_of

LOAD, DELIVER, COLLECT, BREAK, END, CHARGE, UNLOAD = range(7)
"""The kinds of stop."""

HERE = -1
"""The place of a stop that is made wherever the truck happens to be, such as the end of an open tour."""

Amounts = tuple[float, ...]
"""Goods, by dimension. Empty means none."""

GRACE = 0.05
"""On real roads, a limit that is passed by less than this many minutes (three seconds) or km counts as kept.

A plan often aims at the last moment of a window. Its legs are true only to a hundredth of a minute each, and on
empty roads the trucks still slow one another by a trace.
"""

RESERVE_KM_PER_MIN = 0.5
"""For each minute of its buffer, a plan keeps the energy for so much driving in the battery: 30 km/h, as in a town."""

likeness_of = attrgetter(*(each.name for each in fields(Vehicle) if each.name not in ("id", "name")))
"""Equal for vehicles that differ only in what they are called."""


class Stop(NamedTuple):
    """The window bounds the start of service. Each side of it is either hard or soft, and the other is infinite.

    Where the hours recur on `more_days`, `hard_close_min` is the last day's, and the other times are the first day's.
    """

    kind: int
    place: int
    service_min: float = 0.0
    hard_open_min: float = -math.inf
    hard_close_min: float = math.inf
    gap_start_min: float = math.inf  # Where there are two windows, the hours between them.
    gap_end_min: float = math.inf
    setup_min: float = 0.0
    soft_open_min: float = -math.inf
    soft_close_min: float = math.inf
    early_per_min: float = 0.0
    late_per_min: float = 0.0
    late_fee: float = 0.0
    more_days: int = 0
    day_end_min: float = math.inf  # A truck that comes later than this gets the second day's hours.
    reopen_min: float = -math.inf  # It then waits until this time.
    release_min: float = -math.inf  # When the goods that it needs from the depot can be loaded.
    charger_kw: float = math.inf
    level_kwh: float = 0.0  # A truck charges until its battery holds this much.
    cost_per_kwh: float = 0.0
    laden: bool = False  # Whether the truck carries goods on its way here.
    load_change: Amounts = ()  # What goes aboard or, if negative, comes off.
    from_depot: Amounts = ()  # What the load stop before it must take aboard for it.
    to_depot: Amounts = ()  # What the load stop after it takes off.
    goods: Feed | Portion | None = None  # What it leaves at a hub, or which goods of its order it brings.
    site: Site | None = None  # Where it charges or tips.
    order: int | None = None  # The position of the order that it serves.


class TruckTerms(NamedTuple):
    """Where a truck starts, and the limits and rates that hold for its tour as a whole."""

    start: int
    flexible: bool
    shift_start_min: float
    max_duration_min: float
    max_distance_km: float
    break_after_min: float
    break_min: float
    worked_min: float
    fixed_cost: float
    per_min: float
    per_surcharge_min: float
    per_km: float
    per_empty_km: float
    battery_kwh: float
    kwh_per_km: float
    used_kwh: float  # How far the battery is from full as the tour begins.
    reserve_kwh: float  # What must be left in it.


def truck_terms(vehicle: Vehicle, buffer_min: float = 0.0) -> TruckTerms:
    """`buffer_min` is the slack to keep before each limit on time."""
    return TruckTerms(
        start=start_place(vehicle),
        flexible=vehicle.flexible_start,
        shift_start_min=vehicle.shift_start_min,
        max_duration_min=vehicle.max_duration_min - buffer_min,
        max_distance_km=vehicle.max_distance_km,
        break_after_min=vehicle.break_after_min - buffer_min,
        break_min=vehicle.break_min,
        worked_min=vehicle.worked_min,
        fixed_cost=vehicle.fixed_cost,
        per_min=vehicle.cost_per_hour / 60,
        per_surcharge_min=value_per_hour_of(vehicle) / 60,
        per_km=vehicle.cost_per_km,
        per_empty_km=vehicle.cost_per_empty_km,
        battery_kwh=vehicle.battery_kwh,
        kwh_per_km=vehicle.kwh_per_km,
        used_kwh=vehicle.used_kwh,
        reserve_kwh=vehicle.kwh_per_km * RESERVE_KM_PER_MIN * buffer_min,
    )


def start_place(vehicle: Vehicle) -> int:
    if vehicle.start_node is not None:
        return vehicle.start_node
    return vehicle.node if vehicle.start_at is None else vehicle.start_at.node


def loading_site(vehicle: Vehicle) -> Site:
    """Its distribution centre if it has one, and otherwise its depot."""
    node = vehicle.node if vehicle.load_node is None else vehicle.load_node
    return vehicle.load_at or Site(id=vehicle.depot, node=node)


def reloading_site(vehicle: Vehicle) -> Site:
    return vehicle.reload_at or loading_site(vehicle)


def load_stop(vehicle: Vehicle) -> Stop:
    """A tour's first stop. A truck that is under way with no centre to go to has its goods where it stands."""
    if vehicle.start_node is not None and vehicle.load_node is None:
        return Stop(LOAD, vehicle.start_node, to_depot=vehicle.returns_aboard)
    return _load_stop_at(loading_site(vehicle), 0.0)


def reload_stop(vehicle: Vehicle) -> Stop:
    return _load_stop_at(reloading_site(vehicle), vehicle.reload_min)


def _load_stop_at(site: Site, extra_min: float) -> Stop:
    service_min = site.loading_min + extra_min
    stop = Stop(LOAD, site.node, service_min, site.opens_min, site.closes_min - service_min)
    return _recurring(stop, site.opens_min, site.more_days)


def feed_stop(feed: Feed) -> Stop:
    """Unloading at a hub takes as long as loading there, within the same hours."""
    return _load_stop_at(feed.hub, 0.0)._replace(
        kind=DELIVER,
        release_min=feed.release_min,
        laden=True,
        load_change=tuple(-amount for amount in feed.amounts),
        from_depot=feed.amounts,
        goods=feed,
    )


def tip_stop(tip: Site, kind: int = UNLOAD, extra_min: float = 0.0) -> Stop:
    """Where a truck leaves what it has collected. If that is all that it does between two trips, the kind is LOAD."""
    return _load_stop_at(tip, extra_min)._replace(kind=kind, site=tip)


def charge_stop(site: Site, level_kwh: float = 0.0, from_min: float = -math.inf) -> Stop:
    """Charging lies within the site's hours, and begins no sooner than `from_min`."""
    stop = Stop(
        CHARGE,
        site.node,
        hard_open_min=max(site.opens_min, from_min),
        hard_close_min=site.closes_min,
        charger_kw=site.charger_kw,
        level_kwh=level_kwh,
        cost_per_kwh=site.cost_per_kwh,
        site=site,
    )
    return _recurring(stop, site.opens_min, site.more_days)


def break_stop(vehicle: Vehicle, place: int) -> Stop:
    return Stop(BREAK, place, vehicle.break_min)


def end_stop(vehicle: Vehicle) -> Stop:
    """By the end of the shift, and before the site closes."""
    if vehicle.ends_anywhere:
        return Stop(END, HERE, hard_close_min=vehicle.shift_end_min)
    if (site := vehicle.end_at) is None:
        return Stop(END, vehicle.node, hard_close_min=vehicle.shift_end_min)
    stop = _recurring(Stop(END, site.node, hard_close_min=site.closes_min), site.opens_min, site.more_days)
    return stop._replace(hard_close_min=min(vehicle.shift_end_min, stop.hard_close_min))


def order_stop(order: Order, position: int | None = None, *, is_aboard: bool = False) -> Stop:
    """The stop for an order, which has this `position` among the problem's. `is_aboard`: its goods are on the truck."""
    delivers = any(order.demand) or not any(order.pickup)
    needs_loading = delivers and not order.shipment and not is_aboard
    opens_hard = order.early_per_hour is None
    hard_open_min = order.window_start_min if opens_hard else -math.inf
    has_gap = order.window2_start_min is not None
    closes_min = order.window2_end_min if has_gap else order.window_end_min
    pickup = order.pickup or (0.0,) * len(order.demand)
    stop = Stop(
        kind=DELIVER if delivers else COLLECT,
        place=order.place,
        service_min=order.service_min,
        hard_open_min=hard_open_min if delivers else max(hard_open_min, order.release_min),
        hard_close_min=closes_min if closes_hard(order) else math.inf,
        gap_start_min=order.window_end_min if has_gap else math.inf,
        gap_end_min=math.inf if order.window2_start_min is None else order.window2_start_min,
        setup_min=order.setup_min,
        soft_open_min=-math.inf if opens_hard else order.window_start_min,
        soft_close_min=math.inf if closes_hard(order) else closes_min,
        early_per_min=(order.early_per_hour or 0.0) / 60,
        late_per_min=(order.late_per_hour or 0.0) / 60,
        late_fee=order.late_fee or 0.0,
        release_min=order.release_min if needs_loading else -math.inf,
        laden=delivers,
        load_change=tuple([taken - left for taken, left in zip(pickup, order.demand, strict=True)]),
        from_depot=order.demand if needs_loading else (),
        to_depot=() if order.shipment else order.pickup,
        order=position,
    )
    return _recurring(stop, order.window_start_min, order.more_days)


def portion_stop(order: Order, position: int, portion: Portion, *, is_aboard: bool) -> Stop:
    stop = order_stop(part_of(order, portion.share), position, is_aboard=is_aboard)
    release_min = max(stop.release_min, portion.ready_min) if stop.from_depot else stop.release_min
    return stop._replace(release_min=release_min, goods=portion)


def _recurring(stop: Stop, opens_min: float, more_days: int) -> Stop:
    """The stop with its hours, which begin at `opens_min`, on so many further days.

    Between two days' hours, a truck may be late up to halfway, and early from there on.
    """
    if not more_days:
        return stop
    halfway_min = (min(stop.hard_close_min, stop.soft_close_min) + opens_min + DAY_MIN) / 2
    is_hard = stop.soft_close_min == math.inf
    soft_reopen_min = halfway_min if is_hard else -math.inf
    return stop._replace(
        more_days=more_days,
        day_end_min=stop.hard_close_min if is_hard else halfway_min,
        reopen_min=opens_min + DAY_MIN if stop.soft_open_min == -math.inf else soft_reopen_min,
        hard_close_min=stop.hard_close_min + more_days * DAY_MIN,
    )


def open_by(stop: Stop, last_min: float) -> Stop:
    """The stop without the days that open only after this time. A truck that misses the others is then late."""
    more_days = sum(stop.reopen_min + day * DAY_MIN <= last_min for day in range(stop.more_days))
    if more_days == stop.more_days:
        return stop
    closes_min = stop.day_end_min + more_days * DAY_MIN if stop.soft_close_min == math.inf else math.inf
    return stop._replace(
        more_days=more_days,
        day_end_min=stop.day_end_min if more_days else math.inf,
        hard_close_min=min(stop.hard_close_min, closes_min),
    )


def closes_hard(order: Order) -> bool:
    return order.late_per_hour is None and order.late_fee is None


def with_buffer(stop: Stop, buffer_min: float) -> Stop:
    """The stop with each hard closing brought forward, but never to before its window opens."""
    if not buffer_min:
        return stop
    day_end_min = stop.day_end_min
    if stop.soft_close_min == math.inf:
        day_end_min = closing_with_buffer_min(stop, day_end_min, 0, buffer_min)
    return stop._replace(
        hard_close_min=closing_with_buffer_min(stop, stop.hard_close_min, stop.more_days, buffer_min),
        day_end_min=day_end_min,
        gap_start_min=max(stop.gap_start_min - buffer_min, stop.hard_open_min),
    )


@part
def closing_with_buffer_min(stop: Stop, closes_min: float, days: int, buffer_min: float) -> float:
    """One closing of the stop, so many days after its first hours."""
    last_opening_min = stop.hard_open_min if stop.gap_end_min == math.inf else stop.gap_end_min
    return max(closes_min - buffer_min, min(last_opening_min + days * DAY_MIN, closes_min))


def with_grace(stops: Sequence[Stop]) -> list[Stop]:
    """The stops with the GRACE on each window but the last, or a truck a moment late would wait for the next."""
    return [
        stop._replace(gap_start_min=stop.gap_start_min + GRACE, day_end_min=stop.day_end_min + GRACE)
        if stop.more_days or stop.gap_start_min < math.inf
        else stop
        for stop in stops
    ]


def held_up(stop: Stop, start_min: float) -> Stop:
    """The stop as it was for a truck that could not begin until this time. Between two windows, that is late."""
    stop = open_by(stop, start_min)._replace(hard_open_min=start_min)
    offsets_min = [day * DAY_MIN for day in range(stop.more_days + 1)]
    in_gap = [each for each in offsets_min if stop.gap_start_min < start_min - each < stop.gap_end_min]
    if not in_gap:
        return stop
    if stop.soft_close_min < math.inf:
        return stop._replace(soft_close_min=stop.gap_start_min, gap_start_min=math.inf)
    return stop._replace(hard_close_min=stop.gap_start_min + in_gap[0], gap_start_min=math.inf)


def places_of_vehicle(vehicle: Vehicle) -> set[int]:
    """The places that a truck may go to whatever its orders."""
    places = {start_place(vehicle), load_stop(vehicle).place, end_stop(vehicle).place}
    if vehicle.max_trips > 1:
        places.add(reload_stop(vehicle).place)
    places.update(site.node for site in (vehicle.unload_at, *vehicle.charge_at) if site is not None)
    return places - {HERE}
