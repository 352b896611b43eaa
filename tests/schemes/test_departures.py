import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import analysis
import scenarios
import sim
from sim.inputs.scenario import DepartureChoice
from sim.inputs.schemes import Charge
from tests.builders import city, crosstown, grid, roads, trip_minutes, trips

CHOICE = DepartureChoice(early_per_hour=5, late_per_hour=20, logit_scale=3)


def wishing(count, choice=CHOICE):
    return trips((0, 1, count), start=480.0, end=480.01, value_per_hour=10, departure_choice=choice)


@given(early=st.floats(0, 60), late=st.floats(0, 200), scale=st.floats(0.2, 10), amount=st.floats(0, 8))
def test_departures_follow_the_logit_as_numerical_integration_gives_it(early, late, scale, amount):
    choice = DepartureChoice(early_per_hour=early, late_per_hour=late, logit_scale=scale)
    charges = (Charge(links=np.array([0]), amount=amount, start_min=420.0, end_min=480.0),)
    result = sim.run(city(roads((0, 1, 12)), wishing(1000, choice), charges=charges, traffic={"model": "observed"}))
    at_min = np.arange(245.005, 600, 0.01)
    late_h = (at_min + 12 - 480.005) / 60
    cost = np.where(late_h > 0, late, -early) * late_h + amount * ((at_min >= 420) & (at_min < 480))
    gone = np.cumsum(np.exp(-(cost - cost.min()) / scale))
    shares = np.interp(np.sort(result.trips.depart_min), at_min, gone / gone[-1])
    assert shares == pytest.approx((np.arange(1000) + 0.5) / 1000, abs=0.02)


def test_only_those_who_choose_are_moved_and_their_earliness_is_priced():
    result = sim.run(city(roads((0, 1, 12)), wishing(200), trips((0, 1, 50), vehicle_class="van")))
    fixed, free = (result.trips[result.trips.vehicle_class == name] for name in ("van", "car"))
    assert fixed.depart_min.between(420, 480).all() and not fixed.schedule_cost.any()
    # On a free road the logit's mean cost of being early or late is its scale.
    assert free.schedule_cost.mean() == pytest.approx(3, rel=0.05)
    assert result.summary["converged"]


def test_the_threads_change_nothing(monkeypatch):
    scenario = city(grid(), crosstown(departure_choice=CHOICE), traffic={"max_days": 3})
    found = []
    for threads in (1, 3):
        monkeypatch.setattr("sim.core.threads._thread_count", threads)
        found.append(sim.run(scenario).trips)
    pd.testing.assert_frame_equal(*found)


BOTTLENECK = roads((0, 1, 0.5), capacity_pcu_h=1800)
PEAK_CHARGE = (Charge(links=np.array([0]), amount=3, start_min=420.0, end_min=480.0),)


@pytest.mark.parametrize("traffic", [{"queues": True}, {"model": "queue"}])
@pytest.mark.parametrize(("charges", "wait_min"), [((), 6.15), (PEAK_CHARGE, 1.95)])
def test_a_bottlenecks_wait_is_that_of_the_logits_departure_rate(traffic, charges, wait_min):
    result = sim.run(city(BOTTLENECK, wishing(3600), charges=charges, traffic={"max_days": 100, **traffic}))
    assert result.summary["converged"]
    assert trip_minutes(result).mean() - 0.5 == pytest.approx(wait_min, abs=0.6)


def test_drivers_who_overreact_never_settle_and_the_run_says_why():
    sharp = DepartureChoice(early_per_hour=5, late_per_hour=20, logit_scale=0.5)
    summary = sim.run(city(BOTTLENECK, wishing(3600, sharp), traffic={"model": "queue", "max_days": 60})).summary
    assert not summary["converged"] and "departure_logit_scale" in summary["failed_tests"][0]


def test_an_appraisal_counts_the_earliness_with_which_drivers_dodge_a_charge():
    base, scheme = (city(roads((0, 1, 0.5)), wishing(500), charges=charges) for charges in ((), PEAK_CHARGE))
    summary = analysis.diff(base, scheme, 2).summary
    assert summary["difference"]["vehicle_hours"]["mean"] == 0 and summary["net_benefit"]["high"] < 0
    assert summary["trips_moved"] == 0


def load(model="bpr", **keys):
    table = pd.DataFrame({"origin": [0], "destination": [1], "trips": [10]})
    demand = {"path": table, "start": "8:00", "end": "9:00", **keys}
    return scenarios.load({"demand": [demand], "traffic": {"model": model}}, network=BOTTLENECK)


def test_rates_follow_the_value_of_time_unless_they_are_given():
    scenario = load(choose_departure=True, value_per_hour=30, late_per_hour=7)
    assert scenario.demand[0].departure_choice == DepartureChoice(early_per_hour=15, late_per_hour=7, logit_scale=6)


def test_keys_that_would_have_no_effect_are_warned_of():
    assert "nothing uses early_per_hour" in load(early_per_hour=3).warnings[-1]
    assert "choose_departure is not used" in sim.run(load("static", choose_departure=True)).summary["warnings"][-1]


@pytest.mark.parametrize("model", ["bpr", "queue", "observed"])
def test_those_who_wish_to_arrive_just_after_midnight_fare_as_at_noon(model):
    """Half an hour's drive. With earliness a quarter as dear as lateness, a fifth are late."""

    def late_min(start):
        choice = DepartureChoice(early_per_hour=10, late_per_hour=40, logit_scale=4)
        demand = trips((0, 1, 1000), start=start, end=start + 30, departure_choice=choice)
        network = roads((0, 1, 30), capacity_pcu_h=7200)
        table = sim.run(city(network, demand, traffic={"model": model, "queues": True, "max_days": 3})).trips
        return (table.arrive_min - table.wished_arrive_min).to_numpy()

    at_night = late_min(15.0)
    assert at_night == pytest.approx(late_min(735.0), abs=1e-3)
    assert ((at_night > 0).mean(), at_night.mean()) == pytest.approx((0.2, -18), rel=0.05)
