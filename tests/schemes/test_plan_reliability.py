from dataclasses import replace

import pandas as pd
import pytest
from scipy.stats import lognorm
from typer.testing import CliRunner

import sim
from analysis import studies
from analysis.cli.app import build_app
from tests.builders import city, deliveries, roads


def test_a_given_plans_stop_is_late_as_often_as_the_service_before_it_overruns():
    orders = {"node": 1, "service_min": 20, "service_sd_min": 10}, {"node": 2, "window_end_min": 520.0}, {"node": 1}
    scenario = city(roads((0, 1, 10), (1, 2, 10), (2, 0, 10)), freight=deliveries(*orders))
    answer = studies.plan_reliability(scenario, sim.Plan((sim.Tour(0, (0, 1)),)), days=60, replications=1)
    chances = answer.stops.set_index("customer").on_time_share
    assert chances.index.tolist() == ["C3", "C2", "C1"] and (chances["C3"], chances["C1"]) == (0, 1)
    assert chances["C2"] == pytest.approx(lognorm(0.4724, scale=20 / 1.25**0.5).cdf(20), abs=0.15)
    assert "least sure is C2" in answer.summary["answer"] and "never serves 1 order" in answer.summary["answer"]


def test_the_command_drives_the_plan_in_a_file(shared, tmp_path):
    case = shared / "cases/co-distribution"
    options = ["--plan", str(case / "best-plan.csv"), "--days", "2", "--replications", "1", "-o", str(tmp_path / "out")]
    done = CliRunner().invoke(build_app(), ["study", "reliability", str(case / "scenario.toml"), *options])
    assert done.exit_code == 0, done.output
    assert pd.read_csv(tmp_path / "out/study.csv").cost.tolist() == pytest.approx([411.196] * 2, abs=1e-3)
    assert len(pd.read_csv(tmp_path / "out/stops.csv")) == 16


def test_an_order_in_several_loads_is_on_time_once_a_day():
    freight = deliveries({"node": 1, "demand": (25.0,), "split": True})
    freight = replace(freight, vehicles=(replace(freight.vehicles[0], capacity=(10.0,), max_trips=3),))
    scenario = city(roads((0, 1, 10), (1, 0, 10)), freight=freight)
    assert len(sim.plan(scenario).stops) == 3
    stops = studies.reliability(scenario, days=2, replications=1).stops.set_index("customer")
    assert stops.loc["C1"].to_dict() == {"on_time_share": 1, "fastest_on_time_share": 1, "reliable_on_time_share": 1}
