"""Checks that the tables add up to the summary, and that costs and charges are those of the inputs."""

from collections import Counter
from itertools import pairwise

from tests.properties import reading
from tests.properties.on_the_road import entries
from tests.properties.reading import GRACE, by_id, differ, rows_by


def tables_add_up(story, result):
    for what, stated, summed in (*_freight_sums(story, result), *_traffic_sums(story, result)):
        if differ(stated, summed, 1e-5):
            yield f"{what}: {stated} is stated, and the rows give {summed}"


def each_truck_costs_what_it_did(story, result):
    links, orders = by_id(story.links, "link_id"), by_id(story.customers)
    moves, days, stops = (rows_by(table, "truck") for table in (result.truck_moves, result.activities, result.stops))
    for tour in result.trucks.itertuples():
        truck, own, day = story.trucks[tour.truck], moves.get(tour.truck, []), days.get(tour.truck, [])
        km = sum(links[move.link_id]["length"] for move in own) / 1000
        cost = truck["fixed_cost"] + tour.return_min - tour.begin_min + truck["cost_per_km"] * km
        cost += sum(reading.charge_for(story, reading.names_of(truck), links[m.link_id], m.enter_min) for m in own)
        for spell in (each for each in day if each.kind == "charge"):
            site = by_id(story.sites)[spell.site]
            cost += site.get("cost_per_kwh", 0) * site["charger_kw"] * (spell.end_min - spell.start_min) / 60
        serving_min = 0.0
        for stop in stops.get(tour.truck, []):
            early_min = reading.windows(orders[stop.customer])[0][0] - stop.start_min
            cost += reading.window_cost(orders[stop.customer], early_min, stop.late_min) * getattr(
                stop, "order_share", 1
            )
            serving_min += stop.depart_min - stop.start_min
        figures = {
            "distance": (tour.distance_km, km),
            "cost": (tour.cost, cost),
            "time": (tour.driving_min + tour.waiting_min + serving_min, tour.return_min - tour.begin_min),
        }
        yield from (
            f"{tour.truck}'s {what} is {a}, and not {b}" for what, (a, b) in figures.items() if differ(a, b, 1e-5)
        )
        borders_min = [
            tour.begin_min,
            *(time for spell in day for time in (spell.start_min, spell.end_min)),
            tour.return_min,
        ]
        if any(differ(*gap, GRACE) for gap in list(pairwise(borders_min))[::2]):
            yield f"{tour.truck}'s activities do not fill its day"


def _freight_sums(story, result):
    freight, trucks, orders = result.summary["freight"], result.trucks, by_id(story.customers)
    left_out = sum(orders[name].get("unserved_cost", 0) for name in result.unserved["customer"])
    yield "orders", freight["orders"], len(orders)
    yield "served", freight["served"], len(set(result.stops["customer"]) - set(result.unserved["customer"]))
    yield "trucks used", freight["trucks_used"], len(trucks)
    yield "broken limits", freight["broken_limits"], len(result.breaches)
    yield "lateness", freight["late_min"], result.stops["late_min"].sum()
    yield "the cost of the unserved", freight["unserved_cost"], left_out
    yield "unserved.csv's cost", left_out, sum(result.unserved.get("cost", []))
    yield "the trucks' cost", freight["cost"], trucks["cost"].sum() + left_out + freight["hub_cost"]
    if "transfers" in result.tables:
        sites, passed = by_id(story.sites), result.transfers.groupby("hub")["quantity"].sum().items()
        costs = [
            sites[hub].get("fixed_cost", 0) + sites[hub].get("handling_cost", 0) * amount for hub, amount in passed
        ]
        yield "the hubs' cost", freight["hub_cost"], sum(costs)
        yield "hubs.csv's cost", freight["hub_cost"], result.hubs[["handling_cost", "fixed_cost"]].to_numpy().sum()
    if "charging" in result.tables:
        yield "the cost of energy", freight["energy_cost"], result.charging["cost"].sum()
    for name in ("distance_km", "driving_min"):
        yield f"the trucks' {name}", freight[name], trucks[name].sum()
    if "carriers" in result.tables:
        yield "the carriers' cost", freight["cost"], result.carriers["cost"].sum()
    if "bay_stops" in freight:
        for parking, name in (("bay", "bay"), ("street", "double_parked")):
            stops = result.stops[result.stops["parking"] == parking]
            yield f"{name} stops", freight[f"{name}_stops"], len(stops)
            yield f"{name} minutes", freight[f"{name}_min"], (stops["depart_min"] - stops["start_min"]).sum()
    if "bay_use" in result.tables:
        for name, column in (("bay_stops", "stops"), ("bay_min", "occupied_min"), ("bay_wait_min", "waiting_min")):
            yield f"the bays' {column}", freight[name], result.bay_use[column].sum()


def _traffic_sums(story, result):
    if "trips" not in result.tables:
        return
    summary, trips, classes, links = result.summary, result.trips, result.classes, by_id(story.links, "link_id")
    fleet, cars = classes[classes["in_fleet"]], classes[~classes["in_fleet"]]
    paid, km, entered = Counter(), Counter(), Counter()
    for who, names, move, _ in entries(story, result):
        side = "trucks" if who in story.trucks else "cars"
        paid[side] += reading.charge_for(story, names, links[move.link_id], move.enter_min)
        km[side] += links[move.link_id]["length"] / 1000
        entered[move.link_id] += 0.3 if "bike" in names else 1 if "car" in names else 3
    minutes = (trips["arrive_min"].fillna(summary["end_min"]) - trips["depart_min"]).clip(lower=0)
    arrived = minutes[trips["status"] == "arrived"]
    yield "the mean trip", summary["trips"]["mean_min"], arrived.mean() if len(arrived) else 0
    yield "the cars' hours", summary["trips"]["vehicle_hours"], minutes.sum() / 60
    yield "the moved hours", summary["trips"]["moved_hours"], sum(map(abs, trips.get("moved_min", []))) / 60
    yield "the cars' km", summary["trips"]["vehicle_km"], km["cars"]
    yield "the cars' km by class", summary["trips"]["vehicle_km"], cars["vehicle_km"].sum()
    yield "the cars' hours by class", summary["trips"]["vehicle_hours"], cars["vehicle_hours"].sum()
    yield "the trucks' km by class", summary["freight"]["distance_km"], fleet["vehicle_km"].sum()
    yield "the trucks' driving by class", summary["freight"]["driving_min"], 60 * fleet["vehicle_hours"].sum()
    yield "the trucks' charges", summary["freight"]["charges"], paid["trucks"]
    yield "the drivers' charges", sum(trips.get("charge", [])), paid["cars"]
    yield "the revenue", summary["revenue"], paid.total()
    yield "the revenue by class", summary["revenue"], classes["charges"].sum()
    yield "the revenue by link", summary["revenue"], result.revenue["revenue"].sum() if story.charge else 0
    yield "replans", summary["freight"]["replans"], (result.events["kind"] == "replan").sum()
    yield "days", summary["days"], len(result.days)
    for gas in ("co2_kg", "nox_kg"):
        yield f"{gas} by class", summary["emissions"][gas], classes[gas].sum()
        yield f"{gas} by link", summary["emissions"][gas], result.emissions[gas].sum()
    if summary["model"] != "static":  # Its links have the equilibrium's flows, of which the trips are a draw.
        hours = (summary["end_min"] - result.links["slice_start_min"]).clip(
            upper=story.keys["traffic"]["slice_min"]
        ) / 60
        yield "the PCU on all links", (result.links["flow_pcu_h"] * hours).sum(), entered.total()
