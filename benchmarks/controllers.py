"""What a controller that is called every minute adds to a day."""

import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import scenarios
import sim
from benchmarks.common import table
from benchmarks.starters import made

_DAYS, _REPEATS = 3, 3


class Acting(sim.Controller):
    """Reads the density of the zone with a map's first signal, and passes a small figure that follows it to `act`."""

    every_min = 1

    def __init__(self, model: sim.City, act: Callable[["Acting", float], object]) -> None:
        super().__init__(model)
        network = model.network
        link = np.flatnonzero(network.green_share < 1)[0]
        self.act, self.green_share = act, network.green_share[link]
        self.link, self.node = network.link_ids[link], network.node_ids[network.head[link]]
        self.zone = next(zone for zone in model.zones.names if self.link in model.zone_links(zone))

    def step(self) -> None:
        self.act(self, self.model.zone_density(self.zone) / self.model.critical_density(self.zone) / 100)


_ACTS: dict[str, Callable[[Acting, float], object]] = {
    "Nothing more": lambda own, figure: None,
    "`limit_entry`": lambda own, figure: own.limit_entry(own.zone, 1e5 - figure),
    "`set_capacity`": lambda own, figure: own.set_capacity(own.link, 1 - figure),
    "`set_charge`": lambda own, figure: own.set_charge(own.link, figure),
    "`link_time_min`": lambda own, figure: own.model.link_time_min(own.link),
    "`set_green`": lambda own, figure: own.set_green(own.node, {own.link: own.green_share + figure}),
}


def _day_s(scenario: sim.Scenario, controllers: list[Callable[..., Acting]]) -> float:
    """The mean processor time of a day after the first, with its drivers' learning."""
    city, began_s = sim.City(scenario, controllers=controllers), {}
    while city.day <= _DAYS:
        city.step()
        began_s.setdefault(city.day, time.process_time())
    return (began_s[_DAYS + 1] - began_s[2]) / (_DAYS - 1)


def measure(shared: Path) -> str:
    with TemporaryDirectory() as folder:
        made(str(shared / "data/osm/krems.osm.gz"), folder)
        cars = replace(scenarios.load(folder), freight=None)
    arms = [[], *([partial(Acting, act=act)] for act in _ACTS.values())]
    plain_s, *steered_s = np.min([[_day_s(cars, arm) for arm in arms] for _ in range(_REPEATS)], axis=0)
    return f"""## Controllers

What a controller adds to a day of the cars that `init --osm` makes up for Krems, which takes {plain_s:.2f} s of
processor time. Each minute it reads a zone's density, and then makes this call, with a new value, for one zone or link.

{table(list(_ACTS), [[f"{each / plain_s - 1:+.0%}" for each in steered_s]])}
"""
