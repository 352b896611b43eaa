"""Size changes how fast a run is, and not what it seeks. Each threshold is set so that one more order crosses it."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import scenarios
import sim
from scenarios import places
from sim.freight import fleet_guides
from sim.inputs.fleet import Order
from tests.builders import grid
from tests.simulation.test_large_fleet import rivals


def hours_and_cost(result):
    return result.summary["trips"]["vehicle_hours"], result.summary["freight"]["cost"]


def has_note(result, words):
    return any(words in note for note in result.summary["notes"])


@pytest.mark.parametrize("equilibrium", ["total", "social"])
def test_the_order_that_makes_a_fleet_large_changes_little(monkeypatch, equilibrium):
    small = rivals(equilibrium)
    nothing = Order(id="last", node=0, demand=(0.0,), carrier="A")
    large = replace(small, freight=replace(small.freight, orders=(*small.freight.orders, nothing)))
    monkeypatch.setattr(fleet_guides, "_LARGE", len(small.freight.orders) * small.network.node_count)
    before, after = sim.run(small), sim.run(large)
    assert [has_note(each, "the fleet is large") for each in (before, after)] == [False, True]
    assert hours_and_cost(after) == pytest.approx(hours_and_cost(before), rel=0.01)


def test_the_order_that_makes_too_many_stretches_of_kerb_changes_little(monkeypatch):
    rng = np.random.default_rng(0)
    network = grid(5, length_km=0.3, xy=[(300.0 * (node % 5), 300.0 * (node // 5)) for node in range(25)])
    points = np.column_stack([rng.uniform(20, 1180, 61), 300 * rng.integers(0, 5, 61) + rng.choice([-9, 9], 61)])
    points[-1] = 9, 150  # On a stretch of its own, by the depot.
    customers = pd.DataFrame(points, columns=["x", "y"]).assign(id=range(61), demand=1, service_min=[5] * 60 + [0])
    fleet = pd.DataFrame([{"type": "van", "depot": "D", "count": 3, "capacity": 25, "shift_start": "08:00"}])
    freight = {"sites": pd.DataFrame([{"id": "D", "node": "0"}]), "fleet": fleet}
    cars = {
        "path": pd.DataFrame({"origin": ["4"], "destination": ["20"], "trips": 60}),
        "start": "08:00",
        "end": "11:00",
    }

    def loaded(orders):
        keys = {"network": network, "demand": [cars], "freight": freight | {"customers": customers[:orders]}}
        return scenarios.load(keys, overrides={"planner.equilibrium": "partial", "planner.options.iterations": 20_000})

    monkeypatch.setattr(places, "_MOST_STRETCHES", len({order.place for order in loaded(60).freight.orders}))
    before, after = sim.run(loaded(60)), sim.run(loaded(61))
    assert [has_note(each, "stretches of kerb") for each in (before, after)] == [False, True]
    assert hours_and_cost(after) == pytest.approx(hours_and_cost(before), rel=0.01)
