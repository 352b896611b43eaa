"""From a tour's orders, reloads and breaks to the list of all its stops, and back."""

import math
from collections.abc import Iterable, Sequence
from itertools import pairwise, takewhile, zip_longest

from sim.inputs.fleet import Order, Site, Vehicle
from sim.tours.goods import Feed, Portion, part_of
from sim.tours.plan import BREAK_AFTER, BREAK_ON_ARRIVAL, RELOAD, Charge, ExtraStop, ExtraStops, Standby
from sim.tours.plan import UNLOAD as UNLOAD_AT_TIP
from sim.tours.stops import (
    BREAK,
    CHARGE,
    COLLECT,
    DELIVER,
    END,
    HERE,
    LOAD,
    UNLOAD,
    Amounts,
    Stop,
    break_stop,
    charge_stop,
    end_stop,
    feed_stop,
    load_stop,
    open_by,
    order_stop,
    portion_stop,
    reload_stop,
    tip_stop,
)
from sim.tours.visit import LOAD_TOLERANCE


def tour_stops(
    vehicle: Vehicle, orders: Sequence[Order], sequence: Iterable[int], extra_stops: ExtraStops = ()
) -> list[Stop]:
    """All the stops of a tour. `sequence` lists the positions in `orders` of those that it serves."""
    aboard = vehicle.aboard or frozenset()
    portions = {count: kind for count, kind in extra_stops if isinstance(kind, Portion)}
    served = [
        portion_stop(orders[order], order, portions[count], is_aboard=orders[order].id in aboard)
        if count in portions
        else order_stop(orders[order], order, is_aboard=orders[order].id in aboard)
        for count, order in enumerate(sequence)
    ]
    served = [open_by(stop, vehicle.shift_end_min) if stop.more_days else stop for stop in served]
    stops = [load_stop(vehicle), *served, end_stop(vehicle)]
    for count, kind in reversed(extra_stops):
        if not isinstance(kind, Portion):
            stops.insert(count + 1, _extra_stop(vehicle, kind, following=stops[count + 1]))
    if vehicle.unload_at is not None:
        stops = _with_tip(stops, vehicle.unload_at, vehicle.reload_min)
    for position, stop in enumerate(stops):
        if stop.kind in (BREAK, COLLECT) and stop.place == HERE:
            stops[position] = stop._replace(place=stops[position - 1].place)
    carried = [
        part_of(orders[stop.order], stop.goods.share if isinstance(stop.goods, Portion) else 1).demand
        for stop in served
        if stop.order is not None and orders[stop.order].id in aboard
    ]
    return with_loads(stops, total([*carried, vehicle.returns_aboard]))


def _with_tip(stops: Sequence[Stop], tip: Site, reload_min: float) -> list[Stop]:
    """A truck that has collected anything goes to its tip before it reloads or ends.

    Before a trip that takes no goods aboard, it goes nowhere else.
    """
    tipped: list[Stop] = []
    has_collected = False
    for position, stop in enumerate(stops):
        if position and stop.kind == LOAD:
            trip = takewhile(lambda each: each.kind != LOAD, stops[position + 1 :])
            stop = stop if any(each.from_depot for each in trip) else tip_stop(tip, LOAD, reload_min)
        if has_collected and (stop.kind == END or (stop.kind == LOAD and stop.place != tip.node)):
            at = len(tipped)
            while tipped[at - 1].place == stop.place != HERE and _only_waits(tipped[at - 1]):
                at -= 1
            tipped.insert(at, tip_stop(tip))
        has_collected = any(stop.to_depot) or (has_collected and stop.kind not in (LOAD, UNLOAD))
        tipped.append(stop)
    return tipped


def _only_waits(stop: Stop) -> bool:
    return stop.kind == BREAK or (stop.kind == COLLECT and not stop.load_change)


def standby_stop(place: int, until_min: float) -> Stop:
    """A call at which the truck waits, and collects nothing."""
    return Stop(COLLECT, place, hard_open_min=until_min)


def _extra_stop(vehicle: Vehicle, kind: ExtraStop, following: Stop) -> Stop:
    if isinstance(kind, Standby):
        return standby_stop((reload_stop if kind.at_reload else end_stop)(vehicle).place, kind.until_min)
    if isinstance(kind, Feed):
        return feed_stop(kind)
    if isinstance(kind, Charge):
        return charge_stop(*kind)
    if kind == UNLOAD_AT_TIP and vehicle.unload_at is not None:
        return tip_stop(vehicle.unload_at)
    if kind == RELOAD:
        return reload_stop(vehicle)
    return break_stop(vehicle, following.place if kind == BREAK_ON_ARRIVAL else HERE)


def extra_stops_of(stops: Sequence[Stop]) -> ExtraStops:
    """The reloads, breaks, charges and goods among a tour's stops, as a `Tour` lists them."""
    extra_stops: list[tuple[int, ExtraStop]] = []
    count = 0
    for position, (before, stop) in enumerate(pairwise(stops), 1):
        if stop.goods is not None:
            extra_stops.append((count, stop.goods))
        if stop.order is not None:
            count += 1
        elif stop.kind == LOAD:
            extra_stops.append((count, RELOAD))
        elif stop.kind == UNLOAD:
            extra_stops.append((count, UNLOAD_AT_TIP))
        elif stop.kind == CHARGE and (site := stop.site) is not None:
            from_min = stop.hard_open_min if stop.hard_open_min > site.opens_min else -math.inf
            extra_stops.append((count, Charge(site, stop.level_kwh, from_min)))
        elif stop.kind == BREAK:
            extra_stops.append((count, BREAK_AFTER if stop.place == before.place else BREAK_ON_ARRIVAL))
        elif stop.kind == COLLECT and not stop.load_change:
            following = next(each for each in stops[position + 1 :] if each.kind != BREAK)
            at_reload = following.kind == LOAD and following.place == stop.place
            extra_stops.append((count, Standby(stop.hard_open_min, at_reload)))
    return tuple(extra_stops)


def with_loads(stops: Sequence[Stop], carried: Amounts = ()) -> list[Stop]:
    """These stops, with what each load stop does, and which legs are laden. `carried` is aboard from the start.

    A load stop takes off what the trip before it has collected and not tipped. It takes aboard the goods for its own
    trip, and cannot begin until they are all released.
    """
    loaded = list(stops)
    firsts = [position for position, stop in enumerate(stops) if stop.kind == LOAD]
    also = carried
    for first, last in pairwise([*firsts, len(stops)]):
        trip = stops[first:last]
        loaded[first] = stops[first]._replace(
            load_change=total([also, *(stop.from_depot for stop in trip)]),
            hard_open_min=max(stops[first].hard_open_min, *(stop.release_min for stop in trip)),
        )
        collected = []
        for position, stop in enumerate(trip, first):
            collected.append(stop.to_depot)
            if stop.kind == UNLOAD:
                loaded[position] = stop._replace(load_change=tuple(-amount for amount in total(collected)))
                collected = []
        also = tuple(-amount for amount in total(collected))
    only_delivers = all(stop.kind == DELIVER and not stop.to_depot for stop in stops[1:-1])
    return loaded if only_delivers and not carried else _with_laden_legs(loaded)


def _with_laden_legs(stops: Sequence[Stop]) -> list[Stop]:
    """A leg to a delivery is laden even if the goods weigh nothing. What rounding leaves of a load does not count."""
    largest = max((abs(amount) for stop in stops for amount in stop.load_change), default=0.0)
    marked = []
    aboard: Amounts = ()
    for stop in stops:
        has_goods = any(amount > LOAD_TOLERANCE * largest for amount in aboard)
        marked.append(stop._replace(laden=stop.kind == DELIVER or has_goods))
        aboard = total([aboard, stop.load_change])
    return marked


def total(amounts: Sequence[Amounts]) -> Amounts:
    return tuple(map(math.fsum, zip_longest(*amounts, fillvalue=0.0)))
