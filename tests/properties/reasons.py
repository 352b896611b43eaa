"""The check that an unserved order's reason is true. A reason is refuted by a tour that serves the order alone."""

import math

import networkx as nx

from tests.properties import reading
from tests.properties.on_the_road import open_streets
from tests.properties.reading import by_id, ends_of, site_for

_OF_A_TOUR_ALONE = ("window", "shift", "hours", "break", "buffer", "battery")
_LONGEST_TURN_MIN = 0.6


def reasons_are_true(story, result):
    orders = by_id(story.customers)
    for row in result.unserved.itertuples():
        if row.customer in orders and (
            doubt := _doubt(story, result, ends_of(story, orders[row.customer]), row.reason)
        ):
            yield f"{row.customer} is unserved as {row.reason!r}, but {doubt}"


def _doubt(story, result, ends, reason):
    kind = reason.partition(":")[0]
    own = {
        name: truck for name, truck in story.trucks.items() if all(reading.may_serve(story, truck, end) for end in ends)
    }
    size = max(ends[0]["demand"], ends[0].get("pickup", 0))
    able = {name: truck for name, truck in own.items() if truck["capacity"] >= size}
    from_hubs = {name for name, truck in own.items() if reading.hub_of(story, truck)}
    if kind == "not in the plan":
        return story.command != "plan" and "no plan was given"
    if kind == "skills":
        return (own or not any("skills" in end for end in ends)) and "it needs no skill that its trucks lack"
    if kind.startswith("too heavy"):
        return (able or not own) and "no truck that may carry it is too small"
    if reason.startswith("shift: the day ended"):
        return "end" not in story.keys["traffic"] and "the day was given no end"
    heard_min = reading.known_min(story, ends[0]) if reading.comes_late(story, ends[0]) else -math.inf
    if kind == "breakdown":
        broken = reason.removeprefix("breakdown: its truck ").partition(" broke down")[0]
        if broken not in story.breakdowns:
            return "that truck did not break down"
        if story.command == "plan" or broken in set(result.trucks["truck"]):
            return None  # Nobody is sent for its goods, or they would have to be fetched from where it stands.
        heard_min = max(heard_min, story.breakdowns[broken])
    if kind == "known_at" and not reading.comes_late(story, ends[0]):
        return "it was known in the morning"
    if kind == "optional" and not any("unserved_cost" in end for end in ends):
        return "it has no unserved_cost"
    if reason.endswith("too late for this day's run"):
        return "end" not in story.keys["traffic"] and "the day was given no end"
    if kind == "hub" and not from_hubs:
        return "no hub's vehicle may serve it"
    if kind == "hub" and ("never reached" in reason or "held up" in reason or "not reached" in reason):
        return not (story.incident or "end" in story.keys["traffic"]) and "nothing happened to its feeder"
    if kind == "battery" and not any("battery_kwh" in truck for truck in story.fleet):
        return "no truck has a battery"
    tours = {name: _Alone(story, result, able[name], ends, heard_min) for name in able.keys() - from_hubs}
    if kind == "unreachable":
        return next((f"{name} has a way there and back" for name, tour in tours.items() if tour.has_a_way), None)
    if kind in _OF_A_TOUR_ALONE:
        return next((f"{name} can serve it alone" for name, tour in tours.items() if tour.cost < math.inf), None)
    if kind not in ("optional", "known_at", "breakdown", "fleet too small", "replanning", "hub"):
        return "that is no reason"
    price = sum(end.get("unserved_cost", 0) for end in ends) or math.inf
    idle = set(tours) - set(result.trucks["truck"]) - set(story.breakdowns)
    if "end" in story.keys["traffic"] or kind == "replanning" or (_has_replans(result) and heard_min == -math.inf):
        return None  # A truck that is idle in the end may have had a tour in the morning.
    return next((f"{name} is idle and can serve it" for name in sorted(idle) if tours[name].cost < price), None)


def _has_replans(result):
    return result.summary["freight"].get("replans", 0) > 0


class _Alone:
    """A tour to one order on streets that are never shut, at their slowest. It costs infinity if it breaks a limit."""

    def __init__(self, story, result, truck, ends, heard_min):
        self._story, self._truck = story, truck
        self._streets = open_streets(story, reading.names_of(truck))
        self._slowest_min = _slowest_times_min(story, result, truck)
        self._slack_min = story.keys["planner"].get("buffer_min", 0) + 0.1
        self._places = {row.customer: row for row in result.customers.itertuples()}
        self._node = site_for(story, truck, "start_at")["node"]
        self._km = self._fees = 0.0
        self._now_min = self._begin_min = max(truck["shift_start"], heard_min + story.keys["traffic"]["slice_min"])
        self._keeps_limits = True
        try:
            self._drive_tour(ends)
            self.has_a_way = True
        except nx.NetworkXNoPath:
            self.has_a_way = self._keeps_limits = False
        hours = (self._now_min - self._begin_min) / 60
        cost = truck["fixed_cost"] + 60 * hours + truck["cost_per_km"] * self._km + self._fees
        self.cost = cost if self._keeps_limits else math.inf

    def _drive_tour(self, ends):
        story, truck = self._story, self._truck
        site = site_for(story, truck, "load_at")
        self._drive(site["node"])
        ready_min = reading.ready_min(story, ends[0])
        opens_min = site.get("opens", -math.inf)
        self._now_min = max(self._now_min, opens_min, ready_min if reading.is_loaded_at_a_site(ends[0]) else -math.inf)
        self._need_open(site, site.get("loading_min", 0))
        for order in ends:
            self._serve(order, ready_min)
        if "unload_at" in truck and ends[0].get("pickup") and "shipment" not in ends[0]:
            tip = site_for(story, truck, "unload_at")
            self._drive(tip["node"])
            self._need_open(tip, tip.get("loading_min", 0))
        if home := site_for(story, truck, "end_at"):
            self._drive(home["node"])
            self._need_open(home, 0)
        worked_min = self._now_min - self._begin_min
        figures = {"shift_end": self._now_min, "max_duration_min": worked_min, "break_after_min": worked_min}
        self._keeps_limits &= all(time + self._slack_min <= truck.get(name, math.inf) for name, time in figures.items())
        self._keeps_limits &= self._km <= truck.get("max_distance_km", math.inf)
        if "battery_kwh" in truck:
            self._keeps_limits &= truck["kwh_per_km"] * (self._km + self._slack_min) <= truck["battery_kwh"]

    def _need_open(self, site, stay_min):
        self._keeps_limits &= reading.is_open(site, self._now_min, self._now_min + stay_min + self._slack_min)
        self._now_min += stay_min

    def _serve(self, order, ready_min):
        place = self._places[order["id"]]
        if link := by_id(self._story.links, "link_id").get(getattr(place, "stop_link_id", "")):
            self._drive(link["from_node_id"])
            if not self._streets.has_edge(link["from_node_id"], link["to_node_id"]):
                raise nx.NetworkXNoPath
            self._follow([link["from_node_id"], link["to_node_id"]])
        self._drive(place.node)
        opens_min, closes_min = order.get("window_start", -math.inf), order.get("window_end", math.inf)
        self._now_min = max(self._now_min, ready_min, opens_min)
        self._keeps_limits &= self._now_min + self._slack_min <= closes_min
        self._fees += reading.window_cost(order, opens_min - self._begin_min, 0)
        self._now_min += order["service_min"] + order.get("setup_min", 0)

    def _drive(self, node):
        self._follow(nx.shortest_path(self._streets, self._node, node, lambda a, b, k: self._slowest_min[k["link_id"]]))

    def _follow(self, nodes):
        for ends in nx.utils.pairwise(nodes):
            link = self._streets.edges[ends]
            self._now_min += self._slowest_min[link["link_id"]]
            self._km += link["length"] / 1000
            self._fees += reading.charge_for(self._story, reading.names_of(self._truck), link, None)
        self._node = nodes[-1]


def _slowest_times_min(story, result, truck):
    """By link, a time that no forecast is above. In traffic, it leaves room for days that were worse than the last."""
    least_share = min((row["factor"] for row in story.speed_factors), default=1)
    has_turns = "junctions" not in story.keys["network"]
    met_min = {}
    if "links" in result.tables:
        met_min = result.links.groupby("link_id", observed=True)["time_min"].max().to_dict()
    times_min = {}
    for link in story.links:
        limits = [
            rule["speed_kmh"] for rule in story.change if "speed_kmh" in rule and link["link_id"] in rule["links"]
        ]
        speed_kmh = min([link["free_speed"], *limits]) * least_share
        time_min = 1.001 * 0.06 * link["length"] / min(speed_kmh, truck.get("max_speed_kmh", math.inf))
        if not story.is_calm:
            time_min = 2 * max(time_min, met_min.get(link["link_id"], 5 * time_min))
        times_min[link["link_id"]] = time_min + _LONGEST_TURN_MIN * has_turns
    return times_min
