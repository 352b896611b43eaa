import json
import re
from dataclasses import replace

import pandas as pd
import pytest

import analysis
import scenarios
import sim
from analysis import studies
from analysis.studies.ban_study import verdict
from analysis.studies.scaling import scaled
from tests.outputs import village
from tests.outputs.village import CARS, CENTRE_LINKS, FREIGHT, LORRIES

CENTRE = studies.Ban(links=CENTRE_LINKS.split(","), start="07:00", end="09:00")
ONE_CELL = {"demand_scales": [1], "fleet_scales": [1], "replications": 2}


@pytest.fixture
def load(tmp_path):
    return lambda *sections, **times: scenarios.load(village.write(tmp_path, *sections, **times))


def test_without_traffic_every_start_costs_the_same(load):
    answer = studies.departure(load(FREIGHT), first="05:00", last="23:00", step_min=370, replications=2)
    assert answer.study["cost"].to_numpy() == pytest.approx(answer.study["cost"][0], rel=1e-5)
    assert answer.summary["best"]["flat"] and "flat" in answer.summary["answer"]


def test_the_best_start_avoids_the_rush_and_warns_of_empty_hours(load):
    answer = studies.departure(load(CARS, FREIGHT), first="07:00", last="09:00", step_min=60, replications=2)
    cost = answer.starts.set_index("start_min")["cost"]
    assert cost[480] > 1.1 * cost[540]
    assert answer.summary["best"]["start_min"] != 480
    assert [(row["depot"], row["start_min"] != 480) for row in answer.summary["depots"]] == [("A", True), ("B", True)]
    assert answer.starts["delay_per_truck_min"].idxmax() == 1
    assert "does not cover" in answer.summary["cautions"][-1] and "09:00 (100%)" in answer.summary["cautions"][-1]


def test_a_start_that_loses_orders_is_never_the_best(load):
    scenario = load(FREIGHT, window_end="09:00", shift_end="11:00")
    answer = studies.departure(scenario, first="08:00", last="12:00", step_min=120, replications=1)
    assert list(answer.starts["served"]) == [5, 4, 0]
    assert answer.summary["best"]["start_clock"] == "08:00"
    assert "do not serve the same orders: 10:00, 12:00" in answer.summary["answer"]


def test_scaling_keeps_trucks_and_orders_in_step(load):
    scenario = load(CARS, LORRIES, FREIGHT)
    small, large = scaled(scenario, 0.5, 0.4), scaled(scenario, 1, 2.2, with_fleet={"lorry"})
    assert (len(small.freight.orders), len(small.freight.vehicles)) == (2, 2)
    assert len({order.id for order in large.freight.orders}) == 11
    assert len({vehicle.id for vehicle in large.freight.vehicles}) == 10
    assert small.demand[0].trips.sum() == pytest.approx(580)
    assert [block.trips.sum() for block in large.demand] == pytest.approx([1160, 1160 * 0.15 * 2.2])


def test_more_cars_slow_the_trucks_and_change_their_routes(load):
    scenario = load(CARS, FREIGHT)
    scenario = replace(scenario, traffic=scenario.traffic.model_copy(update={"max_days": 12}))
    answer = studies.sensitivity(scenario, demand_scales=[2, 0], fleet_scales=[1], replications=2)
    empty, crowded = answer.grid.to_dict("records")
    assert len(answer.study) == 2 * 2 * 4
    assert crowded["driving_min"] > 1.5 * empty["driving_min"]
    assert empty["route_kept_share"] == empty["depot_kept_share"] == 1
    assert (answer.study.query("plan == 'free-flow'")["route_kept_share"] == 1).all()


@pytest.mark.parametrize(
    ("without", "within", "expected"), [(9, 8, "not needed"), (11, 9, "effective"), (12, 11, "ineffective")]
)
def test_the_verdict_follows_the_threshold(without, within, expected):
    assert verdict(without, within, 10) == expected


def test_no_truck_enters_a_banned_link_in_the_banned_hours(load):
    ban = f'[[restriction]]\nlinks = [{CENTRE_LINKS}]\nstart = "07:00"\nend = "09:00"\n'
    scenario = load(CARS, FREIGHT, ban)
    entries = sim.run(scenario).truck_moves.query("link_id in @CENTRE.links")["enter_min"]
    assert len(entries) and entries.min() >= 540
    answer = studies.ban(scenario, **ONE_CELL)
    assert answer.gains.query("kind == 'carrier'")["gain"].sum() < -30
    assert answer.summary["banned_links"] == CENTRE.links


def test_a_ban_that_strands_an_order_is_no_saving(load):
    answer = studies.ban(load(CARS, FREIGHT, window_end="08:45"), CENTRE, **ONE_CELL)
    assert list(answer.study["served"]) == [5, 4, 5, 4]
    assert answer.summary["net_benefit"] == {"mean": None, "low": None, "high": None}
    assert "strands 1 order" in answer.summary["answer"] and answer.gains.orders_stranded.sum() == 1


def test_a_ban_on_a_lorry_matrix_moves_trips_and_adds_up(load):
    answer = studies.ban(load(CARS, LORRIES), CENTRE, car_per_hour=10, lorry_per_hour=0, moved_per_hour=0, **ONE_CELL)
    without, within = (runs.mean(numeric_only=True) for _, runs in answer.study.groupby("scenario"))
    car_h = [arm["cost_to_all"] / 10 for arm in (without, within)]
    assert within["moved_trips"] == 9  # Those to the centre; the others drive round it.
    assert within["truck_inside_km"] == pytest.approx(9) and without["truck_inside_km"] > 50
    assert within["car_inside_h"] + within["car_outside_h"] == pytest.approx(car_h[1], rel=0.05)
    assert answer.summary["net_benefit"]["mean"] == pytest.approx(10 * (car_h[0] - car_h[1]))


def test_the_price_of_a_moved_hour_is_the_one_asked_for(load):
    answer = studies.ban(load(CARS, LORRIES), CENTRE, car_per_hour=0, lorry_per_hour=0, moved_per_hour=7, **ONE_CELL)
    moved_hours = answer.summary["difference"]["moved_hours"]["mean"]
    assert moved_hours > 5 and answer.summary["net_benefit"]["mean"] == pytest.approx(-7 * moved_hours)


def test_a_ban_is_worth_what_a_diff_finds_at_the_same_values_of_time(load):
    ban = f'[[restriction]]\nlinks = [{CENTRE_LINKS}]\nstart = "07:00"\nend = "09:00"\nclasses = ["lorry", "truck"]\n'
    scheme = load(CARS, LORRIES, FREIGHT, ban)
    difference = analysis.diff(replace(scheme, restrictions=()), scheme, 1)
    answer = studies.ban(scheme, lorry_per_hour=20, moved_per_hour=20, **ONE_CELL | {"replications": 1})
    assert {"traffic", "carrier"} <= set(difference.gains.query("gain != 0")["kind"])
    assert answer.summary["net_benefit"] == pytest.approx(difference.summary["net_benefit"])
    pd.testing.assert_frame_equal(answer.gains, difference.gains)


def test_both_kinds_of_path_meet_the_same_days(load):
    answer = studies.reliability(load(CARS, FREIGHT), days=6, link_weight=0, zone_weight=0, replications=2)
    fastest, reliable = (days.drop(columns="paths").reset_index(drop=True) for _, days in answer.study.groupby("paths"))
    pd.testing.assert_frame_equal(fastest, reliable)
    assert fastest["demand_factor"].nunique() == 12 and fastest["demand_factor"].corr(fastest["driving_min"]) > 0.3
    assert answer.summary["fastest"]["p95_min"] > answer.summary["fastest"]["mean_min"]
    assert answer.stability.groupby("paths")["customers_served"].sum().to_numpy() == pytest.approx(5)
    assert "reliable paths make no difference" in answer.summary["answer"]


@pytest.mark.parametrize(
    "words",
    [
        ("departure",),
        ("sensitivity", "--demand", "1", "--fleet", "0.5,1", "--set", "traffic.gap=0.02"),
        ("ban", "--demand", "1", "--fleet", "1"),
        ("reliability", "--days", "2"),
    ],
)
def test_each_study_ends_in_a_table_a_chart_and_a_sentence(cityhaul, tmp_path, words):
    scenario, folder = village.write(tmp_path, CARS, FREIGHT), tmp_path / "out"
    ended = cityhaul("study", words[0], scenario, *words[1:], "--replications", 2, "--workers", 1, "-o", folder)
    sentence = json.loads((folder / "summary.json").read_text("utf-8"))["answer"]
    assert sentence in ended.stdout and "95% interval" in ended.stdout
    assert not re.search(r"--\w|[ (]-\d|interval|replication|percentile", sentence)
    assert len(pd.read_csv(folder / "study.csv")) >= 4
    assert (folder / "chart.png").read_bytes().startswith(b"\x89PNG")
    assert "95% interval" in (folder / "report.html").read_text("utf-8")


@pytest.mark.parametrize(
    "words",
    [
        ("departure", "--from", "soon"),
        ("departure", "--from", "70:00"),
        ("departure", "--step", "0"),
        ("departure", "--replications", "0"),
        ("departure", "--replications", "1000000000"),
        ("departure", "--workers", "0"),
        ("departure", "--workers", "2", "--scheduler", "tcp://127.0.0.1:1"),
        ("sensitivity", "--demand", "0,5;1"),
        ("sensitivity", "--fleet", "nan"),
        ("ban", "--zone", "Atlantis"),
        ("ban", "--links", "99"),
        ("ban", "--classes", "trcuk"),
        ("ban", "--zone", "1", "--links", "1"),
        ("reliability", "--days", "1"),
    ],
)
def test_a_wrong_option_is_one_line_that_names_it(cityhaul, tmp_path, words):
    ended = cityhaul("study", words[0], village.write(tmp_path, FREIGHT), *words[1:], "-o", tmp_path / "out")
    faults = [line for line in ended.stderr.splitlines() if not line.startswith("note:")]
    assert ended.exit_code == 2 and len(faults) == 1 and words[1] in faults[0]
    assert not (tmp_path / "out").exists()
