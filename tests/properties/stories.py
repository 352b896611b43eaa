"""Tiny random scenarios that mix every feature, as plain rows under the manual's names.

A story's times are minutes after its first midnight. Only its files put them on the clock, as a user would, so the
checks know what was meant without asking the readers.
"""

import math
import random
from dataclasses import dataclass, field

MODELS = ("bpr", "queue", "static", "observed")
PLANS = ("free-flow", "partial", "total", "social")
DAY_MIN = 1440


@dataclass
class Story:
    seed: int
    is_calm: bool  # No congestion, and nothing that goes by luck or by the moment: its best plan has one cost.
    command: str  # "run", or "plan" and then `evaluate` on its stops.
    keys: dict = field(default_factory=dict)  # Of the scenario file, but for the sections below.
    nodes: list = field(default_factory=list)
    links: list = field(default_factory=list)
    demand: list = field(default_factory=list)  # Each section with its `rows`.
    speed_factors: list = field(default_factory=list)
    sites: list = field(default_factory=list)
    fleet: list = field(default_factory=list)
    customers: list = field(default_factory=list)
    bays: list = field(default_factory=list)
    change: list = field(default_factory=list)
    charge: list = field(default_factory=list)
    restriction: list = field(default_factory=list)
    incident: list = field(default_factory=list)

    @property
    def trucks(self):
        """The row of the fleet for each truck's id."""
        return {f"{row['depot']}-{row['type']}-{n + 1}": row for row in self.fleet for n in range(row["count"])}

    @property
    def breakdowns(self):
        return {row["truck"]: row["start"] for row in self.incident if "truck" in row}


def story_of(seed):
    return _Teller(seed).story


class _Teller(random.Random):
    def __init__(self, seed):
        super().__init__(seed)
        self.story = Story(seed, is_calm=self.odds(0.3), command="plan" if self.odds(0.2) else "run")
        self.is_night = self.odds(0.35)
        self.dawn = 60 * (self.randint(20, 23) if self.is_night else self.randint(4, 9))  # When the first shift starts.
        self.settings()
        self.streets()
        self.cars()
        self.depots()
        self.orders()
        self.rules()
        self.surprises()
        if not self.story.is_calm and self.odds(0.15):
            self.crowd()
        if self.story.keys["format"] == 3 and self.odds(0.6):
            for feature in (self.hub, self.batteries, self.splits, self.tip):
                if self.odds(0.5):
                    feature()

    def odds(self, chance):
        return self.random() < chance

    def some(self, chance, **cells):
        return cells if self.odds(chance) else {}

    def moment(self, first_min, last_min):
        """Mostly on the quarter hour, so that things happen at the same instant."""
        step = 15 if self.odds(0.7) else 1
        return self.dawn + step * self.randint(math.ceil(first_min / step), last_min // step)

    def hours(self):
        start = self.moment(-30, 120)
        return {"start": start, "end": start + self.choice((7, 20, 45, 90, 180))}

    def node(self):
        return self.choice(self.story.nodes)["node_id"]

    def link_ids(self):
        """Any, or all that lead to or from one node, so that there is no way round."""
        links, node, end = self.story.links, self.node(), self.choice(("from_node_id", "to_node_id"))
        chosen = (
            [link for link in links if link[end] == node] if self.odds(0.3) else self.sample(links, self.randint(1, 3))
        )
        return [link["link_id"] for link in chosen]

    def settings(self):
        story = self.story
        traffic = {"model": MODELS[story.seed % 4], "max_days": 4, "slice_min": self.choice((5, 15, 15, 30, 60))}
        if not story.is_calm:
            traffic |= self.some(0.12, choice="logit") | self.some(0.15, informed_share=0.5)
            traffic |= self.some(0.05, controlled_share=0.5) | self.some(0.06, end=self.moment(60, 200))
        options = {"iterations": 4000 if story.is_calm else 400}  # Only a calm story's plan must be the best.
        planner = {"equilibrium": PLANS[story.seed // 4 % 4], "options": options, "patience_days": 1}
        planner |= self.some(0.2, replan=False) | self.some(0.4, when_bays_full="wait") | self.some(0.1, buffer_min=5)
        if not story.is_calm:
            planner |= self.some(0.05, path_sets={"time": 2, "length": 1}) | self.some(0.05, link_risk_weight=0.2)
        story.keys = {"format": self.choice((2, 3, 3)), "seed": story.seed, "traffic": traffic, "planner": planner}
        story.keys["network"] = self.some(0.4, junctions={"delays": False})
        story.keys |= self.some(0.2 * (not story.is_calm), zones={"critical_density": 1, "jam_density": 6})
        if traffic["model"] == "observed":
            hours = sorted({(self.dawn // 60 + hour) % 24 for hour in range(4)} | {0})
            factors = [1] * len(hours) if story.is_calm else [self.choice((0.4, 0.7, 1)) for _ in hours]
            story.speed_factors = [{"hour": hour, "factor": each} for hour, each in zip(hours, factors, strict=True)]

    def streets(self):
        """A ring, a few chords of which some are one-way, and a dead end."""
        story, count = self.story, self.randint(4, 7)
        for k in range(count + 1):
            radius_m, angle = self.uniform(1000, 3500) + 3500 * (k == count), 2 * math.pi * k / count
            place = {"x_coord": round(radius_m * math.cos(angle)), "y_coord": round(radius_m * math.sin(angle))}
            story.nodes.append({"node_id": f"n{k}"} | place)
        pairs = [(k, (k + 1) % count, True) for k in range(count)] + [(0, count, True)]
        chords = [(one, other) for one in range(count) for other in range(one + 2, count - (one == 0))]
        pairs += [(*pair, self.odds(0.6)) for pair in self.sample(chords, self.randint(0, 2))]
        for one, other, both_ways in pairs:
            ends = [(story.nodes[k]["x_coord"], story.nodes[k]["y_coord"]) for k in (one, other)]
            street = {"length": round(math.dist(*ends) * self.uniform(1, 1.2)), "free_speed": self.choice((20, 30, 50))}
            street |= (
                {"lanes": 4, "capacity": 2400} if story.is_calm else {"lanes": 1, "capacity": self.choice((150, 900))}
            )
            for tail, head in [(one, other), (other, one)][: 1 + both_ways]:
                ids = {"link_id": f"l{tail}to{head}", "from_node_id": f"n{tail}", "to_node_id": f"n{head}"}
                story.links.append(ids | street)

    def cars(self):
        most = 12 if self.story.is_calm else 60
        for name in ("car", "truck")[: self.choice((0, 1, 1, 1, 1, 2))]:
            pairs = {(self.node(), self.node()) for _ in range(4)}
            rows = [{"origin": a, "destination": b, "trips": self.randint(1, most)} for a, b in sorted(pairs)]
            start = self.moment(-30, 60)
            block = {"class": name, "start": start, "end": start + self.choice((30, 60, 120)), "rows": rows}
            self.story.demand.append(block | self.some(0.1 * (not self.story.is_calm), choose_departure=True))

    def depots(self):
        story = self.story
        for name in ("D", "E")[: self.randint(1, 2)]:
            site = {"id": name, "node": self.node()} | self.some(0.4, loading_min=self.choice((5, 20)))
            hours = {"opens": self.moment(-60, 45), "closes": self.moment(150, 540)}
            story.sites.append(site | self.choice(({}, {}, {}, hours, hours, {"opens": 0, "closes": DAY_MIN})))
        has_rivals = self.odds(0.4)
        for k, kind in enumerate(self.sample(("small", "big", "cargo bike"), self.randint(1, 2))):
            row = self.truck(kind, self.dawn if k == 0 else self.moment(0, 60))
            story.fleet.append(row | ({"carrier": "AB"[k]} if has_rivals else {}))
        if self.is_night and not story.is_calm and self.odds(0.2):
            by_day = {"shift_start": self.dawn - 720, "shift_end": self.dawn - 300, "flexible_start": False}
            story.fleet.append(story.fleet[0] | {"type": "by day", "count": 1} | by_day)

    def truck(self, kind, start):
        def site():
            return self.choice([each for each in self.story.sites if "hub" not in each])["id"]

        row = {"type": kind, "depot": site(), "count": self.randint(1, 2), "capacity": self.choice((4, 6, 12))}
        row |= {"class": "bike", "max_speed_kmh": 15} if kind == "cargo bike" else {"class": "truck"}
        row |= {"shift_start": start, "fixed_cost": self.choice((0, 40)), "cost_per_km": self.choice((0, 0.5))}
        row |= self.some(0.8, shift_end=start + self.choice((120, 300, 480))) | self.some(0.3, flexible_start=True)
        row |= self.some(0.5, max_trips=self.randint(2, 3), reload_min=self.choice((0, 10)))
        row |= self.some(0.3, break_after_min=self.choice((45, 90)), break_min=self.choice((15, 30)))
        row |= self.some(0.1, max_duration_min=150) | self.some(0.1, max_distance_km=30) | self.some(0.4, skills="cold")
        row |= self.some(0.1, start_at=site()) | self.some(0.1, load_at=site())
        row |= self.some(0.2 * ("max_trips" in row), reload_at=site())
        return row | self.some(0.2, end_at=self.choice((site(), "anywhere")))

    def orders(self):
        story = self.story
        for k in range(self.randint(2, 4 if story.is_calm else 7)):
            order = {"id": f"c{k}", "demand": self.choice((1, 1, 2, 2, 3, 4, 7))} | self.call() | self.terms()
            if self.odds(0.15):
                goods = {"shipment": f"s{k}", "demand": min(order["demand"], 4)}
                origin = {"id": f"c{k}from", "shipment": f"s{k}", "demand": 0, "pickup": goods["demand"]}
                story.customers.append(origin | self.call(has_window=False))
                order |= goods
            elif self.odds(0.2):
                order |= {"pickup": self.randint(1, 4), "demand": self.choice((0, order["demand"]))}
            closes = order.get("window_end", math.inf)
            order |= self.some(0.2, release=min(self.moment(-60, 150), closes - 1))
            order |= self.some(0.2, known_at=min(self.moment(-60, 0 if story.is_calm else 180), closes - 1))
            story.customers.append(order)
        for k, order in enumerate(self.sample(story.customers, self.choice((0, 1, 2)))):
            story.bays.append(
                {"id": f"b{k}", "spaces": 1} | {key: order[key] for key in ("node", "x", "y") if key in order}
            )

    def call(self, has_window=True):
        """Where and when a truck stops."""
        story = self.story
        taken = [order["node"] for order in story.customers if "node" in order]
        call = {
            "node": self.choice(taken) if taken and self.odds(0.3) else self.node(),
            "service_min": self.choice((0, 5, 10, 25)),
        }
        if not story.is_calm and self.odds(0.2):
            link, along = self.choice(story.links), self.uniform(0.2, 0.8)
            tail, head = (
                next(n for n in story.nodes if n["node_id"] == link[f"{end}_node_id"]) for end in ("from", "to")
            )
            del call["node"]
            call |= {
                axis: round(tail[f"{axis}_coord"] * (1 - along) + head[f"{axis}_coord"] * along) + 5 for axis in "xy"
            }
        call |= self.some(0.1, setup_min=5) | self.some(0.1, off_street=True)
        call |= self.some(0.15 * (call["service_min"] > 0 and not story.is_calm), service_sd_min=5)
        if has_window and self.odds(0.55):
            opens = self.moment(-30, 210)
            call |= {"window_start": opens, "window_end": opens + self.choice((15, 45, 120))}
            call |= self.some(0.2, window2_start=call["window_end"] + 30, window2_end=call["window_end"] + 90)
            call |= self.some(0.25, late_per_hour=90) | self.some(0.1, late_fee=10) | self.some(0.15, early_per_hour=30)
        return call

    def terms(self):
        row = self.choice(self.story.fleet)
        terms = self.some(0.1, skills="cold") | self.some(0.1, depot=row["depot"])
        terms |= self.some(0.6 * ("carrier" in row), carrier=row.get("carrier"))
        return terms | (self.some(0.15, unserved_cost=self.choice((5, 60))) or self.some(0.1, priority=1))

    def rules(self):
        story = self.story
        names = sorted({block["class"] for block in story.demand} | {row["class"] for row in story.fleet})
        names += [row["type"] for row in story.fleet]

        def rule():
            return {"links": self.link_ids()} | (self.hours() if self.odds(0.75) else {})

        for _ in range(self.choice((0, 0, 1, 1, 2))):
            effects = [{"closed": True}, {"closed": True}, {"speed_kmh": 12}]
            story.change.append(rule() | self.choice(effects + [{"capacity_factor": 0.3}] * (not story.is_calm)))
        for _ in range(self.choice((0, 0, 1, 2))):
            price = {"amount": self.choice((0.5, 3, 12))} | self.some(0.3, per="km")
            story.charge.append(rule() | price | self.some(0.4, classes=[self.choice(names)]))
        if self.odds(0.35):
            story.restriction.append(rule() | {"classes": [self.choice(names)]} | self.some(0.25, except_delivery=True))

    def crowd(self):
        """Small trucks that set out together for one bay."""
        story, node = self.story, self.node()
        story.fleet[0] |= {"count": 4, "capacity": 4, "fixed_cost": 0}
        story.bays.append({"id": "busy", "node": node, "spaces": self.randint(1, 2)})
        for k in range(4):
            window = self.some(0.5, window_start=self.dawn, window_end=self.moment(30, 90))
            story.customers.append({"id": f"k{k}", "node": node, "demand": 3, "service_min": 15} | window)

    def site(self, name):
        site = {"id": name, "node": self.node()} | self.some(0.5, loading_min=self.choice((5, 10)))
        self.story.sites.append(site | self.some(0.2, opens=self.moment(-60, 45), closes=self.moment(150, 540)))
        return self.story.sites[-1]

    def hub(self):
        story, hub = self.story, self.site("H")
        hub |= {"hub": True, "handling_min": self.choice((0, 10))} | self.some(0.2, capacity=self.choice((3, 8)))
        hub |= self.some(0.4, handling_cost=0.5, fixed_cost=self.choice((0, 15)))
        row = self.truck("cargo bike", self.moment(0, 60)) | {"type": "hub bike", "depot": "H", "skills": "narrow"}
        row |= {"capacity": self.choice((3, 4, 7)), "max_trips": 3}
        row |= {"carrier": self.choice("AC")} if "carrier" in story.fleet[0] else {}
        story.fleet.append({key: cell for key, cell in row.items() if key not in ("load_at", "reload_at")})
        for order in story.customers:
            if "shipment" not in order and "pickup" not in order and self.odds(0.6):
                order["skills"] = "narrow"
        if not story.is_calm and self.odds(0.25):
            story.incident.append({"truck": "H-hub bike-1", "start": row["shift_start"] + self.choice((5, 30, 60, 90))})

    def batteries(self):
        for row in self.story.fleet:
            row |= self.some(0.8, battery_kwh=self.choice((2, 3, 6)), kwh_per_km=0.25)
        for site in [self.site("S"), *self.sample(self.story.sites, 1)][: self.randint(0, 2)]:
            site |= {"charger_kw": self.choice((7, 22))} | self.some(0.3, chargers=2) | self.some(0.5, cost_per_kwh=0.4)

    def splits(self):
        for order in self.story.customers:
            if "shipment" not in order and self.odds(0.4):
                order |= {"split": True} | self.some(0.6 * bool(order["demand"]), demand=self.choice((7, 10, 15)))

    def tip(self):
        self.site("T")
        for row in self.story.fleet:
            row |= self.some(0.7 * (row["depot"] != "H"), unload_at="T")
        for order in self.story.customers:
            if "shipment" not in order and order.get("skills") != "narrow" and self.odds(0.5):
                order |= {"pickup": self.randint(1, 4), "demand": self.choice((0, order["demand"]))}

    def surprises(self):
        story = self.story
        if story.is_calm:
            return
        for _ in range(self.choice((0, 0, 1, 2))):
            effect = self.choice(({"time_factor": self.choice((2, 8))}, {"capacity_factor": self.choice((0.05, 0.4))}))
            story.incident.append({"link": self.link_ids()[0]} | self.hours() | effect)
        for name, row in self.sample(list(story.trucks.items()), min(self.choice((0, 0, 1, 1, 2)), len(story.trucks))):
            story.incident.append({"truck": name, "start": row["shift_start"] + self.choice((0, 3, 6, 10, 15, 25, 60))})
