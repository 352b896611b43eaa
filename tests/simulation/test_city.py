"""The City as a Mesa model. CI runs this file on each version of Mesa."""

import gc
import weakref
from dataclasses import replace

import mesa
import networkx as nx
import numpy as np
import pandas as pd
import pytest

import scenarios
import sim
from sim.inputs.scenario import Incident
from tests.builders import city, crosstown, deliveries, grid, roads, trips

JAM = (Incident(link=0, start_min=425.0, end_min=500.0, time_factor=5.0),)


def busy(model="bpr", **fields):
    freight = deliveries(5, 10, 15, 3, trucks=2, capacity=2.0, start=420.0)
    traffic = {"model": model, "max_days": 6, "end": "10:00"}
    return city(grid(), crosstown(count=40), freight=freight, incidents=JAM, traffic=traffic, **fields)


def assert_same_tables(one, other):
    assert one.tables.keys() == other.tables.keys()
    for name, table in one.tables.items():
        pd.testing.assert_frame_equal(table, other.tables[name], check_exact=True)


class Restless(sim.Driver):
    def choose_departure(self, usual_min):
        return usual_min + self.random.random()


@pytest.mark.parametrize("model", ["bpr", "queue", "static", "observed"])
def test_stepping_to_the_end_gives_the_tables_of_a_run(model):
    stepped = sim.City(busy(model), driver=Restless)
    while stepped.running:
        stepped.step()
        stepped.link_time_min("1")  # Looking must change nothing.
    assert_same_tables(stepped.result(), sim.run(busy(model), driver=Restless))


def test_each_step_lives_one_slice():
    model = sim.City(busy())
    days = model.result().summary["days"] + 1
    rows = model.datacollector.get_model_vars_dataframe()
    assert rows.day.tolist() == np.repeat(np.arange(days) + 1, 12).tolist()
    assert rows.time_min.tolist() == list(range(435, 601, 15)) * days
    assert model.steps == len(rows)


def test_the_collector_follows_the_trucks_driving_minutes():
    """Out for 20 minutes, unloading for 20, and home in 20."""
    freight = deliveries({"node": 1, "service_min": 20.0})
    model = sim.City(city(roads((0, 1, 20), (1, 0, 20)), freight=freight, traffic={"end": "09:15"}))
    model.result()
    rows = model.datacollector.get_model_vars_dataframe()
    assert rows[rows.stage == "reported"].driving_min.tolist() == pytest.approx([15, 20, 25, 40, 40])


def test_settling_stops_before_the_reported_day_whose_incident_can_then_be_watched():
    model = sim.City(busy())
    model.settle()
    days, usual_min = model.day, model.link_time_min("1")
    model.settle()
    assert (model.running, model.day) == (True, days)
    model.step()
    assert (model.day, model.now_min) == (days + 1, 435)
    assert model.link_time_min("1") >= 5 * usual_min
    assert model.result().summary["days"] == days
    assert not model.running


def test_a_batch_run_shows_what_replanning_saves(cases):
    both = [scenarios.load(cases / "incident", overrides={"planner.replan": replan}) for replan in (True, False)]
    rows = mesa.batch_run(sim.City, {"scenario": [*both, str(cases / "incident")]}, display_progress=False)
    assert [row["driving_min"] for row in rows] == pytest.approx([56, 100, 56])


def commuters():
    """Thirty cars, on a road that they congest."""
    road = nx.DiGraph([("a", "b", {"length_km": 5, "free_time_min": 10, "capacity_pcu_h": 30})])
    cars = pd.DataFrame({"origin": ["a"], "destination": ["b"], "trips": [30]})
    demand = [{"path": cars, "start": "07:00", "end": "08:00"}]
    return {"network": road, "demand": demand, "traffic": {"max_days": 3, "end": "09:30", "nfd": False}}


@pytest.mark.filterwarnings("ignore:The `iterations` keyword")
def test_a_sweep_of_the_demand_rises_with_it_and_its_iterations_differ_by_seed():
    parameters = {"scenario": [commuters() | {"seed": 5}], "overrides": [{"demand.0.scale": x} for x in (0.8, 1, 1.2)]}
    rows = mesa.batch_run(sim.City, parameters, iterations=3, max_steps=10**6, display_progress=False)
    assert all(row["finished"] and row["seed"] == 5 + row["iteration"] for row in rows)
    hours = np.reshape([row["vehicle_hours"] for row in rows], (3, 3)).T
    assert len(set(hours.ravel())) == 9
    assert (hours.max(axis=1)[:-1] < hours.min(axis=1)[1:]).all()
    alone = sim.run(scenarios.load(commuters(), seed=7, overrides=rows[-1]["overrides"]))
    assert hours[-1, -1] == alone.summary["trips"]["vehicle_hours"]


def test_only_a_run_that_has_finished_has_outcomes():
    model = sim.City(busy())
    summary = model.result().summary
    rows = model.datacollector.get_model_vars_dataframe()
    outcomes = rows[["vehicle_hours", "freight_cost"]]
    assert outcomes.iloc[-1].tolist() == [summary["trips"]["vehicle_hours"], summary["freight"]["cost"]]
    assert outcomes.iloc[:-1].isna().all(axis=None) and rows.finished.sum() == 1
    (cut,) = mesa.batch_run(sim.City, {"scenario": [busy()]}, max_steps=len(rows) - 2, display_progress=False)
    assert cut["stage"] == "reported" and not cut["finished"]
    assert np.isnan([cut["vehicle_hours"], cut["freight_cost"]]).all()


def test_overrides_that_cannot_act_are_refused():
    with pytest.raises(sim.InputError, match="overrides: this scenario is loaded already"):
        sim.City(busy(), overrides={"seed": 2})


def watched_trucks(scenario):
    """The time, and each truck's id, place and state, after each step of the reported day but its last."""
    model, seen = sim.City(scenario), []
    model.settle()
    model.step()
    while model.running:
        seen += [(model.now_min, each.vehicle.id, each.pos, each.state) for each in model.agents_by_type[sim.Truck]]
        model.step()
    return seen, model.result()


def test_a_truck_follows_its_road_round_a_bend():
    """Out for 40 minutes by way of (30, 0), unloading from 08:55 to 09:05, and home in 20."""
    xy = np.array([(0.0, 0.0), (30.0, 10.0)])
    network = roads((0, 1, 40), (1, 0, 20), xy=xy, shapes=[np.array([(0.0, 0.0), (30.0, 0.0), (30.0, 10.0)]), None])
    freight = deliveries(
        {"node": 1, "service_min": 10.0, "window_start_min": 535.0, "window_end_min": 535.0}, start=485.0
    )
    seen, result = watched_trucks(city(network, freight=freight, traffic={"slice_min": 10, "end": "10:00"}))
    left_min = result.trucks.depart_min.item()
    for now_min, _, pos, state in seen:
        out = np.clip(now_min - left_min, 0, 40)
        home = np.clip((now_min - 545) / 20, 0, 1)
        assert pos == pytest.approx((min(out, 30) * (1 - home), max(out - 30, 0) * (1 - home))), now_min
        assert (state == "done") == (now_min > 565)
    assert {"drive", "deliver", "done"} <= {state for *_, state in seen}


@pytest.mark.parametrize("model", ["bpr", "queue"])
def test_a_trucks_state_is_the_activity_that_the_result_has_for_that_time(model):
    orders = [{"node": 5, "service_min": 7.0, "window_end_min": 440.0}, {"node": 15, "window_start_min": 470.0}]
    freight = deliveries(*orders, start=420.3)
    traffic = {"model": model, "max_days": 2, "slice_min": 2, "end": "09:00"}
    scenario = city(grid(), crosstown(count=10), freight=freight, traffic=traffic)
    seen, result = watched_trucks(scenario)
    spells = result.activities
    for now_min, _, pos, state in seen:
        now = spells[(spells.start_min < now_min) & (now_min <= spells.end_min)]
        assert [state] == (now.kind.tolist() or ["idle" if now_min < spells.end_min.max() else "done"]), now_min
        assert state == "drive" or pos in ("0", "5", "15")
    assert {"drive", "deliver", "wait", "done"} <= {state for *_, state in seen}
    assert_same_tables(result, sim.run(scenario))


def test_a_truck_may_keep_a_state_of_its_own():
    class Moody(sim.Truck):
        def load(self):
            self.state = "cheerful"

    model = sim.City(busy(), truck=Moody)
    model.result()
    assert model.agents_by_type[Moody].get("state") == ["cheerful"] * 2


def test_an_agent_of_ones_own_is_stepped_after_each_slice_and_named_if_it_fails():
    class Counter(mesa.Agent):
        def step(self):
            self.times_min.append(self.model.now_min)
            assert len(self.times_min) < 4

    model = sim.City(busy())
    counter = Counter(model)
    counter.times_min = []
    with pytest.raises(sim.InputError, match=r"^Counter\.step raised AssertionError"):
        model.result()
    assert counter.times_min == [435, 450, 465, 480]


def test_a_controller_keeps_its_own_pace_also_in_a_city_made_anew():
    class Hourly(sim.Controller):
        every_min = 60

        def begin_day(self):
            self.times_min = []

        def step(self):
            self.times_min.append(self.model.now_min)

    model = sim.City(busy(), controllers=[Hourly]).anew(busy(seed=3))
    assert model.result().summary["seed"] == 3
    assert model.agents_by_type[Hourly].get("times_min") == [[420, 480, 540]]
    assert model.is_between_days


def test_rng_takes_the_place_of_the_seed():
    assert_same_tables(sim.City(busy(), rng=np.int64(5)).result(), sim.run(busy(seed=5)))
    with pytest.raises(sim.InputError, match="rng: 'five' is no seed"):
        sim.City(busy(), rng="five")


def test_a_subclass_sees_every_step_and_each_kind_of_agent():
    class Counting(sim.City):
        def step(self):
            super().step()
            self.seen = getattr(self, "seen", 0) + 1

    model = Counting(busy())
    assert [len(model.agents_by_type[kind]) for kind in (sim.Planner, sim.Truck)] == [1, 2]
    model.result()
    assert model.seen == model.steps > 0


def test_a_finished_city_is_freed():
    model = sim.City(busy())
    model.result()
    reference = weakref.ref(model)
    del model
    gc.collect()
    assert reference() is None


@pytest.mark.parametrize("hook", ["choose_departure", "choose_route", "reroute", "end_day"])
@pytest.mark.parametrize(
    ("failure", "words"), [(KeyError("x"), "raised KeyError: 'x'"), (SystemExit(), "called sys.exit")]
)
def test_a_driver_that_fails_is_named_in_one_line(hook, failure, words):
    def fail(self, *arguments):
        raise failure

    model = sim.City(
        city(roads((0, 1, 1), (1, 2, 1)), trips((0, 2, 1))), driver=type("Mine", (sim.Driver,), {hook: fail})
    )
    with pytest.raises(sim.InputError, match=rf"^Mine\.{hook} {words} \(test_city\.py, line \d+\)[^\n]*$"):
        model.result()
    with pytest.raises(RuntimeError, match="stopped before its end"):
        model.result()
    assert not model.running


def test_a_result_shows_itself_with_its_doubts_first_and_its_users_text_as_text():
    scenario = replace(busy(), name="<b>mine</b>", warnings=("<script>x</script>",))
    page = sim.run(replace(scenario, traffic=scenario.traffic.model_copy(update={"max_days": 1})))._repr_html_()
    assert "<b>" not in page and "<script>" not in page
    assert (
        page.index("Not converged: the")
        < page.index("&lt;script&gt;")
        < page.index("freight.cost")
        < page.index(">stops<")
    )
