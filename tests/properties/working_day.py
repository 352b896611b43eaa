"""Checks of what trucks do at their stops, and when."""

import math
from itertools import pairwise

from tests.properties import reading
from tests.properties.reading import GRACE, TRACE, by_id, differ, ends_of, rows_by, site_for

_SERVING = ("deliver", "collect")


def orders_are_served_once(story, result):
    orders = by_id(story.customers)
    shares = reading.shares(result.stops)
    whole = [name for name, share in shares.groupby(result.stops["customer"]).sum().items() if not differ(share, 1)]
    listed = sorted([*whole, *result.unserved["customer"]])
    served = sorted(result.activities["customer"][result.activities["kind"].isin(_SERVING)])
    if listed != sorted(orders) or served != sorted(result.stops["customer"]):
        yield f"the orders are {sorted(orders)}, but {listed} are listed and {served} served"
        return
    yield from (f"{name} is split" for name in result.stops["customer"][shares < 1] if "split" not in orders[name])
    stops = {stop.customer: stop for stop in result.stops.itertuples()}
    fetchers = set(result.activities["truck"][result.activities["kind"] == "handover"])
    for stop in result.stops.itertuples():
        name = stop.customer
        order, truck = orders[name], story.trucks[stop.truck]
        ties = {key: order[key] for key in order if key != "depot" or stop.truck not in fetchers}
        if not reading.may_serve(story, truck, ties):
            yield f"{stop.truck} may not serve {name}"
        origin = stops.get(ends_of(story, order)[0]["id"]) if "shipment" in order else stop
        is_carried = (
            origin and origin.start_min <= stop.start_min and (origin.truck == stop.truck or stop.truck in fetchers)
        )
        if not is_carried:
            yield f"{name} gets goods that {stop.truck} has not collected"
    for name, day in rows_by(result.activities, "truck").items():
        yield from _loads(
            story, name, day, list(shares[result.stops["truck"] == name]), is_cut=reading.is_cut_short(story, name)
        )


def nothing_is_done_too_soon(story, result):
    orders = by_id(story.customers)
    days, moves = rows_by(result.activities, "truck"), rows_by(result.truck_moves, "truck")
    for tour in result.trucks.itertuples():
        truck, day = story.trucks[tour.truck], days.get(tour.truck, [])
        if tour.begin_min < truck["shift_start"] - TRACE:
            yield f"{tour.truck} begins before its shift"
        own = [orders[spell.customer] for spell in day if spell.kind in _SERVING]
        first_min = min((reading.known_min(story, order) for order in own), default=-math.inf)
        if tour.begin_min < first_min - TRACE and not _may_have_lost_orders(story, result, tour.truck):
            yield f"{tour.truck} sets out before it has an order"
        loaded_min = -math.inf
        for spell in day:
            loaded_min = spell.start_min if spell.kind in ("load", "handover") else loaded_min
            if spell.kind in _SERVING:
                yield from _too_soon(story, orders[spell.customer], spell.start_min, loaded_min)
        broken_min = story.breakdowns.get(tour.truck, math.inf) if "events" in result.tables else math.inf
        if late := [move for move in moves.get(tour.truck, []) if move.enter_min > broken_min + TRACE]:
            yield f"{tour.truck} enters {late[0].link_id} at {late[0].enter_min:.2f}, after its breakdown"


def limits_are_kept_or_listed(story, result):
    """And a plan, which nothing upsets, keeps them all."""
    orders, days = by_id(story.customers), rows_by(result.activities, "truck")
    listed = set(zip(result.breaches["truck"], result.breaches["limit"], strict=True))
    broken = set()
    for stop in result.stops.itertuples():
        order = orders[stop.customer]
        late_min = lateness_min(order, stop.start_min)
        if differ(stop.late_min, late_min, GRACE):
            yield f"{stop.customer} is {late_min:.2f} min late, not {stop.late_min:.2f}"
        if late_min > GRACE and reading.closes_hard(order):
            broken.add((stop.truck, "window_end"))
    for tour in result.trucks.itertuples():
        broken |= {(tour.truck, limit) for limit in _limits_broken(story, tour, days.get(tour.truck, []))}
    for truck, limit in broken - listed:
        if not (limit == "shift_end" and (truck, "site_closes") in listed):  # Of the two, only the first is listed.
            yield f"{truck} breaks {limit}, which is not listed"
    if listed and "links" not in result.tables and not any(reading.comes_late(story, row) for row in story.customers):
        yield f"the plan breaks {sorted(listed)}"


def bays_hold_no_more_than_their_spaces(story, result):
    if "bay" not in result.stops:
        return
    for bay, stops in rows_by(result.stops[result.stops["parking"] == "bay"], "bay").items():
        for stop in stops:
            there = [each for each in stops if each.start_min <= stop.start_min + TRACE < each.depart_min - TRACE]
            if len(there) > by_id(story.bays)[bay]["spaces"]:
                yield f"{len(there)} trucks stand in {bay} at {stop.start_min:.2f}"
    for stop in result.stops.itertuples():
        is_off = story.trucks[stop.truck]["class"] == "bike" or by_id(story.customers)[stop.customer].get("off_street")
        if bool(is_off) != (stop.parking == "off-street"):
            yield f"{stop.truck} parks as {stop.parking} at {stop.customer}"


def lateness_min(order, start_min):
    """Since the end of the last window that has opened."""
    hours = reading.windows(order)
    opened = [end for start, end in hours if start <= start_min + TRACE] or [hours[0][1]]
    return max(start_min - opened[-1], 0.0)


def _too_soon(story, order, start_min, loaded_min):
    taken_min = loaded_min if reading.is_loaded_at_a_site(order) else start_min
    if taken_min < reading.ready_min(story, order) - TRACE:
        yield f"the goods of {order['id']} are taken at {taken_min:.2f}, before they are known or ready"
    if "early_per_hour" not in order and start_min < reading.windows(order)[0][0] - TRACE:
        yield f"{order['id']} is served at {start_min:.2f}, before it opens"


def _loads(story, name, day, shares, is_cut):
    """The load goes down and up by what each customer gets and gives, and each trip takes just what it needs."""
    truck, orders = story.trucks[name], by_id(story.customers)
    if sum(spell.kind == "load" for spell in day) > truck.get("max_trips", 1):
        yield f"{name} makes too many trips"
    if any(spell.load > truck["capacity"] + TRACE for spell in day):
        yield f"{name} is overloaded"
    for before, spell in pairwise(day):
        order = orders[spell.customer] if spell.kind in _SERVING else {"demand": 0}
        change = (order.get("pickup", 0) - order["demand"]) * (shares.pop(0) if spell.kind in _SERVING else 0)
        if spell.kind not in ("load", "handover", "feed", "unload") and differ(spell.load - before.load, change):
            yield f"the load of {name} goes from {before.load} to {spell.load} at {spell.start_min:.2f}"
    collected = sum(orders[spell.customer].get("pickup", 0) for spell in day if spell.kind in _SERVING)
    if day and not is_cut and day[-1].load > collected + TRACE:
        yield f"{name} brings goods home"


def _limits_broken(story, tour, day):
    truck = story.trucks[tour.truck]
    figures = {"shift_end": tour.return_min, "max_distance_km": tour.distance_km}
    figures |= {
        "max_duration_min": tour.return_min - tour.begin_min,
        "break_after_min": _longest_stretch_min(truck, day),
    }
    yield from (limit for limit, figure in figures.items() if figure > truck.get(limit, math.inf) + GRACE)
    sites = [site_for(story, truck, "load_at"), site_for(story, truck, "reload_at", "load_at")]
    loads = [spell for spell in day if spell.kind == "load"]
    if not all(reading.is_open(sites[min(k, 1)], each.start_min, each.end_min) for k, each in enumerate(loads)):
        yield "site_closes"


def _longest_stretch_min(truck, day):
    """A wait as long as a break is one, and a shorter one that follows a rest or begins the day is no work."""
    longest_min = worked_min = 0.0
    for spell in day:
        length_min = spell.end_min - spell.start_min
        is_idle = spell.kind == "wait" and (length_min >= truck.get("break_min", 0) - GRACE or worked_min < TRACE)
        worked_min = 0.0 if spell.kind == "break" or is_idle else worked_min + length_min
        longest_min = max(longest_min, worked_min)
    return longest_min


def _may_have_lost_orders(story, result, truck):
    """It may then have set out for one that it did not serve in the end. A plan does not list its replans."""
    if story.command == "plan" or reading.is_cut_short(story, truck):
        return True
    return "other orders" in set(result.events["detail"][result.events["truck"] == truck])
