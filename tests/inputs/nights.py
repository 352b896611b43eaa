"""Random days and nights on a line, and their best cost by brute force, minute by minute on a 24-hour clock.

Nothing here uses the package's own arithmetic of days. A kilometre takes a minute, and all times are whole minutes.
"""

import math
import random
from dataclasses import dataclass
from itertools import permutations, product

import pandas as pd

DAY = 1440


@dataclass
class Night:
    depot_hours: tuple | None
    loading_min: int
    vans: list  # Start, end and fixed cost.
    orders: list  # x, service, windows, and when its goods are ready.

    def keys(self, moved_by=0):
        """The scenario, with every time but the shifts' starts and the releases' days written as a clock shows it."""

        def clock(time):
            return counted_on(None if time is None else (time + moved_by) % DAY)

        def with_day(time):
            return "" if time is None else f"{clock(time)} day {(time + moved_by) // DAY + 1}"

        opens, closes = self.depot_hours or (None, None)
        site = {"id": "D", "x": 0, "y": 0, "opens": clock(opens), "closes": clock(closes)}
        vans = [
            {
                "type": f"v{number}",
                "shift_start": counted_on(start + moved_by),
                "shift_end": clock(end),
                "fixed_cost": fee,
            }
            for number, (start, end, fee) in enumerate(self.vans)
        ]
        columns = "window_start", "window_end", "window2_start", "window2_end"
        orders = [
            {"id": f"c{number}", "x": x, "service_min": service, "release": with_day(ready)}
            | dict(zip(columns, [clock(time) for window in windows for time in window], strict=False))
            for number, (x, service, windows, ready) in enumerate(self.orders)
        ]
        return {
            "network": {"format": "plane", "speed_kmh": 60},
            "freight": {
                "sites": pd.DataFrame([site]).assign(loading_min=self.loading_min),
                "fleet": pd.DataFrame(vans).assign(depot="D", count=1, capacity=9),
                "customers": pd.DataFrame(orders).assign(y=0, demand=1),
            },
            "planner": {"equilibrium": "free-flow", "options": {"iterations": 300}},
        }

    def best(self):
        """The fewest unserved orders, and then the least cost."""
        vans = range(len(self.vans))
        outcomes = []
        for owners in product([None, *vans], repeat=len(self.orders)):
            loads = [[order for order, owner in zip(self.orders, owners, strict=True) if owner == van] for van in vans]
            cost = sum(min(self._cost(van, tour) for tour in permutations(loads[van])) for van in vans if loads[van])
            if cost < math.inf:
                outcomes.append((owners.count(None), cost))
        return min(outcomes)

    def _cost(self, van, tour):
        start, end, fee = self.vans[van]
        hours = [self.depot_hours] if self.depot_hours else []
        now = max([start, *(ready for *_, ready in tour if ready is not None)])
        now = next_open(now, [(opens, closes - self.loading_min) for opens, closes in hours]) + self.loading_min
        place = 0
        for x, service, windows, _ in tour:
            now = next_open(now + abs(x - place), windows) + service
            place = x
        now = next_open(now + abs(place), hours)
        return fee + now - start if now <= end else math.inf


def next_open(now, windows):
    return now + min((0 if (now - a) % DAY <= b - a else (a - now) % DAY for a, b in windows), default=0)


def counted_on(time):
    return "" if time is None else f"{time // 60:02d}:{time % 60:02d}"


def random_night(seed, releases=True):
    """Shifts and hours have different minutes past the hour, so that they never merely touch."""
    rng = random.Random(seed)
    vans = []
    for _ in range(rng.randint(1, 2)):
        start = 60 * rng.randrange(24) + 7
        vans.append((start, start + 60 * rng.choice([6, 9, 16, 22]), rng.choice([0, 40])))
    orders = []
    for _ in range(rng.randint(2, 4)):
        opens = 30 * rng.randrange(48)
        windows = [(opens, opens + rng.choice([30, 120, 480, 840]))]
        if rng.random() < 0.4:
            again = windows[0][1] + rng.choice([60, 300])
            windows.append((again, again + 120))
        ready = vans[0][0] + rng.randrange(-200, 600) if releases and rng.random() < 0.3 else None
        orders.append((rng.randint(-40, 40), rng.choice([0, 20]), windows if rng.random() < 0.9 else [], ready))
    opens = vans[0][0] - 7 - 30 * rng.randrange(-4, 30)
    depot_hours = (opens, opens + rng.choice([840, 1200])) if rng.random() < 0.5 else None
    return Night(depot_hours, rng.choice([0, 15]), vans, orders)
