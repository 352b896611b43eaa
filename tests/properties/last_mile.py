"""Checks of hubs, batteries and tips."""

import math
from collections import Counter

from tests.properties import reading
from tests.properties.reading import GRACE, TRACE, by_id, differ, rows_by


def goods_leave_a_hub_only_when_ready(story, result):
    """And a hub's vehicle carries nothing else."""
    sites, orders, days = by_id(story.sites), by_id(story.customers), rows_by(result.activities, "truck")
    transfers = list(result.transfers.itertuples()) if "transfers" in result.tables else []
    fed, taken, passed = Counter(), Counter(), Counter()
    for row in transfers:
        hub, own = sites[row.hub], days.get(row.feeder, [])
        ends_min = [each.end_min for each in own if each.kind == "feed" and each.site == row.hub]
        if all(differ(row.ready_min, end_min + hub.get("handling_min", 0)) for end_min in ends_min):
            yield f"{row.customer}'s goods are ready at {row.ready_min:.2f}, and {row.feeder} unloads at {ends_min}"
        if orders[row.customer].get("carrier") not in (None, story.trucks[row.feeder].get("carrier")):
            yield f"{row.feeder} feeds another carrier's {row.customer}"
        fed[row.feeder] += row.quantity
        passed[row.hub] += row.quantity
        if row.truck:
            taken[row.truck, row.leave_min] += row.quantity
            if row.leave_min - hub.get("loading_min", 0) < row.ready_min - TRACE:
                yield f"{row.customer}'s goods leave {row.hub} at {row.leave_min:.2f}, before they are ready"
    for name, day in days.items():
        changes = [
            (spell, spell.load - before) for spell, before in zip(day, [0, *(s.load for s in day)], strict=False)
        ]
        if differ(fed[name], -sum(change for spell, change in changes if spell.kind == "feed")):
            yield f"{name} unloads other goods at hubs than the {fed[name]} listed"
        for spell, change in changes if reading.hub_of(story, story.trucks[name]) else ():
            listed = sum(amount for (who, at), amount in taken.items() if who == name and not differ(at, spell.end_min))
            if spell.kind == "load" and change > TRACE and differ(change, listed):
                yield f"{name} loads {change} at {spell.end_min:.2f}, and {listed} were fed for it"
    if "hub_capacity" not in set(result.breaches["limit"]):
        yield from (
            f"{hub} is overfull" for hub in passed if passed[hub] > sites[hub].get("capacity", math.inf) + TRACE
        )


def no_more_charge_than_there_are_points(story, result):
    """A plan may leave rivals to queue."""
    if "links" not in result.tables:
        return
    spells = result.activities[result.activities["kind"] == "charge"]
    for site, own in rows_by(spells, "site").items() if len(spells) else ():
        for spell in own:
            there = [each for each in own if each.start_min <= spell.start_min + TRACE < each.end_min - TRACE]
            if len(there) > by_id(story.sites)[site].get("chargers", 1):
                yield f"{len(there)} trucks charge at {site} at {spell.start_min:.2f}"


def batteries_add_up(story, result):
    """They fall with the links driven and rise with the time at a point, and one that runs flat is listed."""
    links, moves = by_id(story.links, "link_id"), rows_by(result.truck_moves, "truck")
    flat = set(result.breaches["truck"][result.breaches["limit"] == "battery_kwh"])
    energy_kwh = 0.0
    for name, day in rows_by(result.activities, "truck").items():
        truck = story.trucks[name]
        uses = [
            (m.enter_min, links[m.link_id]["length"] / 1000 * truck.get("kwh_per_km", 0)) for m in moves.get(name, [])
        ]
        energy_kwh += sum(kwh for _, kwh in uses)
        level_kwh = truck.get("battery_kwh")
        for spell in day if level_kwh else ():
            if spell.kind == "drive":
                level_kwh -= sum(kwh for at, kwh in uses if spell.start_min - TRACE <= at < spell.end_min - TRACE)
            elif spell.kind == "charge":
                power_kw = by_id(story.sites)[spell.site]["charger_kw"]
                level_kwh = max(level_kwh, 0) + power_kw * (spell.end_min - spell.start_min) / 60
            if differ(level_kwh, spell.battery_kwh, 1e-5) or level_kwh > truck["battery_kwh"] + 1e-5:
                yield f"{name} has {spell.battery_kwh} kWh at {spell.end_min:.2f}, and not {level_kwh}"
            if level_kwh < -GRACE * truck["kwh_per_km"] and name not in flat:
                yield f"{name} runs flat, which is not listed"
    if differ(energy_kwh, result.summary["freight"]["energy_kwh"], 1e-5):
        yield f"{result.summary['freight']['energy_kwh']} kWh are stated, and the links give {energy_kwh}"


def trucks_with_a_tip_end_empty(story, result):
    for name, day in rows_by(result.activities, "truck").items():
        if "unload_at" in story.trucks[name] and day[-1].load > TRACE and not reading.is_cut_short(story, name):
            yield f"{name} ends with {day[-1].load} aboard"
