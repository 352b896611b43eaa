"""Size changes how fast a run is, and not what it seeks. Each threshold is set so that one more order crosses it."""

from dataclasses import replace
from unittest import mock

import numpy as np
import pandas as pd
import pytest

import analysis
import scenarios
import sim
from scenarios import places
from sim.core.threads import finish
from sim.equilibrium import rounds, state
from sim.equilibrium.days import simulated
from sim.experiments import begun
from sim.freight import fleet_guides, leg_building
from sim.freight.sizes import LEAST_BREAKPOINTS, Size
from sim.inputs.fleet import Order
from sim.inputs.schemes import Change
from sim.loading import planned, road
from sim.tours.search import setup
from tests.builders import crosstown, grid
from tests.simulation.test_large_fleet import rivals


def hours_and_cost(result):
    return result.summary["trips"]["vehicle_hours"], result.summary["freight"]["cost"]


def has_note(result, words):
    return any(words in note for note in result.summary["notes"])


def with_empty_order(scenario, node):
    nothing = Order(id="last", node=node, demand=(0.0,), carrier=scenario.freight.orders[0].carrier)
    return replace(scenario, freight=replace(scenario.freight, orders=(*scenario.freight.orders, nothing)))


def one_owner(**vehicle_fields):
    """Twelve orders, in the grid's far rows. Each field has a value for each of the three trucks."""
    scenario = rivals("total")
    vehicles = tuple(
        replace(each, carrier="A", capacity=(5.0,), **{name: values[n] for name, values in vehicle_fields.items()})
        for n, each in enumerate(scenario.freight.vehicles[:3])
    )
    orders = tuple(replace(each, carrier="A") for each in scenario.freight.orders[-12:])
    # The luck of a shorter search, or of rounds of revision, is alone worth 1%.
    planner = scenario.planner.model_copy(update={"equilibrium": "partial", "options": {"iterations": 20_000}})
    return replace(scenario, planner=planner, freight=replace(scenario.freight, vehicles=vehicles, orders=orders))


@pytest.mark.parametrize("equilibrium", ["total", "social"])
def test_the_order_that_makes_a_fleet_large_changes_little(monkeypatch, equilibrium):
    small = rivals(equilibrium)
    large = with_empty_order(small, 0)
    monkeypatch.setattr(fleet_guides, "_LARGE", len(small.freight.orders) * small.network.node_count)
    before, after = sim.run(small), sim.run(large)
    assert [has_note(each, "the fleet is large") for each in (before, after)] == [False, True]
    assert hours_and_cost(after) == pytest.approx(hours_and_cost(before), rel=0.01)


@pytest.mark.parametrize("equilibrium", ["total", "social"])
def test_the_order_that_quickens_the_rounds_changes_little(monkeypatch, equilibrium):
    few = rivals(equilibrium)
    many = with_empty_order(few, 0)
    monkeypatch.setattr(rounds, "_MANY_ORDERS", len(many.freight.orders))
    assert rounds.pace_of(many).patience < rounds.pace_of(few).patience
    assert hours_and_cost(sim.run(many)) == pytest.approx(hours_and_cost(sim.run(few)), rel=0.01)


@pytest.mark.parametrize("equilibrium", ["total", "social"])
def test_the_link_that_makes_days_dear_changes_little_on_any_number_of_threads(monkeypatch, equilibrium):
    scenario = rivals(equilibrium)
    cheap = sim.run(scenario)
    monkeypatch.setattr(state, "_DEAR", len(cheap.trips) * (scenario.network.link_count - 1) ** 0.5)
    dear = []
    for threads, large_bytes in ((1, np.inf), (2, 0)):
        monkeypatch.setattr("sim.core.threads._thread_count", threads)
        monkeypatch.setattr("sim.equilibrium.days._LARGE_TABLE_BYTES", large_bytes)
        dear.append(sim.run(scenario))
    assert all(each.trips.equals(dear[0].trips) and each.kerbs.equals(dear[0].kerbs) for each in dear)
    assert dear[0].kerbs["delay_hours"].sum() > 0
    assert dear[0].summary["converged"] and dear[0].summary["days"] < cheap.summary["days"]
    assert hours_and_cost(dear[0]) == pytest.approx(hours_and_cost(cheap), rel=0.01)


def test_the_link_that_makes_counts_single_precision_changes_little(monkeypatch, tmp_path):
    scenario = rivals("social")
    double = sim.run(scenario)
    conditions = finish(simulated(begun(scenario))).last_day.conditions
    assert conditions.flow_pcu_h.dtype == np.float64
    monkeypatch.setattr(road, "_LARGE_TABLE", conditions.flow_pcu_h.size - len(conditions.flow_pcu_h))
    assert finish(simulated(begun(scenario))).last_day.conditions.flow_pcu_h.dtype == np.float32
    analysis.save(sim.run(scenario), tmp_path / "single")
    assert hours_and_cost(analysis.load(tmp_path / "single")) == pytest.approx(hours_and_cost(double), rel=0.01)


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


def test_the_order_that_leaves_no_room_for_whole_legs_changes_little(monkeypatch):
    """Memory runs short by degrees. Here one order takes the legs from all their breakpoints to the fewest."""
    rushes = tuple(crosstown(6, 80, start=start, end=start + 15) for start in (420.0, 450.0, 480.0))
    whole = replace(one_owner(), demand=rushes)
    with mock.patch.object(leg_building, "keep_breakpoints", wraps=leg_building.keep_breakpoints) as keep:
        before = sim.run(whole)
        assert len({call.args[-1] for call in keep.call_args_list}) == 1
        monkeypatch.setattr(Size, "most_breakpoints", LEAST_BREAKPOINTS)
        after = sim.run(with_empty_order(whole, 0))
        assert len({call.args[-1] for call in keep.call_args_list}) > 3  # The tolerance had to be widened.
    assert hours_and_cost(after) == pytest.approx(hours_and_cost(before), rel=0.01)


def test_the_order_that_makes_trucks_share_the_searchs_arcs_changes_little(monkeypatch):
    apart = one_owner(cost_per_empty_km=(0.1, 0.2, 0.3))
    profiles, are_exact = setup._profiles, set()

    def recorded(*arguments):
        found = profiles(*arguments)
        are_exact.add(found[1])
        return found

    monkeypatch.setattr(setup, "_profiles", recorded)
    before = sim.run(apart)
    assert are_exact == {True}
    monkeypatch.setattr(setup, "MOST_ARCS", 0)
    assert hours_and_cost(sim.run(with_empty_order(apart, 0))) == pytest.approx(hours_and_cost(before), rel=0.01)
    assert are_exact == {True, False}


@pytest.mark.parametrize("equilibrium", ["free-flow", "total"])
def test_the_link_that_lengthens_the_steps_of_a_planned_change_changes_little(monkeypatch, equilibrium):
    works = Change(links=np.arange(0, 120, 3), start_min=433.0, end_min=457.0, speed_kmh=15.0)
    scenario = replace(rivals(equilibrium), changes=(works,))
    step_min, from_min, until_min = planned._steps(scenario, 420.0, 435.0)
    cells = (until_min - from_min) * scenario.network.link_count
    outcomes = []
    for room, expected_min in ((cells, step_min), (cells - 1, 2 * step_min)):
        monkeypatch.setattr(planned, "_MOST_CELLS", room)
        assert planned._steps(scenario, 420.0, 435.0)[0] == expected_min
        outcomes.append(hours_and_cost(sim.run(scenario)))
    assert outcomes[1] == pytest.approx(outcomes[0], rel=0.01)
