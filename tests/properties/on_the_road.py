"""Checks of where vehicles drive. Each takes a story and its result, and yields what is wrong."""

from collections import Counter
from itertools import pairwise

import networkx as nx
import pandas as pd

from tests.properties.reading import TRACE, by_id, closures, differ, in_force, names_of, rows_by, site_for


def cars_are_conserved(story, result):
    if "trips" not in result.tables:
        return
    wanted = Counter()
    for block in story.demand:
        wanted.update({(block["class"], row["origin"], row["destination"]): row["trips"] for row in block["rows"]})
    walks = result.trips.reindex(columns=["walk_min"])["walk_min"] > 0  # They drive between other places.
    driven = result.trips[~walks]
    made = Counter(zip(*(driven[name] for name in ("vehicle_class", "origin", "destination")), strict=True))
    if extra := made - wanted:
        yield f"trips that nobody asked for: {dict(extra)}"
    missing = {trip: count for trip, count in (wanted - made).items() if trip[1] != trip[2]}
    for name, origin, destination in missing:
        if nx.has_path(open_streets(story, {name}, lambda rule: "start" not in rule), origin, destination):
            yield f"{name} trips from {origin} to {destination} are missing, though there is a way"
    status = Counter(result.trips["status"])
    counts = {"demanded": wanted.total(), "arrived": status["arrived"], "unfinished": status["unfinished"]}
    counts |= {
        "unreachable": sum(missing.values()) - walks.sum(),
        "within_centroid": sum(n for t, n in wanted.items() if t[1] == t[2]),
    }
    for key, count in counts.items():
        if result.summary["trips"][key] != count:
            yield f"the summary has {result.summary['trips'][key]} trips {key}, and there are {count}"
    may_crawl = "zones" in story.keys and any("time_factor" in each for each in story.incident)  # At 1/80 of its speed.
    if status["unfinished"] and "end" not in story.keys["traffic"] and not may_crawl:
        yield f"{status['unfinished']} trips never arrive"
    moves = rows_by(result.car_moves, "driver")
    for trip in result.trips.itertuples():
        own = moves.get(trip.driver, [])
        yield from _jumps(story, f"driver {trip.driver}", trip.origin, trip.depart_min, own)
        if trip.status == "arrived" and _place_at(story, trip.origin, own, trip.arrive_min) != trip.destination:
            yield f"driver {trip.driver} is not at {trip.destination} on arriving"


def trucks_are_conserved(story, result):
    moves, days = rows_by(result.truck_moves, "truck"), rows_by(result.activities, "truck")
    nodes = dict(zip(result.customers["customer"], result.customers["node"], strict=True))
    listed = list(result.trucks["truck"])
    if len(set(listed)) < len(listed) or not {*moves, *days} <= set(listed) <= set(story.trucks):
        yield f"the trucks {listed} are listed, and {sorted({*moves, *days})} work"
        return
    for tour in result.trucks.itertuples():
        truck, own = story.trucks[tour.truck], moves.get(tour.truck, [])
        origin = site_for(story, truck, "start_at")["node"]
        yield from _jumps(story, tour.truck, origin, tour.begin_min, own)
        sites = [site_for(story, truck, "load_at"), site_for(story, truck, "reload_at", "load_at")]
        loads = 0
        for spell in days.get(tour.truck, []):
            due = sites[min(loads, 1)]["node"] if spell.kind == "load" else nodes.get(spell.customer)
            due = by_id(story.sites)[spell.site]["node"] if spell.kind in ("feed", "charge", "unload") else due
            loads += spell.kind == "load"
            if due and {_place_at(story, origin, own, time) for time in (spell.start_min, spell.end_min)} != {due}:
                yield f"{tour.truck} is not at {due} to {spell.kind} at {spell.start_min:.2f}"
        is_stopped = tour.truck in story.breakdowns or tour.return_min >= result.summary.get("end_min", 1e9)
        home = site_for(story, truck, "end_at")
        if home and not is_stopped and _place_at(story, origin, own, tour.return_min) != home["node"]:
            yield f"{tour.truck} does not end at {home['id']}"
        if tour.return_min >= result.summary.get("end_min", 1e9) and "end" not in story.keys["traffic"]:
            yield f"{tour.truck} never gets home"


def nobody_enters_a_closed_link(story, result):
    links = by_id(story.links, "link_id")
    for who, names, move, ends in entries(story, result):
        for rule in closures(story, names):
            inside = {links[name][end] for name in rule["links"] for end in ("from_node_id", "to_node_id")}
            is_excepted = rule.get("except_delivery") and not inside.isdisjoint(ends)
            is_shut = in_force(rule, move.enter_min - TRACE) and in_force(rule, move.enter_min + TRACE)
            if move.link_id in rule["links"] and is_shut and not is_excepted:
                yield f"{who} enters {move.link_id} at {move.enter_min:.3f}, against {rule}"


def entries(story, result):
    """For each link that anyone entered: who, their names, the move, and the nodes that they drive from and to."""
    if "trips" in result.tables:
        trips = {trip.driver: trip for trip in result.trips.itertuples()}
        for move in result.car_moves.itertuples():
            trip = trips.get(move.driver)
            if trip is not None:
                yield f"driver {move.driver}", {trip.vehicle_class}, move, {trip.origin, trip.destination}
    days = rows_by(result.activities, "truck")
    for move in result.truck_moves.itertuples():
        truck, day = story.trucks[move.truck], days.get(move.truck, [])
        before = [spell.node for spell in day if spell.end_min <= move.enter_min + TRACE]
        after = [spell.node for spell in day if spell.end_min > move.enter_min + TRACE]
        ends = {before[-1] if before else site_for(story, truck, "start_at")["node"], *after[:1]}
        if _may_have_turned(story, result, move.truck):  # It may have been bound for any customer or site.
            ends |= {*result.customers["node"], *result.sites["node"]}
        yield move.truck, names_of(truck), move, ends


def open_streets(story, names, binds=lambda rule: True):
    """The graph without the links that are ever shut to these names, by a rule that `binds`."""
    shut = {name for rule in closures(story, names) if binds(rule) for name in rule["links"]}
    graph = nx.DiGraph()
    graph.add_nodes_from(node["node_id"] for node in story.nodes)
    graph.add_edges_from((k["from_node_id"], k["to_node_id"], k) for k in story.links if k["link_id"] not in shut)
    return graph


def _may_have_turned(story, result, truck):
    if "events" not in result.tables:
        return False
    return "end" in story.keys["traffic"] or truck in set(result.events["truck"])


def _jumps(story, who, origin, depart_min, moves):
    """Each link follows on the last, and takes at least its time when empty."""
    links = by_id(story.links, "link_id")
    if moves and (links[moves[0].link_id]["from_node_id"] != origin or moves[0].enter_min < depart_min - TRACE):
        yield f"{who} does not start from {origin} at {depart_min:.2f}"
    for move, following in pairwise(moves):
        is_joined = links[move.link_id]["to_node_id"] == links[following.link_id]["from_node_id"]
        if not is_joined or not following.enter_min >= move.leave_min - TRACE:
            yield f"{who} jumps from {move.link_id} to {following.link_id} at {following.enter_min:.2f}"
    for move in moves:
        free_min = 0.06 * links[move.link_id]["length"] / links[move.link_id]["free_speed"]
        if move.leave_min - move.enter_min < free_min and differ(move.leave_min - move.enter_min, free_min, 1e-3):
            yield f"{who} drives {move.link_id} faster than it allows, at {move.enter_min:.2f}"


def _place_at(story, origin, moves, at_min):
    """The node at which a vehicle stands, or None while it is on a link."""
    begun = [move for move in moves if move.enter_min < at_min - TRACE]
    if not begun:
        return origin
    has_left = not pd.isna(begun[-1].leave_min) and begun[-1].leave_min <= at_min + TRACE
    return by_id(story.links, "link_id")[begun[-1].link_id]["to_node_id"] if has_left else None
